"""Read the sheets of an xlsx or xls workbook into the same rows as a text file."""

import contextlib
import datetime
import functools
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skfda_robust._files import unpacking
from skfda_robust._files.cells import Row
from skfda_robust._files.numerals import AMBIGUOUS, is_number
from skfda_robust._files.optional import reader_library
from skfda_robust.exceptions import TableError

_ROWS_TO_JUDGE_A_SHEET = 200
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_XLS_STREAMS = ("Workbook", "Book\0", "EncryptedPackage")
# For each sheet's title: whether it is visible, and a function that gives its rows of values.
_Values = Callable[[], Iterable[Sequence[Any]]]
_Sheets = dict[str, tuple[bool, _Values]]


def is_workbook(data: bytes) -> bool:
    """Tell whether `data` is an xlsx or xls workbook."""
    # Some instrument formats use the same OLE container as xls, so check the stream names.
    streams = (name.encode("utf-16-le") in data for name in _XLS_STREAMS)
    return data.startswith(unpacking.ZIP_MAGIC) or (data.startswith(_XLS_MAGIC) and any(streams))


def read_sheets(
    data: bytes, wanted: str | int | None, but: list[str | int | None], notes: list[str]
) -> dict[str, list[Row]]:
    """Give the rows of the `wanted` sheet, or of all visible sheets except those in `but`."""
    unsolved: list[str] = []
    with _opened(data, unsolved) as sheets:
        if wanted is not None:
            titles = [_title(sheets, wanted, "lab_sheet")]
        else:
            titles = [title for title, (visible, _) in sheets.items() if visible]
            if hidden := [t for t in sheets if t not in titles and _numeric(sheets[t][1](), 1)]:
                notes.append(f"Left out the hidden sheet(s) {hidden}. Pass `lab_sheet` for one.")
            taken = [_choose(sheets, sheet) for sheet in but]
            titles = [title for title in titles if title not in taken] or titles
        return {title: _read(sheets[title][1], ".", unsolved, notes) for title in titles}


def read_workbook(data: bytes, sheet: str | int | None, mark: str, notes: list[str]) -> list[Row]:
    """Give the rows of the sheet of spectra, its numbers written with the decimal `mark`."""
    unsolved: list[str] = []
    with _opened(data, unsolved) as sheets:
        return _read(sheets[_choose(sheets, sheet)][1], mark, unsolved, notes)


def _read(values: _Values, mark: str, unsolved: list[str], notes: list[str]) -> list[Row]:
    unsolved.clear()
    rows = list(rows_of_values(values(), mark))
    if unsolved:
        notes.append(
            f"{len(unsolved)} formula(s), first in cell {unsolved[0]}, have no stored value and "
            "count as missing. Open the workbook in a spreadsheet program, and save it again."
        )
    # A sheet does not store the empty cells at the end of a row, so pad the short rows.
    width = max((row.width for row in rows), default=0)
    unpacking.check_limit(width * len(rows), unpacking.MAX_CELLS, "cells")
    return [Row(row.line, row.text + "," * (width - row.width), ",", width) for row in rows]


@contextlib.contextmanager
def _opened(data: bytes, unsolved: list[str]) -> Iterator[_Sheets]:
    try:
        with warnings.catch_warnings():
            # These warnings concern styles and extensions, which do not affect the values.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            yield _xls(data) if data.startswith(_XLS_MAGIC) else _xlsx(data, unsolved)
    except (TableError, MemoryError):
        raise
    except Exception as error:  # The libraries' exceptions have no common base class.
        kind = "xls" if data.startswith(_XLS_MAGIC) else "xlsx"
        raise TableError(
            f"The file is not a readable {kind} workbook ({error}). Save it again, unlocked, as "
            "xlsx or CSV."
        ) from error


def _xls(data: bytes) -> _Sheets:
    book = reader_library("xlrd", "xls").open_workbook(file_contents=data, logfile=io.StringIO())

    def values(title: str) -> Iterable[Sequence[Any]]:
        frame = pd.read_excel(book, title, header=None, dtype=object, na_filter=False)
        return frame.to_numpy().tolist()

    return {s.name: (not s.visibility, functools.partial(values, s.name)) for s in book.sheets()}


def _xlsx(data: bytes, unsolved: list[str]) -> _Sheets:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacking.check_archive(archive, len(data))
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(re.search(rb"[<:]f[ >]", part) for part in parts)
    # openpyxl gives either the stored values or the formulas.
    books = [
        load_workbook(io.BytesIO(data), read_only=True, data_only=stored, keep_links=False)
        for stored in (True, False)[: 1 + has_formulas]
    ]

    def values(title: str) -> Iterator[Sequence[Any]]:
        # Read row by row: one stray cell far from the table would make a full array too large.
        for book in books:
            book[title].reset_dimensions()
        for rows in zip(*(book[title].iter_rows() for book in books), strict=True):
            for cell, source in zip(rows[0], rows[-1], strict=True) if has_formulas else ():
                if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                    unsolved.append(source.coordinate)
            yield [cell.value for cell in rows[0]]

    return {
        sheet.title: (sheet.sheet_state == "visible", functools.partial(values, sheet.title))
        for sheet in books[0].worksheets
    }


def _title(sheets: _Sheets, wanted: str | int, keyword: str) -> str:
    for position, title in enumerate(sheets):
        if wanted in (position, title):
            return title
    raise TableError(f"{keyword}={wanted!r} is not among {list(sheets)}.")


def _choose(sheets: _Sheets, wanted: str | int | None) -> str:
    titles = list(sheets) if wanted is None else [_title(sheets, wanted, "sheet")]
    if len(titles) > 1:
        titles = [t for t, (shown, rows) in sheets.items() if shown and _numeric(rows())] or titles
    if len(titles) > 1:
        raise TableError(
            f"The workbook has several sheets: {titles}. Choose one, such as sheet={titles[0]!r}."
        )
    return titles[0]


def _numeric(values: Iterable[Sequence[Any]], count: int = 2) -> bool:
    """Tell whether one of the first rows holds `count` numbers."""
    rows = itertools.islice(rows_of_values(values, "."), _ROWS_TO_JUDGE_A_SHEET)
    return any(sum(map(is_number, row.cells())) >= count for row in rows)


def rows_of_values(sheet: Iterable[Sequence[Any]], decimal: str) -> Iterator[Row]:
    """Write rows of values as text, with the `decimal` mark."""
    n_cells = 0
    for line, values in enumerate(sheet, 1):
        n_cells += len(values)
        unpacking.check_limit(line, unpacking.MAX_LINES, "lines")
        unpacking.check_limit(n_cells, unpacking.MAX_CELLS, "cells")
        text = ",".join(_spell(value, decimal) for value in values)
        if text.strip('," \t\n'):
            yield Row(line, unicodedata.normalize("NFC", text), ",", len(values))


def _spell(value: object, decimal: str) -> str:
    if value is None:
        return ""
    text = str(value)
    if isinstance(value, float | np.floating):
        # Append "e0" to a number such as 1.234, so that it cannot be read as 1234.
        text = text.replace(".", decimal) + "e0" * bool(AMBIGUOUS.search(text))
    elif isinstance(value, datetime.datetime):
        text = text.removesuffix(" 00:00:00")
    return '"' + text.replace('"', '""') + '"'
