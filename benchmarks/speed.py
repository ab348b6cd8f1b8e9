"""Time and memory, as ratios to the peers within one run, at equal thread counts."""

import contextlib
import functools
import io
import os
import platform
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import GridSearchCV
from threadpoolctl import threadpool_limits

from benchmarks import experts, panel, panels, peers
from benchmarks.harness import MODELS, geometric_mean, options, show
from benchmarks.real import OURS
from skfda_robust import (
    Additive,
    BSpline,
    Functional,
    Logistic,
    MultiFunctionalClassifier,
    MultiFunctionalModel,
    Nonlinear,
    Poisson,
    Quantile,
    datasets,
    presets,
)

NEW = {
    "Poisson": lambda: MultiFunctionalModel(model=Poisson()),
    "Quantile": lambda: MultiFunctionalModel(model=Quantile(0.9)),
    "Logistic": lambda: MultiFunctionalClassifier(model=Logistic()),
    "Additive": lambda: MultiFunctionalModel(Additive()),
}
# These turn a standardised response into one that suits the model.
RESPONSES = {Poisson: lambda y: np.round(np.exp(2 + y / 2)), Logistic: lambda y: y > np.median(y)}
FIRST_FIT = """
import skfda_robust as r
data = r.datasets.make_regression(random_state=0)
r.{}().fit(data.X, data.y)
"""
FROM_DISK = """
import resource, sys, time, xarray as xr, skfda_robust as r
data, start = xr.open_dataset(sys.argv[1], chunks={"sample": 10_000}), time.perf_counter()
y = data.y.to_numpy()
error = r.metrics.trimmed_mspe(y, r.presets.rfpls().fit(data, y).predict(data), trim=0)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
peak *= 1 if sys.platform == "darwin" else 1024
print(f"{time.perf_counter() - start:.0f} s, peak {peak / 1e9:.2f} GB, MSE {error:.3f}")
"""


def seconds(job, repeats=5, patience=10.0):
    """Give the best time of a few runs; fewer if they are slow."""
    times = []
    while len(times) < repeats and sum(times) < patience:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(*jobs):
    """Give the best time of each job. They take turns, so that a slow spell falls on all."""
    return np.min([[seconds(job, 1) for job in jobs] for _ in range(3)], axis=0)


def noisy(n, **settings):
    """Give the paper's simulation with measurement noise: without, its curves have rank 15."""
    data = datasets.make_regression(n, **settings)
    rng = np.random.default_rng(settings.get("random_state"))
    for X in data.X, data.X_test:
        for name in X:
            X[name] += 0.1 * rng.normal(size=X[name].shape)
    return data


def grid_search(estimator, X, y, most):
    GridSearchCV(estimator, {"n_components": range(1, most + 1)}, cv=peers.FOLDS).fit(X, y)


def ikpls_search(X, y):
    from ikpls.fast_cross_validation.numpy import PLS

    folds = np.empty(len(y), dtype=int)
    for i, (_, test) in enumerate(peers.FOLDS.split(X)):
        folds[test] = i

    def errors(true, predicted):
        return ((true - predicted) ** 2).mean(axis=(1, 2))

    model = PLS(algorithm=1, scale_X=False, scale_Y=False)
    with contextlib.redirect_stdout(io.StringIO()):
        model.cross_validate(X, y[:, None], 10, folds, errors, n_jobs=1, verbose=0)


def against_peers(X, y):
    from skfda import FDataGrid
    from skfda.ml.regression import FPLSRegression

    raw, one = panel.raw(X), X[next(iter(X))]
    splines = BSpline(20).evaluate(np.linspace(0, 1, one.shape[1]))
    orthonormal = np.linalg.qr(splines)[0]
    design = np.hstack([X[name].to_numpy() @ orthonormal for name in X])
    curves, pls = FDataGrid(one.to_numpy()), PLSRegression(scale=False)

    def rfpls():
        presets.rfpls().fit(X, y)

    yield "rfpls / GridSearchCV(PLSRegression)", rfpls, lambda: grid_search(pls, raw, y, 10)
    yield "rfpls / sprm", rfpls, lambda: peers.sprm_on_arrays(design, y, design[:1])
    yield "fpls / ikpls", lambda: presets.fpls().fit(X, y), lambda: ikpls_search(raw, y)
    yield (
        "fpls / FPLSRegression, one predictor",
        lambda: presets.fpls().fit(one, y),
        lambda: grid_search(FPLSRegression(), curves, y, 10),
    )
    yield (
        "default / GridSearchCV(PLSRegression), 1-20",
        lambda: MultiFunctionalModel().fit(X, y),
        lambda: grid_search(pls, raw, y, 20),
    )
    for name, make in MODELS.items():
        model = make().fit(X, y)
        yield (
            f"500 resamples / one fit, {name}",
            lambda model=model: model.bootstrap(X, y).bands(),
            lambda model=model: model.fit(X, y),
        )


