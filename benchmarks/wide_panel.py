"""The wide panel: 27 real calibration tasks with fixed splits, and the faults that spoil them."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

# Every third set in alphabetical order. No constant of the method was chosen by these.
SET_ASIDE = (
    "beer",
    "coal_dust",
    "gasoline",
    "mir_soil_yamsys",
    "raman_bioreactors",
    "raman_tablets",
    "tablets_dyrby_nir",
)
FAULTS = "high y", "bump", "y × 10", "spike", "swapped y", "tilt", "y = 0", "noise"
SPECTRAL = "bump", "spike", "tilt", "noise"


class Split(NamedTuple):
    X: xr.DataArray
    y: np.ndarray
    groups: np.ndarray | None
    X_test: xr.DataArray
    y_test: np.ndarray


@functools.cache
def published(shared: Path) -> pd.DataFrame:
    """The tasks, with searched PLS's RMSE and other methods' scores as the panel records them."""
    return pd.read_csv(shared / "panel/peers.csv", index_col="task")


def part_of(task: str) -> str:
    return "set aside" if task.split("/")[0] in SET_ASIDE else "tuning"


@functools.lru_cache(maxsize=2)
def load(name: str, shared: Path) -> dict[str, np.ndarray]:
    return dict(np.load(shared / f"panel/{name}.npz"))


def curves(values: np.ndarray, grid: np.ndarray) -> xr.DataArray:
    return xr.DataArray(values.astype(float), {"axis": grid}, ("sample", "axis"), "spectra")


def splits(task: str, shared: Path) -> Iterator[Split]:
    name, response = task.split("/")
    file = load(name, shared)
    j = list(file["y_names"]).index(response)
    X, y = curves(file["X"], file["grid"]), file["Y"][:, j].astype(float)
    for train, test in zip(file["train"][j], file["test"][j], strict=True):
        groups = file["groups"][train] if "groups" in file else None
        yield Split(X[train], y[train], groups, X[test], y[test])


def cases(shared: Path, part: str | None = None) -> list[tuple[str, int]]:
    """List each task and split, of one part of the panel or of both."""
    tasks = [task for task in published(shared).index if part in (None, part_of(task))]
    return [(task, k) for task in tasks for k, _ in enumerate(splits(task, shared))]


def spoil(X: xr.DataArray, y: np.ndarray, seed, share=0.2, faults=FAULTS):
    """Give some rows the `faults` in turn. Also names each row's fault, or gives it ""."""
    rng, values, spoiled = np.random.default_rng(seed), X.to_numpy().copy(), y.copy()
    (n, p), size, names = values.shape, values.std(axis=0).mean(), np.full(len(y), "", object)
    axis = X[X.dims[1]].to_numpy()
    u = (axis - axis.min()) / np.ptp(axis)
    for turn, row in enumerate(rng.permutation(n)[: round(share * n)]):
        names[row] = fault = faults[turn % len(faults)]
        another = y[(row + rng.integers(1, n)) % n]
        high = y[row] + rng.uniform(3, 6) * y.std()
        wrong = {"high y": high, "bump": another, "y × 10": 10 * y[row], "swapped y": another}
        spoiled[row] = 0 if fault == "y = 0" else wrong.get(fault, y[row])
        if fault == "bump":
            values[row] *= rng.uniform(1.2, 1.6)
            values[row] += 8 * size * np.exp(-(((u - rng.uniform(0.1, 0.9)) / 0.05) ** 2))
        elif fault == "spike":
            values[row, rng.integers(p)] += 100 * size
        elif fault == "tilt":
            values[row] += 10 * size * (2 * u - 1) ** 3
        elif fault == "noise":
            values[row] += size * rng.normal(size=p)
    return X.copy(data=values), spoiled, names
