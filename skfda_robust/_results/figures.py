"""Figures of merit, as chemometricians define them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from skfda_robust._core.replicates import replicate_codes
from skfda_robust._core.statistics import TINY
from skfda_robust._families.base import Family
from skfda_robust._families.quantiles import Quantiles
from skfda_robust._inputs.response import Response
from skfda_robust._model.fitted import Fitted
from skfda_robust._model.held_out import HeldOut
from skfda_robust._results.class_figures import ClassFigures
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

_SIGNIFICANCE = 0.05
_HEADINGS = {"n": "n", "rmse": "RMSE", "bias": "bias", "sep": "SEP", "slope": "slope"}
_HEADINGS |= {"r2": "R²", "rpd": "RPD", "rpiq": "RPIQ"}
_OWN_HEADINGS = {
    "deviance": "deviance",
    "pinball_loss": "pinball loss",
    "share_below": "share below",
}
_TESTS = "bias_p", "slope_p", "bias_significant", "slope_significant"
_NORMAL = Family()


class Figures:
    """Figures of merit of a regression, from `MultiFunctionalModel.validate`.

    Each is a number, or an array with one per response. For a curve response they are pooled over
    its points. A figure that the data leave undefined, such as R² where y is constant, is NaN.
    Replicate scans count as one sample: they share its weight, and the tests use their mean.

    Attributes
    ----------
    n : int
        The number of samples.
    rmse : float
        The root mean square of the residuals y − ŷ, observed minus predicted.
    bias : float
        The mean of the residuals.
    sep : float
        The standard error of prediction, √(RMSE² − bias²).
    slope : float
        The slope of the least-squares line of the predicted on the observed values.
    r2 : float
        R² = 1 − Σ (y − ŷ)² / Σ (y − ȳ)².
    rpd : float
        The ratio of performance to deviation: the standard deviation of y divided by SEP. Both have
        the divisor n.
    rpiq : float
        The interquartile range of y divided by RMSE.
    bias_p, slope_p : float
        The two-sided p-values of t-tests that the bias is 0, and that the slope is 1.
    bias_significant, slope_significant : bool
        Whether those p-values are below 0.05.
    deviance : float or None
        For `Poisson` and `Gamma`, the mean deviance of a sample. The figures above are then those
        of the predicted mean, and of them the printed table shows only `rmse` and `bias`.
    pinball_loss, share_below : float or None
        For `Quantile`, the mean pinball loss, and the share of the responses that lie below their
        prediction, which should be near ``tau``. The printed table then shows no other figure.
    kept : Figures or None
        In cross-validation, the same figures without the samples that the fit set aside.

    See Also
    --------
    ClassFigures : The figures of a classifier.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
    >>> figures = model.validate(data.X_test, data.y_test)
    >>> figures.n, figures.r2 > 0.7
    (200, True)
    """

    def __init__(
        self,
        observed: Array,
        predicted: Array,
        response: Response,
        title: str,
        kept: "Figures | None" = None,
        replicates: Array | None = None,
        family: Family = _NORMAL,
    ) -> None:
        codes = np.arange(len(observed)) if replicates is None else replicates
        self.n, self.kept, self._title = len(np.unique(codes)), kept, title
        self._names = [
            f"{name} ({response.unit})" if response.unit else name
            for name in response.columns or [response.name]
        ]
        shares = 1 / np.bincount(codes)[codes] / self.n
        own_figures = family.figures(observed.T, predicted.T)
        self._own = {name: float(shares @ values) for name, values in own_figures.items()}
        self.deviance, self.pinball_loss, self.share_below = map(self._own.get, _OWN_HEADINGS)
        self._loss = next(iter(self._own.values()), np.nan)
        self._constant_loss = _constant_loss(family, observed, shares) if self._own else np.nan
        # R², RPD and the tests assume errors of one size about a mean, as least squares does.
        of_mean = ["rmse", "bias"] * family.predicts_mean
        self._shown = ["n", *self._own, *of_mean] if self._own else list(_HEADINGS)
        predicted = family.mean(predicted.T).T
        with np.errstate(divide="ignore", invalid="ignore"):
            found = _figures(observed, predicted, codes, pooled=response.axis is not None)
        own: dict[str, Any] = {k: v if response.columns else v.item() for k, v in found.items()}
        self.rmse, self.bias, self.sep, self.slope = (
            own[k] for k in ("rmse", "bias", "sep", "slope")
        )
        self.r2, self.rpd, self.rpiq = own["r2"], own["rpd"], own["rpiq"]
        self.bias_p, self.slope_p = own["bias_p"], own["slope_p"]
        self.bias_significant = self.bias_p < _SIGNIFICANCE
        self.slope_significant = self.slope_p < _SIGNIFICANCE

    def to_dataframe(self) -> pd.DataFrame:
        """Give the figures as a table.

        Returns
        -------
        DataFrame
            It has a row for each response, and a column for each figure that suits the model.

        See Also
        --------
        MultiFunctionalModel.held_out_ : The cross-validated prediction of each sample.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
        >>> model.validate().to_dataframe().columns[:4].tolist()
        ['n', 'rmse', 'bias', 'sep']
        """
        names = self._shown if self._own else [*self._shown, *_TESTS]
        return pd.DataFrame(
            {k: getattr(self, k) for k in names}, pd.Index(self._names, name="response")
        )

    def __repr__(self) -> str:
        return f"{self._title}\n{self._formatted().to_string()}"

    def _repr_html_(self) -> str:
        return f"<p>{self._title}</p>{self._formatted().to_html(border=0)}"

    def _overall(self) -> str:
        """Give the deviance or the pinball loss in words, or "" for least squares."""
        return ", ".join(f"{_OWN_HEADINGS[name]} {value:.4g}" for name, value in self._own.items())

    def _formatted(self) -> pd.DataFrame:
        frame = self.to_dataframe().rename_axis(None)
        table = frame[self._shown].map("{:.4g}".format).rename(columns=_HEADINGS | _OWN_HEADINGS)
        table["n"] = self.n
        if self.kept is not None:
            kept = self.kept._formatted()[table.columns].rename("{}, kept samples".format)
            return pd.concat([table, kept]) if self.kept.n < self.n else table
        for name, heading in (("bias", "bias ≠ 0"), ("slope", "slope ≠ 1")) * (not self._own):
            table[heading] = [_verdict(p) for p in frame[f"{name}_p"]]
        return table


def figures_of(fitted: Fitted, observed: Array, predicted: Array, title: str, **others: Any) -> Any:
    """Give the `Figures` of numbers, or those of classes."""
    if fitted.response.classes:
        return ClassFigures(observed, predicted, fitted.response, title, **others)
    return Figures(observed, predicted, fitted.response, title, family=fitted.family, **others)


def cross_validated(fitted: Fitted) -> Any:
    """Give the figures of the held-out predictions."""
    held, used = require_held_out(fitted), fitted.samples.used
    assert fitted.samples.groups is not None
    replicates = replicate_codes(fitted.samples.groups[used], held.observed)
    title = "Cross-validation: each sample predicted by fits that never saw it"
    if fitted.transfer and not fitted.transfer.from_lab_values:
        title = "Agreement with the old instrument's predictions, and not with lab values"

    def of(rows: Array, title: str, kept: Any = None) -> Any:
        own = held.observed[rows], held.predicted[rows]
        return figures_of(fitted, *own, title, kept=kept, replicates=replicates[rows])

    kept = held.tested & ~fitted.set_aside[used]
    return of(held.tested, title, of(kept if kept.any() else held.tested, f"{title}; kept samples"))


def require_held_out(fitted: Fitted) -> HeldOut:
    """Give the held-out predictions, or say why there are none."""
    if fitted.held_out is None:
        raise DataError(
            "This model comes from a file of version 0.1.0, which did not keep held-out "
            "predictions by sample. Refit it, or validate it on a test set."
        )
    if not fitted.held_out.tested.any():
        raise SpecError(
            "This model was fitted without cross-validation, so no sample was held out. Refit it "
            "with cv=5, or validate it on a test set."
        )
    return fitted.held_out


def _constant_loss(family: Family, observed: Array, shares: Array) -> float:
    """Give the family's own loss for the constant that fits `observed` (n, 1) best."""
    y = observed.T
    if isinstance(family, Quantiles):
        best = np.quantile(y[0], family.tau, weights=shares, method="inverted_cdf")
    else:
        best = np.log(max(shares @ y[0], TINY))
    return float(shares @ next(iter(family.figures(y, np.full(y.shape, best)).values())))


