"""Turn the cells beside the spectra into sample ids and variables."""

import contextlib
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfda_robust._files.layout import Contents
from skfda_robust._files.numerals import Notation, decisive_mark, is_missing, is_number
from skfda_robust.exceptions import TableError

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# As a number, "007" would lose its zeros and a long bar code its last digits.
_CODE = re.compile(r"0[0-9]+|[0-9]{19,}")


def describe_samples(
    contents: Contents, notation: Notation, sample_id: str | None, notes: list[str]
) -> tuple[NDArray[Any] | None, dict[str, NDArray[Any]]]:
    """Give the sample ids, and the other fields as variables under distinct names."""
    names = [name for name, _ in contents.fields]
    if sample_id is not None and sample_id not in names:
        raise TableError(f"sample_id={sample_id!r} is not among the headers {names[:20]}.")
    id_field = contents.id_field if sample_id is None else names.index(sample_id)

    ids, variables = None, {}
    reserved = {"spectra", "sample", contents.axis.name}
    taken = reserved | set(names)
    for field, (name, cells) in enumerate(contents.fields):
        if field == id_field:
            # pandas writes 1.0 for 1 once a column has held a gap.
            whole = [cell.removesuffix(f"{notation.decimal}0") for cell in cells]
            ids = as_labels(whole if all(map(_INTEGER.fullmatch, whole)) else cells)
            continue
        if not name or name in reserved or name in variables:
            name = unused_name(name or "label", taken)
            taken.add(name)
        variables[name] = _values(cells, notation)
        numeric = all(is_number(cell) or is_missing(cell) for cell in cells)
        if numeric and variables[name].dtype == object and not any(map(_CODE.fullmatch, cells)):
            notes.append(
                f"{name!r} was left as text, because its points or commas may set off decimals "
                "or thousands. Write it like the spectra, or pass `decimal`."
            )
    return ids, variables


def unused_name(stem: str, taken: set[str]) -> str:
    """Give `stem` the first number that makes it a new name."""
    name, count = stem, 1
    while name in taken:
        count += 1
        name = f"{stem}_{count}"
    return name


def as_labels(cells: list[str]) -> NDArray[Any]:
    """Give integers if nothing is lost by that, and otherwise text."""
    if all(map(_INTEGER.fullmatch, cells)):
        return np.array([int(cell) for cell in cells])
    # A no-break space would split one category into two that look alike.
    return np.array([cell.replace("\u00a0", " ") for cell in cells], dtype=object)


def _values(cells: list[str], notation: Notation) -> NDArray[Any]:
    if all(map(_INTEGER.fullmatch, cells)) or any(map(_CODE.fullmatch, cells)):
        return as_labels(cells)
    # Reference values are often pasted in from a program that has the other decimal mark.
    own = [Notation(mark, stated=False) for mark in set(map(decisive_mark, cells)) if mark]
    for candidate in (notation, *own):
        with contextlib.suppress(ValueError):
            return np.array([candidate.parse(cell) for cell in cells])
    return as_labels(cells)
