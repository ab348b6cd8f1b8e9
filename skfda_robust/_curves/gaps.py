"""Fill gaps, sparse curves and absent curves by their conditional expectation.

As in PACE (Yao, Müller and Wang 2005), each curve is a mean, plus normal scores on a few principal
functions, plus noise. The scores of all predictors have one covariance, which is found by EM.
"""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core.statistics import TINY
from skfda_robust._curves.ppca import PPCA, n_directions
from skfda_robust._design.conform import measured
from skfda_robust._design.encoder import consecutive
from skfda_robust._inputs.gaps import has_gaps, is_sparse, warn_of_gaps
from skfda_robust._inputs.table import Axis, Curves, Table, listed
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

_EM_STEPS = 6
# All predictors share so many scores, since the work grows as the cube of their number.
_MOST_SCORES = 320
# With this correlation between neighbours, a gap is bridged by a straight line.
_STRAIGHT = 1 - 1e-7
# The joint covariance is trusted along so many directions for each sample. The variance along the
# next is added to all, as a ridge is in a regression of one curve on the others.
_RESOLVED = 1 / 3
# The noise is at least this share of a curve's variance: below lies rounding.
_FAINTEST = 1e-9
# The posterior covariances of a batch of samples take so many floats.
_BATCH = 2**21


