"""The one place where samples are held out.

Every cross-validated figure comes from `hold_out`: the errors of the candidates, those of samples
beyond the tuning subset, those without a curve, and those of a simplified model.
"""

import functools
from collections.abc import Callable, Sequence
from typing import TypeVar

import attrs
import numpy as np

from skfda_robust._design.training_set import TrainingSet
from skfda_robust._parallel import Runner
from skfda_robust._search.folds import Folds
from skfda_robust._typing import Array

T = TypeVar("T")


@attrs.frozen(eq=False)
class Batch:
    """The folds with these `numbers` (S,): their training weights (S, n) and their test rows.

    The gaps in `data` were filled by a model of the training rows alone.
    """

    numbers: Array
    data: TrainingSet
    train: Array
    tests: list[Array]


def hold_out(
    predict: Callable[[Batch], T],
    data: TrainingSet,
    folds: Folds,
    runner: Runner | None = None,
    batches: Sequence[Array] | None = None,
) -> list[T]:
    """Give what `predict` makes of each fold, or of each of the `batches` of fold numbers.

    `predict` must learn all that it needs under the batch's training weights, which are zero for
    the test rows. Several folds can share a batch only if the curves have no gaps.
    """
    batches = list(np.arange(len(folds.test))[:, None]) if batches is None else batches
    work = functools.partial(_run, predict, data, folds)
    return list((runner or Runner()).map(work, batches, "Cross-validation"))


def _run(predict: Callable[[Batch], T], data: TrainingSet, folds: Folds, numbers: Array) -> T:
    assert len(numbers) == 1 or data.refilled is None
    train, tests = folds.train[numbers], [folds.test[i] for i in numbers]
    return predict(Batch(numbers, data.within(train[0]), train, tests))
