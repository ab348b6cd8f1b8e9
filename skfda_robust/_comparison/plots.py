"""Draw the errors and the coefficient functions of compared models."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from skfda_robust._results import drawing, legends
from skfda_robust._results.coefficients import Coefficients, panels_of
from skfda_robust._results.drawing import Chart
from skfda_robust._results.surfaces import CoefficientSurface
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure


def draw_errors(ax: "Axes", table: pd.DataFrame, loss: str) -> None:
    """Draw a row for each model of the `table`, with the best at the top."""
    rows, halves = np.arange(len(table)), 2 * table["standard_error"].fillna(0)
    ax.axvline(table["error"].iloc[0], color=drawing.GREY, linewidth=0.8)
    ax.errorbar(table["error"], rows, xerr=halves, fmt="none", color=drawing.BLUE, capsize=3)
    ax.plot(table["error"], rows, "o", color=drawing.BLUE, label="all samples")
    trimmed = table["trimmed_error"]
    ax.plot(trimmed, rows, "D", color=drawing.VERMILION, fillstyle="none", label="trimmed")
    names = (name + " (failed)" * bool(failure) for name, failure in table["failure"].items())
    ax.set_yticks(rows, list(map(drawing.plain, names)))
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.grid(axis="y", alpha=0.3)
    bars = "Bars: ± 2 standard errors of the difference from the best"
    ax.set_xlabel(drawing.plain(f"cross-validated {loss}\n{bars}"))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize="small")


def draw_coefficients(
    chart: Chart, models: Mapping[str, Coefficients], styles: Mapping[str, int]
) -> "Figure | SubFigure":
    """Overlay the functions that have one title. Each surface gets a panel of its own."""
    shown = {
        name: [function for function, _ in panels_of(own, None)] for name, own in models.items()
    }
    titles = {
        (name, own.name): f"{own.name}, {name}" if isinstance(own, CoefficientSurface) else own.name
        for name, functions in shown.items()
        for own in functions
    }
    if not (distinct := list(dict.fromkeys(titles.values()))):
        raise SpecError("No coefficient of these models is a function. Print their coef_ instead.")
    panels = dict(zip(distinct, drawing.panels(len(distinct), chart), strict=True))
    for name, functions in shown.items():
        if places := {own.name: panels[titles[name, own.name]] for own in functions}:
            style = drawing.line_style(styles[name])
            models[name].plot(places, label=drawing.plain(name), legend=False, **style)
    named: set[str] = set()
    for title, ax in panels.items():
        ax.set_title(drawing.plain(title))
        # A panel gets a legend only if it shows a model that no earlier legend names.
        if not named.issuperset(labels := ax.get_legend_handles_labels()[1]):
            legends.add_legend(ax)
            named.update(labels)
    return panels[distinct[0]].figure
