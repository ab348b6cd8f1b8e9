"""All that a fit has learnt, and its use on new samples."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from skfda_robust._design.encoder import Encoder
from skfda_robust._design.expansion import Expansion
from skfda_robust._fitting.candidates import Member
from skfda_robust._fitting.conformal import Errors
from skfda_robust._fitting.held_out import HeldOut, keys_of
from skfda_robust._fitting.parts import Branch
from skfda_robust._fitting.predicting import Predictor
from skfda_robust._fitting.trust import Trust
from skfda_robust._fitting.tuning import Validation
from skfda_robust._fitting.watch import Pending, ScoreModel, Watch
from skfda_robust._inputs.from_xarray import Hints
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.response import Response, check_finite, read_response
from skfda_robust._inputs.samples import Roster
from skfda_robust._inputs.table import Axis, Table, listed, warn
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Transfer:
    """How a model came to its instrument, which has these `axes`: the `slopes` (q,) it got."""

    axes: dict[str, Axis]
    from_lab_values: bool
    from_pairs: bool
    slopes: Array


@attrs.frozen(eq=False, slots=False)
class Fitted:
    """The state of a fitted model, and the content of a saved one.

    Attributes
    ----------
    branches : tuple of Branch
        Their sum is the model.
    rotations : ndarray, shape (k, size)
        From the first branch's columns to the components that describe the model.
    explained : ndarray, shape (k,)
        The variance of the response that each of these explains.
    importance : dict
        Each term's share of the fit.
    case_weights, trust, mended
        Of every sample on the `roster`; `mended` names the fault that was repaired, if any.
    held_out
        Of the samples that the roster used. A file of format version 1 does not have it.
    transfer
        Set if the model was moved to another instrument. The roster then lists the standards.
    """

    branches: tuple[Branch, ...]
    response: Response
    rotations: Array
    explained: Array
    importance: dict[str, float]
    case_weights: Array
    roster: Roster
    trust: Trust
    mended: Array
    feature_names: tuple[str, ...] | None
    errors: Errors
    held_out: HeldOut | None
    calibration: Watch | Pending | ScoreModel
    validation: Validation | None
    transfer: Transfer | None = None

    @property
    def expansion(self) -> Expansion:
        """The columns of the first branch."""
        return self.branches[0].expansion

    @property
    def encoder(self) -> Encoder:
        """The first branch's encoder; all have its axes and covariates."""
        return self.expansion.encoder

    @property
    def members(self) -> list[tuple[Branch, Member]]:
        """All members, by falling share."""
        pairs = ((branch, member) for branch in self.branches for member in branch.members)
        return sorted(pairs, key=lambda pair: -pair[1].share)

    @property
    def n_responses(self) -> int:
        """The number of values in each sample's response."""
        return len(self.errors.scale)

    @cached_property
    def coefficients(self) -> Array:
        """The coefficients (q, total size) on the columns of all branches side by side."""
        return np.hstack([branch.coefficients for branch in self.branches])

    @property
    def watch(self) -> Watch | ScoreModel:
        """The model of the normal samples."""
        found = self.calibration
        return found.watch if isinstance(found, Pending) else found

    @property
    def is_linear(self) -> bool:
        """Whether β̂ holds for all curves, and not just near the typical one."""
        return all(branch.is_straight for branch in self.branches)

    @property
    def set_aside(self) -> Array:
        """Which training samples have less than half the usual case weight."""
        usual = np.median(self.case_weights[self.case_weights >= self.case_weights.max() / 4])
        return self.roster.used & (self.case_weights < usual / 2)

    @cached_property
    def predictor(self) -> Predictor:
        """The sum of the branches."""
        return Predictor(self.branches)

    def read(self, X: Any) -> Table:
        """Read new data, and match it to the predictors of the fit."""
        return self.encoder.match(
            self.read_as_given(X), self.transfer.axes if self.transfer else None
        )

    def read_as_given(self, X: Any) -> Table:
        """Read new data, with what the fit suggests of their form."""
        grids = {name: axis.grid for name, axis in self.encoder.axes.items()}
        return read_predictors(X, Hints(self.encoder.sample_dim, grids=grids))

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

    def predict(self, table: Table) -> Array:
        """Give the predictions (n, q) for a matched table, and warn once of foreign curves."""
        predictions, foreign = [], []
        for rows, block in table.blocks():
            predictions.append(self.predictor.predict_block(block))
            foreign.append(rows.start + self._foreign(block))
        if len(places := np.concatenate(foreign)):
            warn(
                f"The curves of the samples {listed(table.labels[places])} are grossly unlike "
                "those of the fit, and their predictions mean nothing. Check their units and the "
                "instrument; predict_table says what is odd."
            )
        return np.vstack(predictions)

    def distances(self, table: Table) -> Array:
        """Give the distances (3, n) of `Watch.measure`; the first two are in units of a cut-off."""
        return np.hstack([self._distances(block) for _, block in table.blocks()])

    def widening(self, predicted: Array, leverages: Array) -> Array:
        """Give the factor (n, q) on the usual error. It grows at least beyond the training set."""
        if self.errors.widening is not None:
            return self.errors.widening(predicted.T, leverages).T
        farthest = self.watch.farthest if isinstance(self.watch, Watch) else 1
        return np.sqrt(np.maximum(leverages / farthest, 1))[:, None] * np.ones(predicted.shape)

    def intervals(self, predicted: Array, distances: Array, level: float) -> Array:
        """Give the limits (n, q, 2) about `predicted`, for curves at these `distances`."""
        half = self.errors.half_width(level) * self.widening(predicted, distances[2])
        return np.stack([predicted - half, predicted + half], axis=-1)

    def training_places(self, table: Table, y: Array | None = None) -> Array:
        """Give each sample's place (n,) in `held_out`, or -1 if it was not trained on."""
        if (held := self.held_out) is None:
            return np.full(len(table), -1)
        keys = [keys_of(self.encoder, held.sizes, block) for _, block in table.blocks()]
        return held.places(np.concatenate(keys), y)

    def _distances(self, block: Table) -> Array:
        if isinstance(watch := self.watch, Watch):
            return watch.measure(self.encoder, block)
        score, orthogonal = watch.measure(self.branches[0].columns(block, quiet=True))
        relative = score / watch.score_cutoff, orthogonal / watch.orthogonal_cutoff
        return np.array([*relative, np.ones(len(block))])

    def _foreign(self, block: Table) -> Array:
        if isinstance(watch := self.watch, Watch):
            return watch.foreign(self.encoder, block)
        return np.zeros(0, dtype=int)
