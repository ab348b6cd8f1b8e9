"""A view as learnt from some samples: the map from the columns to what a learner sees."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from scipy import linalg

from skfda_robust._core.design import Design
from skfda_robust._core.kernels import Kernel
from skfda_robust._core.linalg import N_LEADING
from skfda_robust._design.scaling import Scaled, Scaling
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class FeatureMap:
    """A `scaling`, and a kernel for each nonlinear term.

    A kernel's features take the place of the terms that it covers, which leaves the `straight`
    columns of the scaling. Its bumps, times the inverse of a `triangle`, are those features.
    """

    scaling: Scaling
    straight: Array | slice = attrs.Factory(lambda: slice(None))
    kernels: tuple[Kernel, ...] = ()
    triangles: tuple[Array, ...] = ()

    @classmethod
    def curved(
        cls,
        scaled: Scaled,
        covers: Iterable[Sequence[str]],
        width: float,
        design: Design,
        weights: Array,
        landmarks: int,
    ) -> "FeatureMap":
        """Put a kernel with up to so many `landmarks` on each set of predictors in `covers`."""
        scaling, kernels, triangles = scaled.scaling, [], []
        straight, share = np.ones(len(scaling.gains), dtype=bool), weights / weights.sum()
        for names in covers:
            own = np.concatenate([np.full(b.width, k in names) for k, b in scaling.blocks.items()])
            straight &= ~own
            moments = scaled.moments if own.all() else scaled.moments.mapped(own.__mul__)
            axes = scaling.back(moments.leading(N_LEADING).directions(N_LEADING))
            inputs = design.X @ axes.T
            centre = share @ inputs
            inputs -= centre
            unit = width * np.sqrt(2 * share @ np.vecdot(inputs, inputs) / 5) or 1.0
            unseen = np.zeros((len(axes), design.covariates.shape[1] - 1))
            directions = np.c_[-centre, unseen, axes] / unit
            kernel, triangle = Kernel.around(directions, inputs / unit, weights, landmarks)
            kernels.append(kernel)
            # Nearby, the features then vary as the columns that they replace.
            triangles.append(triangle / (np.sqrt(3) * unit))
        return cls(scaling, straight, tuple(kernels), tuple(triangles))

    def columns(self, columns: Array) -> Array:
        """Give what a learner sees (n, p) of all `columns` (n, m + size)."""
        X = columns[:, columns.shape[1] - self.scaling.size :]
        if not self.kernels:
            return self.scaling.forward(X)
        features = [
            linalg.solve_triangular(t, k.bumps(columns @ k.directions.T).T, lower=True).T
            for k, t in zip(self.kernels, self.triangles, strict=True)
        ]
        if self.scaling.gains[self.straight].size:
            features.append(self.scaling.forward(X)[:, self.straight])
        return np.hstack(features)

    def restore(self, coefficients: Array, m: int) -> tuple[Array, list[Array]]:
        """Turn a learner's `coefficients` (..., m + p) into those of the columns and the bumps."""
        edges = np.cumsum([m, *map(len, self.triangles)])
        fixed, *features, rest = np.split(coefficients, edges, axis=-1)
        slopes, heights = np.zeros((*rest.shape[:-1], len(self.scaling.gains))), []
        slopes[..., self.straight] = rest
        for triangle, own in zip(self.triangles, features, strict=True):
            flat = own.reshape(-1, len(triangle)).T
            heights.append(linalg.solve_triangular(triangle, flat, "T", True).T.reshape(own.shape))
        return np.concatenate([fixed, self.scaling.back(slopes)], axis=-1), heights
