"""Try each variant of a model, and keep the best."""

import itertools
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from skfda_robust._core.statistics import first_minimum
from skfda_robust._design.encoder import Encoder, encoders
from skfda_robust._fitting.fitted import Validation
from skfda_robust._fitting.folds import MOST_TUNING_SAMPLES, Folds
from skfda_robust._fitting.parallel import Runner
from skfda_robust._fitting.problem import Problem, Target
from skfda_robust._fitting.search import Choice, Member, Variant, errors_of, search
from skfda_robust._inputs.samples import Samples
from skfda_robust._memory import require_memory
from skfda_robust._specs.components import Component
from skfda_robust._specs.models import Model
from skfda_robust._specs.terms import Term
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError


@attrs.frozen(eq=False)
class Recipe:
    """The settings of the estimator, with the defaults filled in."""

    terms: Term
    component: Component
    model: Model
    cv: Any
    random_state: Any
    runner: Runner


Variants = Iterator[tuple[Variant, Array]]
# The floats that a row of the table of candidates takes.
_ROW = 60


def variants(recipe: Recipe, samples: Samples) -> Variants:
    """Give each variant with the features of the samples."""
    rows = len(recipe.component._levels()) * len(recipe.component._counts())
    kept = rows * (_ROW + min(samples.y.size, MOST_TUNING_SAMPLES))
    for encoder in encoders(recipe.terms, samples.table, samples.y, kept):
        _require_room(encoder, recipe.component, len(samples.y))
        features = encoder.encode(samples.table)
        for pair in itertools.product(recipe.component._variants(), recipe.model._variants()):
            yield Variant(encoder, *pair), features


def only_candidate(
    recipe: Recipe, samples: Samples, options: Variants
) -> tuple[Variant, Array, tuple[Member, ...]]:
    """Give the model to fit without cross-validation, if there is nothing to choose."""
    (variant, features), *others = itertools.islice(options, 2)
    first, *rest = variant.candidates()
    if not others and not rest:
        return variant, features, (Member(*first, share=1.0, loosest=first[2]),)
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


def tune(
    recipe: Recipe, samples: Samples, options: Variants, target: Target, folds: Folds
) -> tuple[Variant, Array, Choice, Validation]:
    """Search each variant, then compare the variants by their own best."""
    weights, target, tried = samples.weights[folds.rows], target.take(folds.rows), []
    for variant, features in options:
        part = features[folds.rows]
        whole = Problem.learn(variant.encoder, part, target, weights)
        tried.append((variant, search(variant, part, whole, weights, folds, recipe.runner)))
    residuals = np.array([choice.residuals for _, choice in tried])
    best = first_minimum(recipe.component._loss(residuals, weights, whole.design(), folds.held_out))
    if tried[best][0].encoder is not variant.encoder:
        features = tried[best][0].encoder.encode(samples.table, quiet=True)
    errors = errors_of(residuals[[best]] * target.spread[:, None], weights[folds.held_out])
    validation = Validation(
        _table(tried, best),
        len(folds.test),
        len(folds.rows),
        **{name: float(error[0]) for name, error in errors.items()},
    )
    return tried[best][0], features, tried[best][1], validation


def _require_room(encoder: Encoder, component: Component, n: int) -> None:
    size = encoder.size + sum(term.n_directions**2 for term in encoder.products)
    # The features and the columns; a penalty and the screen each copy them again.
    copies = 2 + any(map(any, encoder.penalties())) + 2 * (component._levels() != ("none",))
    require_memory(
        n * (copies * size + 4 * min(component._counts()[-1], size)),
        f"A fit on {n:,} samples of {size:,} features",
        "Lower n_basis, as in Functional(basis=BSpline(20)), or fit on fewer samples.",
    )


def _table(tried: list[tuple[Variant, Choice]], best: int) -> dict[str, Any]:
    """Give the columns of ``cv_results_``."""
    rows = [(v, *candidate) for v, _ in tried for candidate in v.candidates()]
    variants, penalties, levels, counts = zip(*rows, strict=True)
    names = {variant: _name(variant) for variant, _ in tried}
    table = {"variant": np.array([names[variant] for variant in variants])}
    by_channel = np.array(penalties).T
    if (by_channel == by_channel[:1]).all():
        table["penalty"] = by_channel.max(axis=0, initial=0)
    else:
        channels = variants[0].encoder.channels
        table |= {f"penalty_{c.name}": p for c, p in zip(channels, by_channel, strict=True)}
    table |= {"robustness": np.array(levels), "n_components": np.array(counts)}
    table |= {key: np.concatenate([c.scores[key] for _, c in tried]) for key in tried[0][1].scores}
    table["share"] *= [variant is tried[best][0] for variant in variants]
    return table


def _name(variant: Variant) -> str:
    bases = dict.fromkeys(channel.basis for channel in variant.encoder.channels)
    return ", ".join(map(repr, (*bases, variant.component, variant.model)))
