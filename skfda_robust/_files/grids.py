"""Put spectra whose grids differ slightly on one grid."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from skfda_robust._typing import Array
from skfda_robust.exceptions import TableError

# Grids from one measurement method differ only by drift and rounding. Each end may differ by
# `_DRIFT` of the range (or two steps), and the number of points by a factor of `_DENSER`. Larger
# differences are refused.
_DRIFT, _DENSER = 0.02, 1.5


def common_grid(names: Sequence[str], grids: Sequence[Array]) -> tuple[Array, list[str]]:
    """Give the most frequent grid, trimmed to the range that all grids cover.

    The names of the grids that differ from it are returned too.
    """
    frequency = Counter(x.tobytes() for x in grids)
    usual = max(range(len(grids)), key=lambda i: frequency[grids[i].tobytes()])
    grid, differing = grids[usual], []
    step, kept = np.ptp(grid) / (len(grid) - 1), np.ones(len(grid), dtype=bool)
    # On a grid of few points, two steps are much of the range, so allow a quarter at most.
    allowed = max(_DRIFT * np.ptp(grid), min(2 * step, np.ptp(grid) / 4))
    for name, x in zip(names, grids, strict=True):
        shift = max(abs(x.min() - grid.min()), abs(x.max() - grid.max()))
        if shift > allowed or not 1 / _DENSER <= len(x) / len(grid) <= _DENSER:
            raise TableError(
                f"{name} has {len(x)} points from {x.min():g} to {x.max():g}, where "
                f"{names[usual]} has {len(grid)} from {grid.min():g} to {grid.max():g}. It may be "
                "truncated, or from another method. Export it again, or read it by itself."
            )
        kept &= (grid >= x.min() - 1e-3 * step) & (grid <= x.max() + 1e-3 * step)
        if not np.array_equal(np.sort(x), np.sort(grid)):
            differing.append(name)
    return grid[kept], differing


def interpolation_note(grid: Array) -> str:
    """Give the warning for a spectrum that was interpolated to the common `grid`."""
    span = f"{len(grid)} points from {grid.min():g} to {grid.max():g}"
    return f"The grid differs slightly, and was interpolated to the common one, {span}."


def on_grid(x: Array, spectra: Array, grid: Array) -> Array:
    """Give `spectra` (n, len(x)) at the points of `grid`."""
    from scipy.interpolate import make_interp_spline

    order = np.argsort(x)
    x, spectra = x[order], spectra[:, order]
    if np.isin(grid, x).all():
        return spectra[:, np.searchsorted(x, grid)]
    if len(x) > 3 and np.isfinite(spectra).all():
        return np.asarray(make_interp_spline(x, spectra, axis=1)(grid))
    # A spline would spread a gap over the whole curve.
    return np.array([np.interp(grid, x, curve) for curve in spectra])
