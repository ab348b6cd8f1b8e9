"""Show a fitted model in a notebook, as HTML tables."""

import html
from collections.abc import Iterable, Iterator

import numpy as np

from skfda_robust._model.fitted import Fitted
from skfda_robust._results.effects import Effect, effects
from skfda_robust._results.summary import facts, headline
from skfda_robust._results.verdict import verdict

_CELL = 'style="text-align: left; vertical-align: top"'
_MOST_TERMS, _MOST_NUMBERS = 30, 8


def as_html(fitted: Fitted, kind: str) -> str:
    """Give a table of the summary's facts and, if there are several terms, a table of those."""
    tables = [_table(_row(heading, lines) for heading, lines in _by_heading(fitted))]
    if len(fitted.importance) > 1:
        titles = "".join(
            f"<th {_CELL}>{t}</th>" for t in ("Term", "Share of the fit", "Coefficient")
        )
        tables.append(_table(_term_rows(fitted), f"<thead><tr>{titles}</tr></thead>"))
    title = f"<p><strong>{html.escape(kind)}</strong>: {html.escape(headline(fitted))}</p>"
    return f"<div>{title}<p>{html.escape(verdict(fitted))}</p>{''.join(tables)}</div>"


def _by_heading(fitted: Fitted) -> list[tuple[str, list[str]]]:
    """Gather the facts. One without a heading continues the fact before it."""
    rows: list[tuple[str, list[str]]] = []
    for heading, text in facts(fitted):
        if heading or not rows:
            rows.append((heading, []))
        rows[-1][1].append(text)
    return rows


def _term_rows(fitted: Fitted) -> Iterator[str]:
    found = {own.label: _in_words(fitted, own) for own in effects(fitted, fitted.coefficients)}
    terms = sorted(fitted.importance, key=lambda term: -fitted.importance[term])
    for term in terms[:_MOST_TERMS]:
        yield _row(term, [f"{fitted.importance[term]:.0%}"], found.get(term, []))
    if rest := terms[_MOST_TERMS:]:
        yield _row(f"{len(rest)} more", [f"{sum(fitted.importance[k] for k in rest):.0%}"], [])


def _in_words(fitted: Fitted, effect: Effect) -> list[str]:
    """Write the numbers of a covariate, or name the axes of a function."""
    axes = [side.axis for side in effect.sides]
    if axes := axes + ([fitted.response.axis] if fitted.response.axis else []):
        titles = ("position" if axis.title == "axis" else axis.title for axis in axes)
        return [f"a function of {' and '.join(titles)}"]
    if effect.keys is None:
        return [_numbers(effect.coordinates)]
    pairs = zip(effect.keys, effect.coordinates.T, strict=True)
    return [f"{key}: {_numbers(values)}" for key, values in pairs]


def _numbers(values: np.ndarray) -> str:
    shown = ", ".join(f"{value:.4g}" for value in values[:_MOST_NUMBERS])
    return shown + ", …" * (len(values) > _MOST_NUMBERS)


def _row(heading: str, *cells: list[str]) -> str:
    data = "".join(f"<td {_CELL}>{'<br>'.join(map(html.escape, own))}</td>" for own in cells)
    return f'<tr><th scope="row" {_CELL}>{html.escape(heading)}</th>{data}</tr>'


def _table(rows: Iterable[str], head: str = "") -> str:
    return f'<table style="margin: 0 0 1em">{head}<tbody>{"".join(rows)}</tbody></table>'
