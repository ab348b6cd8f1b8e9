"""A coefficient function, with the methods of a scikit-fda function."""

from numbers import Integral
from typing import TYPE_CHECKING, Self

import attrs
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from skfda_robust._design.projections import Polyline
from skfda_robust._results import drawing, function_plots, notebook
from skfda_robust._results.drawing import Chart
from skfda_robust._results.function_base import Function
from skfda_robust._results.quadrature import integrals
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType
    from skfda import FDataBasis, FDataGrid
    from skfda.representation.basis import Basis as FdaBasis

_HIGHEST_ORDER = 4
# A least-squares fit of a basis gets at least this many points for each basis function, in every
# part of the axis. With fewer, a spline can swing freely between them.
_POINTS_PER_FUNCTION = 2
# The quantity of a variable importance, which is never negative and is compared with 1, not 0.
VIP = "VIP"


@attrs.frozen(eq=False, repr=False)
class CoefficientFunction(Function):
    """A function on the axis of a predictor, such as β̂ in ŷ = α̂ + ∫ X(t) β̂(t) dt.

    A fitted model gives these in ``coef_``; they are not built by hand. With several responses,
    classes or components, one object holds a function for each. Its values then have a leading
    dimension, and ``function[i]`` or ``function["name"]`` picks one.

    Functions on the same axis can be added and subtracted, and a number can be added to a function
    or multiply it. ``numpy.asarray`` gives the values on the grid of the training data. A notebook
    shows the function as a plot.

    Attributes
    ----------
    name : str
        The name of the term, followed by the response or class if one was picked.

    See Also
    --------
    Coefficients : The coefficients of all the terms of a model.
    CoefficientSurface : A coefficient with two arguments.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3, cv=None).fit(data.X, data.y)
    >>> 2 * model.coef_["x1"] - model.coef_["x2"]
    <CoefficientFunction 'x1' on t 0 to 1>
    """

    def __call__(self, t: ArrayLike) -> Array:
        """Evaluate the function.

        Parameters
        ----------
        t : number or array-like
            Points within the range of the axis, in its units. On an axis of time they may be
            dates or durations.

        Returns
        -------
        float or ndarray
            The values, in the shape of `t`. Several functions add a leading dimension.

        See Also
        --------
        to_xarray : The values with their axis.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3, cv=None).fit(data.X, data.y)
        >>> model.coef_["x1"]([0.25, 0.5, 0.75]).shape
        (3,)
        """
        t = self._sides[0].positions(t)
        values = self._sides[0].evaluate(self._coordinates, t.ravel())
        return values.reshape(self._coordinates.shape[:-1] + t.shape)[()]

    def derivative(self, *, order: int = 1) -> Self:
        """Give the derivative dᵏβ̂/dtᵏ, per unit of the axis.

        It is the derivative of a quintic spline through the function, taken separately on each
        side of a hole in the axis.

        Parameters
        ----------
        order : int, default=1
            The order k, from 0 to 4.

        Returns
        -------
        CoefficientFunction

        See Also
        --------
        integrate : The integral of the function.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3, cv=None).fit(data.X, data.y)
        >>> model.coef_["x1"].derivative(order=2)
        <CoefficientFunction 'x1' on t 0 to 1>
        """
        side = self._sides[0]
        if not isinstance(order, Integral) or not 0 <= order <= _HIGHEST_ORDER:
            raise SpecError(f"order must be a whole number up to {_HIGHEST_ORDER}; got {order!r}.")
        fine, axis = side.fine_grid(), side.axis
        values = np.zeros((*self._coordinates.shape[:-1], len(fine)))
        for (low, high), run in zip(axis.limits, axis.stretches, strict=True):
            inside = (fine >= low) & (fine <= high)
            knots = fine[inside] if side.space.is_smooth else axis.points[run]
            if (degree := min(_HIGHEST_ORDER + 1, len(knots) - 1)) >= max(order, 1):
                spline = make_interp_spline(knots, self(knots), degree, axis=-1)
                values[..., inside] = spline(fine[inside], nu=order)
        space = Polyline(axis.to_unit(fine), is_smooth=True)
        quantity = f"derivative {order} of the {self._quantity}"
        return self._derived((attrs.evolve(side, space=space),), values, quantity=quantity)

    def integrate(self, *, domain: ArrayLike | None = None) -> Array:
        """Give the integral ∫ β̂(t) dt, as scikit-fda's ``FData.integrate`` does.

        The integral is that of the function itself, so the limits need not be points of the grid.
        Holes in the axis add nothing to it. An axis of dates or durations is measured in days.

        Parameters
        ----------
        domain : (a, b) or ((a, b),), optional
            The limits, in the units of the axis. By default the integral is over the whole range
            on which the function was estimated.

        Returns
        -------
        ndarray, shape (n_functions, 1)
            A row for each response, class or component, and one row for a single function.

        See Also
        --------
        derivative : The derivative of the function.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3, cv=None).fit(data.X, data.y)
        >>> beta = model.coef_["x1"]
        >>> added = (beta + 2).integrate(domain=(0, 0.25)) - beta.integrate(domain=(0, 0.25))
        >>> added.round(6)
        array([[0.5]])
        """
        return integrals(self._sides[0], np.atleast_2d(self._coordinates), domain)[:, None]

    def to_basis(
        self, basis: "FdaBasis", eval_points: ArrayLike | None = None, **kwargs: object
    ) -> "FDataBasis":
        """Express the function in a scikit-fda basis, as ``FData.to_basis`` does.

        The coefficients c minimise Σⱼ (β̂(tⱼ) − Σₖ cₖ φₖ(tⱼ))² over the points tⱼ. A basis that is
        coarser than β̂ smooths it, and the result then no longer gives the model's predictions.

        Parameters
        ----------
        basis : skfda.representation.basis.Basis
            A basis without a ``domain_range`` gets that of the axis. Dates count as days since
            1970.
        eval_points : array-like, optional
            The points tⱼ. By default they are the grid of the training data. Points are added
            where its steps are too long to determine the basis, as in a hole, where β̂ is 0.
        **kwargs
            Passed to scikit-fda's ``BasisSmoother``, such as ``regularization``.

        Returns
        -------
        skfda.FDataBasis
            It has one sample for each response, class or component.

        See Also
        --------
        to_fdata : The function as an ``FDataGrid``.

        Examples
        --------
        >>> from skfda.representation.basis import FourierBasis
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3, cv=None).fit(data.X, data.y)
        >>> model.coef_["x1"].to_basis(FourierBasis(n_basis=5)).coefficients.shape
        (1, 5)
        """
        from skfda.representation.basis import Basis as FdaBasis

        if not isinstance(basis, FdaBasis) or (basis.dim_domain, basis.dim_codomain) != (1, 1):
            raise SpecError(
                "to_basis takes a scikit-fda basis of curves, such as "
                f"skfda.representation.basis.BSplineBasis(n_basis=20); got {basis!r}."
            )
        side, axis = self._sides[0], self._sides[0].axis
        if not basis.is_domain_range_fixed():
            basis = basis.copy(domain_range=axis.domain or tuple(axis.grid[[0, -1]].tolist()))
        ((low, high),) = basis.domain_range
        if eval_points is None:
            longest = axis.length / (_POINTS_PER_FUNCTION * basis.n_basis)
            eval_points = side.grid_with_steps_up_to(longest)
        points, slack = side.positions(eval_points).ravel(), 1e-6 * axis.length
        if (points < low - slack).any() or (points > high + slack).any():
            raise DataError(
                f"{self.name!r} runs from {axis.span}, and the basis only from {low:g} to "
                f"{high:g}. Leave its domain_range out, or give eval_points within it."
            )
        values = self._to_fdata([np.clip(points, low, high)])
        return values.to_basis(basis, **kwargs).copy(
            dataset_name=values.dataset_name,
            argument_names=values.argument_names,
            coordinate_names=values.coordinate_names,
            sample_names=values.sample_names,
        )

    def to_xarray(self, grid: ArrayLike | None = None) -> xr.DataArray:
        """Give the values of the function, labelled by the axis.

        Parameters
        ----------
        grid : array-like, optional
            The points. By default they are those of the training data.

        Returns
        -------
        xarray.DataArray
            Several functions add a leading dimension, such as ``"response"`` or ``"class"``.

        See Also
        --------
        to_fdata : The same values for scikit-fda.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3, cv=None).fit(data.X, data.y)
        >>> model.coef_["x1"].to_xarray().sizes["t"]
        50
        """
        return self._to_xarray([grid])

    def to_fdata(self, grid: ArrayLike | None = None) -> "FDataGrid":
        """Give the function as a scikit-fda ``FDataGrid``.

        scikit-fda integrates by Simpson's rule, and the model by the trapezoidal rule. With no
        `grid`, the values of an entry of ``coef_`` are therefore adjusted, just enough for
        ``inner_product`` with curves like the training curves to give the model's prediction.

        Parameters
        ----------
        grid : array-like, optional
            The points, at which the values are then exact. By default they are those of the
            training data.

        Returns
        -------
        skfda.FDataGrid
            It has one sample for each response, class or component.

        See Also
        --------
        to_basis : The function as an ``FDataBasis``.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3, cv=None).fit(data.X, data.y)
        >>> model.coef_["x1"].to_fdata().data_matrix.shape
        (1, 50, 1)
        """
        return self._to_fdata([grid])

    def plot(
        self,
        ax: Chart = None,
        *,
        band: "tuple[Self, Self] | None" = None,
        spectrum: bool = False,
        color: "ColorType | None" = None,
        label: str | None = None,
        legend: bool = True,
        chart: Chart = None,
        fig: Chart = None,
        axes: Chart = None,
        **style: object,
    ) -> "Axes":
        """Draw the function, with a line at zero. Several functions share the panel.

        To overlay the functions of several models, draw each on the same axes with a `label`.

        Parameters
        ----------
        ax : Axes or Figure, optional
            Where to draw. By default a new figure is made.
        band : (lower, upper), optional
            An entry of `Bootstrap.bands`, which is shaded in the colour of the line.
        spectrum : bool, default=False
            Draw the typical training curve behind the function, on a scale of its own. This is
            always done for a simplified model, whose regions are labelled too.
        color : colour, optional
            By default each line in the panel gets another colour.
        label : str, optional
            The name of the line in the legend.
        legend : bool, default=True
            Show a legend above the curves if there is a `label`, or up to 12 functions.
        chart : Figure or Axes, optional
        fig : Figure, optional
        axes : Axes or a sequence of them, optional
            scikit-fda's names for `ax`. Give at most one of the four.
        **style
            Passed to ``Axes.plot``, such as ``linestyle``.

        Returns
        -------
        matplotlib.axes.Axes
            The panel. Its ``figure`` is what scikit-fda's ``plot`` returns.

        See Also
        --------
        Coefficients.plot : Draw all the functions of a model.
        Bootstrap.plot : Draw them with confidence bands.

        Examples
        --------
        >>> from skfda_robust import datasets, presets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = presets.fpls(n_components=3, cv=None).fit(data.X, data.y)
        >>> ax = model.coef_["x1"].plot(label="x1")
        >>> model.coef_["x2"].plot(fig=ax.figure, color="black", label="x2") is ax
        True
        """
        ax = drawing.axes_or_new(drawing.one_chart(ax=ax, chart=chart, fig=fig, axes=axes))
        side, t = self._sides[0], self._sides[0].fine_grid()
        values, *limits = (np.atleast_2d(f(t)) + side.blank(t) for f in (self, *(band or ())))
        if any(limit.shape != values.shape for limit in limits):
            raise SpecError(
                f"The band does not hold one pair of limits for each function of {self!r}. Pick "
                "the same one from both, as in band=(lower[0], upper[0])."
            )
        styles = function_plots.line_styles(
            ax, self._family, {"color": color, "label": label, **style}
        )
        lines = function_plots.draw_lines(ax, t, values, limits, styles)
        function_plots.label_panel(ax, side, self.name, self._quantity, self._quantity != VIP)
        if spectrum or side.regions:
            function_plots.draw_typical(ax, side)
        if side.regions:
            function_plots.draw_regions(ax, side, lines[0].get_color())
        function_plots.clear_the_top(
            ax, legend and function_plots.wants_legend(ax, self._family, label)
        )
        return ax

    def _repr_png_(self) -> bytes | None:
        return notebook.as_png(self.plot, 1)
