"""Read a table that has a spectrum in each row, and the axis in its header."""

import re

import attrs
import numpy as np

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
from skfda_robust._files.preamble import MAX_PREAMBLE, is_setting
from skfda_robust._files.sweeps import FEWEST_POINTS
from skfda_robust._inputs.headers import HeaderAxis, axis_position, split_axis_words
from skfda_robust._typing import Array
from skfda_robust.exceptions import TableError

_CURE = (
    "Or pass `axis_pattern` to match the spectral headers, `skiprows` if this line is not the "
    'header, or orient="columns" if each column is a spectrum.'
)
# Fewer values than this can be evenly spaced by chance.
_FEWEST_EVEN = 4


@attrs.frozen(eq=False)
class RowLayout:
    """A header that holds an axis, and the rows below it."""

    header: Row
    axis: HeaderAxis
    below: list[Row]

    def read(self, notation: Notation, notes: list[str]) -> Contents:
        """Convert the cells, and add any warnings to `notes`."""
        spectral = self.axis.columns.tolist()
        rows = self._samples(notes)
        width = max(len(self.header.cells()), min(self.header.width, *(r.width for r in rows)))
        check_widths(rows, width)
        names = self.header.pick(range(width))
        others = sorted(set(range(width)) - set(spectral))
        spectra, texts = read_block(rows, spectral, others, notation)
        self._check_single_header(rows[0], notation)
        fields: list[tuple[str, list[str]]] = []
        leading = spectral[0]
        if not any(names[:leading]) and _are_positions(texts[:leading], notation):
            names[:leading] = [f"position_{i + 1}" for i in range(leading)]
        for column, cells in zip(others, texts, strict=True):
            name = re.sub(r"^Unnamed: \d+$", "", names[column])
            if is_missing(name) and (fields or column > spectral[0]) and any(map(is_number, cells)):
                self._check_unnamed(column)
            if name or any(cells):
                fields.append((name, cells))
        self._note_overwritten(names, notes)
        leads = bool(others) and others[0] < spectral[0]
        axis = self.axis
        if leads and axis.name == "axis" and clues.names_axis(names[others[0]]):
            name, unit, _ = split_axis_words(names[others[0]])
            axis = attrs.evolve(axis, name=name, unit=unit)
            fields[0] = ("", fields[0][1])
        return Contents(axis, spectra, fields, _find_ids(fields, leads))

    def _samples(self, notes: list[str]) -> list[Row]:
        spectral = self.axis.columns.tolist()
        header = self.header.cells()
        repeats = (self.header.text, self.header.text.removeprefix(f'""{self.header.sep}'))
        rows = [row for row in self.below if row.text not in repeats]

        def measured(row: Row) -> bool:
            if row.commented and row.width < len(header):
                return False
            return is_number(row.pick(spectral[:1])[0]) or any(map(is_number, row.pick(spectral)))

        flags = [measured(row) for row in rows]
        if not any(flags):
            raise TableError(
                f"There are no numbers below the header in line {self.header.line}. If that line "
                "is not the header, pass `skiprows`; if it is a spectrum, add a header above it."
            )
        first, last = flags.index(True), len(flags) - 1 - flags[::-1].index(True)
        labels = [_label(row, header) for row in rows[first + 1 : last + 1][-10:]]
        for _ in range(clues.count_summaries(labels)):
            flags[last] = False
            last -= 1
        for index, row in enumerate(rows):
            if not flags[index] and not row.commented and row.width >= len(header):
                # Keep a sample whose spectrum is empty. Also keep a row of text between samples, so
                # that parsing reports it as an error.
                blank = all(map(is_missing, row.pick(spectral))) and len(row.cells()) > 1
                units = index < first and _holds_units(row, rows[first])
                flags[index] = first < index < last or (blank and not units)
        samples = [row for row, flag in zip(rows, flags, strict=True) if flag]
        note_skipped([row for row, flag in zip(rows, flags, strict=True) if not flag], notes)
        marked = [row.line for row in samples if row.commented]
        if 0 < len(marked) < len(samples):
            notes.append(
                f"Line {marked[0]} starts like a comment but holds a whole sample, so it was kept."
            )
        for row in samples if clues.names_ids(header[0]) else ():
            if row.pick([0]) == header[:1]:
                raise TableError(
                    f"Line {row.line} starts a second table. Save each in a file of its own."
                )
        return samples

    def _check_single_header(self, first: Row, notation: Notation) -> None:
        label = first.pick([0])[0]
        values = notation.parse_leniently(first.pick(self.axis.columns.tolist()))
        if not clues.is_regular(values):
            return
        suspect = not label or (clues.is_numbering(self.axis.values) and len(values) >= 8)
        worded = split_axis_words(label)[0] != "axis"
        if clues.names_axis(label) or ((suspect or worded) and values.min() >= 100):
            raise TableError(
                f"Lines {self.header.line} and {first.line} both look like an axis. Pass "
                f"skiprows={first.line - 1} to use the second, or delete it."
            )

    def _note_overwritten(self, names: list[str], notes: list[str]) -> None:
        """Warn of a column that stands just where an evenly spaced axis lacks a position."""
        columns, steps = self.axis.columns, np.diff(self.axis.values)
        if len(steps) < _FEWEST_EVEN or not (usual := np.median(steps)):
            return
        for i in np.flatnonzero((np.diff(columns) == 2) & (np.round(steps / usual) == 2)):
            if name := names[columns[i] + 1]:
                notes.append(
                    f"The column {name!r} was read as a variable, but it stands where the axis "
                    f"lacks {self.axis.values[i] + steps[i] / 2:g}. If it is part of the spectra, "
                    "correct its header."
                )

    def _check_unnamed(self, column: int) -> None:
        # Either a header cell is missing, or the file has R's header, which is one cell short, and
        # a spreadsheet added the empty cell at the end and not at the start.
        beside = self.axis.columns[0] - 1 <= column <= self.axis.columns[-1] + 1
        if beside or (column == len(self.header.cells()) and not _heads_ids(self.header)):
            raise TableError(
                f"Column {column + 1} holds numbers but has no header in line {self.header.line}. "
                "Give it one or, if the first column holds row names, move the headers one cell "
                "to the right."
            )


