"""Read the formats of instruments, each through a library of its own.

An adapter gives every signal in the file, the most processed first.
"""

import contextlib
import io
import logging
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from skfda_robust._files.optional import reader_library
from skfda_robust._files.table import Scans
from skfda_robust._inputs.headers import HeaderAxis, split_axis_words
from skfda_robust.exceptions import TableError

# OPUS's keys for results, as against the single channels that they were computed from.
_OPUS_RESULTS = ("a", "atr", "km", "logr", "ra", "pas", "r", "t", "e")
_OPUS_UNITS = {"WN": "cm-1", "MI": "µm"}
# Fewer bytes than this hold no spectrum in any format.
_SHORTEST = 32


@attrs.frozen
class Format:
    """A format: how its files start, the ending that its library expects, and its adapter."""

    name: str
    start: bytes
    suffix: str
    adapter: Callable[[Path], Iterator[Scans]]

    def read(self, data: bytes, suffix: str) -> list[Scans]:
        """Give the signals in `data`, the content of a file."""
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            path = Path(folder, f"scan{'.spg' if suffix.lower() == '.spg' else self.suffix}")
            path.write_bytes(data)
            try:
                # Some libraries print their complaints, and the adapters check for themselves.
                with contextlib.redirect_stdout(io.StringIO()):
                    signals = list(self.adapter(path))
                _require(bool(signals), "it holds no spectrum")
            except TableError:
                raise
            except Exception as error:  # The libraries share no kind of error.
                raise TableError(
                    f"This {self.name} file is truncated, damaged or of a kind that is not "
                    f"supported ({error}). Copy it again, or export it as CSV."
                ) from error
        return signals


def format_of(data: bytes, suffix: str) -> Format | None:
    """Recognise a format by the start of the file or, if too little is left, by its ending."""
    for known in _FORMATS:
        starts, ends = re.match(known.start, data[:4096], re.S), suffix.lower() == known.suffix
        # SPC has no mark but its version, one letter.
        if (starts and (ends or known.suffix != ".spc")) or (ends and len(data) < _SHORTEST):
            return known
    return None


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise EOFError(otherwise)


def _scans(x: Any, y: Any, axis_words: str, signal: Any) -> Scans:
    x, y = np.asarray(x, dtype=float), np.atleast_2d(np.asarray(y, dtype=float))
    _require(len(x) == y.shape[-1] > 1, "the values do not fill the axis")
    _require(bool(np.isfinite(x).all()) and len(np.unique(x)) == len(x), "positions repeat")
    name, unit, _ = split_axis_words(axis_words)
    axis = HeaderAxis(np.arange(len(x)), x, name, unit)
    return Scans(axis, y.reshape(-1, len(x)), signal=str(signal or "").lower())


def _opus(path: Path) -> Iterator[Scans]:
    file = reader_library("brukeropus", "Bruker OPUS").read_opus(str(path))
    ends = [block["start"] + block["size"] for block in file.directory.toc]
    _require(max(ends) <= path.stat().st_size, "a block is cut off")
    rank = {key: place for place, key in enumerate((*_OPUS_RESULTS, "sm"))}
    for key in sorted(file.all_data_keys, key=lambda key: rank.get(key, len(rank))):
        # OPUS keeps earlier states of a result, which the library numbers from 2.
        block, (_, _, state) = getattr(file, key), key.partition("_")
        yield _scans(
            block.x, block.y, _OPUS_UNITS.get(block.dxu, ""), f"{block.label} {state}".strip()
        )


def _omnic(path: Path) -> Iterator[Scans]:
    file = reader_library("spectrochempy_omnic", "Thermo OMNIC").OMNICReader(path)
    yield _scans(file.x, file.data, file.x_units or "", file.title)


def _spc(path: Path) -> Iterator[Scans]:
    file = reader_library("spcfile", "Galactic SPC").SPCFile(path)
    parts = list(file)
    _require(all(np.array_equal(part.x, parts[0].x) for part in parts), "its axes differ")
    # The format defines a Raman shift to be in cm⁻¹.
    words = "cm-1" if "raman" in file.x_unit.lower() else file.x_unit
    yield _scans(parts[0].x, [part.y for part in parts], words, file.y_unit)


def _jcamp(path: Path) -> Iterator[Scans]:
    library, text = reader_library("jcamp", "JCAMP-DX"), path.read_bytes().upper()
    opened, closed = (len(re.findall(rb"##%s\s*=" % word, text)) for word in (b"TITLE", b"END"))
    _require(opened <= closed, "##END is missing")
    file = library.read(io.BytesIO(path.read_bytes().removeprefix(b"\xef\xbb\xbf")))
    blocks = [block for block in file.get("children", [file]) if len(block["y"])]
    for block in blocks:
        _require(len(block["y"]) == block.get("npoints", len(block["y"])), "points are missing")
        # Linked blocks differ in their titles, such as "…: DARK SPECTRUM".
        title = str(block.get("title", "")).rpartition(":")[2].strip()
        signal = title if len(blocks) > 1 else block.get("yunits")
        yield _scans(block["x"], block["y"], str(block.get("xunits", "")), signal)


def _asd(path: Path) -> Iterator[Scans]:
    from unittest import mock

    # On import, the library would open a log file and take over the root logger.
    with mock.patch.multiple(logging, FileHandler=mock.DEFAULT, basicConfig=mock.DEFAULT):
        library = reader_library("pyASDReader", "ASD")
    logging.getLogger("pyASDReader").setLevel(logging.CRITICAL)
    file = library.ASDFile(str(path))
    _require(file.metadata.dataFormat.name.upper().endswith("DOUBLE"), "it is not in doubles")
    counts = file.spectrumData.spectra
    x = file.metadata.channel1Wavelength + file.metadata.wavelengthStep * np.arange(len(counts))
    white = file.referenceData.spectra if file.asdFileVersion.value > 1 else np.zeros(len(x))
    _require(white is not None, "the white reference is cut off")
    if referenced := bool(white.any() and file.referenceFileHeader.referenceFlag):
        yield _scans(x, counts / np.where(white == 0, np.nan, white), "nm", "reflectance")
    yield _scans(x, counts, "nm", "counts")
    if referenced:
        yield _scans(x, white, "nm", "white reference")


def _renishaw(path: Path) -> Iterator[Scans]:
    file = reader_library("renishawWiRE", "Renishaw").WDFReader(str(path))
    with contextlib.closing(file):
        ends = [start + size for _, start, size in file.block_info.values()]
        _require(max(ends) == path.stat().st_size, "a block is cut off")
        yield _scans(file.xdata, file.spectra, str(file.xlist_unit), file.spectral_unit)


_FORMATS = (
    Format("Bruker OPUS", rb"\n\n\xfe\xfe", ".0", _opus),
    Format("Thermo OMNIC", rb"Spectral Data File", ".spa", _omnic),
    Format("Galactic SPC", rb".[KLM].{0,500}\x00", ".spc", _spc),
    Format("JCAMP-DX", rb"(?i)(\xef\xbb\xbf)?\s*##TITLE\s*=.*##(JCAMP|DATA ?TYPE)", ".jdx", _jcamp),
    Format("ASD", rb"(ASD|as[2-9]).{0,160}\x00\x00", ".asd", _asd),
    Format("Renishaw", rb"WDF1.{0,4}\x00", ".wdf", _renishaw),
)
