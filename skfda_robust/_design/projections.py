"""A basis on a grid, in coordinates that diagonalise both the Gram and the roughness matrix.

In these (Demmler–Reinsch) coordinates ∫ X β du is a dot product and a roughness penalty is a
weight per column. The axis is always mapped to u in [0, 1].
"""

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from typing import ClassVar

import attrs
import numpy as np
from scipy import fft, interpolate, linalg, sparse

from skfda_robust._memory import require_memory
from skfda_robust._specs.bases import Basis
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

# Beyond this many terms, the cosines are summed on a finer even grid and interpolated from there.
_MOST_TERMS, _OVERSAMPLING = 2**24, 8
# Up to so many points a matrix product beats the fast transform, which is slow for most lengths.
_FEW_POINTS = 400


class Space(ABC):
    """Functions on [0, 1], given by their coordinates."""

    @property
    def is_smooth(self) -> bool:
        """Whether they mean something between the measured points, beyond a straight line."""
        return False

    @property
    def reach(self) -> tuple[float, float]:
        """The range on which they are defined, which holds [0, 1]."""
        return 0, 1

    @abstractmethod
    def evaluate(self, coordinates: Array, u: Array) -> Array:
        """Give the values (..., len(u)) of the functions with `coordinates` (..., size)."""


@attrs.frozen(eq=False)
class Polyline(Space):
    """Functions that are linear between the points `u`; the coordinates are their values there."""

    u: Array
    is_smooth: bool = False

    def evaluate(self, coordinates: Array, u: Array) -> Array:
        """Interpolate."""
        left, fraction = _locate(self.u, u)
        return coordinates[..., left] * (1 - fraction) + coordinates[..., left + 1] * fraction


@attrs.frozen(eq=False)
class Subspace(Space):
    """The span of a few `directions` (r, size) of another space."""

    space: Space
    directions: Array

    def evaluate(self, coordinates: Array, u: Array) -> Array:
        """Combine the values of the directions."""
        return coordinates @ self.space.evaluate(self.directions, u)


@attrs.frozen(eq=False)
class Sum(Space):
    """Sums of one function from each of `spaces`, which have `sizes` coordinates."""

    spaces: tuple[Space, ...]
    sizes: tuple[int, ...]

    @property
    def is_smooth(self) -> bool:
        """Whether all of them are."""
        return all(space.is_smooth for space in self.spaces)

    @property
    def reach(self) -> tuple[float, float]:
        """The range that they share."""
        lows, highs = zip(*(space.reach for space in self.spaces), strict=True)
        return max(lows), min(highs)

    def evaluate(self, coordinates: Array, u: Array) -> Array:
        """Add the values."""
        parts = np.split(coordinates, np.cumsum(self.sizes)[:-1], axis=-1)
        return np.sum([s.evaluate(p, u) for s, p in zip(self.spaces, parts, strict=True)], axis=0)


@attrs.frozen(eq=False, slots=False)
class Projection(Space):
    """A space onto which curves on the grid `u` can be projected."""

    u: Array

    @property
    @abstractmethod
    def roughness(self) -> Array:
        """∫ φ″² du of each orthonormal function, ascending."""

    @property
    def positions(self) -> Array:
        """The place in [0, 1] that the basis gives each point that it reads."""
        return self.u

    @abstractmethod
    def project(self, values: Array) -> Array:
        """Give the coordinates (n, size) of complete curves (n, n_points)."""

    @abstractmethod
    def point_weights(self, coordinates: Array) -> Array:
        """Give w (q, n_points) such that ``values @ w.T == project(values) @ coordinates.T``."""

    def profile(self, coordinates: Array, u: Array) -> Array:
        """Give values whose squares say how much of `coordinates` lies at each of `u`."""
        return self.evaluate(coordinates, u)

    def n_sites(self, m: int) -> int:
        """Say how many sites the leading `m` coordinates turn into."""
        return m

    def to_sites(self, coordinates: Array) -> Array:
        """Turn leading `coordinates` into ones that each belong to one place, in order."""
        return coordinates

    def from_sites(self, values: Array) -> Array:
        """Undo `to_sites`, which keeps all lengths. Surplus sites give trailing coordinates."""
        return values

    def refill(self, values: Array, present: Array) -> Array:
        """Improve curves whose points outside `present` (n_points,) were interpolated."""
        return values


