"""Models: the kind of response, and its final regression on the component's scores."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, Self, final

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.mestimation import m_estimate
from skfda_robust._core.ridge import Moments, ridge_stack
from skfda_robust._core.scores import along, regress
from skfda_robust._families.base import Family
from skfda_robust._inputs.response import Response
from skfda_robust._specs.base import Spec
from skfda_robust._specs.fields import number, optional_number
from skfda_robust._specs.weights import Bisquare, Schemes, each_scheme, one_scheme, scheme_field
from skfda_robust._typing import Array


@attrs.frozen(repr=False)
class Model(Spec):
    """The base class of the final regression, which says what kind of response there is.

    A subclass defines `fit`, and is then treated as a regression for numbers. With `Ridge`, its
    only score is the fitted value of the ridge regression. In a classifier it is fitted to the
    indicators of the classes, and a discriminant analysis follows.

    See Also
    --------
    LeastSquares, MEstimator : For numbers.
    Poisson, Gamma, Quantile : For counts, positive amounts and quantiles.
    Discriminant, Logistic : For classes.

    Examples
    --------
    >>> class Shrunk(Model):
    ...     def fit(self, scores, y, weights, case_weights):
    ...         coefficients, case_weights = LeastSquares().fit(scores, y, weights, case_weights)
    ...         coefficients[..., 1:] *= 0.9
    ...         return coefficients, case_weights
    >>> Shrunk()
    Shrunk()
    """

    # Whether it is least squares, so that the component's own regression can be reused.
    _is_projection: ClassVar[bool] = False
    # Whether ridge needs only sums of products for it, so that the samples can be read in blocks.
    _needs_only_moments: ClassVar[bool] = False
    # Whether its predictions must be calibrated on held-out samples before use.
    _needs_calibration: ClassVar[bool] = False
    # The penalties that `Ridge` tries, which `_ridges` converts: here, multiples of the REML
    # penalty. The likelihood assumes independent samples, which those of a batch are not, so a
    # larger penalty is tried too.
    _penalties: ClassVar[tuple[float, ...]] = (1.0, 5.0)
    # The bootstrap multiplies the penalty by these, so that resamples show the fit's bias too: for
    # pointwise bands, and for simultaneous ones.
    _bootstrap_penalties: ClassVar[tuple[float, float]] = (0.2, 0.12)

    @abstractmethod
    def fit(
        self, scores: Array, y: Array, weights: Array, case_weights: Array
    ) -> tuple[Array, Array]:
        """Fit a stack of S regressions, none of which may affect another.

        Parameters
        ----------
        scores : ndarray, shape (S, k, n)
            A row of ones, the covariates, then the components. They are orthonormal under
            ``weights * case_weights`` scaled to sum to one. Unused rows are zero.
        y : ndarray, shape (n, q)
            The response. Under the identity link it is shifted and scaled.
        weights : ndarray, shape (S, n)
            How often each sample counts. It is zero for a sample that is held out.
        case_weights : ndarray, shape (S, n)
            The robustness weight that the component gives each sample, from 0 to 1.

        Returns
        -------
        coefficients : ndarray, shape (S, q, k)
            The coefficients of the scores.
        case_weights : ndarray, shape (S, n)
            The robustness weight that each sample has in this fit.

        See Also
        --------
        Model : An example of a subclass.

        Examples
        --------
        >>> scores, y = np.array([[[1.0, 1], [-1, 1]]]), np.array([[1.0], [5]])
        >>> LeastSquares().fit(scores, y, np.ones((1, 2)), np.ones((1, 2)))[0]
        array([[[3., 2.]]])
        """

    @property
    def _family(self) -> Family:
        """The link, the loss and the residuals of its kind of response."""
        return Family()

    def _check(self, response: Response, y: Array) -> None:
        """Refuse a training response `y` (n, q) that does not suit the model."""

    def _check_values(self, y: Array) -> None:
        """Refuse any responses (n, q) that the model cannot give."""

    def _ridges(self, moments: Moments, penalties: Array) -> Array:
        """Give the ridge penalties (C, q) that some of its `_penalties` (C,) stand for."""
        return np.outer(penalties, moments.ridges)

    def _fit_ridge(
        self, moments: Moments, design: Callable[[], Design], weights: Array, ridges: Array
    ) -> tuple[Array, Array | None]:
        """Give coefficients (C, q, m + p) under the `ridges`, and any case weights (C, n).

        By default, y is regressed on each ridge fit's values, both by this model and by least
        squares. The difference between the two is added to the ridge coefficients.
        """
        ridge, rows = moments.solve(ridges), design()
        stack, m = np.tile(weights, (len(ridge), 1)), rows.covariates.shape[1]
        fit = along(rows, stack, np.full(len(ridge), ridge.shape[1]), ridge[..., m:])
        slopes, case_weights = self.fit(fit.scores, rows.y, stack, np.ones(stack.shape))
        return ridge + (slopes - fit.least_squares()) @ fit.rotations, case_weights

    def _refit_ridge(
        self, moments: Moments, design: Design, weights: Array, ridges: Array
    ) -> Array:
        """Give coefficients (S, q, m + p) for `weights` (S, n) and `ridges` (S, q).

        The `design` has a few principal scores of the columns whose `moments` these are.
        """
        return ridge_stack(design, weights, ridges)

    def _scores(self, moments: Moments, design: Design, weights: Array) -> tuple[Array, Array]:
        """Give the response (n, q) and the weights (n,) of the linear regression in a score test.

        The `design` holds the other terms. A model with a link is first fitted to those.
        """
        return design.y, weights

    def _calibration(
        self, y: Array, eta: Array, weights: Array, replicates: Array
    ) -> tuple[Array, Array]:
        """Give the factors (C,) and offsets (C, q) that calibrate held-out predictions (C, q, n).

        Responses `y` (q, n) with the same code in `replicates` (n,) are of one sample.
        """
        return np.ones(len(eta)), np.zeros(eta.shape[:2])

    def _discounts_residual(self, z: Array) -> Array | None:
        """Mark the residual z-scores (n,) that alone explain a low weight; None if unknown."""
        return None

    def _to_within(self, tol: float) -> Self:
        """Give a copy of the model whose iterations may stop at this tolerance."""
        return self

    @property
    def _keeps_case_weights(self) -> bool:
        """Whether it fits under the component's case weights, and has none of its own."""
        return False


