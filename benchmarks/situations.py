"""Simulated studies: a training set, and many new samples from the same source.

Each situation changes one thing about a plain study of 100 independent, complete and sound samples.
"""

import functools
from pathlib import Path

import attrs
import numpy as np
import xarray as xr
from sklearn.model_selection import LeaveOneOut

from benchmarks import faults

N_POINTS, N_NEW = 60, 400
REAL_CURVES = "panel/diesel", "panel/manure", "classes/phoneme", "panel/tablets_idrc2002"


@attrs.frozen
class Situation:
    n: int = 100
    leave_one_out: bool = False
    scans: int = 1
    batches: int = 0
    gaps: str = ""
    gaps_in_training: bool = True
    noise: str = "normal"
    sample_weights: bool = False
    bad: float = 0.0
    # The rest applies to classes only.
    shares: tuple[float, ...] = (0.5, 0.5)
    class_weight: str | None = None


SITUATIONS = {
    "plain": Situation(),
    "24 samples": Situation(n=24),
    "leave-one-out": Situation(n=40, leave_one_out=True),
    "replicates": Situation(n=40, scans=3),
    "batches": Situation(n=120, batches=8),
    "gaps at random": Situation(gaps="random"),
    "sparse curves": Situation(gaps="sparse"),
    "early stops": Situation(gaps="early stop"),
    "missing curves": Situation(gaps="missing curve"),
    "gaps in new curves only": Situation(gaps="early stop", gaps_in_training=False),
    "uneven noise": Situation(noise="uneven"),
    "skewed noise": Situation(noise="skewed"),
    "sample weights": Situation(sample_weights=True),
    "15% bad": Situation(bad=0.15),
    "2,500 samples": Situation(n=2500),
}
CLASS_SITUATIONS = {k: v for k, v in SITUATIONS.items() if v.noise == "normal"} | {
    "one in ten": Situation(n=200, shares=(0.9, 0.1)),
    "one in 200": Situation(n=2400, shares=(0.995, 0.005)),
    "class weights": Situation(shares=(0.85, 0.15), class_weight="balanced"),
    "many classes": Situation(n=160, shares=(0.125,) * 8),
}


@attrs.frozen
class Study:
    """`X` and `X_new` also hold a curve and a covariate that have no effect on the response."""

    X: xr.Dataset
    y: np.ndarray
    sound: np.ndarray
    X_new: xr.Dataset
    y_new: np.ndarray
    fit_params: dict
    params: dict

    @property
    def curves(self) -> list[str]:
        return [name for name in self.X if name not in ("useless_curve", "useless_number")]


