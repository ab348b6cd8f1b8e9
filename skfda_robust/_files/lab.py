"""Join the values in a lab sheet to the scans, by sample id."""

import os
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from skfda_robust._files.cells import Row
from skfda_robust._files.ids import SampleIds
from skfda_robust._files.lab_tables import LabSheet, LabTable
from skfda_robust._files.numerals import Notation, decisive_mark
from skfda_robust._files.scans import Scans
from skfda_robust._files.text import read_text
from skfda_robust._files.unpacking import load
from skfda_robust._files.variables import (
    as_labels,
    as_typed,
    read_numbers,
    split_unit,
    unused_name,
)
from skfda_robust._files.workbook import is_workbook, read_sheets, rows_of_values
from skfda_robust._inputs.table import listed
from skfda_robust._typing import Array
from skfda_robust.exceptions import TableError

MOST_NAMED = 20
# A column's values and the mask of its cells that hold words, or None for a column of labels.
_Numbers = tuple[Array, Array] | None


class _NoMatchError(TableError):
    """The lab sheet holds none of the scans' ids."""


@attrs.frozen(eq=False)
class Lab:
    """A file or a DataFrame of lab values, and the keywords of `read_spectra` that concern it.

    If the workbook also holds the spectra, `spectra_sheets` has the `sheet` keyword that selected
    them, and that sheet is not searched for lab values. The columns that `labels` names stay text.
    """

    source: Any
    id_title: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    spectra_sheets: list[str | int | None] = attrs.Factory(list)
    labels: tuple[str, ...] = ()

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.source, str | os.PathLike | pd.Series | pd.DataFrame):
            raise TableError(
                f"lab must be a path or a DataFrame, not {type(self.source).__name__}."
            )
        if self.decimal not in (None, ".", ","):
            raise TableError(f'lab_decimal must be "." or ",", not {self.decimal!r}.')

    def join(self, scans: Scans, other_ids: list[str], notes: list[str]) -> Scans:
        """Add each lab column as a variable with one value for each sample.

        A scan can have two names: that of its file, and an id inside the file. If the sheet
        contains none of `scans.ids`, the alternative names in `other_ids` are tried.
        """
        name = Path(self.source).name if isinstance(self.source, str | os.PathLike) else "lab"
        attempts = [scans]
        if len(set(other_ids)) == len(scans.spectra):
            attempts.append(attrs.evolve(scans, ids=as_labels(other_ids)))
        errors = []
        for attempt in attempts:
            own: list[str] = []
            try:
                joined = self._join(attempt, own)
            except _NoMatchError as error:
                errors.append(" ".join([str(error), *own]))
                continue
            except TableError as error:
                raise type(error)(f"Cannot join {name}. {error}") from error.__cause__
            notes += [f"{name}: {note}" for note in own]
            return joined
        raise TableError(f"Cannot join {name}. {errors[0]}")

    def _join(self, scans: Scans, notes: list[str]) -> Scans:
        names = [str(name) for name in np.asarray(scans.ids)]
        sheets, typed = self._sheets(notes)
        tables = self._tables(sheets, names, notes)
        _note_unmatched(tables, scans, notes)
        # A workbook or DataFrame has no cell separator that could suggest the decimal mark of its
        # text cells.
        sep = "" if typed else sheets[""][0].sep
        notation = self._notation(tables, sep)
        own: dict[str, pd.Series] = {}
        for table in tables:
            taken = {"spectra", "sample", scans.axis.name}
            for title, cells in table.columns:
                name = unused_name(title or "label", taken)
                taken.add(name)
                numbers = None if name in self.labels else _numbers(name, cells, notation, sep)
                values = _by_sample(name, cells, numbers, table, notes)
                _merge(own, name, values, table, tables[0], notes)
        kept = {}
        for name, column in scans.variables.items():
            if name in own:
                old, name = name, unused_name(name, {*own, *scans.variables})
                notes.append(
                    f"Both the lab sheet and the spectra have a column {old!r}. The one beside the "
                    f"spectra is now {name!r}."
                )
            kept[name] = column
        joined = {name: np.array(values.reindex(names)) for name, values in own.items()}
        return attrs.evolve(scans, variables=kept | joined)

    def _sheets(self, notes: list[str]) -> tuple[dict[str, list[Row]], bool]:
        """Give the rows of each sheet, and whether the source stores numbers rather than text."""
        if isinstance(self.source, pd.Series | pd.DataFrame):
            sheets, typed = {"": _rows_of_frame(pd.DataFrame(self.source))}, True
        elif is_workbook(data := load(Path(self.source).expanduser())[0]):
            return read_sheets(data, self.sheet, self.spectra_sheets, notes), True
        else:
            # Unicode is detected automatically, so a UTF `encoding` must be meant for the spectra.
            encoding = None if str(self.encoding).lower().startswith("utf") else self.encoding
            sheets, typed = {"": read_text(data, notes, encoding=encoding)}, False
        if self.sheet is not None:
            raise TableError("It is not a workbook, so it has no sheets. Leave out `lab_sheet`.")
        return sheets, typed

    def _tables(
        self, sheets: dict[str, list[Row]], names: list[str], notes: list[str]
    ) -> list[LabTable]:
        """Give the tables to join, starting with the one whose id column is the most certain."""
        ids, tables = SampleIds(names), []
        for title, rows in sheets.items():
            tables += LabSheet(title, rows, ids).tables(self.id_title, notes) if rows else []
        if not tables:
            headed = "below a header" if self.id_title is None else f"headed {self.id_title!r}"
            raise _NoMatchError(
                f"No column {headed} holds any of the spectra's ids, such as {listed(names, 3)}. "
                "Give each sample a row below a header, correct the ids, or pass `id_pattern` to "
                "pick the id out of each name, or `sample_id` to name a table's column of ids."
            )
        tables.sort(key=lambda t: (t.ids.heading, t.ids.count), reverse=True)
        # Numbers under a different header may match the ids by chance.
        heading = tables[0].ids.title.casefold()
        unsure = [t for t in tables if t.ids.numeric and t.ids.title.casefold() != heading]
        notes += [
            f"Left out the table at {table.place}, since its ids would be under "
            f"{table.ids.title!r} and not {tables[0].ids.title!r}. To read it, pass `lab_id`."
            for table in unsure
        ]
        return [table for table in tables if table not in unsure]

    def _notation(self, tables: list[LabTable], sep: str) -> Notation:
        """Use the decimal mark that the file's numbers show, or else the one the user gave."""
        columns = (column for table in tables for column in table.columns)
        cells = [cell for title, own in columns if title not in self.labels for cell in own]
        marks = {decisive_mark(split_unit(cell)[0]) for cell in cells} - {"", "" if sep else "."}
        if len(marks) == 1:
            return Notation(mark := marks.pop(), stated=mark == self.decimal, shown=True)
        # In a comma-separated file, 1.234 has a decimal point, even if the spectra have commas.
        if self.decimal and (sep != "," or self.decimal == "." or any("," in c for c in cells)):
            return Notation(self.decimal, stated=True)
        return Notation(".", stated=False)


