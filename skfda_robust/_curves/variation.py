"""What the raw curves of one predictor normally look like, and how far a given one is from that."""

from collections.abc import Iterable
from functools import cached_property

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

from skfda_robust._core.leaving_out import FEWEST
from skfda_robust._core.statistics import CONCENTRATION_STEPS, MAD_TO_SD, TINY, l1_median, quantile
from skfda_robust._curves.ppca import PPCA, cross_validated, n_directions
from skfda_robust._inputs.table import Axis
from skfda_robust._specs.filters import Despike
from skfda_robust._typing import Array

# A curve is outlying if the z-score of its distance exceeds this. Log-distances have longer tails
# than a normal distribution, and about one sound curve in a hundred is flagged.
ALARM = 3.5
# Curves beyond this z-score from the central half have no part in the model.
_GROSS = 6.0
# The least standard deviation of a log-distance, and the least orthogonal cut-off as a share of the
# curves' spread. Smaller differences come of rounding and interpolation.
_LEAST_SPREAD, _NEGLIGIBLE = 0.12, 1e-3
_N_FOLDS = 5
# A flat curve is a failed scan, unless this share of the curves are flat. No distance would tell,
# since it lies along the direction of scatter, so it gets the second for a distance.
_OFTEN, _FLAT = 0.25, 1e4
# A baseline fault is a polynomial of this degree.
_DEGREE = 3
SPIKE, BASELINE = "spike", "baseline"
# The quick check reads this many points, and suspects a curve this many times as far as is usual.
_PROBES, _SUSPECT = 6, 3.0


@attrs.frozen(eq=False)
class Distances:
    """How far each of n samples lies from the training samples.

    Attributes
    ----------
    within, off : ndarray, shape (n,)
        The score distance, along the directions in which the training curves vary, and the
        orthogonal distance, across them. Each is divided by its cut-off.
    leverage : ndarray, shape (n,)
        The mean square of the distances over their medians, which is 1 for a usual curve.
    z : ndarray, shape (n,)
        The largest distance as a z-score. It exceeds `ALARM` where a distance exceeds its cut-off.
    """

    within: Array
    off: Array
    leverage: Array
    z: Array

    @classmethod
    def joined(cls, found: Iterable["Distances"], n: int) -> "Distances":
        """Give the distances over several variables: the largest ones, and the mean leverage."""
        each = np.array([attrs.astuple(own, recurse=False) for own in found])
        if not len(each):
            return cls(np.zeros(n), np.zeros(n), np.ones(n), np.zeros(n))
        within, off, _, z = each.max(axis=0)
        return cls(within, off, each[:, 2].mean(axis=0), z)

    @property
    def excess(self) -> Array:
        """The larger of `within` and `off`; a curve is outlying where it is above 1."""
        return np.maximum(self.within, self.off)

    @property
    def stacked(self) -> Array:
        """`within`, `off` and `leverage`, as rows (3, n)."""
        return np.array([self.within, self.off, self.leverage])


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
        return self.standardised(self.raw_distances(curves) * _allowance(shares, self.coverage))

    def raw_distances(self, curves: Array) -> Array:
        """Give those (2, 2, n) from each model, laid out as the `cutoffs` are."""
        return np.array([c.distances(v) for c, v in zip(self.models, _views(curves), strict=True)])

    def standardised(self, found: Array) -> Distances:
        """Compare distances (2, 2, n) with the usual ones and with the cut-offs."""
        within, off = (found / self.cutoffs[..., None]).max(axis=0)
        relative = np.maximum(found / self.usual[..., None], 1e-3)
        z = ALARM * np.log(relative) / np.log(self.cutoffs / self.usual)[..., None]
        leverage = (relative**2).mean(axis=(0, 1))
        return Distances(within, off, leverage, z.max(axis=(0, 1)).clip(0))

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


