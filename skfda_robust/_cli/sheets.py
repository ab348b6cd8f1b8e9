"""Write a table for a spreadsheet, in which no text may turn into a formula."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from skfda_robust._atomic import replacing

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
# Any of these may end a cell, depending on the spreadsheet's language.
_BREAKS = re.compile(r'[,;\t\r\n"]')
# XML allows neither control characters, nor the surrogates for a file name's undecodable bytes.
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
# A spreadsheet keeps 15 digits of a number, and a bar code may have more.
_LONGEST_NUMBER = 10**15


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """Put the ids in the first column, and join two rows of headers."""
    names = [" ".join(map(str, c)).strip() if isinstance(c, tuple) else c for c in table.columns]
    return table.set_axis(names, axis=1).reset_index()


def as_csv(table: pd.DataFrame) -> str:
    """Give CSV. It has no types, so an apostrophe marks text that starts like a formula."""
    return "".join(",".join(map(_csv_cell, row)) + "\n" for row in _rows(table))


def _rows(table: pd.DataFrame) -> list[list[Any]]:
    """Give the header and the rows, with None for missing values."""
    return [
        table.columns.tolist(),
        *table.astype(object).where(table.notna(), None).to_numpy().tolist(),
    ]


def _csv_cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = f"'{value}" if _FORMULA.match(value) else value
    return '"{}"'.format(text.replace('"', '""')) if _BREAKS.search(text) else text


def write_sheet(table: pd.DataFrame, path: Path) -> None:
    """Write xlsx if `path` ends so, and otherwise CSV, atomically."""
    with replacing(path) as draft:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(table, draft)
        else:
            text = as_csv(table)
            # Without a byte order mark, Excel reads the file in a legacy code page.
            draft.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace"))


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.active
    for row, values in enumerate(_rows(table), 1):
        for column, value in enumerate(values, 1):
            if isinstance(value, str) or (isinstance(value, int) and value >= _LONGEST_NUMBER):
                cell = sheet.cell(row, column, _NOT_XML.sub("\ufffd", str(value)))
                cell.data_type = "s"
            else:
                sheet.cell(row, column, value)
    sheet.freeze_panes = "B2"
    book.save(path)
