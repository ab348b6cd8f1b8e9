"""The training data as arrays, and the designs drawn from them."""

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.replicates import replicate_codes
from skfda_robust._core.residuals import crowded
from skfda_robust._core.statistics import MAD_TO_SD, centre_and_spread, quantile
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.expansion import Expansion
from skfda_robust._inputs.response import Response
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Target:
    """The response `y` (n, q) less `centre`, over `spread`, so that tolerances need no units."""

    y: Array
    centre: Array
    spread: Array
    sizes: Array
    pooled: bool
    classes: bool
    groups: Array

    @classmethod
    def of(
        cls, response: Response, y: Array, weights: Array, groups: Array, alike: bool = False
    ) -> "Target":
        """Standardise each column. If `alike`, PLS sees them so, and not at their true sizes.

        The points of a curve are `pooled` in one spread, and so are the indicators of classes.
        """
        q = y.shape[1]
        if response.classes:
            return cls(y, np.zeros(q), np.ones(q), np.ones(q), True, True, groups)
        centre, spread = centre_and_spread(y.T, weights)
        for column in np.flatnonzero(crowded(y, weights) & (spread > 0)):
            sizes = abs(y[:, column] - centre[column])
            spread[column] = MAD_TO_SD * quantile(sizes, weights * (sizes > 0))
        if response.axis is not None:
            spread = np.full_like(spread, spread.mean())
        spread = np.where(spread > 0, spread, spread.max() or abs(centre).max() or 1)
        sizes, curve = np.ones(q) if alike else spread, response.axis is not None
        if response.axis is not None:
            sizes = np.sqrt(np.gradient(response.axis.grid))
        return cls((y - centre) / spread, centre, spread, sizes / sizes.max(), curve, False, groups)

    @property
    def n_lab_values(self) -> int:
        """The number of lab values: replicates share one, and a batch has many."""
        return int(replicate_codes(self.groups, self.y).max()) + 1

    def take(self, rows: Array | slice) -> "Target":
        """Select samples."""
        return attrs.evolve(self, y=self.y[rows], groups=self.groups[rows])

    def design(self, X: Array, covariates: Array, n_indicators: int, n_products: int = 0) -> Design:
        """Give the design of these columns."""
        facts = self.pooled, self.sizes, self.groups, self.classes
        return Design(X, self.y, covariates, n_indicators, n_products, *facts)

    def in_units(self, coefficients: Array, share: float) -> Array:
        """Make `coefficients` (..., q, size) predict their `share` of the response as given."""
        coefficients = coefficients * self.spread[:, None]
        coefficients[..., 0] += share * self.centre
        return coefficients


@attrs.frozen(eq=False)
class Problem:
    """The `columns` (n, size) of an expansion, with the response."""

    expansion: Expansion
    columns: Array
    target: Target

    @classmethod
    def of(cls, expansion: Expansion, features: Array, target: Target) -> "Problem":
        """Expand the features."""
        return cls(expansion, expansion.expand(features), target)

    @classmethod
    def learn(cls, encoder: Encoder, features: Array, target: Target, weights: Array) -> "Problem":
        """Learn the expansion from the features, and expand them."""
        return cls.of(Expansion.learn(encoder, features, weights[None])[0], features, target)

    def design(self) -> Design:
        """Give the design with no penalty."""
        encoder = self.expansion.encoder
        fixed, X = np.split(self.columns, [encoder.n_fixed], axis=1)
        return self.target.design(X, fixed, encoder.n_indicators, self.expansion.n_products)
