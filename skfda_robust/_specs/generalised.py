"""Models for counts, positive amounts and quantiles, which minimise a convex loss."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, final

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.newton import Regressions
from skfda_robust._core.residuals import EXACT
from skfda_robust._core.ridge import Moments
from skfda_robust._core.statistics import quantile
from skfda_robust._families.log_link import Amounts, Counts, LogLink
from skfda_robust._families.quantiles import Quantiles, SmoothedPinball
from skfda_robust._inputs.response import Response
from skfda_robust._specs.fields import number
from skfda_robust._specs.models import Model, shares_of
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

# Newton's method stops when its step moves no prediction by more than this. It converges
# quadratically, so the error is then far smaller.
TOLERANCE = 1e-4
# A penalised fit uses at most this many principal directions, since the work grows as their cube.
_MOST_DIRECTIONS = 200
# The kink of the pinball loss is rounded over a width that shrinks by this factor, down to these
# shares of the mean absolute residual: without a penalty, and with one.
_NARROWING, _EXACT_WIDTH, _PENALISED_WIDTH = 6.0, 1e-6, 0.03


@attrs.frozen(repr=False)
class ConvexModel(Model):
    """A model that minimises a convex loss by Newton's method, with a penalty under `Ridge`."""

    _penalties: ClassVar[tuple[float, ...]] = (0.2, 1.0, 5.0)

    def fit(
        self, scores: Array, y: Array, weights: Array, case_weights: Array
    ) -> tuple[Array, Array]:
        """Minimise the weighted loss. The arguments are those of `Model.fit`."""
        shares, no_penalty = shares_of(weights, case_weights), np.zeros(scores.shape[:2])
        return self._minimise(Regressions(scores, y.T, shares, no_penalty)), case_weights

    @abstractmethod
    def _minimise(self, regressions: Regressions) -> Array:
        """Give the coefficients (S, q, k)."""

    @abstractmethod
    def _curvature(self, moments: Moments, y: Array, shares: Array) -> float:
        """Give the factor that turns a penalty for least squares into one for this loss."""

    def _ridges(self, moments: Moments, penalties: Array) -> Array:
        return np.outer(penalties, np.full(moments.y.shape[1], moments.shared_ridge))

    def _fit_ridge(
        self, moments: Moments, design: Callable[[], Design], weights: Array, ridges: Array
    ) -> tuple[Array, Array | None]:
        rows, directions = design(), moments.active_directions(ridges.min(), _MOST_DIRECTIONS)
        narrow, m = rows._with(rows.X @ directions.T), rows.covariates.shape[1]
        solved = self._refit_ridge(moments, narrow, np.tile(weights, (len(ridges), 1)), ridges)
        return np.concatenate([solved[..., :m], solved[..., m:] @ directions], axis=-1), None

    def _refit_ridge(
        self, moments: Moments, design: Design, weights: Array, ridges: Array
    ) -> Array:
        y, totals = design.observed.T, weights.sum(axis=1, keepdims=True)
        curvature = self._curvature(moments, y, weights.mean(axis=0) / totals.mean())
        columns = np.hstack([design.covariates, design.X]).T
        is_penalised = np.arange(len(columns)) >= design.covariates.shape[1]
        penalties = curvature * ridges[:, :1] / totals * is_penalised
        return self._minimise(Regressions(columns, y, weights / totals, penalties))

    def _null_fit(self, moments: Moments, design: Design, weights: Array) -> Array:
        """Give the predictions (q, n) of a fit at the penalty of greatest likelihood."""
        ridges = self._ridges(moments, np.ones(1))
        coefficients = self._fit_ridge(moments, lambda: design, weights, ridges)[0][0]
        return coefficients @ np.hstack([design.covariates, design.X]).T

    def _check(self, response: Response, y: Array) -> None:
        if not response.is_scalar:
            raise SpecError(
                f"{self!r} predicts one number for each sample, and y has {y.shape[1]}. Fit a "
                "model for each response."
            )
        self._check_values(y)

    @property
    def _keeps_case_weights(self) -> bool:
        return True


@attrs.frozen(repr=False)
class _LogLinkModel(ConvexModel):
    @property
    @abstractmethod
    def _family(self) -> LogLink: ...

    def _minimise(self, regressions: Regressions) -> Array:
        means = np.maximum(regressions.shares @ regressions.y.T, EXACT * regressions.y.max())
        return regressions.minimise(self._family, regressions.constant(np.log(means)), TOLERANCE)[0]

    def _scores(self, moments: Moments, design: Design, weights: Array) -> tuple[Array, Array]:
        y, eta = design.observed.T, self._null_fit(moments, design, weights)
        information = self._family.information(y, eta)
        return (-self._family.derivatives(y, eta).gradient / information).T, weights * information


