"""The table of candidates: every model that a fit may try, one to a row."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from skfda_robust._design.encoder import Encoder
from skfda_robust._design.views import View
from skfda_robust._specs.adaptive import AdaptivePLS
from skfda_robust._specs.components import Component
from skfda_robust._specs.models import Model

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)


@attrs.frozen(eq=False)
class Variant:
    """One choice of the specs that have candidates of their own."""

    encoder: Encoder
    component: Component
    model: Model

    def __str__(self) -> str:
        bases = dict.fromkeys(channel.basis for channel in self.encoder.channels)
        return ", ".join(map(repr, (*bases, self.component, self.model)))

    @property
    def preprocessing(self) -> str:
        """The steps that each predictor goes through."""
        chains = {c.name: str(c.treatment or "none") for c in self.encoder.channels}
        if len(set(chains.values())) > 1:
            return "; ".join(f"{name}: {chain}" for name, chain in chains.items())
        return next(iter(chains.values()), "none")


@attrs.frozen
class Setting:
    """A `view` of the columns, the `level` of the samples to trust, and a learner.

    That is the component with a `count`, or else ridge regression with this multiple, `ridge`, of
    its most likely penalty.
    """

    view: View
    level: str
    count: int = 0
    ridge: float = 0.0


@attrs.frozen
class Candidate:
    """A row of the table."""

    variant: Variant
    setting: Setting


@attrs.frozen
class Member:
    """A setting with a `share` in the model. `loosest` is the highest count as plausible."""

    setting: Setting
    share: float
    loosest: int


def levels_of(component: Component) -> tuple[str, ...]:
    """Name the sets of samples that `component` is tried on."""
    return component.levels if isinstance(component, AdaptivePLS) else ("none",)


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """Gather `items` by `key`, in the order of first appearance."""
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def describe(candidates: Sequence[Candidate]) -> dict[str, Any]:
    """Give the leading columns of ``cv_results_``."""
    settings = [candidate.setting for candidate in candidates]
    names = {v: (str(v), v.preprocessing) for v in {c.variant for c in candidates}}
    variants, chains = np.array([names[candidate.variant] for candidate in candidates]).T
    table = {"variant": variants} | ({"preprocess": chains} if (chains != "none").any() else {})
    by_channel = np.array([setting.view.penalties for setting in settings]).T
    if (by_channel == by_channel[:1]).all():
        table["penalty"] = by_channel.max(axis=0, initial=0)
    else:
        channels = candidates[0].variant.encoder.channels
        table |= {f"penalty_{c.name}": p for c, p in zip(channels, by_channel, strict=True)}
    if any(setting.view.learns or setting.ridge for setting in settings):
        table["derivative"] = np.array([setting.view.tilt for setting in settings])
        table["relevance"] = np.array([setting.view.relevance for setting in settings])
        table["nonlinear_width"] = np.array([setting.view.width for setting in settings])
        table["ridge"] = np.array([setting.ridge for setting in settings])
    table["robustness"] = np.array([setting.level for setting in settings])
    table["n_components"] = np.array([setting.count for setting in settings])
    return table
