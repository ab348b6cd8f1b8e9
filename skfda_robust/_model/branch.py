"""The parts of a fitted model that read the same columns."""

import attrs
import numpy as np

from skfda_robust._core.parts import Linear, Part
from skfda_robust._design.expansion import Expansion
from skfda_robust._inputs.table import Table
from skfda_robust._search.candidates import Member, Variant
from skfda_robust._specs.components import Learner
from skfda_robust._specs.models import Model
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Branch:
    """The `parts` that the `members` of one variant add up to, on the columns of `expansion`.

    Coefficients are those at the `typical` row of columns.
    """

    expansion: Expansion
    component: Learner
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
