"""Simulated near-infrared spectra of mixtures."""

import numpy as np
import xarray as xr

from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

FAULTS = "typo", "spike", "baseline", "contaminant"
# For each constituent, its bands: the centre and the width in nm, and the height. The first is the
# analyte. They are fixed, so that different seeds sample the same material.
_BANDS = (
    ((1190, 28, 0.25), (1510, 35, 0.5), (1730, 25, 0.3), (2055, 30, 0.8), (2180, 32, 0.9)),
    ((1160, 35, 0.2), (1450, 55, 1.0), (1790, 40, 0.15), (1935, 48, 1.6)),
    ((1210, 22, 0.4), (1395, 24, 0.2), (1725, 18, 0.8), (1760, 16, 0.6), (2310, 18, 1.2)),
    ((1200, 38, 0.2), (1470, 50, 0.5), (1580, 60, 0.4), (2100, 55, 1.0), (2280, 30, 0.6)),
    ((1365, 25, 0.15), (1490, 42, 0.5), (1820, 30, 0.25), (2270, 26, 0.7), (2340, 24, 0.6)),
    ((1410, 16, 0.5), (1680, 22, 0.4), (2205, 20, 0.7), (2440, 40, 0.5)),
)
_BLOCK = 2000


def make_spectra(
    n_samples: int = 200,
    *,
    n_points: int = 700,
    n_replicates: int = 1,
    scatter: float = 0.1,
    nonlinearity: float = 0.3,
    noise: float = 0.1,
    contamination: float = 0.0,
    random_state: int | np.random.Generator | None = None,
) -> xr.Dataset:
    """Simulate absorbance spectra of mixtures of six constituents, from 1100 to 2498 nm.

    The response is the concentration of the first constituent.

    Parameters
    ----------
    n_samples : int, default=200
        The number of mixtures.
    n_points : int, default=700
        The number of evenly spaced wavelengths.
    n_replicates : int, default=1
        The number of scans of each sample. They share its id and its lab value.
    scatter : float, default=0.1
        The standard deviation of the logarithm of a scan's path length. The random offset and slope
        of the baseline are proportional to it.
    nonlinearity : float, default=0.3
        How strongly the detector saturates and the bands move with temperature; 0 is Beer's law.
    noise : float, default=0.1
        The standard deviation of the error of the lab value.
    contamination : float, default=0.0
        The share of samples with a fault: a mistyped lab value, a spike, a curved baseline or the
        band of a contaminant. A fault of the spectrum affects only one scan of the sample.
    random_state : int or Generator, optional
        The seed. One seed gives the same mixtures at any `contamination`.

    Returns
    -------
    xarray.Dataset
        ``spectra`` by ``sample`` and ``wavelength``; the lab value ``y`` in percent, and the
        ``truth`` that it measures; and each scan's ``fault``, or ``""``.

    See Also
    --------
    make_regression : The simulation of Beyaztas and Shang.
    fetch_glucose : Real near-infrared spectra.

    Examples
    --------
    >>> data = make_spectra(50, n_replicates=2, random_state=0)
    >>> dict(data.sizes), data["sample"].values[:3].tolist()
    ({'sample': 100, 'wavelength': 700}, ['S1', 'S1', 'S2'])
    """
    if min(n_samples, n_replicates, n_points - 1) < 1 or not 0 <= contamination <= 1:
        raise SpecError("Give a contamination from 0 to 1, at least 1 sample, 1 scan and 2 points.")
    if not min(scatter, nonlinearity, noise) >= 0:
        raise SpecError("scatter, nonlinearity and noise must not be negative.")
    rng, grid = np.random.default_rng(random_state), np.linspace(1100, 2498, n_points)
    owners = np.repeat(np.arange(n_samples), n_replicates)
    shares = rng.dirichlet(np.full(len(_BANDS), 5.0), n_samples)[owners]
    truth = 100 * shares[:, 0]
    y = truth + noise * rng.normal(size=n_samples)[owners]
    spectra = np.empty((len(owners), n_points))
    for start in range(0, len(owners), _BLOCK):
        rows = slice(start, start + _BLOCK)
        spectra[rows] = _scan(shares[rows], grid, scatter, nonlinearity, rng)
    faults = np.full(len(owners), "", dtype=object)
    for i, sample in enumerate(rng.permutation(n_samples)[: round(contamination * n_samples)]):
        fault, first = FAULTS[i % len(FAULTS)], sample * n_replicates
        rows = slice(first, first + (n_replicates if fault == "typo" else 1))
        faults[rows] = fault
        if fault == "typo":
            y[rows] += rng.choice([-1, 1]) * rng.uniform(0.4, 0.9) * truth[first]
        else:
            spectra[first] += _fault(fault, grid, rng)
    percent = {"units": "%"}
    return xr.Dataset(
        {
            "spectra": (("sample", "wavelength"), spectra, {"units": "absorbance"}),
            "y": ("sample", y, percent),
            "truth": ("sample", truth, percent),
            "fault": ("sample", faults),
        },
        {
            "sample": np.array([f"S{i + 1}" for i in owners], dtype=object),
            "wavelength": ("wavelength", grid, {"units": "nm"}),
        },
    )


def _band(grid: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((grid - centre) / width) ** 2)


def _scan(
    shares: Array, grid: Array, scatter: float, nonlinearity: float, rng: np.random.Generator
) -> Array:
    pure = np.array([sum(h * _band(grid, c, w) for c, w, h in bands) for bands in _BANDS])
    path, offset, slope, warmth = rng.normal(size=(4, len(shares), 1))
    moved = 10 * nonlinearity * warmth * (shares @ np.gradient(pure, grid, axis=1))
    u = np.linspace(0, 1, len(grid))
    clean = np.exp(scatter * path) * (2 * (shares @ pure + moved) + 0.2 + 0.3 * u**2)
    clean += scatter * (0.5 * offset + 0.2 * slope * u)
    if nonlinearity:
        clean = np.tanh(nonlinearity * clean) / nonlinearity
    return clean + 2e-4 * rng.normal(size=clean.shape)


def _fault(kind: str, grid: Array, rng: np.random.Generator) -> Array:
    if kind == "spike":
        return rng.uniform(0.2, 0.5) * (np.arange(len(grid)) == rng.integers(len(grid)))
    if kind == "baseline":
        return rng.choice([-1, 1]) * rng.uniform(0.2, 0.4) * np.linspace(-1, 1, len(grid)) ** 3
    return rng.uniform(0.1, 0.3) * _band(grid, rng.uniform(1200, 2400), 30)
