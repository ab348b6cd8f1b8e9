"""Bring the state of an older file up to the present format, as plain JSON data."""

from collections.abc import Callable
from typing import Any

Tree = dict[str, Any]
_NOTHING = {"array": None, "shape": [0], "dtype": "int64", "order": "C"}


def migrate(state: Tree, version: int) -> Tree:
    """Apply the step from each version to the next."""
    for step in _STEPS[version - 1 :]:
        state = step(state)
    return state


def _from_1(state: Tree) -> Tree:
    for axis in _records(state, "axis"):
        axis |= {"resorted": False, "family": "", "value_unit": "", "skipped": _NOTHING}
    for covariate in _records(state, "covariate"):
        covariate["units"] = {"dict": {}}
    for channel in _records(state, "channel"):
        channel["treatment"] = None
    fitted = state["fields"]
    weights = fitted.pop("used") | {"dtype": "float64"}
    fitted["roster"] = _record(
        "roster", labels=fitted.pop("labels"), weights=weights, groups=None, found=False
    )
    fitted["feature_names"] = None
    members = [_member_from_1(**member["fields"]) for member in fitted.pop("members")]
    specs = {key: fitted.pop(key) for key in ("expansion", "component", "model")}
    linear = _record("linear", coefficients=fitted.pop("coefficients"))
    fitted["branches"] = [_record("branch", **specs, members=members, parts=[linear])]
    return state


def _member_from_1(penalties: Any, level: str, count: int, share: float, loosest: int) -> Tree:
    view = _record("view", penalties=penalties)
    setting = _record("setting", view=view, level=level, count=count)
    return _record("member", setting=setting, share=share, loosest=loosest)


def _record(tag: str, **fields: Any) -> Tree:
    return {"record": tag, "fields": fields}


def _records(tree: Any, tag: str) -> list[Tree]:
    """Give the fields of every record with that `tag`, however deep."""
    if not isinstance(tree, dict | list):
        return []
    own = [tree["fields"]] if isinstance(tree, dict) and tree.get("record") == tag else []
    children = tree.values() if isinstance(tree, dict) else tree
    return own + [fields for child in children for fields in _records(child, tag)]


_STEPS: list[Callable[[Tree], Tree]] = [_from_1]
FORMAT_VERSION = len(_STEPS) + 1
