"""Plots of what the search did."""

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
    """Plot the cross-validated error against the count, at the leading choice of all else."""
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
    ax.axvline(leader["n_components"], color=drawing.GREY, linestyle="--", label="leading")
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
    """Plot the trust in each training sample, and label those that were set aside."""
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
