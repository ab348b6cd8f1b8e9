"""Make bumps (smooth peaks) along an axis, and choose a few of them by stepwise regression."""

import numpy as np

from skfda_robust._inputs.table import Axis
from skfda_robust._typing import Array

# The half-width of the narrowest bump is this share of the points, and at least _FEWEST_POINTS.
_NARROWEST, _FEWEST_POINTS = 1 / 200, 2
# A column is not added if the chosen ones leave less than this share of its variance unexplained.
_REDUNDANT = 1e-8
# A chosen column is swapped for another if that lowers the residual sum of squares by this share.
_WORTH_A_SWAP = 0.01


def bumps_on(axis: Axis) -> tuple[Array, Array]:
    """Give bumps (1 − u²)² at doubling widths (D, n_points), and the ends (D, 2) of each."""
    values, ends, points = list[Array](), [], axis.points
    for run in axis.stretches:
        width = max(round(_NARROWEST * len(points)), _FEWEST_POINTS)
        places = np.arange(run.start, run.stop)
        while width <= max(len(places), _FEWEST_POINTS) or not values:
            centres = places[:: width // 2]
            own = np.zeros((len(centres), len(points)))
            own[:, run] = np.maximum(1 - ((places - centres[:, None]) / width) ** 2, 0) ** 2
            values.append(own)
            ends.append(points[np.clip(centres[:, None] + [-width, width], *places[[0, -1]])])
            width *= 2
    return np.vstack(values), np.vstack(ends)


def select(columns: Array, values: Array, tolerance: float, most: int) -> list[int]:
    """Choose `columns` (n, D) until they fit `values` (n, q) to a sum of squares of `tolerance`.

    Each step adds the column that helps most, and then swaps chosen ones for better ones.
    """
    sizes, cross = np.vecdot(columns.T, columns.T), columns.T @ values
    rows: dict[int, Array] = {}

    def best_beside(chosen: list[int]) -> tuple[int, float]:
        """Give the best column to add, and the residual sum of squares with it."""
        for i in set(chosen) - rows.keys():
            rows[i] = columns[:, i] @ columns
        gram = np.array([rows[i] for i in chosen]).reshape(len(chosen), len(sizes))
        # Neighbouring bumps are nearly collinear. Solving with their Gram matrix would square the
        # condition number, so a QR decomposition is used.
        axes, triangle = np.linalg.qr(columns[:, chosen])
        overlap, fitted = np.linalg.solve(triangle.T, gram), axes.T @ values
        left = sizes - (overlap**2).sum(axis=0)
        gains = ((cross - overlap.T @ fitted) ** 2).sum(axis=1)
        gains = np.where(left > _REDUNDANT * sizes, gains / np.maximum(left, 1e-300), -1)
        if gains.max() < 0:
            return -1, np.inf
        return int(gains.argmax()), float((values**2).sum() - (fitted**2).sum() - gains.max())

    chosen, misfit = list[int](), np.inf
    while misfit > tolerance and len(chosen) < most and (found := best_beside(chosen))[0] >= 0:
        chosen, misfit, tried = [*chosen, found[0]], found[1], 1
        while tried < len(chosen) and misfit > tolerance:
            other, left = best_beside(chosen[1:])
            better = left < (1 - _WORTH_A_SWAP) * misfit
            chosen = [*chosen[1:], other if better else chosen[0]]
            misfit, tried = (left, 1) if better else (misfit, tried + 1)
    return sorted(chosen)
