"""Weight schemes, which turn a standardised residual or distance into a weight."""

from abc import abstractmethod
from typing import Any, Self, cast, final

import attrs
import numpy as np
from numpy.typing import ArrayLike

from skfda_robust._core.mestimation import efficiency_factor
from skfda_robust._specs.base import Spec
from skfda_robust._specs.fields import number, tunable
from skfda_robust._typing import Array, Numbers
from skfda_robust.exceptions import SpecError

_CONSTANTS = np.arange(1.0, 11)


@attrs.frozen(repr=False)
class WeightScheme(Spec):
    r"""The base class of the weight functions of robust regression.

    A scheme has a loss :math:`\rho(x)`, its derivative :math:`\psi(x)`, and the weight
    :math:`W(x) = \psi(x) / x`, where :math:`x` is a standardised residual or distance. A subclass
    defines `weight` and `rho`, element by element on arrays of any shape.

    See Also
    --------
    Hampel, Bisquare, Huber, Fair : The schemes of this package.
    PRM, MEstimator, Reweighted : The parts that take a scheme as ``weights``.

    Examples
    --------
    >>> class Cauchy(WeightScheme):
    ...     def weight(self, x):
    ...         return 1 / (1 + np.square(x))
    ...
    ...     def rho(self, x):
    ...         return np.log1p(np.square(x)) / 2
    >>> Cauchy().psi([0, 1, 3])
    array([0. , 0.5, 0.3])
    """

    @abstractmethod
    def weight(self, x: ArrayLike) -> Array:
        """Give the weight W(x) = ψ(x) / x. A subclass defines this.

        Parameters
        ----------
        x : array-like
            Standardised residuals or distances.

        Returns
        -------
        ndarray
            The weights, from 0 to 1, in the shape of `x`.

        See Also
        --------
        rho : The loss.

        Examples
        --------
        >>> Huber(1).weight([0.5, 2])
        array([1. , 0.5])
        """

    @abstractmethod
    def rho(self, x: ArrayLike) -> Array:
        """Give the loss ρ(x), which is x² / 2 near zero. A subclass defines this.

        Parameters
        ----------
        x : array-like
            Standardised residuals or distances.

        Returns
        -------
        ndarray
            The losses, in the shape of `x`.

        See Also
        --------
        psi : Its derivative.

        Examples
        --------
        >>> Huber(1).rho([1, 3])
        array([0.5, 2.5])
        """

    def psi(self, x: ArrayLike) -> Array:
        """Give ψ(x) = x W(x), the derivative of the loss.

        Parameters
        ----------
        x : array-like
            Standardised residuals or distances.

        Returns
        -------
        ndarray
            The derivatives, in the shape of `x`.

        See Also
        --------
        rho : The loss.
        weight : The weight W(x).

        Examples
        --------
        >>> Huber(1).psi([-4, 0.5, 4])
        array([-1. ,  0.5,  1. ])
        """
        return np.asarray(x, dtype=float) * self.weight(x)

    def _unit(self) -> Self:
        """Give the scheme to apply to z-scores that were divided by `_divisor`."""
        return self

    def _divisor(self, z: Array, weights: Array) -> Array:
        return np.ones(len(z))

    def _candidates(self, constants: tuple[float, ...]) -> list[Self]:
        """Give the schemes to try, with these `constants` for one that is left ``"auto"``."""
        return self._variants()


Schemes = WeightScheme | tuple[WeightScheme, ...]


def scheme_field(default: WeightScheme) -> Any:
    """Declare a field that holds a weight scheme, or several as candidates."""

    def convert(value: Any) -> Any:
        several = isinstance(value, list | tuple) and len(value) > 0
        return (tuple(value) if len(value) > 1 else value[0]) if several else value

    def validate(spec: object, field: Any, value: Any) -> None:
        options = value if isinstance(value, tuple) and value else [value]
        if not all(isinstance(option, WeightScheme) for option in options):
            raise SpecError(
                f"{type(spec).__name__}'s {field.name} must be a WeightScheme, such as Bisquare(), "
                f"or a list of them; got {value!r}."
            )

    return attrs.field(default=default, converter=convert, validator=validate)


def each_scheme(schemes: Schemes, constants: tuple[float, ...] | None = None) -> list[WeightScheme]:
    """List the candidate schemes. A constant that is ``"auto"`` takes each of the `constants`."""
    options = schemes if isinstance(schemes, tuple) else (schemes,)
    each = (own._candidates(constants) if constants else own._variants() for own in options)
    return list(dict.fromkeys(scheme for own in each for scheme in own))


