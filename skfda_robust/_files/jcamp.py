"""Decode JCAMP-DX, as McDonald and Wilks define it (Applied Spectroscopy 42, 1988).

A file is a series of records, ``##LABEL=value``, in blocks from ``##TITLE`` to ``##END``. A table
holds pairs, ``(XY..XY)``, or lines of one position and several values, ``(X++(Y..Y))``. Those may
be compressed: a letter stands for the sign and the first digit of a value (SQZ), of a difference
from the last value (DIF), or of a count of repeats (DUP).
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

import attrs
import numpy as np
import pandas as pd

from skfda_robust._files import clues
from skfda_robust._files.scans import Scans
from skfda_robust._files.signals import signal_name
from skfda_robust._files.unpacking import MAX_LINES
from skfda_robust._files.variables import as_labels
from skfda_robust._typing import Array

Block = dict[str, str]

# For each letter, its form and the characters that it stands for.
_LETTERS = {
    letter: (form, f"{sign}{digit}")
    for form, sign, letters, first in [
        ("SQZ", "+", "@ABCDEFGHI", 0),
        ("SQZ", "-", "abcdefghi", 1),
        ("DIF", "+", "%JKLMNOPQR", 0),
        ("DIF", "-", "jklmnopqr", 1),
        ("DUP", "+", "STUVWXYZs", 1),
    ]
    for digit, letter in enumerate(letters, first)
}
_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)"
# E is also the SQZ digit 5. The standard gives an exponent a sign, but some writers leave it out,
# and "E+12" may be two values. The checks tell which of these readings is right.
_EXPONENTS = (r"(?:[eE][-+]\d+)?", "", r"(?:[eE][-+]?\d+)?")
# Some programs write every line's position one point off. That is accepted from this many lines on;
# in a shorter table, a lost value would look the same.
_LINES_OF_A_HABIT = 5
# FIRSTY is often rounded; it may be off by this share of the largest value.
_FIRST_Y_TOLERANCE = 0.01
# Blocks with these titles are the signals of one scan, and others are samples.
_SIGNAL_TITLE = re.compile(r"(processed|sample|dark|reference|background|white)( spectrum)?", re.I)


def read_jcamp(text: str, notes: list[str]) -> Iterator[Scans]:
    """Give the spectrum of each block. A failed check raises ValueError."""
    blocks = _blocks(text)
    blocks = [b for b in blocks if "XYDATA" in b or "XYPOINTS" in b] or [
        b for b in blocks if "PEAKTABLE" in b
    ]
    if not blocks:
        raise ValueError("it has no table of ##XYDATA or ##XYPOINTS")
    titles = [" ".join(block["TITLE"].split()) for block in blocks]
    endings = [title.rpartition(":")[2].strip() for title in titles]
    several = len(set(titles)) > 1
    signals = several and all(map(_SIGNAL_TITLE.fullmatch, endings))
    for block, title, ending in zip(blocks, titles, endings, strict=True):
        x, y = _table(block)
        stated = _number(block, "FIRSTY", math.nan)
        if abs(stated - y[0]) > _FIRST_Y_TOLERANCE * np.nanmax(abs(y), initial=0):
            notes.append(f"##FIRSTY is {stated:g}, but the table gives {y[0]:g}. Check ##YFACTOR.")
        signal = ending if signals else block.get("YUNITS")
        scans = Scans.of(x, y, block.get("XUNITS", ""), signal)
        if signals:
            yield attrs.evolve(scans, quantity=signal_name(block.get("YUNITS", "")))
        else:
            yield attrs.evolve(scans, ids=as_labels([title]) if several else None)


def _blocks(text: str) -> list[Block]:
    """Give the records of each block, by labels without case, spaces or dashes."""
    blocks: list[Block] = []
    unclosed: list[Block] = []
    for record in re.split(r"^[ \t]*##", re.sub(r"\$\$.*", "", text), flags=re.M)[1:]:
        label, _, value = record.partition("=")
        label = re.sub(r"[\s/_-]", "", label).upper()
        if label == "TITLE":
            blocks.append({})
            unclosed.append(blocks[-1])
        if label == "END":
            del unclosed[-1:]
        elif label in ("XYDATA", "XYPOINTS") and (not unclosed or label in unclosed[-1]):
            raise ValueError(f"a table of ##{label} has no ##TITLE of its own")
        elif unclosed:
            unclosed[-1][label] = value.strip()
    # Some programs omit the outer block's ##END. Accept that if all its ##BLOCKS are present.
    for block in unclosed:
        if not len(blocks) > _number(block, "BLOCKS", math.inf):
            raise ValueError("##END is missing")
    return blocks


def _number(block: Block, label: str, default: float | None = None) -> float:
    if found := re.match(_PLAIN + _EXPONENTS[-1], block.get(label, "").replace(",", ".")):
        return float(found[0])
    if default is None:
        raise ValueError(f"##{label} is missing")
    return default


def _table(block: Block) -> tuple[Array, Array]:
    """Decode a table, trying each meaning of commas and exponents until the checks pass."""
    table = block.get("XYDATA") or block.get("XYPOINTS") or block.get("PEAKTABLE", "")
    form, _, body = table.partition("\n")
    decoders: dict[str, Callable[[Block, Sequence[list[str]]], tuple[Array, Array]]]
    decoders = {"(X++(Y..Y))": _evenly_spaced, "(XY..XY)": _pairs, "(XY)": _pairs}
    if not (decode := decoders.get(re.sub(r"\s", "", form).upper())):
        raise ValueError(f"its table has the form {form.strip()}")
    bodies = [body] if "." in body else [body, re.sub(r"(?<=\d),(?=\d)", ".", body)]
    errors = []
    for text in dict.fromkeys(bodies):
        for exponent in _EXPONENTS:
            token = re.compile(rf"{_PLAIN}{exponent}|[@%A-Za-s][\d.]*|[^\s,;()]")
            try:
                x, y = decode(block, [*filter(None, map(token.findall, text.split("\n")))])
            except ValueError as error:
                errors.append(error)
                continue
            if len(y) == (expected := _number(block, "NPOINTS", len(y))) and len(y):
                return x, y * _number(block, "YFACTOR", 1)
            errors.append(ValueError(f"it has {len(y)} points, but ##NPOINTS is {expected:g}"))
    raise errors[0]


def _pairs(block: Block, lines: Sequence[list[str]]) -> tuple[Array, Array]:
    numbers = [math.nan if token == "?" else float(token) for line in lines for token in line]
    x, y = np.array(numbers[::2]), np.array(numbers[1::2])
    if len(x) != len(y) or not clues.is_ordered(pd.unique(x)):
        raise ValueError("its numbers do not form pairs along an axis")
    return x * _number(block, "XFACTOR", 1), y


def _evenly_spaced(block: Block, lines: Sequence[list[str]]) -> tuple[Array, Array]:
    y: list[float] = []
    starts, overlaps, overlap = [], [], False
    for position, *tokens in lines:
        values, ends_in_difference = _values(tokens, MAX_LINES - len(y))
        # After a difference, the next line repeats the last value, as a check.
        if overlap and not (values and math.isclose(values[0], y[-1], abs_tol=1e-9)):
            raise ValueError(f"the Y check fails in the line that starts with {position}")
        starts.append(len(y) - overlap)
        overlaps.append(overlap)
        y += values[overlap:]
        overlap = ends_in_difference
    x = np.linspace(_number(block, "FIRSTX"), _number(block, "LASTX"), len(y))
    # If the number of points is wrong, the caller reports that, which is easier to understand.
    if len(y) == _number(block, "NPOINTS", len(y)) > 1:
        _check_positions(block, [line[0] for line in lines], starts, overlaps, x)
    return x, np.array(y)


def _values(tokens: list[str], room: int) -> tuple[list[float], bool]:
    """Expand the values of one line, and tell whether the last was given as a difference."""
    values: list[float] = []
    difference = None
    for token in tokens:
        form, start = _LETTERS.get(token[0], ("AFFN", token[0]))
        number = math.nan if token == "?" else float(start + token[1:])
        if form in ("AFFN", "SQZ"):
            values.append(number)
            difference = None
            continue
        if not values or (form == "DUP" and number > room - len(values)):
            raise ValueError(f"{token} follows no value, or repeats one too often")
        difference = number if form == "DIF" else difference
        for _ in range(1 if form == "DIF" else int(number) - 1):
            values.append(values[-1] + (difference or 0))
    return values, difference is not None


def _check_positions(
    block: Block, written: list[str], starts: list[int], overlaps: list[bool], x: Array
) -> None:
    """Make the X check: each line starts at the position of its first value."""
    factor, step = _number(block, "XFACTOR", 1), x[1] - x[0]
    offsets = np.array(written, dtype=float) * factor - (x[0] + step * np.array(starts))
    # Positions are rounded or cut to their last digit.
    digits = [10.0 ** min(int(Decimal(text).as_tuple().exponent), 99) for text in written]
    tolerance = np.maximum(0.999 * abs(factor) * np.array(digits), abs(step) / 2)
    # Some writers always give the position of the first new value, or of the one before it.
    habits = [0, np.array(overlaps)]
    if len(starts) >= _LINES_OF_A_HABIT:
        habits += [np.sign(starts), -np.sign(starts)]
    failed = [abs(offsets - step * habit) > tolerance for habit in habits]
    # In such files the last line may hold only the Y check, and so has no new value.
    failed[1][-1] &= failed[0][-1]
    if all(lines.any() for lines in failed):
        position = written[failed[0].argmax()]
        raise ValueError(f"the X check fails in the line that starts with {position}")
