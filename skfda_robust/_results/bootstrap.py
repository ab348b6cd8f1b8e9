"""Bands and intervals from bootstrap replicates."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from scipy.special import ndtri

from skfda_robust._families.base import Family
from skfda_robust._inputs.forms import Predictors
from skfda_robust._model.conformal import check_level
from skfda_robust._model.fitted import Fitted
from skfda_robust._results import notebook
from skfda_robust._results.coefficients import panels_of
from skfda_robust._results.drawing import Chart
from skfda_robust._results.effects import by_term, effects, quantity_of
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure
    from matplotlib.typing import ColorType

# The replicates of one response are tabulated in batches of this size, which bounds the memory.
_BATCH = 25
_USUAL_LEVEL = 0.95


class Bootstrap:
    """Bootstrap replicates of a model's coefficients, for confidence bands and intervals.

    `MultiFunctionalModel.bootstrap` makes this object. A notebook shows it as a figure of the
    coefficient functions in their pointwise bands.

    Attributes
    ----------
    n_resamples : int
        The number of replicates.
    coef_ : Coefficients
        The estimate at the centre of the bands. On the training data it is the model's own.

    See Also
    --------
    MultiFunctionalModel.significance : Test whether each term adds anything to the others.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
    >>> boot = model.bootstrap(data.X, data.y, n_resamples=40)
    >>> boot
    <Bootstrap of 40 resamples for ['x1', 'x2', 'x3']>
    """

    def __init__(self, fitted: Fitted, deviations: Array, variance: Array) -> None:
        estimate = fitted.coefficients
        self._fitted, self._estimate = fitted, estimate
        self._deviations, self._looser = deviations.swapaxes(0, 1)
        self.n_resamples = len(deviations)
        # A held-out residual is noise plus the error of the estimate. This factor (q,) scales the
        # residuals down to the size of the noise alone.
        self._noise_share = np.sqrt(np.clip(1 - variance / fitted.errors.scale**2, 0.25, 1))
        self.coef_ = by_term(fitted, estimate)

    def __repr__(self) -> str:
        return f"<Bootstrap of {self.n_resamples} resamples for {list(self.coef_)}>"

    def bands(self, level: float = 0.95, simultaneous: bool = False) -> dict[str, tuple[Any, Any]]:
        """Give confidence bands for the coefficients.

        A pointwise band is β̂(t) ± z s(t), where s(t) is the root mean square of the replicates'
        deviations from β̂(t), and z is the normal quantile at (1 + `level`) / 2.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level. It needs at least 1 / (1 − `level`) resamples.
        simultaneous : bool, default=False
            Widen the band until it holds that share of the replicates at all points at once. It
            then covers the whole of a term's function, and not only each point on its own.

        Returns
        -------
        dict
            From the name of each term to ``(lower, upper)``, both of the type of its ``coef_``.

        See Also
        --------
        plot : Draw the bands.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> boot = model.bootstrap(data.X, data.y, n_resamples=40)
        >>> lower, upper = boot.bands(0.9)["x1"]
        >>> bool(lower(0.5) < model.coef_["x1"](0.5) < upper(0.5))
        True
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
        ax: "Chart | Mapping[str, Axes]" = None,
        *,
        level: float = 0.95,
        simultaneous: bool = False,
        spectrum: bool = False,
        color: "ColorType | None" = None,
        label: str | None = None,
        legend: bool = True,
        chart: Chart = None,
        fig: Chart = None,
        axes: Chart = None,
        **style: object,
    ) -> "Figure | SubFigure":
        """Draw each coefficient function in its confidence band.

        The panels are those of `Coefficients.plot`, and models are overlaid in the same way.

        Parameters
        ----------
        ax : Figure, Axes, a sequence of Axes, or a mapping, optional
            Where to draw, as in `Coefficients.plot`. By default a new figure is made.
        level : float, default=0.95
            The confidence level.
        simultaneous : bool, default=False
            Draw bands that cover the whole of each function at once.
        spectrum : bool, default=False
            Draw the typical training curve behind each function of a curve.
        color : colour, optional
            The colour of the lines and bands. By default each model in a figure gets another.
        label : str, optional
            The name of this model in the legend.
        legend : bool, default=True
            Show a legend, if there is a `label` or several functions share a panel.
        chart : Figure or Axes, optional
        fig : Figure, optional
        axes : Axes or a sequence of them, optional
            scikit-fda's names for `ax`. Give at most one of the four.
        **style
            Passed to ``Axes.plot``.

        Returns
        -------
        matplotlib.figure.Figure

        See Also
        --------
        bands : The limits of the bands.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> boot = model.bootstrap(data.X, data.y, n_resamples=40)
        >>> len(boot.plot(color="black", label="FPLS").axes)
        3
        """
        return self.coef_.plot(
            ax,
            bands=self.bands(level, simultaneous),
            spectrum=spectrum,
            color=color,
            label=label,
            legend=legend,
            chart=chart,
            fig=fig,
            axes=axes,
            **style,
        )

    def _repr_png_(self) -> bytes | None:
        # A 95% band needs 20 resamples. With fewer, the highest possible level is drawn.
        level = min(_USUAL_LEVEL, 1 - 1 / self.n_resamples)
        return notebook.as_png(
            lambda axes: self.plot(axes, level=level),
            len(panels_of(self.coef_, None)),
            f"Pointwise {level:.0%} bands from {self.n_resamples} bootstrap resamples",
        )

    def predict_interval(self, X: Predictors, level: float = 0.9) -> Array:
        """Give prediction intervals that widen for curves unlike the training curves.

        The half width is the quantile at `level` of ``|d + e|``. Here d is a replicate's deviation
        from the prediction at that curve, and e is the noise, taken from the held-out residuals of
        the samples that were not set aside.

        Parameters
        ----------
        X : Dataset, DataArray, FData, DataFrame, dict or array
            The new samples, in any form that the model takes.
        level : float, default=0.9
            The share of new responses that the intervals are to cover.

        Returns
        -------
        ndarray, shape (n, 2) or (n, q, 2)
            The lower and the upper limit.

        See Also
        --------
        MultiFunctionalModel.predict_interval : Conformal intervals, which need no bootstrap.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> boot = model.bootstrap(data.X, data.y, n_resamples=40)
        >>> boot.predict_interval(data.X).shape
        (60, 2)
        """
        fitted, errors = self._fitted, self._fitted.errors
        self._require_support(level)
        errors.require_support(level)
        # Evenly spaced quantiles of the residuals replace a random draw. That suffices, because the
        # replicates that they are paired with are in random order.
        sizes, reached = errors.ranked()
        reached /= errors.counts.sum()
        levels = (np.arange(self.n_resamples) + 0.5) / self.n_resamples
        noise = np.array(
            [s[np.searchsorted(r, levels)] for s, r in zip(sizes, reached, strict=True)]
        )
        noise *= (-1) ** np.arange(self.n_resamples) * self._noise_share[:, None]
        if fitted.family != Family():
            raise SpecError(
                "The bootstrap gives prediction intervals for least squares and M-estimators "
                "only. Use the model's own predict_interval or, for classes, predict_proba."
            )
        (table, predicted), halves = fitted.predict(X), []
        for _, rows in table.blocks():
            block = np.hstack([branch.columns(rows) for branch in fitted.branches])
            for columns in np.array_split(block, 1 + len(block) * noise.size // 2**22):
                misses = self._deviations @ columns.T + noise.T[..., None]
                half = np.quantile(abs(misses), level, axis=0).T[..., None]
                halves.append(half)
        factors = fitted.for_gaps(table, predicted, fitted.faulty(table))
        half = np.concatenate(halves) * factors[..., None]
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
