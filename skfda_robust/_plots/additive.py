"""The plot of the scales of an additive term."""

from typing import TYPE_CHECKING

import numpy as np
from sklearn.base import BaseEstimator

from skfda_robust._design.additive import Scale
from skfda_robust._inputs.table import Axis, Table
from skfda_robust._model.fitted import Fitted
from skfda_robust._results import drawing
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ORDERS = "value", "slope", "curvature"


def scales(model: BaseEstimator, X: object, *, ax: "Axes | None" = None) -> "Axes":
    """Plot how much each scale of the `Additive` terms contributes to the predictions.

    A scale is the curve itself, or its first or second derivative after smoothing by a Gaussian
    kernel. Its bar is the variance of its part of the predictions, as a share of the sum of those
    variances. The label gives the kernel's standard deviation in the units of the axis.

    Parameters
    ----------
    model : MultiFunctionalModel or MultiFunctionalClassifier
        A fitted model that uses an additive term.
    X : Dataset, DataArray, FData, DataFrame, dict or array
        The samples over which the variances are taken, usually the training samples.
    ax : matplotlib Axes, optional
        By default, the axes of a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skfda_robust.Additive : The term. Its scales come with ``derivatives=True``.

    Examples
    --------
    >>> from skfda_robust import Additive, MultiFunctionalModel, datasets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = MultiFunctionalModel(Additive("x1", derivatives=True)).fit(data.X, data.y)
    >>> scales(model, data.X).get_yticklabels()[0].get_text()
    'value'
    """
    fitted: Fitted = model._state
    variances = {k: own.var(axis=0).sum() for k, own in _parts(fitted, fitted.read(X)).items()}
    if not variances:
        raise SpecError(
            "This model has no additive term, or tried one and did not keep it. To require one, "
            'name its curve, as in Additive("x", derivatives=True).'
        )
    ax, shares = drawing.axes_or_new(ax), np.array(list(variances.values()))
    colors = [f"C{order}" for order, _ in variances]
    ax.barh(np.arange(len(shares)), shares / (shares.sum() or 1), color=colors)
    ax.set_yticks(np.arange(len(shares)), [drawing.plain(label) for _, label in variances])
    ax.set(xlabel="share of the predictions' variance", title="Scales of the additive term")
    ax.set_ylim(len(shares) - 0.5, -0.5)
    return ax


def _parts(fitted: Fitted, table: Table) -> dict[tuple[int, str], Array]:
    """Give each scale's part (n, q) of the predictions, by its derivative's order and its label."""
    parts = dict[tuple[int, str], Array]()
    for branch in fitted.branches:
        encoder, slopes = (
            branch.expansion.encoder,
            branch.expansion.on_features(branch.coefficients),
        )
        for term in encoder.additives:
            columns = np.vstack([term.encode(encoder.raw(term.name, b)) for _, b in table.blocks()])
            pairs = zip(term.scales, term.slices, strict=True)
            for scale, own in sorted(pairs, key=lambda pair: pair[0].order):
                label = f"{term.name}: " * (len(encoder.additives) > 1)
                label += _label(scale, encoder.axes[term.name])
                part = columns[:, own] @ slopes[:, encoder.slices[term.key]][:, own].T
                parts[scale.order, label] = parts.get((scale.order, label), 0) + part
    return parts


def _label(scale: Scale, axis: Axis) -> str:
    if not scale.order:
        return _ORDERS[0]
    return f"{_ORDERS[scale.order]}, smoothed over {scale.width_on(axis):.3g} {axis.unit}".strip()
