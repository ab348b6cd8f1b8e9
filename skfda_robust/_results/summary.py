"""Say in a few lines what a fit chose."""

import html
from collections.abc import Iterator
from typing import Any

import numpy as np

from skfda_robust._families.base import Family
from skfda_robust._inputs.table import listed
from skfda_robust._model.fitted import Fitted
from skfda_robust._results.choices import choices, learners
from skfda_robust._results.figures import cross_validated
from skfda_robust._results.verdict import ABOUT_NOTHING, skill, verdict
from skfda_robust._results.wording import curve_words, link_scale

# The RMSECV of all samples gets a line of its own if it is over this multiple of that of the kept
# samples.
_DISPARITY = 1.5
_WHICH_TO_BELIEVE = (
    "If the samples that were set aside are faulty, expect the error of the kept samples. If they "
    "are sound, expect that of all samples."
)
_CHECK_THE_PAIRING = "Check that the rows of X and y belong together."
# A fit warns if it sets aside over this share of the samples.
_MANY_ASIDE = 0.25
_MOST_LABELS, _MOST_RESPONSES = 60, 8


class Summary(str):
    """Text that shows itself unquoted, at a prompt and in a notebook."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(self)}</pre>'


def summarise(fitted: Fitted) -> Summary:
    """Describe the fit: a verdict and the data in one line, and then the labelled lines."""
    lines = (f"{key + ':' if key else '':<12}{text}" for key, text in facts(fitted))
    return Summary("\n".join([f"{verdict(fitted)} Data: {headline(fitted)}.", *lines]))


def headline(fitted: Fitted) -> str:
    """Say what is predicted, from what, and from how many samples."""
    response, index = fitted.response, fitted.samples
    name = listed(response.columns, 6) if response.columns else response.name
    if response.classes:
        name = f"{response.name} ({listed(response.classes)})"
    samples = f"{index.used.sum()} samples"
    if index.groups is not None and index.groups.max() + 1 < index.used.sum():
        origin = "found among replicates" if index.found else "given"
        samples += f" in {index.groups.max() + 1} groups {origin}"
    verb = "transferred with" if fitted.transfer else "fitted on"
    unit = f" ({response.unit})" if response.unit else ""
    additives = (own for branch in fitted.branches for own in branch.expansion.encoder.additives)
    curves = {own.label: own.name for own in additives}
    linear = (term for term in fitted.importance if not term.startswith("nonlinear"))
    terms = dict.fromkeys(curves.get(term, term) for term in linear)
    return f"{name}{unit} from {listed(terms or fitted.encoder.axes, 12)}, {verb} {samples}"


def facts(fitted: Fitted) -> Iterator[tuple[str, str]]:
    """Give the lines of the summary, each with its heading."""
    yield from _transfer(fitted) if fitted.transfer else _merit(fitted)
    yield "Fit", learners(fitted)
    if fitted.regions:
        yield "Simplified", f"the RMSECV is {fitted.regions.cost:.2f} times that of the full model"
    yield from choices(fitted)
    if scale := link_scale(fitted):
        yield "Link", f"the coefficients are on the scale of the link, {scale}"
    if (cv := None if fitted.transfer else fitted.validation) is not None:
        yield from _without(fitted, cv.without)
        part = f" of {cv.n_samples} samples" if cv.n_samples < fitted.samples.used.sum() else ""
        errors = f"trimmed MSPE {cv.trimmed_mspe:.4g}, untrimmed {cv.mspe:.4g}"
        if fitted.family == Family():
            yield "Tuning", f"{errors} ({cv.n_folds} folds{part})"
    labels = fitted.samples.labels
    aside = labels[fitted.set_aside]
    yield "Set aside", _counted(aside)
    if fitted.repaired is not None and len(repaired := labels[fitted.repaired]):
        yield "Repaired", f"{_counted(repaired)}, by removing a spike or a baseline"
    for concern in concerns(fitted):
        yield "Warning", concern
    for edge in cv.edges if cv else ():
        yield "Warning", f"{edge}, at the edge of the search. Widen it."


def concerns(fitted: Fitted) -> Iterator[str]:
    """Say if the fit discounts many samples, or predicts no better than a constant."""
    held, aside, n = fitted.held_out, fitted.set_aside.sum(), fitted.samples.used.sum()
    if aside > _MANY_ASIDE * n:
        remedy = 'with robustness="none"' if fitted.robustness else "a model that is not robust"
        yield (
            f"The fit sets aside {aside} of {n} samples. If they are sound, the model does not "
            f"hold for samples like them. Read their reasons in diagnose(X, y), or fit {remedy}."
        )
    if held is None or not held.tested.any() or fitted.transfer or fitted.regions:
        return
    kept = cross_validated(fitted).kept
    if not (useless := skill(fitted, kept) < ABOUT_NOTHING).any():
        return
    if fitted.response.classes:
        yield f"The held-out classes are no better than a guess. {_CHECK_THE_PAIRING}"
    elif fitted.family != Family():
        yield f"The model predicts little or no better than a constant. {_CHECK_THE_PAIRING}"
    else:
        names = (
            f" of {listed(np.array(fitted.response.columns)[useless])}"
            if fitted.response.columns
            else ""
        )
        r2 = np.ravel(kept.r2)[useless].max()
        merit = "no better than a constant" if r2 <= 0 else "only a little better than a constant"
        finding = f"The held-out R²{names} is {r2:.2f}: the model predicts {merit}."
        yield f"{finding} {_CHECK_THE_PAIRING}"


def _transfer(fitted: Fitted) -> Iterator[tuple[str, str]]:
    own, held = fitted.transfer, fitted.held_out
    assert own is not None
    assert held is not None
    sources = ["lab values"] * own.from_lab_values + [
        f"pairs of {curve_words(fitted)[1]}"
    ] * own.from_pairs
    slopes = ", ".join(f"{slope:.3g}" for slope in own.slopes[:_MOST_RESPONSES])
    more = f", the slope (× {slopes}), β̂" if (own.slopes != 1).any() else ""
    corrected = f"corrects the offset of the curves{more} and the bias"
    yield "Transfer", f"to a new instrument, from {' and '.join(sources)}: {corrected}"
    if fitted.errors.cross_validated:
        rmse = np.sqrt(np.average(fitted.errors.residuals**2, 1, fitted.errors.counts))
        yield (
            "Expect",
            f"an RMSE of {_numbers(rmse, 3)} there, including the uncertainty of the transfer",
        )
    if held.tested.any() and own.from_lab_values:
        yield from _merit(fitted)
    elif held.tested.any():
        gap = _numbers(cross_validated(fitted).kept.rmse, 3)
        yield (
            "Agreement",
            f"within {gap} (RMS) of the old instrument; not checked against lab values",
        )


def _merit(fitted: Fitted) -> Iterator[tuple[str, str]]:
    errors = fitted.errors
    if not errors.cross_validated and not fitted.transfer:
        yield "RMSECV" if fitted.family == Family() else "Held out", "not cross-validated"
    elif fitted.held_out is None:
        rmse = np.sqrt(np.average((errors.residuals**2).mean(axis=0), 0, errors.counts))
        yield "RMSECV", f"{rmse:.4g} on regular samples"
    elif (whole := cross_validated(fitted))._overall():
        yield "Held out", f"{whole._overall()} (all {whole.n})"
        if whole.kept.n < whole.n:
            yield "", f"{whole.kept._overall()} ({whole.kept.n} kept)"
    else:
        *lines, (heading, last) = _figures("RMSECV", fitted, whole.kept, "kept")
        if np.any(whole.rmse > _DISPARITY * whole.kept.rmse):
            yield from [*lines, (heading, last), *_figures("RMSECV", fitted, whole, "in all")]
            yield "", _WHICH_TO_BELIEVE
        else:
            others = f"; {_numbers(whole.rmse)} including those set aside" * bool(
                fitted.set_aside.any()
            )
            yield from [*lines, (heading, last + others)]


def _without(fitted: Fitted, factors: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Give the held-out error without each curve."""
    if not fitted.family.predicts_mean:  # The factors compare squared errors.
        return
    if factors and fitted.family != Family():
        each = (f"{name} {np.mean(own):.2f}" for name, own in factors.items())
        meaning = "times the size of the held-out residuals, if that curve is missing"
        yield "Without", f"{', '.join(each)} ({meaning})"
    elif factors:
        rmse = cross_validated(fitted).kept.rmse
        pooled = np.mean if fitted.response.axis else np.asarray
        each = (f"{name} {_numbers(rmse * pooled(own))}" for name, own in factors.items())
        yield "Without", f"{'; '.join(each)} (the RMSECV if that curve is missing)"


def _counted(labels: Any) -> str:
    if not len(labels):
        return "none"
    return f"{len(labels)} sample{'s' * (len(labels) > 1)} ({listed(labels, _MOST_LABELS)})"


def _numbers(values: Any, digits: int = 4) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in np.ravel(values)[:_MOST_RESPONSES])


def _figures(heading: str, fitted: Fitted, figures: Any, whose: str) -> Iterator[tuple[str, str]]:
    columns, unit = fitted.response.columns, fitted.response.unit
    for i, row in enumerate(figures.to_dataframe().itertuples()):
        if i < _MOST_RESPONSES:
            name, rmse = f"{columns[i]} " if columns else "", f"{row.rmse:.4g} {unit}".strip()
            rest = f"R² {row.r2:.3f}, bias {row.bias:.2g}, RPD {row.rpd:.3g}".replace(
                "nan", "undefined"
            )
            yield "" if i else heading, f"{name}{rmse}, {rest} ({row.n} {whose})"
