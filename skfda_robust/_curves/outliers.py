"""Tell the samples that are unlike those of the fit."""

from typing import ClassVar

import attrs
import numpy as np

from skfda_robust._core.statistics import quantile
from skfda_robust._curves.variation import ALARM, Distances, Variation
from skfda_robust._design.conform import same_grid
from skfda_robust._design.encoder import Encoder
from skfda_robust._inputs.table import Table
from skfda_robust._typing import Array

# A covariate is far beyond so many robust standard deviations, or twice its 90% point if more.
_FAR_COVARIATE = 4.5
# A curve this many times beyond a cut-off is grossly foreign. So is an outlying one that is flat.
_FOREIGN = 8.0
# To measure so many values takes a few milliseconds; more would dwarf the prediction itself.
_CHECKED_IN_FULL = 2**18


@attrs.frozen(eq=False)
class OutlierModel:
    """The variation of each predictor, and the `limits` (m,) of the covariates' columns.

    The training samples at `rows` shaped them, and `held` (3, len(rows)) has their held-out
    distances. `farthest` is the largest leverage of a normal one.
    """

    variations: dict[str, Variation]
    limits: Array
    rows: Array
    held: Array
    farthest: float

    @classmethod
    def of(
        cls, variations: dict[str, Variation], limits: Array, rows: Array, held: Distances
    ) -> "OutlierModel":
        """Make the model, given the `held`-out distances of the training samples at `rows`."""
        farthest = float(held.leverage[held.excess <= 1].max(initial=1))
        return cls(variations, limits, rows, held.stacked, farthest)

    def by_variable(self, encoder: Encoder, block: Table) -> dict[str, Distances]:
        """Give the distances of each predictor and numeric covariate."""
        found = {
            name: variation.measure(encoder.raw(name, block), block.measured_share(name))
            for name, variation in self.variations.items()
        }
        return found | far_columns(encoder, encoder.fixed_columns(block), self.limits)

    def measure(self, encoder: Encoder, block: Table) -> Distances:
        """Give the distances over all variables."""
        return Distances.joined(self.by_variable(encoder, block).values(), len(block))

    def held_out(self, distances: Array, places: Array) -> Array:
        """Put in the held-out `distances` of the training samples, by their `places` (n,)."""
        shaped, distances = np.isin(places, self.rows), distances.copy()
        distances[:, shaped] = self.held[:, np.searchsorted(self.rows, places[shaped])]
        return distances

    def foreign(self, encoder: Encoder, block: Table, least: float = 0) -> dict[str, Array]:
        """Mark (n,) each predictor's grossly foreign curves; among many, from a few points.

        They also lie at `least` so many times beyond a cut-off.
        """
        found = {name: np.zeros(len(block), dtype=bool) for name in self.variations}
        for name, variation in self.variations.items():
            curves, rows = block.curves[name], np.arange(len(block))
            if curves.values.size > _CHECKED_IN_FULL and same_grid(curves.axis, variation.axis):
                rows = variation.suspects(curves.values)
            if len(rows):
                suspects = block.take(rows).loaded()
                values, shares = encoder.raw(name, suspects), suspects.measured_share(name)
                limit = np.where(np.ptp(values, axis=1) > 0, max(_FOREIGN, least), 1)
                found[name][rows] = variation.measure(values, shares).excess > limit
        return found


def covariate_limits(columns: Array, weights: Array) -> Array:
    """Give the size (m,) beyond which each standardised column is far."""
    return np.maximum(2 * quantile(abs(columns.T), weights, 0.9), _FAR_COVARIATE)


def far_columns(encoder: Encoder, columns: Array, limits: Array) -> dict[str, Distances]:
    """Give the distances of each numeric covariate."""
    found = {}
    for covariate in encoder.covariates:
        if not covariate.indicator:
            own = encoder.slices[covariate.term.label]
            within = (abs(columns[:, own]) / limits[own]).max(axis=1)
            leverage = np.maximum(within, 1) ** 2
            found[covariate.term.label] = Distances(within, 0 * within, leverage, ALARM * within)
    return found


@attrs.frozen(eq=False)
class ScoreModel:
    """What a file of format version 1 has in its place: a model of the typical columns.

    ``columns @ whitener.T`` are scores of mean zero and unit covariance. Those and the
    indicators, times `loadings`, rebuild the curves.
    """

    whitener: Array
    loadings: Array
    n_fixed: int
    score_cutoff: float
    orthogonal_cutoff: float
    farthest: ClassVar[float] = 1.0

    def measure(self, columns: Array) -> tuple[Array, Array]:
        """Give the score distance and the orthogonal distance (n,) of each row."""
        scores = columns @ self.whitener.T
        regressors = np.hstack([columns[:, : len(self.loadings) - len(self.whitener)], scores])
        curves = columns[:, self.n_fixed : self.n_fixed + self.loadings.shape[1]]
        off = curves - regressors @ self.loadings
        return np.linalg.norm(scores, axis=1), np.linalg.norm(off, axis=1)

    def held_out(self, distances: Array, places: Array) -> Array:
        """Leave `distances` as they are: none were held out."""
        return distances
