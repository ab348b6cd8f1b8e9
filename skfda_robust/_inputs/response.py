"""Read y and the other values that come one per sample."""

from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from skfda_robust._inputs.from_skfda import is_fdata, read_fdata
from skfda_robust._inputs.from_xarray import Hints, find_sample_dim, has_positions, read_curves
from skfda_robust._inputs.labels import matching_rows, noting_order
from skfda_robust._inputs.table import Axis, Table, listed, unmasked, warn
from skfda_robust._inputs.times import as_positions, kind_of
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

# Beyond this, the powers that a fit takes would overflow.
LARGEST = 1e50
_FOR_LABELS = "Convert it to numbers or, if these are classes, use MultiFunctionalClassifier."
_DROP_Y = ', as with data.dropna("sample", subset=[name]) or sample_weight=np.isfinite(y)'


@attrs.frozen(eq=False)
class Response:
    """What the response is, so that predictions can take its form.

    It is one number, several `columns`, or a curve on `axis`. `given_grid` is that axis in the
    order of the DataArray that it came in, and None for scikit-fda's objects. Labels become a
    column for each of their `classes`, or with two classes one for the second.
    """

    name: str = "y"
    unit: str = ""
    columns: tuple[str, ...] = ()
    axis: Axis | None = None
    given_grid: Array | None = None
    classes: tuple[Any, ...] = ()

    @property
    def is_scalar(self) -> bool:
        """Whether there is one number per sample."""
        return self.axis is None and not self.columns

    def line_up(self, other: "Response", values: Array, q: int) -> Array:
        """Put `values` of `other` in the order of this response, which has `q` values."""
        if self.unit and other.unit and self.unit != other.unit:
            raise DataError(f"y is in {other.unit}, where {self.unit} is expected. Convert it.")
        unlike = values.shape[1] != q
        if self.axis and other.axis and not unlike:
            unlike = not np.allclose(self.axis.grid, other.axis.grid, 0, 1e-6 * self.axis.length)
        named = [set(r.columns) for r in (self, other) if r.columns and r.columns[0] != "0"]
        if len(named) == 2 and named[0] != named[1]:
            raise DataError(
                f"y has the columns {listed(other.columns)}, where {listed(self.columns)} are "
                "expected. Give it those."
            )
        if unlike:
            raise DataError(
                f"y has {values.shape[1]} values per sample, and is not like the y of the fit, "
                f"which had {q}{f' from {self.axis.span}' if self.axis else ''}. Give it that form."
            )
        if self.columns and len(set(self.columns)) == q and set(self.columns) == set(other.columns):
            return values[:, [other.columns.index(name) for name in self.columns]]
        if self.given_grid is not None and other.axis is None:
            return values[:, np.argsort(self.given_grid)]
        return values

    def arrange(self, values: Array) -> Array:
        """Give `values` (n, q, ...) the shape and the order that y came in."""
        if self.axis is not None and self.given_grid is not None:
            return values[:, np.searchsorted(self.axis.grid, self.given_grid)]
        return values[:, 0] if self.is_scalar else values


def hints_from(y: Any) -> Hints:
    """Say what `y` shows of the samples, to help in reading X."""
    if isinstance(y, xr.DataArray | xr.Dataset):
        dims = [dim for dim, size in y.sizes.items() if size > 1 or len(y.sizes) == 1]
        return Hints(str(dims[0]), y.sizes[dims[0]]) if len(dims) == 1 else Hints()
    sized = hasattr(y, "__len__") and getattr(y, "ndim", 1) != 0
    return Hints(n_samples=len(y) if sized else None)


def sample_table(y: Any, n_samples: int | None = None) -> Table:
    """Give a table of no predictors, with the samples of `y`."""
    if isinstance(y, xr.DataArray) and y.ndim:
        dim = find_sample_dim(y.to_dataset(name="__y"), Hints(n_samples=n_samples))
        return Table(y.get_index(dim), dim in y.indexes, sample_dim=dim)
    if isinstance(y, xr.Dataset) and len(y):
        return sample_table(y[next(iter(y))], n_samples)
    if is_fdata(y) and len(y) and None not in y.sample_names:
        return Table(pd.Index(y.sample_names), True)
    labelled = isinstance(y, pd.Series | pd.DataFrame)
    return Table(
        y.index if labelled else pd.RangeIndex(len(y) if hasattr(y, "__len__") else 0), labelled
    )


def with_labels_of(y: Any, table: Table) -> Table:
    """Use the labels of `y` if X has none, so that weights and groups can be matched by them."""
    own = sample_table(y, len(table))
    if not own.labelled or len(own) != len(table):
        return table
    if table.labelled:
        return noting_order(table, own.labels, "y")
    return attrs.evolve(table, labels=own.labels, labelled=True)


