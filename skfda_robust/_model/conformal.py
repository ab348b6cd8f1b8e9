"""The errors to expect of regular samples, from their held-out residuals."""

import itertools

import attrs
import numpy as np

from skfda_robust._core import residuals as robust
from skfda_robust._core.statistics import TINY, centre_and_spread
from skfda_robust._design.problem import Target
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

# A residual beyond this many standard deviations is flagged.
RESIDUAL_CUTOFF = 3.0
# The variance of an error grows by one of these for each unit of leverage, and its logarithm by
# one of these for each standard deviation of the prediction, up to so many.
_GROWTHS, _TRENDS, _REACH = 2.0 ** np.arange(-4, 3), np.linspace(-0.6, 0.6, 13), 2.0
# Beforehand, the logarithm of the growth and the trend are normal with these means and spreads.
_USUAL_GROWTH, _USUAL_TREND = (np.log(0.4), 1.0), (0.0, 0.12)
_DEGREES_OF_FREEDOM = 7
# Where gaps cause nearly all of the error, the data say little of the error without them. Its
# variance is taken to be at least this share of what the gaps usually add.
_LEAST_COMPLETE = 1 / 3


@attrs.frozen(eq=False)
class Widening:
    """How the size of an error depends on the curve's leverage and on the prediction itself.

    The `trend` (q,) is per `spread` of the prediction from `centre`.
    """

    growth: float
    trend: Array
    centre: Array
    spread: Array

    @classmethod
    def learn(
        cls,
        residuals: Array,
        predicted: Array,
        leverages: Array,
        counts: Array,
        centre: Array,
        spread: Array,
    ) -> "Widening":
        """Find the most probable one, for `residuals` and `predicted` (q, n) in the units of y."""
        trends = _TRENDS if len(residuals) == 1 else [0.0]
        options = [
            cls(float(growth), np.full(len(residuals), trend), centre, spread)
            for growth, trend in itertools.product(_GROWTHS, trends)
        ]
        return min(
            options, key=lambda option: option._surprise(residuals, predicted, leverages, counts)
        )

    def __call__(self, predicted: Array, leverages: Array) -> Array:
        """Give the factor (q, n) on the usual error, which is about 1 for a usual sample."""
        level = np.clip((predicted.T - self.centre) / self.spread, -_REACH, _REACH)
        return np.exp(self.trend * level).T * np.sqrt(
            (1 + self.growth * leverages) / (1 + self.growth)
        )

    def _surprise(
        self, residuals: Array, predicted: Array, leverages: Array, counts: Array
    ) -> float:
        factors, share, dof = self(predicted, leverages), counts / counts.sum(), _DEGREES_OF_FREEDOM
        squares = (residuals / factors) ** 2
        variance = (np.sqrt(squares) @ share * 1.1)[:, None] ** 2 + TINY
        each = (dof + 1) / 2 * np.log1p(squares / variance / dof) + np.log(
            factors**2 * variance
        ) / 2
        beliefs = (np.log(self.growth), *_USUAL_GROWTH), (self.trend[0], *_USUAL_TREND)
        return float(
            each.mean(axis=0) @ counts + sum(((v - m) / s) ** 2 / 2 for v, m, s in beliefs)
        )


@attrs.frozen(eq=False)
class GapWidening:
    """How an error grows with the variance v that filling a sample's gaps adds to its prediction.

    Its variance is proportional to `complete` + v. The mean v of the training samples is `usual`,
    and gives the factor 1. Both have shape (q,).
    """

    complete: Array
    usual: Array

    @classmethod
    def of(cls, scale: Array, usual: Array) -> "GapWidening":
        """Split the variance of the held-out errors, which have this `scale`."""
        return cls(np.maximum(scale**2 - usual, _LEAST_COMPLETE * usual), usual)

    def __call__(self, lost: Array) -> Array:
        """Give the factor (n, q) on the usual error, for these variances v (n, q)."""
        return np.sqrt((self.complete + lost) / (self.complete + self.usual))


