"""The columns that enter unshrunk: scalars, categories and terms of the user's own."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from skfda_robust._core.statistics import centre_and_spread
from skfda_robust._design.conform import conform
from skfda_robust._inputs.response import check_finite
from skfda_robust._inputs.table import Axis, Table, listed
from skfda_robust._specs.terms import Term
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError


@attrs.frozen(eq=False)
class Covariate:
    """The columns of one term, shifted and scaled for the sake of rounding alone.

    An `indicator` tells groups apart: it has `categories`, or just two values. `units` are those
    of the scalars that the term reads.
    """

    term: Term
    categories: tuple[Any, ...] | None
    centre: Array = attrs.Factory(lambda: np.zeros(1))
    spread: Array = attrs.Factory(lambda: np.ones(1))
    indicator: bool = False
    units: dict[str, str] = attrs.Factory(dict)

    @classmethod
    def learn(cls, term: Term, table: Table, axes: dict[str, Axis]) -> "Covariate":
        """Find the categories, or the size, of `term` in the training data."""
        categories = _categories(term.label, table) if term._is_scalar else None
        if categories is not None:
            width = len(categories) - 1
            return cls(term, categories, np.zeros(width), np.ones(width), indicator=True)
        needed = [name for name in term.predictors if name in axes]
        blocks = table.select(needed, table.scalars).blocks()
        columns = np.vstack([cls(term, None).columns(block, axes) for _, block in blocks]).T
        centre, spread = centre_and_spread(columns, np.ones(len(table)))
        units = {name: table.units[name] for name in term.predictors if name in table.units}
        binary = all(len(np.unique(column)) <= 2 for column in columns)
        return cls(term, None, centre, np.where(spread > 0, spread, 1), binary, units)

    def columns(self, block: Table, axes: dict[str, Axis]) -> Array:
        """Give the columns (n, width) for a block of samples."""
        name = self.term.label
        if self.categories is not None:
            values = _present(name, block).astype(object)
            codes = pd.Index(self.categories, dtype=object).get_indexer(values)
            if (codes < 0).any():
                raise DataError(
                    f"{name!r} has the unseen category {listed(values[codes < 0].unique())} in the "
                    f"samples {listed(block.labels[codes < 0])}. The model knows "
                    f"{listed(self.categories)}. Correct it, or refit with such samples."
                )
            return (codes[:, None] == np.arange(1, len(self.categories))).astype(float)
        columns = numbers(name, block) if self.term._is_scalar else self._custom(block, axes)
        check_finite(columns, block.labels, repr(name))
        return (columns.reshape(len(block), -1) - self.centre) / self.spread

    def inputs(self, block: Table, axes: dict[str, Axis]) -> tuple[dict[str, Array], ...]:
        """Give the values and the grids that a term of the user's own is called with."""
        grids = {name: axes[name].points for name in self.term.predictors if name in axes}
        values = {
            name: conform(name, block.curves[name], block.labels, axes[name])
            if name in grids
            else np.asarray(block.scalars[name])
            for name in self.term.predictors
        }
        return values, grids

    def _custom(self, block: Table, axes: dict[str, Axis]) -> Array:
        columns = np.asarray(self.term.columns(*self.inputs(block, axes)), dtype=float)
        if columns.ndim not in (1, 2) or len(columns) != len(block):
            raise SpecError(
                f"{self.term!r} must give columns with one row per sample; got the shape "
                f"{columns.shape} for {len(block)} samples."
            )
        return columns


def _present(name: str, table: Table) -> pd.Series:
    values = table.scalars[name]
    values = pd.Series(values if isinstance(values, pd.Categorical) else np.asarray(values))
    if (missing := values.isna().to_numpy()).any():
        raise DataError(
            f"{name!r} is missing for the samples {listed(table.labels[missing])}. "
            "Fill it in, or drop them."
        )
    values = values.infer_objects()
    if values.dtype.kind in "OS":  # Intervals and the like go by their text.
        return values.map(lambda v: v if isinstance(v, str | int | float | np.number) else str(v))
    return values


def numbers(name: str, table: Table) -> Array:
    """Give the values (n,) of a numeric covariate."""
    values = _present(name, table)
    if values.dtype.kind not in "fiub":
        raise DataError(f"{name!r} must hold numbers, not {values.dtype} values. Convert it first.")
    return np.asarray(values, dtype=float)


def _categories(name: str, table: Table) -> tuple[Any, ...] | None:
    values = _present(name, table)
    if values.dtype.kind != "O":
        return None
    categories = tuple(pd.Categorical(values).remove_unused_categories().categories.tolist())
    if len(categories) > max(len(table) / 2, 2):
        raise DataError(
            f"{name!r} has {len(categories)} categories ({listed(categories, 3)}) for "
            f"{len(table)} samples. If it is a number, convert it; else merge categories."
        )
    return categories
