"""The plain arrays on which components and models work."""

from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core.replicates import replicate_codes
from skfda_robust._typing import Array


@attrs.frozen(eq=False, slots=False)
class Design:
    """What a `Component` is fitted to. The arrays are shared: read them, never write to them.

    Attributes
    ----------
    X : ndarray, shape (n, p)
        The curves in orthonormal coordinates, already scaled and penalised. Any rotation of
        them may be given, so single columns have no meaning.
    y : ndarray, shape (n, q)
        The response, shifted and scaled.
    covariates : ndarray, shape (n, m)
        The columns that enter unshrunk, a column of ones first.
    """

    X: Array
    y: Array
    covariates: Array
    # The first covariates, ones included, tell groups apart. A rare group is not leverage.
    n_indicators: int = 1
    # The last columns of X are products of the others, heavy-tailed by nature.
    n_products: int = 0
    y_is_curve: bool = False
    # What the columns of y are multiplied by to get their true relative sizes.
    y_sizes: Array | float = 1.0
    # Rows of one group, such as replicates, are held out together.
    groups: Array | None = None
    # The response as the model sees it, where y is a working response on the scale of a link.
    _observed: Array | None = None

    def centred(self, weights: Array) -> tuple[Array, Array]:
        """Give ``X`` and ``y`` less their weighted least-squares fit on the covariates.

        Parameters
        ----------
        weights : ndarray, shape (n,)
            One row of a stack.
        """
        root = np.sqrt(weights)
        solver = np.linalg.pinv(self.covariates * root[:, None], rcond=1e-10) * root
        X, y = (part - self.covariates @ (solver @ part) for part in (self.X, self.y))
        return X, y

    @property
    def observed(self) -> Array:
        """The response (n, q) that the model is fitted to. Under a link, ``y`` is its transform."""
        return self.y if self._observed is None else self._observed

    @property
    def y_is_classes(self) -> bool:
        """Whether the columns of ``y`` are the indicators of classes."""
        return self.y_is_curve and bool(np.isin(self.y, (0, 1)).all())

    @property
    def n_independent(self) -> int:
        """The number of samples, where replicates count once."""
        return int(self.replicate_groups.max()) + 1

    @property
    def witnesses(self) -> Array:
        """The same as `replicate_groups`, under its name in release 0.2.0."""
        return self.replicate_groups

    @cached_property
    def replicate_groups(self) -> Array:
        """A code (n,) that rows share if they are of one group, response and covariates."""
        groups = np.arange(len(self.y)) if self.groups is None else self.groups
        return replicate_codes(groups, self.observed, self.covariates)

    def _with(self, X: Array) -> "Design":
        """Give the same samples with other columns."""
        other = attrs.evolve(self, X=X, n_products=0)
        vars(other)["replicate_groups"] = self.replicate_groups
        return other

    @cached_property
    def _squared_norms(self) -> Array:
        return np.vecdot(self.X, self.X)

    def _categories(self) -> list[Array]:
        """Give a mask (n,) for each value of each indicator, and for the first categories."""
        raised = [column > column.min() for column in self.covariates.T[1 : self.n_indicators]]
        return [*raised, *(~mask for mask in raised), ~np.any(raised, axis=0)] if raised else []
