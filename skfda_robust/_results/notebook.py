"""Render a plot as the image that a notebook shows for an object."""

import io
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from skfda_robust._results import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A line of the caption holds about this many characters for each inch of the figure's width.
_CHARACTERS_PER_INCH = 14


def as_png(
    draw: Callable[[Sequence["Axes"]], object], count: int, caption: str = ""
) -> bytes | None:
    """Call `draw` with `count` new axes, and give the image.

    The figure is unknown to pyplot, so it is neither shown twice nor left open. With no panel to
    draw the result is None, which makes a notebook show the object as text.
    """
    if not count:
        return None
    from matplotlib.figure import Figure

    figure, image = Figure(drawing.figure_size(count), layout="constrained"), io.BytesIO()
    draw(drawing.panels(count, figure))
    if caption:
        width = int(_CHARACTERS_PER_INCH * figure.get_figwidth())
        figure.supxlabel(drawing.plain(textwrap.fill(caption, width, max_lines=6)), size="small")
    figure.savefig(image, format="png")
    return image.getvalue()
