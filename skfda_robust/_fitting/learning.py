"""Fit settings on one set of training samples, sharing all the work that they have in common."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.kernels import Kernel
from skfda_robust._core.linalg import Reduction
from skfda_robust._core.ridge import Moments, as_samples
from skfda_robust._design.views import EVEN, STEPS, WEIGHED, Focus, Lens, Sight, View
from skfda_robust._fitting.candidates import Setting, Variant, levels_of
from skfda_robust._fitting.parts import Curved, Linear, Part
from skfda_robust._fitting.problem import Problem
from skfda_robust._fitting.stack import StackFit, fit_stack
from skfda_robust._fitting.trust import Trust
from skfda_robust._specs.adaptive import AdaptivePLS
from skfda_robust._typing import Array

# Moments stand in for the samples of a component if they have so many times fewer rows.
_SHORT = 8


@attrs.frozen(eq=False)
class Reduced:
    """A design in a sight, of no more columns than its rank, and the way back."""

    design: Design
    sight: Sight
    reduction: Reduction

    @classmethod
    def of(cls, problem: Problem, sight: Sight) -> "Reduced":
        """Look at the problem."""
        reduction = Reduction.of(sight.columns(problem.columns))
        return cls(attrs.evolve(problem.design(), X=reduction.coordinates), sight, reduction)

    def restore(self, coefficients: Array) -> tuple[Array, list[Array]]:
        """Express `coefficients` (..., m + p) on the columns of the problem, and the bumps."""
        m = self.design.covariates.shape[1]
        slopes = self.reduction.restore(coefficients[..., m:])
        return self.sight.restore(np.concatenate([coefficients[..., :m], slopes], axis=-1), m)


@attrs.frozen(eq=False)
class Solutions:
    """C fits that differ in their learner alone: `linear` (C, q, size), and perhaps a bend.

    The bend's `correction` and `heights` have the same leading dimensions. `stack` is the fit of a
    component, if that was the learner.
    """

    linear: Array
    correction: Array | None = None
    kernels: tuple[Kernel, ...] = ()
    heights: Sequence[Array] = ()
    stack: StackFit | None = None

    def parts(self, mixture: Array) -> list[Part]:
        """Give the parts of the sums that the rows of `mixture` (k, C) make, as k × q responses."""

        def mixed(array: Array) -> Array:
            return np.tensordot(mixture, array, 1).reshape(-1, array.shape[-1])

        parts: list[Part] = [Linear(mixed(self.linear))]
        if self.correction is not None:
            parts.append(
                Curved(mixed(self.correction), self.kernels, tuple(map(mixed, self.heights)))
            )
        return parts

    def predict(self, columns: Array) -> Array:
        """Give the predictions (C, q, n) of each fit."""
        if self.correction is None:
            return np.tensordot(self.linear, columns, (-1, -1))
        each = np.sum([p.predict(columns) for p in self.parts(np.eye(len(self.linear)))], axis=0)
        return each.T.reshape(*self.linear.shape[:2], -1)


@attrs.define(eq=False, slots=False)
class Workshop:
    """Fits the settings of one variant under one row of `weights`.

    Views learn from the strictest set that the component allows, whichever set is then fitted.
    """

    variant: Variant
    problem: Problem
    weights: Array
    trust: Trust
    _weighed: dict[View, Lens] = attrs.Factory(dict)
    _foci: dict[View, Focus] = attrs.Factory(dict)
    _sights: dict[View, Sight] = attrs.Factory(dict)
    _moments: dict[tuple[View | None, bytes], Moments] = attrs.Factory(dict)
    _latest: tuple[object, Reduced, StackFit] | None = None
    _learns: bool = True

    @cached_property
    def design(self) -> Design:
        """The design, as no view has changed it."""
        return self.problem.design()

    def fit(self, settings: Sequence[Setting]) -> Solutions:
        """Fit `settings` of one view, level and kind of learner; counts must ascend."""
        view = settings[0].view
        linear, _, stack = self._fit(attrs.evolve(view, width=0.0), settings)
        if not view.width:
            return Solutions(linear, stack=stack)
        bent, heights, stack = self._fit(view, settings)
        return Solutions(linear, bent - linear, self.sight(view).kernels, heights, stack)

    def sight(self, view: View) -> Sight:
        """Learn a view."""
        if view not in self._sights:
            straight, covers = (
                attrs.evolve(view, width=0.0),
                self.variant.encoder.nonlinear.values(),
            )
            if view.width:
                surest = self.weights * self.trust.kept(self._strictest)
                sight = Sight.curved(
                    self._focus(straight), list(covers), view.width, self.design, surest
                )
            else:
                sight = Sight(
                    self._focus(view).lens if view.learns else Lens.of(self.problem.expansion, view)
                )
            self._sights[view] = sight
        return self._sights[view]

    def moments(self, view: View | None, level: str) -> Moments:
        """Give the moments of the samples that `level` keeps, in a view or in none."""
        if (key := (view, self._set_of(level))) not in self._moments:
            if view is None or view.width:
                found = self._condense(self.sight(view) if view else None, level)
            elif self._learns and key[1] == self._set_of(self._strictest):
                found = self._focus(view).moments
            else:
                found = self.moments(None, level).mapped(self.sight(view).lens.forward)
            self._moments[key] = found
        return self._moments[key]

    def _set_of(self, level: str) -> bytes:
        """Give a name that levels share if they keep the same samples."""
        return self.trust.kept(level).tobytes()

    def _condense(self, sight: Sight | None, level: str) -> Moments:
        seen = self.design._with(sight.columns(self.problem.columns)) if sight else self.design
        return Moments.of(seen, self.weights * self.trust.kept(level))

    def component_fit(self, view: View, level: str, *counts: int) -> tuple[Reduced, StackFit]:
        """Run the component and the model."""
        key, variant = (view, level, counts), self.variant
        if self._latest is None or self._latest[0] != key:
            reduced = Reduced.of(self.problem, self.sight(view))
            row = (self.weights * self.trust.kept(level))[None]
            stack = fit_stack(reduced.design, row, variant.component, variant.model, counts)
            self._latest = key, reduced, stack
        return self._latest[1:]

    def is_short(self, levels: Sequence[str]) -> bool:
        """Say whether the moments of these levels have far fewer rows than there are samples."""
        n_rows = len(set(map(self._set_of, levels))) * len(self.moments(None, levels[0]).X)
        return _SHORT * n_rows < len(self.weights)

    def counts_from_moments(self, view: View, levels: Sequence[str], counts: list[int]) -> Array:
        """Give SIMPLS's coefficients (L, C, q, m + p) in `view`, with no pass over the samples."""
        sets, lens = {self._set_of(level): level for level in levels}, self.sight(view).lens
        each = [self.moments(None, level).mapped(lens.forward) for level in sets.values()]
        design, weights = as_samples(each, self.design)
        fit = fit_stack(design, weights, self.variant.component, self.variant.model, counts)
        fits = zip(sets, each, fit.coefficients[..., 1:], strict=True)
        found = {name: moments.with_covariates(slopes) for name, moments, slopes in fits}
        return np.array([found[self._set_of(level)] for level in levels])

    def rotations(self, setting: Setting) -> Array:
        """Give the map (m + k, size) from the columns to the covariates and a setting's scores."""
        straight = attrs.evolve(setting.view, width=0.0)
        reduced, stack = self.component_fit(straight, setting.level, setting.count)
        return reduced.restore(stack.rotations[0])[0]

    def seeing_as(self, other: "Workshop") -> "Workshop":
        """Give a workshop on these weights, with the views that `other` has learnt."""
        return attrs.evolve(self, sights=other._sights, moments={}, learns=False)

    def forget(self) -> None:
        """Free the memory that the views so far have taken, but keep the say of each term."""
        self._moments = {key: found for key, found in self._moments.items() if key[0] is None}
        self._foci, self._sights, self._latest = {}, {}, None

    def _fit(
        self, view: View, settings: Sequence[Setting]
    ) -> tuple[Array, list[Array], StackFit | None]:
        if settings[0].ridge:
            moments = self.moments(view, settings[0].level)
            solved = moments.solve(
                np.outer([setting.ridge for setting in settings], moments.ridges)
            )
            return *self.sight(view).restore(solved, self.variant.encoder.n_fixed), None
        reduced, stack = self.component_fit(view, settings[0].level, *(s.count for s in settings))
        return *reduced.restore(stack.coefficients[0]), stack

    @property
    def _strictest(self) -> str:
        component = self.variant.component
        return levels_of(component)[0] if isinstance(component, AdaptivePLS) else "strict"

    def _focus(self, view: View) -> Focus:
        """Learn the lens of a view that has no kernel, each degree of relevance from the last."""
        if view in self._foci:
            return self._foci[view]
        columns = self.moments(None, self._strictest)
        if view.relevance == EVEN:
            lens = Lens.of(self.problem.expansion, view)
            self._foci[view] = Focus.of(lens, columns, balanced=bool(view.tilt))
        elif view in self._weighed:
            self._foci[view] = Focus(self._weighed[view], columns)
        elif view.relevance == WEIGHED:
            self._foci[view] = self._focus(attrs.evolve(view, relevance=EVEN)).weighed()
            self._weighed[view] = self._foci[view].lens
        else:
            found = self._focus(attrs.evolve(view, relevance=WEIGHED)).localised(
                list(STEPS.values())
            )
            self._foci |= {
                attrs.evolve(view, relevance=r): f for r, f in zip(STEPS, found, strict=True)
            }
        return self._foci[view]
