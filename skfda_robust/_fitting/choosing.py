"""From the held-out residuals of all candidates to each one's share of the model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import attrs
import numpy as np

from skfda_robust._core.blending import RobustLoss, trimmed_loss
from skfda_robust._core.residuals import least_scale, regular
from skfda_robust._core.screening import LEVELS
from skfda_robust._core.statistics import TINY, first_minimum
from skfda_robust._design.views import penalty_at
from skfda_robust._fitting.candidates import Candidate, Member
from skfda_robust._fitting.folds import Folds
from skfda_robust._fitting.problem import Target
from skfda_robust._fitting.search import Trials
from skfda_robust._fitting.trust import Trust
from skfda_robust._typing import Array

# A count cannot be ruled out if its error, and the norm of its coefficients, are within these
# factors of the best count's.
_PLAUSIBLE, _TAME = 1.15, 2.0


class Rule(ABC):
    """A way to choose among trials."""

    @property
    @abstractmethod
    def losses(self) -> Array:
        """The loss (C,) of each candidate on its own."""

    @abstractmethod
    def shares(self, heard: Array) -> Array:
        """Give each candidate's share (C,), going by the held-out residuals that are `heard`."""


@attrs.frozen(eq=False)
class BestOne(Rule):
    """The one candidate with the least trimmed error, as in the paper."""

    residuals: Array
    weights: Array

    @property
    def losses(self) -> Array:
        """The trimmed mean square."""
        return trimmed_loss(self.residuals, self.weights)

    def shares(self, heard: Array) -> Array:
        """Give all to one."""
        losses = trimmed_loss(self.residuals[..., heard], self.weights[heard])
        return np.eye(1, len(losses), first_minimum(losses))[0]


@attrs.frozen(eq=False)
class Blend(Rule):
    """The few candidates whose average predicts the credible samples best."""

    trials: Trials
    loss: RobustLoss
    weights: Array
    misfits: Array
    roughness: Array
    n_lab_values: int

    @classmethod
    def of(
        cls, trials: Trials, target: Target, weights: Array, held: Array, trust: Trust
    ) -> "Blend":
        """Prepare to score the `held` samples."""
        scored = (weights * trust.credible)[held]
        weights = weights[held]
        loss = RobustLoss.of(
            trials.residuals, scored if scored.any() else weights, target.y[held], target.curve
        )
        settings = [candidate.setting for candidate in trials.candidates]
        sets = {level: trust.kept(level)[held] for level in LEVELS}
        kept = np.array([sets[setting.level] for setting in settings])
        misfits = (
            ((loss.gross(trials.residuals) | ~trust.credible[held]) & kept)
            @ weights
            / weights.sum()
        )
        finest = np.array([min(setting.view.penalties, default=0) for setting in settings])
        roughness = np.interp(
            -np.log(finest + TINY), -np.log([penalty_at(8), penalty_at(128)]), [0, 1]
        )
        return cls(
            trials,
            loss,
            weights,
            misfits,
            roughness,
            target.take(held).n_lab_values,
        )

    def ranked_ridges(self) -> list[Candidate]:
        """Give the ridge candidates, the best first."""
        rows = np.flatnonzero([candidate.setting.ridge for candidate in self.trials.candidates])
        losses = self.loss(self.trials.residuals[rows]).round(9)
        return [self.trials.candidates[i] for i in rows[np.argsort(losses, kind="stable")]]

    def among(self, allowed: Sequence[bool]) -> "Blend":
        """Bar the other candidates."""
        return attrs.evolve(self, roughness=np.where(allowed, self.roughness, np.inf))

    @property
    def losses(self) -> Array:
        """The Student-t loss."""
        return self.loss(self.trials.residuals)

    def shares(self, heard: Array) -> Array:
        """Pick greedily."""
        scored = self.loss.weights
        heard = heard & (scored > 0) if (scored * heard).any() else scored > 0
        part = RobustLoss(self.loss.scale, scored[heard] / scored[heard].sum())
        n, trials = self.n_lab_values * self.weights[heard].sum() / self.weights.sum(), self.trials
        return part.blend(
            trials.residuals[..., heard], trials.norms, n * self.misfits, self.roughness, n
        )


@attrs.frozen(eq=False)
class Choice:
    """The `shares` (C,), and the held-out residuals (q, n) of that choice.

    Residuals flatter the choice that was made on them. The `unseen_residuals` of each third of
    the folds are those of the choice that the other two thirds would make.
    """

    shares: Array
    losses: Array
    residuals: Array
    unseen_residuals: Array


def choose(rule: Rule, trials: Trials, folds: Folds) -> Choice:
    """Apply the rule to all held-out residuals, and to all but each third."""
    shares = rule.shares(np.ones(len(folds.held_out), dtype=bool))
    blended = _mix(shares, trials.residuals)
    thirds = np.repeat(np.arange(len(folds.test)) % 3, [len(test) for test in folds.test])
    unseen = blended.copy()
    for part in (thirds == i for i in range(thirds.max() + 1 if thirds.any() else 0)):
        unseen[:, part] = _mix(rule.shares(~part), trials.residuals)[:, part]
    return Choice(shares, rule.losses, blended, unseen)


def members_of(
    choice: Choice, trials: Trials, target: Target, weights: Array, held: Array
) -> list[tuple[Candidate, Member]]:
    """List the candidates that have a share, the largest first."""
    least = least_scale(target.y, weights)
    trusted = weights[held] * regular(choice.residuals, weights[held], least, target.curve)[1]
    order = sorted(
        np.flatnonzero(choice.shares).tolist(),
        key=lambda i: (-choice.shares[i], round(float(choice.losses[i]), 9)),
    )
    return [
        (
            trials.candidates[i],
            Member(
                trials.candidates[i].setting, float(choice.shares[i]), _loosest(trials, i, trusted)
            ),
        )
        for i in order
    ]


def _loosest(trials: Trials, row: int, weights: Array) -> int:
    """Give the highest count that fits about as well as the best from this `row`'s on."""
    own = trials.candidates[row]
    if own.setting.ridge:
        return 0
    later = [
        i
        for i, other in enumerate(trials.candidates)
        if other.variant is own.variant
        and other.setting.count >= own.setting.count
        and (other.setting.level, other.setting.view) == (own.setting.level, own.setting.view)
    ]
    errors, norms = (trials.residuals[later] ** 2).sum(axis=1) @ weights, trials.norms[later]
    best = first_minimum(errors)
    plausible = (errors <= _PLAUSIBLE * errors[best]) & (norms <= _TAME * norms[best])
    return trials.candidates[later[np.flatnonzero(plausible).max(initial=0)]].setting.count


def _mix(shares: Array, residuals: Array) -> Array:
    chosen = np.flatnonzero(shares)
    return np.einsum("c,cqn->qn", shares[chosen], residuals[chosen])
