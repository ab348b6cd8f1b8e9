"""Ready models: our most accurate ones, a smooth one, and the five that Beyaztas and Shang compare.

Theirs all take ``n_components`` (one count or several), ``cv`` and ``random_state``. The
functional ones take ``n_basis``, the number of cubic B-splines. None scales the predictors.

>>> rfpls(n_components=3).component
PRM(n_components=3)
"""

from typing import Any

from skfda_robust._estimators.classifier import MultiFunctionalClassifier
from skfda_robust._estimators.regressor import MultiFunctionalModel
from skfda_robust._specs.bases import Basis, BSpline, Cosine, Grid
from skfda_robust._specs.components import PCA, PRM, SIMPLS, Component, WeightedLikelihoodPLS
from skfda_robust._specs.composite import Blend, Reweighted, Ridge
from skfda_robust._specs.models import LeastSquares, MEstimator, Model
from skfda_robust._specs.terms import Functional, Nonlinear

__all__ = ["auto", "auto_classifier", "fpc", "fpls", "rfpls", "rsimpls", "simpls", "smooth"]

_COUNTS = range(1, 11)


def auto(
    *, cv: Any = 5, random_state: Any = 0, n_jobs: int | None = None, verbose: bool = False
) -> MultiFunctionalModel:
    """Choose scatter correction, derivative, stretches and nonlinearity from the data.

    Examples
    --------
    >>> auto().terms
    Functional(preprocess='auto', local=True) + Nonlinear()
    """
    terms = Functional(preprocess="auto", local=True) + Nonlinear()
    return MultiFunctionalModel(
        terms, cv=cv, random_state=random_state, n_jobs=n_jobs, verbose=verbose
    )


def auto_classifier(
    *,
    class_weight: Any = None,
    cv: Any = 5,
    random_state: Any = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> MultiFunctionalClassifier:
    """Make the choices of `auto`, for class labels."""
    settings = auto(cv=cv, random_state=random_state, n_jobs=n_jobs, verbose=verbose)
    return MultiFunctionalClassifier(**settings.get_params(deep=False), class_weight=class_weight)


def smooth(
    *, basis: Any = None, regularization: Any = None, cv: Any = 5, random_state: Any = 0
) -> MultiFunctionalModel:
    """Robust linear regression with a smooth β̂, whose smoothness is chosen from the data.

    `basis` and `regularization` are those of `Functional`.

    Examples
    --------
    >>> smooth().component
    Reweighted(component=Blend(Ridge(smooth=True)))
    """
    terms = Functional(
        basis=Cosine() if basis is None else basis, local=False, regularization=regularization
    )
    return MultiFunctionalModel(
        terms, Reweighted(Blend(Ridge(smooth=True))), None, cv, random_state
    )


def rfpls(
    *, n_basis: Any = 20, n_components: Any = _COUNTS, cv: Any = 5, random_state: Any = 0
) -> MultiFunctionalModel:
    """Robust functional PLS: `PRM` components, then a bisquare `MEstimator`."""
    return _preset(BSpline(n_basis), PRM(n_components), MEstimator(), cv, random_state)


def fpls(
    *, n_basis: Any = 20, n_components: Any = _COUNTS, cv: Any = 5, random_state: Any = 0
) -> MultiFunctionalModel:
    """Functional PLS: `SIMPLS` components, then least squares."""
    return _preset(BSpline(n_basis), SIMPLS(n_components), LeastSquares(), cv, random_state)


def fpc(
    *, n_basis: Any = 20, n_components: Any = _COUNTS, cv: Any = 5, random_state: Any = 0
) -> MultiFunctionalModel:
    """Functional principal component regression, on all predictors side by side."""
    return _preset(BSpline(n_basis), PCA(n_components), LeastSquares(), cv, random_state)


def simpls(
    *, n_components: Any = _COUNTS, cv: Any = 5, random_state: Any = 0
) -> MultiFunctionalModel:
    """Plain PLS on the raw values."""
    return _preset(Grid(), SIMPLS(n_components), LeastSquares(), cv, random_state)


def rsimpls(
    *, n_components: Any = _COUNTS, cv: Any = 5, random_state: Any = 0
) -> MultiFunctionalModel:
    """Reweighted PLS on the raw values: see `WeightedLikelihoodPLS`."""
    return _preset(Grid(), WeightedLikelihoodPLS(n_components), LeastSquares(), cv, random_state)


def _preset(
    basis: Basis, component: Component, model: Model, cv: Any, random_state: Any
) -> MultiFunctionalModel:
    terms = Functional(basis=basis, scale=False)
    return MultiFunctionalModel(terms, component, model, cv, random_state)
