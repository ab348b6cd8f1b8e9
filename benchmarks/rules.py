"""What each rule of the method is worth: the test RMSE without it, over that with it.

To save time, each data set has one task and one split, thinned to about 250 points and 250 samples.
"""

from contextlib import nullcontext
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks import faults, panels, real
from benchmarks.harness import geometric_mean, options, run_all, show
from skfda_robust._search import proposals
from skfda_robust._weighting import loop, pilot

# Each rule is switched off by giving one private name another value.
RULES = {
    "high-breakdown start": ("_weighting.loop._from_the_centre", loop._from_regular_curves),
    "start from all curves": (
        "_weighting.loop._from_all_curves",
        lambda pilot, weigh, start: loop._from_regular_curves(pilot, weigh),
    ),
    "good leverage": ("_weighting.weights._SHARES", np.zeros((1, 1))),
    "local round": ("_weighting.pilot.Pilot.localised", lambda pilot, weights: pilot),
    "discordance": ("_families.base._DISCORDANCE", 0),
    "pilot on slopes": ("_weighting.pilot.QUICK_PRIORS", pilot.QUICK_PRIORS[:1]),
    "growing errors": ("_families.base._GROWTH", 0),
    "heavy tails": ("_core.residuals._HEAVIEST", 1),
    "second concentration step": ("_curves.variation.CONCENTRATION_STEPS", 1),
    "distances": (
        "_curves.learning.CurveSample.z_scores",
        property(lambda curves: np.zeros(len(curves.rows))),
    ),
    "check by GCV": ("_core.ridge._CLEAR_GAIN", np.inf),
    "second prior": ("_search.proposals._MOST_LIKELY", 1),
    "raw curve in full": ("_search.proposals._raw_in_full", lambda encoder: []),
    "evidence for rough priors": ("_search.proposals.STRONG_EVIDENCE", -np.inf),
    "local variances": ("_search.proposals.SHARP", proposals.WEIGHED),
    "variances by term": ("_design.scaling._TERM_STEPS", 0),
    "larger penalty": ("_specs.models.Model._penalties", (1.0,)),
    "blending": ("_search.choosing._MOST_MEMBERS", 1),
}


def switched_off(rule):
    name, value = RULES[rule]
    return mock.patch(f"skfda_robust.{name}", value)


def rmse(task, shared, spoiled, without="", method="default", seed=0):
    """Give the test RMSE on a thinned task, `without` one of the rules."""
    X, y, groups, X_test, y_test = panels.thinned(task, panels.splits(task, shared)[0])
    if spoiled:
        X, y, _ = faults.spoil(X, y, [seed, 0, *task.encode()])
    with switched_off(without) if without else nullcontext():
        errors = real.fit(method, X, y, groups).predict(X_test) - y_test
    return np.sqrt(np.mean(errors**2))


def run(task, args):
    for rule in "", *args.only:
        for case in "clean", "spoiled":
            error = rmse(task, args.shared, case == "spoiled", rule, args.method, args.seed)
            yield {"task": task, "rule": rule, "case": case, "rmse": error}


def main():
    parser = options(__doc__, *RULES)
    parser.add_argument("--method", choices=real.OURS, default="default")
    args = parser.parse_args()
    names = panels.tasks(args.shared).index
    tasks = names[~names.str.replace("/.*", "", regex=True).duplicated()][
        : 2 if args.quick else None
    ]
    runs = run_all(run, [(task, args) for task in tasks], args.jobs, "rules")
    errors = runs.pivot_table("rmse", ["case", "task"], "rule", sort=False)
    ratios = errors.drop(columns="").div(errors[""], axis=0).groupby("case")
    figures = {
        "mean": ratios.agg(geometric_mean),
        "worst": ratios.max(),
        "its task": ratios.agg(lambda own: own.idxmax()[1]),
        "above 1.25": ratios.agg(lambda own: (own > 1.25).sum()),
        "below 0.8": ratios.agg(lambda own: (own < 0.8).sum()),
    }
    for case in "clean", "spoiled":
        show(
            f"Without each rule, {case}", pd.DataFrame({k: v.loc[case] for k, v in figures.items()})
        )


if __name__ == "__main__":
    main()
