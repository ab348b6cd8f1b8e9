"""Plots of a fitted model. Each draws on ``ax``, or on a new figure, and returns the axes."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from skfda_robust._estimator import MultiFunctionalModel
from skfda_robust._results import diagnosis, drawing
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["case_weights", "cv_curve", "outlier_map", "predicted_vs_observed", "vip"]

_MARKS = {
    diagnosis.REGULAR: (drawing.GREY, "."),
    diagnosis.GOOD: (drawing.BLUE, "o"),
    diagnosis.LEVERAGE: (drawing.BLUE, "o"),
    diagnosis.SPECTRAL: (drawing.GREEN, "s"),
    diagnosis.VERTICAL: (drawing.ORANGE, "^"),
    diagnosis.BAD: (drawing.VERMILION, "X"),
}


def outlier_map(
    model: MultiFunctionalModel | xr.Dataset,
    X: Any = None,
    y: Any = None,
    *,
    ax: "Axes | None" = None,
    max_labels: int = 15,
) -> "Axes":
    """Plot the residual, or without `y` the orthogonal distance, against the score distance.

    Parameters
    ----------
    model : MultiFunctionalModel, or the result of its ``diagnose``
    X, y
        The samples to diagnose, if `model` is a model.
    ax : matplotlib Axes, optional
    max_labels : int
        This many of the farthest outliers get their sample label, where there is room.
    """
    if not isinstance(model, xr.Dataset) and X is None:
        raise SpecError("Say which samples to draw: outlier_map(model, X, y).")
    found = model if isinstance(model, xr.Dataset) else model.diagnose(X, y)
    ax, signed = drawing.axes_or_new(ax), "standardized_residual" in found
    across = found["score_distance"]
    up = found["standardized_residual" if signed else "orthogonal_distance"]
    # Gross outliers would squeeze all other samples into a corner.
    for values, set_scale, side in (across, ax.set_xscale, ax.xaxis), (up, ax.set_yscale, ax.yaxis):
        if (reach := float(abs(values).max() / values.cutoff)) > 10:
            set_scale("asinh", linear_width=values.cutoff)
            _plain_ticks(side, values.cutoff / 4, values.cutoff * reach, signed=True)
    _scatter_kinds(ax, across.to_numpy(), up.to_numpy(), found, max_labels)
    dashed: dict[str, Any] = {"color": drawing.GREY, "linestyle": "--", "linewidth": 0.8}
    ax.axvline(across.cutoff, **dashed)
    for sign in (1, -1) if (up < 0).any() else (1,):
        ax.axhline(sign * up.cutoff, **dashed)
    ax.set_xlim(left=0)
    ax.set(xlabel="score distance", ylabel=str(up.name).replace("_", " "), title="Outlier map")
    return ax


def predicted_vs_observed(
    model: MultiFunctionalModel, X: Any, y: Any, *, ax: "Axes | None" = None, max_labels: int = 15
) -> "Axes":
    """Plot predictions against `y`, each sample marked by its kind and outliers labelled."""
    state, ax = model._state, drawing.axes_or_new(ax)
    table, response = state.read(X), state.response
    observed = state.read_response(y, table)
    found = diagnosis.diagnose(state, table, observed)
    _scatter_kinds(ax, observed, state.predict(table), found, max_labels)
    middle = float(np.median(observed))
    ax.axline((middle, middle), slope=1, color=drawing.GREY, linewidth=0.8, zorder=0)
    name = ", ".join(response.columns[:4]) or response.name
    name += f" ({response.unit})" if response.unit else ""
    name = drawing.plain(name)
    ax.set(xlabel=f"observed {name}", ylabel=f"predicted {name}")
    return ax


def cv_curve(model: MultiFunctionalModel, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the cross-validated error against the count, at the leading choice of all else."""
    results = model.cv_results_
    if results.empty:
        raise SpecError("This model was fitted without cross-validation. Refit it with cv=5.")
    from matplotlib import ticker

    ax = drawing.axes_or_new(ax)
    leader = results.sort_values(["share", "loss"], ascending=[False, True], kind="stable").iloc[0]
    settings = list(results.columns[: results.columns.get_loc("n_components")])
    path = results[(results[settings] == leader[settings]).all(axis=1)]
    for i, (column, label) in enumerate({"trimmed_mspe": "trimmed", "mspe": "untrimmed"}.items()):
        style: dict[str, Any] = drawing.line_style(i) | {"marker": "os"[i], "markersize": 3.5}
        ax.plot(path["n_components"], path[column], label=label, **style)
    ax.axvline(leader["n_components"], color=drawing.GREY, linestyle="--", label="chosen")
    if path["mspe"].max() > 5 * path["trimmed_mspe"].min() > 0:
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        _plain_ticks(ax.yaxis, low, high)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.set(xlabel="components", ylabel="cross-validated MSPE")
    ax.legend()
    return ax


