"""Remove the titles and settings that an export has above its columns of numbers."""

import re

from skfda_robust._files import clues
from skfda_robust._files.cells import Row
from skfda_robust._files.numerals import is_number
from skfda_robust._files.preamble import MAX_PREAMBLE, stated_units
from skfda_robust._files.sweeps import FEWEST_POINTS

# The header is searched for within this many rows above the numbers, since a row of units may come
# between them.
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
    # Keep a single line, which may name the samples. Also keep all rows if the header occurs among
    # them, because the table then starts earlier.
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
    """Find the first run of rows that start with a number. It must be long or end the file."""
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
    """Tell whether a row has a value for each spectrum in a table of `width` columns.

    `headed` means that the table has a header that names its axis. `described` means that the last
    row kept above this one has `width` cells.
    """
    cells = row.cells()
    if not 2 <= len(cells) <= width:
        return False
    if len(cells) > 2 or not cells[0]:
        return True
    # Two cells are a setting, unless this is a variable that is empty for the other samples.
    if width > 2:
        return described and row.width >= width
    key, value = cells
    # Drop settings such as "Wavelength,400-800" and "Mode,Wavelength", which could be mistaken for
    # the header, and dates, which could be mistaken for positions.
    of_axis = clues.names_axis(value) or (clues.names_axis(key) and value[:1].isdigit())
    return not (headed and (of_axis or not re.search(r"[^\W\d_]", key)))