def _figures(observed: Array, predicted: Array, codes: Array, pooled: bool) -> dict[str, Array]:
    _, first, codes = np.unique(codes, return_index=True, return_inverse=True)
    shares = 1 / np.bincount(codes)[codes]

    def by_sample(values: Array) -> Array:
        totals = np.zeros((len(first), values.shape[1]))
        np.add.at(totals, codes, values * shares[:, None])
        return totals

    def mean(values: Array) -> Array:
        return values.mean(keepdims=True)[0] if pooled else values.mean(axis=0)

    squares, observed, predicted = (
        by_sample((observed - predicted) ** 2),
        observed[first],
        by_sample(predicted),
    )
    n, residuals = np.float64(len(observed)), observed - predicted
    x, y = observed - observed.mean(axis=0), predicted - predicted.mean(axis=0)
    rmse, bias, variance = np.sqrt(mean(squares)), mean(residuals), mean(x**2)
    sep = np.sqrt(mean((residuals - bias) ** 2) + np.maximum(mean(squares - residuals**2), 0))
    slope = mean(x * y) / variance
    quartiles = np.quantile(x if pooled else observed, [0.25, 0.75], axis=None if pooled else 0)
    about_line = np.sqrt(mean((y - slope * x) ** 2) / variance / (n - 2))
    means = residuals.mean(axis=1, keepdims=True) if pooled else residuals
    figures = {"rmse": rmse, "bias": bias, "sep": sep, "slope": slope, "r2": 1 - rmse**2 / variance}
    figures["rpd"] = np.sqrt(variance) / sep
    figures["rpiq"] = (quartiles[1] - quartiles[0]) / rmse
    figures["bias_p"] = 2 * stdtr(n - 1, -abs(bias) * np.sqrt(n - 1) / means.std(axis=0))
    figures["slope_p"] = 2 * stdtr(n - 2, -abs(slope - 1) / about_line)
    figures["r2"] = np.where(variance > 0, figures["r2"], np.nan)
    return figures


def _verdict(p: float) -> str:
    return (
        "too few samples"
        if np.isnan(p)
        else f"{'yes' if p < _SIGNIFICANCE else 'no'} (p = {p:.2g})"
    )
