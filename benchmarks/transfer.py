"""Moving a calibration to another instrument, against a full recalibration there."""

import numpy as np
import pandas as pd

from benchmarks import experts, panels
from benchmarks.harness import geometric_mean, options, run_all, show
from benchmarks.real import OURS

# Each task, with its other instruments or states.
TASKS = {
    "corn/moisture": ("mp5", "mp6"),
    "corn/oil": ("mp5", "mp6"),
    "corn/protein": ("mp5", "mp6"),
    "tablets_idrc2002/assay": ("instrument2",),
    "soil_wet_dry/carbon": ("wet",),
}
BAD = {"tablets_idrc2002": [18, 121, 125, 126]}
SIZES = 3, 5, 10, 20


def draw(task, seed, shared):
    """Give the file, the response, the test rows, and the other rows in random order."""
    name, response = task.split("/")
    file = panels.load(name, shared)
    j = list(file["y_names"]).index(response)
    order = np.random.default_rng([seed, *name.encode()]).permutation(len(file["X"]))
    test, rest = np.split(order, [round(0.3 * len(order))])
    # As in the panel, known bad samples stay in the training set.
    bad = BAD.get(name, [])
    test, rest = test[~np.isin(test, bad)], rest[np.argsort(np.isin(rest, bad), kind="stable")]
    return file, file["Y"][:, j].astype(float), test, rest


def direct_standardisation(old, new, spectra):
    from chemotools.adaptation import PiecewiseDirectStandardization

    pds = PiecewiseDirectStandardization(n_components=min(2, len(old) - 1))
    return pds.fit(new, X_source=old).transform(spectra)


def run(task, seed, method, sizes, shared):
    file, y, test, rest = draw(task, seed, shared)
    old = panels.curves(file["X"], file["grid"])
    others = {name: panels.curves(file[f"X_{name}"], file["grid"]) for name in TASKS[task]}
    full = {
        k: experts.SearchedPLS(X.values[rest], y[rest]).predict(X.values[test])
        for k, X in others.items()
    }
    for size in sizes:
        few, train = np.split(rest, [size])
        model = OURS[method]().fit(old[train], y[train])

        def row(instrument, way, predicted, reference, **more):
            ours, theirs = (np.sum((p - y[test]) ** 2) for p in (predicted, reference))
            case = f"{task} {instrument}"
            return dict(case=case, size=size, way=way, squares=ours, reference=theirs, **more)  # noqa: B023

        for name, new in others.items():
            for way, predicted in simple_ways(model, old[few], new[few], y[few], new[test]):
                yield row(name, way, predicted, full[name])
            for way, moved, more in our_ways(model, old[few], new[few], y[few], seed):
                table = moved.predict_table(new[test])
                covered = np.mean((table.lower <= y[test]) & (y[test] <= table.upper))
                more |= {"coverage": covered, "flagged": table.outlier.mean()}
                yield row(name, way, table.prediction, full[name], **more)
        for way, given in ("lab values", {"y": y[few]}), ("pairs", {"paired": old[few]}):
            same = model.transfer(old[few], **given).predict(old[test])
            yield row("itself", f"to itself, {way}", same, model.predict(old[test]))


def simple_ways(model, old, new, y, test):
    raw = model.predict(test)
    yield "no correction", raw
    yield "slope and bias", np.polyval(np.polyfit(model.predict(new), y, 1), raw)
    standardised = direct_standardisation(old.values, new.values, test.values)
    yield "PDS", model.predict(test.copy(data=standardised))


def our_ways(model, old, new, y, seed):
    yield "lab values", model.transfer(new, y), {}
    yield "pairs", model.transfer(new, paired=old), {}
    yield "both", model.transfer(new, y, old), {}
    if len(y) == 10:
        rng, wrong, mixed = np.random.default_rng(seed), y.copy(), old.copy()
        wrong[0] += rng.choice([-1, 1]) * rng.uniform(3, 6) * model.held_out_.observed.std()
        mixed[0] = old[1 + abs(y[1:] - y[0]).argmax()].values
        for way, given in ("lab values", {"y": wrong}), ("pairs", {"paired": mixed}):
            moved = model.transfer(new, **given)
            yield f"{way}, one wrong", moved, {"named": float(moved.case_weights_[0] < 0.5)}


def main():
    parser = options(__doc__, *map(str, SIZES))
    parser.add_argument("--method", choices=OURS, default="auto")
    parser.add_argument("--runs", type=int, default=5, help="random draws of each task")
    args = parser.parse_args()
    tasks, runs = (list(TASKS)[:1], 1) if args.quick else (TASKS, args.runs)
    sizes, seeds = list(map(int, args.only)), range(args.seed, args.seed + runs)
    cases = [(task, seed, args.method, sizes, args.shared) for task in tasks for seed in seeds]
    found = run_all(run, cases, args.jobs, "transfer")
    totals = found.groupby(["size", "way", "case"], sort=False)[["squares", "reference"]].sum()
    scores = np.sqrt(totals.squares / totals.reference)
    means = scores.groupby(["way", "size"], sort=False).agg(geometric_mean).unstack(sort=False)
    show("Test RMSE over a full recalibration's (to itself: over the old model's)", means, 2)
    if 10 in sizes:
        by_case = scores[10].unstack("way", sort=False).dropna(subset="pairs").dropna(axis=1)
        show("The same with ten samples, by case", by_case, 2)
    stated = found.dropna(subset="coverage").groupby(["way", "size"], sort=False)
    show("On the new instrument", pd.DataFrame(stated[found.columns[5:]].mean()))


if __name__ == "__main__":
    main()
