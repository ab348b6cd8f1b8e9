"""One functional predictor, from its raw values to its coordinates, and back."""

import attrs
import numpy as np
import pandas as pd

from skfda_robust._core.derivatives import STEP
from skfda_robust._design.placement import PointWeights
from skfda_robust._design.projections import Projection, Space
from skfda_robust._inputs.table import Axis
from skfda_robust._specs.bases import Basis
from skfda_robust._specs.preprocessing import (
    Learnt,
    Preprocessing,
    apply_steps,
    learn_steps,
    learns,
    pull_back_steps,
)
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Treatment:
    """Steps of preprocessing on `axis`, with what each has `learnt`.

    Steps that the user did not ask for by name are `lenient`: a curve that they cannot treat
    passes as typical.
    """

    steps: tuple[Preprocessing, ...]
    learnt: tuple[Learnt, ...]
    axis: Axis
    lenient: bool

    def __str__(self) -> str:
        return " >> ".join(map(repr, self.steps))

    @property
    def linear(self) -> bool:
        """Whether all steps are linear in the curve."""
        return all(step.linear for step in self.steps)

    @property
    def learns(self) -> bool:
        """Whether some step depends on the training curves."""
        return any(map(learns, self.steps))

    def relearnt(self, values: Array, weights: Array) -> "Treatment":
        """Learn from other training curves."""
        return attrs.evolve(self, learnt=learn_steps(self.steps, values, self.axis, weights))

    def apply(self, values: Array, name: str = "", labels: pd.Index | None = None) -> Array:
        """Treat complete curves. One that fails is an error if there are `labels`, or else NaN."""
        labels = None if self.lenient else labels
        return apply_steps(self.steps, self.learnt, values, self.axis, name, labels)

    def pull_back(self, weights: Array, curve: Array) -> Array:
        """Turn `weights` (..., n_points) on the treated `curve` into weights on the raw one."""
        flat = weights.reshape(-1, len(curve))
        pulled = pull_back_steps(self.steps, self.learnt, curve, self.axis, flat)
        return np.nan_to_num(pulled, posinf=0, neginf=0).reshape(weights.shape)

    def at_zero(self, curve: Array) -> Array:
        """Give the value at a raw curve of zero of the linear map that touches at `curve`."""
        if self.linear:
            return self.apply(0 * curve[None])[0]
        below, middle, above = self.apply(np.outer([1 - STEP, 1, 1 + STEP], curve))
        return middle - (above - below) / (2 * STEP)


@attrs.frozen(eq=False)
class Channel:
    """One functional predictor, after its `treatment` and in its basis.

    `reference` is a typical treated curve, subtracted before projecting so that rounding cannot
    pass for variation. Where the treatment is not linear, coefficients are those at the `typical`
    raw curve. A channel that is not `linear` serves second-order or additive terms only. `local`
    is that of its term.
    """

    name: str
    basis: Basis
    scale: bool
    linear: bool
    projection: Projection
    reference: Array
    typical: Array
    treatment: Treatment | None = None
    local: bool | str = False

    @property
    def size(self) -> int:
        """The number of its features."""
        return len(self.projection.roughness)

    def encode(self, values: Array, labels: pd.Index | None) -> Array:
        """Give the features (n, size) of complete raw curves."""
        if self.treatment is None:
            return self.projection.project(values - self.reference)
        centred = self.treatment.apply(values, self.name, labels) - self.reference
        centred[~np.isfinite(centred).all(axis=1)] = 0
        return self.projection.project(centred)

    def offset(self) -> Array:
        """Give the treated curve (n_points,), less the reference, for a raw curve of zero."""
        if self.treatment is None:
            return -self.reference
        return np.nan_to_num(self.treatment.at_zero(self.typical) - self.reference)

    def point_weights(self, slopes: Array, curve: Array | None = None) -> Array:
        """Turn `slopes` (..., size) on the features into weights on the raw values."""
        weights = self.projection.point_weights(slopes)
        curve = self.typical if curve is None else curve
        return weights if self.treatment is None else self.treatment.pull_back(weights, curve)

    def on_raw_axis(self, slopes: Array, curve: Array | None = None) -> tuple[Space, Array]:
        """Give the same as a function: its space, and its coordinates there."""
        if self.treatment is None:
            return self.projection, slopes
        return PointWeights(self.treatment.axis), self.point_weights(slopes, curve)
