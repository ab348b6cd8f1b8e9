"""Recognise a long table: find its header, its axis, and the spectrum of each row."""

import itertools
import re

import numpy as np
import pandas as pd

from skfda_robust._files import clues
from skfda_robust._files.cells import Row, spread
from skfda_robust._files.long_layout import LongLayout, is_numeric
from skfda_robust._files.numerals import Notation, is_number
from skfda_robust._files.preamble import MAX_PREAMBLE
from skfda_robust._files.signals import is_measured
from skfda_robust._files.sweeps import FEWEST_POINTS, repeats_axis, separates, split_sweeps
from skfda_robust._inputs.headers import axis_position, find_axis
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, TableError

# An id, a position and a value make a long table. A table with more columns than the upper bound
# holds spectra side by side, and searching it for ids would be slow.
_FEWEST_COLUMNS, _MOST_COLUMNS = 3, 100
# If no header names the axis, every column must be tried, so the bound is lower.
_MOST_TO_SEARCH = 20
# The number of columns that are tried as the axis. Few others are ordered: an index, a time,
# perhaps the values.
_MOST_AXES = 4
# The number of rows that is needed to detect a repeating cycle of up to 250 ids.
_ROWS_FOR_A_CYCLE = 250 * FEWEST_POINTS
_REPLICATE = re.compile(r"(rep(licate|eat|etition)?|run|scan)\W*(no|nr|number)?\W*", re.I)
_COUNTED_AXIS = re.compile(r"(pixel|band|channel)s?\W*(no|nr|number|index)?\W*", re.I)


def find_long_layout(
    rows: list[Row],
    width: int,
    notation: Notation,
    pattern: re.Pattern[str] | None,
    sample_id: str | None,
) -> LongLayout | None:
    """Find the axis and the ids of a long table, or give None for a table of another kind."""
    if not _FEWEST_COLUMNS - 1 <= width <= _MOST_COLUMNS or not (found := _header(rows)):
        return None
    names, body = found
    named = [c for c, name in enumerate(names) if _names_axis(name, pattern)]
    for axis in named if named or pattern else _possible_axes(names, body, notation):
        if layout := _try_axis(names, body, axis, notation, sample_id, bool(named)):
            if len(named) > 1 and not pattern:
                raise TableError(
                    f"Both {names[named[0]]!r} and {names[named[1]]!r} head an axis. Pass "
                    "`axis_pattern` to match the header of one."
                )
            return layout
    return None


def _names_axis(name: str, pattern: re.Pattern[str] | None) -> bool:
    return bool(pattern.search(name)) if pattern else clues.names_axis(name)


def _header(rows: list[Row]) -> tuple[list[str], list[Row]] | None:
    """Give the names of the columns and the rows below them, unless the names hold an axis."""
    numeric = [rows[i] for i in spread(len(rows)) if any(map(is_number, rows[i].cells()))]
    if not numeric:
        return None
    width = int(np.bincount([row.width for row in numeric]).argmax())
    filled = int(np.median([len(row.cells()) for row in numeric]))
    top = rows[:MAX_PREAMBLE]
    worded = [
        index
        for index, row in enumerate(top)
        if len(cells := row.cells()) >= max(filled - 1, _FEWEST_COLUMNS)
        and not any(map(is_number, cells))
        and any(is_number(cell) for r in top[index + 1 : index + 3] for cell in r.cells())
        and any(len(r.cells()) >= filled for r in top[index + 1 : index + 2])
    ]
    if not worded:
        bare = filled == _FEWEST_COLUMNS and len(rows[0].cells()) == filled
        return ([""] * filled, rows) if bare else None
    titled = [i for i in worded if any(map(clues.names_axis, top[i].uncommented().cells()))]
    index = (titled or [i for i in worded if not top[i].commented] or worded)[0]
    header = (
        rows[index].uncommented() if re.match(r"(#|%|//) ?\w", rows[index].text) else rows[index]
    )
    body = [row for row in rows[index + 1 :] if row.text != rows[index].text]
    if header.width == width - 1 == filled - 1:
        header = header.shifted()
    names = header.pick(range(max(len(header.cells()), filled)))
    try:
        if find_axis(names):
            return None
    except DataError:
        return None
    if index + 1 in worded or not any(map(is_number, body[0].cells())):  # A row of units.
        units = body.pop(0).pick(range(len(names)))
        names = [
            f"{name} {unit}" if unit and (is_measured(name) or clues.names_axis(name)) else name
            for name, unit in zip(names, units, strict=True)
        ]
    return names, body


