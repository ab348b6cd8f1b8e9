"""Sort the samples of one fit into ever more tolerant sets, before any component is computed.

The judge is ridge regression on robust principal scores. Its leave-one-out residuals and
leverages have a closed form, so no sample can vouch for itself, and it needs no component count.
"""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse

from skfda_robust._core.design import Design
from skfda_robust._core.linalg import centre_and_radius, robust_directions
from skfda_robust._core.residuals import (
    EXACT,
    about_median,
    least_scale,
    residual_scale,
    rms,
    standardise,
)
from skfda_robust._core.statistics import (
    TINY,
    centre_and_spread,
    first_minimum,
    quantile,
    trimmed_mean,
)
from skfda_robust._typing import Array

LEVELS = ("strict", "moderate", "mild", "none")

_N_SCORES = 50
_RIDGES = 10.0 ** np.arange(-9, 2)
# Variances below which a direction hardly counts towards leverage.
_COARSE, _FINE = 1e-3, 1e-5
_FARTHEST = 1e3
_FEWEST = 6


def screen(design: Design, weights: Array) -> tuple[Array, Array]:
    """Say which samples (4, n) each of the `LEVELS` keeps, and which (n,) have a credible curve.

    Samples of weight zero are in no set, and have no say.
    """
    *sets, credible = _ask(design, weights, _Screen.sets, 4)
    levels = np.array([*sets, weights > 0])
    # The last samples of a category are all that can be known of its effect.
    for members in design._categories():
        levels[~levels[:, members].any(axis=1)] |= members & (weights > 0)
    return levels, credible


def typical_curves(design: Design, weights: Array) -> Array:
    """Say which samples (n,) have curves and covariates like those of the majority."""
    return _ask(design, weights, lambda judge: judge.spread_from(judge.central())[None], 1)[0]


def _ask(
    design: Design, weights: Array, question: Callable[["_Screen"], Array], n_answers: int
) -> Array:
    kept = np.tile(weights > 0, (n_answers, 1))
    witnesses, merged, copies = _witnesses(design, weights)
    if len(merged) >= _FEWEST:
        kept[:, weights > 0] = question(_Screen.of(witnesses, merged))[:, copies]
    return kept


