"""Read class labels as columns of indicators."""

import datetime
from collections import defaultdict
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from skfda_robust._inputs.response import Response, read_column
from skfda_robust._inputs.table import Table, listed, warn
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

# Up to this many classes with a single sample are accepted as rare classes. If there are more, and
# the classes average fewer than two samples, the labels are probably ids or measurements.
_MOST_SINGLETONS = 20
_TIMES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64, pd.Period)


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
    if labels.dtype.kind in "mM" or (
        labels.dtype == object and any(isinstance(v, _TIMES) and v is not pd.NaT for v in labels)
    ):
        raise DataError(
            "y holds dates or durations, which cannot be class labels. Convert them to text, as "
            "with y.astype(str)."
        )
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
    _check_repeated(present)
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


def _check_repeated(labels: Array) -> None:
    """Refuse labels that are nearly all distinct. Fractions are left to scikit-learn's check."""
    if labels.dtype.kind == "f" and (labels != labels.round()).any():
        return
    sizes = pd.Series(labels).astype(str).value_counts()
    if (singletons := (sizes == 1).sum()) > _MOST_SINGLETONS and 2 * len(sizes) > len(labels):
        raise DataError(
            f"y has {len(sizes):,} distinct labels in {len(labels):,} samples, and {singletons:,} "
            "of them occur only once. A class needs several samples. If y holds ids, pass the "
            "column of classes instead. For a quantity, use MultiFunctionalModel."
        )


def warn_of_case(classes: tuple[Any, ...]) -> None:
    """Warn of labels that differ only in case, which are often one class typed in two ways."""
    spellings = defaultdict(list)
    for label in classes:
        spellings[str(label).casefold()].append(label)
    if alike := [label for own in spellings.values() if len(own) > 1 for label in own]:
        warn(
            f"The labels {listed(alike)} differ only in case, and are treated as different "
            "classes. If they mean the same, spell them alike."
        )


def class_factors(class_weight: Any, classes: tuple[Any, ...]) -> Array:
    """Give the weight (K,) of each class from a dict by label. A class that it omits gets 1."""
    rule = 'class_weight must be "balanced" or a dict by label'
    if isinstance(class_weight, list) and len(class_weight) == 1:  # scikit-learn's form by output.
        class_weight = class_weight[0]
    if not isinstance(class_weight, Mapping):
        raise SpecError(f"{rule}; got {class_weight!r}.")
    weights = dict(class_weight)
    # scikit-learn finds the text label "1" under the key 1.
    by_text = {str(key): key for key in weights}
    keys = [label if label in weights else by_text.get(label, label) for label in classes]
    unknown = [key for key in weights if key not in keys]
    # A fold of a search may lack a class. So an unknown key is an error only if some class has no
    # key.
    if unknown and any(key not in weights for key in keys):
        raise SpecError(f"{rule}. It has {listed(unknown)}, and the classes are {listed(classes)}.")
    factors = [weights.get(key, 1) for key in keys]
    if not all(isinstance(factor, Real) and 0 < float(factor) < np.inf for factor in factors):
        raise SpecError("Each class_weight must be positive. To leave a class out, drop it.")
    return np.array(factors, dtype=float)


def codes_of(labels: Array, classes: tuple[Any, ...]) -> Array:
    """Give the place (n,) of each label among `classes`, or -1."""
    return np.asarray(pd.Index(classes, dtype=object).get_indexer(labels.astype(object)))


def indicators(labels: Array, classes: tuple[Any, ...]) -> Array:
    """Give a column of zeros and ones for each class, or with two classes for the second."""
    columns = codes_of(labels, classes)[:, None] == np.arange(len(classes))
    return columns[:, len(classes) == 2 :].astype(float)
