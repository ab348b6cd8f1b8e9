"""Components: how the curves are reduced to a few scores, and how the samples are weighted."""

from abc import abstractmethod
from typing import Any, ClassVar, final

import attrs
import numpy as np

from skfda_robust._core import prm
from skfda_robust._core.design import Design
from skfda_robust._core.scores import Decomposition, along, principal_directions, simpls
from skfda_robust._specs.base import Spec
from skfda_robust._specs.fields import candidates, number, part, tunable
from skfda_robust._specs.weights import (
    Hampel,
    Schemes,
    WeightScheme,
    each_scheme,
    one_scheme,
    scheme_field,
)
from skfda_robust._typing import Array, Integers
from skfda_robust.exceptions import SpecError

# Each level of robustness multiplies a z-score by this factor before the scheme is applied.
ROBUSTNESS = {"strict": 1.25, "moderate": 1.0, "mild": 0.6, "none": 0.0}


@attrs.frozen
class WeightFunction:
    """A weight scheme at one `level` of robustness."""

    scheme: WeightScheme
    level: str

    def __call__(self, z: Array) -> Array:
        """Give the weight (n,) of each z-score."""
        weights = np.asarray(self.scheme.weight(ROBUSTNESS[self.level] * z), dtype=float)
        if weights.shape not in ((), z.shape) or not ((weights >= 0) & (weights <= 1)).all():
            raise SpecError(f"{self.scheme!r} must give each z-score a weight from 0 to 1.")
        return weights * np.ones(z.shape)


@attrs.frozen
class Plan:
    """The candidates that a component asks a fit to try, and how to combine them.

    The learners in `counted` have a number of components, and `ridge` has a penalty. If `blends` is
    true, the best few candidates are averaged, and otherwise one is chosen. Case weights come from
    one of the `weight_functions`, if there are any.
    """

    counted: tuple["Component", ...] = ()
    ridge: "Ridge | None" = None
    blends: bool = False
    weight_functions: tuple[WeightFunction, ...] = ()

    @property
    def is_classical(self) -> bool:
        """Whether it is one component with a number of scores, as in the paper."""
        return not (self.blends or self.weight_functions or self.ridge)


