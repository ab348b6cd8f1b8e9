"""Change the values of curves, and give them back in the form that they came in."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from skfda_robust._inputs.from_skfda import is_fdata
from skfda_robust._inputs.gaps import completed, warn_of_gaps
from skfda_robust._inputs.headers import find_axis
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.table import Axis, Table
from skfda_robust._typing import Array

# A function that gives new curves. It takes the predictor's name, its complete curves at the used
# points, the axis, and the labels of the samples.
Change = Callable[[str, Array, Axis, pd.Index], Array]


def map_curves(X: Any, change: Change) -> Any:
    """Apply `change` to each predictor. Gaps are filled first, and are NaN again in the result."""
    if isinstance(X, Mapping):
        new = {k: map_curves(v, change) for k, v in X.items() if is_fdata(v) or np.ndim(v) > 1}
        return X.assign(new) if isinstance(X, xr.Dataset) else {**X, **new}
    if isinstance(X, xr.DataArray) and X.ndim == 1:
        return map_curves(X.expand_dims("sample"), change).squeeze(
            "sample", drop="sample" not in X.coords
        )
    if isinstance(X, np.ndarray) and X.ndim == 1:
        return map_curves(X[None], change)[0]
    table = read_predictors(X)
    table.require_all_read()
    changed = [_changed(name, table, change) for name in table.curves]
    if isinstance(X, pd.DataFrame):
        return _like_frame(X, changed, change)
    first = next(iter(table.curves.values())).axis
    if isinstance(X, xr.DataArray):
        lined = X.transpose(..., table.sample_dim, first.name)
        result = lined.copy(data=np.reshape(changed, lined.shape)).transpose(*X.dims)
        result.attrs.pop("units", None)
        return result
    if is_fdata(X):
        grid = X if hasattr(X, "data_matrix") else X.to_grid(first.grid)
        return grid.copy(data_matrix=np.stack(changed, axis=-1), grid_points=first.grid.copy())
    return changed[0]


def _changed(name: str, table: Table, change: Change) -> Array:
    curves = table.curves[name]
    values = np.asarray(curves.values, dtype=float)
    unmeasured = np.isnan(values).all(axis=0)
    axis = curves.axis if unmeasured.all() else curves.axis.without(unmeasured)
    whole = completed(name, values[:, axis.used], axis.points, table.labels)
    warn_of_gaps(name, np.isnan(values[:, axis.used]), table.labels)
    ascending, result = np.full(values.shape, np.nan), np.empty(values.shape)
    ascending[:, axis.used] = change(name, whole, axis, table.labels)
    result[:, curves.order] = np.where(np.isnan(values), np.nan, ascending)
    return result


def _like_frame(frame: pd.DataFrame, changed: list[Array], change: Change) -> pd.DataFrame:
    result = frame.copy()
    if whole := [key for key, dtype in frame.dtypes.items() if "FData" in str(dtype)]:
        for key in whole:
            result[key] = map_curves(frame[key].array, change)
    elif changed:
        axis = find_axis(list(frame.columns))
        result[frame.columns if axis is None else frame.columns[axis.columns]] = changed[0]
    return result
