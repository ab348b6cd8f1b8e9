"""Learn the model of the curves from a copy of some training samples."""

from functools import cached_property

import attrs
import numpy as np

from skfda_robust._curves.gaps import GapModel
from skfda_robust._curves.outliers import OutlierModel, covariate_limits, far_columns
from skfda_robust._curves.variation import ALARM, Distances, Variation, VariationLearner
from skfda_robust._design.conform import measured
from skfda_robust._design.encoder import Encoder
from skfda_robust._inputs.gaps import has_gaps
from skfda_robust._inputs.table import Axis, Table
from skfda_robust._typing import Array

# More samples would hardly change the principal directions.
MOST_SAMPLES = 500
# If the fit keeps this many outlying curves of one predictor, they are a population of their own,
# and new curves like them raise no alarm. Fewer may be one fault that happens to do no harm.
POPULATION = 12


def measured_curves(axes: dict[str, Axis], table: Table) -> dict[str, Array]:
    """Give a copy of each predictor's curves (n, n_points), with NaN in their gaps."""
    table = table.completed_by(None).loaded()
    return {k: np.array(measured(k, table.curves[k], table.labels, a)) for k, a in axes.items()}


@attrs.frozen(eq=False, slots=False)
class CurveSample:
    """The `curves` as measured and the `covariates`' columns of the training samples at `rows`.

    Each part of the model is learnt on first use, since it can cost more than a plain fit.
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

    @property
    def z_scores(self) -> Array:
        """The held-out distance (n,) of each sample from the majority, as a z-score."""
        return self.outliers(np.zeros(len(self.rows), dtype=bool))[1]

    @cached_property
    def gaps(self) -> GapModel:
        """The model that fills gaps."""
        return self.gaps_from(np.ones(len(self.rows)))

    def __call__(self, block: Table) -> Table:
        """Fill the gaps of `block`. The model is learnt only if there are any."""
        return self.gaps(block) if any(has_gaps(c.values) for c in block.curves.values()) else block

    def gaps_from(self, weights: Array) -> GapModel:
        """Learn that model from the samples of positive weight whose curves are not outlying."""
        if not self.curves:
            return self._interpolating
        weights = self.weights * (weights > 0) * self._thinned
        if (key := weights.tobytes()) not in self._gap_models:
            regular = weights * self._regular
            merged = np.bincount(
                self._originals, regular if regular.any() else weights, len(weights)
            )
            self._gap_models[key] = self._interpolating.learnt(self.curves, merged)
        return self._gap_models[key]

    def refilled(self, table: Table, places: Array, weights: Array) -> Table:
        """Fill the gaps of `table` by the model of its rows that have positive `weights`.

        The samples here are at these `places` in it.
        """
        own = weights[places]
        return table.completed_by(self.gaps_from(own) if own.any() else self).loaded()

    def typical(self, case_weights: Array) -> dict[str, Array]:
        """Give the weighted mean curve of each predictor."""
        weights = self.weights * (case_weights if case_weights.any() else 1)
        return {name: weights @ curves / weights.sum() for name, curves in self._filled.items()}

    def outliers(self, kept: Array, population: int = POPULATION) -> tuple[OutlierModel, Array]:
        """Give the model of the majority and of the `kept` samples (n,), and its z-scores (n,).

        Outlying curves count only if at least a `population` of them were kept.
        """
        variations, found = {}, {}
        for name, (variation, distances) in self._majority.items():
            added = kept & (distances.z > ALARM)
            if len(np.unique(self.groups[added])) >= population:
                learner = self._learner(name, self._filled[name])
                variation, distances = learner.learn(added | (distances.z <= ALARM), True)
            variations[name], found[name] = variation, distances
        limits = covariate_limits(self.covariates, self.weights)
        found |= far_columns(self.encoder, self.covariates, limits)
        distances = Distances.joined(found.values(), len(self.rows))
        return OutlierModel.of(variations, limits, self.rows, distances), distances.z

    @cached_property
    def _majority(self) -> dict[str, tuple[Variation, Distances]]:
        return {name: self._learner(name, own).of_majority() for name, own in self._filled.items()}

    @cached_property
    def _regular(self) -> Array:
        """Which samples (n,) may shape the model of the gaps, judged with those interpolated."""
        if not self.has_gaps:
            return np.all([own.z <= ALARM for _, own in self._majority.values()], axis=0)
        interpolated = self._interpolating.filled(self.curves)
        each = [self._learner(name, own).with_neighbours() for name, own in interpolated.items()]
        return np.all(each, axis=0)

    @cached_property
    def _interpolating(self) -> GapModel:
        rows = np.unique(self._originals) if self.has_gaps else slice(1)
        gappy = {k: own[rows] if has_gaps(own) else own[:1] for k, own in self.curves.items()}
        return GapModel.interpolating(self.encoder.axes, gappy)

    @cached_property
    def _originals(self) -> Array:
        """The first row (n,) with the same curves as each, so that repeats act as weights do."""
        first = dict[bytes, int]()
        keys = (
            b"".join(own.tobytes() for own in row)
            for row in zip(*self.curves.values(), strict=True)
        )
        return np.array([first.setdefault(key, i) for i, key in enumerate(keys)])

    @cached_property
    def _filled(self) -> dict[str, Array]:
        return self.gaps.filled(self.curves) if self.has_gaps else self.curves

    @cached_property
    def _thinned(self) -> Array:
        """A mask (n,) of at most `MOST_SAMPLES` samples, drawn at random."""
        return np.random.RandomState(0).permutation(len(self.rows)) < MOST_SAMPLES

    def _learner(self, name: str, filled: Array) -> VariationLearner:
        shares = np.isfinite(self.curves[name]).mean(axis=1)
        weights = self.weights * self._thinned
        weights = weights * (shares > 0) if (weights * shares).any() else weights
        axis = self.encoder.axes[name]
        return VariationLearner(axis, filled, shares, weights, self.groups, len(self.curves))


@attrs.frozen(eq=False, slots=False)
class PendingOutliers:
    """An outlier model that is yet to be learnt from a `sample`, of which the fit `kept` some."""

    sample: CurveSample
    kept: Array
    population: int = POPULATION

    @cached_property
    def learnt(self) -> OutlierModel:
        """The model."""
        return self.sample.outliers(self.kept, self.population)[0]