def one_scheme(schemes: Schemes) -> WeightScheme:
    """Give the single scheme, or raise an error if there are still several candidates."""
    if isinstance(schemes, tuple):
        raise SpecError(
            f"A fit chooses among {schemes!r}. To use one directly, give only that one."
        )
    return schemes


@final
@attrs.frozen(repr=False)
class Hampel(WeightScheme):
    r"""Hampel's three-part redescending weight function.

    .. math::

        W(x) = \begin{cases}
            1 & |x| \le a \\
            a / |x| & a < |x| \le b \\
            \dfrac{a}{|x|} \, \dfrac{c - |x|}{c - b} & b < |x| \le c \\
            0 & c < |x|
        \end{cases}

    Parameters
    ----------
    a : float, default=1.65
        The weight is 1 up to here. The default is the normal quantile at 0.95.
    b : float, default=1.96
        ψ starts to fall here. It is at least `a`. The default is the normal quantile at 0.975.
    c : float, default=3.09
        The weight is 0 from here. It is above `b`. The default is the normal quantile at 0.999.

    See Also
    --------
    Bisquare : A smooth weight function that also reaches 0.
    PRM, Reweighted : The components that use this scheme by default.

    References
    ----------
    Hampel, F. R., Ronchetti, E. M., Rousseeuw, P. J. and Stahel, W. A. (1986). *Robust Statistics:
    The Approach Based on Influence Functions*. Wiley.

    Examples
    --------
    >>> Hampel(1, 2, 4).weight([0.5, 2, 5])
    array([1. , 0.5, 0. ])
    """

    a: float = number(1.65)
    b: float = number(1.96)
    c: float = number(3.09)

    def __attrs_post_init__(self) -> None:
        if not self.a <= self.b < self.c:
            raise SpecError(f"Hampel needs a <= b < c; got {self.a}, {self.b} and {self.c}.")

    def weight(self, x: ArrayLike) -> Array:
        """Give the weight W(x). See `WeightScheme.weight`."""
        size = np.maximum(np.abs(x), self.a)
        return self.a / size * np.clip((self.c - size) / (self.c - self.b), 0, 1)

    def rho(self, x: ArrayLike) -> Array:
        """Give the loss, which is constant beyond `c`. See `WeightScheme.rho`."""
        a, b, c, size = self.a, self.b, self.c, np.abs(x)
        tail = (c - b) - (c - np.clip(size, b, c)) ** 2 / (c - b)
        return np.minimum(size, a) ** 2 / 2 + a * (np.clip(size, a, b) - a) + a * tail / 2


@attrs.frozen(repr=False)
class OneConstant(WeightScheme):
    """A scheme whose weight depends on x only through ``|x| / c``."""

    c: Numbers

    @staticmethod
    @abstractmethod
    def _shape(size: Array) -> Array:
        """Give the weight at ``|x| / c``."""

    @staticmethod
    @abstractmethod
    def _slope(size: Array) -> Array:
        """Give ψ′ at ``|x| / c``."""

    def weight(self, x: ArrayLike) -> Array:
        """Give the weight W(x). See `WeightScheme.weight`."""
        return self._shape(self._size(x))

    def efficiency(self, z: ArrayLike) -> float:
        """Give the efficiency factor (Σ ψ′(z))² / (n Σ ψ(z)²) at n standardised residuals.

        The asymptotic variance of an M-estimator is inversely proportional to it.

        Parameters
        ----------
        z : array-like, shape (n,)
            The standardised residuals.

        Returns
        -------
        float

        See Also
        --------
        MEstimator : With ``c="auto"``, it takes the constant that maximises this factor.

        Examples
        --------
        >>> Huber(2).efficiency([-1, 1])
        1.0
        """
        size = self._size(z)
        return float(efficiency_factor(self.psi(z), self._slope(size), np.ones(size.shape)))

    def _size(self, x: ArrayLike) -> Array:
        if not isinstance(self.c, float):
            raise SpecError(f"{self!r} gets its constant in a fit. To evaluate it, give one c.")
        return np.abs(x) / self.c

    def _unit(self) -> Self:
        return attrs.evolve(self, c=1.0) if self.c == "auto" else self

    def _candidates(self, constants: tuple[float, ...]) -> list[Self]:
        return (attrs.evolve(self, c=constants) if self.c == "auto" else self)._variants()

    def _divisor(self, z: Array, weights: Array) -> Array:
        if self.c != "auto":
            return super()._divisor(z, weights)
        sizes = (abs(z) / c for c in _CONSTANTS)
        factors = [efficiency_factor(z * self._shape(u), self._slope(u), weights) for u in sizes]
        # Of equally efficient constants, the largest.
        return _CONSTANTS[::-1][np.argmax(factors[::-1], axis=0)]


