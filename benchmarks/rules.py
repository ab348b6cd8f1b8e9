"""What each rule of the method is worth: the test RMSE without it, over that with it.

To save time, each data set has one task and one split, thinned to about 250 points and 250 samples.
"""

from contextlib import nullcontext
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks import faults, panels, real
from benchmarks.harness import geometric_mean, options, run_all, show
from skfda_robust._weighting import loop, pilot

SIZE = 250
# Each rule is switched off by giving one private name another value.
RULES = {
    "high-breakdown start": ("_weighting.loop._from_the_centre", loop._from_regular_curves),
    "start from all curves": ("_weighting.loop._from_all_curves", None),
    "good leverage": ("_weighting.weights._SHARES", np.zeros((1, 1))),
    "local rounds": ("_weighting.loop._refined", lambda pilot, weigh, found: found),
    "pilot on slopes": ("_weighting.pilot.QUICK_PRIORS", pilot.QUICK_PRIORS[:1]),
    "growing errors": ("_families.base._GROWTH", 0),
    "heavy tails": ("_core.residuals._HEAVIEST", 1),
    "check by GCV": ("_core.ridge._CLEAR_GAIN", np.inf),
    "second prior": ("_search.proposals._MOST_LIKELY", 1),
    "evidence for rough priors": ("_search.proposals._CLEAR_EVIDENCE", -np.inf),
    "larger penalty": ("_specs.models.Model._penalties", (1.0,)),
    "blending": ("_search.choosing._MOST_MEMBERS", 1),
}


def thinned(task, shared):
    X, y, groups, X_test, y_test = panels.splits(task, shared)[0]
    steps = {dim: slice(None, None, max(n // SIZE, 1)) for dim, n in X.sizes.items()}
    steps = {dim: own for dim, own in steps.items() if dim != "sample" and "sparse" not in task}
    rows = np.sort(np.random.default_rng(0).permutation(len(y))[:SIZE])
    groups = None if groups is None else groups[rows]
    return X.isel(steps | {"sample": rows}), y[rows], groups, X_test.isel(steps), y_test


def run(task, args):
    X, y, groups, X_test, y_test = thinned(task, args.shared)
    *spoiled, _ = faults.spoil(X, y, [args.seed, 0, *task.encode()])
    for rule in "", *args.only:
        for case, data in ("clean", (X, y)), ("spoiled", spoiled):
            name, value = RULES.get(rule, (None, None))
            with mock.patch(f"skfda_robust.{name}", value) if rule else nullcontext():
                errors = real.fit(args.method, *data, groups).predict(X_test) - y_test
            yield {"task": task, "rule": rule, "case": case, "rmse": np.sqrt(np.mean(errors**2))}


def main():
    parser = options(__doc__, *RULES)
    parser.add_argument("--method", choices=real.OURS, default="default")
    args = parser.parse_args()
    names = panels.tasks(args.shared).index
    tasks = names[~names.str.replace("/.*", "", regex=True).duplicated()][
        : 2 if args.quick else None
    ]
    runs = run_all(run, [(task, args) for task in tasks], args.jobs, "rules")
    rmse = runs.pivot_table("rmse", ["case", "task"], "rule", sort=False)
    ratios = rmse.drop(columns="").div(rmse[""], axis=0).groupby("case")
    figures = {
        "mean": ratios.agg(geometric_mean),
        "worst": ratios.max(),
        "above 1.25": ratios.agg(lambda own: (own > 1.25).sum()),
        "below 0.8": ratios.agg(lambda own: (own < 0.8).sum()),
    }
    show("Without each rule", pd.concat(figures).T.swaplevel(axis=1)[["clean", "spoiled"]])


if __name__ == "__main__":
    main()
