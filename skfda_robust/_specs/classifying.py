"""Models for classes."""

from collections.abc import Callable
from typing import ClassVar, Self, final

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.discriminant import as_logits
from skfda_robust._core.newton import Regressions
from skfda_robust._core.ridge import Moments, ridge_stack
from skfda_robust._families.classes import (
    Classes,
    prior_logits,
    softened,
    temperatures,
    without_class_weights,
)
from skfda_robust._inputs.response import Response
from skfda_robust._specs.generalised import TOLERANCE, ConvexModel
from skfda_robust._specs.models import LeastSquares, Model, shares_of
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError


@attrs.frozen(repr=False)
class _OptimalScoring(Model):
    """A regression on the indicators of the classes, and the discriminant that it implies."""

    _needs_calibration: ClassVar[bool] = True
    # These are shares of the largest variance of the curves. The likelihood of the indicators is a
    # poor guide to the penalty that separates the classes best.
    _penalties: ClassVar[tuple[float, ...]] = tuple(10.0**k for k in range(-9, 1))
    # The scale of the logits depends on the penalty, so resamples must keep it.
    _bootstrap_penalties: ClassVar[tuple[float, float]] = (1.0, 1.0)

    @property
    def _regression(self) -> Model:
        return LeastSquares()

    def fit(
        self, scores: Array, y: Array, weights: Array, case_weights: Array
    ) -> tuple[Array, Array]:
        """Run linear discriminant analysis on the scores. The arguments are those of `Model.fit`.

        The coefficients are those of the logits for equal prior probabilities, up to a positive
        factor that the classifier then calibrates.
        """
        coefficients, case_weights = self._regression.fit(scores, y, weights, case_weights)
        shares, residuals = shares_of(weights, case_weights), y.T - coefficients @ scores
        products = residuals * shares[:, None] @ residuals.mT
        return as_logits(coefficients, products, shares @ y), case_weights

    @property
    def _family(self) -> Classes:
        return Classes()

    def _check(self, response: Response, y: Array) -> None:
        _require_classes(self, response)

    def _ridges(self, moments: Moments, penalties: Array) -> Array:
        return np.outer(penalties, np.full(moments.y.shape[1], moments.largest_variance))

    def _fit_ridge(
        self, moments: Moments, design: Callable[[], Design], weights: Array, ridges: Array
    ) -> tuple[Array, Array | None]:
        coefficients, case_weights = self._regression._fit_ridge(moments, design, weights, ridges)
        ridge = coefficients if case_weights is None else moments.solve(ridges)
        return as_logits(
            coefficients, moments.residual_products(ridge), moments.y_mean
        ), case_weights

    def _refit_ridge(
        self, moments: Moments, design: Design, weights: Array, ridges: Array
    ) -> Array:
        coefficients, shares = ridge_stack(design, weights, ridges), shares_of(weights, np.ones(1))
        residuals = design.y.T - coefficients @ np.hstack([design.covariates, design.X]).T
        return as_logits(coefficients, residuals * shares[:, None] @ design.y, shares @ design.y)

    def _calibration(
        self, y: Array, eta: Array, weights: Array, replicates: Array
    ) -> tuple[Array, Array]:
        # Class weights only shift the prior probabilities. The scale of the logits is calibrated
        # without them.
        natural, n = without_class_weights(y, weights, replicates), replicates.max() + 1
        factors = temperatures(y, eta, prior_logits(y, natural)[:, None], natural, n)
        return factors, np.tile(prior_logits(y, weights), (len(eta), 1))

    @property
    def _keeps_case_weights(self) -> bool:
        return self._regression._keeps_case_weights


