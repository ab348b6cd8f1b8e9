"""Draw plots into images that a page can hold, without touching pyplot's figures."""

import base64
import io
from collections.abc import Callable
from typing import Any

import attrs

# In inches: the text width of a printed page, and the height of a panel.
_WIDTH, _HEIGHT, _DOTS = 8.0, 3.0, 130


@attrs.frozen
class Picture:
    """A PNG image as a data URL, and its caption."""

    source: str
    caption: str


def picture(
    caption: str,
    draw: Callable[[Any], object],
    panels: int = 1,
    tall: float = 1.0,
    renamed: dict[str, str] | None = None,
) -> Picture:
    """Call `draw` with one axes, or with an array of them, one above the other.

    The entries of legends are then `renamed`.
    """
    from matplotlib.figure import Figure

    figure, image = Figure((_WIDTH, _HEIGHT * tall * panels), layout="constrained"), io.BytesIO()
    draw(figure.subplots(panels))
    for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
        for text in legend.get_texts():
            text.set_text((renamed or {}).get(text.get_text(), text.get_text()))
    figure.savefig(image, format="png", dpi=_DOTS, metadata={"Software": None})
    return Picture(f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}", caption)
