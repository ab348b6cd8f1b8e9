"""Turn cells into numbers, with either decimal mark."""

import contextlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import attrs
import numpy as np
from numpy.typing import NDArray

from skfda_robust.exceptions import TableError

_MISSING = frozenset(
    {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "none"}
    | {"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)
_OTHER = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?(1)|(?:e[-+]?\d+)?)|[-+]?inf(?:inity)?"
    )
    for mark, other in _OTHER.items()
}
# "1,234" and "1.234" are each either about one or about a thousand.
AMBIGUOUS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([.,])\d{3}(?![\d.,]|[eE][-+]?\d)")
# The two readings of such a number differ by a factor of 1000. This is the geometric midpoint.
_HALFWAY = 1000**0.5


def _narrow(cell: str) -> str:
    """Replace full-width characters, and an en dash that stands for a minus sign.

    Superscripts stay, because as plain digits they would become part of the number before them.
    """
    cell = re.sub(r"(^\s*|\d[eE])–(?=[.,]?\d)", r"\1-", cell)
    return re.sub(r"[\uff01-\uff5e]", lambda c: unicodedata.normalize("NFKC", c[0]), cell)


def _normalise(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub(r"[^\S\t\n]", " ", _narrow(cell)).replace("−", "-")
    return cell.strip().lower()


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty or marks a missing value."""
    return _normalise(cell) in _MISSING


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    cell = _normalise(cell)
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def decisive_mark(cell: str) -> str:
    """Give the decimal mark of a cell that is a number with only one of the two marks, else ""."""
    cell = _normalise(cell)
    fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
    return fits[0] if len(fits) == 1 else ""


@attrs.frozen
class Notation:
    """How a table writes its numbers.

    Attributes
    ----------
    decimal : {".", ","}
    stated : bool
        Whether the user gave the mark. Only then is "1,234" read as 1234. Otherwise, among numbers
        with decimal points, it could also be 1.234 typed with a decimal comma.
    shown : bool
        Whether some number in the file can be read with this mark only.
    """

    decimal: str
    stated: bool
    shown: bool = False

    @classmethod
    def detect(cls, cells: Iterable[str]) -> "Notation":
        """Choose the decimal mark that most of the unambiguous numbers in `cells` have."""
        votes = Counter(map(decisive_mark, cells))
        mark = "," if votes[","] > votes["."] else "."
        return cls(mark, stated=False, shown=votes[mark] > 0)

    def confirm(self, cells: list[str], sep: str) -> None:
        """Raise `TableError` if the marks in `cells` could all be thousands separators.

        Nothing is raised if the user gave the decimal mark, if one of the numbers shows it, or if
        the mark is the usual one for the separator `sep` and nothing suggests thousands.
        """
        if self.stated or any(map(decisive_mark, cells)):
            return
        whole = any(re.fullmatch(r"-?\d{3}", cell) for cell in cells)
        for cell in cells:
            if not is_number(cell) or not (match := AMBIGUOUS.search(cell)):
                continue
            # The mark may separate thousands if it is unusual for the cell separator (decimal
            # commas go with semicolons), or if the column also has three-digit integers such as
            # "987".
            foreign = (match[1] == ",") != (sep == ";")
            if foreign or (whole and sep != ","):
                raise TableError(_ambiguity(cell))

    def parse(self, cell: str) -> float:
        """Convert one cell. A missing value is NaN, and anything else raises ValueError."""
        text = _normalise(cell)
        if text in _MISSING:
            return np.nan
        other = _OTHER[self.decimal]
        match = _NUMBER[self.decimal].fullmatch(text)
        if not match:
            if is_number(text):
                raise ValueError(
                    f"{cell!r} does not have the decimal mark {self.decimal!r}. "
                    f'Correct it, or pass decimal="{other}".'
                )
            raise ValueError(f"{cell[:40]!r} is not a number. Correct it, or leave the cell empty.")
        if match[1] == other and not self.stated and AMBIGUOUS.search(text):
            raise ValueError(_ambiguity(cell))
        return float((text.replace(match[1], "") if match[1] else text).replace(",", "."))

    def parse_leniently(self, cells: Iterable[str]) -> NDArray[np.float64]:
        """Convert cells, with NaN for those that are not numbers."""

        def parse(cell: str) -> float:
            try:
                return self.parse(cell)
            except ValueError:
                return np.nan

        return np.array([parse(cell) for cell in cells], dtype=float)

    def parse_row(self, cells: list[str], line: int, columns: list[int]) -> list[float]:
        """Convert the cells of a spectrum. `line` and `columns` locate them in error messages."""
        text = "\0".join(cells)
        # `float` is exact and far quicker, but it takes "1_0" for ten.
        if _OTHER[self.decimal] not in text and "_" not in text:
            with contextlib.suppress(ValueError):
                return list(map(float, text.replace(",", ".").split("\0")))
        values = []
        for column, cell in zip(columns, cells, strict=True):
            try:
                values.append(self.parse(cell))
            except ValueError as error:
                raise TableError(f"Line {line}, column {column + 1}: {error}") from None
        return values

    def parse_column(self, cells: list[str], sep: str) -> list[float]:
        """Convert one variable, whose decimal mark may differ from that of the rest of the file."""
        marks = [decisive_mark(cell) for cell in cells]
        own, notation = set(marks) - {""}, self
        if len(own) == 1 and not (self.stated and self.decimal in own):
            notation = Notation(own.pop(), stated=False, shown=True)
        if not notation.shown:
            notation.confirm(cells, sep)
        elif _are_thousands(cells, _OTHER[notation.decimal]):
            notation = attrs.evolve(notation, stated=True)
        return [
            (Notation(mark, stated=False) if mark else notation).parse(cell)
            for cell, mark in zip(cells, marks, strict=True)
        ]

    def respell(self, labels: list[str]) -> list[str]:
        """Rewrite labels such as "1,100 nm" with a decimal point and no thousands separator."""
        labels = [_narrow(label) for label in labels]
        marked = [label for label in labels if re.search(r"\d[.,]\d", label)]
        if not all(AMBIGUOUS.search(label) for label in marked) and not self.stated:
            return labels

        def respell(match: re.Match[str]) -> str:
            if match[1] == self.decimal:
                return match[0].replace(",", ".")
            if not self.stated:
                raise TableError(_ambiguity(match[0]))
            return match[0].replace(match[1], "")

        return [AMBIGUOUS.sub(respell, label) for label in labels]


def _are_thousands(cells: list[str], mark: str) -> bool:
    """Tell whether reading 1.250 as 1250 brings it closer to the other values of its column."""
    unclear = [cell for cell in cells if (found := AMBIGUOUS.search(cell)) and found[1] == mark]
    plain = abs(Notation(_OTHER[mark], stated=False).parse_leniently(cells))
    if not unclear or not (plain > 0).any():
        return False
    small = abs(Notation(mark, stated=False).parse_leniently(unclear))
    return bool(np.median(plain[plain > 0]) > _HALFWAY * np.median(small))


def _ambiguity(cell: str) -> str:
    return (
        f"The mark in {cell!r} may separate decimals or thousands. To name the decimal mark, pass "
        'decimal="." or ",".'
    )