def _label(row: Row, header: list[str]) -> str:
    """Give the first cell of a row or, if that is empty, its id or else its first filled cell."""
    cells = row.cells()
    ids = [cell for name, cell in zip(header, cells, strict=False) if clues.names_ids(name)]
    return next(filter(None, [*cells[:1], *(c for c in ids if not is_number(c)), *cells]), "")


def _are_positions(columns: list[list[str]], notation: Notation) -> bool:
    """Tell whether two or three columns are the coordinates of a map, on a regular grid."""
    if len(columns) not in (2, 3):
        return False
    places = np.array([notation.parse_leniently(cells) for cells in columns])
    levels = [np.unique(values) for values in places]
    even = all(len(own) == 1 or clues.is_regular(own) for own in levels)
    n, repeats = places.shape[1], any(len(own) < places.shape[1] for own in levels)
    return even and bool(np.isfinite(places).all()) and (repeats or n >= _FEWEST_EVEN)


def _holds_units(row: Row, sample: Row) -> bool:
    """Tell whether a row gives units: unlike `sample`, it has no id, or words for numbers."""
    pairs = list(zip(row.cells(), sample.cells(), strict=False))
    return (is_missing(pairs[0][0]) and not is_missing(pairs[0][1])) or any(
        is_number(usual) and not (is_number(cell) or is_missing(cell)) for cell, usual in pairs
    )


