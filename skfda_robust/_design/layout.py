"""Look the terms up in the training data: which predictors they read, and on which axes."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from skfda_robust._design.conform import check_fit_size, check_length
from skfda_robust._inputs.gaps import has_gaps, is_sparse
from skfda_robust._inputs.table import UNNAMED, Axis, Curves, Table, listed, warn
from skfda_robust._specs.bases import Cosine
from skfda_robust._specs.functional import Functional
from skfda_robust._specs.nonlinear import Additive
from skfda_robust._specs.roles import Roles
from skfda_robust._specs.terms import Term
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

_REFERENCE_ROWS = 31


# A point is skipped if fewer curves have it than this share of those that have the best-known.
# The fit would see mostly filled values there, and new curves with real ones would surprise it.
_SCARCE = 0.1


@attrs.frozen(eq=False)
class Layout:
    """The predictors that the terms read: their `table`, their `axes`, and each curve's term.

    The curves that are not `linear` serve second-order or `additive` terms only.
    """

    table: Table
    axes: dict[str, Axis]
    terms: dict[str, Functional]
    linear: frozenset[str]
    nonlinear: dict[str, tuple[str, ...]]
    additive: dict[str, Additive]
    roles: Roles

    @classmethod
    def of(cls, terms: Term, table: Table, y: Array) -> "Layout":
        """Look the terms up in the training data."""
        roles, table = Roles.of(terms), _by_alias(table, terms.predictors)
        linear, nonlinear = _curve_terms(roles, table, y)
        implied = (name for term in roles.products for name in term.predictors)
        used = linear | {name: Functional(name) for name in implied if name not in linear}
        additive = _additive_terms(roles.additive, table, y)
        used |= {name: Functional(name, Cosine(penalty=0)) for name in additive if name not in used}
        read = [(name, term._is_scalar) for term in roles.unshrunk for name in term.predictors]
        curves = [name for name, scalar in read if name in table.curves and not scalar]
        scalars = [name for name, scalar in read if scalar or name not in table.curves]
        table = table.select([*used, *curves], scalars)
        axes = _measured_axes(table, {name: term.ranges for name, term in used.items()})
        return cls(table, axes, used, frozenset(linear), nonlinear, additive, roles)


def _by_alias(table: Table, names: tuple[str, ...]) -> Table:
    """Rename a single scikit-fda curve, if the terms call it by the name of its values."""
    if UNNAMED in table.curves and UNNAMED not in names:
        for alias in set(table.curves[UNNAMED].axis.aliases) & set(names):
            return attrs.evolve(table, curves={alias: table.curves[UNNAMED]})
    return table


def _curve_terms(
    roles: Roles, table: Table, y: Array
) -> tuple[dict[str, Functional], dict[str, tuple[str, ...]]]:
    """Give each predictor's linear term, and the predictors of each nonlinear term."""
    linear = _linear_terms(roles.linear, table, y)
    named = [term.name for term in roles.nonlinear if term.name is not None]
    # A nonlinear term needs a linear one to fall back on.
    linear = linear | {name: Functional(name) for name in named if name not in linear}
    if len(named) < len(roles.nonlinear) and linear.keys() <= set(named):
        linear = _linear_terms([Functional()], table, y) | linear
    rest = tuple(name for name in linear if name not in named)
    covers = {term.label: term.predictors or rest for term in roles.nonlinear}
    return linear, {label: names for label, names in covers.items() if names}


def _additive_terms(terms: Iterable[Additive], table: Table, y: Array) -> dict[str, Additive]:
    given = {term.name: term for term in terms}
    names = _linear_terms(map(Functional, given), table, y)
    return {name: given.get(name) or given[None] for name in names}


def _linear_terms(terms: Iterable[Functional], table: Table, y: Array) -> dict[str, Functional]:
    given = {term.name: term for term in terms}
    named = {name: term for name, term in given.items() if name is not None}
    if None not in given:
        return named
    table.require_all_read()
    rest = {name: given[None] for name, c in table.curves.items() if not _is_response(c, y)}
    if not rest and not named:
        raise DataError(
            f"X holds no curves, only {listed([*table.curves, *table.scalars], 5)}. In a "
            "DataFrame, head the spectral columns with their wavelengths, or pass them as an array."
        )
    return rest | named


def _is_response(curves: Curves, y: Array) -> bool:
    """Say whether the response was left among the predictors, in whatever order of points."""
    if curves.values.shape != y.shape:
        return False
    ours, theirs = (np.sort(np.asarray(v[:_REFERENCE_ROWS])) for v in (curves.values, y))
    return np.array_equal(ours, theirs)


def few_rows(table: Table, count: int = _REFERENCE_ROWS) -> Table:
    """Take rows from all over, unless that would read every chunk of a lazy array."""
    step = 1 if table.is_lazy else max(len(table) // count, 1)
    return table.take(slice(0, step * count, step))


def _measured_axes(table: Table, ranges: dict[str, Any]) -> dict[str, Axis]:
    """Give each predictor's axis within its `ranges`, less the points that hardly any curve has."""
    axes = {name: _within(name, c.axis, ranges.get(name)) for name, c in table.curves.items()}
    for name, curves in few_rows(table).curves.items():
        if has_gaps(np.asarray(curves.values)):
            blocks = table.select([name], ()).blocks()
            counts = np.sum([np.isfinite(b.curves[name].values).sum(axis=0) for _, b in blocks], 0)
            scarce = counts < _SCARCE * counts.max()
            scarce[axes[name].skipped] = False
            if is_sparse(np.asarray(curves.values)):  # Every measurement is precious.
                seen = np.flatnonzero(counts)
                scarce[seen[0] : seen[-1] + 1] = False
            axes[name] = axes[name].without(scarce)
            if counts[scarce].any():
                warn(
                    f"Few curves of {name!r} have the points {listed(curves.axis.grid[scarce], 4)}"
                    ", so the model leaves those out. Drop them to silence this."
                )
        check_length(name, axes[name])
        check_fit_size(name, axes[name])
    return axes


def _within(name: str, axis: Axis, ranges: Any) -> Axis:
    if ranges is None:
        return axis
    slack = 1e-9 * axis.length
    inside = [(axis.grid >= low - slack) & (axis.grid <= high + slack) for low, high in ranges]
    for (low, high), points in zip(ranges, inside, strict=True):
        if not points.any():
            raise DataError(
                f"{name!r} runs from {axis.span}, and has no point from {low:g} to {high:g}. "
                "Give ranges in the units of the axis."
            )
    # Ranges that abut, as at a detector's splice, are stretches of their own.
    ends = [np.flatnonzero(points)[-1] + 1 for points in inside]
    breaks = [
        int(end)
        for end in ends
        if end < len(axis.grid)
        and not any(points[max(end - 2, 0) : end + 1].all() for points in inside)
    ]
    return attrs.evolve(axis.without(~np.any(inside, axis=0)), breaks=tuple(breaks))
