"""Plots along the axis of the curves."""

import textwrap
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from skfda_robust._curves.outliers import OutlierModel
from skfda_robust._inputs.classes import read_labels
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.response import hints_from, read_response
from skfda_robust._inputs.table import Axis, Table, listed
from skfda_robust._model.fitted import Fitted
from skfda_robust._plots.marks import MARKS, response_name
from skfda_robust._results import diagnosis, drawing
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More curves than this only fill the picture in. Outliers are drawn before others are.
_MOST_CURVES = 500


def spectra(
    model: Any,
    X: Any = None,
    y: Any = None,
    *,
    color: str | None = None,
    preprocessed: bool = False,
    ax: Any = None,
) -> Any:
    """Draw the curves, one panel per predictor; with several, a list of axes is returned.

    Parameters
    ----------
    model : MultiFunctionalModel
        May be left out, as in ``spectra(X, y)``, to look at data before any fit.
    X, y
        The samples, and optionally their response.
    color : {"y", "kind"}, optional
        By default the response if it is given, and otherwise each sample's kind.
    preprocessed : bool
        Draw them after the preprocessing that has the largest share in the model.
    ax : matplotlib Axes or a sequence of them, optional
    """
    fitted = model._state if isinstance(model, BaseEstimator) else None
    X, y = (X, y) if fitted else (model, y if X is None else X)
    color = color or ("y" if y is not None else "kind" if fitted else None)
    if X is None or color not in (None, "y", "kind") or (color == "y" and y is None):
        raise SpecError('Call spectra(model, X, y), with color="y" (which needs y) or "kind".')
    if not fitted and (preprocessed or color == "kind"):
        raise SpecError("That needs a fitted model: spectra(model, X, y).")
    table = fitted.read(X) if fitted else read_predictors(X, hints_from(y))
    rows, found = np.arange(len(table)), None
    if fitted and color == "kind":
        found = diagnosis.diagnose(
            fitted, table, y if y is None else fitted.read_response(y, table)
        )
    if len(rows) > _MOST_CURVES:
        first = np.random.default_rng(0).random(len(rows)) - (
            0 if found is None else found["outlier"].values
        )
        rows = np.sort(np.argsort(first)[:_MOST_CURVES])
    shown = table.take(rows) if preprocessed else table.take(rows).completed_by(None)
    drawn = _curves(fitted, shown.loaded(), preprocessed)
    if not drawn:
        raise DataError("X holds no curves to draw.")
    panels = drawing.panels(len(drawn), ax)
    for panel, (title, axis, values) in zip(panels, drawn, strict=True):
        if found is not None:
            _by_kind(panel, axis, values, found["kind"].to_numpy()[rows])
            title += f" (kinds: {found.basis})"
        elif color == "y" and _holds_labels(fitted, y):
            _by_class(panel, axis, values, read_labels(y, table)[1][rows])
        elif color == "y":
            response, observed = read_response(y, table)
            _by_value(
                panel,
                axis,
                values,
                observed[rows, 0],
                response_name(attrs.evolve(response, columns=response.columns[:1])),
            )
        else:
            _lines(panel, axis, values, color=drawing.BLUE, alpha=0.4)
        panel.set(
            title=drawing.plain(title),
            ylabel="" if preprocessed else drawing.plain(axis.value_unit),
        )
        drawing.label_axis(panel, axis)
    return panels[0] if len(panels) == 1 else list(panels)


