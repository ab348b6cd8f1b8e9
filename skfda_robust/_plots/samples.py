"""Plots with a point for each sample. Their titles say whether the predictions are held out."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator

from skfda_robust._families.quantiles import Quantiles
from skfda_robust._fitting.grouping import replicates_among
from skfda_robust._inputs.forms import Predictors, Responses
from skfda_robust._model.fitted import Fitted
from skfda_robust._plots.marks import legend_of_marks, plain_ticks, response_name, scatter_kinds
from skfda_robust._results import diagnosis, drawing
from skfda_robust._results.figures import cross_validated, figures_of, require_held_out
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def outlier_map(
    model: BaseEstimator | xr.Dataset,
    X: "Predictors | None" = None,
    y: "Responses | None" = None,
    *,
    ax: "Axes | None" = None,
    max_labels: int = 15,
) -> "Axes":
    """Plot each sample's distances, so that every outlier lies beyond a dashed line.

    With `y`, the standardized residual is plotted against the larger of the score distance and the
    orthogonal distance, each divided by its cut-off. Without `y`, the orthogonal distance is
    plotted against the score distance. That is also the plot for `Quantile`, under which a large
    residual does not make an outlier. A classifier has the distance from the classes in place of
    the residual.

    Parameters
    ----------
    model : MultiFunctionalModel, MultiFunctionalClassifier or Dataset
        A fitted model, or the result of its ``diagnose``.
    X, y : optional
        The samples to diagnose. `X` is required if `model` is a model.
    ax : matplotlib Axes, optional
        By default, the axes of a new figure.
    max_labels : int, default=15
        The largest number of outliers to label. The most extreme come first, where there is room.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skfda_robust.MultiFunctionalModel.diagnose : The numbers, and what the distances mean.
    why : Where on the axis one sample is unusual.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, contamination=0.1, random_state=0)
    >>> model = presets.rfpls(n_components=3, n_basis=8).fit(data.X, data.y)
    >>> outlier_map(model, data.X, data.y).get_ylabel()
    'standardized residual'
    """
    if not isinstance(model, xr.Dataset) and X is None:
        raise SpecError("Say which samples to draw: outlier_map(model, X, y).")
    found = model if isinstance(model, xr.Dataset) else model.diagnose(X, y)
    ax, across, up = drawing.axes_or_new(ax), found["score_distance"], found["orthogonal_distance"]
    xlabel = "score distance"
    for name in {"standardized_residual", "class_distance"} & set(found):
        if np.isinf(found[name].cutoff):
            continue
        larger = np.maximum(across / across.cutoff, up / up.cutoff)
        across, up = xr.DataArray(larger).assign_attrs(cutoff=1.0), found[name]
        xlabel = "distance of the curve (score or orthogonal) / its cut-off"
    # Gross outliers would squeeze all other samples into a corner.
    for values, set_scale, side in (across, ax.set_xscale, ax.xaxis), (up, ax.set_yscale, ax.yaxis):
        if (reach := float(abs(values).max() / values.cutoff)) > 10:
            set_scale("asinh", linear_width=values.cutoff)
            # About zero, the ticks of a signed axis would run into each other.
            least = values.cutoff / (4 if (values >= 0).all() else 1)
            plain_ticks(side, least, values.cutoff * reach, signed=True)
    scatter_kinds(ax, across.to_numpy(), up.to_numpy(), found, max_labels)
    dashed: dict[str, Any] = {"color": drawing.GREY, "linestyle": "--", "linewidth": 0.8}
    ax.axvline(across.cutoff, **dashed)
    for sign in (1, -1) if (up < 0).any() else (1,):
        ax.axhline(sign * up.cutoff, **dashed)
    ax.set_xlim(left=0)
    title = f"Outlier map ({found.attrs['basis']})" if "basis" in found.attrs else "Outlier map"
    ax.set(xlabel=xlabel, ylabel=str(up.name).replace("_", " "), title=title)
    legend_of_marks(ax)
    return ax


def predicted_vs_observed(
    model: BaseEstimator,
    X: "Predictors | None" = None,
    y: "Responses | None" = None,
    *,
    ax: "Axes | None" = None,
    max_labels: int = 15,
) -> "Axes":
    """Plot the predicted against the observed response, and mark each kind of outlier.

    Training samples are drawn at their held-out predictions.

    Parameters
    ----------
    model : MultiFunctionalModel
        A fitted model.
    X, y : optional
        The samples to draw. By default, the training samples.
    ax : matplotlib Axes, optional
        By default, the axes of a new figure.
    max_labels : int, default=15
        The largest number of outliers to label. The most extreme come first, where there is room.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    residuals : The errors of the same predictions.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
    >>> ax = predicted_vs_observed(model, data.X_test, data.y_test)
    """
    ax, name = drawing.axes_or_new(ax), response_name(model._state.response)
    observed, predicted, found, title = _judged(model._state, X, y)
    scatter_kinds(ax, observed, predicted, found, max_labels)
    middle = float(np.median(observed))
    ax.axline((middle, middle), slope=1, color=drawing.GREY, linewidth=0.8, zorder=0)
    ax.set(xlabel=f"observed {name}", ylabel=_predicted(model._state), title=title)
    legend_of_marks(ax)
    return ax


def residuals(
    model: BaseEstimator,
    X: "Predictors | None" = None,
    y: "Responses | None" = None,
    *,
    ax: "Axes | None" = None,
    max_labels: int = 15,
) -> "Axes":
    """Plot the residuals against the predictions, and mark each kind of outlier.

    Training samples are drawn at their held-out predictions. For `Poisson` and `Gamma` the plot
    shows deviance residuals, whose spread does not grow with the mean.

    Parameters
    ----------
    model : MultiFunctionalModel
        A fitted model.
    X, y : optional
        The samples to draw. By default, the training samples.
    ax : matplotlib Axes, optional
        By default, the axes of a new figure.
    max_labels : int, default=15
        The largest number of outliers to label. The most extreme come first, where there is room.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    predicted_vs_observed : The same predictions against the response.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
    >>> residuals(model, data.X, data.y).get_ylabel()
    'observed − predicted'
    """
    ax, family = drawing.axes_or_new(ax), model._state.family
    observed, predicted, found, title = _judged(model._state, X, y)
    errors, kind = observed - predicted, "observed − predicted"
    if not family.has_identity_link:
        errors, kind = family.deviance_residuals(observed, np.log(predicted)), "deviance residual"
    scatter_kinds(ax, predicted, errors, found, max_labels)
    ax.axhline(0, color=drawing.GREY, linewidth=0.8, zorder=0)
    ax.set(xlabel=_predicted(model._state), ylabel=kind, title=title)
    legend_of_marks(ax)
    return ax


def scores(
    model: BaseEstimator,
    X: Predictors,
    y: "Responses | None" = None,
    *,
    components: tuple[int, int] = (1, 2),
    ax: "Axes | None" = None,
    max_labels: int = 15,
) -> "Axes":
    """Plot the scores on two components, and mark each kind of outlier.

    If the model has only one component, its scores are plotted against the position of the sample.

    Parameters
    ----------
    model : MultiFunctionalModel or MultiFunctionalClassifier
        A fitted model.
    X : curves and covariates
        The samples to draw.
    y : array-like, optional
        Their responses. With them, samples with a large residual or a wrong label are marked too.
    components : (int, int), default=(1, 2)
        The components on the horizontal and the vertical axis, counted from 1.
    ax : matplotlib Axes, optional
        By default, the axes of a new figure.
    max_labels : int, default=15
        The largest number of outliers to label. The most extreme come first, where there is room.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skfda_robust.MultiFunctionalModel.transform : The scores as numbers.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
    >>> scores(model, data.X, components=(1, 3)).get_ylabel()
    'component 3'
    """
    values, found = np.asarray(model.transform(X)), model.diagnose(X, y)
    names, k = [f"component {i}" for i in components], values.shape[1]
    if k == 1 and components == (1, 2):
        values, names = np.c_[np.arange(len(values)), values], ["sample (position)", names[0]]
    elif len(components) != 2 or not all(1 <= i <= k for i in components):
        raise SpecError(f"The model has {k} components. Name two of them; got {components!r}.")
    ax = drawing.axes_or_new(ax)
    across, up = (values[:, i - 1] for i in components)
    scatter_kinds(ax, across, up, found, max_labels)
    ax.set(
        xlabel=names[0],
        ylabel=names[1],
        title=f"Scores in the final fit (outlier kinds: {found.basis})",
    )
    legend_of_marks(ax)
    return ax


def _predicted(fitted: Fitted) -> str:
    """Name what is predicted, for an axis."""
    family, name = fitted.family, response_name(fitted.response)
    if isinstance(family, Quantiles):
        return f"predicted {family.tau:g} quantile of {name}"
    return f"predicted {name}" if family.has_identity_link else f"predicted mean of {name}"


def _judged(fitted: Fitted, X: Any, y: Any) -> tuple[Array, Array, xr.Dataset, str]:
    """Give the observed and the predicted response, the diagnosis, and a title."""
    if (X is None) != (y is None):
        raise SpecError("Give both X and y, or neither for the held-out training samples.")
    if fitted.response.classes:
        raise SpecError("Classes have no residuals. Read validate().confusion, or draw plot.roc.")
    if X is None:
        seen, found = diagnosis.of_training(fitted)
        observed = require_held_out(fitted).observed[seen.places]
    else:
        table = fitted.read(X)
        observed = fitted.read_response(y, table)
        seen = diagnosis.Assessment.of(fitted, table, observed)
        found = diagnosis.diagnose(fitted, table, observed, seen)
    if seen.held_out.all() and len(observed) == require_held_out(fitted).tested.sum():
        figures = cross_validated(fitted)
    else:
        codes = replicates_among(fitted.encoder, table, observed)
        figures = figures_of(fitted, observed, seen.predicted, "", replicates=codes)
    whole, *kept = (
        ", ".join(f"{value:.3g}" for value in np.ravel(own.rmse)[:4])
        for own in filter(None, [figures, figures.kept])
    )
    title = f"{found.basis.capitalize()}: RMSE {whole}"
    if X is None and fitted.transfer and not fitted.transfer.from_lab_values:
        title = f"Against the old instrument: RMSE {whole}"
    if kept and fitted.set_aside.any():
        title += f" (all samples), {kept[0]} (kept)"
    if own := figures._overall():
        title = f"{found.basis.capitalize()}: {own}"
    return observed, fitted.means(seen.predicted), found, title
