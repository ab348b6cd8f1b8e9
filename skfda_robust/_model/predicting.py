"""Predict from branches. Those linear in the raw values fold into one weight for each value."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from skfda_robust._curves.gaps import GapModel
from skfda_robust._design.conform import same_grid
from skfda_robust._design.encoder import Encoder
from skfda_robust._inputs.table import Table
from skfda_robust._model.branch import Branch
from skfda_robust._typing import Array


def folds_up(branch: Branch) -> bool:
    """Say whether a branch is linear in the raw values."""
    encoder = branch.expansion.encoder
    return (
        branch.is_straight
        and not (encoder.products or encoder.splines)
        and all(covariate.term._is_scalar for covariate in encoder.covariates)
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
            slopes = branch.expansion.on_features(branch.coefficients)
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
        total = self.encoder.fixed_columns(block) @ self.slopes.T
        with np.errstate(invalid="ignore", over="ignore"):
            for name, weights in self.point_weights.items():
                values = block.curves[name].values
                if values.strides[1] < 0:  # A descending axis, which BLAS cannot walk backwards.
                    values, weights = values[:, ::-1], weights[::-1].copy()
                total += values @ weights
        return total


@attrs.frozen(eq=False, slots=False)
class Predictor:
    """The sum of `branches`, which have the same axes and covariates."""

    branches: tuple[Branch, ...]

    def predict(self, table: Table) -> Array:
        """Give the predictions (n, q) for a matched table."""
        blocks = table.completed_by(None).blocks()
        return np.vstack([self.predict_block(b.completed_by(table.completion)) for _, b in blocks])

    def predict_block(self, block: Table) -> Array:
        """Do that for samples in memory, whose gaps are filled only if need be."""
        folded, straight, others = self._sorted
        total = np.full((len(block), len(folded.slopes)), np.nan)
        if all(same_grid(block.curves[k].axis, axis) for k, axis in folded.encoder.axes.items()):
            total = folded.predict(block)
        if others:
            block = block.loaded()
        # Gaps show in the result, which spares the quick way a pass to look for them.
        if len(rest := np.flatnonzero(~np.isfinite(total).all(axis=1))):
            total[rest] = _add_up(straight, block.take(rest).loaded())
        return total + _add_up(others, block) if others else total

    def lost_variance(self, table: Table, gap_model: Callable[[], GapModel | None]) -> Array:
        """Give the variance (n, q) that filling its gaps adds to the prediction of each sample.

        The `gap_model` is asked for only if there are gaps, since it may have to be learnt first.
        """
        lost = np.zeros((len(table), len(self.branches[0].coefficients)))
        for rows, block in table.blocks():
            if block.missing and self._point_weights and (model := gap_model()):
                lost[rows] = model.lost_variance(block.missing, self._point_weights)
        return lost

    @cached_property
    def _point_weights(self) -> dict[str, Array]:
        """The derivative (q, n_points) of the prediction by each value of the typical curves."""
        total = dict[str, Any]()
        for branch in self.branches:
            encoder = branch.expansion.encoder
            typical = encoder.at({channel.name: channel.typical for channel in encoder.channels})
            slopes = branch.expansion.on_features(branch.coefficients, typical[0])
            for channel in encoder.channels:
                weights = channel.point_weights(slopes[:, encoder.slices[channel.name]])
                total[channel.name] = total.get(channel.name, 0) + weights
            for own in encoder.additives:
                curve = encoder.channel(own.name).typical
                total[own.name] += own.point_weights(slopes[:, encoder.slices[own.key]], curve)
        return total

    @cached_property
    def _sorted(self) -> tuple[Folded, list[Branch], list[Branch]]:
        first, active = self.branches[0], [branch for branch in self.branches if not branch.is_idle]
        straight = list(filter(folds_up, active))
        folded = Folded.of(first.expansion.encoder, straight, len(first.coefficients))
        return folded, straight, [branch for branch in active if branch not in straight]


def _add_up(branches: list[Branch], block: Table) -> Any:
    return sum(branch.predict(branch.columns(block)) for branch in branches)
