"""Held-out predictions of the tuned model: of all samples, and with a curve missing."""

import functools

import attrs
import numpy as np

from skfda_robust._fitting.final import fit_all, fit_fold
from skfda_robust._fitting.preparing import Prepared
from skfda_robust._inputs.table import Curves, Table
from skfda_robust._model.predicting import Predictor
from skfda_robust._search.folds import Folds
from skfda_robust._search.held_out import Batch, hold_out
from skfda_robust._search.tuning import Tuned
from skfda_robust._typing import Array

# If the groups of the tuning subset have this many times its samples, it holds only parts of them.
_MOSTLY_UNSEEN = 1.5


def predict_all(data: Prepared, tuned: Tuned) -> Array:
    """Give the held-out predictions (n, q) of all samples, or NaN for one never held out.

    A sample beyond the tuning subset is predicted by the fold that held out its group.
    """
    predicted, folds = np.full(data.samples.y.shape, np.nan), data.weighted_folds
    if folds is None or tuned.stated is None:
        return predicted
    others = _fold_numbers(data, folds)
    others[data.rows] = -1

    def predict(batch: Batch) -> None:
        (i,) = batch.numbers
        model = fit_fold(batch.data, tuned.by_fold[i], batch.train[0])
        predicted[others == i] = _predict_rows(Predictor(model.branches), data, others == i)

    hold_out(predict, data.subset, folds, batches=list(np.unique(others[others >= 0])[:, None]))
    predicted[data.rows] = data.subset.target.unstandardised(folds.by_sample(tuned.stated))
    return predicted


def saw_parts_of_groups(data: Prepared) -> bool:
    """Say whether the groups are so large that the tuning subset has only some samples of each."""
    groups = data.everything.target.groups
    size = np.isin(groups, groups[data.rows]).sum()
    return data.folds is not None and bool(size > _MOSTLY_UNSEEN * len(data.rows))


def predict_by_whole_groups(data: Prepared, tuned: Tuned, case_weights: Array) -> Array:
    """Give the held-out predictions (n, q) of fits to all samples of the other groups.

    Such fits rely on the peculiarities of a few large batches as much as the final fit does. A fit
    to the tuning subset relies on them less, and would understate the error.
    """
    folds = data.folds
    assert folds is not None
    predicted, numbers = np.empty(data.samples.y.shape), _fold_numbers(data, folds)

    def predict(batch: Batch) -> None:
        (i,) = batch.numbers
        weights = case_weights * (numbers != i)
        model = fit_all(data, tuned.by_fold[i], weights if weights.any() else numbers != i)
        predicted[numbers == i] = _predict_rows(Predictor(model.branches), data, numbers == i)

    hold_out(predict, data.subset, folds)
    return predicted


def errors_without(
    data: Prepared, tuned: Tuned, names: list[str], case_weights: Array
) -> dict[str, Array]:
    """Give the factor (q,) on the root of the loss if a curve is inferred from the others."""
    if (folds := data.weighted_folds) is None or not names:
        return {}
    squares = functools.partial(_squares_without, data, tuned, names, case_weights)
    with_it, without = np.sum(hold_out(squares, data.subset, folds), axis=0).swapaxes(0, 1)
    factors = np.sqrt(np.divide(without, with_it, out=np.ones(without.shape), where=with_it > 0))
    return dict(zip(names, factors, strict=True))


def _squares_without(
    data: Prepared, tuned: Tuned, names: list[str], case_weights: Array, batch: Batch
) -> Array:
    """Give the sums of squared errors (len(names), 2, q), with each curve and without it.

    Only their ratio is needed, so the leading member stands for the blend.
    """
    (i,), (train,), (test,) = batch.numbers, batch.train, batch.tests
    candidate, member = tuned.by_fold[i][0]
    leading = [(candidate, attrs.evolve(member, share=1.0))]
    predictor = Predictor(fit_fold(batch.data, leading, train).branches)
    table = data.measured.take(test).completed_by(data.curves.gaps_from(train))
    y, complete, squares = data.samples.y[data.rows[test]], predictor.predict(table), []
    for name in names:
        both = np.array([complete, predictor.predict(_lacking(table, name))])
        residuals = data.subset.target.family.deviance_residuals(y.T, both.mT).mT
        has_it = ~np.isnan(data.curves.curves[name][test]).all(axis=1)
        squares.append(((data.subset.weights * case_weights)[test] * has_it) @ residuals**2)
    return np.array(squares)


def _lacking(table: Table, name: str) -> Table:
    absent = Curves(table.curves[name].axis, np.full(table.curves[name].values.shape, np.nan))
    return attrs.evolve(table, curves=table.curves | {name: absent})


def _fold_numbers(data: Prepared, folds: Folds) -> Array:
    """Give each sample (n,) the fold that held out its group, or the first if no fold saw it."""
    groups = data.everything.target.groups
    numbers = np.zeros(groups.max() + 1, dtype=int)
    for i, test in enumerate(folds.test):
        numbers[groups[data.rows[test]]] = i
    return numbers[groups]


def _predict_rows(predictor: Predictor, data: Prepared, wanted: Array) -> Array:
    """Predict the `wanted` (n,) among all samples, block by block."""
    blocks = (
        block.take(np.flatnonzero(wanted[rows])) for rows, block in data.everything.table.blocks()
    )
    return np.vstack([predictor.predict_block(block) for block in blocks if len(block)])
