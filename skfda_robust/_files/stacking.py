"""Name the scans of several files, and put them on one axis."""

import re
from collections import Counter
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from skfda_robust._files.paths import name_of
from skfda_robust._files.table import Scans
from skfda_robust._files.variables import as_labels
from skfda_robust._inputs.headers import split_axis_words
from skfda_robust._typing import Array
from skfda_robust.exceptions import TableError

# Grids of one method differ by drift and rounding: each end by this share of the range (or two
# steps), and the number of points by this factor. Beyond that, it is another measurement.
_DRIFT, _DENSER = 0.02, 1.5


def with_units(scans: Scans, units: str | None, path: Path) -> Scans:
    """Name the axis as the user says, unless the file says otherwise."""
    if units is None:
        return scans
    axis, (name, unit, _) = scans.axis, split_axis_words(str(units))
    if axis.unit not in ("", unit) or axis.name not in ("axis", name):
        raise TableError(
            f"{path.name} gives its axis as {axis.name} {axis.unit}, not in units={units!r}. "
            "Leave out `units`: it names an axis, and converts nothing."
        )
    return attrs.evolve(scans, axis=attrs.evolve(axis, name=name, unit=unit or str(units)))


def extract_id(name: str, pattern: re.Pattern[str], ending: str = "") -> str:
    """Give the group "id" of the pattern, or its first group, or all that it matches."""
    match = pattern.search(name) or pattern.search(name + ending)
    if not match or not (found := match[pattern.groupindex.get("id", min(pattern.groups, 1))]):
        raise TableError(
            f"id_pattern={pattern.pattern!r} finds no id in {name + ending!r}. Change the pattern "
            "or the name."
        )
    return found


def stack(
    files: dict[Path, Scans], pattern: re.Pattern[str] | None, notes: dict[str, list[str]]
) -> Scans:
    """Join the files. A table of samples keeps its ids, and a scan is named after its file."""
    tables = any(len(own.spectra) > 1 and own.ids is not None for own in files.values())
    ids = []
    for path, own in files.items():
        n, ending = len(own.spectra), ""
        if own.ids is not None and (n > 1 or (own.by_row and (tables or len(files) == 1))):
            names = [str(name) for name in own.ids]
        else:
            ending = path.name.removeprefix(name_of(path))
            names = [name_of(path) + f"_{i + 1}" * (n > 1) for i in range(n)]
        ids += [extract_id(name, pattern, ending) if pattern else name for name in names]
    usual = _usual(files)
    grid = _common_grid(files, usual)
    for path, own in files.items():
        if not np.array_equal(np.sort(own.axis.values), np.sort(files[usual].axis.values)):
            span = f"{len(grid)} points from {grid.min():g} to {grid.max():g}"
            note = f"The grid differs slightly, and was interpolated to the common one, {span}."
            notes.setdefault(note, []).append(path.name)
    described = pd.concat(pd.DataFrame(s.variables, range(len(s.spectra))) for s in files.values())
    stated = max((own.axis for own in files.values()), key=lambda a: (a.unit, a.name != "axis"))
    return Scans(
        attrs.evolve(stated, columns=np.arange(len(grid)), values=grid),
        np.vstack([_on_grid(own, grid) for own in files.values()]),
        as_labels(ids),
        {name: column.to_numpy() for name, column in described.items()},
        max(own.signal for own in files.values()),
    )


def _usual(files: dict[Path, Scans]) -> Path:
    """Find a file on the most frequent grid, and refuse files that measure something else."""
    for what, stated in {
        "unit": {path: own.axis.unit for path, own in files.items()},
        "axis": {path: own.axis.name.removesuffix("axis") for path, own in files.items()},
        "signal": {path: own.signal for path, own in files.items()},
    }.items():
        if len(counts := Counter(filter(None, stated.values())).most_common()) > 1:
            odd = next(path for path, value in stated.items() if value == counts[-1][0])
            cure = ", or pass `signal`" if what == "signal" else ""
            raise TableError(
                f"{odd.name} has the {what} {stated[odd]!r}, where other files have "
                f"{counts[0][0]!r}. Read each kind by itself{cure}."
            )
    grids = {path: own.axis.values.tobytes() for path, own in files.items()}
    frequency = Counter(grids.values())
    return max(files, key=lambda path: frequency[grids[path]])


def _common_grid(files: dict[Path, Scans], usual: Path) -> Array:
    """Give the usual grid, less the ends that some file does not reach."""
    grid = files[usual].axis.values
    step, kept = np.ptp(grid) / (len(grid) - 1), np.ones(len(grid), dtype=bool)
    # Two steps of a few points would be much of the range.
    allowed = max(_DRIFT * np.ptp(grid), min(2 * step, np.ptp(grid) / 4))
    for path, own in files.items():
        x = own.axis.values
        shift = max(abs(x.min() - grid.min()), abs(x.max() - grid.max()))
        if shift > allowed or not 1 / _DENSER <= len(x) / len(grid) <= _DENSER:
            raise TableError(
                f"{path.name} has {len(x)} points from {x.min():g} to {x.max():g}, where "
                f"{usual.name} has {len(grid)} from {grid.min():g} to {grid.max():g}. It may be "
                "truncated, or from another method. Export it again, or read it by itself."
            )
        kept &= (grid >= x.min() - 1e-3 * step) & (grid <= x.max() + 1e-3 * step)
    return grid[kept]


def _on_grid(scans: Scans, grid: Array) -> Array:
    from scipy.interpolate import make_interp_spline

    order = np.argsort(scans.axis.values)
    x, spectra = scans.axis.values[order], scans.spectra[:, order]
    if np.isin(grid, x).all():
        return spectra[:, np.searchsorted(x, grid)]
    if len(x) > 3 and np.isfinite(spectra).all():
        return make_interp_spline(x, spectra, axis=1)(grid)
    # A spline would spread a gap over the whole curve.
    return np.array([np.interp(grid, x, curve) for curve in spectra])
