"""The real-data panel: its sets, how a training set is spoiled, and the baseline."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.model_selection import KFold

from skfda_robust import datasets, read_spectra

# The targets are set on these five, by their number of training samples.
PANEL = {"glucose": 100, "sugar": 100, "tecator": 130, "gasoline": 45, "tablets": 150}
FURTHER = {"ethanol": 100, "colour": 100, "barley": 60, "glass": 110}


@functools.cache
def load(name: str, shared: Path) -> tuple[xr.Dataset, np.ndarray]:
    if name in ("glucose", "ethanol"):
        X, y = datasets.fetch_glucose(shared / "data/NIR.rda")
    elif name in ("sugar", "colour"):
        X, y = datasets.fetch_sugar(shared / "data/Sugar.rda")
    elif name == "barley":
        table = read_spectra(shared / "files/barley_aurora.csv")
        return table[["spectra"]].drop_vars("sample"), table["Protein"].to_numpy()
    else:
        file = np.load(shared / f"data/{name}.npz")
        X = xr.Dataset(
            {name: (("sample", "axis"), file["X"].astype(float))}, {"axis": file["grid"]}
        )
        return X, file["y"].astype(float)
    return X, X[name].to_numpy() if name in X.coords else y


def split(X, y, n_train, seed):
    """Split at random, with identical spectra on one side."""
    order = np.random.default_rng(seed).permutation(len(y))
    order = order[np.argsort(pd.factorize(duplicates(X)[order])[0], kind="stable")]
    copies = duplicates(X)[order]
    train, test = (order[np.isin(copies, copies[:n_train]) == side] for side in (True, False))
    return X.isel(sample=train), y[train], X.isel(sample=test), y[test]


def duplicates(X: xr.Dataset) -> np.ndarray:
    """Give each sample a code that only identical spectra share."""
    return pd.factorize(np.array([row.tobytes() for row in raw(X)], dtype=object))[0]


def raw(X: xr.Dataset) -> np.ndarray:
    """Put the raw values of all curves side by side."""
    return np.hstack([X[name].to_numpy() for name in X.data_vars])


def spoil(X, y, seed):
    """Spoil a fifth of the samples: half get a high y, half a dirty spectrum and another's y."""
    rng, X, spoiled = np.random.default_rng([seed, 1]), X.copy(deep=True), y.copy()
    typos, dirty = np.array_split(rng.permutation(len(y))[: round(0.2 * len(y))], 2)
    spoiled[typos] += rng.uniform(3, 6, len(typos)) * y.std()
    spoiled[dirty] = y[(dirty + rng.integers(1, len(y), len(dirty))) % len(y)]
    for array in X.data_vars.values():
        values, axis = array.values, array[array.dims[1]].to_numpy()
        u, size = (axis - axis.min()) / np.ptp(axis), values.std(axis=0).mean()
        bump = np.exp(-(((u - rng.uniform(0.1, 0.9, (len(dirty), 1))) / 0.05) ** 2))
        values[dirty] = values[dirty] * rng.uniform(1.2, 1.6, (len(dirty), 1)) + 8 * size * bump
    return X, spoiled


def spoil_otherwise(X, y, seed):
    """Spoil 15% of the samples by six faults that the targets do not name."""
    rng, X, spoiled = np.random.default_rng([seed, 2]), X.copy(deep=True), y.copy()
    rows = np.array_split(rng.permutation(len(y))[: round(0.15 * len(y))], 6)
    swapped, low, noisy, spiked, shifted, drifted = rows
    spoiled[swapped] = rng.choice(y, len(swapped))
    spoiled[low] -= 2 * y.std()
    spoiled[drifted] = y.mean()
    for array in X.data_vars.values():
        values = array.values
        size, points = values.std(axis=0).mean(), values.shape[1]
        values[noisy] += size * rng.normal(size=(len(noisy), points))
        values[spiked, rng.integers(points, size=len(spiked))] += 30 * size
        values[shifted] = values[shifted][:, np.maximum(np.arange(points) - points // 30, 0)]
        values[drifted] += 4 * size * np.linspace(0, 1, points) ** 2
    return X, spoiled


def baseline(X, y, X_new, seed) -> np.ndarray:
    """Predict by scikit-learn's PLS on raw values, with 1–20 components by 5-fold MSE."""
    copies, X, X_new = duplicates(X), raw(X), raw(X_new)
    splits = KFold(5, shuffle=True, random_state=seed).split(np.unique(copies))
    errors = sum(
        ((_pls_path(X[train], y[train], X[test]) - y[test, None]) ** 2).sum(axis=0)
        for train, test in ([np.isin(copies, side) for side in split] for split in splits)
    )
    return _pls_path(X, y, X_new)[:, errors.argmin()]


def _pls_path(X, y, X_new):
    from sklearn.cross_decomposition import PLSRegression

    pls = PLSRegression(20, scale=False).fit(X, y)
    return y.mean() + np.cumsum(pls.transform(X_new) * pls.y_loadings_[0], axis=1)
