"""A whole fit, from checked samples to the fitted state."""

import itertools
import warnings

import numpy as np
import pandas as pd

from skfda_robust._design.encoder import Encoder
from skfda_robust._fitting.conformal import Errors, held_out_counts
from skfda_robust._fitting.distances import calibrate
from skfda_robust._fitting.final import FinalFit, final_fit
from skfda_robust._fitting.fitted import Fitted
from skfda_robust._fitting.folds import MOST_TUNING_SAMPLES, make_folds, subsample
from skfda_robust._fitting.grouping import with_groups
from skfda_robust._fitting.importance import explained, importance
from skfda_robust._fitting.parallel import threads_for
from skfda_robust._fitting.problem import Problem, Target
from skfda_robust._fitting.search import Variant
from skfda_robust._fitting.tuning import Recipe, only_candidate, tune, variants
from skfda_robust._inputs.samples import Roster, Samples
from skfda_robust.exceptions import DataError, RankWarning


def train(recipe: Recipe, samples: Samples) -> Fitted:
    """Tune by cross-validation, fit on all samples, and calibrate the diagnostics."""
    n, q = samples.y.shape
    if n < 2:
        raise DataError("A fit needs at least 2 samples of positive weight; got 1 sample.")
    # The held-out residuals of every candidate are kept, q numbers each.
    most = min(MOST_TUNING_SAMPLES, max(500, 50_000 // q))
    width = sum(curves.values.shape[1] for curves in samples.table.curves.values())
    with threads_for(n * width):
        options, found = variants(recipe, samples), samples.groups is None
        variant, features = next(options)
        samples = with_groups(samples, variant.encoder, features)
        options = itertools.chain([(variant, features)], options)
        folds = make_folds(recipe.cv, samples, found, recipe.random_state, most)
        target = Target.of(samples.response, samples.y, samples.weights, samples.groups)
        if folds is None:
            variant, features, members = only_candidate(recipe, samples, options)
            residuals = validation = None
            rows = subsample(n, most, np.random.RandomState(0))
        else:
            variant, features, choice, validation = tune(recipe, samples, options, target, folds)
            members, residuals, rows = choice.members, choice.unseen_residuals, folds.rows
        problem = Problem.learn(variant.encoder, features, target, samples.weights)
        del features, options
        final = final_fit(variant, problem, samples.weights, members)
        rotations = final.rotations[variant.encoder.n_fixed :]
        rotations = rotations[rotations.any(axis=1)]
        _warn_of_rank(variant, final, len(rotations))

        part, weights = problem.take(rows), samples.weights[rows]
        held_out = np.arange(len(rows)) if folds is None else folds.held_out
        if residuals is None:
            residuals = part.target.y.T - final.coefficients @ part.columns.T
        counts = held_out_counts(weights, held_out)
        trusted = weights * final.case_weights[rows]
        assert samples.groups is not None
        roster = Roster(
            samples.everything.labels,
            samples.padded(samples.weights),
            samples.padded(samples.groups, -1),
            found,
        )
        return Fitted(
            expansion=problem.expansion,
            response=samples.response,
            component=variant.component,
            model=variant.model,
            members=members,
            coefficients=target.in_units(final.coefficients),
            rotations=rotations,
            explained=explained(part, trusted, rotations),
            importance=importance(part, trusted, final.coefficients),
            case_weights=samples.padded(final.case_weights),
            roster=roster,
            feature_names=_feature_names(samples, variant.encoder),
            errors=Errors.of(residuals, counts, part.target.take(held_out), folds is not None),
            calibration=calibrate(part, weights, final.rotations),
            validation=validation,
        )


def _feature_names(samples: Samples, encoder: Encoder) -> tuple[str, ...] | None:
    """Name the columns that the model reads, if X is a DataFrame with text headers."""
    X = samples.X
    if not isinstance(X, pd.DataFrame) or not all(isinstance(name, str) for name in X.columns):
        return None
    read = {name for covariate in encoder.covariates for name in covariate.term.predictors}
    return tuple(name for name in X.columns if name in read or name not in samples.table.scalars)


def _warn_of_rank(variant: Variant, final: FinalFit, rank: int) -> None:
    encoder, asked = variant.encoder, variant.component._counts()[0]
    for covariate in encoder.covariates:
        if not final.rotations[encoder.slices[covariate.term.label]].any(axis=1).all():
            warnings.warn(
                f"Among the trusted samples, {covariate.term.label!r} is constant or follows from "
                "other covariates, so it has a coefficient of 0. Drop the term.",
                RankWarning,
                stacklevel=4,
            )
    if encoder.channels and rank < asked:
        warnings.warn(
            f"The data support only {rank} of the {asked} components asked for, and the model "
            "uses those. Lower n_components, and check that X and y vary.",
            RankWarning,
            stacklevel=4,
        )
