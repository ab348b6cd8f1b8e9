"""Decide early whether an optional additive term is worth a place in the search."""

import numpy as np

from skfda_robust._core.ridge import Moments
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.resolving import Encoders
from skfda_robust._design.scaling import Scaled, Scaling
from skfda_robust._design.training_set import TrainingSet
from skfda_robust._design.views import ADDITIVE, WEIGHED, Prior, View
from skfda_robust._search.folds import subsample
from skfda_robust._typing import Array

# The comparison takes about this many samples.
_SAMPLES = 150
# The term is dropped if a fit with it alone has more than this many times the error of a linear
# fit. Both errors are estimated from the restricted likelihood.
_HOPELESS = 1.05


def screened(encoders: Encoders, data: TrainingSet, weights: Array) -> Encoders:
    """Drop the optional additive terms, unless they can compete with the linear terms."""
    if not encoders.optional:
        return encoders
    rows = subsample(data.target.groups, _SAMPLES, np.random.RandomState(0))
    few = TrainingSet(data.table.take(rows), data.target.take(rows), weights[rows])
    if not few.weights.any():
        return encoders
    additive = _moments(encoders.plain, ADDITIVE, few)
    margin = 2 * np.log(_HOPELESS) * additive.n_free * additive.y.shape[1] ** (not additive.pooled)
    for encoder in encoders.by_preprocessing():
        if _moments(encoder, WEIGHED, few).deviance + margin < additive.deviance:
            return encoders.without_optional()
    return encoders


def _moments(encoder: Encoder, relevance: str, data: TrainingSet) -> Moments:
    problem = data.problem(encoder, data.weights)
    scaling = Scaling.of(problem.expansion, View((Prior(),) * len(encoder.channels), relevance))
    return Scaled.of(scaling, Moments.of(problem.design(), data.weights)).weighed().moments
