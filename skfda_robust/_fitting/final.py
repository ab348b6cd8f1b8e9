"""Fit the chosen members: on all samples, or on those of a fold."""

import functools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from skfda_robust._core.parts import Curved, Linear
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.expansion import Expansion
from skfda_robust._design.problem import Problem
from skfda_robust._design.training_set import TrainingSet
from skfda_robust._fitting.preparing import Prepared
from skfda_robust._model.branch import Branch
from skfda_robust._search.candidates import Member, Members, Variant, grouped
from skfda_robust._search.fold_cache import FINAL_LANDMARKS, TRIAL_LANDMARKS, FoldCache
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Assembled:
    """The branches, the leading member's first, with the `caches` that fitted them.

    `case_weights` (n,) include the factors that the components and the model gave.
    """

    branches: tuple[Branch, ...]
    caches: tuple[FoldCache, ...]
    case_weights: Array


def paths(members: Sequence[Member]) -> list[list[Member]]:
    """Gather the members that differ in their count or their penalty alone, in rising order."""
    alike = grouped(members, lambda m: (m.setting.view, bool(m.setting.ridge)))
    return [
        sorted(path, key=lambda m: (m.setting.count, m.setting.ridge)) for path in alike.values()
    ]


def offset_of(members: Sequence[Member]) -> Array | float:
    """Give what the calibration of the members adds to the standardised intercept (q,)."""
    return sum(member.share * np.array(member.offset or 0.0) for member in members)


def fit_branch(
    cache: FoldCache, variant: Variant, members: Sequence[Member]
) -> tuple[Branch, Array | float]:
    """Add up the members of one variant, each by its share, and likewise their case weights."""
    expansion, target = cache.problem.expansion, cache.problem.target
    linear, bends = np.zeros((target.y.shape[1], expansion.size)), list[Curved]()
    case_weights: Array | float = 0.0
    for path in paths(members):
        solutions = cache.fit(variant, [member.setting for member in path])
        shares = np.array([member.share for member in path])
        for part in solutions.parts((shares * [member.gain for member in path])[None]):
            if isinstance(part, Curved):
                bends.append(part.mapped(np.diag(target.spread)))
            elif isinstance(part, Linear):
                linear += part.coefficients
        own = solutions.case_weights
        case_weights = case_weights + (shares.sum() if own is None else shares @ own)
    linear[:, 0] += offset_of(members)
    parts = Linear(target.in_units(linear, sum(member.share for member in members))), *bends
    specs, centre = (variant.component, variant.model), np.eye(1, expansion.size)[0]
    return Branch(expansion, *specs, tuple(members), parts, centre), case_weights


def fit_all(data: Prepared, members: Members, case_weights: Array) -> Assembled:
    """Fit on every sample. Preprocessing that learns does so from the tuning subset."""
    weights, caches = data.everything.weights * case_weights, {}
    # The scale of a kernel's logits depends on its number of landmarks. A classifier was calibrated
    # in the folds, so its final fit keeps the number that they used.
    is_calibrated = members[0][0].variant.model._needs_calibration
    landmarks = TRIAL_LANDMARKS if is_calibrated else FINAL_LANDMARKS
    for encoder in _encoders(members):
        own = weights[data.rows] if weights[data.rows].any() else data.subset.weights
        caches[encoder] = cache = FoldCache(data.subset.problem(encoder, own), own, None, landmarks)
        expansion = cache.problem.expansion
        if data.by_blocks:
            cache.blocks = functools.partial(_blocks, data.everything, expansion, weights)
        elif data.everything is not data.subset:
            features = expansion.encoder.encode(data.everything.table)
            problem = Problem.learn(expansion.encoder, features, data.everything.target, weights)
            caches[encoder] = FoldCache(problem, weights, None, landmarks)
    return _assemble(members, caches, case_weights)


def fit_fold(data: TrainingSet, members: Members, weights: Array) -> Assembled:
    """Fit on the samples of positive weight, which also teach the scales and the preprocessing."""
    caches = {
        own: FoldCache(data.problem(own, weights, weights), weights) for own in _encoders(members)
    }
    return _assemble(members, caches, np.ones(len(weights)))


def _encoders(members: Members) -> list[Encoder]:
    return list(dict.fromkeys(candidate.variant.encoder for candidate, _ in members))


def _blocks(
    data: TrainingSet, expansion: Expansion, weights: Array
) -> Iterator[tuple[Problem, Array]]:
    return ((problem, weights[rows]) for rows, problem in data.blocks(expansion))


def _assemble(members: Members, caches: dict[Encoder, FoldCache], given: Array) -> Assembled:
    by_variant = grouped(members, lambda pair: pair[0].variant)
    fits = [fit_branch(caches[v.encoder], v, [m for _, m in own]) for v, own in by_variant.items()]
    case_weights = given * np.minimum(np.round(sum(own for _, own in fits), 15), 1)
    used = tuple(caches[variant.encoder] for variant in by_variant)
    return Assembled(tuple(branch for branch, _ in fits), used, case_weights)
