"""Turn the held-out losses of each model into its errors, and its difference from the best."""

from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd

from skfda_robust._core.statistics import TINY
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Scorer:
    """Compute errors from losses. Each tested row has a weight (`shares`) and a group.

    An error is the mean loss or, if `root`, the square root of that. A trimmed error leaves out the
    share `trim` of the rows, those with the largest losses.
    """

    shares: Array
    groups: Array
    root: bool
    trim: float

    def table(self, losses: Mapping[str, Array]) -> pd.DataFrame:
        """Give a row for each model, the best first."""
        names = sorted(losses, key=lambda name: self._error(losses[name]))
        best = losses[names[0]]
        rows = [
            {
                "error": self._error(own),
                "trimmed_error": self._trimmed(own),
                "difference": self._error(own) - self._error(best),
                "standard_error": self._standard_error(self._linear(own) - self._linear(best)),
            }
            for own in map(losses.__getitem__, names)
        ]
        return pd.DataFrame(rows, names)

    def _error(self, losses: Array, rows: Array | slice = slice(None)) -> float:
        mean = np.average(losses[rows], weights=self.shares[rows])
        return float(np.sqrt(mean) if self.root else mean)

    def _trimmed(self, losses: Array) -> float:
        largest_first = np.argsort(-losses, kind="stable")
        dropped = self.shares[largest_first].cumsum() <= self.trim * (1 + 1e-9)
        return self._error(losses, largest_first[~dropped])

    def _linear(self, losses: Array) -> Array:
        """Give values (n,) whose mean has the variance of the error, by the delta method."""
        return losses / max(2 * self._error(losses), TINY) if self.root else losses

    def _standard_error(self, values: Array) -> float:
        """Give the standard error of the mean of `values`, allowing for dependence in a group."""
        count = len(np.unique(self.groups))
        totals = np.bincount(self.groups, self.shares * (values - self.shares @ values))
        return float(np.sqrt(totals @ totals * count / (count - 1))) if count > 1 else np.nan
