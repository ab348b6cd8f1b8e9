"""Write and read the file of a saved model."""

import hashlib
import io
import json
import os
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import xarray as xr

from skfda_robust._atomic import replacing
from skfda_robust._model.fitted import Fitted
from skfda_robust._storage.migrations import FORMAT_VERSION, migrate
from skfda_robust._storage.tree import decode, encode
from skfda_robust._typing import Array
from skfda_robust._version import __version__
from skfda_robust.exceptions import ModelFileError, SpecError

FORMAT = "skfda_robust model"


def write_model(path: str | os.PathLike[str], params: dict[str, Any], fitted: Fitted) -> None:
    """Write a temporary file and rename it, so that a failure leaves any older file intact."""
    arrays: dict[str, Array] = {}
    fitted = attrs.evolve(fitted, outlier_model=fitted.outliers, gap_model=fitted.gaps)
    spec, state = (json.dumps(encode(part, arrays)) for part in (params, fitted))
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"skfda_robust {__version__}",
        "spec": spec,
        "state": state,
        "sha256": _checksum(spec, state, arrays),
    }
    dataset = xr.Dataset({k: (f"{k}_index", v) for k, v in arrays.items()}, attrs=header)
    with replacing(path) as draft:
        dataset.to_netcdf(draft, engine="scipy")


def read_model(path: str | os.PathLike[str]) -> tuple[dict[str, Any], Fitted]:
    """Give the estimator's parameters and its fitted state."""
    path = Path(path).expanduser()
    foreign = f"{path} is not a model saved by skfda_robust. Pass a file written by model.save()."
    damaged = f"{path} is cut short or damaged. Copy it again, or save the model anew."
    with path.open("rb") as file:
        if file.read(3) not in (b"CDF", b""):
            raise ModelFileError(foreign)
    try:
        dataset = xr.load_dataset(io.BytesIO(path.read_bytes()), engine="scipy", decode_cf=False)
    except Exception as error:  # A broken header can fail in any way.
        raise ModelFileError(damaged) from error
    header = {key: str(value) for key, value in dataset.attrs.items()}
    if header.get("format") != FORMAT or not header.get("format_version", "").isdigit():
        raise ModelFileError(foreign)
    if int(header["format_version"]) > FORMAT_VERSION:
        raise ModelFileError(
            f"{path} has format version {header['format_version']}, newer than the "
            f"{FORMAT_VERSION} that skfda_robust {__version__} reads. Upgrade skfda_robust."
        )
    arrays = {str(name): array.to_numpy() for name, array in dataset.data_vars.items()}
    spec, state = header.get("spec", ""), header.get("state", "")
    if header.get("sha256") != _checksum(spec, state, arrays):
        raise ModelFileError(damaged)
    try:
        tree = migrate(json.loads(state), arrays, int(header["format_version"]))
        return decode(json.loads(spec), arrays), decode(tree, arrays)
    except SpecError as error:
        raise ModelFileError(f"{path} cannot be opened. {error}") from error
    except (KeyError, TypeError, ValueError) as error:
        raise ModelFileError(damaged) from error


def _checksum(spec: str, state: str, arrays: dict[str, Array]) -> str:
    digest = hashlib.sha256((spec + state).encode())
    for name in sorted(arrays):
        digest.update(np.ascontiguousarray(arrays[name], "<f8").data)
    return digest.hexdigest()