@attrs.frozen(eq=False)
class Marginal:
    """One predictor's `mean` and principal `functions` (k, n_points), scaled to its variation.

    The `noise` is a variance at each point, with this `correlation` between neighbours. If the
    curves are `sparse`, long gaps are the rule.
    """

    axis: Axis
    mean: Array
    functions: Array
    noise: float = 1.0
    correlation: float = _STRAIGHT
    sparse: bool = False

    @classmethod
    def rough(cls, axis: Axis, curves: Array) -> "Marginal":
        """Give one that only interpolates each curve's departure from the typical one."""
        curves = curves[~np.isnan(curves).all(axis=1)]
        if sparse := is_sparse(curves):  # Each point has too few values for a mean of its own.
            curves = _bridged(curves, _STRAIGHT)
        ordered, counts = (
            np.sort(np.r_[curves, [np.nan * axis.points]], 0),
            np.isfinite(curves).sum(0),
        )
        middle = ordered[counts // 2, np.arange(len(counts))]
        mean = _bridged(middle[None], _STRAIGHT)[0]
        return cls(axis, mean, np.zeros((0, len(mean))), sparse=sparse)

    def trust(self, seen: Array, variances: Array) -> Array:
        """Give the factor (n, 1) on the precision of curves with these points `seen`.

        Among dense curves, one that lacks much was likely measured between their points. The
        error of moving it there can dwarf their noise.
        """
        steps = np.diff(self.mean) ** 2 + variances @ np.diff(self.functions) ** 2
        moved = (1 - seen.mean(axis=1, keepdims=True)) ** 2 * (not self.sparse)
        return self.noise / (self.noise + moved * steps.mean() / 12)

    def filled(self, curves: Array, scores: Array) -> Array:
        """Fill the gaps of `curves` that have these `scores` (n, k)."""
        rows, curves = np.isnan(curves).any(axis=1), curves.copy()
        expected = self.mean + scores[rows] @ self.functions
        expected += _bridged(curves[rows] - expected, self.correlation)
        curves[rows] = np.where(np.isnan(curves[rows]), expected, curves[rows])
        return curves


@attrs.frozen(eq=False, slots=False)
class GapModel:
    """The `marginals` of the predictors, and the `covariance` of their scores side by side."""

    marginals: dict[str, Marginal]
    covariance: Array

    @classmethod
    def rough(cls, axes: dict[str, Axis], curves: dict[str, Array]) -> "GapModel":
        """Give the model that interpolates, and takes the typical curve for an absent one."""
        return cls({k: Marginal.rough(axes[k], own) for k, own in curves.items()}, np.zeros((0, 0)))

    def learnt(self, curves: dict[str, Array], weights: Array) -> "GapModel":
        """Learn principal functions from `curves` as this model fills them, and the rest by EM."""
        curves = {name: own[weights > 0] for name, own in curves.items()}
        weights, filled = weights[weights > 0], self.filled(curves)
        marginals = {
            k: _principal(m, curves[k], filled[k], weights, max(_MOST_SCORES // len(curves), 2))
            for k, m in self.marginals.items()
        }
        scores = np.hstack(
            [(filled[k] - m.mean) @ np.linalg.pinv(m.functions) for k, m in marginals.items()]
        )
        model = GapModel(
            marginals, _with_ridge(scores.T * weights @ scores / weights.sum(), weights)
        )
        for _ in range(_EM_STEPS if any(map(has_gaps, curves.values())) else 0):
            model = model._improved(curves, weights)
        return model

    def __call__(self, block: Table) -> Table:
        """Give samples in memory with their gaps filled, and note how much each lacked."""
        names = [name for name in self.marginals if name in block.curves]
        if not any(has_gaps(block.curves[name].values) for name in names):
            return block
        curves = {
            name: measured(name, block.curves[name], block.labels, own.axis)
            if name in names
            else np.full((len(block), len(own.mean)), np.nan)
            for name, own in self.marginals.items()
        }
        missing, whole = {name: np.isnan(curves[name]).mean(axis=1) for name in names}, {}
        for name, values in self.filled(curves).items():
            axis = self.marginals[name].axis
            whole[name] = Curves(axis, np.zeros((len(block), len(axis.grid))))
            whole[name].values[:, axis.used] = values
        return attrs.evolve(
            block, curves=block.curves | {k: whole[k] for k in names}, missing=missing
        )

    def filled(self, curves: dict[str, Array]) -> dict[str, Array]:
        """Give `curves` (n, n_points) with their conditional expectation in place of NaN."""
        rows = np.any([np.isnan(own).any(axis=1) for own in curves.values()], axis=0)
        scores = np.zeros((len(rows), len(self.covariance)))
        for batch, means, _ in self._posterior(curves, np.flatnonzero(rows), variances=False):
            scores[batch] = means
        return {
            k: m.filled(curves[k], scores[:, self._slices[k]]) for k, m in self.marginals.items()
        }

    def shifted(self, offsets: dict[str, Array]) -> "GapModel":
        """Give the model of the curves plus `offsets`."""
        moved = {
            k: attrs.evolve(m, mean=m.mean + offsets.get(k, 0)) for k, m in self.marginals.items()
        }
        return GapModel(moved, self.covariance)

    @cached_property
    def _slices(self) -> dict[str, slice]:
        return consecutive({k: len(m.functions) for k, m in self.marginals.items()}, 0)

    def _posterior(
        self, curves: dict[str, Array], rows: Array, variances: bool
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Give batches of `rows`, with the means and the covariances of their scores."""
        size = len(self.covariance)
        floats = max([size**2, *(own.functions.size for own in self.marginals.values())])
        n_batches = min(1 + len(rows) * floats // _BATCH, len(rows))
        for batch in np.array_split(rows, n_batches) if size and n_batches else ():
            seen = {name: ~np.isnan(own[batch]) for name, own in curves.items()}
            patterns = np.packbits(np.hstack(list(seen.values())), axis=1)
            keys = patterns.view(f"V{patterns.shape[1]}").ravel()
            _, first, which = np.unique(keys, return_index=True, return_inverse=True)
            precision, pull = np.zeros((len(first), size, size)), np.zeros((len(batch), size))
            for name, marginal in self.marginals.items():
                own, weighted = self._slices[name], marginal.functions / marginal.noise
                trust = marginal.trust(seen[name], self.covariance.diagonal()[own])
                deviations = np.nan_to_num(curves[name][batch] - marginal.mean)
                pull[:, own] = trust * deviations @ weighted.T
                precision[:, own, own] = (
                    weighted * (trust * seen[name])[first, None]
                ) @ marginal.functions.T
            spread = np.linalg.solve(
                np.eye(size) + self.covariance @ precision, self.covariance[None]
            )
            yield (
                batch,
                (spread[which] @ pull[..., None])[..., 0],
                spread[which if variances else []],
            )

    def _improved(self, curves: dict[str, Array], weights: Array) -> "GapModel":
        """Take one step of EM."""
        share, rows = weights / weights.sum(), np.arange(len(weights))
        _, means, spreads = zip(*self._posterior(curves, rows, variances=True), strict=True)
        scores, spread, marginals = np.vstack(means), np.concatenate(spreads), {}
        centre = share @ scores
        for name, marginal in self.marginals.items():
            own, functions = self._slices[name], marginal.functions
            misses = curves[name] - marginal.mean - scores[:, own] @ functions
            seen = ~np.isnan(misses)
            doubt = np.einsum("nkp,kp->np", spread[:, own, own] @ functions, functions)
            noise = share @ np.nansum(misses**2 + doubt, axis=1) / (share @ seen.sum(axis=1) + TINY)
            marginals[name] = attrs.evolve(
                marginal,
                mean=marginal.mean + centre[own] @ functions,
                noise=max(noise, _least_noise(functions)),
            )
        centred = scores - centre
        covariance = centred.T * share @ centred + np.tensordot(share, spread, 1)
        return GapModel(marginals, _with_ridge(covariance, weights))


def check_gaps(block: Table, axes: dict[str, Axis], model: GapModel | None) -> None:
    """Refuse samples that have nothing at all, and warn of gaps that are hard to fill."""
    missing = {
        name: np.isnan(measured(name, block.curves[name], block.labels, axis))
        for name, axis in axes.items()
        if has_gaps(block.curves[name].values)
    }
    absent = [own.all(axis=1) for own in missing.values()]
    if absent and len(absent) == len(axes) and not block.scalars and np.all(absent, axis=0).any():
        raise DataError(
            f"{listed(axes)} {'is' if len(axes) == 1 else 'are'} all NaN for the samples "
            f"{listed(block.labels[np.all(absent, axis=0)])}. Drop those samples."
        )
    for name, own in missing.items():
        sparse = model is not None and model.marginals[name].sparse
        warn_of_gaps(name, own & own.all(axis=1, keepdims=True) if sparse else own, block.labels)


def _principal(
    start: Marginal, curves: Array, filled: Array, weights: Array, most: int
) -> Marginal:
    counts = np.isfinite(curves).sum(axis=1)
    if not (weights := weights * (counts > 0)).any():
        return start
    count = min(n_directions(int(np.count_nonzero(weights)), curves.shape[1]), most)
    if start.sparse:  # Curves of k points cannot tell k functions from noise.
        count = min(count, max(int(np.median(counts[counts > 0])) - 1, 2))
    ppca = PPCA.of(filled, weights, count)
    functions = ppca.directions * np.sqrt(ppca.variances.sum())
    left = ppca.unexplained(filled[weights > 0] - ppca.mean)
    left = np.where(np.isnan(curves[weights > 0]), 0, left)
    noise = max(np.sum(left**2) / counts[weights > 0].sum(), _least_noise(functions))
    correlation = np.sum(left[:, 1:] * left[:, :-1]) / (np.sum(left**2) + TINY)
    correlation = 0.0 if start.sparse else float(np.clip(correlation, 0, _STRAIGHT))
    return Marginal(start.axis, ppca.mean, functions, float(noise), correlation, start.sparse)


def _least_noise(functions: Array) -> float:
    return float(_FAINTEST * np.sum(functions[:1] ** 2) / functions.shape[1] + TINY)


def _with_ridge(covariance: Array, weights: Array) -> Array:
    variances = np.linalg.eigvalsh(covariance)[::-1]
    ridge = variances[max(int(_RESOLVED * len(weights)), 1) :].max(initial=0)
    return covariance + ridge * np.eye(len(covariance))


def _bridged(values: Array, correlation: float) -> Array:
    """Fill the NaN in each row by the expectation of a first-order autoregression about zero."""
    size, known = values.shape[1], ~np.isnan(values)
    places, values = np.arange(size), np.nan_to_num(values)
    before = np.maximum.accumulate(np.where(known, places, -1), axis=1)
    after = np.minimum.accumulate(np.where(known, places, size)[:, ::-1], axis=1)[:, ::-1]
    a = correlation ** np.maximum(places - before, 1) * (before >= 0)
    b = correlation ** np.maximum(after - places, 1) * (after < size)
    left, right = (np.take_along_axis(values, own % size, 1) for own in (before, after))
    expected = (left * a * (1 - b**2) + right * b * (1 - a**2)) / (1 - (a * b) ** 2)
    return np.where(known, values, expected)
