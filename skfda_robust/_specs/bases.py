"""Bases: the functions in which curves and coefficient functions are written."""

from abc import abstractmethod
from typing import Any, ClassVar, final

import attrs
import numpy as np
from scipy import interpolate

from skfda_robust._inputs.table import Axis
from skfda_robust._specs.base import Spec
from skfda_robust._specs.fields import candidates, number, tunable
from skfda_robust._typing import Array, Integers, Numbers
from skfda_robust.exceptions import SpecError

# The penalties that "auto" tries. The penalty (kπ)⁻⁴ halves the coefficient of cos(kπu), and damps
# higher frequencies more.
_PENALTIES = (*(float(f"{(np.pi * waves) ** -4:.1e}") for waves in (8, 16, 32, 64)), 0.0)


@attrs.frozen(repr=False)
class Basis(Spec):
    """A family of functions φₖ in which curves and β̂ are expanded: β̂(u) = Σₖ cₖ φₖ(u).

    The axis of the curves is mapped to u in [0, 1]. A subclass defines `evaluate`. If it has a
    field ``penalty``, that is the weight of the roughness ∫ β″(u)² du, and may be one value,
    several candidates or ``"auto"``.

    See Also
    --------
    Cosine, BSpline, Fourier, Grid : The bases of this package.
    Functional : The term that takes a basis, or a list of candidate bases.

    Examples
    --------
    >>> class Quadratics(Basis):
    ...     def evaluate(self, u):
    ...         return np.vander(u, 3)
    >>> Quadratics().evaluate(np.array([0.5]))
    array([[0.25, 0.5 , 1.  ]])
    """

    # How the coefficients of a curve are found: by "least squares", by a "cosine" transform, or as
    # the "values" themselves.
    _transform: ClassVar[str] = "least squares"
    # Whether a very uneven axis may be rescaled, so that its points are spaced more evenly.
    _follows_points: ClassVar[bool] = False
    # Whether the functions may be linearly dependent on the range of the data.
    _may_be_redundant: ClassVar[bool] = False

    @abstractmethod
    def evaluate(self, u: Array) -> Array:
        """Evaluate the basis functions φₖ(u).

        Parameters
        ----------
        u : ndarray, shape (n,)
            Points on the axis, which is mapped to [0, 1].

        Returns
        -------
        ndarray, shape (n, n_basis)

        See Also
        --------
        curvature : Their second derivatives.

        Examples
        --------
        >>> BSpline(2, order=2).evaluate(np.array([0.25]))
        array([[0.75, 0.25]])
        """

    def curvature(self, u: Array) -> Array:
        """Evaluate the second derivatives φₖ″(u), which the roughness penalty needs.

        They are found by finite differences, unless a subclass gives them exactly.

        Parameters
        ----------
        u : ndarray, shape (n,)
            Points on the axis, which is mapped to [0, 1].

        Returns
        -------
        ndarray, shape (n, n_basis)

        See Also
        --------
        evaluate : The functions themselves.

        Examples
        --------
        >>> Cosine(2).curvature(np.array([1 / 3])).round(2)
        array([[ 0.  , -6.98]])
        """
        step = 1e-4
        u = np.clip(u, step, 1 - step)
        return (self.evaluate(u - step) - 2 * self.evaluate(u) + self.evaluate(u + step)) / step**2

    def breakpoints(self) -> Array:
        """Give the points between which the functions are close to polynomials of degree 7.

        Integrals are taken piece by piece, and are exact for such polynomials. By default there are
        four even pieces for each function, and at least 64.

        Returns
        -------
        ndarray
            Ascending points from 0 to 1.

        See Also
        --------
        evaluate : The functions.

        Examples
        --------
        >>> len(Fourier(5).breakpoints())
        65
        """
        return np.linspace(0, 1, 4 * max(self.evaluate(np.zeros(1)).shape[1], 16) + 1)

    def _penalties(self, automatic: float | None = None) -> tuple[float, ...]:
        """Give the candidate penalties, the smoothest first."""
        usual = _PENALTIES if automatic is None else (automatic,)
        return tuple(sorted(candidates(getattr(self, "penalty", 0.0), usual), reverse=True))

    @property
    def _operator_order(self) -> int | None:
        """The order of the differential operator in the penalty, if the user gave one."""
        return None

    def _n_points_needed(self) -> int:
        """Give the number of points that a curve needs to determine its coefficients."""
        return getattr(self, "n_basis", None) or self.evaluate(np.zeros(1)).shape[1]

    def _on(self, name: str, axis: Axis) -> "Basis":
        """Adapt the basis to the `axis` of the predictor `name`."""
        return self


