"""The common form to which every kind of input is converted: a table of curves and scalars."""

import difflib
import inspect
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from skfda_robust._inputs import times
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, DataWarning

UNNAMED = "X"
_BLOCK_VALUES = 2**22
# A step is a hole in the axis if it is this many times the upper quartile of the steps around
# it. Among points drawn at random, about one step in a thousand is that long.
_HOLE, _STEPS_AROUND = 6, 8


@attrs.frozen(eq=False, slots=False)
class Axis:
    """The points at which curves are known, in ascending order.

    A `positional` axis runs from 0 to 1, and stands in where the input gives no positions. If
    `reordered`, the input's points were not in ascending order. If `resorted`, they had been sorted
    at an earlier step, such as the reading of a file. `family` is the text that the column headers
    have beside the position, and `value_unit` is the unit of the curves themselves.

    The model does not use the `skipped` points. A *stretch* is a run of used points with no hole in
    it, and a new one also starts at each of the `breaks`. `time` says whether the points stand for
    dates or durations. A scikit-fda object gives the `domain`, if that is wider than the grid, and
    `aliases`, which are other names for its curve if it holds only one.
    """

    grid: Array
    name: str = "axis"
    unit: str = ""
    positional: bool = False
    reordered: bool = False
    resorted: bool = False
    family: str = ""
    value_unit: str = ""
    skipped: Array = attrs.Factory(lambda: np.zeros(0, dtype=int))
    breaks: tuple[int, ...] = ()
    time: str = ""
    domain: tuple[float, float] | None = None
    aliases: tuple[str, ...] = ()

    @cached_property
    def used(self) -> Array:
        """The places in `grid` of the points that are not skipped."""
        return np.delete(np.arange(len(self.grid)), self.skipped)

    @property
    def points(self) -> Array:
        """The points that are not skipped."""
        return self.grid[self.used]

    @cached_property
    def stretches(self) -> list[slice]:
        """The runs of `points` that no hole, break or skipped point interrupts."""
        steps = np.diff(self.grid)
        holes = steps > _HOLE * steps.min(initial=np.inf)
        for i in np.flatnonzero(holes):
            around = np.r_[
                steps[max(i - _STEPS_AROUND, 0) : i], steps[i + 1 : i + 1 + _STEPS_AROUND]
            ]
            holes[i] = steps[i] > _HOLE * np.quantile(around, 0.75, method="lower")
        holes[np.array(self.breaks, dtype=int) - 1] = True
        breaks = np.flatnonzero((np.diff(self.used) > 1) | holes[self.used[:-1]]) + 1
        return [slice(*ends) for ends in itertools.pairwise([0, *breaks, len(self.used)])]

    @property
    def limits(self) -> Array:
        """The first and the last point (n_stretches, 2) of each stretch."""
        return self.points[[[run.start, run.stop - 1] for run in self.stretches]]

    @property
    def is_whole(self) -> bool:
        """Whether the axis is one stretch from end to end."""
        return not len(self.skipped) and len(self.stretches) == 1

    def covers(self, points: Array) -> Array:
        """Say which `points` lie within a stretch."""
        limits = self.limits + 1e-3 * np.diff(self.grid).min() * np.array([-1, 1])
        return np.searchsorted(limits.ravel(), points) % 2 == 1

    def without(self, points: Array) -> "Axis":
        """Give the axis with the `points` (a mask of `grid`) skipped too."""
        return attrs.evolve(self, skipped=np.union1d(self.skipped, np.flatnonzero(points)))

    @property
    def length(self) -> float:
        """The distance from the first point to the last."""
        return float(self.grid[-1] - self.grid[0])

    @property
    def title(self) -> str:
        """The name with the unit."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def span(self) -> str:
        """The range in words."""
        return f"{self.place(self.grid[0], unit=False)} to {self.place(self.grid[-1])}"

    def between(self, low: float, high: float) -> str:
        """Write an interval of the axis briefly, without its unit."""
        ends = dict.fromkeys(self.place(end, unit=False, digits=4) for end in (low, high))
        return (" to " if self.time == times.DATES else "–").join(ends)

    def place(self, position: float, unit: bool = True, digits: int = 6) -> str:
        """Write a position on the axis."""
        if self.time == times.DATES:
            date = times.as_times(np.array(position), self.time)
            return str(np.datetime_as_string(date, "auto"))
        return f"{position:.{digits}g} {self.unit * unit}".strip()

    def to_unit(self, points: Array) -> Array:
        """Map `points` so that the axis runs from 0 to 1."""
        return (points - self.grid[0]) / self.length


@attrs.frozen(eq=False)
class Curves:
    """Values (n, n_points) of one predictor, in memory or lazy, and never written to.

    `order` gives the place that each point had in the input.
    """

    axis: Axis
    values: Any
    order: Array | slice = attrs.Factory(lambda: slice(None))

    @classmethod
    def of(
        cls,
        name: str,
        values: Any,
        grid: Any = None,
        axis: str = "axis",
        unit: str = "",
        **facts: Any,
    ) -> "Curves":
        """Check `values` against `grid`, and put both in ascending order.

        `facts` are further fields of the `Axis`.
        """
        if values.dtype.kind not in "fiub":
            raise DataError(f"{name!r} holds {values.dtype} values. Convert it to real numbers.")
        if grid is None:
            grid = np.linspace(0, 1, values.shape[1])
            return cls(Axis(grid, axis, positional=True, **facts), values)
        if kind := times.kind_of(grid):
            facts["time"], unit = kind, "days" * (kind == times.DURATIONS)
        grid = times.as_positions(grid)
        order = np.argsort(grid)
        if not np.isfinite(grid).all() or not np.diff(grid[order]).all():
            raise DataError(
                f"The axis of {name!r} has a missing or repeated point. Give each column a "
                "position of its own, or drop or average the repeats."
            )
        steps = np.diff(grid)
        if (steps < 0).any():
            values = values[:, ::-1] if (steps < 0).all() else values[:, order]
        reordered = bool((steps < 0).any())
        return cls(Axis(grid[order], axis, unit, reordered=reordered, **facts), values, order)


@attrs.frozen(eq=False)
class Table:
    """Named curves and scalars of the same samples.

    `labels` are positions if the input had none. `problems` explains variables that could not be
    read, which matters only if a term needs them. The same holds for the `clashes`, which are names
    that several different scalars have. `units` are those of the scalars. `shuffled` names an input
    whose rows had to be put in the order of the labels. A `completion` fills the gaps of samples as
    they are loaded, and notes which points (n, n_points) of each curve were `missing`.
    """

    labels: pd.Index
    labelled: bool
    curves: dict[str, Curves] = attrs.Factory(dict)
    scalars: dict[str, Any] = attrs.Factory(dict)
    problems: dict[str, str] = attrs.Factory(dict)
    sample_dim: str | None = None
    units: dict[str, str] = attrs.Factory(dict)
    clashes: frozenset[str] = frozenset()
    shuffled: str = ""
    completion: Callable[["Table"], "Table"] | None = None
    missing: dict[str, Array] = attrs.Factory(dict)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def size(self) -> int:
        """The number of values in all curves."""
        return len(self) * sum(curves.values.shape[1] for curves in self.curves.values())

    @property
    def is_lazy(self) -> bool:
        """Whether some curves are Dask arrays."""
        return any(_is_lazy(curves.values) for curves in self.curves.values())

    def measured_share(self, name: str) -> Array:
        """Give the share (n,) of a curve's points that were measured, and not filled in."""
        return 1 - self.missing[name].mean(axis=1) if name in self.missing else np.ones(len(self))

    def require_all_read(self) -> None:
        """Raise the first of the `problems`, for a caller that wants every variable."""
        for problem in self.problems.values():
            raise DataError(problem)

    def take(self, rows: Array | slice) -> "Table":
        """Select samples by position."""
        return attrs.evolve(
            self,
            labels=self.labels[rows],
            curves={name: Curves(c.axis, c.values[rows]) for name, c in self.curves.items()},
            scalars={name: values[rows] for name, values in self.scalars.items()},
            missing={name: mask[rows] for name, mask in self.missing.items()},
        )

    def select(self, curves: Iterable[str], scalars: Iterable[str]) -> "Table":
        """Keep the named variables, or explain why one is not there."""
        return attrs.evolve(
            self,
            curves={name: self._find(name, self.curves) for name in curves},
            scalars={name: self._find(name, self.scalars) for name in scalars},
        )

    def loaded(self) -> "Table":
        """Read lazy curves into memory, and fill their gaps if there is a `completion`."""
        curves = {name: Curves(c.axis, np.asarray(c.values)) for name, c in self.curves.items()}
        table = attrs.evolve(self, curves=curves, completion=None)
        return self.completion(table) if self.completion else table

    def completed_by(self, completion: Callable[["Table"], "Table"] | None) -> "Table":
        """Give the table with another `completion`, or with none."""
        return attrs.evolve(self, completion=completion)

    def blocks(self) -> Iterator[tuple[slice, "Table"]]:
        """Go through the samples in blocks that fit in memory, reading lazy chunks once each."""
        width = sum(curves.values.shape[1] for curves in self.curves.values())
        size = max(_BLOCK_VALUES // max(width, 1), 1)
        chunks = [c.values.chunks[0] for c in self.curves.values() if _is_lazy(c.values)]
        ends: Array = np.cumsum(min(chunks, key=len) if chunks else [len(self)])
        start = 0
        while start < len(self):
            stop = start + size
            if chunks:
                # End with a chunk, unless it is so large that it must be read in parts.
                stop = min(int(ends[ends >= stop].min(initial=len(self))), start + 8 * size)
            rows = slice(start, min(stop, len(self)))
            block = self if start == 0 and stop >= len(self) else self.take(rows)
            yield rows, block.loaded()
            start = stop

    def _find(self, name: str, among: dict[str, Any]) -> Any:
        if name in among:
            return among[name]
        if name in self.problems:
            raise DataError(self.problems[name])
        if name in self.clashes:
            raise DataError(
                f"Several parts of X hold different values for {name!r}. Keep or rename one."
            )
        if name in self.curves:
            raise DataError(f"{name!r} is a curve, not a scalar. Use Functional({name!r}).")
        if name in self.scalars:
            raise DataError(
                f"{name!r} has one value per sample, and this term needs a curve. "
                f"Use Scalar({name!r}); or, if it is one spectrum, pass it as a row: values[None]."
            )
        known = [*self.curves, *self.scalars]
        close = difflib.get_close_matches(name, known, n=1)
        cure = f"Did you mean {close[0]!r}?" if close else "Add it to X, or correct the term."
        cure += " A curve that was not measured can be given as NaN." * bool(self.curves)
        raise DataError(f"The predictor {name!r} is not in X, which holds {listed(known)}. {cure}")


def unit_attrs(unit: str) -> dict[str, str]:
    """Give the xarray attributes that state `unit`, if there is one."""
    return {"units": unit} if unit else {}


def unmasked(values: Any) -> Any:
    """Put NaN, or None among labels, where a masked array is masked."""
    if not isinstance(values, np.ma.MaskedArray):
        return values
    if not np.ma.is_masked(values):
        return values.data
    numeric = values.dtype.kind in "fiub"
    plain = values.data.astype(float if numeric else object)
    plain[values.mask] = np.nan if numeric else None
    return plain


def warn(message: str) -> None:
    """Give a `DataWarning` at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("skfda_robust."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def listed(items: Iterable[object], most: int = 8) -> str:
    """Write the first few `items` for a message."""
    items = [item.item() if isinstance(item, np.number) else item for item in items]
    items = [item if isinstance(item, int | float) else str(item) for item in items]
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(repr, items[:most])) + more or "nothing"


def _is_lazy(values: object) -> bool:
    return getattr(values, "chunks", None) is not None
