"""All that a fit has learnt, and its use on new samples."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from skfda_robust._curves.gaps import GapModel, check_gaps
from skfda_robust._curves.learning import CurveSample, PendingOutliers
from skfda_robust._curves.outliers import OutlierModel, ScoreModel
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.expansion import Expansion
from skfda_robust._families.base import Family
from skfda_robust._families.classes import Classes
from skfda_robust._inputs.classes import codes_of, indicators, read_labels
from skfda_robust._inputs.from_xarray import Hints
from skfda_robust._inputs.gaps import has_gaps
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.response import Response, check_finite, read_response
from skfda_robust._inputs.samples import SampleIndex
from skfda_robust._inputs.table import Axis, Table, listed, warn
from skfda_robust._model.branch import Branch
from skfda_robust._model.conformal import Errors
from skfda_robust._model.discounts import Cause, Discounts, low_weights
from skfda_robust._model.extrapolation import ResponseRange
from skfda_robust._model.faulty import Masks, dispensable, without
from skfda_robust._model.held_out import HeldOut, keys_of
from skfda_robust._model.predicting import Predictor
from skfda_robust._search.candidates import Member
from skfda_robust._search.tuning import Validation
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError


@attrs.frozen(eq=False)
class Transfer:
    """How a model came to its instrument, which has these `axes`: the `slopes` (q,) it got."""

    axes: dict[str, Axis]
    from_lab_values: bool
    from_pairs: bool
    slopes: Array


@attrs.frozen(eq=False)
class Regions:
    """The `table` of a simplified model's regions, and its RMSECV over that of the full one."""

    table: dict[str, Array]
    cost: float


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
    case_weights
        Of all `samples`.
    robustness : str
        The level at which the samples were reweighted, or "" if they were not.
    held_out
        Of the samples that were used. A file of format version 1 does not have it.
    outlier_model, gap_model
        Or what to learn them from on first use. Files before version 3 have no model of gaps.
    response_range
        Set if predictions beyond it are held back for far curves.
    mixing : ndarray, shape (q, q), optional
        What smoothed a response curve, or in format version 3 turned indicators into logits.
    transfer
        Set if the model was moved to another instrument. The samples are then the standards.
    repaired
        Which training curves release 0.2.0 repaired.
    discounts
        Why samples were set aside. Transfers, and files before version 4, do not have it.
    """

    branches: tuple[Branch, ...]
    response: Response
    rotations: Array
    explained: Array
    importance: dict[str, float]
    case_weights: Array
    robustness: str
    samples: SampleIndex
    feature_names: tuple[str, ...] | None
    errors: Errors
    held_out: HeldOut | None
    outlier_model: OutlierModel | PendingOutliers | ScoreModel
    gap_model: GapModel | CurveSample | None
    validation: Validation | None
    response_range: ResponseRange | None = None
    mixing: Array | None = None
    regions: Regions | None = None
    transfer: Transfer | None = None
    repaired: Array | None = None
    discounts: Discounts | None = None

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
    def family(self) -> Family:
        """The kind of response. Before format version 4, a classifier's model did not state it."""
        return Classes() if self.response.classes else self.branches[0].model._family

    @property
    def n_responses(self) -> int:
        """The number of values in each sample's response."""
        return len(self.errors.scale)

    @cached_property
    def coefficients(self) -> Array:
        """The coefficients (q, total size) on the columns of all branches side by side."""
        return np.hstack([branch.coefficients for branch in self.branches])

    @property
    def outliers(self) -> OutlierModel | ScoreModel:
        """The model of the normal samples."""
        found = self.outlier_model
        return found.learnt if isinstance(found, PendingOutliers) else found

    @property
    def gaps(self) -> GapModel | None:
        """The model that fills gaps."""
        return self.gap_model.gaps if isinstance(self.gap_model, CurveSample) else self.gap_model

    @property
    def is_linear(self) -> bool:
        """Whether β̂ holds for all curves, and not just near the typical one."""
        return all(branch.is_straight for branch in self.branches)

    @property
    def set_aside(self) -> Array:
        """Which of all `samples` the fit set aside. The rest are kept."""
        if self.discounts is None:
            return self.samples.used & low_weights(self.case_weights)
        found = np.zeros(len(self.case_weights), dtype=bool)
        found[self.samples.used] = self.discounts.causes != Cause.NONE
        return found

    @cached_property
    def predictor(self) -> Predictor:
        """The sum of the branches."""
        return Predictor(self.branches)

    def read(self, X: Any) -> Table:
        """Read new data, match it to the predictors of the fit, and check its gaps."""
        table = self.matched(self.read_as_given(X))
        for _, block in table.completed_by(None).blocks():
            self.check_gaps(block)
        return table

    def read_as_given(self, X: Any) -> Table:
        """Read new data, with what the fit suggests of their form."""
        grids = {name: axis.grid for name, axis in self.encoder.axes.items()}
        return read_predictors(X, Hints(self.encoder.sample_dim, grids=grids))

    def matched(self, table: Table) -> Table:
        """Pick out the predictors of the fit, whose gaps will be filled as they are loaded."""
        table = self.encoder.match(table, self.transfer.axes if self.transfer else None)
        return table.completed_by(self.gap_model)

    def check_gaps(self, block: Table) -> None:
        """Refuse samples that have nothing, and warn of gaps that are hard to fill."""
        if any(has_gaps(curves.values) for curves in block.curves.values()):
            check_gaps(block, self.encoder.axes, self.gaps)

    def read_response(self, y: Any, table: Table) -> Array:
        """Read the response (n, q) of new data, which must be like that of the fit."""
        if classes := self.response.classes:
            labels = read_labels(y, table)[1]
            if (unknown := codes_of(labels, classes) < 0).any():
                raise DataError(
                    f"The samples {listed(table.labels[unknown])} have the labels "
                    f"{listed(dict.fromkeys(labels[unknown]))}, and the model knows "
                    f"{listed(classes)}. Correct them, or leave those samples out."
                )
            return indicators(labels, classes)
        response, values = read_response(y, table)
        check_finite(values, table.labels, "y")
        names = self.response.name, response.name
        if "y" not in names and names[0].casefold() != names[1].casefold():
            warn(
                "The model predicts {!r}, and y is called {!r}. If that is the same quantity, "
                "rename it.".format(*names)
            )
        values = self.response.line_up(response, values, self.n_responses)
        self.branches[0].model._check_values(values)
        return values

    def predict(self, X: Any) -> tuple[Table, Array]:
        """Read new data, predict (n, q) on the scale of the link, and warn of foreign curves."""
        table, predictions, foreign = self.matched(self.read_as_given(X)), [], []
        dropped = dict[str, list[Any]]()
        for rows, block in table.completed_by(None).blocks():
            filled = block.completed_by(self.gap_model)
            marks = self._foreign(filled)
            if marks.any():
                masks = self.faulty(filled)
                for name, mask in masks.items():
                    dropped.setdefault(name, []).extend(block.labels[mask])
                    marks &= ~mask
                self.check_gaps(block)
                block = without(block, masks).completed_by(self.gap_model)
            else:
                block = block.completed_by(self._checking)
            predictions.append(self._held_back(block, self.predictor.predict_block(block)))
            foreign.append(rows.start + np.flatnonzero(marks))
        for name, labels in dropped.items():
            warn(
                f"The curve {name!r} of the samples {listed(labels)} is grossly unlike those of "
                "the fit, so they are predicted as if it were missing. predict_table says what is "
                "odd."
            )
        if len(places := np.concatenate(foreign)):
            warn(
                f"The curves of the samples {listed(table.labels[places])} are grossly unlike "
                "those of the fit, and their predictions mean nothing. Check their units and the "
                "instrument; predict_table says what is odd."
            )
        return table, np.vstack(predictions)

    def faulty(self, table: Table) -> Masks:
        """Mark the grossly faulty curves that predictions do without, since others are sound.

        The paper's methods, and models saved before format version 4, always use every curve.
        """
        if len(table.curves) < 2 or not (self.robustness and self.discounts):
            return {}
        if not isinstance(outliers := self.outliers, OutlierModel):
            return {}
        return dispensable(outliers, self.encoder, table, ~self.set_aside[self.samples.used])

    def predictions(self, table: Table, faulty: Masks | None = None) -> Array:
        """Predict as `predict` does, for a table that has been read, and warn of nothing.

        The `faulty` curves are looked for unless they are given.
        """
        table = without(table, self.faulty(table) if faulty is None else faulty)
        return self._held_back(table, self.predictor.predict(table))

    def distances(self, table: Table, places: Array | None = None) -> Array:
        """Give those (3, n) of `OutlierModel.measure`; held out, for training samples' `places`."""
        found = np.hstack([self._distances(block) for _, block in table.blocks()])
        return found if places is None else self.outliers.held_out(found, places)

    def widening(self, predicted: Array, leverages: Array) -> Array:
        """Give the factor (n, q) on the usual error. It grows at least beyond the training set."""
        if self.errors.widening is not None:
            return self.errors.widening(predicted.T, leverages).T
        factors = np.sqrt(np.maximum(leverages / self.outliers.farthest, 1))
        return factors[:, None] * np.ones(predicted.shape)

    def for_gaps(self, table: Table, predicted: Array, faulty: Masks) -> Array:
        """Give the further factor (n, q) for the information that a sample's gaps have lost."""
        table, factors = without(table, faulty), []
        for rows, block in table.blocks():
            lost = self.predictor.lost_variance(block, lambda: self.gaps)
            lost *= self.family.residual_slope(predicted[rows]) ** 2
            factors.append(self.errors.for_gaps(block.missing, lost))
        return np.vstack(factors)

    def intervals(
        self, table: Table, predicted: Array, distances: Array, faulty: Masks, level: float
    ) -> Array:
        """Give the limits (n, q, 2) about `predicted`, for curves at these `distances`."""
        if faulty:
            distances = self.distances(without(table, faulty))
        half = self.errors.half_width(level) * self.widening(predicted, distances[2])
        half *= self.for_gaps(table, predicted, faulty)
        limits = (
            self.family.response_at(predicted, self.errors.centre + own) for own in (-half, half)
        )
        return np.stack(list(limits), axis=-1)

    def residuals(self, y: Array, predicted: Array) -> Array:
        """Give residuals (n, q) on the scale of the `errors`."""
        return self.family.residuals(y.T, predicted.T).T - self.errors.centre

    def means(self, predicted: Array) -> Array:
        """Turn predictions (n, q) on the scale of the link into the units of the response."""
        return self.family.mean(predicted.T).T

    def training_places(self, table: Table, y: Array | None = None) -> Array:
        """Give each sample's place (n,) in `held_out`, or -1 if it was not trained on."""
        if self.held_out is None:
            return np.full(len(table), -1)
        return self.held_out.places(self.keys_of(table), y)

    def keys_of(self, table: Table) -> Array:
        """Give the numbers (n,) by which `held_out` recognises its samples."""
        assert self.held_out is not None
        sizes = self.held_out.sizes
        return np.concatenate([keys_of(self.encoder, sizes, block) for _, block in table.blocks()])

    def _checking(self, block: Table) -> Table:
        self.check_gaps(block)
        return self.gap_model(block) if self.gap_model else block

    def _held_back(self, table: Table, predicted: Array) -> Array:
        known = self.response_range
        if known is not None and len(rows := np.flatnonzero(known.is_beyond(predicted))):
            far = table.take(rows).completed_by(self.gap_model)
            predicted[rows] = known.held_back(predicted[rows], self.distances(far)[:2].max(axis=0))
        return predicted

    def _distances(self, block: Table) -> Array:
        if isinstance(outliers := self.outliers, OutlierModel):
            return outliers.measure(self.encoder, block).stacked
        score, orthogonal = outliers.measure(self.branches[0].columns(block))
        relative = score / outliers.score_cutoff, orthogonal / outliers.orthogonal_cutoff
        return np.array([*relative, np.ones(len(block))])

    def _foreign(self, block: Table) -> Array:
        if isinstance(outliers := self.outliers, OutlierModel):
            return np.any(
                [np.zeros(len(block)), *outliers.foreign(self.encoder, block).values()], 0
            )
        return np.zeros(len(block), dtype=bool)
