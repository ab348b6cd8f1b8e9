"""Split coefficients on the columns into one effect per term, in the user's own units."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from skfda_robust._curves.outliers import OutlierModel
from skfda_robust._design.expansion import Expansion
from skfda_robust._design.projections import LeastSquaresProjection, Polyline, Subspace
from skfda_robust._inputs.response import Response
from skfda_robust._inputs.table import Axis, listed
from skfda_robust._model.fitted import Fitted
from skfda_robust._results import drawing
from skfda_robust._results.functions import (
    CoefficientFunction,
    CoefficientSurface,
    Family,
    Side,
    joined,
    tabulate,
)
from skfda_robust._results.simpson import Agreement
from skfda_robust._search.candidates import grouped
from skfda_robust._specs.terms import Term
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure


@attrs.frozen(eq=False)
class Effect:
    """A term's coefficients (..., q, *dims): a dimension per side, or one along `keys`."""

    label: str
    coordinates: Array
    sides: tuple[Side, ...] = ()
    keys: tuple[Any, ...] | None = None

    def tabulated(self) -> "Effect":
        """Give the effect as values on a grid, so that it can be compared point by point."""
        fine = len(self.sides) == 1 and self.coordinates.shape[-2] <= 20
        grids = [side.fine_grid() if fine else side.coarse_grid() for side in self.sides]
        return attrs.evolve(
            self,
            coordinates=tabulate(self.sides, self.coordinates, grids),
            sides=tuple(
                polyline(side.owner, side.axis, grid)
                for side, grid in zip(self.sides, grids, strict=True)
            ),
        )

    def present(self, response: Response, quantity: str = "coefficient") -> Any:
        """Give a number, array, dict, function or surface, as suits the term and the response."""
        values, sides, family = self.coordinates, self.sides, None
        if self.keys is not None:
            parts = (
                Effect(f"{self.label} = {k}", v) for k, v in zip(self.keys, values.T, strict=True)
            )
            return {key: part.present(response) for key, part in zip(self.keys, parts, strict=True)}
        if response.is_scalar:
            values = values[0]
        elif response.axis is None:
            family = Family("class" if response.classes else "response", response.columns)
        elif len(sides) == 2:
            family = Family("response", tuple(response.axis.grid.tolist()))
        else:
            values, sides = values.T, (*sides, polyline(response.name, response.axis))
        if not sides:
            return float(values) if response.is_scalar else values
        kind = CoefficientFunction if len(sides) == 1 else CoefficientSurface
        return kind(self.label, sides, values, family, quantity)


def polyline(owner: str, axis: Axis, grid: Array | None = None) -> Side:
    """Give a side whose coordinates are values on `grid`; by default, the axis' own."""
    return Side(owner, axis, Polyline(axis.to_unit(axis.grid if grid is None else grid)))


def effects(fitted: Fitted, coefficients: Array) -> list[Effect]:
    """Give each term's effect from `coefficients` (..., q, total size) on all branches."""
    each = (e for pair in _by_branch(fitted, coefficients) for e in branch_effects(*pair))
    return [added(alike) for alike in grouped(each, lambda effect: effect.label).values()]


def _by_branch(fitted: Fitted, coefficients: Array) -> Iterator[tuple[Expansion, Array]]:
    expansions = [branch.expansion for branch in fitted.branches]
    edges = np.cumsum([expansion.size for expansion in expansions])[:-1]
    return zip(expansions, np.split(coefficients, edges, axis=-1), strict=True)


def added(alike: Sequence[Effect]) -> Effect:
    """Add the effects of one term, which may lie in different spaces."""
    first = alike[0]
    if len(alike) == 1 or not first.sides:
        return attrs.evolve(first, coordinates=np.sum([e.coordinates for e in alike], axis=0))
    sides, coordinates = joined([(effect.sides, effect.coordinates) for effect in alike])
    return Effect(first.label, coordinates, sides)


def branch_effects(expansion: Expansion, coefficients: Array) -> Iterator[Effect]:
    """Give each term's effect from `coefficients` (..., q, size) on one branch."""
    encoder, slopes = expansion.encoder, expansion.on_features(coefficients)
    for channel in encoder.channels:
        if channel.linear:
            # The coordinates are for an axis of length one.
            name, axis = channel.name, encoder.axes[channel.name]
            space, own = channel.on_raw_axis(slopes[..., encoder.slices[name]] / axis.length)
            yield Effect(name, own, (Side(name, axis, space, channel.typical),))
    for term in encoder.products:
        sides = tuple(
            Side(
                name,
                encoder.axes[name],
                Subspace(*encoder.channel(name).on_raw_axis(expansion.factors[name].directions)),
            )
            for name in term.predictors
        )
        area = sides[0].axis.length * sides[1].axis.length
        yield Effect(term.label, expansion.surface(term, coefficients) / area, sides)
    for covariate in encoder.covariates:
        label = covariate.term.label
        own = slopes[..., encoder.slices[label]] / covariate.spread
        if covariate.categories is not None:
            own = np.concatenate([np.zeros_like(slopes[..., :1]), own], axis=-1)
            yield Effect(label, own, keys=covariate.categories)
        elif own.shape[-1] == 1:
            yield Effect(label, own[..., 0])
        else:
            yield Effect(label, own, keys=tuple(range(own.shape[-1])))


