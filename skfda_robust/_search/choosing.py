"""From the held-out predictions of all candidates to each one's share of the model."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import attrs
import numpy as np

from skfda_robust._core.residuals import EXACT, regular
from skfda_robust._core.statistics import first_minimum, trimmed_mean
from skfda_robust._design.problem import Target
from skfda_robust._search.candidates import Candidate, Member, Members, grouped
from skfda_robust._search.cross_validation import Trials
from skfda_robust._search.folds import Folds
from skfda_robust._typing import Array

# A candidate's weight falls by a factor of e for each step by which its loss exceeds the least. For
# n independent errors, a step is this over √n: about the standard error of such a difference.
_STEP = 0.5
# This much is subtracted from every weight, and more if over this many candidates would be left.
_NEGLIGIBLE, _MOST_MEMBERS = 0.05, 10
# The bootstrap allows for any number of components whose error, and the norm of whose coefficients,
# are within these factors of those of the best number.
_PLAUSIBLE_ERROR, _PLAUSIBLE_NORM = 1.15, 2.0

# From held-out predictions (C, q, n) and a mask of the samples to use, to factors and offsets.
Calibrate = Callable[[Array, Array], tuple[Array, Array]]


class Rule(ABC):
    """A way to choose among trials."""

    @abstractmethod
    def losses(self, scored: Array) -> Array:
        """Give the loss (C,) of each candidate, on the held-out samples that are `scored`."""

    def shares(self, scored: Array) -> Array:
        """Give each candidate's share (C,). By default the best one gets all."""
        losses = self.losses(scored)
        return np.eye(1, len(losses), first_minimum(losses))[0]


@attrs.frozen(eq=False)
class LeastTrimmedError(Rule):
    """The one candidate with the least trimmed mean of the `squares` (C, n), as in the paper."""

    squares: Array
    weights: Array
    untrimmed_share: float

    @classmethod
    def of(cls, predicted: Array, target: Target, weights: Array) -> "LeastTrimmedError":
        """Score the held-out samples by their squared deviance residuals."""
        residuals = target.family.deviance_residuals(target.observed.T, predicted)
        squares = np.maximum((residuals**2).mean(axis=1), EXACT**2)
        return cls(squares, weights, target.family.untrimmed_share)

    def losses(self, scored: Array) -> Array:
        """Give the trimmed mean."""
        scored = scored if self.weights[scored].any() else self.weights > 0
        return trimmed_mean(self.squares[:, scored], self.weights[scored], self.untrimmed_share)


@attrs.frozen(eq=False)
class ExponentialWeights(Rule):
    """Shares that fall exponentially with the mean loss, for at `most` so many candidates.

    `terms` (C, n) are the losses of the samples. Of each of the `paths` of numbers of components
    only the best takes part, and no candidate does that is not `allowed` (C,).
    """

    terms: Array
    weights: Array
    paths: list[Array]
    most: int
    sharpness: float
    allowed: Array | bool = True

    @classmethod
    def of(
        cls,
        candidates: list[Candidate],
        predicted: Array,
        target: Target,
        weights: Array,
        blends: bool,
    ) -> "ExponentialWeights":
        """Score the held-out samples by the loss of their family."""
        family, y = target.family, target.observed.T
        terms = family.losses(y, predicted, weights, target.pooled)
        counted = (i for i, candidate in enumerate(candidates) if candidate.setting.count)
        paths = [np.array(own) for own in grouped(counted, lambda i: candidates[i].path).values()]
        residuals = family.residuals(y, predicted[first_minimum(terms @ weights)])
        sharpness = np.sqrt(_effective_size(residuals, target, weights)) / _STEP
        return cls(terms, weights, paths, _MOST_MEMBERS if blends else 1, sharpness)

    def losses(self, scored: Array) -> Array:
        """Give the mean loss. The 1 keeps rounding from deciding among exact fits."""
        weights = self.weights * scored if (self.weights * scored).any() else self.weights
        return 1 + self.terms @ weights / weights.sum()

    def shares(self, scored: Array) -> Array:
        """Weigh the candidates."""
        losses = np.where(self.allowed, self.losses(scored), np.inf)
        for path in self.paths:
            losses[np.delete(path, first_minimum(losses[path]))] = np.inf
        weights = np.exp(-self.sharpness * (losses - losses.min()))
        weights -= max(_NEGLIGIBLE, np.sort(weights)[: -self.most].max(initial=0))
        if self.most == 1 or weights.max() < 1e-6:
            return np.eye(1, len(losses), first_minimum(losses))[0]
        weights[weights < 1e-9] = 0
        return weights / weights.sum()


