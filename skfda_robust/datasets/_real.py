"""The glucose and sugar spectra, from the R packages that publish them."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError


def fetch_glucose(path: str | os.PathLike[str] | None = None) -> tuple[xr.Dataset, Array]:
    """Load 166 near-infrared spectra of fermentation mashes, and their glucose in g/L.

    The data are those of Liebmann, Friedl and Varmuza (2009), from the R package chemometrics
    (GPL-3).

    Parameters
    ----------
    path : str or path-like, optional
        The file ``NIR.rda``. Without it, the file is downloaded from CRAN and cached.

    Returns
    -------
    X : xarray.Dataset
        ``nir``: first derivatives at 235 wavelengths, 1115–2285 nm. The coordinate ``ethanol``
        holds the second lab value, in g/L.
    y : ndarray, shape (166,)
        The concentration of glucose.

    See Also
    --------
    fetch_sugar : Real data with several curves for each sample.
    make_spectra : Simulated spectra, which need no download.

    Examples
    --------
    >>> X, y = fetch_glucose()  # doctest: +SKIP
    >>> X["nir"].shape  # doctest: +SKIP
    (166, 235)
    """
    data = _read("NIR", "chemometrics", path)
    spectra, values = data["xNIR"], data["yGlcEtOH"]
    grid = [float(str(column).lstrip("X")) for column in spectra.columns]
    coords = {
        "wavelength": ("wavelength", grid, {"units": "nm"}),
        "ethanol": ("sample", values["Ethanol"].to_numpy(float), {"units": "g/L"}),
    }
    X = xr.Dataset({"nir": (("sample", "wavelength"), spectra.to_numpy(float))}, coords)
    return X, values["Glucose"].to_numpy(float, copy=True)


def fetch_sugar(path: str | os.PathLike[str] | None = None) -> tuple[xr.Dataset, Array]:
    """Load the fluorescence of 268 sugar samples, and their ash content × 1000.

    The data are those of Munck et al. (1998) and Bro (1999), from the R package JOPS (GPL-2 or 3).

    Parameters
    ----------
    path : str or path-like, optional
        The file ``Sugar.rda``. Without it, the file is downloaded from CRAN and cached.

    Returns
    -------
    X : xarray.Dataset
        ``ex230`` to ``ex340``: one emission spectrum per excitation, at 571 wavelengths, 275–560
        nm. The coordinate ``colour`` holds the second lab value.
    y : ndarray, shape (268,)
        The ash content × 1000.

    See Also
    --------
    fetch_glucose : Real near-infrared spectra.
    make_regression : Simulated data with several curves, which need no download.

    Examples
    --------
    >>> X, y = fetch_sugar()  # doctest: +SKIP
    >>> X["ex230"].shape  # doctest: +SKIP
    (268, 571)
    """
    data = _read("Sugar", "JOPS", path)
    emission, excitation = np.ravel(data["EmAx"]), np.ravel(data["ExAx"])
    # The file's blocks are in the reverse order of its excitations, as their Rayleigh peaks show.
    blocks = np.split(np.asarray(data["X"], dtype=float), len(excitation), axis=1)[::-1]
    values = np.asarray(data["y"], dtype=float)
    spectra = {
        f"ex{nm:.0f}": (("sample", "wavelength"), np.ascontiguousarray(block))
        for nm, block in zip(excitation, blocks, strict=True)
    }
    coords = {
        "wavelength": ("wavelength", emission.astype(float), {"units": "nm"}),
        "colour": ("sample", values[:, 1]),
    }
    return xr.Dataset(spectra, coords), values[:, 2].copy()


def _read(name: str, package: str, path: str | os.PathLike[str] | None) -> Any:
    cure = f"Pass path= the file data/{name}.rda of the R package {package}."
    if (path := path or _cached(name, package)) is None:
        from skfda.datasets import fetch_cran

        try:
            return fetch_cran(name, package)[name]
        except OSError as error:
            raise OSError(f"{package} could not be downloaded ({error}). {cure}") from error
    import rdata

    try:
        return rdata.read_rda(Path(path).expanduser(), default_encoding="ascii")[name]
    except OSError:
        raise
    except Exception as error:
        raise DataError(f"{path} does not hold the R object {name!r}. {cure}") from error


def _cached(name: str, package: str) -> Path | None:
    """Find an earlier download. scikit-fda looks for it only after asking CRAN for a version."""
    from sklearn.datasets import get_data_home

    files = Path(get_data_home()).glob(f"cran/{package}_*/{package}/data/{name}.*")
    return max(files, key=lambda file: file.stat().st_mtime, default=None)
