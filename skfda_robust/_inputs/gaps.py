"""Check the values of curves, and interpolate their gaps. Each curve is treated on its own."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from skfda_robust._inputs.response import LARGEST
from skfda_robust._inputs.table import listed, warn
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

# The share of a curve's points beyond which a gap is worth a warning.
LARGEST_HOLE = 0.2
# A function that improves interpolated curves, given the mask of their measured points.
Refill = Callable[[Array, Array], Array]


def completed(
    name: str, values: Array, grid: Array, labels: pd.Index, refill: Refill | None = None
) -> Array:
    """Give `values` (n, n_points) with their gaps interpolated."""
    if values.min() >= -LARGEST and values.max() <= LARGEST:
        return values
    check_size(name, values, labels)
    if (empty := np.isnan(values).all(axis=1)).any():
        raise DataError(
            f"{name!r} is all NaN for the samples {listed(labels[empty])}. Drop those samples."
        )
    return _fill(values, grid, refill)


def has_gaps(values: Array) -> bool:
    """Say, in one quick pass, whether there is a NaN among `values`."""
    return bool(values.size and np.isnan(values.min()))


def is_sparse(values: Array) -> bool:
    """Say whether a typical curve lacks most of the points at which any was measured."""
    present = ~np.isnan(values)
    counts = present.sum(axis=1)
    return bool(counts.any() and 2 * np.median(counts[counts > 0]) < present.any(axis=0).sum())


def check_size(name: str, values: Array, labels: pd.Index) -> None:
    """Refuse curves with a value that is too large to compute with."""
    if (huge := (abs(values) > LARGEST).any(axis=1)).any():
        raise DataError(
            f"{name!r} is infinite or beyond {LARGEST:g} in the samples {listed(labels[huge])}. "
            "Correct those points, or set them to NaN to have them filled."
        )


def warn_of_gaps(name: str, missing: Array, labels: pd.Index) -> None:
    """Name the samples whose `missing` points (n, n_points) cannot be filled with confidence."""
    if (absent := missing.all(axis=1)).any():
        warn(
            f"{name!r} is missing for the samples {listed(labels[absent])}, and is inferred from "
            "their other curves."
        )
    missing = missing & ~np.c_[absent]
    if (ends := missing[:, 0] | missing[:, -1]).any():
        warn(
            f"{name!r} is missing at an end of the axis for the samples {listed(labels[ends])}, "
            "and is extrapolated there. Trim the axis to avoid that."
        )
    widest = max(LARGEST_HOLE * missing.shape[1], 3)
    holed = [
        row
        for row in np.flatnonzero(missing.any(axis=1))
        if np.diff(np.flatnonzero(~missing[row])).max(initial=0) > widest
    ]
    if holed:
        warn(
            f"{name!r} has a gap of over a fifth of the axis in the samples "
            f"{listed(labels[holed])}. It is filled, but those values are uncertain."
        )


def _fill(values: Array, grid: Array, refill: Refill | None) -> Array:
    values, missing = values.copy(), np.isnan(values)
    rows = np.flatnonzero(missing.any(axis=1))
    patterns, which = np.unique(missing[rows], axis=0, return_inverse=True)
    for i, gap in enumerate(patterns):
        alike, known = rows[which.ravel() == i], grid[~gap]
        block = values[alike]
        if len(known) == 1:
            block[:, gap] = block[:, ~gap]
        else:
            between = PchipInterpolator(known, block[:, ~gap], axis=1)
            block[:, gap] = between(np.clip(grid[gap], known[0], known[-1]))
        values[alike] = block if refill is None else refill(block, ~gap)
    return values
