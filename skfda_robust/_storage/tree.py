"""Turn fitted state into a JSON tree and named arrays, and back."""

import inspect
import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from skfda_robust._specs.base import Spec, is_spec
from skfda_robust._storage.schema import RECORDS
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

# netCDF 3 holds at most 2 GiB in a variable.
_LONGEST = 2**27
_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")
_TAGS = {kind: tag for tag, (kind, _) in RECORDS.items()}
_SPLITTERS = (
    "GroupKFold",
    "GroupShuffleSplit",
    "KFold",
    "LeaveOneGroupOut",
    "LeaveOneOut",
    "LeavePGroupsOut",
    "LeavePOut",
    "PredefinedSplit",
    "RepeatedKFold",
    "RepeatedStratifiedKFold",
    "ShuffleSplit",
    "StratifiedGroupKFold",
    "StratifiedKFold",
    "StratifiedShuffleSplit",
    "TimeSeriesSplit",
)


def encode(value: Any, arrays: dict[str, Array]) -> Any:
    """Give the tree of `value`. Its numeric arrays are added, flat, to `arrays`."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if is_spec(value):
        return {"spec": value.to_dict()}
    if type(value) in _TAGS:
        fields = {name: getattr(value, name) for name in RECORDS[_TAGS[type(value)]][1].split()}
        return {"record": _TAGS[type(value)], "fields": _each(fields, arrays)}
    if isinstance(value, pd.Series | xr.DataArray):  # Fold numbers.
        return encode(value.to_numpy().tolist(), arrays)
    if isinstance(value, np.ndarray) and value.dtype == object:
        return encode(value.tolist(), arrays)
    if isinstance(value, np.ndarray):
        return _encode_array(value, arrays)
    if isinstance(value, pd.Index):
        return _encode_index(value) | {"names": encode([_label(v) for v in value.names], arrays)}
    if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
        return {"pairs": encode(list(value.items()), arrays)}
    if isinstance(value, dict):
        return {"dict": _each(value, arrays)}
    if isinstance(value, tuple | list | range):
        return [encode(item, arrays) for item in value]
    if isinstance(value, np.random.RandomState):
        state = json.dumps(value.get_state(legacy=False), default=np.ndarray.tolist)
        return {"generator": json.loads(state)}
    kind = type(value)
    if kind.__module__.startswith("sklearn.") and kind.__name__ in _SPLITTERS:
        settings = vars(value) | getattr(value, "cvargs", {})
        settings = {name: settings[name] for name in inspect.signature(kind).parameters}
        return {"splitter": kind.__name__, "fields": _each(settings, arrays)}
    raise SpecError(
        f"{value!r} cannot be saved without pickle. If it is the cv, call set_params(cv=5) or "
        "give a list of splits before saving: the fit is not affected."
    )


def decode(tree: Any, arrays: dict[str, Array]) -> Any:
    """Undo `encode`. Only the classes of the schema, and defined specs, are built."""
    match tree:
        case list():
            return tuple(decode(item, arrays) for item in tree)
        case {"spec": plain}:
            return Spec.from_dict(plain)
        case {"record": tag, "fields": fields}:
            return RECORDS[tag][0](**decode({"dict": fields}, arrays))
        case {"array": name, "shape": shape, "dtype": "float64" | "int64" | "bool" as dtype}:
            names = [name] if isinstance(name, str) else name or []
            flat = np.concatenate([np.zeros(0), *(arrays[name] for name in names)])
            return flat.reshape(shape).astype(dtype, order=tree["order"])
        case {"text": words, "codes": codes}:
            return np.array(words, dtype=str)[decode(codes, arrays)]
        case {"range": bounds}:
            return _named(pd.RangeIndex(*bounds), tree)
        case {"labels": labels}:
            return _named(pd.Index(labels), tree)
        case {"times": texts, "dtype": dtype}:
            times = (
                pd.to_timedelta(texts)
                if "delta" in dtype
                else pd.to_datetime(texts, format="ISO8601", utc="," in dtype)
            )
            return _named(times.astype(dtype), tree)
        case {"levels": levels}:
            return _named(pd.MultiIndex.from_arrays(decode(levels, arrays)), tree)
        case {"pairs": pairs}:
            return dict(decode(pairs, arrays))
        case {"dict": items}:
            return {key: decode(item, arrays) for key, item in items.items()}
        case {"random_state": state}:
            rng = np.random.RandomState()
            rng.set_state(decode(state, arrays))
            return rng
        case {"generator": {"bit_generator": name} as state} if name in _GENERATORS:
            rng = np.random.RandomState(getattr(np.random, name)())
            rng.set_state(state)
            return rng
        case {"splitter": name, "fields": fields} if name in _SPLITTERS:
            from sklearn import model_selection

            return getattr(model_selection, name)(**decode({"dict": fields}, arrays))
        case dict():
            raise KeyError(f"an entry with the keys {sorted(tree)}")
    return tree


def _encode_index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.RangeIndex):
        return {"range": [index.start, index.stop, index.step]}
    if isinstance(index, pd.MultiIndex):
        return {"levels": [_encode_index(index.get_level_values(i)) for i in range(index.nlevels)]}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return {"times": [time.isoformat() for time in index], "dtype": str(index.dtype)}
    return {"labels": [_label(label) for label in index.tolist()]}


def _label(label: Any) -> Any:
    return label if label is None or isinstance(label, int | float) else str(label)


def _named(index: pd.Index, tree: dict[str, Any]) -> pd.Index:
    return index.set_names(tree["names"]) if "names" in tree else index


def _each(items: dict[str, Any], arrays: dict[str, Array]) -> dict[str, Any]:
    return {key: encode(item, arrays) for key, item in items.items()}


def _encode_array(array: Array, arrays: dict[str, Array]) -> dict[str, Any]:
    if array.dtype.kind == "U":
        words, codes = np.unique(array, return_inverse=True)
        return {"text": words.tolist(), "codes": _encode_array(codes, arrays)}
    flat, names = np.asarray(array, dtype=float).ravel(), []
    for start in range(0, len(flat), _LONGEST):
        names.append(f"array_{len(arrays)}")
        arrays[names[-1]] = flat[start : start + _LONGEST]
    dtype = {"f": "float64", "b": "bool"}.get(array.dtype.kind, "int64")
    # The memory order affects the rounding of sums, so it is stored too.
    order = "F" if array.ndim > 1 and array.strides[0] < array.strides[-1] else "C"
    return {"array": names, "shape": list(array.shape), "dtype": dtype, "order": order}
