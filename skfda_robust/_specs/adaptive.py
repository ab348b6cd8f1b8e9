"""The default component, which chooses its own degree of robustness."""

from typing import Any, final

import attrs
import numpy as np

from skfda_robust._core import blending, screening
from skfda_robust._core.design import Design
from skfda_robust._core.scores import Decomposition, simpls
from skfda_robust._specs.components import PLS, Chooser
from skfda_robust._specs.fields import candidates
from skfda_robust._typing import Array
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
    """PLS that is as robust as the data call for; the default.

    Each training fold is screened into sets of samples, from a strict one to all of them.
    SIMPLS runs on every set, penalty and count, and the model is an average of the few
    candidates that together predict held-out samples best.

    Parameters
    ----------
    n_components : int, several, or "auto"
        ``"auto"`` tries 1 to 30.
    robustness : {"strict", "moderate", "mild", "none"}, several, or "auto"
        The sets to try; ``"auto"`` is all four.
    """

    robustness: Any = attrs.field(
        default="auto",
        converter=_frozen,
        validator=_check_robustness,
    )

    def _counts(self) -> tuple[int, ...]:
        return candidates(self.n_components, range(1, 31))

    def _levels(self) -> tuple[str, ...]:
        wanted = candidates(self.robustness, screening.LEVELS)
        return tuple(level for level in screening.LEVELS if level in wanted)

    def _screen(self, design: Design, weights: Array) -> Array:
        return screening.screen(design, weights)[0][np.isin(screening.LEVELS, self._levels())]

    def _decompose(self, design: Design, weights: Array, counts: Array) -> Decomposition:
        return simpls(design, weights, counts, balance=not design.y_is_curve)

    def _loss(self, residuals: Array, weights: Array, design: Design, rows: Array) -> Array:
        return blending.RobustLoss.of(residuals, weights[rows], design, rows)(residuals)

    def _chooser(
        self, residuals: Array, norms: Array, weights: Array, design: Design, rows: Array
    ) -> tuple[Array, Chooser]:
        sets, credible = screening.screen(design, weights)
        # To predict from a faulty curve is no merit.
        scored = (weights * credible)[rows]
        scored = scored if scored.any() else weights[rows]
        loss = blending.RobustLoss.of(residuals, scored, design, rows)
        losses, counts = loss(residuals), weights[rows]
        kept = sets[np.isin(screening.LEVELS, self._levels())][:, None, rows] * counts
        gross = loss.gross(residuals).reshape(-1, len(kept), len(self._counts()), len(rows))
        misfits = np.vecdot(gross, kept).ravel() / counts.sum()
        # Candidates come by penalty, the smoothest first.
        roughness = np.repeat(np.linspace(0, 1, len(gross)), len(norms) // len(gross))

        def choose(heard: Array) -> Array:
            heard = heard & (scored > 0) if (scored * heard).any() else scored > 0
            part = blending.RobustLoss(loss.scale, scored[heard] / scored[heard].sum())
            n = counts[heard].sum()
            return part.blend(residuals[..., heard], norms, n * misfits, roughness, n)

        return losses, choose