def case_weights(
    model: MultiFunctionalModel, *, ax: "Axes | None" = None, max_labels: int = 15
) -> "Axes":
    """Plot the trust in each training sample, and label those that were set aside."""
    state, ax = model._state, drawing.axes_or_new(ax)
    weights, aside = state.case_weights, state.set_aside
    for label, rows, (colour, marker) in (
        ("kept", state.roster.used & ~aside, (drawing.BLUE, ".")),
        ("set aside", aside, _MARKS[diagnosis.BAD]),
    ):
        if rows.any():
            ax.scatter(np.flatnonzero(rows), weights[rows], 25, colour, marker=marker, label=label)
    ax.set_ylim(-0.05, 1.05)
    rows = np.flatnonzero(aside)[np.argsort(weights[aside], kind="stable")][:max_labels]
    _annotate(ax, state.roster.labels[rows], np.c_[rows, weights[rows]], rotation=90, ha="center")
    ax.set(xlabel="training sample (position)", ylabel="case weight")
    ax.legend(loc="center right", fontsize="small")
    return ax


def vip(model: MultiFunctionalModel, *, ax: Any = None) -> Any:
    """Plot the variable importance in projection of each curve; above 1 is above average.

    Curves on one kind of axis share the axes. Others get a panel each, and a list is returned;
    `ax` then holds one axes per panel.
    """
    functions, axes = model.vip_, model._state.encoder.axes
    if not functions:
        raise SpecError("VIP needs a Functional term, and this model has none.")
    titles = list(dict.fromkeys(axes[name].title for name in functions))
    single = ax is not None and np.size(ax) == 1
    panels = drawing.panels(1 if single else len(titles), ax)
    for name, function in functions.items():
        panel = panels[0 if single else titles.index(axes[name].title)]
        function.plot(
            panel, label=drawing.plain(f"{name} ({model.importance_[name]:.0%})"), linewidth=1.2
        )
    for panel in panels:
        panel.axhline(1, color=drawing.GREY, linestyle="--", linewidth=0.8)
        panel.set(title="Variable importance in projection", ylim=(0, None))
        panel.legend(title="share of the fit", fontsize="small", title_fontsize="small")
    return panels[0] if len(panels) == 1 else panels


def _scatter_kinds(ax: "Axes", x: Array, y: Array, found: xr.Dataset, max_labels: int) -> None:
    """Draw one point, or several (n, q), per sample."""
    x, y, kinds = x.reshape(len(x), -1), y.reshape(len(y), -1), found["kind"].to_numpy()
    for kind, (colour, marker) in _MARKS.items():
        if (rows := kinds == kind).any():
            size = 28 if x.shape[1] <= 10 else 3
            ax.scatter(x[rows], y[rows], size, colour, marker=marker, label=kind, linewidths=0)
    measures = (array for array in found.data_vars.values() if "cutoff" in array.attrs)
    excess = np.max([abs(array.to_numpy()) / array.cutoff for array in measures], axis=0)
    labels = found[found["kind"].dims[0]].to_numpy()
    rows = sorted(np.flatnonzero(found["outlier"]), key=lambda row: -excess[row])[:max_labels]
    worst = abs(x[rows] - y[rows]).argmax(axis=1)
    ax.margins(0.1)
    _annotate(ax, labels[rows], np.c_[x[rows, worst], y[rows, worst]])
    ax.legend(fontsize="small")


def _annotate(ax: "Axes", labels: Any, points: Array, **style: Any) -> None:
    """Label `points` (n, 2), leaving out a label that would be written over another."""
    ax.autoscale_view()
    places, taken = (ax.transScale + ax.transLimits).transform(points), list[Array]()
    for label, point, place in zip(labels, points, places, strict=True):
        room = (0.025, 0.015 * len(str(label))) if style else (0.015 * len(str(label)), 0.03)
        if not any((abs(place - other) < room).all() for other in taken):
            taken.append(place)
            offset = (0, 6) if style else (4, 3)
            text: dict[str, Any] = {"textcoords": "offset points", "size": 8, "parse_math": False}
            ax.annotate(str(label), tuple(point), offset, **text | style)


def _plain_ticks(side: Any, low: float, high: float, signed: bool = False) -> None:
    """Put round numbers, written out, on a logarithmic axis from `low` to `high`."""
    from matplotlib.ticker import FixedLocator, NullLocator

    powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    steps = (1, 2, 5) if high < 50 * low else (1, 3) if high < 2000 * low else (1,)
    ticks = np.outer(10 ** powers[:: 1 + len(powers) // 9], steps).ravel()
    ticks = ticks[ticks >= low]
    side.set_major_locator(FixedLocator(list(np.r_[-ticks, 0, ticks] if signed else ticks)))
    side.set_major_formatter("{x:g}")
    side.set_minor_locator(NullLocator())
