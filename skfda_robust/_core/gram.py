"""One factorisation of a Gram matrix, which serves every ridge that is added to it."""

from functools import cached_property

import attrs
import numpy as np
from scipy.linalg import lapack

from skfda_robust._core.statistics import TINY
from skfda_robust._typing import Array

# An eigenvalue below this share of the largest is rounding.
_FAINTEST = 1e-15
# For more right-hand sides than this, eigenvectors are the quicker way.
_FEW_SIDES = 12
# LAPACK works in blocks if it has so much room for each row or column.
_ROOM = 48


@attrs.frozen(eq=False, slots=False)
class Gram:
    """A Gram matrix G = Q T Qᵀ, with T tridiagonal and Q a product of Householder `reflectors`.

    This is the first fifth of an eigendecomposition, and all that ridge regression needs.
    """

    diagonal: Array
    beside: Array
    reflectors: Array
    scales: Array

    @classmethod
    def of(cls, rows: Array) -> "Gram":
        """Factorise ``rows @ rows.T``."""
        gram = rows @ rows.T
        if len(gram) < 2:
            return cls(gram.ravel(), np.zeros(0), gram, np.zeros(0))
        packed, diagonal, beside, scales, _ = lapack.dsytrd(
            gram.T, lower=True, lwork=_ROOM * len(gram), overwrite_a=True
        )
        return cls(diagonal, beside, np.asfortranarray(packed[1:, :-1]), scales)

    @cached_property
    def largest(self) -> float:
        """The largest eigenvalue, or a tiny number in place of zero."""
        size, scale = len(self.diagonal), self.diagonal.max(initial=TINY)
        if size < 2 or scale == TINY:
            return float(scale)
        found = lapack.dstebz(
            self.diagonal / scale, self.beside / scale, 2, 0, 0, size, size, 0, "E"
        )
        return float(max(found[1][0], 1) * scale)

    @property
    def values(self) -> Array:
        """The eigenvalues (k,) that are more than rounding, falling."""
        return self._eigen[0]

    def vectors(self, count: int | None = None) -> Array:
        """Give up to `count` of their eigenvectors (r, k)."""
        return self._turned(self._eigen[1][:, :count], back=True)

    def log_volumes(self, ridges: Array) -> Array:
        """Give log det(I + G / ridge) for each of `ridges` (L,)."""
        return self._solve(ridges, np.zeros((len(ridges), len(self.diagonal), 1)))[0]

    def likelihoods(self, ridges: Array, y: Array) -> tuple[Array, Array]:
        """Give the `log_volumes`, and yᵀ (I + G / ridge)⁻¹ y (L, q) for each column of `y`."""
        if y.shape[1] > _FEW_SIDES:
            squares, ratios = (self.vectors().T @ y) ** 2, self.values / ridges[:, None]
            outside = np.maximum((y**2).sum(axis=0) - squares.sum(axis=0), 0)
            return np.log1p(ratios).sum(axis=1), 1 / (1 + ratios) @ squares + outside
        turned = self._turned(y)
        volumes, solved = self._solve(ridges, np.tile(turned, (len(ridges), 1, 1)))
        return volumes, np.einsum("lrq,rq->lq", solved, turned)

    def solve(self, ridges: Array, y: Array) -> Array:
        """Give (G + ridge I)⁻¹ y (C, q, r), under `ridges` (C, q) for the columns of `y`."""
        sides = np.tile(self._turned(y).T, (len(ridges), 1))[..., None]
        solved = self._solve(ridges.ravel(), sides)[1][..., 0] / ridges.reshape(-1, 1)
        return self._turned(solved.T, back=True).T.reshape(*ridges.shape, len(y))

    def _solve(self, ridges: Array, sides: Array) -> tuple[Array, Array]:
        """Give log det(I + T / ridge) for each ridge, and solve for its `sides` (L, r, q)."""
        diagonal = 1 + self.diagonal / ridges[:, None]
        if len(self.diagonal) < 2:
            return np.log(diagonal).sum(axis=1), sides / diagonal[..., None]
        # End to end, with zeros between them, the systems are one.
        beside = (np.append(self.beside, 0) / ridges[:, None]).ravel()[:-1]
        pivots, _, solved, failed = lapack.dptsv(
            diagonal.ravel(), beside, sides.reshape(diagonal.size, -1)
        )
        assert not failed, "a ridge is smaller than the rounding of the Gram matrix"
        return np.log(pivots).reshape(diagonal.shape).sum(axis=1), solved.reshape(sides.shape)

    def _turned(self, columns: Array, back: bool = False) -> Array:
        """Multiply by Qᵀ, or else by Q."""
        if not (len(self.scales) and columns.size):
            return columns
        # For a few columns, blocks cost more than they save.
        room = (
            columns.shape[1] if columns.shape[1] <= _FEW_SIDES else _ROOM * (columns.shape[1] + 99)
        )
        rest = lapack.dormqr(
            "L", "N" if back else "T", self.reflectors, self.scales, columns[1:], room
        )[0]
        return np.concatenate([columns[:1], rest])

    @cached_property
    def _eigen(self) -> tuple[Array, Array]:
        """The eigenvalues and the eigenvectors of T."""
        values, vectors = self.diagonal, np.eye(len(self.diagonal))
        if len(values) > 1:
            band = np.array([self.diagonal, np.append(self.beside, 0)])
            values, vectors, _ = lapack.dsbevd(band, lower=True)
        kept = np.flatnonzero(values > max(_FAINTEST * values.max(initial=0), TINY))[::-1]
        return values[kept], vectors[:, kept]
