"""The columns of an additive term, ∫ F(X(t), t) dt.

F is a sum of products g(x) h(t) of a few functions of the value and of the position. Each product
gives one column, the mean of g(X(t)) h(t) along the axis. The functions are scaled by their prior
standard deviations, so that a ridge penalty on the columns is a roughness penalty on F.
"""

from functools import cached_property, lru_cache

import attrs
import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

from skfda_robust._design.projections import cell_widths
from skfda_robust._inputs.table import Axis
from skfda_robust._typing import Array

# The functions of the value are tabulated at this many knots, and are constant beyond the last.
_KNOTS = 41
# A surface for the curve alone is a polynomial of these degrees in the value and in the position.
_VALUE_DEGREE, _POSITION_DEGREE = 8, 11
# With derivatives, each scale has this many cosines of the value's rank, and of the position.
_COSINES = 6
# Ranks cannot tell how extreme a value is, so the excess beyond this tail share has a column too.
_TAIL = 0.025
# Derivatives are smoothed over 1, 2, 4, … points, up to this share of the axis.
_WIDEST = 1 / 8
# The Gaussian kernel is cut off at this many widths.
_CUT = 4
# Before it is differentiated, a longer curve is averaged down to at most this many points.
_MOST_POINTS = 512
# The range of the values ends this many times as far from the median as this share of the curves
# reach, so that a few faulty curves cannot widen it.
_FENCE, _SOUND_SHARE = 3.0, 0.8


@attrs.frozen(eq=False)
class Scale:
    """The curve itself (`order` 0), or a Gaussian derivative whose `width` is a number of points.

    `of_value` (len(knots), J) holds the functions g at the `knots`. `of_position` (P, M) holds the
    functions h at the positions, which have these `shares` (P,) of the axis.
    """

    order: int
    width: int
    knots: Array
    of_value: Array
    of_position: Array
    shares: Array

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of functions of the value and of the position."""
        return self.of_value.shape[1], self.of_position.shape[1]

    def width_on(self, axis: Axis) -> float:
        """Give the width in the units of the `axis`, at its typical step."""
        return float(self.width * _bin_size(len(axis.used)) * np.median(np.diff(axis.points)))

    def encode(self, curves: Array) -> Array:
        """Give the columns (n, J × M) of `curves` (n, n_points)."""
        return self.integrals(_filtered(curves, self.order, self.width))

    def integrals(self, values: Array) -> Array:
        """Give the same from the curves' `values` at this scale."""
        (n, size), n_knots = values.shape, len(self.knots)
        left, fraction = self._locate(values.T)
        # Between two knots, g = g(left knot) + fraction × rise. So each curve needs only two sums
        # for each interval of the knots: that of h, and that of fraction × h.
        cells, starts = (left + (n_knots - 1) * np.arange(n)).ravel(), n * np.arange(size + 1)
        weighted, columns = self.of_position * self.shares[:, None], np.zeros((n, *self.shape))
        rises = np.diff(self.of_value, axis=0)
        for entries, functions in (
            (np.ones(n * size), self.of_value[:-1]),
            (fraction.ravel(), rises),
        ):
            sums = sparse.csc_array((entries, cells, starts), (n * (n_knots - 1), size)) @ weighted
            columns += functions.T @ sums.reshape(n, n_knots - 1, self.shape[1])
        return columns.reshape(n, -1)

    def point_weights(self, slopes: Array, curve: Array) -> Array:
        """Give the derivative (..., n_points), at one `curve`, of its columns times `slopes`."""
        (values,) = _filtered(curve[None], self.order, self.width)
        inside = (values > self.knots[0]) & (values < self.knots[-1])
        rises = np.diff(self.of_value, axis=0) / np.diff(self.knots)[:, None]
        rises = rises[self._locate(values)[0]] * (inside * self.shares)[:, None]
        surface = slopes.reshape(*slopes.shape[:-1], *self.shape)
        weights = np.einsum("...jm,pj,pm->...p", surface, rises, self.of_position, optimize=True)
        if not self.order:
            return weights
        binning, derivative = _filters(len(curve), self.order, self.width)
        flat = weights.reshape(-1, len(values)) @ derivative.T @ binning.T
        return flat.reshape(*weights.shape[:-1], -1)

    def _locate(self, values: Array) -> tuple[Array, Array]:
        places = np.interp(values, self.knots, np.arange(len(self.knots)))
        left = np.minimum(places.astype(int), len(self.knots) - 2)
        return left, places - left


