"""Draw coefficient functions in a panel, which may already hold those of other models."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skfda_robust._results import drawing, legends
from skfda_robust._results.sides import Family, Side
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from matplotlib.typing import ColorType

# These labels distinguish guide lines from curves. The underscore keeps them out of legends.
_ZERO, _REGION = "_zero", "_region"
# The height of one row of labelled regions, as a share of the panel's height.
_REGION_ROW = 0.07
# A legend names at most this many functions of one family; more could not be told apart.
_MOST_NAMED = 12


def count_curves(ax: "Axes") -> int:
    """Count the lines in a panel, apart from the line at zero and the bars of regions."""
    return sum(line.get_label() not in (_ZERO, _REGION) for line in ax.lines)


def line_styles(ax: "Axes", family: Family | None, given: dict[str, Any]) -> list[dict[str, Any]]:
    """Give the style of each function, with what the user has `given` in place of the defaults.

    The colours continue after those of the curves in the panel. Functions that are given one
    colour differ in their dashes, and each one's name is added to the given label.
    """
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    given = normalize_kwargs({k: v for k, v in given.items() if v is not None}, Line2D)
    drawn = count_curves(ax)
    if family is None:
        return [drawing.line_style(drawn) | given]
    styles, prefix = [], f"{given.pop('label')}, " if "label" in given else ""
    for i, member in enumerate(family.labels):
        style = drawing.line_style(drawn + i)
        if "color" in given:
            style["linestyle"] = drawing.DASHES[i % len(drawing.DASHES)]
        name = f"{family.name} {member}".removeprefix("response ")
        styles.append(style | {"label": prefix + drawing.plain(name)} | given)
    return styles


def draw_lines(
    ax: "Axes", t: Array, values: Array, band: Sequence[Array], styles: list[dict[str, Any]]
) -> list["Line2D"]:
    """Draw each row of `values`, and shade between the rows of `band`, unless that is empty."""
    lines = []
    for row, style, *limits in zip(values, styles, *band, strict=True):
        lines += ax.plot(t, row, **style)
        if limits:
            ax.fill_between(t, *limits, color=lines[-1].get_color(), alpha=0.25, linewidth=0)
    return lines


def label_panel(ax: "Axes", side: Side, name: str, quantity: str, zero: bool) -> None:
    """Title the panel and its axes, and mark `zero`.

    If the panel holds functions of another quantity, such as a coefficient beside a gradient, the
    y-axis names both.
    """
    overlaid = any(line.get_label() == _ZERO for line in ax.lines)
    named = ax.get_ylabel().split(" or\n") if overlaid and ax.get_ylabel() else []
    ax.set(title=drawing.plain(name), ylabel=" or\n".join(dict.fromkeys([*named, quantity])))
    ax.grid(axis="y", alpha=0.3)
    drawing.label_axis(ax, side.axis)
    if zero and not overlaid:
        ax.axhline(0, color=drawing.GREY, linewidth=0.8, zorder=1.5, label=_ZERO)


def wants_legend(ax: "Axes", family: Family | None, label: str | None) -> bool:
    """Say whether the functions just drawn have names to show, or the panel has a legend already.

    A legend that is there must be placed again, because the new curves have changed the limits.
    """
    if family is not None:
        return len(family.labels) <= _MOST_NAMED
    return label is not None or ax.get_legend() is not None


def clear_the_top(ax: "Axes", legend: bool) -> None:
    """Keep the curves below the labelled regions and, if one is wanted, below a `legend`."""
    if taken := _height_of_regions(ax):
        legends.make_room(ax, taken + _REGION_ROW / 2)
    if legend:
        legends.add_legend(ax, taken=taken)


def draw_regions(ax: "Axes", side: Side, colour: "ColorType") -> None:
    """Mark each region by a labelled bar above the function, in the first row that has room."""
    top = 1 - _height_of_regions(ax)
    place: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "color": colour}
    ends: list[float] = []
    for low, high in side.regions:
        label = side.axis.between(low, high)
        half = max(high - low, 0.013 * len(label) * side.axis.length) / 2
        middle = (low + high) / 2
        row = next((i for i, end in enumerate(ends) if end < middle - half), len(ends))
        ends[row : row + 1] = [middle + half]
        y = top - _REGION_ROW * (row + 1)
        ax.plot([low, high], [y, y], linewidth=2, solid_capstyle="butt", label=_REGION, **place)
        ax.text(middle, y + 0.01, label, ha="center", va="bottom", size=7, **place)


def draw_typical(ax: "Axes", side: Side) -> None:
    """Draw the typical training curve behind the functions, on a y-axis of its own."""
    if side.typical is None:
        raise SpecError(
            "spectrum=True needs a typical curve, which only the coefficient or the gradient of a "
            "curve has."
        )
    if drawing.backdrops(ax):
        return
    behind, points = ax.twinx(), (side.axis.points, side.typical)
    behind.set_label(drawing.BACKDROP)
    behind.plot(*(drawing.with_holes(side.axis, v) for v in points), color="0.7", linewidth=2)
    behind.set_ylabel("typical curve", color=drawing.GREY)
    behind.tick_params(colors=drawing.GREY)
    ax.set_zorder(behind.get_zorder() + 1)
    ax.patch.set_visible(False)


def _height_of_regions(ax: "Axes") -> float:
    """Give the share of the panel's height that the bars of regions fill at its top."""
    bars = (np.max(line.get_ydata()) for line in ax.lines if line.get_label() == _REGION)
    return 1 - float(min(bars, default=1))
