"""Decide whether the spectra run along the rows or down the columns.

Sample numbers can look like an axis, and an axis like sample numbers. So the candidate axis of each
layout is scored by the same criteria, and the file is refused if the scores are close.
"""

import re

import attrs
import numpy as np

from skfda_robust._files import clues
from skfda_robust._files.cells import Row, spread
from skfda_robust._files.columns import ColumnLayout, find_column_layout
from skfda_robust._files.layout import NoAxisError
from skfda_robust._files.numerals import Notation, is_number
from skfda_robust._files.rows import RowLayout, find_row_layout
from skfda_robust._inputs.headers import split_axis_words
from skfda_robust._typing import Array
from skfda_robust.exceptions import TableError

# The difference in score that decides. One criterion of weight 6 suffices, but a weaker one needs a
# second.
_LEAD = 4
# Added to the score of the row layout, because most tables have a spectrum in each row.
_HEAD_START = 1


@attrs.frozen(eq=False)
class Proposal:
    """A candidate for the axis: its `values`, and the first of them as written, `label`.

    `titled` means that a header names it as an axis, and `pixels` that the header is "Pixel".
    `beside_variables` means that its row also has headers of other variables. `among_measurements`
    means that it would be measured values in the other layout.
    """

    values: Array
    label: str
    titled: bool = False
    beside_variables: bool = False
    among_measurements: bool = False
    pixels: bool = False


def find_layout(
    rows: list[Row], notation: Notation, orient: str | None, pattern: re.Pattern[str] | None
) -> RowLayout | ColumnLayout:
    """Find where the spectra lie, or raise `TableError`."""
    table = rows, usual_width(rows), notation, pattern
    if orient:
        return find_row_layout(*table) if orient == "rows" else find_column_layout(*table)
    try:
        down = find_column_layout(*table)
    except NoAxisError:
        return find_row_layout(*table)
    try:
        across = find_row_layout(*table)
    except TableError:
        if down.stands_alone:
            return down
        raise
    ours, theirs = _proposals(across, down)
    lead = _HEAD_START + _evidence(ours, theirs) - _evidence(theirs, ours)
    if abs(lead) >= _LEAD:
        return across if lead > 0 else down
    raise TableError(
        f"The axis may be line {across.header.line} ({_span(ours)}) or column {down.column + 1} "
        f'({_span(theirs)}). Pass orient="rows" if each row is a spectrum, or orient="columns" if '
        "each column is."
    )


def _proposals(across: RowLayout, down: ColumnLayout) -> tuple[Proposal, Proposal]:
    axis, cells = across.axis, across.header.cells()
    crossed = down.column in axis.columns and not down.named
    column = down.values[[not crossed or row.line > across.header.line for row in down.points]]
    described = sum(map(bool, cells[down.column + 1 :])) > len(axis.values)
    return Proposal(
        axis.values,
        cells[axis.columns[0]],
        beside_variables=described and not down.pixels and len(cells) <= down.points[0].width,
        among_measurements=down.named and across.header.line >= down.points[0].line,
    ), Proposal(
        column if len(column) else down.values,
        down.points[0].pick([down.column])[0],
        titled=down.pixels or (down.named and not clues.is_numbering(down.values)),
        among_measurements=crossed and not (len(column) >= 3 and clues.is_regular(column)),
        pixels=down.pixels,
    )


def _evidence(own: Proposal, rival: Proposal) -> int:
    """Score the evidence that `own` holds positions on an axis, rather than ids or values."""
    values = own.values
    counting, numbering = clues.is_consecutive(values), clues.is_numbering(values)
    counted = (clues.is_consecutive(rival.values) and not counting) or (
        clues.is_numbering(rival.values) and not numbering
    )
    signs = [
        (6, split_axis_words(own.label)[0] != "axis"),
        (6, own.beside_variables),
        (3, own.titled),
        # An instrument's axis is evenly spaced, but its step is seldom 1 as for sample numbers.
        (3, clues.is_regular(np.sort(values)) and values.min() >= 100 and not counting),
        # Tables usually have more points than samples.
        (1, counted and len(values) > len(rival.values)),
        (-2, numbering and not own.pixels),
        (-2, rival.titled and not is_number(own.label)),
        (-3, clues.is_sample_label(own.label)),
        (-6, not clues.is_ordered(values)),
        (-6, own.among_measurements),
    ]
    return sum(weight for weight, holds in signs if holds)


def usual_width(rows: list[Row]) -> int:
    """Give the usual number of cells in a row. Rows with many numbers count for more."""
    picked = [rows[i] for i in spread(len(rows))]
    sample = [row.cells() for row in [row for row in picked if not row.commented] or picked]
    weights = [sum(map(is_number, cells[:100])) ** 2 for cells in sample]
    return int(np.bincount([len(cells) for cells in sample], np.add(weights, 0.01)).argmax())


def _span(proposal: Proposal) -> str:
    return f"{proposal.values[0]:g} to {proposal.values[-1]:g}"
