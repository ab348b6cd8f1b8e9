"""Dates and durations as positions on an axis: days, and for dates those since 1970."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

DATES, DURATIONS = "dates", "durations"
_EPOCH, _DAY = np.datetime64(0, "s"), np.timedelta64(1, "D")


def kind_of(values: Any) -> str:
    """Say whether `values` are `DATES` or `DURATIONS`, or give "" if they are neither."""
    values = np.asarray(values)
    first = values.flat[0] if values.size else None
    if isinstance(first, np.datetime64 | datetime.date):
        return DATES
    return DURATIONS if isinstance(first, np.timedelta64 | datetime.timedelta) else ""


def as_positions(values: Any, kind: str = "") -> Array:
    """Give numbers for `values`. Text is read as times of that `kind`."""
    values = np.asarray(values)
    kind = kind if values.dtype.kind == "U" else kind_of(values)
    if not kind:
        return np.array(values, dtype=float)
    try:
        if kind == DATES:
            days = (pd.to_datetime(values.ravel(), utc=True).tz_localize(None) - _EPOCH) / _DAY
        else:
            days = pd.to_timedelta(values.ravel()) / _DAY
    except ValueError as error:
        raise DataError(f"Give the points as {kind}, all written alike. ({error})") from error
    return np.array(days, dtype=float).reshape(values.shape)


def as_times(positions: Array, kind: str) -> Array:
    """Undo `as_positions`, to the microsecond."""
    if not kind:
        return np.array(positions)
    durations = np.round(positions * 86_400e6).astype("int64").astype("m8[us]").astype("m8[ns]")
    return durations + _EPOCH if kind == DATES else durations
