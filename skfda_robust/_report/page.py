"""Gather what the report says, and fill in its template."""

import datetime
import functools
import json
import os
import platform
from collections.abc import Callable, Iterator
from importlib import metadata, resources
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from skfda_robust._atomic import replacing
from skfda_robust._curves.outliers import OutlierModel
from skfda_robust._families.classes import all_classes
from skfda_robust._inputs.table import Table, listed
from skfda_robust._model.fitted import Fitted
from skfda_robust._plots import curves, samples
from skfda_robust._plots.marks import response_name
from skfda_robust._report.pictures import Picture, picture
from skfda_robust._results.effects import panels_of
from skfda_robust._results.summary import facts, headline
from skfda_robust._specs.base import is_spec
from skfda_robust._version import __version__
from skfda_robust.exceptions import DataError, SkfdaRobustError

# Enough for pointwise bands; the error of their width is then about 5%.
_RESAMPLES = 200
# More regions could not be labelled in one picture.
_MOST_REGIONS = 10
# More pictures would make the file too large to send. The others are listed.
_MOST_PICTURES = 50
_LIBRARIES = "numpy", "scipy", "scikit-learn", "scikit-fda", "xarray", "pandas", "pybaselines"


def write_report(path: str | os.PathLike[str], model: Any, X: Any, y: Any, test: Any) -> None:
    """Write the page, atomically."""
    import jinja2

    fitted: Fitted = model._state
    with replacing(path) as draft:
        table = fitted.read(X)
        observed = fitted.read_response(y, table)
        contents = {
            "title": f"Calibration of {_name(fitted)}",
            "headline": headline(fitted),
            "date": datetime.date.today().isoformat(),
            "test": test is not None and _test(model, *_test_set(fitted, test)),
            "data": list(_data(fitted, table, observed)),
            "model": list(facts(fitted)),
            "merit": _attempt(lambda: model.validate()._formatted()),
            "spectra": _spectra(model, X, y, len(table.curves)),
            "coefficients": _coefficients(model, X, y),
            "terms": _attempt(lambda: _tests(model, X, y)),
            "regions": _attempt(lambda: _regions(model, X, y)),
            "classes": bool(fitted.response.classes),
            "training": _samples(model, X, y),
            **_recipe(model),
        }
        source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
        draft.write_text(template.render(contents), encoding="utf-8")


def _name(fitted: Fitted) -> str:
    response = fitted.response
    return response.name if response.classes else ", ".join(response.columns) or response.name


def _data(fitted: Fitted, table: Table, observed: Any) -> Iterator[tuple[str, str]]:
    ids = table.labels.nunique()
    yield "Samples", f"{len(table)} rows of {ids} ids" if ids < len(table) else str(len(table))
    for name, axis in fitted.encoder.axes.items():
        yield name, f"{len(axis.points)} points, {axis.name} {axis.span}"
    if fitted.encoder.covariates:
        yield "Covariates", listed(covariate.term.label for covariate in fitted.encoder.covariates)
    if classes := fitted.response.classes:
        sizes = zip(classes, all_classes(observed).sum(axis=0), strict=True)
        yield fitted.response.name, ", ".join(f"{label} ({size:.0f})" for label, size in sizes)
        return
    columns = fitted.response.columns
    for name, values in zip(
        columns or [response_name(fitted.response)],
        observed.T if columns else [observed],
        strict=True,
    ):
        low, middle, high = np.quantile(values, [0, 0.5, 1])
        yield (
            name,
            f"from {low:.4g} to {high:.4g}, median {middle:.4g}, SD {values.std(ddof=1):.3g}",
        )


def _attempt(section: Callable[[], Any]) -> Any:
    """Give the contents of a section, or say why there are none."""
    try:
        return section()
    except SkfdaRobustError as error:
        return str(error)


def _tests(model: Any, X: Any, y: Any) -> pd.DataFrame:
    p_values = model.significance(X, y)["p_value"]
    shares = model.importance_[p_values.index]
    return pd.DataFrame(
        {"share of the fit": shares.map("{:.0%}".format), "p-value": p_values.map("{:.2g}".format)}
    )


def _regions(model: Any, X: Any, y: Any) -> dict[str, Any] | None:
    fitted: Fitted = model._state
    if fitted.response.classes or fitted.response.axis or not fitted.encoder.channels:
        return None
    simple = model if fitted.regions else model.simplify(X, y, _MOST_REGIONS)
    regions, axes = simple._state.regions, fitted.encoder.axes
    rows = zip(*(regions.table[key] for key in ("predictor", "low", "high")), strict=True)
    table = pd.DataFrame(
        {"weight": regions.table["weight"], "stability": regions.table["stability"]},
        [f"{name}: {axes[name].between(low, high)} {axes[name].unit}" for name, low, high in rows],
    )
    caption = f"The simplified model. Its RMSECV is {regions.cost:.2f} times that of the full one."
    count = len(panels_of(simple.coef_, None))
    return {
        "table": table.assign(
            weight=table["weight"].map("{:.3g}".format),
            stability=table["stability"].map("{:.0%}".format),
        ),
        "picture": picture(caption, simple.coef_.plot, count, tall=1.2),
    }


