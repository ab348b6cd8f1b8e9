"""Time and memory, as ratios to the peers within one run, at equal thread counts."""

import contextlib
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

from benchmarks import experts, panel, peers, wide_panel
from benchmarks.harness import MODELS, options, run_all, show
from benchmarks.wide import OURS
from skfda_robust import BSpline, MultiFunctionalModel, datasets, presets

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
    data = datasets.make_regression(n_test=100_000, random_state=0)
    model, raw = MultiFunctionalModel().fit(data.X, data.y), panel.raw(data.X_test)
    yield "predict 100,000 / X @ b", lambda: model.predict(data.X_test), lambda: raw @ raw[0]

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
    steps = {
        "samples": [(n, 200) for n in (2_000, 20_000, 200_000)],
        "points": [(200, points) for points in (200, 2_000, 20_000)],
    }
    for what, sizes in steps.items():
        rows = []
        for n, points in sizes[: 2 if quick else 3]:
            data = datasets.make_regression(
                n, n_test=0, n_points=points, contamination=0.1, random_state=0
            )
            for name, make in MODELS.items():
                tracemalloc.start()
                make().fit(data.X, data.y)
                peak = tracemalloc.get_traced_memory()[1] / 1e6
                tracemalloc.stop()
                took = seconds(lambda: make().fit(data.X, data.y), 3)  # noqa: B023
                rows.append({"model": name, "n": n, "points": points, "s": took, "MB": peak})
        table = pd.DataFrame(rows).set_index(["model", "n", "points"]).sort_index()
        growth = table / table.groupby("model").shift()
        show(f"Tenfold steps in {what}", table.join(growth, rsuffix=" growth"), 2)


def wide_run(task, shared):
    X, y, groups, _, _ = next(iter(wide_panel.splits(task, shared)))
    jobs = {name: lambda make=make: make().fit(X, y, groups=groups) for name, make in OURS.items()}
    jobs["AOM-Ridge"] = lambda: experts.aom_ridge(X.values, y, groups)
    jobs["GridSearchCV"] = lambda: experts.grid_searched_pls(X.values, y, groups)
    with threadpool_limits(1):
        jobs["default"]()  # The first call imports.
        yield {"task": task} | {name: seconds(job, 1) for name, job in jobs.items()}


def wide(args):
    tasks = list(dict.fromkeys(task for task, _ in wide_panel.cases(args.shared, None)))
    cases = [
        (task, args.shared) for task in (["peach/brix"] if args.quick else tasks[:: args.every])
    ]
    times = run_all(wide_run, cases, args.jobs, "wide panel").set_index("task")
    show("Seconds for one fit, on the first split", times, 2)
    totals = times.sum()
    ratios = {peer: totals[list(OURS)] / totals[peer] for peer in ("AOM-Ridge", "GridSearchCV")}
    show("Total time over the peers'", pd.DataFrame(ratios))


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
        if n <= 20_000:
            # The recipe is searched on 2,000 samples; the neighbours come from all.
            X, y = data.spectra.values, data.y.values
            pls = experts.SearchedPLS(X[:2000], y[:2000])
            pls.Z, pls.y, pls.folds = experts.prepare(X, **pls.recipe), y, experts.folds(n)
            predictions["local PLS"] = pls.local_pls(test.spectra.values)
        row |= {k: np.sqrt(np.mean((p - test.truth.values) ** 2)) for k, p in predictions.items()}
        rows.append({"n": n} | row)
    show("auto() on make_spectra; errors against the truth", pd.DataFrame(rows).set_index("n"), 4)


def from_disk(n):
    import dask
    import dask.array as da

    def part(seed):
        data = datasets.make_regression(10_000, n_test=0, random_state=seed)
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
    parser = options(__doc__, "peers", "jobs", "scaling", "disk", "wide", "large")
    parser.add_argument("--threads", type=int, default=1, help="BLAS threads, for all alike")
    parser.add_argument("--every", type=int, default=1, help="time one wide task in so many")
    args = parser.parse_args()
    print(f"{platform.platform()}, Python {platform.python_version()}, {args.threads} thread(s)")
    if "disk" in args.only:  # First, since a child process inherits its parent's peak memory.
        from_disk(20_000 if args.quick else 1_000_000)
    with threadpool_limits(args.threads), warnings.catch_warnings(action="ignore"):
        if "peers" in args.only:
            data = datasets.make_regression(contamination=0.1, random_state=args.seed)
            compare("Simulation", against_peers(data.X, data.y))
            if not args.quick:
                compare("Sugar", against_peers(*panel.load("sugar", args.shared)))
        if "jobs" in args.only:
            compare("Other jobs", other_jobs())
        if "scaling" in args.only:
            scaling(args.quick)
        if "large" in args.only:
            large(args.quick)
    if "wide" in args.only:
        wide(args)


if __name__ == "__main__":
    main()
