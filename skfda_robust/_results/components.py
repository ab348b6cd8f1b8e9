"""The components as functions, and the importance of each wavelength."""

from collections.abc import Iterator

import numpy as np

from skfda_robust._design.projections import cell_widths
from skfda_robust._model.fitted import Fitted
from skfda_robust._results.coefficients import Coefficients
from skfda_robust._results.effects import branch_effects, polyline
from skfda_robust._results.functions import VIP, CoefficientFunction
from skfda_robust._results.sides import Family, Side
from skfda_robust._results.surfaces import CoefficientSurface
from skfda_robust._typing import Array


def weight_functions(fitted: Fitted) -> Coefficients:
    """Give each term's weight functions wₖ. Score k sums ∫ X(t) wₖ(t) dt over the terms."""
    family = Family("component", tuple(range(1, len(fitted.rotations) + 1)))
    return Coefficients(
        {
            effect.label: (CoefficientFunction, CoefficientSurface)[len(effect.sides) - 1](
                effect.label, effect.sides, effect.coordinates, family, "weight"
            )
            for effect in branch_effects(fitted.expansion, fitted.rotations)
            if effect.sides
        }
    )


def vip(fitted: Fitted) -> Coefficients:
    """Give the variable importance in projection (VIP) of each curve.

    VIP(t)² is proportional to Σₖ Rₖ wₖ(t)², where the wₖ are the orthonormal weight functions and
    Rₖ is the variance of y that component k explains. It is scaled to a mean of one.
    """
    squares = list(_squared_vip(fitted))
    means = [_mean(side, grid, values) for side, grid, values in squares]
    scale = (np.mean(means) if means else 0) or 1
    return Coefficients(
        {
            side.owner: CoefficientFunction(
                side.owner,
                (polyline(side.owner, side.axis, grid),),
                np.sqrt(values / scale),
                quantity=VIP,
            )
            for side, grid, values in squares
        }
    )


def _mean(side: Side, grid: Array, values: Array) -> float:
    """Average `values` on the fine `grid`, so that each measured point has the same weight."""
    return float(
        np.average(values, weights=side.axis.covers(grid) * cell_widths(np.arange(len(grid))))
    )


def _squared_vip(fitted: Fitted) -> Iterator[tuple[Side, Array, Array]]:
    encoder = fitted.encoder
    # VIP is defined on orthonormal weight vectors, which span what the rotations span.
    weights = np.zeros_like(fitted.rotations)
    weights[:, encoder.n_fixed :] = np.linalg.qr(fitted.rotations[:, encoder.n_fixed :].T)[0].T
    for channel in encoder.channels:
        if channel.linear:
            side = Side(channel.name, encoder.axes[channel.name], channel.projection)
            grid = side.fine_grid()
            own = weights[:, fitted.expansion.slices[channel.name]]
            values = channel.projection.profile(own, side.axis.to_unit(grid))
            yield side, grid, fitted.explained @ values**2
