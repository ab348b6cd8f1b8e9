"""A score test whose null distribution comes from flipping the signs of groups of residuals.

It assumes neither normal errors nor equal variances, and allows any dependence within a group.
"""

import numpy as np

from skfda_robust._core.leaving_out import Groups
from skfda_robust._core.linalg import leading_directions
from skfda_robust._typing import Array

_FLIPS = 9999
# An effect may lie along a few strong principal directions of a term or along a faint one. The
# test looks at each of these numbers of leading directions, and takes the strongest evidence.
_DIRECTIONS = 2, 6, 20
# What the other terms leave of a term is rounding if it is this small beside the whole.
_ROUNDING = 1e-7
# A leverage of one would give an infinite correction.
_LEAST_UNFITTED = 1e-3


def p_value(
    term: Array, others: Array, residuals: Array, groups: Array, rng: np.random.RandomState
) -> float:
    """Test whether the columns of `term` (n, p) are correlated with the `residuals` (n, q).

    Both are first made orthogonal to the orthonormal columns `others` (n, k). The samples are
    independent between `groups` (n,), which count from 0.
    """
    left, residuals = (own - others @ (others.T @ own) for own in (term, residuals))
    if np.linalg.norm(left) <= _ROUNDING * np.linalg.norm(term):
        return 1.0
    scores = left @ leading_directions(left, _DIRECTIONS[-1]).T
    scores /= np.linalg.norm(scores, axis=0)
    residuals = residuals @ leading_directions(residuals, _DIRECTIONS[-1]).T
    errors = corrected_residuals(residuals, others, groups)
    by_group = np.zeros((groups.max() + 1, scores.shape[1], errors.shape[1]))
    np.add.at(by_group, groups, scores[:, :, None] * errors[:, None])
    squares = [((scores.T @ residuals) ** 2).sum(axis=1)[None]]
    for size in map(len, np.array_split(np.arange(_FLIPS), 1 + len(by_group) // 200)):
        signs = 2.0 * rng.randint(2, size=(size, len(by_group))) - 1
        squares.append((np.tensordot(signs, by_group, 1) ** 2).sum(axis=2))
    counts = np.minimum(_DIRECTIONS, scores.shape[1])
    statistics = np.vstack(squares).cumsum(axis=1)[:, counts - 1]
    spreads = statistics[1:].std(axis=0)
    evidence = ((statistics - statistics[1:].mean(axis=0)) / np.where(spreads, spreads, 1)).max(1)
    return float(np.mean(evidence >= evidence[0]))


def corrected_residuals(residuals: Array, fitted: Array, groups: Array) -> Array:
    """Enlarge `residuals` (n, q) from a fit on the orthonormal `fitted`, to the errors' size.

    Each group's residuals are multiplied by (I − H)^(−1/2), for its block H of the hat matrix. This
    is the correction of Bell and McCaffrey, known as CR2, and as HC2 for groups of one.
    """
    errors = residuals.copy()
    for rows in Groups(groups).by_size:
        axes, singular, _ = np.linalg.svd(fitted[rows], full_matrices=False)
        gains = np.maximum(1 - singular**2, _LEAST_UNFITTED) ** -0.5 - 1
        errors[rows] += axes @ (gains[..., None] * (axes.mT @ residuals[rows]))
    return errors
