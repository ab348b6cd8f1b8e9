"""Coefficient functions and surfaces."""

from collections.abc import Iterator, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from skfda_robust._design.projections import Polyline, Space, Sum
from skfda_robust._inputs.table import Axis, unit_attrs
from skfda_robust._inputs.times import as_positions, as_times, kind_of
from skfda_robust._results import drawing
from skfda_robust._results.simpson import Agreement
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HIGHEST_ORDER = 4


@attrs.frozen(eq=False)
class Side:
    """One argument of a function: the axis of `owner`, and the space of functions on it.

    `typical` is the typical curve there, at the used points. With an `agreement`, functions can be
    adapted to scikit-fda's integral. A simplified model's function is zero outside its `regions`.
    """

    owner: str
    axis: Axis
    space: Space
    typical: Array | None = None
    agreement: Agreement | None = None
    regions: tuple[tuple[float, float], ...] = ()

    def evaluate(self, coordinates: Array, points: Array) -> Array:
        """Replace the last dimension of `coordinates` by the values at `points`."""
        u = self.axis.to_unit(points)
        low, high = self.axis.to_unit(np.array(self.axis.domain or self.axis.grid[[0, -1]]))
        if (outside := ~((u >= low - 1e-6) & (u <= high + 1e-6))).any():
            raise DataError(
                f"{self.owner!r} was fitted from {self.axis.span}, and is not extrapolated to "
                f"{self.axis.place(points[outside][0], unit=False)}. Ask for a point within that "
                "range."
            )
        return self.space.evaluate(coordinates, np.clip(u, *self.space.reach))

    def positions(self, points: ArrayLike) -> Array:
        """Read numbers, or on an axis of time also dates or durations."""
        if kind_of(points) not in ("", self.axis.time):
            raise DataError(f"{self.owner!r} runs from {self.axis.span}. Ask for such a point.")
        return as_positions(points, self.axis.time)

    def fine_grid(self) -> Array:
        """Give the grid with enough points put between its own to draw a smooth line."""
        n = len(self.axis.grid)
        steps = (n - 1) * max(2, -(-400 // n))
        return np.interp(np.linspace(0, n - 1, steps + 1), np.arange(n), self.axis.grid)

    def coarse_grid(self) -> Array:
        """Give the grid, thinned if a surface on it would be too large, with points in holes."""
        grid, n = self.axis.grid, len(self.axis.grid)
        if n > 600:
            grid = np.interp(np.linspace(0, n - 1, 600), np.arange(n), grid)
        holes = self.axis.limits.ravel()[1:-1].reshape(-1, 2)
        return np.union1d(grid, holes @ [[0.99, 0.01], [0.01, 0.99]])

    def blank(self, points: Array) -> Array:
        """Give what to add to values at `points`, so that nothing is drawn between stretches."""
        return np.where(self.axis.covers(points), 0, np.nan)


@attrs.frozen(eq=False)
class Family:
    """What the leading dimension of several functions counts."""

    name: str
    labels: tuple[Any, ...]


@attrs.frozen(eq=False, repr=False)
class _Function:
    name: str
    _sides: tuple[Side, ...]
    _coordinates: Array
    _family: Family | None = None
    _quantity: str = "coefficient"

    def __repr__(self) -> str:
        axes = " × ".join(f"{side.axis.name} {side.axis.span}" for side in self._sides)
        several = f", one per {self._family.name} ({len(self)})" if self._family else ""
        return f"<{type(self).__name__} {self.name!r} on {axes}{several}>"

    def __len__(self) -> int:
        return len(self._family.labels) if self._family else 1

    def __iter__(self) -> Iterator[Self]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: int | str) -> Self:
        """Pick one of several functions, by position or by name."""
        if self._family is None:
            return [self][key]  # type: ignore[index]
        labels = self._family.labels
        if isinstance(key, str) and key not in labels:
            raise KeyError(f"{key!r} is not among the {self._family.name}s {labels}.")
        index = labels.index(key) if isinstance(key, str) else key
        name = f"{self.name}, {self._family.name} {labels[index]}"
        return attrs.evolve(self, name=name, coordinates=self._coordinates[index], family=None)

    # Or a NumPy number on the left would take this for a sequence.
    __array_ufunc__ = None

    def __add__(self, other: Any) -> Self:
        if isinstance(other, Real):
            ends = (attrs.evolve(side, space=Polyline(np.array([0.0, 1]))) for side in self._sides)
            shape = self._coordinates.shape[: -len(self._sides)] + (2,) * len(self._sides)
            other = attrs.evolve(self, sides=tuple(ends), coordinates=np.full(shape, other))
        if type(other) is not type(self):
            return NotImplemented
        spans = [[side.axis.span for side in own._sides] for own in (self, other)]
        if spans[0] != spans[1] or len(self) != len(other):
            raise DataError(f"{self!r} and {other!r} are not alike, and cannot be added.")
        sides, coordinates = joined([(f._sides, f._coordinates) for f in (self, other)])
        return self._derived(sides, coordinates)

    def __mul__(self, factor: Any) -> Self:
        if not isinstance(factor, Real):
            return NotImplemented
        return attrs.evolve(self, coordinates=self._coordinates * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Self:
        return self * -1

    def __sub__(self, other: Any) -> Self:
        return self + -other

    def __rsub__(self, other: Any) -> Self:
        return -self + other

    def __truediv__(self, divisor: Any) -> Self:
        return self * (1 / divisor)

    def _derived(self, sides: tuple[Side, ...], coordinates: Array, **changes: Any) -> Self:
        """Give a function that is no longer the model's own."""
        plain = tuple(attrs.evolve(side, agreement=None, regions=()) for side in sides)
        return attrs.evolve(self, sides=plain, coordinates=coordinates, **changes)

    def _to_xarray(self, grids: list[Any]) -> xr.DataArray:
        grids = [
            side.axis.grid.copy() if grid is None else side.positions(grid)
            for side, grid in zip(self._sides, grids, strict=True)
        ]
        dims = [side.axis.name for side in self._sides]
        if len(set(dims)) < len(dims):
            dims = [f"{dims[0]}_s", f"{dims[1]}_t"]
        coords: dict[str, Any] = {
            dim: (
                dim,
                as_times(grid, side.axis.time),
                unit_attrs("" if side.axis.time else side.axis.unit),
            )
            for dim, grid, side in zip(dims, grids, self._sides, strict=True)
        }
        if self._family:
            coords = {self._family.name: list(self._family.labels), **coords}
        values = tabulate(self._sides, self._coordinates, grids)
        return xr.DataArray(values, coords, list(coords), name=self.name)

    def _to_fdata(self, grids: list[Any]) -> Any:
        from skfda import FDataGrid

        array = self._to_xarray(grids)
        if len(grids) == 1 and grids[0] is None and (side := self._sides[0]).agreement:
            array.values = side.agreement.for_simpson(side.axis, array.values)
        dims = array.dims[-len(grids) :]
        array = array.sortby(list(dims))
        return FDataGrid(
            array.to_numpy().reshape(len(self), *array.shape[-len(grids) :]),
            [as_positions(array[dim]) for dim in dims],
            domain_range=[
                side.axis.domain
                if grid is None and side.axis.domain
                else as_positions(array[dim])[[0, -1]]
                for side, grid, dim in zip(self._sides, grids, dims, strict=True)
            ],
            dataset_name=self.name,
            argument_names=[side.axis.title for side in self._sides],
            coordinate_names=[self._quantity],
            sample_names=self._family and [str(label) for label in self._family.labels],
        )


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


@attrs.frozen(eq=False, repr=False)
class CoefficientFunction(_Function):
    """A function on a predictor's axis, such as β̂. Models make these; users do not.

    With several responses or components it holds one function for each: values gain a leading
    dimension, and ``function[i]`` or ``function["name"]`` picks one. Functions on one axis add
    and subtract, and take a number as a term or a factor.

    Attributes
    ----------
    name : str
    """

    def __call__(self, t: ArrayLike) -> Any:
        """Evaluate at `t`, a number or an array in the units of the axis."""
        t = self._sides[0].positions(t)
        values = self._sides[0].evaluate(self._coordinates, t.ravel())
        return values.reshape(self._coordinates.shape[:-1] + t.shape)[()]

    def derivative(self, *, order: int = 1) -> Self:
        """Give the derivative per unit of the axis, that of a spline through the function."""
        side = self._sides[0]
        if not isinstance(order, Integral) or not 0 <= order <= _HIGHEST_ORDER:
            raise SpecError(f"order must be a whole number up to {_HIGHEST_ORDER}; got {order!r}.")
        fine, axis = side.fine_grid(), side.axis
        values = np.zeros((*self._coordinates.shape[:-1], len(fine)))
        for (low, high), run in zip(axis.limits, axis.stretches, strict=True):
            inside = (fine >= low) & (fine <= high)
            knots = fine[inside] if side.space.is_smooth else axis.points[run]
            if (degree := min(_HIGHEST_ORDER + 1, len(knots) - 1)) >= max(order, 1):
                spline = make_interp_spline(knots, self(knots), degree, axis=-1)
                values[..., inside] = spline(fine[inside], nu=order)
        space = Polyline(axis.to_unit(fine), is_smooth=True)
        quantity = f"derivative {order} of the {self._quantity}"
        return self._derived((attrs.evolve(side, space=space),), values, quantity=quantity)

    def to_xarray(self, grid: ArrayLike | None = None) -> xr.DataArray:
        """Give the values on `grid`; by default, on the grid of the training data."""
        return self._to_xarray([grid])

    def to_fdata(self, grid: ArrayLike | None = None) -> Any:
        """Give the same as a scikit-fda ``FDataGrid``.

        scikit-fda integrates by Simpson's rule, and the model by the trapezoidal rule. With no
        `grid`, an entry of ``coef_`` is adjusted as far as needed for ``inner_product`` with curves
        like those of the fit to give the model's prediction. Give a grid for the plain values.
        """
        return self._to_fdata([grid])

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        band: "tuple[Self, Self] | None" = None,
        spectrum: bool = False,
        **style: Any,
    ) -> "Axes":
        """Draw the function.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        band : (lower, upper), optional
            An entry of `Bootstrap.bands`.
        spectrum : bool
            Draw it over the typical training curve, which gets a scale of its own. The function
            of a simplified model always is, with its regions labelled.
        **style
            Passed to ``Axes.plot``.
        """
        ax, side, family = drawing.axes_or_new(ax), self._sides[0], self._family
        t, drawn = side.fine_grid(), len(ax.lines)
        blank = side.blank(t)
        for i, function in enumerate(self):
            own = drawing.line_style(drawn + i)
            if family:
                own["label"] = drawing.plain(
                    f"{family.name} {family.labels[i]}".removeprefix("response ")
                )
            if {"c", "ls"} & set(style):
                own = {}
            (line,) = ax.plot(t, function(t) + blank, **own | style)
            if band is not None:
                lower, upper = (limit[i](t) + blank for limit in band)
                ax.fill_between(t, lower, upper, color=line.get_color(), alpha=0.25, linewidth=0)
        ax.grid(axis="y", alpha=0.3)
        ax.set(title=drawing.plain(self.name), ylabel=self._quantity)
        drawing.label_axis(ax, side.axis)
        if family and 0 < len(self) <= 12:
            ax.legend(fontsize="small")
        if spectrum or side.regions:
            _draw_typical(ax, side)
        if side.regions:
            _draw_regions(ax, side)
        return ax


def _draw_regions(ax: "Axes", side: Side) -> None:
    """Mark each region by a labelled bar above the function, on the lowest row that has room."""
    rows: list[float] = []
    for low, high in side.regions:
        label = side.axis.between(low, high)
        half = max(high - low, 0.013 * len(label) * side.axis.length) / 2
        middle = (low + high) / 2
        row = next((i for i, end in enumerate(rows) if end < middle - half), len(rows))
        rows[row : row + 1] = [middle + half]
        place: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "color": drawing.VERMILION}
        ax.plot([low, high], [0.93 - 0.07 * row] * 2, linewidth=2, solid_capstyle="butt", **place)
        ax.text(middle, 0.94 - 0.07 * row, label, ha="center", va="bottom", size=7, **place)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, bottom + (top - bottom) / max(0.96 - 0.07 * len(rows), 0.4))


