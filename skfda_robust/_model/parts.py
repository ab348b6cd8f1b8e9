"""A fitted model is a sum of parts, gathered in branches by the columns that they read."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from skfda_robust._core.kernels import Kernel
from skfda_robust._design.expansion import Expansion
from skfda_robust._inputs.table import Table
from skfda_robust._search.candidates import Member, Variant
from skfda_robust._specs.components import Component
from skfda_robust._specs.models import Model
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


@attrs.frozen(eq=False)
class Branch:
    """The `parts` that the `members` of one variant add up to, on the columns of `expansion`.

    Coefficients are those at the `typical` row of columns.
    """

    expansion: Expansion
    component: Component
    model: Model
    members: tuple[Member, ...]
    parts: tuple[Part, ...]
    typical: Array

    @property
    def variant(self) -> Variant:
        """The bases, component and model."""
        return Variant(self.expansion.encoder, self.component, self.model)

    @property
    def share(self) -> float:
        """Its members' share of the model."""
        return sum(member.share for member in self.members)

    @property
    def is_idle(self) -> bool:
        """Whether it adds nothing, and is there only for its components."""
        return all(isinstance(part, Linear) and not part.coefficients.any() for part in self.parts)

    @property
    def coefficients(self) -> Array:
        """The tangent (q, size) at the typical curves."""
        return self.tangent(self.typical)

    @property
    def is_straight(self) -> bool:
        """Whether it is linear in the raw curves, but for second-order terms."""
        treatments = (channel.treatment for channel in self.expansion.encoder.channels)
        linear = all(isinstance(part, Linear) for part in self.parts)
        return self.is_idle or (linear and all(t is None or t.linear for t in treatments))

    def about(self, curves: dict[str, Array]) -> "Branch":
        """Take coefficients at these raw curves from now on."""
        encoder = self.expansion.encoder.about(curves)
        expansion = attrs.evolve(self.expansion, encoder=encoder)
        return attrs.evolve(
            self, expansion=expansion, typical=expansion.expand(encoder.at(curves))[0]
        )

    def mapped(self, matrix: Array, offsets: Array | float = 0.0) -> "Branch":
        """Combine the responses by the rows of `matrix`, and add `offsets`."""
        first, *others = (part.mapped(matrix) for part in self.parts)
        assert isinstance(first, Linear)
        first.coefficients[:, 0] += offsets
        return attrs.evolve(self, parts=(first, *others))

    def columns(self, block: Table) -> Array:
        """Give the columns (n, size) of matched samples."""
        return self.expansion.expand(self.expansion.encoder.encode(block))

    def predict(self, columns: Array) -> Array:
        """Add up the parts (n, q)."""
        return np.sum([part.predict(columns) for part in self.parts], axis=0)

    def tangent(self, row: Array) -> Array:
        """Add up the parts' tangents (q, size) at a `row` of columns."""
        return np.sum([part.tangent(row) for part in self.parts], axis=0)
