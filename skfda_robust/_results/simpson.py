"""Adjust a coefficient function so that scikit-fda's inner product gives the model's prediction.

The model integrates by the trapezoidal rule, and scikit-fda by Simpson's rule. If β̂ is rough, with
large positive and negative parts that nearly cancel, the two can differ by far more than the
model's error. Multiplying β̂ by the ratio of the rules' weights makes them agree for every curve.
But Simpson's weights alternate, so the result zigzags, and it is used only if β̂ is nearly as rough
already. Otherwise a combination of the mean curve and the principal components is added to β̂, so
that the rules agree for curves like the training curves.
"""

import attrs
import numpy as np

from skfda_robust._curves.ppca import PPCA
from skfda_robust._design.projections import cell_widths
from skfda_robust._inputs.table import Axis
from skfda_robust._typing import Array

# The rules may differ by this share of the model's error, as a root mean square over the curves.
_NEGLIGIBLE = 0.01
# The exact adjustment is used if it makes the function less than this many times as rough.
_ROUGHER = 1.25


@attrs.frozen(eq=False)
class Agreement:
    """The `model` of the training curves, and the size (q,) of each response's `errors`."""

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
        """Give the multiples of the mean and of the fewest components that remove the `gaps`.

        A gap is the difference between the two rules' integrals, for the mean or for one component.
        """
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
