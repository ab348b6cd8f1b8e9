"""The panels of real tasks: accuracy, what robustness costs and gives, and the stated errors."""

import numpy as np
import pandas as pd

from benchmarks import experts, faults, panels
from benchmarks.harness import geometric_mean, options, run_all, show
from skfda_robust import Bisquare, Functional, Hampel, MultiFunctionalModel, Scalar, presets

OURS = {"auto": presets.auto, "default": MultiFunctionalModel}
PARTS = "clean", "premium", "schemes", "regret", "stated", "missing", "noise", "peers"
# One easy win must not hide losses.
FLOOR = 0.5


def fit(method, X, y, groups, **params):
    model = OURS[method]().set_params(**params)
    if covariates := [Scalar(name) for name in X if X[name].ndim == 1]:
        model.set_params(terms=sum(covariates, model.terms or Functional()))
    return model.fit(X, y, groups=groups)


def run(task, k, args):
    """Give a row per method and case, for one split."""
    split, parts = panels.splits(task, args.shared)[k], set(args.only)
    split = panels.thinned(task, split) if args.thin else split
    (X, y, groups, X_test, y_test), seed = split, [args.seed, k, *task.encode()]
    kinds = faults.FURTHER if args.further else faults.USUAL

    def row(method, case, predicted, **figures):
        squares = np.sum((np.ravel(predicted) - y_test) ** 2)
        return dict(task=task, method=method, case=case, n=len(y_test), squares=squares, **figures)

    if "peers" in parts:
        for name, predicted in experts.peers(split, panels.tasks(args.shared).kind[task] == "wide"):
            yield row(name, "clean", predicted)
    for method in args.methods:
        for scheme in (Hampel(), Bisquare()) * ("schemes" in parts):
            model = fit(method, X, y, groups, component__weights=scheme)
            aside = model._state.set_aside.mean()
            yield row(method, repr(scheme), model.predict(X_test), aside=aside)
        if parts - {"regret", "peers"}:
            model = fit(method, X, y, groups)
            stated = stated_figures(model, split, seed) if "stated" in parts else {}
            yield row(method, "clean", model.predict(X_test), **stated)
        if parts & {"premium", "schemes"}:
            plain = fit(method, X, y, groups, component__robustness="none")
            yield row(method, "not robust", plain.predict(X_test))
        if "regret" in parts:
            *spoiled, names = faults.spoil(X, y, seed, faults=kinds)
            yield row(method, "spoiled", fit(method, *spoiled, groups).predict(X_test))
            sound = X.isel(sample=names == ""), y[names == ""]
            own = None if groups is None else groups[names == ""]
            oracle = fit(method, *sound, own, component__robustness="none")
            yield row(method, "unspoiled rows", oracle.predict(X_test))
        if "noise" in parts:
            rng = np.random.default_rng(seed)
            train, test = (
                own.assign(walk=(("sample", "step"), rng.normal(size=(n, 200)).cumsum(axis=1)))
                for own, n in ((X, len(y)), (X_test, len(y_test)))
            )
            yield row(method, "noise", fit(method, train, y, groups).predict(test))
        if "missing" in parts and len(names := panels.curve_names(X)) > 1:
            for name in names:
                table = model.predict_table(X_test.assign({name: X_test[name] * np.nan}))
                covered = np.mean((table.lower <= y_test) & (y_test <= table.upper))
                known = table.prediction.notna().to_numpy()
                yield row(
                    method, "missing", np.where(known, table.prediction, y_test), covered=covered
                )
                without = fit(method, X.drop_vars(name), y, groups)
                found = without.predict_table(X_test).prediction
                yield row(method, "trained without", np.where(known, found, y_test))


def stated_figures(model, split, seed):
    X_test, y_test = split[3:]
    table, figures = model.predict_table(X_test), model.validate()
    faulty = faults.spoil(X_test, y_test, seed, 1, faults.SPECTRAL)[0]
    return {
        "set aside": 1 - figures.kept.n / figures.n,
        "sound flagged": table.outlier.mean(),
        "faults flagged": model.diagnose(faulty).outlier.values.mean(),
        "coverage": np.mean((table.lower <= y_test) & (y_test <= table.upper)),
        "stated squares": len(y_test) * figures.kept.rmse**2,
    }


