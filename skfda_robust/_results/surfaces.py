"""A coefficient with two arguments."""

from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from skfda_robust._results import drawing, notebook
from skfda_robust._results.drawing import Chart
from skfda_robust._results.function_base import Function
from skfda_robust._results.sides import tabulate
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from skfda import FDataGrid

# Of more surfaces than this, such as one for each point of a response curve, only the first, the
# middle one and the last are drawn.
_MOST_DRAWN = 6
# The colour where a surface is not drawn. It must differ from white, which stands for zero.
_NO_DATA = "0.8"


@attrs.frozen(eq=False, repr=False)
class CoefficientSurface(Function):
    """A coefficient that is a function of two arguments.

    It is γ̂(s, t) in the second-order effect ∬ X(s) X(t) γ̂(s, t) ds dt, or β̂(s, t) in
    Ŷ(t) = α̂(t) + ∫ X(s) β̂(s, t) ds, where the response is a curve, or F(x, t) in the
    additive effect ∫ F(X(t), t) dt. A fitted model gives these in
    ``coef_``. Indexing, arithmetic and the display in a notebook are those of a
    `CoefficientFunction`.

    Attributes
    ----------
    name : str
        The name of the term, followed by the response or class if one was picked.

    See Also
    --------
    Additive, Quadratic, Interaction : The terms whose coefficient is a surface.

    Examples
    --------
    >>> from skfda_robust import Functional, Quadratic, datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls().set_params(terms=Functional() + Quadratic("x1", 3))
    >>> model = model.fit(data.X, data.y)
    >>> model.coef_["x1:x1"]
    <CoefficientSurface 'x1:x1' on t 0 to 1 × t 0 to 1>
    """

    def __call__(self, s: ArrayLike, t: ArrayLike) -> Array:
        """Evaluate the surface at pairs of points.

        Parameters
        ----------
        s, t : number or array-like
            Points on the first and the second axis. They are broadcast against each other, so
            ``surface(s[:, None], t)`` gives the values on a grid.

        Returns
        -------
        float or ndarray
            The values, in the broadcast shape. Several surfaces add a leading dimension.

        See Also
        --------
        to_xarray : The values on a grid, with both axes.

        Examples
        --------
        >>> from skfda_robust import Functional, Quadratic, datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls().set_params(terms=Functional() + Quadratic("x1", 3))
        >>> model = model.fit(data.X, data.y)
        >>> model.coef_["x1:x1"]([[0.2], [0.4]], [0.1, 0.5, 0.9]).shape
        (2, 3)
        """
        s, t = self._sides[0].positions(s), self._sides[1].positions(t)
        try:
            np.broadcast_shapes(s.shape, t.shape)
        except ValueError as error:
            raise DataError(
                "s and t cannot be broadcast together. For a grid, pass s[:, None] and t."
            ) from error
        (s_grid, rows), (t_grid, columns) = (np.unique(v, return_inverse=True) for v in (s, t))
        values = tabulate(self._sides, self._coordinates, [s_grid, t_grid])
        return values[..., rows.reshape(s.shape), columns.reshape(t.shape)][()]

    def to_xarray(self, s: ArrayLike | None = None, t: ArrayLike | None = None) -> xr.DataArray:
        """Give the values on the grid `s` × `t`, labelled by both axes.

        Parameters
        ----------
        s, t : array-like, optional
            The points on each axis. By default they are those of the training data.

        Returns
        -------
        xarray.DataArray
            If both axes have the same name, the dimensions end in ``_s`` and ``_t``.

        See Also
        --------
        to_fdata : The same values for scikit-fda.

        Examples
        --------
        >>> from skfda_robust import Functional, Quadratic, datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls().set_params(terms=Functional() + Quadratic("x1", 3))
        >>> model = model.fit(data.X, data.y)
        >>> model.coef_["x1:x1"].to_xarray().dims
        ('t_s', 't_t')
        """
        return self._to_xarray([s, t])

    def to_fdata(self, s: ArrayLike | None = None, t: ArrayLike | None = None) -> "FDataGrid":
        """Give the surface as a scikit-fda ``FDataGrid`` with a two-dimensional domain.

        Parameters
        ----------
        s, t : array-like, optional
            The points on each axis. By default they are those of the training data.

        Returns
        -------
        skfda.FDataGrid
            It has one sample for each surface.

        See Also
        --------
        to_xarray : The same values for xarray.

        Examples
        --------
        >>> from skfda_robust import Functional, Quadratic, datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls().set_params(terms=Functional() + Quadratic("x1", 3))
        >>> model = model.fit(data.X, data.y)
        >>> model.coef_["x1:x1"].to_fdata().dim_domain
        2
        """
        return self._to_fdata([s, t])

    def plot(
        self,
        ax: Chart = None,
        *,
        band: "tuple[Self, Self] | None" = None,
        chart: Chart = None,
        fig: Chart = None,
        axes: Chart = None,
        **style: object,
    ) -> "Axes":
        """Draw one surface as a heat map, in which white is zero.

        The surface of an additive term is drawn only where training curves lie; the rest is grey.

        Parameters
        ----------
        ax : Axes or Figure, optional
            Where to draw. By default a new figure is made.
        band : (lower, upper), optional
            An entry of `Bootstrap.bands`. The regions in which it excludes zero are outlined.
        chart : Figure or Axes, optional
        fig : Figure, optional
        axes : Axes or a sequence of them, optional
            scikit-fda's names for `ax`. Give at most one of the four.
        **style
            Passed to ``Axes.pcolormesh``, such as ``cmap``.

        Returns
        -------
        matplotlib.axes.Axes

        See Also
        --------
        Coefficients.plot : Draw all the functions and surfaces of a model.

        Examples
        --------
        >>> from skfda_robust import Functional, Quadratic, datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls().set_params(terms=Functional() + Quadratic("x1", 3))
        >>> model = model.fit(data.X, data.y)
        >>> model.coef_["x1:x1"].plot().get_title()
        'x1:x1'
        """
        if self._family:
            raise SpecError(
                f"{self.name!r} has one surface per {self._family.name}. Pick one to plot, as in "
                f"coef_[{self.name!r}][0].plot()."
            )
        ax = drawing.axes_or_new(drawing.one_chart(ax=ax, chart=chart, fig=fig, axes=axes))
        s, t = (side.coarse_grid() for side in self._sides)
        values, drawn = self(s[:, None], t) + self._blank(s, t), self._sides
        clear = band and ((band[0](s[:, None], t) > 0) | (band[1](s[:, None], t) < 0))
        clear = np.isfinite(values) & (False if clear is None else clear)
        is_additive = self._sides[0].support is not None
        if is_additive:  # The axis runs across and the value upwards, as in a plot of the curves.
            s, t, drawn = t, s, drawn[::-1]
        else:
            values, clear = values.T, clear.T
        if np.isnan(values).any():
            ax.set_facecolor(_NO_DATA)
        reach = np.nan_to_num(abs(values)).max() or 1
        limits: dict[str, Any] = {} if "norm" in style else {"vmin": -reach, "vmax": reach}
        settings: dict[str, Any] = {"cmap": "RdBu_r", "rasterized": True, **limits, **style}
        mesh = ax.pcolormesh(s, t, values, **settings)
        ax.figure.colorbar(mesh, ax=ax, label=self._quantity)
        if clear.any() and not clear.all():
            ax.contour(s, t, clear, levels=[0.5], colors="black", linewidths=0.7)
        ax.set_title(drawing.plain(self.name))
        for which, side in zip("xy", drawn, strict=True):
            drawing.label_axis(ax, side.axis, which, f"{side.owner}: " * (not is_additive))
        return ax

    def _blank(self, s: Array, t: Array) -> Array:
        """Give NaN (len(s), len(t)) in holes of the axes and where no training curve lies, or 0."""
        first, second = self._sides
        blank = first.blank(s)[:, None] + second.blank(t)
        if first.support is None:
            return blank
        low, high = (np.interp(t, second.axis.points, own) for own in first.support)
        half = np.gradient(s)[:, None] / 2
        return np.where((s[:, None] + half >= low) & (s[:, None] - half <= high), blank, np.nan)

    def _drawn(self) -> list[int]:
        """Give the positions of the surfaces that stand for all of them in a figure."""
        return list(range(len(self))) if len(self) <= _MOST_DRAWN else [0, len(self) // 2, -1]

    def _repr_png_(self) -> bytes | None:
        drawn = self._drawn()
        return notebook.as_png(
            lambda axes: [self[i].plot(ax) for i, ax in zip(drawn, axes, strict=True)], len(drawn)
        )
