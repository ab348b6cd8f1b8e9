"""The arguments of a coefficient function or surface, and its values on a grid."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from skfda_robust._design.projections import Space, Sum
from skfda_robust._inputs.table import Axis
from skfda_robust._inputs.times import as_positions, kind_of
from skfda_robust._results.simpson import Agreement
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError


@attrs.frozen(eq=False)
class Side:
    """One argument of a function: the axis of the variable `owner`, and a space of functions on it.

    `typical` holds the typical training curve at the points that the model uses. An `agreement`
    adapts the function to scikit-fda's rule of integration. The function of a simplified model is
    zero outside its `regions`. For the surface F(x, t) of an additive term, one argument is the
    value x of the curve. The training curves then lie between the rows of `support` (2, n_points),
    and the function is constant beyond the ends of the axis.
    """

    owner: str
    axis: Axis
    space: Space
    typical: Array | None = None
    agreement: Agreement | None = None
    regions: tuple[tuple[float, float], ...] = ()
    support: Array | None = None

    def evaluate(self, coordinates: Array, points: Array) -> Array:
        """Replace the last dimension of `coordinates` by the values at `points`."""
        if self.support is None:
            self.require_within(points)
        u = self.axis.to_unit(points)
        return self.space.evaluate(coordinates, np.clip(u, *self.space.reach))

    def require_within(self, points: Array) -> None:
        """Refuse `points` that lie beyond the ends of the axis."""
        u = self.axis.to_unit(points)
        low, high = self.axis.to_unit(np.array(self.axis.domain or self.axis.grid[[0, -1]]))
        if (outside := ~((u >= low - 1e-6) & (u <= high + 1e-6))).any():
            raise DataError(
                f"{self.owner!r} was fitted from {self.axis.span}, and is not extrapolated to "
                f"{self.axis.place(points[outside][0], unit=False)}. Ask for a point within that "
                "range."
            )

    def positions(self, points: ArrayLike) -> Array:
        """Convert `points` to numbers. On an axis of time they may be dates or durations."""
        if kind_of(points) not in ("", self.axis.time):
            raise DataError(
                f"{self.owner!r} runs from {self.axis.span}. Give points of the same type."
            )
        return as_positions(points, self.axis.time)

    def fine_grid(self) -> Array:
        """Give the grid with its steps subdivided, so that a line through it looks smooth."""
        n = len(self.axis.grid)
        steps = (n - 1) * max(2, -(-400 // n))
        return np.interp(np.linspace(0, n - 1, steps + 1), np.arange(n), self.axis.grid)

    def coarse_grid(self) -> Array:
        """Give a grid for a surface: at most 600 points, and two more in each hole of the axis."""
        grid, n = self.axis.grid, len(self.axis.grid)
        if n > 600:
            grid = np.interp(np.linspace(0, n - 1, 600), np.arange(n), grid)
        holes = self.axis.limits.ravel()[1:-1].reshape(-1, 2)
        return np.union1d(grid, holes @ [[0.99, 0.01], [0.01, 0.99]])

    def grid_with_steps_up_to(self, longest: float) -> Array:
        """Give the grid, with each step that exceeds `longest` divided into equal parts."""
        grid = self.axis.grid
        places = np.r_[0, np.ceil(np.diff(grid) / longest).cumsum()]
        return np.interp(np.arange(places[-1] + 1), places, grid)

    def blank(self, points: Array) -> Array:
        """Give NaN at the `points` that lie in a hole of the axis, and 0 at the others.

        Adding this to the values of a function keeps it from being drawn in the holes.
        """
        return np.where(self.axis.covers(points), 0, np.nan)


@attrs.frozen(eq=False)
class Family:
    """What several functions on one axis stand for: classes, responses, components or samples."""

    name: str
    labels: tuple[Any, ...]


def joined(terms: Sequence[tuple[tuple[Side, ...], Array]]) -> tuple[tuple[Side, ...], Array]:
    """Give the sides and the coordinates of a sum of functions that may lie in different spaces."""
    d = len(terms[0][0])
    sizes = np.array([own.shape[-d:] for _, own in terms])
    coordinates = np.zeros((*terms[0][1].shape[:-d], *sizes.sum(axis=0)))
    for (_, own), ends, size in zip(terms, sizes.cumsum(axis=0), sizes, strict=True):
        block: Any = (..., *map(slice, ends - size, ends))
        coordinates[block] = own
    spaces = (Sum(tuple(own[i].space for own, _ in terms), tuple(sizes[:, i])) for i in range(d))
    pairs = zip(terms[0][0], spaces, strict=True)
    return tuple(attrs.evolve(side, space=space) for side, space in pairs), coordinates


def tabulate(sides: tuple[Side, ...], coordinates: Array, grids: list[Array]) -> Array:
    """Replace the trailing dimensions of `coordinates`, one per side, by values on `grids`."""
    for place, side, grid in zip(range(-len(sides), 0), sides, grids, strict=True):
        coordinates = side.evaluate(coordinates.swapaxes(place, -1), grid).swapaxes(place, -1)
    return coordinates
