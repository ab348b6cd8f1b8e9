"""Decide early whether an optional additive term is worth a place in the search."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from skfda_robust._core.ridge import Moments
from skfda_robust._core.statistics import STRONG_EVIDENCE
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.resolving import Encoders
from skfda_robust._design.scaling import Scaled, Scaling
from skfda_robust._design.training_set import TrainingSet
from skfda_robust._design.views import ADDITIVE, QUICK_PRIORS, WEIGHED, Prior, View
from skfda_robust._search.folds import subsample
from skfda_robust._typing import Array

# The comparison takes about this many samples.
_SAMPLES = 150


def screened(encoders: Encoders, data: TrainingSet, weights: Array) -> Encoders:
    """Drop the optional additive terms if a few samples give strong evidence for a linear model."""
    rows = subsample(data.target.groups, _SAMPLES, np.random.RandomState(0))
    if len(rows) == len(weights):
        few = attrs.evolve(data, weights=weights)  # The later stages then reuse its features.
    else:
        few = TrainingSet(data.table.take(rows), data.target.take(rows), weights[rows])
    if not few.weights.any():
        return encoders
    (additive,) = _deviances(encoders.plain, ADDITIVE, [Prior()], few)
    for encoder in encoders.by_preprocessing():
        linear = _deviances(encoder, WEIGHED, QUICK_PRIORS, few)
        if any(own + STRONG_EVIDENCE < additive for own in linear):
            return encoders.without_optional()
    return encoders


def _deviances(
    encoder: Encoder, relevance: str, priors: Sequence[Prior], data: TrainingSet
) -> Iterator[float]:
    problem = data.problem(encoder, data.weights)
    columns = Moments.of(problem.design(), data.weights)
    for prior in priors:
        scaling = Scaling.of(problem.expansion, View((prior,) * len(encoder.channels), relevance))
        yield Scaled.of(scaling, columns).weighed().moments.checked_deviance
