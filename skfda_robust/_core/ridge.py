"""Ridge regression from sufficient statistics, with its penalty chosen by marginal likelihood."""

from collections.abc import Callable, Iterable
from functools import cached_property

import attrs
import numpy as np
from scipy import linalg, sparse

from skfda_robust._core.design import Design
from skfda_robust._core.gram import Gram
from skfda_robust._core.linalg import WORTH_A_SKETCH, few_axes, gram_root, leading_span
from skfda_robust._core.residuals import EXACT
from skfda_robust._core.statistics import TINY
from skfda_robust._typing import Array

# The penalties to try, over the largest variance. Below the first, all is rounding.
_RIDGES = 10.0 ** np.arange(-13, 3.1, 0.25)
# A direction is shrunk to nothing if its variance is below this share of the penalty.
_INERT = 0.01
# GCV tends to overfit, so each degree of freedom counts for more, and this share of the samples'
# must be left. It then overrules the likelihood where it gains so much in deviance.
_GCV_INFLATION, _LEAST_LEFT, _CLEAR_GAIN = 1.2, 0.25, 8.0
# It is asked only if the likeliest fit explains less than this share of the variance.
_LITTLE = 0.5


@attrs.frozen(eq=False, slots=False)
class Moments:
    """A weighted regression in as few rows as hold its sums of squares and products.

    Any linear map of the columns can be applied to these rows in place of the samples.

    Attributes
    ----------
    X, y : ndarray, shapes (r, p) and (r, q)
        What the covariates leave of the columns and of the response.
    unexplained : ndarray, shape (q,)
        The sum of squares of the response that no column can reach.
    scatter : ndarray, shape (h, p)
        The variation among replicates. They share one lab value, so they shape the fit but are
        no evidence of how well it predicts, and the likelihood is taken given them.
    n_free : float
        The number of lab values, less that of the covariates.
    X_fixed, y_fixed : ndarray, shapes (m, p) and (m, q)
        The regressions on the covariates.
    pooled : bool
        Whether the response is a curve, whose points share one noise level.
    total : float
        The sum of the weights.
    y_mean : ndarray, shape (q,)
        The weighted mean of the response.
    y_products : ndarray, shape (q, q)
        The sums of products of what the covariates leave of the response.
    """

    X: Array
    y: Array
    unexplained: Array
    scatter: Array
    n_free: float
    X_fixed: Array
    y_fixed: Array
    pooled: bool
    total: float
    y_mean: Array
    y_products: Array

    @classmethod
    def of(cls, design: Design, weights: Array) -> "Moments":
        """Take the rows of positive weight, and fewer if X is tall or of low rank."""
        rows = np.flatnonzero(weights)
        root = np.sqrt(weights[rows])[:, None]
        fixed, X, y = design.covariates[rows] * root, design.X[rows], design.y[rows] * root
        if (root != 1).any():
            X *= root
        scatter, n_independent = _scatter(X, root, design.replicate_groups[rows])
        solver = _solver(fixed)
        X_fixed, y_fixed = solver @ X, solver @ y
        X -= X_fixed * fixed[0] if fixed.shape[1] == 1 and not np.ptp(fixed) else fixed @ X_fixed
        y -= fixed @ y_fixed
        n_free, nothing = max(n_independent - fixed.shape[1], 1), np.zeros(y.shape[1])
        of_y = design.y_is_curve, weights.sum(), weights @ design.y / weights.sum(), y.T @ y
        whole = cls(X, y, nothing, scatter, n_free, X_fixed, y_fixed, *of_y)
        return whole._in_rows(*_condensed(X, y))

    @classmethod
    def of_blocks(cls, blocks: Iterable[tuple[Design, Array]]) -> "Moments":
        """Do the same for weighted samples that come block by block, and are all independent."""
        gram, n = np.zeros((1, 1)), 0
        for design, weights in blocks:
            rows = np.hstack([design.covariates, design.X, design.y])[weights > 0]
            rows *= np.sqrt(weights[weights > 0])[:, None]
            gram, n = gram + rows.T @ rows, n + len(rows)
        m, q = design.covariates.shape[1], design.y.shape[1]
        on_fixed = np.linalg.pinv(gram[:m, :m], rcond=1e-12, hermitian=True) @ gram[:m, m:]
        rest = gram[m:, m:] - gram[m:, :m] @ on_fixed
        X, y = _from_products(rest[:-q, :-q], rest[:-q, -q:])
        unexplained = np.maximum(rest.diagonal()[-q:] - (y**2).sum(axis=0), 0)
        X_fixed, y_fixed = on_fixed[:, :-q], on_fixed[:, -q:]
        of_y = design.y_is_curve, gram[0, 0], gram[0, -q:] / gram[0, 0], rest[-q:, -q:]
        return cls(X, y, unexplained, X[:0], max(n - m, 1), X_fixed, y_fixed, *of_y)

    def mapped(self, linear: Callable[[Array], Array]) -> "Moments":
        """Give the moments of the columns that a `linear` map of each row makes."""
        X, X_fixed = linear(self.X), linear(self.X_fixed)
        scatter = linear(self.scatter) if len(self.scatter) else X[:0]
        other = attrs.evolve(self, X=X, scatter=scatter, X_fixed=X_fixed)
        return other._in_rows(*_condensed(X, self.y)) if len(X) > X.shape[1] else other

    def leading(self, count: int) -> "Moments":
        """Keep `count` rows that hold nearly the most variance, and count the others as noise."""
        if len(self.X) <= WORTH_A_SKETCH * count:
            return self
        turn = leading_span(self.X.T, count)
        X, scatter = turn @ self.X, self.scatter
        if len(scatter):  # Replicates can vary only where the rows that are left do.
            axes = linalg.orth(X.T)
            scatter = _condensed(scatter @ axes, scatter[:, :0])[0] @ axes.T
        return attrs.evolve(self._in_rows(X, turn @ self.y), scatter=scatter)

    @property
    def variances(self) -> Array:
        """The sums of squares (k,) along the principal directions, falling."""
        return self._gram.values

    def directions(self, count: int | None = None) -> Array:
        """Give up to `count` principal directions (k, p)."""
        return (self._gram.vectors(count) / np.sqrt(self.variances[:count])).T @ self.X

    def active_directions(self, ridge: float, most: int | None = None) -> Array:
        """Give up to `most` principal directions (k, p) that a `ridge` does not shrink away."""
        return self.directions(len(self.variances[self.variances > _INERT * ridge][:most]))

    @property
    def largest_variance(self) -> float:
        """The first of the `variances`."""
        return self._gram.largest

    @property
    def residual_scale(self) -> float:
        """The standard deviation of the noise, at the most likely penalty."""
        squares = (
            self._gram.likelihoods(np.array([self.shared_ridge]), self.y)[1] + self.unexplained
        )
        return float(np.sqrt(squares.mean() / self.total))

    def residual_products(self, coefficients: Array) -> Array:
        """Give the mean of y (y − ŷ)ᵀ (C, q, q), for `coefficients` from `solve`."""
        slopes = coefficients[..., len(self.X_fixed) :]
        return (self.y_products - slopes @ (self.X.T @ self.y)) / self.total

    @cached_property
    def ridges(self) -> Array:
        """The most likely penalty (q,) for each response."""
        ridges, _, deviances = self._deviances
        return ridges[deviances.argmin(axis=0)] * np.ones(self.y.shape[1])

    @property
    def shared_ridge(self) -> float:
        """The most likely penalty for all responses together."""
        ridges, _, deviances = self._deviances
        return float(ridges[deviances.sum(axis=1).argmin()])

    @property
    def deviance(self) -> float:
        """Minus twice the restricted log-likelihood, at the most likely penalties."""
        return float(self._deviances[1].min(axis=0).sum())

    @property
    def checked_deviance(self) -> float:
        """The same, less what generalised cross-validation finds that the likelihood missed."""
        return float(self._deviances[2].min(axis=0).sum())

    def solve(self, ridges: Array) -> Array:
        """Give the coefficients (C, q, m + p) under `ridges` (C, q), the covariates' first."""
        slopes = self._gram.solve(ridges, self.y) @ self.X
        return np.concatenate([self.y_fixed.T - slopes @ self.X_fixed.T, slopes], axis=-1)

    def misfit(self, squares: Array) -> Array:
        """Floor sums of `squares` (..., q) at an exact fit's, and pool those of a curve."""
        squares = np.maximum(squares, self.n_free * EXACT**2)
        return squares.mean(axis=-1, keepdims=True) if self.pooled else squares

    def _in_rows(self, X: Array, y: Array) -> "Moments":
        """Take fewer rows, turned. The response that they lack is unexplained."""
        lost = (self.y**2).sum(axis=0) - (y**2).sum(axis=0)
        return attrs.evolve(self, X=X, y=y, unexplained=np.maximum(self.unexplained + lost, 0))

    @cached_property
    def _gram(self) -> Gram:
        return Gram.of(self.X)

    @cached_property
    def _deviances(self) -> tuple[Array, Array, Array]:
        """The penalties (L,), and the deviances (L, q) of each: as they are, and checked."""
        ridges = _RIDGES * self._gram.largest
        volume, squares = self._gram.likelihoods(ridges, self.y)
        squares = squares + self.unexplained
        deviances = volume[:, None] + self.n_free * np.log(self.misfit(squares))
        if len(self.scatter) and self.X.any():
            deviances -= Gram.of(self.scatter).log_volumes(ridges)[:, None]
        return ridges, deviances, self._checked_by_gcv(deviances, volume, squares)

    def _checked_by_gcv(self, deviances: Array, volume: Array, squares: Array) -> Array:
        """Credit smaller penalties with their gain in generalised cross-validation, if it is clear.

        A faint signal beside strong, irrelevant variation is unlikely under the prior, and the
        likelihood would rather explain nothing. The slopes of its parts give GCV's.
        """
        step = np.log(_RIDGES[1] / _RIDGES[0])
        left = 1 + _GCV_INFLATION * np.gradient(volume, step)[:, None] / self.n_free
        residual = self.misfit(squares * (1 - np.gradient(np.log(squares + TINY), step, axis=0)))
        gcv = self.n_free * np.log(residual / np.maximum(left, _LEAST_LEFT) ** 2)
        likeliest, columns = deviances.argmin(axis=0), np.arange(deviances.shape[1])
        usable = (np.arange(len(volume))[:, None] < likeliest) & (left > _LEAST_LEFT)
        usable &= gcv[likeliest, columns] - gcv[-1] > self.n_free * np.log(1 - _LITTLE)
        credited = deviances.min(axis=0) + gcv - gcv[likeliest, columns] + _CLEAR_GAIN
        return np.where(usable, np.minimum(deviances, credited), deviances)


