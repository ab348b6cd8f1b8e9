"""Say in a few lines what a fit chose."""

import html
from collections.abc import Iterator
from typing import Any

import numpy as np

from skfda_robust._fitting.fitted import Fitted
from skfda_robust._inputs.table import listed
from skfda_robust._results.choices import choices
from skfda_robust._results.figures import cross_validated

_MOST_LABELS, _MOST_RESPONSES = 60, 8


class Summary(str):
    """Text that shows itself unquoted, at a prompt and in a notebook."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(self)}</pre>'


def summarise(fitted: Fitted) -> Summary:
    """Describe the fit."""
    lines = (f"{key + ':' if key else '':<12}{text}" for key, text in facts(fitted))
    return Summary("\n".join([headline(fitted), *lines]))


def headline(fitted: Fitted) -> str:
    """Say what is predicted, from what, and by which specs."""
    response, branch, roster = fitted.response, fitted.branches[0], fitted.roster
    name = listed(response.columns, 6) if response.columns else response.name
    samples = f"{roster.used.sum()} samples"
    if roster.groups is not None and roster.groups.max() + 1 < roster.used.sum():
        origin = "found among replicates" if roster.found else "given"
        samples += f" in {roster.groups.max() + 1} groups {origin}"
    specs = f"{type(branch.component).__name__} with {type(branch.model).__name__}"
    verb = "transferred with" if fitted.transfer else "fitted on"
    unit = f" ({response.unit})" if response.unit else ""
    terms = [term for term in fitted.importance if not term.startswith("nonlinear")]
    return (
        f"{name}{unit} from {listed(terms or fitted.encoder.axes, 12)}: {specs}, {verb} {samples}"
    )


def facts(fitted: Fitted) -> Iterator[tuple[str, str]]:
    """Give the lines of the summary, each with its heading."""
    yield from _transfer(fitted) if fitted.transfer else _merit(fitted)
    if fitted.encoder.channels:
        yield from choices(fitted)
    if (cv := None if fitted.transfer else fitted.validation) is not None:
        part = f" of {cv.n_samples} samples" if cv.n_samples < fitted.roster.used.sum() else ""
        errors = f"trimmed MSPE {cv.trimmed_mspe:.4g}, untrimmed {cv.mspe:.4g}"
        yield "Tuning", f"{errors} ({cv.n_folds} folds{part})"
    labels = fitted.roster.labels
    aside, repaired = labels[fitted.set_aside], labels[fitted.mended != ""]
    yield "Set aside", f"{len(aside)}: {listed(aside, _MOST_LABELS)}" if len(aside) else "none"
    if len(repaired):
        yield (
            "Repaired",
            f"{len(repaired)}, of a spike or a baseline: {listed(repaired, _MOST_LABELS)}",
        )
    for edge in cv.edges if cv else ():
        yield "Warning", f"{edge}, at the edge of the search. Widen it."


def _transfer(fitted: Fitted) -> Iterator[tuple[str, str]]:
    own, held = fitted.transfer, fitted.held_out
    assert own is not None
    assert held is not None
    sources = ["lab values"] * own.from_lab_values + ["pairs of spectra"] * own.from_pairs
    slopes = ", ".join(f"{slope:.3g}" for slope in own.slopes[:_MOST_RESPONSES])
    more = f"a slope of {slopes}, a bias and a change of β̂" if (own.slopes != 1).any() else "a bias"
    yield "Transfer", f"to a new instrument, from {' and '.join(sources)}: an offset, {more}"
    if fitted.errors.cross_validated:
        rmse = np.sqrt(np.average(fitted.errors.residuals**2, 1, fitted.errors.counts))
        expected = ", ".join(f"{value:.3g}" for value in rmse[:_MOST_RESPONSES])
        yield "Expect", f"an RMSE of {expected} there, allowing for how few the samples are"
    if held.tested.any():
        against = "kept" if own.from_lab_values else "kept, against the old instrument"
        yield from _figures("RMSECV", fitted, cross_validated(fitted).kept, against)


def _merit(fitted: Fitted) -> Iterator[tuple[str, str]]:
    errors = fitted.errors
    if not errors.cross_validated:
        yield "RMSECV", "not cross-validated"
    elif fitted.held_out is None:
        rmse = np.sqrt(np.average((errors.residuals**2).mean(axis=0), 0, errors.counts))
        yield "RMSECV", f"{rmse:.4g} on regular samples"
    else:
        everyone = cross_validated(fitted)
        assert everyone.kept is not None
        whole = ", ".join(f"{value:.4g}" for value in np.ravel(everyone.rmse)[:_MOST_RESPONSES])
        others = f"; {whole} with those set aside" if everyone.kept.n < everyone.n else ""
        lines = list(_figures("RMSECV", fitted, everyone.kept, "kept"))
        yield from [*lines[:-1], (lines[-1][0], lines[-1][1] + others)]


def _figures(heading: str, fitted: Fitted, figures: Any, whose: str) -> Iterator[tuple[str, str]]:
    columns, unit = fitted.response.columns, fitted.response.unit
    for i, row in enumerate(figures.to_dataframe().itertuples()):
        if i < _MOST_RESPONSES:
            name, rmse = f"{columns[i]} " if columns else "", f"{row.rmse:.4g} {unit}".strip()
            rest = f"R² {row.r2:.3f}, bias {row.bias:.2g}, RPD {row.rpd:.3g}".replace(
                "nan", "undefined"
            )
            yield "" if i else heading, f"{name}{rmse}, {rest} ({row.n} {whose})"
