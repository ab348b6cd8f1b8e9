"""Iteratively reweighted regression, on held-out residuals and the curves' distances."""

import functools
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
from skfda_robust._weighting.z_scores import centred, residual_z, response_z

# The rounds after the pilot has learnt which stretches matter.
_LOCAL_ROUNDS = 2
# A far curve is predicted vaguely, but that excuses at most so many times the usual error.
_WIDEST_SPREAD = 2.0
# To be wary is to weigh each distance and residual as if it were so many times as large.
_WARY = 2.0
# The factor on the z-scores in each round before that. Wary rounds concentrate the weights, as in
# LTS. A lenient one lets gross faults go first, which would take sound extremes with them.
_WARY_ROUNDS, _LENIENT_ROUNDS = (_WARY, _WARY, 1.0), (1 / _WARY, 1.0)
# So many lone curves may be a population of their own, which is noisier or more varied.
_MANY = 50
# To discount more near curves, a solution must win the vote by so many standard errors.
_WARY_MARGIN = 1.0
# A few far curves are more likely faults, and many a population that new samples will belong to.
# So their margin falls from this, through none at this share of the samples.
_FAR_MARGIN, _POPULATION = 2.0, 0.1
# They are learnt if their typical error is within this factor of the others', or this share of
# what the median response would leave.
_AS_WELL, _FAR_BETTER = 2.0, 1 / 3
# Noisier ones must keep this share of their weight, and raise the others' error by at most this
# factor. They teach a linear fit not to lean on a sensor that often strays.
_NEARLY_ALL, _HARM = 0.95, 1.15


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
        self, design: Design, weights: Array, residuals: Array, spreads: Array, factor: float = 1
    ) -> "CaseWeights":
        """Weigh other residuals of the same samples, which have these sample `weights`."""
        z = factor * residual_z(design, residuals, spreads, weights, self.values)
        # A curve's leverage grows as the square of its distance, so that weight counts twice.
        values = _supported(design, weights, self.function(z) * self.function(self.distances) ** 2)
        return CaseWeights(values, self.function, self.distances, residuals, spreads)


def find_case_weights(
    problem: Problem, weights: Array, distances: Array, functions: Sequence[WeightFunction]
) -> CaseWeights | None:
    """Iterate each function from several starts, and let the samples vote; None for too few.

    The `distances` (3, n) of the curves are those from the centre, the majority, and all others.
    """
    if len(np.unique(problem.design().replicate_groups)) < FEWEST:
        return None
    pilot = Pilot.of(problem, weights)
    solutions = [_solve(pilot, function, *distances) for function in functions]
    return functools.reduce(functools.partial(_vote, pilot), solutions)


def _solve(
    pilot: Pilot, weigh: WeightFunction, from_centre: Array, from_majority: Array, from_all: Array
) -> CaseWeights:
    """Start from the central samples, and from all near curves. Then try far ones too."""
    extremity = response_z(pilot.design, pilot.weights)
    central, near = weigh(_WARY * from_centre) * weigh(_WARY * extremity), weigh(from_majority)
    wary = _iterate(pilot, weigh, from_majority, central, _WARY_ROUNDS)
    found = _vote(pilot, _iterate(pilot, weigh, from_majority, near), wary, _WARY_MARGIN)
    for distances, fewest in ((from_all, 0), (0 * from_all, _MANY)):
        cluster = (weigh(found.distances) < 0.5) * weigh(distances)
        if cluster.sum() > fewest:
            wider = _iterate(pilot, weigh, distances, weigh(distances))
            if _is_learnt(pilot, cluster, wider, found):
                share = np.average(cluster, weights=pilot.weights)
                found = _vote(pilot, found, wider, _FAR_MARGIN * (1 - share / _POPULATION))
    # Small faults show only to a fit on the right stretches, and one is enough to hide those.
    pilot = pilot.localised(_trust(pilot, found, _WARY))
    for _ in range(_LOCAL_ROUNDS):
        found = _step(pilot, found, found.values)
    return found


def _is_learnt(pilot: Pilot, cluster: Array, with_it: CaseWeights, without: CaseWeights) -> bool:
    """Say whether a `cluster` of far curves is predicted well, or else passably and at no cost."""
    design, weights = pilot.design, pilot.weights
    if design.y_is_classes:  # Residuals of indicators say little. Its labels must be confirmed.
        return bool(quantile(with_it.values, weights * cluster) > 0.5)
    each = with_it.residuals, without.residuals, design.y.T
    misses = np.array([rms(centred(design, own, weights)) for own in each])
    theirs, _, blind = quantile(misses, weights * cluster)
    if theirs < max(_AS_WELL * quantile(misses[0], weights * without.values), _FAR_BETTER * blind):
        return True
    after, before, constant = np.sqrt(
        misses**2 @ (weights * np.minimum(with_it.values, without.values))
    )
    kept = np.average(with_it.values, weights=weights * cluster)
    # A large cluster of faults inflates the scale, and so keeps its weight without being learnt.
    fitted, _, unfitted = misses**2 @ (weights * cluster)
    # A fit to blanks alone is no better than a constant, and there is nothing in it to harm.
    return bool(kept > _NEARLY_ALL and fitted < unfitted and min(after, constant) <= _HARM * before)


def _iterate(
    pilot: Pilot,
    weigh: WeightFunction,
    distances: Array,
    start: Array,
    rounds: Sequence[float] = _LENIENT_ROUNDS,
) -> CaseWeights:
    """Fit from a `start`, and again for each of the `rounds`, with z-scores times that factor."""
    start = _supported(pilot.design, pilot.weights, start)
    found = _step(pilot, CaseWeights(start, weigh, distances, start, start), start)
    for factor in rounds:
        found = _step(pilot, found, _trust(pilot, found, factor))
    return found


def _step(pilot: Pilot, found: CaseWeights, trust: Array) -> CaseWeights:
    """Update the case weights from the held-out residuals of a fit under `trust`."""
    fit, weights = pilot.held_out(trust), pilot.weights
    spreads = np.sqrt((1 + fit.leverages) / quantile(1 + fit.leverages, weights))
    return found.updated(pilot.design, weights, fit.residuals, np.minimum(spreads, _WIDEST_SPREAD))


def _trust(pilot: Pilot, found: CaseWeights, factor: float) -> Array:
    """Give the case weights as they would be with z-scores times this `factor`."""
    return found.updated(pilot.design, pilot.weights, found.residuals, found.spreads, factor).values


def _vote(pilot: Pilot, holder: CaseWeights, other: CaseWeights, margin: float = 0) -> CaseWeights:
    """Give the solution that predicts all samples better, those that it discounts included."""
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
