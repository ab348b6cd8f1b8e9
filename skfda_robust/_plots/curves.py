"""Plots along the axis of the curves."""

import textwrap
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from skfda_robust._curves.outliers import OutlierModel
from skfda_robust._inputs.classes import read_labels
from skfda_robust._inputs.forms import Predictors, Responses
from skfda_robust._inputs.gaps import is_sparse
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.response import hints_from, read_response
from skfda_robust._inputs.table import Axis, Table, listed
from skfda_robust._model.fitted import Fitted
from skfda_robust._plots.marks import MARKS, response_name
from skfda_robust._results import diagnosis, drawing
from skfda_robust._results.drawing import Chart
from skfda_robust._results.legends import add_legend
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection

# More curves than this would make the plot unreadable. Of a larger set, the outliers and a random
# choice of the others are drawn.
MOST_CURVES = 500


def spectra(
    model: "BaseEstimator | Predictors",
    X: "Predictors | None" = None,
    y: "Responses | None" = None,
    *,
    color: Literal["y", "kind"] | None = None,
    preprocessed: bool = False,
    ax: Chart = None,
) -> "Axes | list[Axes]":
    """Draw the curves, with one panel for each predictor.

    Sparse curves are drawn as their measured points, joined by lines. Of more than 500 samples, 500
    are drawn.

    Parameters
    ----------
    model : fitted model
        It may be left out, as in ``spectra(X, y)``, to look at the data before any fit.
    X : Dataset, DataArray, FData, DataFrame, dict or array
        The samples.
    y : array-like, optional
        Their responses or class labels.
    color : {"y", "kind"}, optional
        Colour the curves by the response, or by the kind of outlier that ``diagnose`` finds. The
        default is the response if it is given.
    preprocessed : bool, default=False
        Draw the curves after the preprocessing that has the largest share in the model.
    ax : Axes, a sequence of them, or Figure, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes or list of Axes
        A list if there are several predictors.

    See Also
    --------
    why : Draw one unusual curve.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_spectra(40, n_points=50, random_state=0)
    >>> spectra(data, data["y"]).get_xlabel()
    'wavelength (nm)'
    """
    fitted = model._state if isinstance(model, BaseEstimator) else None
    X, y = (X, y) if fitted else (model, y if X is None else X)
    color = color or ("y" if y is not None else "kind" if fitted else None)
    if X is None or color not in (None, "y", "kind") or (color == "y" and y is None):
        raise SpecError('Call spectra(model, X, y), with color="y" (which needs y) or "kind".')
    if not fitted and (preprocessed or color == "kind"):
        raise SpecError(
            'preprocessed=True or color="kind" needs a fitted model: spectra(model, X, y).'
        )
    table = fitted.read(X) if fitted else read_predictors(X, hints_from(y))
    rows, found = np.arange(len(table)), None
    if fitted and color == "kind":
        found = diagnosis.diagnose(
            fitted, table, y if y is None else fitted.read_response(y, table)
        )
    if len(rows) > MOST_CURVES:
        first = np.random.default_rng(0).random(len(rows)) - (
            0 if found is None else found["outlier"].values
        )
        rows = np.sort(np.argsort(first)[:MOST_CURVES])
    shown = table.take(rows) if preprocessed else table.take(rows).completed_by(None)
    drawn = _curves(fitted, shown.loaded(), preprocessed)
    if not drawn:
        raise DataError("X holds no curves to draw.")
    panels = drawing.panels(len(drawn), ax)
    for panel, (title, axis, values) in zip(panels, drawn, strict=True):
        strokes = _Strokes(panel, axis, _is_scattered(values))
        if found is not None:
            _by_kind(strokes, values, found["kind"].to_numpy()[rows])
            title += f" (outlier kinds: {found.basis})"
        elif color == "y" and _holds_labels(fitted, y):
            _by_class(strokes, values, read_labels(y, table)[1][rows])
        elif color == "y":
            response, observed = read_response(y, table)
            _by_value(
                strokes,
                values,
                observed[rows, 0],
                response_name(attrs.evolve(response, columns=response.columns[:1])),
            )
        else:
            strokes.draw(values, color=drawing.BLUE, alpha=0.4)
        panel.set(
            title=drawing.plain(title),
            ylabel="" if preprocessed else drawing.plain(axis.value_unit),
        )
        drawing.label_axis(panel, axis)
    if found is not None or (color == "y" and _holds_labels(fitted, y)):
        add_legend(panels[0])  # The colours mean the same in all panels.
    return panels[0] if len(panels) == 1 else list(panels)


