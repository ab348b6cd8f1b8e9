"""A smooth function of many inputs, as a sum of Matérn bumps around landmarks."""

import attrs
import numpy as np
from scipy import linalg

from skfda_robust._core.statistics import quantile
from skfda_robust._typing import Array

# Bumps that the others can mimic this closely add nothing but rounding.
_REDUNDANT = 1e-12
# The kernel's part of a prediction fades out between these multiples of the training set's radius.
_FADE = 1.5, 3.0


@attrs.frozen(eq=False)
class Kernel:
    """Bumps around `landmarks` (L, k), in inputs ``columns @ directions.T``.

    Nearly all training inputs lie within `reach` of the origin.
    """

    directions: Array
    landmarks: Array
    reach: float

    @classmethod
    def around(
        cls, directions: Array, inputs: Array, weights: Array, most: int
    ) -> tuple["Kernel", Array]:
        """Put up to `most` landmarks on the rows of `inputs` that have weight.

        Also gives the lower triangle whose inverse turns bumps into orthonormal features.
        """
        rows = np.flatnonzero(weights)
        radii = np.linalg.norm(inputs[rows], axis=1)
        reach = min(radii.max(), 2 * float(quantile(radii, weights[rows], 0.9))) or 1.0
        if len(rows) > most:
            rows = np.sort(np.random.default_rng(0).permutation(rows)[:most])
        gram = _matern(_distances(inputs[rows], inputs[rows]))
        factor, pivots, rank, _ = linalg.lapack.dpstrf(gram, _REDUNDANT, True)
        kernel = cls(directions, inputs[rows[pivots[:rank] - 1]], float(reach))
        return kernel, np.tril(factor[:rank, :rank])

    def bumps(self, inputs: Array) -> Array:
        """Give the height (n, L) of each bump."""
        return _matern(_distances(inputs, self.landmarks))

    def slopes(self, point: Array) -> Array:
        """Give the gradient (L, k) of each bump at one `point`."""
        offsets = point - self.landmarks
        r = np.linalg.norm(offsets, axis=1, keepdims=True)
        return -offsets * (1 + r) * np.exp(-r) / 3

    def gate(self, inputs: Array) -> Array:
        """Give the factor (n,) on the bumps, which falls to 0 far from the training set."""
        s = self._faded(inputs)
        return 1 - s**2 * (3 - 2 * s)

    def gate_slope(self, point: Array) -> Array:
        """Give the gradient (k,) of the `gate` at one `point`."""
        s, span = self._faded(point), self.reach * (_FADE[1] - _FADE[0])
        return -6 * s * (1 - s) / span * point / (np.linalg.norm(point) or 1)

    def _faded(self, inputs: Array) -> Array:
        return np.interp(np.linalg.norm(inputs, axis=-1) / self.reach, _FADE, (0, 1))


def _distances(a: Array, b: Array) -> Array:
    squares = a @ (-2 * b.T)
    squares += np.vecdot(a, a)[:, None]
    squares += np.vecdot(b, b)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def _matern(r: Array) -> Array:
    """Give Matérn's covariance of order 5/2, (1 + r + r²/3) exp(−r). It overwrites `r`."""
    result = r / 3
    result += 1
    result *= r
    result += 1
    np.negative(np.minimum(r, 500, out=r), out=r)
    result *= np.exp(r, out=r)
    return result
