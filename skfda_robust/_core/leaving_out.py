"""What a penalised regression would say of each group of rows, had it not seen them."""

from functools import cached_property

import attrs
import numpy as np

from skfda_robust._typing import Array

# A row that alone carries a direction has a leverage of one, less this.
_SLACK = 1e-12
# With fewer independent samples than this, the others cannot say what one should be like.
FEWEST = 6


@attrs.frozen(eq=False, slots=False)
class Groups:
    """A code (n,) for each row."""

    codes: Array

    @cached_property
    def by_size(self) -> list[Array]:
        """The rows (G, size) of all groups of one size, for each size."""
        order = np.argsort(self.codes, kind="stable")
        sizes = np.bincount(self.codes)[self.codes[order]]
        return [order[sizes == size].reshape(-1, size) for size in np.unique(sizes)]

    def left_out(self, factor: Array, weights: Array, residuals: Array) -> Array:
        """Give the residuals (n, q) from fits without each row's group.

        The fit to all rows has the hat matrix ``factor @ factor.T * weights`` and the `residuals`.
        """
        held = np.empty(residuals.shape)
        for rows in self.by_size:
            own, w, e = factor[rows], weights[rows][:, None], residuals[rows]
            size, k = own.shape[1:]
            if size == 1:
                held[rows] = e / np.maximum(1 - np.vecdot(own, own) * w[:, 0], _SLACK)[..., None]
            elif size <= k:
                held[rows] = np.linalg.solve((1 + _SLACK) * np.eye(size) - own @ own.mT * w, e)
            else:  # The same, by Woodbury's identity.
                inner = (1 + _SLACK) * np.eye(k) - own.mT * w @ own
                held[rows] = e + own @ np.linalg.solve(inner, own.mT * w @ e)
        return held
