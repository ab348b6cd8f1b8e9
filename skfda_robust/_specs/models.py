"""Models: how the response is regressed on the scores."""

from abc import abstractmethod
from typing import ClassVar, Self, final

import attrs
import numpy as np

from skfda_robust._core.mestimation import m_estimate
from skfda_robust._core.scores import regress
from skfda_robust._specs.base import Spec
from skfda_robust._specs.fields import number, optional_number, part
from skfda_robust._specs.weights import Bisquare, WeightScheme
from skfda_robust._typing import Array


@attrs.frozen(repr=False)
class Model(Spec):
    """A regression of the response on the scores. A subclass defines `fit`."""

    # Whether it is least squares, which a component has done already.
    _is_projection: ClassVar[bool] = False

    @abstractmethod
    def fit(
        self, scores: Array, y: Array, weights: Array, case_weights: Array
    ) -> tuple[Array, Array]:
        """Fit a stack of S regressions, none of which may affect another.

        Parameters
        ----------
        scores : ndarray, shape (S, k, n)
            A row of ones, the covariates, then the components. They are orthonormal under
            ``weights * case_weights`` scaled to sum to one; unused rows are zero.
        y : ndarray, shape (n, q)
            The response, shifted and scaled.
        weights : ndarray, shape (S, n)
            How often each sample counts; zero for one that is held out.
        case_weights : ndarray, shape (S, n)
            The component's trust in each sample, from 0 to 1.

        Returns
        -------
        coefficients : ndarray, shape (S, q, k)
        case_weights : ndarray, shape (S, n)
            The model's own trust in each sample.
        """

    def _discounts_residual(self, z: Array) -> Array | None:
        """Say where residual z-scores (n,) alone explain a low weight; None if that is unknown."""
        return None

    def _to_within(self, tol: float) -> Self:
        """Give the model that may stop iterating at this tolerance."""
        return self


@final
@attrs.frozen(repr=False)
class LeastSquares(Model):
    """Least squares under the component's case weights; the default."""

    _is_projection: ClassVar[bool] = True

    def fit(
        self, scores: Array, y: Array, weights: Array, case_weights: Array
    ) -> tuple[Array, Array]:
        """Project the response on the scores."""
        joint = weights * case_weights
        return regress(y, scores, joint / joint.sum(axis=1, keepdims=True)), case_weights


@final
@attrs.frozen(repr=False)
class MEstimator(Model):
    """An M-estimate, started from the component's own fit, with the MAD as its scale.

    Parameters
    ----------
    weights : WeightScheme
    max_iter : int
        Stopping here raises a ``ConvergenceWarning``.
    tol : float, optional
        The change in the fit, relative to the size of the residuals, at which to stop. By
        default 1e-7; or 1e-3 where the scheme's constant is ``"auto"``, and so only a rough one.
    """

    weights: WeightScheme = part(Bisquare("auto"), WeightScheme, "Bisquare()")
    max_iter: int = number(1000)
    tol: float | None = optional_number()

    def fit(
        self, scores: Array, y: Array, weights: Array, case_weights: Array
    ) -> tuple[Array, Array]:
        """Run iteratively reweighted least squares."""
        return m_estimate(
            scores,
            y,
            weights,
            LeastSquares().fit(scores, y, weights, case_weights)[0],
            self.weights._unit().weight,
            self.weights._divisor,
            max_iter=self.max_iter,
            tol=self.tol or (1e-7 if self.weights._unit() == self.weights else 1e-3),
        )

    def _discounts_residual(self, z: Array) -> Array:
        return np.ones(len(z), dtype=bool)

    def _to_within(self, tol: float) -> Self:
        return attrs.evolve(self, tol=max(self.tol or 0, tol))
