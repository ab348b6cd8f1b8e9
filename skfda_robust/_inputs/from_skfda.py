"""Read scikit-fda objects without importing scikit-fda, which is slow to import."""

import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from skfda_robust._inputs.table import UNNAMED, Curves, Table, listed, warn
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

# If each curve was measured at different points, the common grid has at least this many points.
_FEWEST_POINTS = 64
# Measurements at most this many steps of the grid apart are joined by interpolation. Longer gaps
# are filled later, from the model of the curves.
_JOINED = 6


def is_fdata(data: object) -> bool:
    """Say whether `data` is an ``FData``, which it cannot be before scikit-fda is imported."""
    module = sys.modules.get("skfda.representation")
    return module is not None and isinstance(data, module.FData)


def read_fdata(data: Any, name: str, fitted: Mapping[str, Array] | None = None) -> Table:
    """Make a predictor of each coordinate of the codomain.

    Irregular curves go straight onto their grid in `fitted`, so that none affects another.
    """
    if data.dim_domain != 1:
        raise DataError(
            f"{name!r} has a domain of {data.dim_domain} dimensions, and curves have one. "
            "Pass a dict with one FDataGrid per slice."
        )
    title = re.fullmatch(r"(.*?)\s*(?:[(\[](.*)[)\]])?", data.argument_names[0] or "axis", re.S)
    axis, unit = title.groups("") if title else ("axis", "")
    names, facts = list(data.coordinate_names), dict[str, Any]()
    if len(names) == 1:
        facts["aliases"] = (UNNAMED, names[0]) if name == UNNAMED and names[0] else ()
        names = [name]
    elif None in names or len(set(names)) < len(names):
        names = [f"{name}{i}" for i in range(len(names))]
    fitted = fitted or {}
    known = next(iter(fitted.values())) if len(fitted) == 1 else fitted.get(names[0])
    grid, values = _tabulate(data, known)
    low, high = map(float, data.domain_range[0])
    if len(grid) and np.isfinite([low, high]).all() and (low < grid[0] or high > grid[-1]):
        facts["domain"] = min(low, float(grid[0])), max(high, float(grid[-1]))
    labelled = len(values) > 0 and None not in data.sample_names
    labels = pd.Index(data.sample_names) if labelled else pd.RangeIndex(len(values))
    if known is not None and hasattr(data, "start_indices"):
        _warn_of_points_outside(name, data, known, labels)
    return Table(
        labels,
        labelled,
        {
            key: Curves.of(key, values[..., i], grid, axis, unit, **facts)
            for i, key in enumerate(names)
        },
    )


def _warn_of_points_outside(name: str, data: Any, grid: Array, labels: pd.Index) -> None:
    """Name the irregular curves that were measured outside the fitted `grid`."""
    lost = ~_is_within(data.points[:, 0], grid) & ~np.isnan(data.values).any(axis=1)
    if lost.any():
        samples = np.searchsorted(data.start_indices, np.flatnonzero(lost), side="right") - 1
        warn(
            f"{name!r} has {lost.sum()} point(s) outside the fitted range, {grid[0]:g} to "
            f"{grid[-1]:g}, in the samples {listed(labels[np.unique(samples)])}. Those points are "
            "not used. To use them, refit on curves that cover them."
        )


def _is_within(points: Array, grid: Array) -> Array:
    """Mark the points in the range of `grid`, or within half a step of one of its ends."""
    steps = np.diff(grid)[[0, -1]] if len(grid) > 1 else np.zeros(2)
    return np.asarray((points >= grid[0] - steps[0] / 2) & (points <= grid[-1] + steps[1] / 2))


def _tabulate(data: Any, known: Array | None) -> tuple[Array, Array]:
    """Give a grid and the values (n, n_points, codomain) on it."""
    if hasattr(data, "data_matrix"):
        return data.grid_points[0], data.data_matrix
    if hasattr(data, "coefficients"):
        ((low, high),) = data.domain_range
        grid = np.linspace(low, high, max(201, 10 * data.n_basis + 1))
        return grid, data(grid)
    points = data.points[:, 0]
    sizes = np.diff(data.start_indices, append=len(points))
    grid = np.unique(points) if known is None else known
    if known is None and len(grid) > max(5 * sizes.max(), _FEWEST_POINTS):
        # Each curve has points of its own, and their union would grow with the number of samples.
        grid = np.linspace(grid[0], grid[-1], max(2 * sizes.max(), _FEWEST_POINTS))
    values = np.full((len(sizes), len(grid), data.dim_codomain), np.nan)
    for out, start, size in zip(values, data.start_indices, sizes, strict=True):
        rows = start + np.flatnonzero(~np.isnan(data.values[start : start + size]).any(axis=1))
        if np.isinf(data.values[rows]).any():
            out[:] = np.inf
        elif len(rows):
            out[:] = _on_grid(points[rows], data.values[rows], grid)
    return grid, values


def _on_grid(points: Array, measured: Array, grid: Array) -> Array:
    """Average the measurements nearest to each point of `grid`, or interpolate where dense."""
    inside = _is_within(points, grid)
    cells = np.interp(points[inside], grid, np.arange(len(grid))).round().astype(int)
    counts, values = (
        np.bincount(cells, minlength=len(grid)),
        np.zeros((len(grid), measured.shape[1])),
    )
    np.add.at(values, cells, measured[inside])
    values /= np.where(counts, counts, np.nan)[:, None]
    own, first = np.unique(points, return_index=True)
    if len(own) > 1 and not np.isin(own, grid).all():
        right = np.clip(np.searchsorted(own, grid), 1, len(own) - 1)
        dense = np.diff(own)[right - 1] <= _JOINED * np.median(np.diff(grid))
        dense &= (grid >= own[0]) & (grid <= own[-1])
        values[dense] = PchipInterpolator(own, measured[first])(grid[dense])
    return values
