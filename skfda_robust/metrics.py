"""Measures of error that are robust to a few bad test samples, and the error of β̂.

A trimmed measure also hides a model's largest errors, so report the untrimmed one beside it.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skfda_robust._inputs.forms import Predictors, Responses
from skfda_robust._inputs.from_skfda import is_fdata
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.response import check_finite, hints_from, read_response, sample_table
from skfda_robust._inputs.table import Table, listed
from skfda_robust._inputs.times import as_positions
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

__all__ = ["risee", "trimmed_mspe", "trimmed_mspe_scorer", "trimmed_r2", "trimmed_r2_scorer"]

_Function: TypeAlias = Callable[[Array], ArrayLike] | ArrayLike
_NOT_SINGLE = (
    "risee needs two single functions on one grid, and the true one must not be zero everywhere. "
    "Of several responses or classes pick one, as in model.coef_[name][0], and leave out surfaces."
)


def trimmed_mspe(y_true: Responses, y_pred: Responses, trim: float = 0.1) -> float:
    """Give the trimmed mean squared prediction error.

    It is the mean of the n − ⌊trim · n⌋ smallest of the squared errors (yᵢ − ŷᵢ)².

    Parameters
    ----------
    y_true, y_pred : array-like, shape (n,) or (n, q), or curves
        The observed and the predicted responses. The squared error of a sample with several
        values is the mean over them.
    trim : float, default=0.1
        The share of the samples to leave out, rounded down to a whole number of samples.

    Returns
    -------
    float

    See Also
    --------
    trimmed_r2 : The same error, relative to the variance of y.
    trimmed_mspe_scorer : The form for ``scoring=``.

    Examples
    --------
    >>> trimmed_mspe([0, 0, 0, 0], [1, -1, 1, 100], trim=0.25)
    1.0
    """
    return float(_kept(y_true, y_pred, trim)[1].mean())


def trimmed_r2(y_true: Responses, y_pred: Responses, trim: float = 0.1) -> float:
    """Give R² = 1 − Σ (yᵢ − ŷᵢ)² / Σ (yᵢ − ȳ)², without the samples with the largest errors.

    Both sums, and the mean ȳ, are over the samples that `trimmed_mspe` keeps.

    Parameters
    ----------
    y_true, y_pred : array-like, shape (n,) or (n, q), or curves
        The observed and the predicted responses. The squared error of a sample with several
        values is the mean over them.
    trim : float, default=0.1
        The share of the samples to leave out, rounded down to a whole number of samples.

    Returns
    -------
    float

    See Also
    --------
    trimmed_r2_scorer : The form for ``scoring=``.

    Examples
    --------
    >>> trimmed_r2([0, 4, 9], [1, 3, 100], trim=0.34)
    0.75
    """
    y, squares = _kept(y_true, y_pred, trim)
    variance = y.var(axis=0).mean()
    return float(1 - squares.mean() / variance) if variance else float(not squares.any())


@overload
def risee(
    beta_true: _Function, beta_estimate: _Function, grid: ArrayLike | None = None
) -> float: ...


@overload
def risee(
    beta_true: Mapping[Any, _Function],
    beta_estimate: Mapping[Any, _Function],
    grid: ArrayLike | None = None,
) -> pd.Series: ...


def risee(
    beta_true: _Function | Mapping[Any, _Function],
    beta_estimate: _Function | Mapping[Any, _Function],
    grid: ArrayLike | None = None,
) -> float | pd.Series:
    """Give the relative integrated squared estimation error, ∫ (β − β̂)² dt / ∫ β² dt.

    It is 0 for a perfect estimate, and 1 for an estimate that is zero everywhere.

    Parameters
    ----------
    beta_true, beta_estimate : callable, DataArray, FData or array, or mappings of these
        Two functions, or two mappings from names to functions, such as the ``coef`` of a
        simulation and the ``coef_`` of a model. Each function in `beta_true` needs an estimate.
        The coefficients of covariates are left out.
    grid : array-like, optional
        The points of the trapezoidal rule. By default they are those of the first argument that
        has any, and even points for two plain arrays.

    Returns
    -------
    float or pandas.Series
        For mappings, a Series with the error of each function.

    See Also
    --------
    trimmed_mspe : The error of predictions.

    References
    ----------
    Beyaztas, U. and Shang, H. L. *A Robust Functional Partial Least Squares for
    Scalar-on-Multiple-Function Regression*.

    Examples
    --------
    >>> risee(lambda t: t, lambda t: t / 2, grid=[0, 0.5, 1])
    0.25
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
    >>> list(risee(data.coef, model.coef_).index)
    ['x1', 'x2', 'x3']
    """
    if isinstance(beta_true, Mapping) and isinstance(beta_estimate, Mapping):
        return _risee_by_name(beta_true, beta_estimate, grid)
    if isinstance(beta_true, Mapping) or isinstance(beta_estimate, Mapping):
        raise SpecError(
            "risee takes two functions or two mappings of them. Pick one function, as in "
            "model.coef_[name], or pass both mappings whole."
        )
    return _risee(beta_true, beta_estimate, grid)


def trimmed_mspe_scorer(estimator: BaseEstimator, X: Predictors, y: Responses) -> float:
    """Give minus the trimmed MSPE of a model, for scikit-learn's ``scoring=``.

    A tenth of the samples is trimmed. The sign is reversed because scikit-learn maximises a score.

    Parameters
    ----------
    estimator : fitted estimator
        A model, or a pipeline or search that ends in one.
    X, y
        The test samples and their responses, which are matched by label if both have labels.

    Returns
    -------
    float

    See Also
    --------
    trimmed_mspe : The measure itself.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
    >>> trimmed_mspe_scorer(model, data.X_test, data.y_test) < 0
    True
    """
    return -trimmed_mspe(*_observed_and_predicted(estimator, X, y))


def trimmed_r2_scorer(estimator: BaseEstimator, X: Predictors, y: Responses) -> float:
    """Give the trimmed R² of a model, for scikit-learn's ``scoring=``.

    A tenth of the samples is trimmed.

    Parameters
    ----------
    estimator : fitted estimator
        A model, or a pipeline or search that ends in one.
    X, y
        The test samples and their responses, which are matched by label if both have labels.

    Returns
    -------
    float

    See Also
    --------
    trimmed_r2 : The measure itself.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
    >>> trimmed_r2_scorer(model, data.X_test, data.y_test) > 0.5
    True
    """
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


def _risee_by_name(true: Mapping[Any, Any], estimates: Mapping[Any, Any], grid: Any) -> pd.Series:
    errors = {}
    for name, beta in true.items():
        if isinstance(beta, Mapping) or not (callable(beta) or np.ndim(beta)):
            continue  # This is the coefficient of a categorical or a numeric covariate.
        if name not in estimates:
            raise DataError(
                f"There is no estimate of {name!r}, only of {listed(estimates)}. Rename it, or "
                "leave it out of beta_true."
            )
        try:
            errors[name] = _risee(beta, estimates[name], grid)
        except DataError as error:
            raise DataError(f"For {name!r}: {error}") from error
    if not errors:
        raise DataError("beta_true holds no function. Give it at least one.")
    return pd.Series(errors, name="RISEE")


def _risee(beta_true: Any, beta_estimate: Any, grid: Any) -> float:
    functions = [_tabulated(beta) for beta in (beta_true, beta_estimate)]
    if grid is None:
        grid = next((points for points, _ in functions if points is not None), None)
    if grid is None:
        if all(callable(values) for _, values in functions):
            raise SpecError("Neither function has a grid of its own. Pass grid.")
        size = next(len(values) for _, values in functions if not callable(values))
        grid = np.linspace(0, 1, size)
    t = as_positions(grid)
    true, estimate = (np.ravel(f(t) if callable(f) else f) for _, f in functions)
    if not len(true) == len(estimate) == len(t) or not true.any():
        raise DataError(_NOT_SINGLE)
    return float(np.trapezoid((true - estimate) ** 2, t) / np.trapezoid(true**2, t))


def _tabulated(beta: Any) -> tuple[Array | None, Callable[[Array], Any] | Array]:
    """Give a function's own grid, if any, and the function or its values."""
    if is_fdata(beta):
        return (beta.grid_points[0] if hasattr(beta, "grid_points") else None), beta
    array = beta.to_xarray() if callable(beta) and hasattr(beta, "to_xarray") else beta
    if isinstance(array, xr.DataArray) and (array := array.squeeze()).ndim > 1:
        raise DataError(_NOT_SINGLE)
    if not (getattr(array, "indexes", None) and array.ndim == 1):
        return None, beta if callable(beta) else np.asarray(beta, dtype=float)
    array = array.sortby(array.dims[0])
    points = as_positions(array[array.dims[0]])
    return points, beta if callable(beta) else lambda t: np.interp(t, points, array)
