"""A loss of predictions that depends on ranks alone."""

import numpy as np
from scipy.spatial.distance import cdist

from skfda_robust._core.residuals import EXACT
from skfda_robust._typing import Array

# A sample is compared with about this many of the responses.
_COMPARED = 200


def discordance(y: Array, residuals: Array, weights: Array) -> Array:
    """Give the share (n,) of responses `y` (n, q) nearer to a sample's prediction than its own.

    Ties count half. Any constant prediction averages 1/2, however the responses are distributed.
    """
    others = np.argsort(y[:, 0], kind="stable")[:: max(len(y) // _COMPARED, 1)]
    nearer = np.linalg.norm(residuals, axis=0)[:, None] - cdist(y - residuals.T, y[others])
    signs = np.sign(nearer) * (abs(nearer) > EXACT)
    return np.asarray(1 + np.average(signs, axis=1, weights=weights[others])) / 2
