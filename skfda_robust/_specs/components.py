"""Components: how a few scores are drawn from the curves, and which samples are trusted."""

from abc import abstractmethod
from typing import Any, final

import attrs
import numpy as np

from skfda_robust._core import reweighting
from skfda_robust._core.design import Design
from skfda_robust._core.scores import principal_directions, simpls
from skfda_robust._specs.base import Spec
from skfda_robust._specs.fields import candidates, number, part, tunable
from skfda_robust._specs.weights import Hampel, OneConstant, WeightScheme
from skfda_robust._typing import Array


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
        fit = simpls(design, weights, np.full(len(weights), n_components), self.balances(design))
        return fit.rotations[:, m:, m:]

    def balances(self, design: Design) -> bool:
        """Say whether each response column is scaled to unit variance first."""
        return False


@final
@attrs.frozen(repr=False)
class SIMPLS(PLS):
    """De Jong's partial least squares. Not robust.

    Parameters
    ----------
    n_components : int, several, or "auto"
        ``"auto"`` tries 1 to 20.
    """


@final
@attrs.frozen(repr=False)
class PRM(PLS):
    """Partial robust M-regression: SIMPLS, reweighted by residual and by leverage.

    Parameters
    ----------
    n_components : int, several, or "auto"
        ``"auto"`` tries 1 to 20.
    weights : WeightScheme
        Applied to the residual over its MAD, and to the distance of the scores from their L1
        median over the median distance.
    max_iter : int
        Stopping here raises a ``ConvergenceWarning``.
    tol : float
        The relative change in the coefficients at which to stop.

    Examples
    --------
    >>> PRM(n_components=range(1, 11))
    PRM(n_components=range(1, 11))
    """

    weights: WeightScheme = part(Hampel(), WeightScheme, "Hampel()")
    max_iter: int = number(100)
    tol: float = number(1e-2)

    def reweight(self, design: Design, weights: Array, n_components: Array) -> Array:
        """Give the product of the residual and leverage weights."""
        weigh = self.weights.weight

        def update(z: Array, scores: Array, weights: Array) -> Array:
            return weigh(z) * reweighting.leverage_weights(scores, weights, weigh, centred=True)

        start = reweighting.starting_weights(design, weights, weigh)
        return reweighting.reweighted_simpls(
            design, weights, n_components, start, update, max_iter=self.max_iter, tol=self.tol
        )

    def _variants(self) -> list[Any]:
        if isinstance(self.weights, OneConstant) and self.weights.c == "auto":
            return self._replace("weights", self.weights._replace("c", (2, 4, 7, 10)))._variants()
        return super()._variants()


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
            return reweighting.likelihood_weights(z, weights, self.bandwidth, design.y.shape[1] > 1)

        start = reweighting.starting_weights(design, weights, Hampel().weight)
        return reweighting.reweighted_simpls(
            design, weights, n_components, start, update, max_iter=self.max_iter, tol=self.tol
        )