def _possible_axes(names: list[str], body: list[Row], notation: Notation) -> list[int]:
    """Give the columns that may be an unnamed axis, those with the most positions first."""
    if len(names) > _MOST_TO_SEARCH:
        return []
    counts, table = {}, np.array([row.pick(range(len(names))) for row in body], dtype=object)
    for column, name in enumerate(names):
        # R's pivot_longer puts the former headers under "name".
        if (clues.may_head_ids(name) and name != "name") or is_measured(name):
            continue
        cells = pd.unique(table[:, column])
        if len(cells) >= FEWEST_POINTS and clues.is_ordered(_read(cells[:50].tolist(), notation)):
            counts[column] = len(cells)
    return sorted(counts, key=counts.__getitem__, reverse=True)[:_MOST_AXES]


def _read(cells: list[str], notation: Notation) -> Array:
    """Give the positions in cells such as "900" and "X900", and NaN for other cells."""
    values = notation.parse_leniently(cells)
    unread = np.flatnonzero(np.isnan(values))
    for index in unread:
        # Among plain numbers, "#DIV/0!" is no position.
        if 2 * len(unread) > len(cells) or is_number(cells[index]):
            values[index] = axis_position(cells[index])
    return values


def _try_axis(
    names: list[str],
    body: list[Row],
    axis: int,
    notation: Notation,
    sample_id: str | None,
    named: bool,
) -> LongLayout | None:
    codes, labels = pd.factorize(np.array([row.pick([axis])[0] for row in body], dtype=object))
    positions = _read(labels.tolist(), notation)[codes]
    kept = np.isfinite(positions) & [not r.commented or r.width >= len(names) for r in body]
    closing = [row.pick([0])[0] for row in body[-2:]]
    if len(set(closing)) > 1:  # If both are "Mean", that is the id of a whole spectrum.
        kept[len(body) - clues.count_summaries(closing) :] = False
    rows, positions = list(itertools.compress(body, kept)), positions[kept]
    if len(np.unique(positions)) < 2:
        return None
    once = not (clues.has_many_repeats(positions) or clues.retraces(positions))
    sample = [rows[i].pick(range(len(names))) for i in spread(len(rows))]
    others = [c for c in range(len(names)) if c != axis]
    # Each position occurs once, so a column of numbers is a spectrum, unless it has a header of ids
    # or repeats in a cycle.
    if once:
        turns = [] if clues.is_regular(positions) else _taking_turns(rows, len(names))
        others = [
            c
            for c in others
            if c in turns
            or _heads_ids(names[c], sample_id)
            or not is_numeric(tuple(cells[c] for cells in sample))
        ]
    if not others:
        return None
    columns = list(np.array([row.pick(range(len(names))) for row in rows], dtype=object).T)
    if not (found := _find_spectra(names, columns, others, positions, sample_id)):
        return None
    ids, spectra = found
    rest = (cells for c, cells in enumerate(columns) if c not in (axis, ids))
    if not any(map(is_numeric, rest)):
        return None
    if not named and not _is_axis(names[axis], positions, spectra):
        return None
    columns[ids] = _filled_down(columns[ids])
    if not all(columns[ids]):
        line = rows[columns[ids].tolist().index("")].line
        raise TableError(f"Line {line} has no id under {names[ids]!r}. Enter it.")
    numerals = [label for label in labels if is_number(label)]
    notation.confirm(numerals, rows[0].sep)
    for label in numerals:
        if np.isnan(notation.parse_leniently([label])[0]):
            row = rows[columns[axis].tolist().index(label)]
            notation.parse_row([label], row.line, [axis])  # Raises an error that locates the cell.
    skipped = list(itertools.compress(body, ~kept))
    return LongLayout(names, rows, skipped, columns, axis, ids, positions, spectra)


def _taking_turns(rows: list[Row], width: int) -> list[int]:
    """Give the columns whose cells repeat in a cycle, as ids do in rows sorted by position."""
    top = [row.pick(range(width)) for row in rows[:_ROWS_FOR_A_CYCLE]]
    return [
        column
        for column, cells in enumerate(zip(*top, strict=True))
        if 1 < (period := len(set(cells))) <= len(cells) / FEWEST_POINTS
        and cells[period:] == cells[:-period]
    ]