@final
@attrs.frozen(repr=False)
class LeastSquares(Model):
    r"""Least squares under the component's case weights; the default for numbers.

    It minimises :math:`\sum_i w_i (y_i - \hat y_i)^2`, where :math:`w_i` is the sample weight times
    the case weight. Any robustness comes from the component.

    See Also
    --------
    MEstimator : A final regression with case weights of its own.

    Examples
    --------
    >>> from skfda_robust import SIMPLS, MultiFunctionalModel
    >>> MultiFunctionalModel(component=SIMPLS(3), model=LeastSquares())
    MultiFunctionalModel(component=SIMPLS(n_components=3), model=LeastSquares())
    """

    _is_projection: ClassVar[bool] = True
    _needs_only_moments: ClassVar[bool] = True

    def fit(
        self, scores: Array, y: Array, weights: Array, case_weights: Array
    ) -> tuple[Array, Array]:
        """Project the response on the scores. The arguments are those of `Model.fit`."""
        return regress(y, scores, shares_of(weights, case_weights)), case_weights

    def _fit_ridge(
        self, moments: Moments, design: Callable[[], Design], weights: Array, ridges: Array
    ) -> tuple[Array, Array | None]:
        return moments.solve(ridges), None

    @property
    def _keeps_case_weights(self) -> bool:
        return True


@final
@attrs.frozen(repr=False)
class MEstimator(Model):
    r"""An M-estimator: a regression that gives large residuals less weight.

    It minimises :math:`\sum_i \rho((y_i - \hat y_i) / s)` by iteratively reweighted least squares,
    where :math:`\rho` is the loss of the weight scheme and :math:`s` is the residuals' MAD. It
    starts from the component's own fit. With `PRM` before it, this is the paper's RFPLS.

    Parameters
    ----------
    weights : WeightScheme or a list of them, default Bisquare("auto")
        The default takes the most efficient constant from 1 to 10, and not the 4.685 of
        ``Bisquare()``. Cross-validation chooses among several schemes.
    max_iter : int, default 1000
        The largest number of iterations. Reaching it gives a ``ConvergenceWarning``.
    tol : float, optional
        The change in the fit, relative to the size of the residuals, at which to stop. It is 1e-7
        by default, or 1e-3 where the scheme's constant is ``"auto"``.

    See Also
    --------
    PRM : Robust components, which resist bad curves as well as bad responses.
    Reweighted : Case weights from held-out residuals, for any component.

    References
    ----------
    Beyaztas, U. and Shang, H. L. *A Robust Functional Partial Least Squares for
    Scalar-on-Multiple-Function Regression*.

    Examples
    --------
    >>> from skfda_robust import Huber
    >>> MEstimator(Huber())
    MEstimator(weights=Huber())
    """

    weights: Schemes = scheme_field(Bisquare("auto"))
    max_iter: int = number(1000)
    tol: float | None = optional_number()

    def fit(
        self, scores: Array, y: Array, weights: Array, case_weights: Array
    ) -> tuple[Array, Array]:
        """Run iteratively reweighted least squares. The arguments are those of `Model.fit`."""
        scheme = one_scheme(self.weights)
        return m_estimate(
            scores,
            y,
            weights,
            LeastSquares().fit(scores, y, weights, case_weights)[0],
            scheme._unit().weight,
            scheme._divisor,
            max_iter=self.max_iter,
            tol=self.tol or (1e-7 if scheme._unit() == scheme else 1e-3),
        )

    def _variants(self) -> list[Self]:
        return [attrs.evolve(self, weights=own) for own in each_scheme(self.weights)]

    def _discounts_residual(self, z: Array) -> Array:
        return np.ones(len(z), dtype=bool)

    def _to_within(self, tol: float) -> Self:
        return attrs.evolve(self, tol=max(self.tol or 0, tol))


def shares_of(weights: Array, case_weights: Array) -> Array:
    """Multiply two stacks of weights (S, n), and scale each row to sum to one."""
    joint = weights * case_weights
    return joint / joint.sum(axis=1, keepdims=True)