@final
@attrs.frozen(repr=False)
class Poisson(_LogLinkModel):
    r"""Poisson regression with a log link, for counts.

    The mean count is :math:`\mu = \exp(\alpha + \int X(t) \beta(t) dt)`, and the fit minimises the
    deviance :math:`2 \sum_i (y_i \log(y_i / \mu_i) - y_i + \mu_i)`. ``predict`` gives :math:`\mu`,
    and ``coef_`` is on the scale of :math:`\log \mu`. The counts may be overdispersed: the case
    weights, the intervals and the tests take the variance from the residuals.

    See Also
    --------
    Gamma : For positive amounts.
    Quantile : For a conditional quantile.

    Examples
    --------
    >>> from skfda_robust import MultiFunctionalModel, datasets
    >>> data = datasets.make_regression(n_points=50, random_state=0)
    >>> counts = np.random.default_rng(0).poisson(np.exp(1 + 0.2 * data.y))
    >>> model = MultiFunctionalModel(model=Poisson()).fit(data.X, counts)
    >>> bool(model.predict_interval(data.X_test).min() >= 0)
    True
    """

    @property
    def _family(self) -> Counts:
        return Counts()

    def _curvature(self, moments: Moments, y: Array, shares: Array) -> float:
        # The variance of log(y + 1/2) is about that of y over (y + 1/2)².
        return float(1 / (shares @ (1 / (y[0] + 0.5))))

    def _check(self, response: Response, y: Array) -> None:
        super()._check(response, y)
        if not y.any():
            raise DataError("All counts in y are zero, so Poisson() cannot be fitted. Check y.")

    def _check_values(self, y: Array) -> None:
        if y.min() < 0:
            raise DataError(
                f"Poisson() needs counts, and {(y < 0).sum()} values of y are negative. Correct "
                "them, or use LeastSquares()."
            )


@final
@attrs.frozen(repr=False)
class Gamma(_LogLinkModel):
    r"""Gamma regression with a log link, for positive amounts whose errors grow with their size.

    The mean is :math:`\mu = \exp(\alpha + \int X(t) \beta(t) dt)`, and the fit minimises the
    deviance :math:`2 \sum_i (y_i / \mu_i - 1 - \log(y_i / \mu_i))`.
    ``predict`` gives :math:`\mu`, and ``coef_`` is on the scale of :math:`\log \mu`. A residual is
    judged relative to the prediction, so the large values of a skewed response are not taken for
    outliers.

    See Also
    --------
    Poisson : For counts, which may be zero.
    Quantile : For a conditional quantile.

    Examples
    --------
    >>> from skfda_robust import MultiFunctionalModel, datasets
    >>> data = datasets.make_regression(n_points=50, random_state=0)
    >>> model = MultiFunctionalModel(model=Gamma()).fit(data.X, np.exp(0.2 * data.y))
    >>> bool(model.validate().deviance < 0.1)
    True
    """

    @property
    def _family(self) -> Amounts:
        return Amounts()

    def _curvature(self, moments: Moments, y: Array, shares: Array) -> float:
        return 1.0

    def _check_values(self, y: Array) -> None:
        if y.min() <= 0:
            raise DataError(
                f"Gamma() needs a positive response, and {(y <= 0).sum()} values of y are zero or "
                "negative. Correct them, or use Poisson(), which allows zeros."
            )


@final
@attrs.frozen(repr=False)
class Quantile(ConvexModel):
    r"""Quantile regression: predict the value below which a share `tau` of the responses lie.

    The fit minimises the pinball loss :math:`\sum_i r_i (\tau - 1[r_i < 0])` of the residuals
    :math:`r_i`. For this model, `Reweighted` discounts outlying curves but not large residuals,
    since those belong to the tail that is being estimated.

    With `Ridge`, `Blend` or `Reweighted`, the intercept is then moved so that the share `tau` of
    the held-out responses lies below the predictions.

    Parameters
    ----------
    tau : float, default 0.5
        The level, between 0 and 1. The default is the median.

    See Also
    --------
    MultiFunctionalModel.predict_interval : A range that covers a share of the responses.

    Examples
    --------
    >>> from skfda_robust import MultiFunctionalModel, datasets
    >>> data = datasets.make_regression(n_points=50, random_state=0)
    >>> model = MultiFunctionalModel(model=Quantile(0.9)).fit(data.X, data.y)
    >>> round(model.validate(data.X_test, data.y_test).share_below, 1)
    0.9
    """

    # Heavy tails and gross values make the penalty of least squares too large.
    _penalties: ClassVar[tuple[float, ...]] = (0.01, 0.1, 1.0, 10.0)
    tau: float = number(0.5)

    def __attrs_post_init__(self) -> None:
        if self.tau >= 1:
            raise SpecError(
                f"Quantile's tau must lie between 0 and 1, such as 0.9; got {self.tau}."
            )

    @property
    def _family(self) -> Quantiles:
        return Quantiles(self.tau)

    @property
    def _title(self) -> str:
        return f"the {self.tau:g} quantile"

    def _minimise(self, regressions: Regressions) -> Array:
        """Follow the minimum of the smoothed loss as its width shrinks."""
        y, shares = regressions.y, regressions.shares
        coefficients = regressions.constant(quantile(y, shares[:, None], self.tau))
        finest = _PENALISED_WIDTH if regressions.penalties.any() else _EXACT_WIDTH
        width, active = np.ones(len(shares)), np.ones(len(shares), dtype=bool)
        while active.any():
            loss = SmoothedPinball(self.tau, width[:, None, None])
            moved = regressions.minimise(loss, coefficients, width / _NARROWING)[0]
            coefficients[active] = moved[active]
            size = np.vecdot(shares, abs(y - coefficients @ regressions.columns)[:, 0])
            active &= width > np.maximum(finest * size, EXACT)
            width = np.where(active, width / _NARROWING, width)
        return coefficients

    def _curvature(self, moments: Moments, y: Array, shares: Array) -> float:
        # For normal errors of size σ, τ (1 − τ) / density is about σ / 2 at all usual levels.
        return 0.5 / max(moments.residual_scale, EXACT)

    def _scores(self, moments: Moments, design: Design, weights: Array) -> tuple[Array, Array]:
        below = design.observed < self._null_fit(moments, design, weights).T
        return self.tau - below, weights

    def _calibration(
        self, y: Array, eta: Array, weights: Array, replicates: Array
    ) -> tuple[Array, Array]:
        return np.ones(len(eta)), quantile(y - eta, weights, self.tau)
