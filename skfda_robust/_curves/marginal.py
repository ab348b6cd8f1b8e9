"""The model of one predictor's curves from which their gaps are filled."""

import attrs
import numpy as np

from skfda_robust._core.statistics import TINY
from skfda_robust._curves.bridging import STRAIGHT, bridged
from skfda_robust._curves.ppca import PPCA, n_directions
from skfda_robust._inputs.gaps import is_sparse
from skfda_robust._inputs.table import Axis
from skfda_robust._typing import Array

# The noise has at least this share of a curve's variance. Anything smaller is rounding.
_FAINTEST = 1e-9


@attrs.frozen(eq=False)
class Marginal:
    """A curve is the `mean`, plus scores times the principal `functions` (k, n_points), plus noise.

    The `noise` is the variance at each point, and has this `correlation` between neighbouring
    points. The curves are `sparse` if most of their points are missing.
    """

    axis: Axis
    mean: Array
    functions: Array
    noise: float = 1.0
    correlation: float = STRAIGHT
    sparse: bool = False

    @classmethod
    def interpolating(cls, axis: Axis, curves: Array) -> "Marginal":
        """Give the model that interpolates each curve's departure from the median curve."""
        curves = curves[~np.isnan(curves).all(axis=1)]
        if sparse := is_sparse(curves):  # Each point has too few values for a median of its own.
            curves = bridged(curves, STRAIGHT)
        ordered = np.sort(np.r_[curves, [np.nan * axis.points]], axis=0)
        middle = ordered[np.isfinite(curves).sum(axis=0) // 2, np.arange(curves.shape[1])]
        mean = bridged(middle[None], STRAIGHT)[0]
        return cls(axis, mean, np.zeros((0, len(mean))), sparse=sparse)

    def learnt(self, curves: Array, filled: Array, weights: Array, most: int) -> "Marginal":
        """Estimate at `most` so many functions from `curves`, which this model has `filled`."""
        counts = np.isfinite(curves).sum(axis=1)
        if not (weights := weights * (counts > 0)).any():
            return self
        count = min(n_directions(int(np.count_nonzero(weights)), curves.shape[1]), most)
        if self.sparse:  # Curves of k points cannot tell k functions from noise.
            count = min(count, max(int(np.median(counts[counts > 0])) - 1, 2))
        ppca, used = PPCA.of(filled, weights, count), weights > 0
        left = np.where(np.isnan(curves[used]), 0, ppca.unexplained(filled[used] - ppca.mean))
        correlation = np.sum(left[:, 1:] * left[:, :-1]) / (np.sum(left**2) + TINY)
        return attrs.evolve(
            self,
            mean=ppca.mean,
            functions=ppca.directions * np.sqrt(ppca.variances.sum()),
            correlation=0.0 if self.sparse else float(np.clip(correlation, 0, STRAIGHT)),
        ).with_noise(np.sum(left**2) / counts[used].sum())

    def with_noise(self, variance: float) -> "Marginal":
        """Set the noise, but not below rounding."""
        least = _FAINTEST * np.sum(self.functions[:1] ** 2) / len(self.mean) + TINY
        return attrs.evolve(self, noise=float(max(variance, least)))

    def precisions(self, missing: Array, variances: Array) -> Array:
        """Give the inverse variance (n, n_points) of each value, or 0 where it is `missing`.

        Among dense curves, one that lacks many points was probably measured between the points of
        the grid. Moving its values onto the grid adds an error, which can be far larger than the
        noise. That error depends on the slopes, and so on the `variances` (k,) of the scores.
        """
        squared_steps = np.diff(self.mean) ** 2 + variances @ np.diff(self.functions) ** 2
        moved = missing.mean(axis=1, keepdims=True) ** 2 * (not self.sparse)
        return ~missing / (self.noise + moved * squared_steps.mean() / 12)

    def filled(self, curves: Array, scores: Array) -> Array:
        """Fill the gaps of `curves` that have these `scores` (n, k)."""
        rows, curves = np.isnan(curves).any(axis=1), curves.copy()
        expected = self.mean + scores[rows] @ self.functions
        expected += bridged(curves[rows] - expected, self.correlation)
        curves[rows] = np.where(np.isnan(curves[rows]), expected, curves[rows])
        return curves