def intercept(fitted: Fitted) -> Effect:
    """Give the prediction for curves and covariates of zero, in the first category."""
    parts = [
        e.on_features(c) @ e.encoder.zero() for e, c in _by_branch(fitted, fitted.coefficients)
    ]
    return Effect("intercept", np.sum(parts, axis=0))


class Coefficients(Mapping[str, Any]):
    """A read-only mapping from the name of a term to its function, surface or number."""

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
        self, ax: Any = None, *, bands: Mapping[str, Any] | None = None, spectrum: bool = False
    ) -> "Figure | SubFigure":
        """Draw each function and surface in a panel of its own, and give the figure.

        Parameters
        ----------
        ax : matplotlib Axes or a sequence of them, optional
            One per panel.
        bands : mapping, optional
            From `Bootstrap.bands`.
        spectrum : bool
            Draw each function of a curve over the typical training curve.
        """
        if not (shown := panels_of(self, bands)):
            raise SpecError("No coefficient of this model is a function. Print them instead.")
        axes = drawing.panels(len(shown), ax)
        for panel, (function, band) in zip(axes, shown, strict=True):
            over = (
                spectrum
                and isinstance(function, CoefficientFunction)
                and function._sides[0].typical is not None
            )
            function.plot(panel, band=band, **{"spectrum": True} if over else {})
        return axes[0].figure


def panels_of(entries: Mapping[str, Any], bands: Mapping[str, Any] | None) -> list[tuple[Any, Any]]:
    """Give each function or surface that is drawn, with its band."""
    return [
        panel
        for label, entry in entries.items()
        for panel in _panels(entry, None if bands is None else bands[label])
    ]


def quantity_of(fitted: Fitted) -> str:
    """Say what the coefficient functions of a model are."""
    quantity = "coefficient" if fitted.is_linear else "gradient at the typical curve"
    classes = fitted.response.classes
    return f"{quantity},\nfor {classes[1]} against {classes[0]}" if len(classes) == 2 else quantity


def by_term(fitted: Fitted, coefficients: Array) -> Coefficients:
    """Present `coefficients` (q, size) as ``coef_`` does."""
    return Coefficients(
        {
            e.label: _with_regions(fitted, _agreeing(fitted, e)).present(
                fitted.response, quantity_of(fitted)
            )
            for e in effects(fitted, coefficients)
        }
    )


def _with_regions(fitted: Fitted, effect: Effect) -> Effect:
    if not fitted.regions or len(effect.sides) != 1:
        return effect
    table = fitted.regions.table
    ends = np.c_[table["low"], table["high"]][table["predictor"] == effect.label]
    return attrs.evolve(
        effect, sides=(attrs.evolve(effect.sides[0], regions=tuple(map(tuple, ends))),)
    )


def _agreeing(fitted: Fitted, effect: Effect) -> Effect:
    variations = fitted.outliers.variations if isinstance(fitted.outliers, OutlierModel) else {}
    if len(effect.sides) != 1 or effect.label not in variations:
        return effect
    if isinstance(fitted.encoder.channel(effect.label).projection, LeastSquaresProjection):
        return effect  # Those are integrated exactly, which Simpson's rule comes close to.
    agreement = Agreement(variations[effect.label].models[0], fitted.errors.scale)
    return attrs.evolve(effect, sides=(attrs.evolve(effect.sides[0], agreement=agreement),))


def _panels(entry: Any, band: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(entry, CoefficientFunction):
        yield entry, band
        return
    keys: list[Any] = []
    if isinstance(entry, dict):
        keys = list(entry)
    elif isinstance(entry, CoefficientSurface):
        # Of a surface per point of a response curve, three give the idea.
        keys = list(range(len(entry))) if len(entry) <= 6 else [0, len(entry) // 2, -1]
    for key in keys:
        if isinstance(entry[key], CoefficientFunction | CoefficientSurface):
            yield entry[key], band and (band[0][key], band[1][key])
