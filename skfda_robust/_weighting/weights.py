"""The case weight of each sample, from its held-out residual and from its curves' distance."""

import attrs
import numpy as np
from scipy.special import softmax

from skfda_robust._core.design import Design
from skfda_robust._core.residuals import rms
from skfda_robust._core.statistics import quantile
from skfda_robust._families.base import Family
from skfda_robust._specs.components import WeightFunction
from skfda_robust._typing import Array

# The shares of good leverage points among the outlying curves that are tried.
_SHARES = np.linspace(0.01, 0.99, 50)[:, None]


@attrs.frozen(eq=False)
class CaseWeights:
    """The `values` (n,) that a weight `function` gives to two z-scores (n,) of each sample.

    They are those of its residual from the held-out `predicted` (q, n), and of its distance. The
    first was divided by the `spreads` (n,) that the leverages give.
    """

    values: Array
    function: WeightFunction
    predicted: Array
    residual_z: Array
    distance_z: Array
    spreads: Array


@attrs.frozen(eq=False)
class Weigher:
    """Weighs the samples of a `design`, which have sample `weights` and curve `distances` (n,)."""

    design: Design
    family: Family
    weights: Array
    distances: Array
    function: WeightFunction

    def __call__(self, predicted: Array, spreads: Array, factor: float = 1.0) -> CaseWeights:
        """Give W(factor × z) W((1 − p) d), where p is the probability of a good leverage point."""
        z = self.family.z_scores(self.design, predicted, self.weights) / spreads
        distances = self.distances * (1 - self._good_leverage(predicted))
        values = self.supported(self.function(factor * z) * self.function(distances))
        return CaseWeights(values, self.function, predicted, z, distances, spreads)

    def final(self, predicted: Array, spreads: Array) -> CaseWeights:
        """Give the weights for the model itself, which for a quantile ignore the residuals."""
        found = self(predicted, spreads)
        if self.family.discounts_residuals:
            return found
        values = self.supported(self.function(found.distance_z))
        return attrs.evolve(found, values=values, residual_z=0 * found.residual_z)

    def supported(self, values: Array) -> Array:
        """Restore the weights that a class or a category cannot do without.

        A class that would lose most of its members is unusual and not faulty, and keeps them all. A
        category that would lose all of its samples keeps the one with the most ordinary response.
        """
        for members in self.family.strata(self.design.observed.T):
            if self.weights[members].any() and quantile(values, self.weights * members) < 0.5:
                values = np.where(members, 1.0, values)
        for members in (np.ones(len(values), dtype=bool), *self.design._categories()):
            if members.any() and not values[members].any():
                sizes = np.where(members, rms(self.design.y.T), np.inf)
                values = np.where(sizes == sizes.min(), 1.0, values)
        return values

    def _good_leverage(self, predicted: Array) -> Array:
        """Give the posterior probability (n,) that a sample's response follows its prediction.

        The outlying curves are a mixture of such samples and of faulty ones, whose response has
        nothing to do with it. Their shares have a uniform prior and are integrated out, so that a
        few members of a faulty cluster do not pass for good leverage points by chance.
        """
        outlying = self.weights * (1 - self.function(self.distances))
        if not outlying.any():
            return np.zeros(len(outlying))
        ratios = self.family.evidence(self.design, predicted, self.weights)
        mixed = 1 + _SHARES * (ratios - 1)
        return np.asarray(softmax(np.log(mixed) @ outlying) @ (_SHARES * ratios / mixed))
