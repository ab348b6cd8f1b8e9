"""Resolve terms against the training data, into an encoder for each choice of specs."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from skfda_robust._design.channels import Channel, Treatment
from skfda_robust._design.conform import check_length, conform
from skfda_robust._design.covariates import Covariate
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.placement import projection_for
from skfda_robust._inputs.table import Axis, Curves, Table, listed, warn
from skfda_robust._memory import require_memory
from skfda_robust._specs.bases import Basis, Cosine, Grid
from skfda_robust._specs.borrowed import SkfdaBasis
from skfda_robust._specs.preprocessing import Preprocessing, learn_steps
from skfda_robust._specs.terms import Functional, Interaction, Nonlinear, Quadratic, Scalar, Term
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

_REFERENCE_ROWS = 31
# A point is skipped if fewer curves have it than this share of those that have the best-known.
# The fit would see mostly interpolation there, and new curves with real values would surprise it.
_SCARCE = 0.1
# The preprocessing that "auto" stands for needs a window's worth of points in every stretch.
_FEWEST_TO_TREAT = 12


def encoders(terms: Term, table: Table, y: Array, per_candidate: int) -> Iterator[Encoder]:
    """Give an encoder for each combination of preprocessing and of bases that the grids can carry.

    Terms with equal candidates move together. The search keeps `per_candidate` floats for each
    combination and choice of penalties.
    """
    functional, nonlinear = _curve_terms(terms, table, y)
    products = tuple(term for term in terms if isinstance(term, Quadratic | Interaction))
    others = [
        term
        for term in terms
        if not isinstance(term, Functional | Nonlinear | Quadratic | Interaction)
    ]
    implied = (name for term in products for name in term.predictors if name not in functional)
    used = functional | {name: Functional(name) for name in implied}
    read = [(name, isinstance(term, Scalar)) for term in others for name in term.predictors]
    curves = [name for name, scalar in read if name in table.curves and not scalar]
    scalars = [name for name, scalar in read if scalar or name not in table.curves]
    table = table.select([*used, *curves], scalars)
    axes = _measured_axes(table, {name: term.ranges for name, term in used.items()})
    covariates = sorted(
        (Covariate.learn(term, table, axes) for term in others), key=lambda c: not c.indicator
    )
    bases = {
        basis: _feasible(basis, {name: axes[name] for name in used if used[name].basis == basis})
        for basis in dict.fromkeys(term.basis for term in used.values())
    }
    chains = {term.preprocess: term._chains() for term in used.values()}
    _require_room(bases, chains, per_candidate)
    few = _few(table)
    rows = {k: conform(k, few.curves[k], few.labels, axes[k], quiet=True) for k in used}
    for steps, choice in itertools.product(_choices(chains), _choices(bases)):
        channels = (
            _channel(name, term, choice[term.basis], steps[term.preprocess], axes[name], rows[name])
            for name, term in used.items()
        )
        channels = (attrs.evolve(c, linear=c.name in functional) for c in channels)
        yield Encoder(
            axes, tuple(covariates), tuple(channels), products, table.sample_dim, nonlinear
        )


def _choices(options: dict[Any, list[Any]]) -> Iterator[dict[Any, Any]]:
    return (dict(zip(options, one, strict=True)) for one in itertools.product(*options.values()))


def _require_room(bases: dict[Basis, list[Basis]], chains: dict[Any, Any], floats: int) -> None:
    count = math.prod(len(sizes) * len(basis._penalties()) for basis, sizes in bases.items())
    count *= math.prod(map(len, chains.values()))
    require_memory(
        count * floats,
        f"Trying {count:,} combinations of bases and preprocessing",
        "Give the terms equal settings, which tunes them together, or fewer candidates each.",
    )


def _channel(
    name: str,
    term: Functional,
    basis: Basis,
    steps: tuple[Preprocessing, ...],
    axis: Axis,
    rows: Array,
) -> Channel:
    """Put a predictor in its basis. A few of its curves give a rough idea of the typical one."""
    lenient, treatment, typical = term.preprocess == "auto", None, _middle(rows)
    if lenient and min(run.stop - run.start for run in axis.stretches) < _FEWEST_TO_TREAT:
        steps = ()
    if steps:
        learnt = learn_steps(steps, rows, axis, np.ones(len(rows)))
        treatment = Treatment(steps, learnt, axis, lenient)
        rows = treatment.apply(rows)
    placed = basis.on(name, axis) if isinstance(basis, SkfdaBasis) else basis
    projection = projection_for(placed, axis)
    return Channel(
        name, basis, term.scale, True, projection, _middle(rows), typical, treatment, term.local
    )


def _middle(rows: Array) -> Array:
    finite = rows[np.isfinite(rows).all(axis=1)]
    return (
        np.sort(finite, axis=0)[len(finite) // 2].copy() if len(finite) else np.zeros(rows.shape[1])
    )


def _curve_terms(
    terms: Term, table: Table, y: Array
) -> tuple[dict[str, Functional], dict[str, tuple[str, ...]]]:
    """Give each predictor's linear term, and the predictors of each nonlinear term."""
    functional, bent = (
        _functional_terms(terms, table, y),
        [t for t in terms if isinstance(t, Nonlinear)],
    )
    named = [term.name for term in bent if term.name is not None]
    # A nonlinear term needs a linear one to fall back on.
    functional = functional | {name: Functional(name) for name in named if name not in functional}
    if len(named) < len(bent) and functional.keys() <= set(named):
        functional = _functional_terms(Functional(), table, y) | functional
    rest = tuple(name for name in functional if name not in named)
    return functional, {t.label: t.predictors or rest for t in bent if t.predictors or rest}


def _functional_terms(terms: Term, table: Table, y: Array) -> dict[str, Functional]:
    given = {term.name: term for term in terms if isinstance(term, Functional)}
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

    def size(variant: Basis) -> int:
        if isinstance(variant, Grid) or (isinstance(variant, Cosine) and variant.n_basis == "auto"):
            return 0
        return getattr(variant, "n_basis", None) or variant.evaluate(np.zeros(1)).shape[1]

    variants = [variant for variant in basis._variants() if size(variant) <= points]
    if not variants:
        raise DataError(
            f"{name!r} has {points} points, fewer than the functions of {basis!r}. "
            f"Lower n_basis to at most {points}."
        )
    return variants


def _few(table: Table) -> Table:
    """Take rows from all over, unless that would read every chunk of a lazy array."""
    step = 1 if table.is_lazy else max(len(table) // _REFERENCE_ROWS, 1)
    return table.take(slice(0, step * _REFERENCE_ROWS, step))


def _measured_axes(table: Table, ranges: dict[str, Any]) -> dict[str, Axis]:
    """Give each predictor's axis within its `ranges`, less the points that hardly any curve has."""
    axes = {name: _within(name, c.axis, ranges.get(name)) for name, c in table.curves.items()}
    for name, curves in _few(table).curves.items():
        if np.isnan(np.asarray(curves.values)).any():
            blocks = table.select([name], ()).blocks()
            counts = np.sum([np.isfinite(b.curves[name].values).sum(axis=0) for _, b in blocks], 0)
            scarce = counts < _SCARCE * counts.max()
            scarce[axes[name].skipped] = False
            axes[name] = axes[name].without(scarce)
            if counts[scarce].any():
                warn(
                    f"Few curves of {name!r} have the points {listed(curves.axis.grid[scarce], 4)}"
                    ", so the model leaves those out. Drop them to silence this."
                )
        check_length(name, axes[name])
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
    return axis.without(~np.any(inside, axis=0))
