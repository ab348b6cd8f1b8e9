"""Steps that work on neighbouring points: derivatives, baselines and spikes."""

import functools
import math
from typing import Any, ClassVar, final

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from skfda_robust._memory import require_memory
from skfda_robust._specs.fields import number, tunable
from skfda_robust._specs.preprocessing import Preprocessing
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

# Each named window is this share of the points, and at least so many.
_WINDOWS = {"narrow": (1 / 100, 5), "medium": (1 / 50, 7), "wide": (1 / 25, 11)}
DERIVATIVES = "smoothed", "first derivative", "second derivative"
# A baseline is a cubic spline with so many knots, and settles within so many reweightings.
_KNOTS, _REWEIGHTINGS = 40, 100
# A taper takes this share of the points at either end, if there are so many.
_TAPERED, _FEWEST_TO_TAPER = 0.06, 50
# The points beside a peak are its flanks if they reach this share of its height.
_FLANK = 0.15


@final
@attrs.frozen(repr=False)
class Derivative(Preprocessing):
    """A Savitzky–Golay derivative, per unit of the axis: that of a polynomial fitted in a window.

    Near an end, the window stays within the curve.

    Parameters
    ----------
    order : int, several, or "auto"
        0 smooths. ``"auto"`` tries 0, 1 and 2.
    window : float, {"narrow", "medium", "wide"}, several, or "auto"
        The width in the units of the axis; for a bare array, a number of columns. The names stand
        for 1%, 2% and 4% of the points, and at least 5, 7 and 11. ``"auto"`` tries all three.
    degree : int
        Of the polynomial. It is raised to `order` where that is higher.

    Examples
    --------
    >>> import xarray as xr
    >>> t = np.array([0.0, 1, 3, 4, 7])
    >>> Derivative(1, window=8)(xr.DataArray(t**2, {"t": t})).values.round(9) + 0
    array([ 0.,  2.,  6.,  8., 14.])
    """

    linear: ClassVar[bool] = True
    by_stretch: ClassVar[bool] = True
    order: Any = tunable(1, int, at_least=0, auto=(0, 1, 2))
    window: Any = tunable("medium", float, auto=tuple(_WINDOWS), names=tuple(_WINDOWS))
    degree: int = number(2)

    def apply(self, values: Array, grid: Array, **learnt: Any) -> Array:
        """Filter each curve."""
        # Without its level, a flat curve has a derivative of exactly zero.
        level = values[:, :1] * bool(self.order)
        return np.ascontiguousarray((values - level) @ _filter(self, grid.tobytes()).T)

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Any) -> Array:
        """Apply the transpose of the filter."""
        return weights @ _filter(self, grid.tobytes())

    @property
    def _differentiates(self) -> bool:
        return bool(self.order)

    @property
    def _title(self) -> str:
        if self.order >= len(DERIVATIVES):
            return repr(self)
        named = isinstance(self.window, str)
        window = f"{self.window} window" if named else f"window {self.window:g}"
        return f"{DERIVATIVES[self.order]} ({window})"

    def _width(self, grid: Array) -> float:
        step = float(np.median(np.diff(grid)))
        if isinstance(self.window, str):
            share, fewest = _WINDOWS[self.window]
            return 2 * step * (max(int(share * len(grid)), fewest) // 2)
        bare = grid[0] >= 0 and grid[-1] <= 1 and self.window >= 3 and self.window % 1 == 0
        return float(self.window * step if bare else self.window)


@functools.lru_cache(maxsize=16)
def _filter(spec: Derivative, points: bytes) -> sparse.csr_array:
    """Give the matrix whose row i holds the weights that make the result at point i."""
    grid, degree = np.frombuffer(points), max(spec.degree, spec.order)
    if len(grid) <= degree:
        raise DataError(
            f"{spec!r} needs {degree + 1} points, and the stretch from {grid[0]:g} to "
            f"{grid[-1]:g} has {len(grid)}. Widen it, or leave it out with ranges=."
        )
    half, step = spec._width(grid) / 2, np.median(np.diff(grid))
    if 2 * half < 0.999 * degree * step:
        raise SpecError(
            f"The window of {spec!r} is in the units of the axis, and holds too few points at a "
            f"step of {step:g}. Make it at least {(degree + degree % 2) * step:g}."
        )
    reach = half + 0.01 * step
    inner = (
        grid[np.searchsorted(grid, grid[0] + reach) - 1],
        grid[np.searchsorted(grid, grid[-1] - reach)],
    )
    centres = np.clip(grid, *inner) if inner[0] <= inner[1] else np.full(len(grid), grid.mean())
    first, stop = (np.searchsorted(grid, centres + sign * reach) for sign in (-1, 1))
    # Where points are sparse, the window grows to hold enough of them.
    first = np.clip(
        np.minimum(first, np.arange(len(grid)) - (degree + 1) // 2), 0, len(grid) - degree - 1
    )
    stop = np.clip(np.maximum(stop, np.arange(len(grid)) + 1), first + degree + 1, len(grid))
    require_memory(
        4 * (degree + 2) * len(grid) * (stop - first).max(),
        f"{spec!r} on {len(grid):,} points",
        "Average neighbouring points first, or give a narrower window.",
    )
    columns = first[:, None] + np.arange((stop - first).max())
    inside, columns = columns < stop[:, None], np.minimum(columns, stop[:, None] - 1)
    offsets = grid[columns] - grid[:, None]
    unit = abs(offsets).max(axis=1, keepdims=True)
    powers = np.polynomial.polynomial.polyvander(offsets / unit, degree) * inside[..., None]
    weights = np.linalg.solve(powers.mT @ powers, powers.mT)[:, spec.order]
    weights *= math.factorial(spec.order) / unit**spec.order
    places = np.nonzero(inside)[0], columns[inside]
    return sparse.csr_array((weights[inside], places), (len(grid), len(grid)))


def taper(size: int) -> Array:
    """Give a Tukey window: 1, but for a smooth fall to 0 at either end."""
    u = (np.arange(size) + 0.5) / size
    rise = np.minimum(np.minimum(u, 1 - u) / _TAPERED, 1)
    return np.sin(np.pi / 2 * rise) ** 2 if size >= _FEWEST_TO_TAPER else np.ones(size)


@final
@attrs.frozen(repr=False)
class Taper(Preprocessing):
    """Fade a derivative out at the ends, where any weight on it would be a spike in β̂."""

    _title: ClassVar[str] = ""
    linear: ClassVar[bool] = True
    by_stretch: ClassVar[bool] = True

    def apply(self, values: Array, grid: Array, **learnt: Any) -> Array:
        """Multiply by the window."""
        return values * taper(len(grid))

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Any) -> Array:
        """Do the same to the weights."""
        return self.apply(weights, grid)


@final
@attrs.frozen(repr=False)
class Baseline(Preprocessing):
    """Subtract a smooth baseline under the peaks, found by asymmetric least squares.

    Parameters
    ----------
    stiffness : float, several, or "auto"
        The penalty on the bends of the baseline, a spline with 40 even knots. Its effect does not
        depend on the units or the step of the axis. ``"auto"`` tries 0.01, 1 and 100.
    asymmetry : float
        The weight, below 1, of the points above the baseline.
    """

    by_stretch: ClassVar[bool] = True
    stiffness: Any = tunable(1.0, float, auto=(0.01, 1.0, 100.0))
    asymmetry: float = number(0.01)

    def __attrs_post_init__(self) -> None:
        if self.asymmetry >= 1:
            raise SpecError(f"Baseline's asymmetry must be below 1; got {self.asymmetry}.")

    def apply(self, values: Array, grid: Array, **learnt: Any) -> Array:
        """Subtract each curve's baseline."""
        fit = self._fitter(grid)
        return np.array([row - fit(row)[0] if np.isfinite(row).all() else row for row in values])

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Any) -> Array:
        """Apply the transpose: once the points above it are known, the baseline is linear."""
        fit = self._fitter(grid)
        own = fit(curve)[1]["weights"]
        return weights - [own * fit(row / own, weights=own, max_iter=0)[0] for row in weights]

    def _fitter(self, grid: Array) -> Any:
        from pybaselines import Baseline as Fitter

        if len(grid) < 4:
            raise DataError(
                f"{self!r} needs 4 points, and the stretch from {grid[0]:g} to {grid[-1]:g} has "
                f"{len(grid)}. Widen it, or leave it out with ranges=."
            )
        return functools.partial(
            Fitter(grid, check_finite=False, assume_sorted=True).pspline_asls,
            lam=self.stiffness * len(grid) / _KNOTS,
            p=self.asymmetry,
            num_knots=_KNOTS,
            max_iter=_REWEIGHTINGS,
            tol=1e-9,
        )


