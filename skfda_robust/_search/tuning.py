"""Try the candidates of a model, and choose its members."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from skfda_robust._design.training_set import TrainingSet
from skfda_robust._parallel import Runner
from skfda_robust._search.candidates import Candidate, Members, describe
from skfda_robust._search.choosing import (
    ExponentialWeights,
    LeastTrimmedError,
    Rule,
    choose,
    members_of,
    mix,
    trimmed_loss,
    with_shares,
)
from skfda_robust._search.cross_validation import Trials, cross_validate
from skfda_robust._search.edges import edges_of
from skfda_robust._search.folds import Folds
from skfda_robust._specs.components import Plan
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError


@attrs.frozen(eq=False)
class Validation:
    """The record of cross-validation: a table by candidate, and the errors of the blend.

    `gain` is the share by which nonlinear terms lowered the RMSE, if they were tried both ways.
    `edges` name the choices that sit at the edge of their search. `without` gives, for each of
    several curves, the factor (q,) by which the held-out RMSE grows if it is missing.
    """

    table: dict[str, Any]
    n_folds: int
    n_samples: int
    trimmed_mspe: float
    mspe: float
    gain: float | None
    edges: tuple[str, ...]
    without: dict[str, Array] = attrs.Factory(dict)


@attrs.frozen(eq=False)
class Tuned:
    """The members by falling share and, after cross-validation, their residuals and its record.

    The `residuals` (q, n_held_out) allow for the luck in the choice. So do the `stated` ones,
    unless just a count was chosen: they are then that count's, which can be repeated by hand.
    `by_fold` are the members that gave each fold's stated ones.
    """

    members: Members
    residuals: Array | None = None
    stated: Array | None = None
    validation: Validation | None = None
    by_fold: Sequence[Members] = ()


def without_tuning(candidates: list[Candidate], cv: Any, groups: Array) -> Tuned:
    """Give the model to fit without cross-validation, if there is nothing to choose."""
    first, *others = candidates
    if not others:
        return Tuned(with_shares(candidates, np.ones(1)))
    cure = (
        "give one value for n_components, n_basis and penalty; the default basis tunes its "
        "penalty, and Cosine(penalty=0) does not."
    )
    if first.setting.ridge:
        cure = "take a component with one count, such as SIMPLS(5): Ridge always has a choice."
    if cv is None:
        raise SpecError(
            f"There are several candidates, and cv=None cannot choose. Set cv, or {cure}"
        )
    raise DataError(
        f"Cross-validation needs at least 3 samples in 2 groups, and there are {len(groups)} "
        f"samples in {groups.max() + 1} groups. Add more, or {cure}"
    )


def tune(
    candidates: list[Candidate],
    plan: Plan,
    data: TrainingSet,
    folds: Folds,
    case_weights: Array,
    level: str,
    runner: Runner,
) -> Tuned:
    """Cross-validate under the `case_weights` (n,), which come of this `level` of robustness."""
    trials = cross_validate(candidates, data, folds.weighted(case_weights), runner)
    held, spread = folds.held_out, data.target.spread[:, None]
    target, weights = data.target.take(held), data.weights[held]
    scored = weights * case_weights[held] if case_weights[held].any() else weights
    rule: Rule = LeastTrimmedError(trials.residuals, weights)
    gain = None
    if not plan.is_classical:
        rule = ExponentialWeights.of(trials, target, scored, plan.blends)
        gain = _gain(trials, rule)
    choice = choose(rule, trials, folds)
    table = describe(trials.candidates, level) | _errors(trials.residuals * spread, weights)
    blend = _errors(choice.residuals[None] * spread, weights)
    validation = Validation(
        table | {"loss": choice.losses, "share": choice.shares},
        len(folds.test),
        len(folds.rows),
        float(blend["trimmed_mspe"][0]),
        float(blend["mspe"][0]),
        gain,
        () if plan.ridge else edges_of(trials.candidates, choice.shares),
    )
    count_alone = plan.is_classical and len({c.path for c in trials.candidates}) == 1
    stated = choice.residuals if count_alone else choice.nested_residuals
    members = members_of(choice, trials, target, scored)
    by_fold = [
        members if count_alone else with_shares(trials.candidates, own)
        for own in choice.nested_shares
    ]
    return Tuned(members, choice.nested_residuals, stated, validation, by_fold)


def _gain(trials: Trials, rule: ExponentialWeights) -> float | None:
    straight = np.array([not candidate.setting.view.width for candidate in trials.candidates])
    if straight.all() or not straight.any():
        return None
    each = (
        mix(own.shares(rule.weights >= 0), trials.residuals) for own in (rule, rule.among(straight))
    )
    ours, theirs = ((residuals**2).mean(axis=0) @ rule.weights for residuals in each)
    return float(1 - np.sqrt(ours / theirs)) if theirs > 0 else 0.0


def _errors(residuals: Array, weights: Array) -> dict[str, Array]:
    """Give the trimmed and the plain mean square of `residuals` (C, q, n)."""
    squares = np.einsum("cqn,cqn,n->c", residuals, residuals, weights / weights.sum())
    return {
        "trimmed_mspe": trimmed_loss(residuals, weights, floor=0),
        "mspe": squares / residuals.shape[1],
    }