@attrs.frozen(eq=False)
class Mixture:
    """The candidates' `shares` (C,), with `gains` (C,) and an `offset` (q,) that calibrate."""

    shares: Array
    gains: Array
    offset: Array

    @classmethod
    def of(
        cls,
        shares: Array,
        gains: Array,
        trials: Trials,
        calibrate: Callable[[Array], tuple[Array, Array]],
    ) -> "Mixture":
        """Calibrate the average of the candidates, each of which has its own gain already."""
        (gain,), (offset,) = calibrate(cls(shares, gains, np.zeros(1)).predictions(trials)[None])
        return cls(shares, gain * gains, offset)

    def predictions(self, trials: Trials) -> Array:
        """Give its held-out predictions (q, n)."""
        chosen = np.flatnonzero(self.shares)
        factors = (self.shares * self.gains)[chosen]
        return np.tensordot(factors, trials.predicted[chosen], 1) + self.offset[:, None]

    def members(
        self, candidates: list[Candidate], loosest: Callable[[int], int] | None = None
    ) -> Members:
        """List the candidates that have a share, the largest first."""
        members = []
        for i in sorted(np.flatnonzero(self.shares), key=lambda i: -self.shares[i].round(9)):
            setting, calibration = (
                candidates[i].setting,
                (float(self.gains[i]), tuple(self.offset.tolist())),
            )
            count = loosest(int(i)) if loosest else setting.count
            members.append(
                (candidates[i], Member(setting, float(self.shares[i]), count, *calibration))
            )
        return members


@attrs.frozen(eq=False)
class Choice:
    """The `mixture` that all held-out samples choose, and its held-out `predicted` values (q, n).

    Those values flatter the choice that was made on them. So the folds are split into thirds, and
    each fold also has the mixture that the other two thirds choose (`by_fold`). Together these give
    the `nested` predictions.
    """

    mixture: Mixture
    predicted: Array
    by_fold: list[Mixture]
    nested: Array


def choose(rule: Rule, gains: Array, calibrate: Calibrate, trials: Trials, folds: Folds) -> Choice:
    """Apply the rule to all held-out samples, and to all but each third."""

    def chosen_by(scored: Array) -> Mixture:
        return Mixture.of(rule.shares(scored), gains, trials, lambda eta: calibrate(eta, scored))

    mixture = chosen_by(np.ones(len(folds.held_out), dtype=bool))
    thirds = np.repeat(np.arange(len(folds.test)) % 3, [len(test) for test in folds.test])
    each = [chosen_by(thirds != i) for i in np.unique(thirds)] if thirds.any() else [mixture]
    nested = np.choose(thirds, [own.predictions(trials) for own in each])
    by_fold = [each[i % 3] for i in range(len(folds.test))]
    return Choice(mixture, mixture.predictions(trials), by_fold, nested)


def members_of(
    choice: Choice, trials: Trials, calibrated: Array, target: Target, weights: Array
) -> Members:
    """List the chosen members, each with the most components that the bootstrap allows."""
    family, y = target.family, target.observed.T
    least = family.least_scale(y, weights)
    bulk = regular(family.residuals(y, choice.predicted), weights, least, target.pooled)[1]

    def loosest(row: int) -> int:
        own = trials.candidates[row]
        if own.setting.ridge:
            return 0
        later = [i for i, c in enumerate(trials.candidates[row:], row) if c.path == own.path]
        errors = (family.deviance_residuals(y, calibrated[later]) ** 2).sum(axis=1) @ (
            weights * bulk
        )
        best, norms = first_minimum(errors), trials.norms[later]
        plausible = (errors <= _PLAUSIBLE_ERROR * errors[best]) & (
            norms <= _PLAUSIBLE_NORM * norms[best]
        )
        return trials.candidates[later[np.flatnonzero(plausible).max(initial=0)]].setting.count

    return choice.mixture.members(trials.candidates, loosest)


def _effective_size(residuals: Array, target: Target, weights: Array) -> float:
    """Count the independent errors among `residuals` (q, n), by Kish's design effect.

    The samples of a batch have responses of their own, but may share most of their error.
    """
    apart, together = (
        sum((np.bincount(codes, own) ** 2).sum() for own in residuals * weights) + EXACT**2
        for codes in (target.replicates, target.groups)
    )
    n = target.n_independent
    return float(np.clip(n * apart / together, len(np.unique(target.groups)), n))
