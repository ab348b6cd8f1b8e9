"""The sets of samples that candidates are fitted on."""

import attrs
import numpy as np

from skfda_robust._core import oddness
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
    def of(cls, problem: Problem, weights: Array) -> "Trust":
        """Screen the samples of positive weight. The others have no say."""
        trust, rows = cls.blind(weights), np.flatnonzero(weights)
        problem, weights = problem.take(rows), weights[rows]
        design, expansion = problem.design(), problem.expansion
        if len(np.unique(design.witnesses)) < FEWEST:
            return trust
        n_channels = len(expansion.encoder.channels)
        views = View((0.0,) * n_channels), View((penalty_at(_DETAIL),) * n_channels, tilt=1)
        lenses = [Lens.of(expansion, view) for view in views[: 1 + expansion.encoder.has_roughness]]

        def weighed(trusted: Array) -> list[Focus]:
            moments = Moments.of(design, trusted)
            return [Focus.of(lens, moments, balanced=True).weighed() for lens in lenses]

        def weigher(trusted: Array) -> list[Array]:
            return [focus.lens.forward(design.X) for focus in weighed(trusted)]

        def keener(trusted: Array) -> list[Array]:
            local = (f.localised([_LEARNING_STEPS], everywhere=True) for f in weighed(trusted))
            return [focus.lens.forward(design.X) for (focus,) in local]

        screen = Screen.of(design, weights, [lens.forward(design.X) for lens in lenses])
        grades, classes = screen.run(weigher if n_channels > 1 else None, keener)
        # The last samples of a category are all that can be known of its effect.
        for members in (np.ones(len(rows), dtype=bool), *design._categories()):
            if grades[members].all():
                grades[members] = 0
        trust.grades[rows], trust.classes[rows] = grades, classes
        return trust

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
