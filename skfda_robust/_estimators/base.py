"""The methods that the regressor and the classifier share."""

import functools
import os
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skfda_robust._fitting.grouping import replicates_among
from skfda_robust._fitting.preparing import Recipe
from skfda_robust._fitting.training import train
from skfda_robust._inference.resampling import resample
from skfda_robust._inference.significance import significance
from skfda_robust._inference.training_data import TrainingData
from skfda_robust._inputs.forms import Predictors, Responses
from skfda_robust._inputs.response import with_labels_of
from skfda_robust._inputs.samples import Samples, read_samples
from skfda_robust._inputs.table import listed, warn
from skfda_robust._model.fitted import Fitted
from skfda_robust._parallel import Runner
from skfda_robust._report.page import write_report
from skfda_robust._results import components, diagnosis
from skfda_robust._results.bootstrap import Bootstrap
from skfda_robust._results.class_figures import ClassFigures
from skfda_robust._results.effects import Coefficients, by_term, intercept
from skfda_robust._results.figures import Figures, cross_validated, figures_of
from skfda_robust._results.functions import CoefficientFunction
from skfda_robust._results.gradients import gradients
from skfda_robust._results.model_table import as_html
from skfda_robust._results.summary import concerns, summarise
from skfda_robust._results.tables import held_out_table
from skfda_robust._results.term_table import with_estimates
from skfda_robust._specs.base import Spec, checked, flatten, with_param
from skfda_robust._specs.classifying import suited_to
from skfda_robust._specs.components import Component
from skfda_robust._specs.composite import AdaptivePLS, AnyComponent
from skfda_robust._specs.functional import Functional
from skfda_robust._specs.models import LeastSquares, Model
from skfda_robust._specs.terms import Term
from skfda_robust._storage.netcdf import write_model
from skfda_robust._typing import Array, Seed, Splits
from skfda_robust.exceptions import DataError, SpecError


