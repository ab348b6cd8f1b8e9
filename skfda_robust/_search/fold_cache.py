"""Fit settings under one row of weights, sharing all the work that they have in common."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.kernels import Kernel
from skfda_robust._core.linalg import Reduction
from skfda_robust._core.parts import Curved, Linear, Part
from skfda_robust._core.ridge import Moments
from skfda_robust._design.feature_map import FeatureMap
from skfda_robust._design.problem import Problem
from skfda_robust._design.scaling import Scaled, Scaling
from skfda_robust._design.views import LOCAL, SHARP, WEIGHED, View
from skfda_robust._search.candidates import Setting, Variant
from skfda_robust._search.stack import fit_stack
from skfda_robust._typing import Array

# The number of updates of the local prior variances, for each kind of view that has them.
_STEPS = {LOCAL: 2, SHARP: 14}
# A kernel has so many landmarks: enough to judge it by, and in the final fit.
TRIAL_LANDMARKS, FINAL_LANDMARKS = 250, 1000


@attrs.frozen(eq=False)
class Reduced:
    """A design in a feature map, of no more columns than its rank, and the way back."""

    design: Design
    features: FeatureMap
    reduction: Reduction

    @classmethod
    def of(cls, problem: Problem, features: FeatureMap) -> "Reduced":
        """Look at the problem."""
        reduction = Reduction.of(features.columns(problem.columns))
        return cls(attrs.evolve(problem.design(), X=reduction.coordinates), features, reduction)

    def restore(self, coefficients: Array) -> tuple[Array, list[Array]]:
        """Express `coefficients` (..., m + p) on the columns of the problem, and the bumps."""
        m = self.design.covariates.shape[1]
        slopes = self.reduction.restore(coefficients[..., m:])
        return self.features.restore(np.concatenate([coefficients[..., :m], slopes], axis=-1), m)


@attrs.frozen(eq=False)
class Solutions:
    """C fits that differ in their learner alone: `linear` (C, q, size), and perhaps a bend.

    The bend's `correction` and `heights` have the same leading dimensions. `case_weights` (C, n)
    are those that the component and the model give, if any.
    """

    linear: Array
    correction: Array | None = None
    kernels: tuple[Kernel, ...] = ()
    heights: Sequence[Array] = ()
    case_weights: Array | None = None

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
class FoldCache:
    """Fits settings to a `problem` under one row of `weights`.

    Ridge needs only sums of products. Given `blocks` of weighted samples, it takes the sums from
    those, and the problem is just a sample of them on which to place kernels.
    """

    problem: Problem
    weights: Array
    blocks: Callable[[], Iterable[tuple[Problem, Array]]] | None = None
    landmarks: int = TRIAL_LANDMARKS
    _scaled: dict[View, Scaled] = attrs.Factory(dict)
    _features: dict[View, FeatureMap] = attrs.Factory(dict)

    @cached_property
    def design(self) -> Design:
        """The design, as no view has changed it."""
        return self.problem.design()

    def fit(self, variant: Variant, settings: Sequence[Setting]) -> Solutions:
        """Fit `settings` of one view and kind of learner; counts must ascend."""
        view, learn = settings[0].view, self._ridge if settings[0].ridge else self._component
        linear, _, case_weights = learn(variant, attrs.evolve(view, width=0.0), settings)
        if not view.width:
            return Solutions(linear, case_weights=case_weights)
        bent, heights, case_weights = learn(variant, view, settings)
        return Solutions(linear, bent - linear, self.features(view).kernels, heights, case_weights)

    def features(self, view: View) -> FeatureMap:
        """Learn a view."""
        if view not in self._features:
            if view.width:
                scaled = self._scale(attrs.evolve(view, width=0.0))
                covers = self.problem.expansion.encoder.nonlinear.values()
                found = FeatureMap.curved(
                    scaled, covers, view.width, self.design, self.weights, self.landmarks
                )
            elif view.learns:
                found = FeatureMap(self._scale(view).scaling)
            else:
                found = FeatureMap(Scaling.of(self.problem.expansion, view))
            self._features[view] = found
        return self._features[view]

    def forget(self) -> None:
        """Free the memory that the views so far have taken."""
        self._scaled, self._features = {}, {}

    def _component(
        self, variant: Variant, view: View, settings: Sequence[Setting]
    ) -> tuple[Array, list[Array], Array | None]:
        reduced, counts = Reduced.of(self.problem, self.features(view)), [s.count for s in settings]
        fit = fit_stack(
            reduced.design, self.weights[None], variant.component, variant.model, counts
        )
        return *reduced.restore(fit.coefficients[0]), fit.case_weights[0]

    def _ridge(
        self, variant: Variant, view: View, settings: Sequence[Setting]
    ) -> tuple[Array, list[Array], Array | None]:
        features, model = self.features(view), variant.model
        moments = self._moments(features) if view.width else self._scale(view).moments
        ridges = model._ridges(moments, np.array([setting.ridge for setting in settings]))

        def design() -> Design:
            return self.design._with(features.columns(self.problem.columns))

        solved, case_weights = model._fit_ridge(moments, design, self.weights, ridges)
        return *features.restore(solved, self.design.covariates.shape[1]), case_weights

    def _moments(self, features: FeatureMap | None) -> Moments:
        def seen(problem: Problem) -> Design:
            design = self.design if problem is self.problem else problem.design()
            return design._with(features.columns(problem.columns)) if features else design

        if self.blocks is None:
            return Moments.of(seen(self.problem), self.weights)
        return Moments.of_blocks((seen(problem), weights) for problem, weights in self.blocks())

    @cached_property
    def moments(self) -> Moments:
        """Those of the columns, as no view has changed them."""
        return self._moments(None)

    def _scale(self, view: View) -> Scaled:
        """Learn the scaling of a view without a kernel, each degree of relevance from the last."""
        if view not in self._scaled and view.relevance in _STEPS:
            found = self._scale(attrs.evolve(view, relevance=WEIGHED)).localised([*_STEPS.values()])
            views = (attrs.evolve(view, relevance=relevance) for relevance in _STEPS)
            self._scaled.update(zip(views, found, strict=True))
        elif view not in self._scaled:
            scaled = Scaled.of(Scaling.of(self.problem.expansion, view), self.moments)
            self._scaled[view] = scaled.weighed() if view.learns else scaled
        return self._scaled[view]