def read_response(y: Any, table: Table) -> tuple[Response, Array]:
    """Give the form of `y` and its values (n, q), in the order of `table`."""
    if y is None:
        raise DataError("The model requires y to be passed, but the target y is None.")
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    if isinstance(y, pd.Series) and is_fdata(y.array):
        y = y.array.copy(sample_names=tuple(y.index))
    if isinstance(y, xr.Dataset):
        y = y[next(iter(y))] if len(y) == 1 else y.to_dataarray("response")
    response, labels, columns = Response(), None, None
    if is_fdata(y):
        read = read_fdata(y, "y")
        if len(read.curves) > 1:
            raise DataError("y has several curves per sample. Fit one model for each.")
        response = Response(y.coordinate_names[0] or "y", axis=read.curves["y"].axis)
        y, labels = read.curves["y"].values, read.labels if read.labelled else None
    elif isinstance(y, xr.DataArray) and y.ndim in (1, 2):
        dim = find_sample_dim(y.to_dataset(name="__y"), Hints(table.sample_dim, len(table)))
        y, labels = y.transpose(dim, ...), y.indexes.get(dim)
        response = Response(str(y.name or "y"), str(y.attrs.get("units", "")))
        along = y.dims[-1] if y.ndim == 2 and y.shape[1] > 1 else None
        if along and (has_positions(y.coords.variables, along) or kind_of(y[along])):
            curves, given = read_curves("y", y.variable, y.coords.variables), as_positions(y[along])
            response, y = attrs.evolve(response, axis=curves.axis, given_grid=given), curves.values
        elif y.ndim == 2:
            columns = y.indexes.get(y.dims[1])
    elif isinstance(y, pd.Series):
        response, labels = Response("y" if y.name is None else str(y.name)), y.index
    elif isinstance(y, pd.DataFrame):
        labels, columns = y.index, y.columns
    values = np.atleast_1d(_floats(y, "y", _FOR_LABELS))
    if isinstance(dtype := getattr(y, "dtype", None), pd.CategoricalDtype) and not dtype.ordered:
        warn(f"y has unordered categories, which are treated as numbers. {_FOR_LABELS}")
    if values.ndim not in (1, 2) or not values.size:
        raise DataError(f"y has the shape {values.shape}. Give (n_samples,) or (n_samples, q).")
    values = values.reshape(len(values), -1)
    if response.axis is None and values.shape[1] > 1:
        names = range(values.shape[1]) if columns is None else columns
        response = attrs.evolve(response, columns=tuple(map(str, names)))
    elif columns is not None:
        response = attrs.evolve(response, name=str(columns[0]))
    return response, values[matching_rows(table, labels, len(values), "y")]


def check_finite(values: Array, labels: pd.Index, what: str) -> None:
    """Refuse `values` (n, ...) that are missing or infinite, naming the samples."""
    bad = ~(abs(values) <= LARGEST).reshape(len(values), -1).all(axis=1)
    if bad.any():
        raise DataError(
            f"{what} is NaN, infinite or beyond {LARGEST:g} for the samples {listed(labels[bad])}. "
            f"Correct or drop them{_DROP_Y if what == 'y' else ''}."
        )


def read_weights(sample_weight: Any, table: Table) -> Array:
    """Give the weight (n,) of each sample of `table`."""
    if sample_weight is None:
        return np.ones(len(table))
    if np.isscalar(sample_weight):
        sample_weight = np.full(len(table), sample_weight)
    weights = _floats(read_column(sample_weight, table, "sample_weight"), "sample_weight")
    check_finite(weights, table.labels, "sample_weight")
    if (weights < 0).any():
        raise DataError(
            f"sample_weight is negative for the samples {listed(table.labels[weights < 0])}. "
            "Use 0 to drop a sample."
        )
    if not weights.any():
        raise DataError("Every sample weight is zero. Give some samples a positive weight.")
    return weights


def read_column(column: Any, table: Table, what: str) -> Array:
    """Give one value (n,) per sample of `table`."""
    values, labels = np.asarray(unmasked(column)), None
    if values.ndim != 1:
        raise DataError(f"{what} has the shape {values.shape}. Give one value per sample.")
    if isinstance(column, xr.DataArray):
        labels = column.indexes.get(column.dims[0])
    elif isinstance(column, pd.Series):
        labels = column.index
    return values[matching_rows(table, labels, len(values), what)]


def _floats(values: Any, what: str, cure: str = "Convert it first.") -> Array:
    if type(values) is np.ndarray and values.dtype.kind in "fiub":
        return values.astype(float)
    try:
        values = np.ma.asarray(values)
        if values.dtype.kind in "cmM":
            raise TypeError("Complex data not supported" if values.dtype.kind == "c" else "dates")
        if values.dtype == object:
            values = np.ma.where(pd.isna(values.data), np.nan, values)
        return np.asarray(values.astype(float).filled(np.nan))
    except (TypeError, ValueError) as error:
        raise DataError(f"{what} must hold real numbers ({error}). {cure}") from error