def _heads_ids(name: str, sample_id: str | None) -> bool:
    return name == sample_id or clues.may_head_ids(name)


def _find_spectra(
    names: list[str], columns: list[Array], others: list[int], positions: Array, title: str | None
) -> tuple[int, Array] | None:
    """Give the column of ids, and the index of each row's spectrum.

    Further columns, such as "Rep", may divide the rows of one id into several spectra.
    """
    numeric = {c: is_numeric(columns[c]) for c in others}
    ranked = sorted(
        others,
        key=lambda c: (names[c] != title, not _heads_ids(names[c], title), numeric[c]),
    )
    spectra, keys, lone = np.zeros(len(positions), dtype=int), list[int](), list[int]()
    for column in ranked:
        headed = names[column] == title or clues.holds_ids(names[column], columns[column].tolist())
        if is_measured(names[column]) and numeric[column] and not _heads_ids(names[column], title):
            continue
        codes, labels = pd.factorize(_filled_down(columns[column]))
        parts = pd.factorize(spectra * len(labels) + codes)[0]
        if headed and len(labels) == 1 and (not numeric[column] or labels[0].isdigit()):
            lone.append(column)
        # Labels under a header such as "Sample" identify the samples, whatever positions they
        # cover. Numbers there may be a signal, so each must fill one long run of rows to count as
        # an id.
        in_runs = (np.diff(codes) >= 0).all() and len(codes) >= FEWEST_POINTS * len(labels)
        repeated = in_runs if numeric[column] else len(codes) >= 2 * len(labels)
        certain = headed and not keys and len(labels) > 1 and repeated
        if certain or separates(positions, spectra, parts):
            spectra = parts
            keys.append(column)
    if not keys and not lone:
        return _find_replicates(names, columns, ranked, positions, title)
    stated = [c for c in ranked if names[c] == title and len(set(columns[c])) <= spectra.max() + 1]
    # A column of classes also separates spectra. Prefer the column with the most labels.
    finest = sorted(keys, key=lambda c: (numeric[c], -len(set(columns[c]))))
    ids = [*stated, *(c for c in keys if _heads_ids(names[c], title)), *lone, *finest][0]
    return ids, split_sweeps(positions, spectra)


def _find_replicates(
    names: list[str], columns: list[Array], ranked: list[int], positions: Array, title: str | None
) -> tuple[int, Array] | None:
    """Give the column of ids and each row's spectrum, where each id has several spectra.

    The ids are under a header such as "Plot", or else in the column with the most distinct labels.
    Numbers under another header could be lab values, so they are not taken for ids.
    """
    codes = {c: pd.factorize(_filled_down(columns[c]))[0] for c in ranked}
    possible = [c for c in ranked if names[c] == title or not _REPLICATE.fullmatch(names[c])]
    if not (whole := [c for c in possible if repeats_axis(positions, codes[c])]):
        return None
    headed = [c for c in whole if _heads_ids(names[c], title)]
    ids = headed[0] if headed else max(whole, key=lambda c: codes[c].max())
    if not headed and is_numeric(columns[ids]):
        return None
    spectra = codes[ids]
    for column in ranked:
        parts = pd.factorize(spectra * (codes[column].max() + 1) + codes[column])[0]
        if separates(positions, spectra, parts):
            spectra = parts
    return ids, split_sweeps(positions, spectra)


def _filled_down(cells: Array) -> Array:
    """Repeat a label that stands only in the first of its rows, as merged cells leave it."""
    filled = cells != ""
    if not filled[0] or (filled[1:] & filled[:-1]).any():
        return cells
    return np.asarray(cells[filled][np.cumsum(filled) - 1])


def _is_axis(name: str, positions: Array, spectra: Array) -> bool:
    """Tell whether a column with an unknown header is an axis, not values or replicate numbers."""
    first = positions[spectra == 0]
    counted = clues.is_numbering(first) and not _COUNTED_AXIS.fullmatch(name)
    if len(first) < FEWEST_POINTS or counted:
        return False
    shared = spectra.max() > 0 and len(np.unique(positions)) <= len(first)
    return bool(shared or clues.is_regular(np.sort(first)))