@final
@attrs.frozen(repr=False)
class Bisquare(OneConstant):
    """Tukey's bisquare, or biweight, function.

    The weight is :math:`W(x) = (1 - (x / c)^2)^2` up to :math:`|x| = c`, and 0 beyond.

    Parameters
    ----------
    c : float, several, or "auto", default=4.685
        The default gives 95% efficiency for normal errors. In an `MEstimator`, ``"auto"`` takes the
        whole number from 1 to 10 with the highest `efficiency`. In `PRM` and `Reweighted`, a few
        constants are compared by their held-out errors.

    See Also
    --------
    Hampel : A weight function that is exactly 1 for small residuals.
    MEstimator : The model that uses this scheme by default.

    References
    ----------
    Beaton, A. E. and Tukey, J. W. (1974). The fitting of power series, meaning polynomials,
    illustrated on band-spectroscopic data. *Technometrics* 16, 147–185.

    Examples
    --------
    >>> Bisquare(2).weight([0, 1, 3])
    array([1.    , 0.5625, 0.    ])
    """

    c: Numbers = tunable(4.685, float, auto="auto")

    @staticmethod
    def _shape(size: Array) -> Array:
        return (1 - np.minimum(size, 1) ** 2) ** 2

    @staticmethod
    def _slope(size: Array) -> Array:
        square = np.minimum(size, 1) ** 2
        return (1 - square) * (1 - 5 * square)

    def rho(self, x: ArrayLike) -> Array:
        """Give the loss, which is c² / 6 beyond `c`. See `WeightScheme.rho`."""
        return (1 - self.weight(x) ** 1.5) * cast(float, self.c) ** 2 / 6


@final
@attrs.frozen(repr=False)
class Huber(OneConstant):
    r"""Huber's weight function, which limits the influence of a residual but never reaches 0.

    The weight is :math:`W(x) = \min(1, c / |x|)`.

    Parameters
    ----------
    c : float, several, or "auto", default=1.345
        The default gives 95% efficiency for normal errors. ``"auto"`` is as for `Bisquare`.

    See Also
    --------
    Bisquare, Hampel : Weight functions that reject gross outliers completely.

    References
    ----------
    Huber, P. J. (1964). Robust estimation of a location parameter. *The Annals of Mathematical
    Statistics* 35, 73–101.

    Examples
    --------
    >>> Huber(2).weight([1, 4, 20])
    array([1. , 0.5, 0.1])
    """

    c: Numbers = tunable(1.345, float, auto="auto")

    @staticmethod
    def _shape(size: Array) -> Array:
        return 1 / np.maximum(size, 1)

    @staticmethod
    def _slope(size: Array) -> Array:
        return (size <= 1).astype(float)

    def rho(self, x: ArrayLike) -> Array:
        """Give the loss, which is linear beyond `c`. See `WeightScheme.rho`."""
        size = self._size(x)
        inner = np.minimum(size, 1)
        return inner * (size - inner / 2) * cast(float, self.c) ** 2


@final
@attrs.frozen(repr=False)
class Fair(OneConstant):
    """The Fair weight function, in the form that partial robust M-regression uses.

    The weight is :math:`W(x) = 1 / (1 + |x| / c)^2`. It discounts every sample a little, and never
    reaches 0.

    Parameters
    ----------
    c : float, several, or "auto", default=4.0
        The weight is ¼ at `c`. ``"auto"`` is as for `Bisquare`.

    See Also
    --------
    PRM : The component for which it was proposed.
    Hampel : The default scheme of that component.

    References
    ----------
    Serneels, S., Croux, C., Filzmoser, P. and Van Espen, P. J. (2005). Partial robust M-regression.
    *Chemometrics and Intelligent Laboratory Systems* 79, 55–64.

    Examples
    --------
    >>> Fair().weight([0, 4])
    array([1.  , 0.25])
    """

    c: Numbers = tunable(4.0, float, auto="auto")

    @staticmethod
    def _shape(size: Array) -> Array:
        return 1 / (1 + size) ** 2

    @staticmethod
    def _slope(size: Array) -> Array:
        return (1 - size) / (1 + size) / (1 + size) ** 2

    def rho(self, x: ArrayLike) -> Array:
        """Give the loss, which grows like log ``|x|``. See `WeightScheme.rho`."""
        size = self._size(x)
        return (np.log1p(size) - size / (1 + size)) * cast(float, self.c) ** 2
