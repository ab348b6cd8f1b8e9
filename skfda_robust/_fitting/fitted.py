"""All that a fit has learnt, and its use on new samples."""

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
from skfda_robust._fitting.folding import Folded, folds_up
from skfda_robust._fitting.parts import Branch
from skfda_robust._inputs.from_xarray import Hints
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.response import Response, check_finite, read_response
from skfda_robust._inputs.samples import Roster
from skfda_robust._inputs.table import Table, warn
from skfda_robust._typing import Array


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
    branches : tuple of Branch
        Their sum is the model. The components and distances are on the columns of the first.
    rotations : ndarray, shape (k, size)
        Of the leading member's components.
    explained : ndarray, shape (k,)
        The variance of the response that each of these explains.
    importance : dict
        Each term's share of the fit.
    case_weights : ndarray
        Of every sample on the `roster`.
    """

    branches: tuple[Branch, ...]
    response: Response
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
    def expansion(self) -> Expansion:
        """The columns of the leading branch."""
        return self.branches[0].expansion

    @property
    def n_responses(self) -> int:
        """The number of values in each sample's response."""
        return len(self.errors.scale)

    @cached_property
    def coefficients(self) -> Array:
        """The coefficients (q, total size) on the columns of all branches side by side."""
        return np.hstack([b.tangent(np.zeros(b.expansion.size)) for b in self.branches])

    @property
    def encoder(self) -> Encoder:
        """The leading branch's encoder; all have its axes and covariates."""
        return self.expansion.encoder

    @property
    def distances(self) -> Distances:
        """The model of the typical curves."""
        found = self.calibration
        return found.distances if isinstance(found, Deferred) else found

    @property
    def is_linear(self) -> bool:
        """Whether β̂ holds for all curves, and not just near the typical one."""
        channels = (c for branch in self.branches for c in branch.expansion.encoder.channels)
        return all(c.treatment is None or c.treatment.linear for c in channels)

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
            warn(
                "The model predicts {!r}, and y is called {!r}. If that is the same quantity, "
                "rename it.".format(*names)
            )
        return self.response.line_up(response, values, self.n_responses)

    def columns(self, table: Table) -> Iterator[Array]:
        """Give the leading branch's columns of a matched table, block by block."""
        for _, block in table.blocks():
            yield self.branches[0].columns(block)

    def predict(self, table: Table) -> Array:
        """Give the predictions (n, q) for a matched table."""
        return np.vstack([self._predict(block) for _, block in table.blocks()])

    def _predict(self, block: Table) -> Array:
        total = np.full((len(block), self.n_responses), np.nan)
        if all(same_grid(block.curves[k].axis, axis) for k, axis in self.encoder.axes.items()):
            total = self._folded.predict(block)
        straight = [branch for branch in self.branches if folds_up(branch)]
        others = [branch for branch in self.branches if branch not in straight]
        # Gaps show in the result, which spares the quick way a pass to look for them.
        if len(rest := np.flatnonzero(~np.isfinite(total).all(axis=1))):
            total[rest] = _add_up(straight, block.take(rest), quiet=bool(others))
        return total + _add_up(others, block) if others else total

    @cached_property
    def _folded(self) -> Folded:
        return Folded.of(self.encoder, list(filter(folds_up, self.branches)), self.n_responses)


def _add_up(branches: list[Branch], block: Table, quiet: bool = False) -> Any:
    return sum(b.predict(b.columns(block, quiet or i > 0)) for i, b in enumerate(branches))
