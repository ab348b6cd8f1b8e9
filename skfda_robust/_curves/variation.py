"""What the raw curves of one predictor normally look like, and how far a given one is from that."""

from functools import cached_property

import attrs
import numpy as np
from scipy.special import ndtri

from skfda_robust._core.statistics import TINY, quantile
from skfda_robust._curves.ppca import PPCA, cross_validated, n_directions
from skfda_robust._inputs.table import Axis
from skfda_robust._specs.filters import Despike
from skfda_robust._typing import Array

# The share of sound curves that each cut-off would flag, were the distances log-normal. Real ones
# have longer tails, and it takes so low a share to flag about one in a hundred.
_FALSE_ALARMS = 2e-4
# The least spread of the logarithm of a distance, and the least orthogonal cut-off as a share of
# the curves' spread: below that lie rounding and interpolation.
_LEAST_SPREAD, _NEGLIGIBLE = 0.12, 1e-3
_N_FOLDS = 5
# A baseline fault is a polynomial of this degree.
_DEGREE = 3
SPIKE, BASELINE = "spike", "baseline"
# The quick check reads so many points, and suspects a curve so many times as far as is usual.
_PROBES, _SUSPECT = 6, 3.0


@attrs.frozen(eq=False)
class Distances:
    """Three distances (n,) of each curve.

    `within` is along the directions in which the training curves vary, and `off` is across them,
    both in units of their cut-off. `leverage` is 1 for a usual curve, and grows as the variance of
    a prediction does.
    """

    within: Array
    off: Array
    leverage: Array

    @property
    def excess(self) -> Array:
        """The larger of `within` and `off`; a curve is outlying where it is above 1."""
        return np.maximum(self.within, self.off)


