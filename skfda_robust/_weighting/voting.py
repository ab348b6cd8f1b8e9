"""Compare two sets of held-out residuals, by a loss to which every sample contributes."""

import numpy as np
from scipy.spatial.distance import cdist

from skfda_robust._core.design import Design
from skfda_robust._core.residuals import EXACT, rms
from skfda_robust._core.statistics import MAD_TO_SD, quantile
from skfda_robust._typing import Array
from skfda_robust._weighting.z_scores import centred

# The degrees of freedom of the Student-t loss.
_DEGREES_OF_FREEDOM = 3
# That loss alone would favour a constant on the crowded end of a skewed response. Discordance does
# not, and at this multiple the two have about the same range.
import os
_DISCORDANCE = float(os.environ.get('DISC', 10))
# It is measured against about so many of the responses.
_RIVALS = 200


def wins(design: Design, weights: Array, challenger: Array, holder: Array, margin: float) -> bool:
    """Say whether the `challenger`'s residuals (q, n) are better by `margin` standard errors."""
    each = np.array([centred(design, own, weights) for own in (challenger, holder)])
    misses = rms(each)
    scale = max(MAD_TO_SD * quantile(misses, weights).max(), EXACT)
    losses = np.log1p((misses / scale) ** 2 / _DEGREES_OF_FREEDOM)
    if not design.y_is_classes:
        losses += _DISCORDANCE * np.array([discordance(design.y, own, weights) for own in each])
    gains = losses[1] - losses[0]
    gain = np.average(gains, weights=weights)
    error = np.sqrt(np.average((gains - gain) ** 2, weights=weights) / weights.sum())
    return bool(gain > margin * error + 1e-9)


def discordance(y: Array, residuals: Array, weights: Array) -> Array:
    """Give the share (n,) of responses `y` (n, q) nearer to a sample's prediction than its own.

    Ties count half. Any constant prediction averages 1/2, however the responses are distributed.
    """
    rivals = np.argsort(y[:, 0], kind="stable")[:: max(len(y) // _RIVALS, 1)]
    nearer = np.linalg.norm(residuals, axis=0)[:, None] - cdist(y - residuals.T, y[rivals])
    signs = np.sign(nearer) * (abs(nearer) > EXACT)
    return np.asarray(1 + np.average(signs, axis=1, weights=weights[rivals])) / 2
