"""Numerical derivatives, for functions that bring none of their own."""

from collections.abc import Callable

import numpy as np

from skfda_robust._typing import Array

# About the cube root of the rounding error, which suits central differences.
STEP = 1e-5
_BATCH = 256


def pull_back(function: Callable[[Array], Array], point: Array, weights: Array) -> Array:
    """Give ``weights @ J`` (k, p), for the Jacobian J at `point` (p,) of a function of rows."""
    step, parts = STEP * (np.ptp(point) or abs(point).max() or 1), []
    for start in range(0, len(point), _BATCH):
        nudges = step * np.eye(min(_BATCH, len(point) - start), len(point), start)
        change = function(point + nudges) - function(point - nudges)
        parts.append(weights @ change.reshape(len(nudges), -1).T / (2 * step))
    return np.hstack(parts)