@final
@attrs.frozen(repr=False)
class Discriminant(_OptimalScoring):
    r"""Penalised discriminant analysis; the default for classes.

    The logit of class k is
    :math:`t\,(x - m_k / 2)^T (W + \lambda \Omega)^{-1} m_k + \log \pi_k`. Here :math:`m_k` is the
    mean curve of the class, :math:`\pi_k` its share of the samples, and :math:`W` the covariance
    within the classes. With `Ridge`, :math:`\Omega` is the prior's penalty, and the held-out log
    loss chooses among ten values of :math:`\lambda`. With other components there is no penalty, and
    this is linear discriminant analysis on their scores: PLS-DA, in the case of `SIMPLS`. The
    factor :math:`t` calibrates the probabilities on held-out samples.

    See Also
    --------
    Logistic : It assumes less about the distribution of the curves, and takes longer.

    References
    ----------
    Hastie, T., Buja, A. and Tibshirani, R. (1995). Penalized discriminant analysis. *The Annals of
    Statistics* 23, 73–102.

    Examples
    --------
    >>> from skfda_robust import SIMPLS, MultiFunctionalClassifier, datasets
    >>> data = datasets.make_regression(n_points=50, noise=0.1, random_state=0)
    >>> pls_da = MultiFunctionalClassifier(component=SIMPLS(), model=Discriminant())
    >>> pls_da.fit(data.X, data.y > 0).score(data.X_test, data.y_test > 0) > 0.85
    True
    """

    _needs_only_moments: ClassVar[bool] = True
    _title: ClassVar[str] = "discriminant analysis"


@final
@attrs.frozen(repr=False)
class FlexibleDiscriminant(_OptimalScoring):
    """Discriminant analysis in which another `regression` replaces least squares."""

    regression: Model

    @property
    def _regression(self) -> Model:
        return self.regression

    @property
    def _title(self) -> str:
        return f"{self.regression._title} and discriminant analysis"

    def _discounts_residual(self, z: Array) -> Array | None:
        return self.regression._discounts_residual(z)

    def _to_within(self, tol: float) -> Self:
        return attrs.evolve(self, regression=self.regression._to_within(tol))


@final
@attrs.frozen(repr=False)
class Logistic(ConvexModel):
    r"""Logistic regression for the classifier; multinomial if there are more than two classes.

    For two classes, the log-odds of the second are :math:`\alpha + \int X(t) \beta(t) dt`, and
    ``coef_`` is in log-odds. For more, each class has a function, and the functions sum to zero.
    The fit minimises the log loss, plus a penalty under `Ridge`.

    If the classes are perfectly separated, the likelihood has no maximum. The labels are then
    softened to :math:`(n + 1) / (n + 2)`, which keeps the coefficients finite.

    See Also
    --------
    Discriminant : The default, which is quicker and often better for few samples.

    Examples
    --------
    >>> from skfda_robust import MultiFunctionalClassifier, datasets
    >>> data = datasets.make_regression(n_points=50, random_state=0)
    >>> model = MultiFunctionalClassifier(model=Logistic()).fit(data.X, data.y > 0)
    >>> model.validate().auc > 0.9
    True
    """

    # Well separated classes need a far smaller penalty than a regression on their indicators.
    _penalties: ClassVar[tuple[float, ...]] = (0.008, 0.04, 0.2, 1.0, 5.0)
    _title: ClassVar[str] = "logistic regression"

    @property
    def _family(self) -> Classes:
        return Classes(cautious=True)

    def _check(self, response: Response, y: Array) -> None:
        _require_classes(self, response)

    def _minimise(self, regressions: Regressions) -> Array:
        start = regressions.constant(np.zeros((len(regressions.shares), len(regressions.y))))
        coefficients, converged = regressions.minimise(self._family, start, TOLERANCE)
        if not converged.all():
            separated = regressions.take(~converged)
            n = np.count_nonzero(separated.shares, axis=1)[:, None, None]
            separated = attrs.evolve(separated, y=softened(separated.y, n))
            coefficients[~converged] = separated.minimise(
                self._family, start[~converged], TOLERANCE
            )[0]
        return coefficients

    def _curvature(self, moments: Moments, y: Array, shares: Array) -> float:
        return float(np.mean(y @ shares * (1 - y @ shares)))


def suited_to(model: Model, response: Response, y: Array) -> Model:
    """Give the model that is fitted, or refuse a response `y` (n, q) that does not suit it."""
    if response.classes and not isinstance(model, _OptimalScoring | Logistic):
        if isinstance(model, ConvexModel):
            raise SpecError(
                f"{model!r} is a model for numbers, and a classifier needs Discriminant() or "
                "Logistic(). For numbers, use MultiFunctionalModel."
            )
        model = Discriminant() if isinstance(model, LeastSquares) else FlexibleDiscriminant(model)
    model._check(response, y)
    return model


def _require_classes(model: Model, response: Response) -> None:
    if not response.classes:
        raise SpecError(f"{model!r} is a model for classes. Give it to MultiFunctionalClassifier.")