def find_row_layout(
    rows: list[Row], width: int, notation: Notation, pattern: re.Pattern[str] | None
) -> RowLayout:
    """Find the header above rows of about `width` cells, or raise `TableError`."""
    for index, row in enumerate(rows[:MAX_PREAMBLE]):
        cells = row.cells()
        named = row.commented and re.match(r"#(\w|$)", cells[0]) and len(cells) == width
        if len(cells) < min(width - 1, 0.8 * width) or (row.commented and not named):
            continue
        if not _heads_ids(row) and any(map(_is_surely_header, rows[index + 1 : index + 2])):
            continue
        setting = is_setting(row.text) and (row.sep == " " or "=" in cells[0])
        if setting and not (pattern or _heads_table(row)):
            continue
        if index and _is_sample_below(rows[index - 1], row):
            break
        numeric = sum(map(is_number, cells)) > len(cells) / 2
        try:
            layout = _try_header(row, rows[index + 1 :], notation, pattern)
        except TableError:
            if not (layout := _try_comment(rows, index, width, notation, pattern)):
                raise
        if not layout and numeric:
            layout = _try_comment(rows, index, width, notation, pattern)
        if layout:
            if index and not pattern and _is_variable_below(rows[index - 1], layout, notation):
                break
            return layout
        if numeric:
            break
    if pattern:
        raise NoAxisError(f"axis_pattern={pattern.pattern!r} matches no headers that form an axis.")
    raise NoAxisError(
        "No line of headers such as 1100, X1100.5 or 'NIR.900 nm' was found. Add one, or pass "
        'orient="columns" if each column is a spectrum, `skiprows` to skip the lines above the '
        f"header, `axis_pattern` to match the spectral headers, or `sep` if {rows[0].sep!r} is "
        "not the separator. If this is a sheet of lab values, give it as read_spectra(scans, "
        "lab=…)."
    )


def _is_surely_header(row: Row) -> bool:
    """Recognise a header such as "ID,900,902". A row "Range,900,902" above it is a title."""
    if not clues.names_ids(row.pick([0])[0]):
        return False
    values = np.array([value for value in map(axis_position, row.cells()) if value >= 100])
    return len(values) >= 3 and clues.is_regular(values)


def _is_sample_below(header: Row, row: Row) -> bool:
    """Tell whether `row` holds a sample's lab values or predictions, and not an axis.

    That is so if `header`, the row above, starts with a header of ids, and the numbers in `row` are
    not evenly spaced.
    """
    names, cells = header.cells(), row.cells()[1:]
    headed = not header.commented and len(names) > len(cells) and clues.may_head_ids(names[0])
    if not headed or _heads_table(row):
        return False
    values = np.array([axis_position(cell) for cell in cells if is_number(cell)])
    return len(values) > 0 and not (len(values) >= _FEWEST_EVEN and clues.is_regular(values))


def _is_variable_below(above: Row, layout: RowLayout, notation: Notation) -> bool:
    """Tell whether a supposed axis is a row of lab values, below a row of sample names.

    The spectra are then in columns. Another column looks like an axis, and this row does not.
    """
    columns, names = layout.axis.columns.tolist(), layout.header.cells()
    labels = above.pick(columns)
    named = all(labels) and len(set(labels)) == len(labels) and not above.commented
    bare = all(is_number(names[column]) for column in columns)
    if not (named and bare) or _heads_table(layout.header) or len(layout.below) < FEWEST_POINTS:
        return False

    def like_axis(values: Array) -> bool:
        return clues.is_regular(values) and values.min() >= 100 and not clues.is_consecutive(values)

    others = sorted(set(range(len(names))) - set(columns))
    top = zip(*(row.pick(others) for row in layout.below[:50]), strict=True)
    numbers = map(notation.parse_leniently, top)
    # Further rows of variables may stand above the first position.
    found = any(like_axis(own[np.isfinite(own)]) for own in numbers)
    return found and not like_axis(np.sort(layout.axis.values))


def _try_comment(
    rows: list[Row], index: int, width: int, notation: Notation, pattern: re.Pattern[str] | None
) -> RowLayout | None:
    if index == 0 or not rows[index - 1].commented:
        return None
    header = rows[index - 1].uncommented()
    if len(header.cells()) != width:
        return None
    return _try_header(header, rows[index:], notation, pattern)


def _try_header(
    header: Row, below: list[Row], notation: Notation, pattern: re.Pattern[str] | None
) -> RowLayout | None:
    if header.commented and not header.text.startswith(f"#{header.sep}"):
        header = header.uncommented()
    sample = [below[i] for i in spread(len(below), 20)]
    if _lacks_corner(header, sample):
        header = header.shifted()
    labels = [cell if not pattern or pattern.search(cell) else "" for cell in header.cells()]
    axis = parse_axis(labels, notation, f"Line {header.line}", _CURE)
    if axis is None or (not pattern and _is_measurement(header, axis, sample, notation)):
        return None
    return RowLayout(header, axis, below)


