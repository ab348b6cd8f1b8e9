"""Integrate a coefficient function by Gauss–Legendre quadrature between its breakpoints."""

import numpy as np
from numpy.typing import ArrayLike

from skfda_robust._design.projections import LeastSquaresProjection, Polyline, Space, Sum
from skfda_robust._results.sides import Side
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

# Four nodes integrate a polynomial of degree 7 exactly, and no B-spline has a higher degree.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
# At most this many values (32 MB) are computed at a time.
_BLOCK_VALUES = 2**22


def integrals(side: Side, coordinates: Array, domain: ArrayLike | None) -> Array:
    """Integrate the functions with `coordinates` (n, size) over `domain`, or over all the axis."""
    axis = side.axis
    intervals = _support(side)
    if domain is not None:
        intervals = np.clip(intervals, *_limits(side, domain))
    breakpoints = axis.grid[0] + axis.length * _breakpoints(side.space)
    edges = np.unique(np.r_[side.fine_grid(), breakpoints, intervals.ravel()])
    middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    inside = np.searchsorted(intervals.ravel(), middles) % 2 == 1
    nodes = (middles[inside, None] + halves[inside, None] * _NODES).ravel()
    weights = np.outer(halves[inside], _WEIGHTS).ravel()
    totals, size = np.zeros(len(coordinates)), max(_BLOCK_VALUES // max(len(coordinates), 1), 1)
    for start in range(0, len(nodes), size):
        block = slice(start, start + size)
        totals += side.evaluate(coordinates, nodes[block]) @ weights[block]
    return totals


def _support(side: Side) -> Array:
    """Give the intervals (k, 2) on which the function was estimated.

    They are the parts of the axis between its holes. A basis that spans a scikit-fda
    ``domain_range`` wider than the grid, as a Fourier basis does, extends them to that range.
    """
    axis = side.axis
    if not (axis.domain and axis.is_whole):
        return axis.limits
    reach = axis.grid[0] + axis.length * np.array([side.space.reach])
    return np.clip(reach, *axis.domain)


def _limits(side: Side, domain: ArrayLike) -> Array:
    """Read the limits of an integral, written as ``(a, b)`` or as scikit-fda's ``((a, b),)``."""
    problem = f"domain must be one pair (a, b) with a ≤ b, within {side.axis.span}; got {domain!r}."
    try:
        limits = side.positions(domain)
    except (TypeError, ValueError) as error:
        raise DataError(problem) from error
    if limits.shape not in ((2,), (1, 2)) or not limits.flat[0] <= limits.flat[1]:
        raise DataError(problem)
    side.require_within(limits.ravel())
    return limits.ravel()


def _breakpoints(space: Space) -> Array:
    """Give the points off the grid, on the scale of 0 to 1, at which a function may have a kink."""
    match space:
        case Sum():
            return np.concatenate([_breakpoints(part) for part in space.spaces])
        case LeastSquaresProjection():
            return space.basis.breakpoints()
        case Polyline():
            return space.u
    return np.zeros(0)
