"""Gather what the report says, and fill in its template."""

import datetime
import functools
import os
from collections.abc import Callable, Iterator
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from skfda_robust._atomic import replacing
from skfda_robust._curves.outliers import OutlierModel
from skfda_robust._families.base import Family
from skfda_robust._families.classes import all_classes
from skfda_robust._families.quantiles import Quantiles
from skfda_robust._inputs.table import Table, listed
from skfda_robust._model.fitted import Fitted
from skfda_robust._plots import classes, curves, samples
from skfda_robust._plots.marks import response_name
from skfda_robust._report.pictures import Picture, picture
from skfda_robust._report.recipe import recipe
from skfda_robust._results.coefficients import Coefficients, panels_of
from skfda_robust._results.diagnosis import SPECTRAL
from skfda_robust._results.functions import CoefficientFunction
from skfda_robust._results.summary import facts, headline
from skfda_robust._results.verdict import verdict
from skfda_robust._results.wording import curve_words, holds_spectra, link_scale
from skfda_robust.exceptions import DataError, SkfdaRobustError

# Enough for pointwise bands; the error of their width is then about 5%.
_RESAMPLES = 200
# The report shows a simplified model of at most this many regions, and only if its RMSECV is below
# this multiple of the full model's.
_MOST_REGIONS, _HIGHEST_COST = 5, 1.1
# More pictures would make the file too large to send. The others are listed.
_MOST_PICTURES = 50


def write_report(path: str | os.PathLike[str], model: Any, X: Any, y: Any, test: Any) -> None:
    """Write the page, atomically."""
    import jinja2

    fitted: Fitted = model._state
    with replacing(path) as draft:
        table = fitted.read(X)
        observed = fitted.read_response(y, table)
        has_lab_values = not fitted.transfer or fitted.transfer.from_lab_values
        contents = {
            "title": _title(fitted),
            "verdict": verdict(fitted),
            "headline": headline(fitted),
            "date": datetime.date.today().isoformat(),
            "test": test is not None and _test(model, *_test_set(fitted, test)),
            "data": list(_data(fitted, table, observed)),
            "model": list(facts(fitted)),
            "merit": has_lab_values and _if_possible(lambda: _merit(model)),
            "kind": _kind(fitted),
            "grouped": _is_grouped(fitted),
            "curves": _curves(model, X, y, table),
            "coefficients": _coefficients(model, X, y),
            "terms": _if_possible(lambda: _tests(model, X, y)),
            "regions": _if_possible(lambda: _regions(model, X, y)),
            "training": _samples(model, X, y),
            **recipe(model),
        }
        source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
        draft.write_text(template.render(contents), encoding="utf-8")


def _title(fitted: Fitted) -> str:
    response = fitted.response
    if response.classes:
        return f"Classification by {response.name}"
    job = "Calibration" if holds_spectra(fitted) else "Model"
    return f"{job} of {', '.join(response.columns) or response.name}"


def _kind(fitted: Fitted) -> str:
    """Name the kind of response, by which the template explains the figures of merit."""
    if fitted.response.classes:
        return "classes"
    if isinstance(fitted.family, Quantiles):
        return "quantile"
    return "numbers" if fitted.family == Family() else "log link"


def _is_grouped(fitted: Fitted) -> bool:
    groups = fitted.samples.groups
    return groups is not None and bool(groups.max() + 1 < fitted.samples.used.sum())


def _data(fitted: Fitted, table: Table, observed: Any) -> Iterator[tuple[str, str]]:
    ids = table.labels.nunique()
    yield "Samples", f"{len(table)} rows of {ids} ids" if ids < len(table) else str(len(table))
    for name, axis in fitted.encoder.axes.items():
        yield name, f"{len(axis.points)} points, {axis.name} {axis.span}{_gaps(table, name)}"
    if fitted.encoder.covariates:
        yield "Covariates", listed(covariate.term.label for covariate in fitted.encoder.covariates)
    if labels := fitted.response.classes:
        sizes = zip(labels, all_classes(observed).sum(axis=0), strict=True)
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


def _gaps(table: Table, name: str) -> str:
    blocks = table.completed_by(None).blocks()
    missing = sum(np.isnan(block.curves[name].values).mean(axis=1).sum() for _, block in blocks)
    return f"; {100 * missing / len(table):.3g}% of the values are missing" if missing else ""


def _if_possible(section: Callable[[], Any]) -> Any:
    """Give the contents of a section, or None if it does not apply to this model."""
    try:
        return section()
    except SkfdaRobustError:
        return None


def _merit(model: Any, X: Any = None, y: Any = None) -> dict[str, Any]:
    """Give the figures of a test set, or else those of cross-validation."""
    figures, is_classifier = model.validate(X, y), bool(model._state.response.classes)
    caption = "The ROC curve."
    if len(model._state.response.classes) > 2:
        caption = "The ROC curve of each class against all the others."
    return {
        "table": figures._formatted(),
        "overall": figures._overall() if is_classifier else "",
        "roc": is_classifier
        and bool(figures._roc)
        and picture(caption, lambda ax: classes.draw_roc(figures, X is None, ax), tall=1.4),
    }


def _tests(model: Any, X: Any, y: Any) -> pd.DataFrame:
    p_values = model.significance(X, y)["p_value"]
    p_values = p_values[p_values.index.isin(model.importance_.index)]
    shares = model.importance_[p_values.index]
    return pd.DataFrame(
        {"share of the fit": shares.map("{:.0%}".format), "p-value": p_values.map("{:.2g}".format)}
    )


