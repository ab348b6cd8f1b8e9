"""Try the candidates of a model, and choose its members."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from skfda_robust._core.statistics import trimmed_mean
from skfda_robust._design.problem import Target
from skfda_robust._design.training_set import TrainingSet
from skfda_robust._families.base import Family
from skfda_robust._parallel import Runner
from skfda_robust._search.candidates import Candidate, Member, Members, describe
from skfda_robust._search.choosing import ExponentialWeights, Rule, Selector, members_of
from skfda_robust._search.cross_validation import cross_validate
from skfda_robust._search.edges import edges_of
from skfda_robust._search.folds import Folds
from skfda_robust._search.nesting import learnable, nested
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
    """The members by falling share and, after cross-validation, their predictions and its record.

    The `nested` predictions (q, n_held_out) are of members that other folds chose. So are the
    `stated` ones, unless only a number of components was chosen: they are then that number's, which
    a user can repeat by hand. `by_fold` are the members that gave each fold's stated predictions.
    """

    members: Members
    nested: Array | None = None
    stated: Array | None = None
    validation: Validation | None = None
    by_fold: Sequence[Members] = ()


def without_tuning(candidates: list[Candidate], cv: Any, groups: Array) -> Tuned:
    """Give the model to fit without cross-validation, if there is nothing to choose."""
    first, *others = candidates
    if not others:
        return Tuned([(first, Member(first.setting, 1.0, first.setting.count))])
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
    held, candidates = folds.held_out, trials.candidates
    target, weights = data.target.take(held), data.weights[held] * learnable(data.target, folds)
    selector = Selector(plan, candidates, target, case_weights[held])
    choice = selector.choose(trials.predicted, weights)
    predicted, shares = choice.mixture.predictions(trials.predicted), choice.mixture.shares
    table = describe(candidates, level) | _errors(choice.calibrated, target, weights)
    blend = _errors(predicted[None], target, weights)
    validation = Validation(
        table | {"loss": choice.rule.losses(), "share": shares},
        len(folds.test),
        len(folds.rows),
        float(blend["trimmed_mspe"][0]),
        float(blend["mspe"][0]),
        _gain(candidates, choice.calibrated, target, choice.rule),
        () if plan.ridge else edges_of(candidates, shares),
    )
    members = members_of(choice, trials, target, selector.scored(weights))

    def refitted(others: Folds) -> Array:
        return cross_validate(candidates, data, others.weighted(case_weights), runner).predicted

    y, n = target.observed.T, target.n_independent
    is_doubtful = target.family.may_be_chance(y, predicted, selector.scored(weights), n)
    outer = nested(selector, trials.predicted, folds, weights, refitted if is_doubtful else None)
    one_path = len({candidate.path for candidate in candidates}) == 1
    if plan.is_classical and one_path and not target.family.is_categorical:
        return Tuned(members, outer.predicted, predicted, validation, [members] * len(folds.test))
    by_fold = [own.members(candidates) for own in outer.by_fold]
    return Tuned(members, outer.predicted, outer.predicted, validation, by_fold)


def _gain(
    candidates: list[Candidate], predicted: Array, target: Target, rule: Rule
) -> float | None:
    """Give the share by which the nonlinear candidates lower the root of the held-out loss."""
    linear = np.array([candidate.is_linear for candidate in candidates])
    if linear.all() or not linear.any() or not isinstance(rule, ExponentialWeights):
        return None
    rules = rule, attrs.evolve(rule, allowed=linear)
    blends = np.array([np.tensordot(own.shares(), predicted, 1) for own in rules])
    residuals = target.family.deviance_residuals(target.observed.T, blends)
    ours, theirs = (residuals**2).mean(axis=1) @ rule.weights
    return float(1 - np.sqrt(ours / theirs)) if theirs > 0 else 0.0


def _errors(predicted: Array, target: Target, weights: Array) -> dict[str, Array]:
    """Give the trimmed and the plain mean squared error of `predicted` (C, q, n), in units of y."""
    errors = (target.observed.T - target.family.mean(predicted)) * target.spread[:, None]
    squares = (errors**2).mean(axis=1)
    trimmed = trimmed_mean(squares, weights, Family.untrimmed_share)
    return {"trimmed_mspe": trimmed, "mspe": squares @ weights / weights.sum()}
