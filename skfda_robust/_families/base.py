"""The normal family, from which the others depart."""

import attrs
import numpy as np

from skfda_robust._core import residuals as robust
from skfda_robust._core.design import Design
from skfda_robust._core.discordance import discordance
from skfda_robust._core.statistics import MAD_TO_SD, TINY, centre_and_spread, quantile
from skfda_robust._typing import Array

# Calibrations are least accurate at their ends, where they need their samples most. An error may be
# larger by this share for each standard deviation by which both y and its prediction are extreme.
_GROWTH = 0.4
# The Student-t loss alone would favour a constant at the crowded end of a skewed response. The
# discordance does not, and at this multiple the two have about the same range.
_DISCORDANCE = 20.0


@attrs.frozen
class Family:
    """A response with errors of about one size, and the identity link."""

    # Whether predictions are in the units of the response.
    has_identity_link = True
    # Whether the responses are class labels, which have no order and no range.
    is_categorical = False
    # Whether the prediction is the mean, so that RMSE and R² suit it.
    predicts_mean = True
    # Whether a large residual marks a sample as bad.
    discounts_residuals = True
    # The share of the samples whose losses count, where one candidate is chosen as in the paper.
    untrimmed_share = 0.9
    # Whether the columns of y share one scale, as the points of a curve do.
    pools_columns = False

    def location_and_scale(self, y: Array, weights: Array) -> tuple[Array, Array]:
        """Give the centre and the spread (q,) by which the response is standardised for the fit."""
        centre, spread = centre_and_spread(y, weights)
        for i in np.flatnonzero(robust.crowded(y.T, weights) & (spread > 0)):
            sizes = abs(y[i] - centre[i])
            spread[i] = MAD_TO_SD * quantile(sizes, weights * (sizes > 0))
        return centre, spread

    def working_response(self, y: Array) -> Array:
        """Give the response on the scale of the link, from which priors and components learn."""
        return y

    def strata(self, y: Array) -> list[Array]:
        """Give masks (n,) of the kinds of sample that every fit should see some of."""
        return []

    def mean(self, eta: Array) -> Array:
        """Apply the inverse of the link."""
        return eta

    def residuals(self, y: Array, eta: Array) -> Array:
        """Give residuals (..., q, n) that are about normal, with a variance that varies little."""
        return y - eta

    def response_at(self, eta: Array, residuals: Array) -> Array:
        """Give the response that would have these `residuals`."""
        return eta + residuals

    def usual_residual(self, residuals: Array, weights: Array) -> Array:
        """Give the value (q,) about which sound `residuals` (q, n) scatter."""
        return np.zeros(len(residuals))

    def residual_slope(self, eta: Array) -> Array:
        """Give the change in a small residual for a unit change in the prediction."""
        return np.ones(eta.shape)

    def least_scale(self, y: Array, weights: Array) -> Array:
        """Give a lower bound (q,) for the scale of the residuals."""
        return robust.least_scale(y.T, weights)

    def deviance_residuals(self, y: Array, eta: Array) -> Array:
        """Give values (..., k, n) whose mean square for a sample is its loss."""
        return y - eta

    def losses(self, y: Array, eta: Array, weights: Array, pooled: bool) -> Array:
        """Give each candidate's loss (C, n) for each sample, on the scale of a log-likelihood.

        It is that of Student's t, on the least robust scale that any candidate reaches.
        """
        residuals = self.deviance_residuals(y, eta)
        scales = robust.residual_scale(residuals, weights, self.least_scale(y, weights), pooled)
        return robust.student_loss(robust.rms(residuals / scales.min(axis=0)[:, None]))

    def figures(self, y: Array, eta: Array) -> dict[str, Array]:
        """Give values (n,) whose means are its own figures of merit, the loss first."""
        return {}

    def may_be_chance(self, y: Array, eta: Array, weights: Array, n: float) -> bool:
        """Say whether the figures of held-out predictions could owe much to a chance pattern.

        An RMSE cannot, since predictions that follow such a pattern are close to a constant.
        """
        return False

    def pilot_predictions(self, y: Array, fitted: Array, held_out: Array, weights: Array) -> Array:
        """Turn the `held_out` values of a linear fit to the working response into predictions."""
        return held_out

    def z_scores(self, design: Design, eta: Array, weights: Array) -> Array:
        """Give the size (n,) of each held-out residual, about standard normal for sound samples."""
        y = design.observed.T
        errors = robust.centred(design, self.residuals(y, eta), weights)
        errors = errors / self._spreads(design, eta, errors, weights)
        return robust.bulk_z_scores(design, errors, weights, self._floor(design, errors, weights))

    def evidence(self, design: Design, eta: Array, weights: Array) -> Array:
        """Give the likelihood ratio (n,) of each response: with its prediction, over without."""
        return student_evidence(design, design.y.T, eta, weights)

    def robust_losses(self, design: Design, etas: Array, weights: Array) -> Array:
        """Give the losses (k, n) of k predictions, where any of the samples may be faulty.

        It is Student's t loss of the working response, on the largest robust scale of the k, plus
        a multiple of the discordance.
        """
        errors = np.array([robust.centred(design, design.y.T - eta, weights) for eta in etas])
        scale = max(MAD_TO_SD * quantile(robust.rms(errors), weights).max(), robust.EXACT)
        by_ranks = np.array([discordance(design.y, own, weights) for own in errors])
        return robust.student_loss(robust.rms(errors) / scale) + _DISCORDANCE * by_ranks

    def _spreads(self, design: Design, eta: Array, errors: Array, weights: Array) -> Array:
        """Give the relative size (n,) that each sample's error is expected to have."""
        return np.hypot(1, _GROWTH * np.minimum(robust.rms(eta), robust.rms(design.y.T)))

    def _floor(self, design: Design, errors: Array, weights: Array) -> Array:
        return robust.scale_of_untied(design, errors, weights)


def student_evidence(design: Design, y: Array, predicted: Array, weights: Array) -> Array:
    """Give the ratio (n,) of two Student-t densities of `y`: about `predicted`, and its median."""
    log_densities = []
    for errors in y - predicted, y:
        errors = robust.centred(design, errors, weights)
        least = robust.scale_of_untied(design, errors, weights)
        scale = robust.residual_scale(errors, weights, least, design.y_is_curve)[:, None]
        log_densities.append(-(robust.student_loss(errors / scale) + np.log(scale)).mean(axis=0))
    return np.exp(np.clip(np.subtract(*log_densities), np.log(TINY), -np.log(TINY)))
