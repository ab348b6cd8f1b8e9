"""The table of candidates: every model that a fit may try, one to a row."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from skfda_robust._design.encoder import Encoder
from skfda_robust._design.views import View
from skfda_robust._specs.components import Learner
from skfda_robust._specs.models import Model

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)


@attrs.frozen(cache_hash=True)
class Variant:
    """One choice of the specs that have candidates of their own."""

    encoder: Encoder
    component: Learner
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
    """A `view` of the columns, and a learner.

    That is the component with a `count`, or else a penalised fit. Its `ridge` is one of the model's
    penalties, which for most models are multiples of the most likely one.
    """

    view: View
    count: int = 0
    ridge: float = 0.0


@attrs.frozen
class Candidate:
    """A row of the table."""

    variant: Variant
    setting: Setting

    @property
    def is_linear(self) -> bool:
        """Whether it leaves out the nonlinear terms that a search may try."""
        return not (self.setting.view.width or self.variant.encoder.additives)

    @property
    def path(self) -> tuple[Variant, View, bool]:
        """What it shares with the candidates that differ in their count or their penalty alone."""
        return self.variant, self.setting.view, bool(self.setting.ridge)


@attrs.frozen
class Member:
    """A setting with a `share` in the model.

    `loosest` is the largest number of components that fits about as well. The member predicts its
    fit times the `gain`, plus the `offset` (q,) if there is one. Those two calibrate it.
    """

    setting: Setting
    share: float
    loosest: int
    gain: float = 1.0
    offset: tuple[float, ...] = ()


Members = Sequence[tuple[Candidate, Member]]


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """Gather `items` by `key`, in the order of first appearance."""
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def describe(candidates: Sequence[Candidate], level: str) -> dict[str, Any]:
    """Give the leading columns of ``cv_results_``."""
    settings = [candidate.setting for candidate in candidates]
    names = {v: (str(v), v.preprocessing) for v in {c.variant for c in candidates}}
    variants, chains = np.array([names[candidate.variant] for candidate in candidates]).T
    table = {"variant": variants} | ({"preprocess": chains} if (chains != "none").any() else {})
    table |= _by_channel(candidates, "penalty", "penalty")
    if any(setting.view.learns or setting.ridge for setting in settings):
        table |= _by_channel(candidates, "derivative", "order")
        table |= _by_channel(candidates, "correlation_length", "length")
        table["relevance"] = np.array([setting.view.relevance for setting in settings])
        table["nonlinear_width"] = np.array([setting.view.width for setting in settings])
        table["ridge"] = np.array([setting.ridge for setting in settings])
    if any(additive := [bool(own.variant.encoder.additives) for own in candidates]):
        table["additive"] = np.array(additive)
    table["robustness"] = np.full(len(settings), level)
    table["n_components"] = np.array([setting.count for setting in settings])
    return table


def _by_channel(candidates: Sequence[Candidate], title: str, field: str) -> dict[str, Any]:
    """Give a field of the priors: in one column, with one more per predictor where they differ."""
    rows = [[getattr(prior, field) for prior in c.setting.view.priors] for c in candidates]
    values, channels = np.array(rows).T, candidates[0].variant.encoder.channels
    table = {title: values.max(axis=0, initial=0)}
    if (values != values[:1]).any():
        table |= {f"{title}_{c.name}": own for c, own in zip(channels, values, strict=True)}
    return table