def _rows_of_frame(frame: pd.DataFrame) -> list[Row]:
    index = frame.index
    if any(index.names) or not index.equals(pd.RangeIndex(len(index))):
        names = [name or "" for name in index.names]
        frame = pd.concat([index.to_frame().set_axis(names, axis=1), frame], axis=1)
    header = [" ".join(map(str, c)).strip() if isinstance(c, tuple) else c for c in frame.columns]
    columns = [
        [None if pd.isna(value) is True else value for value in column.array]
        for _, column in frame.items()
    ]
    return list(rows_of_values([header, *zip(*columns, strict=True)], "."))


def _note_unmatched(tables: list[LabTable], scans: Scans, notes: list[str]) -> None:
    pairs = [pair for t in tables for pair in zip(t.ids.cells, t.ids.matches, strict=True)]
    matched = {match for _, match in pairs}
    if lacking := [name for name in pd.unique(scans.ids) if str(name) not in matched]:
        notes.append(
            f"No lab row for the spectra {listed(lacking, MOST_NAMED)}, so their values are NaN. "
            'Leave them out with data.dropna("sample", subset=[name]).'
        )
    if spare := dict.fromkeys(cell for cell, match in pairs if cell and not match):
        notes.append(f"No spectrum for the lab rows {listed(spare, MOST_NAMED)}.")


def _numbers(name: str, cells: list[str], notation: Notation, sep: str) -> _Numbers:
    try:
        return read_numbers(cells, notation, sep)
    except ValueError as error:
        cure = str(error).replace("decimal=", "lab_decimal=")
        raise TableError(f"Under {name!r}: {cure}") from None


def _by_sample(
    name: str, cells: list[str], numbers: _Numbers, table: LabTable, notes: list[str]
) -> pd.Series:
    """Give one value of a column for each id. Rows of one id must agree on a number."""
    ids = pd.Index(table.ids.matches, dtype=object)
    if numbers is None:
        values, words = pd.Series(as_typed(cells), ids, object), np.zeros(len(cells), dtype=bool)
    else:
        values, words = pd.Series(numbers[0], ids), numbers[1] & (ids != "")
    rows = values[ids != ""].groupby(level=0, sort=False)
    disputed = rows.nunique().loc[lambda count: count > 1].index
    if len(disputed):
        fault = f"{listed(disputed, MOST_NAMED)} have several rows that differ in {name!r}"
        if numbers is not None:
            raise TableError(f"{fault}. Keep one row for each id, such as their mean.")
        notes.append(f"{fault}, so it is NaN there. Keep one row for each id.")
    if words.any():
        found = [f"{ids[row]} ({cells[row]})" for row in np.flatnonzero(words)]
        notes.append(
            f"{name!r} is not a number for {listed(found, MOST_NAMED)}, so it is NaN there. Enter "
            f'values, or leave these out with data.dropna("sample", subset=[{name!r}]).'
        )
    first = values[(ids != "") & ~ids.isin([*disputed, *ids[words]])].dropna()
    return first[~first.index.duplicated()]


def _merge(
    columns: dict[str, pd.Series],
    name: str,
    values: pd.Series,
    table: LabTable,
    main: LabTable,
    notes: list[str],
) -> None:
    """Add a column to `columns`. If its name is there already, fill in the missing samples.

    If values conflict, raise `TableError` or keep the column under a new name, with a warning.
    """
    if name not in columns or columns[name].empty:
        columns[name] = values
        return
    earlier, shared = columns[name], values.index.isin(columns[name].index)
    if differing := [key for key, value in values[shared].items() if value != earlier[key]]:
        fault = f"{listed(differing)} have rows that differ in {name!r}, one below {table.place}."
        if values.dtype == float and (
            table.sheet == main.sheet or table.ids.count == main.ids.count
        ):
            raise TableError(f"{fault} Keep one row for each id, or pass `lab_sheet`.")
        columns[other := unused_name(name, set(columns))] = values
        notes.append(f"{fault} That table's column is {other!r}. To choose, pass `lab_sheet`.")
    elif not shared.all():
        columns[name] = pd.concat([earlier, values[~shared]])
