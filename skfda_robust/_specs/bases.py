"""Bases: the functions in which curves and coefficient functions are written."""

from abc import abstractmethod
from typing import Any, ClassVar, final

import attrs
import numpy as np
from scipy import interpolate

from skfda_robust._inputs.table import Axis
from skfda_robust._specs.base import Spec
from skfda_robust._specs.fields import candidates, number, tunable
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

# Each starts to damp at the stated number of half-waves along the axis.
_PENALTIES = (*(float(f"{(np.pi * waves) ** -4:.1e}") for waves in (8, 16, 32, 64)), 0.0)


@attrs.frozen(repr=False)
class Basis(Spec):
    """A family of functions on the axis, which is mapped to [0, 1].

    A subclass defines `evaluate`. If it has a field ``penalty``, that is the weight of
    ∫ β″(u)² du, and is tuned by the usual rule.
    """

    # How curves get their coordinates: by "least squares", a "cosine" transform, or as "values".
    _transform: ClassVar[str] = "least squares"
    # Whether the functions may follow the points of a very uneven axis, rather than the axis.
    _follows_points: ClassVar[bool] = False
    # Whether functions may vanish on the axis, or repeat others there.
    _may_be_redundant: ClassVar[bool] = False

    @abstractmethod
    def evaluate(self, u: Array) -> Array:
        """Give the values, of shape (len(u), n_basis), of the functions at `u` in [0, 1]."""

    def curvature(self, u: Array) -> Array:
        """Give their second derivatives; by default, from finite differences."""
        step = 1e-4
        u = np.clip(u, step, 1 - step)
        return (self.evaluate(u - step) - 2 * self.evaluate(u) + self.evaluate(u + step)) / step**2

    def breakpoints(self) -> Array:
        """Give points from 0 to 1 between which the functions are near polynomials of degree 7.

        Integrals are taken piece by piece, and are exact for such polynomials.
        """
        return np.linspace(0, 1, 4 * max(self.evaluate(np.zeros(1)).shape[1], 16) + 1)

    def _penalties(self, automatic: float | None = None) -> tuple[float, ...]:
        """Give the candidate penalties, the smoothest first."""
        usual = _PENALTIES if automatic is None else (automatic,)
        return tuple(sorted(candidates(getattr(self, "penalty", 0.0), usual), reverse=True))

    @property
    def _operator_order(self) -> int | None:
        """The order of the differential operator that it penalises, if the user gave one."""
        return None

    def _n_points_needed(self) -> int:
        """Give the fewest points that a grid must have to carry it."""
        return getattr(self, "n_basis", None) or self.evaluate(np.zeros(1)).shape[1]

    def _on(self, name: str, axis: Axis) -> "Basis":
        """Give the basis as it lies on the `axis` of a predictor."""
        return self


@final
@attrs.frozen(repr=False)
class BSpline(Basis):
    """B-splines on evenly spaced knots, fitted to each curve by least squares.

    Parameters
    ----------
    n_basis : int, several, or "auto"
        ``"auto"`` tries 10, 20, 40, 80 and 160, as far as the grid allows.
    order : int
        The degree plus one; 4 is cubic.
    penalty : float, several, or "auto"
        The weight of ∫ β″² on the axis mapped to [0, 1]. Useful values lie in 1e-10 to 1e-4.

    Examples
    --------
    >>> BSpline(n_basis=[20, 40], penalty="auto")
    BSpline(n_basis=(20, 40), penalty='auto')
    """

    _follows_points: ClassVar[bool] = True
    n_basis: Any = tunable("auto", int, auto=(10, 20, 40, 80, 160))
    order: int = number(4)
    penalty: Any = tunable(0.0, float, at_least=0)

    def __attrs_post_init__(self) -> None:
        if min(candidates(self.n_basis, [10])) < self.order or self.order > 8:
            raise SpecError(f"{self!r} needs an order of at most 8, and n_basis >= order.")
        if self.order < 3 and self.penalty != 0:
            raise SpecError(f"{self!r} has no curvature to penalise. Use an order of 3 or more.")

    def evaluate(self, u: Array) -> Array:
        """Give the values of the splines."""
        return self._splines()(u)

    def curvature(self, u: Array) -> Array:
        """Give their second derivatives."""
        return self._splines()(u, nu=2)

    def breakpoints(self) -> Array:
        """Give the knots."""
        return np.linspace(0, 1, _size(self) - self.order + 2)

    def _splines(self) -> interpolate.BSpline:
        knots = np.pad(self.breakpoints(), self.order - 1, mode="edge")
        return interpolate.BSpline(knots, np.eye(self.n_basis), self.order - 1)


