"""Bring curves onto the fitted grid, complete. Each curve is treated on its own."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from skfda_robust._design.projections import Projection
from skfda_robust._files.signals import signal_name
from skfda_robust._inputs.gaps import LARGEST_HOLE, check_size, completed
from skfda_robust._inputs.headers import split_axis_words
from skfda_robust._inputs.table import Axis, Curves, warn
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, ResourceError

# A spline cannot restore a curve from steps that are more than this many of the fitted ones.
_COARSEST = 2.5
# The time of the default fit grows with the square of the number of points. This limit lies above
# the 2**17 points of a high-resolution spectrum.
_MOST_POINTS = 250_000


def check_length(name: str, axis: Axis) -> None:
    """Refuse what is too short to be a curve."""
    if len(axis.used) < 2:
        raise DataError(
            f"{name!r} has {len(axis.used)} feature(s), and a curve needs at least 2 points. "
            "Use Scalar for a single number."
        )


def check_fit_size(name: str, axis: Axis) -> None:
    """Refuse to fit a curve of which too many points would be used."""
    if len(axis.used) > _MOST_POINTS:
        raise ResourceError(
            f"{name!r} has {len(axis.used):,} points, and a fit can use at most {_MOST_POINTS:,}. "
            "Average neighbouring points first, or select a part of the axis with "
            "Functional(ranges=[(low, high)])."
        )


def check_axis(name: str, given: Axis, fitted: Axis) -> None:
    """Refuse an axis from which the fitted one cannot be interpolated, and warn of doubts."""
    check_unit(name, given.value_unit, fitted.value_unit)
    if given.family and fitted.family and given.family != fitted.family:
        warn(
            f"The headers of {name!r} say {given.family!r}, and those of the fit said "
            f"{fitted.family!r}. If these are other curves, select the right columns."
        )
    if given.positional or fitted.positional:
        _check_columns(name, given, fitted)
        return
    check_length(name, given)
    if given.time != fitted.time and "axis" not in (given.name, fitted.name):
        forms = [axis.time or "numbers" for axis in (given, fitted)]
        raise DataError(
            "The axis of {!r} holds {}, but the model was fitted on {}. Convert the axis "
            "first.".format(name, *forms)
        )
    units = [split_axis_words(axis.unit)[1] or axis.unit for axis in (given, fitted)]
    kinds = {split_axis_words(axis.name)[0] for axis in (given, fitted)} - {"axis"}
    if (all(units) and units[0] != units[1]) or len(kinds) > 1:
        raise DataError(
            f"The axis of {name!r} is {given.title}, but the model was fitted on {fitted.title}. "
            "Convert the axis first."
        )
    if not same_grid(given, fitted):
        _check_range(name, given, fitted)
        _check_resolution(name, given, fitted)


def check_unit(name: str, given: str, fitted: str) -> None:
    """Refuse values that state another unit than those of the fit did."""
    if given and fitted and len({signal_name(u) or u.strip() for u in (given, fitted)}) > 1:
        raise DataError(
            f"{name!r} is in {given}, but the model was fitted on {fitted}. Convert it or, if "
            'these are one unit, correct its attrs["units"].'
        )


def _check_columns(name: str, given: Axis, fitted: Axis) -> None:
    if len(given.grid) != len(fitted.grid):
        raise DataError(
            f"{name} has {len(given.grid)} features, but MultiFunctionalModel is expecting "
            f"{len(fitted.grid)} features as input. Another grid can be used only if both "
            "the fit and the new data state their axis."
        )
    unclear = (
        f"{name!r} came once as bare columns and once from an axis that does not ascend, so the "
        "order of its points is not clear. Use one form for both."
    )
    if given.reordered or fitted.reordered:
        raise DataError(unclear)
    if given.resorted or fitted.resorted:
        warn(f"{unclear} The bare columns are taken to ascend.")


def _check_range(name: str, given: Axis, fitted: Axis) -> None:
    needed = fitted.points
    short = np.array([given.grid[0] - needed[0], needed[-1] - given.grid[-1]])
    steps = np.maximum(np.diff(given.grid)[[0, -1]], np.diff(needed)[[0, -1]])
    ranges = f"{name!r} runs from {given.span}, and the model was fitted on {fitted.span}."
    if (short > np.minimum(1.001 * steps, 0.1 * fitted.length)).any():
        raise DataError(f"{ranges} Give curves that cover that range, or refit on the shared part.")
    beyond = max(fitted.grid[0] - given.grid[0], given.grid[-1] - fitted.grid[-1])
    if (short > 1e-6 * fitted.length).any():
        warn(f"{ranges} The end values are held over the difference.")
    elif beyond > 1e-6 * fitted.length:
        warn(f"{ranges} The points outside are not used.")


def _check_resolution(name: str, given: Axis, fitted: Axis) -> None:
    steps = np.diff(np.interp(given.grid, fitted.points, np.arange(len(fitted.points))))
    if steps.max() > max(LARGEST_HOLE * len(fitted.points), 2 * _COARSEST):
        warn(f"{name!r} has no point on much of the fitted axis, and is interpolated there.")
    elif steps.max() > _COARSEST:
        warn(
            f"One step of {name!r} spans up to {steps.max():.0f} of the fitted grid, so detail "
            "that the model relies on may be lost. Refit on curves as coarse as these."
        )
    elif _is_made_up(given) and _is_made_up(fitted):
        warn(
            f"{name!r} has {len(given.grid)} points from 0 to 1, and is stretched over the "
            f"{len(fitted.grid)} of the fit. If it is a part of the curve, give both their axis."
        )


def _is_made_up(axis: Axis) -> bool:
    """Say whether this may be the grid that scikit-fda gives to bare values."""
    return axis.title == "axis" and axis.grid[0] == 0 and axis.grid[-1] == 1


def same_grid(given: Axis, fitted: Axis) -> bool:
    """Say whether values on a checked axis need no interpolation."""
    if given.grid is fitted.grid:
        return True
    if len(given.grid) != len(fitted.grid):
        return False
    close = abs(given.grid - fitted.grid).max() <= 1e-3 * np.diff(fitted.grid).min()
    return given.positional or fitted.positional or bool(close)


def conform(
    name: str,
    curves: Curves,
    labels: pd.Index,
    fitted: Axis,
    projection: Projection | None = None,
) -> Array:
    """Give finite float values (n, n_points) at the points of `fitted` that are not skipped.

    Gaps are interpolated, with the help of the `projection`.
    """
    values, grid = np.asarray(curves.values, dtype=float), curves.axis.grid
    regrid = not same_grid(curves.axis, fitted)
    if len(fitted.skipped):
        # What lies at a skipped point must not reach its neighbours by interpolation either.
        nearest = np.interp(grid, fitted.grid, np.arange(len(fitted.grid))).round()
        kept = ~np.isin(nearest, fitted.skipped) if regrid else fitted.used
        values, grid = values[:, kept], grid[kept]
        check_length(name, Axis(grid))
    refill = None if regrid or projection is None else projection.refill
    values = completed(name, values, grid, labels, refill)
    if regrid:
        return CubicSpline(grid, values, axis=1)(np.clip(fitted.points, grid[0], grid[-1]))
    return values


def measured(name: str, curves: Curves, labels: pd.Index, fitted: Axis) -> Array:
    """Give the same values, but with NaN where nothing was measured."""
    values = np.asarray(curves.values, dtype=float)
    if same_grid(curves.axis, fitted):
        values = values[:, fitted.used] if len(fitted.skipped) else values
        check_size(name, values, labels)
        return values
    grid, missing = curves.axis.grid, np.isnan(values)
    nearest = np.interp(fitted.points, grid, np.arange(len(grid))).round().astype(int)
    missing = missing[:, nearest]
    present = Curves(curves.axis, np.where(missing.all(axis=1, keepdims=True), 0, values))
    return np.where(missing, np.nan, conform(name, present, labels, fitted))
