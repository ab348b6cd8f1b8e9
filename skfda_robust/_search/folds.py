"""Turn ``cv`` into rows of weights."""

import copy
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import attrs
import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from skfda_robust._inputs.response import read_column
from skfda_robust._inputs.samples import Samples
from skfda_robust._memory import require_memory
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

# The search makes several arrays as large as the stack of training weights.
_COPIES = 10
_FEWEST_GROUPS = 50
# A subsample has so many of every category or class, so that each fold can learn it.
_FEWEST_OF_A_KIND = 10


@attrs.frozen(eq=False)
class Folds:
    """Training weights (F, len(rows)) and held-out positions, both within `rows` of the samples."""

    rows: Array
    train: Array
    test: list[Array]

    @property
    def held_out(self) -> Array:
        """The position in `rows` of each held-out prediction, fold after fold."""
        return np.concatenate(self.test)

    def weighted(self, case_weights: Array) -> "Folds":
        """Multiply the training weights by `case_weights`, except in a fold that would be empty."""
        train = self.train * case_weights
        return Folds(
            self.rows, np.where(train.any(axis=1, keepdims=True), train, self.train), self.test
        )

    def by_sample(self, values: Array) -> Array:
        """Average `values` (q, n_held_out) for each of `rows`; NaN for one never held out."""
        totals = np.zeros((len(self.rows), len(values)))
        np.add.at(totals, self.held_out, values.T)
        times = np.bincount(self.held_out, minlength=len(self.rows))
        return totals.T / np.where(times, times, np.nan)


def make_folds(
    cv: Any,
    samples: Samples,
    random_state: Any,
    most: int,
    categories: list[Array],
    classes: list[Array],
) -> Folds | None:
    """Split the samples, or for a fold count a `subsample` of them. None if there are too few.

    The subsample has some of each of the `categories` and `classes`, which are masks (n,). A fold
    count deals each class out among the folds. A split that parts a group is mended if the groups
    were found in the data, and refused if given.
    """
    if cv is None:
        return None
    assert samples.groups is not None
    if isinstance(cv, Integral) and int(cv) >= 2:
        rng = check_random_state(random_state)
        # On a copy, so that the same groups get the same folds however many rows they have.
        rows = subsample(samples.groups, most, copy.deepcopy(rng), [*categories, *classes])
        return _k_fold(int(cv), samples, rows, rng, classes)
    if isinstance(cv, Integral | str) or not (hasattr(cv, "split") or hasattr(cv, "__iter__")):
        raise SpecError(
            "cv must be a fold count of at least 2, a splitter, a list of splits or a fold number "
            f"for each sample; got {cv!r}."
        )
    n, groups, train, test = len(samples.used), samples.groups, [], []
    first = np.unique(groups, return_index=True)[1][groups]
    for inside, outside in _splits(cv, samples, samples.padded(groups), classes):
        counts, held = (_counts(indices, n)[samples.used] for indices in (inside, outside))
        if (counts * held).any():
            raise DataError("A split of cv tests on samples that it trains on. Keep the two apart.")
        parted = np.isin(groups, np.intersect1d(groups[held > 0], groups[counts > 0]))
        if parted.any() and not samples.found:
            raise DataError(
                "A split of cv parts samples of one group. Use a fold count, or a splitter that "
                "respects groups, such as GroupKFold."
            )
        counts, held = (np.where(parted, side[first], side) for side in (counts, held))
        if not counts.any():
            raise DataError("A split of cv has no training sample of positive weight. Correct it.")
        if held.any():
            train.append(counts * samples.weights)
            test.append(np.flatnonzero(held))
            if len(train).bit_count() == 1:  # A generator does not say how many will come.
                _require_room(len(train), n)
    if not train:
        raise DataError("cv gave no split. A generator is used up by one fit: pass a list.")
    return Folds(np.arange(len(samples.y)), np.array(train), test)


