"""Fit the chosen members on all samples."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from skfda_robust._fitting.candidates import Member, Variant, grouped
from skfda_robust._fitting.learning import Workshop
from skfda_robust._fitting.parts import Branch, Curved, Linear
from skfda_robust._fitting.trust import Trust
from skfda_robust._fitting.tuning import Tuned
from skfda_robust._typing import Array


def paths(members: Sequence[Member]) -> list[list[Member]]:
    """Gather the members that differ in their count or their penalty alone, in rising order."""
    alike = grouped(members, lambda m: (m.setting.view, m.setting.level, bool(m.setting.ridge)))
    return [
        sorted(path, key=lambda m: (m.setting.count, m.setting.ridge)) for path in alike.values()
    ]


def fit_branch(shop: Workshop, members: Sequence[Member], trust: Trust) -> tuple[Branch, Array]:
    """Add up the members of one variant, each by its share.

    Also gives their part of the case weights of the samples that `trust` is about.
    """
    variant, expansion, target = shop.variant, shop.problem.expansion, shop.problem.target
    linear, bends = np.zeros((target.y.shape[1], expansion.size)), list[Curved]()
    case_weights = np.zeros(len(trust.grades))
    for path in paths(members):
        solutions = shop.fit([member.setting for member in path])
        shares = np.array([member.share for member in path])
        for part in solutions.parts(shares[None]):
            if isinstance(part, Curved):
                bends.append(part.scaled(target.spread))
            elif isinstance(part, Linear):
                linear += part.coefficients
        own = shares.sum() if solutions.stack is None else shares @ solutions.stack.case_weights[0]
        case_weights += own * trust.kept(path[0].setting.level)
    parts = Linear(target.in_units(linear, sum(member.share for member in members))), *bends
    centre = np.eye(1, expansion.size)[0]
    return Branch(
        expansion, variant.component, variant.model, tuple(members), parts, centre
    ), case_weights


@attrs.frozen(eq=False)
class Assembled:
    """The branches, the case weights (n,), and the map (m + k, size) to the lead's scores."""

    branches: tuple[Branch, ...]
    case_weights: Array
    rotations: Array


def assemble(tuned: Tuned, shop_of: Callable[[Variant], Workshop], trust: Trust) -> Assembled:
    """Fit every member. The lead's branch comes first, even if it has no member."""
    by_variant = grouped(tuned.members, lambda pair: pair[0].variant)
    branches, case_weights, rotations = [], [], []
    for variant in dict.fromkeys([tuned.lead.variant, *by_variant]):
        shop = shop_of(variant)
        branch, own = fit_branch(shop, [member for _, member in by_variant.get(variant, [])], trust)
        branches.append(branch)
        case_weights.append(own)
        if variant is tuned.lead.variant:
            rotations.append(shop.rotations(tuned.lead.setting))
    return Assembled(tuple(branches), np.minimum(np.sum(case_weights, axis=0), 1), rotations[0])
