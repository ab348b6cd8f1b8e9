"""Say how a model can be fitted again."""

import json
import platform
from importlib import metadata
from typing import Any

import numpy as np

from skfda_robust._families.classes import all_classes
from skfda_robust._model.fitted import Fitted
from skfda_robust._specs.base import is_spec
from skfda_robust._version import __version__

_LIBRARIES = "numpy", "scipy", "scikit-learn", "scikit-fda", "xarray", "pandas", "pybaselines"


def recipe(model: Any) -> dict[str, Any]:
    """Give the model as code and as JSON, what else a refit needs, and the versions."""
    fitted, params = model._state, model.get_params(deep=False)
    shown = {k: v for k, v in params.items() if k not in ("n_jobs", "verbose") and v is not None}
    plain = {k: v.to_dict() if is_spec(v) else v for k, v in shown.items()}
    plain |= {k: None for k in ("cv", "random_state") if params[k] is None}
    versions = {"skfda-robust": __version__, "Python": platform.python_version()}
    arguments = ", ".join(f"{k}={params[k]!r}" for k in plain)
    index, options, notes, given = fitted.samples, [], [], []
    if fitted.response.classes:
        options.append("--classify")
    if fitted.transfer:
        notes.append("That gives the model before its transfer. Then call transfer as before.")
    else:
        if _has_weights(fitted, params.get("class_weight") is not None):
            given.append("sample_weight")
            notes.append("The fit was given sample weights, which the command line cannot take.")
        if index.groups is not None and not index.found:
            given.append("groups")
            n = index.groups.max() + 1
            options.append("--groups COLUMN" if n < index.used.sum() else "--no-groups")
            notes.append(f"The fit was given {n} groups. Pass the same, or its folds will differ.")
    if "class_weight" in plain:
        notes.append("The command line cannot take class_weight.")
    if fitted.regions:
        notes.append("That gives the full model. Then call simplify as before.")
    call = ", ".join(["X", "y", *(f"{name}={name}" for name in given)])
    return {
        "code": f"model = {type(model).__name__}({arguments})\nmodel.fit({call})",
        "command": " ".join(["skfda-robust calibrate", *options, "--spec"]),
        "notes": notes,
        "spec": json.dumps(
            {k: v for k, v in plain.items() if k != "class_weight"},
            default=lambda value: value.tolist() if isinstance(value, np.ndarray) else repr(value),
            ensure_ascii=False,
        ),
        "versions": versions | {name: metadata.version(name) for name in _LIBRARIES},
    }


def _has_weights(fitted: Fitted, by_class: bool) -> bool:
    """Say whether the samples' weights differ; within a class, if classes were weighted."""
    weights = fitted.samples.weights
    if not fitted.samples.used.all():
        return True
    if by_class and fitted.held_out is not None:
        members = all_classes(fitted.held_out.observed).T > 0
        return any(not np.allclose(weights[own], weights[own].max(), atol=0) for own in members)
    return not np.allclose(weights, weights.max(), atol=0)
