"""Say what a fit chose, in a chemometrician's words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from skfda_robust._design.views import LOCAL, SHARP, damping_of
from skfda_robust._fitting.candidates import Member, levels_of
from skfda_robust._fitting.fitted import Fitted
from skfda_robust._fitting.parts import Branch
from skfda_robust._results.effects import Effect, effects
from skfda_robust._specs.filters import Derivative
from skfda_robust._specs.preprocessing import Preprocessing

_DERIVATIVES = "smoothed", "first derivative", "second derivative"
# The stretches that are named hold this share of the integral of β̂², and are at most so many.
_HELD, _MOST_STRETCHES = 0.8, 4


def choices(fitted: Fitted) -> Iterator[tuple[str, str]]:
    """Give headed lines on the views, the learners, the nonlinearity and the robustness."""
    members = fitted.members
    yield "Curves", _shares((_view(*pair), pair[1].share) for pair in members) + _stretches(fitted)
    yield "Fit", f"{_learners(fitted)}; {_basis(*members[0])}"
    if fitted.encoder.nonlinear:
        yield "Nonlinear", _nonlinearity(fitted)
    if not fitted.is_linear:
        yield "β̂", "the gradient at the typical curve: the model is not linear in the raw curves"
    if levels_of(fitted.branches[0].component) != ("none",):
        yield "Robustness", _shares((member.setting.level, member.share) for _, member in members)


def _shares(pairs: Iterable[tuple[str, float]]) -> str:
    totals: dict[str, float] = defaultdict(float)
    for name, share in pairs:
        totals[name] += share
    ranked = sorted(totals.items(), key=lambda item: -item[1])
    return ranked[0][0] if len(ranked) == 1 else ", ".join(f"{k} {v:.0%}" for k, v in ranked)


def _view(branch: Branch, member: Member) -> str:
    tilt, chains = member.setting.view.tilt, {}
    for channel in branch.expansion.encoder.channels:
        steps = [_step(step) for step in (channel.treatment.steps if channel.treatment else ())]
        chains[channel.name] = " then ".join(steps + [_DERIVATIVES[tilt]] * bool(tilt)) or "raw"
    if len(set(chains.values())) == 1:
        return next(iter(chains.values()))
    return " with ".join(f"{name} {chain}" for name, chain in chains.items())


def _step(step: Preprocessing) -> str:
    if isinstance(step, Derivative) and step.order < len(_DERIVATIVES):
        window = (
            f"{step.window} window" if isinstance(step.window, str) else f"window {step.window:g}"
        )
        return f"{_DERIVATIVES[step.order]} ({window})"
    return repr(step).removesuffix("()")


def _stretches(fitted: Fitted) -> str:
    if not any(m.setting.view.relevance in (LOCAL, SHARP) for _, m in fitted.members):
        return ""
    curves = [e for e in effects(fitted, fitted.coefficients) if len(e.sides) == 1]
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
    runs = sorted(sorted(runs, key=lambda run: -power[slice(*run)].sum())[:_MOST_STRETCHES])
    spans = ", ".join(f"{points[first]:.4g}–{points[stop - 1]:.4g}" for first, stop in runs)
    return f"{spans} {side.axis.unit}".strip()


def _learners(fitted: Fitted) -> str:
    members, k = [member for _, member in fitted.members], len(fitted.rotations)
    if len(members) == 1 and members[0].setting.count:
        return f"{k} components"
    kinds = _shares(("ridge" if m.setting.ridge else "PLS", m.share) for m in members)
    blend = f"a blend of {len(members)} fits ({kinds})" if len(members) > 1 else kinds
    return f"{blend}, described by {k} components"


def _basis(branch: Branch, member: Member) -> str:
    view, settings = member.setting.view, []
    for channel, penalty in zip(branch.expansion.encoder.channels, view.penalties, strict=True):
        if channel.linear:
            size = len(damping_of(channel.projection.roughness, penalty, view.tilt))
            name = getattr(channel.basis, "kind", type(channel.basis).__name__)
            settings.append(f"{name}, {size} functions, penalty {penalty:g}")
    return "; ".join(dict.fromkeys(settings)) or "second-order terms only"


def _nonlinearity(fitted: Fitted) -> str:
    share = sum(member.share for _, member in fitted.members if member.setting.view.width)
    if not share:
        return "tried, with no gain"
    gain = fitted.validation.gain if fitted.validation else None
    used = f"in {share:.0%} of the fit"
    return used if gain is None else f"{used}, for a gain of {max(gain, 0):.0%} in RMSECV"
