"""How the curves of the new instrument differ from the old: by an offset, and in their spread."""

import attrs
import numpy as np

from skfda_robust._curves.variation import Variation
from skfda_robust._typing import Array

# A sample is faulty if the distance of its curve from the median curve is over _FAULTY times the
# median such distance. For pairs, the differences take the place of the curves. The check needs at
# least _FEWEST samples.
_FAULTY, _FEWEST = 3.5, 4
# An offset is assumed to be spread evenly over this many directions.
_DIRECTIONS = 5
# With one or two samples, the distances of new curves are assumed to be at least this share of the
# distance of the offset.
_BLIND_SHARE = 0.5
# Cut-offs widen by this many standard errors of the new samples' mean log-distance.
_MARGIN = 1.5


@attrs.frozen(eq=False)
class Change:
    """One predictor's `new` curves (m, n_points), and if known the samples' `old` ones."""

    variation: Variation
    new: Array
    old: Array | None

    def faulty(self) -> Array:
        """Find the samples (m,) with a bad curve, or whose pair is of two different samples."""
        rows = self.new if self.old is None else self.new - self.old
        if len(rows) < _FEWEST:
            return np.zeros(len(rows), dtype=bool)
        found = self.variation.raw_distances(rows - np.median(rows, axis=0) + self.variation.mean)
        far = found > _FAULTY * np.median(found, axis=-1, keepdims=True)
        off = far[:, 1] & (found[:, 1] > self.variation.cutoffs[:, 1:])
        # If a pair is of two different samples, its difference has a score distance about as large
        # as that of a single curve.
        mismatched = (
            far[:, 0] & (found[:, 0] > self.variation.usual[:, :1] / 2) & (self.old is not None)
        )
        return np.asarray((off | mismatched).any(axis=0))

    def take(self, rows: Array) -> "Change":
        """Select samples."""
        return Change(self.variation, self.new[rows], None if self.old is None else self.old[rows])

    @property
    def is_nil(self) -> bool:
        """Whether the curves could all be from the old instrument."""
        if self.old is not None:
            difference = (self.new - self.old).mean(axis=0)
        else:
            difference = self.new.mean(axis=0) - self.variation.mean
        found = self.variation.measure(
            self.variation.mean + np.sqrt(len(self.new)) * difference[None]
        )
        return bool(max(found.within[0], found.off[0]) <= 1)

    def offset(self) -> Array:
        """Give what the new instrument adds to a curve.

        Without pairs, the offset is confounded with the difference between these samples' mean and
        the training mean. So it is shrunk along each principal direction, the more so the larger
        the sampling variance of a mean in that direction.
        """
        if self.old is not None:
            return (self.new - self.old).mean(axis=0)
        if self.is_nil:
            return np.zeros(self.new.shape[1])
        ppca, difference = self.variation.models[0], self.new.mean(axis=0) - self.variation.mean
        scores = ppca.directions @ difference
        own = np.sum((difference - scores @ ppca.directions) ** 2) / _DIRECTIONS
        chance = ppca.variances / len(self.new)
        return difference - (scores * chance / (chance + max(own, ppca.noise))) @ ppca.directions

    def moved_variation(self, offset: Array) -> Variation:
        """Give the model of the new curves: shifted by `offset`, with cut-offs for their spread."""
        variation, m = self.variation, len(self.new)
        factors = np.ones((2, 2))
        if not self.is_nil:
            found = variation.raw_distances(self.new - offset)
            if m < 3:
                blind = _BLIND_SHARE * variation.raw_distances(variation.mean + offset[None])
                found = np.maximum(found, blind)
            # The offset was estimated from these samples, so their distances are too small.
            logs = np.log(
                np.maximum(found, variation.usual[..., None] / 10)
                * np.sqrt((m + 1) / max(m - 1, 1))
            )
            margin = _MARGIN * logs.std(axis=-1) / np.sqrt(max(m - 1, 1))
            factors = np.maximum(np.exp(logs.mean(axis=-1) + margin) / variation.usual, 1)
        curves, steps = variation.models
        models = (
            attrs.evolve(curves, mean=curves.mean + offset),
            attrs.evolve(steps, mean=steps.mean + np.diff(offset)),
        )
        return attrs.evolve(
            variation,
            models=models,
            usual=variation.usual * factors,
            cutoffs=variation.cutoffs * factors,
        )
