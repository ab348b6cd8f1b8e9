"""Convert the coefficients of the design matrix to one effect per term, in the data's units."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from skfda_robust._curves.outliers import OutlierModel
from skfda_robust._design.additive import AdditiveColumns
from skfda_robust._design.expansion import Expansion
from skfda_robust._design.projections import LeastSquaresProjection, Polyline, Subspace
from skfda_robust._inputs.response import Response
from skfda_robust._inputs.table import Axis
from skfda_robust._model.fitted import Fitted
from skfda_robust._results.coefficients import Coefficients as Coefficients
from skfda_robust._results.coefficients import panels_of as panels_of
from skfda_robust._results.functions import CoefficientFunction
from skfda_robust._results.sides import Family, Side, joined, tabulate
from skfda_robust._results.simpson import Agreement
from skfda_robust._results.surfaces import CoefficientSurface
from skfda_robust._search.candidates import grouped
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Effect:
    """The coefficients of one term, of shape (..., q, *dims) for q responses.

    A function or a surface has one trailing dimension for each of its `sides`. A categorical
    covariate has one, which runs along its `keys`, and a numeric covariate has none. `quantity`
    names what the effect shows, if that is not a coefficient. A smooth effect has the
    `deviations` of its knots from the covariate's mean.
    """

    label: str
    coordinates: Array
    sides: tuple[Side, ...] = ()
    keys: tuple[Any, ...] | None = None
    quantity: str = ""
    deviations: Array | None = None

    def tabulated(self) -> "Effect":
        """Give the effect as values on a grid, so that it can be compared point by point."""
        fine = len(self.sides) == 1 and self.coordinates.shape[-2] <= 20
        grids = [side.fine_grid() if fine else side.coarse_grid() for side in self.sides]
        return attrs.evolve(
            self,
            coordinates=tabulate(self.sides, self.coordinates, grids),
            sides=tuple(
                attrs.evolve(polyline(side.owner, side.axis, grid), support=side.support)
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
        return kind(self.label, sides, values, family, self.quantity or quantity)


def polyline(owner: str, axis: Axis, grid: Array | None = None) -> Side:
    """Give a side whose coordinates are the values on `grid`, by default that of the axis."""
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
    # A transfer corrects a smooth term by a straight line.
    alike = [_line(first, own) if first.sides and not own.sides else own for own in alike]
    if len(alike) == 1 or not first.sides:
        return attrs.evolve(first, coordinates=np.sum([e.coordinates for e in alike], axis=0))
    sides, coordinates = joined([(effect.sides, effect.coordinates) for effect in alike])
    return attrs.evolve(first, coordinates=coordinates, sides=sides)


def _line(smooth: Effect, slope: Effect) -> Effect:
    """Give the line with this `slope` on the knots of a `smooth` effect, zero at its centre."""
    return attrs.evolve(smooth, coordinates=slope.coordinates[..., None] * smooth.deviations)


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
    for additive in encoder.additives:
        yield _surface(
            additive, encoder.axes[additive.name], slopes[..., encoder.slices[additive.key]]
        )
    smooths = {smooth.label: smooth for smooth in encoder.smooths}
    for covariate in encoder.covariates:
        label = covariate.term.label
        own = slopes[..., encoder.slices[label]] / covariate.spread
        if smooth := smooths.get(label):
            bend = slopes[..., encoder.slices[smooth.key]] @ smooth.functions.T
            side = polyline(label, Axis(smooth.knots, label, smooth.unit))
            deviations = smooth.knots - smooth.mean
            yield Effect(label, own * deviations + bend, (side,), None, "effect", deviations)
        elif covariate.categories is not None:
            own = np.concatenate([np.zeros_like(slopes[..., :1]), own], axis=-1)
            yield Effect(label, own, keys=covariate.categories)
        elif own.shape[-1] == 1:
            yield Effect(label, own[..., 0])
        else:
            yield Effect(label, own, keys=tuple(range(own.shape[-1])))


def _surface(additive: AdditiveColumns, axis: Axis, slopes: Array) -> Effect:
    """Give F(x, t) of the curve itself, without those of its derivatives."""
    name, scale = additive.name, additive.scales[0]
    values = Axis(
        np.linspace(scale.knots[0], scale.knots[-1], len(scale.knots)), name, axis.value_unit
    )
    of_value = Subspace(Polyline(values.to_unit(scale.knots)), scale.of_value.T)
    of_position = Subspace(Polyline(axis.to_unit(axis.points)), scale.of_position.T)
    sides = Side(name, values, of_value, support=additive.support), Side(name, axis, of_position)
    coordinates = slopes[..., additive.slices[0]].reshape(*slopes.shape[:-1], *scale.shape)
    return Effect(additive.label, coordinates / axis.length, sides, None, "F(x, t)")


def intercept(fitted: Fitted) -> Effect:
    """Give the prediction for curves and covariates of zero, in the first category."""
    parts = [
        e.on_features(c) @ e.encoder.zero() for e, c in _by_branch(fitted, fitted.coefficients)
    ]
    return Effect("intercept", np.sum(parts, axis=0))


def quantity_of(fitted: Fitted) -> str:
    """Name the quantity that a model's coefficient functions show, for the y-axis of a plot."""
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
    """Attach the regions of a simplified model, so that a plot can label them."""
    if not fitted.regions or len(effect.sides) != 1:
        return effect
    table = fitted.regions.table
    ends = np.c_[table["low"], table["high"]][table["predictor"] == effect.label]
    return attrs.evolve(
        effect, sides=(attrs.evolve(effect.sides[0], regions=tuple(map(tuple, ends))),)
    )


def _agreeing(fitted: Fitted, effect: Effect) -> Effect:
    """Attach what ``to_fdata`` needs to make Simpson's rule agree with the model's integral."""
    variations = fitted.outliers.variations if isinstance(fitted.outliers, OutlierModel) else {}
    if len(effect.sides) != 1 or effect.label not in variations:
        return effect
    if isinstance(fitted.encoder.channel(effect.label).projection, LeastSquaresProjection):
        return effect  # The model integrates such a basis exactly, and Simpson's rule nearly so.
    agreement = Agreement(variations[effect.label].models[0], fitted.errors.scale)
    return attrs.evolve(effect, sides=(attrs.evolve(effect.sides[0], agreement=agreement),))
