"""The training data as arrays, and the designs drawn from them."""

from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.replicates import replicate_codes
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.expansion import Expansion
from skfda_robust._families.base import Family
from skfda_robust._inputs.samples import Samples
from skfda_robust._typing import Array


@attrs.frozen(eq=False, slots=False)
class Target:
    """The response of a `family`, standardised so that tolerances need no units.

    Attributes
    ----------
    observed : ndarray, shape (n, q)
        The response less `centre`, over `spread`. The model is fitted to it.
    y : ndarray, shape (n, q)
        The working response, from which priors and components learn. For least squares it is the
        same array.
    sizes : ndarray, shape (q,)
        The relative sizes at which PLS sees the columns.
    pooled : bool
        Whether the columns share one scale, as the points of a curve do.
    """

    family: Family
    observed: Array
    y: Array
    centre: Array
    spread: Array
    sizes: Array
    pooled: bool
    groups: Array

    @classmethod
    def of(cls, family: Family, samples: Samples, alike: bool) -> "Target":
        """Standardise each column. If `alike`, PLS sees them so, and not at their true sizes."""
        assert samples.groups is not None
        axis, (centre, spread) = (
            samples.response.axis,
            family.location_and_scale(samples.y.T, samples.weights),
        )
        if axis is not None:
            spread = np.full_like(spread, spread.mean())
        spread = np.where(spread > 0, spread, spread.max() or abs(centre).max() or 1)
        sizes = np.ones(len(spread)) if alike else spread
        sizes = sizes if axis is None else np.sqrt(np.gradient(axis.grid))
        observed, pooled = (samples.y - centre) / spread, axis is not None or family.pools_columns
        y = family.working_response(observed)
        return cls(family, observed, y, centre, spread, sizes / sizes.max(), pooled, samples.groups)

    @cached_property
    def replicates(self) -> Array:
        """A code (n,) that only the scans of one sample share."""
        return replicate_codes(self.groups, self.observed)

    @property
    def n_independent(self) -> int:
        """The number of samples, where replicates count once."""
        return int(self.replicates.max()) + 1

    @property
    def strata(self) -> list[Array]:
        """Masks (n,) of the classes, if there are any."""
        return self.family.strata(self.observed.T)

    def take(self, rows: Array | slice) -> "Target":
        """Select samples."""
        observed = self.observed[rows]
        y = observed if self.y is self.observed else self.y[rows]
        return attrs.evolve(self, observed=observed, y=y, groups=self.groups[rows])

    def design(self, X: Array, covariates: Array, n_indicators: int, n_products: int = 0) -> Design:
        """Give the design of these columns."""
        observed = None if self.y is self.observed else self.observed
        facts = self.pooled, self.sizes, self.groups, observed
        return Design(X, self.y, covariates, n_indicators, n_products, *facts)

    def standardised(self, predicted: Array) -> Array:
        """Turn predictions (n, q) in the user's units into standardised ones (q, n)."""
        return ((predicted - self.centre) / self.spread).T

    def unstandardised(self, predicted: Array) -> Array:
        """Undo `standardised`."""
        return self.centre + self.spread * predicted.T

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
