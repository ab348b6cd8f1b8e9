"""The pilot regressions: a few quick ridge fits, whose held-out residuals have a closed form."""

import attrs
import numpy as np
from scipy.linalg import blas

from skfda_robust._core.design import Design
from skfda_robust._core.leaving_out import Groups
from skfda_robust._core.linalg import robust_scores
from skfda_robust._core.ridge import Moments
from skfda_robust._core.statistics import TINY, typical_size
from skfda_robust._design.problem import Problem
from skfda_robust._design.scaling import Scaled, Scaling
from skfda_robust._design.views import WEIGHED, Prior, View, penalty_at
from skfda_robust._typing import Array

# The curves as they are, and their slopes.
_PRIORS = Prior(), Prior(penalty_at(64), 1)
# Each view is cut to so many robust principal scores.
_SCORES = 100
# The updates of the stretches' variances: enough to show small faults, too few to fit them.
_RELEVANCE_STEPS = 6
# A fit that errs 5% more than the best has about half its share.
_SHARPNESS = 15
# A response beyond so many spreads is as absurd as any, and would only cost precision.
_LARGEST = 1e6


@attrs.frozen(eq=False)
class HeldOutFit:
    """The `residuals` (q, n) and `leverages` (n,) of a fit without the sample's replicates."""

    residuals: Array
    leverages: Array

    def error(self, weights: Array) -> float:
        """Give the logarithm of the weighted root mean square."""
        return float(np.log((self.residuals**2).mean(axis=0) @ weights + TINY) / 2)


@attrs.frozen(eq=False)
class _Regression:
    """Ridge on the principal scores of one view, which leave each curve a squared `rest` (n,)."""

    scaling: Scaling
    design: Design
    rest: Array
    groups: Groups
    _fits: dict[bytes, HeldOutFit] = attrs.Factory(dict)

    def held_out(self, weights: Array) -> HeldOutFit:
        if (key := weights.tobytes()) not in self._fits:
            self._fits[key] = self._fit(weights)
        return self._fits[key]

    def _fit(self, weights: Array) -> HeldOutFit:
        design, fixed = self.design, self.design.covariates
        moments = Moments.of(design, weights)
        ridge, centred = moments.shared_ridge, design.X - fixed @ moments.X_fixed
        root = np.linalg.cholesky(moments.X.T @ moments.X + ridge * np.eye(centred.shape[1]))
        sizes, axes = np.linalg.eigh(fixed.T * weights @ fixed)
        unshrunk = fixed @ axes / np.sqrt(np.maximum(sizes, 1e-12 * sizes[-1]))
        factor = np.hstack([unshrunk, blas.dtrsm(1, root.T, centred.T, trans_a=True).T])
        residuals = design.y - factor @ (factor.T @ (weights[:, None] * design.y))
        held, leverages = self.groups.left_out(factor, weights, residuals)
        return HeldOutFit(held.T, leverages + self.rest / ridge)


@attrs.frozen(eq=False)
class Pilot:
    """Regressions on a `design` whose samples have these `weights`."""

    design: Design
    weights: Array
    groups: Groups
    regressions: tuple[_Regression, ...] = ()

    @classmethod
    def of(cls, problem: Problem, weights: Array) -> "Pilot":
        """Make one for each prior."""
        design, channels = problem.design(), problem.expansion.encoder.channels
        design = attrs.evolve(design, y=np.clip(design.y, -_LARGEST, _LARGEST))
        pilot = cls(design, weights, Groups(design.replicate_groups))
        has_slopes = any(channel.projection.roughness.any() for channel in channels)
        for prior in _PRIORS if has_slopes else _PRIORS[:1]:
            pilot = pilot._with(
                Scaling.of(problem.expansion, View((prior,) * len(channels), WEIGHED)), True
            )
        return pilot

    def held_out(self, case_weights: Array) -> HeldOutFit:
        """Average the regressions, the better ones with larger shares."""
        weights = self.weights * case_weights
        fits = [regression.held_out(weights) for regression in self.regressions]
        errors = np.array([fit.error(weights) for fit in fits])
        shares = np.exp(-_SHARPNESS * (errors - errors.min()))
        shares /= shares.sum()
        residuals = np.tensordot(shares, [fit.residuals for fit in fits], 1)
        return HeldOutFit(residuals, shares @ [fit.leverages for fit in fits])

    def localised(self, case_weights: Array) -> "Pilot":
        """Add regressions that have learnt which stretches matter: the plainest, and the best."""
        weights, pilot = self.weights * case_weights, self
        best = min(self.regressions, key=lambda own: round(own.held_out(weights).error(weights), 9))
        columns = Moments.of(self.design, weights)
        for regression in dict.fromkeys([self.regressions[0], best]):
            (scaled,) = (
                Scaled.of(regression.scaling, columns).weighed().localised([_RELEVANCE_STEPS])
            )
            pilot = pilot._with(scaled.scaling, False)
        return pilot

    def _with(self, scaling: Scaling, balance: bool) -> "Pilot":
        X = scaling.forward(self.design.X)
        for own in scaling.slices.values() if balance else ():
            X[:, own] /= typical_size(np.linalg.norm(X[:, own], axis=1), self.weights) or np.inf
        scores, rest = robust_scores(X, self.weights, _SCORES)
        added = _Regression(scaling, self.design._with(scores), rest, self.groups)
        return attrs.evolve(self, regressions=(*self.regressions, added))
