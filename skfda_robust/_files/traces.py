"""Spectra that each come with their own positions, as in a long table or in blocks."""

import attrs
import numpy as np
import pandas as pd

from skfda_robust._files import clues
from skfda_robust._files.grids import common_grid, interpolation_note, on_grid
from skfda_robust._files.layout import Contents
from skfda_robust._inputs.headers import HeaderAxis, split_axis_words
from skfda_robust._inputs.table import listed
from skfda_robust._typing import Array
from skfda_robust.exceptions import TableError


@attrs.frozen(eq=False)
class Trace:
    """One spectrum, with its `name` for messages and the `line` where it starts."""

    name: str
    line: int
    positions: Array
    values: Array

    def without_repeats(self) -> "Trace":
        """Sort the points, and average the few that repeat where detectors overlap."""
        if clues.has_many_repeats(self.positions) or clues.retraces(self.positions):
            raise TableError(
                f"{self.name!r}, from line {self.line}, covers the axis more than once. "
                "Give each spectrum an id of its own, or add a column that numbers the replicates."
            )
        means = pd.Series(self.values).groupby(self.positions).mean()
        if len(means) < 2:
            raise TableError(
                f"{self.name!r} in line {self.line} has one point only. Correct its id, or delete "
                "the line."
            )
        return attrs.evolve(self, positions=means.index.to_numpy(), values=means.to_numpy())


def tabulate(traces: list[Trace], title: str, notes: list[str], *, gaps: bool) -> Contents:
    """Put the spectra on one axis, whose header is `title`. The result has no fields yet.

    With `gaps`, spectra on one grid may each lack some of its points.
    """
    n_points = sum(len(trace.positions) for trace in traces)
    traces = [trace.without_repeats() for trace in traces]
    names, grids = [trace.name for trace in traces], [trace.positions for trace in traces]
    if repeats := n_points - sum(map(len, grids)):
        notes.append(f"{repeats} position(s) on the axis occur twice, and were averaged.")
    grid = np.unique(np.concatenate(grids))
    if gaps and _is_shared(grid, grids):
        spectra = np.full((len(traces), len(grid)), np.nan)
        for out, trace in zip(spectra, traces, strict=True):
            out[np.searchsorted(grid, trace.positions)] = trace.values
        if short := [trace.name for trace in traces if len(trace.positions) < len(grid)]:
            notes.append(f"{listed(short)} have no row for some positions, and are NaN there.")
    else:
        grid, differing = common_grid([repr(name) for name in names], grids)
        spectra = np.vstack([on_grid(t.positions, t.values[None], grid) for t in traces])
        if differing:
            odd = [name for name in names if repr(name) in set(differing)]
            notes.append(f"{listed(odd)}: {interpolation_note(grid)}")
    axis = HeaderAxis(np.arange(len(grid)), grid, *split_axis_words(title)[:2])
    return Contents(axis, spectra, [], None)


def _is_shared(union: Array, grids: list[Array]) -> bool:
    """Tell whether the grids are subsets of one grid, rather than shifted against each other.

    The union of shifted grids has steps of at most half their own step.
    """
    finest = min(np.diff(grid).min() for grid in grids)
    mostly_filled = 2 * sum(map(len, grids)) > len(union) * len(grids)
    return bool(mostly_filled and np.diff(union).min() > finest / 2)
