"""Plots of a classifier."""

from typing import TYPE_CHECKING

import numpy as np
from sklearn.base import BaseEstimator

from skfda_robust._inputs.forms import Predictors, Responses
from skfda_robust._results import drawing
from skfda_robust._results.class_figures import ClassFigures
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def roc(
    model: BaseEstimator,
    X: "Predictors | None" = None,
    y: "Responses | None" = None,
    *,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a classifier's ROC curve: its sensitivity against its rate of false positives.

    With two classes, the second is the positive one. With more, each class has a curve of its own,
    against all the others.

    Parameters
    ----------
    model : MultiFunctionalClassifier
        A fitted classifier.
    X, y : optional
        A test set. Without one, the curve is that of the held-out probabilities.
    ax : matplotlib Axes, optional
        By default, the axes of a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    ClassFigures : Its ``auc`` is the area under the curve.

    Examples
    --------
    >>> from skfda_robust import MultiFunctionalClassifier, datasets
    >>> data = datasets.make_regression(n_points=50, random_state=0)
    >>> roc(MultiFunctionalClassifier().fit(data.X, data.y > 0)).get_title()
    'ROC curve (held out)'
    """
    if not model._state.response.classes:
        raise SpecError("A ROC curve needs a classifier. For numbers, use predicted_vs_observed.")
    return draw_roc(model.validate(X, y), X is None, drawing.axes_or_new(ax))


def draw_roc(figures: ClassFigures, held_out: bool, ax: "Axes") -> "Axes":
    """Draw the ROC curves of `figures`."""
    ax.plot([0, 1], [0, 1], color=drawing.GREY, linestyle="--", linewidth=0.8)
    for i, (label, (false, true)) in enumerate(figures._roc.items()):
        name = drawing.plain(f"{label} (AUC {np.trapezoid(true, false):.3f})")
        ax.plot(false, true, label=name, **drawing.line_style(i))
    title = f"ROC curve ({'held out' if held_out else 'test set'})"
    ax.set(xlabel="false positive rate (1 − specificity)", ylabel="sensitivity", title=title)
    ax.set_aspect("equal")
    if figures._roc:
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax
