"""Adapt a model's branches: subtract an offset from their curves, and add a linear correction."""

from typing import Any, ClassVar, final

import attrs
import numpy as np

from skfda_robust._core.parts import Linear
from skfda_robust._curves.variation import Variation
from skfda_robust._design.channels import Channel
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.expansion import Expansion
from skfda_robust._design.placement import projection_for
from skfda_robust._design.views import Prior, penalty_at
from skfda_robust._model.branch import Branch
from skfda_robust._specs.bases import Cosine
from skfda_robust._specs.preprocessing import Preprocessing
from skfda_robust._typing import Array

# The priors on the correction act on the raw curves, or on their first derivative with much or
# little smoothing. Each pair is the order of the derivative, and the number of half-periods along
# the axis beyond which it is smoothed.
_CORRECTION_SHAPES = (0, np.inf), (1, 32), (1, 128)
# The constrained priors damp a principal direction of the old curves, of variance v, by the
# factor λ / (v + λ). Here λ is this share of the smallest such variance.
_FAINT = 0.3


@final
@attrs.frozen(repr=False)
class Offset(Preprocessing):
    """Subtract what an instrument adds to every curve."""

    linear: ClassVar[bool] = True

    def apply(self, values: Array, grid: Array, **learnt: Any) -> Array:
        """Subtract the offset from each curve."""
        return values - learnt["offset"]

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Any) -> Array:
        """Leave the weights as they are."""
        return weights


def shifted(branch: Branch, offsets: dict[str, Array]) -> Branch:
    """Give the branch that predicts from curve + offset what `branch` predicts from the curve."""
    encoder = branch.expansion.encoder
    channels = tuple(_shifted(channel, offsets[channel.name]) for channel in encoder.channels)
    # The linear correction takes the curve's name, so a surface can no longer have it.
    additives = (
        attrs.evolve(own, offset=own.offset + offsets[own.name], label=own.key)
        for own in encoder.additives
    )
    encoder = attrs.evolve(encoder, channels=channels, additives=tuple(additives))
    return attrs.evolve(branch, expansion=attrs.evolve(branch.expansion, encoder=encoder))


def _shifted(channel: Channel, offset: Array) -> Channel:
    channel, old = attrs.evolve(channel, typical=channel.typical + offset), channel.treatment
    if old is None:
        return attrs.evolve(channel, reference=channel.reference + offset)
    steps, learnt = (Offset(), *old.steps), ({"offset": offset}, *old.learnt)
    return attrs.evolve(channel, treatment=attrs.evolve(old, steps=steps, learnt=learnt))


def plain_expansion(encoder: Encoder, variations: dict[str, Variation]) -> Expansion:
    """Give columns that hold the raw curves at full resolution, centred at the typical curves."""
    channels = tuple(
        Channel(
            c.name,
            Cosine(),
            True,
            True,
            projection_for(Cosine(), encoder.axes[c.name]),
            c.typical,
            c.typical,
        )
        for c in encoder.channels
        if c.name in variations
    )
    plain = attrs.evolve(encoder.without_splines(), channels=channels, products=(), nonlinear={})
    centres = {channel.name: np.zeros(channel.size) for channel in channels}
    return Expansion(plain, {}, centres, dict.fromkeys(centres, 1.0))


def directions(expansion: Expansion, variations: dict[str, Variation], columns: Array) -> Array:
    """Give, for each prior, the covariance (K, m, size) of the correction with its m predictions.

    Each of `_CORRECTION_SHAPES` gives two priors. The first is unconstrained. The second is the
    posterior covariance of a ridge regression on the old curves. It barely changes the predictions
    for curves like those, and so corrects only for variation that is new.
    """
    channels = expansion.encoder.channels
    found = np.zeros((2 * len(_CORRECTION_SHAPES) * bool(channels), *columns.shape))
    for channel in channels:
        own, ppca = expansion.slices[channel.name], variations[channel.name].models[0]
        old = channel.projection.project(ppca.directions) * np.sqrt(ppca.variances)[:, None]
        rows = columns[:, own] - columns[:, own].mean(axis=0)
        for i, (order, waves) in enumerate(_CORRECTION_SHAPES):
            damping = Prior(penalty_at(waves), order).damping(channel.projection.roughness)
            damping = np.pad(damping, (0, channel.size - len(damping)))
            seen = rows * damping
            _, sizes, axes = np.linalg.svd(old * damping, full_matrices=False)
            taken = sizes**2 / (sizes**2 + _FAINT * sizes.min(initial=np.inf) ** 2 + 1e-300)
            for j, open_to in enumerate([seen, seen - seen @ axes.T * taken @ axes]):
                size = np.vecdot(open_to, seen).mean() * len(channels)
                found[2 * i + j, :, own] = open_to * damping / (size if size > 0 else np.inf)
    return found


def corrected(
    branches: tuple[Branch, ...], gains: Array, expansion: Expansion, coefficients: Array
) -> tuple[Branch, ...]:
    """Multiply each response by its gain (q,), and add `coefficients` (q, size) on `expansion`."""
    scaled = (branch.mapped(np.diag(gains)) for branch in branches)
    typical = np.eye(1, expansion.size)[0]
    added = attrs.evolve(
        branches[0], expansion=expansion, members=(), parts=(Linear(coefficients),), typical=typical
    )
    return *scaled, added
