"""Learn from the marginal likelihood how much each set of columns matters.

Each set has a prior variance for its coefficients. MacKay's update multiplies it by the ratio of
what the set's coefficients come to, to what they would if it held nothing but noise.
"""

from collections.abc import Sequence
from functools import lru_cache

import attrs
import numpy as np
from scipy.linalg import lapack

from skfda_robust._core.linalg import N_LEADING
from skfda_robust._core.ridge import Moments
from skfda_robust._core.statistics import TINY
from skfda_robust._typing import Array

# No update changes a variance by more than this factor, and none takes the signal beyond so many
# times the noise, where the Cholesky factor would fail.
_LARGEST_STEP, _MOST_SIGNAL = 10.0, 1e12


@attrs.frozen(eq=False)
class Window:
    """Some `columns`, each with the share (len,) of its variance that the window governs."""

    columns: slice
    shares: Array | float = 1.0


@lru_cache(maxsize=64)
def overlapping(first: int, size: int, count: int) -> tuple[Window, ...]:
    """Cover `size` columns with up to `count` smooth windows whose shares add up to one."""
    count = min(count, size // 2)
    if count < 2:
        return (Window(slice(first, first + size)),)
    position = np.linspace(0, count - 1, size)
    starts, stops = (np.searchsorted(position, np.arange(count) + d) for d in (-1, 1))
    return tuple(
        Window(
            slice(first + start, first + stop),
            np.cos((position[start:stop] - centre) * np.pi / 2) ** 2,
        )
        for centre, (start, stop) in enumerate(zip(starts.tolist(), stops.tolist(), strict=True))
    )


def weigh_windows(moments: Moments, windows: Sequence[Window], stops: Sequence[int]) -> list[Array]:
    """Give the gains (p,) after each of the ascending numbers of updates in `stops`."""
    likelihood = _Likelihood.of(moments, windows)
    variances, gains = likelihood.start, []
    for n_steps in np.diff([0, *stops]):
        variances = likelihood.climb(variances, n_steps)
        gains.append(likelihood.gains(variances))
    return gains


@attrs.frozen(eq=False)
class _Grams:
    """The lower triangles (J, r(r + 1)/2) of each window's Gram matrix of some rows."""

    packed: Array
    size: int
    places: Array
    doubled: Array

    @classmethod
    def of(cls, rows: Array, windows: Sequence[Window]) -> "_Grams":
        lower, upper = np.tril_indices(len(rows))
        places, packed = lower * len(rows) + upper, np.empty((len(windows), len(lower)))
        for out, window in zip(packed, windows, strict=True):
            part = rows[:, window.columns] * np.sqrt(window.shares)
            (part @ part.T).take(places, out=out)
        return cls(packed, len(rows), places, np.where(lower == upper, 1.0, 2.0))

    def factor(self, variances: Array) -> Array:
        """Give the upper Cholesky factor of the covariance of the response, noise included."""
        covariance = np.zeros(self.size**2)
        covariance[self.places] = variances @ self.packed
        covariance[:: self.size + 1] += 1
        return np.asarray(lapack.dpotrf(covariance.reshape(self.size, -1).T, overwrite_a=True)[0])

    def traces(self, matrix: Array) -> Array:
        """Give the trace (J,) of each Gram matrix times a symmetric one, read from below."""
        return self.packed @ (matrix.take(self.places) * self.doubled)


@attrs.frozen(eq=False)
class _Likelihood:
    """The likelihood as a function of each window's variance, in units of the noise's."""

    moments: Moments
    windows: Sequence[Window]
    rows: _Grams
    scatter: _Grams | None
    sizes: Array
    start: Array

    @classmethod
    def of(cls, moments: Moments, windows: Sequence[Window]) -> "_Likelihood":
        moments = moments.leading(N_LEADING)
        start = np.full(len(windows), 1 / moments.shared_ridge)
        rows = _Grams.of(moments.X, windows)
        scatter = _Grams.of(moments.scatter, windows) if len(moments.scatter) else None
        sizes = rows.traces(np.eye(rows.size))
        return cls(moments, windows, rows, scatter, sizes, _capped(start, sizes))

    def climb(self, variances: Array, n_steps: int) -> Array:
        """Take some of MacKay's steps."""
        n, q = self.moments.n_free, self.moments.y.shape[1]
        for _ in range(n_steps):
            factor = self.rows.factor(variances)
            residuals, misfit = self._fit(factor)
            residuals = residuals * np.sqrt(n / q / misfit)
            found = self.rows.traces(residuals @ residuals.T)
            expected = self.rows.traces(lapack.dpotri(factor, overwrite_c=True)[0].T)
            if self.scatter:
                expected -= self.scatter.traces(lapack.dpotri(self.scatter.factor(variances))[0].T)
            noise = max(n - variances @ found, 1e-3) / max(n - variances @ expected, 1e-3)
            ratio = np.maximum(found, 0) / np.maximum(expected, TINY) / noise
            step = np.clip(ratio, 1 / _LARGEST_STEP, _LARGEST_STEP)
            variances = _capped(variances * step, self.sizes)
        return variances

    def gains(self, variances: Array) -> Array:
        """Give each column's prior standard deviation, scaled to keep the total variance."""
        spread = np.zeros(self.moments.X.shape[1])
        for window, variance in zip(self.windows, variances, strict=True):
            spread[window.columns] += variance * window.shares
        return np.sqrt(spread * self.sizes.sum() / max(variances @ self.sizes, TINY))

    def _fit(self, factor: Array) -> tuple[Array, Array]:
        y = self.moments.y
        residuals = lapack.dpotrs(factor, y)[0]
        misfit = (y * residuals).sum(axis=0) + self.moments.unexplained
        return residuals, self.moments.misfit(misfit)


def _capped(variances: Array, sizes: Array) -> Array:
    return variances / max(variances @ sizes / _MOST_SIGNAL, 1)
