"""Fill gaps, sparse curves and absent curves by their conditional expectation.

As in PACE (Yao, Müller and Wang 2005), each curve is a mean, plus normal scores on a few principal
functions, plus noise. The scores of all predictors have one covariance, which is found by EM.
"""

from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core.statistics import TINY
from skfda_robust._curves.bridging import Bridge
from skfda_robust._curves.marginal import Marginal
from skfda_robust._design.conform import measured
from skfda_robust._design.encoder import consecutive
from skfda_robust._inputs.gaps import has_gaps, warn_of_gaps
from skfda_robust._inputs.table import Axis, Curves, Table, listed
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

_EM_STEPS = 6
# All predictors together have at most this many scores, since the work grows as their cube.
_MOST_SCORES = 320
# n samples determine about n / 3 principal directions of the joint covariance. The variance along
# the next one is added to all, as a ridge penalty is in a regression of one curve on the others.
_RESOLVED = 1 / 3
# The arrays for one batch of samples hold about this many floats.
_BATCH = 2**21

ByCurve = dict[str, Array]


@attrs.frozen(eq=False, slots=False)
class GapModel:
    """The `marginals` of the predictors, and the `covariance` of their scores side by side."""

    marginals: dict[str, Marginal]
    covariance: Array

    @classmethod
    def interpolating(cls, axes: dict[str, Axis], curves: ByCurve) -> "GapModel":
        """Give the model that interpolates, and takes the median curve for an absent one."""
        marginals = {name: Marginal.interpolating(axes[name], own) for name, own in curves.items()}
        return cls(marginals, np.zeros((0, 0)))

    def learnt(self, curves: ByCurve, weights: Array) -> "GapModel":
        """Estimate principal functions from `curves` as this model fills them, then run EM."""
        curves = {name: own[weights > 0] for name, own in curves.items()}
        weights, filled = weights[weights > 0], self.filled(curves)
        most = max(_MOST_SCORES // len(curves), 2)
        marginals = {
            k: m.learnt(curves[k], filled[k], weights, most) for k, m in self.marginals.items()
        }
        scores = np.hstack(
            [(filled[k] - m.mean) @ np.linalg.pinv(m.functions) for k, m in marginals.items()]
        )
        covariance = scores.T * weights @ scores / weights.sum()
        model = GapModel(marginals, _with_ridge(covariance, len(weights)))
        for _ in range(_EM_STEPS if any(map(has_gaps, curves.values())) else 0):
            model = model._em_step(curves, weights / weights.sum())
        return model

    def __call__(self, block: Table) -> Table:
        """Give samples in memory with their gaps filled, and note which points were missing."""
        names = [name for name in self.marginals if name in block.curves]
        if not any(has_gaps(block.curves[name].values) for name in names):
            return block
        curves = {
            name: measured(name, block.curves[name], block.labels, own.axis)
            if name in names
            else np.full((len(block), len(own.mean)), np.nan)
            for name, own in self.marginals.items()
        }
        whole = {}
        for name, values in self.filled(curves).items():
            axis = self.marginals[name].axis
            whole[name] = Curves(axis, np.zeros((len(block), len(axis.grid))))
            whole[name].values[:, axis.used] = values
        return attrs.evolve(
            block,
            curves=block.curves | {name: whole[name] for name in names},
            missing={name: np.isnan(curves[name]) for name in names},
        )

    def filled(self, curves: ByCurve) -> ByCurve:
        """Give `curves` (n, n_points) with their conditional expectation in place of NaN."""
        incomplete = np.any([np.isnan(own).any(axis=1) for own in curves.values()], axis=0)
        scores = np.zeros((len(incomplete), len(self.covariance)))
        if scores.size and incomplete.any():
            scores[incomplete] = self._means({k: own[incomplete] for k, own in curves.items()})
        return {
            k: m.filled(curves[k], scores[:, self._slices[k]]) for k, m in self.marginals.items()
        }

    def lost_variance(self, missing: ByCurve, weights: ByCurve) -> Array:
        """Give the variance (n, q) of the error that filling in the `missing` points causes.

        It is the error in a linear prediction that has `weights` (q, n_points) on some curves.
        """
        incomplete = np.any([own.any(axis=1) for own in missing.values()], axis=0)
        q = len(next(iter(weights.values())))
        lost = np.zeros((len(incomplete), q))
        for rows in self._batches(np.flatnonzero(incomplete), q):
            gaps = {name: own[rows] for name, own in missing.items()}
            on_scores = np.zeros((len(rows), q, len(self.covariance)))
            for name, own in weights.items():
                marginal = self.marginals[name]
                bridge = Bridge.over(gaps[name], marginal.correlation)
                on_points = bridge.error_weights(own)
                on_scores[..., self._slices[name]] = on_points @ marginal.functions.T
                lost[rows] += marginal.noise * bridge.variance(on_points)
            lost[rows] += abs(np.vecdot(on_scores @ self._covariances(gaps), on_scores))
        # The filling is a regression on n / 3 directions, and its own error adds that share.
        return lost * (1 + _RESOLVED)

    def shifted(self, offsets: ByCurve) -> "GapModel":
        """Give the model of the curves plus `offsets`."""
        moved = {
            k: attrs.evolve(m, mean=m.mean + offsets.get(k, 0)) for k, m in self.marginals.items()
        }
        return GapModel(moved, self.covariance)

    @cached_property
    def _slices(self) -> dict[str, slice]:
        return consecutive({k: len(m.functions) for k, m in self.marginals.items()}, 0)

    def _batches(self, rows: Array, copies: int = 1) -> list[Array]:
        """Cut `rows` into batches of bounded memory, where each row needs `copies` of a curve."""
        widths = (max(len(m.functions), copies) * len(m.mean) for m in self.marginals.values())
        count = 1 + len(rows) * max([self.covariance.size, *widths]) // _BATCH
        return np.array_split(rows, min(count, len(rows))) if len(rows) else []

    def _means(self, curves: ByCurve) -> Array:
        """Give the posterior means (n, k) of the scores, solving once for each pattern of gaps."""
        missing, means = {k: np.isnan(own) for k, own in curves.items()}, self._evidence(curves)
        first, which = _patterns(missing)
        members = np.split(np.argsort(which), np.bincount(which).cumsum()[:-1])
        for batch in self._batches(np.arange(len(first))):
            each = self._covariances({k: own[first[batch]] for k, own in missing.items()})
            for pattern, covariance in zip(batch, each, strict=True):
                means[members[pattern]] = means[members[pattern]] @ covariance.T
        return means

    def _posterior(self, curves: ByCurve) -> tuple[Array, Array]:
        """Give the means (n, k) and covariances (n, k, k) of the scores, given the `curves`.

        With principal functions F and the precisions P of the values, the covariance is
        C = (Σ⁻¹ + F P Fᵀ)⁻¹ and the mean is C F P (x − mean).
        """
        covariances = self._covariances({name: np.isnan(own) for name, own in curves.items()})
        return (covariances @ self._evidence(curves)[..., None])[..., 0], covariances

    def _evidence(self, curves: ByCurve) -> Array:
        """Give F P (x − mean) (n, k)."""
        parts = []
        for name, marginal in self.marginals.items():
            deviations = np.nan_to_num(curves[name] - marginal.mean)
            weighted = self._precisions(name, np.isnan(curves[name])) * deviations
            parts.append(weighted @ marginal.functions.T)
        return np.hstack(parts)

    def _covariances(self, missing: ByCurve) -> Array:
        """Give C (n, k, k). It depends only on the pattern of gaps, and is found once for each."""
        first, which = _patterns(missing)
        information = np.zeros((len(first), *self.covariance.shape))
        for name, own in self._slices.items():
            functions = self.marginals[name].functions
            precisions = self._precisions(name, missing[name][first])
            information[:, own, own] = functions * precisions[:, None] @ functions.T
        identity = np.eye(len(self.covariance))
        solved = np.linalg.solve(identity + self.covariance @ information, self.covariance[None])
        return solved[which]

    def _precisions(self, name: str, missing: Array) -> Array:
        variances = self.covariance.diagonal()[self._slices[name]]
        return self.marginals[name].precisions(missing, variances)

    def _em_step(self, curves: ByCurve, shares: Array) -> "GapModel":
        """Update the means, the noise and the covariance, from samples with these `shares` (n,)."""
        batches = self._batches(np.arange(len(shares)))
        posteriors = [self._posterior({k: v[rows] for k, v in curves.items()}) for rows in batches]
        scores, covariances = map(np.concatenate, zip(*posteriors, strict=True))
        centre, marginals = shares @ scores, {}
        for name, marginal in self.marginals.items():
            own, functions = self._slices[name], marginal.functions
            residuals = curves[name] - marginal.mean - scores[:, own] @ functions
            variances = np.einsum("nkp,kp->np", covariances[:, own, own] @ functions, functions)
            n_measured = shares @ np.isfinite(residuals).sum(axis=1) + TINY
            noise = shares @ np.nansum(residuals**2 + variances, axis=1) / n_measured
            moved = attrs.evolve(marginal, mean=marginal.mean + centre[own] @ functions)
            marginals[name] = moved.with_noise(noise)
        centred = scores - centre
        covariance = centred.T * shares @ centred + np.tensordot(shares, covariances, 1)
        return GapModel(marginals, _with_ridge(covariance, len(shares)))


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


def _patterns(missing: ByCurve) -> tuple[Array, Array]:
    """Give the first row with each pattern of gaps, and the number (n,) of each row's pattern."""
    packed = np.packbits(np.hstack(list(missing.values())), axis=1)
    patterns = packed.view(f"V{packed.shape[1]}").ravel()
    return np.unique(patterns, return_index=True, return_inverse=True)[1:]


def _with_ridge(covariance: Array, n_samples: int) -> Array:
    variances = np.linalg.eigvalsh(covariance)[::-1]
    ridge = variances[max(int(_RESOLVED * n_samples), 1) :].max(initial=0)
    return covariance + ridge * np.eye(len(covariance))
