"""Find the curves that are unlike the others, without a look at the response."""

from collections.abc import Sequence

import numpy as np

from skfda_robust._core.leaving_out import Groups
from skfda_robust._core.statistics import MAD_TO_SD, quantile
from skfda_robust._typing import Array

TYPICAL, UNUSUAL, LONE = range(3)
# The principal scores of a curve that are enough to judge it by.
N_SCORES = 60

# A curve is odd if the logarithm of its leverage is this many standard deviations too high. Their
# size is taken from the lower half, which bad curves cannot reach, and is at least the second.
_ODD, _LEAST_SPREAD = 4.0, 0.25
# The share of the curves, the most central ones, that is taken to be sound at the start.
_CENTRAL = 0.6
_ROUNDS = 4
# Directions count in full down to the variance of this one, or of a third of the samples.
_RESOLVED = 30
# Variation below this share of the total is rounding.
_FAINTEST = 1e-7


def classify(
    views: Sequence[Array], weights: Array, groups: Groups, odd: float = _ODD
) -> tuple[Array, Array]:
    """Class each curve (n,) from its scores (n, k) in several `views`.

    It is `TYPICAL` if the central majority accounts for it, `UNUSUAL` if that takes the help of
    other odd curves, and `LONE` if nothing does. Also gives its z-score against that majority.
    """
    distance = np.max([np.vecdot(scores, scores) for scores in views], axis=0)
    subset = distance <= quantile(distance, weights, _CENTRAL) * (1 + 1e-9)
    for step in range(_ROUNDS):
        z, before = _oddness(views, weights, subset, groups), subset
        subset = z <= (odd if step else quantile(z, weights, _CENTRAL) + 1e-9)
        if step and (subset == before).all():
            break
    if subset.all():
        return np.full(len(weights), TYPICAL), z
    lone = _oddness(views, weights, np.ones(len(weights), dtype=bool), groups) > odd
    return np.select([subset, lone], [TYPICAL, LONE], UNUSUAL), z


def _oddness(views: Sequence[Array], weights: Array, subset: Array, groups: Groups) -> Array:
    """Give the largest z-score (n,) of each curve's leverage on the other groups of `subset`."""
    worst = np.full(len(weights), -np.inf)
    for scores in views:
        size = np.log(_leverages(scores, weights * subset, groups))
        middle = quantile(size, weights)
        spread = max(MAD_TO_SD * (middle - quantile(size, weights, 0.25)), _LEAST_SPREAD)
        worst = np.maximum(worst, (size - middle) / spread)
    return worst


def _leverages(scores: Array, weights: Array, groups: Groups) -> Array:
    share = weights / weights.sum()
    centred = scores - share @ scores
    variances, axes = np.linalg.eigh(centred.T * share @ centred)
    resolved = min(len(np.unique(groups.codes[weights > 0])) // 3, _RESOLVED)
    ridge = max(variances[: max(len(variances) - resolved, 0)].max(initial=0), _FAINTEST)
    factor = np.c_[np.ones(len(share)), centred @ axes / np.sqrt(abs(variances) + ridge)]
    return groups.left_out(factor, share, factor[:, :0])[1]
