"""Write a table for a spreadsheet, in which no text may turn into a formula."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from skfda_robust._atomic import replacing

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """Put the ids in the first column, and join two rows of headers."""
    names = [" ".join(map(str, c)).strip() if isinstance(c, tuple) else c for c in table.columns]
    return table.set_axis(names, axis=1).reset_index()


def as_csv(table: pd.DataFrame) -> str:
    """Give CSV. It has no types, so an apostrophe marks text that starts like a formula."""

    def marked(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_MARKS) else value

    return str(table.map(marked).to_csv(index=False, lineterminator="\n"))


def write_sheet(table: pd.DataFrame, path: Path) -> None:
    """Write xlsx if `path` ends so, and otherwise CSV, atomically."""
    with replacing(path) as draft:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(table, draft)
        else:
            text = as_csv(table)
            # Excel takes a file with no mark for a legacy code page.
            draft.write_text(text, "utf-8" if text.isascii() else "utf-8-sig")


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.active
    for row, values in enumerate([table.columns, *table.itertuples(index=False)], 1):
        for column, value in enumerate(values, 1):
            if isinstance(value, str):
                # XML cannot hold control characters.
                cell = sheet.cell(row, column, re.sub(r"[\x00-\x08\x0b-\x1f]", "\ufffd", value))
                cell.data_type = "s"
            else:
                sheet.cell(row, column, value)
    sheet.freeze_panes = "B2"
    book.save(path)
