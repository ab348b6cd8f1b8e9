"""Resolve terms against the training data: the axes, and each predictor's possible channels."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from skfda_robust._design.additive import AdditiveColumns
from skfda_robust._design.channels import Channel, Treatment
from skfda_robust._design.conform import check_fit_size, check_length, conform
from skfda_robust._design.covariates import Covariate, numbers
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.placement import projection_for
from skfda_robust._design.smooth import SmoothColumns
from skfda_robust._inputs.gaps import has_gaps, is_sparse
from skfda_robust._inputs.table import UNNAMED, Axis, Curves, Table, listed, warn
from skfda_robust._memory import require_memory
from skfda_robust._specs.bases import Basis, Cosine
from skfda_robust._specs.preprocessing import Preprocessing, learn_steps
from skfda_robust._specs.terms import Additive, Functional, Roles, Smooth, Term
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

_REFERENCE_ROWS = 31
# The knots of an additive term are placed among the values of about this many curves.
_ROWS_FOR_KNOTS = 200
# A point is skipped if fewer curves have it than this share of those that have the best-known.
# The fit would see mostly filled values there, and new curves with real ones would surprise it.
_SCARCE = 0.1
# The preprocessing that "auto" stands for needs a window's worth of points in every stretch.
_FEWEST_TO_TREAT = 12

Steps = tuple[Preprocessing, ...]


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


@attrs.frozen(eq=False)
class Encoders:
    """The `channels` that each predictor may have, by preprocessing and basis.

    `plain` has the first preprocessing and the largest basis of each, and all additive terms. The
    search also tries the model without the `optional` ones among those.
    """

    terms: dict[str, Functional]
    channels: dict[str, dict[tuple[Steps, Basis], Channel]]
    plain: Encoder
    optional: tuple[AdditiveColumns, ...]
    _made: dict[tuple[object, ...], Encoder] = attrs.field(init=False, factory=dict)

    @classmethod
    def of(cls, layout: Layout, table: Table) -> "Encoders":
        """Build them from a `table` of the layout whose gaps get filled."""
        axes, terms, few, channels = layout.axes, layout.terms, few_rows(table).loaded(), {}
        for name, term in terms.items():
            alike = {k: axes[k] for k in terms if terms[k]._basis == term._basis}
            rows = conform(name, few.curves[name], few.labels, axes[name])
            choices = itertools.product(term._chains(), _feasible(term._basis, alike))
            channels[name] = {own: _channel(layout, name, *own, rows) for own in choices}
        covariates = [Covariate.learn(term, table, axes) for term in layout.roles.unshrunk]
        plain = Encoder(
            axes,
            tuple(sorted(covariates, key=lambda covariate: not covariate.indicator)),
            tuple(max(own.values(), key=lambda c: c.size) for own in channels.values()),
            layout.roles.products,
            table.sample_dim,
            layout.nonlinear,
            _additives(layout, table),
            tuple(_smooth(own, table) for own in covariates if isinstance(own.term, Smooth)),
        )
        tried = Additive(derivatives=True)
        optional = (
            own
            for own in plain.additives
            if layout.additive[own.name] == tried and own.name in layout.linear
        )
        return cls(terms, channels, plain, tuple(optional))

    @property
    def required(self) -> tuple[AdditiveColumns, ...]:
        """The additive terms that every candidate has."""
        return tuple(own for own in self.plain.additives if own not in self.optional)

    def without_optional(self) -> "Encoders":
        """Drop the optional additive terms."""
        return attrs.evolve(
            self, plain=attrs.evolve(self.plain, additives=self.required), optional=()
        )

    def by_preprocessing(self) -> list[Encoder]:
        """Give an encoder for each candidate preprocessing, without the optional terms."""
        each = [list(own.values()) for own in self.channels.values()]
        return [
            self.with_channels((own[min(i, len(own) - 1)] for own in each), optional=False)
            for i in range(max(map(len, each)))
        ]

    def with_channels(self, channels: Iterable[Channel], optional: bool = True) -> Encoder:
        """Give the encoder of these channels, the same one each time."""
        own, additives = tuple(channels), self.plain.additives if optional else self.required
        if (own, additives) == (self.plain.channels, self.plain.additives):
            return self.plain
        made = attrs.evolve(self.plain, channels=own, additives=additives)
        return self._made.setdefault((own, additives), made)

    def every(self, floats: int) -> list[Encoder]:
        """Give each combination; terms with equal candidates move together.

        The search keeps so many `floats` for each combination and choice of penalties.
        """
        chains, bases = dict[Any, list[Steps]](), dict[Basis, list[Basis]]()
        for name, term in self.terms.items():
            chains[term.preprocess] = term._chains()
            bases[term._basis] = list(dict.fromkeys(basis for _, basis in self.channels[name]))
        count = math.prod(len(sizes) * len(basis._penalties()) for basis, sizes in bases.items())
        count *= math.prod(map(len, chains.values()))
        require_memory(
            count * floats,
            f"Trying {count:,} combinations of bases and preprocessing",
            "Give the terms equal settings, which tunes them together, or fewer candidates each.",
        )
        return [
            self.with_channels(
                self.channels[name][steps[term.preprocess], basis[term._basis]]
                for name, term in self.terms.items()
            )
            for steps, basis in itertools.product(_choices(chains), _choices(bases))
        ]


def _choices(options: dict[Any, list[Any]]) -> list[dict[Any, Any]]:
    return [dict(zip(options, one, strict=True)) for one in itertools.product(*options.values())]


def _channel(layout: Layout, name: str, steps: Steps, basis: Basis, rows: Array) -> Channel:
    """Put a predictor in its basis. A few of its curves give a rough idea of the typical one."""
    term, axis = layout.terms[name], layout.axes[name]
    lenient, treatment, typical = term.preprocess == "auto", None, _middle(rows)
    if lenient and min(run.stop - run.start for run in axis.stretches) < _FEWEST_TO_TREAT:
        steps = ()
    if steps:
        learnt = learn_steps(steps, rows, axis, np.ones(len(rows)))
        treatment = Treatment(steps, learnt, axis, lenient)
        rows = treatment.apply(rows)
    projection = projection_for(basis._on(name, axis), axis)
    local = term.local is True if term.regularization else term.local
    linear = name in layout.linear
    return Channel(
        name, basis, term.scale, linear, projection, _middle(rows), typical, treatment, local
    )


def _additives(layout: Layout, table: Table) -> tuple[AdditiveColumns, ...]:
    if not layout.additive:
        return ()
    few, found = (
        (table if len(table) < 2 * _ROWS_FOR_KNOTS else few_rows(table, _ROWS_FOR_KNOTS)).loaded(),
        [],
    )
    for name, term in layout.additive.items():
        axis, label = layout.axes[name], f"additive({name})" if name in layout.linear else name
        curves = conform(name, few.curves[name], few.labels, axis)
        found.append(AdditiveColumns.learn(name, label, axis, curves, term.derivatives))
    return tuple(found)


def _smooth(covariate: Covariate, table: Table) -> SmoothColumns:
    name = covariate.term.label
    if covariate.categories is not None:
        raise DataError(
            f"Smooth needs numbers, and {name!r} holds categories "
            f"({listed(covariate.categories, 3)}). Write Scalar({name!r})."
        )
    return SmoothColumns.learn(name, table.units.get(name, ""), numbers(name, table))


def _middle(rows: Array) -> Array:
    finite = rows[np.isfinite(rows).all(axis=1)]
    return (
        np.sort(finite, axis=0)[len(finite) // 2].copy() if len(finite) else np.zeros(rows.shape[1])
    )


def _by_alias(table: Table, names: tuple[str, ...]) -> Table:
    """Rename a lone scikit-fda curve, if the terms call it by the name of its values."""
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


def _feasible(basis: Basis, axes: dict[str, Axis]) -> list[Basis]:
    """Drop the candidates that have more functions than a grid has points."""
    name = min(axes, key=lambda name: len(axes[name].used))
    points = len(axes[name].used)
    variants = [own for own in basis._variants() if own._n_points_needed() <= points]
    if not variants:
        raise DataError(
            f"{name!r} has {points} points, fewer than the functions of {basis!r}. "
            f"Lower n_basis to at most {points}."
        )
    return variants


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
