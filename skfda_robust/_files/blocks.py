"""Read spectra that stand one below another, each under its own name and header."""

import re

import attrs
import numpy as np

from skfda_robust._files import clues
from skfda_robust._files.block_heads import describe_blocks
from skfda_robust._files.cells import Row
from skfda_robust._files.layout import Contents, check_widths, note_skipped, read_block
from skfda_robust._files.numerals import Notation, is_number
from skfda_robust._files.preamble import stated_units
from skfda_robust._files.signals import choose_column, is_measured, signal_name
from skfda_robust._files.sweeps import FEWEST_POINTS
from skfda_robust._files.traces import Trace, tabulate
from skfda_robust._inputs.headers import axis_position, split_axis_words
from skfda_robust._typing import Array
from skfda_robust.exceptions import TableError

# A block has an axis and a few signals. A wider table holds its spectra side by side.
_MOST_COLUMNS = 12


@attrs.define(eq=False)
class Block:
    """The rows of one spectrum, their positions, and the rows of text above and among them."""

    above: list[Row]
    points: list[Row] = attrs.Factory(list)
    positions: list[float] = attrs.Factory(list)
    notes: list[Row] = attrs.Factory(list)

    @property
    def width(self) -> int:
        """The number of filled cells in a row of points."""
        return max(len(row.cells()) for row in self.points)

    def continues_to(self, position: float) -> bool:
        """Tell whether a position lies beyond the last one, in the direction of the axis."""
        first, last = self.positions[0], self.positions[-1]
        return (position - last) * (last - first) > 0

    def header(self, axis: int) -> tuple[Row | None, list[str]]:
        """Give the row that names the columns, and the names."""
        width = self.width
        for row in self.above[::-1]:
            names = (row.uncommented() if row.commented else row).pick(range(width))
            bare = all(name.lower() in ("x", "y") for name in names)
            if bare or clues.names_axis(names[axis]) or (all(names) and is_measured(names[-1])):
                return row, names
        return None, [""] * width


@attrs.frozen(eq=False)
class BlockLayout:
    """Several blocks, the column of their axes, and the rows `below` the last one."""

    blocks: list[Block]
    axis: int
    below: list[Row]

    def read(self, notation: Notation, signal: str | None, notes: list[str]) -> Contents:
        """Convert the cells, and add any warnings to `notes`."""
        headers = [block.header(self.axis) for block in self.blocks]
        heads = [
            [row for row in block.above if row is not header]
            for block, (header, _) in zip(self.blocks, headers, strict=True)
        ]
        values, titles, signals = [], [], []
        for block, (_, names) in zip(self.blocks, headers, strict=True):
            numbers, title, stated = self._read(block, names, notation, signal, notes)
            values.append(numbers)
            titles.append(title)
            signals.append(stated or signal_name(stated_units(block.above, "y")))
        axes = [
            stated_units(block.above, "x") + " " + names[self.axis]
            for block, (_, names) in zip(self.blocks, headers, strict=True)
        ]
        self._check_alike("axis", [split_axis_words(title)[1] for title in axes])
        self._check_alike("signal", signals)
        fields, id_field = describe_blocks(heads, titles)
        starts = [block.points[0].line for block in self.blocks]
        ids = [f"line {line}" for line in starts] if id_field is None else fields[id_field][1]
        traces = [
            Trace(name, line, *own.T) for name, line, own in zip(ids, starts, values, strict=True)
        ]
        note_skipped([row for block in self.blocks for row in block.notes] + self.below, notes)
        contents = tabulate(traces, axes[0], notes, gaps=False)
        return attrs.evolve(contents, fields=fields, id_field=id_field, signal=max(signals))

    def _read(
        self,
        block: Block,
        names: list[str],
        notation: Notation,
        signal: str | None,
        notes: list[str],
    ) -> tuple[Array, str, str]:
        """Give a block's positions and values (n_points, 2), their header and their signal."""
        usual = int(np.bincount([len(row.cells()) for row in block.points]).argmax())
        width = max(usual, 2, *(c + 1 for c, name in enumerate(names) if name))
        check_widths(block.points, width)
        numeric = [
            column
            for column in range(width)
            if column != self.axis
            and (column > self.axis or is_measured(names[column]))
            and any(is_number(row.pick([column])[0]) for row in block.points)
        ]
        choice, stated = choose_column([names[column] for column in numeric], signal, notes)
        for row in block.notes:
            if not row.commented and is_number(row.pick([numeric[choice]])[0]):
                raise TableError(
                    f"Line {row.line} has a value, but no position on the axis. Correct it, or "
                    "delete the line."
                )
        numbers, _ = read_block(block.points, [self.axis, numeric[choice]], [], notation)
        return numbers, names[numeric[choice]], stated

    def _check_alike(self, what: str, stated: list[str]) -> None:
        first = next(filter(None, stated), "")
        for block, own in zip(self.blocks, stated, strict=True):
            if own and own != first:
                raise TableError(
                    f"The block at line {block.points[0].line} has the {what} {own!r}, where the "
                    f"first has {first!r}. Save each kind in a file of its own."
                )


