"""All that a fit has learnt, and its use on new samples."""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from skfda_robust._design.conform import same_grid
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.expansion import Expansion
from skfda_robust._fitting.conformal import Errors
from skfda_robust._fitting.distances import Deferred, Distances
from skfda_robust._fitting.search import Member, Variant
from skfda_robust._inputs.from_xarray import Hints
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.response import Response, check_finite, read_response
from skfda_robust._inputs.samples import Roster
from skfda_robust._inputs.table import Table
from skfda_robust._specs.components import Component
from skfda_robust._specs.models import Model
from skfda_robust._specs.terms import Scalar
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataWarning


@attrs.frozen(eq=False)
class Validation:
    """The record of cross-validation: a table by candidate, and the errors of the blend."""

    table: dict[str, Any]
    n_folds: int
    n_samples: int
    trimmed_mspe: float
    mspe: float


@attrs.frozen(eq=False, slots=False)
class Fitted:
    """The state of a fitted model, and the content of a saved one.

    Attributes
    ----------
    coefficients : ndarray, shape (q, size)
        On the columns of `expansion`, in the units of y.
    rotations : ndarray, shape (k, size)
        Of the leading member's components.
    explained : ndarray, shape (k,)
        The variance of the response that each of these explains.
    importance : dict
        Each term's share of the fit.
    case_weights : ndarray
        Of every sample on the `roster`.
    """

    expansion: Expansion
    response: Response
    component: Component
    model: Model
    members: tuple[Member, ...]
    coefficients: Array
    rotations: Array
    explained: Array
    importance: dict[str, float]
    case_weights: Array
    roster: Roster
    feature_names: tuple[str, ...] | None
    errors: Errors
    calibration: Distances | Deferred
    validation: Validation | None

    @property
    def encoder(self) -> Encoder:
        """The map from samples to features."""
        return self.expansion.encoder

    @property
    def distances(self) -> Distances:
        """The model of the typical curves."""
        found = self.calibration
        return found.distances if isinstance(found, Deferred) else found

    @property
    def variant(self) -> Variant:
        """The bases, component and model that were chosen."""
        return Variant(self.encoder, self.component, self.model)

    @property
    def set_aside(self) -> Array:
        """Which training samples have less than half the usual case weight."""
        usual = np.median(self.case_weights[self.case_weights >= self.case_weights.max() / 4])
        return self.roster.used & (self.case_weights < usual / 2)

    def read(self, X: Any) -> Table:
        """Read new data, and match it to the predictors of the fit."""
        grids = {name: axis.grid for name, axis in self.encoder.axes.items()}
        return self.encoder.match(read_predictors(X, Hints(self.encoder.sample_dim, grids=grids)))

    def read_response(self, y: Any, table: Table) -> Array:
        """Read the response (n, q) of new data, which must be like that of the fit."""
        response, values = read_response(y, table)
        check_finite(values, table.labels, "y")
        names = self.response.name, response.name
        if "y" not in names and names[0].casefold() != names[1].casefold():
            warnings.warn(
                "The model predicts {!r}, and y is called {!r}. If that is the same quantity, "
                "rename it.".format(*names),
                DataWarning,
                stacklevel=3,
            )
        return self.response.line_up(response, values, len(self.coefficients))

    def columns(self, table: Table) -> Iterator[Array]:
        """Give the columns of a matched table, block by block."""
        for _, block in table.blocks():
            yield self.expansion.expand(self.encoder.encode(block))

    def predict(self, table: Table) -> Array:
        """Give the predictions (n, q) for a matched table."""
        encoder = self.encoder
        direct = (
            not encoder.products
            and all(isinstance(covariate.term, Scalar) for covariate in encoder.covariates)
            and all(same_grid(table.curves[name].axis, axis) for name, axis in encoder.axes.items())
        )
        predictions = np.full((len(table), len(self.coefficients)), np.nan)
        if direct:
            for rows, block in table.blocks():
                predictions[rows] = self._predict_directly(block)
        # A gap or an infinity shows in the result, which spares the quick way a pass to look.
        if len(rest := np.flatnonzero(~np.isfinite(predictions).all(axis=1))):
            others = table if len(rest) == len(table) else table.take(rest)
            predictions[rest] = np.vstack([c @ self.coefficients.T for c in self.columns(others)])
        return predictions

    def _predict_directly(self, block: Table) -> Array:
        slopes, point_weights = self._linear
        total = np.tile(slopes[:, 0], (len(block), 1))
        for covariate in self.encoder.covariates:
            own = slopes[:, self.encoder.slices[covariate.term.label]]
            total += covariate.columns(block, self.encoder.axes) @ own.T
        with np.errstate(invalid="ignore", over="ignore"):
            for name, weights in point_weights.items():
                values = block.curves[name].values
                if values.strides[1] < 0:  # A descending axis, which BLAS cannot walk backwards.
                    values, weights = values[:, ::-1], weights[::-1].copy()
                total += values @ weights
        return total

    @cached_property
    def _linear(self) -> tuple[Array, dict[str, Array]]:
        """The coefficients on the features, and the weights (n_points, q) on raw values."""
        slopes, point_weights = self.expansion.on_features(self.coefficients), {}
        for channel in self.encoder.channels:
            weights = channel.projection.point_weights(slopes[:, self.encoder.slices[channel.name]])
            slopes[:, 0] -= weights @ channel.reference
            axis = self.encoder.axes[channel.name]
            point_weights[channel.name] = np.zeros((len(axis.grid), len(weights)))
            point_weights[channel.name][axis.used] = weights.T
        return slopes, point_weights
