"""Correct a model from a few residuals, by averaging Gaussian processes of every strength.

A handful of samples cannot choose how strong a correction should be, so each strength is weighed
by its evidence. The average does as much as the samples support.
"""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtr, softmax

from skfda_robust._typing import Array

# Residuals are in units of the old model's error. These are the standard deviations to try: of
# the slope's departure from 1, and, as so many steps up to the spread of the response, of the
# noise and of the part that the curves explain.
_SLOPES, _N_NOISES, _N_AMPLITUDES = (0.0, 0.1, 0.3), 10, 6
# With fewer samples there is only a bias; and with fewer than the second, none can be outvoted.
_FEWEST_FOR_MORE, _FEWEST_TO_DOUBT = 3, 4
_FAULTS, _MOST_FAULTS = 0.05, 0.3
# Where the curves show no change of instrument, so likely is it that nothing needs correcting.
_UNCHANGED = 0.95


@attrs.frozen(eq=False)
class Correction:
    """What to add to a prediction: `bias` + `slope` × its level + Σ `heights` (K, m) × kernels.

    `held_out` (m,) are the residuals that remain for each sample, were it left out, and a new
    sample's is a mixture of normals with these `spreads` and `shares`.
    """

    bias: float
    slope: float
    heights: Array
    held_out: Array
    spreads: Array
    shares: Array

    def quantile(self, level: float, besides: float) -> float:
        """Give the size that so many errors stay within, with a normal one of size `besides`."""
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
    `unchanged`, no correction at all is a candidate.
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
        """Find the samples (m,) to trust, dropping the one most likely faulty while any is."""
        kept = np.ones(len(self.residuals), dtype=bool)
        while kept.sum() >= _FEWEST_TO_DOUBT and (~kept).sum() + 1 <= _MOST_FAULTS * len(kept):
            own = self.take(rows := np.flatnonzero(kept))
            fits = own._fits()
            whole = np.array([fit.log_evidence for fit in fits])
            without = whole[:, None] - [fit.log_densities for fit in fits]
            # A faulty lab value can be anything: it is Student's t with two degrees of freedom.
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
            # That the curves explain nothing is as likely as any one strength, in whichever kernel.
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
        """Fit with each variance of the noise, and that of the `bias`."""
        values, vectors = np.linalg.eigh(covariance + bias)
        inverse = 1 / (np.maximum(values, 0) + np.reshape(noises, (-1, 1)))
        weights, precision = (residuals @ vectors * inverse) @ vectors.T, inverse @ vectors.T**2
        evidence = prior + (np.log(inverse / (2 * np.pi)).sum(axis=1) - weights @ residuals) / 2
        densities = (np.log(precision / (2 * np.pi)) - weights**2 / precision) / 2
        # One sample cannot be left out. The bias then errs as much as the sample does.
        variances = (1 / precision).mean(axis=1) if len(residuals) > 1 else 2 * np.asarray(noises)
        columns = evidence, weights, bias * weights.sum(axis=1), weights / precision, densities
        return [cls(*own) for own in zip(*columns, np.sqrt(variances), strict=True)]
