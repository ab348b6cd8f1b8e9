"""The wide panel: accuracy beside the peers, the figures that a model states, and known β."""

import numpy as np
import pandas as pd

from benchmarks import experts, wide_panel
from benchmarks.harness import options, run_all, show
from skfda_robust import MultiFunctionalModel, metrics, presets

OURS = {"default": MultiFunctionalModel, "auto": presets.auto}
PEERS = "kernel ridge", "local PLS", "AOM-Ridge"
KNOWN_BETA = "tecator", "corn", "gasoline", "diesel", "manure", "soil_wet_dry"


def run(task, k, methods, parts, seed, shared):
    """Give a row per method and case, for one split."""
    split = list(wide_panel.splits(task, shared))[k]
    (X, y, groups, X_test, y_test), rng = split, np.random.default_rng([seed, k, *task.encode()])

    def row(method, case, predicted):
        squares = np.sum((np.ravel(predicted) - y_test) ** 2)
        return dict(task=task, method=method, case=case, n=len(y_test), squares=squares)

    if {"clean", "spoiled", "noise"} & set(parts):
        pls, new = experts.SearchedPLS(X.values, y, groups), X_test.values
        yield row("searched PLS", "clean", pls.predict(new))
        peers = (
            pls.kernel_ridge,
            pls.local_pls,
            lambda new: experts.aom_ridge(X.values, y, groups).predict(new),
        )
        for name, predict in zip(PEERS, peers, strict=True):
            if name in methods and "clean" in parts:
                yield row(name, "clean", predict(new))
    spoiled = wide_panel.spoil(X, y, rng)[:2]
    walks = [
        {"a": own, "b": rng.normal(size=(len(own), 200)).cumsum(axis=1)} for own in (X, X_test)
    ]
    for name in OURS.keys() & methods:
        model = OURS[name]().fit(X, y, groups=groups)
        stated = (
            stated_figures(model, OURS[name], split, np.random.default_rng([seed, k]))
            if "stated" in parts
            else {}
        )
        yield row(name, "clean", model.predict(X_test)) | stated
        if "spoiled" in parts:
            yield row(name, "spoiled", OURS[name]().fit(*spoiled, groups=groups).predict(X_test))
        if "noise" in parts:
            yield row(name, "noise", OURS[name]().fit(walks[0], y, groups=groups).predict(walks[1]))


def stated_figures(model, make, split, rng):
    X, y, groups, X_test, y_test = split
    table, figures, held = model.predict_table(X_test), model.validate(), model.held_out_
    faulty = wide_panel.spoil(X_test, y_test, rng, 1, wide_panel.SPECTRAL)[0]
    kept = abs(held.residual[held.case_weight >= 0.5])
    half = np.quantile(kept, min(0.9 * (1 + 1 / len(kept)), 1), method="higher")
    typo, wrong = rng.integers(len(y)), y.copy()
    wrong[typo] += rng.choice([-5, 5]) * figures.kept.rmse
    return {
        "sound flagged": table.outlier.mean(),
        "faults flagged": model.diagnose(faulty).outlier.values.mean(),
        "stated squares": len(y_test) * figures.rmse**2,
        "stated squares, kept": len(y_test) * figures.kept.rmse**2,
        "coverage": np.mean((table.lower <= y_test) & (y_test <= table.upper)),
        "interval score": interval_score(table.lower, table.upper, y_test),
        "constant score": interval_score(table.prediction - half, table.prediction + half, y_test),
        "typo flagged": float(make().fit(X, wrong, groups=groups).diagnose(X, wrong).outlier[typo]),
    }


def interval_score(lower, upper, y, level=0.9):
    """Give Gneiting and Raftery's score: the width, plus a charge for each miss."""
    return np.mean(upper - lower + 2 / (1 - level) * abs(y - np.clip(y, lower, upper)))


def geometric_mean(values):
    return np.exp(np.log(values).mean())


def by_part(scores: pd.DataFrame) -> pd.DataFrame:
    parts = {"all": scores, **dict(iter(scores.groupby(wide_panel.part_of)))}
    summaries = {"geometric mean": geometric_mean, "worst": pd.DataFrame.max}
    return pd.DataFrame(
        {(k, name): f(part) for k, part in parts.items() for name, f in summaries.items()}
    )


