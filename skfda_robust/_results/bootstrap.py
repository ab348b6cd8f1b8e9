"""Bands and intervals from bootstrap replicates."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from scipy.special import ndtri

from skfda_robust._model.conformal import check_level
from skfda_robust._model.fitted import Fitted
from skfda_robust._results.effects import by_term, effects, quantity_of
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_BATCH = 25


class Bootstrap:
    """The replicates of `MultiFunctionalModel.bootstrap`.

    ``n_resamples`` is their number. ``coef_`` is the estimate at the centre of the bands, which
    on the training data is the model's own.
    """

    def __init__(self, fitted: Fitted, deviations: Array, variance: Array) -> None:
        estimate = fitted.coefficients
        self._fitted, self._estimate = fitted, estimate
        self._deviations, self._looser = deviations.swapaxes(0, 1)
        self.n_resamples = len(deviations)
        # The factor (q,) that takes the model's own error out of held-out residuals.
        self._noise_share = np.sqrt(np.clip(1 - variance / fitted.errors.scale**2, 0.25, 1))
        self.coef_ = by_term(fitted, estimate)

    def __repr__(self) -> str:
        return f"<Bootstrap of {self.n_resamples} resamples for {list(self.coef_)}>"

    def bands(self, level: float = 0.95, simultaneous: bool = False) -> dict[str, tuple[Any, Any]]:
        """Give confidence bands for the coefficients.

        Parameters
        ----------
        level : float
        simultaneous : bool
            Cover the whole of each term's function at once, not each point on its own.

        Returns
        -------
        dict
            From the name of a term to ``(lower, upper)``, each of the type of its ``coef_``.
        """
        self._require_support(level)
        bands = {}
        for place, effect in enumerate(effects(self._fitted, self._estimate)):
            centre = effect.tabulated()
            half = ndtri((1 + level) / 2) * self._spread(place, self._deviations)
            if simultaneous:
                half = np.maximum(half, self._whole(place, level))
            lower, upper = (
                attrs.evolve(centre, coordinates=centre.coordinates + sign * half).present(
                    self._fitted.response, quantity_of(self._fitted)
                )
                for sign in (-1, 1)
            )
            bands[effect.label] = lower, upper
        return bands

    def plot(
        self,
        ax: Any = None,
        *,
        level: float = 0.95,
        simultaneous: bool = False,
        spectrum: bool = False,
    ) -> "Figure | SubFigure":
        """Draw each coefficient function in its band, as `Coefficients.plot` does."""
        return self.coef_.plot(ax, bands=self.bands(level, simultaneous), spectrum=spectrum)

    def predict_interval(self, X: Any, level: float = 0.9) -> Array:
        """Give prediction intervals that widen for curves far from the training set.

        Each adds the replicates' errors at that curve to the noise of regular samples. The
        shape is that of `MultiFunctionalModel.predict_interval`.
        """
        fitted, errors = self._fitted, self._fitted.errors
        self._require_support(level)
        errors.require_support(level)
        # Evenly spaced quantiles stand in for a random draw; the replicates are in random order.
        sizes, reached = errors.ranked()
        reached /= errors.counts.sum()
        levels = (np.arange(self.n_resamples) + 0.5) / self.n_resamples
        noise = np.array(
            [s[np.searchsorted(r, levels)] for s, r in zip(sizes, reached, strict=True)]
        )
        noise *= (-1) ** np.arange(self.n_resamples) * self._noise_share[:, None]
        if fitted.response.classes:
            raise SpecError("A class has no interval. Use the model's predict_proba.")
        (table, predicted), halves = fitted.predict(X), []
        for _, rows in table.blocks():
            block = np.hstack([branch.columns(rows) for branch in fitted.branches])
            for columns in np.array_split(block, 1 + len(block) * noise.size // 2**22):
                misses = self._deviations @ columns.T + noise.T[..., None]
                half = np.quantile(abs(misses), level, axis=0).T[..., None]
                halves.append(half)
        half = np.concatenate(halves) * fitted.for_gaps(table)[..., None]
        intervals = predicted[..., None] + half * [-1, 1]
        return fitted.response.arrange(intervals)

    def _spread(self, place: int, deviations: Array) -> Array:
        squares = sum((d**2).sum(axis=0) for d in self._batches(place, deviations))
        return np.sqrt(squares / self.n_resamples)

    def _whole(self, place: int, level: float) -> Array:
        """Give the half width within which a share `level` of the replicates lie everywhere."""
        spread = self._spread(place, self._looser)
        unit, batches = np.where(spread > 0, spread, 1), self._batches(place, self._looser)
        worst = [abs(d / unit).reshape(len(d), -1).max(axis=1) for d in batches]
        return spread * np.quantile(np.concatenate(worst), level, method="higher")

    def _batches(self, place: int, deviations: Array) -> Iterator[Array]:
        """Give the deviations of one term on its grid, a few replicates at a time."""
        size = max(1, _BATCH * 20 // (20 + self._estimate.shape[0] - 1))
        for start in range(0, self.n_resamples, size):
            found = effects(self._fitted, deviations[start : start + size])
            yield found[place].tabulated().coordinates

    def _require_support(self, level: float) -> None:
        check_level(level)
        if (needed := int(np.ceil(1 / (1 - level) - 1e-9))) > self.n_resamples:
            raise SpecError(
                f"A level of {level} needs at least {needed} resamples, and there are "
                f"{self.n_resamples}. Raise n_resamples."
            )
