"""The plain arrays on which components and models work."""

from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core.replicates import replicate_codes
from skfda_robust._typing import Array


@attrs.frozen(eq=False, slots=False)
class Design:
    """The arrays to which a `Component` is fitted.

    A fit makes this object, and passes it to `Component.directions` and `Component.reweight`. You
    need it only to write a component of your own. The arrays are shared between fits, so never
    write to them.

    Attributes
    ----------
    X : ndarray, shape (n, p)
        The coefficients of the curves in an orthonormal basis, already scaled and penalised. They
        may be given in any rotation, so single columns have no meaning.
    y : ndarray, shape (n, q)
        The response, shifted and scaled.
    covariates : ndarray, shape (n, m)
        The columns that enter the regression without shrinkage. The first is a column of ones.

    See Also
    --------
    Component : The base class that receives it.

    Examples
    --------
    >>> x = np.array([[1.0], [2], [3]])
    >>> design = Design(X=x, y=2 * x, covariates=np.ones((3, 1)))
    >>> X, y = design.centred(np.ones(3))
    >>> y.ravel().round(9) + 0
    array([-2.,  0.,  2.])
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

        If the only covariate is the column of ones, this subtracts the weighted means.

        Parameters
        ----------
        weights : ndarray, shape (n,)
            The weight of each sample in one fit.

        Returns
        -------
        X : ndarray, shape (n, p)
            The residuals of the curves' coefficients.
        y : ndarray, shape (n, q)
            The residuals of the response.

        See Also
        --------
        Component.directions : The method that usually calls this.

        Examples
        --------
        >>> x = np.array([[1.0], [3], [50]])
        >>> X, y = Design(x, x, np.ones((3, 1))).centred(np.array([1.0, 1, 0]))
        >>> X.ravel()
        array([-1.,  1., 48.])
        """
        root = np.sqrt(weights)
        solver = np.linalg.pinv(self.covariates * root[:, None], rcond=1e-10) * root
        X, y = (part - self.covariates @ (solver @ part) for part in (self.X, self.y))
        return X, y

    @property
    def observed(self) -> Array:
        """The response (n, q) that the model is fitted to.

        Under a link, ``y`` is the working response, which is a transform of this. Otherwise the two
        are the same.

        See Also
        --------
        Poisson, Gamma : The models with a log link.

        Examples
        --------
        >>> x = np.array([[1.0], [2]])
        >>> Design(x, 2 * x, np.ones((2, 1))).observed.ravel()
        array([2., 4.])
        """
        return self.y if self._observed is None else self._observed

    @property
    def y_is_classes(self) -> bool:
        """Whether the columns of ``y`` are the indicators of classes.

        See Also
        --------
        MultiFunctionalClassifier : The estimator that makes such a design.

        Examples
        --------
        >>> x = np.array([[1.0], [2]])
        >>> Design(x, 2 * x, np.ones((2, 1))).y_is_classes
        False
        """
        return self.y_is_curve and bool(np.isin(self.y, (0, 1)).all())

    @property
    def n_independent(self) -> int:
        """The number of samples, where replicates count once.

        See Also
        --------
        replicate_groups : Which rows are replicates.

        Examples
        --------
        >>> x = np.array([[1.0], [1], [2]])
        >>> Design(x, x, np.ones((3, 1)), groups=np.array([0, 0, 1])).n_independent
        2
        """
        return int(self.replicate_groups.max()) + 1

    @property
    def witnesses(self) -> Array:
        """The name that `replicate_groups` had in release 0.2.0.

        See Also
        --------
        replicate_groups : The present name.

        Examples
        --------
        >>> design = Design(np.ones((2, 1)), np.ones((2, 1)), np.ones((2, 1)))
        >>> design.witnesses is design.replicate_groups
        True
        """
        return self.replicate_groups

    @cached_property
    def replicate_groups(self) -> Array:
        """A code (n,) that is the same for rows with the same group, response and covariates.

        See Also
        --------
        n_independent : The number of distinct codes.

        Examples
        --------
        >>> x = np.array([[1.0], [1], [2]])
        >>> Design(x, x, np.ones((3, 1)), groups=np.array([0, 0, 1])).replicate_groups.tolist()
        [0, 0, 1]
        """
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
