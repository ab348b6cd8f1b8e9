"""Which candidates to try: a cheap round of all, then costly rounds on the most promising."""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from skfda_robust._design.encoder import Encoder
from skfda_robust._design.views import EVEN, LOCAL, SHARP, WEIGHED, View, penalty_at
from skfda_robust._fitting.candidates import Candidate, Setting, Variant, grouped, levels_of
from skfda_robust._specs.adaptive import AdaptivePLS
from skfda_robust._specs.models import LeastSquares

# Ridge sees the derivative of this order up to so many half-waves: the curve in outline and in
# all its detail, broad and narrow slopes, and bends.
_SHAPES = (0, 20), (0, np.inf), (1, 32), (1, 128), (2, 96)
# The likelihood takes the samples of a batch for independent, so a larger penalty is tried too.
_RIDGES = 1.0, 5.0
_MOST_PROMISING = 4
# The width of the bumps to try first, and those to try where bumps help.
_WIDTH, _OTHER_WIDTHS = 6.0, (1.5, 20.0)


def is_open(variant: Variant) -> bool:
    """Say whether the specs leave the learner open, so that ridge regression may compete."""
    component = variant.component
    free = isinstance(component, AdaptivePLS) and component.n_components == "auto"
    return free and isinstance(variant.model, LeastSquares) and bool(variant.encoder.channels)


def first_round(variant: Variant) -> list[Candidate]:
    """Give ridge on every view where the learner is open, and otherwise all that was asked for."""
    if not is_open(variant):
        return _components(variant)
    encoder = variant.encoder
    relevances = (EVEN, WEIGHED) if len(encoder.channels) + len(encoder.products) > 1 else (EVEN,)
    views = [View(*shape, relevance) for shape in _shapes(encoder) for relevance in relevances]
    return _ridges(variant, views, levels_of(variant.component)[:1])


def _levels_and_components(ranked: Sequence[Candidate]) -> list[Candidate]:
    """Try the best view on the other levels, and the component on its variant."""
    variant, view = ranked[0].variant, ranked[0].setting.view
    return _ridges(variant, [view], levels_of(variant.component)[1:]) + _components(variant)


def _stretches_and_bends(ranked: Sequence[Candidate]) -> list[Candidate]:
    """Let the best views learn which stretches matter, and bend."""
    shapes = list(
        dict.fromkeys((c.variant, c.setting.view.penalties, c.setting.view.tilt) for c in ranked)
    )
    # Scatter correction spreads a narrow band over the whole axis, so a variant that trails now
    # may yet win by far. Each keeps its best shape in the race.
    best = [own[0] for own in grouped(shapes, lambda shape: shape[0]).values()]
    candidates = []
    for variant, penalties, tilt in dict.fromkeys(shapes[:_MOST_PROMISING] + best):
        local = any(channel.local for channel in variant.encoder.channels)
        views = [View(penalties, tilt, relevance) for relevance in (LOCAL, SHARP) if local]
        if variant.encoder.nonlinear:
            views.append(View(penalties, tilt, LOCAL if local else WEIGHED, _WIDTH))
        # Sharper views see smaller faults, so the strictest level stays in the race.
        levels = dict.fromkeys([levels_of(variant.component)[0], ranked[0].setting.level])
        candidates += _ridges(variant, views, list(levels))
    return candidates


def _other_widths(ranked: Sequence[Candidate]) -> list[Candidate]:
    """Try narrower and wider bumps, if the best candidate has any."""
    best = ranked[0].setting
    views = [attrs.evolve(best.view, width=width) for width in _OTHER_WIDTHS if best.view.width]
    return _ridges(ranked[0].variant, views, [best.level])


# Each is given the ridge candidates so far, the best first.
LATER_ROUNDS = _levels_and_components, _stretches_and_bends, _other_widths


def _components(variant: Variant) -> list[Candidate]:
    encoder, component = variant.encoder, variant.component
    views = [View(penalties) for penalties in encoder.penalties()]
    if not is_open(variant):
        relevance, width = SHARP if _insists(encoder) else EVEN, _WIDTH * bool(encoder.nonlinear)
        views = [attrs.evolve(view, relevance=relevance, width=width) for view in views]
    choices = itertools.product(views, levels_of(component), component.counts)
    return [Candidate(variant, Setting(*choice)) for choice in choices]


def may_join(candidate: Candidate, ridge_only: bool) -> bool:
    """Say whether a candidate can be a member: where a term insists, it must be local."""
    setting = candidate.setting
    local = setting.view.relevance in (LOCAL, SHARP) or not _insists(candidate.variant.encoder)
    return local and bool(setting.ridge or not ridge_only)


def _insists(encoder: Encoder) -> bool:
    return any(channel.local is True for channel in encoder.channels)


def _shapes(encoder: Encoder) -> list[tuple[tuple[float, ...], int]]:
    """Pair penalties with tilts. Those that a basis states are kept, and tried at every tilt."""
    shapes = []
    for tilt, waves in _SHAPES if encoder.has_roughness else [(0, np.inf)]:
        shapes += [(penalties, tilt) for penalties in encoder.penalties(penalty_at(waves))]
    return list(dict.fromkeys(shapes))


def _ridges(variant: Variant, views: Sequence[View], levels: Sequence[str]) -> list[Candidate]:
    choices = itertools.product(views, levels, _RIDGES)
    return [Candidate(variant, Setting(view, level, ridge=ridge)) for view, level, ridge in choices]
