"""The sets of samples that candidates are fitted on."""

from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core import oddness
from skfda_robust._core.design import Design
from skfda_robust._core.ridge import Moments
from skfda_robust._core.screening import FEWEST, LEVELS, Screen
from skfda_robust._design.views import Focus, Lens, View, penalty_at
from skfda_robust._fitting.problem import Problem
from skfda_robust._typing import Array

# The judges see the curves as they are, and their slopes up to this many half-waves.
_DETAIL = 128
_LEARNING_STEPS = 6


@attrs.frozen(eq=False)
class Trust:
    """For each sample (n,), the first level that keeps it, and how odd its curve is."""

    grades: Array
    classes: Array

    @classmethod
    def blind(cls, weights: Array) -> "Trust":
        """Trust every sample of positive weight."""
        return cls(np.where(weights > 0, 0, len(LEVELS)), np.full(len(weights), oddness.TYPICAL))

    def within(self, weights: Array) -> "Trust":
        """Give the same for the samples of positive weight, or trust all if that leaves few."""
        own = Trust(np.where(weights > 0, self.grades, len(LEVELS)), self.classes)
        return own if own.kept("strict").sum() >= FEWEST else Trust.blind(weights)

    def take(self, rows: Array) -> "Trust":
        """Select samples."""
        return Trust(self.grades[rows], self.classes[rows])

    def kept(self, level: str) -> Array:
        """Say which samples (n,) a level of robustness keeps."""
        return self.grades <= LEVELS.index(level)

    @property
    def credible(self) -> Array:
        """The samples (n,) worth predicting. To predict from a faulty curve is no merit."""
        return np.where(self.classes == oddness.LONE, self.kept("strict"), self.kept("mild"))


@attrs.frozen(eq=False, slots=False)
class Hearing:
    """The screen of a problem. The odd curves are known before any response is judged."""

    problem: Problem
    weights: Array

    def odd(self) -> Array:
        """Say which curves (n,) are not typical."""
        odd = np.zeros(len(self.weights), dtype=bool)
        if self._screen is not None:
            odd[self.weights > 0] = self._screen.classes != oddness.TYPICAL
        return odd

    def trust(self, blank: Array | None = None) -> Trust:
        """Judge the samples. Those that are `blank` (n,) are all but surely faulty."""
        trust, rows = Trust.blind(self.weights), self.weights > 0
        if self._screen is None:
            return trust
        several = len(self.problem.expansion.encoder.channels) > 1
        screen = self._screen if blank is None else self._screen.suspecting(blank[rows])
        grades, classes = screen.run(self._weigher if several else None, self._keener)
        # The last samples of a category are all that can be known of its effect.
        for members in (np.ones(len(grades), dtype=bool), *self._design._categories()):
            if grades[members].all():
                grades[members] = 0
        trust.grades[rows], trust.classes[rows] = grades, classes
        return trust

    @cached_property
    def _design(self) -> Design:
        rows = slice(None) if self.weights.all() else np.flatnonzero(self.weights)
        return self.problem.take(rows).design()

    @cached_property
    def _lenses(self) -> list[Lens]:
        expansion = self.problem.expansion
        n_channels = len(expansion.encoder.channels)
        views = View((0.0,) * n_channels), View((penalty_at(_DETAIL),) * n_channels, tilt=1)
        return [Lens.of(expansion, view) for view in views[: 1 + expansion.encoder.has_roughness]]

    @cached_property
    def _screen(self) -> Screen | None:
        design = self._design
        if len(np.unique(design.witnesses)) < FEWEST:
            return None
        views = [lens.forward(design.X) for lens in self._lenses]
        return Screen.of(design, self.weights[self.weights > 0], views)

    def _weighed(self, trusted: Array) -> list[Focus]:
        moments = Moments.of(self._design, trusted)
        return [Focus.of(lens, moments, balanced=True).weighed() for lens in self._lenses]

    def _weigher(self, trusted: Array) -> list[Array]:
        return [focus.lens.forward(self._design.X) for focus in self._weighed(trusted)]

    def _keener(self, trusted: Array) -> list[Array]:
        local = (f.localised([_LEARNING_STEPS], everywhere=True) for f in self._weighed(trusted))
        return [focus.lens.forward(self._design.X) for (focus,) in local]
