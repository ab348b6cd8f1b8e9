"""Fold the branches that are linear in the raw values into one weight for each value."""

import attrs
import numpy as np

from skfda_robust._design.encoder import Encoder
from skfda_robust._fitting.parts import Branch, Linear
from skfda_robust._inputs.table import Table
from skfda_robust._specs.terms import Scalar
from skfda_robust._typing import Array


def folds_up(branch: Branch) -> bool:
    """Say whether a branch is linear in the raw values."""
    encoder = branch.expansion.encoder
    return (
        not encoder.products
        and all(c.treatment is None or c.treatment.linear for c in encoder.channels)
        and all(isinstance(covariate.term, Scalar) for covariate in encoder.covariates)
        and all(isinstance(part, Linear) for part in branch.parts)
    )


@attrs.frozen(eq=False)
class Folded:
    """The `slopes` (q, n_fixed) of the leading features, and weights (n_points, q) by curve."""

    encoder: Encoder
    slopes: Array
    point_weights: dict[str, Array]

    @classmethod
    def of(cls, encoder: Encoder, branches: list[Branch], q: int) -> "Folded":
        """Add up `branches`, which have the axes and the covariates of `encoder`."""
        fixed, point_weights = np.zeros((q, encoder.n_fixed)), dict[str, Array]()
        for branch in branches:
            own = branch.expansion.encoder
            slopes = branch.expansion.on_features(branch.tangent(np.zeros(branch.expansion.size)))
            for channel in own.channels:
                part = slopes[:, own.slices[channel.name]]
                slopes[:, 0] += channel.projection.point_weights(part) @ channel.offset()
                weights = channel.point_weights(part)
                axis = own.axes[channel.name]
                total = point_weights.setdefault(channel.name, np.zeros((len(axis.grid), q)))
                total[axis.used] += weights.T
            fixed += slopes[:, : own.n_fixed]
        return cls(encoder, fixed, point_weights)

    def predict(self, block: Table) -> Array:
        """Predict (n, q) samples on the fitted grids. A gap or an infinity shows in the result."""
        total = np.tile(self.slopes[:, 0], (len(block), 1))
        for covariate in self.encoder.covariates:
            own = self.slopes[:, self.encoder.slices[covariate.term.label]]
            total += covariate.columns(block, self.encoder.axes) @ own.T
        with np.errstate(invalid="ignore", over="ignore"):
            for name, weights in self.point_weights.items():
                values = block.curves[name].values
                if values.strides[1] < 0:  # A descending axis, which BLAS cannot walk backwards.
                    values, weights = values[:, ::-1], weights[::-1].copy()
                total += values @ weights
        return total
