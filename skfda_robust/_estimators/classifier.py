"""The classifier."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin

from skfda_robust._estimators.base import FunctionalEstimator
from skfda_robust._families.classes import all_classes, log_probabilities
from skfda_robust._inputs.classes import class_factors, codes_of, read_labels, warn_of_case
from skfda_robust._inputs.forms import Predictors, Responses
from skfda_robust._inputs.response import read_weights, with_labels_of
from skfda_robust._inputs.samples import Samples, read_samples
from skfda_robust._results.labels import classes_of, most_probable
from skfda_robust._results.tables import prediction_table
from skfda_robust._specs.classifying import Discriminant
from skfda_robust._specs.composite import AnyComponent
from skfda_robust._specs.models import Model
from skfda_robust._specs.terms import Term
from skfda_robust._typing import Array, Seed, Splits


class MultiFunctionalClassifier(ClassifierMixin, FunctionalEstimator):
    r"""Classification of one or more curves, robust to wrong labels and faulty curves.

    With linear terms, the probability of class :math:`k` is proportional to
    :math:`\exp(\alpha_k + \sum_m \int X_m(t) \beta_{km}(t) \, dt)`. So ``coef_`` is on the scale of
    the log-odds. It has a function for each class or, with two classes, one for the second against
    the first.

    Parameters
    ----------
    terms : Term, optional
        The predictors and their form. By default ``Functional()``: every curve in X, and no
        covariate.
    component : Component, optional
        How the curves are reduced or penalised, and whether bad samples are discounted. By default
        ``AdaptivePLS()``.
    model : Model, optional
        By default ``Discriminant()``, penalised discriminant analysis. ``Logistic()`` gives
        logistic regression.
    cv : int, splitter, list of splits, a fold number per sample, or None, default=5
        As for `MultiFunctionalModel`. If it is a number of folds, they are stratified by class.
    random_state : int, RandomState or None, default=0
        The seed of the folds and of the bootstrap.
    n_jobs : int, optional
        The number of joblib workers for folds and resamples. By default there is one.
    verbose : bool, default=False
        Show progress bars.
    class_weight : dict or "balanced", optional
        A factor on the sample weights of each class. ``"balanced"`` gives all classes the same
        total weight. By default every factor is 1.

    See Also
    --------
    MultiFunctionalModel : The same for a numeric response.
    skfda_robust.presets.auto_classifier : A classifier that also chooses its preprocessing and
        nonlinear terms.
    Discriminant, Logistic : The two models for classes.

    Examples
    --------
    >>> from skfda_robust.datasets import make_regression
    >>> data = make_regression(noise=0.1, random_state=0)
    >>> model = MultiFunctionalClassifier().fit(data.X, data.y > 0)
    >>> model.score(data.X_test, data.y_test > 0) > 0.85
    True
    """

    _SPECS: ClassVar = FunctionalEstimator._SPECS | {"model": (Model, Discriminant())}

    def __init__(
        self,
        terms: Term | None = None,
        component: AnyComponent | None = None,
        model: Model | None = None,
        cv: Splits = 5,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
        class_weight: Mapping[Any, float] | Literal["balanced"] | None = None,
    ) -> None:
        super().__init__(terms, component, model, cv, random_state, n_jobs, verbose)
        self.class_weight = class_weight

    @property
    def classes_(self) -> Array:
        """The class labels in sorted order, as an array.

        See Also
        --------
        predict_proba : Its columns are in this order.

        Examples
        --------
        >>> from skfda_robust import SIMPLS, MultiFunctionalClassifier, datasets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = MultiFunctionalClassifier(component=SIMPLS(3)).fit(data.X, data.y > 0)
        >>> model.classes_.tolist()
        [False, True]
        """
        return classes_of(self._state)

    def decision_function(self, X: Predictors) -> Array:
        """Give the logits, which are the logarithms of the probabilities up to a constant.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.

        Returns
        -------
        ndarray, shape (n, n_classes) or (n,)
            With two classes, it is the log-odds of the second against the first.

        See Also
        --------
        predict_proba : The probabilities.

        Examples
        --------
        >>> from skfda_robust import SIMPLS, MultiFunctionalClassifier, datasets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = MultiFunctionalClassifier(component=SIMPLS(3)).fit(data.X, data.y > 0)
        >>> model.decision_function(data.X_test).shape
        (200,)
        """
        return self._state.response.arrange(self._state.predict(X)[1])

    def predict(self, X: Predictors) -> Array:
        """Give each sample's most probable class.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.

        Returns
        -------
        ndarray, shape (n,)
            Labels from `classes_`.

        See Also
        --------
        predict_proba : The probability of every class.
        predict_table : Predictions with outlier flags.

        Examples
        --------
        >>> from skfda_robust import SIMPLS, MultiFunctionalClassifier, datasets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = MultiFunctionalClassifier(component=SIMPLS(3)).fit(data.X, data.y > 0)
        >>> model.predict(data.X_test).shape
        (200,)
        """
        return most_probable(self._state, self._state.predict(X)[1])[0]

    def predict_proba(self, X: Predictors) -> Array:
        """Give the probability of each class, calibrated on the held-out training samples.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.

        Returns
        -------
        ndarray, shape (n, n_classes)
            The columns are in the order of `classes_`, and each row sums to 1.

        See Also
        --------
        predict : The most probable class.

        Examples
        --------
        >>> from skfda_robust import SIMPLS, MultiFunctionalClassifier, datasets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = MultiFunctionalClassifier(component=SIMPLS(3)).fit(data.X, data.y > 0)
        >>> model.predict_proba(data.X_test).shape
        (200, 2)
        """
        return np.exp(log_probabilities(self._state.predict(X)[1]))

    def predict_table(self, X: Predictors) -> pd.DataFrame:
        """Predict the classes, and flag the curves that are unlike those of the fit.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.

        Returns
        -------
        DataFrame
            By sample: the ``prediction`` and its ``probability``; ``outlier``, true for a curve
            that is like none of the classes; and the ``reason`` for that.

        See Also
        --------
        diagnose : The distances behind the flags.

        Examples
        --------
        >>> from skfda_robust import SIMPLS, MultiFunctionalClassifier, datasets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = MultiFunctionalClassifier(component=SIMPLS(3)).fit(data.X, data.y > 0)
        >>> model.predict_table(data.X_test).columns.tolist()
        ['prediction', 'probability', 'outlier', 'reason']
        """
        return prediction_table(self._state, X, np.nan)

    def score(self, X: Predictors, y: Responses, sample_weight: "ArrayLike | None" = None) -> float:
        """Give the accuracy, which is the share of the samples that are classified correctly.

        Parameters
        ----------
        X : curves and covariates
            The samples, in any form that `fit` takes.
        y : array-like, shape (n,)
            Their true classes. Where X and y both have sample labels, they are matched by label. A
            sample of a class that the fit did not have counts as an error.
        sample_weight : array-like, shape (n,), optional
            By default all weights are 1.

        Returns
        -------
        float

        See Also
        --------
        validate : The confusion matrix and other figures.

        Examples
        --------
        >>> from skfda_robust import SIMPLS, MultiFunctionalClassifier, datasets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = MultiFunctionalClassifier(component=SIMPLS(3)).fit(data.X, data.y > 0)
        >>> model.score(data.X_test, data.y_test > 0) > 0.7
        True
        """
        table, logits = self._state.predict(X)
        labels, known = read_labels(y, table)[1], self._state.response.classes
        if pd.isna(labels).any() or (codes_of(labels, known) < 0).all():
            self._state.read_response(y, table)  # This raises an error for such labels.
        right = most_probable(self._state, logits)[0].astype(object) == labels
        return float(
            np.average(right, weights=read_weights(sample_weight, with_labels_of(y, table)))
        )

    def _samples(
        self, X: Any, y: Any, sample_weight: Any, groups: Any, known: Any = None
    ) -> Samples:
        samples = read_samples(X, y, sample_weight, groups, known, labels=True)
        if known is None:
            warn_of_case(samples.response.classes)
        if self.class_weight is None or (known and sample_weight is None):
            return samples
        members = all_classes(samples.y)
        if self.class_weight == "balanced":
            return attrs.evolve(
                samples, weights=samples.weights / (members @ (samples.weights @ members))
            )
        factors = members @ class_factors(self.class_weight, samples.response.classes)
        return attrs.evolve(samples, weights=samples.weights * factors)
