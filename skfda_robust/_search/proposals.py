"""Which candidates to cross-validate. The restricted likelihood picks the priors for ridge."""

import itertools
import operator
from collections.abc import Iterable

import attrs

from skfda_robust._core.ridge import Moments
from skfda_robust._core.statistics import STRONG_EVIDENCE
from skfda_robust._design.channels import Channel
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.resolving import Encoders
from skfda_robust._design.scaling import Scaled, Scaling
from skfda_robust._design.training_set import TrainingSet
from skfda_robust._design.views import (
    ADDITIVE,
    EVEN,
    LOCAL,
    SHARP,
    WEIGHED,
    Prior,
    View,
    rough_priors,
    smooth_priors,
)
from skfda_robust._search.candidates import Candidate, Setting, Variant
from skfda_robust._specs.components import Plan
from skfda_robust._specs.models import Model
from skfda_robust._typing import Array

# So many of the likeliest priors are cross-validated. With more, one would often win by chance.
_MOST_LIKELY = 2
# The width of the kernel, in typical distances between curves: for the likeliest choice of priors,
# and for the others. A wide kernel is nearly a quadratic function, which suits precise data.
_WIDTH, _WIDER = 3.0, 6.0
# The floats that a row of the table of candidates takes, beside its residuals.
_ROW = 60

# A channel and its prior, for each predictor.
Choice = tuple[tuple[Channel, Prior], ...]


def propose(
    encoders: Encoders, plan: Plan, model: Model, data: TrainingSet, weights: Array
) -> list[Candidate]:
    """List the candidates for the learners of `plan`, under these `weights` (n,)."""
    candidates, counted, models = list[Candidate](), plan.counted, model._variants()
    if plan.ridge is None:
        floats = sum(len(own.counts) for own in counted) * (_ROW + data.target.y.size)
        seen = [(e, view) for e in encoders.every(floats) for view in _stated_views(e)]
    else:
        choices = _Likelihood(encoders, data, weights).choices(plan.ridge.smooth)
        seen = []
        for i, choice in enumerate(choices):
            encoder = encoders.with_channels((c for c, _ in choice), optional=False)
            seen += _ridge_views(encoder, choice, is_likeliest=i == 0)
        if encoders.optional:
            encoder, priors = encoders.with_channels(c for c, _ in choices[0]), seen[0][1].priors
            seen += [(encoder, View(priors, relevance)) for relevance in (WEIGHED, ADDITIVE)]
        for (encoder, view), own, ridge in itertools.product(seen, models, model._penalties):
            candidates.append(
                Candidate(Variant(encoder, plan.ridge, own), Setting(view, ridge=ridge))
            )
        seen = seen[:1]
    for (encoder, view), learner, own in itertools.product(seen, counted, models):
        variant = Variant(encoder, learner, own)
        candidates += [Candidate(variant, Setting(view, count)) for count in learner.counts]
    return candidates


def asks_for_local(encoder: Encoder) -> bool:
    """Say whether a term has ``local=True``."""
    return any(channel.local is True for channel in encoder.channels)


def _stated_views(encoder: Encoder) -> list[View]:
    relevance = SHARP if asks_for_local(encoder) else EVEN
    width = _WIDTH * bool(encoder.nonlinear)
    return [View(tuple(map(Prior, own)), relevance, width) for own in encoder.penalties()]


def _ridge_views(
    encoder: Encoder, choice: Choice, is_likeliest: bool
) -> list[tuple[Encoder, View]]:
    """Give a choice of priors with local variances, or without; the likeliest choice, both ways."""
    priors = tuple(prior for _, prior in choice)
    views = [plain := View(priors, LOCAL if asks_for_local(encoder) else WEIGHED)]
    if encoder.additives or any(channel.local and not prior.length for channel, prior in choice):
        views = [*views * is_likeliest, View(priors, SHARP)]
    if encoder.nonlinear:
        views.append(attrs.evolve(plain, width=_WIDTH if is_likeliest else _WIDER))
    return [(encoder, view) for view in views]


@attrs.frozen(eq=False)
class _Likelihood:
    """The restricted likelihood of ridge on all training samples, under any choice of priors."""

    encoders: Encoders
    data: TrainingSet
    weights: Array
    _deviances: dict[Choice, float] = attrs.Factory(dict)

    def choices(self, only_smooth: bool) -> list[Choice]:
        """Rank each predictor's priors on their own, and join those of like rank."""
        ranked = [
            self._ranked(own.values(), only_smooth) for own in self.encoders.channels.values()
        ]
        smooth, rough = (_joined([own[i] or own[1 - i] for own in ranked]) for i in (0, 1))
        if only_smooth:
            return smooth
        if smooth != rough:
            gain = self._deviance(smooth[:1]) - self._deviance(rough[:1])
            if gain < STRONG_EVIDENCE:
                return smooth
        return list(dict.fromkeys([*rough, *_raw_in_full(self.encoders.plain)]))

    def _ranked(
        self, channels: Iterable[Channel], only_smooth: bool
    ) -> list[list[tuple[Channel, Prior]]]:
        """Give one predictor's pairs of a channel and a prior: the smooth, and the rough."""
        smooth, rough = list[tuple[Channel, Prior]](), list[tuple[Channel, Prior]]()
        for channel in {(c.basis, c.treatment): c for c in channels}.values():
            own = [(channel, prior) for prior in smooth_priors(channel, only_smooth)]
            others = [] if own and only_smooth else [(channel, p) for p in rough_priors(channel)]
            self._learn([(pair,) for pair in own + others])
            smooth, rough = smooth + own, rough + others
        return [sorted(own, key=lambda pair: self._deviances[pair,]) for own in (smooth, rough)]

    def _deviance(self, choices: list[Choice]) -> float:
        self._learn(choices)
        return self._deviances[choices[0]]

    def _learn(self, choices: list[Choice]) -> None:
        """Find the deviance of `choices` that have the same channels."""
        if all(choice in self._deviances for choice in choices):
            return
        channels = tuple(channel for channel, _ in choices[0])
        encoder = self.encoders.with_channels(channels, optional=False)
        if len(channels) < len(self.encoders.channels):
            encoder = attrs.evolve(encoder.without_splines(), products=())
        problem = self.data.problem(encoder, self.weights)
        columns = Moments.of(problem.design(), self.weights)
        for choice in choices:
            view = View(tuple(prior for _, prior in choice))
            scaled = Scaled.of(Scaling.of(problem.expansion, view), columns).weighed()
            # What a smooth prior reaches only by a vanishing penalty is no evidence for it.
            own, smooth = scaled.moments, all(prior.length for prior in view.priors)
            self._deviances[choice] = round(own.deviance if smooth else own.checked_deviance, 6)


def _joined(ranked: list[list[tuple[Channel, Prior]]]) -> list[Choice]:
    choices = (tuple(own[min(i, len(own) - 1)] for own in ranked) for i in range(_MOST_LIKELY))
    return list(dict.fromkeys(choices))


def _raw_in_full(encoder: Encoder) -> list[Choice]:
    """Give the raw curves in full detail. A few narrow bands can matter, if the whole does not."""
    finest = operator.attrgetter("order", "penalty")
    return [tuple((c, min(rough_priors(c), key=finest)) for c in encoder.channels)]
