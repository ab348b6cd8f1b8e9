"""How far each training curve lies from the others, by its leverage when it is left out."""

import numpy as np

from skfda_robust._core.leaving_out import FEWEST, Groups
from skfda_robust._core.linalg import robust_scores
from skfda_robust._core.statistics import quantile
from skfda_robust._typing import Array

# A typical curve is at distance 1. Beyond this one, a curve is far.
FAR = 3.0
# The principal scores of a curve that are enough to judge it by.
_SCORES = 60
# The share of the curves, the most central ones, that is taken to be sound at the start.
_CENTRAL = 0.5
_ROUNDS = 4
# The lower quartile of the log-leverages of normal curves lies at most so far below their median.
_USUAL_SPREAD = 0.5
# Directions count in full down to the variance of this one, or of a third of the samples.
_RESOLVED = 30
# Variation below this share of the total is rounding.
_FAINTEST = 1e-7
# A flat curve is a failed scan, unless this share of the curves are flat. No leverage would tell:
# it lies along the direction of scatter. It gets the second for a distance.
_SELDOM, _FLAT = 0.25, 1e3


def robust_distances(curves: Array, weights: Array, groups: Array) -> Array:
    """Give the distances (3, n) of complete `curves`: from the centre, the majority, and all.

    A curve that is merely strong is far by the first, and a cluster of unusual curves by the second
    too. By the third, only a lone curve is.
    """
    if len(np.unique(groups[weights > 0])) < FEWEST:
        return np.zeros((3, len(weights)))
    views = [robust_scores(view, weights, _SCORES) for view in (curves, np.diff(curves, axis=1))]
    left_out, known = Groups(groups), dict[bytes, Array]()

    def distances(subset: Array) -> Array:
        if (key := subset.tobytes()) not in known:
            each = np.array([_leverages(*view, weights * subset, left_out) for view in views])
            known[key] = _as_distances(np.log(each), weights).max(axis=0)
        return known[key]

    def central(sizes: Array) -> Array:
        return sizes <= quantile(sizes, weights, _CENTRAL) * (1 + 1e-9)

    sizes = np.max([np.vecdot(scores, scores) + rest for scores, rest in views], axis=0)
    found, flat = [], np.ptp(curves, axis=1) == 0
    for subset in central(distances(central(sizes))), np.ones(len(weights), dtype=bool):
        for _ in range(_ROUNDS):
            subset = (own := distances(subset)) <= FAR
        found.append(own)
    found.insert(0, np.maximum(found[0], np.sqrt(sizes)))
    return np.where(flat & (weights @ flat < _SELDOM * weights.sum()), _FLAT, found)


def _as_distances(logs: Array, weights: Array) -> Array:
    """Put log-leverages (k, n) on the scale of distances, drawn in where they are widely spread.

    Their spread is that of the lower half, which bad curves cannot reach.
    """
    middle, lower = (quantile(logs, weights, level)[:, None] for level in (0.5, 0.25))
    return np.exp((logs - middle) / np.maximum((middle - lower) / _USUAL_SPREAD, 1) / 2)


def _leverages(scores: Array, rest: Array, weights: Array, groups: Groups) -> Array:
    """Give each row's leverage (n,) in a ridge regression on the other groups."""
    share = weights / weights.sum()
    centred = scores - share @ scores
    variances, axes = np.linalg.eigh(centred.T * share @ centred)
    resolved = min(len(np.unique(groups.codes[weights > 0])) // 3, _RESOLVED)
    ridge = max(variances[: max(len(variances) - resolved, 0)].max(initial=0), _FAINTEST)
    factor = np.c_[np.ones(len(share)), centred @ axes / np.sqrt(abs(variances) + ridge)]
    return groups.left_out(factor, share, factor[:, :0])[1] + rest / ridge
