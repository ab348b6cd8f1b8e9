"""Steps that work on neighbouring points: derivatives, baselines and spikes."""

import functools
import math
from collections.abc import Iterable
from typing import Any, ClassVar, Literal, TypeAlias, cast, final

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from skfda_robust._memory import require_memory
from skfda_robust._specs.fields import number, tunable
from skfda_robust._specs.preprocessing import Preprocessing
from skfda_robust._typing import Array, Integers, Numbers
from skfda_robust.exceptions import DataError, SpecError

# Each named window is this share of the points, and has at least this many.
_WINDOWS = {"narrow": (1 / 100, 5), "medium": (1 / 50, 7), "wide": (1 / 25, 11)}
_Window: TypeAlias = float | Literal["narrow", "medium", "wide"]
DERIVATIVES = "smoothed", "first derivative", "second derivative"
# The number of knots of the baseline's cubic spline, and the largest number of reweightings.
_KNOTS, _REWEIGHTINGS = 40, 100
# A taper takes this share of the points at either end. Shorter curves are not tapered.
_TAPERED, _FEWEST_TO_TAPER = 0.06, 50
# The points beside a peak are its flanks if they reach this share of its height.
_FLANK = 0.15


@final
@attrs.frozen(repr=False)
class Derivative(Preprocessing):
    """A Savitzky–Golay derivative, per unit of the axis.

    At each point, a polynomial is fitted to the values in a window by least squares, and is
    differentiated. The points need not be evenly spaced. Near an end, the window is shifted so that
    it stays within the curve.

    Parameters
    ----------
    order : int, several, or "auto", default=1
        The order of the derivative; 0 only smooths. ``"auto"`` tries 0, 1 and 2.
    window : float, {"narrow", "medium", "wide"}, several, or "auto", default="medium"
        The width in the units of the axis; for an array without an axis, a number of columns. The
        names stand for 1%, 2% and 4% of the points, and at least 5, 7 and 11 points. ``"auto"``
        tries all three.
    degree : int, default=2
        The degree of the polynomial. It is raised to `order` where that is higher.

    See Also
    --------
    Baseline : Remove a baseline, and keep the shape of the peaks.

    References
    ----------
    Savitzky, A. and Golay, M. J. E. (1964). Smoothing and differentiation of data by simplified
    least squares procedures. *Analytical Chemistry* 36, 1627–1639.

    Examples
    --------
    >>> import xarray as xr
    >>> t = np.array([0.0, 1, 3, 4, 7])
    >>> Derivative(1, window=8)(xr.DataArray(t**2, {"t": t})).values.round(9) + 0
    array([ 0.,  2.,  6.,  8., 14.])
    """

    linear: ClassVar[bool] = True
    by_stretch: ClassVar[bool] = True
    order: Integers = tunable(1, int, at_least=0, auto=(0, 1, 2))
    window: _Window | Iterable[_Window] | Literal["auto"] = tunable(
        "medium", float, auto=tuple(_WINDOWS), names=tuple(_WINDOWS)
    )
    degree: int = number(2)

    def apply(self, values: Array, grid: Array, **learnt: Array) -> Array:
        """Filter each curve. See `Preprocessing.apply`."""
        # Subtracting the first value makes the derivative of a flat curve exactly zero.
        level = values[:, :1] * bool(self.order)
        return np.ascontiguousarray((values - level) @ _filter(self, grid.tobytes()).T)

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Array) -> Array:
        """Apply the transpose of the filter. See `Preprocessing.pull_back`."""
        return weights @ _filter(self, grid.tobytes())

    @property
    def _order(self) -> int:
        """The order, once the fit has chosen among any candidates."""
        return cast(int, self.order)

    @property
    def _differentiates(self) -> bool:
        return bool(self.order)

    @property
    def _title(self) -> str:
        if self._order >= len(DERIVATIVES):
            return repr(self)
        named = isinstance(self.window, str)
        window = f"{self.window} window" if named else f"window {self.window:g}"
        return f"{DERIVATIVES[self._order]} ({window})"

    def _width(self, grid: Array) -> float:
        step = float(np.median(np.diff(grid)))
        if isinstance(self.window, str):
            share, fewest = _WINDOWS[self.window]
            return 2 * step * (max(int(share * len(grid)), fewest) // 2)
        window = cast(float, self.window)
        bare = grid[0] >= 0 and grid[-1] <= 1 and window >= 3 and window % 1 == 0
        return float(window * step if bare else window)


@functools.lru_cache(maxsize=16)
def _filter(spec: Derivative, points: bytes) -> sparse.csr_array:
    """Give the matrix whose row i holds the weights that make the result at point i."""
    grid, degree = np.frombuffer(points), max(spec.degree, spec._order)
    if len(grid) <= degree:
        raise DataError(
            f"{spec!r} needs {degree + 1} points, and the range from {grid[0]:g} to "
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
    weights = np.linalg.solve(powers.mT @ powers, powers.mT)[:, spec._order]
    weights *= math.factorial(spec._order) / unit**spec._order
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
    """Taper a derivative to 0 at the ends, where any weight on it would be a spike in β̂."""

    _title: ClassVar[str] = ""
    linear: ClassVar[bool] = True
    by_stretch: ClassVar[bool] = True

    def apply(self, values: Array, grid: Array, **learnt: Array) -> Array:
        """Multiply by the window."""
        return values * taper(len(grid))

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Array) -> Array:
        """Do the same to the weights."""
        return self.apply(weights, grid)


@final
@attrs.frozen(repr=False)
class Baseline(Preprocessing):
    r"""Subtract a smooth baseline under the peaks, found by asymmetric least squares.

    The baseline :math:`z` is a cubic spline with 40 evenly spaced knots. It minimises
    :math:`\sum_j v_j (x_j - z_j)^2` plus a roughness penalty. The weight :math:`v_j` is `asymmetry`
    for a point above the baseline, and 1 − `asymmetry` for a point below it.

    Parameters
    ----------
    stiffness : float, several, or "auto", default=1.0
        The size of the roughness penalty. Its effect does not depend on the units or the step of
        the axis. ``"auto"`` tries 0.01, 1 and 100.
    asymmetry : float, default=0.01
        The weight, between 0 and 1, of the points above the baseline.

    See Also
    --------
    Derivative, EMSC : Other ways to remove a baseline.

    References
    ----------
    Eilers, P. H. C. and Boelens, H. F. M. (2005). *Baseline Correction with Asymmetric Least
    Squares Smoothing*. Report, Leiden University Medical Centre.

    Examples
    --------
    >>> t = np.linspace(0, 1, 201)
    >>> peak = np.exp(-(((t - 0.5) / 0.01) ** 2))
    >>> np.allclose(Baseline()((peak + 2 + t)[None]), peak, atol=0.05)
    True
    """

    by_stretch: ClassVar[bool] = True
    stiffness: Numbers = tunable(1.0, float, auto=(0.01, 1.0, 100.0))
    asymmetry: float = number(0.01)

    def __attrs_post_init__(self) -> None:
        if self.asymmetry >= 1:
            raise SpecError(f"Baseline's asymmetry must be below 1; got {self.asymmetry}.")

    def apply(self, values: Array, grid: Array, **learnt: Array) -> Array:
        """Subtract each curve's baseline. See `Preprocessing.apply`."""
        fit = self._fitter(grid)
        return np.array([row - fit(row)[0] if np.isfinite(row).all() else row for row in values])

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Array) -> Array:
        """Give the equivalent weights on the raw curve. See `Preprocessing.pull_back`.

        The baseline is linear in the curve as long as the same points lie above it.
        """
        fit = self._fitter(grid)
        own = fit(curve)[1]["weights"]
        return weights - [own * fit(row / own, weights=own, max_iter=0)[0] for row in weights]

    def _fitter(self, grid: Array) -> Any:
        from pybaselines import Baseline as Fitter

        if len(grid) < 4:
            raise DataError(
                f"{self!r} needs 4 points, and the range from {grid[0]:g} to {grid[-1]:g} has "
                f"{len(grid)}. Widen it, or leave it out with ranges=."
            )
        return functools.partial(
            Fitter(grid, check_finite=False, assume_sorted=True).pspline_asls,
            lam=cast(float, self.stiffness) * len(grid) / _KNOTS,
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
    threshold : float, several, or "auto", default=8.0
        A point is a spike if it differs from the running median by more than this multiple of the
        median difference between neighbouring points nearby. Those differences are large on the
        flanks of a true peak, so its top is kept. ``"auto"`` tries 4, 8 and 16.
    width : int, default=3
        The largest number of points in a spike. A peak that is wider, with its flanks, is kept.

    See Also
    --------
    Derivative : With ``order=0``, it smooths noise at all points.

    Examples
    --------
    >>> curve = np.arange(20.0)
    >>> curve[10] = 500
    >>> Despike()(curve[None])[0, 9:12]
    array([ 9., 10., 11.])
    """

    by_stretch: ClassVar[bool] = True
    threshold: Numbers = tunable(8.0, float, auto=(4.0, 8.0, 16.0))
    width: int = number(3)

    def apply(self, values: Array, grid: Array, **learnt: Array) -> Array:
        """Interpolate across the spikes of each curve. See `Preprocessing.apply`."""
        spikes, values = self._spikes(values), values.copy()
        for row, bad in zip(values, spikes, strict=True):
            if bad.any():
                row[bad] = np.interp(grid[bad], grid[~bad], row[~bad])
        return values

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Array) -> Array:
        """Move the weight of each spike to its neighbours. See `Preprocessing.pull_back`."""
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
        # With integer data most differences can be zero, so their scale gets a lower bound.
        floor = np.quantile(steps, 0.75, axis=1, keepdims=True) / 2
        excess = abs(values - median_filter(values, (1, 2 * self.width + 1), mode="mirror"))
        spikes = excess > cast(float, self.threshold) * np.maximum(nearby, floor)
        if spikes.any():
            heights = values - median_filter(values, (1, 4 * self.width + 3), mode="mirror")
            padded = np.pad(heights, [(0, 0), (self.width, self.width)])
            around = sliding_window_view(padded, 2 * self.width + 1, axis=1)[spikes]
            around = around * np.sign(heights[spikes])[:, None]
            raised = around > _FLANK * around.max(axis=1, keepdims=True)
            spikes[spikes] = raised.sum(axis=1) <= self.width
        return spikes