def draw(situation: Situation, seed: int, response: str = "normal", shared: Path | None = None):
    """Draw a study. With `shared`, every other seed takes real curves for the simulated ones."""
    rng, n = np.random.default_rng(seed), situation.n
    n_new = N_NEW * (10 if min(situation.shares) < 0.01 else 1)
    real = shared is not None and seed % 2 == 1 and n + n_new <= 520
    name = REAL_CURVES[seed // 2 % len(REAL_CURVES)]
    pool = rng.permutation(_real_curves(shared, name)) if real else _simulated(rng, n + n_new)
    curves = {"curve": pool[: n + n_new]}
    n_new = len(curves["curve"]) - n
    signal = _signal(curves["curve"], rng)
    if situation.gaps == "missing curve":
        curves["second"] = 0.7 * curves["curve"] + 0.7 * _simulated(rng, n + n_new)
        signal = (signal + _signal(curves["second"], rng)) / np.sqrt(2)
    curves["useless_curve"] = _simulated(rng, n + n_new)
    number, groups = rng.normal(size=n + n_new) + signal / 2, None
    if situation.batches:
        batch = np.r_[np.arange(n) % situation.batches, situation.batches + np.arange(n_new)]
        drifts = 0.3 * _simulated(rng, batch.max() + 1)
        curves["curve"], groups = curves["curve"] + drifts[batch], batch[:n]
        signal = signal + 0.2 * rng.normal(size=batch.max() + 1)[batch]
    if situation.gaps or situation.batches:
        number = rng.normal(size=n + n_new)  # Or it would restore what the curves have lost.
    if response in ("classes", "random labels"):
        y = _labels(curves["curve"], situation, rng, related=response == "classes")
        number = rng.normal(size=n + n_new)
    else:
        y = RESPONSES[response](signal, _noise(situation.noise, signal, rng), rng)

    rows = np.r_[np.repeat(np.arange(n), situation.scans), n + np.arange(n_new)]
    scan_noise = 0.02 * (situation.scans > 1)
    curves = {k: v[rows] + scan_noise * rng.normal(size=v[rows].shape) for k, v in curves.items()}
    n, y = n * situation.scans, y[rows]
    if situation.gaps:
        name = "second" if "second" in curves else "curve"
        missing = _gaps(situation.gaps, len(y), rng)
        missing[:n] &= situation.gaps_in_training
        curves[name] = np.where(missing, np.nan, curves[name])
    data = xr.Dataset(
        {k: (("sample", "t"), v) for k, v in curves.items()}
        | {"useless_number": ("sample", number[rows])},
        {"t": np.linspace(0, 1, N_POINTS)},
    )
    if situation.scans > 1 and seed % 4 < 2:  # The other draws leave the replicates to be found.
        data = data.assign_coords(sample=rows)
    X, X_new = data.isel(sample=slice(n)), data.isel(sample=slice(n, None))
    X, y_train, sound = _spoiled(X, y[:n], situation.bad, response, rng)
    weights = rng.choice([0.5, 1, 3], n) if situation.sample_weights else None
    params = {"cv": LeaveOneOut()} if situation.leave_one_out else {}
    params |= {"class_weight": situation.class_weight} if situation.class_weight else {}
    fit_params = {"groups": groups, "sample_weight": weights}
    return Study(X, y_train, sound, X_new, y[n:], fit_params, params)


RESPONSES = {
    "normal": lambda signal, noise, rng: 10 + signal + 0.3 * noise,
    # The noise on the scale of the link makes the counts overdispersed.
    "counts": lambda signal, noise, rng: rng.poisson(np.exp(3 + 0.5 * signal + 0.1 * noise)) * 1.0,
    "amounts": lambda signal, noise, rng: np.exp(2 + 0.6 * signal + 0.2 * noise),
}


def _simulated(rng, n):
    """Give curves of twelve cosines and a little noise, with a variance of about 1."""
    orders = np.arange(12)[:, None]
    shapes = np.cos(np.pi * orders * np.linspace(0, 1, N_POINTS)) / (1 + orders) / 1.15
    return rng.normal(size=(n, 12)) @ shapes + 0.03 * rng.normal(size=(n, N_POINTS))


@functools.cache
def _real_curves(shared, name):
    curves = np.unique(np.load(shared / f"{name}.npz")["X"].astype(float), axis=0)
    curves = curves[:, np.linspace(0, curves.shape[1] - 1, N_POINTS).round().astype(int)]
    return (curves - curves.mean(axis=0)) / curves.std(axis=0).mean()


def _smooth_function(rng):
    u = np.linspace(0, 1, N_POINTS)
    return np.sin(2 * np.pi * (rng.uniform(0.75, 1.5) * u + rng.uniform()))


def _signal(curves, rng):
    signal = curves @ _smooth_function(rng)
    return (signal - signal.mean()) / signal.std()


def _noise(kind, signal, rng):
    if kind == "skewed":
        return (rng.gamma(2, size=len(signal)) - 2) / np.sqrt(2)
    spread = np.exp(0.4 * np.clip(signal, -2, 2)) / 1.15 if kind == "uneven" else 1
    return spread * rng.normal(size=len(signal))


def _labels(curves, situation, rng, related):
    """Deal out the classes in their shares. If `related`, each class shifts its `curves`."""
    edges, n = np.cumsum(situation.shares), situation.n
    labels = np.concatenate(
        [
            rng.permutation(np.searchsorted(edges, (np.arange(size) + 0.5) / size))
            for size in (n, len(curves) - n)
        ]
    )
    # Each shift is a multiple of the covariance, so that real classes overlap as simulated ones do.
    values, vectors = np.linalg.eigh(np.cov(curves.T))
    centres = rng.normal(size=(len(edges), 5))
    centres *= 2.5 / np.linalg.norm(centres - np.roll(centres, 1, axis=0), axis=1).mean()
    curves += related * (centres * np.sqrt(values[-5:]) @ vectors[:, -5:].T)[labels]
    return labels


def _gaps(kind, n, rng):
    """Give a mask (n, N_POINTS) of the missing values."""
    if kind == "random":
        return rng.random((n, N_POINTS)) < rng.uniform(0, 0.5, (n, 1))
    if kind == "sparse":
        ranks = rng.random((n, N_POINTS)).argsort(axis=1)
        return ranks >= rng.integers(3, 13, (n, 1))
    if kind == "early stop":
        return np.arange(N_POINTS) >= rng.uniform(0.4, 1.3, (n, 1)) * N_POINTS
    return np.tile(rng.random((n, 1)) < 0.2, N_POINTS)


def _spoiled(X, y, share, response, rng):
    if not share:
        return X, y, np.ones(len(y), dtype=bool)
    if response in ("classes", "random labels"):
        wrong = rng.permutation(len(y)) < share * len(y)
        return X, np.where(wrong, (y + 1) % (y.max() + 1), y), ~wrong
    curves, y, kinds = faults.spoil(X["curve"], y, rng, share)
    if response != "normal":  # The faults must leave values that the model accepts.
        y = np.where(kinds == "", y, np.maximum(np.round(y), 1))
    return X.assign(curve=curves), y, kinds == ""
