"""The three panels of real tasks, with their fixed splits."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

# About a third of the sets of each panel. No constant of the method was chosen by these.
HELD_BACK = {
    *("beer", "coal_dust", "gasoline", "mir_soil_yamsys", "raman_bioreactors", "raman_tablets"),
    *("tablets_dyrby_nir", "broccoli_uvvisnir", "fuel_uvvis_nir", "leaf_traits", "milk_mir"),
    *("potato_nir_nmr", "soil_saitama", "wine_nmr", "age_pyramids", "phenocam_spring"),
}


class Split(NamedTuple):
    X: xr.Dataset
    y: np.ndarray
    groups: np.ndarray | None
    X_test: xr.Dataset
    y_test: np.ndarray


@functools.cache
def tasks(shared: Path) -> pd.DataFrame:
    """By task: its kind and part, searched PLS's RMSE, and the scores that its panel records."""
    wide, *others = (
        pd.read_csv(shared / folder / "peers.csv", index_col="task").assign(folder=folder)
        for folder in ("panel", "second_panel", "third_panel")
    )
    table = pd.concat([wide.assign(kind="wide"), *others])
    held_back = [task.split("/")[0] in HELD_BACK for task in table.index]
    return table.assign(part=np.where(held_back, "held back", "tuning"))


@functools.lru_cache(maxsize=2)
def load(name: str, shared: Path, folder: str = "panel") -> dict[str, np.ndarray]:
    return dict(np.load(shared / folder / f"{name}.npz"))


def curves(values: np.ndarray, grid: np.ndarray, axis: str = "axis") -> xr.DataArray:
    return xr.DataArray(values.astype(float), {axis: grid}, ("sample", axis), "spectra")


def predictors(file: dict[str, np.ndarray]) -> xr.Dataset:
    if "X" in file:
        return curves(file["X"], file["grid"]).to_dataset()
    names = [key[2:] for key in file if key.startswith("X_")]
    found = {k: curves(file[f"X_{k}"], file[f"grid_{k}"], f"axis_{k}") for k in names}
    return xr.Dataset(found | {k[2:]: ("sample", v) for k, v in file.items() if k[:2] == "Z_"})


def curve_names(X: xr.Dataset) -> list[str]:
    return [name for name in X if X[name].ndim == 2]


def splits(task: str, shared: Path) -> list[Split]:
    name, response = task.split("/")
    file = load(name, shared, tasks(shared).folder[task])
    j = list(file["y_names"]).index(response)
    X, y = predictors(file), file["Y"][:, j].astype(float)
    return [
        Split(
            X.isel(sample=train),
            y[train],
            file["groups"][train] if "groups" in file else None,
            X.isel(sample=test),
            y[test],
        )
        for train, test in zip(file["train"][j], file["test"][j], strict=True)
    ]


def thinned(task: str, split: Split, size: int = 250) -> Split:
    """Keep `size` training samples, and about as many points of each dense curve."""
    X, y, groups, X_test, y_test = split
    steps = {dim: slice(None, None, max(n // size, 1)) for dim, n in X.sizes.items()}
    steps = {dim: own for dim, own in steps.items() if dim != "sample" and "sparse" not in task}
    rows = np.sort(np.random.default_rng(0).permutation(len(y))[:size])
    groups = None if groups is None else groups[rows]
    return Split(X.isel(steps | {"sample": rows}), y[rows], groups, X_test.isel(steps), y_test)
