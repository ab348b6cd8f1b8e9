"""Hold back a prediction beyond the training range, unless the curve is just a stronger sample."""

import attrs
import numpy as np

from skfda_robust._typing import Array

# A sample that is only stronger moves away from the training curves in step with its prediction:
# by at most this share of a cut-off for each standard deviation of the response.
_IN_STEP = 0.3


@attrs.frozen(eq=False)
class ResponseRange:
    """The `low` and the `high` end (q,) of the kept responses, and their `spread`."""

    low: Array
    high: Array
    spread: Array

    @classmethod
    def of(cls, y: Array) -> "ResponseRange":
        """Measure `y` (n, q)."""
        return cls(y.min(axis=0), y.max(axis=0), np.where(y.std(axis=0) > 0, y.std(axis=0), np.inf))

    def is_beyond(self, predicted: Array) -> Array:
        """Say which samples (n,) have a prediction outside the range."""
        return np.asarray(((predicted < self.low) | (predicted > self.high)).any(axis=1))

    def held_back(self, predicted: Array, distances: Array) -> Array:
        """Shrink what lies outside, if the curves' `distances` (n,) exceed what it explains."""
        within = np.clip(predicted, self.low, self.high)
        extremity = abs(predicted - (self.low + self.high) / 2) / self.spread
        explained = np.maximum(_IN_STEP * extremity.max(axis=1), 1)
        factors = (explained / np.maximum(distances, explained)) ** 2
        return within + factors[:, None] * (predicted - within)