@final
@attrs.frozen(repr=False)
class BSpline(Basis):
    """B-splines on evenly spaced knots, fitted to each curve by least squares.

    Each function is a piecewise polynomial that is zero outside `order` adjacent intervals.

    Parameters
    ----------
    n_basis : int, several, or "auto", default="auto"
        The number of functions. ``"auto"`` tries 10, 20, 40, 80 and 160, as far as the curves have
        that many points.
    order : int, default=4
        The degree plus one, at most 8. The default gives cubic splines.
    penalty : float, several, or "auto", default=0
        The weight of ∫ β″(u)² du, on the axis mapped to [0, 1]. Useful values lie between 1e-10 and
        1e-4.

    See Also
    --------
    Cosine : The default basis.
    Fourier : A basis for periodic curves.

    Examples
    --------
    >>> BSpline(n_basis=[20, 40], penalty="auto")
    BSpline(n_basis=(20, 40), penalty='auto')
    """

    _follows_points: ClassVar[bool] = True
    n_basis: Integers = tunable("auto", int, auto=(10, 20, 40, 80, 160))
    order: int = number(4)
    penalty: Numbers = tunable(0.0, float, at_least=0)

    def __attrs_post_init__(self) -> None:
        if min(candidates(self.n_basis, [10])) < self.order or self.order > 8:
            raise SpecError(f"{self!r} needs an order of at most 8, and n_basis >= order.")
        if self.order < 3 and self.penalty != 0:
            raise SpecError(f"{self!r} has no curvature to penalise. Use an order of 3 or more.")

    def evaluate(self, u: Array) -> Array:
        """Evaluate the B-splines, which sum to one at each point.

        Parameters
        ----------
        u : ndarray, shape (n,)
            Points on the axis, which is mapped to [0, 1].

        Returns
        -------
        ndarray, shape (n, n_basis)

        See Also
        --------
        curvature : Their second derivatives.

        Examples
        --------
        >>> BSpline(4).evaluate(np.array([0.5]))
        array([[0.125, 0.375, 0.375, 0.125]])
        """
        return self._splines()(u)

    def curvature(self, u: Array) -> Array:
        """Evaluate the exact second derivatives of the B-splines.

        Parameters
        ----------
        u : ndarray, shape (n,)
            Points on the axis, which is mapped to [0, 1].

        Returns
        -------
        ndarray, shape (n, n_basis)

        See Also
        --------
        evaluate : The splines themselves.

        Examples
        --------
        >>> BSpline(4).curvature(np.array([0.5]))
        array([[ 3., -3., -3.,  3.]])
        """
        return self._splines()(u, nu=2)

    def breakpoints(self) -> Array:
        """Give the knots.

        Returns
        -------
        ndarray, shape (n_basis - order + 2,)
            Even points from 0 to 1.

        See Also
        --------
        evaluate : The splines.

        Examples
        --------
        >>> BSpline(5).breakpoints()
        array([0. , 0.5, 1. ])
        """
        return np.linspace(0, 1, _size(self) - self.order + 2)

    def _splines(self) -> interpolate.BSpline:
        knots = np.pad(self.breakpoints(), self.order - 1, mode="edge")
        return interpolate.BSpline(knots, np.eye(_size(self)), self.order - 1)


@final
@attrs.frozen(repr=False)
class Fourier(Basis):
    """The periodic functions 1, √2 sin 2πu, √2 cos 2πu, √2 sin 4πu, and so on.

    The period is the range of the axis. For a scikit-fda object, that is its ``domain_range``.

    Parameters
    ----------
    n_basis : int, several, or "auto", default="auto"
        The number of functions. ``"auto"`` tries 5, 11, 21, 41 and 81, as far as the curves have
        that many points.
    penalty : float, several, or "auto", default=0
        The weight of ∫ β″(u)² du, as for `BSpline`.

    See Also
    --------
    Cosine : A basis for curves that are not periodic.

    Examples
    --------
    >>> Fourier([5, 11])
    Fourier(n_basis=(5, 11))
    """

    n_basis: Integers = tunable("auto", int, auto=(5, 11, 21, 41, 81))
    penalty: Numbers = tunable(0.0, float, at_least=0)

    def evaluate(self, u: Array) -> Array:
        """Evaluate the constant, the sines and the cosines.

        Parameters
        ----------
        u : ndarray, shape (n,)
            Points on the axis, which is mapped to [0, 1].

        Returns
        -------
        ndarray, shape (n, n_basis)

        See Also
        --------
        curvature : Their second derivatives.

        Examples
        --------
        >>> Fourier(3).evaluate(np.array([0.0])).round(3)
        array([[1.   , 0.   , 1.414]])
        """
        angles = np.multiply.outer(u, self._frequencies())
        waves = np.where(np.arange(_size(self)) % 2, np.sin(angles), np.cos(angles))
        return waves * np.where(self._frequencies() > 0, np.sqrt(2), 1)

    def curvature(self, u: Array) -> Array:
        """Evaluate the second derivatives, which are −ω² φ(u) for the angular frequency ω.

        Parameters
        ----------
        u : ndarray, shape (n,)
            Points on the axis, which is mapped to [0, 1].

        Returns
        -------
        ndarray, shape (n, n_basis)

        See Also
        --------
        evaluate : The functions themselves.

        Examples
        --------
        >>> Fourier(3).curvature(np.array([0.125]))[:, 1:].round(1)
        array([[-39.5, -39.5]])
        """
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
        """Evaluate the functions."""
        return self.basis.evaluate((u - self.start) / (self.stop - self.start))

    def curvature(self, u: Array) -> Array:
        """Give their second derivatives."""
        length = self.stop - self.start
        return self.basis.curvature((u - self.start) / length) / length**2

    def breakpoints(self) -> Array:
        """Give the breakpoints of the basis over its whole range."""
        return self.start + (self.stop - self.start) * self.basis.breakpoints()

    def _penalties(self, automatic: float | None = None) -> tuple[float, ...]:
        return self.basis._penalties(automatic)


