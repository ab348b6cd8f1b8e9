"""Probabilistic PCA: a mean, principal directions, and a little noise in all others."""

import attrs
import numpy as np

from skfda_robust._core.linalg import WORTH_A_SKETCH, leading_directions, leading_span
from skfda_robust._core.statistics import TINY
from skfda_robust._typing import Array

# The noise is as large as the variance along the last of so many directions, or of this share of
# the samples: beyond that, directions are too badly known to tell from noise.
_MOST_DIRECTIONS, _SHARE = 40, 0.5
# Variation below this share of the total is rounding, or the error of an interpolation.
_FAINTEST = 1e-10
# Each fold finds its directions among so many times as many; a sketch takes so many to spare.
_WIDER, _SPARE = 3, 20


@attrs.frozen(eq=False)
class PPCA:
    """Curves vary about `mean` (p,) with `variances` along `directions` (k, p), plus `noise`."""

    mean: Array
    directions: Array
    variances: Array
    noise: float

    @classmethod
    def of(cls, rows: Array, weights: Array, count: int) -> "PPCA":
        """Learn `count` directions from the rows of positive weight."""
        rows, share = rows[weights > 0], weights[weights > 0] / weights.sum()
        mean = share @ rows
        weighted = (rows - mean) * np.sqrt(share)[:, None]
        if min(weighted.shape) > WORTH_A_SKETCH * (count + _SPARE):
            span = leading_span(weighted, count + _SPARE)
            directions = leading_directions(weighted @ span.T, count + 1) @ span
        else:
            directions = leading_directions(weighted, count + 1)
        variances = ((weighted @ directions.T) ** 2).sum(axis=0)
        noise = max(variances[count:].sum(), _floor(mean, variances))
        return cls(mean, directions[:count], variances[:count], noise)

    def distances(self, rows: Array) -> tuple[Array, Array]:
        """Give each row's Mahalanobis distance (n,) along the directions, and that off them."""
        scores = (rows - self.mean) @ self.directions.T
        within = np.sqrt(scores**2 @ (1 / (self.variances + self.noise)))
        return within, np.linalg.norm(self.unexplained(rows - self.mean), axis=1)

    def unexplained(self, deviations: Array) -> Array:
        """Give what is left of `deviations` (..., p) after their most likely part is taken."""
        shrunk = deviations @ self.directions.T * (self.variances / (self.variances + self.noise))
        return deviations - shrunk @ self.directions

    def nearest(self, row: Array, reach: float) -> Array:
        """Give the curve most like `row` within `reach`; the faint directions give way first."""
        slack = np.geomspace(self.noise, 1e3 * (self.variances.sum() + self.noise), 60)[:, None]
        scores = self.directions @ (row - self.mean) * self.variances / (self.variances + slack)
        fits = self.mean + scores @ self.directions
        return fits[min(int((self.distances(fits)[0] > reach).sum()), len(fits) - 1)]


def n_directions(n_independent: int, n_points: int) -> int:
    """Say how many directions so many curves can tell."""
    return max(min(int(_SHARE * min(n_independent, n_points)), _MOST_DIRECTIONS), 1)


def cross_validated(rows: Array, weights: Array, folds: Array, count: int) -> tuple[PPCA, Array]:
    """Give the model of all rows, and the distances (2, n) of each from the other `folds`."""
    # Every fold's directions lie very nearly among the many leading ones of all rows.
    wide = PPCA.of(rows, weights, _WIDER * _MOST_DIRECTIONS)
    scores = (rows - wide.mean) @ wide.directions.T
    beyond = np.linalg.norm(rows - wide.mean - scores @ wide.directions, axis=1)
    distances = np.zeros((2, len(rows)))
    for fold in np.unique(folds):
        out = folds == fold
        others = weights * ~out if (weights * ~out).any() else weights
        distances[:, out] = PPCA.of(scores, others, count).distances(scores[out])
    distances[1] = np.hypot(distances[1], beyond)
    noise = max(wide.variances[count : count + 1].sum(), _floor(wide.mean, wide.variances))
    return PPCA(wide.mean, wide.directions[:count].copy(), wide.variances[:count], noise), distances


def _floor(mean: Array, variances: Array) -> float:
    return float(max(_FAINTEST * variances.sum(), 1e-24 * mean @ mean, TINY))
