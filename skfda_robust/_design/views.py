"""Ways to look at the same columns: each is a prior on the coefficient functions."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np
from scipy import linalg

from skfda_robust._core import relevance
from skfda_robust._core.design import Design
from skfda_robust._core.kernels import Kernel
from skfda_robust._core.ridge import Moments
from skfda_robust._core.statistics import TINY
from skfda_robust._design.channels import Channel
from skfda_robust._design.encoder import consecutive
from skfda_robust._design.expansion import Expansion
from skfda_robust._typing import Array

EVEN, WEIGHED, LOCAL, SHARP = "even", "weighed", "local", "sharp"
# The updates of the windows' variances that each local view stops at.
STEPS = {LOCAL: 2, SHARP: 14}

# A penalty cuts the resolution off where it has damped a function to this.
_FAINTEST = 0.01
# The windows along one predictor. Several predictors get fewer each, but at least the second.
_WINDOWS, _FEWEST_WINDOWS = 32, 8
# A nonlinear function sees so many principal directions, and has so many landmarks.
_KERNEL_INPUTS, _LANDMARKS = 120, 1000


def penalty_at(waves: float) -> float:
    """Give the penalty that starts to damp at this many half-waves along the axis."""
    return float(f"{(np.pi * waves) ** -4:.1e}")


@attrs.frozen(cache_hash=True)
class View:
    """What to make of the columns.

    Attributes
    ----------
    penalties : tuple of float
        The roughness penalty of each channel.
    tilt : int
        The curves are seen as their derivative of this order.
    relevance : str
        Whether all columns have an `EVEN` say, the predictors are `WEIGHED`, or each stretch is
        too, a little (`LOCAL`) or to the full (`SHARP`).
    width : float
        That of the nonlinear terms' bumps, in typical distances between curves; 0 for none.
    """

    penalties: tuple[float, ...]
    tilt: int = 0
    relevance: str = EVEN
    width: float = 0.0

    @property
    def learns(self) -> bool:
        """Whether it depends on the training samples."""
        return bool(self.tilt or self.width or self.relevance != EVEN)


@attrs.frozen(eq=False)
class _Block:
    """The leading `columns` of one term, their `damping`, and how many `sites` they turn into."""

    channel: Channel | None
    columns: slice
    damping: Array
    sites: int = 0

    @property
    def width(self) -> int:
        return self.sites or len(self.damping)

    def turn(self, damped: Array) -> Array:
        if self.channel is None or not self.sites:
            return damped
        return self.channel.projection.to_sites(damped)

    def forward(self, X: Array, out: Array) -> None:
        if self.sites:
            out[...] = self.turn(X * self.damping)
        else:
            np.multiply(X, self.damping, out=out)

    def back(self, slopes: Array) -> Array:
        if self.channel is not None and self.sites:
            slopes = self.channel.projection.from_sites(slopes)[..., : len(self.damping)]
        return slopes * self.damping


@attrs.frozen(eq=False, slots=False)
class Lens:
    """A linear map of the shrunk columns (..., size): a damping, a turn to sites, then `gains`."""

    blocks: dict[str, _Block]
    size: int
    gains: Array | None = None

    @classmethod
    def of(cls, expansion: Expansion, view: View) -> "Lens":
        """Apply the penalties and the tilt of `view`."""
        encoder, blocks = expansion.encoder, {}
        channels = {c.name: (c, p) for c, p in zip(encoder.channels, view.penalties, strict=True)}
        for label, columns in expansion.slices.items():
            channel, penalty = channels.get(label, (None, 0.0))
            damping = np.ones(columns.stop - columns.start)
            if channel is not None:
                damping = damping_of(channel.projection.roughness, penalty, view.tilt)
            start = columns.start - encoder.n_fixed
            if len(damping):  # Constant curves have no products.
                blocks[label] = _Block(channel, slice(start, start + len(damping)), damping)
        return cls(blocks, expansion.size - encoder.n_fixed)

    @cached_property
    def slices(self) -> dict[str, slice]:
        """The place of each term in the result."""
        return consecutive({label: block.width for label, block in self.blocks.items()}, 0)

    @property
    def width(self) -> int:
        """The number of columns in the result."""
        return sum(block.width for block in self.blocks.values())

    def rescaled(self, factors: Array) -> "Lens":
        """Multiply each term by its factor. Those of 0 go, unless all would."""
        blocks = {
            label: attrs.evolve(block, damping=block.damping * factor)
            for (label, block), factor in zip(self.blocks.items(), factors, strict=True)
            if factor or not factors.any()
        }
        return attrs.evolve(self, blocks=blocks)

    def forward(self, X: Array) -> Array:
        """Map rows."""
        result = np.empty((*X.shape[:-1], self.width))
        for block, own in zip(self.blocks.values(), self.slices.values(), strict=True):
            block.forward(X[..., block.columns], out=result[..., own])
        return result if self.gains is None else np.multiply(result, self.gains, out=result)

    def back(self, slopes: Array) -> Array:
        """Turn coefficients on the result into coefficients on the columns."""
        result = np.zeros((*slopes.shape[:-1], self.size))
        slopes = slopes if self.gains is None else slopes * self.gains
        for block, own in zip(self.blocks.values(), self.slices.values(), strict=True):
            result[..., block.columns] = block.back(slopes[..., own])
        return result


@attrs.frozen(eq=False, slots=False)
class Focus:
    """A lens that is being learnt from the moments of the `columns`."""

    lens: Lens
    columns: Moments

    @classmethod
    def of(cls, lens: Lens, columns: Moments, balanced: bool) -> "Focus":
        """Look through `lens`.

        If `balanced`, scaled terms get equal variances again, whatever the lens did to them.
        """
        blocks = lens.blocks.values()
        if (
            balanced
            and len(blocks) > 1
            and all(b.channel is None or b.channel.scale for b in blocks)
        ):
            squares = np.einsum("rp,rp->p", columns.X, columns.X)
            sizes = np.sqrt([squares[block.columns] @ block.damping**2 for block in blocks])
            lens = lens.rescaled((sizes > TINY) / np.maximum(sizes, TINY))
        return cls(lens, columns)

    @cached_property
    def moments(self) -> Moments:
        """The moments as the lens shows them."""
        return self.columns.mapped(self.lens.forward)

    def weighed(self) -> "Focus":
        """Give each term the say that it earns."""
        if len(self.lens.blocks) < 2 or not self.moments.X.any():
            return self
        own = list(self.lens.slices.values())
        gains = relevance.weigh_blocks(self.moments, own)[[s.start for s in own]]
        return Focus(self.lens.rescaled(gains), self.columns)

    def localised(self, stops: Sequence[int], everywhere: bool = False) -> list["Focus"]:
        """Give each stretch the say that it earns, after each of `stops` updates.

        A channel that is not local keeps one say for all its axis, unless `everywhere`.
        """
        blocks, local = dict(self.lens.blocks), []
        for label, block in blocks.items():
            if block.channel and (everywhere or block.channel.local):
                sites = block.channel.projection.n_sites(len(block.damping))
                blocks[label] = attrs.evolve(block, sites=sites)
                local.append(label)
        if not local or not self.moments.X.any():
            return [self] * len(stops)
        lens = attrs.evolve(self.lens, blocks=blocks)
        moments = self.moments.turned(
            lambda rows: np.hstack(
                [blocks[k].turn(rows[:, own]) for k, own in self.lens.slices.items()]
            )
        )
        count = max(int(_WINDOWS / np.sqrt(len(local))), _FEWEST_WINDOWS)
        windows = [
            window
            for k, block in blocks.items()
            for window in relevance.overlapping(
                lens.slices[k].start, block.width, count * (k in local)
            )
        ]
        found = relevance.weigh_windows(moments, windows, stops)
        return [_Local(attrs.evolve(lens, gains=gains), self.columns, moments) for gains in found]


@attrs.frozen(eq=False, slots=False)
class _Local(Focus):
    """A focus with gains, which has the moments `at_sites` already."""

    at_sites: Moments

    @cached_property
    def moments(self) -> Moments:
        assert self.lens.gains is not None
        return self.at_sites.mapped(self.lens.gains.__mul__)


def damping_of(roughness: Array, penalty: float, tilt: int = 0) -> Array:
    """Give the weights of the leading functions of a basis; the rest are too faint to keep."""
    weights = (1 + penalty * roughness) ** (-0.5 - tilt / 4)
    weights = weights * (1 + roughness / np.pi**4) ** (tilt / 4)
    weights /= weights.max() if tilt else 1
    return weights[: np.flatnonzero(weights >= _FAINTEST).max(initial=0) + 1]


@attrs.frozen(eq=False)
class Sight:
    """A view as learnt from some samples: a `lens`, and a kernel for each nonlinear term.

    A kernel's features take the place of the terms that it covers, which leaves the `straight`
    columns of the lens. Its bumps, times the inverse of a `triangle`, are those features.
    """

    lens: Lens
    straight: Array | slice = attrs.Factory(lambda: slice(None))
    kernels: tuple[Kernel, ...] = ()
    triangles: tuple[Array, ...] = ()

    @classmethod
    def curved(
        cls,
        focus: Focus,
        covers: Sequence[Sequence[str]],
        width: float,
        design: Design,
        weights: Array,
    ) -> "Sight":
        """Put a kernel on each set of predictors in `covers`."""
        lens, kernels, triangles = focus.lens, [], []
        straight, share, m = (
            np.ones(lens.width, dtype=bool),
            weights / weights.sum(),
            design.covariates.shape[1],
        )
        for names in covers:
            own = np.concatenate([np.full(b.width, k in names) for k, b in lens.blocks.items()])
            straight &= ~own
            moments = focus.moments if own.all() else focus.moments.mapped(own.__mul__)
            axes = lens.back(moments.directions(_KERNEL_INPUTS))
            inputs = design.X @ axes.T
            centre = share @ inputs
            inputs -= centre
            unit = width * np.sqrt(2 * share @ np.vecdot(inputs, inputs) / 5) or 1.0
            directions = np.c_[-centre, np.zeros((len(axes), m - 1)), axes] / unit
            kernel, triangle = Kernel.around(directions, inputs / unit, weights, _LANDMARKS)
            kernels.append(kernel)
            # Nearby, the features then vary as the columns that they replace.
            triangles.append(triangle / (np.sqrt(3) * unit))
        return cls(lens, straight, tuple(kernels), tuple(triangles))

    def columns(self, columns: Array) -> Array:
        """Give what a learner sees (n, p) of all `columns` (n, m + size)."""
        X = columns[:, columns.shape[1] - self.lens.size :]
        if not self.kernels:
            return self.lens.forward(X)
        features = [
            linalg.solve_triangular(t, k.bumps(columns @ k.directions.T).T, lower=True).T
            for k, t in zip(self.kernels, self.triangles, strict=True)
        ]
        rest = (
            [self.lens.forward(X)[:, self.straight]]
            if np.ones(self.lens.width)[self.straight].any()
            else []
        )
        return np.hstack([*features, *rest])

    def restore(self, coefficients: Array, m: int) -> tuple[Array, list[Array]]:
        """Turn a learner's `coefficients` (..., m + p) into those of the columns and the bumps."""
        edges = np.cumsum([m, *map(len, self.triangles)])
        fixed, *features, rest = np.split(coefficients, edges, axis=-1)
        slopes = np.zeros((*rest.shape[:-1], self.lens.width))
        slopes[..., self.straight] = rest
        heights = [
            linalg.solve_triangular(t, f.reshape(-1, len(t)).T, lower=True, trans="T").T.reshape(
                f.shape
            )
            for t, f in zip(self.triangles, features, strict=True)
        ]
        return np.concatenate([fixed, self.lens.back(slopes)], axis=-1), heights