def summed_up(scores: pd.DataFrame, keys, floor=0.0) -> pd.DataFrame:
    """Give the figures of each column, for each group of tasks and for its held-back part."""
    rows = {}
    for column in scores:
        for key, own in scores[column].dropna().groupby(keys.group):
            held_back = own[keys.part[own.index] == "held back"]
            rows[*np.atleast_1d(column), key] = {
                "tasks": len(own),
                "geometric mean": geometric_mean(own.clip(floor)),
                "median": own.median(),
                "worst": own.max(),
                "above 1.25": (own > 1.25).sum(),
                "held back: mean": geometric_mean(held_back.clip(floor)),
                "its worst": held_back.max(),
                "worst task": own.idxmax(),
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def show_accuracy(runs, tasks):
    totals = runs.groupby(["case", "method", "task"])[["squares", "n"]].sum()
    rmse = np.sqrt(totals.squares / totals.n).unstack(["case", "method"])
    scores = rmse.reindex(columns=["clean", "spoiled"], level="case")
    scores = scores.div(tasks.searched_pls_rmse[rmse.index], axis=0)
    ratios = {
        name: rmse[over] / rmse[under]
        for name, over, under in (
            ("premium", "clean", "not robust"),
            ("premium, Hampel()", "Hampel()", "not robust"),
            ("premium, Bisquare()", "Bisquare()", "not robust"),
            ("regret", "spoiled", "unspoiled rows"),
            ("useless predictor", "noise", "clean"),
            ("missing curve", "missing", "trained without"),
        )
        if over in rmse and under in rmse
    }
    show(
        "By task",
        pd.concat([scores, *(pd.concat({k: v}, axis=1) for k, v in ratios.items())], axis=1),
        2,
    )
    title = f"Test RMSE over searched PLS's on clean data, at least {FLOOR} in the means"
    group = tasks.kind.mask(tasks.folder == "third_panel", "third panel")
    show(title, summed_up(scores, tasks.assign(group=group), FLOOR))
    if ratios:
        show("Ratios", summed_up(pd.concat(ratios, axis=1), tasks.assign(group="all panels")))
    if "aside" in runs:
        shares = runs.groupby(["method", "case", "task"]).aside.mean().dropna()
        show("The share of clean samples set aside", shares.groupby(["method", "case"]).mean())
    if "covered" in runs:
        show(
            "Coverage of 90% intervals with a curve missing", runs.groupby("method").covered.mean()
        )


def show_stated(runs, tasks):
    runs = runs.dropna(subset="coverage")
    means = runs.groupby(["task", "method"]).mean(numeric_only=True).unstack()
    random = runs.groupby("task").size() > runs.method.nunique()
    spectral = tasks.kind.isin(["wide", "spectra"])[random.index]
    group = np.where(random, "random", "published") + pd.Series(
        np.where(spectral, " splits of spectra", " splits, other curves"), random.index
    )
    ratios = np.sqrt(means.squares / means["stated squares"])
    show("Test RMSE over the summary's RMSECV", summed_up(ratios, tasks.assign(group=group)))
    shares = means[["set aside", "sound flagged", "faults flagged", "coverage"]]
    show("Means over tasks", shares.groupby(group).mean().T.assign(all=shares.mean()))


def main():
    parser = options(__doc__, *PARTS)
    parser.add_argument("--methods", nargs="*", choices=OURS, default=list(OURS))
    parser.add_argument("--part", choices=["tuning", "held back"], help="one part of the panels")
    parser.add_argument("--tasks", default="", help="a pattern for their names or kinds")
    parser.add_argument("--further", action="store_true", help="spoil by the further faults")
    parser.add_argument("--thin", action="store_true", help="about 250 samples and 250 points")
    parser.add_argument("--splits", type=int, help="use only the first few splits of each task")
    parser.add_argument("--output", help="a CSV file for the result of every split")
    args = parser.parse_args()
    tasks = panels.tasks(args.shared)
    pattern = "plums|potato" if args.quick else args.tasks
    wanted = (tasks.index + " " + tasks.kind).str.contains(pattern)
    wanted &= (tasks.part == args.part) | (args.part is None)
    cases = [
        (task, k, args)
        for task in tasks.index[wanted]
        for k, _ in enumerate(panels.splits(task, args.shared)[: args.splits])
    ]
    runs = run_all(run, cases, args.jobs, "panels")
    if args.output:
        runs.to_csv(args.output, index=False)
    show_accuracy(runs, tasks)
    if "stated" in args.only:
        show_stated(runs, tasks)


if __name__ == "__main__":
    main()
