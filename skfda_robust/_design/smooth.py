"""The penalised columns of a smooth function of one covariate: a P-spline, less its line."""

import attrs
import numpy as np
from scipy.interpolate import BSpline

from skfda_robust._design.additive import value_range
from skfda_robust._typing import Array

# The spline has this many cubic B-splines, and is tabulated at this many knots.
_N_SPLINES, _KNOTS = 16, 201


@attrs.frozen(eq=False)
class SmoothColumns:
    """The `functions` (len(knots), size) of a covariate, which are constant beyond the `knots`.

    They are scaled so that a ridge penalty on the columns is one on the second differences of the
    spline. The straight line is not penalised, and is a column of the covariate itself. The
    line is taken to be zero at the `mean` of the training values.
    """

    label: str
    unit: str
    knots: Array
    functions: Array
    mean: float

    @classmethod
    def learn(cls, label: str, unit: str, values: Array) -> "SmoothColumns":
        """Make functions of mean zero that are uncorrelated with the training `values` (n,)."""
        u = np.linspace(0, 1, _KNOTS)
        breaks = np.arange(-3, _N_SPLINES + 1) / (_N_SPLINES - 3)
        splines = BSpline(breaks, np.eye(_N_SPLINES), 3)(u)
        _, sizes, axes = np.linalg.svd(np.diff(np.eye(_N_SPLINES), 2, axis=0), full_matrices=False)
        knots = np.linspace(*value_range(values[:, None]), _KNOTS)
        inside = np.clip(values, *knots[[0, -1]])
        raw = cls(label, unit, knots, splines @ axes.T / sizes, float(inside.mean()))
        line = np.c_[np.ones(len(values)), np.interp(inside, knots, u)]
        functions = (
            raw.functions - np.c_[np.ones(_KNOTS), u] @ np.linalg.lstsq(line, raw.encode(inside))[0]
        )
        # A covariate with only two values leaves nothing to bend.
        return attrs.evolve(raw, functions=functions * (len(np.unique(inside)) > 2))

    @property
    def key(self) -> str:
        """The name of its block of columns, which differs from that of the covariate's line."""
        return f"smooth({self.label})"

    @property
    def size(self) -> int:
        """The number of columns."""
        return int(self.functions.shape[1])

    def encode(self, values: Array) -> Array:
        """Give the columns (n, size) of `values` (n,)."""
        return np.column_stack([np.interp(values, self.knots, own) for own in self.functions.T])
