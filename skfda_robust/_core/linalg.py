"""Rank reduction and leading directions, with no large square matrix."""

from functools import lru_cache

import attrs
import numpy as np
from scipy import linalg
from sklearn.utils.extmath import randomized_svd

from skfda_robust._core.statistics import TINY, l1_median, typical_size
from skfda_robust._typing import Array

# The pilot regressions, the estimates of prior variances and the kernels use this many principal
# directions of the curves. Further directions are nearly all noise.
N_LEADING = 64
_LARGEST_GRAM = 600
# Rows are pulled in to this many typical distances, or rounding would lose all the others.
_FARTHEST = 1e3
# So many random sums of the rows show a rank that is lower, as that of smoothed curves can be.
_PROBES = 48
# A sketch stands in for the leading directions if there are so many times as many in all.
WORTH_A_SKETCH = 1.5


@attrs.frozen(eq=False)
class Reduction:
    """The rows of a wide matrix in an orthonormal basis of their own span.

    It is only a rotation, so held-out rows may take part without leaking into a fit.
    """

    coordinates: Array
    _pivot_rows: Array | None = None
    _triangle: Array | None = None

    @classmethod
    def of(cls, matrix: Array) -> "Reduction":
        """Reduce `matrix` (n, p) where that pays, else keep it as it is."""
        n, p = matrix.shape
        if p <= n or n > _LARGEST_GRAM or not matrix.any():
            return cls(matrix)
        factor, pivots = gram_root(matrix @ matrix.T)
        return cls(factor, matrix[pivots], factor[pivots])

    def restore(self, directions: Array) -> Array:
        """Express `directions` (..., rank) in the original columns."""
        if self._pivot_rows is None:
            return directions
        flat = directions.reshape(-1, directions.shape[-1])
        solved = linalg.solve_triangular(self._triangle, flat.T, lower=True, trans="T")
        return (solved.T @ self._pivot_rows).reshape(*directions.shape[:-1], -1)


def few_axes(matrix: Array) -> Array | None:
    """Give orthonormal axes (rank, p) for the rows of a large `matrix`, if a few will do."""
    if min(matrix.shape) < 3 * _PROBES:
        return None
    sums = (np.random.default_rng(0).random((_PROBES, len(matrix))) - 0.5) @ matrix
    values, turn = np.linalg.eigh(sums @ sums.T)
    turn = turn[:, values > 1e-15 * values[-1]]
    return np.linalg.qr(sums.T @ turn)[0].T if 0 < turn.shape[1] < 0.8 * _PROBES else None


def gram_root(gram: Array, evenly: bool = True) -> tuple[Array, Array]:
    """Give a Cholesky factor (n, rank) of `gram`, and the rows at which it is triangular.

    If `evenly`, each row is judged by its own length, so that a gross one cannot drown the others.
    """
    if not gram.any():
        return np.zeros((len(gram), 0)), np.zeros(0, dtype=int)
    squares = gram.diagonal() if evenly else np.full(len(gram), gram.diagonal().max())
    norms = np.sqrt(np.maximum(squares, TINY))
    factor, pivots, rank, _ = linalg.lapack.dpstrf(gram / norms / norms[:, None], 1e-14, True)
    return np.tril(factor[:, :rank])[np.argsort(pivots)] * norms[:, None], pivots[:rank] - 1


def leading_directions(matrix: Array, count: int, n_iter: int = 2) -> Array:
    """Give up to `count` right singular vectors (count, p), leaving out the null space.

    They are exact unless both sides of `matrix` are long; then `n_iter` power steps are taken.
    """
    n, p = matrix.shape
    if min(n, p, count) == 0:
        return np.zeros((0, p))
    if min(n, p) > _LARGEST_GRAM:
        _, singular, vectors = randomized_svd(
            matrix, min(count, n, p), n_iter=n_iter, transpose=False, random_state=0
        )
        return vectors[singular > 1e-6 * singular[0]]
    values, vectors = np.linalg.eigh(matrix.T @ matrix if p <= n else matrix @ matrix.T)
    kept = np.flatnonzero(values > max(1e-12 * values[-1], TINY))[::-1][:count]
    return vectors.T[kept] if p <= n else (vectors[:, kept] / np.sqrt(values[kept])).T @ matrix


def leading_span(matrix: Array, count: int) -> Array:
    """Give orthonormal rows (count, p) that nearly span the leading right singular vectors.

    It is Halko, Martinsson and Tropp's range finder, with one step of the power method.
    """
    sketch = matrix @ _probes(matrix.shape[1], count)
    return linalg.qr(matrix.T @ linalg.lu(sketch, permute_l=True)[0], mode="economic")[0].T


@lru_cache(maxsize=4)
def _probes(size: int, count: int) -> Array:
    return np.random.default_rng(0).standard_normal((size, count))


def robust_scores(rows: Array, weights: Array, count: int) -> Array:
    """Give up to `count` robust principal scores (n, k), in units of the median distance."""
    centre, radius = centre_and_radius(rows, weights[None])
    centred = rows - centre
    lengths = np.sqrt(np.vecdot(centred, centred))
    centred /= np.maximum(lengths / _FARTHEST, radius if radius > 0 else np.inf)[:, None]
    if min(rows.shape) > WORTH_A_SKETCH * count:
        scores = centred @ leading_span(_pulled_in(centred, weights), count).T
    elif (scores := Reduction.of(centred).coordinates).shape[1] > count:
        scores = scores @ robust_directions(scores, weights, count).T
    return scores


def robust_directions(centred: Array, weights: Array, count: int) -> Array:
    """Give principal directions after pulling the far half of the rows in to the median length."""
    return leading_directions(_pulled_in(centred, weights), count)


def _pulled_in(centred: Array, weights: Array) -> Array:
    lengths = np.sqrt(np.vecdot(centred, centred))
    radius = max(float(typical_size(lengths, weights)), TINY)
    rows = np.flatnonzero(weights)
    factors = np.sqrt(weights[rows]) / np.maximum(lengths[rows], radius)
    return centred[rows] * factors[:, None]


def centre_and_radius(rows: Array, weights: Array) -> tuple[Array, Array]:
    """Give the L1 median (S, p) of `rows` (n, p) and the typical distance (S,) from it."""
    centre, distances = l1_median(rows.T, weights)
    return centre, typical_size(distances, weights, 1e-6 * np.linalg.norm(centre, axis=1))
