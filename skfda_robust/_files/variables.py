"""Turn the cells beside the spectra, or in a lab sheet, into ids, numbers and labels."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfda_robust._files.layout import Contents
from skfda_robust._files.numerals import Notation, is_missing, is_number
from skfda_robust.exceptions import TableError

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# As a number, "007" would lose its zeros and a long bar code its last digits.
_CODE = re.compile(r"0[0-9]+|[0-9]{19,}")
_UNIT = re.compile(r"(.*\d)\s*(%|‰|pp[mb]|[kmµμ]?g/\w+)")
# What labs write in place of a value, or add to one.
_REMARK = re.compile(
    r"[<>≤≥~].*|[\d.,]+\s*(±|\+/?-|\*).*|n[./]?\s?[dn]\.?|b?lo[dq]|bdl|trace|lost|missing"
    r"|pending|not \w+|no (sample|result|data|value)",
    re.I,
)


def describe_samples(
    contents: Contents,
    notation: Notation,
    sep: str,
    sample_id: str | None,
    labels: Collection[str],
    notes: list[str],
) -> tuple[NDArray[Any] | None, dict[str, NDArray[Any]]]:
    """Give the sample ids, and the other fields as variables under distinct names.

    The fields that `labels` names stay text.
    """
    names = [name for name, _ in contents.fields]
    if sample_id is not None and sample_id not in names:
        raise TableError(f"sample_id={sample_id!r} is not among the headers {names[:20]}.")
    id_field = contents.id_field if sample_id is None else names.index(sample_id)

    ids, variables = None, {}
    reserved = {"spectra", "sample", contents.axis.name}
    taken = reserved | set(names)
    for field, (name, cells) in enumerate(contents.fields):
        if field == id_field:
            # pandas writes 1 as 1.0 if the column ever had a missing value.
            whole = [cell.removesuffix(f"{notation.decimal}0") for cell in cells]
            ids = as_labels(whole if all(map(_INTEGER.fullmatch, whole)) else cells)
            continue
        if not name or name in reserved or name in variables:
            name = unused_name(name or "label", taken)
            taken.add(name)
        if name in labels:
            variables[name] = as_typed(cells)
            continue
        variables[name] = as_labels(cells)
        if variables[name].dtype != object or any(map(_CODE.fullmatch, cells)):
            continue
        try:
            if (numbers := read_numbers(cells, notation, sep)) and not numbers[1].any():
                variables[name] = numbers[0]
        except ValueError:
            notes.append(
                f"{name!r} was left as text, because its points or commas may separate decimals "
                "or thousands. Write it like the spectra, or pass `decimal`."
            )
    return ids, variables


def unused_name(stem: str, taken: set[str]) -> str:
    """Give `stem` or, if that is taken, the first free name of `stem_2`, `stem_3`, …."""
    name, count = stem, 1
    while name in taken:
        count += 1
        name = f"{stem}_{count}"
    return name


def as_labels(cells: list[str]) -> NDArray[Any]:
    """Give integers if nothing is lost by that, and otherwise text."""
    if all(map(_INTEGER.fullmatch, cells)):
        return np.array([int(cell) for cell in cells])
    return np.array([_as_text(cell) for cell in cells], dtype=object)


def as_typed(cells: list[str]) -> NDArray[Any]:
    """Give class labels as text, with NaN for those that are missing."""
    missing = {cell for cell in set(cells) if _is_missing_label(cell)}
    others = set(cells) - missing
    if others and all(re.fullmatch("[A-Z]{2}", cell) for cell in others):
        missing.discard("NA")  # Beside "EU" and "SA", it is a code like them.
    return np.array([np.nan if c in missing else _as_text(c) for c in cells], dtype=object)


def as_classes(labels: list[str]) -> NDArray[Any]:
    """Give integers if all labels are whole numbers, such as 2 or 2.0, and none would merge."""
    whole = [re.sub(r"[.,]00?$", "", label) for label in labels]
    if all(map(_INTEGER.fullmatch, whole)) and len(set(whole)) == len(set(labels)):
        return as_labels(whole)
    return np.array(labels, dtype=object)


def _as_text(cell: str) -> str:
    # Remove the "e0" that `workbook` appends to a stored number such as 1.234.
    text = re.sub(r"^(-?\d+[.,]\d{3})e0$", r"\1", cell)
    # A no-break space would split one category into two that look alike.
    return text.replace("\u00a0", " ")


def is_remark(cell: str) -> bool:
    """Tell whether a cell is a remark in place of a number, such as "<0.1" or "n.d."."""
    return bool(_REMARK.fullmatch(cell))


def _is_missing_label(cell: str) -> bool:
    """Tell whether a class label is missing. "None", "-" and "Na" (sodium) are valid labels."""
    return is_missing(cell) and cell != "Na" and cell.lower() not in ("none", "null", "-")


def split_unit(cell: str) -> tuple[str, str]:
    """Split a cell such as "9.4%" into its number and its unit, if it has one."""
    found = _UNIT.fullmatch(cell)
    return (found[1], found[2]) if found and is_number(found[1]) else (cell, "")


def holds_numbers(cells: list[str]) -> bool:
    """Tell whether a column holds measurements, perhaps with remarks, rather than labels."""
    filled = [split_unit(cell)[0] for cell in cells if not is_missing(cell)]
    numbers, remarks = sum(map(is_number, filled)), sum(map(is_remark, filled))
    return 2 * (numbers + remarks) >= len(filled) and (numbers > 0 or remarks == len(filled))


def read_numbers(
    cells: list[str], notation: Notation, sep: str
) -> tuple[NDArray[np.float64], NDArray[np.bool_]] | None:
    """Convert a column, or give None if it holds labels.

    Returns the values, and a mask of the cells that are NaN because they hold other text or
    another unit than the rest. An ambiguous number raises ValueError.
    """
    if not holds_numbers(cells):
        return None
    parts = [split_unit(cell) for cell in cells]
    units = Counter(unit for number, unit in parts if is_number(number))
    usual = max(units, key=units.__getitem__, default="")
    numbers = [number if unit == usual and is_number(number) else "" for number, unit in parts]
    words = [not (number or is_missing(cell)) for number, cell in zip(numbers, cells, strict=True)]
    return np.array(notation.parse_column(numbers, sep)), np.array(words, dtype=bool)
