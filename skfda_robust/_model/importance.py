"""How much of the fit each component and each term accounts for."""

from collections.abc import Sequence
from typing import Any

from skfda_robust._design.problem import Problem
from skfda_robust._model.branch import Branch
from skfda_robust._typing import Array


def explained(problem: Problem, weights: Array, rotations: Array) -> Array:
    """Give the variance (k,) of the response that each component explains."""
    share = weights / weights.sum()
    y = problem.target.y - share @ problem.target.y
    covariances = (problem.columns @ rotations.T * share[:, None]).T @ y
    return ((covariances * problem.target.sizes) ** 2).sum(axis=1)


def importance(
    branches: Sequence[Branch], problems: Sequence[Problem], weights: Array
) -> dict[str, float]:
    """Give the variance of each term's part of the prediction, as a share of their sum."""
    share, parts = weights / weights.sum(), dict[str, Any]()
    for branch, problem in zip(branches, problems, strict=True):
        encoder, coefficients = problem.expansion.encoder, branch.coefficients
        slices = {c.term.label: encoder.slices[c.term.label] for c in encoder.covariates}
        for key, own in (problem.expansion.slices | slices).items():
            label = encoder.labels.get(key, key)
            part = problem.columns[:, own] @ coefficients[:, own].T / problem.target.spread
            parts[label] = parts.get(label, 0) + part
        if labels := list(encoder.nonlinear):
            bend = branch.predict(problem.columns) - problem.columns @ coefficients.T
            parts[" + ".join(labels)] = (
                parts.get(" + ".join(labels), 0) + bend / problem.target.spread
            )
    variances = {k: float((share @ (part - share @ part) ** 2).sum()) for k, part in parts.items()}
    return {k: variance / (sum(variances.values()) or 1) for k, variance in variances.items()}
