"""Correct a model from a few residuals, by Bayesian averaging of Gaussian processes.

A handful of samples is too few to choose the size of a correction. So processes with many prior
variances are fitted, and each is weighted by its posterior probability (its *evidence*).
"""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtr, softmax

from skfda_robust._typing import Array

# Residuals are in units of the old model's error. _SLOPES are the prior standard deviations of the
# slope's departure from 1. The standard deviations of the noise, and of the part that the curves
# explain, are tried on geometric grids of these sizes, up to the spread of the response.
_SLOPES, _N_NOISES, _N_AMPLITUDES = (0.0, 0.1, 0.3), 10, 6
# With fewer samples than the first number, only the bias is corrected. With fewer than the second,
# no lab value is judged to be faulty.
_FEWEST_FOR_MORE, _FEWEST_TO_DOUBT = 3, 4
# The prior probability that a sample is faulty, and the largest share that may be set aside.
_FAULTS, _MOST_FAULTS = 0.05, 0.3
# If the curves show no change of instrument, this is the prior probability that no correction is
# needed.
_UNCHANGED = 0.95


@attrs.frozen(eq=False)
class Correction:
    """What to add to a prediction: `bias` + `slope` × its level + Σ `heights` (K, m) × kernels.

    The level is the prediction less the centre of the response. `held_out` (m,) are the
    leave-one-out residuals. The error of a new sample is a mixture of normal distributions, with
    the standard deviations `spreads` and the weights `shares`.
    """

    bias: float
    slope: float
    heights: Array
    held_out: Array
    spreads: Array
    shares: Array

    def quantile(self, level: float, besides: float) -> float:
        """Give the quantile at `level` of |error + e|, for a normal e with the SD `besides`."""
        spreads = np.hypot(self.spreads, besides)
        return float(
            brentq(
                lambda x: self.shares @ (2 * ndtr(x / spreads) - 1) - level, 0, 9 * spreads.max()
            )
        )


@attrs.frozen(eq=False)
class Evidence:
    """The `residuals` (m,) of some samples, their predicted `levels` (m,), and `kernels` (K, m, m).

    Residuals and levels are in units of the old model's error, the levels about the centre of the
    response, which has that `spread`. The noise is at least `least_noise`. If the curves are
    `unchanged`, the candidates include making no correction.
    """

    residuals: Array
    levels: Array
    kernels: Array
    spread: float
    least_noise: float
    unchanged: bool

    def take(self, rows: Array) -> "Evidence":
        """Select samples."""
        kernels = self.kernels[:, rows][:, :, rows]
        return attrs.evolve(
            self, residuals=self.residuals[rows], levels=self.levels[rows], kernels=kernels
        )

    def sound(self) -> Array:
        """Mark the sound samples (m,), by dropping those that are probably faulty one by one."""
        kept = np.ones(len(self.residuals), dtype=bool)
        while kept.sum() >= _FEWEST_TO_DOUBT and (~kept).sum() + 1 <= _MOST_FAULTS * len(kept):
            own = self.take(rows := np.flatnonzero(kept))
            fits = own._fits()
            whole = np.array([fit.log_evidence for fit in fits])
            without = whole[:, None] - [fit.log_densities for fit in fits]
            # A faulty lab value is unrelated to the prediction. It is modelled as Student's t with
            # two degrees of freedom.
            z = (own.levels + own.residuals) / self.spread
            faulty = -1.5 * np.log(2 + z**2) - np.log(self.spread)
            odds = logsumexp(without, axis=0) + faulty + np.log(_FAULTS) - logsumexp(whole)
            if odds.max() <= 0:
                break
            kept[rows[odds.argmax()]] = False
        return kept

    def correction(self) -> Correction:
        """Average all corrections."""
        fits = self._fits()
        whole = np.array([fit.log_evidence for fit in fits])
        shares, heights = softmax(whole), np.zeros(self.kernels.shape[:2])
        for share, fit in zip(shares, fits, strict=True):
            if fit.amplitude:
                heights[fit.kernel] += share * fit.amplitude * fit.weights
        unseen = softmax(whole[:, None] - [fit.log_densities for fit in fits], axis=0)
        return Correction(
            bias=float(shares @ [fit.bias for fit in fits]),
            slope=float(shares @ [fit.slope * fit.weights @ self.levels for fit in fits]),
            heights=heights,
            held_out=(unseen * [fit.held_out for fit in fits]).sum(axis=0),
            spreads=np.array([fit.spread for fit in fits]),
            shares=shares,
        )

    def _fits(self) -> list["_Fit"]:
        m, most_noise = len(self.residuals), max(self.spread, 4.0)
        noises = np.geomspace(self.least_noise, most_noise, _N_NOISES) ** 2
        shapes: list[tuple[int, float, float]] = [(0, 0.0, 0.0)]
        if m >= _FEWEST_FOR_MORE:
            amplitudes = np.geomspace(0.1, most_noise, _N_AMPLITUDES) ** 2
            curved = [(0, 0.0), *itertools.product(range(len(self.kernels)), amplitudes)]
            shapes = [(*own, slope**2) for own in curved for slope in _SLOPES]
        fits = []
        for kernel, amplitude, slope in shapes:
            covariance = slope * np.outer(self.levels, self.levels)
            covariance = covariance + amplitude * self.kernels[kernel] if amplitude else covariance
            # An amplitude of zero has the same prior probability as each other amplitude has,
            # summed over the kernels.
            prior = -np.log(
                len(noises) * len(shapes) / (1 if amplitude else max(len(self.kernels), 1))
            )
            own = _Fit.each(self.residuals, covariance, noises, (10 * most_noise) ** 2, prior)
            fits += [
                attrs.evolve(fit, kernel=kernel, amplitude=amplitude, slope=slope) for fit in own
            ]
        if self.unchanged:
            prior = np.log(_UNCHANGED / (1 - _UNCHANGED))
            fits += _Fit.each(self.residuals, np.zeros((m, m)), noises[:1], 0, prior)
        return fits


@attrs.frozen(eq=False)
class _Fit:
    """One Gaussian process, with its leave-one-out residuals and their log-densities."""

    log_evidence: float
    weights: Array
    bias: float
    held_out: Array
    log_densities: Array
    spread: float
    kernel: int = 0
    amplitude: float = 0.0
    slope: float = 0.0

    @classmethod
    def each(
        cls,
        residuals: Array,
        covariance: Array,
        noises: Sequence[float] | Array,
        bias: float,
        prior: float,
    ) -> list["_Fit"]:
        """Fit one process for each variance in `noises`. `bias` is the bias's prior variance."""
        values, vectors = np.linalg.eigh(covariance + bias)
        inverse = 1 / (np.maximum(values, 0) + np.reshape(noises, (-1, 1)))
        weights, precision = (residuals @ vectors * inverse) @ vectors.T, inverse @ vectors.T**2
        evidence = prior + (np.log(inverse / (2 * np.pi)).sum(axis=1) - weights @ residuals) / 2
        densities = (np.log(precision / (2 * np.pi)) - weights**2 / precision) / 2
        # A single sample cannot be left out. The estimated bias then has the variance of the noise,
        # which doubles the variance of a new error.
        variances = (1 / precision).mean(axis=1) if len(residuals) > 1 else 2 * np.asarray(noises)
        columns = evidence, weights, bias * weights.sum(axis=1), weights / precision, densities
        return [cls(*own) for own in zip(*columns, np.sqrt(variances), strict=True)]
