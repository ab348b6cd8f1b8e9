"""Put residuals, of one response or many, on the scale of a standard normal."""

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.leaving_out import FEWEST
from skfda_robust._core.statistics import MAD_TO_SD, centre_and_spread, quantile
from skfda_robust._typing import Array

# The response of a design has a spread near one. Below this, a fit is exact.
EXACT = 1e-9
# With this share of a response at one value, a MAD says little of the others.
TIED = 0.4
# If the other samples are below this share, they are outliers from a constant. Otherwise the scale
# of the residuals is at least this much of the response's spread.
_HANDFUL, _TIED_SCALE = 0.15, 0.5
# Errors with heavy tails are modelled by Student's t with this many degrees of freedom. That is the
# smallest whole number for which its variance is finite.
_DEGREES_OF_FREEDOM = 3
# The bulk of the errors lies within this many robust standard deviations.
_BULK = 4.0
# Heavy tails raise their scale by at most this factor. Without a limit, many faults would too.
_HEAVIEST = 1.4


def rms(residuals: Array) -> Array:
    """Give the size (..., n) of each sample's `residuals` (..., q, n)."""
    return np.sqrt((residuals**2).mean(axis=-2))


def student_loss(z: Array) -> Array:
    """Give minus the log-density of Student's t at `z`, up to a constant."""
    return (_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(z**2 / _DEGREES_OF_FREEDOM)


def residual_scale(residuals: Array, weights: Array, least: Array, curve: bool = False) -> Array:
    """Give the robust scale (..., q) about zero of `residuals` (..., q, n), weighted (..., n).

    It is at `least` (..., q) what `least_scale` says. The points of a `curve` share one scale.
    """
    sizes = abs(residuals)
    if curve:
        sizes = rms(residuals)[..., None, :]
        least = least.min(axis=-1, keepdims=True)
    return np.maximum(MAD_TO_SD * quantile(sizes, weights[..., None, :]), least)


def tied_share(y: Array, weights: Array) -> Array:
    """Give the share (..., q) of `weights` (..., n) at which `y` (n, q) is its median."""
    tied = quantile(y.T, weights[..., None, :])[..., None] == y.T
    return np.vecdot(tied, weights[..., None, :]) / weights.sum(axis=-1, keepdims=True)


def crowded(y: Array, weights: Array) -> Array:
    """Say which columns (..., q) of `y` (n, q) have one value in much of `weights` (..., n)."""
    share = tied_share(y, weights)
    return (share > TIED) & (share < 1 - _HANDFUL)


def least_scale(y: Array, weights: Array) -> Array:
    """Give a floor (..., q) for the residual scale.

    Where most of `y` is tied, as at a detection limit, a constant would pass for an exact fit and
    all other samples for outliers. Only misfits on the scale of y itself can then be told.
    """
    return np.where(crowded(y, weights), _TIED_SCALE, EXACT)


def calibrate(scale: Array, residuals: Array, weights: Array) -> tuple[Array, ...]:
    """Give what `z_scores` needs: `scale`, and for q > 1 the usual length of a residual."""
    if residuals.shape[-2] == 1:
        return (scale,)
    return scale, *centre_and_spread(_length(residuals / scale[..., None]), weights)


def z_scores(residuals: Array, scale: Array, *usual: Array) -> Array:
    """Give one z-score (..., n) per sample: signed for one response, else a distance.

    A distance is mapped to the size of a standard normal that is about as rare.
    """
    scaled = residuals / scale[..., None]
    if not usual:
        return scaled[..., 0, :]
    centre, spread = usual
    z = (_length(scaled) - centre[..., None]) / np.maximum(spread[..., None], 1e-3)
    # 0.769 and 0.44 are the median and the spread of |N(0, 1)| ** (2 / 3).
    return np.maximum(0.769 + 0.44 * z, 0) ** 1.5


def standardise(residuals: Array, weights: Array, least: Array, curve: bool = False) -> Array:
    """Give the `z_scores` of `residuals` (..., q, n) on their own robust scale."""
    scale = residual_scale(residuals, weights, least, curve)
    return z_scores(residuals, *calibrate(scale, residuals, weights))


def regular(residuals: Array, weights: Array, least: Array, curve: bool) -> tuple[Array, Array]:
    """Say which of `residuals` (q, n) are regular, and which of those form the normal bulk.

    The bulk lies within 4 of its own robust standard deviations. Real errors have heavier tails
    than that, so up to 8 is regular too while it stays below the spread of the response.
    """
    bulk = np.ones(len(weights), dtype=bool)
    for _ in range(3):
        z = abs(standardise(residuals, weights * bulk, least, curve))
        bulk, before = z < _BULK, bulk
        if (bulk == before).all():
            break
    return bulk | ((z < 2 * _BULK) & ((residuals**2).mean(axis=0) < 1)), bulk


def about_median(design: Design, weights: Array) -> Array:
    """Give the response (S, q, n) less its median, within groups if there are indicators."""
    residuals = design.y.T - quantile(design.y.T, weights[:, None])[..., None]
    if design.n_indicators == 1:
        return residuals
    indicators = design.covariates[:, : design.n_indicators]
    for _ in range(20):  # Least absolute deviations, by reweighting.
        pull = weights / np.maximum(np.linalg.norm(residuals, axis=1), 1e-3)
        weighted = pull[..., None] * indicators
        inverse = np.linalg.pinv(indicators.T @ weighted, rcond=1e-12, hermitian=True)
        residuals = residuals - residuals @ weighted @ inverse @ indicators.T
    return residuals


def centred(design: Design, residuals: Array, weights: Array) -> Array:
    """Give `residuals` (q, n) less their median, within each category if there are any."""
    return about_median(attrs.evolve(design, y=residuals.T), weights[None])[0]


def scale_of_untied(design: Design, errors: Array, weights: Array) -> Array:
    """Give a lower bound (q,) for the scale of `errors` (q, n), where much of y is one value.

    A constant would then pass for an exact fit, and all other values for faults. So the errors of
    those other samples set the scale, unless they are only a handful.
    """
    share, least = tied_share(design.y, weights), np.full(len(errors), EXACT)
    others = (1 - share) * design.n_independent
    for i in np.flatnonzero((share > TIED) & (others > min(FEWEST, _HANDFUL * len(weights)) - 0.5)):
        untied = design.y[:, i] != quantile(design.y[:, i], weights)
        least[i] = np.clip(
            MAD_TO_SD * quantile(abs(errors[i]), weights * untied), EXACT, _TIED_SCALE
        )
    return least


def bulk_z_scores(design: Design, errors: Array, weights: Array, least: Array) -> Array:
    """Give the size (n,) of `errors` (q, n), over the root mean square of their bulk.

    Real errors have heavier tails than normal ones, so their MAD alone would make too many of the
    sound z-scores large.
    """
    scale = residual_scale(errors, weights, least, design.y_is_curve)
    z = abs(z_scores(errors, *calibrate(scale, errors, weights)))
    smallest = np.min(least / scale) if len(errors) == 1 else 1.0
    factor = np.sqrt(np.average(z**2, weights=weights * (z < _BULK)))
    return z / max(min(factor, _HEAVIEST), smallest)


def _length(scaled: Array) -> Array:
    """Give the length of residuals to the power 2/3, which is near normal (Wilson–Hilferty)."""
    return np.cbrt((scaled**2).sum(axis=-2))
