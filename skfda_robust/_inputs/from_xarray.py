"""Read xarray objects. The role of a dimension is never inferred from its position."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from skfda_robust._inputs.headers import find_axis
from skfda_robust._inputs.table import UNNAMED, Curves, Table, listed
from skfda_robust._inputs.times import kind_of
from skfda_robust.exceptions import DataError

_SAMPLE = re.compile(r"(samples?|specimens?|obs|observations?|subjects?|id)([_ ]?(id|name))?", re.I)
_AXIS = re.compile(r"(wave.?(length|number)|emission|axis|freq|raman|energy|ppm).*|wl|wn", re.I)

# Under this key, the ``encoding`` of a coordinate holds the fields of `Axis` that a file gave.
IN_FILE = "skfda_robust"

# Variables, not DataArrays: building those would cost more than a small fit.
Coordinates = Mapping[Any, xr.Variable]


@attrs.frozen
class Hints:
    """What is known of the samples and the axes, from the response or from an earlier fit."""

    sample_dim: str | None = None
    n_samples: int | None = None
    grids: Mapping[str, Any] = attrs.Factory(dict)


def read_xarray(data: xr.Dataset | xr.DataArray, hints: Hints) -> Table:
    """Make a predictor of each variable with an axis, and a scalar of each without."""
    alone = isinstance(data, xr.DataArray)
    if isinstance(data, xr.DataArray):
        named = data.name is not None and data.name not in data.coords
        data = data.to_dataset(name=str(data.name) if named else UNNAMED)
    data = _with_sample_dim(data, hints)
    dim = find_sample_dim(data, hints)
    labelled = dim in data.indexes
    table = Table(data.indexes[dim] if labelled else pd.RangeIndex(data.sizes[dim]), labelled)
    for key, variable in data.variables.items():
        name, prefix = str(key), "" if alone else f"{key}_"
        if variable.dims == (dim,):
            if key != dim:
                table.scalars[name], table.units[name] = scalar_values(variable), unit_of(variable)
        elif dim in variable.dims and key not in data.coords and variable.dtype.kind in "fiubc":
            try:
                table.curves.update(_predictors(name, variable, data.variables, dim, prefix))
            except DataError as error:
                table.problems[name] = str(error)
    return attrs.evolve(table, sample_dim=str(dim))


def find_sample_dim(data: xr.Dataset, hints: Hints) -> Any:
    """Find the dimension that counts the samples."""
    coords, variables = data.variables, [data.variables[name] for name in data.data_vars]
    arrays = [variable for variable in variables if variable.ndim > 1]
    dims = list(dict.fromkeys(dim for array in arrays or variables for dim in array.dims))
    if not dims:
        raise DataError("X is empty. Give it a variable with a sample and an axis dimension.")
    found = _only(
        dims,
        lambda dim: dim == hints.sample_dim,
        lambda dim: bool(_SAMPLE.fullmatch(str(dim))),
        lambda dim: data.sizes[dim] == hints.n_samples,
        lambda dim: all(dim in array.dims for array in arrays),
        lambda dim: not _AXIS.fullmatch(str(dim)) and not unit_of(coords.get(dim)),
        lambda dim: all(a.ndim == 2 for a in arrays) and not has_positions(coords, dim),
    )
    if found is None:
        raise DataError(
            f"Any of the dimensions {listed(dims)} could be the samples. Rename that one to "
            "'sample'."
        )
    return found


def has_positions(coords: Coordinates, dim: Any) -> bool:
    """Say whether `dim` has a numeric coordinate."""
    return dim in coords and coords[dim].dtype.kind in "fiu"


def read_curves(name: str, array: xr.Variable, coords: Coordinates) -> Curves:
    """Read an array of the dimensions (sample, axis)."""
    dim = array.dims[1]
    facts: dict[str, Any] = {"value_unit": unit_of(array)}
    if dim not in coords:
        return Curves.of(name, array.data, axis=str(dim), **facts)
    grid, unit = np.asarray(coords[dim]), unit_of(coords[dim])
    facts |= coords[dim].encoding.get(IN_FILE, {})
    if not has_positions(coords, dim) and not kind_of(grid):
        found = find_axis(list(grid)) if grid.dtype.kind in "OUT" else None
        if found is None or len(found.columns) < len(grid):
            raise DataError(
                f"The coordinate {dim!r} of {name!r} is not numeric. Assign numbers to it, such "
                f"as wavelengths, or dates; or drop {name!r} if it is not a curve."
            )
        grid, unit, facts["family"] = found.values, unit or found.unit, found.family
    return Curves.of(name, array.data, grid, str(dim), unit, **facts)


def scalar_values(variable: xr.Variable) -> Any:
    """Give the values of a variable by sample, a pandas Categorical as such."""
    held = getattr(variable.data, "array", variable.data)  # Some versions of xarray wrap it.
    return held if isinstance(held, pd.Categorical) else variable.data


def _predictors(
    name: str, array: xr.Variable, coords: Coordinates, sample: Any, prefix: str
) -> dict[str, Curves]:
    others = [dim for dim in array.dims if dim != sample]
    if len(others) == 1:
        return {name: read_curves(name, array if array.dims[0] == sample else array.T, coords)}
    axis = _only(
        others,
        lambda dim: not str(dim).lower().startswith("ex"),
        lambda dim: has_positions(coords, dim),
        lambda dim: bool(_AXIS.fullmatch(str(dim))),
    )
    if axis is None or len(others) > 2:
        raise DataError(
            f"{name!r} has the dimensions {listed(others)} beside its samples, and which is the "
            "axis is not clear. Split it into one variable per curve with .to_dataset(dim=...)."
        )
    array = array.transpose(..., sample, axis)
    labels = np.asarray(coords.get(array.dims[0], range(len(array))))
    names = [prefix + label for label in _names(labels)]
    if len(set(names)) < len(names):
        raise DataError(f"The labels of {array.dims[0]!r} in {name!r} repeat. Make them distinct.")
    return {key: read_curves(key, array[i], coords) for i, key in enumerate(names)}


def _names(labels: Iterable[Any]) -> list[str]:
    return [f"{v:.7g}" if isinstance(v, float | np.floating) else str(v) for v in labels]


def _with_sample_dim(data: xr.Dataset, hints: Hints) -> xr.Dataset:
    """Restore the sample dimension, which xarray drops when a single sample is selected."""
    dim = hints.sample_dim or "sample"
    if not hints.grids or dim in data.dims:
        return data
    # Leave out the dimensions that list predictors. A single sample then has only its axis left.
    rest = [d for d in data.dims if not set(_names(data.get_index(d)[:1])) <= set(hints.grids)]
    flat = all(len(set(array.dims) & set(rest)) < 2 for array in data.data_vars.values())
    if dim not in data.coords and not flat:
        return data
    scalars = [name for name, coord in data.coords.items() if not coord.ndim and name != dim]
    return data.reset_coords(scalars).expand_dims(dim)


def _only(dims: Iterable[Any], *tests: Callable[[Any], bool]) -> Any:
    """Narrow `dims` by each test that some pass, until one is left."""
    dims = list(dims)
    for test in tests:
        if len(dims) > 1:
            dims = [dim for dim in dims if test(dim)] or dims
    return dims[0] if len(dims) == 1 else None


def unit_of(variable: xr.Variable | None) -> str:
    """Give the unit that a variable states, if any."""
    attributes = {} if variable is None else variable.attrs
    return str(attributes.get("units", attributes.get("unit", "")))
