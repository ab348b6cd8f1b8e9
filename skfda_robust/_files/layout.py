"""Types and functions that all table layouts share."""

import re

import attrs
import numpy as np
from numpy.typing import NDArray

from skfda_robust._files.cells import Row, split, spread
from skfda_robust._files.numerals import Notation
from skfda_robust._inputs.headers import HeaderAxis, find_axis
from skfda_robust.exceptions import DataError, TableError


class NoAxisError(TableError):
    """No spectra were found in the file, or in the layout that was tried."""


@attrs.frozen(eq=False)
class Contents:
    """The contents of a table, independent of its layout.

    Attributes
    ----------
    axis : HeaderAxis
    spectra : ndarray, shape (n_samples, n_points)
        In the order of ``axis.values``.
    fields : list of (str, list of str)
        The name of each other column (or row), and its cell for each sample.
    id_field : int or None
        The index of the field that holds the sample ids, if one was recognised.
    signal : str
        What the header of the values says was measured.
    """

    axis: HeaderAxis
    spectra: NDArray[np.float64]
    fields: list[tuple[str, list[str]]]
    id_field: int | None
    signal: str = ""


def parse_axis(labels: list[str], notation: Notation, place: str, cure: str) -> HeaderAxis | None:
    """Find the axis among labels. An error message starts with `place` and ends with `cure`."""
    axis_like = [label if re.search(r"\d", label) else "" for label in labels]
    try:
        return find_axis(notation.respell(axis_like))
    except DataError as error:
        raise TableError(f"{place}: {error} {cure}") from None


def read_block(
    rows: list[Row], numeric: list[int], textual: list[int], notation: Notation
) -> tuple[NDArray[np.float64], list[list[str]]]:
    """Read some columns as an array (n_rows, n_numeric), and others as a list of cells each."""
    columns = [numeric[i] for i in spread(len(numeric), 200)]
    sample = [cell for i in spread(len(rows)) for cell in rows[i].pick(columns)]
    notation.confirm(sample, rows[0].sep)
    numbers = np.empty((len(rows), len(numeric)))
    texts: list[list[str]] = [[] for _ in textual]
    for row, out in zip(rows, numbers, strict=True):
        cells = split(row.text, row.sep)
        out[:] = notation.parse_row([cells[column] for column in numeric], row.line, numeric)
        for column, text in zip(textual, texts, strict=True):
            text.append(cells[column].strip())
    return numbers, texts


def check_widths(rows: list[Row], width: int) -> None:
    """Refuse a row with too few or too many cells: its numbers may be in the wrong columns."""
    usual = np.bincount([row.width for row in rows] or [width]).argmax()
    for row in rows:
        # If most rows end with a separator, a row with a missing cell still has `width` cells.
        lost = width <= row.width < usual and len(row.cells()) < width
        if lost or row.width < width or (row.width > width and len(row.cells()) > width):
            raise TableError(
                f"Line {row.line} has {len(row.cells())} cells where {width} are expected. "
                f"Correct it or, if {row.sep!r} is not the separator, pass `sep`."
            )


def note_skipped(rows: list[Row], notes: list[str]) -> None:
    """Warn of skipped rows within or below the table, other than comments."""
    if rows := [row for row in rows if not row.commented]:
        start = " ".join(rows[0].cells())[:40]
        notes.append(
            f"Skipped {len(rows)} line(s) that hold a note or a summary rather than measurements, "
            f"first line {rows[0].line}: {start!r}."
        )
