"""Place a legend at the top of a panel, and extend the y-axis so that it hides no curve."""

import math
from typing import TYPE_CHECKING

from skfda_robust._results import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Sizes in units of the font size. They are estimated rather than measured, because a figure has no
# layout until it is drawn. `_HANDLE` is an entry's width without its text, and `_FRAME` is the
# legend's height without its rows, with some slack for a panel that the layout makes smaller.
_CHARACTER, _HANDLE, _ROW, _FRAME = 0.58, 3.5, 1.6, 1.4
# The curves keep at least this share of a panel's height. A larger legend goes beside the panel.
_LEAST_FOR_CURVES = 0.4


def add_legend(ax: "Axes", title: str | None = None, taken: float = 0.0) -> None:
    """Put a legend above the curves of `ax`, if any of them has a label.

    `taken` is the share of the panel's height that other annotations fill at its top.
    """
    from matplotlib.font_manager import FontProperties

    if not (labels := ax.get_legend_handles_labels()[1]):
        return
    size = FontProperties(size="small").get_size_in_points()
    width, height = (pixels * 72 / ax.figure.dpi / size for pixels in ax.bbox.size)
    fitting = max(int(width / (_CHARACTER * max(map(len, labels)) + _HANDLE)), 1)
    rows = math.ceil(len(labels) / fitting)
    share = taken + (_ROW * (rows + bool(title)) + _FRAME) / height
    beside = share > 1 - _LEAST_FOR_CURVES
    legend = ax.legend(
        loc="upper left" if beside else "upper center",
        bbox_to_anchor=(1, 1) if beside else (0.5, 1 - taken),
        ncols=math.ceil(len(labels) / (max(height // _ROW, 1) if beside else rows)),
        title=title,
        fontsize=size,
        title_fontsize=size,
        frameon=False,
        handlelength=1.7,
        handletextpad=0.5,
        columnspacing=1.2,
        borderaxespad=0.2,
    )
    legend.set_in_layout(beside)
    for line in legend.get_lines():  # The colour of a thin or translucent line is hard to tell.
        line.set(alpha=1, linewidth=max(line.get_linewidth(), 1.5))
    if not beside:
        make_room(ax, share)


def make_room(ax: "Axes", share: float) -> None:
    """Raise the upper limit of `ax`, and of a curve behind it, until its top `share` is empty.

    Limits that the user has fixed stay as they are.
    """
    share = min(share, 1 - _LEAST_FOR_CURVES)
    for own in (ax, *drawing.backdrops(ax)):
        if not own.get_autoscaley_on():
            continue
        bottom, top = own.get_ylim()
        highest = max(other.dataLim.y1 for other in own.get_shared_y_axes().get_siblings(own))
        to_panel = own.transScale + own.transLimits
        needed = to_panel.transform((own.get_xlim()[0], highest))[1] / (1 - share)
        if needed > 1:
            top = to_panel.inverted().transform((0, needed))[1]
            own.set_ylim(bottom, top, auto=None)
