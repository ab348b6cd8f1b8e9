"""Find the tables in a lab sheet: each is a header, and rows that hold ids of the scans."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from skfda_robust._files import clues
from skfda_robust._files.cells import Row
from skfda_robust._files.id_column import IdColumn, choose_id_columns
from skfda_robust._files.ids import SampleIds
from skfda_robust._files.layout import check_widths
from skfda_robust._files.numerals import is_missing, is_number
from skfda_robust._files.variables import is_remark
from skfda_robust._inputs.table import listed

_UNIT = re.compile(
    r"[(\[].*[)\]]|(wt|vol|mass)?\W*[%‰]\s*(d\.?[mbw]\.?|w\.?b\.?|t[ms]|\w/\w|as is|\(.*\))?|°.*"
    r"|[kmµμuncd]?(g|l|mol|eq|j|cal|s)\s*(/| per | kg| l\b).*|[kmµμ]?g|pp[mb]|ml|[cm]m|kj|kcal"
    r"|percent|units?|einheit|unité",
    re.I,
)
# The labels of rows that describe the columns, below their names.
_DESCRIPTION = re.compile(r"(unit|method|lo[dq]|limit|basis|einheit|unité|unidad)\w*\W*", re.I)


class _Rank(NamedTuple):
    """The criteria by which a row is chosen as the header, in order of priority."""

    titled: bool  # Its cell above the ids is a header such as "Sample".
    names: int  # The number of other columns that it names.
    plain: bool  # It is not a comment, or a row of units or methods.
    cornered: bool  # Its cell above the ids is filled.
    row: int  # The lower row wins a tie, since titles are above the header.


@attrs.frozen(eq=False)
class LabTable:
    """The id column of a table, and the name and the cells of each other column."""

    sheet: str
    line: int
    ids: IdColumn
    columns: list[tuple[str, list[str]]]

    @property
    def place(self) -> str:
        """Where the table is, for a message."""
        return f"line {self.line}{_of(self.sheet)}"


class LabSheet:
    """The cells of a sheet, and for each cell the id of the scans that it matches, or ""."""

    def __init__(self, title: str, rows: list[Row], ids: SampleIds) -> None:
        self.title, self.rows, self.ids = title, _with_corner(rows), ids
        self._guessed_corner = _has_bare_row_names(self.rows, ids)
        if self._guessed_corner:
            self.rows = [rows[0].shifted(), *rows[1:]]
        width = max(len(row.cells()) for row in self.rows)
        self.cells = np.array([row.pick(range(width)) for row in self.rows], dtype=object)
        self.matches = np.full_like(self.cells, "")
        for column, cells in enumerate(self.cells.T):
            found = ids.match(cells[1:])
            self.matches[1:, column] = [found.get(cell, "") for cell in cells[1:]]
        self.matched = self.matches.astype(bool)
        self._data = np.flatnonzero(self.matched.any(axis=1))
        self._values = [set(cells) for cells in self.cells[self._data].T]

    def tables(self, id_title: str | None, notes: list[str]) -> list[LabTable]:
        """Give the tables, and add to `notes` the rows that are part of none."""
        tables: list[LabTable] = []
        unused, start = np.ones(len(self.rows), dtype=bool), 0
        while len(later := self._data[self._data > start]):
            top = self._header(start, later[0], notes)
            stop = self._next_header(later[0] if top is None else top)
            if top is not None and (found := list(self._split(top, stop, id_title, notes))):
                tables += found
                unused[top:stop] = False
            start = stop
        if tables and self._guessed_corner:
            notes.append(
                f"The header in line {self.rows[0].line}{_of(self.title)} is one cell short, so "
                "the first column was taken for row names, as R writes them. If it is the last "
                "column that lacks a header, add one."
            )
        if lines := [self.rows[i].line for i in np.flatnonzero(unused) if self._has_sample(int(i))]:
            notes.append(
                f"Left out line(s) {listed(lines)}{_of(self.title)}, which are not part of a table "
                "with a header and the spectra's ids."
            )
        return tables

    def _names(self, index: int) -> set[int]:
        """Give the columns where a row has a possible header: words, but not units or values."""
        cells = self.cells[index].tolist()
        return {
            column
            for column, cell in enumerate(cells)
            if re.search(r"[^\W\d_]", cell)
            and not (is_number(cell) or is_missing(cell) or is_remark(cell))
            and not (_UNIT.fullmatch(cell) or cell in self._values[column])
        }

    def _holds_units(self, index: int) -> bool:
        cells = self.cells[index]
        named = {column for column in self._names(index) if not clues.may_head_ids(cells[column])}
        plain = named <= {0} and not any(map(is_number, cells)) and not self.matched[index].any()
        return plain and any(map(_UNIT.fullmatch, cells[1:]))

    def _has_sample(self, index: int) -> bool:
        """Tell whether a row holds a sample id. A number counts only below a header like "ID"."""
        above = self.cells[index - 1] if index else [""] * self.cells.shape[1]
        return any(
            (clues.names_ids(title) and bool(cell) and len(self._names(index - 1)) > 1)
            or (not is_number(cell) and (bool(match) or self.ids.resembles(cell)))
            for title, cell, match in zip(
                above, self.cells[index], self.matches[index], strict=True
            )
        )

    def _header(self, start: int, first: int, notes: list[str]) -> int | None:
        """Choose the row that names the columns, among those above the `first` match."""
        id_columns = np.flatnonzero(self.matched[first])
        filled = {column for column, values in enumerate(self._values) if any(values)}
        ranks = []
        for index in range(start, first):
            cells = self.cells[index]
            names = {cells[column] for column in self._names(index) & filled - {id_columns[0]}}
            wide = 2 * sum(bool(cells[column]) for column in filled) > len(filled)
            titled = wide and any(map(clues.may_head_ids, cells[id_columns]))
            if titled or (any(cells[1:]) and not any(map(self.ids.resembles, cells[id_columns]))):
                plain = not (_DESCRIPTION.fullmatch(cells[0]) or self.rows[index].commented)
                titled = titled and not self._holds_units(index)
                ranks.append(_Rank(titled, len(names), plain, any(cells[id_columns]), index))
        if not ranks:
            return None
        best, *others = sorted(ranks, reverse=True)
        # Warn if another row names as many columns. If only the chosen row has a header such as
        # "Sample" above the ids, warn only of rows in which that cell is empty.
        rivals = [r for r in others if r.titled == best.titled or not r.cornered]
        if rival := next((r for r in rivals if r.plain and r.names >= max(best.names, 1)), None):
            notes.append(
                f"Line {self.rows[best.row].line}{_of(self.title)} was taken for the header, and "
                f"not line {self.rows[rival.row].line}. If that is wrong, delete it."
            )
        return best.row

    def _next_header(self, top: int) -> int:
        """Give the index of the next table's header, or the number of rows if there is none."""
        known, begun = {self.cells[top, column] for column in self._names(top)}, False
        for index in range(top + 1, len(self.rows)):
            cells = self.cells[index]
            if begun and set(cells) == set(self.cells[top]):
                return index
            if self.matched[index].any() or any(map(is_number, cells)):
                begun = True
            elif begun and not self.ids.resembles(cells[0]):
                names = {cells[column] for column in self._names(index)}
                apart = self.rows[index].line > self.rows[index - 1].line + 1
                titled = names & known or any(map(clues.may_head_ids, names))
                if (apart or titled) and len(names) + (not cells[0]) > 1:
                    return index
        return len(self.rows)

    def _split(
        self, top: int, stop: int, id_title: str | None, notes: list[str]
    ) -> Iterator[LabTable]:
        """Give the table below a header, or the several that stand side by side."""
        titles = self.cells[top].tolist()
        body: list[int] = []
        for index in range(top + 1, stop):
            if not body and self._holds_units(index):
                titles = [
                    title or (cell if clues.may_head_ids(cell) else "")
                    for title, cell in zip(titles, self.cells[index], strict=True)
                ]
            elif not self.rows[index].commented or self.matched[index].any():
                body.append(index)
        columns = [
            IdColumn(i, title, self.cells[body, i].tolist(), self.matches[body, i].tolist())
            for i, title in enumerate(titles)
        ]
        if not (chosen := choose_id_columns(columns, id_title, notes)):
            return
        # A row that is too long has a decimal comma or a separator within a cell.
        header = self.rows[top]
        width = max(header.width, chosen[-1].position + 1)
        check_widths([self.rows[i] for i in body if self.rows[i].width > width], width)
        indent = chosen[0].position - min(c.position for c in columns if any(c.cells))
        edges = [0, *(ids.position - indent for ids in chosen[1:]), len(columns)]
        for ids, left, right in zip(chosen, edges, edges[1:], strict=False):
            own = [c for c in columns[left:right] if c is not ids and (c.title or any(c.cells))]
            lines = [
                self.rows[index].line
                for row, index in enumerate(body)
                if not ids.cells[row] and any(column.cells[row] for column in own)
            ]
            if lines:
                notes.append(
                    f"Left out line(s) {listed(lines)}{_of(self.title)}, which have no id. If the "
                    "id's cell is merged, keep one row for each id, such as the mean."
                )
            yield LabTable(self.title, header.line, ids, [(c.title, c.cells) for c in own])