def _draw_typical(ax: "Axes", side: Side) -> None:
    if side.typical is None:
        raise SpecError("Only the entries of coef_ and gradient have a typical curve to draw over.")
    behind, points = ax.twinx(), (side.axis.points, side.typical)
    behind.plot(*(drawing.with_holes(side.axis, v) for v in points), color="0.7", linewidth=2)
    behind.set_ylabel("typical curve", color=drawing.GREY)
    behind.tick_params(colors=drawing.GREY)
    ax.set_zorder(behind.get_zorder() + 1)
    ax.patch.set_visible(False)


@attrs.frozen(eq=False, repr=False)
class CoefficientSurface(_Function):
    """A function of two axes: γ̂(s, t) of a second-order term, or β̂(s, t) for a curve response.

    In β̂(s, t), s is on the predictor's axis and t on the response's. Several surfaces are
    indexed like several `CoefficientFunction`.

    Attributes
    ----------
    name : str
    """

    def __call__(self, s: ArrayLike, t: ArrayLike) -> Any:
        """Evaluate at pairs of points, which broadcast: ``surface(s[:, None], t)`` is a grid."""
        s, t = self._sides[0].positions(s), self._sides[1].positions(t)
        try:
            np.broadcast_shapes(s.shape, t.shape)
        except ValueError as error:
            raise DataError("s and t do not pair up. For a grid, pass s[:, None] and t.") from error
        (s_grid, rows), (t_grid, columns) = (np.unique(v, return_inverse=True) for v in (s, t))
        values = tabulate(self._sides, self._coordinates, [s_grid, t_grid])
        return values[..., rows.reshape(s.shape), columns.reshape(t.shape)][()]

    def to_xarray(self, s: ArrayLike | None = None, t: ArrayLike | None = None) -> xr.DataArray:
        """Give the values on the grid `s` × `t`; by default, that of the training data."""
        return self._to_xarray([s, t])

    def to_fdata(self, s: ArrayLike | None = None, t: ArrayLike | None = None) -> Any:
        """Give the same as a scikit-fda ``FDataGrid`` with a two-dimensional domain."""
        return self._to_fdata([s, t])

    def plot(
        self, ax: "Axes | None" = None, *, band: "tuple[Self, Self] | None" = None, **style: Any
    ) -> "Axes":
        """Draw a heat map.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        band : (lower, upper), optional
            An entry of `Bootstrap.bands`. Regions where it excludes zero are outlined.
        **style
            Passed to ``Axes.pcolormesh``.
        """
        if self._family:
            raise SpecError(
                f"{self.name!r} has one surface per {self._family.name}. Pick one to plot, as in "
                f"coef_[{self.name!r}][0].plot()."
            )
        ax = drawing.axes_or_new(ax)
        s, t = (side.coarse_grid() for side in self._sides)
        values = self(s, t[:, None])
        reach = abs(values).max() or 1
        values = values + self._sides[0].blank(s) + self._sides[1].blank(t)[:, None]
        limits: dict[str, Any] = {} if "norm" in style else {"vmin": -reach, "vmax": reach}
        style = {"cmap": "RdBu_r", "rasterized": True, **limits, **style}
        mesh = ax.pcolormesh(s, t, values, **style)
        ax.figure.colorbar(mesh, ax=ax, label=self._quantity)
        if band is not None:
            clear = (band[0](s, t[:, None]) > 0) | (band[1](s, t[:, None]) < 0)
            if clear.any() and not clear.all():
                ax.contour(s, t, clear, levels=[0.5], colors="black", linewidths=0.7)
        ax.set_title(drawing.plain(self.name))
        for which, side in zip("xy", self._sides, strict=True):
            drawing.label_axis(ax, side.axis, which, f"{side.owner}: ")
        return ax
