"""Match the samples of two inputs by their labels."""

import attrs
import numpy as np
import pandas as pd

from skfda_robust._inputs.table import Table, listed, warn
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError


def matching_rows(table: Table, labels: pd.Index | None, length: int, what: str) -> Array | slice:
    """Give the rows of `what` that line up with `table`: by label if both have labels."""
    if labels is not None and _differ(table, labels):
        rows = _by_label(table.labels, labels, what)
        if _counts_rows(table.labels) or _counts_rows(labels):
            warn(
                f"X and {what} are paired by their index, and one of the two is just 0, 1, 2, … "
                "while the other is shuffled. If their rows already match by position, that is "
                f"wrong: pass {what} as a plain array. Otherwise sort both by the index."
            )
        return rows
    if length != len(table):
        raise DataError(
            f"X and {what} have inconsistent numbers of samples: {len(table)} and {length}. "
            "Give one row per sample in each."
        )
    if table.shuffled and labels is None:
        warn(
            f"X and {table.shuffled} list the samples in different orders, and {what} has no "
            f"labels. Its first rows are assumed to be {listed(table.labels[:3])}. Give it labels."
        )
    return slice(None)


def noting_order(table: Table, labels: pd.Index, what: str) -> Table:
    """Record if `what` has another order of samples, which makes unlabelled input ambiguous."""
    return attrs.evolve(table, shuffled=what) if _differ(table, labels) else table


def has_names(table: Table) -> bool:
    """Say whether the samples have labels other than the default index of pandas."""
    return table.labelled and not _is_default(table.labels)


def _differ(table: Table, labels: pd.Index) -> bool:
    ours = table.labels
    if not table.labelled or ours.equals(labels):
        return False
    # The default index of pandas is ignored if the other index holds names.
    numeric = [pd.api.types.is_numeric_dtype(index) for index in (ours, labels)]
    return all(numeric) or not (_is_default(ours) or _is_default(labels))


def _by_label(ours: pd.Index, theirs: pd.Index, what: str) -> Array:
    cure = f"Correct the labels, or pass {what} as a plain array to match by position."
    lacking, extra = ours[~ours.isin(theirs)], theirs[~theirs.isin(ours)]
    if len(lacking) or len(extra):
        raise DataError(
            f"The sample labels of X and {what} differ. Only in X: {listed(lacking, 4)}. "
            f"Only in {what}: {listed(extra, 4)}. {cure}"
        )
    # One row may serve all the replicates of its id, but not the other way round.
    if not theirs.is_unique:
        raise DataError(
            f"X and {what} list their samples differently, and the labels "
            f"{listed(theirs[theirs.duplicated()].unique(), 4)} repeat in {what}. {cure}"
        )
    return np.asarray(theirs.get_indexer(ours))


def _is_default(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and _counts_rows(index)


def _counts_rows(index: pd.Index) -> bool:
    return bool(index.equals(pd.RangeIndex(len(index))))
