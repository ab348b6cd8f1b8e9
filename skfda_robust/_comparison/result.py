"""The result of a comparison."""

import base64
import html
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from skfda_robust._comparison import plots
from skfda_robust._estimators.base import FunctionalEstimator
from skfda_robust._inputs.table import listed
from skfda_robust._results import drawing, notebook
from skfda_robust._results.drawing import Chart
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure


class Comparison:
    """The cross-validated errors of several models, from `compare`.

    A notebook shows it as its table and its plot.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each model, by rising ``error``, with failed models last. The columns are:

        - ``error``: the `loss` over all tested samples.
        - ``trimmed_error``: the same without each model's largest losses.
        - ``difference``: the error less that of the best model.
        - ``standard_error``: the standard error of that difference.
        - ``error_rate``: the share of samples put into a wrong class, for classifiers only.
        - ``seconds``: the time of one fit on all samples.
        - ``failure``: why the model could not be scored, or ``""``.
    models : dict
        From each name to the model fitted on all samples. One whose fit failed is left out.
    loss : str
        The name of the error, such as ``"RMSE"`` or ``"log loss"``.
    losses : pandas.DataFrame
        The held-out loss of each tested sample (rows) under each scored model (columns). For the
        RMSE it is the squared error.

    See Also
    --------
    compare : Makes this object.

    Examples
    --------
    >>> from skfda_robust import compare, datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> models = {"FPLS": presets.fpls(), "FPC": presets.fpc()}
    >>> found = compare(models, data.X, data.y, verbose=False)
    >>> found.loss, found.losses.shape
    ('RMSE', (60, 2))
    """

    def __init__(
        self,
        table: pd.DataFrame,
        models: dict[str, FunctionalEstimator],
        loss: str,
        losses: pd.DataFrame,
        title: str,
    ) -> None:
        self.table, self.models, self.loss, self.losses = table, models, loss, losses
        self._title = title

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the error and the trimmed error of each model, with the best at the top.

        A bar spans two standard errors of the difference from the best, to each side. If it crosses
        the vertical line at the best error, the data do not show that the model is worse.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes

        See Also
        --------
        plot_coefficients : Overlay the coefficient functions.

        Examples
        --------
        >>> from skfda_robust import compare, datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> models = {"FPLS": presets.fpls(), "FPC": presets.fpc()}
        >>> len(compare(models, data.X, data.y, verbose=False).plot().get_yticks())
        2
        """
        ax = drawing.axes_or_new(ax)
        plots.draw_errors(ax, self.table, self.loss)
        return ax

    def plot_coefficients(
        self, ax: Chart = None, *, models: str | Sequence[str] | None = None
    ) -> "Figure | SubFigure":
        """Overlay the models' coefficient functions, in one panel for each predictor.

        Several classes or responses get a panel each. So does each surface of each model.

        Parameters
        ----------
        ax : Figure, Axes or a sequence of Axes, optional
            Where to draw. By default a new figure is made.
        models : str or a sequence of str, optional
            The names of the models to draw. By default all fitted models are drawn.

        Returns
        -------
        matplotlib.figure.Figure

        See Also
        --------
        Coefficients.plot : Draw the coefficients of one model.

        Examples
        --------
        >>> from skfda_robust import compare, datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> models = {"FPLS": presets.fpls(), "FPC": presets.fpc()}
        >>> figure = compare(models, data.X, data.y, verbose=False).plot_coefficients()
        >>> [ax.get_title() for ax in figure.axes]
        ['x1', 'x2', 'x3']
        """
        names = [models] if isinstance(models, str) else self.models if models is None else models
        if unknown := [name for name in names if name not in self.models]:
            raise SpecError(
                f"No fitted model is called {listed(unknown)}. Choose from {listed(self.models)}."
            )
        styles = {name: i for i, name in enumerate(self.models)}
        return plots.draw_coefficients(ax, {k: self.models[k].coef_ for k in names}, styles)

    def __repr__(self) -> str:
        return "\n".join([self._title, self._formatted().to_string(), *self._failures()])

    def _repr_html_(self) -> str:
        image = base64.b64encode(notebook.as_png(lambda axes: self.plot(axes[0]), 1) or b"")
        failures = "".join(f"<p>{html.escape(line)}</p>" for line in self._failures())
        return (
            f"<p>{html.escape(self._title)}</p>{self._formatted().to_html(border=0)}{failures}"
            f'<img alt="The error of each model" src="data:image/png;base64,{image.decode()}">'
        )

    def _formatted(self) -> pd.DataFrame:
        numbers = self.table.drop(columns="failure").rename_axis(None)
        formats = {"standard_error": "{:.2g}", "error_rate": "{:.1%}", "seconds": "{:.2f}"}
        texts = numbers.apply(lambda own: own.map(formats.get(own.name, "{:.4g}").format))
        return texts.where(numbers.notna(), "–")

    def _failures(self) -> list[str]:
        return [f"{name} failed. {why}" for name, why in self.table["failure"].items() if why]