def why(
    model: BaseEstimator, X: Any, sample: Any, y: Any = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw one sample's most unusual curve against the normal curve that is most like it.

    `sample` is a label or, where the labels are not numbers, a position; of replicates, the most
    unusual is drawn. With `y`, the title also tells of a wrong lab value.
    """
    fitted = model._state
    if not isinstance(fitted.outliers, OutlierModel) or not fitted.outliers.variations:
        raise SpecError("This needs a model of curves, fitted by version 0.2.0 or later. Refit it.")
    table = fitted.read(X)
    rows = _rows_of(table.labels, sample)
    observed = None if y is None else fitted.read_response(y, table)[rows]
    return draw_why(fitted, table.take(rows), observed, ax)


def draw_why(fitted: Fitted, table: Table, observed: Array | None, ax: "Axes | None") -> "Axes":
    """Draw the most unusual curve in `table`."""
    table, outliers = table.loaded(), fitted.outliers
    assert isinstance(outliers, OutlierModel)
    found, own = (
        diagnosis.diagnose(fitted, table, observed),
        outliers.by_variable(fitted.encoder, table),
    )
    excess = np.array([own[name].excess for name in outliers.variations])
    which, row = np.unravel_index(excess.argmax(), excess.shape)
    name, ax = list(outliers.variations)[which], drawing.axes_or_new(ax)
    variation, curve = outliers.variations[name], fitted.encoder.raw(name, table)[row]
    low, high, expected, measured = drawing.with_holes(
        variation.axis,
        np.array([*variation.usual_range, variation.expected(curve[None])[0], curve]),
    )
    t = drawing.with_holes(variation.axis, variation.axis.points)
    ax.fill_between(t, low, high, color="0.88", linewidth=0, label="range of the training curves")
    ax.plot(t, measured, color=drawing.VERMILION, linewidth=1.2, label="measured")
    ax.plot(t, expected, color=drawing.BLUE, linewidth=1, linestyle="--", label="expected")
    # A fault can be far smaller than the spread of the curves.
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom - 0.35 * (top - bottom), top)
    strip = ax.inset_axes((0, 0, 1, 0.24), sharex=ax)
    strip.axhline(0, color="0.8", linewidth=0.6)
    strip.plot(t, measured - expected, color="0.25", linewidth=0.8)
    strip.set_ylabel("difference", color=drawing.GREY, fontsize="small")
    strip.yaxis.set_label_position("right")
    strip.tick_params(
        left=False,
        labelleft=False,
        right=True,
        labelright=True,
        labelbottom=False,
        colors=drawing.GREY,
        labelsize="small",
    )
    ax.set_yticks([tick for tick in ax.get_yticks() if bottom <= tick <= top])
    nothing = "the curve is normal" if observed is None else "nothing is unusual"
    title = f"{table.labels[row]}: {found['reason'].values[row] or nothing}"
    ax.set_title(drawing.plain(textwrap.fill(title, 70)), fontsize="medium")
    ax.set_ylabel(
        drawing.plain(
            f"{name} ({variation.axis.value_unit})" if variation.axis.value_unit else name
        )
    )
    drawing.label_axis(ax, variation.axis)
    ax.legend(fontsize="x-small", loc="upper left")
    return ax


def vip(model: BaseEstimator, *, ax: Any = None) -> Any:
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


def _rows_of(labels: pd.Index, sample: Any) -> Array:
    rows = np.flatnonzero([label == sample for label in labels])
    by_position = isinstance(sample, int | np.integer) and not pd.api.types.is_numeric_dtype(labels)
    if not len(rows) and by_position and -len(labels) <= sample < len(labels):
        return np.array([sample])
    if not len(rows):
        raise DataError(f"X has no sample {sample!r}. Its labels are {listed(labels)}.")
    return rows


def _curves(
    fitted: Fitted | None, table: Table, preprocessed: bool
) -> list[tuple[str, Axis, Array]]:
    if not (fitted and preprocessed):
        return [(name, curves.axis, curves.values) for name, curves in table.curves.items()]
    encoder, drawn = max(fitted.branches, key=lambda b: b.share).expansion.encoder, []
    for channel in encoder.channels:
        values, treatment = encoder.raw(channel.name, table), channel.treatment
        values = treatment.apply(values, channel.name, table.labels) if treatment else values
        title = f"{channel.name}: {treatment or 'no preprocessing'}"
        drawn.append((title, encoder.axes[channel.name], values))
    return drawn


def _lines(ax: "Axes", axis: Axis, values: Array, **style: Any) -> Any:
    from matplotlib.collections import LineCollection

    points = np.broadcast_arrays(*(drawing.with_holes(axis, v) for v in (axis.points, values)))
    lines = ax.add_collection(
        LineCollection(list(np.stack(points, axis=-1)), linewidths=0.7, **style)
    )
    ax.autoscale_view()
    return lines


def _by_value(ax: "Axes", axis: Axis, values: Array, y: Array, name: str) -> None:
    lines = _lines(ax, axis, values, array=y, cmap="viridis", alpha=0.8)
    # A mistyped value must not take all the colours.
    low, high = np.nanquantile(y, [0.25, 0.75])
    lines.set_clim(max(np.nanmin(y), 3 * low - 2 * high), min(np.nanmax(y), 3 * high - 2 * low))
    ax.figure.colorbar(lines, ax=ax, label=name)


def _holds_labels(fitted: Fitted | None, y: Any) -> bool:
    if fitted:
        return bool(fitted.response.classes)
    return np.ndim(y) == 1 and isinstance(np.asarray(y, dtype=object)[0], str)


def _by_class(ax: "Axes", axis: Axis, values: Array, labels: Array) -> None:
    for i, label in enumerate(np.unique(labels)):
        style = drawing.line_style(i) | {"alpha": 0.5, "label": drawing.plain(label)}
        _lines(ax, axis, values[labels == label], **style)
    ax.legend(fontsize="small")


def _by_kind(ax: "Axes", axis: Axis, values: Array, kinds: Array) -> None:
    for kind, (colour, _) in MARKS.items():
        if (rows := kinds == kind).any():
            alpha = 0.35 if kind == diagnosis.REGULAR else 1
            _lines(ax, axis, values[rows], color=colour, alpha=alpha, label=kind)
    ax.legend(fontsize="small")
