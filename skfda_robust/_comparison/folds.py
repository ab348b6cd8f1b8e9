"""Make the folds that all models of a comparison share."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from skfda_robust._families.classes import all_classes
from skfda_robust._inputs.samples import Samples
from skfda_robust._inputs.table import listed, warn
from skfda_robust._search.folds import Folds, make_folds
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError


def joined_groups(groupings: Sequence[Array]) -> Array:
    """Give groups (n,) in which two rows are together if they are in any of the `groupings`."""
    n = len(groupings[0])
    firsts = [np.unique(own, return_index=True)[1][own] for own in groupings]
    pairs = np.tile(np.arange(n), len(groupings)), np.concatenate(firsts)
    graph = sparse.coo_array((np.ones(len(pairs[0])), pairs), shape=(n, n))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=int)


def shared_folds(samples: Samples, groups: Array, cv: Any, random_state: Any) -> Folds:
    """Split all samples. A training weight is the number of times that its fold uses the row."""
    n = len(samples.y)
    samples = attrs.evolve(samples.grouped(groups), weights=np.ones(n))
    classes = list(all_classes(samples.y).T > 0) if samples.response.classes else []
    if (folds := make_folds(cv, samples, random_state, n, [], classes)) is None:
        raise DataError(
            f"Cross-validation needs at least 3 samples in 2 groups; got {n} samples in "
            f"{groups.max() + 1}. Add samples, or give finer groups."
        )
    return _without_unseen_classes(folds, samples) if classes else folds


def _without_unseen_classes(folds: Folds, samples: Samples) -> Folds:
    """Leave a sample untested if its fold trains on none of its class."""
    members = all_classes(samples.y)
    codes, seen = members.argmax(axis=1), folds.train @ members > 0
    tests = [test[own[codes[test]]] for test, own in zip(folds.test, seen, strict=True)]
    unseen = {
        k for test, own in zip(folds.test, seen, strict=True) for k in codes[test] if not own[k]
    }
    if not (usable := [i for i, test in enumerate(tests) if len(test)]):
        raise DataError(
            "Each class lies within one fold, so no sample can be tested. Check that the groups "
            "are not the classes themselves."
        )
    if unseen:
        warn(
            f"The classes {listed(samples.response.classes[k] for k in sorted(unseen))} lie within "
            "one fold, so no model is scored on them. Add samples of them in other groups."
        )
    return Folds(folds.rows, folds.train[usable], [tests[i] for i in usable])