@attrs.frozen(eq=False, slots=False)
class AdditiveColumns:
    """The `scales` of the additive term of one predictor, which is called `label` in results.

    The training curves lie between the two rows of `support` (2, n_points). A model that was
    transferred to another instrument first subtracts its `offset` (n_points,).
    """

    name: str
    label: str
    scales: tuple[Scale, ...]
    support: Array
    offset: Array | float = 0.0

    @classmethod
    def learn(
        cls, name: str, label: str, axis: Axis, curves: Array, derivatives: bool
    ) -> "AdditiveColumns":
        """Place the knots among the values of some training `curves` (n, n_points)."""
        u = axis.to_unit(axis.points)
        shares = np.concatenate(
            [cell_widths(u[run]) if len(u[run]) > 1 else [0] for run in axis.stretches]
        )
        if derivatives:
            scales = [_rank_scale(curves, 0, 0, u, shares)]
            for width in 2 ** np.arange(
                np.log2(max(_WIDEST * min(len(u), _MOST_POINTS), 1)) + 1e-9
            ):
                scales += [_rank_scale(curves, order, int(width)) for order in (1, 2)]
        else:
            scales = [_polynomial_scale(curves, u, shares)]
        support = np.clip([curves.min(axis=0), curves.max(axis=0)], *scales[0].knots[[0, -1]])
        return cls(name, label, tuple(scales), support)

    @property
    def key(self) -> str:
        """The name of its block of columns, which differs from that of the curve's linear term."""
        return f"additive({self.name})"

    @cached_property
    def slices(self) -> list[slice]:
        """The columns of each scale."""
        edges = np.cumsum([0, *(np.prod(scale.shape) for scale in self.scales)]).tolist()
        return list(map(slice, edges, edges[1:]))

    @property
    def size(self) -> int:
        """The number of columns."""
        return int(self.slices[-1].stop)

    @property
    def parts(self) -> list[slice]:
        """The runs of columns that may get prior variances of their own.

        They are the scales or, for a surface without derivatives, the degrees in the value. The
        data then say how far it is from linear.
        """
        if len(self.scales) > 1:
            return self.slices
        edges = (self.scales[0].shape[1] * np.array([0, 1, 2, 4, _VALUE_DEGREE])).tolist()
        return list(map(slice, edges, edges[1:]))

    def encode(self, curves: Array) -> Array:
        """Give the columns (n, size) of complete raw curves."""
        return np.hstack([scale.encode(curves - self.offset) for scale in self.scales])

    def point_weights(self, slopes: Array, curve: Array) -> Array:
        """Give the derivative (..., n_points), at one `curve`, of its columns times `slopes`."""
        pairs, curve = zip(self.scales, self.slices, strict=True), curve - self.offset
        return np.sum(
            [scale.point_weights(slopes[..., own], curve) for scale, own in pairs], axis=0
        )


def value_range(values: Array) -> tuple[float, float]:
    """Give the range of `values` (n, k), without any rows that reach absurdly far."""
    middle = np.median(values)
    reach = [
        np.quantile(own.max(axis=1), _SOUND_SHARE) for own in (middle - values, values - middle)
    ]
    fence = _FENCE * max(reach) or np.inf
    low, high = np.clip([values.min(), values.max()], middle - fence, middle + fence)
    return (float(low), float(high)) if high > low else (low - 1, high + 1)


