"""The coefficients of all the terms of a model, and their figure of one panel each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skfda_robust._inputs.table import listed
from skfda_robust._results import drawing, function_plots, notebook
from skfda_robust._results.drawing import Chart
from skfda_robust._results.function_base import Function
from skfda_robust._results.functions import CoefficientFunction
from skfda_robust._results.surfaces import CoefficientSurface
from skfda_robust._specs.terms import Term
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure
    from matplotlib.typing import ColorType

# With more classes or responses than this, all share one panel, to keep the figure small.
_MOST_APART = 24

# A function or a surface, and its band if it has one.
Panel = tuple[Any, Any]


class Coefficients(Mapping[str, Any]):
    """A read-only mapping from the name of each term of a model to its coefficient.

    The coefficient of a curve is a `CoefficientFunction` or a `CoefficientSurface`. That of a
    numeric covariate is a number, or an array for several responses, and that of a categorical one
    is a dict from each category to its effect. A term serves as a key in place of its name. A
    notebook shows the functions and surfaces as a figure, with the numbers below it.

    See Also
    --------
    MultiFunctionalModel.coef_ : Where a model keeps its coefficients.
    Bootstrap.bands : Confidence bands for them.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3, cv=None).fit(data.X, data.y)
    >>> list(model.coef_)
    ['x1', 'x2', 'x3']
    """

    def __init__(self, entries: Mapping[str, Any]) -> None:
        self._entries = dict(entries)

    def __getitem__(self, key: str | Term) -> Any:
        label = getattr(key, "label", key)
        if label not in self._entries:
            for entry in self._entries.values():
                if isinstance(entry, CoefficientFunction) and label in entry._sides[0].axis.aliases:
                    return entry
            raise KeyError(f"There is no term {label!r}, only {listed(self._entries, 30)}.")
        return self._entries[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"Coefficients({self._entries!r})"

    def plot(
        self,
        ax: "Chart | Mapping[str, Axes]" = None,
        *,
        bands: Mapping[str, tuple[object, object]] | None = None,
        spectrum: bool = False,
        color: "ColorType | None" = None,
        label: str | None = None,
        legend: bool = True,
        chart: Chart = None,
        fig: Chart = None,
        axes: Chart = None,
        **style: object,
    ) -> "Figure | SubFigure":
        """Draw each function and surface in a panel of its own.

        Up to 24 classes or responses get a panel each. To overlay several models, pass the figure
        of the first to the others, and give each a `label`.

        Parameters
        ----------
        ax : Figure, Axes, a sequence of Axes, or a mapping, optional
            Where to draw. By default a new figure is made. Axes are filled in order; if there are
            too few for all classes or responses, those of one term share a panel. The panels of a
            figure are matched by their titles, or else in order. A mapping from titles to Axes
            draws only the panels that it names.
        bands : mapping, optional
            The result of `Bootstrap.bands`.
        spectrum : bool, default=False
            Draw the typical training curve behind each function of a curve.
        color : colour, optional
            The colour of the lines and bands. By default each model in a figure gets another.
        label : str, optional
            The name of this model in the legend.
        legend : bool, default=True
            Show the `label` in a legend in the first panel, and name the functions that share a
            panel.
        chart : Figure or Axes, optional
        fig : Figure, optional
        axes : Axes or a sequence of them, optional
            scikit-fda's names for `ax`. Give at most one of the four.
        **style
            Passed to ``Axes.plot``. Like `color` and `label`, it does not apply to surfaces.

        Returns
        -------
        matplotlib.figure.Figure

        See Also
        --------
        CoefficientFunction.plot : Draw one function.
        Bootstrap.plot : Draw the functions with confidence bands.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3, cv=None).fit(data.X, data.y)
        >>> other = presets.fpc(n_components=3, cv=None).fit(data.X, data.y)
        >>> figure = other.coef_.plot(model.coef_.plot(label="FPLS"), label="FPC")
        >>> [ax.get_title() for ax in figure.axes]
        ['x1', 'x2', 'x3']
        """
        placed = _place(self, bands, drawing.one_chart(ax=ax, chart=chart, fig=fig, axes=axes))
        # A model has one colour in all panels, even if some of them hold fewer earlier models.
        drawn = max(function_plots.count_curves(panel) for panel, _ in placed)
        usual = None if "c" in style else drawing.line_style(drawn)["color"]
        lines: list[tuple[Axes, CoefficientFunction]] = []
        for panel, (function, band) in placed:
            if isinstance(function, CoefficientSurface):
                function.plot(panel, band=band)
                continue
            over = spectrum and function._sides[0].typical is not None
            own = usual if color is None and function._family is None else color
            function.plot(
                panel, band=band, spectrum=over, color=own, label=label, legend=False, **style
            )
            lines.append((panel, function))
        # Legends come last, because drawing in one panel rescales those that share its y-axis.
        for i, (panel, function) in enumerate(lines):
            wanted = function_plots.wants_legend(panel, function._family, None if i else label)
            function_plots.clear_the_top(panel, legend and wanted)
        return placed[0][0].figure

    def _repr_png_(self) -> bytes | None:
        numbers = [
            f"{name}: {_as_text(entry)}"
            for name, entry in self.items()
            if not isinstance(entry, Function) and not panels_of({name: entry}, None)
        ]
        return notebook.as_png(self.plot, len(panels_of(self, None)), "; ".join(numbers))


def panels_of(
    entries: Mapping[str, Any], bands: Mapping[str, Any] | None, apart: bool = True
) -> list[Panel]:
    """List what each panel shows. Classes and responses are drawn `apart`, or share a panel."""
    return [
        panel
        for label, entry in entries.items()
        for panel in _panels(entry, None if bands is None else bands[label], apart)
    ]


def _panels(entry: Any, band: Any, apart: bool) -> Iterator[Panel]:
    keys: Sequence[Any] = ()
    if isinstance(entry, dict):
        keys = list(entry)
    elif isinstance(entry, CoefficientSurface):
        keys = entry._drawn()
    elif isinstance(entry, CoefficientFunction):
        of_outputs = entry._family is not None and entry._family.name in ("class", "response")
        if not (apart and of_outputs and 1 < len(entry) <= _MOST_APART):
            yield entry, band
            return
        keys = range(len(entry))
    for key in keys:
        if isinstance(entry[key], Function):
            yield entry[key], band and (band[0][key], band[1][key])


def _place(
    entries: Mapping[str, Any], bands: Mapping[str, Any] | None, chart: Any
) -> list[tuple["Axes", Panel]]:
    """Pair each panel with the axes of `chart` that it is drawn on."""
    from matplotlib.figure import FigureBase

    apart, shared = (panels_of(entries, bands, apart) for apart in (True, False))
    if not apart:
        raise SpecError("No coefficient of this model is a function. Print them instead.")
    names = [function.name for function, _ in apart]
    if isinstance(chart, Mapping):
        for shown in apart, shared:
            if placed := [(chart[own[0].name], own) for own in shown if own[0].name in chart]:
                return placed
        raise SpecError(f"The panels are called {listed(names)}. Use those as the keys of ax.")
    given = drawing.axes_in(chart)
    shown = shared if 0 < len(given) < len(apart) else apart
    if isinstance(chart, FigureBase) and len(set(names)) == len(names):
        titled = {ax.get_title(): ax for ax in given}
        for own in apart, shared:
            found = [titled.get(drawing.plain(function.name)) for function, _ in own]
            if all(found):
                return [(ax, panel) for ax, panel in zip(found, own, strict=True) if ax]
        if any(drawing.plain(function.name) in titled for function, _ in apart + shared):
            raise SpecError(
                f"The figure has the panels {listed(titled)}, and this model needs "
                f"{listed(names)}. Draw the model with the most terms first, or pass axes."
            )
    return list(zip(drawing.panels(len(shown), chart), shown, strict=True))


def _as_text(entry: Any) -> str:
    """Write the coefficients of a covariate to four digits."""
    if isinstance(entry, dict):
        return ", ".join(f"{category} = {_as_text(value)}" for category, value in entry.items())
    numbers = ", ".join(f"{value:.4g}" for value in np.ravel(entry))
    return f"[{numbers}]" if np.ndim(entry) else numbers
