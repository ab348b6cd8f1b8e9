"""Add the estimate, the standard error and the interval of each covariate to the table of tests."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from skfda_robust._core.statistics import TINY
from skfda_robust._model.fitted import Fitted
from skfda_robust._results.effects import effects
from skfda_robust._typing import Array

# With this many resamples, a standard error is itself uncertain by about 5%.
N_RESAMPLES = 200
_COLUMNS = "estimate", "standard_error", "lower", "upper"


def with_estimates(
    tests: pd.DataFrame,
    fitted: Fitted,
    resampled: Callable[[int], tuple[Fitted, Array, Array]],
    categories: bool,
) -> pd.DataFrame:
    """Extend the `tests` of the terms. `resampled` runs the bootstrap, if any row needs it.

    With `categories`, the row of a categorical term is followed by one for each category but the
    first. Several responses get a set of columns each.
    """
    suffixes = [f"_{name}" for name in fitted.response.columns] or [""]
    columns = [name + suffix for suffix in suffixes for name in _COLUMNS]
    table = tests.reindex(columns=[*tests.columns, *columns])
    if fitted.response.axis or not _numbers(fitted, fitted.coefficients, categories):
        return table
    fitted, deviations, _ = resampled(N_RESAMPLES)
    replicates = _numbers(fitted, deviations[:, 0], categories)
    rows = {term: {term: row} for term, row in zip(table.index, table.to_numpy(), strict=True)}
    for (term, name), estimate in _numbers(fitted, fitted.coefficients, categories).items():
        error = np.sqrt(np.mean(replicates[term, name] ** 2, axis=0))
        half = ndtri(0.975) * error
        p_value = tests["p_value"][term] if name == term else _wald(estimate, error)
        values = np.c_[estimate, error, estimate - half, estimate + half]
        rows[term][name] = np.r_[p_value, values.ravel()]
    flat = {name: row for own in rows.values() for name, row in own.items()}
    return pd.DataFrame(list(flat.values()), pd.Index(list(flat), name="term"), table.columns)


def _numbers(fitted: Fitted, coefficients: Array, categories: bool) -> dict[tuple[str, str], Array]:
    """Give the coefficients (..., q) that are numbers, by their term and the name of their row."""
    found, covariates = {}, {own.term.label: own for own in fitted.encoder.covariates}
    for effect in effects(fitted, coefficients):
        term = effect.label
        if effect.sides or term not in covariates:
            continue
        if effect.keys is None:
            found[term, term] = effect.coordinates
        elif categories:
            first = int(covariates[term].categories is not None)
            for i, key in enumerate(effect.keys[first:], first):
                found[term, f"{term} = {key}"] = effect.coordinates[..., i]
    return found


def _wald(estimates: Array, errors: Array) -> float:
    """Give the two-sided p-value, with Bonferroni's correction for several responses."""
    largest = np.max(abs(estimates) / np.maximum(errors, TINY))
    return float(np.clip(2 * len(estimates) * ndtr(-largest), 1e-4, 1))
