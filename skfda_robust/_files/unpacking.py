"""Load the bytes of a file, unpacked and within the size limits."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path

from skfda_robust._files.paths import PACKED
from skfda_robust.exceptions import TableError

MAX_BYTES = 2**30
MAX_LINES = 2**21
MAX_COLUMNS = 2**18
MAX_CELLS = 2**28
# Measurements compress about threefold. The ratio is checked only above _TRIAL_BYTES.
_MAX_RATIO = 200
_TRIAL_BYTES = 2**25
_PIECE = 2**20

ZIP_MAGIC = b"PK\x03\x04"
UNPACKING_ERRORS = (
    EOFError,
    OSError,
    RuntimeError,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)


def load(path: Path) -> tuple[bytes, str]:
    """Give the content of a file, and its ending once unpacked. An xlsx workbook stays packed."""
    ending = (Path(path.stem) if path.suffix.lower() in PACKED else path).suffix.lower()
    size = path.stat().st_size
    check_limit(size, MAX_BYTES, "bytes")
    with path.open("rb") as file:
        magic = file.peek(10)
        try:
            if magic.startswith(ZIP_MAGIC):
                return _unzip(file, size)
            if magic.startswith(b"\x1f\x8b"):
                return _unpack(gzip.GzipFile(fileobj=file), file, size), ending
            if re.match(rb"BZh\d1AY&SY", magic):
                return _unpack(bz2.BZ2File(file), file, size), ending
            if magic.startswith(b"\xfd7zXZ\0"):
                return _unpack(lzma.LZMAFile(file), file, size), ending
        except UNPACKING_ERRORS as error:
            raise TableError(
                f"The file cannot be unpacked ({error}). Copy or export it again."
            ) from error
        # A pipe has no size to check beforehand, and read(n) allocates n bytes at once.
        content = io.BytesIO()
        while piece := file.read(_PIECE):
            content.write(piece)
            check_limit(content.tell(), MAX_BYTES, "bytes")
    return content.getvalue(), ending


def check_limit(count: float, limit: int, what: str) -> None:
    """Refuse a file that holds more than `limit` of something."""
    if count > limit:
        raise TableError(
            f"The table is too large: the limit is {limit:,} {what}. Split it into several files."
        )


def check_archive(archive: zipfile.ZipFile, size: int) -> None:
    """Apply the limits to the sizes that an archive declares. `zipfile` never reads more."""
    _check_unpacked(sum(member.file_size for member in archive.infolist()), size)


def _check_unpacked(unpacked: int, packed: int) -> None:
    check_limit(unpacked, MAX_BYTES, "bytes once unpacked")
    if unpacked > _TRIAL_BYTES and unpacked > _MAX_RATIO * packed:
        raise TableError(
            f"The file is too large once unpacked: the limit is {_MAX_RATIO} times its size. "
            "If it is a table of measurements, unpack it first."
        )


def _unpack(stream: io.BufferedIOBase, file: io.BufferedReader, size: int) -> bytes:
    content = io.BytesIO()
    with stream:
        while piece := stream.read(_PIECE):
            content.write(piece)
            _check_unpacked(content.tell(), size)
            if content.tell() > _TRIAL_BYTES:
                # These formats declare no reliable size, and unpacking up to the limit is slow.
                projected = content.tell() * size / file.tell()
                check_limit(0.8 * projected, MAX_BYTES, "bytes once unpacked")
    return content.getvalue()


def _unzip(file: io.BufferedReader, size: int) -> tuple[bytes, str]:
    with zipfile.ZipFile(file) as archive:
        check_archive(archive, size)
        names = archive.namelist()
        if "[Content_Types].xml" in names:
            file.seek(0)
            return file.read(), ".xlsx"
        names = [n for n in names if not re.search(r"/$|^__MACOSX/|\.DS_Store$", n)]
        if len(names) != 1:
            raise TableError(
                f"The file is a zip archive of {len(names)} files, not of one table. Unpack it "
                "or, if it is a spreadsheet, save it as xlsx or CSV."
            )
        with archive.open(names[0]) as member:
            return member.read(archive.getinfo(names[0]).file_size), Path(names[0]).suffix.lower()