def ridge_stack(design: Design, weights: Array, ridges: Array) -> Array:
    """Give the coefficients (S, q, m + p) under `weights` (S, n) and `ridges` (S, q)."""
    m, columns = design.covariates.shape[1], np.hstack([design.covariates, design.X])
    coefficients = np.empty((*ridges.shape, columns.shape[1]))
    for out, row, own in zip(coefficients, weights, ridges, strict=True):
        weighted = columns.T * row
        gram, cross = weighted @ columns, weighted @ design.y
        for ridge in np.unique(own):
            penalty = np.r_[np.full(m, 1e-12 * row.sum()), np.full(design.X.shape[1], ridge)]
            penalty += 1e-14 * gram.diagonal()
            out[own == ridge] = np.linalg.solve(gram + np.diag(penalty), cross[:, own == ridge]).T
    return coefficients


def _solver(fixed: Array) -> Array:
    if fixed.shape[1] == 1:
        return fixed.T / (fixed**2).sum()
    return np.linalg.pinv(fixed, rcond=1e-10)


def _scatter(X: Array, root: Array, replicate_groups: Array) -> tuple[Array, int]:
    """Give the variation of the weighted rows `X` within replicate groups, and their number."""
    sizes = np.bincount(replicate_groups)
    rows = np.flatnonzero(sizes[replicate_groups] > 1)
    if not len(rows):
        return X[:0], len(replicate_groups)
    codes, own = replicate_groups[rows], root[rows, 0]
    unit = own / np.sqrt(np.bincount(codes, own**2)[codes])
    means = sparse.csr_array((unit, (codes, np.arange(len(rows)))))
    within = X[rows] - means.T @ (means @ X[rows])
    within = within[np.vecdot(within, within) > 1e-24 * np.vecdot(X[rows], X[rows])]
    return _condensed(within, within[:, :0])[0], int(np.count_nonzero(sizes))


def _condensed(X: Array, y: Array) -> tuple[Array, Array]:
    """Turn the rows of `X` and `y` so that those beyond the rank of `X` can be dropped."""
    if (axes := few_axes(X)) is not None:
        narrow, y = _condensed(X @ axes.T, y)
        return narrow @ axes, y
    return _from_products(X.T @ X, X.T @ y) if len(X) > X.shape[1] else (X, y)


def _from_products(gram: Array, cross: Array) -> tuple[Array, Array]:
    factor, pivots = gram_root(gram, evenly=False)
    if not factor.size:
        return factor.T, cross[:0]
    return factor.T, linalg.solve_triangular(factor[pivots], cross[pivots], lower=True)
