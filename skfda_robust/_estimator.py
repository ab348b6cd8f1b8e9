"""The scikit-learn estimator, which validates and delegates."""

import copy
import os
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skfda_robust._fitting.fitted import Fitted
from skfda_robust._fitting.parallel import Runner
from skfda_robust._fitting.resampling import resample
from skfda_robust._fitting.training import train
from skfda_robust._fitting.tuning import Recipe
from skfda_robust._inputs.response import read_weights, with_labels_of
from skfda_robust._inputs.samples import read_samples
from skfda_robust._inputs.table import listed, warn
from skfda_robust._report.page import write_report
from skfda_robust._results import components, diagnosis
from skfda_robust._results.bootstrap import Bootstrap
from skfda_robust._results.effects import Coefficients, by_term, intercept
from skfda_robust._results.figures import Figures, cross_validated
from skfda_robust._results.gradients import gradients
from skfda_robust._results.predictions import like_response
from skfda_robust._results.summary import summarise
from skfda_robust._results.tables import held_out_table, prediction_table
from skfda_robust._specs.adaptive import AdaptivePLS
from skfda_robust._specs.base import Spec, flatten, with_param
from skfda_robust._specs.components import Component
from skfda_robust._specs.models import LeastSquares, Model
from skfda_robust._specs.terms import Functional, Term
from skfda_robust._storage.netcdf import read_model, write_model
from skfda_robust._transfer.moving import transfer
from skfda_robust._transfer.standards import Standards
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

_SPECS: dict[str, tuple[type, Spec]] = {
    "terms": (Term, Functional()),
    "component": (Component, AdaptivePLS()),
    "model": (Model, LeastSquares()),
}


