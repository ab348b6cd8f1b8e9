"""A fitted model is a sum of parts, gathered in branches by the columns that they read."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from skfda_robust._design.expansion import Expansion
from skfda_robust._fitting.candidates import Member, Variant
from skfda_robust._inputs.table import Table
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


@attrs.frozen(eq=False)
class Branch:
    """The `parts` that the `members` of one variant add up to, on the columns of `expansion`."""

    expansion: Expansion
    component: Component
    model: Model
    members: tuple[Member, ...]
    parts: tuple[Part, ...]

    @property
    def variant(self) -> Variant:
        """The bases, component and model."""
        return Variant(self.expansion.encoder, self.component, self.model)

    def about(self, typical: dict[str, Array]) -> "Branch":
        """Take coefficients at these raw curves from now on."""
        expansion = attrs.evolve(self.expansion, encoder=self.expansion.encoder.about(typical))
        return attrs.evolve(self, expansion=expansion)

    def columns(self, block: Table, quiet: bool = False) -> Array:
        """Give the columns (n, size) of matched samples."""
        return self.expansion.expand(self.expansion.encoder.encode(block, quiet))

    def predict(self, columns: Array) -> Array:
        """Add up the parts (n, q)."""
        return np.sum([part.predict(columns) for part in self.parts], axis=0)

    def tangent(self, row: Array) -> Array:
        """Add up the parts' tangents (q, size) at a `row` of columns."""
        return np.sum([part.tangent(row) for part in self.parts], axis=0)
