"""Fit the chosen members on all samples."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from skfda_robust._fitting.candidates import Member, Variant, grouped
from skfda_robust._fitting.parts import Branch, Linear
from skfda_robust._fitting.problem import Penalised, Problem
from skfda_robust._fitting.stack import StackFit, fit_stack
from skfda_robust._fitting.trust import Trust
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Path:
    """The members that differ in their count alone, fitted together on the `kept` samples."""

    members: list[Member]
    penalised: Penalised
    kept: Array
    fit: StackFit

    def mixed(self, by_count: Array) -> Array:
        """Sum the first row of `by_count` (S, C, ...) over the members, each by its share."""
        return np.tensordot([member.share for member in self.members], by_count[0], axes=1)


@attrs.frozen(eq=False)
class FinalFit:
    """A branch, with its part of the case weights and its leading member's `rotations`."""

    branch: Branch
    case_weights: Array
    rotations: Array


def paths(
    variant: Variant, problem: Problem, weights: Array, trust: Trust, members: Sequence[Member]
) -> Iterator[Path]:
    """Fit the members path by path, holding one penalised design at a time."""
    for view, viewers in grouped(members, lambda member: member.setting.view).items():
        penalised = problem.penalised(view.penalties)
        for level, alike in grouped(viewers, lambda member: member.setting.level).items():
            alike.sort(key=lambda member: member.setting.count)
            counts, kept = [member.setting.count for member in alike], trust.kept[level]
            row = (weights * kept)[None]
            fit = fit_stack(penalised.design, row, variant.component, variant.model, counts)
            yield Path(alike, penalised, kept, fit)


def final_fit(
    variant: Variant, problem: Problem, weights: Array, trust: Trust, members: Sequence[Member]
) -> FinalFit:
    """Add up the members of one variant, each by its share."""
    coefficients = np.zeros((problem.target.y.shape[1], problem.expansion.size))
    case_weights, leader = np.zeros(len(weights)), members[0]
    for path in paths(variant, problem, weights, trust, members):
        coefficients += path.penalised.restore(path.mixed(path.fit.coefficients))
        case_weights += path.mixed(path.fit.case_weights) * path.kept
        if leader in path.members:
            rotations = path.fit.rotations[0, : variant.encoder.n_fixed + leader.setting.count]
            rotations = path.penalised.restore(rotations)
    share = sum(member.share for member in members)
    parts = (Linear(problem.target.in_units(coefficients, share)),)
    branch = Branch(problem.expansion, variant.component, variant.model, tuple(members), parts)
    return FinalFit(branch, case_weights, rotations)
