"""The pilot: a few quick ridge regressions, whose leave-one-out residuals have a closed form."""

from collections.abc import Collection

import attrs
import numpy as np
from scipy.linalg import blas

from skfda_robust._core.design import Design
from skfda_robust._core.leaving_out import Groups
from skfda_robust._core.linalg import N_LEADING, robust_scores
from skfda_robust._core.residuals import EXACT
from skfda_robust._core.ridge import Moments
from skfda_robust._core.statistics import TINY, quantile, typical_size
from skfda_robust._design.problem import Problem
from skfda_robust._design.scaling import Scaled, Scaling
from skfda_robust._design.views import ADDITIVE, QUICK_PRIORS, WEIGHED, Prior, View
from skfda_robust._families.base import Family
from skfda_robust._typing import Array

# The updates of the local prior variances: enough to show small faults, and too few to fit them.
_RELEVANCE_STEPS = 6
# A standardised response is capped here. Anything larger is as absurd, and would cost precision.
_LARGEST = 1e6


@attrs.frozen(eq=False)
class PilotFit:
    """The values (q, n) `predicted` by fits without a sample's replicates, with their `log_error`.

    The held-out errors have the relative standard deviations `spreads` (n,).
    """

    predicted: Array
    spreads: Array
    log_error: float


@attrs.frozen(eq=False)
class _Regression:
    """Ridge regression on the principal scores of the columns under one `scaling`.

    If those columns include products of scores (`has_products`), a mildly unusual curve can have a
    huge leverage. Its held-out error is then expected to be larger.
    """

    scaling: Scaling
    design: Design
    family: Family
    groups: Groups
    has_products: bool
    _fits: dict[bytes, PilotFit] = attrs.Factory(dict)

    def fit(self, weights: Array) -> PilotFit:
        if (key := weights.tobytes()) not in self._fits:
            self._fits[key] = self._fit(weights)
        return self._fits[key]

    def _fit(self, weights: Array) -> PilotFit:
        design, fixed = self.design, self.design.covariates
        moments = Moments.of(design, weights)
        ridge, centred = moments.shared_ridge, design.X - fixed @ moments.X_fixed
        root = np.linalg.cholesky(moments.X.T @ moments.X + ridge * np.eye(centred.shape[1]))
        sizes, axes = np.linalg.eigh(fixed.T * weights @ fixed)
        unshrunk = fixed @ axes / np.sqrt(np.maximum(sizes, 1e-12 * sizes[-1]))
        # The hat matrix is factor @ factor.T * weights.
        factor = np.hstack([unshrunk, blas.dtrsm(1, root.T, centred.T, trans_a=True).T])
        fitted = factor @ (factor.T @ (weights[:, None] * design.y))
        held_out = (design.y - self.groups.left_out(factor, weights, design.y - fitted)).T
        y = design.observed.T
        predicted = self.family.pilot_predictions(y, fitted.T, held_out, weights)
        errors = (self.family.deviance_residuals(y, predicted) ** 2).mean(axis=0)
        spreads = _spreads(factor, weights) if self.has_products else np.ones(len(weights))
        return PilotFit(predicted, spreads, float(np.log(weights @ errors + TINY)))


@attrs.frozen(eq=False)
class Pilot:
    """Regressions on a `design` whose samples have these `weights`."""

    design: Design
    family: Family
    weights: Array
    groups: Groups
    regressions: tuple[_Regression, ...] = ()

    @classmethod
    def of(cls, problem: Problem, weights: Array, optional: Collection[str]) -> "Pilot":
        """Make a regression for each prior, and one on the `optional` additive terms."""
        design, channels = problem.design(), problem.expansion.encoder.channels
        design = attrs.evolve(design, y=np.clip(design.y, -_LARGEST, _LARGEST))
        pilot = cls(design, problem.target.family, weights, Groups(design.replicate_groups))
        has_slopes = any(channel.projection.roughness.any() for channel in channels)
        for prior in QUICK_PRIORS if has_slopes else QUICK_PRIORS[:1]:
            view = View((prior,) * len(channels), WEIGHED)
            pilot = pilot._with(Scaling.of(problem.expansion, view).without(optional), balance=True)
        if optional:
            view = View((Prior(),) * len(channels), ADDITIVE)
            pilot = pilot._with(Scaling.of(problem.expansion, view), balance=True)
        return pilot

    def fit(self, case_weights: Array) -> PilotFit:
        """Give the fit of the regression that has the least held-out error."""
        weights = self.weights * case_weights
        return self._best(weights).fit(weights)

    def localised(self, case_weights: Array) -> "Pilot":
        """Add versions of the first and of the best regression that have local prior variances."""
        weights, pilot = self.weights * case_weights, self
        columns = Moments.of(self.design, weights)
        for regression in dict.fromkeys([self.regressions[0], self._best(weights)]):
            (local,) = (
                Scaled.of(regression.scaling, columns).weighed().localised([_RELEVANCE_STEPS])
            )
            pilot = pilot._with(local.scaling, balance=False)
        return pilot

    def _best(self, weights: Array) -> _Regression:
        return min(self.regressions, key=lambda own: round(own.fit(weights).log_error, 9))

    def _with(self, scaling: Scaling, balance: bool) -> "Pilot":
        """Add a regression. To `balance` is to give all terms the same typical size first."""
        X = scaling.forward(self.design.X)
        for own in scaling.slices.values() if balance else ():
            X[:, own] /= typical_size(np.linalg.norm(X[:, own], axis=1), self.weights) or np.inf
        scores = robust_scores(X, self.weights, N_LEADING)
        design, has_products = self.design._with(scores), bool(self.design.n_products)
        added = _Regression(scaling, design, self.family, self.groups, has_products)
        return attrs.evolve(self, regressions=(*self.regressions, added))


def _spreads(factor: Array, weights: Array) -> Array:
    """Give each held-out error's standard deviation (n,) over the median one, and at least 1."""
    leverages = np.vecdot(factor, factor)
    variances = 1 + leverages / np.maximum(1 - weights * leverages, EXACT)
    return np.sqrt(np.maximum(variances / quantile(variances, weights), 1))
