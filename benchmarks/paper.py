"""Rerun the study of Beyaztas and Shang, with their five methods."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib import ticker

from benchmarks import panel
from benchmarks.harness import options, run_all, show
from skfda_robust import datasets, metrics, presets

METHODS = {
    "SIMPLS": presets.simpls,
    "RSIMPLS": presets.rsimpls,
    "FPC": presets.fpc,
    "FPLS": presets.fpls,
    "RFPLS": presets.rfpls,
}
SHARES = {f"{share:.0%}": share for share in (0, 0.01, 0.05, 0.1)}
# The paper's Table 1: the median RISEE of β1, β2 and β3 at each contamination.
PUBLISHED = {
    "FPC": [
        (0.132, 0.133, 0.122),
        (0.266, 0.290, 0.245),
        (0.342, 0.348, 0.356),
        (0.891, 0.799, 0.685),
    ],
    "FPLS": [
        (0.166, 0.171, 0.166),
        (0.801, 0.563, 0.550),
        (1.129, 1.189, 1.360),
        (1.089, 0.912, 1.075),
    ],
    "RFPLS": [
        (0.201, 0.213, 0.145),
        (0.259, 0.265, 0.152),
        (0.279, 0.302, 0.219),
        (0.515, 0.456, 0.373),
    ],
}
BETAS = ["β1", "β2", "β3"]


def measures(model, X_test, y_test):
    predicted = model.predict(X_test)
    return {
        "trimmed MSPE": metrics.trimmed_mspe(y_test, predicted),
        "untrimmed MSPE": metrics.trimmed_mspe(y_test, predicted, trim=0),
        "trimmed R²": metrics.trimmed_r2(y_test, predicted),
    }


def simulated_run(case, seed):
    data = datasets.make_regression(contamination=SHARES[case], random_state=seed)
    for method in METHODS:
        model = METHODS[method]().fit(data.X, data.y)
        errors = [metrics.risee(data.coef[name], model.coef_[name]) for name in data.coef]
        row = dict(zip(BETAS, errors, strict=True)) | measures(model, data.X_test, data.y_test)
        yield {"case": case, "method": method, **row}
    oracle = presets.fpls().fit(data.X, data.y, sample_weight=~data.outliers)
    yield {"case": case, "method": "oracle", **measures(oracle, data.X_test, data.y_test)}


def real_run(case, seed, shared):
    X, y, X_test, y_test = panel.split(*panel.load(case, shared), 100, seed)
    for method in METHODS:
        model = METHODS[method]().fit(X, y)
        yield {"case": case, "method": method, **measures(model, X_test, y_test)}


def table_1(runs):
    ours = runs[runs.method.isin(list(PUBLISHED))]
    ours = ours.groupby(["method", "case"], sort=False)[BETAS].median()
    published = pd.concat(
        {m: pd.DataFrame(rows, list(SHARES), BETAS) for m, rows in PUBLISHED.items()}
    )
    tables = {"ours": ours, "published": published}
    tables = {name: table.assign(mean=table.mean(axis=1)) for name, table in tables.items()}
    return pd.concat(tables, axis=1).loc[list(PUBLISHED)]


def box_plots(runs, columns, path):
    runs = runs[runs.method != "oracle"]
    cases = runs.case.unique()
    size = (max(3 * len(cases), 8), 2.9 * len(columns))
    figure, grid = plt.subplots(len(columns), len(cases), figsize=size, layout="constrained")
    for row, column in zip(grid, columns, strict=True):
        row[0].set_ylabel(column)
        for ax, case in zip(row, cases, strict=True):
            values = [runs[(runs.case == case) & (runs.method == m)][column] for m in METHODS]
            ax.boxplot(values, flierprops={"markersize": 2}, medianprops={"color": "#D55E00"})
            ax.set_xticks(range(1, len(METHODS) + 1), METHODS, rotation=40, ha="right")
            ax.set_title(f"{case} contaminated" if case in SHARES else case)
            if "MSPE" in column:
                ax.set_yscale("log")
                ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
                ax.yaxis.set_major_formatter("{x:g}")
                ax.yaxis.set_minor_formatter("")
    figure.savefig(path, dpi=90)


def screening(shared):
    """Count outliers as the paper does: by the IQR of y, and by a functional box plot."""
    from skfda import FDataGrid
    from skfda.exploratory.visualization import Boxplot

    counts = {}
    for case in "glucose", "sugar":
        X, y = panel.load(case, shared)
        low, high = np.quantile(y, [0.25, 0.75])
        counts[case, "y"] = np.sum(abs(y - (low + high) / 2) > 2 * (high - low))
        for name, curves in X.items():
            counts[case, name] = Boxplot(
                FDataGrid(curves.values, X.wavelength.values)
            ).outliers.sum()
    return pd.Series(counts)


def main():
    parser = options(__doc__, "simulation", "real")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--output", type=Path, default=Path("output"), help="folder for the plots")
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    seeds = range(args.seed, args.seed + (3 if args.quick else args.runs))
    counts = f"{len(seeds)} runs"

    def report(runs, columns, name):
        medians = runs.groupby(["case", "method"], sort=False)[columns].median()
        show(f"Medians ({counts})", medians.unstack(0, sort=False))
        box_plots(runs, columns, args.output / f"paper_{name}.png")
        runs.to_csv(args.output / f"paper_{name}.csv", index=False)

    if "simulation" in args.only:
        cases = [(case, seed) for case in SHARES for seed in seeds]
        runs = run_all(simulated_run, cases, args.jobs, "simulation")
        show(f"Table 1: median RISEE ({counts})", table_1(runs))
        report(runs, ["trimmed MSPE", "trimmed R²"], "simulation")
    if "real" in args.only:
        cases = [(case, seed, args.shared) for case in ("glucose", "sugar") for seed in seeds]
        runs = run_all(real_run, cases, args.jobs, "real data")
        report(runs, ["trimmed MSPE", "untrimmed MSPE", "trimmed R²"], "real")
        show("Outliers by the paper's screening", screening(args.shared))


if __name__ == "__main__":
    main()
