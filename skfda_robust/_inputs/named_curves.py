"""Read the curves in X by name, and put new values in their place, for a transformer."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skfda_robust._inputs.from_skfda import is_fdata
from skfda_robust._inputs.mapping import map_curves
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.table import UNNAMED, Axis, Curves
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

# Two grids are the same if no point differs by more than this share of the smallest step.
_SAME_GRID = 1e-3


def named_curves(X: Any) -> dict[str, tuple[Curves, pd.Index]]:
    """Give the curves of each predictor in `X`, with the labels of their samples."""
    found: dict[str, tuple[Curves, pd.Index]] = {}
    for key, part in _parts(X):
        table = read_predictors(part)
        table.require_all_read()
        found |= {_name(key, own): (curves, table.labels) for own, curves in table.curves.items()}
    if not found:
        raise DataError(
            "X holds no curves. In a DataFrame, head the spectral columns with their wavelengths, "
            "or pass them as an array."
        )
    return found


def with_values(X: Any, values: Mapping[str, Array]) -> Any:
    """Give a copy of `X` whose curves have these `values`, on their ascending grid.

    The values that are missing in `X` stay missing.
    """

    def lookup(key: Any) -> Callable[..., Array]:
        return lambda own, _, axis, labels: values[_name(key, own)][:, axis.used]

    changed = {key: map_curves(part, lookup(key)) for key, part in _parts(X)}
    if None in changed:
        return changed[None]
    result = X.copy() if hasattr(X, "copy") else dict(X)
    for key, part in changed.items():
        result[key] = part
    return result


def require_same_grid(name: str, given: Axis, fitted: Axis) -> None:
    """Refuse curves whose points are not those of the training curves."""
    same = len(given.grid) == len(fitted.grid)
    if same and (given.positional or fitted.positional):
        same = not (given.reordered or fitted.reordered)
    elif same:
        slack = _SAME_GRID * np.diff(fitted.grid).min(initial=fitted.length)
        same = abs(given.grid - fitted.grid).max() <= slack
    if not same:
        raise DataError(
            f"{name!r} has {len(given.grid)} points from {given.span}, which are not the "
            f"{len(fitted.grid)} points from {fitted.span} of the training curves, or not in a "
            "known order. Give both the same axis, or put the step in Functional(preprocess=...), "
            "which interpolates."
        )


def _parts(X: Any) -> Iterator[tuple[Any, Any]]:
    """Give each entry of `X` that holds curves under its key, or else all of `X` under None."""
    if isinstance(X, Mapping):
        yield from ((key, part) for key, part in X.items() if is_fdata(part) or np.ndim(part) > 1)
    elif isinstance(X, pd.DataFrame) and any("FData" in str(dtype) for dtype in X.dtypes):
        yield from ((key, column.array) for key, column in X.items() if is_fdata(column.array))
    else:
        yield None, X


def _name(key: Any, own: str) -> str:
    """Name the curves that are called `own` within the entry `key`."""
    return own if key is None else str(key) if own in (UNNAMED, key) else f"{key}_{own}"