def why(
    model: BaseEstimator,
    X: Predictors,
    sample: Hashable,
    y: "Responses | None" = None,
    *,
    ax: "Axes | None" = None,
) -> "Axes":
    """Show why a sample is unusual, by drawing its curve against the closest regular curve.

    The shading is the usual range of the training curves: the typical one, plus and minus two
    standard deviations. A strip below shows the difference between the two curves. Of several
    predictors or replicates, the most unusual curve is drawn.

    Parameters
    ----------
    model : fitted model
    X : Dataset, DataArray, FData, DataFrame, dict or array
        The samples.
    sample : hashable
        The label of the sample. If the labels are not numbers, it may also be a position.
    y : array-like, optional
        The responses of all samples. With them, the title also reports an unusual response.
    ax : Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    outlier_map : Show which samples are unusual.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_spectra(40, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3).fit(data, data["y"])
    >>> why(model, data, 0).get_xlabel()
    'wavelength (nm)'
    """
    fitted = model._state
    if not isinstance(fitted.outliers, OutlierModel) or not fitted.outliers.variations:
        raise SpecError(
            "plot.why needs a model with a curve among its predictors, fitted by version 0.2.0 or "
            "later. Refit it."
        )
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
    # The values that fill a gap were not measured, and are not drawn.
    gaps = table.missing[name][row] if name in table.missing else False
    known = np.where(gaps, np.nan, curve)
    low, high, expected, measured = drawing.with_holes(
        variation.axis,
        np.array([*variation.usual_range, variation.expected(curve[None])[0], known]),
    )
    alone = _isolated(measured[None])[0]
    dots: dict[str, Any] = (
        {"marker": "o", "markersize": 4, "markevery": alone} if alone.any() else {}
    )
    t = drawing.with_holes(variation.axis, variation.axis.points)
    ax.fill_between(t, low, high, color="0.88", linewidth=0, label="usual range")
    ax.plot(t, measured, color=drawing.VERMILION, linewidth=1.2, label="measured", **dots)
    ax.plot(t, expected, color=drawing.BLUE, linewidth=1, linestyle="--", label="expected")
    # A fault can be far smaller than the spread of the curves, so a strip magnifies the difference.
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom - 0.35 * (top - bottom), top, auto=None)
    add_legend(ax)
    # The legend has raised the upper limit, so the strip's share of the height is found anew.
    height = 0.32 * (top - bottom) / np.ptp(ax.get_ylim())
    strip = ax.inset_axes((0, 0, 1, float(height)), sharex=ax)
    strip.axhline(0, color="0.8", linewidth=0.6)
    strip.plot(t, measured - expected, color="0.25", linewidth=0.8, **dots)
    strip.set_ylabel("difference", color=drawing.GREY, fontsize="small")
    strip.yaxis.set_label_position("right")
    strip.yaxis.set_major_formatter("{x:.3g}")
    strip.locator_params(axis="y", nbins=2)
    strip.margins(y=0.15)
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
    return ax


def vip(model: BaseEstimator, *, ax: Chart = None) -> "Axes | list[Axes]":
    """Draw the variable importance in projection (VIP) of each curve.

    VIP(t)² is the mean of the components' squared weights at t, each weighted by the variance of y
    that the component explains. It is scaled to an average of 1, which a dashed line marks. The
    legend gives each curve's share of the fit.

    Parameters
    ----------
    model : fitted model
    ax : Axes, a sequence of them, or Figure, optional
        Where to draw. By default a new figure is made, in which curves on the same kind of axis
        share a panel. A single Axes gets all the curves.

    Returns
    -------
    Axes or list of Axes
        A list if there are several panels.

    See Also
    --------
    skfda_robust.MultiFunctionalModel.vip_ : The functions that are drawn.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_spectra(40, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3).fit(data, data["y"])
    >>> vip(model).get_ylabel()
    'VIP'
    """
    functions, axes = model.vip_, model._state.encoder.axes
    if not functions:
        raise SpecError("VIP needs a Functional term, and this model has none.")
    titles = list(dict.fromkeys(axes[name].title for name in functions))
    single = len(drawing.axes_in(ax)) == 1
    panels = drawing.panels(1 if single else len(titles), ax)
    for name, function in functions.items():
        panel = panels[0 if single else titles.index(axes[name].title)]
        label = drawing.plain(f"{name} ({model.importance_[name]:.0%})")
        function.plot(panel, label=label, legend=False, linewidth=1.2)
    for panel in panels:
        panel.axhline(1, color=drawing.GREY, linestyle="--", linewidth=0.8)
        panel.set_title("Variable importance in projection")
        panel.set_ylim(0, None, auto=None)
        add_legend(panel, "share of the fit")
    return panels[0] if len(panels) == 1 else list(panels)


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