@attrs.frozen(repr=False)
class Component(Spec):
    """The base class of the methods that reduce the curves to a few scores.

    A subclass defines `directions`, and also `reweight` if it is robust. The fit then computes the
    scores, and chooses the number of components by cross-validation. Both methods handle S fits at
    once, such as folds or resamples. Each fit has one row of weights, and no row may affect the
    result for another.

    Parameters
    ----------
    n_components : int, several, or "auto", default="auto"
        The number of components. Cross-validation chooses among several; ``"auto"`` tries 1 to 20.

    See Also
    --------
    SIMPLS, PCA, Ridge : Components that are not robust.
    PRM, WeightedLikelihoodPLS : Robust versions of PLS.
    Blend, Reweighted, AdaptivePLS : Components that are built from others.
    Design : The arrays that a component receives.

    Examples
    --------
    >>> class Covariance(Component):
    ...     def directions(self, design, weights, n_components):
    ...         found = []
    ...         for row in weights:
    ...             X, y = design.centred(row)
    ...             found.append((row[:, None] * y).T @ X)
    ...         return np.array(found)
    >>> from skfda_robust import MultiFunctionalModel, datasets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> MultiFunctionalModel(component=Covariance(1)).fit(data.X, data.y).n_components_
    1
    """

    n_components: Integers = tunable("auto", int)

    @abstractmethod
    def directions(self, design: Design, weights: Array, n_components: int) -> Array:
        """Find the directions on which the curves are projected. A subclass defines this.

        Only the space that they span matters. The first j directions must be the answer for j
        components.

        Parameters
        ----------
        design : Design
            The curves, the response and the covariates.
        weights : ndarray, shape (S, n)
            The weight of each sample in each of S fits. It is zero for a sample that is held out.
        n_components : int
            The number of directions to find.

        Returns
        -------
        ndarray, shape (S, n_components, p)
            The directions, in the coordinates of ``design.X``.

        See Also
        --------
        reweight : The case weights of a robust component.

        Examples
        --------
        >>> from skfda_robust import Design
        >>> x = np.array([[-1.0, 0], [0, 0], [1, 0]])
        >>> design = Design(X=x, y=2 * x[:, :1], covariates=np.ones((3, 1)))
        >>> abs(PCA().directions(design, np.ones((1, 3)), 1)).round(9) > 0
        array([[[ True, False]]])
        """

    def reweight(self, design: Design, weights: Array, n_components: Array) -> Array:
        """Give the robustness weight of each sample; by default, 1. A robust subclass defines this.

        Parameters
        ----------
        design : Design
            The curves, the response and the covariates.
        weights : ndarray, shape (S, n)
            The weight of each sample in each of S fits. It is zero for a sample that is held out.
        n_components : ndarray, shape (S,)
            The number of components in each fit.

        Returns
        -------
        ndarray, shape (S, n)
            The case weights, from 0 to 1. They multiply `weights` before `directions` is called.

        See Also
        --------
        directions : The directions under given weights.

        Examples
        --------
        >>> from skfda_robust import Design
        >>> x = np.array([[-1.0, 0], [0, 0], [1, 0]])
        >>> design = Design(X=x, y=2 * x[:, :1], covariates=np.ones((3, 1)))
        >>> SIMPLS().reweight(design, np.ones((1, 3)), np.array([1]))
        array([[1., 1., 1.]])
        """
        return np.ones(weights.shape)

    @property
    def counts(self) -> tuple[int, ...]:
        """The numbers of components to try, in ascending order.

        See Also
        --------
        MultiFunctionalModel.n_components_ : The number that was chosen.

        Examples
        --------
        >>> SIMPLS(range(2, 5)).counts
        (2, 3, 4)
        """
        return candidates(self.n_components, range(1, 21))

    @property
    def _is_robust(self) -> bool:
        """Whether it has case weights of its own."""
        return type(self).reweight is not Component.reweight

    def _discounts_residual(self, z: Array) -> Array | None:
        """Mark the residual z-scores (n,) that alone explain a low weight; None if unknown."""
        return None

    def _plan(self) -> Plan:
        return Plan(tuple(self._variants()))

    def _decompose(self, design: Design, weights: Array, counts: Array) -> Decomposition:
        """Give the scores under each row of `weights`, with that row's number of components."""
        directions = np.asarray(self.directions(design, weights, int(counts.max())), dtype=float)
        if directions.shape[::2] != (len(weights), design.X.shape[1]) or directions.ndim != 3:
            raise SpecError(
                f"{type(self).__name__}.directions must give the shape (S, n_components, p); "
                f"got {directions.shape}."
            )
        return along(design, weights, counts, directions)


@Component.register
@final
@attrs.frozen(repr=False)
class Ridge(Spec):
    r"""Ridge regression on the curves, which penalises β and is not robust.

    It minimises :math:`\sum_i w_i (y_i - \hat y_i)^2 + \lambda \, \beta^\top K^{-1} \beta`, where
    :math:`K` is the covariance of a Gaussian prior on β. For least squares, cross-validation
    compares the :math:`\lambda` of greatest restricted likelihood (REML) with five times that.

    Several priors are tried. The smooth ones suit a β that changes slowly. The rough ones suit a
    response that depends on the detail of the curves or on their derivatives, and are used only if
    the restricted likelihood clearly favours them. With several predictors, each gets its own
    prior, preprocessing and prior variance.

    Parameters
    ----------
    smooth : bool, default=False
        Try the smooth priors only.

    See Also
    --------
    Reweighted : Make it robust.
    Blend : Average it with PLS.

    References
    ----------
    Hoerl, A. E. and Kennard, R. W. (1970). Ridge regression: biased estimation for nonorthogonal
    problems. *Technometrics* 12, 55–67.

    Examples
    --------
    >>> from skfda_robust import Reweighted
    >>> Reweighted(Ridge(smooth=True))
    Reweighted(component=Ridge(smooth=True))
    """

    smooth: bool = part(False, bool, "True")

    def _plan(self) -> Plan:
        return Plan(ridge=self)


