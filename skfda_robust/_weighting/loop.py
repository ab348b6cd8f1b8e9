"""Iteratively reweighted regression, on held-out residuals and the curves' distances."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.discriminant import all_classes
from skfda_robust._core.leaving_out import FEWEST
from skfda_robust._core.residuals import EXACT, rms
from skfda_robust._core.statistics import MAD_TO_SD, quantile
from skfda_robust._design.problem import Problem
from skfda_robust._specs.components import WeightFunction
from skfda_robust._typing import Array
from skfda_robust._weighting.pilot import Pilot
from skfda_robust._weighting.z_scores import centred, residual_z, response_z

# The rounds before the pilot learns which stretches matter, and those after.
_BROAD_ROUNDS, _LOCAL_ROUNDS = 3, 2
# A far curve is predicted vaguely, but that excuses at most so many times the usual error.
_WIDEST_SPREAD = 2.0
# The wary start weighs each response as if it were so many times as extreme.
_WARY = 2.0
# The degrees of freedom of the Student-t loss by which the samples vote.
_VOTE = 3


@attrs.frozen(eq=False)
class CaseWeights:
    """The `values` (n,) that a weight `function` gives to `residuals` (q, n) and `distances` (n,).

    The residuals are held out, and have the relative `spreads` (n,).
    """

    values: Array
    function: WeightFunction
    distances: Array
    residuals: Array
    spreads: Array

    def updated(
        self, design: Design, weights: Array, residuals: Array, spreads: Array
    ) -> "CaseWeights":
        """Weigh other residuals of the same samples, which have these sample `weights`."""
        z = residual_z(design, residuals, spreads, weights, self.values)
        values = _supported(design, self.function(z) * self.function(self.distances))
        return CaseWeights(values, self.function, self.distances, residuals, spreads)


def find_case_weights(
    problem: Problem, weights: Array, distances: Array, functions: Sequence[WeightFunction]
) -> CaseWeights | None:
    """Iterate each function from two starts, and let the samples vote. None if they are too few.

    The wary start trusts the central responses, and the curves that are near the majority's by the
    first of their `distances` (2, n). The other trusts all but lone curves, by the second.
    """
    if len(np.unique(problem.design().replicate_groups)) < FEWEST:
        return None
    pilot = Pilot.of(problem, weights)
    extremity = _WARY * response_z(pilot.design, weights)
    solutions = [
        _iterate(pilot, function, own, start * function(own))
        for function in functions
        for own, start in zip(distances, (function(extremity), 1), strict=True)
    ]
    return functools.reduce(functools.partial(_vote, pilot), solutions)


def _iterate(pilot: Pilot, function: WeightFunction, distances: Array, start: Array) -> CaseWeights:
    design, weights = pilot.design, pilot.weights
    found = CaseWeights(_supported(design, start), function, distances, design.y.T, 1 + 0 * start)
    for step in range(_BROAD_ROUNDS + _LOCAL_ROUNDS):
        if step == _BROAD_ROUNDS:
            pilot = pilot.localised(found.values)
        fit = pilot.held_out(found.values)
        spreads = np.sqrt((1 + fit.leverages) / quantile(1 + fit.leverages, weights))
        found = found.updated(design, weights, fit.residuals, np.minimum(spreads, _WIDEST_SPREAD))
    return found


def _vote(pilot: Pilot, first: CaseWeights, second: CaseWeights) -> CaseWeights:
    """Give the solution that predicts all samples better, those that it discounts included.

    No sample counts as missed by more than the median response misses it: to predict a cluster
    no better than that is to have learnt nothing of it.
    """
    design, weights = pilot.design, pilot.weights
    misses = np.array([rms(centred(design, own.residuals, weights)) for own in (first, second)])
    scale = max(MAD_TO_SD * quantile(misses, weights).max(), EXACT)
    misses = np.minimum(misses, np.maximum(rms(centred(design, design.y.T, weights)), 3 * scale))
    losses = np.log1p((misses / scale) ** 2 / _VOTE) @ weights / weights.sum()
    return second if losses[1] < losses[0] - 1e-9 else first


def _supported(design: Design, values: Array) -> Array:
    """Leave no category without weight: its most ordinary sample is all that is known of it."""
    for members in all_classes(design.y).T > 0 if design.y_is_classes else ():
        if members.any() and np.median(values[members]) < 0.5:  # Most of a class is that class.
            values = np.where(members, 1.0, values)
    for members in (np.ones(len(values), dtype=bool), *design._categories()):
        if members.any() and not values[members].any():
            sizes = np.where(members, rms(design.y.T), np.inf)
            values = np.where(sizes == sizes.min(), 1.0, values)
    return values
