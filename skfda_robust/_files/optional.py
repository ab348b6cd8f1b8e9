"""Import the libraries of an optional extra."""

import importlib
from typing import Any

from skfda_robust.exceptions import TableError


def reader_library(module: str, kind: str) -> Any:
    """Import the library that reads files of some `kind`, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingReaderError(
            f"To read {kind} files, install the libraries for instrument formats: "
            f'pip install "skfda-robust[instruments]" ({error}).'
        ) from error


class MissingReaderError(TableError, ImportError):
    """The library for a file's format is not installed."""
