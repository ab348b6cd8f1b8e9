"""From the held-out residuals of all candidates to each one's share of the model."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from skfda_robust._core.replicates import replicate_codes
from skfda_robust._core.residuals import EXACT, least_scale, regular, residual_scale
from skfda_robust._core.statistics import first_minimum, trimmed_mean
from skfda_robust._design.problem import Target
from skfda_robust._search.candidates import Candidate, Member, Members, grouped
from skfda_robust._search.cross_validation import Trials
from skfda_robust._search.folds import Folds
from skfda_robust._typing import Array

# The degrees of freedom of the loss: near the squared error, so that heavy tails still count.
_DEGREES_OF_FREEDOM = 7
# A candidate's weight falls by a factor of e for each step by which its loss exceeds the best. A
# step is about the standard error of such a difference: this, over √n for n independent errors.
_STEP = 0.5
# So much is taken from every weight, and more if over so many candidates would be left.
_NEGLIGIBLE, _MOST_MEMBERS = 0.05, 10
# The best of many counts owes something to luck. It pays this much over n, times the
# logarithm of their number.
import os
_LUCK = float(os.environ.get('LUCK', 0))
# A count pays this much for each factor of e by which its coefficients are larger than those of
# ridge on the same view. Held-out samples like the others cannot show what that costs on new ones.
# Beyond the second factor, it may as well be ridge that has shrunk too far.
_WILD, _WILDEST = float(os.environ.get('WILD', 0)), 3.0
# A count cannot be ruled out if its error, and the norm of its coefficients, are within these
# factors of the best count's.
_PLAUSIBLE, _TAME = 1.15, 2.0


def trimmed_loss(residuals: Array, weights: Array, floor: float = EXACT**2) -> Array:
    """Give the mean (C,) of all but the largest tenth of the squared `residuals` (C, q, n)."""
    return trimmed_mean(np.maximum((residuals**2).mean(axis=-2), floor), weights, 0.9)


class Rule(ABC):
    """A way to choose among trials."""

    @abstractmethod
    def losses(self, scored: Array) -> Array:
        """Give the loss (C,) of each candidate, on the held-out residuals that are `scored`."""

    def shares(self, scored: Array) -> Array:
        """Give each candidate's share (C,) by the same: all to the best one."""
        losses = self.losses(scored)
        return np.eye(1, len(losses), first_minimum(losses))[0]


@attrs.frozen(eq=False)
class LeastTrimmedError(Rule):
    """The one candidate with the least trimmed error, as in the paper."""

    residuals: Array
    weights: Array

    def losses(self, scored: Array) -> Array:
        """Give the trimmed mean square."""
        return trimmed_loss(self.residuals[..., scored], self.weights[scored])


@attrs.frozen(eq=False)
class ExponentialWeights(Rule):
    """Shares that fall exponentially with the Student-t loss, for at `most` so many candidates.

    `terms` (C, n) are the losses of the samples, and `costs` (C,) are added to their mean. Of
    each of the `paths` of counts, only the best takes part.
    """

    terms: Array
    weights: Array
    costs: Array
    paths: list[Array]
    most: int
    sharpness: float

    @classmethod
    def of(
        cls, trials: Trials, target: Target, weights: Array, blends: bool
    ) -> "ExponentialWeights":
        """Score the held-out samples, on the least robust scale that any candidate reaches."""
        least, dof = least_scale(target.y, weights), _DEGREES_OF_FREEDOM
        least = np.maximum(least, 0.25 * target.classes)
        scale = residual_scale(trials.residuals, weights, least, target.pooled).min(axis=0)
        squares = ((trials.residuals / scale[:, None]) ** 2).mean(axis=1)
        rows = (i for i, candidate in enumerate(trials.candidates) if candidate.setting.count)
        paths = [
            np.array(own) for own in grouped(rows, lambda i: trials.candidates[i].path).values()
        ]
        terms = (dof + 1) / 2 * np.log1p(squares / dof)
        best = trials.residuals[first_minimum(terms @ weights)]
        n = _effective_size(best, target, weights)
        costs, pairs = np.zeros(len(squares)), zip(trials.candidates, trials.norms, strict=True)
        ridges = {
            (c.variant.encoder, c.setting.view): own for c, own in pairs if c.setting.ridge == 1
        }
        for path in paths:
            costs[path] = _LUCK * np.log(np.arange(len(path)) + 1) / n
            variant, view, _ = trials.candidates[path[0]].path
            if (ridge := ridges.get((variant.encoder, view))) is not None:
                larger = np.clip(trials.norms[path] / (ridge + EXACT), 1, _WILDEST)
                costs[path] += _WILD * np.log(larger)
        return cls(terms, weights, costs, paths, _MOST_MEMBERS if blends else 1, np.sqrt(n) / _STEP)

    def among(self, allowed: Array) -> "ExponentialWeights":
        """Bar the candidates that are not `allowed` (C,)."""
        return attrs.evolve(self, costs=np.where(allowed, self.costs, np.inf))

    def losses(self, scored: Array) -> Array:
        """Give the mean loss. The 1 keeps rounding from deciding among exact fits."""
        weights = self.weights * scored if (self.weights * scored).any() else self.weights
        return 1 + self.terms @ weights / weights.sum()

    def shares(self, scored: Array) -> Array:
        """Weigh the candidates."""
        losses = self.losses(scored) + self.costs
        for path in self.paths:
            losses[np.delete(path, first_minimum(losses[path]))] = np.inf
        weights = np.exp(-self.sharpness * (losses - losses.min()))
        weights -= max(_NEGLIGIBLE, np.sort(weights)[: -self.most].max(initial=0))
        if self.most == 1 or weights.max() < 1e-6:
            return np.eye(1, len(losses), first_minimum(losses))[0]
        weights[weights < 1e-9] = 0
        return weights / weights.sum()


