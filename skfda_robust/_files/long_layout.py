"""Read a long table, which has a row for each sample and position on the axis."""

import re

import attrs
import numpy as np
import pandas as pd

from skfda_robust._files.cells import Row, spread
from skfda_robust._files.layout import Contents, check_widths, note_skipped, read_block
from skfda_robust._files.numerals import Notation, is_missing, is_number
from skfda_robust._files.signals import choose_column, is_measured
from skfda_robust._files.traces import Trace, tabulate
from skfda_robust._typing import Array
from skfda_robust.exceptions import TableError


@attrs.frozen(eq=False)
class LongLayout:
    """The rows of a long table, and the spectrum that each belongs to.

    Attributes
    ----------
    names : list of str
        The header of each column.
    rows, skipped : list of Row
        The rows that hold a point, and the other rows below the header.
    columns : list of ndarray, shape (n_rows,)
        The cells, as text.
    axis, ids : int
        The columns of the positions and of the sample ids.
    positions, spectra : ndarray, shape (n_rows,)
        Each row's position, and the index of its spectrum, in order of first appearance.
    """

    names: list[str]
    rows: list[Row]
    skipped: list[Row]
    columns: list[Array]
    axis: int
    ids: int
    positions: Array
    spectra: Array

    def read(self, notation: Notation, signal: str | None, notes: list[str]) -> Contents:
        """Convert the cells, and add any warnings to `notes`."""
        check_widths(self.rows, len(self.names))
        others = [c for c in range(len(self.names)) if c not in (self.axis, self.ids)]
        constants = {c: self._by_spectrum(c, notation) for c in others}
        numeric = [c for c in others if is_numeric(self.columns[c])]
        varying = [c for c in numeric if constants[c] is None and not self._counts_rows(c)]
        measured = varying or [c for c in numeric if is_measured(self.names[c])]
        choice, stated = choose_column([self.names[c] for c in measured], signal, notes)
        column = measured[choice]
        for row in self.skipped:
            label, value = row.pick([self.axis, column])
            comment = row.commented and row.width < len(self.names)
            if is_number(value) and not comment and row.line < self.rows[-1].line:
                raise TableError(
                    f"Line {row.line} has a value, but {label!r} is not a position on the axis. "
                    "Correct it, or delete the line."
                )
        note_skipped(self.skipped, notes)
        values = read_block(self.rows, [column], [], notation)[0][:, 0]
        order = np.argsort(self.spectra, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(self.spectra))[:-1])
        ids = [self.columns[self.ids][own[0]] for own in members]
        traces = [
            Trace(name, self.rows[own[0]].line, self.positions[own], values[own])
            for name, own in zip(ids, members, strict=True)
        ]
        fields = [(self.names[self.ids], ids)]
        for c in others:
            if (cells := constants[c]) and c != column and (self.names[c] or any(cells)):
                fields.append((self.names[c], cells))
            elif cells is None and c not in numeric:
                notes.append(f"Left out {self.names[c]!r}, which varies within a spectrum.")
        title = f"{self.names[self.axis]} {self.columns[self.axis][0]}"
        contents = tabulate(traces, title, notes, gaps=True)
        return attrs.evolve(contents, fields=fields, id_field=0, signal=stated)

    def _by_spectrum(self, column: int, notation: Notation) -> list[str] | None:
        """Give a column's one value for each spectrum, or None if it has several."""
        cells = pd.Series(self.columns[column])
        missing = cells.isin(list(filter(is_missing, cells.unique())))
        filled = cells.mask(missing).groupby(self.spectra)
        counts = filled.nunique()
        for spectrum in counts.index[counts > 1]:
            # One number may be written in several ways, such as 9.5 and 9.50.
            values = notation.parse_leniently(filled.get_group(spectrum).dropna().unique())
            if not (values == values[0]).all():
                return None
        return list(filled.first().fillna(cells.groupby(self.spectra).first()))

    def _counts_rows(self, column: int) -> bool:
        """Tell whether a column is the index that pandas or R writes before the others."""
        unnamed = re.fullmatch(r"(unnamed: \d+|index|x|row|no\.?|#)?", self.names[column], re.I)
        return column == 0 and bool(unnamed) and all(map(str.isdigit, self.columns[column]))


def is_numeric(cells: Array | tuple[str, ...]) -> bool:
    """Tell whether most of the filled cells of a column are numbers."""
    filled = [cell for i in spread(len(cells), 200) if not is_missing(cell := cells[i])]
    return 2 * sum(map(is_number, filled)) > len(filled)
