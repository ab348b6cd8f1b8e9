"""Remove the titles and settings that an export has above its columns of numbers."""

import re

from skfda_robust._files import clues
from skfda_robust._files.cells import Row
from skfda_robust._files.numerals import is_number
from skfda_robust._files.preamble import MAX_PREAMBLE, stated_units
from skfda_robust._files.sweeps import FEWEST_POINTS

# A header may be followed by so many rows, such as one of units, before the numbers start.
_HEADER_ROWS = 3


def without_settings(rows: list[Row]) -> list[Row]:
    """Drop the rows above an axis column that could be mistaken for a part of its table.

    Rows with a cell for each spectrum stay, since they describe the samples. So do comments, and
    lines that state a unit.
    """
    if not (start := _first_point(rows)):
        return rows
    width = max(len(row.cells()) for row in rows[start : start + FEWEST_POINTS])
    nearest = range(start - 1, max(start - _HEADER_ROWS, 0) - 1, -1)
    header = next((i for i in nearest if _heads_axis(rows[i], width)), None)
    if header is None and width > 2:
        return rows
    if header is not None:
        width = max(width, len(rows[header].cells()))
    above = rows[: start if header is None else header]
    # A lone line may name the samples, and a repeated header continues a table.
    if len(above) < 2 or any(row.text == rows[len(above)].text for row in above):
        return rows
    kept: list[Row] = []
    for row in above:
        described = any(len(other.cells()) == width for other in kept[-1:])
        unit = stated_units([row], "x") or stated_units([row], "y")
        if row.commented or unit or _describes(row, width, header is not None, described):
            kept.append(row)
    return kept + rows[len(above) :]


def _first_point(rows: list[Row]) -> int | None:
    """Find where the rows start with numbers, for many rows or to the end of the file."""
    length = 0
    for index, row in enumerate(rows[:MAX_PREAMBLE]):
        length = length + 1 if is_number(row.pick([0])[0]) else 0
        if length == FEWEST_POINTS or (length > 1 and index == len(rows) - 1):
            return index - length + 1
    return None


def _heads_axis(row: Row, width: int) -> bool:
    cells = row.cells()
    return any(map(clues.names_axis, cells[:2])) and (len(cells) >= width or len(cells) == 1)


def _describes(row: Row, width: int, headed: bool, described: bool) -> bool:
    """Tell whether a row holds something of each spectrum in a table of `width` columns.

    The table may be `headed` by the name of its axis, and `described` by the row above this one.
    """
    cells = row.cells()
    if not 2 <= len(cells) <= width:
        return False
    if len(cells) > 2 or not cells[0]:
        return True
    if width > 2:  # A pair is a setting, unless the other samples' cells are merely empty.
        return described and row.width >= width
    key, value = cells
    # "Wavelength,400-800" and "Mode,Wavelength" are no headers, and a date is no position.
    of_axis = clues.names_axis(value) or (clues.names_axis(key) and value[:1].isdigit())
    return not (headed and (of_axis or not re.search(r"[^\W\d_]", key)))
