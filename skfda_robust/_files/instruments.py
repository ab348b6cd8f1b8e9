"""Read the formats of instruments, each through a library of its own.

An adapter gives every signal in the file, the most processed first.
"""

import contextlib
import io
import logging
import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from skfda_robust._files.jcamp import read_jcamp
from skfda_robust._files.optional import MissingReaderError, reader_library
from skfda_robust._files.scans import Scans
from skfda_robust._files.text import decode
from skfda_robust._files.variables import as_labels
from skfda_robust.exceptions import TableError

# OPUS's keys for computed spectra, as opposed to the single-channel spectra behind them.
_OPUS_RESULTS = ("a", "atr", "km", "logr", "ra", "pas", "r", "t", "e", "aria", "arit", "pw")
_OPUS_UNITS = {"WN": "cm-1", "MI": "µm"}
_JCAMP_START = rb"(?i)(\xef\xbb\xbf)?(\s|\$\$[^\r\n]*+)*##\s*TITLE\s*=.*##\s*(JCAMP|DATA\W?TYPE|XY)"
# Fewer bytes than this hold no spectrum in any format.
_SHORTEST = 32


@attrs.frozen
class Format:
    """A format: how its files start, the ending that its library expects, and its adapter.

    JCAMP-DX has no adapter, since it is decoded here.
    """

    name: str
    start: bytes
    suffix: str
    adapter: Callable[[Path], Iterator[Scans]] | None

    def read(self, data: bytes, suffix: str, notes: list[str]) -> list[Scans]:
        """Give the signals in `data`, the content of a file."""
        try:
            if self.adapter is None:
                # Other characters than ASCII occur only in titles and comments.
                signals = list(read_jcamp(decode(data, None, []), notes))
            else:
                signals = _through_file(
                    self.adapter, data, suffix if suffix == ".spg" else self.suffix
                )
            _require(bool(signals), "it holds no spectrum")
        except MissingReaderError:
            raise
        except Exception as error:  # The libraries' exceptions have no common base class.
            raise TableError(
                f"This {self.name} file is truncated, damaged or of a kind that is not "
                f"supported ({error}). Copy it again, or export it as CSV."
            ) from error
        return signals


def _through_file(
    adapter: Callable[[Path], Iterator[Scans]], data: bytes, suffix: str
) -> list[Scans]:
    """Run an adapter on a temporary file, and suppress what its library prints or warns."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        (path := Path(folder, f"scan{suffix}")).write_bytes(data)
        return list(adapter(path))


def format_of(data: bytes, suffix: str) -> Format | None:
    """Recognise a format by the start of the file or, if it is nearly empty, by its ending."""
    for known in _FORMATS:
        starts, ends = re.match(known.start, data[:4096], re.S), suffix == known.suffix
        # SPC's only signature is a one-letter version, so the file's ending must match too.
        if (starts and (ends or known.suffix != ".spc")) or (ends and len(data) < _SHORTEST):
            return known
    return None


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise EOFError(otherwise)


def _opus(path: Path) -> Iterator[Scans]:
    file = reader_library("brukeropus", "Bruker OPUS").read_opus(str(path))
    ends = [block["start"] + block["size"] for block in file.directory.toc]
    _require(max(ends) <= path.stat().st_size, "a block is cut off")
    blocks = [getattr(file, key) for key in file.all_data_keys]
    seen: Counter[str] = Counter()
    for block in sorted(blocks, key=_opus_rank):
        # OPUS keeps earlier states of a result, which are numbered from 2.
        seen[block.label] += 1
        signal = block.label + f" {seen[block.label]}" * (seen[block.label] > 1)
        yield Scans.of(block.x, block.y, _OPUS_UNITS.get(getattr(block, "dxu", ""), ""), signal)


def _opus_rank(block: Any) -> tuple[bool, int, int]:
    """Put results before single channels, and spectra before their derivatives."""
    kind, order = block.key.partition("_")[0], (*_OPUS_RESULTS, "sm")
    earlier = bool(re.search(r"._\d$", block.key))
    return earlier, order.index(kind) if kind in order else len(order), block.block.type[4]


def _omnic(path: Path) -> Iterator[Scans]:
    file = reader_library("spectrochempy_omnic", "Thermo OMNIC").OMNICReader(path)
    scans = Scans.of(file.x, file.data, file.x_units or "", file.title)
    titles = [str(title).strip() for title in file.y_labels[1]] if path.suffix == ".spg" else []
    named = len(set(titles)) > 1 and len(titles) == len(scans.spectra) and all(titles)
    yield attrs.evolve(scans, ids=as_labels(titles) if named else None)


def _spc(path: Path) -> Iterator[Scans]:
    file = reader_library("spcfile", "Galactic SPC").SPCFile(path)
    parts = list(file)
    _require(all(np.array_equal(part.x, parts[0].x) for part in parts), "its axes differ")
    # The format defines a Raman shift to be in cm⁻¹.
    words = "cm-1" if "raman" in file.x_unit.lower() else file.x_unit
    yield Scans.of(parts[0].x, [part.y for part in parts], words, file.y_unit)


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
        yield Scans.of(x, counts / np.where(white == 0, np.nan, white), "nm", "reflectance")
    yield Scans.of(x, counts, "nm", "counts")
    if referenced:
        yield Scans.of(x, white, "nm", "white reference")


def _renishaw(path: Path) -> Iterator[Scans]:
    file = reader_library("renishawWiRE", "Renishaw").WDFReader(str(path))
    with contextlib.closing(file):
        ends = [start + size for _, start, size in file.block_info.values()]
        _require(max(ends) == path.stat().st_size, "a block is cut off")
        yield Scans.of(file.xdata, file.spectra, str(file.xlist_unit), file.spectral_unit)


_FORMATS = (
    Format("Bruker OPUS", rb"\n\n\xfe\xfe", ".0", _opus),
    Format("Thermo OMNIC", rb"Spectral Data File", ".spa", _omnic),
    Format("Galactic SPC", rb".[KLM].{0,500}\x00", ".spc", _spc),
    Format("JCAMP-DX", _JCAMP_START, ".jdx", None),
    Format("ASD", rb"(ASD|as[2-9]).{0,160}\x00\x00", ".asd", _asd),
    Format("Renishaw", rb"WDF1.{0,4}\x00", ".wdf", _renishaw),
)