def _lacks_corner(header: Row, sample: list[Row]) -> bool:
    """Tell whether the rows start with names that have no header cell, as R writes them."""
    longer = [cells for row in sample if len(cells := row.cells()) == header.width + 1]
    if not header.width or not longer:
        return False
    if any(row.width == header.width and not row.commented for row in sample):
        return False
    # Decimal numbers where the row names or the ids should be mean that the extra cell is at the
    # end of the row. Shifting the header would then misalign every column.
    fractional = [any(re.fullmatch(r"-?\d*[.,]\d+", c[i]) for c in longer) for i in (0, 1)]
    unique = len({cells[0] for cells in longer}) == len(longer)
    return unique and not fractional[0] and not (fractional[1] and _heads_ids(header))


def _heads_ids(header: Row) -> bool:
    corner = header.pick([0])[0]
    return not corner or clues.names_ids(split_axis_words(corner)[2])


def _heads_table(header: Row) -> bool:
    """Tell whether a row's first cell is empty, a header of ids, or the name of the axis."""
    return _heads_ids(header) or clues.names_axis(header.pick([0])[0])


def _is_measurement(header: Row, axis: HeaderAxis, sample: list[Row], notation: Notation) -> bool:
    """Tell whether a supposed header is really the first spectrum of a table without one."""
    cells, spectral = header.cells(), axis.columns.tolist()
    if _heads_ids(header) or not is_number(cells[spectral[0]]):
        return False
    sample = [row for row in sample if len(row.cells()) > spectral[-1]]
    if not sample:
        return False
    for column in sorted(set(range(len(cells))) - set(spectral))[:50]:
        named = not is_missing(cells[column]) and not is_number(cells[column])
        if named and all(is_number(row.pick([column])[0]) for row in sample):
            return False
    values = axis.values
    if len(values) >= 3 and clues.is_regular(values):
        alone = not clues.is_regular(notation.parse_leniently(sample[0].pick(spectral)))
        even = len(values) >= 8 and np.allclose(np.diff(values), values[1] - values[0], rtol=0.02)
        if values.min() >= 100 or (even and (alone or clues.is_consecutive(values))):
            return False
    picks = spread(len(spectral))
    block = np.array(
        [notation.parse_leniently(r.pick([spectral[i] for i in picks])) for r in sample]
    )
    block = np.ma.masked_invalid(block)
    low, high = block.min(axis=0), block.max(axis=0)
    margin = 2 * (high - low) + np.maximum(abs(low), abs(high))
    near = (values[picks] >= low - margin) & (values[picks] <= high + margin)
    in_text_order = sorted(cells[c] for c in spectral) == [cells[c] for c in spectral]
    return bool(near.filled(False).mean() >= 0.5 or not (clues.is_ordered(values) or in_text_order))


def _find_ids(fields: list[tuple[str, list[str]]], leads: bool) -> int | None:
    """Choose the column of ids; `leads` tells whether the first field precedes the spectra."""
    named = [i for i, (name, cells) in enumerate(fields) if clues.holds_ids(name, cells)]
    named += [i for i, field in enumerate(fields) if _holds_serial_numbers(*field)]
    if not fields or not leads or not any(fields[0][1]):
        return named[0] if named else None
    name, cells = fields[0]
    if not name and not (named and all(cell.isdigit() for cell in cells)):
        return 0
    if named:
        return named[0]
    labels = not any(is_number(cell) or is_missing(cell) for cell in cells)
    return 0 if labels and len(set(cells)) == len(cells) else None


def _holds_serial_numbers(name: str, cells: list[str]) -> bool:
    """Recognise a column such as "plantid", but not "Lipid" or "Citric acid"."""
    return (
        bool(re.search(r"(?<!ac|ip|um|ol|qu|lu|no|ro|lo)id$", name.lower()))
        and len(set(cells)) == len(cells)
        and all(re.fullmatch(r"\d+([.,]0)?", cell) for cell in cells)
    )