def show_accuracy(runs, shared):
    totals = runs.groupby(["case", "method", "task"], sort=False)[["squares", "n"]].sum()
    rmse = np.sqrt(totals.squares / totals.n).unstack(["case", "method"])
    reference = rmse.pop(("clean", "searched PLS"))
    recorded = wide_panel.published(shared).searched_pls_rmse[reference.index]
    print(f"\nSearched PLS over the panel's record: {geometric_mean(reference / recorded):.3f}")
    scores = rmse.drop(columns="noise", errors="ignore").div(reference, axis=0).sort_index(axis=1)
    show("Test RMSE over searched PLS's on clean data", scores, 2)
    show("The same, summed up", by_part(scores), 3)
    show(
        "The same, over the panel's record of searched PLS",
        by_part(scores.mul(reference / recorded, axis=0)),
        3,
    )
    if "noise" in rmse:
        show(
            "The cost of an added predictor of random walks",
            by_part((rmse["noise"] / rmse["clean"]).dropna(axis=1)),
        )


def show_stated(runs):
    runs = runs.dropna(subset="coverage")
    tasks = runs.groupby(["method", "task"]).agg(
        dict.fromkeys(runs.columns[4:], "mean") | {"n": "size"}
    )
    ratios = {
        "true over stated RMSE": np.sqrt(tasks.squares / tasks["stated squares"]),
        "the same, kept samples": np.sqrt(tasks.squares / tasks["stated squares, kept"]),
        "score over a constant width's": tasks["interval score"] / tasks["constant score"],
    }
    keys = [np.where(tasks.n > 1, "random splits", "published splits"), "method"]
    means = (
        tasks[["sound flagged", "faults flagged", "coverage", "typo flagged"]].groupby(keys).mean()
    )
    show("Means over tasks", means.join(pd.DataFrame(ratios).groupby(keys).agg(geometric_mean)).T)


def known_beta_run(name, seed, shared):
    rng, file = np.random.default_rng([seed, *name.encode()]), wide_panel.load(name, shared)
    step = max(1, file["X"].shape[1] // 350)
    values = rng.permutation(np.unique(file["X"], axis=0))[:200, ::step]
    X, t = wide_panel.curves(values, file["grid"][::step]), file["grid"][::step]
    u, places = (t - t.min()) / np.ptp(t), (0, 0)
    while abs(places[0] - places[1]) < 0.25:
        places = rng.uniform(0.1, 0.9, 2)
    up, down = (np.maximum(1 - ((u - place) / 0.05) ** 2, 0) ** 2 for place in places)
    signal = np.trapezoid(values * (up - down), t)
    model = MultiFunctionalModel().fit(X, signal + 0.02 * signal.std() * rng.normal(size=len(X)))
    yield dict(set=name, risee=metrics.risee(up - down, model.coef_["spectra"], t))


def main():
    parser = options(__doc__, "clean", "spoiled", "noise", "stated", "beta")
    parser.add_argument("--methods", nargs="+", choices=[*OURS, *PEERS], default=[*OURS, *PEERS])
    parser.add_argument("--part", choices=["tuning", "set aside"], help="one part of the panel")
    parser.add_argument("--splits", type=int, default=5, help="at most so many of each task")
    parser.add_argument("--output", help="a CSV file for the result of every split")
    args = parser.parse_args()
    if set(args.only) - {"beta"}:
        cases = [c for c in wide_panel.cases(args.shared, args.part) if c[1] < args.splits]
        cases = (
            [case for case in cases if case[0] in ("peach/brix", "beer/extract")]
            if args.quick
            else cases
        )
        cases = [(*case, args.methods, args.only, args.seed, args.shared) for case in cases]
        runs = run_all(run, cases, args.jobs, "wide panel")
        if args.output:
            runs.to_csv(args.output, index=False)
        if (runs.method == "searched PLS").any():
            show_accuracy(runs, args.shared)
        if "stated" in args.only:
            show_stated(runs)
    if "beta" in args.only:
        seeds = range(args.seed, args.seed + (1 if args.quick else 8))
        cases = [
            (name, seed, args.shared)
            for name in KNOWN_BETA[: 1 if args.quick else None]
            for seed in seeds
        ]
        medians = (
            run_all(known_beta_run, cases, args.jobs, "known β")
            .groupby("set", sort=False)
            .risee.median()
        )
        medians["geometric mean"] = geometric_mean(medians)
        show(f"Known β: the default's median RISEE over {len(seeds)} draws", medians)


if __name__ == "__main__":
    main()
