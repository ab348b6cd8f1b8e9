"""Build the encoders that a search may try: each predictor's channels, and the splines."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from skfda_robust._design.additive import AdditiveColumns
from skfda_robust._design.channels import Channel, Treatment
from skfda_robust._design.conform import conform
from skfda_robust._design.covariates import Covariate, numbers
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.layout import Layout, few_rows
from skfda_robust._design.placement import projection_for
from skfda_robust._design.smooth import SmoothColumns
from skfda_robust._inputs.table import Axis, Table, listed
from skfda_robust._memory import require_memory
from skfda_robust._specs.bases import Basis
from skfda_robust._specs.functional import Functional
from skfda_robust._specs.nonlinear import Additive
from skfda_robust._specs.preprocessing import Preprocessing, learn_steps
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

# The knots of an additive term are placed among the values of about this many curves.
_ROWS_FOR_KNOTS = 200
# The preprocessing that "auto" stands for needs a window's worth of points in every stretch.
_FEWEST_TO_TREAT = 12

Steps = tuple[Preprocessing, ...]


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
            tuple(_smooth(own, table) for own in covariates if own.term in layout.roles.smooth),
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
