"""Read a table that has a spectrum in each column, and the axis in a column of its own."""

import itertools
import re
from collections import Counter

import attrs
import numpy as np
import pandas as pd

from skfda_robust._files import clues
from skfda_robust._files.cells import Row, spread
from skfda_robust._files.layout import (
    Contents,
    NoAxisError,
    check_widths,
    note_skipped,
    parse_axis,
    read_block,
)
from skfda_robust._files.numerals import Notation, is_missing, is_number
from skfda_robust._files.preamble import MAX_PREAMBLE, is_setting, stated_units
from skfda_robust._inputs.headers import HeaderAxis, axis_position, split_axis_words
from skfda_robust._typing import Array
from skfda_robust.exceptions import TableError

_CURE = "Or pass `axis_pattern` to match the header of the column that holds the axis."
# How many rows of numbers, such as reference values, may precede the title of the axis.
_MAX_VARIABLE_ROWS = 30
# Fewer numbers than this can be evenly spaced by chance.
_ENOUGH = 8


@attrs.frozen(eq=False)
class ColumnLayout:
    """A column that may hold an axis.

    Attributes
    ----------
    column : int
    title : str
        Its header. Several lines are joined.
    named : bool
        Whether the header, or a unit in each cell, identifies the column as an axis.
    values : ndarray, shape (n_points,)
        Its positions, parsed provisionally in order to decide the orientation.
    above, points, others : list of Row
        The rows above the first position, those with a position, and the rest.
    """

    column: int
    title: str
    named: bool
    values: Array
    above: list[Row]
    points: list[Row]
    others: list[Row]

    @property
    def pixels(self) -> bool:
        """Whether the title says that the positions count a detector's points."""
        return bool(re.fullmatch(r"pixels?( ?(no\.?|number|index|#))?", self.title, re.I))

    @property
    def stands_alone(self) -> bool:
        """Whether the column can be accepted as the axis if no row is a candidate."""
        if self.named or self.pixels:
            return self.pixels or not clues.is_numbering(self.values)
        if clues.may_head_ids(self.title) or len(self.values) < _ENOUGH:
            return False
        if len(self.points[0].cells()) > 2:
            return clues.is_regular(self.values) and not clues.is_consecutive(self.values)
        sign = np.sign(np.diff(self.values))
        return clues.is_regular(self.values) or abs(sign.sum()) == len(sign)

    def read(self, notation: Notation, notes: list[str]) -> Contents:
        """Convert the cells, and add any warnings to `notes`."""
        width = _table_width(self.points, self.above)
        check_widths(self.points, width)
        place = f"Column {self.column + 1}, from line {self.points[0].line}"
        axis = self._axis(notation, place)
        axes = self._other_axes(width, notation) | {self.column}
        if not (samples := [column for column in range(width) if column not in axes]):
            raise NoAxisError(
                f"{place}: there are no spectra beside the axis. If {self.points[0].sep!r} is not "
                "the separator, pass `sep`."
            )
        spectra, _ = read_block(self.points, samples, [], notation)
        paired = len(samples) > 1 and all(column - 1 in axes for column in samples)
        headers = self._headers(width, len(samples) if paired else 0)
        headers = [row for row in headers if not self._is_dashes(row, samples)]
        self._note_lost_position(samples, notes)
        kept = np.array(~np.isnan(spectra).all(axis=0))
        for row in headers:
            kept |= [bool(cell) for cell in row.pick(samples)]
        if not kept.any():
            raise TableError(f"{place}: the cells beside the axis are empty. Export it again.")
        samples = np.array(samples)[kept].tolist()
        fields = [
            # Where each spectrum has its own axis column, its name may be above that column.
            ("", row.pick([column - 1 for column in samples]))
            if paired and not any(row.pick(samples))
            else (self._name(row), row.pick(samples))
            for row in headers + self._footers(samples, width, notes)
        ]
        return Contents(axis, spectra[:, kept].T, fields, _find_ids(fields[: len(headers)]))

    def _axis(self, notation: Notation, place: str) -> HeaderAxis:
        """Give the position of each row. Where detectors overlap, a few share one."""
        labels = [row.pick([self.column])[0] for row in self.points]
        positions, distinct = pd.factorize(np.array(labels))
        if len(labels) - len(distinct) <= len(labels) // _ENOUGH:
            labels = distinct.tolist()
        elif 2 * len(distinct) <= len(labels):
            raise TableError(
                f"{place}: the positions occur more than once, so the file holds several spectra. "
                "Pass `sample_id` to name the column of sample ids. If there is none, add one, or "
                "a name above each spectrum."
            )
        axis = parse_axis(labels, notation, place, _CURE)
        if axis is None or len(axis.columns) < len(labels):
            odd = min(set(range(len(labels))) - set(axis.columns if axis else ()))
            raise TableError(
                f"{place}: {labels[odd]!r} is not written like the other positions on the axis. "
                f"Correct it, or pass `skiprows` if it is a title. {_CURE}"
            )
        if clues.retraces(axis.values[positions]):
            raise TableError(
                f"{place}: the axis runs through its range more than once, so the file holds "
                "several spectra. Add a column of sample ids, or a name above each spectrum."
            )
        name, unit, _ = split_axis_words(self.title)
        if name != "axis" and (axis.name == "axis" or not axis.unit):
            axis = attrs.evolve(axis, name=name, unit=unit)
        return attrs.evolve(axis, columns=np.arange(len(positions)), values=axis.values[positions])

    def _note_lost_position(self, samples: list[int], notes: list[str]) -> None:
        """Warn of a first row of measurements whose position is missing."""
        for row in self.above[1:][-1:]:
            label, *cells = row.pick([self.column, *samples])
            if is_missing(label) and all(is_number(c) and not c.isdigit() for c in cells):
                notes.append(f"Line {row.line} has no position, so it is no part of the spectra.")

    def _name(self, row: Row) -> str:
        names = [cell for cell in row.pick(range(self.column + 1)) if cell]
        name = names[-1].rstrip(": ") if names else ""
        # "Wavelength" is the header of the axis below it, not the name of this row.
        return "" if clues.names_axis(name) or is_number(name) else name

    def _is_dashes(self, row: Row, samples: list[int]) -> bool:
        """Tell whether a row has only dashes, as a separating line or for "no unit"."""
        text = "".join(row.pick(samples))
        return bool(text) and not (self._name(row) + text).strip("-–—=:")

    def _headers(self, width: int, n_pairs: int) -> list[Row]:
        """Give the rows above the spectra that describe each sample, and not the titles."""
        rows = [row for row in self.above if not row.commented]
        if self.above and self.above[-1].commented:
            last = self.above[-1].uncommented()
            if len(last.cells()) == width and (not rows or clues.names_axis(last.cells()[0])):
                return [last]
        if rows and len(rows[-1].cells()) == width:
            # A row that is wider than the table is a setting. Keep only the rows below the last
            # one.
            rows = list(itertools.takewhile(lambda r: len(r.cells()) <= width, rows[::-1]))[::-1]
        for index, row in enumerate(rows):
            cells = row.cells()
            filled = sum(map(bool, cells[1:])) >= max(width // 2, min(width - 1, 2))
            if row.width >= width >= len(cells) and (
                filled or sum(map(bool, cells[::2])) == n_pairs > 0
            ):
                rest = [row for row in rows[index:] if len(row.cells()) > 1]
                check_widths(rest, width)
                return rest
            cornered = self.column == 0 and clues.names_axis(cells[0])
            if row.width == width - 1 == len(cells) and _is_r_header(row) and not cornered:
                check_widths(rows[index + 1 :], width)
                return [row.shifted(), *rows[index + 1 :]]
            if cornered and len(cells) > 1 and index == len(rows) - 1:
                check_widths([row], width)
        return []

    def _other_axes(self, width: int, notation: Notation) -> set[int]:
        """Find the columns that are not spectra: other axes or copies, an index, and remarks."""
        sample = [self.points[i].pick(range(width)) for i in spread(len(self.points), 12)]
        columns = [notation.parse_leniently(cells) for cells in zip(*sample, strict=True)]
        axes = {c for c, values in enumerate(columns) if (values == columns[self.column]).all()}
        for row in self.above[-3:]:
            cells = _titles(row, width)[:width]
            kind = split_axis_words(cells[self.column])[:2]
            for column, cell in enumerate(cells if kind[0] != "axis" or self.named else ()):
                # Check the values as well as the header, since a sample may be called "NM".
                if column in axes or not clues.is_ordered(columns[column]):
                    continue
                alike = kind[0] != "axis" and split_axis_words(cell)[:2] == kind
                near = alike and np.allclose(columns[column], columns[self.column], rtol=0.5)
                if near or (cell == cells[self.column] and clues.names_axis(cell)):
                    raise TableError(
                        f"Columns {self.column + 1} and {column + 1} hold different axes. Save "
                        "the spectra of each axis in a file of their own."
                    )
                axes |= {column} if clues.names_axis(cell) else set()
        for column, texts in enumerate(zip(*sample, strict=True)):
            own, leads = columns[column], column < min(self.column, 2)
            remarks = not any(map(is_number, texts)) and (leads or not all(map(is_missing, texts)))
            if remarks or (leads and clues.is_whole(own) and (np.diff(own) > 0).all()):
                axes.add(column)
        return axes

    def _footers(self, samples: list[int], width: int, notes: list[str]) -> list[Row]:
        """Give the rows after the first position that hold a variable, such as "Protein"."""
        variables: list[Row] = []
        skipped: list[Row] = []
        for row in self.others:
            label = row.pick([self.column])[0]
            cells = [] if row.commented or row.width < width else row.pick(samples)
            inside = row.line < self.points[-1].line
            if any(map(is_number, cells)) and (inside or is_missing(label)):
                raise TableError(
                    f"Line {row.line} has numbers, but {label!r} is not a position on the axis. "
                    "Correct it, or move the line above the spectra."
                )
            described = sum(map(bool, cells)) > len(samples) / 2 and len(row.cells()) <= width
            keep = described and not inside and not clues.names_summary(label)
            (variables if keep else skipped).append(row)
        note_skipped(skipped, notes)
        return variables


def find_column_layout(
    rows: list[Row], width: int, notation: Notation, pattern: re.Pattern[str] | None
) -> ColumnLayout:
    """Find the column that holds the axis, or raise `TableError`."""
    titled = _titled_columns(rows, width, pattern)
    found = [layout for c in titled if (layout := _try_column(rows, c, width, notation, True))]
    first = None if pattern else _try_column(rows, 0, width, notation, False)
    if first and clues.is_regular(first.values) and not clues.is_numbering(first.values):
        # The first column looks like an axis. Another column must then be evenly spaced, or else
        # its supposed header is only part of a setting such as "Mode,Wavelength".
        found = [f for f in found if f.column == 0 or clues.is_regular(f.values)]
    if len(found) > 1 and not np.array_equal(found[0].values, found[1].values):
        raise TableError(
            f"Both {found[0].title!r} and {found[1].title!r} head an axis. Pass `axis_pattern` to "
            "match the header of one."
        )
    if found:
        return found[0]
    if pattern:
        raise NoAxisError(f"axis_pattern={pattern.pattern!r} matches no column that holds an axis.")
    if first is None or (clues.is_consecutive(first.values) and width > 2):
        # The axis may be in the second column, after an index or an empty column.
        second = _try_column(rows, 1, width, notation, False)
        if second and clues.is_regular(second.values) and _is_index_of(first, second):
            return second
    if first is None:
        raise NoAxisError(
            "No column holds an axis. Pass `axis_pattern` to match its header, "
            f'orient="rows" if each row is a spectrum, or `sep` if {rows[0].sep!r} is not the '
            "separator."
        )
    return first


def _is_index_of(first: ColumnLayout | None, second: ColumnLayout) -> bool:
    """Tell whether the first column is empty, or only counts the positions in the second."""
    if first is None:
        return not any(row.pick([0])[0] for row in second.points)
    counts = clues.is_numbering(first.values) or not first.title
    return counts and not clues.names_ids(first.title) and bool(second.values.min() >= 100)


def _titled_columns(rows: list[Row], width: int, pattern: re.Pattern[str] | None) -> list[int]:
    """Give the columns whose header names an axis. Of equal headers, the first is used."""
    columns: dict[str, int] = {}
    numeric_rows = 0
    for row in rows[:MAX_PREAMBLE]:
        cells = row.cells()
        if len(cells) < width - 1 or (row.commented and len(row.uncommented().cells()) != width):
            continue
        numeric_rows += len(cells) > 2 and is_number(cells[len(cells) // 2])
        if numeric_rows > _MAX_VARIABLE_ROWS or all(map(is_number, cells)):
            break
        cells = row.uncommented().cells() if row.commented else cells
        setting = is_setting(row.text) and not pattern
        shift = 1 < row.width == width - 1 and not setting
        repeated = {cell for cell, run in itertools.groupby(cells[1:]) if len(list(run)) > 2}
        for column, cell in enumerate(cells[:1] if setting else cells, shift):
            # A word that is repeated along the row describes an axis that runs along the row.
            if cell in repeated:
                continue
            # A header such as "900 nm" is a position on an axis, not the header of an axis column.
            if (
                pattern.search(cell) and not axis_position(cell) >= 100
                if pattern
                else clues.names_axis(cell)
            ):
                columns.setdefault(cell, column)
        if columns:
            break
    return sorted(columns.values())[:4]


def _try_column(
    rows: list[Row], column: int, width: int, notation: Notation, named: bool
) -> ColumnLayout | None:
    labels = ["" if row.commented else row.pick([column])[0] for row in rows]
    # All positions have the same letters, which distinguishes "X900" and "X902" from "Lab1".
    shapes = [_shape(label) for label in labels]
    counts = Counter(filter(None, shapes))
    if not counts:
        return None
    usual = counts.most_common(1)[0][0]
    points = [i for i, shape in enumerate(shapes) if shape == usual]
    # A number alone in its row, above the table, is a title and not a position.
    while points and len(rows[points[0]].cells()) < 2 and rows[points[0]].width < width:
        del points[0]
    values = notation.parse_leniently(labels[i] for i in points)
    for unread in np.flatnonzero(np.isnan(values)):
        values[unread] = axis_position(labels[points[unread]])
    if len(points) < 2 or not np.isfinite(values).all():
        return None
    if len(points) > 3 and values[0] in (0, 1):
        # A first value far from the rest is a header: a 0 in the corner, or pandas' default name.
        steps = abs(np.diff(values))
        if steps[0] > 10 * steps[1:].max():
            points, values = points[1:], values[1:]
    above = rows[: points[0]]
    titles = [_titles(row, width)[column] for row in above[-3:]]
    title = " ".join(filter(clues.names_axis, titles)) or "".join(titles[-1:])
    stated = "" if column or split_axis_words(title)[1] else stated_units(above, "x")
    title = stated if clues.names_axis(stated) else title
    chosen = set(points)
    return ColumnLayout(
        column,
        title,
        named or clues.names_axis(title) or split_axis_words(labels[points[0]])[0] != "axis",
        values,
        above,
        [rows[i] for i in points],
        [rows[i] for i in range(points[0], len(rows)) if i not in chosen],
    )


def _titles(row: Row, width: int) -> list[str]:
    row = row.uncommented() if row.commented else row
    short = 1 < row.width == width - 1 and not is_setting(row.text)
    return (row.shifted() if short else row).pick(range(width + 2))


def _shape(label: str) -> str:
    if not re.search(r"\d", label):
        return ""
    if is_number(label):
        return "0"
    if np.isnan(axis_position(label)):
        return ""
    return "0" + re.sub(r"[\W\d_]", "", label.lower())


def _table_width(points: list[Row], above: list[Row]) -> int:
    """Give the usual number of cells in a row, without trailing columns that are empty."""
    usual = int(np.bincount([row.width for row in points]).argmax())
    filled = 0
    for row in above[-1:] * (bool(above) and above[-1].width <= usual) + points:
        filled = max(filled, len(row.cells()))
        if filled >= usual:
            return usual
    return filled


def _is_r_header(row: Row) -> bool:
    """Distinguish R's header, which is one cell short, from a title with as many words."""
    return row.text.startswith('"') or (row.sep != " " and row.width > 2)


def _find_ids(fields: list[tuple[str, list[str]]]) -> int | None:
    unique = [len(set(cells)) == len(cells) for _, cells in fields]
    # Above a single spectrum, every setting is unique.
    distinct = [
        own and (len(cells) > 1 or name.lower() == "title")
        for own, (name, cells) in zip(unique, fields, strict=True)
    ]
    ranked = (
        [i for i, (name, cells) in enumerate(fields) if clues.holds_ids(name, cells)]
        + [i for i, (name, _) in enumerate(fields) if not name and unique[i]]
        + [i for i, (name, _) in enumerate(fields) if not name or len(fields) == 1]
        + [i for i, (_, cells) in enumerate(fields) if distinct[i] and not is_number(cells[0])]
    )
    return ranked[0] if ranked else None
