"""M-estimation of the response on the scores."""

from collections.abc import Callable

import numpy as np

from skfda_robust._core.prm import WeightFunction, warn_unconverged
from skfda_robust._core.residuals import calibrate, least_scale, residual_scale, z_scores
from skfda_robust._core.statistics import TINY
from skfda_robust._typing import Array

# The median can hop between two residuals for ever. With the scale held, the loss only falls.
_FREE_STEPS, _FREE_STEPS_OF_SEVERAL = 60, 5


def efficiency_factor(psi: Array, slope: Array, weights: Array) -> Array:
    """Give (Σ ψ′)² / (n Σ ψ²), the inverse of the estimated variance of an M-estimate."""
    total = weights.sum(axis=-1) * np.vecdot(weights, psi**2)
    return np.maximum(np.vecdot(weights, slope), 0) ** 2 / np.maximum(total, TINY)


def m_estimate(
    scores: Array,
    y: Array,
    weights: Array,
    start: Array,
    weigh: WeightFunction,
    choose_constant: Callable[[Array, Array], Array],
    *,
    max_iter: int,
    tol: float,
) -> tuple[Array, Array]:
    """Run iteratively reweighted least squares from the coefficients `start` (S, q, k).

    `choose_constant` maps the first z-scores and their weights to a divisor (S,) for all later
    ones. Gives the coefficients and the case weights (S, n).
    """
    coefficients, case_weights = start.copy(), np.ones(weights.shape)
    least, residuals = least_scale(y, weights), y.T - start @ scores
    usual = calibrate(residual_scale(residuals, weights, least), residuals, weights)
    constant = choose_constant(z_scores(residuals, *usual), weights)[:, None]
    # It keeps scores that are zero, or carried by rejected samples only, where they are.
    damping = 1e-10 * np.eye(scores.shape[1])
    active = np.arange(len(weights))
    for step in range(max_iter):
        case_weights[active] = current = weigh(z_scores(residuals, *usual) / constant)
        current = current * weights / weights.sum(axis=1, keepdims=True)
        weighted = scores * current[:, None]
        move = np.linalg.solve(weighted @ scores.mT + damping, weighted @ residuals.mT).mT
        coefficients[active] += move
        variance = np.maximum(np.einsum("sqn,sqn,sn->s", residuals, residuals, current), 1e-12)
        moving = np.einsum("sqk,sqk->s", move, move) > tol**2 * variance
        if not moving.any():
            return coefficients, case_weights
        residuals = residuals - move @ scores
        if not moving.all():
            state = active, scores, residuals, weights, least, constant
            active, scores, residuals, weights, least, constant = (a[moving] for a in state)
            usual = tuple(array[moving] for array in usual)
        if step < (_FREE_STEPS if y.shape[1] == 1 else _FREE_STEPS_OF_SEVERAL):
            usual = calibrate(residual_scale(residuals, weights, least), residuals, weights)
    warn_unconverged("The M-estimate", max_iter)
    return coefficients, case_weights
