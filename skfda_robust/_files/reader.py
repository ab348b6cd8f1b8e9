"""The public reader."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from skfda_robust._files.lab import MOST_NAMED, Lab
from skfda_robust._files.naming import prefers_inner_ids, sample_ids
from skfda_robust._files.paths import Location, is_one_file, is_same_file, list_files
from skfda_robust._files.scans import Scans
from skfda_robust._files.sources import Source
from skfda_robust._files.stacking import stack, with_units
from skfda_robust._files.table import TableFormat, as_pattern
from skfda_robust._files.variables import as_labels
from skfda_robust._inputs.from_xarray import IN_FILE
from skfda_robust._inputs.table import listed, unit_attrs
from skfda_robust.exceptions import DataWarning, TableError


def read_spectra(
    path: Location | Iterable[Location],
    *,
    lab: Location | pd.DataFrame | None = None,
    lab_id: str | None = None,
    lab_sheet: str | int | None = None,
    lab_decimal: Literal[".", ","] | None = None,
    labels: str | Iterable[str] = (),
    id_pattern: str | None = None,
    units: str | None = None,
    signal: str | None = None,
    orient: Literal["rows", "columns"] | None = None,
    axis_pattern: str | None = None,
    sample_id: str | None = None,
    skiprows: int = 0,
    sep: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> xr.Dataset:
    r"""Read spectra from a table, an instrument's file, or a folder of either.

    The format and the layout are found from the content. Where that is ambiguous, the error names
    the keyword to pass. A table may have a spectrum in each row or column, a row for each sample
    and position on the axis, or its spectra in blocks one below another.

    Parameters
    ----------
    path : path, or a list of paths
        A file, a folder, or a pattern such as ``"scans/*.spa"``. A file may be packed with gzip,
        bzip2, xz or zip; the limit is 1 GiB, before and after unpacking. OPUS, OMNIC, SPC,
        ASD, Renishaw and xls need the extra ``instruments``.
    lab : path or DataFrame, optional
        A CSV file or a workbook with a row for each id. Its columns become variables: numbers,
        or text if they hold labels. Missing values of either kind are NaN.
    lab_id : str, optional
        The header of the ids in `lab`. By default, the column that contains the spectra's ids.
    lab_sheet : str or int, optional
        The one sheet of `lab` to read. By default, every visible sheet that holds ids.
    lab_decimal : {".", ","}, optional
        The decimal mark of `lab`, for numbers such as ``1.250``. By default `decimal`.
    labels : str or list of str, optional
        The headers of columns, in `lab` or beside the spectra, that hold class labels. They are
        read as text, so that ``3.1`` and ``3.10`` stay distinct. Missing labels are NaN.
    id_pattern : str, optional
        A regular expression, whose first group picks the id out of each file's name, or out of a
        table's ids. With ``r"(.+)_\d+"``, ``S12_1`` and ``S12_2`` are replicates of ``S12``.
        With a ``/``, it can match the file's folder.
    units : str, optional
        The unit of an axis that the file does not name, such as ``"nm"`` or ``"cm-1"``.
    signal : str, optional
        Which signal to read where a file holds several, such as ``"reference"``. By default the
        most processed one: absorbance, transmittance or reflectance rather than raw intensities.
    orient : {"rows", "columns"}, optional
        Whether each row or each column is a spectrum.
    axis_pattern : str, optional
        A regular expression, searched for in the headers. It picks the spectral columns or,
        in any other layout, the one column that holds the axis.
    sample_id : str, optional
        The header of the sample ids.
    skiprows : int, default 0
        The number of lines to ignore at the top, empty ones included.
    sep : str, optional
        The character between cells in a text file. A space stands for any run of white space.
    decimal : {".", ","}, optional
        The decimal mark. The other mark is then accepted as a thousands separator. If a file can
        be read only with the other mark as its decimal mark, that mark is used for it.
    encoding : str, optional
        The encoding of text files that are not in Unicode, such as ``"cp1251"``.
    sheet : str or int, optional
        The name of a workbook's sheet, or its position from 0.

    Returns
    -------
    xarray.Dataset
        ``spectra``, of shape (n_samples, n_points), and a variable for each other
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
        If a file or a line was left out, a grid was interpolated, an id or a lab value is missing,
        the encoding was guessed, or a column of numbers was left as text.

    See Also
    --------
    from_long : Convert a DataFrame with one row per measurement.
    MultiFunctionalModel.fit : It takes the result as X.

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
    labels = (labels,) if isinstance(labels, str) else tuple(labels)
    table = TableFormat(
        orient, axis_pattern, sample_id, skiprows, sep, decimal, encoding, sheet, labels
    )
    source, pattern = Source(table, signal), as_pattern("id_pattern", id_pattern)
    lab_file = Path(lab).expanduser() if isinstance(lab, str | os.PathLike) else None
    paths, alone = list_files(path), is_one_file(path)
    # A single file keeps its own ids, or gets 0, 1, …, unless `lab` or `id_pattern` needs names.
    as_is = alone and lab is None and pattern is None
    if alone:
        files = {paths[0]: source.read(paths[0], keep_references=as_is and signal is None)}
    else:
        files = source.read_all([p for p in paths if not is_same_file(p, lab_file)] or paths)
    scans = stack({p: with_units(s, units, p) for p, s in files.items()}, source.notes)
    inner = alone or sample_id is not None or prefers_inner_ids(files, pattern)
    notes: list[str] = []
    if not as_is or (len(scans.spectra) == 1 and scans.signal):
        scans = attrs.evolve(scans, ids=as_labels(sample_ids(files, pattern, inner, notes)))
    for note, names in source.notes.items():
        notes.append(f"{names[0] if len(names) == 1 else listed(names, MOST_NAMED)}: {note}")
    if lab is not None:
        shared = [sheet for file in files if is_same_file(file, lab_file)]
        values = Lab(lab, lab_id, lab_sheet, lab_decimal or decimal, encoding, shared, labels)
        other_ids = [] if pattern else sample_ids(files, None, not inner, [])
        scans = values.join(scans, other_ids, notes)
    if unknown := [name for name in labels if name not in scans.variables]:
        raise TableError(
            f"There is no column {listed(unknown)} to read as labels. The columns are "
            f"{listed(scans.variables, MOST_NAMED)}. Correct the name, or pass `lab`."
        )
    for note in dict.fromkeys(notes):
        warnings.warn(note, DataWarning, stacklevel=2)
    return _to_dataset(scans)


def _to_dataset(scans: Scans) -> xr.Dataset:
    axis = scans.axis
    order = np.argsort(axis.values)
    facts = {"resorted": bool((np.diff(order) < 0).any()), "family": axis.family}
    spectra = scans.spectra.take(order, axis=1)
    return xr.Dataset(
        {
            "spectra": (("sample", axis.name), spectra, unit_attrs(scans.signal)),
            **{name: ("sample", values) for name, values in scans.variables.items()},
        },
        coords={
            "sample": np.arange(len(spectra)) if scans.ids is None else scans.ids,
            axis.name: (axis.name, axis.values[order], unit_attrs(axis.unit), {IN_FILE: facts}),
        },
    )
