"""Compare two sets of held-out residuals by a loss over all samples, the discounted ones too."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from skfda_robust._core.design import Design
from skfda_robust._core.residuals import DEGREES_OF_FREEDOM, EXACT, centred, rms
from skfda_robust._core.statistics import MAD_TO_SD, quantile
from skfda_robust._typing import Array

# The Student-t loss alone would favour a constant at the crowded end of a skewed response. The
# discordance does not, and at this multiple the two have about the same range.
_DISCORDANCE = 10.0
# The discordance compares a sample with about this many of the responses.
_COMPARED = 200


def is_better(losses: Array, others: Array, weights: Array, margin: float) -> bool:
    """Say whether `losses` (n,) are lower than the `others`, by `margin` standard errors."""
    gain = np.average(others - losses, weights=weights)
    error = np.sqrt(np.average((others - losses - gain) ** 2, weights=weights) / weights.sum())
    return bool(gain > margin * error + EXACT)


def losses_of(design: Design, weights: Array, residuals: Sequence[Array]) -> Array:
    """Give the losses (k, n) of k sets of `residuals` (q, n), on one scale."""
    each = np.array([centred(design, own, weights) for own in residuals])
    sizes = rms(each)
    scale = max(MAD_TO_SD * quantile(sizes, weights).max(), EXACT)
    losses = np.log1p((sizes / scale) ** 2 / DEGREES_OF_FREEDOM)
    return losses + _DISCORDANCE * np.array([discordance(design.y, own, weights) for own in each])


def discordance(y: Array, residuals: Array, weights: Array) -> Array:
    """Give the share (n,) of responses `y` (n, q) nearer to a sample's prediction than its own.

    Ties count half. Any constant prediction averages 1/2, however the responses are distributed.
    """
    others = np.argsort(y[:, 0], kind="stable")[:: max(len(y) // _COMPARED, 1)]
    nearer = np.linalg.norm(residuals, axis=0)[:, None] - cdist(y - residuals.T, y[others])
    signs = np.sign(nearer) * (abs(nearer) > EXACT)
    return np.asarray(1 + np.average(signs, axis=1, weights=weights[others])) / 2
