"""Make a coefficient function integrate in scikit-fda as it does here.

We integrate by the trapezoidal rule, and scikit-fda by Simpson's. Where β̂ is rough and its large
lobes nearly cancel, the two differ by far more than the model's error. Simpson's weights alternate,
so the function that agrees on every curve zigzags. Unless β̂ is as rough already, the one here
agrees on curves like those of the fit, and differs from β̂ by a combination of those.
"""

import attrs
import numpy as np

from skfda_robust._curves.ppca import PPCA
from skfda_robust._design.projections import cell_widths
from skfda_robust._inputs.table import Axis
from skfda_robust._typing import Array

# The rules may differ by this share of the model's error, as a root mean square over the curves.
_NEGLIGIBLE = 0.01
# The function that agrees on every curve is taken if it is less than this many times as rough.
_ROUGHER = 1.25


@attrs.frozen(eq=False)
class Agreement:
    """How the curves vary, and the error (q,) of each response."""

    model: PPCA
    errors: Array

    def for_simpson(self, axis: Axis, values: Array) -> Array:
        """Adjust `values` (..., n_points) on the grid of `axis`, by as little as it takes."""
        rows = np.vstack([self.model.mean, self.model.directions])
        curves = np.zeros((len(rows), len(axis.grid)))
        curves[:, axis.used] = rows
        ours = np.zeros(len(axis.grid))
        for stretch in axis.stretches:
            ours[axis.used[stretch]] = cell_widths(axis.points[stretch])
        theirs = _simpson_weights(axis.grid)
        adjusted = np.array(values, ndmin=2)
        for function in adjusted:
            exact = function * ours / np.where(theirs > 0, theirs, np.nan)
            if np.linalg.norm(np.diff(exact, 2)) < _ROUGHER * np.linalg.norm(np.diff(function, 2)):
                function[:] = exact
            else:
                gaps = curves @ ((ours - theirs) * function)
                function += self._shares(gaps, curves * theirs @ curves.T) @ curves
        return adjusted.reshape(values.shape)

    def _shares(self, gaps: Array, products: Array) -> Array:
        """Close the `gaps` on the mean and on as few directions as it takes."""
        sizes, shares = np.r_[1, np.sqrt(self.model.variances)], np.zeros(len(gaps))
        for k in range(1, len(gaps) + 1):
            if (
                np.linalg.norm(sizes * (gaps - products @ shares))
                <= _NEGLIGIBLE * self.errors.min()
            ):
                break
            shares[:k] = np.linalg.lstsq(products[:k, :k], gaps[:k], rcond=None)[0]
        return shares


def _simpson_weights(grid: Array) -> Array:
    from scipy.integrate import simpson

    blocks = np.array_split(np.arange(len(grid)), 1 + len(grid) // 256)
    return np.concatenate(
        [simpson(1.0 * (b[:, None] == np.arange(len(grid))), x=grid) for b in blocks]
    )
