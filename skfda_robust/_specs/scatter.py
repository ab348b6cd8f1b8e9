"""Steps that undo the scale of a measurement: scatter corrections and absorbance."""

from typing import Any, ClassVar, final

import attrs
import numpy as np

from skfda_robust._core.statistics import quantile
from skfda_robust._specs.fields import tunable
from skfda_robust._specs.preprocessing import Preprocessing
from skfda_robust._typing import Array

# A curve that varies by less than this share of its size is flat but for rounding.
_FLAT = 1e-12
# A curve this many times as far from the median curve as is usual would swamp a mean.
_GROSS = 20


@final
@attrs.frozen(repr=False)
class SNV(Preprocessing):
    """Standard normal variate: subtract each curve's mean, and divide by its standard deviation."""

    cure: ClassVar[str] = "Those curves are flat. Measure them again, or drop them."

    def apply(self, values: Array, grid: Array, **learnt: Any) -> Array:
        """Standardise each curve."""
        mean = values.mean(axis=1, keepdims=True)
        centred = values - mean
        spread = np.sqrt(np.vecdot(centred, centred) / len(grid))[:, None]
        centred /= np.where(spread > _FLAT * abs(mean), spread, np.nan)
        return centred

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Any) -> Array:
        """Remove from the weights what shifts or stretches the curve."""
        (result,) = self.apply(curve[None], grid)
        along = np.outer(weights @ result / len(grid), result)
        return (weights - weights.mean(axis=1, keepdims=True) - along) / curve.std()


@final
@attrs.frozen(repr=False)
class EMSC(Preprocessing):
    """Extended multiplicative scatter correction, to the mean training curve.

    Each curve is fitted by a multiple of that reference plus a polynomial; the polynomial is
    subtracted, and the rest divided by the multiple. Grossly wrong curves have no part in the mean.

    Parameters
    ----------
    order : int, several, or "auto"
        The degree of the polynomial; 0 is plain MSC. ``"auto"`` tries 0, 1 and 2.
    """

    cure: ClassVar[str] = (
        "Those curves hold nothing of the mean curve. Drop them or, if the curves share no "
        "shape, use SNV."
    )
    order: Any = tunable(2, int, at_least=0, auto=(0, 1, 2))

    def learn(self, values: Array, grid: Array, weights: Array) -> dict[str, Array]:
        """Find the reference."""
        distances = np.linalg.norm(values - quantile(values.T, weights), axis=1)
        weights = weights * (distances <= _GROSS * quantile(distances, weights, 0.75))
        return {"reference": weights @ values / weights.sum()}

    def apply(self, values: Array, grid: Array, **learnt: Any) -> Array:
        """Correct each curve."""
        polynomials, solver = self._fit(grid, learnt["reference"])
        fit = values @ solver.T
        held = abs(fit[:, :1]) * np.ptp(learnt["reference"]) > 1e3 * _FLAT * abs(values[:, :1])
        return (values - fit[:, 1:] @ polynomials.T) / np.where(held, fit[:, :1], np.nan)

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Any) -> Array:
        """Remove from the weights what the fit would take up."""
        polynomials, solver = self._fit(grid, learnt["reference"])
        taken = np.c_[self.apply(curve[None], grid, **learnt)[0], polynomials]
        return (weights - weights @ taken @ solver) / (solver[0] @ curve)

    def _fit(self, grid: Array, reference: Array) -> tuple[Array, Array]:
        position = 2 * (grid - grid[0]) / np.ptp(grid) - 1
        polynomials, size = (
            np.polynomial.legendre.legvander(position, self.order),
            np.ptp(reference),
        )
        solver = np.linalg.pinv(np.c_[reference / (size or 1), polynomials])
        solver[0] /= size or np.nan
        return polynomials, solver


@final
@attrs.frozen(repr=False)
class Absorbance(Preprocessing):
    """Absorbance, log₁₀(1 / x), from reflectance or transmittance.

    Values in percent give a result that is lower by 2, which changes no fit.
    """

    cure: ClassVar[str] = (
        "They have values of zero or less, which have no logarithm. Set those points to NaN, "
        "leave them out with ranges=, or drop the step if the curves are absorbances already."
    )

    def apply(self, values: Array, grid: Array, **learnt: Any) -> Array:
        """Take the logarithm."""
        return -np.log10(values)

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Any) -> Array:
        """Multiply by its derivative."""
        return -weights / (curve * np.log(10))
