"""Predict every training sample by fits that never saw its group."""

import functools

import attrs
import numpy as np

from skfda_robust._fitting.final import fit_all, fit_fold
from skfda_robust._fitting.preparing import Prepared
from skfda_robust._inputs.table import Curves, Table
from skfda_robust._model.predicting import Predictor
from skfda_robust._search.folds import Folds
from skfda_robust._search.tuning import Tuned
from skfda_robust._typing import Array

# Beyond so many samples in its groups for each that it saw, tuning saw only parts of them.
_MOSTLY_UNSEEN = 1.5


@attrs.frozen(eq=False, slots=False)
class FoldModels:
    """The `tuned` model as each of the `folds` chooses and fits it, only if need be."""

    data: Prepared
    tuned: Tuned
    folds: Folds

    @functools.cached_property
    def predictors(self) -> list[Predictor]:
        """One for each fold."""
        pairs = zip(self.tuned.by_fold, self.folds.train, strict=True)
        return [Predictor(fit_fold(self.data.subset, *pair).branches) for pair in pairs]

    def predictions(self) -> Array:
        """Give the held-out predictions (n, q) of all samples; NaN for one never held out."""
        data, target = self.data, self.data.everything.target
        assert self.tuned.stated is not None
        predicted = np.full(target.y.shape, np.nan)
        if data.subset is not data.everything:
            predicted = self._each_by_its_fold(self.predictors)
        misses = self.folds.by_sample(self.tuned.stated).T * target.spread
        predicted[data.rows] = data.samples.y[data.rows] - misses
        return predicted

    @property
    def saw_parts_of_groups(self) -> bool:
        """Whether the groups are so large that tuning took only some samples of each."""
        groups, rows = self.data.everything.target.groups, self.data.rows
        return bool(np.isin(groups, groups[rows]).sum() > _MOSTLY_UNSEEN * len(rows))

    def predictions_by_whole_groups(self, case_weights: Array) -> Array:
        """Give the held-out predictions (n, q) of fits to all samples of the other groups.

        Those lean on the peculiarities of a few batches as the final fit does, and a part does not.
        """
        masks = (self._fold_of != i for i in range(len(self.folds.test)))
        each = (np.where((case_weights * own).any(), case_weights * own, own) for own in masks)
        fits = (fit_all(self.data, *pair) for pair in zip(self.tuned.by_fold, each, strict=True))
        return self._each_by_its_fold([Predictor(fit.branches) for fit in fits])

    def _each_by_its_fold(self, predictors: list[Predictor]) -> Array:
        predicted = np.empty(self.data.samples.y.shape)
        for rows, block in self.data.everything.table.blocks():
            for i in np.unique(places := self._fold_of[rows]):
                own = np.flatnonzero(places == i)
                predicted[rows.start + own] = predictors[i].predict_block(block.take(own))
        return predicted

    @functools.cached_property
    def _fold_of(self) -> Array:
        """For each sample (n,), the fold that held out its group; the first, if none saw it."""
        groups = self.data.everything.target.groups
        folds = np.zeros(groups.max() + 1, dtype=int)
        for i, test in enumerate(self.folds.test):
            folds[groups[self.data.rows[test]]] = i
        return folds[groups]

    def without_each(self, names: list[str], case_weights: Array) -> dict[str, Array]:
        """Give the factor (q,) by which the RMSE grows when one curve is inferred from the rest."""
        data = self.data
        y, squares = data.samples.y[data.rows], dict.fromkeys(names, np.zeros((2, 1)))
        for predictor, train, test in zip(
            self.predictors, self.folds.train, self.folds.test, strict=True
        ):
            table = data.measured.take(test).completed_by(data.curves.gaps_from(train))
            whole, weights = predictor.predict(table), (data.subset.weights * case_weights)[test]
            for name in names:
                misses = y[test] - np.array([whole, predictor.predict(_lacking(table, name))])
                has_it = ~np.isnan(data.curves.curves[name][test]).all(axis=1)
                squares[name] = squares[name] + (weights * has_it) @ misses**2
        return {
            k: np.sqrt(v[1] / np.where(v[0] > 0, v[0], np.inf) + (v[0] == 0))
            for k, v in squares.items()
        }


def _lacking(table: Table, name: str) -> Table:
    absent = Curves(table.curves[name].axis, np.full(table.curves[name].values.shape, np.nan))
    return attrs.evolve(table, curves=table.curves | {name: absent})
