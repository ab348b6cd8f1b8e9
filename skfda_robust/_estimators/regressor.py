"""The regressor."""

import copy
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin

from skfda_robust._estimators.base import FunctionalEstimator
from skfda_robust._inference.simplifying import simplify
from skfda_robust._inputs.forms import Predictors, Responses
from skfda_robust._inputs.response import read_weights, with_labels_of
from skfda_robust._inputs.times import as_times
from skfda_robust._results.predictions import like_response
from skfda_robust._results.tables import prediction_table
from skfda_robust._transfer.moving import transfer
from skfda_robust._transfer.standards import Standards
from skfda_robust._typing import Array

if TYPE_CHECKING:
    import xarray as xr
    from skfda import FDataGrid


class MultiFunctionalModel(RegressorMixin, FunctionalEstimator):
    r"""Regression on one or more curves, robust to wrong responses and faulty curves.

    With the default terms, this is the functional linear model

    .. math:: y = \alpha + \sum_m \int X_m(t) \, \beta_m(t) \, dt + \varepsilon.

    It is built from three parts. The *terms* say which predictors enter, and in what form. The
    *component* says how the curves are reduced or penalised, and whether bad samples are
    discounted. The *model* is the final regression, and says what kind of response there is. Any
    setting that is given as several values, or as ``"auto"``, is chosen from the data.

    Parameters
    ----------
    terms : Term, optional
        By default ``Functional()``: every curve in X, and no covariate.
    component : Component, optional
        By default ``AdaptivePLS()``, which is ``Reweighted(Blend(Ridge(), SIMPLS(range(1, 31))))``.
    model : Model, optional
        By default ``LeastSquares()``.
    cv : int, splitter, list of splits, a fold number per sample, or None, default=5
        The folds of cross-validation. Given a number of folds, the samples are shuffled, groups
        stay together, and at most 10,000 samples are used for tuning (2,000 if the component
        includes `Ridge`). None skips cross-validation, if there is nothing to choose.
    random_state : int, RandomState or None, default=0
        The seed of the folds and of the bootstrap.
    n_jobs : int, optional
        The number of joblib workers for folds and resamples. By default there is one.
    verbose : bool, default=False
        Show progress bars.

    See Also
    --------
    MultiFunctionalClassifier : The same for classes.
    skfda_robust.presets.auto : A model that also chooses its preprocessing and nonlinear terms.
    skfda_robust.presets.rfpls : The robust functional PLS of Beyaztas and Shang.
    compare : Cross-validate several models on the same folds.

    References
    ----------
    Beyaztas, U. and Shang, H. L. *A Robust Functional Partial Least Squares for
    Scalar-on-Multiple-Function Regression*.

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

    def predict(self, X: Predictors) -> "Array | xr.DataArray | FDataGrid":
        """Predict the response. A sample's prediction does not depend on the other samples.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.

        Returns
        -------
        ndarray of shape (n,) or (n, q), FDataGrid or DataArray
            The predicted mean in the units of y or, for `Quantile`, the predicted quantile. A curve
            response is given as a DataArray or an FDataGrid, according to the form of y.

        See Also
        --------
        predict_table : Predictions with intervals and outlier flags.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.predict(data.X_test).shape
        (200,)
        """
        table, predicted = self._state.predict(X)
        return like_response(self._state.response, self._state.means(predicted), table)

    def predict_interval(self, X: Predictors, level: float = 0.9) -> Array:
        """Give conformal prediction intervals, from the held-out residuals of regular samples.

        They cover a share `level` of new samples that are like the regular training samples. They
        are wider for curves with a high leverage, and for curves that are incomplete. With several
        responses, the level holds for each one separately.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.
        level : float, default=0.9
            The probability that an interval covers the response.

        Returns
        -------
        ndarray, shape (n, 2) or (n, q, 2)
            The lower and the upper limit.

        See Also
        --------
        predict_table : The same limits beside the predictions.
        Bootstrap.predict_interval : Intervals from the bootstrap.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> lower, upper = model.predict_interval(data.X_test).T
        >>> bool(((lower < data.y_test) & (data.y_test < upper)).mean() > 0.8)
        True
        """
        state = self._state
        state.errors.require_support(level)
        table, predicted = state.predict(X)
        limits = state.intervals(
            table, predicted, state.distances(table), state.faulty(table), level
        )
        return state.response.arrange(limits)

    def predict_table(self, X: Predictors, level: float = 0.9) -> pd.DataFrame:
        """Predict with intervals, and flag the curves that are unlike those of the fit.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.
        level : float, default=0.9
            The probability that an interval covers the response.

        Returns
        -------
        DataFrame
            By sample: ``prediction``, ``lower`` and ``upper``; ``outlier``, true for a curve unlike
            those of the fit; and the ``reason`` for that, which also names missing curves. With
            several responses the first three have a column for each, as in
            ``table["prediction"]["fat"]``. A sample that cannot be predicted, such as a flat curve
            under `SNV`, is an outlier with NaN for its numbers.

        See Also
        --------
        predict_interval : How the intervals are made.
        diagnose : The distances behind the flags.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.predict_table(data.X_test).columns.tolist()
        ['prediction', 'lower', 'upper', 'outlier', 'reason']
        """
        return prediction_table(self._state, X, level)

    def score(self, X: Predictors, y: Responses, sample_weight: "ArrayLike | None" = None) -> float:
        """Give the coefficient of determination, R² = 1 − Σ (y − ŷ)² / Σ (y − ȳ)².

        With several responses, it is the mean of their R². With a curve response, both sums run
        over all its points.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.
        y : array-like, shape (n,) or (n, q), or curves
            Their observed responses.
        sample_weight : array-like, shape (n,), optional
            By default all weights are 1.

        Returns
        -------
        float

        See Also
        --------
        validate : Other figures of merit.
        skfda_robust.metrics.trimmed_r2 : An R² for test sets that hold outliers.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.score(data.X_test, data.y_test) > 0.7
        True
        """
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

    def simplify(
        self, X: Predictors, y: Responses, max_regions: int | None = None
    ) -> "MultiFunctionalModel":
        """Approximate the model by one that uses only a few regions of the axis.

        The new β̂ is a sum of a few smooth peaks, and is 0 elsewhere. Peaks are added until they
        reproduce this model's fitted values to within a quarter of its cross-validated RMSE. The
        new model has the case weights of this one, and the preprocessing of its candidate with the
        largest share. Its cross-validation includes the choice of the regions, and its summary says
        how much accuracy was lost.

        The new model is linear, so a `Smooth` term becomes a straight line, with a warning.

        Parameters
        ----------
        X, y
            The data of the fit.
        max_regions : int, optional
            The largest number of regions, by default 20.

        Returns
        -------
        MultiFunctionalModel
            A new fitted model. This one is not changed.

        See Also
        --------
        regions_ : The regions of the new model.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_spectra(40, n_points=50, random_state=0)
        >>> model = presets.simpls(n_components=5).fit(data.spectra, data.y)
        >>> len(model.simplify(data.spectra, data.y, max_regions=3).regions_) <= 3
        True
        """
        data, simple = self._training_data(X, y, "simplify"), copy.copy(self)
        settings = max_regions, self.cv, self.random_state, self._runner()
        simple._fitted_ = simplify(self._state, data, *settings)
        return simple

    def transfer(
        self, X_new: Predictors, y: "Responses | None" = None, paired: "Predictors | None" = None
    ) -> "MultiFunctionalModel":
        """Adapt the calibration to another instrument, from a few samples measured there.

        The instrument's offset is subtracted from each curve, and the bias of the predictions is
        removed. With three or more samples, the slope of the predictions and β̂ are corrected too,
        as far as the samples give evidence for it. With four or more, wrong lab values and
        mismatched pairs are set aside. The training data are not needed.

        Parameters
        ----------
        X_new : curves and covariates
            The samples on the new instrument, in any form that `fit` takes. Their grid may differ
            from the model's, but must cover it.
        y : array-like, optional
            Their lab values.
        paired : curves and covariates, optional
            The same samples on this model's instrument. Give `y`, `paired`, or both.

        Returns
        -------
        MultiFunctionalModel
            A new fitted model, whose `case_weights_`, `held_out_` and summary are those of these
            samples. This one is not changed.

        See Also
        --------
        validate : Check the new model on a test set.

        Examples
        --------
        >>> import numpy as np
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_spectra(60, n_points=50, random_state=0)
        >>> old, y = data.spectra, data.y
        >>> new = old + 0.05 * np.sin(old.wavelength / 90)
        >>> model = presets.simpls(n_components=8).fit(old[10:], y[10:])
        >>> moved = model.transfer(new[:10], paired=old[:10])
        >>> moved.score(new[10:], y[10:]) > 0.9
        True
        """
        state, moved = self._state, copy.copy(self)
        moved._fitted_ = transfer(state, Standards.read(state, X_new, y, paired))
        return moved

    @property
    def regions_(self) -> pd.DataFrame:
        """The regions that a model from `simplify` uses, as a DataFrame with a row for each.

        The columns are the ``predictor``, the ``low`` and ``high`` end of the region, the height of
        β̂'s peak there (``weight``), and the share of bootstrap resamples in which a region is
        chosen there (``stability``). With several responses, the weight is that of the response
        which the region affects most.

        See Also
        --------
        simplify : Make such a model.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_spectra(40, n_points=50, random_state=0)
        >>> model = presets.simpls(n_components=5).fit(data.spectra, data.y)
        >>> sorted(model.simplify(data.spectra, data.y, max_regions=2).regions_)
        ['high', 'low', 'predictor', 'stability', 'weight']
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