class MultiFunctionalModel(RegressorMixin, TransformerMixin, BaseEstimator):
    """Regression on one or more curves that bad samples cannot bend.

    Parameters
    ----------
    terms : Term, optional
        By default ``Functional()``: every curve in X, and no scalar.
    component : Component, optional
        By default ``AdaptivePLS()``.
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

    def __init__(
        self,
        terms: Term | None = None,
        component: Component | None = None,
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
            NaN marks a gap in a curve.
        y : array-like, shape (n,) or (n, q), or curves
            Where X and y both have sample labels, they are matched by label.
        sample_weight : array-like, shape (n,), optional
            A weight acts as that many replicates of the sample, and zero drops it.
        groups : array-like, shape (n,), optional
            Samples of one group stay in one fold. By default the groups are the replicates: rows
            that share an id, have identical curves, or one lab value and nearly the same curve.
        """
        terms, component, model = (self._spec(name) for name in _SPECS)
        recipe = Recipe(terms, component, model, self.cv, self.random_state, self._runner())
        self._fitted_ = train(recipe, read_samples(X, y, sample_weight, groups))
        return self

    def predict(self, X: Any) -> Any:
        """Predict each sample from its own row: shape (n,) or (n, q), or curves as y came."""
        table = self._state.read(X)
        return like_response(self._state.response, self._state.predict(table), table)

    def predict_interval(self, X: Any, level: float = 0.9) -> Array:
        """Give conformal prediction intervals, from the held-out residuals of regular samples.

        They cover a share `level` of new samples that are like the regular training samples, and
        widen for curves far from those. Each response value is covered on its own.

        Returns
        -------
        ndarray, shape (n, 2) or (n, q, 2)
            The lower and the upper limit.
        """
        state = self._state
        state.errors.require_support(level)
        table = state.read(X)
        limits = state.intervals(state.predict(table), state.distances(table), level)
        return state.response.arrange(limits)

    def predict_table(self, X: Any, level: float = 0.9) -> pd.DataFrame:
        """Predict, with intervals and alarms.

        Returns
        -------
        DataFrame
            By sample: ``prediction``, ``lower`` and ``upper``; ``outlier``, true for a curve unlike
            those of the fit; and the ``reason`` for that. With several responses the first three
            have a column for each, as in ``table["prediction"]["fat"]``.
        """
        return prediction_table(self._state, self._state.read(X), level)

    def validate(self, X: Any = None, y: Any = None) -> Figures:
        """Give the figures of merit on a test set or, with no arguments, on `held_out_`."""
        state = self._state
        if X is None and y is None:
            return cross_validated(state)
        if X is None or y is None:
            raise DataError("Give both X and y of a test set, or neither for cross-validation.")
        table = state.read(X)
        observed = state.read_response(y, table)
        if (known := state.training_places(table, observed) >= 0).any():
            warn(
                f"The model was fitted on the samples {listed(table.labels[known], 4)}, so they "
                "flatter it. Leave them out, or call validate() for cross-validation."
            )
        return Figures(observed, state.predict(table), state.response, "Test set")

    def transform(self, X: Any) -> Array:
        """Give the scores (n, k), of unit variance in the trusted training samples."""
        state = self._state
        blocks = (state.branches[0].columns(block) for _, block in state.read(X).blocks())
        return np.vstack([columns @ state.rotations.T for columns in blocks])

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Give R²: the mean over response columns, or of the pooled variance for curves."""
        from sklearn.metrics import r2_score

        state = self._state
        table = state.read(X)
        return float(
            r2_score(
                state.read_response(y, table),
                state.predict(table),
                sample_weight=read_weights(sample_weight, with_labels_of(y, table)),
                multioutput="variance_weighted" if state.response.axis else "uniform_average",
            )
        )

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
            has a large residual or orthogonal distance; without, either distance is large. The
            coordinate ``reason`` says what is odd.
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
        if state.transfer:
            raise SpecError(
                "A transferred model cannot be refitted on resamples. Bootstrap the model of the "
                "old instrument; for intervals, use predict_interval."
            )
        samples = read_samples(X, y, sample_weight, groups, state.roster)
        return Bootstrap(
            *resample(state, samples, int(n_resamples), self.random_state, self._runner())
        )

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

    def summary(self) -> str:
        """Give the cross-validated figures, what was chosen, and which samples were set aside."""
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
        """The number of components; in a blend, that of the leading fit among those with any."""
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

        The prediction is by fits that never saw the sample or its replicates, chosen without it.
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
        for name, (_, default) in _SPECS.items():
            spec = default if params[name] is None else params[name]
            if deep and isinstance(spec, Spec):
                params |= flatten(spec, name)
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A field of a spec is set on a copy of the spec."""
        own = self.get_params(deep=False)
        for key in sorted(params, key=lambda key: key.count("__")):
            name, _, path = key.partition("__")
            if name not in own or (path and name not in _SPECS):
                raise SpecError(f"Invalid parameter {key!r}. The parameters are {sorted(own)}.")
            if path and own[name] is None:
                own[name] = _SPECS[name][1]
            own[name] = with_param(own[name], path, params[key]) if path else params[key]
        for name, value in own.items():
            setattr(self, name, value)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.target_tags.multi_output = True
        return tags

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        if not self.__sklearn_is_fitted__():
            return dict(super()._repr_mimebundle_(**kwargs))
        return {"text/plain": f"{self!r}\n{self.summary()}", "text/html": self._repr_html_()}

    def _repr_html_(self) -> str:
        if not self.__sklearn_is_fitted__():
            return str(super()._repr_html_())
        return summarise(self._state)._repr_html_()

    @property
    def _state(self) -> Fitted:
        check_is_fitted(self)
        return self._fitted_

    def _spec(self, name: str) -> Any:
        (kind, default), given = _SPECS[name], getattr(self, name)
        if given is not None and not isinstance(given, kind):
            joined = "; join several with +" if kind is Term else ""
            raise SpecError(
                f"{name} must be a {kind.__name__}, such as {default!r}{joined}; got {given!r}."
            )
        return default if given is None else given

    def _runner(self) -> Runner:
        return Runner(self.n_jobs, bool(self.verbose))


def load(path: str | os.PathLike[str]) -> MultiFunctionalModel:
    """Open a model that `MultiFunctionalModel.save` wrote.

    The file holds numbers and JSON only; nothing in it is unpickled or imported.

    Raises
    ------
    ModelFileError
        If the file is damaged, foreign, or from a newer version.
    """
    params, fitted = read_model(path)
    model = MultiFunctionalModel(**params)
    model._fitted_ = fitted
    return model