def _is_scattered(values: Array) -> bool:
    """Say whether the curves are sparse, or most of their measurements have no adjacent one."""
    return is_sparse(values) or 2 * _isolated(values).sum() > np.isfinite(values).sum()


def _isolated(values: Array) -> Array:
    """Mark the measurements whose neighbours are both missing, so that no line reaches them."""
    present = np.pad(np.isfinite(values), [(0, 0), (1, 1)])
    return present[:, 1:-1] & ~present[:, :-2] & ~present[:, 2:]


@attrs.frozen
class _Strokes:
    """How the curves of one predictor are drawn in the panel `ax`.

    If they are `scattered`, each measurement is a point, and lines join them across the gaps.
    Otherwise a gap breaks the line, and only an isolated measurement is a point.
    """

    ax: "Axes"
    axis: Axis
    scattered: bool

    def draw(self, values: Array, by: Array | None = None, **style: Any) -> "LineCollection":
        """Draw `values` (n, n_points), coloured `by` a number for each curve if that is given."""
        from matplotlib.collections import LineCollection

        t, values = np.broadcast_arrays(
            *(drawing.with_holes(self.axis, v) for v in (self.axis.points, values))
        )
        marked = np.isfinite(values) if self.scattered else _isolated(values)
        paths = list(np.stack([t, values], axis=-1))
        if self.scattered:
            paths = [path[own] for path, own in zip(paths, marked, strict=True)]
        lines = LineCollection(paths, linewidths=0.7, array=by, **style)
        self.ax.add_collection(lines)
        if marked.any():
            dots: dict[str, Any] = style | {"label": None, "linestyle": "-", "linewidths": 0}
            if by is not None:
                dots |= {"c": by[marked.nonzero()[0]], "norm": lines.norm}
            self.ax.scatter(t[marked], values[marked], 9, **dots)
        self.ax.autoscale_view()
        return lines


def _by_value(strokes: _Strokes, values: Array, y: Array, name: str) -> None:
    lines = strokes.draw(values, y, cmap="viridis", alpha=0.8)
    # The scale ends two interquartile ranges beyond the quartiles, so that one mistyped response
    # does not leave all the other curves in one colour.
    low, high = np.nanquantile(y, [0.25, 0.75])
    lines.set_clim(max(np.nanmin(y), 3 * low - 2 * high), min(np.nanmax(y), 3 * high - 2 * low))
    strokes.ax.figure.colorbar(lines, ax=strokes.ax, label=name)


def _holds_labels(fitted: Fitted | None, y: Any) -> bool:
    if fitted:
        return bool(fitted.response.classes)
    return np.ndim(y) == 1 and isinstance(np.asarray(y, dtype=object)[0], str)


def _by_class(strokes: _Strokes, values: Array, labels: Array) -> None:
    for i, label in enumerate(np.unique(labels)):
        style: dict[str, Any] = drawing.line_style(i) | {
            "alpha": 0.5,
            "label": drawing.plain(label),
        }
        strokes.draw(values[labels == label], **style)


def _by_kind(strokes: _Strokes, values: Array, kinds: Array) -> None:
    for kind, (colour, _) in MARKS.items():
        if (rows := kinds == kind).any():
            alpha = 0.35 if kind == diagnosis.REGULAR else 1
            strokes.draw(values[rows], color=colour, alpha=alpha, label=kind)
