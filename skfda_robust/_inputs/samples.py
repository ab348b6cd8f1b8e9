"""Gather and check all that a fit is given."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from skfda_robust._inputs.classes import read_classes
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.response import (
    Response,
    check_finite,
    hints_from,
    read_column,
    read_response,
    read_weights,
    with_labels_of,
)
from skfda_robust._inputs.table import Table, listed
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError


@attrs.frozen(eq=False)
class Samples:
    """The samples of positive weight. `used` marks them in `everything`, the table of `X`.

    `groups` count from 0, and are None until they are given or `found` in the data.
    """

    table: Table
    response: Response
    y: Array
    weights: Array
    groups: Array | None
    used: Array
    everything: Table
    X: Any
    found: bool = False

    def grouped(self, groups: Array) -> "Samples":
        """Set the groups, and scale the weights so that a group counts as one on average."""
        weights = self.weights / self.weights.max()
        weights *= (groups.max() + 1) / weights.sum()
        return attrs.evolve(self, groups=groups, weights=weights, found=self.groups is None)

    def reordered(self, order: Array) -> "Samples":
        """Put all samples that were given, those of weight zero too, in this `order`."""
        if (order == np.arange(len(order))).all():
            return self
        rows = (np.cumsum(self.used) - 1)[order[self.used[order]]]
        return attrs.evolve(
            self,
            table=self.table.take(rows),
            y=self.y[rows],
            weights=self.weights[rows],
            groups=None if self.groups is None else self.groups[rows],
            used=self.used[order],
            everything=self.everything.take(order),
            X=self.X.iloc[order] if isinstance(self.X, pd.DataFrame) else self.X,
        )

    def padded(self, values: Array, fill: Any = 0) -> Array:
        """Give `values` (n, ...) a row for every sample that was given."""
        result = np.full((len(self.used), *values.shape[1:]), fill, dtype=values.dtype)
        result[self.used] = values
        return result


@attrs.frozen(eq=False)
class SampleIndex:
    """The label, weight and group of every sample that a fit was given.

    The weight is 0 and the group -1 for one that was dropped. The groups were `found` in the
    data unless they were given. A file of format version 1 does not have them.
    """

    labels: pd.Index
    weights: Array
    groups: Array | None
    found: bool

    @classmethod
    def of(cls, samples: Samples) -> "SampleIndex":
        """Record samples whose groups are settled."""
        assert samples.groups is not None
        weights, groups = samples.padded(samples.weights), samples.padded(samples.groups, -1)
        return cls(samples.everything.labels, weights, groups, samples.found)

    @property
    def used(self) -> Array:
        """Which samples had a positive weight."""
        return self.weights > 0

    def reordered(self, rows: Array, labels: pd.Index) -> "SampleIndex":
        """Give the index of the samples at `rows`, which now have these `labels`."""
        groups = None if self.groups is None else self.groups[rows]
        return SampleIndex(labels, self.weights[rows], groups, self.found)

    def rows_of(self, table: Table) -> Array | None:
        """Give the row in this index of each sample of `table`, or None if they are others."""
        ours, theirs = self.labels, table.labels
        if len(ours) != len(theirs):
            return None
        if not table.labelled or ours.equals(theirs) or ours.equals(pd.RangeIndex(len(ours))):
            return np.arange(len(ours))
        # A saved model holds labels such as dates as text.
        ours, theirs = (pd.Index([str(label) for label in index]) for index in (ours, theirs))
        if ours.equals(theirs):
            return np.arange(len(ours))
        alike = ours.is_unique and theirs.is_unique and theirs.isin(ours).all()
        return np.asarray(ours.get_indexer(theirs)) if alike else None


def read_samples(
    X: Any,
    y: Any,
    sample_weight: Any = None,
    groups: Any = None,
    known: SampleIndex | None = None,
    labels: bool = False,
) -> Samples:
    """Line up the arguments of a fit. A sample of weight zero is dropped before any check.

    Weights and groups that are not given are those that are `known`, if that lists these samples.
    `y` holds `labels`, or else numbers.
    """
    given = read_predictors(X, hints_from(y))
    everything = table = with_labels_of(y, given)
    weights = read_weights(sample_weight, table)
    if groups is not None:
        groups = read_column(groups, table, "groups")
    if known and known.groups is not None and (rows := known.rows_of(table)) is not None:
        weights = known.weights[rows] if sample_weight is None else weights
        groups = known.groups[rows] if groups is None else groups
    used = weights > 0
    response, values = read_classes(y, given, used) if labels else read_response(y, given)
    if not used.all():
        table = table.take(np.flatnonzero(used))
    check_finite(values[used], table.labels, "y")
    if groups is not None:
        groups = pd.factorize(groups[used], sort=True)[0]
        if (groups < 0).any():
            raise DataError(
                f"groups is missing for the samples {listed(table.labels[groups < 0])}. Give each "
                "sample a group, if need be one of its own."
            )
    return Samples(table, response, values[used], weights[used], groups, used, everything, X)
