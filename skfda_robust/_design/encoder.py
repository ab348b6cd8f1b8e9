"""Turn samples into features."""

import itertools
from functools import cached_property

import attrs
import numpy as np

from skfda_robust._design.additive import AdditiveColumns
from skfda_robust._design.channels import Channel
from skfda_robust._design.conform import check_axis, check_unit, conform, same_grid
from skfda_robust._design.covariates import Covariate, numbers
from skfda_robust._design.smooth import SmoothColumns
from skfda_robust._inputs.table import UNNAMED, Axis, Table
from skfda_robust._specs.terms import Interaction, Quadratic
from skfda_robust._typing import Array


@attrs.frozen(eq=False, slots=False)
class Encoder:
    """Turns samples into features: a one, the covariates, then each channel's coordinates.

    The columns of the `additives` and the `smooths` follow those. `nonlinear` gives the predictors
    of each such term.
    """

    axes: dict[str, Axis]
    covariates: tuple[Covariate, ...]
    channels: tuple[Channel, ...]
    products: tuple[Quadratic | Interaction, ...]
    sample_dim: str | None
    nonlinear: dict[str, tuple[str, ...]] = attrs.Factory(dict)
    additives: tuple[AdditiveColumns, ...] = ()
    smooths: tuple[SmoothColumns, ...] = ()

    @property
    def splines(self) -> tuple[AdditiveColumns | SmoothColumns, ...]:
        """The terms whose columns are fixed nonlinear functions of a predictor."""
        return *self.additives, *self.smooths

    @property
    def labels(self) -> dict[str, str]:
        """The name in results of each of those blocks of columns, by its key."""
        return {own.key: own.label for own in self.splines}

    def without_splines(self) -> "Encoder":
        """Drop those columns. The straight line of a smooth term stays."""
        return attrs.evolve(self, additives=(), smooths=()) if self.splines else self

    @cached_property
    def slices(self) -> dict[str, slice]:
        """The features of each covariate, channel and spline."""
        widths = {c.term.label: len(c.centre) for c in self.covariates}
        widths |= {channel.name: channel.size for channel in self.channels}
        return consecutive(widths | {own.key: own.size for own in self.splines}, start=1)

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
        return self.n_fixed + sum(own.size for own in (*self.channels, *self.splines))

    @property
    def n_columns(self) -> int:
        """The most columns that its features expand to."""
        return self.size + sum(term.n_directions**2 for term in self.products)

    def channel(self, name: str) -> Channel:
        """Look up a channel."""
        return next(channel for channel in self.channels if channel.name == name)

    def zero(self) -> Array:
        """Give the features at which every term is zero, in the first category."""
        origins = {smooth.label: smooth.mean for smooth in self.smooths}
        covariates = ((origins.get(c.term.label, 0) - c.centre) / c.spread for c in self.covariates)
        curves = (c.projection.project(c.offset()[None])[0] for c in self.channels)
        return np.concatenate(
            [[1], *covariates, *curves, *(np.zeros(s.size) for s in self.splines)]
        )

    def penalties(self) -> list[tuple[float, ...]]:
        """List the candidate penalties, one per channel; equal bases move together."""
        bases = list(dict.fromkeys(channel.basis for channel in self.channels))
        return [
            tuple(choice[bases.index(channel.basis)] for channel in self.channels)
            for choice in itertools.product(*(basis._penalties() for basis in bases))
        ]

    def pick(self, table: Table) -> Table:
        """Pick the predictors of the fit out of new data."""
        if len(self.axes) == len(table.curves) == 1 and UNNAMED in (*self.axes, *table.curves):
            table = attrs.evolve(
                table, curves=dict(zip(self.axes, table.curves.values(), strict=True))
            )
        read = (name for c in self.covariates for name in c.term.predictors)
        return table.select(self.axes, (name for name in read if name not in self.axes))

    def match(self, table: Table, instrument: dict[str, Axis] | None = None) -> Table:
        """Pick them, and check their axes and units.

        The axes of an `instrument` were checked before, and stand in for those of the fit.
        """
        table = self.pick(table)
        for name, axis in self.axes.items():
            curves, known = table.curves[name], instrument[name] if instrument else axis
            if instrument and (curves.axis.positional or same_grid(curves.axis, known)):
                check_axis(name, curves.axis, known)
                table.curves[name] = attrs.evolve(curves, axis=known)
            else:
                check_axis(
                    name,
                    curves.axis,
                    attrs.evolve(axis, family=known.family) if instrument else axis,
                )
        for covariate in self.covariates:
            for name, unit in covariate.units.items():
                check_unit(name, table.units.get(name, ""), unit)
        return table

    def encode(self, table: Table) -> Array:
        """Give the features (n, size) of a matched table, reading it block by block."""
        features = np.empty((len(table), self.size))
        for rows, block in table.blocks():
            features[rows, : self.n_fixed] = self.fixed_columns(block)
            for channel in self.channels:
                values = self.raw(channel.name, block)
                features[rows, self.slices[channel.name]] = channel.encode(values, block.labels)
            for additive in self.additives:
                features[rows, self.slices[additive.key]] = additive.encode(
                    self.raw(additive.name, block)
                )
            for smooth in self.smooths:
                features[rows, self.slices[smooth.key]] = smooth.encode(
                    numbers(smooth.label, block)
                )
        return features

    def fixed_columns(self, block: Table) -> Array:
        """Give the leading features (n, n_fixed): a one, and the covariates."""
        own = (covariate.columns(block, self.axes) for covariate in self.covariates)
        return np.hstack([np.ones((len(block), 1)), *own])

    def raw(self, name: str, block: Table) -> Array:
        """Give the complete raw curves (n, n_points) of one predictor, at its used points."""
        plain = (c.projection for c in self.channels if c.name == name and not c.treatment)
        curves, axis = block.curves[name], self.axes[name]
        return conform(name, curves, block.labels, axis, next(plain, None))

    @property
    def learns(self) -> bool:
        """Whether the features depend on the training curves."""
        return any(channel.treatment and channel.treatment.learns for channel in self.channels)

    def relearnt(self, table: Table, weights: Array) -> "Encoder":
        """Let the steps of preprocessing learn from the samples of positive weight."""
        table = table.loaded()
        channels = (
            attrs.evolve(c, treatment=c.treatment.relearnt(self.raw(c.name, table), weights))
            if c.treatment and c.treatment.learns
            else c
            for c in self.channels
        )
        return attrs.evolve(self, channels=tuple(channels))

    def at(self, curves: dict[str, Array]) -> Array:
        """Give the features (1, size) of one raw curve per predictor, with central covariates."""
        centres = {covariate.term.label: covariate.centre for covariate in self.covariates}
        own = [channel.encode(curves[channel.name][None], None) for channel in self.channels]
        own += [additive.encode(curves[additive.name][None]) for additive in self.additives]
        own += [smooth.encode(centres[smooth.label]) for smooth in self.smooths]
        return np.hstack([np.eye(1, self.n_fixed), *own])

    def about(self, typical: dict[str, Array]) -> "Encoder":
        """Take coefficients at these raw curves from now on."""
        channels = (attrs.evolve(c, typical=typical[c.name]) for c in self.channels)
        return attrs.evolve(self, channels=tuple(channels))


def consecutive(widths: dict[str, int], start: int) -> dict[str, slice]:
    """Lay named blocks of columns side by side."""
    edges = itertools.pairwise(itertools.accumulate(widths.values(), initial=start))
    return {name: slice(*edge) for name, edge in zip(widths, edges, strict=True)}
