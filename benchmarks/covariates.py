"""How often the 95% intervals of `significance` cover the true effect of a covariate.

Run as ``python -m benchmarks.covariates``.
"""

import itertools

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.harness import options, run_all, show
from skfda_robust import (
    Functional,
    Logistic,
    MultiFunctionalClassifier,
    MultiFunctionalModel,
    Poisson,
    Scalar,
    presets,
)

EFFECTS = pd.Series({"age": 0.5, "dose": -0.3, "site = north": 0.6, "site = west": 0.0})
MODELS = {
    "default": MultiFunctionalModel,
    "rfpls": presets.rfpls,
    "logistic": lambda: MultiFunctionalClassifier(model=Logistic()),
    "poisson": lambda: MultiFunctionalModel(model=Poisson()),
}


def draw(name, seed, n=150):
    """Give random walks, three covariates and a response. The age is correlated with the curve."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, 40)
    curves = rng.normal(size=(n, len(t))).cumsum(axis=1) / np.sqrt(len(t))
    signal = np.trapezoid(curves * 5 * np.sin(2 * np.pi * t), t)
    age, dose = 0.6 * signal + 0.8 * rng.normal(size=n), rng.normal(size=n)
    site = rng.choice(["east", "north", "west"], n)
    eta = signal + np.c_[age, dose, site == "north", site == "west"] @ EFFECTS.to_numpy()
    if name == "logistic":
        y = rng.random(n) < expit(eta)
    else:
        y = rng.poisson(np.exp(0.5 + eta)) if name == "poisson" else eta + rng.normal(size=n)
    return {"curve": curves, "age": 50 + age, "dose": dose, "site": site}, y


def fitted(name, X, y):
    model = MODELS[name]()
    terms = (model.terms or Functional()) + Scalar("age") + Scalar("dose") + Scalar("site")
    return model.set_params(terms=terms).fit(X, y)


def run(name, seed):
    X, y = draw(name, seed)
    table = fitted(name, X, y).significance(X, y)
    for term, truth in EFFECTS.items():
        covered = table.lower[term] <= truth <= table.upper[term]
        yield dict(model=name, term=term, covered=covered)


if __name__ == "__main__":
    given = options(__doc__, *MODELS).parse_args()
    seeds = range(given.seed, given.seed + (5 if given.quick else 200))
    found = run_all(run, list(itertools.product(given.only, seeds)), given.jobs, "Covariates")
    show("Coverage of 95% intervals", found.pivot_table("covered", "model", "term", margins=True))
