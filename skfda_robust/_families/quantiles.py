"""A conditional quantile of the response."""

import attrs
import numpy as np
from scipy.special import ndtri

from skfda_robust._core import newton
from skfda_robust._core.design import Design
from skfda_robust._core.residuals import EXACT
from skfda_robust._core.statistics import quantile
from skfda_robust._families.base import Family, student_evidence
from skfda_robust._typing import Array

# The working response is capped at this many robust standard deviations.
_WINSORISED = 4.0


@attrs.frozen
class Quantiles(Family):
    """The value below which the share `tau` of the responses lie."""

    tau: float

    predicts_mean = False
    discounts_residuals = False
    untrimmed_share = 1.0

    def working_response(self, y: Array) -> Array:
        """Winsorise the standardised response, so that its tails do not decide the priors."""
        return np.clip(y, -_WINSORISED, _WINSORISED)

    def usual_residual(self, residuals: Array, weights: Array) -> Array:
        """Give their median, which is not zero for any other quantile."""
        return quantile(residuals, weights)

    def pinball(self, y: Array, eta: Array) -> Array:
        """Give the pinball loss of each value."""
        return (y - eta) * (self.tau - (y < eta))

    def deviance_residuals(self, y: Array, eta: Array) -> Array:
        """Give the signed roots of the pinball losses."""
        return np.sign(y - eta) * np.sqrt(self.pinball(y, eta))

    def losses(self, y: Array, eta: Array, weights: Array, pooled: bool) -> Array:
        """Give the pinball loss over its least mean, as for an asymmetric Laplace distribution."""
        losses = self.pinball(y, eta).mean(axis=1)
        return losses / max((losses @ weights).min() / weights.sum(), EXACT)

    def figures(self, y: Array, eta: Array) -> dict[str, Array]:
        """Give the pinball loss, and whether each response is below its prediction."""
        return {"pinball_loss": self.pinball(y, eta)[0], "share_below": (y < eta)[0]}

    def evidence(self, design: Design, eta: Array, weights: Array) -> Array:
        """Compare the ranks of the responses with those of the predictions.

        The errors in a long tail are large, but its samples are still predicted to be in that tail.
        """
        return student_evidence(
            design, _normal_scores(design.observed.T), _normal_scores(eta), weights
        )


@attrs.frozen(eq=False)
class SmoothedPinball:
    """The pinball loss with its kink rounded over a `width` (S, 1, 1), for Newton's method."""

    tau: float
    width: Array

    def objective(self, y: Array, eta: Array) -> Array:
        """Give (τ − 1/2) r + √(r² + width²) / 2, summed over the responses."""
        return ((self.tau - 0.5) * (y - eta) + np.hypot(y - eta, self.width) / 2).sum(axis=-2)

    def derivatives(self, y: Array, eta: Array) -> newton.Derivatives:
        """Differentiate it twice."""
        size = np.hypot(y - eta, self.width)
        slope = 0.5 - self.tau - (y - eta) / size / 2
        return newton.Derivatives.separable(slope, self.width**2 / size**3 / 2)


def _normal_scores(values: Array) -> Array:
    """Replace each of `values` (1, n) by the normal quantile of its mid-rank."""
    ordered = np.sort(values[0])
    ranks = sum(np.searchsorted(ordered, values, side) for side in ("left", "right")) / 2
    return ndtri(ranks / len(ordered))
