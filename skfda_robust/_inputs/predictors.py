"""Read X, whatever its form."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import issparse
from sklearn.utils import check_array

from skfda_robust._inputs.from_skfda import is_fdata, read_fdata
from skfda_robust._inputs.from_xarray import IN_FILE, Hints, read_xarray, scalar_values, unit_of
from skfda_robust._inputs.headers import find_axis
from skfda_robust._inputs.labels import has_names, matching_rows, noting_order
from skfda_robust._inputs.table import UNNAMED, Curves, Table, unmasked
from skfda_robust.exceptions import DataError

_NO_HINTS = Hints()


def read_predictors(X: Any, hints: Hints = _NO_HINTS, name: str = UNNAMED) -> Table:
    """Turn `X` into a table of at least one sample. Curves that have no name get `name`."""
    if isinstance(X, xr.Dataset | xr.DataArray):
        table = read_xarray(X, hints)
    elif is_fdata(X):
        table = read_fdata(X, name, hints.grids)
    elif isinstance(X, pd.Series) and is_fdata(X.array):
        table = _read_frame(X.to_frame(name if X.name is None else X.name), name, hints)
    elif isinstance(X, pd.DataFrame):
        table = _read_frame(X, name, hints)
    elif isinstance(X, Mapping) and not issparse(X):
        table = _read_mapping(X, hints)
    elif isinstance(X, list | tuple) and len(X) and all(map(is_fdata, X)):
        table = _read_list(X, hints)
    else:
        table = _read_array(X, name)
    if not len(table):
        raise DataError("X has 0 samples. Give at least one.")
    return table


def _read_frame(frame: pd.DataFrame, name: str, hints: Hints) -> Table:
    noted = frame.attrs.get(IN_FILE, {})  # By as_frame.
    table = Table(frame.index, labelled=True, units=dict(noted.get("units", {})))
    spectral = np.zeros(frame.shape[1], dtype=bool)
    if frame.columns.equals(pd.RangeIndex(frame.shape[1])) and not _holds_fdata(frame):
        return attrs.evolve(table, curves=_read_array(frame, name).curves)
    if isinstance(frame.columns, pd.DatetimeIndex | pd.TimedeltaIndex):
        curves = Curves.of(name, _numbers(frame, name), frame.columns, frame.columns.name or "time")
        return attrs.evolve(table, curves={name: curves})
    if axis := find_axis(list(frame.columns)):
        spectral[axis.columns] = True
        if _holds_fdata(frame.iloc[:, axis.columns]):
            spectral[:] = False  # Names such as ex230, ex240, each of a whole curve.
        else:
            values = _numbers(frame.iloc[:, axis.columns], name)
            table.curves[name] = Curves.of(
                name, values, axis.values, axis.name, axis.unit, family=axis.family
            )
    others = frame.loc[:, ~spectral]
    if not (names := others.columns.map(str)).is_unique:
        repeated = names[names.duplicated()][0]
        raise DataError(f"X has two columns called {repeated!r}. Rename one of them.")
    for key, column in others.items():
        if is_fdata(column.array):
            part = read_fdata(column.array, str(key), hints.grids)
            for own, curves in part.curves.items():
                facts = noted.get("axes", {}).get(own, {})
                _add_curves(table, own, Curves(attrs.evolve(curves.axis, **facts), curves.values))
            if part.labelled and not has_names(table):
                table = attrs.evolve(table, labels=part.labels)
        else:
            table.scalars[str(key)] = column.array
    return table


def _holds_fdata(frame: pd.DataFrame) -> bool:
    return any(type(dtype).__module__.startswith("skfda.") for dtype in frame.dtypes)


def _numbers(frame: pd.DataFrame, name: str) -> Any:
    try:
        return frame.to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The spectral columns of {name!r} hold something that is not a number ({error}). "
            "Correct it, or make it NaN."
        ) from error


def _read_mapping(parts: Mapping[Any, Any], hints: Hints) -> Table:
    tables = {str(key): _read_part(str(key), part, hints) for key, part in parts.items()}
    if not tables:
        raise DataError("X is empty. Give it at least one predictor.")
    lead = max(tables.values(), key=lambda t: (has_names(t), t.labelled, bool(t.curves)))
    merged = Table(lead.labels, lead.labelled, sample_dim=lead.sample_dim)
    for key, table in tables.items():
        if table.labelled and table.curves:
            merged = noting_order(merged, table.labels, f"its part {key!r}")
    for key, table in tables.items():
        labels = table.labels if table.labelled else None
        table = table.take(matching_rows(merged, labels, len(table), f"its part {key!r}"))
        for name, curves in table.curves.items():
            single = len(table.curves) == 1
            _add_curves(merged, key if single else f"{key}_{name.removeprefix(key)}", curves)
        merged = _with_scalars(merged, table)
        for problem in table.problems.values():
            merged.problems[key] = problem
    return merged


def _read_list(parts: Any, hints: Hints) -> Table:
    """Make a predictor of each ``FData``: by the names of their values, or else by position."""
    if len(parts) == 1:
        return read_fdata(parts[0], UNNAMED, hints.grids)
    names = [part.coordinate_names[0] for part in parts]
    numbered = [f"{UNNAMED}{i}" for i in range(len(parts))]
    if not all(names) or len(set(names)) < len(names) or numbered[0] in hints.grids:
        names = numbered
    return _read_mapping(dict(zip(names, parts, strict=True)), hints)


def _add_curves(table: Table, name: str, curves: Curves) -> None:
    if name in table.curves:
        raise DataError(f"X holds two sets of curves called {name!r}. Rename one of them.")
    table.curves[name] = curves


def _with_scalars(table: Table, part: Table) -> Table:
    """Add the scalars of `part`. If a name has different values in both, it becomes a clash."""
    clashes = table.clashes | part.clashes
    for name in table.scalars.keys() & part.scalars.keys():
        ours, theirs = (pd.Series(np.asarray(t.scalars[name], dtype=object)) for t in (table, part))
        clashes |= set() if ours.equals(theirs) else {name}
    scalars = {k: v for k, v in (table.scalars | part.scalars).items() if k not in clashes}
    units = table.units | {name: unit for name, unit in part.units.items() if unit}
    return attrs.evolve(table, scalars=scalars, units=units, clashes=clashes)


def _read_part(key: str, part: Any, hints: Hints) -> Table:
    _check_equal_lengths(part, key)
    units = {}
    if isinstance(part, xr.DataArray) and part.ndim == 1:
        index = part.indexes.get(part.dims[0])
        values, units = scalar_values(part.variable), {key: unit_of(part.variable)}
    elif isinstance(part, pd.Series) and not is_fdata(part.array):
        index, values = part.index, part.array
    elif isinstance(part, pd.Categorical):
        index, values = None, part
    elif isinstance(part, list | tuple | np.ndarray) and np.shape(part)[1:] in ((), (1,)):
        # Through object, or a NaN among strings would become the text "nan".
        values = unmasked(part) if isinstance(part, np.ndarray) else np.array(part, dtype=object)
        index, values = None, values.ravel()
    else:
        return read_predictors(part, hints, key)
    labels = pd.RangeIndex(len(values)) if index is None else index
    return Table(labels, index is not None, scalars={key: values}, units=units)


def _read_array(X: Any, name: str) -> Table:
    if isinstance(X, list | tuple) and any(map(_is_predictor, X)):
        raise DataError(
            "X is a list of predictors, not all of which are scikit-fda's curves. "
            "Pass a dict from name to predictor."
        )
    if getattr(X, "dtype", None) == np.dtype(object) and X.ndim == 2 and X.size:  # noqa: SIM102
        if any(map(is_fdata, X[0])):
            return _read_cells(X)
    _check_equal_lengths(X, name)
    X = unmasked(X)
    listed_numbers = isinstance(X, list | tuple) and len(X) and np.isscalar(X[0])
    if listed_numbers or getattr(X, "ndim", 2) == 1:
        row = "table.iloc[[i]], with double brackets" if isinstance(X, pd.Series) else "[X]"
        raise DataError(
            f"X is a vector of {len(X)} numbers, not a row for each sample. Reshape your data: "
            f"pass one spectrum as {row}, and one number per sample as a dict, with a Scalar term."
        )
    if getattr(X, "ndim", 2) > 2:
        raise DataError(
            f"X is a bare array of {X.ndim} dimensions, so its samples and its axis cannot be "
            "identified. Pass a DataArray with named dimensions, or a dict of "
            "(n_samples, n_points) arrays."
        )
    if not hasattr(X, "dask") or X.ndim != 2:
        X = check_array(X, ensure_all_finite=False, ensure_min_samples=0, input_name="X")
    return Table(pd.RangeIndex(len(X)), False, {name: Curves.of(name, X)})


def _check_equal_lengths(rows: Any, name: str) -> None:
    """Refuse a sequence of curves whose lengths differ, since their points cannot be paired."""
    of_objects = isinstance(rows, np.ndarray | pd.Series) and rows.dtype == np.dtype(object)
    if not (isinstance(rows, list | tuple) or (of_objects and rows.ndim == 1)):
        return
    curves = (row for row in rows if isinstance(row, list | tuple) or getattr(row, "ndim", 0) == 1)
    if len(lengths := set(map(len, curves))) > 1:
        raise DataError(
            f"The curves of {name!r} have from {min(lengths)} to {max(lengths)} points, and do not "
            "say where those lie on the axis. Pass an FDataIrregular, a long table read by "
            "from_long, or an array on one grid with NaN where a curve has no value."
        )


def _is_predictor(item: object) -> bool:
    return is_fdata(item) or getattr(item, "ndim", 0) > 1


def _read_cells(cells: Any) -> Table:
    """Read what NumPy makes of a frame of FData columns, as inside ``BaggingRegressor``."""
    table = Table(pd.RangeIndex(len(cells)), labelled=False)
    for i, column in enumerate(cells.T):
        if is_fdata(column[0]):
            table.curves.update(read_fdata(column[0].concatenate(*column[1:]), f"X{i}").curves)
        else:
            table.scalars[f"X{i}"] = column
    return table
