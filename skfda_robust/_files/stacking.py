"""Put the scans of several files on one axis."""

from collections import Counter
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from skfda_robust._files.grids import common_grid, interpolation_note, on_grid
from skfda_robust._files.scans import Scans
from skfda_robust._files.signals import signal_name
from skfda_robust._inputs.headers import split_axis_words
from skfda_robust.exceptions import TableError

# Noise and specular reflection can raise a reflectance or transmittance somewhat above 1.
_LARGEST_FRACTION = 1.5


def with_units(scans: Scans, units: str | None, path: Path) -> Scans:
    """Set the axis unit to `units`. Raise `TableError` if the file states a different one."""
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
    _check_alike(files)
    names = [path.name for path in files]
    grid, differing = common_grid(names, [own.axis.values for own in files.values()])
    if differing:
        notes.setdefault(interpolation_note(grid), []).extend(differing)
    described = pd.concat(pd.DataFrame(s.variables, range(len(s.spectra))) for s in files.values())
    stated = max((own.axis for own in files.values()), key=lambda a: (a.unit, a.name != "axis"))
    return Scans(
        attrs.evolve(stated, columns=np.arange(len(grid)), values=grid),
        np.vstack([on_grid(own.axis.values, own.spectra, grid) for own in files.values()]),
        None,
        {name: column.to_numpy() for name, column in described.items()},
        max(own.signal for own in files.values()),
    )


def _check_alike(files: dict[Path, Scans]) -> None:
    """Refuse files that differ in their axis, unit, signal or scale."""
    for what, stated in {
        "unit": {path: own.axis.unit for path, own in files.items()},
        "axis": {path: own.axis.name.removesuffix("axis") for path, own in files.items()},
        "signal": {path: _kind(own.signal) for path, own in files.items()},
        "quantity": {path: _kind(own.quantity) for path, own in files.items()},
        "scale": {path: _scale(own) for path, own in files.items()},
    }.items():
        if len(counts := Counter(filter(None, stated.values())).most_common()) > 1:
            odd = next(path for path, value in stated.items() if value == counts[-1][0])
            cure = ", or pass `signal`" if what == "signal" else ""
            raise TableError(
                f"{odd.name} has the {what} {stated[odd]!r}, where other files have "
                f"{counts[0][0]!r}. Read each kind by itself{cure}."
            )


def _kind(signal: str) -> str:
    return signal_name(signal).removesuffix(" (%)") or signal


def _scale(scans: Scans) -> str:
    """Give "percent", "fraction" or "" if unknown.

    Values above 1 do not count as "percent" unless the file says so. Many files hold percentages
    without stating it.
    """
    if signal_name(scans.signal).endswith("(%)"):
        return "percent"
    ratio = _kind(scans.signal) in ("transmittance", "reflectance")
    return "fraction" if ratio and (scans.spectra <= _LARGEST_FRACTION).mean() > 0.9 else ""
