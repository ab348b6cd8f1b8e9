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
    _add(state, additions)
    for channel in _records(state, "channel"):
        channel["typical"] = channel["reference"]
    fitted = state["fields"]
    weights, labels = fitted.pop("used") | {"dtype": "float64"}, fitted.pop("labels")
    fitted |= {
        "roster": _record("roster", labels=labels, weights=weights, groups=None, found=False),
        "branches": [_branch_from_1(fitted, arrays)],
        "feature_names": None,
        "held_out": None,
        "transfer": None,
    }
    return state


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


def _from_2(state: Tree, arrays: Arrays) -> Tree:
    """Version 2 fitted each member on one of four subsets; case weights now replace those."""
    fitted, empty = state["fields"], {"dict": Tree()}
    levels = [setting.pop("level") for setting in _records(state, "setting")]
    adaptive = fitted["branches"][0]["fields"]["component"]["spec"]["type"] == "AdaptivePLS"
    for view in _records(state, "view"):
        order = view.pop("tilt")
        priors = (
            _record("prior", penalty=p, order=order, length=0.0) for p in view.pop("penalties")
        )
        view["priors"] = list(priors)
    additions: dict[str, Tree] = {
        "axis": {"breaks": [], "time": "", "domain": None, "aliases": []},
        "response": {"classes": []},
        "errors": {"absence": empty},
        "validation": {"without": empty},
    }
    _add(state, additions)
    for record in _records(state, "norm"):
        record["models"] = record.pop("clouds")
    for record in _records(state, "watch"):
        record["variations"] = record.pop("norms")
    tags = {
        "roster": "sample_index",
        "cloud": "ppca",
        "norm": "variation",
        "watch": "outlier_model",
    }
    for node in _nodes(state):
        node["record"] = tags.get(node["record"], node["record"])
    fitted.pop("trust", None)
    repairs = fitted.pop("mended", {"text": [""]})
    fitted |= dict.fromkeys(["gap_model", "response_range", "mixing", "regions", "repaired"])
    if any(repairs["text"]):
        codes = np.concatenate([arrays[name] for name in repairs["codes"]["array"]]).astype(int)
        repaired = np.array(repairs["text"])[codes] != ""
        fitted["repaired"] = _array(arrays, "repaired", repaired) | {"dtype": "bool"}
    fitted["robustness"] = min(levels, key=["strict", "moderate", "mild", "none"].index) * adaptive
    fitted["samples"], fitted["outlier_model"] = fitted.pop("roster"), fitted.pop("calibration")
    return state


def _from_3(state: Tree, arrays: Arrays) -> Tree:
    """Give each field that version 4 added the value that keeps the results of version 3."""
    additions: dict[str, Tree] = {
        "errors": {"gap_widening": None, "centre": 0.0},
        "encoder": {"additives": [], "smooths": []},
        "variation": {"coverage": 1.0},
        "member": {"gain": 1.0, "offset": []},
        "fitted": {"discounts": None},
    }
    _add(state, additions)
    return state


def _add(state: Tree, additions: dict[str, Tree]) -> None:
    """Add fields to all records of each tag."""
    for tag, fields in additions.items():
        for record in _records(state, tag):
            record |= fields


def _record(tag: str, **fields: Any) -> Tree:
    return {"record": tag, "fields": fields}


def _array(arrays: Arrays, name: str, values: Array) -> Tree:
    arrays[name] = values.astype(float)
    dtype = "float64" if values.dtype.kind == "f" else "int64"
    return {"array": name, "shape": list(values.shape), "dtype": dtype, "order": "C"}


def _records(tree: Any, tag: str) -> list[Tree]:
    """Give the fields of every record with that `tag`, however deep."""
    return [node["fields"] for node in _nodes(tree) if node["record"] == tag]


def _nodes(tree: Any) -> list[Tree]:
    if not isinstance(tree, dict | list):
        return []
    own = [tree] if isinstance(tree, dict) and tree.keys() == {"record", "fields"} else []
    children = tree.values() if isinstance(tree, dict) else tree
    return own + [node for child in children for node in _nodes(child)]


_STEPS: list[Callable[[Tree, Arrays], Tree]] = [_from_1, _from_2, _from_3]
FORMAT_VERSION = len(_STEPS) + 1
