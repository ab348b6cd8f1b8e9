"""scikit-fda's bases, as plain values that can be compared and saved."""

import sys
from typing import Any, ClassVar, final

import attrs
import numpy as np
from scipy.interpolate import CubicSpline

from skfda_robust._inputs.table import Axis
from skfda_robust._specs.bases import Basis
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

_KINDS = ("BSplineBasis", "FourierBasis", "MonomialBasis", "ConstantBasis")
_TABULATED_POINTS = 1001


@final
@attrs.frozen(repr=False)
class SkfdaBasis(Basis):
    """A scikit-fda basis on `domain`. `reach` is the part of it that the axis of the data covers.

    `numbers` holds the order and the knots of a B-spline basis, or the period of a Fourier basis.
    For a custom basis it holds the values of each function on an even grid.
    """

    _may_be_redundant: ClassVar[bool] = True
    kind: str
    n_basis: int
    domain: tuple[float, float]
    numbers: tuple[Any, ...] = ()
    reach: tuple[float, float] | None = None

    def __repr__(self) -> str:
        if self.kind not in _KINDS:
            return f"<{self.kind} of {self.n_basis} functions>"
        return f"{self.kind}({', '.join(f'{k}={v!r}' for k, v in self._settings().items())})"

    def _on(self, name: str, axis: Axis) -> "SkfdaBasis":
        """Adapt the basis to the axis. The default domain, 0 to 1, stands for the whole axis."""
        if self.domain == (0, 1) and not 0 <= axis.grid[0] <= axis.grid[-1] <= 1:
            return self
        slack = 1e-6 * axis.length
        if axis.points[0] < self.domain[0] - slack or axis.points[-1] > self.domain[1] + slack:
            raise DataError(
                f"{name!r} runs from {axis.span}, beyond the domain of {self!r}. Widen its "
                "domain_range, or restrict the curves to it with ranges=."
            )
        return attrs.evolve(self, reach=(float(axis.grid[0]), float(axis.grid[-1])))

    def evaluate(self, u: Array) -> Array:
        """Give the values, which are zero outside the domain."""
        t = np.interp(u, [0, 1], self.reach or self.domain)
        position = (t - self.domain[0]) / np.ptp(self.domain)
        if self.kind in ("MonomialBasis", "ConstantBasis"):
            # Legendre polynomials span the same functions, and are well conditioned.
            values = np.polynomial.legendre.legvander(2 * position - 1, self.n_basis - 1)
        elif self.kind in _KINDS:
            from skfda.representation import basis

            values = getattr(basis, self.kind)(**self._settings())(np.clip(t, *self.domain))[
                ..., 0
            ].T
        else:
            even = np.linspace(0, 1, len(self.numbers[0]))
            values = CubicSpline(even, np.transpose(self.numbers))(position)
        return values * (abs(position - 0.5) < 0.5 + 1e-5)[:, None]

    def breakpoints(self) -> Array:
        """Add the knots and the ends of the domain to the usual points."""
        own = self.numbers[1:] if self.kind == "BSplineBasis" else self.domain
        return np.union1d(super().breakpoints(), np.interp(own, self.reach or self.domain, [0, 1]))

    def _settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = {"domain_range": self.domain}
        if self.kind == "BSplineBasis":
            return settings | {"order": int(self.numbers[0]), "knots": self.numbers[1:]}
        if self.kind != "ConstantBasis":
            settings["n_basis"] = self.n_basis
        return settings | ({"period": self.numbers[0]} if self.numbers else {})


def as_basis(given: Any) -> Any:
    """Convert a scikit-fda basis to a spec, and leave anything else as it is.

    scikit-fda is slow to import. If it has not been imported, `given` cannot be one of its bases.
    """
    module = sys.modules.get("skfda.representation.basis")
    if module is None or not isinstance(given, module.Basis):
        return given
    if (given.dim_domain, given.dim_codomain) != (1, 1):
        raise SpecError(
            f"{given!r} is not a basis of curves. Give one with dim_domain and dim_codomain of 1."
        )
    low, high = map(float, given.domain_range[0])
    kind = next((kind for kind in _KINDS if isinstance(given, getattr(module, kind))), None)
    numbers: Any = ()
    if kind == "BSplineBasis":
        numbers = given.order, *map(float, given.knots)
    elif kind == "FourierBasis":
        numbers = (float(given.period),)
    elif kind is None:
        numbers = map(tuple, given(np.linspace(low, high, _TABULATED_POINTS))[..., 0].tolist())
    return SkfdaBasis(kind or "CustomBasis", int(given.n_basis), (low, high), tuple(numbers))