@final
@attrs.frozen(repr=False)
class Fourier(Basis):
    """A constant, then sine and cosine in turn, periodic over the range of the axis.

    For a scikit-fda object, that is its ``domain_range``.

    Parameters
    ----------
    n_basis : int, several, or "auto"
        ``"auto"`` tries 5, 11, 21, 41 and 81, as far as the grid allows.
    penalty : float, several, or "auto"
        As for `BSpline`.
    """

    n_basis: Any = tunable("auto", int, auto=(5, 11, 21, 41, 81))
    penalty: Any = tunable(0.0, float, at_least=0)

    def evaluate(self, u: Array) -> Array:
        """Give the values of the waves."""
        angles = np.multiply.outer(u, self._frequencies())
        waves = np.where(np.arange(self.n_basis) % 2, np.sin(angles), np.cos(angles))
        return waves * np.where(self._frequencies() > 0, np.sqrt(2), 1)

    def curvature(self, u: Array) -> Array:
        """Give their second derivatives."""
        return -self.evaluate(u) * self._frequencies() ** 2

    def _frequencies(self) -> Array:
        return 2 * np.pi * ((np.arange(_size(self)) + 1) // 2)

    def _on(self, name: str, axis: Axis) -> Basis:
        return (
            Stretched(self, *axis.to_unit(np.array(axis.domain)).tolist()) if axis.domain else self
        )


@final
@attrs.frozen(repr=False)
class Stretched(Basis):
    """A `basis` that runs from `start` to `stop`, beyond the ends of the grid."""

    basis: Basis
    start: float
    stop: float

    def evaluate(self, u: Array) -> Array:
        """Give the values."""
        return self.basis.evaluate((u - self.start) / (self.stop - self.start))

    def curvature(self, u: Array) -> Array:
        """Give their second derivatives."""
        length = self.stop - self.start
        return self.basis.curvature((u - self.start) / length) / length**2

    def breakpoints(self) -> Array:
        """Give those of the basis, over all its range."""
        return self.start + (self.stop - self.start) * self.basis.breakpoints()

    def _penalties(self, automatic: float | None = None) -> tuple[float, ...]:
        return self.basis._penalties(automatic)


@final
@attrs.frozen(repr=False)
class Cosine(Basis):
    """Half-waves cos(kπu), the default: not periodic, and quick at any resolution.

    Parameters
    ----------
    n_basis : int, several, or "auto"
        With ``"auto"`` the resolution follows the penalty, up to the grid's own for none.
    penalty : float, several, or "auto"
        As for `BSpline`.
    """

    _transform: ClassVar[str] = "cosine"
    _follows_points: ClassVar[bool] = True
    n_basis: Any = tunable("auto", int, auto="auto")
    penalty: Any = tunable("auto", float, at_least=0)

    def evaluate(self, u: Array) -> Array:
        """Give the values of the half-waves."""
        waves = np.arange(_size(self))
        return np.cos(np.pi * np.multiply.outer(u, waves)) * np.where(waves, np.sqrt(2), 1)

    def _n_points_needed(self) -> int:
        return 0 if self.n_basis == "auto" else self.n_basis


@final
@attrs.frozen(repr=False)
class Grid(Basis):
    """The raw values, with no smoothing. The coefficient function is linear between the points."""

    _transform: ClassVar[str] = "values"
    _follows_points: ClassVar[bool] = True

    def evaluate(self, u: Array) -> Array:
        """Refuse: the functions depend on the grid of the data."""
        raise SpecError("Grid() has no functions of its own. Evaluate a fitted coef_ instead.")

    def _n_points_needed(self) -> int:
        return 0


def _size(basis: BSpline | Fourier | Cosine) -> int:
    if not isinstance(basis.n_basis, int):
        raise SpecError(f"{basis!r} gets its size in a fit. To evaluate it, give one n_basis.")
    return basis.n_basis
