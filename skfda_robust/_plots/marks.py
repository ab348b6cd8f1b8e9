"""The marks that plots of samples share."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from skfda_robust._inputs.response import Response
from skfda_robust._results import diagnosis, drawing
from skfda_robust._results.legends import add_legend
from skfda_robust._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKS = {
    diagnosis.REGULAR: (drawing.GREY, "."),
    diagnosis.GOOD: (drawing.BLUE, "o"),
    diagnosis.LEVERAGE: (drawing.BLUE, "o"),
    diagnosis.SPECTRAL: (drawing.GREEN, "s"),
    diagnosis.VERTICAL: (drawing.ORANGE, "^"),
    diagnosis.BAD: (drawing.VERMILION, "X"),
    diagnosis.WRONG_LABEL: (drawing.VERMILION, "X"),
}


def scatter_kinds(ax: "Axes", x: Array, y: Array, found: xr.Dataset, max_labels: int) -> None:
    """Draw one point, or several (n, q), per sample."""
    x, y, kinds = x.reshape(len(x), -1), y.reshape(len(y), -1), found["kind"].to_numpy()
    for kind, (colour, marker) in MARKS.items():
        if (rows := kinds == kind).any():
            size = 28 if x.shape[1] <= 10 else 3
            ax.scatter(x[rows], y[rows], size, colour, marker=marker, label=kind, linewidths=0)
    measures = (array for array in found.data_vars.values() if "cutoff" in array.attrs)
    excess = np.max([abs(array.to_numpy()) / array.cutoff for array in measures], axis=0)
    labels = found[found["kind"].dims[0]].to_numpy()
    rows = sorted(np.flatnonzero(found["outlier"]), key=lambda row: -excess[row])[:max_labels]
    worst = abs(x[rows] - y[rows]).argmax(axis=1)
    ax.margins(0.1)
    annotate(ax, labels[rows], np.c_[x[rows, worst], y[rows, worst]])


def legend_of_marks(ax: "Axes") -> None:
    """Put a legend above the points, in a frame so that its marks are not mistaken for samples."""
    add_legend(ax)
    if legend := ax.get_legend():
        legend.set_frame_on(True)


def annotate(ax: "Axes", labels: Any, points: Array, **style: Any) -> None:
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


def plain_ticks(side: Any, low: float, high: float, signed: bool = False) -> None:
    """Put round numbers, written out, on a logarithmic axis from `low` to `high`."""
    from matplotlib.ticker import FixedLocator, NullLocator

    powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    steps = (1, 2, 5) if high < 50 * low else (1, 3) if high < 2000 * low else (1,)
    ticks = np.outer(10 ** powers[:: 1 + len(powers) // 9], steps).ravel()
    ticks = ticks[ticks >= low]
    side.set_major_locator(FixedLocator(list(np.r_[-ticks, 0, ticks] if signed else ticks)))
    side.set_major_formatter("{x:g}")
    side.set_minor_locator(NullLocator())


def response_name(response: Response) -> str:
    """Name the response with its unit, for an axis."""
    name = ", ".join(response.columns[:4]) or response.name
    return drawing.plain(f"{name} ({response.unit})" if response.unit else name)
