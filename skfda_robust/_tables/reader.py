"""The public reader."""

import os
import re
import warnings
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from skfda_robust._inputs.from_xarray import IN_FILE
from skfda_robust._inputs.table import unit_attrs
from skfda_robust._tables.files import ZIP_MAGIC, load_bytes
from skfda_robust._tables.layout import Contents
from skfda_robust._tables.numerals import Notation
from skfda_robust._tables.orientation import find_layout
from skfda_robust._tables.table import Row, spread
from skfda_robust._tables.text import read_text
from skfda_robust._tables.variables import describe_samples
from skfda_robust._tables.workbook import read_workbook
from skfda_robust.exceptions import DataWarning, TableError


def read_spectra(
    path: str | os.PathLike[str],
    *,
    orient: Literal["rows", "columns"] | None = None,
    axis_pattern: str | None = None,
    sample_id: str | None = None,
    skiprows: int = 0,
    sep: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> xr.Dataset:
    r"""Read a table of spectra from a CSV, TSV, text or xlsx file.

    The layout is found from the content. Where that is ambiguous, the error names the keyword
    that settles it.

    Parameters
    ----------
    path : str or path-like
        A local file, which may be packed with gzip, bzip2, xz or zip. The limit is 1 GiB,
        before and after unpacking.
    orient : {"rows", "columns"}, optional
        Whether each row or each column is a spectrum.
    axis_pattern : str, optional
        A regular expression, searched for in the headers. It picks the spectral columns or,
        with spectra in columns, the one column that holds the axis.
    sample_id : str, optional
        The header of the sample ids.
    skiprows : int, default 0
        The number of lines to ignore at the top, empty ones included.
    sep : str, optional
        The character between cells in a text file. A space stands for any run of white space.
    decimal : {".", ","}, optional
        The decimal mark. The other one may then set off thousands.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1251"``.
    sheet : str or int, optional
        The name of a workbook's sheet, or its position from 0.

    Returns
    -------
    xarray.Dataset
        ``spectra``, of shape (n_samples, n_points), and a variable by sample for each other
        column. The first dimension is ``sample``, labelled by the ids (0, 1, … if there are
        none). The second ascends, and is ``wavelength`` or ``wavenumber`` if the file says
        which, else ``axis``; a stated unit is in its ``attrs["units"]``.

    Raises
    ------
    TableError
        If the file is ambiguous, malformed or too large.

    Warns
    -----
    DataWarning
        If the encoding was guessed, a line below the header was left out, or a column of
        numbers was left as text.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> lines = ["ID;Protein;902 nm;900 nm", "a;9,4;0,52;0,51", "b;10,1;0,62;0,61"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "barley.csv")
    ...     _ = path.write_text("\n".join(lines))
    ...     data = read_spectra(path)
    >>> data["spectra"].sel(sample="b").values
    array([0.61, 0.62])
    >>> data["wavelength"].values, data["Protein"].values
    (array([900., 902.]), array([ 9.4, 10.1]))
    """
    _check_keywords(orient, skiprows, sep, decimal)
    pattern = _compile(axis_pattern)
    path = Path(path).expanduser()
    notes: list[str] = []
    try:
        data = load_bytes(path)
        if data.startswith(ZIP_MAGIC):
            rows = read_workbook(data, sheet=sheet, decimal=decimal, skiprows=skiprows)
        elif sheet is None:
            rows = read_text(data, encoding=encoding, sep=sep, skiprows=skiprows, notes=notes)
        else:
            raise TableError("The file is not a workbook, so it has no sheets. Leave out `sheet`.")
        del data
        if not rows:
            raise TableError(
                f"Nothing is left after skiprows={skiprows}." if skiprows else "The file is empty."
            )
        notation = Notation(decimal, stated=True) if decimal else _detect_notation(rows)
        # The clues take steps and ratios of any numbers in the file, however large.
        with np.errstate(over="ignore", invalid="ignore"):
            contents = find_layout(rows, notation, orient, pattern).read(notation, notes)
        dataset = _to_dataset(contents, *describe_samples(contents, notation, sample_id, notes))
    except TableError as error:
        raise TableError(f"Cannot read {path.name}. {error}") from error.__cause__
    for note in notes:
        warnings.warn(f"{path.name}: {note}", DataWarning, stacklevel=2)
    return dataset


def _check_keywords(orient: object, skiprows: object, sep: object, decimal: object) -> None:
    if orient not in (None, "rows", "columns"):
        raise TableError(f'orient must be "rows" or "columns", not {orient!r}.')
    if not isinstance(skiprows, int | np.integer) or skiprows < 0:
        raise TableError(f"skiprows must be a number of lines, not {skiprows!r}.")
    if sep is not None and not (isinstance(sep, str) and re.fullmatch(r"[\t !#-~]", sep)):
        raise TableError(f'sep must be one ASCII character (" " for any white space), not {sep!r}.')
    if decimal not in (None, ".", ","):
        raise TableError(f'decimal must be "." or ",", not {decimal!r}.')


def _compile(axis_pattern: str | None) -> re.Pattern[str] | None:
    try:
        return None if axis_pattern is None else re.compile(axis_pattern)
    except (re.error, TypeError) as error:
        raise TableError(
            f"axis_pattern={axis_pattern!r} is not a regular expression: {error}."
        ) from None


def _detect_notation(rows: list[Row]) -> Notation:
    sample = (rows[i].cells() for i in spread(len(rows)))
    return Notation.detect(row[i] for row in sample for i in spread(len(row), 200))


def _to_dataset(
    contents: Contents, ids: NDArray[Any], variables: dict[str, NDArray[Any]]
) -> xr.Dataset:
    axis = contents.axis
    order = np.argsort(axis.values)
    facts = {"resorted": bool((np.diff(order) < 0).any()), "family": axis.family}
    return xr.Dataset(
        {
            "spectra": (("sample", axis.name), contents.spectra.take(order, axis=1)),
            **{name: ("sample", values) for name, values in variables.items()},
        },
        coords={
            "sample": ids,
            axis.name: (axis.name, axis.values[order], unit_attrs(axis.unit), {IN_FILE: facts}),
        },
    )
