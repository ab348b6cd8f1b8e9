"""The regressor."""

import copy
from typing import Any

import pandas as pd
from sklearn.base import RegressorMixin

from skfda_robust._estimators.base import FunctionalEstimator
from skfda_robust._inference.simplifying import simplify
from skfda_robust._inputs.response import read_weights, with_labels_of
from skfda_robust._inputs.times import as_times
from skfda_robust._results.predictions import like_response
from skfda_robust._results.tables import prediction_table
from skfda_robust._transfer.moving import transfer
from skfda_robust._transfer.standards import Standards
from skfda_robust._typing import Array


class MultiFunctionalModel(RegressorMixin, FunctionalEstimator):
    """Regression on one or more curves that bad samples cannot bend.

    Parameters
    ----------
    terms : Term, optional
        By default ``Functional()``: every curve in X, and no scalar.
    component : Component, optional
        By default ``AdaptivePLS()``, which is ``Reweighted(Blend(Ridge(), SIMPLS(range(1, 31))))``.
    model : Model, optional
        By default ``LeastSquares()``.
    cv : int, splitter, list of splits, a fold number per sample, or None
        A fold count shuffles the samples, keeps groups together, and tunes on at most 10,000
        samples (2,000 where ridge regression competes). None skips cross-validation, if there is
        nothing to choose.
    random_state : int, RandomState or None
        Seeds the folds and the bootstrap.
    n_jobs : int, optional
        The number of joblib workers for folds and resamples.
    verbose : bool
        Show progress bars.

    Examples
    --------
    >>> from skfda_robust.datasets import make_regression
    >>> data = make_regression(contamination=0.2, random_state=0)
    >>> model = MultiFunctionalModel().fit(data.X, data.y)
    >>> model.score(data.X_test, data.y_test) > 0.8
    True
    >>> bool(model.diagnose(data.X, data.y).outlier[data.outliers].all())
    True
    >>> model.coef_["x1"]
    <CoefficientFunction 'x1' on t 0 to 1>
    """

    def predict(self, X: Any) -> Any:
        """Predict each sample from its own row: shape (n,) or (n, q), or curves as y came."""
        table, predicted = self._state.predict(X)
        return like_response(self._state.response, self._state.means(predicted), table)

    def predict_interval(self, X: Any, level: float = 0.9) -> Array:
        """Give conformal prediction intervals, from the held-out residuals of regular samples.

        They cover a share `level` of new samples that are like the regular training samples, and
        widen for curves that are far from those, or missing. Each response value is covered on its
        own.

        Returns
        -------
        ndarray, shape (n, 2) or (n, q, 2)
            The lower and the upper limit.
        """
        state = self._state
        state.errors.require_support(level)
        table, predicted = state.predict(X)
        limits = state.intervals(table, predicted, state.distances(table), level)
        return state.response.arrange(limits)

    def predict_table(self, X: Any, level: float = 0.9) -> pd.DataFrame:
        """Predict, with intervals and alarms.

        Returns
        -------
        DataFrame
            By sample: ``prediction``, ``lower`` and ``upper``; ``outlier``, true for a curve unlike
            those of the fit; and the ``reason`` for that, which also names missing curves. With
            several responses the first three have a column for each, as in
            ``table["prediction"]["fat"]``. A sample that cannot be predicted, such as a flat curve
            under `SNV`, is an outlier with NaN for its numbers.
        """
        return prediction_table(self._state, X, level)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Give R²: the mean over response columns, or of the pooled variance for curves."""
        from sklearn.metrics import r2_score

        state = self._state
        table, predicted = state.predict(X)
        return float(
            r2_score(
                state.read_response(y, table),
                state.means(predicted),
                sample_weight=read_weights(sample_weight, with_labels_of(y, table)),
                multioutput="variance_weighted" if state.response.axis else "uniform_average",
            )
        )

    def simplify(self, X: Any, y: Any, max_regions: int | None = None) -> "MultiFunctionalModel":
        """Give a new fitted model whose β̂ is a few bumps, and 0 elsewhere.

        Bumps are added until they reproduce this model's fitted values to a quarter of its RMSECV.
        The new model keeps this one's leading preprocessing and its case weights. Its held-out
        figures include the choice of the bumps, and its summary says what they cost.

        Parameters
        ----------
        X, y
            The training data.
        max_regions : int, optional
            By default 20.
        """
        data, simple = self._training_data(X, y, "simplify"), copy.copy(self)
        settings = max_regions, self.cv, self.random_state, self._runner()
        simple._fitted_ = simplify(self._state, data, *settings)
        return simple

    def transfer(self, X_new: Any, y: Any = None, paired: Any = None) -> "MultiFunctionalModel":
        """Give a new fitted model for another instrument, from a few samples measured there.

        It subtracts the instrument's offset from each curve, and corrects as much as the samples
        support: a bias for one or two, and with more a slope and a change of β̂. Wrong lab values
        and mismatched pairs are set aside. This model stays as it is, and no training data are
        needed.

        Parameters
        ----------
        X_new : as X in `fit`
            The samples on the new instrument. Its grid may differ, but must cover the model's.
        y : array-like, optional
            Their lab values.
        paired : as X in `fit`, optional
            The same samples on this model's instrument. Give `y`, `paired`, or both.

        Returns
        -------
        MultiFunctionalModel
            Its `case_weights_`, `held_out_` and summary are those of these samples.
        """
        state, moved = self._state, copy.copy(self)
        moved._fitted_ = transfer(state, Standards.read(state, X_new, y, paired))
        return moved

    @property
    def regions_(self) -> pd.DataFrame:
        """The bumps of a model from `simplify`.

        Each has its ``predictor``, its ``low`` and ``high`` end, its height or ``weight``, and its
        ``stability``: the share of resamples that choose a region there. With several responses,
        the weight is that of the response that it moves most.
        """
        state = self._state
        if state.regions is None:
            raise AttributeError("Only a model from simplify(X, y) has regions_.")
        table = pd.DataFrame(state.regions.table, copy=True)
        if len(kinds := {state.encoder.axes[name].time for name in table["predictor"]}) == 1:
            table[["low", "high"]] = as_times(table[["low", "high"]].to_numpy(), *kinds)
        return table

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