@attrs.frozen(eq=False)
class _Screen:
    """Samples as points (n, d), in units of the typical distance from their centre."""

    points: Array
    leftover: Array
    far_covariate: Array
    regressors: Array
    y: Array
    least: Array
    weights: Array
    curve: bool

    @classmethod
    def of(cls, design: Design, weights: Array) -> "_Screen":
        n_linear = design.X.shape[1] - design.n_products
        scores, leftover = _robust_scores(design.X[:, :n_linear], weights)
        covariates = design.covariates[:, design.n_indicators :]
        centre, spread = centre_and_spread(covariates.T, weights)
        covariates = (covariates - centre) / np.maximum(spread, TINY)
        points = np.hstack([scores, np.clip(covariates, -_FARTHEST, _FARTHEST)])
        products = _robust_scores(design.X[:, n_linear:], weights)[0]
        regressors = np.hstack([points, products, design.covariates[:, 1 : design.n_indicators]])
        least, y = least_scale(design.y, weights), about_median(design, weights[None])[0]
        # In units of its own spread, which for a tied response the design has found already.
        spread = residual_scale(y, weights, np.where(least > EXACT, 1, EXACT), design.y_is_curve)
        y = np.clip(y / spread[:, None], -1e6, 1e6)
        far = abs(covariates).max(axis=1, initial=0) > 4
        return cls(points, leftover, far, regressors, y, least, weights, design.y_is_curve)

    def sets(self) -> Array:
        """Give the strict, moderate and mild sets, and the samples with a credible curve (4, n)."""
        connected = self.spread_from(np.ones(len(self.weights), dtype=bool))
        alone = ~self.enough(self.leverage(connected, _COARSE) < 20, connected)
        central = self.enough(self.central() & ~alone, ~alone)
        extremity = abs(standardise(self.y, self.weights, self.least, self.curve))
        core = self.consensus(central, central & (extremity < 6))
        core_z, core_misfit = self.judge(core)
        if self.far_covariate.any():
            # Company is no excuse here: one slope cannot serve both them and the majority.
            alone |= self.far_covariate & ~central & (self.judge(core, np.inf)[0] > 4)

        # Unusual curves that have company get a trial: real data sets are full of clusters.
        unusual = ~alone & ~central
        admitted = self.enough(~alone & ((core_z < 4) | (unusual & (extremity < 4))), core)
        z, misfit = self.peel(admitted)
        foreseen = self.foreseen(extremity, misfit)
        strict, credible = ~alone & (z < 4), ~alone | foreseen
        moderate = np.where(alone, foreseen, z < 7)
        # Real errors have heavy tails, so this set drops only misfits as large as y's own spread.
        mild = self.enough(np.where(alone, foreseen, (z < 4) | (misfit < 1.5)), core)
        z, misfit = self.judge(mild)
        mild = np.where(alone, foreseen, (z < 4) | (misfit < 1))

        # The unusual fail together if, even with each other's help, most are predicted badly.
        if unusual.any():
            on_trial = quantile(self.judge(admitted)[1], self.weights * unusual)
            if on_trial > max(5 * quantile(core_misfit, self.weights * core), 0.5):
                z, misfit = self.peel(self.enough(central & (core_z < 4), core))
                strict = central & (z < 4)
                credible = central | self.foreseen(extremity, misfit)
        return np.array([self.enough(kept, core) for kept in (strict, moderate, mild, credible)])

    def foreseen(self, extremity: Array, misfit: Array) -> Array:
        """Find the rightful extremes: the others predict most of their extreme response."""
        return (extremity > 2) & (misfit < rms(self.y) / 2)

    def leverage(self, subset: Array, ridge: float) -> Array:
        """Give each sample's leverage on the others of `subset`, relative to the median one."""
        share, scores, variances = self._whiten(self.points, subset)
        leverage = 1 + scores**2 @ (1 / (variances + ridge))
        leverage /= np.maximum(1 - share * leverage, 1e-12)
        leverage += self.leftover**2 / _COARSE
        return leverage / quantile(leverage, self.weights)

    def spread_from(self, subset: Array) -> Array:
        """Find the samples whose curves the others of the set can account for."""
        for _ in range(4):
            subset, before = self.enough(self.leverage(subset, _COARSE) < 8, subset), subset
            if (subset == before).all():
                break
        return subset

    def central(self) -> Array:
        """Find the samples whose curves are like those of the tightest majority, in fine detail."""
        distance = np.vecdot(self.points, self.points) + self.leftover**2
        for _ in range(3):
            distance = self.leverage(self.smallest(distance, 0.6, np.isfinite(distance)), _FINE)
        return distance < 6

    def consensus(self, pool: Array, starters: Array) -> Array:
        """Find the majority of `pool` that one regression fits: trimmed squares, reweighted."""
        starters, level, weights = self.enough(starters, pool), self.y.mean(axis=0), self.weights
        if self.least.min() > EXACT:
            return starters  # Trimming would find the tied samples alone.
        halves = (self.smallest(sign * level, 0.6, starters) for sign in (1, -1))
        trials = []
        for subset in starters, *halves:
            for _ in range(2):
                subset = self.smallest(self.judge(subset)[1], 0.65, pool)
            trials.append(self.judge(subset)[1])
        misfit = trials[first_minimum(trimmed_mean(np.array(trials) ** 2, weights * pool, 0.55))]
        subset = self.enough(pool & (misfit <= 3.7 * quantile(misfit, weights * pool)), pool)
        for _ in range(2):
            subset = self.enough(pool & (self.judge(subset)[0] < 3), subset)
        return subset

    def peel(self, subset: Array) -> tuple[Array, Array]:
        """Judge by `subset` after dropping its misfits, the worst first: they mask the others."""
        for _ in range(4):
            z, misfit = self.judge(subset)
            subset, before = self.enough(subset & (z < max(4, z[subset].max() / 2)), subset), subset
            if (subset == before).all():
                break
        return z, misfit

    def judge(self, subset: Array, cap: float = 2) -> tuple[Array, Array]:
        """Give the z-score and the size of each sample's residual, from the others in `subset`."""
        share, scores, variances = self._whiten(self.regressors, subset)
        y = self.y - (self.y @ share)[:, None]
        shrinkage = 1 / (variances + _RIDGES[:, None])
        leverage = 1 + shrinkage @ scores.T**2
        left_out = 1 / np.maximum(1 - share * leverage, 1e-12)
        residuals = y - (((y * share) @ scores) * shrinkage[:, None]) @ scores.T
        residuals *= left_out[:, None]
        misfit = rms(residuals)
        best = first_minimum(misfit @ share)
        # Far curves are predicted less well; but without a cap, anything would do for them.
        allowance = np.minimum(np.sqrt(1 + leverage[best] * left_out[best] / subset.sum()), cap)
        z = standardise(residuals[best] / allowance, self.weights * subset, self.least, self.curve)
        return abs(z), misfit[best]

    def smallest(self, values: Array, fraction: float, pool: Array) -> Array:
        """Give the `fraction` of `pool` with the smallest `values`."""
        limit = quantile(values, self.weights * pool, fraction)
        return self.enough(pool & (values <= limit + 1e-9 * abs(limit)), pool)

    @staticmethod
    def enough(subset: Array, fallback: Array) -> Array:
        """Give `subset`, unless it is too small to fit."""
        return subset if subset.sum() >= 4 else fallback

    def _whiten(self, points: Array, subset: Array) -> tuple[Array, Array, Array]:
        share = self.weights * subset
        share = share / share.sum()
        centred = points - share @ points
        variances, axes = np.linalg.eigh((centred.T * share) @ centred)
        return share, centred @ axes, np.maximum(variances, 0)


def _robust_scores(rows: Array, weights: Array) -> tuple[Array, Array]:
    """Give robust principal scores, and the length of what they leave out."""
    centre, radius = centre_and_radius(rows, weights[None])
    centred = rows - centre
    scores = centred @ robust_directions(centred, weights, _N_SCORES).T
    squares = np.vecdot(centred, centred)
    unit = np.maximum(np.sqrt(squares) / _FARTHEST, radius if radius > 0 else np.inf)
    leftover = np.sqrt(np.maximum(squares - np.vecdot(scores, scores), 0))
    return scores / unit[:, None], leftover / unit


def _witnesses(design: Design, weights: Array) -> tuple[Design, Array, Array]:
    """Average the rows of a group that share their response, or they would vouch for each other.

    Gives one row per witness, its total weight, and the place of every row among these.
    """
    rows = np.flatnonzero(weights)
    groups = rows if design.groups is None else design.groups[rows]
    keys = np.c_[design.y[rows, :3], groups, design.covariates[rows, : design.n_indicators]]
    _, first, copies = np.unique(keys, return_index=True, return_inverse=True, axis=0)
    copies, witnesses = copies.ravel(), design._take(rows[first])
    merged = np.bincount(copies, weights[rows])
    if len(first) < len(rows):
        shares = weights[rows] / merged[copies]
        mean = sparse.csr_array((shares, (copies, rows)), (len(first), len(weights)))
        witnesses = attrs.evolve(witnesses, X=mean @ design.X)
    return witnesses, merged, copies
