"""Weight schemes: how much a sample counts, given how far out it lies."""

from abc import abstractmethod
from typing import Any, Self, final

import attrs
import numpy as np
from numpy.typing import ArrayLike

from skfda_robust._core.mestimation import efficiency_factor
from skfda_robust._specs.base import Spec
from skfda_robust._specs.fields import number, tunable
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

_CONSTANTS = np.arange(1.0, 11)


@attrs.frozen(repr=False)
class WeightScheme(Spec):
    """A loss ρ, its derivative ψ, and the weight ψ(x) / x.

    A subclass defines `weight` and `rho`, element by element on arrays of any shape.
    """

    @abstractmethod
    def weight(self, x: ArrayLike) -> Array:
        """Give the weight, between 0 and 1, of a standardised residual or distance."""

    @abstractmethod
    def rho(self, x: ArrayLike) -> Array:
        """Give the loss, which is x² / 2 near zero."""

    def psi(self, x: ArrayLike) -> Array:
        """Give the derivative of the loss."""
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
    """List the candidates. Given `constants`, those stand for a constant that is ``"auto"``."""
    options = schemes if isinstance(schemes, tuple) else (schemes,)
    each = (own._candidates(constants) if constants else own._variants() for own in options)
    return list(dict.fromkeys(scheme for own in each for scheme in own))


def one_scheme(schemes: Schemes) -> WeightScheme:
    """Give the scheme of a spec that has no candidates left."""
    if isinstance(schemes, tuple):
        raise SpecError(
            f"A fit chooses among {schemes!r}. To use one directly, give only that one."
        )
    return schemes


@final
@attrs.frozen(repr=False)
class Hampel(WeightScheme):
    """Hampel's three-part scheme.

    Parameters
    ----------
    a, b, c : float
        The weight is 1 up to `a`, ``a / |x|`` up to `b`, and falls to 0 at `c`. The defaults
        are the normal quantiles at 0.95, 0.975 and 0.999.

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
        """Give the weight."""
        size = np.maximum(np.abs(x), self.a)
        return self.a / size * np.clip((self.c - size) / (self.c - self.b), 0, 1)

    def rho(self, x: ArrayLike) -> Array:
        """Give the loss."""
        a, b, c, size = self.a, self.b, self.c, np.abs(x)
        tail = (c - b) - (c - np.clip(size, b, c)) ** 2 / (c - b)
        return np.minimum(size, a) ** 2 / 2 + a * (np.clip(size, a, b) - a) + a * tail / 2


@attrs.frozen(repr=False)
class OneConstant(WeightScheme):
    """A scheme whose one constant `c` only stretches it."""

    c: Any

    @staticmethod
    @abstractmethod
    def _shape(size: Array) -> Array:
        """Give the weight at ``|x| / c``."""

    @staticmethod
    @abstractmethod
    def _slope(size: Array) -> Array:
        """Give ψ′ at ``|x| / c``."""

    def weight(self, x: ArrayLike) -> Array:
        """Give the weight."""
        return self._shape(self._size(x))

    def efficiency(self, z: ArrayLike) -> float:
        """Give the efficiency factor (Σ ψ′)² / (n Σ ψ²) at the standardised residuals `z`."""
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
    """Tukey's bisquare: the weight ``(1 - (x / c)²)²``, and 0 beyond `c`.

    Parameters
    ----------
    c : float, several, or "auto"
        In an `MEstimator`, ``"auto"`` takes the whole number in 1–10 with the highest `efficiency`.
        In `PRM` and `Reweighted` it leaves the choice to held-out errors.

    Examples
    --------
    >>> Bisquare(2).weight([0, 1, 3])
    array([1.    , 0.5625, 0.    ])
    """

    c: Any = tunable(4.685, float, auto="auto")

    @staticmethod
    def _shape(size: Array) -> Array:
        return (1 - np.minimum(size, 1) ** 2) ** 2

    @staticmethod
    def _slope(size: Array) -> Array:
        square = np.minimum(size, 1) ** 2
        return (1 - square) * (1 - 5 * square)

    def rho(self, x: ArrayLike) -> Array:
        """Give the loss."""
        return (1 - self.weight(x) ** 1.5) * self.c**2 / 6


@final
@attrs.frozen(repr=False)
class Huber(OneConstant):
    """Huber's scheme: the weight 1 up to `c`, then ``c / |x|``. It never rejects a sample.

    Parameters
    ----------
    c : float, several, or "auto"
        As for `Bisquare`.
    """

    c: Any = tunable(1.345, float, auto="auto")

    @staticmethod
    def _shape(size: Array) -> Array:
        return 1 / np.maximum(size, 1)

    @staticmethod
    def _slope(size: Array) -> Array:
        return (size <= 1).astype(float)

    def rho(self, x: ArrayLike) -> Array:
        """Give the loss."""
        size = self._size(x)
        inner = np.minimum(size, 1)
        return inner * (size - inner / 2) * self.c**2


@final
@attrs.frozen(repr=False)
class Fair(OneConstant):
    """The Fair scheme as partial robust M uses it: the weight ``1 / (1 + |x| / c)²``.

    Parameters
    ----------
    c : float, several, or "auto"
        As for `Bisquare`.
    """

    c: Any = tunable(4.0, float, auto="auto")

    @staticmethod
    def _shape(size: Array) -> Array:
        return 1 / (1 + size) ** 2

    @staticmethod
    def _slope(size: Array) -> Array:
        return (1 - size) / (1 + size) / (1 + size) ** 2

    def rho(self, x: ArrayLike) -> Array:
        """Give the loss."""
        size = self._size(x)
        return (np.log1p(size) - size / (1 + size)) * self.c**2
