"""What coefficient functions and surfaces share: indexing, arithmetic and conversion."""

from collections.abc import Iterator
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from skfda_robust._design.projections import Polyline
from skfda_robust._inputs.table import unit_attrs
from skfda_robust._inputs.times import as_positions, as_times
from skfda_robust._results.sides import Family, Side, joined, tabulate
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

if TYPE_CHECKING:
    from skfda import FDataGrid


@attrs.frozen(eq=False, repr=False)
class Function:
    """One function or several, given by their coordinates in the space of each argument."""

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

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        """Give the values on the grid of the training data, as ``to_xarray()`` does."""
        if copy is False:
            raise ValueError("The values of a function are computed, so a copy cannot be avoided.")
        return np.asarray(self._to_xarray([None] * len(self._sides)), dtype=dtype)

    # This makes NumPy leave ``number * function`` to the methods below, which give a function.
    __array_ufunc__ = None

    def __add__(self, other: "Self | float") -> Self:
        if isinstance(other, Real):
            ends = (attrs.evolve(side, space=Polyline(np.array([0.0, 1]))) for side in self._sides)
            shape = self._coordinates.shape[: -len(self._sides)] + (2,) * len(self._sides)
            other = attrs.evolve(self, sides=tuple(ends), coordinates=np.full(shape, other))
        if not isinstance(other, Function) or type(other) is not type(self):
            return NotImplemented
        spans = [[side.axis.span for side in own._sides] for own in (self, other)]
        if spans[0] != spans[1] or len(self) != len(other):
            raise DataError(
                f"{self!r} and {other!r} cannot be added: they differ in their axes or in their "
                "number of functions."
            )
        sides, coordinates = joined([(f._sides, f._coordinates) for f in (self, other)])
        return self._derived(sides, coordinates)

    def __mul__(self, factor: float) -> Self:
        if not isinstance(factor, Real):
            return NotImplemented
        return attrs.evolve(self, coordinates=self._coordinates * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Self:
        return self * -1

    def __sub__(self, other: "Self | float") -> Self:
        return self + -other

    def __rsub__(self, other: "Self | float") -> Self:
        return -self + other

    def __truediv__(self, divisor: float) -> Self:
        return self * (1 / divisor)

    def _derived(self, sides: tuple[Side, ...], coordinates: Array, **changes: Any) -> Self:
        """Give a new function, without the regions and adjustments of a model's own β̂."""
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

    def _to_fdata(self, grids: list[Any]) -> "FDataGrid":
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
