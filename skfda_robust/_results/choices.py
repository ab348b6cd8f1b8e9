"""Describe the settings that a fit chose, for the summary."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from skfda_robust._design.views import ADDITIVE, LOCAL, SHARP, Prior
from skfda_robust._families.base import Family
from skfda_robust._model.branch import Branch
from skfda_robust._model.fitted import Fitted
from skfda_robust._results.effects import Effect, effects
from skfda_robust._search.candidates import Member, grouped
from skfda_robust._specs.filters import DERIVATIVES

# The summary names the intervals of the axis that hold this share of the integral of β̂², or the
# largest four of them.
_HELD, _MOST_INTERVALS = 0.8, 4
# At most this many learners or preprocessings are named. The shares of the others are added up.
_MOST_NAMED = 3


def learners(fitted: Fitted) -> str:
    """Name what was fitted."""
    if fitted.regions:
        return f"{(count := len(fitted.regions.table['low']))} region{'s' * (count > 1)}"
    text = _shares((_learner(*pair), pair[1].share) for pair in fitted.members)
    models = [branch.model for branch, _ in fitted.members if not branch.model._is_projection]
    joint = ", each with" if "%" in text else " with"
    return f"{text}{joint} {models[0]._title}" if models else text


def choices(fitted: Fitted) -> Iterator[tuple[str, str]]:
    """Give the summary's lines on the preprocessing, the nonlinear terms and the robustness."""
    members = fitted.members
    if any(channel.linear for channel in fitted.encoder.channels):
        yield (
            "Curves",
            _shares((_preprocessing(*p), p[1].share) for p in members)
            + _weightiest_intervals(fitted),
        )
    if fitted.encoder.nonlinear:
        yield "Nonlinear", _nonlinearity(fitted)
    if share := sum(b.share for b in fitted.branches if b.expansion.encoder.additives):
        yield "Additive", _additive(fitted, share)
    if not fitted.is_linear:
        yield "β̂", "the gradient at the typical curve: the model is not linear in the raw curves"
    elif not fitted.encoder.additives and all(
        prior.length for _, member in members for prior in member.setting.view.priors or [Prior()]
    ):
        yield "β̂", "smooth"
    if fitted.robustness:
        yield "Robustness", fitted.robustness


def _learner(branch: Branch, member: Member) -> str:
    if member.setting.ridge:
        kind = "regression" if branch.model._is_projection else "fit"
        return f"{'kernel ' * bool(member.setting.view.width)}ridge {kind}"
    count = member.setting.count
    return f"{branch.component._title} of {count} component{'s' * (count > 1)}"


def _shares(pairs: Iterable[tuple[str, float]]) -> str:
    totals: dict[str, float] = defaultdict(float)
    for name, share in pairs:
        totals[name] += share
    ranked = sorted(totals.items(), key=lambda item: -item[1])
    ranked = ranked[:1] + [item for item in ranked[1:] if round(item[1], 2)]
    named = ", ".join(f"{k} {v:.0%}" for k, v in ranked[:_MOST_NAMED])
    rest = f", others {sum(v for _, v in ranked[_MOST_NAMED:]):.0%}" * (len(ranked) > _MOST_NAMED)
    return ranked[0][0] if len(ranked) == 1 else named + rest


def _preprocessing(branch: Branch, member: Member) -> str:
    if member.setting.view.relevance == ADDITIVE:
        return "additive features"
    chains = {}
    for channel, prior in zip(
        branch.expansion.encoder.channels, member.setting.view.priors, strict=True
    ):
        steps = [step._title for step in (channel.treatment.steps if channel.treatment else ())]
        steps += [DERIVATIVES[prior.order]] * bool(prior.order)
        chains[channel.name] = " then ".join(filter(None, steps)) or "raw"
    by_chain = grouped(chains, chains.__getitem__)
    if len(by_chain) == 1:
        return next(iter(by_chain))
    return " with ".join(f"{chain} ({', '.join(names)})" for chain, names in by_chain.items())


def _weightiest_intervals(fitted: Fitted) -> str:
    if not any(m.setting.view.relevance in (LOCAL, SHARP) for _, m in fitted.members):
        return ""
    curves = [e for e in effects(fitted, fitted.coefficients) if len(e.sides) == 1]
    curves = [effect for effect in curves if effect.label in fitted.encoder.axes]
    curves = [effect for effect in curves if fitted.importance.get(effect.label, 0) >= 0.1]
    named = [f"{e.label} " * (len(fitted.encoder.channels) > 1) + _where(e) for e in curves[:3]]
    return f"; most weight at {' and '.join(named)}" if named else ""


def _where(effect: Effect) -> str:
    side = effect.sides[0]
    points = side.axis.points
    power = side.evaluate(effect.coordinates, points) ** 2
    power = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)
    width = max(len(points) // 30, 1)
    power = np.convolve(power, np.ones(width), "same")
    ranked = np.sort(power)[::-1]
    chosen = power >= ranked[np.searchsorted(ranked.cumsum(), _HELD * ranked.sum())]
    runs = np.flatnonzero(np.diff(np.r_[False, chosen, False])).reshape(-1, 2).tolist()
    runs = sorted(sorted(runs, key=lambda run: -power[slice(*run)].sum())[:_MOST_INTERVALS])
    spans = ", ".join(side.axis.between(points[first], points[stop - 1]) for first, stop in runs)
    return f"{spans} {side.axis.unit}".strip()


def _additive(fitted: Fitted, share: float) -> str:
    terms = [own for branch in fitted.branches for own in branch.expansion.encoder.additives]
    text = "the effect of a curve's value at each point is not linear"
    if any(len(own.scales) > 1 for own in terms):
        text = "the model uses the distribution of the curve's values, slopes and curvatures"
        text += ", which β̂ does not show"
    return text + f" (in {share:.0%} of the fit)" * (round(share, 2) < 1)


def _nonlinearity(fitted: Fitted) -> str:
    share = sum(member.share for _, member in fitted.members if member.setting.view.width)
    if not share:
        return "tried, with no gain"
    # The gain is that of all nonlinear candidates, which may include additive ones.
    alone = not any(branch.expansion.encoder.additives for branch in fitted.branches)
    gain = fitted.validation.gain if fitted.validation and alone else None
    used = f"in {share:.0%} of the fit"
    error = "RMSECV" if fitted.family == Family() else "the root of the held-out loss"
    if gain is None:
        return used
    if round(gain, 2) <= 0:
        return f"{used}, but the linear fits alone predict as well"
    return f"{used}, for a gain of {gain:.0%} in {error}"
