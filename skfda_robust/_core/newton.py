"""Minimise a convex loss plus a ridge penalty by Newton's method, for a stack of fits."""

from collections.abc import Callable
from typing import Protocol

import attrs
import numpy as np

from skfda_robust._core.statistics import TINY
from skfda_robust._typing import Array

_MOST_STEPS, _MOST_HALVINGS = 30, 30
# Newton's equations are solved to this relative precision, by at most this many conjugate
# gradients.
_PRECISION, _MOST_GRADIENTS = 1e-3, 25
# It keeps the coefficients of columns that are zero where they are.
_DAMPING = 1e-12


@attrs.frozen(eq=False)
class Derivatives:
    """The derivatives of each sample's loss by its predictions (S, q, n).

    `curvature` multiplies a change of the predictions by the second derivative. `diagonal` (S, n)
    is the mean diagonal element of that matrix.
    """

    gradient: Array
    curvature: Callable[[Array], Array]
    diagonal: Array

    @classmethod
    def separable(cls, gradient: Array, second: Array) -> "Derivatives":
        """Give those of a loss that is a sum over the responses."""
        return cls(gradient, second.__mul__, second.mean(axis=-2))


class Loss(Protocol):
    """A convex function of the predictions `eta` (S, q, n), for responses `y` (q, n)."""

    def objective(self, y: Array, eta: Array) -> Array:
        """Give the loss (S, n) of each sample."""

    def derivatives(self, y: Array, eta: Array) -> Derivatives:
        """Give its derivatives."""


@attrs.frozen(eq=False)
class Regressions:
    """S regressions of `y` (q, n) on `columns` (k, n) or (S, k, n), of which the first is ones.

    Each has its `shares` (S, n) of the samples, which sum to one, and its ridge `penalties` (S, k).
    """

    columns: Array
    y: Array
    shares: Array
    penalties: Array

    def take(self, rows: Array) -> "Regressions":
        """Select some of the S regressions."""
        columns = self.columns[rows] if self.columns.ndim == 3 else self.columns
        return Regressions(columns, self.y, self.shares[rows], self.penalties[rows])

    def constant(self, levels: Array) -> Array:
        """Give the coefficients (S, q, k) that predict these `levels` (S, q) for every sample."""
        return levels[..., None] * np.eye(1, self.penalties.shape[1])

    def minimise(self, loss: Loss, start: Array, tol: Array | float) -> tuple[Array, Array]:
        """Minimise Σ shares × loss + Σ penalties × coefficient² / 2, from `start` (S, q, k).

        Also says which fits (S,) converged, so that a full step moves no prediction by over `tol`.
        """
        coefficients, active = start.copy(), np.ones(len(start), dtype=bool)
        value = self._value(loss, coefficients)
        for _ in range(_MOST_STEPS):
            step = self._newton_step(loss, coefficients) * active[:, None, None]
            active = (abs(step @ self.columns) * (self.shares > 0)[:, None]).max(axis=(1, 2)) > tol
            for _ in range(_MOST_HALVINGS):
                tried = self._value(loss, coefficients + step)
                if not (worse := active & ~(tried <= value + 1e-13 * abs(value))).any():
                    break
                step[worse] /= 2
            coefficients, value = coefficients + step, tried
            if not active.any():
                break
        return coefficients, ~active

    def _value(self, loss: Loss, coefficients: Array) -> Array:
        penalty = np.vecdot(self.penalties, (coefficients**2).sum(axis=1)) / 2
        return np.vecdot(self.shares, loss.objective(self.y, coefficients @ self.columns)) + penalty

    def _newton_step(self, loss: Loss, coefficients: Array) -> Array:
        """Solve Newton's equations by conjugate gradients.

        They are preconditioned by the Hessian of one response, so one response takes one step.
        """
        columns, shares, penalties = self.columns, self.shares[:, None], self.penalties[:, None]
        found = loss.derivatives(self.y, coefficients @ columns)
        residual = -(shares * found.gradient) @ columns.mT - penalties * coefficients
        hessian = columns * (shares * found.diagonal[:, None]) @ columns.mT
        damping = _DAMPING * (hessian[:, :1, :1] + np.diagonal(hessian, 0, 1, 2)[:, None]) + TINY
        hessian += (penalties + damping) * np.eye(hessian.shape[-1])
        if coefficients.shape[1] == 1:
            return np.linalg.solve(hessian, residual.mT).mT
        inverse = np.linalg.inv(hessian)
        step, direction = np.zeros(residual.shape), residual @ inverse
        first = size = _inner(residual, direction)
        for _ in range(_MOST_GRADIENTS):
            if not (unsolved := size > _PRECISION**2 * first).any():
                break
            image = (shares * found.curvature(direction @ columns)) @ columns.mT
            image += (penalties + damping) * direction
            length = unsolved * size / (_inner(direction, image) + TINY)
            step, residual = step + length * direction, residual - length * image
            preconditioned, before = residual @ inverse, size
            size = _inner(residual, preconditioned)
            direction = preconditioned + size / (before + TINY) * direction
        return step


def _inner(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=(1, 2), keepdims=True)
