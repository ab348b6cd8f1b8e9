"""The strokes that all plots share. Matplotlib is imported when first drawn with."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skfda_robust._inputs.headers import split_axis_words
from skfda_robust._inputs.table import Axis
from skfda_robust._inputs.times import DATES
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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


def axes_or_new(ax: "Axes | None") -> "Axes":
    """Give `ax`, or the axes of a new figure."""
    return panels(1, ax)[0]


def panels(count: int, ax: Any = None) -> Sequence["Axes"]:
    """Give `count` axes: those passed in, or a new grid of them."""
    if ax is not None:
        given = list(np.ravel(ax))
        if len(given) < count:
            raise SpecError(f"This plot has {count} panels. Pass as many axes, or none.")
        return given[:count]
    from matplotlib import pyplot as plt

    columns = 1 if count == 1 else 2 if count in (2, 4) else 3
    rows = -(-count // columns)
    size = (6.4, 4.2) if count == 1 else (4.0 * columns, 3.0 * rows)
    figure = plt.figure(figsize=size, layout="constrained")
    return [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def plain(text: object) -> str:
    """Keep matplotlib from reading a user's name as mathematics, or hiding it from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def line_style(index: int) -> dict[str, Any]:
    """Give a colour, and a dash once the colours run out."""
    dash = ("-", "--", ":", "-.")[index // len(COLOURS) % 4]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": dash}


def with_holes(axis: Axis, values: Array) -> Array:
    """Put NaN between the stretches of `values` (..., n_used), so that no line joins them."""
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
