"""The derivative of the prediction with respect to each curve, sample by sample."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skfda_robust._core.derivatives import pull_back
from skfda_robust._design.covariates import Covariate
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.placement import PointWeights
from skfda_robust._inputs.response import Response
from skfda_robust._inputs.table import Table
from skfda_robust._model.branch import Branch
from skfda_robust._model.fitted import Fitted
from skfda_robust._results.coefficients import Coefficients
from skfda_robust._results.effects import Effect, added, polyline
from skfda_robust._results.functions import CoefficientFunction
from skfda_robust._results.sides import Family, Side
from skfda_robust._results.surfaces import CoefficientSurface
from skfda_robust._search.candidates import grouped
from skfda_robust._typing import Array


def gradients(fitted: Fitted, table: Table) -> Coefficients:
    """Give each predictor's gradient at every sample of a table that the model has read."""
    table = table.loaded()
    found = (e for i, b in enumerate(fitted.branches) for e in _of_branch(b, table))
    samples = Family("sample", tuple(table.labels))
    by_name = grouped(found, lambda effect: effect.label)
    return Coefficients(
        {k: _present(added(v), fitted.response, samples) for k, v in by_name.items()}
    )


def _of_branch(branch: Branch, table: Table) -> Iterator[Effect]:
    """Give the gradients of one branch of the model, with coordinates of shape (n, q, size)."""
    expansion, encoder = branch.expansion, branch.expansion.encoder
    features = encoder.encode(table)
    pairs = zip(features, expansion.expand(features), strict=True)
    slopes = np.array([expansion.on_features(branch.tangent(row), at) for at, row in pairs])
    for channel in encoder.channels:
        name, axis = channel.name, encoder.axes[channel.name]
        own = zip(slopes[..., encoder.slices[name]], encoder.raw(name, table), strict=True)
        spaces, coordinates = zip(*(channel.on_raw_axis(*pair) for pair in own), strict=True)
        yield Effect(
            name,
            np.array(coordinates) / axis.length,
            (Side(name, axis, spaces[0], channel.typical),),
        )
    for additive in encoder.additives:
        name, axis = additive.name, encoder.axes[additive.name]
        own = zip(slopes[..., encoder.slices[additive.key]], encoder.raw(name, table), strict=True)
        weights = np.array([additive.point_weights(*pair) for pair in own])
        yield Effect(name, weights / axis.length, (Side(name, axis, PointWeights(axis)),))
    for covariate in encoder.covariates:
        own_slopes = slopes[..., encoder.slices[covariate.term.label]] / covariate.spread
        for name in covariate.term.predictors:
            if name in encoder.axes:
                yield _of_custom_term(covariate, name, encoder, table, own_slopes)


def _of_custom_term(
    covariate: Covariate, name: str, encoder: Encoder, table: Table, slopes: Array
) -> Effect:
    """Differentiate the columns of a user's own term by finite differences in the curve `name`."""
    values, grids = covariate.inputs(table, encoder.axes)

    def of_sample(i: int) -> Array:
        def columns(rows: Array) -> Array:
            held = {key: np.repeat(v[i : i + 1], len(rows), axis=0) for key, v in values.items()}
            return np.asarray(covariate.term.columns(held | {name: rows}, grids), dtype=float)

        return pull_back(columns, values[name][i], slopes[i])

    axis = encoder.axes[name]
    weights = np.array([of_sample(i) for i in range(len(table))])
    return Effect(name, weights / axis.length, (Side(name, axis, PointWeights(axis)),))


def _present(effect: Effect, response: Response, samples: Family) -> Any:
    name, sides, values = effect.label, effect.sides, effect.coordinates
    if response.axis is not None:
        sides = *sides, polyline(response.name, response.axis)
        return CoefficientSurface(name, sides, values.mT, samples, "gradient")
    functions = {
        column: CoefficientFunction(name, sides, values[:, i], samples, "gradient")
        for i, column in enumerate(response.columns or [""])
    }
    return functions if response.columns else functions[""]
