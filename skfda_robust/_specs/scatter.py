"""Steps that undo the scale of a measurement: scatter corrections and absorbance."""

from typing import ClassVar, cast, final

import attrs
import numpy as np

from skfda_robust._core.statistics import quantile
from skfda_robust._specs.fields import tunable
from skfda_robust._specs.preprocessing import Preprocessing
from skfda_robust._typing import Array, Integers

# A curve that varies by less than this share of its size is flat but for rounding.
_FLAT = 1e-12
# A curve is left out of the mean if its distance from the median curve is over this multiple of the
# upper quartile of those distances.
_GROSS = 20


@final
@attrs.frozen(repr=False)
class SNV(Preprocessing):
    r"""Standard normal variate: subtract each curve's mean, and divide by its standard deviation.

    The result is :math:`(x(t) - \bar x) / s`, where the mean and the standard deviation are taken
    over the points of that curve, and the divisor is their number. This removes the offset and the
    factor that light scatter gives a spectrum. A flat curve cannot be treated.

    See Also
    --------
    EMSC : A scatter correction that also removes a polynomial baseline.

    References
    ----------
    Barnes, R. J., Dhanoa, M. S. and Lister, S. J. (1989). Standard normal variate transformation
    and de-trending of near-infrared diffuse reflectance spectra. *Applied Spectroscopy* 43,
    772–777.

    Examples
    --------
    >>> SNV()(np.array([[1.0, 3, 1, 3]]))
    array([[-1.,  1., -1.,  1.]])
    """

    cure: ClassVar[str] = "Those curves are flat. Measure them again, or drop them."

    def apply(self, values: Array, grid: Array, **learnt: Array) -> Array:
        """Standardise each curve. See `Preprocessing.apply`."""
        mean = values.mean(axis=1, keepdims=True)
        centred = values - mean
        spread = np.sqrt(np.vecdot(centred, centred) / len(grid))[:, None]
        centred /= np.where(spread > _FLAT * abs(mean), spread, np.nan)
        return centred

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Array) -> Array:
        """Give the equivalent weights on the raw curve. See `Preprocessing.pull_back`."""
        (result,) = self.apply(curve[None], grid)
        along = np.outer(weights @ result / len(grid), result)
        return (weights - weights.mean(axis=1, keepdims=True) - along) / curve.std()


@final
@attrs.frozen(repr=False)
class EMSC(Preprocessing):
    r"""Extended multiplicative scatter correction.

    Each curve is fitted by least squares as :math:`x(t) \approx b \, m(t) + p(t)`, where :math:`m`
    is the mean training curve and :math:`p` is a polynomial. The result is
    :math:`(x(t) - p(t)) / b`. Grossly outlying curves are left out of the mean.

    Parameters
    ----------
    order : int, several, or "auto", default=2
        The degree of the polynomial; 0 is plain MSC. ``"auto"`` tries 0, 1 and 2.

    See Also
    --------
    SNV : A scatter correction that needs no reference curve.

    References
    ----------
    Martens, H. and Stark, E. (1991). Extended multiplicative signal correction and spectral
    interference subtraction: new preprocessing methods for near infrared spectroscopy. *Journal of
    Pharmaceutical and Biomedical Analysis* 9, 625–635.

    Examples
    --------
    >>> band = np.array([0.0, 1, 4, 1, 0])
    >>> first, second = EMSC(0).fit_transform(np.array([band, 3 * band + 2]))
    >>> np.allclose(first, second)
    True
    """

    cure: ClassVar[str] = (
        "The fitted multiple of the mean curve is zero for those curves. Drop them or, if the "
        "curves have no common shape, use SNV."
    )
    order: Integers = tunable(2, int, at_least=0, auto=(0, 1, 2))

    def learn(self, values: Array, grid: Array, weights: Array) -> dict[str, Array]:
        """Compute the mean training curve, as ``reference``. See `Preprocessing.learn`."""
        distances = np.linalg.norm(values - quantile(values.T, weights), axis=1)
        weights = weights * (distances <= _GROSS * quantile(distances, weights, 0.75))
        return {"reference": weights @ values / weights.sum()}

    def apply(self, values: Array, grid: Array, **learnt: Array) -> Array:
        """Correct each curve. See `Preprocessing.apply`."""
        polynomials, solver = self._fit(grid, learnt["reference"])
        fit = values @ solver.T
        held = abs(fit[:, :1]) * np.ptp(learnt["reference"]) > 1e3 * _FLAT * abs(values[:, :1])
        return (values - fit[:, 1:] @ polynomials.T) / np.where(held, fit[:, :1], np.nan)

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Array) -> Array:
        """Give the equivalent weights on the raw curve. See `Preprocessing.pull_back`."""
        polynomials, solver = self._fit(grid, learnt["reference"])
        taken = np.c_[self.apply(curve[None], grid, **learnt)[0], polynomials]
        return (weights - weights @ taken @ solver) / (solver[0] @ curve)

    def _fit(self, grid: Array, reference: Array) -> tuple[Array, Array]:
        position = 2 * (grid - grid[0]) / np.ptp(grid) - 1
        polynomials, size = (
            np.polynomial.legendre.legvander(position, cast(int, self.order)),
            np.ptp(reference),
        )
        solver = np.linalg.pinv(np.c_[reference / (size or 1), polynomials])
        solver[0] /= size or np.nan
        return polynomials, solver


@final
@attrs.frozen(repr=False)
class Absorbance(Preprocessing):
    """Absorbance, log₁₀(1 / x), from reflectance or transmittance x.

    The values must be positive. Values in percent give a result that is lower by 2, which changes
    no fit.

    See Also
    --------
    SNV, EMSC : Scatter corrections, which usually follow this step.

    Examples
    --------
    >>> Absorbance()(np.array([[0.1, 0.01, 0.001]]))
    array([[1., 2., 3.]])
    """

    cure: ClassVar[str] = (
        "They have values of zero or less, which have no logarithm. Set those points to NaN, "
        "leave them out with ranges=, or drop the step if the curves are absorbances already."
    )

    def apply(self, values: Array, grid: Array, **learnt: Array) -> Array:
        """Take the negative logarithm. See `Preprocessing.apply`."""
        return -np.log10(values)

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Array) -> Array:
        """Multiply the weights by the derivative −1 / (x ln 10). See `Preprocessing.pull_back`."""
        return -weights / (curve * np.log(10))
