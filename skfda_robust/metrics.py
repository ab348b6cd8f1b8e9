"""Measures of error that a few bad test samples cannot bend.

A trimmed measure also hides a model's worst misses, so report the untrimmed one beside it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from skfda_robust._inputs.from_skfda import is_fdata
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.response import check_finite, hints_from, read_response, sample_table
from skfda_robust._inputs.table import Table
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

__all__ = ["risee", "trimmed_mspe", "trimmed_mspe_scorer", "trimmed_r2", "trimmed_r2_scorer"]


def trimmed_mspe(y_true: Any, y_pred: Any, trim: float = 0.1) -> float:
    """Give the mean squared error without the largest errors.

    Parameters
    ----------
    y_true, y_pred : array-like, shape (n,) or (n, q), or curves
        A sample with several values has the mean of their squared errors.
    trim : float
        The share of samples to drop, rounded down to a whole number of them.

    Examples
    --------
    >>> trimmed_mspe([0, 0, 0, 0], [1, -1, 1, 100], trim=0.25)
    1.0
    """
    return float(_kept(y_true, y_pred, trim)[1].mean())


def trimmed_r2(y_true: Any, y_pred: Any, trim: float = 0.1) -> float:
    """Give R² on the samples that `trimmed_mspe` keeps, about their own mean."""
    y, squares = _kept(y_true, y_pred, trim)
    variance = y.var(axis=0).mean()
    return float(1 - squares.mean() / variance) if variance else float(not squares.any())


def risee(beta_true: Any, beta_estimate: Any, grid: ArrayLike | None = None) -> float:
    """Give the relative integrated squared estimation error ∫ (β − β̂)² / ∫ β².

    Parameters
    ----------
    beta_true, beta_estimate : callable, DataArray, FDataGrid or array
    grid : array-like, optional
        The points of the trapezoidal rule. By default, those of the first argument that has
        any; for two plain arrays, even ones.

    Examples
    --------
    >>> risee(lambda t: t, lambda t: t / 2, grid=[0, 0.5, 1])
    0.25
    """
    functions = [_tabulated(beta) for beta in (beta_true, beta_estimate)]
    if grid is None:
        grid = next((points for points, _ in functions if points is not None), None)
    if grid is None:
        if all(callable(values) for _, values in functions):
            raise SpecError("Neither function has a grid of its own. Pass grid.")
        size = next(len(values) for _, values in functions if not callable(values))
        grid = np.linspace(0, 1, size)
    t = np.asarray(grid, dtype=float)
    true, estimate = (np.ravel(f(t) if callable(f) else f) for _, f in functions)
    if not len(true) == len(estimate) == len(t) or not true.any():
        raise DataError("risee needs two single functions on one grid, the true one not zero.")
    return float(np.trapezoid((true - estimate) ** 2, t) / np.trapezoid(true**2, t))


def trimmed_mspe_scorer(estimator: Any, X: Any, y: Any) -> float:
    """Give minus `trimmed_mspe`, for scikit-learn's ``scoring=``, where greater is better."""
    return -trimmed_mspe(*_observed_and_predicted(estimator, X, y))


def trimmed_r2_scorer(estimator: Any, X: Any, y: Any) -> float:
    """Give `trimmed_r2`, for scikit-learn's ``scoring=``."""
    return trimmed_r2(*_observed_and_predicted(estimator, X, y))


def _observed_and_predicted(estimator: Any, X: Any, y: Any) -> tuple[Array, Array]:
    """Match `y` to `X` by label, and to the response of the fit by name, as ``score`` does."""
    if isinstance(X, xr.Dataset | xr.DataArray | dict):
        table = read_predictors(X, hints_from(y))
    else:
        table = sample_table(X if isinstance(X, pd.DataFrame) or is_fdata(X) else y)
    response, observed = read_response(y, table)
    form, predicted = read_response(estimator.predict(X), Table(table.labels, labelled=False))
    while hasattr(estimator, "best_estimator_") or hasattr(estimator, "steps"):
        estimator = getattr(estimator, "best_estimator_", None) or estimator.steps[-1][1]
    form = getattr(getattr(estimator, "_fitted_", None), "response", form)
    return form.line_up(response, observed, predicted.shape[1]), predicted


def _kept(y_true: Any, y_pred: Any, trim: float) -> tuple[Array, Array]:
    if not 0 <= trim < 1:
        raise SpecError(f"trim must be at least 0 and below 1; got {trim!r}.")
    table = sample_table(y_true)
    (form, true), (other, predicted) = (read_response(y, table) for y in (y_true, y_pred))
    if true.shape != predicted.shape:
        raise DataError(f"y_true has the shape {true.shape} and y_pred {predicted.shape}.")
    if form.axis is None and other.axis is not None:
        true = other.line_up(form, true, true.shape[1])
    else:
        predicted = form.line_up(other, predicted, true.shape[1])
    check_finite(np.hstack([true, predicted]), table.labels, "y_true or y_pred")
    squares = ((true - predicted) ** 2).mean(axis=1)
    kept = np.argsort(squares, kind="stable")[: len(true) - int(trim * len(true) + 1e-9)]
    return true[kept], squares[kept]


def _tabulated(beta: Any) -> tuple[Array | None, Callable[[Array], Any] | Array]:
    """Give a function's own grid, if any, and the function or its values."""
    if is_fdata(beta):
        return (beta.grid_points[0] if hasattr(beta, "grid_points") else None), beta
    array = beta.to_xarray() if callable(beta) and hasattr(beta, "to_xarray") else beta
    if not (getattr(array, "indexes", None) and array.ndim == 1):
        return None, beta if callable(beta) else np.asarray(beta, dtype=float)
    array = array.sortby(array.dims[0])
    points = array[array.dims[0]].to_numpy()
    return points, beta if callable(beta) else lambda t: np.interp(t, points, array)
