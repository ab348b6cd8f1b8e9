"""Learn the model of the curves from a copy of some training samples."""

from functools import cached_property

import attrs
import numpy as np

from skfda_robust._curves.distances import FAR, robust_distances
from skfda_robust._curves.gaps import GapModel
from skfda_robust._curves.outliers import OutlierModel, covariate_limits, far_columns
from skfda_robust._curves.variation import Variation
from skfda_robust._design.channels import Treatment
from skfda_robust._design.conform import measured
from skfda_robust._design.encoder import Encoder
from skfda_robust._inputs.gaps import has_gaps
from skfda_robust._inputs.table import Axis, Table
from skfda_robust._typing import Array

# More samples would hardly change the principal directions.
MOST_SAMPLES = 500
# So many far samples that the fit keeps are a population of their own, and normal.
_POPULATION = 12


def measured_curves(axes: dict[str, Axis], table: Table) -> dict[str, Array]:
    """Give a copy of each predictor's curves (n, n_points), with NaN in their gaps."""
    table = table.completed_by(None).loaded()
    return {k: np.array(measured(k, table.curves[k], table.labels, a)) for k, a in axes.items()}


@attrs.frozen(eq=False, slots=False)
class CurveSample:
    """The `curves` as measured and the `covariates`' columns of the training samples at `rows`.

    Each part of the model is learnt on first use, as it can cost more than a plain fit.
    """

    encoder: Encoder
    curves: dict[str, Array]
    covariates: Array
    rows: Array
    weights: Array
    groups: Array
    _gap_models: dict[bytes, GapModel] = attrs.Factory(dict)

    @property
    def has_gaps(self) -> bool:
        """Whether any curve lacks a point."""
        return any(map(has_gaps, self.curves.values()))

    @cached_property
    def distances(self) -> Array:
        """The largest `robust_distances` (3, n) of any covariate or curve, as the fit sees it.

        A fault that the user's own preprocessing removes does no harm.
        """
        treatments = {channel.name: channel.treatment for channel in self.encoder.channels}
        found = {}
        for name, curves in self.curves.items():
            treatment = treatments.get(name)
            found[name] = (
                self._treated(name, self._interpolated[name], treatment)
                if treatment
                else self._distances[name]
            )
            if has_gaps(curves):  # Neither way to fill a gap may make its curve seem far.
                inferred = np.minimum(
                    found[name], self._treated(name, self._filled[name], treatment)
                )
                found[name] = np.where(np.isnan(curves).any(axis=1), inferred, found[name])
                found[name][:, np.isnan(curves).all(axis=1)] = 0
        limits = covariate_limits(self.covariates, self.weights)
        for name, own in far_columns(self.encoder, self.covariates, limits).items():
            found[name] = np.tile(FAR * own.within, (3, 1))
        return np.max([np.zeros((3, len(self.rows))), *found.values()], axis=0)

    @cached_property
    def gaps(self) -> GapModel:
        """The model that fills gaps."""
        return self.gaps_from(np.ones(len(self.rows)))

    def __call__(self, block: Table) -> Table:
        """Fill the gaps of `block`. The model is learnt only if there are any."""
        return self.gaps(block) if any(has_gaps(c.values) for c in block.curves.values()) else block

    def gaps_from(self, weights: Array) -> GapModel:
        """Learn that model from the samples of positive weight, but for lone curves."""
        if not self.curves:
            return self._rough
        weights = self.weights * (weights > 0) * self._thinned
        if (key := weights.tobytes()) not in self._gap_models:
            near = weights * np.all([own[2] <= FAR for own in self._distances.values()], axis=0)
            self._gap_models[key] = self._rough.learnt(self.curves, near if near.any() else weights)
        return self._gap_models[key]

    def refilled(self, table: Table, places: Array, weights: Array) -> Table:
        """Fill the gaps of `table` by the model of its rows that have positive `weights`.

        The samples here are at these `places` in it.
        """
        own = weights[places]
        return table.completed_by(self.gaps_from(own) if own.any() else self).loaded()

    def typical(self, case_weights: Array) -> dict[str, Array]:
        """Give the mean of the trusted curves of each predictor."""
        weights = self.weights * (case_weights if case_weights.any() else 1)
        return {name: weights @ curves / weights.sum() for name, curves in self._filled.items()}

    def outliers(self, kept: Array, population: int, lone_too: bool) -> OutlierModel:
        """Learn what normal samples are like. Far ones are normal if a `population` is `kept`."""
        rows, variations = self._thinned, {}
        for name, curves in self._filled.items():
            from_majority, from_all = self._distances[name][1:] <= FAR
            cluster = kept & (from_all | lone_too) & ~from_majority
            normal = from_majority | (
                cluster & (len(np.unique(self.groups[cluster])) >= population)
            )
            weights = self._weights_of(name) * normal
            own = curves[rows], weights[rows] if weights[rows].any() else self.weights[rows]
            axis = self.encoder.axes[name]
            shares = np.isfinite(self.curves[name][rows]).mean(axis=1)
            variations[name] = Variation.learn(axis, *own, self.groups[rows], shares, len(self.curves))
        return OutlierModel.learn(
            self.encoder, variations, self.covariates[rows], self.weights[rows], self.rows[rows]
        )

    @cached_property
    def _rough(self) -> GapModel:
        gappy = {k: own if has_gaps(own) else own[:1] for k, own in self.curves.items()}
        return GapModel.interpolating(self.encoder.axes, gappy)

    @cached_property
    def _filled(self) -> dict[str, Array]:
        return self.gaps.filled(self.curves) if self.has_gaps else self.curves

    @cached_property
    def _distances(self) -> dict[str, Array]:
        return {name: self._treated(name, own, None) for name, own in self._interpolated.items()}

    @cached_property
    def _interpolated(self) -> dict[str, Array]:
        return self._rough.filled(self.curves) if self.has_gaps else self.curves

    @cached_property
    def _thinned(self) -> Array:
        """A mask (n,) of at most `MOST_SAMPLES` samples, from all over."""
        return np.random.RandomState(0).permutation(len(self.rows)) < MOST_SAMPLES

    def _treated(self, name: str, curves: Array, treatment: Treatment | None) -> Array:
        """Give the distances of `curves` after their `treatment`."""
        if treatment:
            curves = treatment.relearnt(curves, self.weights).apply(curves)
        curves = np.nan_to_num(curves, posinf=0, neginf=0)
        return robust_distances(curves, self._weights_of(name), self.groups)

    def _weights_of(self, name: str) -> Array:
        return self.weights * ~np.isnan(self.curves[name]).all(axis=1)


@attrs.frozen(eq=False, slots=False)
class PendingOutliers:
    """An outlier model that is yet to be learnt from a `sample`, of which the fit `kept` some.

    Lone curves are never normal, unless the fit has tried them and kept them (`lone_too`).
    """

    sample: CurveSample
    kept: Array
    lone_too: bool = False
    population: int = _POPULATION

    @cached_property
    def learnt(self) -> OutlierModel:
        """The model."""
        return self.sample.outliers(self.kept, self.population, self.lone_too)