@attrs.frozen(eq=False)
class Errors:
    """The `residuals` (q, n) of the regular samples in the units of y, and what each counts for.

    They are those of the model's family, less their `centre` (q,), which is 0 except for a
    quantile. They are residuals of the fit itself if it was not `cross_validated`, and are divided
    by the factors of their `widening` and their `gap_widening`, if there are any. For some curves,
    `absence` has the factor (q,) by which they grew when that curve was left out. Files before
    format version 4 have no `gap_widening`, and widen by the share of missing points instead.
    """

    residuals: Array
    counts: Array
    scale: Array
    cross_validated: bool
    widening: Widening | None = None
    absence: dict[str, Array] = attrs.Factory(dict)
    gap_widening: GapWidening | None = None
    centre: Array | float = 0.0

    @classmethod
    def of(
        cls,
        predicted: Array,
        counts: Array,
        target: Target,
        cross_validated: bool,
        leverages: Array | None = None,
        gap_factors: Array | float = 1.0,
    ) -> "Errors":
        """Keep the regular residuals of the standardised predictions (q, n).

        Given the `leverages` (n,) of the curves, it learns how the errors widen.
        """
        family, spread, y, widening = target.family, target.spread[:, None], target.observed.T, None
        residuals, least = family.residuals(y, predicted), family.least_scale(y, counts)
        centre = family.usual_residual(residuals, counts)
        residuals = (residuals - centre[:, None]) / gap_factors
        kept, bulk = robust.regular(residuals, counts, least, target.pooled)
        if leverages is not None:
            predicted = target.unstandardised(predicted).T
            own = (residuals * spread)[:, kept], predicted[:, kept], leverages[kept], counts[kept]
            widening = Widening.learn(*own, *_location_and_scale(target, counts))
            residuals = residuals / widening(predicted, leverages)
            kept, bulk = robust.regular(residuals, counts, least, target.pooled)
        variance = residuals[:, bulk] ** 2 @ counts[bulk] / counts[bulk].sum()
        scale = np.sqrt(np.mean(variance) if target.pooled else variance)
        scale = np.maximum(scale, 100 * robust.EXACT) * target.spread
        residuals, centre = residuals[:, kept] * spread, centre * target.spread
        return cls(residuals, counts[kept], scale, cross_validated, widening, centre=centre)

    @classmethod
    def held_out(
        cls,
        predicted: Array,
        weights: Array,
        target: Target,
        held: Array,
        leverages: Array | None,
        lost: Array,
    ) -> "Errors":
        """Do that for the samples at `held`, whose gaps add the variances `lost` (n, q).

        If a sample was held out several times, its residuals share its weight.
        """
        per_group = target.n_independent / len(np.unique(target.groups))
        counts, target = weights[held] / np.bincount(held)[held] * per_group, target.take(held)
        lost = lost * target.family.residual_slope(predicted).T ** 2
        usual, scale = counts @ lost / counts.sum(), cls.of(predicted, counts, target, True).scale
        gap_widening = GapWidening.of(scale, usual)
        errors = cls.of(predicted, counts, target, True, leverages, gap_widening(lost).T)
        return attrs.evolve(errors, gap_widening=gap_widening)

    def for_gaps(self, missing: dict[str, Array], lost: Array) -> Array:
        """Give the factor (n, q) on the errors of samples whose curves lack the `missing` points.

        Filling those adds the variances `lost` (n, q) to a linear prediction. That can understate
        the loss of a whole curve to a nonlinear model, so its measured `absence` is a lower bound.
        """
        variances = np.ones(lost.shape)
        for name in missing.keys() & self.absence.keys():
            shares = missing[name].mean(axis=1)
            shares = shares**2 if self.gap_widening is None else shares == 1
            variances += np.outer(shares, self.absence[name] ** 2 - 1)
        if self.gap_widening is None:
            return np.sqrt(variances)
        from_absence = np.sqrt(variances) * (variances > 1)
        return np.maximum(self.gap_widening(lost), from_absence)

    def half_width(self, level: float) -> Array:
        """Give the conformal quantile (q,) of the absolute residuals."""
        self.require_support(level)
        sizes, reached = self.ranked()
        place = (reached < level * (self.counts.sum() + 1) - 1e-9).sum(axis=1, keepdims=True)
        return np.take_along_axis(sizes, np.minimum(place, sizes.shape[1] - 1), axis=1)[:, 0]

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


def _location_and_scale(target: Target, weights: Array) -> tuple[Array, Array]:
    """Give the centre and the spread (q,) of the response on the scale of the link."""
    if target.family.has_identity_link:
        return target.centre, target.spread
    centre, spread = centre_and_spread(target.y.T, weights)
    return centre, np.where(spread > 0, spread, 1)


def check_level(level: float) -> None:
    """Refuse what is no probability."""
    if not (isinstance(level, float | np.floating) and 0 < level < 1):
        raise SpecError(f"level must lie between 0 and 1, such as 0.9; got {level!r}.")
