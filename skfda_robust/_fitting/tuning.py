"""Try the candidates of a model, and choose its members."""

import itertools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from skfda_robust._core.blending import trimmed_loss
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.resolving import encoders
from skfda_robust._fitting.candidates import (
    Candidate,
    Member,
    Variant,
    describe,
    levels_of,
    list_candidates,
)
from skfda_robust._fitting.choosing import BestOne, Blend, Choice, Rule, choose, members_of
from skfda_robust._fitting.fitted import Validation
from skfda_robust._fitting.folds import MOST_TUNING_SAMPLES
from skfda_robust._fitting.parallel import Runner
from skfda_robust._fitting.search import Search, Trials
from skfda_robust._fitting.trust import Trust
from skfda_robust._inputs.samples import Samples
from skfda_robust._memory import require_memory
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
        found = list(encoders(self.terms, samples.table, samples.y, kept))
        _require_room(found, self.component, len(samples.y))
        return found

    def candidates(self, encoders: Sequence[Encoder]) -> list[Candidate]:
        """Give the table."""
        specs = itertools.product(encoders, self.component._variants(), self.model._variants())
        return [row for choice in specs for row in list_candidates(Variant(*choice))]


@attrs.frozen(eq=False)
class Tuned:
    """The members by falling share and, after cross-validation, their residuals and its record."""

    members: list[tuple[Candidate, Member]]
    residuals: Array | None = None
    validation: Validation | None = None


def without_tuning(recipe: Recipe, samples: Samples, candidates: list[Candidate]) -> Tuned:
    """Give the model to fit without cross-validation, if there is nothing to choose."""
    first, *others = candidates
    if not others:
        return Tuned([(first, Member(first.setting, 1.0, first.setting.count))])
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


def tune(recipe: Recipe, search: Search, candidates: list[Candidate], plain: Encoder) -> Tuned:
    """Cross-validate the candidates, on samples screened by the features of `plain`."""
    held, weights = search.folds.held_out, search.weights
    rule: Rule
    if isinstance(recipe.component, AdaptivePLS):
        search.screen(plain)
        trials, whole = search.run(candidates), search.sources[plain].problem(weights)
        rule = Blend.of(trials, whole.design(), weights, held, Trust.of(whole, weights))
    else:
        trials = search.run(candidates)
        rule = BestOne(trials.residuals, weights[held])
    choice = choose(rule, trials, search.folds)
    members = members_of(choice, trials, search.target, weights, held)
    return Tuned(members, choice.unseen_residuals, _record(search, trials, choice))


def _record(search: Search, trials: Trials, choice: Choice) -> Validation:
    spread, weights = search.target.spread[:, None], search.weights[search.folds.held_out]
    table = describe(trials.candidates) | _errors(trials.residuals * spread, weights)
    blend = _errors(choice.residuals[None] * spread, weights)
    return Validation(
        table | {"loss": choice.losses, "share": choice.shares},
        len(search.folds.test),
        len(search.folds.rows),
        **{name: float(error[0]) for name, error in blend.items()},
    )


def _errors(residuals: Array, weights: Array) -> dict[str, Array]:
    """Give the trimmed and the plain mean square of `residuals` (C, q, n)."""
    squares = np.einsum("cqn,cqn,n->c", residuals, residuals, weights / weights.sum())
    return {
        "trimmed_mspe": trimmed_loss(residuals, weights, floor=0),
        "mspe": squares / residuals.shape[1],
    }


def _require_room(found: list[Encoder], component: Component, n: int) -> None:
    encoder = max(found, key=lambda encoder: encoder.size)
    size = encoder.n_columns
    # The features and the columns; a penalty and the screen each copy them again.
    copies = 2 + any(map(any, encoder.penalties())) + 2 * isinstance(component, AdaptivePLS)
    tuning = min(n, MOST_TUNING_SAMPLES) * sum(other.size for other in found)
    require_memory(
        n * (copies * size + 4 * min(component.counts[-1], size)) + tuning,
        f"A fit on {n:,} samples of {size:,} features",
        "Lower n_basis, as in Functional(basis=BSpline(20)), or fit on fewer samples.",
    )
