"""Read the spectra of a text file or a workbook, in any layout."""

import re
from typing import Any

import attrs
import numpy as np

from skfda_robust._files import clues
from skfda_robust._files.blocks import find_block_layout
from skfda_robust._files.cells import Row, spread
from skfda_robust._files.layout import NoAxisError
from skfda_robust._files.long_table import find_long_layout
from skfda_robust._files.numerals import Notation
from skfda_robust._files.orientation import find_layout, usual_width
from skfda_robust._files.preamble import stated_units
from skfda_robust._files.rows import RowLayout
from skfda_robust._files.scans import Scans
from skfda_robust._files.settings import without_settings
from skfda_robust._files.signals import signal_name
from skfda_robust._files.text import read_text
from skfda_robust._files.variables import describe_samples
from skfda_robust._files.workbook import is_workbook, read_workbook
from skfda_robust.exceptions import TableError


def as_pattern(name: str, pattern: Any) -> re.Pattern[str] | None:
    """Compile the regular expression that the keyword `name` was given."""
    try:
        return None if pattern is None else re.compile(pattern)
    except (re.error, TypeError) as error:
        raise TableError(f"{name}={pattern!r} is not a regular expression: {error}.") from None


@attrs.frozen
class TableFormat:
    """The keywords of `read_spectra` that determine how a table is read."""

    orient: str | None = None
    axis_pattern: str | None = None
    sample_id: str | None = None
    skiprows: int = 0
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    labels: tuple[str, ...] = ()

    def __attrs_post_init__(self) -> None:
        as_pattern("axis_pattern", self.axis_pattern)
        if self.orient not in (None, "rows", "columns"):
            raise TableError(f'orient must be "rows" or "columns", not {self.orient!r}.')
        if not isinstance(self.skiprows, int | np.integer) or self.skiprows < 0:
            raise TableError(f"skiprows must be a number of lines, not {self.skiprows!r}.")
        if (sep := self.sep) is not None and not re.fullmatch(r"[\t !#-~]", str(sep)):
            raise TableError(f'sep must be one ASCII character (" " for white space), not {sep!r}.')
        if self.decimal not in (None, ".", ","):
            raise TableError(f'decimal must be "." or ",", not {self.decimal!r}.')

    def rows(self, data: bytes, notes: list[str]) -> list[Row]:
        """Give the rows of a text file or a sheet, and add any warnings to `notes`."""
        skip = self.skiprows
        if is_workbook(data):
            rows = read_workbook(data, self.sheet, self.decimal or ".", notes)
            rows = [row for row in rows if row.line > skip]
        elif self.sheet is None:
            rows = read_text(data, notes, encoding=self.encoding, sep=self.sep, skiprows=skip)
        else:
            raise TableError("The file is not a workbook, so it has no sheets. Leave out `sheet`.")
        if not rows:
            raise NoAxisError(f"Nothing is left after skiprows={skip}." if skip else "It is empty.")
        return rows

    def read(self, rows: list[Row], signal: str | None, notes: list[str]) -> Scans:
        """Find and convert the spectra in `rows`. `signal` chooses among columns of values."""
        sample = (rows[i].cells() for i in spread(len(rows)))
        cells = (row[i] for row in sample for i in spread(len(row), 200))
        own = Notation.detect(cells)
        # A comma-separated file without quotes cannot have decimal commas, whatever `decimal` says.
        bare = rows[0].sep == self.decimal and not any('"' in row.text for row in rows[1:])
        if self.decimal is None or bare:
            return self._read(rows, own, signal, notes)
        try:
            return self._read(rows, Notation(self.decimal, stated=True), signal, notes)
        except TableError:
            # `decimal` applies to all files. Retry if this file clearly uses the other mark.
            if not own.shown or own.decimal == self.decimal:
                raise
        return self._read(rows, own, signal, notes)

    def _read(
        self, rows: list[Row], notation: Notation, signal: str | None, notes: list[str]
    ) -> Scans:
        # Layout detection takes differences and ratios of arbitrary numbers, which may overflow.
        with np.errstate(over="ignore", invalid="ignore"):
            pattern = as_pattern("axis_pattern", self.axis_pattern)
            table, by_row = (rows, usual_width(rows), notation, pattern), False
            if self.orient != "rows" and (
                stacked := find_long_layout(*table, self.sample_id) or find_block_layout(*table)
            ):
                contents = stacked.read(notation, signal, notes)
            else:
                layout = find_layout(without_settings(rows), notation, self.orient, pattern)
                contents, by_row = layout.read(notation, notes), isinstance(layout, RowLayout)
        ids, variables = describe_samples(
            contents, notation, rows[0].sep, self.sample_id, self.labels, notes
        )
        stated = signal_name(stated_units(rows, "y")) or signal_name(contents.axis.family)
        titled = any(clues.holds_ids(*field) for field in contents.fields)
        return Scans(
            contents.axis,
            contents.spectra,
            ids,
            variables,
            contents.signal or stated,
            by_row,
            titled,
        )
