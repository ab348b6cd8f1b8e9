"""Predict each sample from the others, and weigh the odds that it is sound."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np
from scipy.linalg import blas
from scipy.special import expit, gammaln

from skfda_robust._core.design import Design
from skfda_robust._core.leaving_out import Groups
from skfda_robust._core.residuals import EXACT, calibrate, residual_scale, rms, z_scores
from skfda_robust._core.ridge import Moments
from skfda_robust._core.statistics import MAD_TO_SD, quantile
from skfda_robust._typing import Array

# A judge that errs 5% more than the best has about half its say.
_KEENNESS = 15
# Degrees of freedom of Student's t: for the errors of sound samples, which are a little heavier
# in the tails than normal ones, and for faulty lab values, which can be anything.
_SOUND, _FAULTY = 7, 2
# Errors grow by this share for each standard deviation that the prediction is extreme, up to a
# limit. Calibrations are worst at their ends, and those are the samples that they most need.
_GROWTH, _MOST_EXTREME = 0.3, 8
# Sound responses lie within about so many spreads. A far curve is predicted so vaguely that any lab
# value would pass, so the value must also fit the prediction shrunk to the median under this prior.
_RANGE = 2.0
# The share of faults among typical curves is estimated, within these limits.
_FEWEST_FAULTS, _MOST_FAULTS = 0.01, 0.4
# Values this many spreads out do not count towards the share among the others: gross typos are no
# sign that there are subtle faults too.
_EXTREME = 2.0
_EM_STEPS = 6


@attrs.frozen(eq=False)
class Forecast:
    """Held-out `residuals` (q, n), and their standard deviation (n,) relative to the usual."""

    residuals: Array
    allowance: Array

    @property
    def misfit(self) -> Array:
        """The size (n,) of each residual, for its allowance."""
        return rms(self.residuals) / self.allowance


@attrs.frozen(eq=False)
class Judge:
    """A ridge regression on a narrow design. It keeps its answers, to be asked for again."""

    design: Design
    groups: Groups
    _answers: dict[bytes, tuple[Array, Array]] = attrs.Factory(dict)

    def held_out(self, weights: Array) -> tuple[Array, Array]:
        """Give each residual (q, n) from a fit without its group, and its variance (n,)."""
        if (key := weights.tobytes()) not in self._answers:
            self._answers[key] = self._fit(weights)
        return self._answers[key]

    def _fit(self, weights: Array) -> tuple[Array, Array]:
        design, fixed = self.design, self.design.covariates
        moments = Moments.of(design, weights, condense=False)
        ridge, centred = moments.shared_ridge, design.X - fixed @ moments.X_fixed
        root = np.linalg.cholesky(moments.X.T @ moments.X + ridge * np.eye(centred.shape[1]))
        sizes, axes = np.linalg.eigh(fixed.T * weights @ fixed)
        unshrunk = fixed @ axes / np.sqrt(np.maximum(sizes, 1e-12 * sizes[-1]))
        factor = np.hstack([unshrunk, blas.dtrsm(1, root.T, centred.T, trans_a=True).T])
        residuals = design.y - factor @ (factor.T @ (weights[:, None] * design.y))
        held, leverages = self.groups.left_out(factor, weights, residuals)
        return held.T, (1 + leverages) / quantile(1 + leverages, weights)


def forecast(judges: Sequence[Judge], weights: Array) -> Forecast:
    """Average the `judges`, the better ones with more say."""
    residuals, variances = map(np.array, zip(*(j.held_out(weights) for j in judges), strict=True))
    errors = np.log(rms(residuals) @ weights + 1e-30)
    say = np.exp(-_KEENNESS * (errors - errors.min()))
    say /= say.sum()
    return Forecast(np.tensordot(say, residuals, 1), np.sqrt(say @ variances))


@attrs.frozen(eq=False, slots=False)
class Mixture:
    """Samples are sound, or else have a lab value that says nothing of their curve.

    Attributes
    ----------
    y : ndarray, shape (q, n)
        The response about its median, in units of its own spread.
    suspicion : ndarray, shape (n,)
        The log-odds of a fault that its curve adds; 0 for a typical one.
    weights : ndarray, shape (n,)
        Of the samples with typical curves, which alone set the scale and the share of faults.
    least : ndarray, shape (q,)
        A floor for the scale of the errors.
    """

    y: Array
    suspicion: Array
    weights: Array
    least: Array
    curve: bool

    @cached_property
    def extremity(self) -> Array:
        """How far out (n,) each response lies, as a z-score."""
        return abs(z_scores(self.y, *calibrate(np.ones(len(self.least)), self.y, self.weights)))

    def log_odds(self, found: Forecast, usual: Forecast | None = None) -> Array:
        """Give the log-odds (n,) that each sample is sound, estimating the rest by EM.

        The scale of the errors is that of the typical curves in `usual`, by default `found`.
        """
        weights = self.weights
        unit = MAD_TO_SD * float(quantile((usual or found).misfit, weights))
        errors, allowance = self._allowed(found, unit)
        typical = errors if usual is None else self._allowed(usual, unit)[0]
        scale = residual_scale(typical, weights, self.least, self.curve)
        share, extreme = np.full(len(weights), 0.1), (self.extremity > _EXTREME).astype(int)
        faulty = log_faulty(self.extremity) + self.suspicion
        for _ in range(_EM_STEPS):
            gain = np.log((1 - share) / share) - np.log(scale).mean() - faulty - np.log(allowance)
            reference = calibrate(scale, typical, weights)
            z = z_scores(typical, *reference)
            sound = expit(gain + _log_t(z, _SOUND))
            faults = weights * (1 - sound)
            shares = [
                faults @ own / max(weights @ own, 1e-9) for own in (1 - extreme, extreme >= 0)
            ]
            share = np.clip(shares, _FEWEST_FAULTS, _MOST_FAULTS)[extreme]
            pull = weights * sound * (_SOUND + 1) / (_SOUND + z**2)
            squares = typical**2 @ pull / max(weights @ sound, 1e-9)
            scale = np.maximum(
                np.sqrt(squares.mean(keepdims=True) if self.curve else squares), self.least
            )
        return gain + _log_t(z_scores(errors, *reference), _SOUND)

    def _allowed(self, found: Forecast, unit: float) -> tuple[Array, Array]:
        """Give the residuals over their allowance, and that, if the usual error is `unit`."""
        doubt, predicted = np.maximum(found.allowance**2 - 1, 0), self.y - found.residuals
        belief = 1 / (1 + doubt * (unit / _RANGE) ** 2)
        surer = np.sqrt(np.minimum(found.allowance**2, 1) + belief * doubt)
        guesses = np.array([predicted, belief * predicted])
        growth = np.hypot(1, _GROWTH * np.minimum(rms(guesses), _MOST_EXTREME))
        allowances = np.array([found.allowance, surer]) * growth
        errors = (self.y - guesses) / allowances[:, None]
        fits = _log_t(rms(errors) / max(unit, EXACT), _SOUND) - np.log(allowances)
        worse = fits[1] < fits[0]
        return np.where(worse, errors[1], errors[0]), np.where(worse, allowances[1], allowances[0])


def log_faulty(z: Array) -> Array:
    """Give the log-density of a faulty lab value that lies `z` spreads from the median."""
    return _log_t(z, _FAULTY)


def _log_t(z: Array, dof: float) -> Array:
    constant = gammaln((dof + 1) / 2) - gammaln(dof / 2) - np.log(dof * np.pi) / 2
    return constant - (dof + 1) / 2 * np.log1p(z**2 / dof)
