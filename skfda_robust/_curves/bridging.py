"""Interpolate across gaps by the conditional expectation of a first-order autoregression."""

import attrs
import numpy as np

from skfda_robust._typing import Array

# With this correlation between neighbouring points, a gap is bridged by a straight line.
STRAIGHT = 1 - 1e-7


@attrs.frozen(eq=False)
class Bridge:
    """The linear map that fills the `missing` points (n, p) of each row from its other points.

    A point is filled from two `neighbours` (2, n, p), the nearest measured point on either side,
    with these `factors` (2, n, p).
    """

    missing: Array
    correlation: float
    neighbours: Array
    factors: Array

    @classmethod
    def over(cls, missing: Array, correlation: float) -> "Bridge":
        """Make the map for a process of mean zero, with this `correlation` between neighbours."""
        size = missing.shape[1]
        places = np.arange(size)
        before = np.maximum.accumulate(np.where(missing, -1, places), axis=1)
        after = np.minimum.accumulate(np.where(missing, size, places)[:, ::-1], axis=1)[:, ::-1]
        a = correlation ** np.maximum(places - before, 1) * (before >= 0)
        b = correlation ** np.maximum(after - places, 1) * (after < size)
        factors = np.array([a * (1 - b**2), b * (1 - a**2)]) / (1 - (a * b) ** 2)
        return cls(missing, correlation, np.array([before, after]) % size, factors)

    def error_weights(self, weights: Array) -> Array:
        """Give v (n, q, p) such that filling the gaps of x lowers `weights` (q, p) @ x by v @ x."""
        rows, points = np.nonzero(self.missing)
        found = self.missing[..., None] * weights.T
        for neighbours, factors in zip(self.neighbours, self.factors, strict=True):
            passed_on = factors[rows, points, None] * weights.T[points]
            np.subtract.at(found, (rows, neighbours[rows, points]), passed_on)
        return found.mT

    def variance(self, weights: Array) -> Array:
        """Give the variance (...) of `weights` (..., p) @ x, for a process of unit variance."""
        from scipy.signal import lfilter  # It is slow to import.

        accumulated = lfilter([1], [1, -self.correlation], weights)
        return np.maximum(np.vecdot(weights, 2 * accumulated - weights), 0)


def bridged(values: Array, correlation: float) -> Array:
    """Fill the NaN in each row of `values` (n, p)."""
    bridge, known = Bridge.over(np.isnan(values), correlation), np.nan_to_num(values)
    expected = (np.take_along_axis(known[None], bridge.neighbours, 2) * bridge.factors).sum(axis=0)
    return np.where(bridge.missing, expected, values)
