"""Weigh the evidence that each sample of one fit is sound, before any candidate is fitted.

The judges are ridge regressions. Their held-out residuals have a closed form, so no sample or
group can vouch for itself. Each stage takes the odds of the one before, and sharpens them.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core import oddness
from skfda_robust._core.design import Design
from skfda_robust._core.judging import Forecast, Judge, Mixture, forecast
from skfda_robust._core.kernels import Kernel
from skfda_robust._core.leaving_out import Groups
from skfda_robust._core.linalg import robust_scores
from skfda_robust._core.residuals import EXACT, about_median, least_scale, residual_scale, rms
from skfda_robust._core.statistics import TINY, centre_and_spread, quantile
from skfda_robust._typing import Array

# A sample's grade is the place here of the first level that keeps it.
LEVELS = ("strict", "moderate", "mild", "none")
# The log-odds of being sound above which each of the first three keeps a sample.
_BARS = (-0.5, -2.0, -5.0)
# With fewer witnesses than this, none can be judged by the others.
FEWEST = 6

# The core starts from the responses within so many standard deviations, and is twice cut to the
# share of the typical curves that it fits best.
_ORDINARY, _CORE = 3.0, 0.7
# An extreme response, beyond so many standard deviations, gets a trial if the core foresees this
# share of it.
_EXTREME, _FORESEEN = 1.5, 0.25
# The keen judges learn without this share of the trusted samples, those most in doubt.
_DOUBTED = 0.1
_FAR_COVARIATE = 4.0
# A residual of so many standard deviations of the response would spoil the fit that hears appeals.
_HOPELESS = 3.0
# The nonlinear judge has so many landmarks, and bumps this many typical distances wide.
_LANDMARKS, _WIDTH = 80, 5.0

# A lone curve this odd is as likely faulty as any other sample, and each further unit adds so
# much to the log-odds, up to a limit. Real extremes reach about 9, and faults start there.
_PLAUSIBLE, _SUSPICION, _MOST_SUSPICION = 7.0, 1.5, 20.0
# Unusual curves fail together if, with each other's help, their usual misfit is still so many
# times the majority's, and if the linear judges leave this share of what the median response would
# miss them by. The nonlinear one could learn a common error from their oddness alone.
_WORSE, _USELESS = 3.0, 0.5

# From the weights of the samples to trust, to views (n, p) that have learnt from their response.
Learner = Callable[[Array], Sequence[Array]]


@attrs.frozen(eq=False, slots=False)
class Screen:
    """The samples of positive weight, how odd their curves are, and the regressions that judge."""

    design: Design
    least: Array
    weights: Array
    groups: Groups
    classes: Array
    z: Array
    far_covariate: Array
    judges: tuple[Judge, ...] = ()

    @classmethod
    def of(cls, design: Design, weights: Array, views: Sequence[Array]) -> "Screen":
        """Class the curves by `views` of the design's columns, and make judges of those."""
        enough = design.groups is not None and len(np.unique(design.groups)) >= FEWEST
        groups = Groups(design.groups if enough and design.groups is not None else design.witnesses)
        curves = [_scores(v[:, : v.shape[1] - design.n_products], weights) for v in views]
        covariates = design.covariates.T[design.n_indicators :]
        centre, spread = centre_and_spread(covariates, weights)
        far = (abs(covariates.T - centre) / np.maximum(spread, TINY)).max(axis=1, initial=0)
        y, least = about_median(design, weights[None])[0], least_scale(design.y, weights)
        # In units of its own spread, which for a tied response the design has found already.
        spread = residual_scale(y, weights, np.where(least > EXACT, 1, EXACT), design.y_is_curve)
        scaled = attrs.evolve(design, y=np.clip(y.T / spread, -1e6, 1e6))
        screen = cls(
            scaled,
            least,
            weights,
            groups,
            *oddness.classify(curves, weights, groups),
            far > _FAR_COVARIATE,
        )
        products = _scores(design.X[:, design.X.shape[1] - design.n_products :], weights)
        return screen._judged_by([np.hstack([scores, products]) for scores in curves])

    def run(self, weigher: Learner | None, keener: Learner) -> tuple[Array, Array]:
        """Run all stages. Give each sample's grade (n,), and the class of its curve."""
        screen, majority = self, self.settle(self.core())
        if weigher is not None:
            screen = self._judged_by(
                [_scores(v, self.weights) for v in weigher(self.weights * majority)]
            )
            majority = screen.settle(screen.core())
        screen = screen.hear_together(majority)
        odds = screen.trial(majority)
        screen, odds = screen.second_look(odds, keener)
        grades = grades_of(odds)
        if grades.any():  # An appeal cannot win the best grade.
            grades = np.minimum(grades, np.maximum(grades_of(screen.appeal(odds)), 1))
        return grades, screen.classes

    def suspecting(self, rows: Array) -> "Screen":
        """Count `rows` (n,) as lone, and odd beyond all measure."""
        classes, z = np.where(rows, oddness.LONE, self.classes), np.where(rows, np.inf, self.z)
        return attrs.evolve(self, classes=classes, z=z) if rows.any() else self

    @property
    def typical(self) -> Array:
        """The samples (n,) with typical curves and covariates."""
        typical = self.classes == oddness.TYPICAL
        return self._enough(typical & ~self.far_covariate, typical)

    @cached_property
    def mixture(self) -> Mixture:
        """The model of sound and faulty samples."""
        excess = np.minimum(_SUSPICION * (self.z - _PLAUSIBLE), _MOST_SUSPICION)
        suspicion = np.where(self.classes == oddness.LONE, np.maximum(excess, 0), 0)
        usual = self.weights * (self.classes == oddness.TYPICAL)
        return Mixture(self.design.y.T, suspicion, usual, self.least, self.design.y_is_curve)

    def core(self) -> Array:
        """Find a majority that one linear regression fits, by least trimmed squares."""
        subset = self._enough(self.typical & (self.mixture.extremity < _ORDINARY), self.typical)
        if self.mixture.least.min() > EXACT:
            return subset  # Trimming a tied response would find the tied samples alone.
        for _ in range(2):
            misfit = self._forecast(subset, self.judges[:-1]).misfit
            limit = quantile(misfit, self.weights * self.typical, _CORE)
            subset = self._enough(self.typical & (misfit <= limit * (1 + 1e-9)), subset)
        return subset

    def settle(self, subset: Array) -> Array:
        """Give the typical samples that are sound, as `subset` predicts them."""
        return self._enough(
            self.typical & self._trusted(self.mixture.log_odds(self._forecast(subset))), subset
        )

    def hear_together(self, majority: Array) -> "Screen":
        """Count the unusual curves as lone if, even with each other's help, most are missed badly.

        Real data are full of sound clusters, which the majority alone predicts badly.
        """
        unusual = self.classes == oddness.UNUSUAL
        if not unusual.any():
            return self
        together = majority | (unusual & (self.mixture.extremity < _ORDINARY))

        def miss(residuals: Array, rows: Array) -> float:
            return float(quantile(rms(residuals), self.weights * rows))

        usual = miss(self._forecast(majority).residuals, majority)
        theirs = miss(self._forecast(together).residuals, unusual)
        straight = miss(self._forecast(together, self.judges[:-1]).residuals, unusual)
        if theirs < _WORSE * usual or straight < _USELESS * miss(self.mixture.y, unusual):
            return self
        return attrs.evolve(self, classes=np.where(unusual, oddness.LONE, self.classes))

    def trial(self, majority: Array) -> Array:
        """Give the log-odds once unusual curves and extreme responses may help each other.

        The newcomers are held to the majority's error, and have no say in judging it. Company is
        no excuse for a far covariate: one slope cannot serve both it and the majority.
        """
        usual = self._forecast(majority)
        odds, y, extremity = self.mixture.log_odds(usual), self.mixture.y, self.mixture.extremity
        foreseen = (extremity > _EXTREME) & (rms(usual.residuals) < (1 - _FORESEEN) * rms(y))
        unusual = (self.classes == oddness.UNUSUAL) & (extremity < _ORDINARY)
        trusted = self._enough(self._trusted(odds) & self.typical, majority)
        on_trial = (
            ~trusted & ~self.far_covariate & (self.classes != oddness.LONE) & (unusual | foreseen)
        )
        admitted = on_trial
        for _ in range(2):
            if admitted.any():
                helped = self.mixture.log_odds(self._forecast(trusted | admitted), usual)
                odds, before = np.where(on_trial, helped, odds), admitted
                admitted = on_trial & self._trusted(odds)
                if (admitted == before).all():
                    break
        return odds

    def second_look(self, odds: Array, keener: Learner) -> tuple["Screen", Array]:
        """Add judges that have learnt which stretches matter, and so see smaller faults."""
        trusted = self._enough(self._trusted(odds), self.typical)
        ordinary = self._enough(trusted & self.typical, trusted)
        surest = odds >= quantile(odds, self.weights * ordinary, _DOUBTED) - 1e-9
        subset = self._enough(trusted & (surest | ~ordinary), trusted)
        keen = (self._judge(_scores(v, self.weights)) for v in keener(self.weights * subset))
        screen = attrs.evolve(self, judges=(*self.judges, *keen))
        for _ in range(2):
            odds = self.mixture.log_odds(screen._forecast(subset))
            subset = self._enough(self._trusted(odds), subset)
        return screen, odds

    def appeal(self, odds: Array) -> Array:
        """Give the log-odds from the other end: from nearly all samples, dropping the worst.

        A tight majority, such as the many low values of a skewed response, can pass for all that
        is sound. Many faults can mask each other here, so cross-validation has the last word.
        """
        trusted = self._enough(self._trusted(odds), self.typical)
        hopeless = (self.classes == oddness.LONE) | self.far_covariate
        hopeless |= rms(self._forecast(trusted).residuals) > _HOPELESS
        subset = trusted | ~hopeless
        for bar in _BARS[2], _BARS[1]:
            odds = self.mixture.log_odds(self._forecast(subset))
            subset = self._enough(subset & (odds > bar), subset)
        return odds

    def _judged_by(self, views: Sequence[Array]) -> "Screen":
        """Make a linear judge of each set of scores, and a nonlinear one of the last."""
        bent = _bent(views[-1], self.weights * (self.classes != oddness.LONE))
        return attrs.evolve(self, judges=tuple(map(self._judge, (*views, bent))))

    def _judge(self, scores: Array) -> Judge:
        return Judge(self.design._with(scores), self.groups)

    def _forecast(self, subset: Array, judges: Sequence[Judge] = ()) -> Forecast:
        return forecast(judges or self.judges, self.weights * subset)

    @staticmethod
    def _trusted(odds: Array) -> Array:
        return odds > _BARS[0]

    def _enough(self, subset: Array, fallback: Array) -> Array:
        """Give `subset`, unless it is too small to fit."""
        return subset if len(np.unique(self.groups.codes[subset])) >= FEWEST - 2 else fallback


def grades_of(log_odds: Array) -> Array:
    """Give the first of the `LEVELS` that keeps each sample."""
    return np.sum([log_odds <= bar for bar in _BARS], axis=0)


def _scores(rows: Array, weights: Array) -> Array:
    return robust_scores(rows, weights, oddness.N_SCORES)


def _bent(scores: Array, weights: Array) -> Array:
    """Give features in which a smooth function of `scores` is linear."""
    inputs = scores / _WIDTH
    kernel, triangle = Kernel.around(inputs[:0], inputs, weights, _LANDMARKS)
    return np.sqrt(3) * _WIDTH * np.linalg.solve(triangle, kernel.bumps(inputs).T).T