def _regions(model: Any, X: Any, y: Any) -> dict[str, Any] | None:
    """Give the regions of a simplified model, or else a few that predict nearly as well."""
    fitted: Fitted = model._state
    if fitted.family != Family():
        return None
    simple = model if fitted.regions else model.simplify(X, y, _MOST_REGIONS)
    regions, axes = simple._state.regions, fitted.encoder.axes
    if not len(regions.table["low"]) or not (fitted.regions or regions.cost < _HIGHEST_COST):
        return None
    rows = zip(*(regions.table[key] for key in ("predictor", "low", "high")), strict=True)
    table = pd.DataFrame(
        {"weight": regions.table["weight"], "stability": regions.table["stability"]},
        [f"{name}: {axes[name].between(low, high)} {axes[name].unit}" for name, low, high in rows],
    )
    caption = f"The simplified model. Its RMSECV is {regions.cost:.2f} times that of the full one."
    used = Coefficients({name: simple.coef_[name] for name in regions.table["predictor"]})
    return {
        "table": table.assign(
            weight=table["weight"].map("{:.3g}".format),
            stability=table["stability"].map("{:.0%}".format),
        ),
        "picture": picture(caption, used.plot, len(panels_of(used, None)), tall=1.2),
    }


def _curves(model: Any, X: Any, y: Any, table: Table) -> Picture | None:
    if not table.curves:
        return None
    response, plural = model._state.response, curve_words(model._state)[1]
    colour = response.name if response.classes or not response.columns else response.columns[0]
    if response.axis:
        colour = f"the first point of {colour}"
    which = f"The {plural}"
    if len(table) > curves.MOST_CURVES:
        which += f" of {curves.MOST_CURVES} random samples"
    caption = f"{which}, coloured by {colour}."
    return picture(caption, lambda ax: curves.spectra(model, X, y, ax=ax), len(table.curves))


def _coefficients(model: Any, X: Any, y: Any) -> Picture | None:
    fitted, coefficients = model._state, model.coef_
    if not (panels := [function for function, _ in panels_of(coefficients, None)]):
        return None
    singular, plural = curve_words(fitted)
    bands = _if_possible(lambda: model.bootstrap(X, y, _RESAMPLES).bands())
    caption = "The coefficients of each term"
    if all(
        isinstance(own, CoefficientFunction) and own._sides[0].typical is not None for own in panels
    ):
        caption = f"The coefficient function β̂, over the typical {singular}"
    if bands is not None:
        caption += f", with pointwise 95% bands from {_RESAMPLES} bootstrap resamples"
    caption += "."
    if scale := link_scale(fitted):
        caption += f" It is on the scale of the link, {scale}."
    if not fitted.is_linear:
        caption += (
            f" The model is not linear in the raw {plural}, so this is its gradient at the typical "
            f"{singular}."
        )
    return picture(
        caption, lambda ax: coefficients.plot(ax, bands=bands, spectrum=True), len(panels)
    )


def _samples(model: Any, X: Any, y: Any) -> dict[str, Any]:
    """Give the plots of all samples, and an entry for each that is flagged or was set aside."""
    fitted, found = model._state, model.diagnose(X, y)
    table = fitted.read(X)
    places = fitted.training_places(table, fitted.read_response(y, table))
    aside = (places >= 0) & fitted.set_aside[fitted.samples.used][places]
    weights = fitted.case_weights[fitted.samples.used][places]
    drawable = isinstance(fitted.outliers, OutlierModel) and bool(fitted.outliers.variations)
    flagged: list[dict[str, Any]] = []
    singular = curve_words(fitted)[0]
    for row in np.flatnonzero(found["outlier"].to_numpy() | aside):
        own = found.isel({found["outlier"].dims[0]: row})
        draw = functools.partial(_draw_flagged, fitted, table.take(np.array([row])))
        label, show = str(table.labels[row]), drawable and len(flagged) < _MOST_PICTURES
        flagged.append(
            {
                "id": label,
                "reason": own["reason"].item() or f"its case weight is {weights[row]:.2f}",
                "use": "set aside" if aside[row] else "kept in the fit" if places[row] >= 0 else "",
                "picture": show and picture(f"The {singular} of {label}", draw, tall=0.8),
            }
        )
    predicted = f"Predicted against observed ({found.basis})."
    renamed = {} if holds_spectra(fitted) else {SPECTRAL: "outlying curve"}
    return {
        "flagged": flagged,
        "predicted": not fitted.response.classes
        and picture(
            predicted,
            lambda ax: samples.predicted_vs_observed(model, X, y, ax=ax),
            tall=1.5,
            renamed=renamed,
        ),
        "map": picture(
            "Every outlying curve lies beyond a dashed line."
            if fitted.response.classes
            else "Every outlier lies beyond a dashed line.",
            lambda ax: samples.outlier_map(found, ax=ax),
            tall=1.3,
            renamed=renamed,
        ),
    }


def _draw_flagged(fitted: Fitted, sample: Table, ax: Any) -> None:
    # The page gives the reason above the picture, and a long title would leave the curve no room.
    curves.draw_why(fitted, sample, None, ax).set_title("")


def _test_set(fitted: Fitted, test: Any) -> tuple[Any, Any]:
    if isinstance(test, tuple | list) and len(test) == 2:
        return test[0], test[1]
    columns = () if fitted.response.classes else fitted.response.columns
    names = list(columns) or [fitted.response.name]
    if isinstance(test, xr.Dataset | pd.DataFrame) and all(name in test for name in names):
        return test, test[names if columns else names[0]]
    raise DataError(f"Give test as (X_test, y_test), or as data that hold {listed(names)}.")


def _test(model: Any, X: Any, y: Any) -> dict[str, Any]:
    return {"merit": _merit(model, X, y), **_samples(model, X, y)}
