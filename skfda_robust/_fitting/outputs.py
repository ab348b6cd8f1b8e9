"""Smooth the predictions of a response curve along its axis."""

import attrs
import numpy as np

from skfda_robust._fitting.preparing import Prepared
from skfda_robust._typing import Array

# The widths, as shares of its axis, of the smoothers that are tried on a response curve.
_BANDWIDTHS = 0.2 * 0.7 ** np.arange(12)
# The smoothest is taken whose held-out squared error is within this share of the least.
_TOLERANCE = 0.01


@attrs.frozen(eq=False)
class Outputs:
    """Responses (n, q) become ``responses @ mixing.T + offsets``; held-out ones, `predicted`."""

    mixing: Array | None
    offsets: Array
    predicted: Array


def learn_outputs(data: Prepared, predicted: Array, case_weights: Array) -> Outputs:
    """Learn from the held-out `predicted` (n, q) of all samples, which is NaN for some."""
    tested, ridge = np.isfinite(predicted[:, 0]), data.plan.ridge
    weights = data.everything.weights * case_weights * tested
    if (axis := data.samples.response.axis) and ridge and ridge.smooth and weights.any():
        return _smoothed(axis.to_unit(axis.grid), data.samples.y, predicted, weights)
    return Outputs(None, np.zeros(predicted.shape[1]), predicted)


def _smoothed(u: Array, y: Array, predicted: Array, weights: Array) -> Outputs:
    """Smooth what the predictors add to the mean curve, by local linear regression."""
    kept, share = weights > 0, weights[weights > 0] / weights.sum()
    mean = share @ y[kept]
    smoothers = [_local_linear(u, width) for width in _BANDWIDTHS if width > np.diff(u).max() / 2]
    smoothers.append(np.eye(len(u)))
    misses = (y[kept] - mean - (predicted[kept] - mean) @ own.T for own in smoothers)
    errors = np.array([share @ np.vecdot(own, own) for own in misses])
    smoother = smoothers[int(np.argmax(errors <= (1 + _TOLERANCE) * errors.min()))]
    offsets = mean - smoother @ mean
    return Outputs(smoother, offsets, predicted @ smoother.T + offsets)


def _local_linear(u: Array, width: float) -> Array:
    offsets = u - u[:, None]
    kernel = np.exp(-((offsets / width) ** 2) / 2)
    first, second = ((kernel * offsets**k).sum(axis=1, keepdims=True) for k in (1, 2))
    weights = kernel * (second - offsets * first)
    return weights / weights.sum(axis=1, keepdims=True)