def _spectra(model: Any, X: Any, y: Any, count: int) -> Picture | None:
    if not count:
        return None
    caption = f"The spectra, coloured by {_name(model._state)}."
    return picture(caption, lambda ax: curves.spectra(model, X, y, ax=ax), count)


def _coefficients(model: Any, X: Any, y: Any) -> Picture | None:
    coefficients, caption = model.coef_, "The coefficient function β̂, over the typical spectrum"
    if not (count := len(panels_of(coefficients, None))):
        return None
    try:
        bands = model.bootstrap(X, y, _RESAMPLES).bands()
        caption += f", with pointwise 95% bands from {_RESAMPLES} bootstrap resamples."
    except SkfdaRobustError as error:
        bands, caption = None, f"{caption}. There are no bands: {error}"
    if not model._state.is_linear:
        caption += " The model is not linear in the raw spectra, so this is its gradient there."
    return picture(caption, lambda ax: coefficients.plot(ax, bands=bands, spectrum=True), count)


def _samples(model: Any, X: Any, y: Any) -> dict[str, Any]:
    """Give the plots of all samples, and an entry for each that is flagged or was set aside."""
    fitted, found = model._state, model.diagnose(X, y)
    table = fitted.read(X)
    places = fitted.training_places(table, fitted.read_response(y, table))
    aside = (places >= 0) & fitted.set_aside[fitted.samples.used][places]
    weights = fitted.case_weights[fitted.samples.used][places]
    drawable = isinstance(fitted.outliers, OutlierModel) and bool(fitted.outliers.variations)
    flagged: list[dict[str, Any]] = []
    for row in np.flatnonzero(found["outlier"].to_numpy() | aside):
        own = found.isel({found["outlier"].dims[0]: row})
        draw = functools.partial(curves.draw_why, fitted, table.take(np.array([row])), None)
        label, show = str(table.labels[row]), drawable and len(flagged) < _MOST_PICTURES
        flagged.append(
            {
                "id": label,
                "reason": own["reason"].item() or f"its case weight is {weights[row]:.2f}",
                "use": "set aside" if aside[row] else "kept in the fit" if places[row] >= 0 else "",
                "picture": show and picture(f"The spectrum of {label}", draw, tall=0.75),
            }
        )
    predicted = f"Predicted against observed ({found.basis})."
    return {
        "flagged": flagged,
        "predicted": not fitted.response.classes
        and picture(
            predicted, lambda ax: samples.predicted_vs_observed(model, X, y, ax=ax), tall=1.5
        ),
        "map": picture(
            "Every outlying curve lies beyond a dashed line."
            if fitted.response.classes
            else "Every outlier lies beyond a dashed line.",
            lambda ax: samples.outlier_map(found, ax=ax),
            tall=1.3,
        ),
    }


def _test_set(fitted: Fitted, test: Any) -> tuple[Any, Any]:
    if isinstance(test, tuple | list) and len(test) == 2:
        return test[0], test[1]
    columns = () if fitted.response.classes else fitted.response.columns
    names = list(columns) or [fitted.response.name]
    if isinstance(test, xr.Dataset | pd.DataFrame) and all(name in test for name in names):
        return test, test[names if columns else names[0]]
    raise DataError(f"Give test as (X_test, y_test), or as data that hold {listed(names)}.")


def _test(model: Any, X: Any, y: Any) -> dict[str, Any]:
    figures = model.validate(X, y)
    overall = figures._overall() if model._state.response.classes else ""
    return {"merit": figures._formatted(), "overall": overall, **_samples(model, X, y)}


def _recipe(model: Any) -> dict[str, Any]:
    """Give the model as code and as JSON, and the versions that fitted it."""
    params = model.get_params(deep=False)
    shown = {k: v for k, v in params.items() if k not in ("n_jobs", "verbose") and v is not None}
    plain = {k: v.to_dict() if is_spec(v) else v for k, v in shown.items()}
    plain |= {k: None for k in ("cv", "random_state") if params[k] is None}
    versions = {"skfda-robust": __version__, "Python": platform.python_version()}
    arguments = ", ".join(f"{k}={params[k]!r}" for k in plain)
    return {
        "code": f"{type(model).__name__}({arguments})",
        "spec": json.dumps(
            {k: v for k, v in plain.items() if k != "class_weight"},
            default=lambda value: value.tolist() if isinstance(value, np.ndarray) else repr(value),
            ensure_ascii=False,
        ),
        "versions": versions | {name: metadata.version(name) for name in _LIBRARIES},
    }
