"""Resolve terms against the data, and turn samples into features."""

import itertools
import math
import warnings
from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from skfda_robust._design.conform import check_axis, check_length, check_unit, conform
from skfda_robust._design.covariates import Covariate
from skfda_robust._design.placement import projection_for
from skfda_robust._design.projections import Projection
from skfda_robust._inputs.table import UNNAMED, Axis, Curves, Table, listed
from skfda_robust._memory import require_memory
from skfda_robust._specs.bases import Basis, Cosine, Grid
from skfda_robust._specs.terms import Functional, Interaction, Quadratic, Scalar, Term
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, DataWarning

_REFERENCE_ROWS = 31
# A point is skipped if fewer curves have it than this share of those that have the best-known.
# The fit would see mostly interpolation there, and new curves with real values would surprise it.
_SCARCE = 0.1


@attrs.frozen(eq=False)
class Channel:
    """One functional predictor in its basis.

    `reference` is a typical curve, subtracted before projecting so that rounding cannot pass for
    variation. A channel that is not `linear` serves second-order terms only.
    """

    name: str
    basis: Basis
    scale: bool
    linear: bool
    projection: Projection
    reference: Array

    @property
    def size(self) -> int:
        """The number of its features."""
        return len(self.projection.roughness)


@attrs.frozen(eq=False, slots=False)
class Encoder:
    """Turns samples into features: a one, the covariates, then each channel's coordinates."""

    axes: dict[str, Axis]
    covariates: tuple[Covariate, ...]
    channels: tuple[Channel, ...]
    products: tuple[Quadratic | Interaction, ...]
    sample_dim: str | None

    @cached_property
    def slices(self) -> dict[str, slice]:
        """The features of each covariate and channel."""
        widths = {c.term.label: len(c.centre) for c in self.covariates}
        return consecutive(widths | {c.name: c.size for c in self.channels}, start=1)

    @property
    def n_fixed(self) -> int:
        """The number of features before the first channel's."""
        return 1 + sum(len(c.centre) for c in self.covariates)

    @property
    def n_indicators(self) -> int:
        """The number of leading features that only tell groups apart."""
        return 1 + sum(len(c.centre) for c in self.covariates if c.indicator)

    @property
    def size(self) -> int:
        """The number of features."""
        return self.n_fixed + sum(channel.size for channel in self.channels)

    def channel(self, name: str) -> Channel:
        """Look up a channel."""
        return next(channel for channel in self.channels if channel.name == name)

    def zero(self) -> Array:
        """Give the features of curves and covariates that are zero, in the first category."""
        covariates = (-c.centre / c.spread for c in self.covariates)
        curves = (-c.projection.project(c.reference[None])[0] for c in self.channels)
        return np.concatenate([[1], *covariates, *curves])

    def penalties(self) -> list[tuple[float, ...]]:
        """List the candidate penalties, one per channel; equal bases move together."""
        bases = list(dict.fromkeys(channel.basis for channel in self.channels))
        return [
            tuple(choice[bases.index(channel.basis)] for channel in self.channels)
            for choice in itertools.product(*(basis._penalties() for basis in bases))
        ]

    def match(self, table: Table) -> Table:
        """Pick the predictors of the fit out of new data, and check their axes."""
        if len(self.axes) == len(table.curves) == 1 and UNNAMED in (*self.axes, *table.curves):
            table = attrs.evolve(
                table, curves=dict(zip(self.axes, table.curves.values(), strict=True))
            )
        read = (name for c in self.covariates for name in c.term.predictors)
        table = table.select(self.axes, (name for name in read if name not in self.axes))
        for name, axis in self.axes.items():
            check_axis(name, table.curves[name].axis, axis)
        for covariate in self.covariates:
            for name, unit in covariate.units.items():
                check_unit(name, table.units.get(name, ""), unit)
        return table

    def encode(self, table: Table, quiet: bool = False) -> Array:
        """Give the features (n, size) of a matched table, reading it block by block."""
        features = np.ones((len(table), self.size))
        for rows, block in table.blocks():
            for covariate in self.covariates:
                features[rows, self.slices[covariate.term.label]] = covariate.columns(
                    block, self.axes
                )
            for c in self.channels:
                curves = block.curves[c.name]
                values = conform(
                    c.name, curves, block.labels, self.axes[c.name], c.projection, quiet
                )
                features[rows, self.slices[c.name]] = c.projection.project(values - c.reference)
        return features