def other_jobs():
    data = noisy(200, n_test=100_000, random_state=0)
    model, raw = MultiFunctionalModel().fit(data.X, data.y), panel.raw(data.X_test)
    yield "predict 100,000 / X @ b", lambda: model.predict(data.X_test), lambda: raw @ raw[0]

    spectra = datasets.make_spectra(1000, random_state=0)
    fits = (functools.partial(presets.auto(n_jobs=k).fit, spectra, spectra.y) for k in (2, 1))
    yield "auto() on 1,000 spectra, 2 jobs / 1", *fits

    def python(code):
        # With bytecode cached, as pip leaves it for the peers.
        cached = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        return lambda: subprocess.run([sys.executable, "-c", code], check=True, env=cached)

    for name, call in ("default", "MultiFunctionalModel"), ("rfpls", "presets.rfpls"):
        imports = python("import xarray, sklearn.cross_decomposition")
        yield f"import and first fit, {name} / imports", python(FIRST_FIT.format(call)), imports


def compare(title, jobs):
    rows = {name: (seconds(ours), seconds(theirs)) for name, ours, theirs in jobs}
    table = pd.DataFrame(rows, ["ours (s)", "theirs (s)"]).T
    show(title, table.assign(ratio=table["ours (s)"] / table["theirs (s)"]), 4)


def scaling(quick):
    rows = {}
    for name, make in (OURS | NEW).items():
        steps = {
            "samples": [(n, 200, 3) for n in (200, 2_000, 20_000)],
            "points": [(200, points, 3) for points in (200, 2_000, 20_000)],
            "predictors": [(200, 200, count) for count in (3, 30)],
        }
        for what, sizes in steps.items():
            costs = np.array(
                [cost(make, *size) for size in sizes[: 2 if quick or name in NEW else 3]]
            )
            for size, now, growth in zip(
                sizes[1:], costs[1:], costs[1:] / costs[:-1], strict=False
            ):
                rows[name, what, str(size)] = *now, *growth
    columns = ["s", "MB", "growth of time", "of memory"]
    title = "Tenfold steps to (samples, points, predictors)"
    show(title, pd.DataFrame(rows, columns).T, 2)


