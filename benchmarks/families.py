"""The models for counts, amounts, classes and quantiles, against the truth and against peers."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sklearn.decomposition import PCA
from sklearn.linear_model import QuantileRegressor
from sklearn.metrics import mean_gamma_deviance, mean_pinball_loss
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks import panels, real, situations
from benchmarks.additive import T, roughness, splines
from benchmarks.harness import options, run_all, show
from skfda_robust import (
    Gamma,
    Logistic,
    MultiFunctionalClassifier,
    MultiFunctionalModel,
    Poisson,
    Quantile,
)

SKEWED = "mary_river|beijing_pm25|london_air|tser_covid3month"
CURVES = "panel/diesel", "classes/phoneme", "panel/manure"
# Each link has a sampler, its inverse, itself, and its model.
LINKS = {
    "Poisson": (lambda eta, rng: rng.poisson(np.exp(1.5 + eta)), np.exp, np.log, Poisson()),
    "Gamma": (lambda eta, rng: np.exp(eta) * rng.gamma(5, 0.2, len(eta)), np.exp, np.log, Gamma()),
    "Logistic": (lambda eta, rng: rng.binomial(1, expit(3 * eta)), expit, logit, Logistic()),
}


def p_spline_glm(link, X, y):
    """Give β from 20 cubic P-splines, with the penalty of the largest marginal likelihood."""
    basis, (_, mean, inverse, _) = splines(T, 0, 1, 20), LINKS[link]
    columns = np.c_[np.ones(len(y)), np.trapezoid(X[..., None] * basis, T, axis=1)]
    penalty, best, coefficients = np.pad(roughness(20), (1, 0)), (np.inf, None), np.zeros(21)
    coefficients[0], unit = inverse(y.mean()), np.trace(columns.T @ columns) / len(y) - 1
    for ridge in unit * 10.0 ** np.arange(6, -5, -0.25):
        for _ in range(20):
            mu = mean(eta := columns @ coefficients)
            weights = {"Poisson": mu, "Gamma": 0 * mu + 1, "Logistic": mu * (1 - mu)}[link]
            hessian = columns.T * weights @ columns + ridge * penalty
            slope = columns.T @ ((y - mu) / (mu if link == "Gamma" else 1))
            coefficients += np.linalg.solve(hessian, slope - ridge * penalty @ coefficients)
        loss = ridge * coefficients @ penalty @ coefficients
        if link == "Gamma":  # The dispersion is profiled out.
            loss = (len(y) - 3) * np.log(loss + len(y) * mean_gamma_deviance(y, mu))
        else:
            loss += 2 * np.sum((mu if link == "Poisson" else np.logaddexp(0, eta)) - y * eta)
        loss += np.linalg.slogdet(hessian)[1] - 18 * np.log(ridge)
        best = min(best, (loss, basis @ coefficients[1:]), key=lambda own: own[0])
    return best[1]


def known_beta(link, name, seed, shared):
    rng = np.random.default_rng(seed)
    X = rng.permutation(situations._real_curves(shared, name))[:300]
    beta = np.sin(2 * np.pi * (rng.uniform(0.75, 1.5) * T + rng.uniform()))
    beta *= 0.7 / np.trapezoid(X * beta, T).std()
    y, model = LINKS[link][0](np.trapezoid(X * beta, T), rng), LINKS[link][3]
    bad, is_binary = rng.permutation(len(y)) < len(y) // 10, link == "Logistic"
    gross = np.where(bad, 1 - y if is_binary else 10 * y + np.round(3 * y.mean()), y)
    found = {"P-spline GLM": p_spline_glm(link, X, y)}
    for method, own in ("ours", y), ("ours, 10% gross", gross):
        estimator = (MultiFunctionalClassifier if is_binary else MultiFunctionalModel)(model=model)
        (function,) = estimator.fit(panels.curves(X, T), own).coef_.values()
        found[method] = function(T)
    beta *= 3 if is_binary else 1
    risee = {k: np.sum((v - beta) ** 2) / np.sum(beta**2) for k, v in found.items()}
    yield {"link": link, "curves": name} | risee


def principal_quantiles(X, y, X_new, tau):
    """Predict from principal scores, whose number and L1 penalty five folds choose."""
    old, new = (np.column_stack([v.values for v in own.values()]) for own in (X, X_new))
    old, new = (np.where(np.isnan(own), np.nanmean(old, axis=0), own) for own in (old, new))
    steps = StandardScaler(), PCA(), StandardScaler(), QuantileRegressor(quantile=tau)
    grid = {"pca__n_components": [2, 5, 10, 20], "quantileregressor__alpha": [0, 0.003, 0.03]}

    def score(model, X, y):
        return -mean_pinball_loss(y, model.predict(X), alpha=tau)

    folds = KFold(5, shuffle=True, random_state=0)
    return (
        GridSearchCV(make_pipeline(*steps), grid, scoring=score, cv=folds).fit(old, y).predict(new)
    )


def quantiles(task, k, shared):
    X, y, groups, X_test, y_test = panels.splits(task, shared)[k]
    for tau in 0.1, 0.5, 0.9:
        ours = real.fit("default", X, y, groups, model=Quantile(tau)).predict(X_test)
        peer = principal_quantiles(X, y, X_test, tau)
        losses = {"ours": ours, "peer": peer}
        losses = {k: mean_pinball_loss(y_test, v, alpha=tau) for k, v in losses.items()}
        yield {"task": task, "tau": tau, "share below": np.mean(y_test < ours)} | losses


def amounts(task, k, shared):
    X, y, groups, X_test, y_test = panels.splits(task, shared)[k]
    if min(y.min(), y_test.min()) > 0:
        gamma, plain = (real.fit("default", X, y, groups, model=own) for own in (Gamma(), None))
        yield {
            "task": task,
            "Gamma": mean_gamma_deviance(y_test, gamma.predict(X_test)),
            "least squares": mean_gamma_deviance(y_test, plain.predict(X_test).clip(y.min())),
            "top 5% set aside": gamma._state.set_aside[y >= np.quantile(y, 0.95)].mean(),
        }


def main():
    args = options(__doc__, "known", "quantiles", "amounts").parse_args()
    if "known" in args.only:
        seeds = range(args.seed, args.seed + (1 if args.quick else 5))
        cases = [(link, name, s, args.shared) for link in LINKS for name in CURVES for s in seeds]
        found = run_all(known_beta, cases, args.jobs, "known").drop(columns="curves")
        show(
            "RISEE, as geometric means",
            np.exp(np.log(found.set_index("link")).groupby("link").mean()),
        )
    tasks = panels.tasks(args.shared).filter(regex="covid" if args.quick else SKEWED, axis=0).index
    cases = [
        (t, k, args.shared) for t in tasks for k, _ in enumerate(panels.splits(t, args.shared))
    ]
    if "quantiles" in args.only:
        found = run_all(quantiles, cases, args.jobs, "quantiles").groupby(["task", "tau"]).mean()
        show("Pinball losses", found.assign(ratio=found.ours / found.peer))
    if "amounts" in args.only:
        found = pd.DataFrame(run_all(amounts, cases, args.jobs, "amounts"))
        show("Gamma deviances", found.groupby("task").mean() if len(found) else found)


if __name__ == "__main__":
    main()