@final
@attrs.frozen(repr=False)
class PCA(Component):
    """Principal components, for principal component regression. They are not robust.

    The components are the directions of greatest variance of all the predictors together. The
    response has no part in finding them.

    Parameters
    ----------
    n_components : int, several, or "auto", default="auto"
        The number of components. Cross-validation chooses among several; ``"auto"`` tries 1 to 20.

    See Also
    --------
    SIMPLS : Components that are chosen for their covariance with the response.
    skfda_robust.presets.fpc : A ready-made model with this component.

    Examples
    --------
    >>> PCA(range(1, 6)).counts
    (1, 2, 3, 4, 5)
    """

    def directions(self, design: Design, weights: Array, n_components: int) -> Array:
        """Give the directions of greatest variance. See `Component.directions`."""
        return principal_directions(design, weights, n_components)


@attrs.frozen(repr=False)
class PLS(Component):
    """A component that runs SIMPLS, under the case weights that `reweight` gives."""

    def directions(self, design: Design, weights: Array, n_components: int) -> Array:
        """Give the weight vectors of SIMPLS. See `Component.directions`."""
        m = design.covariates.shape[1]
        fit = self._decompose(design, weights, np.full(len(weights), n_components))
        return fit.rotations[:, m:, m:]

    def balances(self, design: Design) -> bool:
        """Say whether each response is scaled to unit variance before PLS; by default it is not.

        Parameters
        ----------
        design : Design
            The curves, the response and the covariates.

        Returns
        -------
        bool

        See Also
        --------
        directions : The weight vectors that this affects.

        Examples
        --------
        >>> from skfda_robust import Design
        >>> x = np.array([[-1.0, 0], [0, 0], [1, 0]])
        >>> design = Design(X=x, y=2 * x[:, :1], covariates=np.ones((3, 1)))
        >>> SIMPLS().balances(design)
        False
        """
        return False

    def _decompose(self, design: Design, weights: Array, counts: Array) -> Decomposition:
        return simpls(design, weights, counts, self.balances(design))


@final
@attrs.frozen(repr=False)
class SIMPLS(PLS):
    """Partial least squares (PLS) by de Jong's algorithm. It is not robust.

    Each direction :math:`r`, of unit length, maximises the covariance of the score :math:`X r` with
    the response, among the scores that are uncorrelated with the earlier ones. With a smooth basis
    for the curves, this is functional PLS.

    Parameters
    ----------
    n_components : int, several, or "auto", default="auto"
        The number of components. Cross-validation chooses among several; ``"auto"`` tries 1 to 20.

    See Also
    --------
    PRM : A robust version.
    Reweighted : Another way to make it robust.
    skfda_robust.presets.fpls, skfda_robust.presets.simpls : Ready-made models.

    References
    ----------
    de Jong, S. (1993). SIMPLS: an alternative approach to partial least squares regression.
    *Chemometrics and Intelligent Laboratory Systems* 18, 251–263.

    Examples
    --------
    >>> SIMPLS(5)
    SIMPLS(n_components=5)
    """

    _title: ClassVar[str] = "PLS"