@attrs.frozen(eq=False)
class Choice:
    """The `shares` (C,), and the held-out `residuals` (q, n) of that choice.

    Residuals flatter the choice that was made on them. The `nested_residuals` of each third of
    the folds are those of the choice that the other two thirds would make: for each fold, its
    `nested_shares`.
    """

    shares: Array
    losses: Array
    residuals: Array
    nested_residuals: Array
    nested_shares: list[Array]


def choose(rule: Rule, trials: Trials, folds: Folds) -> Choice:
    """Apply the rule to all held-out residuals, and to all but each third."""
    everything = np.ones(len(folds.held_out), dtype=bool)
    shares = rule.shares(everything)
    blended = mix(shares, trials.residuals)
    thirds = np.repeat(np.arange(len(folds.test)) % 3, [len(test) for test in folds.test])
    each = [rule.shares(thirds != i) for i in np.unique(thirds)] if thirds.any() else [shares]
    nested = np.choose(thirds, [mix(own, trials.residuals) for own in each])
    by_fold = [each[i % 3] for i in range(len(folds.test))]
    return Choice(shares, rule.losses(everything), blended, nested, by_fold)


def members_of(choice: Choice, trials: Trials, target: Target, weights: Array) -> Members:
    """List the candidates that have a share, the largest first."""
    bulk = regular(choice.residuals, weights, least_scale(target.y, weights), target.pooled)[1]
    members = []
    for i in sorted(np.flatnonzero(choice.shares), key=lambda i: -choice.shares[i].round(9)):
        candidate, loosest = trials.candidates[i], _loosest(trials, int(i), weights * bulk)
        members.append((candidate, Member(candidate.setting, float(choice.shares[i]), loosest)))
    return members


def with_shares(candidates: list[Candidate], shares: Array) -> Members:
    """Make members of the `candidates` that have `shares`, to predict with and no more."""
    pairs = zip(candidates, shares.tolist(), strict=True)
    return [(c, Member(c.setting, share, c.setting.count)) for c, share in pairs if share]


def mix(shares: Array, residuals: Array) -> Array:
    """Average `residuals` (C, q, n) by `shares` (C,)."""
    chosen = np.flatnonzero(shares)
    return np.einsum("c,cqn->qn", shares[chosen], residuals[chosen])


def _effective_size(residuals: Array, target: Target, weights: Array) -> float:
    """Count the independent errors among `residuals` (q, n), by Kish's design effect.

    The samples of a batch have lab values of their own, but may share most of their error.
    """
    errors, values = residuals * weights, replicate_codes(target.groups, target.y)
    apart, together = (
        sum((np.bincount(codes, own) ** 2).sum() for own in errors) + EXACT**2
        for codes in (values, target.groups)
    )
    n = target.n_lab_values
    return float(np.clip(n * apart / together, len(np.unique(target.groups)), n))


def _loosest(trials: Trials, row: int, weights: Array) -> int:
    """Give the highest count that fits about as well as the best from this `row`'s on."""
    own = trials.candidates[row]
    if own.setting.ridge:
        return 0
    later = [i for i, c in enumerate(trials.candidates[row:], row) if c.path == own.path]
    errors, norms = (trials.residuals[later] ** 2).sum(axis=1) @ weights, trials.norms[later]
    best = first_minimum(errors)
    plausible = (errors <= _PLAUSIBLE * errors[best]) & (norms <= _TAME * norms[best])
    return trials.candidates[later[np.flatnonzero(plausible).max(initial=0)]].setting.count
