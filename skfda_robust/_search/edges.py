"""Find the choices that sit at the edge of the user's candidates, where more might do better."""

from collections.abc import Iterator, Sequence

import numpy as np

from skfda_robust._search.candidates import Candidate
from skfda_robust._specs.base import flatten
from skfda_robust._typing import Array

# The settings whose candidates form a scale, each with the value below which there is nothing.
_SCALES = {"n_components": 1, "n_basis": 1, "penalty": 0, "window": 0, "stiffness": 0, "c": 0}


def edges_of(candidates: Sequence[Candidate], shares: Array) -> tuple[str, ...]:
    """Name each setting in which the leading candidate has the largest or smallest value tried."""
    leader = candidates[int(shares.argmax())]
    # Those that differ from the leader in one thing cover all values, and are few.
    others = [
        c for c in candidates if c.setting.count == leader.setting.count or c.path == leader.path
    ]
    tried, found = [dict(_settings(candidate)) for candidate in others], []
    for key, value in _settings(leader):
        name, values = key.rpartition("__")[2], [one[key] for one in tried if key in one]
        if min(values) < max(values) == value:
            found.append(f"{name} = {value:g} is the largest that was tried")
        elif max(values) > min(values) == value > _SCALES[name]:
            found.append(f"{name} = {value:g} is the smallest that was tried")
    return tuple(dict.fromkeys(found))


def _settings(candidate: Candidate) -> Iterator[tuple[str, float]]:
    variant, setting = candidate.variant, candidate.setting
    found = flatten(variant.component, "component") | flatten(variant.model, "model")
    found["component__n_components"] = setting.count
    for channel, prior in zip(variant.encoder.channels, setting.view.priors, strict=True):
        found |= flatten(channel.basis, channel.name)
        if isinstance(found.get(key := f"{channel.name}__penalty"), tuple):
            found[key] = prior.penalty
        for i, step in enumerate(channel.treatment.steps if channel.treatment else ()):
            found |= flatten(step, f"{channel.name}__{type(step).__name__}{i}")
    for key, value in found.items():
        if key.rpartition("__")[2] in _SCALES and isinstance(value, int | float | np.number):
            yield key, float(value)