@final
@attrs.frozen(repr=False)
class Cosine(Basis):
    """The functions 1 and √2 cos kπu for k = 1, 2, and so on. This is the default basis.

    It does not assume that the curves are periodic, and the fast cosine transform makes it quick
    at any resolution.

    Parameters
    ----------
    n_basis : int, several, or "auto", default="auto"
        The number of functions. With ``"auto"`` the penalty decides the resolution; without a
        penalty it is that of the grid.
    penalty : float, several, or "auto", default="auto"
        The weight of ∫ β″(u)² du, as for `BSpline`.

    See Also
    --------
    BSpline : A basis of local functions.
    Grid : The raw values.

    Examples
    --------
    >>> Cosine(30, penalty=0)
    Cosine(n_basis=30, penalty=0.0)
    """

    _transform: ClassVar[str] = "cosine"
    _follows_points: ClassVar[bool] = True
    n_basis: Integers = tunable("auto", int, auto="auto")
    penalty: Numbers = tunable("auto", float, at_least=0)

    def evaluate(self, u: Array) -> Array:
        """Evaluate the cosines. This needs a single number for `n_basis`.

        Parameters
        ----------
        u : ndarray, shape (n,)
            Points on the axis, which is mapped to [0, 1].

        Returns
        -------
        ndarray, shape (n, n_basis)

        See Also
        --------
        curvature : Their second derivatives.

        Examples
        --------
        >>> Cosine(3).evaluate(np.array([1.0])).round(3)
        array([[ 1.   , -1.414,  1.414]])
        """
        waves = np.arange(_size(self))
        return np.cos(np.pi * np.multiply.outer(u, waves)) * np.where(waves, np.sqrt(2), 1)

    def _n_points_needed(self) -> int:
        return 0 if self.n_basis == "auto" else _size(self)


@final
@attrs.frozen(repr=False)
class Grid(Basis):
    """The raw values with no smoothing, as in ordinary PLS.

    β̂ has a free value at each measured point, and is linear between the points.

    See Also
    --------
    Cosine : The default basis, which can smooth.

    Examples
    --------
    >>> from skfda_robust import Functional
    >>> Functional(Grid())
    Functional(basis=Grid())
    """

    _transform: ClassVar[str] = "values"
    _follows_points: ClassVar[bool] = True

    def evaluate(self, u: Array) -> Array:
        """Raise an error, because the functions of this basis depend on the grid of the data.

        Parameters
        ----------
        u : ndarray, shape (n,)
            Points on the axis, which is mapped to [0, 1].

        Raises
        ------
        SpecError
            Always.

        See Also
        --------
        CoefficientFunction : A fitted β̂, which can be evaluated.

        Examples
        --------
        >>> Grid().evaluate(np.array([0.5]))
        Traceback (most recent call last):
        skfda_robust.exceptions.SpecError: Grid() has no functions of its own. ...
        """
        raise SpecError("Grid() has no functions of its own. Evaluate a fitted coef_ instead.")

    def _n_points_needed(self) -> int:
        return 0


@final
@attrs.frozen(repr=False)
class CandidateBases(Basis):
    """Several `bases`, among which a fit chooses as it does among the sizes of one basis."""

    bases: tuple[Basis, ...]

    def __repr__(self) -> str:
        return f"each of {list(self.bases)}"

    def evaluate(self, u: Array) -> Array:
        """Raise an error, because only the chosen basis has functions."""
        raise SpecError(f"A fit chooses among {list(self.bases)}. Evaluate one of them.")

    def _variants(self) -> list[Any]:
        return list(dict.fromkeys(own for basis in self.bases for own in basis._variants()))

    def _penalties(self, automatic: float | None = None) -> tuple[float, ...]:
        """Give the longest list of penalties, which bounds the number of fits for each basis."""
        return max((basis._penalties(automatic) for basis in self.bases), key=len)


def _size(basis: BSpline | Fourier | Cosine) -> int:
    if not isinstance(basis.n_basis, int):
        raise SpecError(f"{basis!r} gets its size in a fit. To evaluate it, give one n_basis.")
    return basis.n_basis