@attrs.frozen(eq=False)
class VariationLearner:
    """Filled `curves` of one of `n_predictors`, which were measured at `shares` of the points."""

    axis: Axis
    curves: Array
    shares: Array
    weights: Array
    groups: Array
    n_predictors: int

    def of_majority(self) -> tuple[Variation, Distances]:
        """Learn from the curves that pass the screening, and give held-out distances of all."""
        passed = self.screened()
        variation, distances = self.learn(passed)
        # The model of more curves is sharper, and can show faults that the screening let pass.
        if (passed & (distances.z > _GROSS)).any():
            return self.learn(passed & (distances.z <= _GROSS))
        return variation, distances

    def screened(self) -> Array:
        """Say which curves (n,) are not grossly far from the most central half."""
        if len(np.unique(self.groups[self.weights > 0])) < 2 * FEWEST:
            return np.ones(len(self.curves), dtype=bool)
        each = np.vstack([l1_median(v.T, self.weights[None], 0.03)[1] for v in _views(self.curves)])
        sizes = (each / (quantile(each, self.weights)[:, None] + TINY)).max(axis=0)
        for _ in range(CONCENTRATION_STEPS):
            found = self.learn(sizes <= quantile(sizes, self.weights) * (1 + 1e-9))[1]
            sizes = found.leverage
        return found.z <= _GROSS

    def with_neighbours(self) -> Array:
        """Say which curves (n,) are not grossly far from all others. A cluster passes this test."""
        return self.learn(np.ones(len(self.curves), dtype=bool))[1].z <= _GROSS

    def learn(self, subset: Array, all_sound: bool = False) -> tuple[Variation, Distances]:
        """Learn from a `subset` (n,) of the curves, and give the held-out distances of all.

        If the subset is known to be `all_sound`, its longest distances shape the cut-offs too.
        """
        weights = self.weights * subset if (self.weights * subset).any() else self.weights
        folds = np.unique(self.groups, return_inverse=True)[1] % _N_FOLDS
        count = n_directions(len(np.unique(self.groups[weights > 0])), self.curves.shape[1])
        (curves, first), (steps, second) = (
            cross_validated(view, weights, folds, count) for view in _views(self.curves)
        )
        coverage = float(quantile(self.shares, self.weights)) or 1.0
        found = np.array([first, second]) * _allowance(self.shares, coverage)
        spreads = np.sqrt([own.variances.sum() + own.noise for own in (curves, steps)])
        least = np.c_[[1, 1], _NEGLIGIBLE * spreads]
        logs = np.log(np.maximum(found, least[..., None] / 10))
        if not all_sound:
            middle = quantile(logs, self.weights)
            # Faults lie above the median, and cannot inflate the spread below it.
            lower = np.maximum(
                MAD_TO_SD * (middle - quantile(logs, self.weights, 0.25)), _LEAST_SPREAD
            )
            weights = self.weights * (logs <= (middle + ALARM * lower)[..., None])
        middle = quantile(logs, weights)
        spread = np.maximum((quantile(logs, weights, 0.9) - middle) / ndtri(0.9), _LEAST_SPREAD)
        # Bonferroni's correction keeps the rate of false alarms for several predictors.
        cutoffs = np.exp(middle - ndtri(ndtr(-ALARM) / self.n_predictors) * spread)
        variation = Variation(
            self.axis, (curves, steps), np.exp(middle), np.maximum(cutoffs, least), coverage
        )
        flat = (np.ptp(self.curves, axis=1) == 0) & (self.shares > 0.5)
        flat &= np.average(flat, weights=self.weights) < _OFTEN
        distances = variation.standardised(
            np.where(flat, _FLAT * variation.cutoffs[..., None], found)
        )
        return variation, attrs.evolve(distances, z=np.where(flat, _FLAT, distances.z))


def _allowance(shares: Array | float, coverage: float) -> Array:
    """Give the factor on the distances of curves that have more points than a typical one.

    A filled point adds nothing to a squared distance, and each measured point adds its noise.
    """
    return np.sqrt(coverage / np.maximum(shares, coverage))


def _views(curves: Array) -> tuple[Array, Array]:
    return curves, np.diff(curves, axis=1)
