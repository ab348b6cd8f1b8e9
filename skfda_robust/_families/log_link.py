"""Counts and positive amounts, whose mean is the exponential of the prediction."""

from abc import abstractmethod

import attrs
import numpy as np
from scipy.special import xlogy

from skfda_robust._core import newton
from skfda_robust._core.design import Design
from skfda_robust._core.residuals import EXACT
from skfda_robust._core.statistics import quantile
from skfda_robust._families.base import Family
from skfda_robust._typing import Array

# Predictions are capped here, so that a mean and its square stay finite.
_LARGEST_LOG = 150.0
# The ratios of extra variance to Poisson variance, at the median count, that are tried.
_OVERDISPERSIONS = np.array([0, 0.3, 1, 3, 30])


@attrs.frozen
class LogLink(Family):
    """A response that is not negative, with the logarithm as its link."""

    has_identity_link = False

    def location_and_scale(self, y: Array, weights: Array) -> tuple[Array, Array]:
        """Leave the response in its own units."""
        return np.zeros(len(y)), np.ones(len(y))

    def mean(self, eta: Array) -> Array:
        """Take the exponential."""
        return np.exp(np.clip(eta, -_LARGEST_LOG, _LARGEST_LOG))

    @abstractmethod
    def deviances(self, y: Array, eta: Array) -> Array:
        """Give the unit deviance of each value."""

    @abstractmethod
    def derivatives(self, y: Array, eta: Array) -> newton.Derivatives:
        """Give those of half the deviance."""

    @abstractmethod
    def information(self, y: Array, eta: Array) -> Array:
        """Give the Fisher information (n,) of each sample."""

    def deviance_residuals(self, y: Array, eta: Array) -> Array:
        """Give the signed roots of the deviances."""
        return np.sign(y - self.mean(eta)) * np.sqrt(np.maximum(self.deviances(y, eta), 0))

    def figures(self, y: Array, eta: Array) -> dict[str, Array]:
        """Give the deviance."""
        return {"deviance": self.deviances(y, eta)[0]}

    def objective(self, y: Array, eta: Array) -> Array:
        """Give half the deviance (..., n)."""
        return self.deviances(y, eta).sum(axis=-2) / 2

    def _floor(self, design: Design, errors: Array, weights: Array) -> Array:
        return self.least_scale(design.observed.T, weights)


@attrs.frozen
class Counts(LogLink):
    """Counts, whose variance is their mean or more."""

    def working_response(self, y: Array) -> Array:
        """Give log(y + 1/2), which exists for a count of zero."""
        return np.log(y + 0.5)

    def deviances(self, y: Array, eta: Array) -> Array:
        """Give 2 (y log(y / μ) − y + μ)."""
        mean = self.mean(eta)
        return 2 * (xlogy(y, y / mean) - y + mean)

    def derivatives(self, y: Array, eta: Array) -> newton.Derivatives:
        """Give μ − y, and μ."""
        return newton.Derivatives.separable(self.mean(eta) - y, self.mean(eta))

    def information(self, y: Array, eta: Array) -> Array:
        """Give the Fisher information (n,) of each sample."""
        return self.mean(eta[0])

    def residuals(self, y: Array, eta: Array) -> Array:
        """Give the difference of Anscombe's transforms 2 √(y + 3/8), which have unit variance."""
        return 2 * (np.sqrt(y + 3 / 8) - np.sqrt(self.mean(eta) + 3 / 8))

    def response_at(self, eta: Array, residuals: Array) -> Array:
        """Undo `residuals`, down to a count of zero."""
        root = np.maximum(np.sqrt(self.mean(eta) + 3 / 8) + residuals / 2, 0)
        return np.maximum(root**2 - 3 / 8, 0)

    def residual_slope(self, eta: Array) -> Array:
        """Give μ / √(μ + 3/8)."""
        return self.mean(eta) / np.sqrt(self.mean(eta) + 3 / 8)

    def least_scale(self, y: Array, weights: Array) -> Array:
        """Give the scale of Poisson counts: 1, or less if most of them are zero."""
        return np.sqrt(np.clip(2 * y @ weights / weights.sum(), 0.25, 1))

    def _spreads(self, design: Design, eta: Array, errors: Array, weights: Array) -> Array:
        """Give √(1 + α μ), as for a negative binomial, with the α that fits the errors best."""
        mean = self.mean(eta[0])
        spreads = np.sqrt(1 + np.outer(_OVERDISPERSIONS, mean / quantile(mean, weights)))
        spreads /= np.exp(np.log(spreads) @ weights / weights.sum())[:, None]
        return spreads[quantile(abs(errors) / spreads, weights, 0.75).argmin()]


@attrs.frozen
class Amounts(LogLink):
    """Positive amounts, whose standard deviation is proportional to their mean."""

    def working_response(self, y: Array) -> Array:
        """Give log y."""
        return np.log(y)

    def deviances(self, y: Array, eta: Array) -> Array:
        """Give 2 (y / μ − 1 − log(y / μ))."""
        ratio = y / self.mean(eta)
        return 2 * (ratio - 1 - np.log(ratio))

    def derivatives(self, y: Array, eta: Array) -> newton.Derivatives:
        """Give 1 − y / μ, and y / μ."""
        ratio = y / self.mean(eta)
        return newton.Derivatives.separable(1 - ratio, ratio)

    def information(self, y: Array, eta: Array) -> Array:
        """Give the Fisher information (n,), which is the same for all samples."""
        return np.ones(y.shape[1])

    def residuals(self, y: Array, eta: Array) -> Array:
        """Give 3 ((y / μ)^(1/3) − 1), which Wilson and Hilferty showed to be nearly normal."""
        return 3 * (np.cbrt(y / self.mean(eta)) - 1)

    def response_at(self, eta: Array, residuals: Array) -> Array:
        """Undo `residuals`, down to a thousandth of the mean."""
        return self.mean(eta) * np.maximum(1 + residuals / 3, 0.1) ** 3

    def least_scale(self, y: Array, weights: Array) -> Array:
        """Allow an exact fit."""
        return np.full(len(y), EXACT)

    def _spreads(self, design: Design, eta: Array, errors: Array, weights: Array) -> Array:
        return np.ones(eta.shape[1])
