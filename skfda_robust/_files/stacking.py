"""Put the scans of several files on one axis."""

from collections import Counter
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from skfda_robust._files.scans import Scans
from skfda_robust._files.signals import signal_name
from skfda_robust._inputs.headers import split_axis_words
from skfda_robust._typing import Array
from skfda_robust.exceptions import TableError

# Grids of one method differ by drift and rounding: each end by this share of the range (or two
# steps), and the number of points by this factor. Beyond that, it is another measurement.
_DRIFT, _DENSER = 0.02, 1.5
# Noise and gloss take a reflectance or a transmittance somewhat above 1.
_LARGEST_FRACTION = 1.5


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


def stack(files: dict[Path, Scans], notes: dict[str, list[str]]) -> Scans:
    """Join the spectra and the variables of all files, but not their ids."""
    if len(files) == 1:
        return next(iter(files.values()))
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
        None,
        {name: column.to_numpy() for name, column in described.items()},
        max(own.signal for own in files.values()),
    )


def _usual(files: dict[Path, Scans]) -> Path:
    """Find a file on the most frequent grid, and refuse files that measure something else."""
    for what, stated in {
        "unit": {path: own.axis.unit for path, own in files.items()},
        "axis": {path: own.axis.name.removesuffix("axis") for path, own in files.items()},
        "signal": {path: _kind(own.signal) for path, own in files.items()},
        "scale": {path: _scale(own) for path, own in files.items()},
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


def _kind(signal: str) -> str:
    return signal_name(signal).removesuffix(" (%)") or signal


def _scale(scans: Scans) -> str:
    """Tell percentages from fractions. Many files hold the former, and do not say so."""
    if signal_name(scans.signal).endswith("(%)"):
        return "percent"
    ratio = _kind(scans.signal) in ("transmittance", "reflectance")
    return "fraction" if ratio and (scans.spectra <= _LARGEST_FRACTION).mean() > 0.9 else ""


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
