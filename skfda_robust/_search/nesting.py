"""Predict each fold by a mixture that was chosen without its responses.

The held-out error of the best candidate is too small, because it was chosen for that error.
"""

import itertools
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from skfda_robust._design.problem import Target
from skfda_robust._search.choosing import Mixture, Selector
from skfda_robust._search.folds import Folds
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Nested:
    """The mixture for each fold, and the held-out `predicted` values (q, n) that those give."""

    by_fold: list[Mixture]
    predicted: Array


def nested(
    selector: Selector,
    predicted: Array,
    folds: Folds,
    weights: Array,
    cross_validate: Callable[[Folds], Array] | None,
) -> Nested:
    """Split the folds into parts, and choose for each part on the samples of the others.

    As a rule there are three parts, and the choice reads the candidates' `predicted` (C, q, n)
    values. The fits that gave those have seen the part itself, so a chance pattern can still pass
    for a real one. Given a way to `cross_validate` again, the choice reads fits without both parts
    instead, of which there are then up to five. Those fits have fewer samples, and choose worse.
    """
    of_fold = np.arange(len(folds.test)) % (5 if cross_validate else 3)
    parts = np.repeat(of_fold, [len(test) for test in folds.test])
    inner = [(predicted, parts != part) for part in np.unique(parts)]
    if cross_validate and (pairs := _pairs(folds, parts)) is not None:
        inner = list(_by_part(cross_validate(pairs), predicted, parts))
    each = [
        selector.choose(own, weights * rows if (weights * rows).any() else weights).mixture
        for own, rows in inner
    ]
    chosen = np.choose(parts, [mixture.predictions(predicted) for mixture in each])
    return Nested([each[part] for part in of_fold], chosen)


def learnable(target: Target, folds: Folds) -> Array:
    """Say which held-out samples are of a class that their fold was trained on."""
    seen = [
        np.any([own[test] & train[own].any() for own in target.strata], axis=0)
        | np.zeros(len(test), bool)
        for train, test in zip(folds.train, folds.test, strict=True)
    ]
    found = np.concatenate(seen)
    return found if found.any() else ~found


def _pairs(folds: Folds, parts: Array) -> Folds | None:
    """Give a fold that holds out each pair of parts, or None if that leaves nothing to train on."""
    tests = [folds.held_out[np.isin(parts, pair)] for pair in _pairs_of(parts)]
    train = np.tile(folds.train.max(axis=0), (len(tests), 1))
    for weights, test in zip(train, tests, strict=True):
        weights[test] = 0
    return Folds(folds.rows, train, tests) if tests and train.any(axis=1).all() else None


def _by_part(paired: Array, predicted: Array, parts: Array) -> Iterator[tuple[Array, Array]]:
    """For each part, give the others' predictions by the fits without it, and a mask of them."""
    pairs = _pairs_of(parts)
    rows = np.concatenate([np.flatnonzero(np.isin(parts, pair)) for pair in pairs])
    sums = np.repeat([sum(pair) for pair in pairs], [np.isin(parts, pair).sum() for pair in pairs])
    for part in np.unique(parts):
        # The sum of a pair's numbers, less a sample's own part, is the other part of that pair.
        own, wanted = predicted.copy(), sums - parts[rows] == part
        own[..., rows[wanted]] = paired[..., wanted]
        yield own, parts != part


def _pairs_of(parts: Array) -> list[tuple[int, int]]:
    return list(itertools.combinations(np.unique(parts).tolist(), 2))
