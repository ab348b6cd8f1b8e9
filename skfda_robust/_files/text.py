"""Decode a text file and cut it into rows."""

import codecs
import contextlib
import csv
import re
import unicodedata
from collections.abc import Iterator

from skfda_robust._files import unpacking
from skfda_robust._files.cells import COMMENT_MARKS, Row, split, spread
from skfda_robust._files.layout import NoAxisError
from skfda_robust._files.numerals import is_number
from skfda_robust._files.preamble import is_setting, with_header
from skfda_robust.exceptions import TableError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In order of preference. The semicolon comes before the comma, because "900,5;0,12" also contains
# two numbers when it is split at the commas.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_text(
    data: bytes,
    notes: list[str],
    *,
    encoding: str | None = None,
    sep: str | None = None,
    skiprows: int = 0,
) -> list[Row]:
    """Give the rows of a text file, and add any warnings to `notes`."""
    text = decode(data, encoding, notes)
    unpacking.check_limit(text.count("\n"), unpacking.MAX_LINES, "lines")
    lines = text.split("\n")
    lines = lines if skiprows or sep else with_header(lines)
    unpacking.check_limit(max(map(len, lines)), 32 * unpacking.MAX_COLUMNS, "characters in a line")
    if declared := re.match(r'"?sep=(.)', lines[0], re.I):
        sep, skiprows = sep or declared[1], max(skiprows, 1)
    sep = sep or _detect_separator(lines[skiprows:])
    if sep != " ":
        unpacking.check_limit(text.count(sep), unpacking.MAX_CELLS, "cells")
    rows = list(_rows(enumerate(lines[skiprows:], skiprows + 1), sep))
    # Cells that are separated by white space can be counted only after splitting.
    unpacking.check_limit(sum(row.width for row in rows), unpacking.MAX_CELLS, "cells")
    return rows


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Give the text, with plain line ends. `encoding` is for a file that is not in Unicode."""
    text = _decode(data, encoding, notes)
    for noise in ("\0", "\ufeff", "\x1a"):
        text = text.replace(noise, "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, stated: str | None, notes: list[str]) -> str:
    marked = _marked_encoding(data)
    try:
        start = data[:4096].decode(stated or "latin-1", "replace")
    except LookupError:
        raise TableError(f"encoding={stated!r} is not a known text encoding.") from None
    _refuse_binary(data[:4096].decode(marked, "replace") if marked else start)
    for encoding in filter(None, (marked or "utf-8", stated)):
        with contextlib.suppress(UnicodeError):
            return data.decode(encoding)
    if stated or marked:
        raise TableError(f"The file is not valid {stated or marked}. Pass the right `encoding`.")
    # Digits and separators are ASCII in every code page, so a wrong guess only garbles labels.
    text = data.decode("utf-8", "surrogateescape")
    notes.append(
        "The file is not UTF-8, so its text was read as Windows-1252. The numbers are not "
        'affected. If labels look wrong, pass `encoding`, such as encoding="cp1251" or "gbk".'
    )
    return re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"),
        text,
    )


def _marked_encoding(data: bytes) -> str | None:
    for bom, encoding in _BOMS.items():
        if data.startswith(bom):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def _refuse_binary(start: str) -> None:
    # Fixed-width exports pad text with NULs, so only a majority of NULs indicates a binary file.
    controls = _CONTROL.findall(start)
    others = len(controls) - controls.count("\0")
    if others > 0.01 * len(start) or len(controls) > 0.5 * len(start):
        raise NoAxisError(
            "The file is binary, but it is not a complete xlsx or xls workbook, or an OPUS, "
            "OMNIC, SPC, ASD or Renishaw file. Export it as CSV or JCAMP-DX."
        )


def _detect_separator(lines: list[str]) -> str:
    """Choose the separator that leaves the most digits in cells that are numbers."""
    lines = [line for line in lines if line.strip()]
    lines = [line for line in lines if not is_setting(line[:100])] or lines
    sample = [lines[i][:5000].replace('"', "") for i in spread(len(lines))]

    def score(sep: str) -> int:
        cells = (cell for line in sample for cell in line.split(None if sep == " " else sep))
        # In "900, 0.5" the comma is the separator, and no decimal mark.
        numbers = (cell for cell in cells if is_number(cell) and not cell.endswith(","))
        return sum(sum(map(str.isdigit, cell)) for cell in numbers)

    scores = {sep: score(sep) for sep in _SEPARATORS if sep == " " or sep in "".join(sample)}
    if 2 * scores.get("\t", -1) >= scores[" "]:
        # Prefer tabs to white space in general: they preserve empty cells and labels such as "Lot
        # 3".
        del scores[" "]
    # Cells such as "2024 1" or "<0,1" can give a wrong separator the best score. So if a separator
    # splits the header, the less preferred ones are ruled out.
    headed = [sep for sep in _SEPARATORS[:-1] if _splits_header(sample, sep)]
    allowed = _SEPARATORS[: _SEPARATORS.index(headed[0]) + 1] if headed else _SEPARATORS
    return max((sep for sep in scores if sep in allowed), key=scores.__getitem__)


def _splits_header(lines: list[str], sep: str) -> bool:
    """Tell whether `sep` separates the words of a header, and most later lines have as many."""
    between = re.compile(rf"(?:^|[^\d\s]){re.escape(sep)}[^\W\d]")
    for index, line in enumerate(lines[:-1]):
        counts = [other.count(sep) for other in lines[index + 1 :]]
        worded = between.search(line) and not line.startswith(COMMENT_MARKS)
        if worded and 2 * counts.count(line.count(sep)) > len(counts):
            return True
    return False


def _rows(lines: Iterator[tuple[int, str]], sep: str) -> Iterator[Row]:
    for number, text in lines:
        if not text.strip(f'{sep}" \t\u00a0') or text.startswith("```"):
            continue
        if sep == " ":
            text = text.replace("\t", " ").strip()
            if '"' not in text:
                # Keep "Wavelength (nm)" in one cell.
                text = re.sub(r"(?<=\w) (?=[(\[])", "\u00a0", text)
        if text.startswith(COMMENT_MARKS) and text.count('"') % 2:
            text = text.replace('"', "")
        try:
            if '"' in text:
                text, width = _complete_quotes(text, lines, sep)
            else:
                width = len(split(text, sep)) if sep == " " else text.count(sep) + 1
        except csv.Error:
            raise TableError(
                f"Line {number} opens a quote that does not close, or holds an overlong cell. "
                "Correct it or, if it is above the table, pass `skiprows`."
            ) from None
        unpacking.check_limit(width, unpacking.MAX_COLUMNS, "columns")
        yield Row(number, unicodedata.normalize("NFC", text), sep, width)


def _complete_quotes(first: str, lines: Iterator[tuple[int, str]], sep: str) -> tuple[str, int]:
    """Take from `lines` the rest of a row whose quoted cells hold line breaks."""
    taken = [first]

    def feed() -> Iterator[str]:
        yield first + "\n"
        for _, line in lines:
            taken.append(line)
            yield line + "\n"
        raise csv.Error

    cells = next(csv.reader(feed(), delimiter=sep, skipinitialspace=True))
    for cell in cells if len(taken) > 1 else ():
        # Two stray quotes would join all the samples between them into one cell.
        if "\n" in cell and sum(map(is_number, cell.split(sep))) >= max(len(cells) / 2, 2):
            raise csv.Error
    return "\n".join(taken), len(cells)
