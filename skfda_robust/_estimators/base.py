"""What the regressor and the classifier share. Both validate, and delegate."""

import functools
import os
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skfda_robust._fitting.grouping import replicates_among
from skfda_robust._fitting.preparing import Recipe
from skfda_robust._fitting.training import train
from skfda_robust._inference.resampling import resample
from skfda_robust._inference.significance import significance
from skfda_robust._inference.training_data import TrainingData
from skfda_robust._inputs.response import with_labels_of
from skfda_robust._inputs.samples import Samples, read_samples
from skfda_robust._inputs.table import listed, warn
from skfda_robust._model.fitted import Fitted
from skfda_robust._parallel import Runner
from skfda_robust._report.page import write_report
from skfda_robust._results import components, diagnosis
from skfda_robust._results.bootstrap import Bootstrap
from skfda_robust._results.effects import Coefficients, by_term, intercept
from skfda_robust._results.figures import cross_validated, figures_of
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
from skfda_robust._typing import Array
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
        cv: Any = 5,
        random_state: Any = 0,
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Tune and fit the model. If that fails, the model stays as it was.

        Parameters
        ----------
        X : Dataset, DataArray, FData, DataFrame, dict of these, or array (n, n_points)
            Or a list of FData. NaN marks a gap in a curve, or a missing curve.
        y : array-like, shape (n,) or (n, q), or curves
            For the classifier, labels (n,). Where X and y both have sample labels, they are
            matched by label.
        sample_weight : array-like, shape (n,), optional
            A weight acts as that many replicates of the sample, and zero drops it.
        groups : array-like, shape (n,), optional
            Samples of one group stay in one fold. By default the groups are the replicates: rows
            that share an id, have identical curves, or one lab value and nearly the same curve.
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

    def validate(self, X: Any = None, y: Any = None) -> Any:
        """Give the figures of merit on a test set or, with no arguments, on `held_out_`."""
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
                f"The model was fitted on the samples {listed(table.labels[known], 4)}, so they "
                "flatter it. Leave them out, or call validate() for cross-validation."
            )
        replicates = replicates_among(state.encoder, with_labels_of(y, table), observed)
        return figures_of(state, observed, predicted, "Test set", replicates=replicates)

    def transform(self, X: Any) -> Array:
        """Give the scores (n, k), of unit variance in the trusted training samples."""
        state = self._state
        blocks = (state.branches[0].columns(block) for _, block in state.read(X).blocks())
        return np.vstack([columns @ state.rotations.T for columns in blocks])

    def gradient(self, X: Any) -> Coefficients:
        """Give the functional derivative of the prediction at each curve of `X`.

        A small change δ of a curve changes its prediction by ∫ δ(t) g(t) dt. For a model that is
        linear in the raw curves, g is β̂ for every sample.

        Returns
        -------
        Coefficients
            From the name of each curve to a `CoefficientFunction` that holds one function per
            sample; with several responses, to a dict of those; with a curve response, to one
            `CoefficientSurface` per sample.
        """
        return gradients(self._state, self._state.read(X))

    def diagnose(self, X: Any, y: Any = None) -> xr.Dataset:
        """Class each sample. One of the training set is judged by fits that never saw it.

        Returns
        -------
        xarray.Dataset
            By sample: ``score_distance``, ``orthogonal_distance``, ``kind`` and ``outlier``;
            with `y` also ``residual`` and ``standardized_residual``. The distances and the
            standardized residual state their ``cutoff`` as an attribute. With `y`, an outlier
            has a large residual or orthogonal distance; without, either distance is large. For
            `Quantile` no residual counts as large, and its cut-off is infinite. The
            coordinate ``reason`` says what is unusual. A classifier gives the ``predicted`` class
            and the ``class_distance``; and in place of residuals, the ``label_probability`` and
            ``wrong_label``.
        """
        state = self._state
        table = state.read(X)
        return diagnosis.diagnose(state, table, y if y is None else state.read_response(y, table))

    def bootstrap(
        self,
        X: Any,
        y: Any,
        n_resamples: int = 500,
        *,
        sample_weight: Any = None,
        groups: Any = None,
    ) -> Bootstrap:
        """Resample the training data, for bands and intervals.

        Pass the X and y of the fit; its weights and groups are remembered. Groups are resampled
        whole, and outliers keep their low weight however often they are drawn.
        """
        state = self._state
        if not isinstance(n_resamples, Integral) or n_resamples < 2:
            raise SpecError(f"n_resamples must be a whole number from 2; got {n_resamples!r}.")
        data = self._training_data(X, y, "the bootstrap", sample_weight, groups)
        return Bootstrap(
            *resample(state, data, int(n_resamples), self.random_state, self._runner())
        )

    def significance(self, X: Any, y: Any, *, categories: bool = True) -> pd.DataFrame:
        """Test whether each term adds anything to the others, and estimate the covariates' effects.

        Samples that the fit set aside are left out of the tests, and replicates count once. A model
        with a `Nonlinear` term is refused.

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
            By term, the ``p_value`` of "this term adds nothing to the others". None is below
            0.0001. A covariate also has its ``estimate`` as in `coef_`, the ``standard_error`` from
            200 bootstrap resamples, and the ``lower`` and ``upper`` limit of a 95% interval. These
            are NaN where the coefficient is a function. Several responses, or more than two
            classes, have the four columns each, as in ``estimate_fat``.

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
        """Give a verdict, the held-out figures, what was chosen, and the samples set aside."""
        return summarise(self._state)

    def report(self, path: str | os.PathLike[str], X: Any, y: Any, test: Any = None) -> None:
        """Write one HTML file that describes the calibration, and needs no network.

        Parameters
        ----------
        path : str or path-like
        X, y
            The training data.
        test : (X_test, y_test), optional
            Or a Dataset or DataFrame that holds the response under its name.
        """
        check_is_fitted(self)
        write_report(path, self, X, y, test)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model to a netCDF file, atomically. `load` reads it."""
        write_model(path, self.get_params(deep=False), self._state)

    @property
    def coef_(self) -> Coefficients:
        """From the name of each term to its function, surface or number, in the data's units.

        A function acts on the raw curve. Where the model is not linear in that, it is the
        `gradient` at the typical curve.
        """
        state = self._state
        return by_term(state, state.coefficients)

    @property
    def intercept_(self) -> Any:
        """The prediction at curves and covariates of zero: a float, an array or a function."""
        state = self._state
        return intercept(state).present(state.response)

    @property
    def n_components_(self) -> int:
        """The number of components of the leading fit.

        Ridge has none. It is described by as many PLS components as reproduce the fitted values.
        """
        return len(self._state.rotations)

    @property
    def components_(self) -> Coefficients:
        """From the name of each functional term to its weight functions, one per component."""
        return components.weight_functions(self._state)

    @property
    def vip_(self) -> Coefficients:
        """From the name of each curve to its variable importance in projection; 1 is average."""
        return components.vip(self._state)

    @property
    def importance_(self) -> pd.Series:
        """Each term's share of the fit: the variance of its part of the prediction."""
        return pd.Series(self._state.importance, name="share")

    @property
    def case_weights_(self) -> Array:
        """The trust, from 0 to 1, in each training sample; 0 where its sample weight was 0."""
        return self._state.case_weights.copy()

    @property
    def held_out_(self) -> pd.DataFrame:
        """By training sample: ``observed``, ``predicted``, ``residual`` and ``case_weight``.

        The prediction is by fits that never saw the sample or its replicates, chosen without it. A
        classifier gives its ``probability`` in place of the residual.
        """
        return held_out_table(self._state)

    @property
    def cv_results_(self) -> pd.DataFrame:
        """One row per candidate: its settings, errors, ``loss`` and ``share`` of the model."""
        validation = self._state.validation
        return pd.DataFrame(validation.table if validation else {}, copy=True)

    @property
    def n_features_in_(self) -> int:
        """The number of points on all curves, plus the number of covariates."""
        encoder = self._state.encoder
        return sum(len(axis.grid) for axis in encoder.axes.values()) + len(encoder.covariates)

    @property
    def feature_names_in_(self) -> Array:
        """The columns that the model reads, if it was fitted on a DataFrame with text headers."""
        if (names := self._state.feature_names) is None:
            raise AttributeError("feature_names_in_ needs a fit on a DataFrame with text headers.")
        return np.array(names, dtype=object)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the columns of `transform`, whatever the `input_features` are called."""
        prefix = type(self).__name__.lower()
        return np.array([f"{prefix}{i}" for i in range(self.n_components_)], dtype=object)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the parameters; if `deep`, with the fields of the specs (``model__weights__c``)."""
        params: dict[str, Any] = super().get_params(deep=False)
        for name, (_, default) in self._SPECS.items():
            spec = default if params[name] is None else params[name]
            if deep:
                params |= flatten(spec, name)
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A field of a spec is set on a copy of the spec."""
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