class FunctionalEstimator(TransformerMixin, BaseEstimator):
    """A model of terms, a component and a final regression."""

    # The class and the default of each argument that is a spec.
    _SPECS: ClassVar[dict[str, tuple[Any, Spec]]] = {
        "terms": (Term, Functional()),
        "component": (Component, AdaptivePLS()),
        "model": (Model, LeastSquares()),
    }

    def __init__(
        self,
        terms: Term | None = None,
        component: AnyComponent | None = None,
        model: Model | None = None,
        cv: Splits = 5,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.terms = terms
        self.component = component
        self.model = model
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self,
        X: Predictors,
        y: Responses,
        sample_weight: "ArrayLike | None" = None,
        groups: "ArrayLike | None" = None,
    ) -> Self:
        """Choose the model's settings by cross-validation, and fit it to all samples.

        If the fit fails, the model stays as it was.

        Parameters
        ----------
        X : Dataset, DataArray, FData, DataFrame, dict of these, or array (n, n_points)
            The curves and any covariates. A list of FData is accepted too. NaN marks a gap in a
            curve, or a missing curve.
        y : array-like, shape (n,) or (n, q), or curves
            The response; for the classifier, the labels (n,). Where X and y both have sample
            labels, they are matched by label.
        sample_weight : array-like, shape (n,), optional
            A weight acts as that many replicates of the sample, and zero drops it. By default all
            weights are 1.
        groups : array-like, shape (n,), optional
            Samples of one group stay in one fold. By default the groups are the replicates: rows
            that share an id, have identical curves, or have the same response and nearly the same
            curves.

        Returns
        -------
        self
            The fitted model.

        See Also
        --------
        summary : Describe the fit.
        validate : Its figures of merit.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.n_components_
        3
        """
        terms, component, model = (
            checked(k, getattr(self, k), *own) for k, own in self._SPECS.items()
        )
        samples = self._samples(X, y, sample_weight, groups)
        model = suited_to(model, samples.response, samples.y)
        recipe = Recipe(terms, component, model, self.cv, self.random_state, self._runner())
        fitted = train(recipe, samples)
        for concern in concerns(fitted):
            warn(concern)
        self._fitted_ = fitted
        return self

    def validate(
        self, X: "Predictors | None" = None, y: "Responses | None" = None
    ) -> Figures | ClassFigures:
        """Give the figures of merit on a test set, or those of cross-validation.

        Parameters
        ----------
        X, y : optional
            A test set, in any form that `fit` takes. Without one, the figures are those of the
            held-out predictions of the training samples.

        Returns
        -------
        Figures or ClassFigures
            For a regression, RMSE, bias, R² and others. For a classifier, the accuracy, the
            confusion matrix and others.

        Warns
        -----
        DataWarning
            If the test set holds training samples.

        See Also
        --------
        held_out_ : The cross-validated prediction of each training sample.
        compare : Cross-validate several models on the same folds.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.validate().n, model.validate(data.X_test, data.y_test).n
        (60, 200)
        """
        state = self._state
        if X is None and y is None:
            if state.transfer and not state.transfer.from_lab_values:
                warn(
                    "The transfer had no lab values, so these figures compare it with the old "
                    "instrument, and understate its error. Validate it on a test set."
                )
            return cross_validated(state)
        if X is None or y is None:
            raise DataError("Give both X and y of a test set, or neither for cross-validation.")
        table, predicted = state.predict(X)
        observed = state.read_response(y, table)
        if (known := state.training_places(table, observed) >= 0).any():
            warn(
                f"The model was fitted on the samples {listed(table.labels[known], 4)}, so its "
                "errors on them are too small. Leave them out, or call validate() for "
                "cross-validation."
            )
        replicates = replicates_among(state.encoder, with_labels_of(y, table), observed)
        return figures_of(state, observed, predicted, "Test set", replicates=replicates)

    def transform(self, X: Predictors) -> Array:
        """Give the scores of the samples on the components.

        The scores of the training samples have unit variance under their sample and case weights.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.

        Returns
        -------
        ndarray, shape (n, n_components_)

        See Also
        --------
        components_ : The weight functions that define the scores.
        skfda_robust.plot.scores : Plot two of them.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.transform(data.X).shape
        (60, 3)
        """
        state = self._state
        blocks = (state.branches[0].columns(block) for _, block in state.read(X).blocks())
        return np.vstack([columns @ state.rotations.T for columns in blocks])

    def gradient(self, X: Predictors) -> Coefficients:
        """Give the functional derivative of the prediction at each curve of `X`.

        A small change δ of a curve changes its prediction by ∫ δ(t) g(t) dt, where g is this
        derivative. For a model that is linear in the raw curves, g is β̂ for every sample. Under a
        link, g is on the scale of the link.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.

        Returns
        -------
        Coefficients
            It maps the name of each curve to a `CoefficientFunction` that holds one function per
            sample. With several responses, each entry is a dict of those. With a curve response, it
            is a `CoefficientSurface` that holds one surface per sample.

        See Also
        --------
        coef_ : The coefficient functions.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> slopes = model.gradient(data.X.isel(sample=[0, 1]))["x1"]
        >>> np.allclose(slopes(0.5), model.coef_["x1"](0.5))
        True
        """
        return gradients(self._state, self._state.read(X))

    def diagnose(self, X: Predictors, y: "Responses | None" = None) -> xr.Dataset:
        """Find the outliers among some samples, and say what is unusual about each.

        The *score distance* measures how extreme a curve is along the directions in which the
        training curves vary. The *orthogonal distance* measures the part of the curve that those
        directions cannot describe. Training samples are judged by their held-out predictions.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.
        y : array-like or curves, optional
            Their responses. Without them, only the curves are judged.

        Returns
        -------
        xarray.Dataset
            It has these variables by sample. The distances and the standardized residual have their
            ``cutoff`` as an attribute.

            - ``score_distance`` and ``orthogonal_distance``.
            - ``residual`` and ``standardized_residual``, if `y` is given. For `Quantile` the
              cut-off is infinite, so that no residual counts as large.
            - ``kind``: "regular", "spectral outlier" (a large orthogonal distance) or
              "leverage" (a large score distance only). With `y`, the last is called "good
              leverage", and a sample with a large residual is a "vertical outlier", or "bad
              leverage" if a distance is large too.
            - ``outlier``: true unless the kind is "regular" or "good leverage".
            - ``reason``, a coordinate that says in words what is unusual.

            A classifier adds the ``predicted`` class and the ``class_distance``. In place of
            residuals it gives ``label_probability``, ``wrong_label`` and the kind "wrong label".

        See Also
        --------
        skfda_robust.plot.outlier_map : Plot the result.
        case_weights_ : The weight that each training sample had in the fit.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, contamination=0.1, random_state=0)
        >>> model = presets.rfpls(n_components=3, n_basis=8).fit(data.X, data.y)
        >>> found = model.diagnose(data.X, data.y)
        >>> bool(found.outlier[data.outliers].all())
        True
        """
        state = self._state
        table = state.read(X)
        return diagnosis.diagnose(state, table, y if y is None else state.read_response(y, table))

    def bootstrap(
        self,
        X: Predictors,
        y: Responses,
        n_resamples: int = 500,
        *,
        sample_weight: "ArrayLike | None" = None,
        groups: "ArrayLike | None" = None,
    ) -> Bootstrap:
        """Resample the training data, for confidence bands and prediction intervals.

        Groups are resampled whole. An outlier keeps its low weight however often it is drawn.

        Parameters
        ----------
        X, y
            The data of the fit.
        n_resamples : int, default=500
            The number of resamples, at least 2.
        sample_weight, groups : array-like, shape (n,), optional
            As in `fit`. By default, those of the fit.

        Returns
        -------
        Bootstrap
            The resampled coefficients, with methods for bands, intervals and plots.

        See Also
        --------
        significance : A test of each term.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> boot = model.bootstrap(data.X, data.y, n_resamples=40)
        >>> lower, upper = boot.bands(0.9)["x1"]
        >>> bool(lower(0.5) < upper(0.5))
        True
        """
        state = self._state
        if not isinstance(n_resamples, Integral) or n_resamples < 2:
            raise SpecError(
                f"n_resamples must be a whole number of at least 2; got {n_resamples!r}."
            )
        data = self._training_data(X, y, "the bootstrap", sample_weight, groups)
        return Bootstrap(
            *resample(state, data, int(n_resamples), self.random_state, self._runner())
        )

    def significance(self, X: Predictors, y: Responses, *, categories: bool = True) -> pd.DataFrame:
        """Test whether each term adds anything to the others, and estimate the covariates' effects.

        Each test is a score test, whose null distribution comes from random changes of the signs of
        the residuals. Samples that the fit set aside are left out, except those of a classifier
        that were set aside for an unlikely label. Replicates are averaged, and at least six
        independent groups are needed. A model that has a `Nonlinear` term, or that comes from
        ``simplify`` or ``transfer``, is refused.

        Parameters
        ----------
        X, y
            The data of the fit.
        categories : bool, default=True
            Add a row such as ``"site = north"`` for each category but the first. It holds the
            difference from the first category, and the p-value of a Wald test that this is zero.

        Returns
        -------
        DataFrame
            By term, the ``p_value`` of the hypothesis that the term adds nothing to the others. Its
            smallest possible value is 0.0001. A covariate also has its ``estimate`` as in `coef_`,
            the ``standard_error`` from 200 bootstrap resamples, and the ``lower`` and ``upper``
            limit of a 95% interval. These are NaN where the coefficient is a function. Several
            responses, or more than two classes, have the four columns each, as in ``estimate_fat``.

        See Also
        --------
        bootstrap : Bands for the coefficient functions, and intervals at other levels.

        Examples
        --------
        >>> from skfda_robust import Functional, MultiFunctionalModel, Scalar, datasets
        >>> data = datasets.make_regression(80, n_points=50, random_state=0)
        >>> dose = np.linspace(0, 10, 80)
        >>> X, y = data.X.assign(dose=("sample", dose)), data.y + 2 * dose
        >>> table = MultiFunctionalModel(Functional() + Scalar("dose")).fit(X, y).significance(X, y)
        >>> bool(table.lower["dose"] < 2 < table.upper["dose"])
        True
        """
        state, data = self._state, self._training_data(X, y, "a test of terms")
        tests = significance(state, data, self.random_state)
        resampled = functools.partial(
            resample, state, data, random_state=self.random_state, runner=self._runner()
        )
        return with_estimates(tests, state, resampled, categories)

    def summary(self) -> str:
        """Describe the fit in a few lines of text.

        Returns
        -------
        str
            A verdict on the model, its cross-validated figures, the settings that were chosen, and
            the samples that were set aside.

        See Also
        --------
        report : A longer description with plots, as an HTML file.
        validate : The figures as numbers.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> "RMSE" in model.summary()
        True
        """
        return summarise(self._state)

    def report(
        self,
        path: str | os.PathLike[str],
        X: Predictors,
        y: Responses,
        test: "tuple[Predictors, Responses] | xr.Dataset | pd.DataFrame | None" = None,
    ) -> None:
        """Write a report on the fit as one HTML file, which can be read without a network.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        X, y
            The data of the fit.
        test : (X_test, y_test), Dataset or DataFrame, optional
            A test set. A Dataset or DataFrame must hold the response under its name.

        See Also
        --------
        summary : A short description as text.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     model.report(pathlib.Path(folder, "report.html"), data.X, data.y)
        """
        check_is_fitted(self)
        write_report(path, self, X, y, test)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model to a netCDF file.

        An existing file is replaced only when the new one is complete.

        Parameters
        ----------
        path : str or path-like
            The file to write, such as ``"model.nc"``.

        See Also
        --------
        load : Open the file again.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     model.save(pathlib.Path(folder, "model.nc"))
        """
        write_model(path, self.get_params(deep=False), self._state)

    @property
    def coef_(self) -> Coefficients:
        """The coefficients of each term, in the units of the data, as `Coefficients`.

        An entry is a function, a surface, a number, or a dict of those. A coefficient function β̂
        acts on the raw curve, as ∫ X(t) β̂(t) dt. If the preprocessing is not linear, β̂ is the
        derivative of the prediction at the typical curve. Under a link, the coefficients are on the
        scale of the link.

        See Also
        --------
        gradient : The derivative of the prediction at any curve.
        bootstrap : Confidence bands.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.coef_["x1"]
        <CoefficientFunction 'x1' on t 0 to 1>
        """
        state = self._state
        return by_term(state, state.coefficients)

    @property
    def intercept_(self) -> float | Array | CoefficientFunction:
        """The intercept α in y = α + ∫ X(t) β(t) dt + ε.

        It is a float for one response, an array for several, and a function for a curve response.
        Under a link, it is on the scale of the link.

        See Also
        --------
        coef_ : The other coefficients.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> bool(abs(model.intercept_) < 1)
        True
        """
        state = self._state
        return intercept(state).present(state.response)

    @property
    def n_components_(self) -> int:
        """The number of components, which is the number of columns that `transform` gives.

        In a blend, it is that of the candidate with the largest share. Ridge regression has no
        components of its own, so it is described by as many PLS components as reproduce its fitted
        values.

        See Also
        --------
        cv_results_ : The errors of all the numbers that were tried.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.n_components_
        3
        """
        return len(self._state.rotations)

    @property
    def components_(self) -> Coefficients:
        """The weight functions of the components, by functional term, as `Coefficients`.

        Each entry holds one function wₖ for each component. Up to a constant, the k-th score is the
        sum of ∫ X(t) wₖ(t) dt over the terms.

        See Also
        --------
        transform : The scores.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> list(model.components_)
        ['x1', 'x2', 'x3']
        """
        return components.weight_functions(self._state)

    @property
    def vip_(self) -> Coefficients:
        """The variable importance in projection (VIP) along each curve, as `Coefficients`.

        VIP(t)² is proportional to Σₖ Rₖ wₖ(t)², where the wₖ are the orthonormal weight functions,
        and Rₖ is the variance of y that component k explains. The mean of VIP² is 1, so values
        above 1 mark the parts of the axis that matter more than the average.

        See Also
        --------
        skfda_robust.plot.vip : Plot it.
        importance_ : The importance of whole terms.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> list(model.vip_)
        ['x1', 'x2', 'x3']
        """
        return components.vip(self._state)

    @property
    def importance_(self) -> pd.Series:
        """Each term's share of the fit, as a Series that sums to 1.

        A share is the variance of the term's part of the prediction, divided by the sum of these
        variances. It ignores correlation between the terms.

        See Also
        --------
        significance : A test of whether a term adds anything to the others.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.importance_.index.tolist()
        ['x1', 'x2', 'x3']
        """
        return pd.Series(self._state.importance, name="share")

    @property
    def case_weights_(self) -> Array:
        """The robustness weight of each training sample, from 0 to 1, as an array (n,).

        A sample is said to be *set aside* if its case weight is less than half of the usual one.
        The usual weight is the median of those that are at least a quarter of the largest, and is
        most often 1. A sample with a sample weight of 0 has a case weight of 0.

        See Also
        --------
        diagnose : Why a sample has a low weight.
        skfda_robust.plot.case_weights : Plot the weights.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, contamination=0.1, random_state=0)
        >>> model = presets.rfpls(n_components=3, n_basis=8).fit(data.X, data.y)
        >>> bool(model.case_weights_[data.outliers].mean() < 0.5)
        True
        """
        return self._state.case_weights.copy()

    @property
    def held_out_(self) -> pd.DataFrame:
        """The cross-validated prediction of each training sample, as a DataFrame.

        The columns are ``observed``, ``predicted``, ``residual`` and ``case_weight``. Each sample
        is predicted by fits that left out the sample and its replicates, and that were chosen
        without it. In place of the residual, a classifier gives the ``probability`` of the
        predicted class, and a column ``probability_<label>`` for each class.

        See Also
        --------
        validate : Figures of merit from these predictions.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.held_out_.columns.tolist()
        ['observed', 'predicted', 'residual', 'case_weight']
        """
        return held_out_table(self._state)

    @property
    def cv_results_(self) -> pd.DataFrame:
        """The candidates that cross-validation compared, as a DataFrame with a row for each.

        The first columns are the candidate's settings. Then come its mean squared prediction error
        with and without trimming (``trimmed_mspe`` and ``mspe``), the ``loss`` by which it was
        judged, and its ``share`` of the final model. The table is empty if there was no
        cross-validation.

        See Also
        --------
        skfda_robust.plot.cv_curve : Plot the error against the number of components.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.cv_results_.columns[-4:].tolist()
        ['trimmed_mspe', 'mspe', 'loss', 'share']
        """
        validation = self._state.validation
        return pd.DataFrame(validation.table if validation else {}, copy=True)

    @property
    def n_features_in_(self) -> int:
        """The number of points on all curves, plus the number of covariates.

        See Also
        --------
        feature_names_in_ : The names of the columns of a DataFrame.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.n_features_in_
        150
        """
        encoder = self._state.encoder
        return sum(len(axis.grid) for axis in encoder.axes.values()) + len(encoder.covariates)

    @property
    def feature_names_in_(self) -> Array:
        """The names of the columns that the model reads, as an array.

        It exists only after a fit on a DataFrame whose headers are text.

        See Also
        --------
        n_features_in_ : The number of points and covariates.

        Examples
        --------
        >>> from skfda_robust import as_frame, datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> presets.fpls(n_components=3).fit(as_frame(data.X), data.y).feature_names_in_.tolist()
        ['x1', 'x2', 'x3']
        """
        if (names := self._state.feature_names) is None:
            raise AttributeError("feature_names_in_ needs a fit on a DataFrame with text headers.")
        return np.array(names, dtype=object)

    def get_feature_names_out(self, input_features: "ArrayLike | None" = None) -> Array:
        """Name the columns of `transform`.

        Parameters
        ----------
        input_features : array-like of str, optional
            It is ignored, and exists because scikit-learn passes it.

        Returns
        -------
        ndarray of str, shape (n_components_,)

        See Also
        --------
        transform : The scores.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.get_feature_names_out()[0]
        'multifunctionalmodel0'
        """
        prefix = type(self).__name__.lower()
        return np.array([f"{prefix}{i}" for i in range(self.n_components_)], dtype=object)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the parameters of the model, as in scikit-learn.

        Parameters
        ----------
        deep : bool, default=True
            Include the settings of the terms, the component and the model, under names such as
            ``model__weights__c``.

        Returns
        -------
        dict
            The value of each parameter, by name.

        See Also
        --------
        set_params : Change them.

        Examples
        --------
        >>> from skfda_robust import presets
        >>> presets.rfpls(n_components=3).get_params()["component__n_components"]
        3
        """
        params: dict[str, Any] = super().get_params(deep=False)
        for name, (_, default) in self._SPECS.items():
            spec = default if params[name] is None else params[name]
            if deep:
                params |= flatten(spec, name)
        return params

    def set_params(self, **params: object) -> Self:
        """Set parameters of the model, as in scikit-learn.

        Terms, components and models are immutable, so one whose setting changes is replaced by a
        changed copy.

        Parameters
        ----------
        **params
            The new values, under the names that `get_params` gives.

        Returns
        -------
        self

        See Also
        --------
        get_params : List the parameters.

        Examples
        --------
        >>> from skfda_robust import presets
        >>> presets.rfpls().set_params(component__n_components=4).component
        PRM(n_components=4)
        """
        own = self.get_params(deep=False)
        for key in sorted(params, key=lambda key: key.count("__")):
            name, _, path = key.partition("__")
            if name not in own or (path and name not in self._SPECS):
                raise SpecError(f"Invalid parameter {key!r}. The parameters are {sorted(own)}.")
            if path and own[name] is None:
                own[name] = self._SPECS[name][1]
            own[name] = with_param(own[name], path, params[key]) if path else params[key]
        for name, value in own.items():
            setattr(self, name, value)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        if not self.__sklearn_is_fitted__():
            return dict(super()._repr_mimebundle_(**kwargs))
        return {"text/plain": f"{self!r}\n{self.summary()}", "text/html": self._repr_html_()}

    def _repr_html_(self) -> str:
        if not self.__sklearn_is_fitted__():
            return str(super()._repr_html_())
        return as_html(self._state, type(self).__name__)

    @property
    def _state(self) -> Fitted:
        check_is_fitted(self)
        return self._fitted_

    def _samples(
        self, X: Any, y: Any, sample_weight: Any, groups: Any, known: Any = None
    ) -> Samples:
        return read_samples(X, y, sample_weight, groups, known)

    def _training_data(
        self, X: Any, y: Any, job: str, sample_weight: Any = None, groups: Any = None
    ) -> TrainingData:
        read = functools.partial(self._samples, X, y, sample_weight, groups)
        return TrainingData.of(self._state, read, job)

    def _runner(self) -> Runner:
        return Runner(self.n_jobs, bool(self.verbose))
