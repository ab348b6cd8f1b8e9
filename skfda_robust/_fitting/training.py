"""A whole fit, from checked samples to the fitted state."""

import warnings

import numpy as np
import pandas as pd

from skfda_robust._design.encoder import Encoder
from skfda_robust._fitting.candidates import grouped
from skfda_robust._fitting.conformal import Errors, held_out_counts
from skfda_robust._fitting.distances import calibrate
from skfda_robust._fitting.final import FinalFit, final_fit
from skfda_robust._fitting.fitted import Fitted
from skfda_robust._fitting.folds import MOST_TUNING_SAMPLES, make_folds, subsample
from skfda_robust._fitting.grouping import with_groups
from skfda_robust._fitting.importance import explained, importance
from skfda_robust._fitting.parallel import threads_for
from skfda_robust._fitting.problem import Problem, Target
from skfda_robust._fitting.search import Search, Source
from skfda_robust._fitting.trust import Trust
from skfda_robust._fitting.tuning import Recipe, tune, without_tuning
from skfda_robust._inputs.samples import Roster, Samples
from skfda_robust._specs.adaptive import AdaptivePLS
from skfda_robust.exceptions import DataError, RankWarning


def train(recipe: Recipe, samples: Samples) -> Fitted:
    """Tune by cross-validation, fit on all samples, and calibrate the diagnostics."""
    n = len(samples.y)
    if n < 2:
        raise DataError("A fit needs at least 2 samples of positive weight; got 1 sample.")
    width = sum(curves.values.shape[1] for curves in samples.table.curves.values())
    with threads_for(n * width):
        return _train(recipe, samples)


def _train(recipe: Recipe, samples: Samples) -> Fitted:
    encoders, found = recipe.encoders(samples), samples.groups is None
    plain = max(encoders, key=lambda encoder: encoder.size)
    features = plain.encode(samples.table)
    samples = with_groups(samples, plain, features)
    (n, q), weights = samples.y.shape, samples.weights
    # The held-out residuals of every candidate are kept, q numbers each.
    most = min(MOST_TUNING_SAMPLES, max(500, 50_000 // q))
    folds = make_folds(recipe.cv, samples, found, recipe.random_state, most)
    target = Target.of(samples.response, samples.y, weights, samples.groups)
    candidates = recipe.candidates(encoders)
    rows = subsample(n, most, np.random.RandomState(0)) if folds is None else folds.rows
    few = (
        (samples.table if len(rows) == n else samples.table.take(rows))
        .select(plain.axes, samples.table.scalars)
        .loaded()
    )
    if folds is None:
        tuned = without_tuning(recipe, samples, candidates)
    else:
        own = target.take(rows)
        sources = {e: Source.of(e, few, own) for e in encoders}
        tuned = tune(
            recipe, Search(sources, own, weights[rows], folds, recipe.runner), candidates, plain
        )

    def problem_of(encoder: Encoder) -> Problem:
        if encoder is plain and not plain.learns:
            return Problem.learn(plain, features, target, weights)
        encoder = encoder.relearnt(few, weights[rows])
        return Problem.learn(encoder, encoder.encode(samples.table, True), target, weights)

    screened = problem_of(plain)
    adaptive = isinstance(recipe.component, AdaptivePLS)
    trust = Trust.of(screened, weights) if adaptive else Trust.blind(weights)
    finals, problems = [], []
    for variant, pairs in grouped(tuned.members, lambda pair: pair[0].variant).items():
        problem = screened if variant.encoder is plain else problem_of(variant.encoder)
        finals.append(final_fit(variant, problem, weights, trust, [m for _, m in pairs]))
        problems.append(problem.take(rows))
    branches, leader, part = tuple(final.branch for final in finals), finals[0], problems[0]
    case_weights = np.minimum(np.sum([final.case_weights for final in finals], axis=0), 1)
    rotations = leader.rotations[plain.n_fixed :]
    rotations = rotations[rotations.any(axis=1)]
    _warn_of_rank(leader, len(rotations))

    held_out = np.arange(len(rows)) if folds is None else folds.held_out
    if (residuals := tuned.residuals) is None:
        residuals = ((samples.y[rows] - branches[0].predict(part.columns)) / target.spread).T
    counts, trusted = held_out_counts(weights[rows], held_out), (weights * case_weights)[rows]
    assert samples.groups is not None
    typical = {name: np.average(plain.raw(name, few), 0, trusted) for name in plain.axes}
    branches = tuple(branch.about(typical) for branch in branches)
    return Fitted(
        branches=branches,
        response=samples.response,
        rotations=rotations,
        explained=explained(part, trusted, rotations),
        importance=importance(branches, problems, trusted),
        case_weights=samples.padded(case_weights),
        roster=Roster(
            samples.everything.labels,
            samples.padded(weights),
            samples.padded(samples.groups, -1),
            found,
        ),
        feature_names=_feature_names(samples, plain),
        errors=Errors.of(residuals, counts, part.target.take(held_out), folds is not None),
        calibration=calibrate(part, weights[rows], leader.rotations),
        validation=tuned.validation,
    )


def _feature_names(samples: Samples, encoder: Encoder) -> tuple[str, ...] | None:
    """Name the columns that the model reads, if X is a DataFrame with text headers."""
    X = samples.X
    if not isinstance(X, pd.DataFrame) or not all(isinstance(name, str) for name in X.columns):
        return None
    read = {name for covariate in encoder.covariates for name in covariate.term.predictors}
    return tuple(name for name in X.columns if name in read or name not in samples.table.scalars)


def _warn_of_rank(final: FinalFit, rank: int) -> None:
    encoder, asked = final.branch.expansion.encoder, final.branch.component.counts[0]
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