@attrs.frozen(eq=False, slots=False)
class Variation:
    """Models of the curves and of their steps, with `usual` held-out distances and `cutoffs`.

    Those (2, 2) have a row for each model, and a column for within and for off. A typical training
    curve was measured at the share `coverage` of the points.
    """

    axis: Axis
    models: tuple[PPCA, PPCA]
    usual: Array
    cutoffs: Array
    coverage: float = 1.0

    @classmethod
    def learn(
        cls, axis: Axis, curves: Array, weights: Array, groups: Array, shares: Array, n_predictors: int
    ) -> tuple["Variation", Distances]:
        """Learn from the `curves` of positive weight; also give the held-out distances of all.

        The curves were measured at these `shares` (n,) of the points. `n_predictors` share the
        false alarms.
        """
        views = _views(curves)
        codes = np.unique(groups, return_inverse=True)[1]
        count = n_directions(len(np.unique(groups[weights > 0])), curves.shape[1])
        learnt = [cross_validated(view, weights, codes % _N_FOLDS, count) for view in views]
        models, found = (learnt[0][0], learnt[1][0]), np.array([own for _, own in learnt])
        coverage = float(quantile(shares, weights)) or 1.0
        found = found * _allowance(shares, coverage)
        floor = np.array([[1, _NEGLIGIBLE * np.sqrt(c.variances.sum() + c.noise)] for c in models])
        logs = np.log(np.maximum(found, floor[..., None] / 10))
        middle = quantile(logs, weights)
        spread = np.maximum((quantile(logs, weights, 0.9) - middle) / ndtri(0.9), _LEAST_SPREAD)
        cutoffs = np.exp(middle - ndtri(_FALSE_ALARMS / n_predictors) * spread)
        variation = cls(axis, models, np.exp(middle), np.maximum(cutoffs, floor), coverage)
        return variation, variation._summed_up(found)

    @property
    def mean(self) -> Array:
        """The typical curve."""
        return self.models[0].mean

    @property
    def usual_range(self) -> Array:
        """The typical curve, less and plus two standard deviations at each point (2, n_points)."""
        ppca = self.models[0]
        return self.mean + np.outer([-2, 2], np.sqrt(ppca.variances @ ppca.directions**2))

    def measure(self, curves: Array, shares: Array | float = 1.0) -> Distances:
        """Give the distances of filled `curves`, which were measured at `shares` of the points."""
        return self._summed_up(self.raw_distances(curves) * _allowance(shares, self.coverage))

    def raw_distances(self, curves: Array) -> Array:
        """Give those (2, 2, n) from each model, laid out as the `cutoffs` are."""
        return np.array([c.distances(v) for c, v in zip(self.models, _views(curves), strict=True)])

    def expected(self, curves: Array) -> Array:
        """Give the normal curves that are most like these."""
        outlying = self.measure(curves).excess[:, None] > 1
        repaired = np.where(outlying, self.repair(curves)[0], curves)
        return np.array([self.models[0].nearest(curve, self.cutoffs[0, 0]) for curve in repaired])

    def repair(self, curves: Array) -> tuple[Array, Array]:
        """Remove spikes or a baseline where that makes a curve normal, and name the fault (n,)."""
        curves, faults = curves.copy(), np.full(len(curves), "", dtype="U8")
        for fault, remedy in (SPIKE, self._despiked), (BASELINE, self._levelled):
            rows = np.flatnonzero(faults == "")
            if len(rows):
                repaired = remedy(curves[rows])
                cured = (self.measure(repaired).excess <= 1) & (repaired != curves[rows]).any(
                    axis=1
                )
                curves[rows[cured]], faults[rows[cured]] = repaired[cured], fault
        return curves, faults

    def suspects(self, values: Array) -> Array:
        """Find, from a few points of `values` on the whole grid, the rows that may be foreign."""
        probes, whitener = self._probes
        points = self.axis.used[probes]
        # Indexing goes down one column after another, and `take` along the rows.
        seen = (
            values.take(points, 1, mode="clip") if values.flags.c_contiguous else values[:, points]
        )
        scores = whitener.T @ seen.T
        flat = (seen[:, 0] == seen[:, -1]) & (seen[:, 0] == seen[:, len(probes) // 2])
        scores -= (self.mean[probes] @ whitener)[:, None]
        near = np.einsum("kn,kn->n", scores, scores) < _SUSPECT**2 * len(probes)
        return np.flatnonzero(flat | ~near)

    @cached_property
    def _probes(self) -> tuple[Array, Array]:
        ppca, p = self.models[0], len(self.mean)
        probes = np.unique(np.linspace(0, p - 1, _PROBES).round().astype(int))
        seen = ppca.directions[:, probes]
        noise = self.cutoffs[0, 1] ** 2 / p
        variances, axes = np.linalg.eigh(seen.T * ppca.variances @ seen)
        return probes, axes / np.sqrt(abs(variances) + noise + TINY)

    def _summed_up(self, found: Array) -> Distances:
        within, off = (found / self.cutoffs[..., None]).max(axis=0)
        relative = np.maximum(found / self.usual[..., None], 1e-3)
        return Distances(within, off, (relative**2).mean(axis=(0, 1)))

    def _despiked(self, curves: Array) -> Array:
        deviations = curves - self.mean
        smooth = Despike().apply(deviations, self.axis.points)
        return np.where(smooth == deviations, curves, self.mean + smooth)

    def _levelled(self, curves: Array) -> Array:
        """Subtract the polynomial that leaves the most likely curve."""
        position = 2 * self.axis.to_unit(self.axis.points) - 1
        powers = np.polynomial.legendre.legvander(position, _DEGREE).T
        weighted = self.models[0].unexplained(powers)
        return (
            curves
            - (curves - self.mean) @ weighted.T @ np.linalg.pinv(weighted @ powers.T) @ powers
        )


def _allowance(shares: Array | float, coverage: float) -> Array:
    """Give the factor on the distances of curves that have more points than a typical one.

    A filled point adds nothing to a squared distance, and each measured point adds its noise.
    """
    return np.sqrt(coverage / np.maximum(shares, coverage))


def _views(curves: Array) -> tuple[Array, Array]:
    return curves, np.diff(curves, axis=1)