@final
@attrs.frozen(repr=False)
class PRM(PLS):
    r"""Partial robust M-regression: PLS that discounts large residuals and leverage points.

    It alternates between a weighted SIMPLS fit and the case weights

    .. math:: w_i = W(r_i / s) \, W(d_i / \operatorname{median}_j d_j),

    where :math:`W` is the weight scheme, :math:`r_i` is the residual, :math:`s` is the MAD of the
    residuals divided by 0.6745, and :math:`d_i` is the distance of the sample's scores from their
    L1 median.

    Parameters
    ----------
    n_components : int, several, or "auto", default="auto"
        The number of components. Cross-validation chooses among several; ``"auto"`` tries 1 to 20.
    weights : WeightScheme or a list of them, default=Hampel(1.65, 1.96, 3.09)
        The function :math:`W`. The default is ``Hampel()``. Cross-validation chooses among several.
    max_iter : int, default=100
        The largest number of iterations. Reaching it gives a ``ConvergenceWarning``.
    tol : float, default=0.01
        The relative change in the coefficients at which to stop.

    See Also
    --------
    MEstimator : The final regression that follows it in the paper's method.
    Reweighted : Case weights from held-out residuals, for any component.
    skfda_robust.presets.rfpls : The paper's method, ready-made.

    References
    ----------
    Serneels, S., Croux, C., Filzmoser, P. and Van Espen, P. J. (2005). Partial robust M-regression.
    *Chemometrics and Intelligent Laboratory Systems* 79, 55–64.

    Examples
    --------
    >>> PRM(n_components=range(1, 11))
    PRM(n_components=range(1, 11))
    """

    weights: Schemes = scheme_field(Hampel())
    max_iter: int = number(100)
    tol: float = number(1e-2)

    def reweight(self, design: Design, weights: Array, n_components: Array) -> Array:
        """Give the product of the residual and leverage weights. See `Component.reweight`."""
        weigh = one_scheme(self.weights).weight

        def update(z: Array, scores: Array, weights: Array) -> Array:
            return weigh(z) * prm.leverage_weights(scores, weights, weigh, centred=True)

        start = prm.starting_weights(design, weights, weigh)
        return prm.reweighted_simpls(
            design, weights, n_components, start, update, max_iter=self.max_iter, tol=self.tol
        )

    def _discounts_residual(self, z: Array) -> Array:
        return np.asarray(one_scheme(self.weights).weight(z) < np.sqrt(0.5))

    def _variants(self) -> list[Any]:
        return [self._replace("weights", own) for own in each_scheme(self.weights, (2, 4, 7, 10))]


@final
@attrs.frozen(repr=False)
class WeightedLikelihoodPLS(PLS):
    r"""PLS that discounts residuals which occur more often than normal errors would.

    It alternates between a weighted SIMPLS fit and the Hellinger weights
    :math:`w = (2 \sqrt{q} - 1) / q`, or 0 where that is negative. Here :math:`q` is a kernel
    density estimate of the standardised residuals, divided by the normal density smoothed with the
    same kernel.

    It follows the idea of Alin and Agostinelli's reweighted SIMPLS, which Beyaztas and Shang call
    RSIMPLS. It has not been checked against their article or their code.

    Parameters
    ----------
    n_components : int, several, or "auto", default="auto"
        The number of components. Cross-validation chooses among several; ``"auto"`` tries 1 to 20.
    bandwidth : float, default=0.031
        The variance of the kernel, relative to that of the residuals. It is at least 0.0025.
    max_iter : int, default=100
        The largest number of iterations. Reaching it gives a ``ConvergenceWarning``.
    tol : float, default=0.01
        The relative change in the coefficients at which to stop.

    See Also
    --------
    PRM : Robust PLS that also discounts leverage points at every iteration.
    skfda_robust.presets.rsimpls : A ready-made model with this component.

    References
    ----------
    Markatou, M., Basu, A. and Lindsay, B. G. (1998). *Journal of the American Statistical
    Association* 93, 740–750.

    Examples
    --------
    >>> WeightedLikelihoodPLS(3, bandwidth=0.05)
    WeightedLikelihoodPLS(n_components=3, bandwidth=0.05)
    """

    bandwidth: float = number(0.031, at_least=0.0025)
    max_iter: int = number(100)
    tol: float = number(1e-2)

    def reweight(self, design: Design, weights: Array, n_components: Array) -> Array:
        """Give the weighted-likelihood weights. See `Component.reweight`."""

        def update(z: Array, scores: Array, weights: Array) -> Array:
            return prm.likelihood_weights(z, weights, self.bandwidth, design.y.shape[1] > 1)

        start = prm.starting_weights(design, weights, Hampel().weight)
        return prm.reweighted_simpls(
            design, weights, n_components, start, update, max_iter=self.max_iter, tol=self.tol
        )

    def _discounts_residual(self, z: Array) -> Array:
        return np.ones(len(z), dtype=bool)


# A component that fits coefficients itself.
Learner = Component | Ridge


def scoring(learner: Learner) -> Component:
    """Give a learner that is known to have a number of components."""
    assert not isinstance(learner, Ridge)
    return learner
