"""A prior as a linear map of the columns, after which ridge penalises all of them alike."""

from collections.abc import Collection, Sequence
from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core import relevance
from skfda_robust._core.ridge import Moments
from skfda_robust._core.statistics import TINY
from skfda_robust._design.channels import Channel
from skfda_robust._design.encoder import consecutive
from skfda_robust._design.expansion import Expansion
from skfda_robust._design.views import ADDITIVE, EVEN, Prior, View
from skfda_robust._specs.filters import taper
from skfda_robust._typing import Array

# The windows along one predictor. Among several, each gets that times the root of its share of
# the prior variance, so that a useless one has few chances to fit noise.
_WINDOWS = 32
# The updates of the terms' variances: enough for a useless term to fade.
_TERM_STEPS = 20


@attrs.frozen(eq=False)
class _Block:
    """The leading `columns` of one term, and the `factor` of their prior covariance.

    That is a diagonal, after which they may turn into so many `sites`; or a matrix (size, r).
    The `parts` of an additive term may each get a variance of their own.
    """

    channel: Channel | None
    columns: slice
    factor: Array
    sites: int = 0
    parts: Sequence[slice] = ()

    @classmethod
    def of(cls, channel: Channel, start: int, prior: Prior, at_sites: bool) -> "_Block":
        projection, sites = channel.projection, 0
        if prior.length:
            factor = projection.project(prior.functions(projection.positions)).T
        else:
            factor = prior.damping(projection.roughness, channel.basis._operator_order is None)
            sites = projection.n_sites(len(factor)) if at_sites or prior.order else 0
        return cls(channel, slice(start, start + len(factor)), factor, sites)

    @property
    def width(self) -> int:
        return self.sites or self.factor.shape[-1]

    def forward(self, X: Array) -> Array:
        if self.factor.ndim == 2:
            return X @ self.factor
        damped = X * self.factor
        return self.channel.projection.to_sites(damped) if self.channel and self.sites else damped

    def back(self, slopes: Array) -> Array:
        if self.factor.ndim == 2:
            return slopes @ self.factor.T
        if self.channel and self.sites:
            slopes = self.channel.projection.from_sites(slopes)[..., : len(self.factor)]
        return slopes * self.factor


@attrs.frozen(eq=False, slots=False)
class Scaling:
    """A linear map of the shrunk columns (..., size): that of each block, then `gains`."""

    blocks: dict[str, _Block]
    size: int
    gains: Array

    @classmethod
    def of(cls, expansion: Expansion, view: View) -> "Scaling":
        """Apply the priors of `view`."""
        encoder, blocks, gains = expansion.encoder, {}, [np.zeros(0)]
        channels = {c.name: (c, p) for c, p in zip(encoder.channels, view.priors, strict=True)}
        parts = {additive.key: additive.parts for additive in encoder.additives}
        for label, columns in expansion.slices.items():
            start, stop = columns.start - encoder.n_fixed, columns.stop - encoder.n_fixed
            channel, prior = channels.get(label, (None, Prior()))
            if view.relevance == ADDITIVE and label in (own.name for own in encoder.additives):
                continue
            if channel is not None:
                at_sites = bool(channel.local) and view.relevance != EVEN
                blocks[label] = _Block.of(channel, start, prior, at_sites)
            elif stop > start:  # Constant curves have no products.
                own = slice(start, stop), np.ones(stop - start)
                blocks[label] = _Block(None, *own, parts=parts.get(label, ()))
            else:
                continue
            gains.append((taper if prior.order else np.ones)(blocks[label].width))
        return cls(blocks, expansion.size - encoder.n_fixed, np.concatenate(gains))

    @cached_property
    def slices(self) -> dict[str, slice]:
        """The place of each term in the result."""
        return consecutive({label: block.width for label, block in self.blocks.items()}, 0)

    def without(self, labels: Collection[str]) -> "Scaling":
        """Leave out some terms."""
        blocks = {label: block for label, block in self.blocks.items() if label not in labels}
        gains = [np.zeros(0), *(self.gains[self.slices[label]] for label in blocks)]
        return Scaling(blocks, self.size, np.concatenate(gains))

    def forward(self, X: Array) -> Array:
        """Map rows."""
        result = np.empty((*X.shape[:-1], len(self.gains)))
        for block, own in zip(self.blocks.values(), self.slices.values(), strict=True):
            np.multiply(block.forward(X[..., block.columns]), self.gains[own], out=result[..., own])
        return result

    def back(self, slopes: Array) -> Array:
        """Turn coefficients on the result into coefficients on the columns."""
        result, slopes = np.zeros((*slopes.shape[:-1], self.size)), slopes * self.gains
        for block, own in zip(self.blocks.values(), self.slices.values(), strict=True):
            result[..., block.columns] = block.back(slopes[..., own])
        return result


@attrs.frozen(eq=False, slots=False)
class Scaled:
    """A `scaling` that is being learnt, with the training set's `moments` under it."""

    scaling: Scaling
    moments: Moments

    @classmethod
    def of(cls, scaling: Scaling, columns: Moments) -> "Scaled":
        """Start from the moments of the `columns`."""
        return cls(scaling, columns.mapped(scaling.forward))

    def times(self, gains: Array) -> "Scaled":
        """Multiply each column by its gain."""
        scaling = attrs.evolve(self.scaling, gains=self.scaling.gains * gains)
        return Scaled(scaling, self.moments.mapped(gains.__mul__))

    def balanced(self) -> "Scaled":
        """Give the terms equal total variances again, which their priors have changed."""
        blocks, slices = self.scaling.blocks.values(), self.scaling.slices.values()
        if len(blocks) < 2 or not all(b.channel is None or b.channel.scale for b in blocks):
            return self
        sizes = np.array([np.linalg.norm(self.moments.X[:, own]) for own in slices])
        factors = (sizes > TINY) / np.maximum(sizes, TINY)
        return self.times(factors.repeat([block.width for block in blocks]))

    def weighed(self) -> "Scaled":
        """Estimate a prior variance for each term."""
        if len(self.scaling.blocks) < 2 or not self.moments.X.any():
            return self
        even, windows = self.balanced(), list(map(relevance.Window, self.scaling.slices.values()))
        return even.times(relevance.weigh_windows(even.moments, windows, [_TERM_STEPS])[0])

    def localised(self, stops: Sequence[int]) -> list["Scaled"]:
        """Estimate a prior variance for each window of the axis, by each of `stops` updates."""
        blocks = self.scaling.blocks
        local = [k for k, b in blocks.items() if b.channel and b.channel.local and b.sites]
        if not (local or any(b.parts for b in blocks.values())) or not self.moments.X.any():
            return [self] * len(stops)
        slices = self.scaling.slices
        sizes = np.array([np.linalg.norm(self.moments.X[:, slices[k]]) for k in local])
        counts = dict(zip(local, _WINDOWS * sizes / max(np.linalg.norm(sizes), TINY), strict=True))
        windows = list[relevance.Window]()
        for k, own in slices.items():
            parts = (slice(own.start + p.start, own.start + p.stop) for p in blocks[k].parts)
            windows += list(map(relevance.Window, parts)) or relevance.overlapping(
                own.start, blocks[k].width, round(counts.get(k, 0))
            )
        return list(map(self.times, relevance.weigh_windows(self.moments, windows, stops)))
