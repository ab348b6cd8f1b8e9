"""Linear discriminant analysis: from predicted indicators to the log-odds of each class."""

import attrs
import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from skfda_robust._typing import Array

# Indicators are 0 or 1. No class is taken to scatter by less than this, in any direction.
_LEAST_SPREAD = 0.02


def all_classes(indicators: Array) -> Array:
    """Give a column (n, K) for every class; two classes come with one for the second."""
    return np.c_[1 - indicators, indicators] if indicators.shape[1] == 1 else indicators


def log_probabilities(logits: Array) -> Array:
    """Give those (n, K) of every class; two classes come with the second's log-odds."""
    return log_softmax(np.c_[0 * logits, logits] if logits.shape[1] == 1 else logits, axis=1)


@attrs.frozen(eq=False)
class Discriminant:
    """The logits (n, q) are ``predicted @ slopes.T + offsets``."""

    slopes: Array
    offsets: Array

    @classmethod
    def of(cls, predicted: Array, indicators: Array, weights: Array) -> "Discriminant":
        """Fit normal classes of one covariance to the `predicted` indicators (n, q)."""
        members, known = (
            all_classes(indicators),
            np.eye(indicators.shape[1] + (indicators.shape[1] == 1)),
        )
        # Each class has a little of an ideal member, so that even an empty one has a mean.
        ideal, little = known[:, -indicators.shape[1] :], 1e-6 * weights.sum()
        sizes = weights @ members + little
        means = ((members.T * weights) @ predicted + little * ideal) / sizes[:, None]
        within = predicted - members @ means
        covariance = within.T * weights @ within / weights.sum()
        slopes = np.linalg.solve(covariance + _LEAST_SPREAD**2 * np.eye(len(covariance)), means.T).T
        offsets = np.log(sizes) - np.vecdot(slopes, means) / 2
        if len(sizes) == 2:
            return cls(slopes[1:] - slopes[0], offsets[1:] - offsets[0])
        return cls(slopes - slopes.mean(axis=0), offsets - offsets.mean())

    def __call__(self, predicted: Array) -> Array:
        """Give the logits."""
        return predicted @ self.slopes.T + self.offsets


def temperature(logits: Array, indicators: Array, weights: Array) -> float:
    """Give the factor on `logits` of least log loss, against Platt's softened labels."""
    members = all_classes(indicators)
    doubt = 1 / (weights.sum() + 2)
    targets = members * (1 - doubt) + (1 - members) * doubt / (members.shape[1] - 1)

    def loss(power: float) -> float:
        return float(-weights @ np.vecdot(targets, log_probabilities(np.exp(power) * logits)))

    found = minimize_scalar(loss, bounds=(-6, 2), method="bounded", options={"xatol": 1e-9})
    return float(np.exp(found.x))
