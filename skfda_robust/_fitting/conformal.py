"""The errors to expect of regular samples, from their held-out residuals."""

import attrs
import numpy as np

from skfda_robust._core import residuals as robust
from skfda_robust._fitting.problem import Target
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError


@attrs.frozen(eq=False)
class Errors:
    """The `residuals` (q, n) of the regular samples in the units of y, and what each counts for.

    They are residuals of the fit itself if it was not `cross_validated`.
    """

    residuals: Array
    counts: Array
    scale: Array
    cross_validated: bool

    @classmethod
    def of(cls, residuals: Array, counts: Array, target: Target, cross_validated: bool) -> "Errors":
        """Keep the regular ones of `residuals` (q, n), which are in the units of `target`."""
        spread, curve = target.spread, target.curve
        kept, bulk = robust.regular(residuals, counts, robust.least_scale(target.y, counts), curve)
        variance = residuals[:, bulk] ** 2 @ counts[bulk] / counts[bulk].sum()
        residuals, counts = residuals[:, kept], counts[kept]
        scale = np.maximum(np.sqrt(np.mean(variance) if curve else variance), 100 * robust.EXACT)
        return cls(residuals * spread[:, None], counts, scale * spread, cross_validated)

    def half_width(self, level: float) -> Array:
        """Give the conformal quantile (q,) of the absolute residuals."""
        self.require_support(level)
        sizes, reached = self.ranked()
        place = (reached < level * (self.counts.sum() + 1) - 1e-9).sum(axis=1, keepdims=True)
        return np.take_along_axis(sizes, place, axis=1)[:, 0]

    def ranked(self) -> tuple[Array, Array]:
        """Give the absolute residuals (q, n) in rising order, and the count reached at each."""
        sizes = abs(self.residuals)
        order = np.argsort(sizes, axis=1)
        return np.take_along_axis(sizes, order, axis=1), self.counts[order].cumsum(axis=1)

    def require_support(self, level: float) -> None:
        """Refuse a level that these residuals cannot back."""
        check_level(level)
        if not self.cross_validated:
            raise SpecError(
                "Prediction intervals come from held-out residuals, and this model was fitted "
                "without cross-validation. Refit with cv=5 and at least 3 samples."
            )
        n = self.counts.sum()
        if level * (n + 1) - 1e-9 > n:
            raise DataError(
                f"A level of {level} needs {np.ceil(level / (1 - level) - 1e-9):.0f} regular "
                f"training samples, and there are {n:.0f}. Ask for at most "
                f"{np.floor(1000 * n / (n + 1)) / 1000}, or add samples."
            )

    def standardise(self, residuals: Array) -> Array:
        """Give a z-score (n,) for `residuals` (q, n): signed for one response, else a distance."""
        usual = robust.calibrate(self.scale, self.residuals, self.counts)
        return robust.z_scores(residuals, *usual)


def held_out_counts(weights: Array, held_out: Array) -> Array:
    """Give what each held-out residual counts for; repeats of a sample share its weight."""
    return weights[held_out] / np.bincount(held_out)[held_out]


def check_level(level: float) -> None:
    """Refuse what is no probability."""
    if not (isinstance(level, float | np.floating) and 0 < level < 1):
        raise SpecError(f"level must lie between 0 and 1, such as 0.9; got {level!r}.")
