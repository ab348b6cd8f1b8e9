"""Join a sheet of lab values to the scans, by sample id."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from skfda_robust._files import clues
from skfda_robust._files.cells import Row
from skfda_robust._files.layout import NoAxisError, check_widths
from skfda_robust._files.numerals import Notation, decisive_mark, is_missing, is_number
from skfda_robust._files.table import Scans, TableFormat
from skfda_robust._files.unpacking import load_bytes
from skfda_robust._files.variables import unused_name
from skfda_robust._files.workbook import is_workbook, visible_sheets
from skfda_robust._inputs.table import listed
from skfda_robust._typing import Array
from skfda_robust.exceptions import TableError

_BOUND = re.compile(r"[<>≤≥].*|n\.?\s?d\.?|b?lo[dq]|bdl|trace", re.I)
_OWN_WAY = "Or read the sheet with pandas, and pass the DataFrame as `lab`, with the ids as index."
MOST_NAMED = 20


@attrs.frozen(eq=False)
class _Reading:
    """One way to read a sheet: a header, the rows below it, and the column that holds the ids."""

    header: Row
    rows: list[Row]
    column: int
    matches: int
    notes: list[str]

    @property
    def title(self) -> str:
        return self.header.pick([self.column])[0]

    @property
    def ids(self) -> list[str]:
        return [row.pick([self.column])[0] for row in self.rows]


def join(scans: Scans, lab: Any, decimal: str | None, notes: list[str]) -> Scans:
    """Add each column of `lab`, a path or a DataFrame, as a variable by sample."""
    if scans.ids is None:
        raise TableError("The spectra have no ids to join it by. Pass `sample_id`, or add ids.")
    keys = [_key(name) for name in scans.ids]
    sheet = _best(list(_readings(lab, set(keys))), scans.ids)
    notes += sheet.notes
    width = max(len(sheet.header.cells()), sheet.column + 1)
    # A row that is too long has a decimal comma or a separator within a cell.
    check_widths([r for r in sheet.rows if r.width > max(width, sheet.header.width)], width)
    names = sheet.header.pick(range(width))
    table = pd.DataFrame([row.pick(range(width)) for row in sheet.rows], list(map(_key, sheet.ids)))
    ids = table.pop(sheet.column)
    _note_unmatched(
        scans.ids[~pd.Index(keys).isin(table.index)], ids[~table.index.isin(keys)], notes
    )
    own: dict[str, Array] = {}
    reserved = {"spectra", "sample", scans.axis.name}
    # A workbook's numbers come with a point, whatever the spectra's text files have.
    notation = (
        Notation(decimal, True) if decimal and sheet.header.sep != "," else Notation(".", False)
    )
    for column, cells in table.items():
        if names[column] or any(cells):
            name = unused_name(names[column] or "label", reserved | set(own))
            own[name] = _by_sample(name, _values(name, cells, ids, notation, notes), ids, keys)
    kept = {}
    for name, values in scans.variables.items():
        if name in own:
            old, name = name, unused_name(name, {*own, *scans.variables})
            notes.append(f"{old!r} is the lab's. The one beside the spectra is now {name!r}.")
        kept[name] = values
    return attrs.evolve(scans, variables=kept | own)


def _key(label: object) -> str:
    """Spell an id without what typing and spreadsheets change: spaces, case, 007 to 7 or 7.0."""
    text = re.sub(r"\s", "", str(label)).casefold()
    return whole[1] if (whole := re.fullmatch(r"0*([0-9]+)(?:[.,]0)?", text)) else text


def _readings(lab: Any, keys: set[str]) -> Iterator[_Reading]:
    if isinstance(lab, pd.Series | pd.DataFrame):
        numbered = isinstance(lab.index, pd.RangeIndex) and lab.index.name is None
        data = lab.to_csv(index=not numbered, index_label=lab.index.name or "id").encode()
        formats = [TableFormat(sep=",")]
    else:
        data = load_bytes(Path(lab).expanduser())
        formats = [
            TableFormat(sheet=s) for s in (visible_sheets(data) if is_workbook(data) else [None])
        ]
    for table in formats:
        notes: list[str] = []
        try:
            rows = table.rows(data, notes)
        except NoAxisError:
            continue
        cells = pd.DataFrame([row.cells() for row in rows]).fillna("").map(_key)
        for column, own in cells.items():
            matched = own.isin(keys).to_numpy()
            if first := int(matched.argmax()):
                top = max(range(first), key=lambda i: (*_as_header(rows[i], column), i))
                below = [row for row in rows[top + 1 :] if row.pick([column])[0]]
                yield _Reading(rows[top], below, column, own[matched].nunique(), notes)


def _as_header(row: Row, column: int) -> tuple[bool, int]:
    """Rank a row as the header: it names the ids, and has the most words."""
    words = [c for c in row.cells() if not (is_number(c) or is_missing(c) or _BOUND.fullmatch(c))]
    return clues.names_ids(row.pick([column])[0]) and len(words) > 1, len(words)


def _best(readings: list[_Reading], ids: Array) -> _Reading:
    """Choose the column that holds most of the ids. Row numbers lose to a column named as ids."""
    if not readings:
        raise TableError(
            f"No column below a header holds any of the spectra's ids, such as {listed(ids, 3)}. "
            "Correct the ids, add a header, or pass `id_pattern` to pick the id out of each name."
        )
    most = max(reading.matches for reading in readings)
    named = [r for r in readings if clues.names_ids(r.title) and 2 * r.matches >= most]
    best, *others = sorted(named or readings, key=lambda reading: -reading.matches)
    for other in others:
        same = other.header is best.header and other.ids == best.ids
        if other.matches == best.matches and not same:
            raise TableError(
                f"The ids may be under {best.title!r} or under {other.title!r}, in one sheet or "
                f"in two. Delete or rename one. {_OWN_WAY}"
            )
    return best


def _note_unmatched(scans: Array, lab: pd.Series, notes: list[str]) -> None:
    if len(scans):
        notes.append(
            f"No lab row for the spectra {listed(pd.unique(scans), MOST_NAMED)}, so their values "
            'are NaN. Leave them out with data.dropna("sample", subset=[name]).'
        )
    if len(lab):
        notes.append(f"No spectrum for the lab rows {listed(lab.unique(), MOST_NAMED)}.")


def _values(
    name: str, cells: pd.Series, ids: pd.Series, notation: Notation, notes: list[str]
) -> pd.Series:
    """Convert a column that is mostly numbers. Any other text in it is reported, and missing."""
    numeric, missing = cells.map(is_number), cells.map(is_missing)
    bounds = cells.map(lambda cell: bool(_BOUND.fullmatch(cell)))
    if 2 * (numeric | bounds).sum() < (~missing).sum():
        return cells.astype(object).mask(cells == "")
    if (words := ~numeric & ~missing).any():
        found = [f"{i} ({cell})" for i, cell in zip(ids[words], cells[words], strict=True)]
        notes.append(
            f"{name!r} is not a number for {listed(found, MOST_NAMED)}, so it is NaN there. Enter "
            f'values, or leave these out with data.dropna("sample", subset=[{name!r}]).'
        )
    if len(marks := set(map(decisive_mark, cells)) - {""}) == 1:
        notation = Notation(marks.pop(), stated=False)

    def parse(cell: str) -> float:
        mark = decisive_mark(cell)
        try:
            return (Notation(mark, stated=False) if mark else notation).parse(cell)
        except ValueError as error:
            raise TableError(f"Under {name!r}: {error}") from None

    return cells.where(numeric, "").map(parse).astype(float)


def _by_sample(name: str, values: pd.Series, ids: pd.Series, keys: list[str]) -> Array:
    """Give each scan its lab row's value. Rows of one id must agree on every number."""
    grouped = values[values.index.isin(keys)].groupby(level=0)
    if values.dtype == float and (disputed := grouped.nunique() > 1).any():
        repeated = ids[ids.index.isin(disputed.index[disputed])].unique()
        raise TableError(
            f"{listed(repeated)} have several rows that differ in {name!r}. Keep one row for each "
            f"id, such as their mean. {_OWN_WAY}"
        )
    found = grouped.first().reindex(keys)
    return np.array(found, float) if values.dtype == float else np.array(found.fillna(""), object)
