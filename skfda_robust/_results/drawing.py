"""Colours, panels and axis labels for all plots. Matplotlib is imported only when needed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from skfda_robust._inputs.headers import split_axis_words
from skfda_robust._inputs.table import Axis
from skfda_robust._inputs.times import DATES
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

# Where to draw: a figure, one axes or several. None stands for a new figure.
Chart: TypeAlias = "FigureBase | Axes | Sequence[Axes] | Array | None"

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
GREY = "0.45"
DASHES = "-", "--", ":", "-."
# The label of the axes that hold a curve behind a panel, on a scale of its own.
BACKDROP = "<backdrop>"


def one_chart(**given: Any) -> Any:
    """Give the one argument that says where to draw, or None if there is none."""
    named = [name for name, value in given.items() if value is not None]
    if len(named) > 1:
        raise SpecError(f"{' and '.join(named)} each say where to draw. Give only one of them.")
    return given[named[0]] if named else None


def axes_or_new(chart: Chart) -> "Axes":
    """Give the first axes of `chart`, or those of a new figure."""
    return panels(1, chart)[0]


def panels(count: int, chart: Chart = None) -> Sequence["Axes"]:
    """Give the first `count` axes of `chart`. A new or empty figure gets a grid of them."""
    from matplotlib.figure import FigureBase

    if chart is None:
        from matplotlib import pyplot as plt

        chart = plt.figure(figsize=figure_size(count), layout="constrained")
    if isinstance(chart, FigureBase) and not chart.axes:
        return [chart.add_subplot(*_grid_shape(count), i + 1) for i in range(count)]
    if len(given := axes_in(chart)) < count:
        raise SpecError(f"This plot has {count} panels. Pass as many axes, or none.")
    return given[:count]


def axes_in(chart: Any) -> list["Axes"]:
    """List the axes that `chart` offers. The colour bars and backdrops of a figure are left out."""
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    if isinstance(chart, FigureBase):
        everything: Any = chart.axes
        return [ax for ax in everything if ax.get_label() not in (BACKDROP, "<colorbar>")]
    given = [] if chart is None else np.ravel(chart).tolist()
    if not all(isinstance(ax, Axes) for ax in given):
        raise SpecError(f"A plot is drawn on a matplotlib Figure or on Axes; got {chart!r}.")
    return given


def backdrops(ax: "Axes") -> list["Axes"]:
    """List the axes that hold a curve behind the panel `ax`."""
    siblings: Any = ax.get_shared_x_axes().get_siblings(ax)
    return [
        other
        for other in siblings
        if other.get_label() == BACKDROP and other.bbox.bounds == ax.bbox.bounds
    ]


def figure_size(count: int) -> tuple[float, float]:
    """Give the width and the height, in inches, of a figure with `count` panels."""
    rows, columns = _grid_shape(count)
    return (6.4, 4.2) if count == 1 else (4.0 * columns, 3.0 * rows)


def _grid_shape(count: int) -> tuple[int, int]:
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3
    return -(-count // columns), columns


def plain(text: object) -> str:
    """Keep matplotlib from reading a user's name as mathematics, or hiding it from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def line_style(index: int) -> dict[str, Any]:
    """Give the style of line number `index`. Lines are dashed once the colours run out."""
    dash = DASHES[index // len(COLOURS) % len(DASHES)]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": dash}


def with_holes(axis: Axis, values: Array) -> Array:
    """Insert NaN in `values` (..., n_used) at each hole of the axis, so no line crosses it."""
    breaks = [run.start for run in axis.stretches[1:]]
    return np.insert(np.asarray(values, dtype=float), breaks, np.nan, axis=-1)


def label_axis(ax: "Axes", axis: Axis, which: str = "x", prefix: str = "") -> None:
    """Name an axis with its unit. Wavenumbers run from high to low, as is the custom."""
    title = axis.title.replace("cm-1", "cm⁻¹")
    side = ax.xaxis if which == "x" else ax.yaxis
    side.set_label_text(
        plain(prefix + ("position (0 to 1)" if title == "axis" and axis.positional else title))
    )
    if split_axis_words(axis.title)[0] == "wavenumber":
        side.set_inverted(True)
    if axis.time == DATES:  # Matplotlib, too, counts days from 1970.
        from matplotlib import dates

        side.set_major_locator(locator := dates.AutoDateLocator())
        side.set_major_formatter(dates.ConciseDateFormatter(locator))
