"""Ready-made models: the most accurate ones, a smooth one, and five from the literature.

The last five are those that Beyaztas and Shang compare. They all take ``n_components``, ``cv`` and
``random_state``, and the functional ones also take ``n_basis``, the number of cubic B-splines.
These five do not scale the predictors.

>>> rfpls(n_components=3).component
PRM(n_components=3)
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from skfda_robust._estimators.classifier import MultiFunctionalClassifier
from skfda_robust._estimators.regressor import MultiFunctionalModel
from skfda_robust._specs.bases import Basis, BSpline, Cosine, Grid
from skfda_robust._specs.components import PCA, PRM, SIMPLS, Component, Ridge, WeightedLikelihoodPLS
from skfda_robust._specs.composite import Blend, Reweighted
from skfda_robust._specs.functional import Bases, Functional
from skfda_robust._specs.models import LeastSquares, MEstimator, Model
from skfda_robust._specs.nonlinear import Additive, Nonlinear
from skfda_robust._typing import Integers, Robustness, Seed, Splits

if TYPE_CHECKING:
    from skfda.misc.regularization import L2Regularization

__all__ = ["auto", "auto_classifier", "fpc", "fpls", "rfpls", "rsimpls", "simpls", "smooth"]

_COUNTS = range(1, 11)


def auto(
    *,
    robustness: Robustness = "auto",
    cv: Splits = 5,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> MultiFunctionalModel:
    """Give a robust regression that chooses its own preprocessing and nonlinearity.

    The model is y = α + Σ ∫ X(t) β(t) dt + f(X) + ε. The data decide on a scatter correction, a
    derivative, the ranges of the axis that matter, and whether the nonlinear term f is used.

    Parameters
    ----------
    robustness : {"strict", "moderate", "mild", "none"}, several, or "auto", default="auto"
        How readily unusual samples are discounted; see `Reweighted`.
    cv : int, splitter, list of splits, fold numbers or None, default=5
        The cross-validation, as for `MultiFunctionalModel`.
    random_state : int, RandomState or None, default=0
        The seed of the folds and of the bootstrap.
    n_jobs : int, optional
        The number of parallel workers.
    verbose : bool, default=False
        Show progress bars.

    Returns
    -------
    MultiFunctionalModel
        The model, not yet fitted.

    See Also
    --------
    auto_classifier : The same for class labels.
    smooth : A linear model whose β̂ is easier to read.

    Examples
    --------
    >>> auto().terms
    Functional(preprocess='auto', local=True) + Nonlinear() + Additive(derivatives=True)
    >>> auto(robustness="mild").get_params()["component__robustness"]
    'mild'
    """
    terms = Functional(preprocess="auto", local=True) + Nonlinear() + Additive(derivatives=True)
    model = MultiFunctionalModel(
        terms, cv=cv, random_state=random_state, n_jobs=n_jobs, verbose=verbose
    )
    return model if robustness == "auto" else model.set_params(component__robustness=robustness)


def auto_classifier(
    *,
    class_weight: Mapping[Any, float] | Literal["balanced"] | None = None,
    robustness: Robustness = "auto",
    cv: Splits = 5,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> MultiFunctionalClassifier:
    """Give a robust classifier that chooses its own preprocessing and nonlinearity.

    Parameters
    ----------
    class_weight : dict or "balanced", optional
        The weight of each class, as for `MultiFunctionalClassifier`.
    robustness : {"strict", "moderate", "mild", "none"}, several, or "auto", default="auto"
        How readily unusual samples are discounted; see `Reweighted`.
    cv : int, splitter, list of splits, fold numbers or None, default=5
        The cross-validation, as for `MultiFunctionalModel`.
    random_state : int, RandomState or None, default=0
        The seed of the folds and of the bootstrap.
    n_jobs : int, optional
        The number of parallel workers.
    verbose : bool, default=False
        Show progress bars.

    Returns
    -------
    MultiFunctionalClassifier
        The classifier, not yet fitted.

    See Also
    --------
    auto : The same terms, for a numeric response.

    Examples
    --------
    >>> auto_classifier(class_weight="balanced").terms == auto().terms
    True
    """
    settings = auto(
        robustness=robustness, cv=cv, random_state=random_state, n_jobs=n_jobs, verbose=verbose
    )
    return MultiFunctionalClassifier(**settings.get_params(deep=False), class_weight=class_weight)


def smooth(
    *,
    basis: "Bases | None" = None,
    regularization: "L2Regularization | None" = None,
    robustness: Robustness = "auto",
    cv: Splits = 5,
    random_state: Seed = 0,
) -> MultiFunctionalModel:
    """Give a robust linear regression with a smooth β̂.

    The model is y = α + Σ ∫ X(t) β(t) dt + ε, fitted by penalised least squares with case weights.
    The smoothness of β̂ is estimated by restricted likelihood.

    Parameters
    ----------
    basis : Basis or several, optional
        The basis of β, as for `Functional`. By default it is ``Cosine()``.
    regularization : scikit-fda L2Regularization, optional
        The penalty on β, as for `Functional`.
    robustness : {"strict", "moderate", "mild", "none"}, several, or "auto", default="auto"
        How readily unusual samples are discounted; see `Reweighted`.
    cv : int, splitter, list of splits, fold numbers or None, default=5
        The cross-validation, as for `MultiFunctionalModel`.
    random_state : int, RandomState or None, default=0
        The seed of the folds and of the bootstrap.

    Returns
    -------
    MultiFunctionalModel
        The model, not yet fitted.

    See Also
    --------
    auto : A model that aims at prediction alone.

    Examples
    --------
    >>> smooth().component
    Reweighted(component=Blend(Ridge(smooth=True)))
    """
    terms = Functional(
        basis=Cosine() if basis is None else basis, local=False, regularization=regularization
    )
    component = Reweighted(Blend(Ridge(smooth=True)), robustness=robustness)
    return MultiFunctionalModel(terms, component, None, cv, random_state)


def rfpls(
    *,
    n_basis: Integers = 20,
    n_components: Integers = _COUNTS,
    cv: Splits = 5,
    random_state: Seed = 0,
) -> MultiFunctionalModel:
    """Give robust functional partial least squares (RFPLS).

    The curves are expanded in B-splines. `PRM` extracts robust components, and an `MEstimator` with
    the bisquare loss regresses y on their scores.

    Parameters
    ----------
    n_basis : int, several, or "auto", default=20
        The number of cubic B-splines for each curve.
    n_components : int, several, or "auto", default=range(1, 11)
        The number of components. Cross-validation chooses among several.
    cv : int, splitter, list of splits, fold numbers or None, default=5
        The cross-validation, as for `MultiFunctionalModel`.
    random_state : int, RandomState or None, default=0
        The seed of the folds and of the bootstrap.

    Returns
    -------
    MultiFunctionalModel
        The model, not yet fitted.

    See Also
    --------
    fpls : The method without robustness.

    References
    ----------
    Beyaztas, U. and Shang, H. L. *A Robust Functional Partial Least Squares for
    Scalar-on-Multiple-Function Regression*.

    Examples
    --------
    >>> rfpls(n_basis=15).terms
    Functional(basis=BSpline(n_basis=15), scale=False)
    """
    return _preset(BSpline(n_basis), PRM(n_components), MEstimator(), cv, random_state)


def fpls(
    *,
    n_basis: Integers = 20,
    n_components: Integers = _COUNTS,
    cv: Splits = 5,
    random_state: Seed = 0,
) -> MultiFunctionalModel:
    """Give functional partial least squares (FPLS), which is not robust.

    The curves are expanded in B-splines. `SIMPLS` extracts the components, and y is regressed on
    their scores by least squares.

    Parameters
    ----------
    n_basis : int, several, or "auto", default=20
        The number of cubic B-splines for each curve.
    n_components : int, several, or "auto", default=range(1, 11)
        The number of components. Cross-validation chooses among several.
    cv : int, splitter, list of splits, fold numbers or None, default=5
        The cross-validation, as for `MultiFunctionalModel`.
    random_state : int, RandomState or None, default=0
        The seed of the folds and of the bootstrap.

    Returns
    -------
    MultiFunctionalModel
        The model, not yet fitted.

    See Also
    --------
    rfpls : The robust version.

    References
    ----------
    Beyaztas, U. and Shang, H. L. *A Robust Functional Partial Least Squares for
    Scalar-on-Multiple-Function Regression*.

    Examples
    --------
    >>> fpls(n_components=3).component
    SIMPLS(n_components=3)
    """
    return _preset(BSpline(n_basis), SIMPLS(n_components), LeastSquares(), cv, random_state)


def fpc(
    *,
    n_basis: Integers = 20,
    n_components: Integers = _COUNTS,
    cv: Splits = 5,
    random_state: Seed = 0,
) -> MultiFunctionalModel:
    """Give functional principal component regression (FPC), which is not robust.

    The curves are expanded in B-splines. The principal components are those of all predictors
    together, and y is regressed on their scores by least squares.

    Parameters
    ----------
    n_basis : int, several, or "auto", default=20
        The number of cubic B-splines for each curve.
    n_components : int, several, or "auto", default=range(1, 11)
        The number of components. Cross-validation chooses among several.
    cv : int, splitter, list of splits, fold numbers or None, default=5
        The cross-validation, as for `MultiFunctionalModel`.
    random_state : int, RandomState or None, default=0
        The seed of the folds and of the bootstrap.

    Returns
    -------
    MultiFunctionalModel
        The model, not yet fitted.

    See Also
    --------
    fpls : Components that are chosen for their covariance with y.

    References
    ----------
    Beyaztas, U. and Shang, H. L. *A Robust Functional Partial Least Squares for
    Scalar-on-Multiple-Function Regression*.

    Examples
    --------
    >>> fpc(n_components=3).component
    PCA(n_components=3)
    """
    return _preset(BSpline(n_basis), PCA(n_components), LeastSquares(), cv, random_state)


def simpls(
    *, n_components: Integers = _COUNTS, cv: Splits = 5, random_state: Seed = 0
) -> MultiFunctionalModel:
    """Give ordinary partial least squares on the raw values, which is not robust.

    Parameters
    ----------
    n_components : int, several, or "auto", default=range(1, 11)
        The number of components. Cross-validation chooses among several.
    cv : int, splitter, list of splits, fold numbers or None, default=5
        The cross-validation, as for `MultiFunctionalModel`.
    random_state : int, RandomState or None, default=0
        The seed of the folds and of the bootstrap.

    Returns
    -------
    MultiFunctionalModel
        The model, not yet fitted.

    See Also
    --------
    rsimpls : A robust version.
    fpls : The same on curves smoothed by B-splines.

    References
    ----------
    Beyaztas, U. and Shang, H. L. *A Robust Functional Partial Least Squares for
    Scalar-on-Multiple-Function Regression*.

    Examples
    --------
    >>> simpls().terms
    Functional(basis=Grid(), scale=False)
    """
    return _preset(Grid(), SIMPLS(n_components), LeastSquares(), cv, random_state)


def rsimpls(
    *, n_components: Integers = _COUNTS, cv: Splits = 5, random_state: Seed = 0
) -> MultiFunctionalModel:
    """Give iteratively reweighted partial least squares on the raw values.

    The components are those of `WeightedLikelihoodPLS`.

    Parameters
    ----------
    n_components : int, several, or "auto", default=range(1, 11)
        The number of components. Cross-validation chooses among several.
    cv : int, splitter, list of splits, fold numbers or None, default=5
        The cross-validation, as for `MultiFunctionalModel`.
    random_state : int, RandomState or None, default=0
        The seed of the folds and of the bootstrap.

    Returns
    -------
    MultiFunctionalModel
        The model, not yet fitted.

    See Also
    --------
    simpls : The method without weights.

    References
    ----------
    Beyaztas, U. and Shang, H. L. *A Robust Functional Partial Least Squares for
    Scalar-on-Multiple-Function Regression*.

    Examples
    --------
    >>> rsimpls(n_components=3).component
    WeightedLikelihoodPLS(n_components=3)
    """
    return _preset(Grid(), WeightedLikelihoodPLS(n_components), LeastSquares(), cv, random_state)


def _preset(
    basis: Basis, component: Component, model: Model, cv: Splits, random_state: Seed
) -> MultiFunctionalModel:
    terms = Functional(basis=basis, scale=False)
    return MultiFunctionalModel(terms, component, model, cv, random_state)
