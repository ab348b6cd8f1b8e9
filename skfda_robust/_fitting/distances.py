"""How far a curve lies from the typical training curves, within the model and off it."""

from functools import cached_property

import attrs
import numpy as np
from scipy import special

from skfda_robust._core.screening import typical_curves
from skfda_robust._core.statistics import centre_and_spread
from skfda_robust._fitting.problem import Problem
from skfda_robust._typing import Array

SCORE_LEVEL = 0.99
ORTHOGONAL_Z = 3.5
# The typical curve lies at a distance of 1. Less than this is rounding or interpolation.
_NEGLIGIBLE = 1e-4
_LARGEST_KEPT = 2**17


@attrs.frozen(eq=False)
class Distances:
    """A model of the typical curves, learnt without the others whatever the component.

    ``columns @ whitener.T`` are scores of mean zero and unit covariance. Those and the
    indicators, times `loadings`, rebuild the curves.
    """

    whitener: Array
    loadings: Array
    n_fixed: int
    score_cutoff: float
    orthogonal_cutoff: float

    @classmethod
    def learn(cls, problem: Problem, weights: Array, rotations: Array) -> "Distances":
        """Calibrate on the scores that `rotations` (m + k, size) give."""
        design = problem.design()
        typical = typical_curves(design, weights)
        columns, counts = problem.columns[typical], weights[typical]
        n, m = counts.sum(), design.covariates.shape[1]
        # With more scores than half the samples, nothing could be told from them.
        whitener = rotations[
            design.n_indicators : max(m, min(len(counts), round(n)) // 2 + 1)
        ].copy()
        whitener[:, 0] -= whitener @ (counts @ columns) / n
        root = np.sqrt(counts / n)[:, None]
        _, spreads, axes = np.linalg.svd(columns @ whitener.T * root, full_matrices=False)
        kept = spreads > 1e-7 * spreads.max(initial=0)
        whitener = axes[kept] / spreads[kept, None] @ whitener

        regressors = np.hstack([columns[:, : design.n_indicators], columns @ whitener.T])
        solver = np.linalg.pinv(regressors * root, rcond=1e-10) * root.T
        curves = columns[:, m : columns.shape[1] - design.n_products]
        loadings = solver @ curves
        # Training curves fit too well. Their leave-one-out distances are what new ones have.
        leverage = np.vecdot(regressors, solver.T) / np.maximum(counts, 1)
        off = np.linalg.norm(curves - regressors @ loadings, axis=1) / np.maximum(1 - leverage, 0.1)
        centre, spread = centre_and_spread(off ** (2 / 3), counts)
        orthogonal = max(float(centre + ORTHOGONAL_Z * spread) ** 1.5, _NEGLIGIBLE)
        return cls(whitener, loadings, m, _hotelling_limit(len(whitener), n), orthogonal)

    def measure(self, columns: Array) -> tuple[Array, Array]:
        """Give the score distance and the orthogonal distance (n,) of each row."""
        scores = columns @ self.whitener.T
        regressors = np.hstack([columns[:, : len(self.loadings) - len(self.whitener)], scores])
        curves = columns[:, self.n_fixed : self.n_fixed + self.loadings.shape[1]]
        off = curves - regressors @ self.loadings
        return np.linalg.norm(scores, axis=1), np.linalg.norm(off, axis=1)


@attrs.frozen(eq=False, slots=False)
class Deferred:
    """`Distances` to be learnt on first use. They cost as much as a small plain fit."""

    problem: Problem
    weights: Array
    rotations: Array

    @cached_property
    def distances(self) -> Distances:
        """The calibration."""
        return Distances.learn(self.problem, self.weights, self.rotations)


def calibrate(problem: Problem, weights: Array, rotations: Array) -> Distances | Deferred:
    """Learn the distances now, unless the design is small enough to keep until they are wanted."""
    later = Deferred(problem, weights, rotations)
    return later if problem.columns.size <= _LARGEST_KEPT else later.distances


def _hotelling_limit(k: int, n: float) -> float:
    """Give the Mahalanobis distance that a new normal sample stays within."""
    k, n = max(k, 1), max(n, k + 2)
    return float(np.sqrt(k * (n + 1) / (n - k) * special.fdtri(k, n - k, SCORE_LEVEL)))
