"""Keep watch for samples that are unlike those of the fit."""

from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core.statistics import quantile
from skfda_robust._design.conform import same_grid
from skfda_robust._design.encoder import Encoder
from skfda_robust._fitting.folds import subsample
from skfda_robust._fitting.norms import POPULATION, Distances, Norm, classes_of, normal
from skfda_robust._inputs.table import Table
from skfda_robust._typing import Array

# A covariate is far beyond so many robust standard deviations, or twice its 90% point if more.
_FAR_COVARIATE = 4.5
# A curve this many times beyond a cut-off is not just odd, but from another world. So is an odd
# curve that is flat.
_FOREIGN = 8.0
# To measure so many values takes a few milliseconds; more would dwarf the prediction itself.
_CHECKED_IN_FULL = 2**18
# More samples would hardly change the norms.
_MOST_SAMPLES = 500


@attrs.frozen(eq=False)
class Watch:
    """A norm for each predictor, and the `limits` (m,) of the covariates' columns.

    The training samples at `rows` shaped the norms, and `held` (3, len(rows)) has their held-out
    distances. `farthest` is the largest leverage of a normal one.
    """

    norms: dict[str, Norm]
    limits: Array
    rows: Array
    held: Array
    farthest: float

    def by_variable(self, encoder: Encoder, block: Table) -> dict[str, Distances]:
        """Give the distances of each predictor and numeric covariate."""
        found = {name: norm.measure(encoder.raw(name, block)) for name, norm in self.norms.items()}
        return found | _far_columns(encoder, encoder.fixed_columns(block), self.limits)

    def measure(self, encoder: Encoder, block: Table) -> Array:
        """Give the distances (3, n) over all variables: within, off, and the leverage."""
        return _joined(self.by_variable(encoder, block), len(block))

    def foreign(self, encoder: Encoder, block: Table) -> Array:
        """Find the rows whose curves are grossly foreign; among many, from a few points of each."""
        found = np.zeros(len(block), dtype=bool)
        for name, norm in self.norms.items():
            curves, rows = block.curves[name], np.arange(len(block))
            if curves.values.size > _CHECKED_IN_FULL and same_grid(curves.axis, norm.axis):
                rows = norm.suspects(curves.values)
            if len(rows):
                values = encoder.raw(name, block.take(rows))
                limit = np.where(np.ptp(values, axis=1) > 0, _FOREIGN, 1)
                found[rows] |= norm.measure(values).excess > limit
        return np.flatnonzero(found)


@attrs.frozen(eq=False, slots=False)
class Pending:
    """The samples to learn a `Watch` from on first use: it costs more than a plain fit."""

    encoder: Encoder
    curves: dict[str, Array]
    covariates: Array
    rows: Array
    weights: Array
    groups: Array
    trusted: Array
    # What is learnt once, and shared with the copy that `vouching` makes.
    _classes: dict[str, Array] = attrs.Factory(dict)
    _norms: dict[tuple[str, bytes], tuple[Norm, Distances]] = attrs.Factory(dict)

    @classmethod
    def of(
        cls,
        encoder: Encoder,
        table: Table,
        places: Array,
        weights: Array,
        groups: Array,
    ) -> "Pending":
        """Copy enough of the samples, which have these `places` among all of the fit."""
        rows = subsample(groups, _MOST_SAMPLES, np.random.RandomState(0))
        table = table if len(rows) == len(table) else table.take(rows)
        table = table.loaded()
        curves = {name: np.array(encoder.raw(name, table)) for name in encoder.axes}
        columns = encoder.fixed_columns(table)
        return cls(
            encoder,
            curves,
            columns,
            places[rows],
            weights[rows],
            groups[rows],
            np.zeros(len(rows), dtype=bool),
        )

    def vouching(self, trusted: Array) -> "Pending":
        """Let odd curves that are `trusted` be normal, if there are enough of them to matter."""
        return attrs.evolve(self, trusted=trusted) if trusted.sum() >= POPULATION else self

    def typical(self, case_weights: Array) -> dict[str, Array]:
        """Give the mean of the trusted curves of each predictor."""
        weights = self.weights * (case_weights if case_weights.any() else 1)
        return {name: weights @ curves / weights.sum() for name, curves in self.curves.items()}

    @cached_property
    def watch(self) -> Watch:
        """The watch."""
        norms, found = {}, {}
        for name in self.curves:
            norms[name], found[name] = self._norm(name)
        limits = np.maximum(2 * quantile(abs(self.covariates.T), self.weights, 0.9), _FAR_COVARIATE)
        found |= _far_columns(self.encoder, self.covariates, limits)
        held = _joined(found, len(self.rows))
        inside = held[:2].max(axis=0) <= 1
        return Watch(norms, limits, self.rows, held, float(held[2, inside].max(initial=1)))

    def _norm(self, name: str) -> tuple[Norm, Distances]:
        curves, axes, groups = self.curves[name], self.encoder.axes, self.groups
        if name not in self._classes:
            self._classes[name] = classes_of(curves, self.weights, groups)
        kept = normal(self._classes[name], groups, self.trusted)
        if (key := (name, kept.tobytes())) not in self._norms:
            self._norms[key] = Norm.learn(
                axes[name], curves, self.weights * kept, groups, len(axes)
            )
        return self._norms[key]


def _far_columns(encoder: Encoder, columns: Array, limits: Array) -> dict[str, Distances]:
    found = {}
    for covariate in encoder.covariates:
        if not covariate.indicator:
            own = encoder.slices[covariate.term.label]
            within = (abs(columns[:, own]) / limits[own]).max(axis=1)
            found[covariate.term.label] = Distances(within, 0 * within, np.maximum(within, 1) ** 2)
    return found


def _joined(found: dict[str, Distances], n: int) -> Array:
    if not found:
        return np.array([np.zeros(n), np.zeros(n), np.ones(n)])
    each = np.array([attrs.astuple(distances, recurse=False) for distances in found.values()])
    return np.vstack([each[:, :2].max(axis=0), each[:, 2].mean(axis=0)])


@attrs.frozen(eq=False)
class ScoreModel:
    """What a file of format version 1 has in place of a watch: a model of the typical columns.

    ``columns @ whitener.T`` are scores of mean zero and unit covariance. Those and the
    indicators, times `loadings`, rebuild the curves.
    """

    whitener: Array
    loadings: Array
    n_fixed: int
    score_cutoff: float
    orthogonal_cutoff: float

    def measure(self, columns: Array) -> tuple[Array, Array]:
        """Give the score distance and the orthogonal distance (n,) of each row."""
        scores = columns @ self.whitener.T
        regressors = np.hstack([columns[:, : len(self.loadings) - len(self.whitener)], scores])
        curves = columns[:, self.n_fixed : self.n_fixed + self.loadings.shape[1]]
        off = curves - regressors @ self.loadings
        return np.linalg.norm(scores, axis=1), np.linalg.norm(off, axis=1)