def consecutive(widths: dict[str, int], start: int) -> dict[str, slice]:
    """Lay named blocks of columns side by side."""
    edges = itertools.pairwise(itertools.accumulate(widths.values(), initial=start))
    return {name: slice(*edge) for name, edge in zip(widths, edges, strict=True)}


def encoders(terms: Term, table: Table, y: Array, per_candidate: int) -> Iterator[Encoder]:
    """Give an encoder for each combination of candidate bases that the grids can carry.

    The search keeps `per_candidate` floats for each choice of bases and penalties.
    """
    functional = _functional_terms(terms, table, y)
    products = tuple(term for term in terms if isinstance(term, Quadratic | Interaction))
    others = [term for term in terms if not isinstance(term, Functional | Quadratic | Interaction)]
    used = functional | {
        name: Functional(name)
        for term in products
        for name in term.predictors
        if name not in functional
    }
    read = [(name, isinstance(term, Scalar)) for term in others for name in term.predictors]
    curves = [name for name, scalar in read if name in table.curves and not scalar]
    scalars = [name for name, scalar in read if scalar or name not in table.curves]
    table = table.select([*used, *curves], scalars)
    axes = _measured_axes(table)
    for name, axis in axes.items():
        check_length(name, axis)
    covariates = sorted(
        (Covariate.learn(term, table, axes) for term in others), key=lambda c: not c.indicator
    )
    references = _references(table.select(used, ()), axes)
    bases = list(dict.fromkeys(term.basis for term in used.values()))
    options = [
        _feasible(basis, {name: axes[name] for name in used if used[name].basis == basis})
        for basis in bases
    ]
    count = math.prod(
        len(sizes) * len(basis._penalties()) for basis, sizes in zip(bases, options, strict=True)
    )
    require_memory(
        count * per_candidate,
        f"Trying {count:,} combinations of {len(bases)} different bases",
        "Give the terms one basis, which tunes them together, or fewer candidates each.",
    )
    for choice in itertools.product(*options):
        channels = []
        for name, term in used.items():
            basis, axis = choice[bases.index(term.basis)], axes[name]
            projection = projection_for(basis, axis)
            channels.append(
                Channel(name, basis, term.scale, name in functional, projection, references[name])
            )
        yield Encoder(axes, tuple(covariates), tuple(channels), products, table.sample_dim)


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


def _measured_axes(table: Table) -> dict[str, Axis]:
    """Give each predictor's axis, less the points that hardly any curve has."""
    axes = {name: curves.axis for name, curves in table.curves.items()}
    for name, curves in _few(table).curves.items():
        if np.isnan(np.asarray(curves.values)).any():
            blocks = table.select([name], ()).blocks()
            counts = np.sum([np.isfinite(b.curves[name].values).sum(axis=0) for _, b in blocks], 0)
            scarce = counts < _SCARCE * counts.max()
            axes[name] = curves.axis.without(scarce)
            if counts[scarce].any():
                warnings.warn(
                    f"Few curves of {name!r} have the points {listed(curves.axis.grid[scarce], 4)}"
                    ", so the model leaves those out. Drop them to silence this.",
                    DataWarning,
                    stacklevel=2,
                )
    return axes


def _references(table: Table, axes: dict[str, Axis]) -> dict[str, Array]:
    few = _few(table)
    whole = {k: conform(k, c, few.labels, axes[k], quiet=True) for k, c in few.curves.items()}
    return {name: np.sort(rows, axis=0)[len(few) // 2].copy() for name, rows in whole.items()}
