"""Read one file of any format, or many of which some may not be spectra."""

import re
from pathlib import Path

import attrs
import numpy as np

from skfda_robust._files.instruments import format_of
from skfda_robust._files.layout import NoAxisError
from skfda_robust._files.paths import PACKED
from skfda_robust._files.table import Scans, TableFormat
from skfda_robust._files.unpacking import load_bytes
from skfda_robust._inputs.table import listed
from skfda_robust.exceptions import TableError

# The columns of a scan that was exported with its dark and reference signals.
_RESULT = re.compile(r"absorb|reflect|transmi|^abs\b", re.I)
_AUXILIARY = re.compile(r"dark|\bref(erence)?\b|white|background", re.I)
# Tables of measurements are mostly digits; notes and settings have a smaller share than this.
_DIGITS = 0.25


@attrs.define
class Source:
    """How files are read. `notes` gathers, for each thing to warn of, the files concerned."""

    table: TableFormat
    signal: str | None
    notes: dict[str, list[str]] = attrs.Factory(dict)

    def read(self, path: Path, one_scan: bool = False) -> Scans:
        """Read a file. With `one_scan`, columns such as "Dark" are signals and not samples."""
        notes: list[str] = []
        try:
            data = load_bytes(path)
            if known := format_of(data, path.suffix):
                scans = self._pick(known.read(data, path.suffix))
            else:
                rows = self.table.rows(data, notes)
                del data
                scans = self.table.read(rows, notes)
                scans = self._column(scans) if one_scan or self.signal else scans
        except TableError as error:
            raise type(error)(f"Cannot read {path.name}. {error}") from error.__cause__
        for note in notes:
            self.notes.setdefault(note, []).append(path.name)
        return scans

    def read_all(self, paths: list[Path]) -> dict[Path, Scans]:
        """Skip the files that are not spectra, but refuse one that is and cannot be read."""
        found, failed = {}, {}
        for path in paths:
            try:
                if path.is_dir() or path.name.startswith((".", "~$")):
                    raise NoAxisError(f"{path.name} is a folder or a hidden file.")
                found[path] = self.read(path, one_scan=True)
            except TableError as error:
                failed[path] = error
        endings = {path.suffix.lower() for path in found}
        for path, failure in failed.items():
            if not isinstance(failure, NoAxisError) and _resembles_spectra(path, endings):
                raise failure
        if not found:
            why = [error for path, error in failed.items() if path.is_file()][-1:]
            raise TableError(
                f"No spectra were found in {listed([path.name for path in failed])}. "
                f"{why[0] if why else 'For subfolders, use a pattern such as scans/**/*.csv.'}"
            )
        if failed:
            self.notes["Skipped, because no spectra were found there."] = [p.name for p in failed]
        return found

    def _pick(self, signals: list[Scans]) -> Scans:
        """Take the signal that was asked for, by its name or a part of it, or else the first."""
        if self.signal is None:
            return signals[0]
        wanted = str(self.signal).lower()
        chosen = [scans for scans in signals if scans.signal == wanted]
        chosen = chosen or [scans for scans in signals if wanted in scans.signal]
        if not chosen:
            names = listed([scans.signal or "unnamed" for scans in signals], 12)
            raise TableError(f"It has no signal={self.signal!r}. Its signals are {names}.")
        return chosen[0]

    def _column(self, scans: Scans) -> Scans:
        names = [str(name) for name in (() if scans.ids is None else scans.ids)]
        results = [i for i, name in enumerate(names) if _RESULT.search(name)]
        channels = results and any(map(_AUXILIARY.search, names)) and len(names) == len(set(names))
        if not (self.signal or channels):
            return scans
        order = results + [i for i in range(len(names)) if i not in results]
        signals = [Scans(scans.axis, scans.spectra[[i]], signal=names[i].lower()) for i in order]
        return self._pick(signals or [scans])


def _resembles_spectra(path: Path, endings: set[str]) -> bool:
    with path.open("rb") as file:
        start = file.read(2**16)
    if format_of(start, path.suffix):
        return True
    if endings and path.suffix.lower() not in endings:
        return False
    codes = np.frombuffer(start.replace(b"\0", b""), np.uint8)
    packed = path.suffix.lower() in (*PACKED, ".xls", ".xlsx")
    return packed or bool(np.isin(codes, list(b"0123456789")).sum() > _DIGITS * len(codes))
