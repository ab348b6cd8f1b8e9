"""scikit-fda's regularization by a differential operator, as a penalty on any basis."""

import sys
from numbers import Real
from typing import Any, ClassVar, final

import attrs
import numpy as np
from scipy.interpolate import make_interp_spline

from skfda_robust._inputs.table import Axis
from skfda_robust._specs.base import Spec
from skfda_robust._specs.bases import Basis, BSpline
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

# Each basis function is differentiated through a spline of this degree, on this many nodes.
_DEGREE, _NODES = 7, 801
# A basis with no fixed size is replaced by this many B-splines, which is ample under a penalty.
_SPLINES = 40


@final
@attrs.frozen(repr=False)
class Regularization(Spec):
    """The penalty `parameter` × ∫ (Σ `weights`[k] β⁽ᵏ⁾(t))² dt, in the units of the axis."""

    weights: tuple[float, ...]
    parameter: float

    def __repr__(self) -> str:
        operator = f"LinearDifferentialOperator(weights={list(self.weights)})"
        return f"L2Regularization({operator}, regularization_parameter={self.parameter!r})"


@final
@attrs.frozen(repr=False)
class Regularized(Basis):
    """A `basis` whose roughness is that of a `regularization`, on an axis of this `length`."""

    _may_be_redundant: ClassVar[bool] = True
    basis: Basis
    regularization: Regularization
    length: float = 1.0

    def evaluate(self, u: Array) -> Array:
        """Evaluate the functions of the basis."""
        return self.basis.evaluate(u)

    def curvature(self, u: Array) -> Array:
        """Apply the differential operator to the functions, in place of the second derivative."""
        nodes = np.linspace(self.breakpoints()[0], self.breakpoints()[-1], _NODES)
        spline = make_interp_spline(nodes, self.evaluate(nodes), _DEGREE)
        weights = enumerate(self.regularization.weights)
        return np.sum([weight / self.length**k * spline(u, nu=k) for k, weight in weights], axis=0)

    def breakpoints(self) -> Array:
        """Give the breakpoints of the basis."""
        return self.basis.breakpoints()

    @property
    def _operator_order(self) -> int:
        return len(self.regularization.weights) - 1

    def _penalties(self, automatic: float | None = None) -> tuple[float, ...]:
        return (self.regularization.parameter,)

    def _n_points_needed(self) -> int:
        return self.basis._n_points_needed()

    def _on(self, name: str, axis: Axis) -> Basis:
        basis, size = self.basis, min(_SPLINES, len(axis.used))
        if not basis._n_points_needed():
            basis = BSpline(size, min(max(4, self._operator_order + 2), size))
        return Regularized(basis._on(name, axis), self.regularization, axis.length)


def as_regularization(given: Any) -> Regularization | None:
    """Convert scikit-fda's ``L2Regularization`` to a spec.

    scikit-fda is slow to import. If it has not been imported, `given` cannot be one of its objects.
    """
    if given is None or isinstance(given, Regularization):
        return given
    weights: Any = None
    module = sys.modules.get("skfda.misc.regularization")
    if module is not None and isinstance(given, module.L2Regularization):
        operator = given.linear_operator
        identity = operator is None or type(operator).__name__ == "Identity"
        weights = (1,) if identity else getattr(operator, "weights", None)
    if weights is None or not all(isinstance(weight, Real) for weight in weights):
        raise SpecError(
            "Functional's regularization must be a scikit-fda L2Regularization of a "
            f"LinearDifferentialOperator with constant weights; got {given!r}."
        )
    weights = tuple(np.trim_zeros([float(weight) for weight in weights], "b"))
    if not 0 < len(weights) < _DEGREE or not given.regularization_parameter > 0:
        raise SpecError(
            f"A regularization needs a positive parameter, and an operator that is not zero and "
            f"has an order below {_DEGREE - 1}; got {given!r}."
        )
    return Regularization(weights, float(given.regularization_parameter))
