"""Iteratively reweighted SIMPLS: partial robust M, and weighted likelihood."""

import warnings
from collections.abc import Callable

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skfda_robust._core.design import Design
from skfda_robust._core.residuals import about_median, least_scale, standardise
from skfda_robust._core.scores import simpls
from skfda_robust._core.statistics import TINY, centre_and_spread, distinct, l1_median, typical_size
from skfda_robust._typing import Array

WeightFunction = Callable[[Array], Array]
# From z-scores (S, n), scores (S, k, n) and sample weights (S, n) to case weights (S, n).
Update = Callable[[Array, Array, Array], Array]

_UNDAMPED_STEPS = 8
# Well below the sampling error of the median, which is all that a weight can feel.
_MEDIAN_TOLERANCE = 0.03


def starting_weights(design: Design, weights: Array, weigh: WeightFunction) -> Array:
    """Weigh each sample by the distance of its response, curves and covariates from the median."""
    # A stack repeats each fold once per count, and the start is the same for all of them.
    weights, copies = distinct(weights)
    z = standardise(
        about_median(design, weights), weights, least_scale(design.y, weights), design.y_is_curve
    )
    start = weigh(z) * leverage_weights(design.X.T, weights, weigh, centred=False)
    for covariate in design.covariates.T[design.n_indicators :]:
        centre, spread = centre_and_spread(covariate, weights)
        start *= weigh((covariate - centre[:, None]) / np.maximum(2 * spread, TINY)[:, None])
    return _or_ones(start, weights)[copies]


def leverage_weights(points: Array, weights: Array, weigh: WeightFunction, centred: bool) -> Array:
    """Weigh each sample by its distance from the L1 median, over the median distance."""
    distances = l1_median(points, weights, _MEDIAN_TOLERANCE, centred)[1]
    return weigh(distances / np.maximum(typical_size(distances, weights), 1e-50)[:, None])


def likelihood_weights(z: Array, weights: Array, bandwidth: float, folded: bool) -> Array:
    """Weigh z-scores (S, n) by how far their density exceeds the normal one (Hellinger form).

    The kernel, of variance `bandwidth`, is applied to binned scores, so the cost is linear in n.
    `folded` says that the scores have no sign.
    """
    grid, step = np.linspace(-8, 8, 321, retstep=True)
    position = (np.clip(z, grid[0], grid[-1] - 1e-9) - grid[0]) / step
    left = position.astype(int)
    fraction = position - left
    left += len(grid) * np.arange(len(z))[:, None]
    share = weights / weights.sum(axis=1, keepdims=True)
    places, masses = np.r_[left, left + 1], np.r_[share * (1 - fraction), share * fraction]
    bins: Array = np.bincount(places.ravel(), masses.ravel(), len(z) * len(grid))
    bins = bins.reshape(len(z), -1)
    if folded:
        bins = (bins + bins[:, ::-1]) / 2
    density = bins @ _normal(grid[:, None] - grid, bandwidth)
    ratio = (density / _normal(grid, 1 + bandwidth)).ravel()
    ratio = np.maximum(ratio[left] * (1 - fraction) + ratio[left + 1] * fraction, TINY)
    return np.clip((2 * np.sqrt(ratio) - 1) / ratio, 0, 1) * (abs(z) < grid[-1])


def reweighted_simpls(
    design: Design,
    weights: Array,
    counts: Array,
    start: Array,
    update: Update,
    *,
    max_iter: int,
    tol: float,
) -> Array:
    """Alternate SIMPLS and `update` until the coefficients settle; give the case weights (S, n)."""
    folds, copies = distinct(weights)
    case_weights, least = start.copy(), least_scale(design.y, folds)[copies]
    previous = np.zeros((len(weights), design.covariates.shape[1] - 1 + counts.max()))
    active = np.arange(len(weights))
    for step in range(max_iter):
        fit = simpls(design, weights[active] * case_weights[active], counts[active])
        coefficients = fit.least_squares()
        z = standardise(
            design.y.T - coefficients @ fit.scores,
            weights[active],
            least[active],
            design.y_is_curve,
        )
        fresh = update(z, fit.scores[:, design.n_indicators :], weights[active])
        # Redescending weights can cycle for ever. Ever shorter steps end the cycle.
        stride = 0.85 ** max(0, step - _UNDAMPED_STEPS)
        case_weights[active] += stride * (_or_ones(fresh, weights[active]) - case_weights[active])
        sizes = np.linalg.norm(coefficients[..., 1:], axis=1)
        change = np.linalg.norm(sizes - previous[active, : sizes.shape[1]], axis=1)
        previous[active, : sizes.shape[1]] = sizes
        active = active[change > tol * np.linalg.norm(sizes, axis=1)]
        if not len(active):
            return case_weights
    warn_unconverged("The reweighting of the components", max_iter)
    return case_weights


def warn_unconverged(what: str, max_iter: int) -> None:
    """Say that an iteration was cut short."""
    warnings.warn(
        f"{what} did not converge in {max_iter} steps; the last step is used. "
        "Raise max_iter or tol.",
        ConvergenceWarning,
        stacklevel=2,
    )


def _or_ones(case_weights: Array, weights: Array) -> Array:
    """Keep every sample in a row that would otherwise keep none."""
    return np.where(np.vecdot(case_weights, weights)[:, None] > 0, case_weights, 1.0)


def _normal(x: Array, variance: float) -> Array:
    return np.exp(-np.minimum(x**2 / (2 * variance), 300)) / np.sqrt(2 * np.pi * variance)
