"""Small models that stand for each component in parametrised tests."""

import numpy as np
import pytest

from skfda_robust import (
    PCA,
    PRM,
    SIMPLS,
    AdaptivePLS,
    BSpline,
    Functional,
    LeastSquares,
    MEstimator,
    MultiFunctionalModel,
    WeightedLikelihoodPLS,
)

COMPONENTS = [AdaptivePLS, PRM, WeightedLikelihoodPLS, SIMPLS, PCA]
ROBUST = COMPONENTS[:3]
every_component = pytest.mark.parametrize("component", COMPONENTS)
every_robust_component = pytest.mark.parametrize("component", ROBUST)
every_model = pytest.mark.parametrize("final", [LeastSquares(), MEstimator()], ids=["LS", "M"])


def small(component=SIMPLS, final=None, terms=None, counts=(3, 6), **settings):
    terms = terms or Functional(basis=BSpline(12))
    return MultiFunctionalModel(terms, component(counts), final, **settings)


GRID = np.linspace(1100, 1700, 40)
BANDS = np.exp(-(((GRID - np.linspace(1150, 1650, 6)[:, None]) / 60) ** 2))


def mixtures(n, seed=0):
    """Noisy mixtures of six bands, a response with errors of 0.2, and the generator."""
    rng = np.random.default_rng(seed)
    amounts = rng.normal(size=(n, 6))
    X = 5 + amounts @ BANDS + 0.02 * rng.normal(size=(n, 40))
    return X, 10 + amounts @ [2, -1, 0, 1, 0, 0.5] + 0.2 * rng.normal(size=n), rng
