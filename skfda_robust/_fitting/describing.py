"""Describe a fitted model by a few components, and check that the data supported it."""

import warnings

import attrs
import numpy as np
import pandas as pd

from skfda_robust._core.scores import simpls
from skfda_robust._design.encoder import Encoder
from skfda_robust._fitting.final import Assembled
from skfda_robust._inputs.samples import Samples
from skfda_robust._search.fold_cache import Reduced
from skfda_robust._search.stack import fit_stack
from skfda_robust._specs.components import scoring
from skfda_robust._typing import Array
from skfda_robust.exceptions import RankWarning

# So many components at most reproduce ridge's fitted values, to this share of its residuals.
_MOST_COMPONENTS, _CLOSE = 30, 0.25


def components_of(model: Assembled) -> Array:
    """Give the map (k, size) from the first branch's columns to the scores of its components.

    They are the leading member's. Ridge has none, and gets those of PLS on the fitted values.
    """
    branch, cache = model.branches[0], model.caches[0]
    setting, weights, m = branch.members[0].setting, cache.weights, cache.design.covariates.shape[1]
    reduced = Reduced.of(cache.problem, cache.features(attrs.evolve(setting.view, width=0.0)))
    if setting.count:
        fit = fit_stack(
            reduced.design, weights[None], branch.component, branch.model, [setting.count]
        )
        rotations = fit.rotations[0]
    else:
        target, pairs = cache.problem.target, zip(model.branches, model.caches, strict=True)
        fitted = sum(own.problem.columns @ b.coefficients.T for b, own in pairs)
        fitted = (fitted - target.centre) / target.spread
        design = attrs.evolve(reduced.design, y=fitted * (weights > 0)[:, None])
        pls = simpls(design, weights[None], np.array([min(_MOST_COMPONENTS, len(weights))]))
        left = (pls.least_squares()[0] ** 2).sum(axis=0)[::-1].cumsum()[::-1]
        noise = pls.weights[0] @ ((target.y - fitted) ** 2 * (weights > 0)[:, None]).sum(axis=1)
        # Each score rises with the responses, the first ones most: rounding must not pick its sign.
        rises = np.exp(-np.arange(fitted.shape[1]).clip(max=9)) @ pls.least_squares()[0]
        rotations = pls.rotations[0] * np.where(rises < 0, -1, 1)[:, None]
        rotations = rotations[: m + max((left[m:] > _CLOSE**2 * noise).sum(), 1)]
    rotations = reduced.restore(rotations)[0]
    _warn_of_rank(
        branch.expansion.encoder,
        rotations,
        scoring(branch.component).counts[0] if setting.count else 1,
    )
    return rotations[m:][rotations[m:].any(axis=1)]


def feature_names(samples: Samples, encoder: Encoder) -> tuple[str, ...] | None:
    """Name the columns that the model reads, if X is a DataFrame with text headers."""
    X = samples.X
    if not isinstance(X, pd.DataFrame) or not all(isinstance(name, str) for name in X.columns):
        return None
    read = {name for covariate in encoder.covariates for name in covariate.term.predictors}
    return tuple(name for name in X.columns if name in read or name not in samples.table.scalars)


def _warn_of_rank(encoder: Encoder, rotations: Array, asked: int) -> None:
    for covariate in encoder.covariates:
        if not rotations[encoder.slices[covariate.term.label]].any(axis=1).all():
            warnings.warn(
                f"Among the kept samples, {covariate.term.label!r} is constant or follows from "
                "other covariates, so it has a coefficient of 0. Drop the term.",
                RankWarning,
                stacklevel=6,
            )
    if encoder.channels and (rank := rotations[encoder.n_fixed :].any(axis=1).sum()) < asked:
        warnings.warn(
            f"The data support only {rank} of the {asked} components asked for, and the model "
            "uses those. Lower n_components, and check that X and y vary.",
            RankWarning,
            stacklevel=6,
        )