@functools.cache
def cost(make, n, points, count):
    """Give the seconds and the megabytes of a fit."""
    settings = dict(n_test=0, n_points=points, contamination=0.1)
    each = [noisy(n, random_state=seed, **settings) for seed in range(count // 3)]
    X = xr.Dataset({f"{k}_{i}": own.X[k] for i, own in enumerate(each) for k in own.X})
    y = RESPONSES.get(type(make().model), np.asarray)(each[0].y / each[0].y.std())
    tracemalloc.start()
    make().fit(X, y)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return seconds(lambda: make().fit(X, y), 3, patience=2), peak


def against_the_search(quick):
    rows = {}
    for n in (70, 200, 485, 1000, 2000)[: 1 if quick else 5]:
        data = datasets.make_spectra(n, random_state=0)
        X, y = data.spectra, data.y.values
        fits = (functools.partial(make().fit, X, y) for make in OURS.values())
        search, *ours = in_turns(functools.partial(experts.numpy_search, X.values, y), *fits)
        rows[n] = {"search (s)": search} | dict(zip(OURS, ours / search, strict=True))
    table = pd.DataFrame(rows).T
    table.loc["geometric mean"] = table.apply(geometric_mean)
    show("Spectra of 700 points: the time over that of searched PLS in NumPy", table, 2)


def short_curves(shared):
    X, y, groups, *_ = panels.splits("age_pyramids/life_expectancy", shared)[0]
    joined = np.hstack([X[name] for name in panels.curve_names(X)])
    yield (
        "auto() on age_pyramids / searched PLS",
        lambda: presets.auto().fit(X, y, groups=groups),
        lambda: experts.numpy_search(joined, y),
    )


def additive_term(shared):
    """Time auto() on one task of each set of spectra in the wide panel, with and without it."""
    names = panels.tasks(shared).query("kind == 'wide'").index
    without = Functional(preprocess="auto", local=True) + Nonlinear()
    rows = {}
    for task in names[~names.str.replace("/.*", "", regex=True).duplicated()]:
        X, y, groups, *_ = panels.splits(task, shared)[0]
        models = presets.auto(), presets.auto().set_params(terms=without)
        ours, other = in_turns(*(functools.partial(m.fit, X, y, groups=groups) for m in models))
        has_share = any(name.startswith("additive(") for name in models[0].coef_)
        rows["has a share" if has_share else "loses", task] = ours / other
    ratios = pd.Series(rows).groupby(level=0).agg(["size", geometric_mean, "median", "max"])
    show("auto() over the same without Additive, where that term", ratios, 2)


def large(quick):
    test, rows = datasets.make_spectra(500, random_state=1), []
    for n in (2_000, 20_000, 200_000)[: 1 if quick else 3]:
        data = datasets.make_spectra(n, random_state=0)
        tracemalloc.start()
        start = time.perf_counter()
        model = presets.auto().fit(data, data.y)
        row = {"s": time.perf_counter() - start, "MB": tracemalloc.get_traced_memory()[1] / 1e6}
        tracemalloc.stop()
        with tempfile.TemporaryDirectory() as folder:
            model.save(path := Path(folder) / "model.nc")
            row |= {"file MB": path.stat().st_size / 1e6}
        predictions = {"RMSE": model.predict(test)}
        if n <= 2_000:
            X, y = data.spectra.values, data.y.values
            predictions["local PLS"] = experts.SearchedPLS(X, y).local_pls(test.spectra.values)
        row |= {k: np.sqrt(np.mean((p - test.truth.values) ** 2)) for k, p in predictions.items()}
        rows.append({"n": n} | row)
    show("auto() on make_spectra; errors against the truth", pd.DataFrame(rows).set_index("n"), 4)


def from_disk(n):
    import dask
    import dask.array as da

    def part(seed):
        data = noisy(10_000, n_test=0, random_state=seed)
        return np.column_stack([panel.raw(data.X), data.y])

    parts = [
        da.from_delayed(dask.delayed(part)(i), (10_000, 601), float) for i in range(n // 10_000)
    ]
    values = da.concatenate(parts)
    curves = {f"x{i}": (("sample", "t"), values[:, 200 * i : 200 * i + 200]) for i in range(3)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "curves.nc"
        dataset = xr.Dataset(
            curves | {"y": ("sample", values[:, -1])}, {"t": np.linspace(0, 1, 200)}
        )
        dataset.to_netcdf(path, engine="h5netcdf")
        print(f"\nrfpls fits and predicts {n:,} samples from {path.stat().st_size / 1e9:.1f} GB:")
        sys.stdout.flush()
        subprocess.run([sys.executable, "-c", FROM_DISK, path], check=True)


def main():
    parser = options(__doc__, "peers", "jobs", "scaling", "disk", "search", "large", "additive")
    parser.add_argument("--threads", type=int, default=1, help="BLAS threads, for all alike")
    args = parser.parse_args()
    print(f"{platform.platform()}, Python {platform.python_version()}, {args.threads} thread(s)")
    if "disk" in args.only:  # First, since a child process inherits its parent's peak memory.
        from_disk(20_000 if args.quick else 1_000_000)
    with threadpool_limits(args.threads), warnings.catch_warnings(action="ignore"):
        if "peers" in args.only:
            data = noisy(200, contamination=0.1, random_state=args.seed)
            compare("Simulation", against_peers(data.X, data.y))
            if not args.quick:
                compare("Sugar", against_peers(*panel.load("sugar", args.shared)))
        if "jobs" in args.only:
            compare("Other jobs", other_jobs())
        if "scaling" in args.only:
            scaling(args.quick)
        if "large" in args.only:
            large(args.quick)
        if "additive" in args.only and not args.quick:
            additive_term(args.shared)
        if "search" in args.only:
            against_the_search(args.quick)
            if not args.quick:
                compare("Many short curves", short_curves(args.shared))


if __name__ == "__main__":
    main()
