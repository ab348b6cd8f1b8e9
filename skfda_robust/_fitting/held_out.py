"""Predict every training sample by fits that never saw its group."""

import functools

import attrs
import numpy as np

from skfda_robust._fitting.final import Members, fit_fold
from skfda_robust._fitting.preparing import Prepared
from skfda_robust._inputs.table import Curves, Table
from skfda_robust._model.predicting import Predictor
from skfda_robust._search.folds import Folds
from skfda_robust._search.tuning import Tuned
from skfda_robust._typing import Array


@attrs.frozen(eq=False, slots=False)
class FoldModels:
    """The chosen `members`, as each of the `folds` fits them. That is done only if need be."""

    data: Prepared
    members: Members
    folds: Folds

    @functools.cached_property
    def predictors(self) -> list[Predictor]:
        """One for each fold."""
        fits = (fit_fold(self.data.subset, self.members, weights) for weights in self.folds.train)
        return [Predictor(fit.branches) for fit in fits]

    def predictions(self, tuned: Tuned) -> Array:
        """Give the held-out predictions (n, q) of all samples; NaN for one never held out."""
        data, target = self.data, self.data.everything.target
        assert tuned.stated is not None
        predicted = np.full(target.y.shape, np.nan)
        if data.subset is not data.everything:
            # A group of which tuning saw a part goes to the fold that held that part out.
            fold_of = np.zeros(target.groups.max() + 1, dtype=int)
            for i, test in enumerate(self.folds.test):
                fold_of[target.groups[data.rows[test]]] = i
            for rows, block in data.everything.table.blocks():
                for i in np.unique(places := fold_of[target.groups[rows]]):
                    own = np.flatnonzero(places == i)
                    predicted[rows.start + own] = self.predictors[i].predict_block(block.take(own))
        misses = self.folds.by_sample(tuned.stated).T * target.spread
        predicted[data.rows] = data.samples.y[data.rows] - misses
        return predicted

    def without_each_curve(self, case_weights: Array) -> dict[str, Array]:
        """Give the factor (q,) by which the RMSE grows when one curve is inferred from the rest."""
        data, axes = self.data, self.data.plain.axes
        y, squares = data.samples.y[data.rows], dict.fromkeys(axes, np.zeros((2, 1)))
        for predictor, train, test in zip(
            self.predictors, self.folds.train, self.folds.test, strict=True
        ):
            table = data.measured.take(test).completed_by(data.curves.gaps_from(train))
            whole, weights = predictor.predict(table), (data.subset.weights * case_weights)[test]
            for name in axes:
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
