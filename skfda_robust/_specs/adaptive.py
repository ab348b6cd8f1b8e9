"""The default component, which chooses its own degree of robustness."""

from typing import Any, final

import attrs

from skfda_robust._core import screening
from skfda_robust._core.design import Design
from skfda_robust._specs.components import PLS
from skfda_robust._specs.fields import candidates
from skfda_robust.exceptions import SpecError


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _check_robustness(spec: object, field: object, value: Any) -> None:
    levels = candidates(value, screening.LEVELS)
    if not levels or any(level not in screening.LEVELS for level in levels):
        raise SpecError(
            f"AdaptivePLS's robustness must be one or several of {screening.LEVELS}, or "
            f'"auto"; got {value!r}.'
        )


@final
@attrs.frozen(repr=False)
class AdaptivePLS(PLS):
    """As robust and as flexible as the data call for; the default.

    The samples are screened into sets, from a strict one to all of them.
    Candidates are fitted on each, and the model is an average of the few that together predict
    held-out samples best.

    Parameters
    ----------
    n_components : int, several, or "auto"
        ``"auto"`` tries SIMPLS with 1 to 30 and, under `LeastSquares`, ridge regression on the
        curves and their derivatives, with the predictors weighed. Otherwise all are SIMPLS.
    robustness : {"strict", "moderate", "mild", "none"}, several, or "auto"
        The sets to try; ``"auto"`` is all four.
    """

    robustness: Any = attrs.field(
        default="auto",
        converter=_frozen,
        validator=_check_robustness,
    )

    @property
    def counts(self) -> tuple[int, ...]:
        """The numbers of components to try, ascending."""
        return candidates(self.n_components, range(1, 31))

    @property
    def levels(self) -> tuple[str, ...]:
        """The degrees of robustness to try, the strictest first."""
        wanted = candidates(self.robustness, screening.LEVELS)
        return tuple(level for level in screening.LEVELS if level in wanted)

    def balances(self, design: Design) -> bool:
        """Give each response column the same say, unless they are the points of a curve."""
        return not design.y_is_curve
