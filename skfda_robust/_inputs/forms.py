"""Names for the forms of data that public functions accept, for type annotations."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from numpy.typing import ArrayLike
    from skfda.representation import FData

Responses: TypeAlias = "ArrayLike | pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset | FData"
Predictors: TypeAlias = "Responses | Sequence[FData] | Mapping[str, Responses]"
