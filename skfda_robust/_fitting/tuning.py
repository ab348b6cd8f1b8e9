"""Try the candidates of a model, and choose its members."""

import itertools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from skfda_robust._core.blending import trimmed_loss
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.resolving import encoders
from skfda_robust._fitting import plan
from skfda_robust._fitting.candidates import (
    Candidate,
    Member,
    Variant,
    describe,
    levels_of,
)
from skfda_robust._fitting.choosing import BestOne, Blend, Choice, Rule, choose, members_of
from skfda_robust._fitting.edges import edges_of
from skfda_robust._fitting.folds import MOST_TUNING_SAMPLES
from skfda_robust._fitting.parallel import Runner
from skfda_robust._fitting.search import Search, Trials
from skfda_robust._inputs.samples import Samples
from skfda_robust._specs.adaptive import AdaptivePLS
from skfda_robust._specs.components import Component
from skfda_robust._specs.models import Model
from skfda_robust._specs.terms import Term
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

# The floats that a row of the table of candidates takes.
_ROW = 60


@attrs.frozen(eq=False)
class Recipe:
    """The settings of the estimator, with the defaults filled in."""

    terms: Term
    component: Component
    model: Model
    cv: Any
    random_state: Any
    runner: Runner

    def encoders(self, samples: Samples) -> list[Encoder]:
        """Resolve the terms against the samples, if there is room to try them."""
        rows = len(levels_of(self.component)) * len(self.component.counts)
        kept = rows * (_ROW + min(samples.y.size, MOST_TUNING_SAMPLES))
        return list(encoders(self.terms, samples.table, samples.y, kept))

    def candidates(self, encoders: Sequence[Encoder]) -> list[Candidate]:
        """Give the rows of the table that are tried first."""
        specs = itertools.product(encoders, self.component._variants(), self.model._variants())
        return [row for choice in specs for row in plan.first_round(Variant(*choice))]


@attrs.frozen(eq=False)
class Validation:
    """The record of cross-validation: a table by candidate, and the errors of the blend.

    `gain` is the share by which nonlinear terms lowered the RMSE, if they were tried both ways.
    `edges` name the choices that sit at the edge of their search.
    """

    table: dict[str, Any]
    n_folds: int
    n_samples: int
    trimmed_mspe: float
    mspe: float
    gain: float | None
    edges: tuple[str, ...]


@attrs.frozen(eq=False)
class Tuned:
    """The members by falling share and, after cross-validation, their residuals and its record.

    The `lead` is the candidate whose components describe the model. The `residuals` allow for the
    luck in the choice. So do the `stated` ones, unless just a count was chosen: they are then the
    usual ones of that count, which can be repeated by hand.
    """

    members: list[tuple[Candidate, Member]]
    lead: Candidate
    residuals: Array | None = None
    stated: Array | None = None
    validation: Validation | None = None


def without_tuning(recipe: Recipe, samples: Samples, candidates: list[Candidate]) -> Tuned:
    """Give the model to fit without cross-validation, if there is nothing to choose."""
    first, *others = candidates
    if not others:
        return Tuned([(first, Member(first.setting, 1.0, first.setting.count))], first)
    cure = (
        "give one value for n_components, robustness, n_basis and penalty; the default basis "
        "tunes its penalty, and Cosine(penalty=0) does not."
    )
    if recipe.cv is None:
        raise SpecError(
            f"There are several candidates, and cv=None cannot choose. Set cv, or {cure}"
        )
    raise DataError(
        f"Cross-validation needs at least 3 samples in 2 groups, and there are {len(samples.y)} "
        f"samples in {samples.weights.sum():.0f} groups. Add more, or {cure}"
    )


def tune(search: Search, candidates: list[Candidate], ridge_only: bool) -> Tuned:
    """Cross-validate the candidates, and those that their results suggest.

    If `ridge_only`, components are tried, to describe the model, but have no share in it.
    """
    held, weights = search.folds.held_out, search.study.weights
    target, trust = search.study.target, search.study.trust
    if needs_trust(candidates):
        search.screen()
    trials = search.run(candidates)
    rule: BestOne | Blend = BestOne(trials.residuals, weights[held])
    if isinstance(candidates[0].variant.component, AdaptivePLS):
        rule = Blend.of(trials, target, weights, held, trust)
        for next_round in plan.LATER_ROUNDS:
            if (ranked := rule.ranked_ridges()) and (more := next_round(ranked)):
                trials = Trials.joined([trials, search.run(more)])
                rule = Blend.of(trials, target, weights, held, trust)
        rule = rule.among([plan.may_join(c, ridge_only) for c in trials.candidates])
    choice = choose(rule, trials, search.folds)
    members = members_of(choice, trials, target, weights, held)
    order = np.lexsort([choice.losses.round(9), -choice.shares])
    lead = next(trials.candidates[i] for i in order if trials.candidates[i].setting.count)
    count_alone = (
        len({(c.variant, c.setting.view, c.setting.level) for c in trials.candidates}) == 1
    )
    stated = (
        choice.residuals if count_alone and isinstance(rule, BestOne) else choice.unseen_residuals
    )
    return Tuned(
        members, lead, choice.unseen_residuals, stated, _record(search, trials, rule, choice)
    )


def needs_trust(candidates: Sequence[Candidate]) -> bool:
    """Say whether the samples must be screened: for the levels, or for a view to learn from."""
    first = candidates[0]
    return isinstance(first.variant.component, AdaptivePLS) or first.setting.view.learns


def _record(search: Search, trials: Trials, rule: Rule, choice: Choice) -> Validation:
    spread, weights = (
        search.study.target.spread[:, None],
        search.study.weights[search.folds.held_out],
    )
    table = describe(trials.candidates) | _errors(trials.residuals * spread, weights)
    blend = _errors(choice.residuals[None] * spread, weights)
    return Validation(
        table | {"loss": choice.losses, "share": choice.shares},
        len(search.folds.test),
        len(search.folds.rows),
        **{name: float(error[0]) for name, error in blend.items()},
        gain=_gain(search, trials, rule, choice),
        edges=edges_of(trials.candidates, choice.shares),
    )


def _gain(search: Search, trials: Trials, rule: Rule, choice: Choice) -> float | None:
    straight = [not candidate.setting.view.width for candidate in trials.candidates]
    if not isinstance(rule, Blend) or all(straight) or not any(straight):
        return None
    held = search.folds.held_out
    weights = (search.study.weights * search.study.trust.kept("moderate"))[held]
    without = np.tensordot(rule.among(straight).shares(held >= 0), trials.residuals, 1)
    ours, theirs = ((r**2).mean(axis=0) @ weights for r in (choice.residuals, without))
    return float(1 - np.sqrt(ours / theirs)) if theirs > 0 else 0.0


def _errors(residuals: Array, weights: Array) -> dict[str, Array]:
    """Give the trimmed and the plain mean square of `residuals` (C, q, n)."""
    squares = np.einsum("cqn,cqn,n->c", residuals, residuals, weights / weights.sum())
    return {
        "trimmed_mspe": trimmed_loss(residuals, weights, floor=0),
        "mspe": squares / residuals.shape[1],
    }
