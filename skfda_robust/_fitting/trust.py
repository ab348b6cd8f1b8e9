"""The sets of samples that candidates are fitted on."""

import attrs

from skfda_robust._core import screening
from skfda_robust._fitting.problem import Problem
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Trust:
    """The samples (n,) that each level of robustness has `kept`, and those with a sound curve."""

    kept: dict[str, Array]
    credible: Array

    @classmethod
    def of(cls, problem: Problem, weights: Array) -> "Trust":
        """Screen the samples of positive weight."""
        sets, credible = screening.screen(problem.design(), weights)
        return cls(dict(zip(screening.LEVELS, sets, strict=True)), credible)

    @classmethod
    def blind(cls, weights: Array) -> "Trust":
        """Trust every sample of positive weight."""
        return cls({"none": weights > 0}, weights > 0)