@final
@attrs.frozen(repr=False)
class Despike(Preprocessing):
    """Replace spikes, such as cosmic rays, by a straight line between their neighbours.

    Parameters
    ----------
    threshold : float, several, or "auto"
        A point is a spike if it is this many usual steps from the running median. The usual step
        is the median one nearby, so the flanks of a true peak protect its top. ``"auto"`` tries 4,
        8 and 16.
    width : int
        The most points that a spike covers. A peak that covers more, with its flanks, is a band.
    """

    by_stretch: ClassVar[bool] = True
    threshold: Any = tunable(8.0, float, auto=(4.0, 8.0, 16.0))
    width: int = number(3)

    def apply(self, values: Array, grid: Array, **learnt: Any) -> Array:
        """Mend each curve."""
        spikes, values = self._spikes(values), values.copy()
        for row, bad in zip(values, spikes, strict=True):
            if bad.any():
                row[bad] = np.interp(grid[bad], grid[~bad], row[~bad])
        return values

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Any) -> Array:
        """Pass the weight of each spike on to its neighbours."""
        (bad,) = self._spikes(curve[None])
        good, result = np.flatnonzero(~bad), weights * ~bad
        for point in np.flatnonzero(bad):
            left, fraction = divmod(np.interp(grid[point], grid[good], np.arange(len(good))), 1)
            result[:, good[int(left)]] += (1 - fraction) * weights[:, point]
            result[:, good[min(int(left) + 1, len(good) - 1)]] += fraction * weights[:, point]
        return result

    def _spikes(self, values: Array) -> Array:
        from scipy.ndimage import median_filter

        if values.shape[1] <= 2 * self.width:
            return np.zeros(values.shape, dtype=bool)
        steps = abs(np.diff(values, axis=1, prepend=values[:, 1:2]))
        nearby = median_filter(steps, (1, 4 * self.width + 3), mode="mirror")
        # Counts can be so coarse that most steps are zero.
        floor = np.quantile(steps, 0.75, axis=1, keepdims=True) / 2
        excess = abs(values - median_filter(values, (1, 2 * self.width + 1), mode="mirror"))
        spikes = excess > self.threshold * np.maximum(nearby, floor)
        if spikes.any():
            heights = values - median_filter(values, (1, 4 * self.width + 3), mode="mirror")
            padded = np.pad(heights, [(0, 0), (self.width, self.width)])
            around = sliding_window_view(padded, 2 * self.width + 1, axis=1)[spikes]
            around = around * np.sign(heights[spikes])[:, None]
            raised = around > _FLANK * around.max(axis=1, keepdims=True)
            spikes[spikes] = raised.sum(axis=1) <= self.width
        return spikes
