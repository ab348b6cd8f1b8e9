"""Find the spectral columns of a wide table, and their axis, from the column headers."""

import re
from collections import defaultdict
from collections.abc import Sequence
from numbers import Real

import attrs
import numpy as np
from numpy.typing import NDArray

from skfda_robust.exceptions import DataError

AXIS_OF_UNIT = {"nm": "wavelength", "µm": "wavelength", "cm-1": "wavenumber"}

_UNITS = {
    "nm": r"nm|nanomet(?:er|re)s?",
    "µm": r"[µμu]m|microns?|micromet(?:er|re)s?",
    "cm-1": r"cm[\s^.{(_]*[-−–⁻._]?[1¹]|1\s*/\s*cm|/\s*cm",
}
_NAMES = {"wavelength": r"wave[\s._]?lengths?|lambda|λ", "wavenumber": r"wave[\s._]?numbers?"}
_UNIT_PATTERNS, _NAME_PATTERNS = (
    {key: re.compile(rf"(?<![^\W\d_])(?:{words})(?![^\W\d_])", re.I) for key, words in t.items()}
    for t in (_UNITS, _NAMES)
)
# The last number is the position: earlier digits belong to the prefix, as in "ex230_275.5".
_HEADER = re.compile(
    r"(?P<prefix>|.*?\D)(?<!\d[.,])"
    r"(?P<number>(?:(?<![^\W_])-)?\d+(?:[.,]\d+)*(?:e[-+]?\d+)?)(?P<suffix>\D*)",
    re.S,
)
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
_PLAIN_PREFIX = re.compile(r"(x|v|wl|wn|band|ch|channel|pixel)?[\W_]*")
_LONGEST_HEADER = 200
# A family is a set of headers that differ only in their number. Below these sizes, it may be a few
# related measurements, such as Lab1, Lab2, Lab3, and not a spectrum.
_FEW, _FEW_NUMBERED = 8, 20


@attrs.frozen(eq=False)
class HeaderAxis:
    """The spectral columns of a table.

    Attributes
    ----------
    columns : ndarray of int, shape (n_points,)
        Their positions among the headers, in the order given.
    values : ndarray of float, shape (n_points,)
        Their positions on the axis.
    name : {"wavelength", "wavenumber", "axis"}
    unit : {"nm", "µm", "cm-1", ""}
    family : str
        What else the headers say, such as ``"ex230"``.
    """

    columns: NDArray[np.intp]
    values: NDArray[np.float64]
    name: str
    unit: str
    family: str = ""


@attrs.frozen
class _Spelling:
    """All of a header but its number. Headers that share it form a family."""

    prefix: str = ""
    suffix: str = ""
    name: str = "axis"
    unit: str = ""

    @property
    def plain(self) -> bool:
        return bool(_PLAIN_PREFIX.fullmatch(self.prefix)) and not self.suffix

    @property
    def family(self) -> str:
        return "" if self.plain else re.sub(r"[\W_]", "", self.prefix + self.suffix)


def find_axis(headers: Sequence[object]) -> HeaderAxis | None:
    """Find the headers that are positions on a spectral axis.

    Parameters
    ----------
    headers : sequence
        The headers of all columns: numbers, or text such as ``"X1100.5"``.

    Returns
    -------
    HeaderAxis or None
        None if no headers are spectral.

    Raises
    ------
    DataError
        If the headers are ambiguous.

    Examples
    --------
    >>> axis = find_axis(["Year", "pH7", "NIR.900 nm", "NIR.902.5 nm"])
    >>> axis.columns.tolist(), axis.values.tolist(), axis.name, axis.unit
    ([2, 3], [900.0, 902.5], 'wavelength', 'nm')
    """
    labels = [str(header).strip() for header in headers]
    members: dict[_Spelling, dict[int, float]] = defaultdict(dict)
    for column, header in enumerate(headers):
        if parsed := _parse(header):
            members[parsed[0]][column] = parsed[1]
    families = {
        spelling: HeaderAxis(
            np.array(list(found)),
            np.array(list(found.values())),
            spelling.name,
            spelling.unit,
            spelling.family,
        )
        for spelling, found in members.items()
        if _could_be_spectrum(spelling, list(found.values()))
    }
    if not families:
        return None
    spectral = _drop_metadata(families)
    if len(spectral) > 1:
        spans = (f"{labels[a.columns[0]]!r} to {labels[a.columns[-1]]!r}" for a in spectral[:4])
        raise DataError(
            f"The headers hold {len(spectral)} families of spectral columns "
            f"({'; '.join(spans)}). Select the columns of one of them at a time."
        )
    for check in (_check_repeats, _check_commas, _check_misspelt, _check_isolated):
        check(spectral[0], labels)
    return spectral[0]


def axis_position(header: object) -> float:
    """Give the position on an axis that one header spells, or NaN."""
    parsed = _parse(header)
    return parsed[1] if parsed else np.nan


def split_axis_words(text: str) -> tuple[str, str, str]:
    """Give the axis name and the unit that `text` states, and the text without them."""
    name, unit = "axis", ""
    for key, pattern in _NAME_PATTERNS.items():
        text, found = pattern.subn("", text)
        name = key if found else name
    for key, pattern in _UNIT_PATTERNS.items():
        text, found = pattern.subn("", text)
        if found:
            return AXIS_OF_UNIT[key], key, text
    return name, unit, text


