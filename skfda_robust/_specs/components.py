"""Components: how a few scores are drawn from the curves, and which samples are trusted."""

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
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

# What each degree of robustness multiplies a z-score by, before the scheme weighs it.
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
    """What a component asks of a fit.

    The `counted` learners have a number of components, and `ridge` has a penalty. If the plan
    `blends`, the best few candidates are averaged, and otherwise one is chosen. Case weights come
    from one of the `weight_functions`, if there are any.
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
    """A way to find directions in the curves.

    A subclass defines `directions`, and `reweight` if it is robust. Both take a stack of S rows
    of weights, one per fit, and no row may affect another. With `counts`, that is all that a fit
    asks of a component: it makes the scores, and chooses among the counts.

    Parameters
    ----------
    n_components : int, several, or "auto"
        ``"auto"`` tries 1 to 20.
    """

    n_components: Any = tunable("auto", int)

    @abstractmethod
    def directions(self, design: Design, weights: Array, n_components: int) -> Array:
        """Give directions (S, n_components, p) in ``design.X`` under `weights` (S, n).

        Only their span counts, and the first j of them must be the answer for j components.
        """

    def reweight(self, design: Design, weights: Array, n_components: Array) -> Array:
        """Give the trust (S, n), from 0 to 1, in each sample, for `n_components` (S,)."""
        return np.ones(weights.shape)

    @property
    def counts(self) -> tuple[int, ...]:
        """The numbers of components to try, ascending."""
        return candidates(self.n_components, range(1, 21))

    @property
    def _is_robust(self) -> bool:
        """Whether it has case weights of its own."""
        return type(self).reweight is not Component.reweight

    def _discounts_residual(self, z: Array) -> Array | None:
        """Say where residual z-scores (n,) alone explain a low weight; None if that is unknown."""
        return None

    def _plan(self) -> Plan:
        return Plan(tuple(self._variants()))

    def _decompose(self, design: Design, weights: Array, counts: Array) -> Decomposition:
        """Give the scores under each row of `weights`, up to its count."""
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
    """Penalised regression, with the penalty of greatest restricted likelihood. Not robust.

    It tries several priors on β: smooth ones and, on clear evidence, rough ones, which suit the
    curves' detail or their derivatives. With several predictors, each gets the prior, the
    preprocessing and the weight that suit it.

    Parameters
    ----------
    smooth : bool
        Try the smooth priors only.
    """

    smooth: bool = part(False, bool, "True")

    def _plan(self) -> Plan:
        return Plan(ridge=self)


@final
@attrs.frozen(repr=False)
class PCA(Component):
    """Principal components of all predictors side by side. Not robust.

    Parameters
    ----------
    n_components : int, several, or "auto"
        ``"auto"`` tries 1 to 20.
    """

    def directions(self, design: Design, weights: Array, n_components: int) -> Array:
        """Give the directions of most variance."""
        return principal_directions(design, weights, n_components)


@attrs.frozen(repr=False)
class PLS(Component):
    """A component that runs SIMPLS, under whatever weights it has found."""

    def directions(self, design: Design, weights: Array, n_components: int) -> Array:
        """Give the weight vectors of SIMPLS."""
        m = design.covariates.shape[1]
        fit = self._decompose(design, weights, np.full(len(weights), n_components))
        return fit.rotations[:, m:, m:]

    def balances(self, design: Design) -> bool:
        """Say whether each response column is scaled to unit variance first."""
        return False

    def _decompose(self, design: Design, weights: Array, counts: Array) -> Decomposition:
        return simpls(design, weights, counts, self.balances(design))


@final
@attrs.frozen(repr=False)
class SIMPLS(PLS):
    """De Jong's partial least squares. Not robust.

    Parameters
    ----------
    n_components : int, several, or "auto"
        ``"auto"`` tries 1 to 20.
    """

    _title: ClassVar[str] = "PLS"


@final
@attrs.frozen(repr=False)
class PRM(PLS):
    """Partial robust M-regression: SIMPLS, reweighted by residual and by leverage.

    Parameters
    ----------
    n_components : int, several, or "auto"
        ``"auto"`` tries 1 to 20.
    weights : WeightScheme or a list of them, default Hampel(1.65, 1.96, 3.09)
        Applied to the residual over its MAD, and to the distance of the scores from their L1
        median over the median distance. The default is that of ``Hampel()``.
    max_iter : int, default 100
        Stopping here raises a ``ConvergenceWarning``.
    tol : float, default 0.01
        The relative change in the coefficients at which to stop.

    Examples
    --------
    >>> PRM(n_components=range(1, 11))
    PRM(n_components=range(1, 11))
    """

    weights: Schemes = scheme_field(Hampel())
    max_iter: int = number(100)
    tol: float = number(1e-2)

    def reweight(self, design: Design, weights: Array, n_components: Array) -> Array:
        """Give the product of the residual and leverage weights."""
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
    """SIMPLS, reweighted where residuals are denser than a normal distribution allows.

    It follows the idea of Alin and Agostinelli (2017), and is not checked against their code.

    Parameters
    ----------
    n_components : int, several, or "auto"
        ``"auto"`` tries 1 to 20.
    bandwidth : float
        The variance of the density kernel, relative to that of the residuals.
    max_iter, tol
        As for `PRM`.
    """

    bandwidth: float = number(0.031, at_least=0.0025)
    max_iter: int = number(100)
    tol: float = number(1e-2)

    def reweight(self, design: Design, weights: Array, n_components: Array) -> Array:
        """Give the weighted-likelihood weights."""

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
