"""Write a file so that it is never left half-written."""

import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a draft to write, which takes the place and the permissions of `path` on success."""
    path = Path(path).expanduser().resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it first.")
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
