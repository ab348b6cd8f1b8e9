"""Check the arguments of a comparison before any model is fitted."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import pandas as pd
import xarray as xr
from sklearn.base import is_classifier

from skfda_robust._estimators.base import FunctionalEstimator
from skfda_robust._inputs.table import listed
from skfda_robust.exceptions import DataError, SpecError


def check_models(models: Any) -> None:
    """Refuse anything but named models that are all regressors or all classifiers."""
    if not (isinstance(models, Mapping) and models and all(isinstance(k, str) for k in models)):
        raise SpecError(
            'models must be a dict from names to models, such as {"FPLS": presets.fpls(), '
            f'"RFPLS": presets.rfpls()}}; got {models!r}.'
        )
    for name, model in models.items():
        if not isinstance(model, FunctionalEstimator):
            raise SpecError(
                f"{name!r} must be a MultiFunctionalModel or a MultiFunctionalClassifier; got "
                f"{model!r}. Call a preset, as in presets.fpls(). For other estimators, use "
                "scikit-learn's cross_validate."
            )
    if 0 < len(classifiers := [k for k in models if is_classifier(models[k])]) < len(models):
        raise SpecError(
            f"Only the models {listed(classifiers)} are classifiers, so no loss applies to all. "
            "Compare classifiers and regressions separately."
        )


def check_settings(cv: Any, trim: Any) -> None:
    """Refuse a `cv` that holds no sample out, and a `trim` outside 0 to 0.5."""
    if cv is None or (isinstance(cv, Integral) and int(cv) < 2):
        raise SpecError(f"A comparison needs held-out samples. Give cv at least 2 folds; got {cv}.")
    if not (isinstance(trim, Real) and 0 <= float(trim) <= 0.5):
        raise SpecError(f"trim must be a share from 0 to 0.5, such as 0.1; got {trim!r}.")


def looked_up(value: Any, X: Any, what: str) -> Any:
    """Give the variable of `X` that `value` names, or else `value` itself."""
    if not isinstance(value, str):
        return value
    if isinstance(X, xr.DataArray | xr.Dataset):
        known = list(X.coords if isinstance(X, xr.DataArray) else X.variables)
    else:
        known = list(X) if isinstance(X, pd.DataFrame | Mapping) else []
    if value not in known:
        raise DataError(
            f"{what} is the name {value!r}, and the named variables of X are {listed(known)}. "
            f"Correct the name, or pass the values as {what}."
        )
    return X[value]
