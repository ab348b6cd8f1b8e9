"""A fitted model is a sum of parts: linear ones, and those that bend them."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from skfda_robust._core.kernels import Kernel
from skfda_robust._typing import Array


class Part(ABC):
    """A function from columns (n, size) to the response, in its own units."""

    @abstractmethod
    def predict(self, columns: Array) -> Array:
        """Give this part (n, q) of the predictions."""

    @abstractmethod
    def tangent(self, row: Array) -> Array:
        """Give the coefficients (q, size) of the linear function that touches it at `row`."""

    @abstractmethod
    def mapped(self, matrix: Array) -> "Part":
        """Give the part whose responses are this one's, combined by the rows of `matrix`."""


@attrs.frozen(eq=False)
class Linear(Part):
    """The columns times `coefficients` (q, size)."""

    coefficients: Array

    def predict(self, columns: Array) -> Array:
        """Multiply."""
        return columns @ self.coefficients.T

    def tangent(self, row: Array) -> Array:
        """Give the coefficients."""
        return self.coefficients

    def mapped(self, matrix: Array) -> "Linear":
        """Combine the coefficients."""
        return Linear(matrix @ self.coefficients)


@attrs.frozen(eq=False)
class Curved(Part):
    """What bends a linear part: a `correction` (q, size), and `kernels` with `heights` (q, L).

    All of it fades out far from the training curves.
    """

    correction: Array
    kernels: tuple[Kernel, ...]
    heights: tuple[Array, ...]

    def predict(self, columns: Array) -> Array:
        """Give the bend, times the gate of each kernel."""
        inputs = [columns @ kernel.directions.T for kernel in self.kernels]
        gates = [kernel.gate(own) for kernel, own in zip(self.kernels, inputs, strict=True)]
        return self._bend(columns, inputs) * np.prod(gates, axis=0)[:, None]

    def tangent(self, row: Array) -> Array:
        """Apply the product rule."""
        points = [kernel.directions @ row for kernel in self.kernels]
        value, slopes = self._bend(row[None], [point[None] for point in points])[0], self.correction
        for kernel, point, heights in zip(self.kernels, points, self.heights, strict=True):
            slopes = slopes + heights @ kernel.slopes(point) @ kernel.directions
        for kernel, point in zip(self.kernels, points, strict=True):
            fading = np.outer(value, kernel.gate_slope(point) @ kernel.directions)
            value, slopes = value * kernel.gate(point), slopes * kernel.gate(point) + fading
        slopes[:, 0] += value - slopes @ row
        return slopes

    def mapped(self, matrix: Array) -> "Curved":
        """Combine the correction and the heights."""
        heights = tuple(matrix @ own for own in self.heights)
        return Curved(matrix @ self.correction, self.kernels, heights)

    def _bend(self, columns: Array, inputs: list[Array]) -> Array:
        total = columns @ self.correction.T
        for kernel, own, heights in zip(self.kernels, inputs, self.heights, strict=True):
            total += kernel.bumps(own) @ heights.T
        return total
