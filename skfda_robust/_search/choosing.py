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
from skfda_robust._specs.components import Plan
from skfda_robust._typing import Array

# A candidate's weight falls by a factor of e for each step by which its loss exceeds the least. For
# n independent errors, a step is this over √n: about the standard error of such a difference.
_STEP = 0.5
# This much is subtracted from every weight, and more if over this many candidates would be left.
_NEGLIGIBLE, _MOST_MEMBERS = 0.05, 10
# The bootstrap allows for any number of components whose error, and the norm of whose coefficients,
# are within these factors of those of the best number.
_PLAUSIBLE_ERROR, _PLAUSIBLE_NORM = 1.15, 2.0


class Rule(ABC):
    """A way to choose among trials."""

    @abstractmethod
    def losses(self) -> Array:
        """Give the loss (C,) of each candidate."""

    def shares(self) -> Array:
        """Give each candidate's share (C,). By default the best one gets all."""
        losses = self.losses()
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

    def losses(self) -> Array:
        """Give the trimmed mean."""
        used = self.weights > 0
        return trimmed_mean(self.squares[:, used], self.weights[used], self.untrimmed_share)


@attrs.frozen(eq=False)
class ExponentialWeights(Rule):
    """Shares that fall exponentially with the mean loss, for at `most` so many candidates.

    `terms` (C, n) are the losses of the samples. Of each of the `paths` of numbers of components
    only the best takes part. A candidate that is not `allowed` (C,) gets no share. `size` is the
    effective number of independent samples.
    """

    terms: Array
    weights: Array
    paths: list[Array]
    most: int
    size: float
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
        size = _effective_size(residuals, target, weights)
        return cls(terms, weights, paths, _MOST_MEMBERS if blends else 1, size)

    def losses(self) -> Array:
        """Give the mean loss. The 1 keeps rounding from deciding among exact fits."""
        return 1 + self.terms @ self.weights / self.weights.sum()

    def shares(self) -> Array:
        """Weigh the candidates."""
        losses = np.where(self.allowed, self.losses(), np.inf)
        for path in self.paths:
            # The best of the first k numbers looks better than it is by about log(k) / n. Without
            # this allowance, needless components would often win by chance and make β̂ noisy.
            losses[path] += np.log(np.arange(len(path)) + 1) / self.size
            losses[np.delete(path, first_minimum(losses[path]))] = np.inf
        weights = np.exp(-np.sqrt(self.size) / _STEP * (losses - losses.min()))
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

    def predictions(self, predicted: Array) -> Array:
        """Give its predictions (q, n) from those of the candidates (C, q, n)."""
        chosen = np.flatnonzero(self.shares)
        factors = (self.shares * self.gains)[chosen]
        return np.tensordot(factors, predicted[chosen], 1) + self.offset[:, None]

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
    """The `mixture` that a `rule` chose from the candidates' `calibrated` predictions (C, q, n)."""

    calibrated: Array
    rule: Rule
    mixture: Mixture


@attrs.frozen(eq=False)
class Selector:
    """Chooses among `candidates` by their predictions of the held-out samples in `target`."""

    plan: Plan
    candidates: list[Candidate]
    target: Target
    case_weights: Array

    def choose(self, predicted: Array, weights: Array) -> Choice:
        """Calibrate each candidate, apply the rule, and calibrate the mixture that it gives."""
        scored = self.scored(weights)
        gains, offsets = self._calibration(predicted, scored)
        calibrated = gains[:, None, None] * predicted + offsets[..., None]
        rule: Rule
        if self.plan.is_classical:
            rule = LeastTrimmedError.of(calibrated, self.target, weights)
        else:
            blends = self.plan.blends
            rule = ExponentialWeights.of(self.candidates, calibrated, self.target, scored, blends)
        plain = Mixture(rule.shares(), gains, np.zeros(1))
        (gain,), (offset,) = self._calibration(plain.predictions(predicted)[None], scored)
        return Choice(calibrated, rule, Mixture(plain.shares, gain * gains, offset))

    def scored(self, weights: Array) -> Array:
        """Multiply sample `weights` by the case weights, unless that would leave none."""
        product = weights * self.case_weights
        return product if product.any() else weights

    def _calibration(self, eta: Array, weights: Array) -> tuple[Array, Array]:
        model, target = self.candidates[0].variant.model, self.target
        if self.plan.is_classical and not model._needs_calibration:
            return np.ones(len(eta)), np.zeros(eta.shape[:2])
        return model._calibration(target.observed.T, eta, weights, target.replicates)


def members_of(choice: Choice, trials: Trials, target: Target, weights: Array) -> Members:
    """List the chosen members, each with the most components that the bootstrap allows."""
    family, y = target.family, target.observed.T
    least = family.least_scale(y, weights)
    residuals = family.residuals(y, choice.mixture.predictions(trials.predicted))
    bulk = regular(residuals, weights, least, target.pooled)[1]

    def loosest(row: int) -> int:
        own = trials.candidates[row]
        if own.setting.ridge:
            return 0
        later = [i for i, c in enumerate(trials.candidates[row:], row) if c.path == own.path]
        squares = family.deviance_residuals(y, choice.calibrated[later]) ** 2
        errors = squares.sum(axis=1) @ (weights * bulk)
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
