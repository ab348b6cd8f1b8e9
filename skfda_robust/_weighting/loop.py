"""Iteratively reweighted regression, from several starts."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from skfda_robust._core import residuals as robust
from skfda_robust._core.leaving_out import FEWEST
from skfda_robust._design.problem import Problem
from skfda_robust._specs.components import WeightFunction
from skfda_robust._typing import Array
from skfda_robust._weighting.comparing import is_better, losses_of
from skfda_robust._weighting.pilot import Pilot
from skfda_robust._weighting.weights import CaseWeights, Weigher

# The high-breakdown start multiplies all z-scores by this factor, so that it keeps only the central
# samples. The other starts first divide them by it, so that gross faults go before sound extremes.
_STRICT = 2.0
# The rounds after the pilot has learnt which parts of the axis matter.
_LOCAL_ROUNDS = 2
# A solution that starts from outlying curves must be better by this many standard errors, since a
# cluster of faulty curves can be fitted too.
_MARGIN = 1.0


@attrs.frozen(eq=False)
class _Solution:
    """Case `weights`, and the held-out `residuals` (q, n) of the pilot fit that gave them."""

    weights: CaseWeights
    residuals: Array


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
    return functools.reduce(functools.partial(_better, pilot), solutions).weights


def _solve(pilot: Pilot, weigh: Weigher) -> _Solution:
    """Compare the solutions from three starts, and refine the best with a local pilot."""
    found = _better(pilot, _from_regular_curves(pilot, weigh), _from_the_centre(pilot, weigh))
    # A cluster of sound curves is predicted well only by a fit that has seen some of them.
    outlying = 1 - weigh.function(found.weights.distance_z)
    if ((outlying > 0.5) * pilot.weights > 0).sum() > 1:
        start = np.maximum(found.weights.values, outlying)
        wider = _from_all_curves(pilot, weigh, start)
        # A fit can bend towards some members of a faulty cluster, but not towards most of them.
        if np.average(wider.weights.values, weights=outlying * pilot.weights) > 0.5:
            found = _better(pilot, found, wider, _MARGIN)
    return _refined(pilot, weigh, found)


def _from_regular_curves(pilot: Pilot, weigh: Weigher) -> _Solution:
    return _iterate(pilot, weigh, weigh.function(weigh.distances), [1 / _STRICT, 1, 1])


def _from_the_centre(pilot: Pilot, weigh: Weigher) -> _Solution:
    design, start = pilot.design, weigh.function(_STRICT * weigh.distances)
    if not weigh.family.strata(design.observed.T):  # No class is more central than another.
        deviations = robust.centred(design, design.y.T, pilot.weights)
        least = robust.scale_of_untied(design, deviations, pilot.weights)
        extremity = robust.standardise(deviations, pilot.weights, least, design.y_is_curve)
        start = start * weigh.function(_STRICT * abs(extremity))
    return _iterate(pilot, weigh, start, [_STRICT, _STRICT, 1, 1])


def _from_all_curves(pilot: Pilot, weigh: Weigher, start: Array) -> _Solution:
    without_distances = attrs.evolve(weigh, distances=0 * weigh.distances)
    first = _iterate(pilot, without_distances, start, [1])
    return _iterate(pilot, weigh, first.weights.values, [1, 1])


def _refined(pilot: Pilot, weigh: Weigher, found: _Solution) -> _Solution:
    """Iterate with a pilot on the parts of the axis that matter, to which small faults show."""
    local = pilot.localised(weigh(found.weights.predicted, found.weights.spreads, _STRICT).values)
    found = _iterate(local, weigh, found.weights.values, [1] * _LOCAL_ROUNDS)
    return attrs.evolve(found, weights=weigh.final(found.weights.predicted, found.weights.spreads))


def _iterate(pilot: Pilot, weigh: Weigher, start: Array, factors: Sequence[float]) -> _Solution:
    """Fit and reweigh once for each of the `factors` on the residuals' z-scores."""
    values = weigh.supported(start)
    for factor in factors:
        fit = pilot.fit(values)
        found = weigh(fit.predicted, fit.spreads, factor)
        values = found.values
    return _Solution(found, pilot.design.y.T - fit.held_out)


def _better(pilot: Pilot, first: _Solution, second: _Solution, margin: float = 0) -> _Solution:
    design, weights, both = pilot.design, pilot.weights, (second, first)
    losses = pilot.family.mixture_losses(design, [own.weights.predicted for own in both], weights)
    if losses is None:
        losses = losses_of(design, weights, [own.residuals for own in both])
    return second if is_better(losses[0], losses[1], weights, margin) else first