def find_block_layout(
    rows: list[Row], width: int, notation: Notation, pattern: re.Pattern[str] | None
) -> BlockLayout | None:
    """Find blocks that cover the same range, or give None for a table of another kind."""
    if not 2 <= width <= _MOST_COLUMNS:
        return None
    cells = [row.cells() for row in rows]
    named = (
        column
        for own in cells
        if len(own) == width and not is_number(own[-1])
        for column, name in enumerate(own)
        if (pattern.search(name) if pattern else clues.names_axis(name))
        and (
            column == 0
            or own[0].lower() in ("", "index", "no", "no.", "pixel")
            or is_measured(own[0])
        )
    )
    axis = next(named, None)
    blocks, below = _split(rows, _positions(cells, axis or 0, notation))
    if len(blocks) < 2:
        return None
    grids = [np.array(block.positions) for block in blocks]
    longest = max(grids, key=len)
    if axis is None and not _is_axis(longest, blocks):
        return None
    # A short list of peaks or constants next to one spectrum is not a second spectrum.
    inside = sum(((x >= longest.min()) & (x <= longest.max())).sum() for x in grids)
    if inside <= len(longest) * (1 + clues.OVERLAP):
        return None
    return BlockLayout(blocks, axis or 0, below)


def _is_axis(positions: Array, blocks: list[Block]) -> bool:
    """Tell whether unnamed `positions` are an axis, not the sample numbers of a row layout."""
    heads = [row.cells() for block in blocks[1:] for row in block.above[-1:]]
    spectral = any(np.isfinite(axis_position(cells[-1])) for cells in heads if len(cells) > 2)
    if blocks[0].width > 2 and (spectral or clues.is_numbering(positions)):
        return False
    return len(positions) >= FEWEST_POINTS and clues.is_regular(positions)


def _positions(cells: list[list[str]], axis: int, notation: Notation) -> Array:
    """Give the position of each row, and NaN for a row of text."""
    positions = notation.parse_leniently(own[axis] if len(own) > axis else "" for own in cells)
    paired = np.array([sum(map(is_number, own)) > 1 for own in cells])
    steps = abs(np.diff(positions))
    known = steps[paired[1:] & paired[:-1] & np.isfinite(steps)]
    # A row with a single number is a point with a missing value if the number continues the axis.
    # Otherwise the number is a sample's name.
    near = steps <= 2 * (np.median(known) if len(known) else 0)
    return np.where(paired | np.r_[False, near] | np.r_[near, False], positions, np.nan)


def _split(rows: list[Row], positions: Array) -> tuple[list[Block], list[Row]]:
    """Start a block wherever, after text or an empty line, the axis does not continue."""
    blocks: list[Block] = []
    text: list[Row] = []
    for row, position in zip(rows, positions.tolist(), strict=True):
        if not np.isfinite(position):
            text.append(row)
            continue
        if text and blocks and len(blocks[-1].points) == 1:  # A setting that holds two numbers.
            stray = blocks.pop()
            text = [*stray.above, *stray.points, *text]
        last = blocks[-1] if blocks else None
        apart = last is not None and row.line > last.points[-1].line + 1 and len(last.points) > 1
        if last is None or ((text or apart) and not last.continues_to(position)):
            blocks.append(Block(text))
        elif text and len(last.points) < len(text):
            blocks[-1] = Block([*last.above, *last.points, *text])
        else:
            last.notes += text
        blocks[-1].points.append(row)
        blocks[-1].positions.append(position)
        text = []
    return blocks, text
