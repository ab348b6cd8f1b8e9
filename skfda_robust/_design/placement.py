"""Put a basis on an axis, so that every measured point counts and nothing else does."""

from functools import cached_property, lru_cache

import attrs
import numpy as np
from scipy import sparse

from skfda_robust._design.projections import (
    CosineProjection,
    GridProjection,
    LeastSquaresProjection,
    Polyline,
    Projection,
    Space,
    cell_widths,
)
from skfda_robust._inputs.table import Axis
from skfda_robust._specs.bases import Basis
from skfda_robust._typing import Array

# A point counts by the width of its cell, as in an integral, but only within this factor of the
# median width. Further apart, the wide cells would leave the narrow ones no say.
_WIDEST = 3
# Steps are even if no point is further than this, in steps, from its even place.
_EVEN, _ROUNDED = 1e-9, 0.01
_LONGEST_KEPT = 5000


@attrs.frozen(eq=False, slots=False)
class BinnedCosineProjection(CosineProjection):
    """Half-waves on uneven points, each of which is spread over the even cells that it covers."""

    @cached_property
    def _resampler(self) -> sparse.csr_array:
        grids = np.linspace(0, 1, self.n_even), self.u
        even, own = (np.r_[0, (grid[1:] + grid[:-1]) / 2, 1] for grid in grids)
        edges = np.union1d(even, own)
        rows, columns = (np.searchsorted(e, edges[:-1], side="right") - 1 for e in (even, own))
        shares = np.diff(edges) / np.diff(even)[rows]
        return sparse.csr_array((shares, (rows, columns)), (self.n_even, len(self.u)))


@attrs.frozen(eq=False)
class PointWeights(Space):
    """Functions given by the weight of each used point in their trapezoidal integral with a curve.

    They are zero between the stretches of the axis.
    """

    axis: Axis

    def evaluate(self, coordinates: Array, u: Array) -> Array:
        """Divide each weight by the width of its cell, and interpolate."""
        widths = cell_widths(self.axis.to_unit(self.axis.grid))[self.axis.used]
        return _through(self.axis, coordinates / widths, u)


@attrs.frozen(eq=False, slots=False)
class Pointwise(Projection):
    """An `inner` projection of the used points of `axis`, which may place them as it likes."""

    axis: Axis
    inner: Projection

    @property
    def roughness(self) -> Array:
        """That of the inner functions."""
        return self.inner.roughness

    @property
    def positions(self) -> Array:
        """Those of the inner projection."""
        return self.inner.u

    def project(self, values: Array) -> Array:
        """Project the used points."""
        return self.inner.project(values)

    def point_weights(self, coordinates: Array) -> Array:
        """Give the weights of the used points."""
        return self.inner.point_weights(coordinates)

    def n_sites(self, m: int) -> int:
        """Ask the inner projection."""
        return self.inner.n_sites(m)

    def to_sites(self, coordinates: Array) -> Array:
        """Turn as the inner projection does."""
        return self.inner.to_sites(coordinates)

    def from_sites(self, values: Array) -> Array:
        """Turn back."""
        return self.inner.from_sites(values)

    def refill(self, values: Array, present: Array) -> Array:
        """Fill the gaps as the inner projection does."""
        return self.inner.refill(values, present)

    def evaluate(self, coordinates: Array, u: Array) -> Array:
        """Give the function of the points' weights."""
        return PointWeights(self.axis).evaluate(self.point_weights(coordinates), u)

    def profile(self, coordinates: Array, u: Array) -> Array:
        """Give the inner function, which the widths of the cells do not distort."""
        return _through(self.axis, self.inner.evaluate(coordinates, self.inner.u), u)


@attrs.frozen(eq=False, slots=False)
class Tabulated(Projection):
    """Trapezoidal integrals against a few `functions` (size, n_points) on the points of `axis`."""

    axis: Axis
    functions: Array

    @property
    def roughness(self) -> Array:
        """Nothing is penalised."""
        return np.zeros(len(self.functions))

    def project(self, values: Array) -> Array:
        """Integrate."""
        return values * cell_widths(self.u)[self.axis.used] @ self.functions.T

    def point_weights(self, coordinates: Array) -> Array:
        """Weight the values of the function."""
        return coordinates @ self.functions * cell_widths(self.u)[self.axis.used]

    def evaluate(self, coordinates: Array, u: Array) -> Array:
        """Combine the functions."""
        return _through(self.axis, coordinates @ self.functions, u)


def _through(axis: Axis, values: Array, u: Array) -> Array:
    """Interpolate `values` at the used points within each stretch, and give zero between."""
    inside = axis.covers(axis.grid[0] + u * axis.length)
    return Polyline(axis.to_unit(axis.points)).evaluate(values, u) * inside


def projection_for(basis: Basis, axis: Axis) -> Projection:
    """Put `basis` on the used points of `axis`."""
    u = axis.to_unit(axis.grid)
    steps = np.diff(u[axis.used])
    usual = np.median(steps)
    evened = np.clip(steps, usual / _WIDEST, usual * _WIDEST)
    evened[[run.stop - 1 for run in axis.stretches[:-1]]] = usual
    # A period, and whatever a user's basis means, belong to the true axis.
    if not basis._follows_points:
        evened = steps
    if axis.is_whole and (evened == steps).all():
        if basis._transform != "cosine" or _unevenness(u) < _EVEN:
            return _on(basis, u)
        return Pointwise(u, axis, _on(basis, u))
    if evened is steps:
        return Pointwise(u, axis, _on(basis, u[axis.used]))
    places = np.r_[0, evened.cumsum()]
    return Pointwise(u, axis, _on(basis, places / places[-1]))


def _on(basis: Basis, u: Array) -> Projection:
    if basis._transform == "values":
        return GridProjection(u)
    if basis._transform == "cosine":
        size = basis._n_points_needed()
        if _unevenness(u) < _ROUNDED:
            return CosineProjection(np.linspace(0, 1, len(u)), size or len(u), len(u))
        resolved = max(round(1 / np.quantile(np.diff(u), 0.1)) + 1, len(u))
        return BinnedCosineProjection(u, size or resolved, 2 * resolved - 1)
    if len(u) > _LONGEST_KEPT:
        return LeastSquaresProjection.on(u, basis)
    return _kept_projection(basis, u.tobytes())


def _unevenness(u: Array) -> float:
    return float(abs(u - np.linspace(0, 1, len(u))).max() * len(u))


@lru_cache(maxsize=8)
def _kept_projection(basis: Basis, grid: bytes) -> Projection:
    """Predictors often share a grid, and so do the fits of a search."""
    return LeastSquaresProjection.on(np.frombuffer(grid), basis)
