"""Iteratively reweighted regression, from several starts."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from skfda_robust._core import residuals as robust
from skfda_robust._core.leaving_out import FEWEST
from skfda_robust._core.statistics import CONCENTRATION_STEPS, quantile
from skfda_robust._design.problem import Problem
from skfda_robust._specs.components import WeightFunction
from skfda_robust._typing import Array
from skfda_robust._weighting.pilot import Pilot
from skfda_robust._weighting.weights import CaseWeights, Weigher

# The high-breakdown start multiplies all z-scores by this factor, so that it keeps only the central
# samples. The other starts first divide them by it, so that gross faults go before sound extremes.
_STRICT = 2.0


def find_case_weights(
    problem: Problem,
    weights: Array,
    distances: Array,
    functions: Sequence[WeightFunction],
    optional: Sequence[str] = (),
) -> CaseWeights | None:
    """Give the best solution of any of the weight `functions`, or None for too few samples.

    The `distances` (n,) of the curves are z-scores. The model may leave out the `optional` terms.
    """
    if problem.design().n_independent < FEWEST:
        return None
    pilot, family = Pilot.of(problem, weights, optional), problem.target.family
    solutions = (
        _solve(pilot, Weigher(pilot.design, family, weights, distances, own)) for own in functions
    )
    return functools.reduce(functools.partial(_better, pilot), solutions)


def _solve(pilot: Pilot, weigh: Weigher) -> CaseWeights:
    """Compare the solutions from three starts, and refine the best with a local pilot."""
    found = _better(pilot, _from_regular_curves(pilot, weigh), _from_the_centre(pilot, weigh))
    # A cluster of sound curves is predicted well only by a fit that has seen some of them.
    outlying = 1 - weigh.function(found.distance_z)
    if ((outlying > 0.5) * pilot.weights > 0).sum() > 1:
        start = np.maximum(found.values, outlying)
        wider = _from_all_curves(pilot, weigh, start)
        # A fit can bend towards some members of a faulty cluster, but not towards most of them.
        if np.average(wider.values, weights=outlying * pilot.weights) > 0.5:
            found = _better(pilot, found, wider)
    return _refined(pilot, weigh, found)


def _from_regular_curves(pilot: Pilot, weigh: Weigher) -> CaseWeights:
    return _iterate(pilot, weigh, weigh.function(weigh.distances), [1 / _STRICT, 1, 1])


def _from_the_centre(pilot: Pilot, weigh: Weigher) -> CaseWeights:
    """Start from the central samples, and concentrate on the half that is fitted best.

    These are the concentration steps of least trimmed squares, which has a high breakdown point.
    """
    design, regular = pilot.design, weigh.function(_STRICT * weigh.distances)
    values = regular
    if not weigh.family.is_categorical:  # No class is more central than another.
        deviations = robust.centred(design, design.y.T, pilot.weights)
        least = robust.scale_of_untied(design, deviations, pilot.weights)
        extremity = robust.standardise(deviations, pilot.weights, least, design.y_is_curve)
        values = regular * weigh.function(_STRICT * abs(extremity))
    for _ in range(CONCENTRATION_STEPS):
        z = _iterate(pilot, weigh, values, [1]).residual_z
        values = regular * (z <= quantile(z, pilot.weights) + robust.EXACT)
    return _iterate(pilot, weigh, values, [_STRICT, 1])


def _from_all_curves(pilot: Pilot, weigh: Weigher, start: Array) -> CaseWeights:
    without_distances = attrs.evolve(weigh, distances=0 * weigh.distances)
    first = _iterate(pilot, without_distances, start, [1])
    return _iterate(pilot, weigh, first.values, [1, 1])


def _refined(pilot: Pilot, weigh: Weigher, found: CaseWeights) -> CaseWeights:
    """Reweigh by a pilot on the parts of the axis that matter, to which small faults show."""
    local = pilot.localised(weigh(found.predicted, found.spreads, _STRICT).values)
    fit = local.fit(found.values)
    return weigh.final(fit.predicted, fit.spreads)


def _iterate(pilot: Pilot, weigh: Weigher, start: Array, factors: Sequence[float]) -> CaseWeights:
    """Fit and reweigh once for each of the `factors` on the residuals' z-scores."""
    values = weigh.supported(start)
    for factor in factors:
        fit = pilot.fit(values)
        found = weigh(fit.predicted, fit.spreads, factor)
        values = found.values
    return found


def _better(pilot: Pilot, first: CaseWeights, second: CaseWeights) -> CaseWeights:
    """Give the solution that predicts all samples better, those that it discounts included."""
    predicted = np.array([first.predicted, second.predicted])
    losses = pilot.family.robust_losses(pilot.design, predicted, pilot.weights)
    old, new = np.average(losses, axis=1, weights=pilot.weights)
    return second if new < old - robust.EXACT else first
