"""Turn held-out residuals into z-scores, which a weight scheme can weigh."""

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.discriminant import Discriminant, all_classes, log_probabilities
from skfda_robust._core.leaving_out import FEWEST
from skfda_robust._core.residuals import EXACT, TIED, about_median, rms, standardise, tied_share
from skfda_robust._core.statistics import MAD_TO_SD, quantile
from skfda_robust._typing import Array

# Errors grow by this share for each standard deviation that a sample is extreme, by both its
# response and its prediction. Calibrations are worst at their ends, and those are the samples
# that they most need.
import os
_GROWTH, _MOST_EXTREME = float(os.environ.get('GROWTH', 0.4)), 8
# The z-score of a label, for each factor of e by which another class is more probable.
_PER_LOG_ODDS = 2.0


def centred(design: Design, residuals: Array, weights: Array) -> Array:
    """Give `residuals` (q, n) less their median, within each category if there are any."""
    return about_median(attrs.evolve(design, y=residuals.T), weights[None])[0]


def residual_z(
    design: Design, residuals: Array, spreads: Array, weights: Array, case_weights: Array
) -> Array:
    """Give a z-score (n,) for held-out `residuals` (q, n), which have these relative `spreads`."""
    predicted = design.y.T - residuals
    if design.y_is_classes:
        discriminant = Discriminant.of(predicted.T, design.y, weights * case_weights)
        logs = log_probabilities(discriminant(predicted.T))
        return _PER_LOG_ODDS * (logs.max(axis=1) - np.vecdot(logs, all_classes(design.y)))
    extremity = np.minimum(rms(predicted), rms(design.y.T))
    growth = np.hypot(1, _GROWTH * np.minimum(extremity, _MOST_EXTREME))
    errors = centred(design, residuals, weights) / (spreads * growth)
    least = _least_scale(design, errors, weights)
    z = abs(standardise(errors, weights, least, design.y_is_curve))
    if c := float(os.environ.get("RW", 0)):
        for _ in range(int(os.environ.get("RI", 1))):
            z = z / max(np.sqrt(np.average(z**2, weights=weights * (z < c))), float(os.environ.get("RM", 0.5)))
    return z


def evidence_of_fit(design, residuals, spreads, weights, case_weights):
    predicted = design.y.T - residuals
    if design.y_is_classes:
        discriminant = Discriminant.of(predicted.T, design.y, weights * case_weights)
        members = all_classes(design.y)
        own = np.exp(np.vecdot(log_probabilities(discriminant(predicted.T)), members))
        return own / (members @ (weights @ members / weights.sum()))
    errors, deviations = (rms(centred(design, own, weights)) for own in (residuals, design.y.T))
    scales = [np.maximum(MAD_TO_SD * quantile(own, weights), _least_scale(design, own[None], weights).max()) for own in (errors, deviations)]
    if os.environ.get("EG"):
        extremity = np.minimum(rms(predicted), rms(design.y.T))
        spreads = spreads * np.hypot(1, _GROWTH * np.minimum(extremity, _MOST_EXTREME))
    nu = float(os.environ.get("NU", 30))
    def density(sizes, scale, nu):
        return (1 + (sizes / scale) ** 2 / nu) ** (-(nu + 1) / 2) / scale
    return density(errors, scales[0] * spreads, nu) / np.maximum(density(deviations, scales[1], nu), 1e-100)


def response_z(design: Design, weights: Array) -> Array:
    """Give the z-score (n,) of each response among the others, with no regard to the curves."""
    if design.y_is_classes:
        return np.zeros(len(weights))
    deviations = centred(design, design.y.T, weights)
    least = _least_scale(design, deviations, weights)
    return abs(standardise(deviations, weights, least, design.y_is_curve))


def _least_scale(design: Design, errors: Array, weights: Array) -> Array:
    """Give a floor (q,) for the scale of `errors` (q, n), where much of the response is one value.

    A constant would then pass for an exact fit, and all other values for faults. So the errors of
    those others set the scale, unless they are just a handful.
    """
    share, least = tied_share(design.y, weights), np.full(design.y.shape[1], EXACT)
    others = (1 - share) * len(np.unique(design.replicate_groups))
    for i in np.flatnonzero((share > TIED) & (others > min(FEWEST, 0.15 * len(weights)) - 0.5)):
        untied = design.y[:, i] != quantile(design.y[:, i], weights)
        least[i] = np.clip(MAD_TO_SD * quantile(abs(errors[min(i, len(errors) - 1)]), weights * untied), EXACT, 0.5)
    return least
