"""Find the files that a folder, a pattern or a list stands for."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from skfda_robust.exceptions import TableError

Location = str | os.PathLike[str]
PACKED = (".gz", ".bz2", ".xz", ".zip")


def is_one_file(given: Location | Iterable[Location]) -> bool:
    """Tell whether `given` is one file, existing or not, and not a folder, pattern or list."""
    if not isinstance(given, str | os.PathLike):
        return False
    path = Path(given).expanduser()
    return not path.is_dir() if path.exists() else not re.search(r"[*?\[]", str(path))


def list_files(given: Location | Iterable[Location]) -> list[Path]:
    """Give each file once. A list keeps its order; other files sort naturally, S2 before S10."""
    found: list[Path] = []
    for item in [given] if isinstance(given, str | os.PathLike) else given:
        path = Path(item).expanduser()
        if is_one_file(path):
            path.stat()
            found.append(path)
            continue
        names = path.iterdir() if path.is_dir() else glob.glob(str(path), recursive=True)  # noqa: PTH207
        found += sorted(map(Path, names), key=_natural)
    if not found:
        raise TableError(f"There are no files in {given}. Check the folder or the pattern.")
    return list({path.absolute(): path for path in found}.values())


def is_same_file(path: Path, other: Path | None) -> bool:
    """Tell whether two paths lead to one file, which need not exist yet."""
    if other is None:
        return False
    exist = path.exists() and other.exists()
    return path.samefile(other) if exist else path.resolve() == other.resolve()


def name_of(path: Path) -> str:
    """Give the name of a file without its endings, such as ".csv.gz" or OPUS's ".0"."""
    return Path(path.stem).stem if path.suffix.lower() in PACKED else path.stem


def _natural(path: Path) -> list[str | int]:
    parts = re.split(r"([0-9]+)", str(path).casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]
