"""The classifier."""

from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin

from skfda_robust._estimators.base import FunctionalEstimator
from skfda_robust._families.classes import all_classes, log_probabilities
from skfda_robust._inputs.classes import class_factors, codes_of, read_labels, warn_of_case
from skfda_robust._inputs.response import read_weights, with_labels_of
from skfda_robust._inputs.samples import Samples, read_samples
from skfda_robust._results.labels import classes_of, most_probable
from skfda_robust._results.tables import prediction_table
from skfda_robust._specs.classifying import Discriminant
from skfda_robust._specs.composite import AnyComponent
from skfda_robust._specs.models import Model
from skfda_robust._specs.terms import Term
from skfda_robust._typing import Array


class MultiFunctionalClassifier(ClassifierMixin, FunctionalEstimator):
    """Classification of one or more curves that wrong labels and bad scans cannot bend.

    Its ``coef_`` are those of the log-odds: a function for each class, or with two classes one for
    the second against the first.

    Parameters
    ----------
    terms, component, model, cv, random_state, n_jobs, verbose
        As for `MultiFunctionalModel`. A fold count deals each class out among the folds.
    class_weight : dict or "balanced", optional
        A weight for the samples of each class, as in scikit-learn.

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
        cv: Any = 5,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
        class_weight: Any = None,
    ) -> None:
        super().__init__(terms, component, model, cv, random_state, n_jobs, verbose)
        self.class_weight = class_weight

    @property
    def classes_(self) -> Array:
        """The labels, sorted."""
        return classes_of(self._state)

    def decision_function(self, X: Any) -> Array:
        """Give the logits (n, n_classes), or with two classes the log-odds (n,) of the second."""
        return self._state.response.arrange(self._state.predict(X)[1])

    def predict(self, X: Any) -> Array:
        """Give each sample's most probable class."""
        return most_probable(self._state, self._state.predict(X)[1])[0]

    def predict_proba(self, X: Any) -> Array:
        """Give the probabilities (n, n_classes), calibrated on held-out samples."""
        return np.exp(log_probabilities(self._state.predict(X)[1]))

    def predict_table(self, X: Any) -> pd.DataFrame:
        """Predict, with alarms.

        Returns
        -------
        DataFrame
            By sample: the ``prediction`` and its ``probability``; ``outlier``, true for a curve
            that is like none of the classes; and the ``reason`` for that.
        """
        return prediction_table(self._state, X, np.nan)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Give the accuracy. Where X and y both have sample labels, they are matched by label."""
        table, logits = self._state.predict(X)
        labels, known = read_labels(y, table)[1], self._state.response.classes
        if pd.isna(labels).any() or (codes_of(labels, known) < 0).all():
            self._state.read_response(y, table)  # It refuses them. A new class is just missed.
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