def _polynomial_scale(curves: Array, u: Array, shares: Array) -> Scale:
    """Give Legendre polynomials whose prior standard deviations fall with their degree."""

    def polynomials(points: Array, degree: int) -> Array:
        degrees = np.arange(degree + 1)
        return (
            legvander(2 * points - 1, degree) * np.sqrt(2 * degrees + 1) / (1 + (degrees / 2) ** 2)
        )

    knots = np.linspace(*value_range(curves), 4 * _KNOTS)
    of_value = polynomials(np.linspace(0, 1, len(knots)), _VALUE_DEGREE)[:, 1:]
    of_value -= of_value[abs(knots - np.median(curves)).argmin()]
    return Scale(0, 0, knots, of_value, polynomials(u, _POSITION_DEGREE), shares)


def _rank_scale(
    curves: Array, order: int, width: int, u: Array | None = None, shares: Array | None = None
) -> Scale:
    """Give cosines of the value's rank and of the position, with a total variance of about one."""
    values, levels = _filtered(curves, order, width), np.linspace(0, 1, _KNOTS)
    if u is None or shares is None:
        u, shares = (np.arange(values.shape[1]) + 0.5) / values.shape[1], np.ones(values.shape[1])
        shares = shares / shares.sum()
    ends = value_range(values)
    ordered = np.sort(values, axis=None)  # For so many levels, this is quicker than np.quantile.
    quantiles = np.interp(levels * (len(ordered) - 1), np.arange(len(ordered)), ordered).clip(*ends)
    quantiles[[0, -1]] = ends
    knots, places = np.unique(quantiles, return_inverse=True)
    ranks, waves = np.bincount(places, levels) / np.bincount(places), np.arange(1, _COSINES + 1)
    low, high = np.interp([_TAIL, 1 - _TAIL], levels, quantiles)
    excess = np.maximum([low - knots, knots - high], 0) / (np.clip(values, *ends).std() or 1)
    of_value = np.c_[np.cos(np.pi * np.outer(ranks, waves)) / waves, excess.T]
    of_position = np.cos(np.pi * np.outer(u, waves - 1)) / np.sqrt(waves)
    scale = Scale(order, width, knots, of_value, of_position, shares)
    size = np.linalg.norm(scale.integrals(values).std(axis=0))
    return attrs.evolve(scale, of_value=of_value / size if size > 1e-9 else 0 * of_value)


def _filtered(curves: Array, order: int, width: int) -> Array:
    if not order:
        return curves
    binning, derivative = _filters(curves.shape[1], order, width)
    binned = curves if binning.shape[0] == binning.shape[1] else curves @ binning
    # Without its level, a constant curve has a derivative of exactly zero.
    return np.asarray((binned - binned[:, :1]) @ derivative)


def _bin_size(n_points: int) -> int:
    return -(-n_points // _MOST_POINTS)


@lru_cache(maxsize=32)
def _filters(n_points: int, order: int, width: int) -> tuple[sparse.csr_array, Array]:
    """Give the matrices that average a curve down, and that then differentiate it.

    The derivative is smooth, so it is sampled only every half width.
    """
    bins = np.arange(n_points) // _bin_size(n_points)
    binning = sparse.csr_array((1 / np.bincount(bins)[bins], (np.arange(n_points), bins)))
    size, offsets = bins[-1] + 1, np.arange(-_CUT * width, _CUT * width + 1)
    kernel = gaussian_filter1d(
        1.0 * (offsets == 0), width, 0, order, mode="constant", truncate=_CUT
    )
    centres = np.arange(0, size, max(width // 2, 1))[:, None]
    derivative = np.zeros((size, len(centres)))
    # Beyond its ends, a curve keeps its last value.
    places = (centres - offsets).clip(0, size - 1), np.arange(len(centres))[:, None]
    np.add.at(derivative, places, kernel)
    derivative[0] -= derivative.sum(axis=0)
    return binning, derivative
