"""Iteratively reweighted regression, on held-out residuals and the curves' distances."""

import functools
import os
from collections.abc import Sequence

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.discriminant import all_classes
from skfda_robust._core.leaving_out import FEWEST
from skfda_robust._core.residuals import rms
from skfda_robust._core.statistics import quantile
from skfda_robust._design.problem import Problem
from skfda_robust._specs.components import WeightFunction
from skfda_robust._typing import Array
from skfda_robust._weighting.pilot import Pilot
from skfda_robust._weighting.voting import wins
from skfda_robust._weighting.z_scores import evidence_of_fit, residual_z, response_z

E = lambda k, d: float(os.environ.get(k, d))
_LOCAL_ROUNDS = int(E("LOCAL", 2))
_WIDEST_SPREAD = E("SPREAD", 1.0)
_STRICT = 2.0
_MARGIN = E("MARGIN", 0.0)


@attrs.frozen(eq=False)
class CaseWeights:
    values: Array
    function: WeightFunction
    residuals: Array
    spreads: Array
    residual_z: Array
    distance_z: Array


@attrs.frozen(eq=False)
class Weigher:
    design: Design
    weights: Array
    distances: Array
    function: WeightFunction

    def __call__(self, residuals, spreads, previous, factor=1.0, far=True) -> CaseWeights:
        z = residual_z(self.design, residuals, spreads, self.weights, previous)
        outlying = self.weights * (1 - self.function(self.distances))
        if E("GOOD", 1):
            ratios = evidence_of_fit(self.design, residuals, spreads, self.weights, previous)
            distances = self.distances * (1 - probability_of_fit(ratios, outlying)) * far
        else:
            distances = self.distances * far
        values = self.function(factor * z) * self.function(distances)
        values = _supported(self.design, self.weights, values)
        return CaseWeights(values, self.function, residuals, spreads, z, distances)


def low_weights(v): return v < 0.5


def probability_of_fit(ratios: Array, weights: Array) -> Array:
    shares = np.linspace(0, 1 - 1e-3, 21)[:, None]
    share = shares[np.argmax(np.log1p(shares * (ratios - 1)) @ weights), 0]
    return share * ratios / (1 + share * (ratios - 1))


def find_case_weights(
    problem: Problem, weights: Array, distances: Array, functions: Sequence[WeightFunction]
) -> CaseWeights | None:
    if len(np.unique(problem.design().replicate_groups)) < FEWEST:
        return None
    pilot = Pilot.of(problem, weights)
    solutions = [_solve(pilot, Weigher(pilot.design, weights, distances, f)) for f in functions]
    return functools.reduce(functools.partial(_vote, pilot), solutions)


def _solve(pilot: Pilot, weigh: Weigher) -> CaseWeights:
    W, d = weigh.function, weigh.distances
    central = W(_STRICT * d) * W(_STRICT * response_z(pilot.design, pilot.weights))
    strict = _iterate(pilot, weigh, central, (_STRICT, _STRICT, 1, 1))
    starts = int(E("STARTS", 3))
    graduated = tuple(2.0 ** -np.arange(E("GRAD", 1), 0, -1))
    found = _iterate(pilot, weigh, W(d), (*graduated, 1, 1))
    found = _vote(pilot, found, strict, _MARGIN)
    if starts == 3 and low_weights(W(found.distance_z)).sum() > E("FEW", 1):
        everything = _step(pilot, weigh, np.maximum(found.values, 1 - W(found.distance_z)), 1, far=False).values
        found = _vote(pilot, found, _iterate(pilot, weigh, everything, (1, 1)), E("FARM", 1))
    if _LOCAL_ROUNDS:
        pilot = pilot.localised(weigh(found.residuals, found.spreads, found.values, _STRICT).values)
        found = _iterate(pilot, weigh, found.values, (1,) * _LOCAL_ROUNDS)
    return found


def _iterate(pilot: Pilot, weigh: Weigher, start: Array, factors: Sequence[float]) -> CaseWeights:
    values = _supported(pilot.design, pilot.weights, start)
    for factor in factors:
        found = _step(pilot, weigh, values, factor)
        values = found.values
    return found


def _step(pilot, weigh, values, factor, far=True) -> CaseWeights:
    fit, weights = pilot.held_out(values), pilot.weights
    spreads = np.sqrt((1 + fit.leverages) / quantile(1 + fit.leverages, weights))
    return weigh(fit.residuals, np.minimum(spreads, _WIDEST_SPREAD), values, factor, far)


def _vote(pilot: Pilot, holder: CaseWeights, other: CaseWeights, margin: float = 0) -> CaseWeights:
    won = wins(pilot.design, pilot.weights, other.residuals, holder.residuals, margin)
    return other if won else holder


def _supported(design: Design, weights: Array, values: Array) -> Array:
    """Leave no category without weight: its most ordinary sample is all that is known of it."""
    for members in all_classes(design.y).T > 0 if design.y_is_classes else ():
        if weights[members].any() and quantile(values, weights * members) < 0.5:
            values = np.where(members, 1.0, values)  # Most of a class is that class.
    for members in (np.ones(len(values), dtype=bool), *design._categories()):
        if members.any() and not values[members].any():
            sizes = np.where(members, rms(design.y.T), np.inf)
            values = np.where(sizes == sizes.min(), 1.0, values)
    return values