def _parse(header: object) -> tuple[_Spelling, float] | None:
    if isinstance(header, Real) and not isinstance(header, bool):
        # Through str, so that float32(1100.1) is 1100.1.
        value = float(str(header)) if isinstance(header, np.floating) else float(header)
        return (_Spelling(), value) if np.isfinite(value) else None
    if not isinstance(header, str) or len(header) > _LONGEST_HEADER:
        return None
    name, unit, text = split_axis_words(header.replace("−", "-"))
    text = re.sub(r"(?<=\d)[\u00a0\u202f'’](?=\d{3})|(?<=^\d) (?=\d{3}\b)", "", text.strip())
    match = _HEADER.fullmatch(text.lower())
    # pandas calls a column with no header "Unnamed: 3".
    if not match or match["prefix"].startswith("unnamed:"):
        return None
    number = match["number"]
    if grouped := _GROUPED.fullmatch(number):
        number = number.replace(grouped[1], "")
    try:
        value = float(number.replace(",", "."))
    except ValueError:
        return None
    suffix = re.sub(r"[\s._()\[\]{}]", "", match["suffix"])
    spelling = _Spelling(match["prefix"].strip(), suffix, name, unit)
    return (spelling, value) if np.isfinite(value) else None


def _could_be_spectrum(spelling: _Spelling, values: list[float]) -> bool:
    if spelling.plain or spelling.name != "axis":
        return len(values) >= 2
    return len(values) >= (3 if min(values) >= 100 else _FEW)


def _drop_metadata(families: dict[_Spelling, HeaderAxis]) -> list[HeaderAxis]:
    """Drop the small families of headers, if another family is more likely the spectrum."""

    def numbered(axis: HeaderAxis) -> bool:
        whole = (axis.values % 1 == 0).all()
        return bool(whole and (axis.values.min() <= 1 or axis.values.max() < 100))

    def convincing(spelling: _Spelling, axis: HeaderAxis) -> bool:
        return axis.name != "axis" or (spelling.plain and not numbered(axis))

    def few(axis: HeaderAxis) -> bool:
        return len(axis.values) < (_FEW_NUMBERED if numbered(axis) else _FEW)

    axes = list(families.values())
    if any(convincing(*family) for family in families.items()):
        axes = [a for spelling, a in families.items() if convincing(spelling, a) or not few(a)]
    longest = max(len(axis.values) for axis in axes)

    def outnumbered(axis: HeaderAxis) -> bool:
        # A few sieve sizes in µm are metadata too, if the spectrum has ten times as many columns.
        return few(axis) and longest >= len(axis.values) * (2 if axis.name == "axis" else 10)

    return [axis for axis in axes if not outnumbered(axis)]


def _check_repeats(axis: HeaderAxis, labels: list[str]) -> None:
    values, counts = np.unique(axis.values, return_counts=True)
    repeated = axis.columns[axis.values == values[counts.argmax()]]
    if len(repeated) == 1:
        # pandas and R rename a second "1100" to "1100.1", which passes for a wavelength.
        known = {labels[column]: column for column in axis.columns}
        fractional = [labels[column] for column in axis.columns[axis.values % 1 != 0]]
        renamed = [label.endswith(".1") and label[:-2] in known for label in fractional]
        if not renamed or not all(renamed) or len(known) == 2:
            return
        repeated = np.array([known[fractional[0][:-2]], known[fractional[0]]])
    first, second = repeated[:2]
    raise DataError(
        f"The headers {labels[first]!r} and {labels[second]!r} (numbers {first + 1} and "
        f"{second + 1}) repeat one position on the axis. Drop or rename one of them."
    )


def _check_commas(axis: HeaderAxis, labels: list[str]) -> None:
    commas = [labels[c] for c in axis.columns if re.search(r"\d,\d", labels[c])]
    if commas and all(re.search(r"(?<![\d.,])[1-9]\d?,\d{3}(?![\d.,])", c) for c in commas):
        raise DataError(
            f"The comma in the header {commas[0]!r} may mark decimals or thousands. "
            "Write the headers with a decimal point and no thousands separator."
        )


def _check_misspelt(axis: HeaderAxis, labels: list[str]) -> None:
    """Refuse a header, such as "1100.5.1", that would silently leave a hole in the spectrum."""
    example = labels[axis.columns[0]]
    letters = re.sub(r"[\W\d_]", "", split_axis_words(example)[2].lower())
    reach = 1.5 * np.median(np.diff(np.sort(axis.values)))
    neighbours = range(max(axis.columns[0] - 1, 0), min(axis.columns[-1] + 2, len(labels)))
    for column in np.setdiff1d(neighbours, axis.columns):
        text = split_axis_words(labels[column])[2].lower()
        number = re.search(r"\d+(\.\d+)?", text)
        if (
            number
            and re.sub(r"[\W\d_]", "", text) in (letters, "", "x")
            and axis.values.min() - reach <= float(number[0]) <= axis.values.max() + reach
        ):
            raise DataError(
                f"The header {labels[column]!r} looks spectral but is not written like "
                f"{example!r}. Write it the same way, or give it a name that is not a number."
            )


def _check_isolated(axis: HeaderAxis, labels: list[str]) -> None:
    """Refuse a header, such as "2021", that is far from the rest."""
    if len(axis.values) < 4:
        return
    for end, inner, rest in ((0, 1, axis.values[1:]), (-1, -2, axis.values[:-1])):
        apart = abs(axis.columns[end] - axis.columns[inner]) > 1
        gap = abs(rest - axis.values[end]).min()
        if (apart or gap > np.ptp(rest)) and gap > 10 * np.diff(np.sort(rest)).max():
            raise DataError(
                f"The header {labels[axis.columns[end]]!r} stands apart from the spectral "
                "columns. Drop it, or give it a name that is not a number."
            )
