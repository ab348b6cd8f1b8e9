"""Read one file of any format, or many of which some may not be spectra."""

from pathlib import Path

import attrs
import numpy as np

from skfda_robust._files import clues
from skfda_robust._files.instruments import format_of
from skfda_robust._files.layout import NoAxisError
from skfda_robust._files.paths import PACKED, name_of
from skfda_robust._files.scans import Scans
from skfda_robust._files.signals import choose_signal, has_references, has_result, split_signals
from skfda_robust._files.table import TableFormat
from skfda_robust._files.unpacking import load
from skfda_robust._inputs.table import listed
from skfda_robust.exceptions import TableError

# A file with a larger share of digits than this is taken for measurements, not for notes.
_DIGITS = 0.25


@attrs.define
class Source:
    """The options for reading files. `notes` maps each warning to the files that it concerns."""

    table: TableFormat
    signal: str | None
    notes: dict[str, list[str]] = attrs.Factory(dict)

    def read(self, path: Path, keep_references: bool = False) -> Scans:
        """Read a file.

        With `keep_references`, columns such as "Dark" are read as samples. The exception is a
        ``.sed`` file with a computed signal such as reflectance: it is always one scan, so only
        that signal is read.
        """
        notes: list[str] = []
        try:
            data, ending = load(path)
            if known := format_of(data, ending):
                parts = known.read(data, ending, notes)
            else:
                rows = self.table.rows(data, notes)
                del data
                scans = self.table.read(rows, self.signal, notes)
                parts = split_signals(scans, name_of(path))
                one_result = ending == ".sed" and has_result(scans)
                if keep_references and len(parts) > 1 and has_references(scans) and not one_result:
                    notes.append("Its columns are signals of one scan. Choose one with `signal`.")
                    parts = [scans]
                elif len(parts) == 1:
                    _note_statistics(scans, notes)
            scans = choose_signal(parts, self.signal, notes).without_repeats(notes)
        except TableError as error:
            raise type(error)(f"Cannot read {path.name}. {error}") from error.__cause__
        for note in notes:
            self.notes.setdefault(note, []).append(path.name)
        return scans

    def holds_spectra(self, path: Path) -> bool:
        """Tell whether a file holds spectra, even if they are damaged."""
        try:
            self.read(path)
        except TableError as error:
            return not isinstance(error, NoAxisError) and _resembles_spectra(path, set())
        return True

    def read_all(self, paths: list[Path]) -> dict[Path, Scans]:
        """Skip the files that are not spectra, but refuse one that is and cannot be read."""
        found, failed = {}, {}
        for path in paths:
            try:
                # Opening a pipe that happens to lie in the folder would wait for ever.
                special = path.is_dir() or (len(paths) > 1 and not path.is_file())
                if special or path.name.startswith((".", "~$")):
                    raise NoAxisError(f"{path.name} is hidden, or is not a regular file.")
                found[path] = self.read(path)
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


def _note_statistics(scans: Scans, notes: list[str]) -> None:
    """Warn if the last spectra, after at least two others, have names such as "Mean" and "SD"."""
    ids = [] if scans.ids is None else [str(name) for name in scans.ids]
    if 0 < (count := clues.count_summaries(ids)) <= len(ids) - 2:
        notes.append(
            f"Read {listed(ids[-count:])} as sample(s). If these are statistics of the other "
            "spectra, delete them from the file."
        )


def _resembles_spectra(path: Path, endings: set[str]) -> bool:
    if not path.is_file():
        return True
    with path.open("rb") as file:
        start = file.read(2**16)
    if format_of(start, path.suffix.lower()):
        return True
    if endings and path.suffix.lower() not in endings:
        return False
    codes = np.frombuffer(start.replace(b"\0", b""), np.uint8)
    packed = path.suffix.lower() in (*PACKED, ".xls", ".xlsx")
    return packed or bool(np.isin(codes, list(b"0123456789")).sum() > _DIGITS * len(codes))
