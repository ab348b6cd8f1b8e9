"""Plots of the cross-validated errors and of the case weights."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator

from skfda_robust._plots.marks import MARKS, annotate, legend_of_marks, plain_ticks
from skfda_robust._results import diagnosis, drawing
from skfda_robust._results.legends import add_legend
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def cv_curve(model: BaseEstimator, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the cross-validated error against the number of components.

    The mean squared prediction error (MSPE) is drawn with and without trimming. Among the
    candidates that have components, one has the largest share in the model. A dashed line marks its
    number of components, and the curves hold its other settings fixed. If ridge regression has a
    share too, a dotted line gives the error of the whole model.

    Parameters
    ----------
    model : MultiFunctionalModel or MultiFunctionalClassifier
        A model that was fitted with cross-validation, and not with `Ridge` alone.
    ax : matplotlib Axes, optional
        By default, the axes of a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skfda_robust.MultiFunctionalModel.cv_results_ : The errors of all candidates.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> cv_curve(presets.simpls(n_components=range(1, 6)).fit(data.X, data.y)).get_xlabel()
    'components'
    """
    results = model.cv_results_
    if results.empty:
        raise SpecError("This model was fitted without cross-validation. Refit it with cv=5.")
    from matplotlib import ticker

    ax = drawing.axes_or_new(ax)
    if (results := results[results["n_components"] > 0]).empty:
        raise SpecError("This model tried ridge regression alone. Its errors are in cv_results_.")
    leader = results.sort_values(["share", "loss"], ascending=[False, True], kind="stable").iloc[0]
    settings = list(results.columns[: results.columns.get_loc("n_components")])
    path = results[(results[settings] == leader[settings]).all(axis=1)]
    for i, (column, label) in enumerate({"trimmed_mspe": "trimmed", "mspe": "untrimmed"}.items()):
        style: dict[str, Any] = drawing.line_style(i) | {"marker": "os"[i], "markersize": 3.5}
        ax.plot(path["n_components"], path[column], label=label, **style)
    ax.axvline(leader["n_components"], color=drawing.GREY, linestyle="--", label="largest share")
    if path["mspe"].max() > 5 * path["trimmed_mspe"].min() > 0:
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        plain_ticks(ax.yaxis, low, high)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.set(xlabel="components", ylabel="cross-validated MSPE")
    if (cv := model._state.validation) and results["share"].sum() < 1:
        ax.axhline(cv.mspe, color=drawing.GREEN, linestyle=":", label="the whole model, untrimmed")
    add_legend(ax)
    return ax


def case_weights(model: BaseEstimator, *, ax: "Axes | None" = None, max_labels: int = 15) -> "Axes":
    """Plot the case weight of each training sample, and label those that were set aside.

    Parameters
    ----------
    model : MultiFunctionalModel or MultiFunctionalClassifier
        A fitted model.
    ax : matplotlib Axes, optional
        By default, the axes of a new figure.
    max_labels : int, default=15
        The largest number of samples to label. Those with the lowest weights come first.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skfda_robust.MultiFunctionalModel.case_weights_ : The weights as numbers.
    outlier_map : Whether the curve or the response of a sample is unusual.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, contamination=0.1, random_state=0)
    >>> model = presets.rfpls(n_components=3, n_basis=8).fit(data.X, data.y)
    >>> case_weights(model).get_ylabel()
    'case weight'
    """
    state, ax = model._state, drawing.axes_or_new(ax)
    weights, aside = state.case_weights, state.set_aside
    for label, rows, (colour, marker) in (
        ("kept", state.samples.used & ~aside, (drawing.BLUE, ".")),
        ("set aside", aside, MARKS[diagnosis.BAD]),
    ):
        if rows.any():
            ax.scatter(np.flatnonzero(rows), weights[rows], 25, colour, marker=marker, label=label)
    ax.set_ylim(-0.05, 1.05, auto=None)
    ax.set_yticks(np.linspace(0, 1, 6))
    rows = np.flatnonzero(aside)[np.argsort(weights[aside], kind="stable")][:max_labels]
    annotate(ax, state.samples.labels[rows], np.c_[rows, weights[rows]], rotation=90, ha="center")
    ax.set(xlabel="training sample (position)", ylabel="case weight")
    legend_of_marks(ax)
    return ax