@attrs.frozen(eq=False, slots=False)
class GridProjection(Projection):
    """The raw values, each weighted by the width of its cell; on an even grid, all alike."""

    @property
    def roughness(self) -> Array:
        """Nothing is penalised."""
        return np.zeros(len(self.u))

    def project(self, values: Array) -> Array:
        """Weight the values."""
        return values * np.sqrt(np.gradient(self.u))

    def point_weights(self, coordinates: Array) -> Array:
        """Weight the coordinates."""
        return self.project(coordinates)

    def evaluate(self, coordinates: Array, u: Array) -> Array:
        """Give the function whose trapezoidal integral against a curve is the dot product."""
        return Polyline(self.u).evaluate(self.point_weights(coordinates) / cell_widths(self.u), u)


@attrs.frozen(eq=False, slots=False)
class CosineProjection(Projection):
    """The first `size` cosines, by a fast cosine transform on `n_even` even points.

    That transform is the trapezoidal rule. An uneven grid is first interpolated linearly.
    """

    size: int
    n_even: int

    @property
    def roughness(self) -> Array:
        """The fourth power of the frequency."""
        return (np.pi * np.arange(self.size)) ** 4

    def project(self, values: Array) -> Array:
        """Transform the values."""
        if self.n_even != len(self.u):
            values = values @ self._resampler.T
        few = self.n_even <= _FEW_POINTS
        waves = values @ _cosines(self.n_even) if few else fft.dct(values, type=1)
        return waves[:, : self.size] * (self._heights / (2 * self.n_even - 2))

    def point_weights(self, coordinates: Array) -> Array:
        """Give the function on the even grid, times the trapezoidal weights."""
        weights = self.evaluate(coordinates, np.linspace(0, 1, self.n_even)) / (self.n_even - 1)
        weights[..., [0, -1]] /= 2
        if self.n_even == len(self.u):
            return weights
        flat = weights.reshape(-1, self.n_even)  # A sparse product takes two dimensions at most.
        return (flat @ self._resampler).reshape(*weights.shape[:-1], -1)

    def evaluate(self, coordinates: Array, u: Array) -> Array:
        """Sum the cosines."""
        amplitudes = coordinates * self._heights
        if len(u) >= max(self.size, 2) and abs(u - np.linspace(0, 1, len(u))).max() < 1e-13:
            amplitudes[..., 1 : len(u) - 1] /= 2
            return fft.dct(amplitudes, type=1, n=len(u))
        if len(u) * self.size > _MOST_TERMS:
            fine = np.linspace(0, 1, _OVERSAMPLING * self.size + 1)
            values = self.evaluate(coordinates, fine)
            return interpolate.make_interp_spline(fine, values, k=7, axis=-1)(u)
        pieces = np.array_split(u, 1 + len(u) * self.size // 2**21)
        waves = np.pi * np.arange(self.size)[:, None]
        return np.concatenate([amplitudes @ np.cos(waves * piece) for piece in pieces], axis=-1)

    def n_sites(self, m: int) -> int:
        """Take the next number that the transform is quick for."""
        return int(fft.next_fast_len(m, real=True))

    def to_sites(self, coordinates: Array) -> Array:
        """Give the values at the centres of even cells."""
        return fft.idct(coordinates, n=self.n_sites(coordinates.shape[-1]), norm="ortho")

    def from_sites(self, values: Array) -> Array:
        """Transform them back."""
        return fft.dct(values, norm="ortho")

    @cached_property
    def _heights(self) -> Array:
        # The constant and the fastest wave that the grid holds have twice the mean square.
        return np.where(np.arange(self.size) % (self.n_even - 1), np.sqrt(2), 1)

    @cached_property
    def _resampler(self) -> sparse.csr_array:
        left, fraction = _locate(self.u, np.linspace(0, 1, self.n_even))
        places = np.tile(np.arange(self.n_even), 2), np.r_[left, left + 1]
        return sparse.csr_array((np.r_[1 - fraction, fraction], places), (self.n_even, len(self.u)))


@attrs.frozen(eq=False, slots=False)
class LeastSquaresProjection(Projection):
    """Any basis, fitted to each curve by least squares.

    `mixture` (n_basis, size) gives the orthonormal functions; `solver` (n_points, size) fits them.
    """

    is_smooth: ClassVar[bool] = True
    basis: Basis
    mixture: Array
    solver: Array
    eigenvalues: Array

    @classmethod
    def on(cls, u: Array, basis: Basis) -> "LeastSquaresProjection":
        """Orthonormalise `basis` by Gauss–Legendre quadrature between its breakpoints."""
        size = basis.evaluate(u[:1]).shape[1]
        require_memory(
            6 * size * (len(u) + 32 * size), repr(basis), "Lower n_basis, or use Cosine."
        )
        nodes, weights = np.polynomial.legendre.leggauss(8)
        breaks = basis.breakpoints()
        halves = np.diff(breaks)[:, None] / 2
        nodes = (breaks[:-1, None] + halves * (nodes + 1)).ravel()
        root = np.sqrt(halves * weights).reshape(-1, 1)
        values = basis.evaluate(nodes) * root
        lengths, axes = np.linalg.eigh(values.T @ values)
        kept = lengths > 1e-14 * lengths[-1]
        if not (kept.any() if basis._may_be_redundant else kept.all()):
            raise SpecError(f"The functions of {basis!r} are not independent. Use fewer of them.")
        mixture, eigenvalues = axes[:, kept] / np.sqrt(lengths[kept]), np.zeros(kept.sum())
        if any(basis._penalties()):
            _, singular, turn = linalg.svd((basis.curvature(nodes) * root) @ mixture, False)
            mixture, eigenvalues = mixture @ turn[::-1].T, singular[::-1] ** 2
        # A function that lives where the grid has no points is left out of the fit.
        solver = np.linalg.pinv(basis.evaluate(u) @ mixture, rcond=1e-3).T
        return cls(u, basis, mixture, np.ascontiguousarray(solver), eigenvalues)

    @property
    def roughness(self) -> Array:
        """The eigenvalues of the roughness matrix."""
        return self.eigenvalues

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The range of the basis."""
        breaks = self.basis.breakpoints()
        return min(breaks[0], 0), max(breaks[-1], 1)

    def project(self, values: Array) -> Array:
        """Fit the curves."""
        return values @ self.solver

    def point_weights(self, coordinates: Array) -> Array:
        """Apply the transpose of the fit."""
        return coordinates @ self.solver.T

    def evaluate(self, coordinates: Array, u: Array) -> Array:
        """Combine the functions of the basis."""
        return (coordinates @ self.mixture.T) @ self.basis.evaluate(u).T

    def refill(self, values: Array, present: Array) -> Array:
        """Fill the gaps from the fit to the points present, as far as those determine it."""
        inside = self._range[~present]
        hidden, axes = np.linalg.eigh(inside.T @ inside)
        gain = np.where(hidden < 0.999, 1 / np.maximum(1 - hidden, 1e-3), 0)
        fitted = values @ self._range
        misfit = (values[:, present] - fitted @ self._range[present].T) @ self._range[present]
        values = values.copy()
        values[:, ~present] = (fitted + (misfit @ axes * gain) @ axes.T) @ inside.T
        return values

    def to_sites(self, coordinates: Array) -> Array:
        """Turn to the functions that are most concentrated: the eigenvectors of the position."""
        return coordinates @ self._sites(coordinates.shape[-1])

    def from_sites(self, values: Array) -> Array:
        """Turn back."""
        return values @ self._sites(values.shape[-1]).T

    def _sites(self, m: int) -> Array:
        return np.linalg.eigh(self._position[:m, :m])[1]

    @cached_property
    def _position(self) -> Array:
        u = (np.arange(8 * len(self.mixture)) + 0.5) / (8 * len(self.mixture))
        values = self.basis.evaluate(u) @ self.mixture
        return values.T * u @ values

    @cached_property
    def _range(self) -> Array:
        return linalg.orth(self.solver, rcond=1e-6)


def cell_widths(grid: Array) -> Array:
    """Give the weights of the trapezoidal rule."""
    halves = np.diff(grid) / 2
    return np.asarray(np.r_[halves, 0] + np.r_[0, halves])


@lru_cache(maxsize=8)
def _cosines(n: int) -> Array:
    return np.asarray(fft.dct(np.eye(n), type=1))


def _locate(grid: Array, points: Array) -> tuple[Array, Array]:
    left = np.clip(np.searchsorted(grid, points, side="right") - 1, 0, len(grid) - 2)
    return left, (points - grid[left]) / (grid[left + 1] - grid[left])
