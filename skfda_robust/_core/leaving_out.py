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

    def left_out(self, factor: Array, weights: Array, residuals: Array) -> tuple[Array, Array]:
        """Give the residuals (n, q) and the leverages (n,) from fits without each row's group.

        The fit to all rows has the hat matrix ``factor @ factor.T * weights`` and the `residuals`.
        """
        held, leverages = np.empty(residuals.shape), np.empty(len(factor))
        for rows in self.by_size:
            own, w, e = factor[rows], weights[rows][:, None], residuals[rows]
            size, k = own.shape[1:]
            if size == 1:
                hat = np.vecdot(own, own)
                gain = 1 / np.maximum(1 - hat * w[:, 0], _SLACK)
                held[rows], leverages[rows] = e * gain[..., None], hat * gain
            elif size <= k:
                hat = own @ own.mT
                gain = np.linalg.inv((1 + _SLACK) * np.eye(size) - hat * w)
                held[rows], leverages[rows] = gain @ e, np.vecdot(gain, hat)
            else:
                spread = own @ np.linalg.inv((1 + _SLACK) * np.eye(k) - own.mT * w @ own)
                held[rows], leverages[rows] = e + spread @ (own.mT * w @ e), np.vecdot(spread, own)
        return held, abs(leverages)
