"""Write a file so that it is never left half-written."""

import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from skfda_robust.exceptions import DataError


class NotAFileError(DataError, OSError):
    """An output is a folder, a pipe or a device."""


def check_replaceable(path: Path) -> None:
    """Refuse a place where no regular file can be written."""
    if path.exists() and not path.is_file():
        raise NotAFileError(f"{path} is a folder, a pipe or a device. Choose another name.")
    if not (folder := path.resolve().parent).is_dir():
        raise FileNotFoundError(f"The folder {folder} does not exist. Create it first.")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a draft to write, which takes the place and the permissions of `path` on success."""
    path = Path(path).expanduser()
    check_replaceable(path)
    path = path.resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    mode = stat.S_IMODE(path.stat().st_mode) if path.exists() else None
    try:
        # The draft of a private file must be private from the start.
        draft.touch(0o666 if mode is None else 0o600)
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if mode is not None:
            draft.chmod(mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
