"""Read class labels as columns of indicators."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from skfda_robust._inputs.response import Response, read_column
from skfda_robust._inputs.table import Table, listed
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError


def read_labels(y: Any, table: Table) -> tuple[str, Array]:
    """Give the name of `y`, and the label (n,) of each sample of `table`."""
    if y is None:
        raise DataError("The model requires y to be passed, but the target y is None.")
    if isinstance(y, xr.Dataset) and len(y) == 1:
        y = y[next(iter(y))]
    elif isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    elif not isinstance(y, pd.Series | xr.DataArray) and np.asarray(y).shape[1:] == (1,):
        y = column_or_1d(y, warn=True)
    if isinstance(y, list | tuple) and pd.isna(list(y)).any():  # Or NaN would become "nan".
        y = np.array(y, dtype=object)
    labels = read_column(y, table, "y")
    if labels.dtype == object:  # The bins of pandas.cut go by their names.
        labels = np.array([str(v) if isinstance(v, pd.Interval) else v for v in labels], object)
    return str(getattr(y, "name", None) or "y"), labels


def read_classes(y: Any, table: Table, used: Array) -> tuple[Response, Array]:
    """Find the classes of the `used` samples, and give the indicators (n, q) of all."""
    name, labels = read_labels(y, table)
    if (absent := pd.isna(labels) & used).any():
        raise DataError(
            f"y has no label (NaN) for the samples {listed(table.labels[absent])}. Drop them."
        )
    present = pd.Series(labels[used]).infer_objects().to_numpy()
    try:
        check_classification_targets(present)
        classes = tuple(np.unique(present).tolist())
    except (TypeError, ValueError) as error:
        raise DataError(
            f"y must hold labels of one type. For a quantity, use MultiFunctionalModel. ({error})"
        ) from error
    if len(classes) < 2:
        raise DataError(f"y has one class, {classes[0]!r}. Give samples of at least two.")
    columns = tuple(map(str, classes)) if len(classes) > 2 else ()
    return Response(name, columns=columns, classes=classes), indicators(labels, classes)


def codes_of(labels: Array, classes: tuple[Any, ...]) -> Array:
    """Give the place (n,) of each label among `classes`, or -1."""
    return np.asarray(pd.Index(classes, dtype=object).get_indexer(labels.astype(object)))


def indicators(labels: Array, classes: tuple[Any, ...]) -> Array:
    """Give a column of zeros and ones for each class, or with two classes for the second."""
    columns = codes_of(labels, classes)[:, None] == np.arange(len(classes))
    return columns[:, len(classes) == 2 :].astype(float)
