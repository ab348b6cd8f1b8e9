"""Bring the state of an older file up to the present format, as plain JSON data and arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skfda_robust._typing import Array

Tree = dict[str, Any]
Arrays = dict[str, Array]


def migrate(state: Tree, arrays: Arrays, version: int) -> Tree:
    """Apply the step from each version to the next. Steps may add to `arrays`."""
    for step in _STEPS[version - 1 :]:
        state = step(state, arrays)
    return state


def _from_1(state: Tree, arrays: Arrays) -> Tree:
    nothing, empty = _array(arrays, "nothing", np.zeros(0, dtype=int)), {"dict": Tree()}
    additions: dict[str, Tree] = {
        "axis": {"resorted": False, "family": "", "value_unit": "", "skipped": nothing},
        "covariate": {"units": empty},
        "channel": {"treatment": None, "local": False},
        "encoder": {"nonlinear": empty},
        "errors": {"widening": None},
        "validation": {"gain": None, "edges": []},
    }
    for tag, fields in additions.items():
        for record in _records(state, tag):
            record |= fields
    for channel in _records(state, "channel"):
        channel["typical"] = channel["reference"]
    fitted = state["fields"]
    fitted |= _samples_from_1(fitted, arrays)
    fitted |= {
        "branches": [_branch_from_1(fitted, arrays)],
        "feature_names": None,
        "held_out": None,
        "transfer": None,
    }
    return state


def _samples_from_1(fitted: Tree, arrays: Arrays) -> Tree:
    """Version 1 kept no groups and no sets of samples. The case weights are the nearest thing."""
    weights, case_weights = (
        fitted.pop("used") | {"dtype": "float64"},
        arrays[fitted["case_weights"]["array"]],
    )
    levels = ["strict", "moderate", "mild", "none"]
    members = [
        (levels.index(m["fields"]["level"]), m["fields"]["share"]) for m in fitted["members"]
    ]
    reached = [sum(share for level, share in members if level >= grade) for grade in range(4)]
    grades = abs(case_weights[:, None] - reached).argmin(axis=1)
    zeros = _array(arrays, "zeros", 0 * grades)
    labels = fitted.pop("labels")
    return {
        "roster": _record("roster", labels=labels, weights=weights, groups=None, found=False),
        "trust": _record("trust", grades=_array(arrays, "grades", grades), classes=zeros),
        "mended": {"text": [""], "codes": zeros},
    }


def _branch_from_1(fitted: Tree, arrays: Arrays) -> Tree:
    """Version 1 was one matrix of coefficients on one expansion."""
    members = []
    for member in (record["fields"] for record in fitted.pop("members")):
        view = _record("view", penalties=member["penalties"], tilt=0, relevance="even", width=0.0)
        setting = _record(
            "setting", view=view, level=member["level"], count=member["count"], ridge=0.0
        )
        members.append(
            _record("member", setting=setting, share=member["share"], loosest=member["loosest"])
        )
    specs = {key: fitted.pop(key) for key in ("expansion", "component", "model")}
    coefficients = fitted.pop("coefficients")
    typical = _array(arrays, "typical", np.eye(1, coefficients["shape"][1])[0])
    parts = [_record("linear", coefficients=coefficients)]
    return _record("branch", **specs, members=members, parts=parts, typical=typical)


def _record(tag: str, **fields: Any) -> Tree:
    return {"record": tag, "fields": fields}


def _array(arrays: Arrays, name: str, values: Array) -> Tree:
    arrays[name] = values.astype(float)
    dtype = "float64" if values.dtype.kind == "f" else "int64"
    return {"array": name, "shape": list(values.shape), "dtype": dtype, "order": "C"}


def _records(tree: Any, tag: str) -> list[Tree]:
    """Give the fields of every record with that `tag`, however deep."""
    if not isinstance(tree, dict | list):
        return []
    own = [tree["fields"]] if isinstance(tree, dict) and tree.get("record") == tag else []
    children = tree.values() if isinstance(tree, dict) else tree
    return own + [fields for child in children for fields in _records(child, tag)]


_STEPS: list[Callable[[Tree, Arrays], Tree]] = [_from_1]
FORMAT_VERSION = len(_STEPS) + 1