def _splits(cv: Any, samples: Samples, groups: Array, classes: list[Array]) -> Iterable[Any]:
    n = len(samples.used)
    if hasattr(cv, "split"):
        ours = type(cv).__module__.startswith("sklearn.")
        y = samples.padded(np.argmax(classes, axis=0)[:, None] if classes else samples.y)
        arguments = (
            np.zeros((n, 1)) if ours else _spectra(samples),  # Theirs never look, so spare a copy.
            y[:, 0] if y.shape[1] == 1 else y,
            None if ours and "Group" not in type(cv).__name__ else groups,
        )
        if ours:
            _require_room(cv.get_n_splits(*arguments), n)
        return cv.split(*arguments)
    first = next(iter(cv), ()) if hasattr(cv, "__len__") else ()
    if isinstance(first, tuple | list) or np.ndim(first):
        return cv
    numbers = read_column(cv, samples.everything, "the fold numbers in cv")
    codes, names = pd.factorize(numbers, sort=True)
    _require_room(len(names), n)
    # As in scikit-learn's PredefinedSplit, fold -1 is never held out.
    return ((codes != i, codes == i) for i, name in enumerate(names) if name != -1)


def _spectra(samples: Samples) -> Any:
    """Give a splitter the user's table, or else the values of all curves side by side."""
    if isinstance(samples.X, pd.DataFrame):
        return samples.X
    table = samples.everything
    blocks = [curves.values for curves in table.curves.values()]
    if not blocks:
        return pd.DataFrame(table.scalars)
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)


def _require_room(n_folds: int, n: int) -> None:
    require_memory(
        _COPIES * n_folds * n,
        f"{n_folds:,} folds of {n:,} samples",
        "Let cv be a fold count, such as 5.",
    )


def subsample(
    groups: Array, most: int, rng: np.random.RandomState, categories: Iterable[Array] = ()
) -> Array:
    """Give all positions or, in order, about `most` of them, with some of each of `categories`."""
    if len(groups) <= most:
        return np.arange(len(groups))
    rows = _drawn(groups, most, rng)
    for members in categories:
        if members[rows].sum() < _FEWEST_OF_A_KIND:
            rows = np.union1d(rows, rng.permutation(np.flatnonzero(members))[:_FEWEST_OF_A_KIND])
    return rows


def _drawn(groups: Array, most: int, rng: np.random.RandomState) -> Array:
    """Draw whole groups at random."""
    turn = np.argsort(rng.permutation(groups.max() + 1))[groups]
    drawn = turn <= np.partition(turn, most - 1)[most - 1]
    # Groups may be so large that whole ones would be too few, or too many rows.
    if (
        len(np.unique(groups[drawn])) >= min(_FEWEST_GROUPS, len(np.unique(groups)))
        and drawn.sum() < 2 * most
    ):
        return np.flatnonzero(drawn)
    return np.sort(rng.permutation(len(groups))[:most])


def _k_fold(
    k: int, samples: Samples, rows: Array, rng: np.random.RandomState, classes: list[Array]
) -> Folds | None:
    assert samples.groups is not None
    labels, first, groups = np.unique(samples.groups[rows], return_index=True, return_inverse=True)
    _require_room(min(k, len(labels)), len(rows))
    if len(labels) < 2 or len(rows) < 3:
        return None
    # Without groups, these are the folds of scikit-learn's KFold(k, shuffle=True).
    order, k = rng.permutation(len(labels)), min(k, len(labels))
    parts = np.array_split(order, k)
    if classes:  # Deal each class out among the folds.
        order = order[np.lexsort(samples.y[rows[first[order]]].T)]
        parts = [order[i::k] for i in range(k)]
    held = np.array([np.bincount(part, minlength=len(labels))[groups] > 0 for part in parts])
    return Folds(rows, ~held * samples.weights[rows], [np.flatnonzero(row) for row in held])


def _counts(indices: Any, n: int) -> Array:
    try:
        return np.bincount(np.arange(n)[np.asarray(indices)], minlength=n)
    except IndexError as error:
        raise DataError(f"A split of cv does not index {n} samples. Correct it.") from error
