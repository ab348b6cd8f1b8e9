"""Give predictions the form that the response came in."""

from typing import Any

import xarray as xr

from skfda_robust._inputs.response import Response
from skfda_robust._inputs.table import Table, unit_attrs
from skfda_robust._inputs.times import as_times
from skfda_robust._typing import Array


def like_response(response: Response, values: Array, table: Table) -> Any:
    """Wrap `values` (n, q) as an array, or as curves of the type of y."""
    axis = response.axis
    if axis is None:
        return response.arrange(values)
    if response.given_grid is None:
        from skfda import FDataGrid

        return FDataGrid(
            values,
            axis.grid.copy(),
            domain_range=axis.domain,
            argument_names=[axis.title],
            coordinate_names=[response.name],
            sample_names=list(table.labels) if table.labelled else None,
        )
    dim = table.sample_dim or "sample"
    coords: dict[str, Any] = {
        axis.name: (axis.name, as_times(response.given_grid, axis.time), unit_attrs(axis.unit))
    }
    if table.labelled:
        coords[dim] = table.labels.to_numpy(copy=True)
    return xr.DataArray(
        response.arrange(values), coords, (dim, axis.name), response.name, unit_attrs(response.unit)
    )
