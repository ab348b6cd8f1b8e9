"""Fit one model, on all samples or within a fold. A failure is recorded, and not raised."""

import time
import warnings
from typing import Any

import attrs
import numpy as np
from sklearn.base import clone

from skfda_robust._estimators.base import FunctionalEstimator
from skfda_robust._families.classes import log_probabilities
from skfda_robust._inputs.classes import codes_of
from skfda_robust._inputs.samples import Samples
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Data:
    """The arguments as the user gave them, and the `samples` that were read from them."""

    X: Any
    y: Any
    groups: Any
    samples: Samples


@attrs.frozen(eq=False)
class FullFit:
    """A `model` fitted on all samples, with the time that this took and its warnings."""

    model: FunctionalEstimator
    seconds: float
    warned: list[tuple[str, type[Warning]]]


def fit_on_all(data: Data, model: FunctionalEstimator) -> FullFit | Exception:
    """Fit a copy of the model on all samples."""
    start = time.perf_counter()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            fitted = clone(model).fit(data.X, data.y, groups=data.groups)
        except Exception as error:  # A component of the user's own may raise anything.
            return error
    warned = dict.fromkeys((str(own.message), own.category) for own in caught)
    return FullFit(fitted, time.perf_counter() - start, list(warned))


def predict_fold(data: Data, task: tuple[FunctionalEstimator, Array, Array]) -> Array | Exception:
    """Fit a copy of the model under a fold's training weights, and predict the fold's test rows.

    The result (n_test, q) is on the scale of the link. For a classifier it is the log-probability
    of each class. Warnings are dropped, because they would repeat those of the fit on all samples.
    """
    model, train, test = task
    with warnings.catch_warnings(action="ignore"):
        try:
            # A sample of weight zero is dropped before anything is learnt.
            state = clone(model).fit(data.X, data.y, train, data.groups)._state
            predicted = state.predictions(state.matched(data.samples.table.take(test)))
        except Exception as error:
            return error
    if not np.isfinite(predicted).all():
        return ValueError("Some predictions are not finite.")
    if not (classes := data.samples.response.classes):
        return predicted
    logs = np.full((len(test), len(classes)), -np.inf)
    logs[:, codes_of(np.array(state.response.classes), classes)] = log_probabilities(predicted)
    return logs
