"""The additive terms: on curves that are not aligned, and against known functions."""

import time

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import BSpline
from scipy.optimize import minimize

from benchmarks.classes import mislabelled
from benchmarks.harness import options, run_all, show
from skfda_robust import Additive, Functional, MultiFunctionalModel, Smooth, presets

# The features were designed on these problems. The others are held back.
TUNING = [
    "Adiac",
    "BeetleFly",
    "CricketX",
    "FaceFour",
    "Herring",
    "MoteStrain",
    "PowerCons",
    "ToeSegmentation1",
]
T = np.linspace(0, 1, 60)
SURFACES = {
    "hill": lambda x, t: 4 * np.exp(-((x / 1.5) ** 2) - ((t - 0.5) / 0.3) ** 2),
    "twist": lambda x, t: 2 * np.sin(x + 2 * np.pi * t),
    "linear": lambda x, t: x * np.cos(2 * np.pi * t),
}
EFFECTS = {
    "wave": lambda z: np.sin(6 * z),
    "bowl": lambda z: 6 * (z - 0.4) ** 2,
    "line": lambda z: 2 * z,
}


def ours(X, labels):
    return presets.auto_classifier().fit(X, labels)


def minirocket(X, labels):
    from aeon.classification.convolution_based import MiniRocketClassifier

    return MiniRocketClassifier(random_state=0).fit(X, labels)


def archive(path, method, seed):
    file = np.load(path)
    X, true, test = file["X"].astype(float), file["labels"], file["test"]
    wrong = mislabelled(true[~test], np.random.default_rng([seed, *path.stem.encode()]))
    method(X[~test][:40], true[~test][:40]) if method is minirocket else None  # It compiles.
    for case, labels in ("clean", true[~test]), ("wrong labels", wrong):
        start = time.process_time()
        error = np.mean(method(X[~test], labels).predict(X[test]) != true[test])
        key = {"part": "tuning" if path.stem in TUNING else "held back", "set": path.stem}
        yield key | {
            "method": method.__name__,
            "case": case,
            "error": error,
            "seconds": time.process_time() - start,
        }


def splines(values, low, high, size):
    knots = low + (high - low) * np.arange(-3, size + 1) / (size - 3)
    return BSpline(knots, np.eye(size), 3)(np.clip(values, low, high))


def roughness(size):
    differences = np.diff(np.eye(size), 2, axis=0)
    return differences.T @ differences


def by_reml(columns, y, penalties):
    """Give the coefficients under the penalties that maximise the restricted likelihood."""
    gram, cross, faint = columns.T @ columns, columns.T @ y, 1e-6 * np.eye(columns.shape[1])

    def solve(logs):
        penalty = np.tensordot(np.exp(logs), penalties, 1) + faint
        return np.linalg.solve(gram + penalty, cross), penalty

    def deviance(logs):
        coefficients, penalty = solve(logs)
        determinants = np.linalg.slogdet(gram + penalty)[1] - np.linalg.slogdet(penalty)[1]
        return (len(y) - 4) * np.log(y @ y - cross @ coefficients) + determinants

    start, bounds = np.full(len(penalties), -2.0), [(-14, 12)] * len(penalties)
    return solve(minimize(deviance, start, method="Powell", bounds=bounds, tol=1e-3).x)[0]


def tensor_product(X, y, X_new):
    """Predict as mgcv's te() would, with 10 × 10 cubic P-splines."""
    old, new = (
        np.einsum("npj,pm->njm", splines(own, X.min(), X.max(), 10), splines(T, 0, 1, 10)).reshape(
            len(own), -1
        )
        / len(T)
        for own in (X, X_new)
    )
    penalties = [np.kron(roughness(10), np.eye(10)), np.kron(np.eye(10), roughness(10))]
    return y.mean() + new @ by_reml(old, y - y.mean(), penalties)


def curves(n, rng):
    waves = np.arange(12)
    return rng.normal(size=(n, 12)) / (1 + waves / 2) @ np.cos(np.pi * np.outer(waves, T))


def spoiled(y, rng):
    return y + (rng.permutation(len(y)) < len(y) // 10) * rng.uniform(3, 6, len(y)) * y.std()


def known_surface(name, seed):
    """F is known only up to what no curve can show, so it is judged by ∫ F on new curves."""
    rng = np.random.default_rng(seed)
    X = curves(1200, rng)
    truth = np.trapezoid(SURFACES[name](X, T), T)
    y = truth[:200] + 0.3 * truth.std() * rng.normal(size=200)
    found = {"P-splines": tensor_product(X[:200], y, X[200:])}
    for method, own in ("ours", y), ("ours, 10% bad", spoiled(y, rng)):
        found[method] = MultiFunctionalModel(Additive()).fit(X[:200], own).predict(X[200:])
    yield {"truth": name} | {k: np.mean((v - truth[200:]) ** 2) for k, v in found.items()}


def known_effect(name, seed):
    rng = np.random.default_rng(seed)
    X, z = curves(200, rng), rng.uniform(size=200)
    y = np.trapezoid(X * np.sin(2 * np.pi * T), T) + EFFECTS[name](z) + 0.3 * rng.normal(size=200)
    columns = np.c_[splines(z, 0, 1, 10), X @ splines(T, 0, 1, 10) / len(T)]
    penalties = [np.kron(np.diag(own), roughness(10)) for own in np.eye(2)]
    found = {"P-splines": columns[:, :10] @ by_reml(columns, y - y.mean(), penalties)[:10]}
    data = xr.Dataset({"x": (("sample", "t"), X), "z": ("sample", z)}, {"t": T})
    for method, own in ("ours", y), ("ours, 10% bad", spoiled(y, rng)):
        found[method] = (
            MultiFunctionalModel(Functional() + Smooth("z")).fit(data, own).coef_["z"](z)
        )
    yield {"truth": name} | {k: np.var(v - EFFECTS[name](z)) for k, v in found.items()}


def main():
    args = options(__doc__, "archive", "minirocket", "known").parse_args()
    paths = sorted((args.shared / "ucr").glob("Beef.npz" if args.quick else "*.npz"))
    methods = [ours] * ("archive" in args.only) + [minirocket] * ("minirocket" in args.only)
    if methods:
        cases = [(path, method, args.seed) for path in paths for method in methods]
        found = run_all(archive, cases, args.jobs, "archive")
        table = found.pivot_table(["error", "seconds"], ["part", "set"], ["method", "case"])
        show("Test error rates, and the time to fit and predict", table)
        show("Means", pd.concat([table.groupby("part").mean(), table.mean().to_frame("all").T]))
    for run, truths in ((known_surface, SURFACES), (known_effect, EFFECTS)) * (
        "known" in args.only
    ):
        seeds = range(args.seed, args.seed + (1 if args.quick else 10))
        found = run_all(run, [(name, s) for name in truths for s in seeds], args.jobs, "known")
        show(f"RMSE of a {run.__name__.replace('_', ' ')}", found.groupby("truth").mean() ** 0.5, 4)


if __name__ == "__main__":
    main()
