"""Weighted robust statistics. An integer weight acts as that many copies of the sample."""

import math

import numpy as np

from skfda_robust._typing import Array

MAD_TO_SD = 1 / 0.6745
TINY = 1e-150
# A fall in deviance by this much is a Bayes factor of 20, which Kass and Raftery call strong.
STRONG_EVIDENCE = 6.0
# A high-breakdown fit is repeated so many times on the half of the samples that it fits best.
CONCENTRATION_STEPS = 2


def quantile(values: Array, weights: Array, level: float = 0.5) -> Array:
    """Give the weighted quantile along the last axis; by default, the median."""
    if values.ndim == weights.ndim == 1 and weights.min() == weights.max():
        ordered, rank = np.sort(values), level * len(values)
        return (ordered[math.ceil(rank - 1e-9) - 1] + ordered[math.floor(rank + 1e-9)]) / 2
    if (weights == weights.astype(bool)).all():
        # Folds are zeros and ones, and a sort is several times quicker than an argsort.
        ordered, place = np.where(weights, values, np.inf), level * weights.sum(axis=-1)
        ordered.sort(axis=-1)
        low, high = np.ceil(place - 1e-9).astype(int) - 1, (place + 1e-9).astype(int)
    else:
        values, weights = np.broadcast_arrays(values, weights)
        order = np.argsort(values, axis=-1)
        ordered = np.take_along_axis(values, order, axis=-1)
        reached = np.take_along_axis(weights, order, axis=-1).cumsum(axis=-1, dtype=float)
        reached /= reached[..., -1:]
        low, high = (reached < level - 1e-11).sum(axis=-1), (reached <= level + 1e-11).sum(axis=-1)
    starts = np.arange(0, ordered.size, ordered.shape[-1]).reshape(ordered.shape[:-1])
    return (ordered.take(starts + low) + ordered.take(starts + high)) / 2


def typical_size(sizes: Array, weights: Array, negligible: Array | float = 0.0) -> Array:
    """Give the median of `sizes`, or that of the non-zero ones where most are zero."""
    median = quantile(sizes, weights)
    if (median > negligible).all():
        return median
    others = weights * (sizes > np.asarray(negligible)[..., None])
    some = np.asarray(others.any(axis=-1))
    fallback = quantile(sizes, np.where(some[..., None], others, 1.0))
    return np.where(median > negligible, median, np.where(some, fallback, 0.0))


def centre_and_spread(values: Array, weights: Array) -> tuple[Array, Array]:
    """Give the median and a robust standard deviation, which is zero only for a constant."""
    centre = quantile(values, weights)
    return centre, MAD_TO_SD * typical_size(abs(values - centre[..., None]), weights)


def trimmed_mean(values: Array, weights: Array, keep: float) -> Array:
    """Average the smallest `values` that make up the fraction `keep` of the weight."""
    ordered, share = np.sort(values, axis=-1), weights / weights.sum()
    if np.ptp(weights):
        share = share[np.argsort(values, axis=-1)]
    kept = np.clip(keep - (share.cumsum(axis=-1) - share), 0, share)
    kept[kept < 1e-12] = 0  # Rounding must not let in a trace of a huge value.
    return np.vecdot(ordered, kept) / keep


def first_minimum(values: Array) -> int:
    """Give the first index that ties for the minimum, so that rounding never decides."""
    lowest = values.min()
    return int(np.argmax(values <= lowest + 1e-9 * abs(lowest)))


def distinct(stack: Array) -> tuple[Array, Array]:
    """Give the distinct rows of `stack`, and the place of every row among them."""
    seen: dict[bytes, int] = {}
    first = [seen.setdefault(row.tobytes(), i) for i, row in enumerate(stack)]
    rows, copies = np.unique(first, return_inverse=True)
    return stack[rows], copies


def l1_median(
    points: Array, weights: Array, tol: float = 1e-3, centred: bool = False
) -> tuple[Array, Array]:
    """Find the spatial median by Vardi and Zhang's form of Weiszfeld's iteration.

    Parameters
    ----------
    points : ndarray, shape (d, n) or (S, d, n)
    weights : ndarray, shape (S, n)
    tol : float
        A row stops once the unit vectors to its points, averaged, are shorter than this.
    centred : bool
        Start at the origin, not at each row's mean.

    Returns
    -------
    median : ndarray, shape (S, d)
    distances : ndarray, shape (S, n)
    """
    squares = np.einsum("...dn,...dn->...n", points, points)
    weights = weights / weights.sum(axis=1, keepdims=True)
    shape = len(weights), points.shape[-2]
    median = np.zeros(shape) if centred else _rows_times(weights, points.mT)
    for _ in range(500):
        length = np.vecdot(median, median)[:, None]
        gaps = squares + length - _rows_times(2 * median, points)
        apart = gaps > 1e-14 * length
        distances = np.sqrt(np.maximum(gaps, TINY))
        pull, resting = weights / distances, 0.0
        if not apart.all():
            # A sample that sits on the estimate holds it back with its own weight.
            pull, distances, resting = pull * apart, distances * apart, np.vecdot(weights, ~apart)
        total = pull.sum(axis=1)
        force = _rows_times(pull, points.mT) - total[:, None] * median
        strength = np.sqrt(np.vecdot(force, force))
        excess = strength - resting
        if excess.max() <= tol:
            break
        median += force * (excess * (excess > tol) / np.maximum(strength * total, TINY))[:, None]
    return median, distances


def _rows_times(rows: Array, matrices: Array) -> Array:
    return rows @ matrices if matrices.ndim == 2 else (rows[:, None] @ matrices)[:, 0]