def _with_corner(rows: list[Row]) -> list[Row]:
    """Prepend the empty header cell that R omits above its quoted row names."""
    header, *body = rows
    short = all(row.width == header.width + 1 and row.text.startswith('"') for row in body)
    # In a comma-separated file, the extra cell may instead come from a decimal comma.
    sure = header.sep != "," or not clues.may_head_ids(header.pick([0])[0])
    return [header.shifted(), *body] if short and sure and header.text.startswith('"') else rows


def _has_bare_row_names(rows: list[Row], ids: SampleIds) -> bool:
    """Tell whether the rows start with unquoted row names that have no header cell."""
    header, *body = rows
    cells = [row.cells() for row in body]
    if not body or header.commented or any(row.width != header.width + 1 for row in body):
        return False
    # The extra cell may be only a trailing separator, or the first row may be a title.
    if max(map(len, cells)) <= header.width or not any(map(is_number, cells[0])):
        return False
    first, *others = zip(*(row.pick(range(row.width)) for row in body), strict=True)
    whole = [all(re.fullmatch(r"-?\d+", cell) for cell in column) for column in others]
    if header.sep == "," and any(a and b for a, b in itertools.pairwise(whole)):
        return False  # The extra cell may come from a decimal comma.
    # If the first header is one such as "ID", the shift must put it above the ids.
    named = clues.may_head_ids(header.pick([0])[0])
    misplaced = named and (ids.match(first) or not ids.match(others[0]))
    return len(set(first)) == len(first) and not misplaced


def _of(sheet: str) -> str:
    return f" of sheet {sheet!r}" if sheet else ""
