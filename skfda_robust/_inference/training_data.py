"""Read the training data again, and recover the weights that they had in the fit."""

import functools
from collections.abc import Callable

import attrs
import numpy as np

from skfda_robust._curves.learning import CurveSample, measured_curves
from skfda_robust._curves.variation import ALARM
from skfda_robust._design.problem import Problem, Target
from skfda_robust._design.training_set import TrainingSet
from skfda_robust._fitting.grouping import with_groups
from skfda_robust._inputs.samples import SampleIndex, Samples
from skfda_robust._inputs.table import Table
from skfda_robust._memory import require_memory
from skfda_robust._model.branch import Branch
from skfda_robust._model.discounts import low_weights
from skfda_robust._model.fitted import Fitted
from skfda_robust._specs.composite import DEFAULT_SCHEME
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError


@attrs.frozen(eq=False)
class TrainingData:
    """`samples` with their complete `table`, their `case_weights`, and which are `kept`.

    If they are the training samples (`own`), they are put back in the order of the fit. Other
    samples get case weights from their residuals and distances.
    """

    samples: Samples
    table: Table
    target: Target
    case_weights: Array
    kept: Array
    own: bool

    @classmethod
    def of(
        cls, fitted: Fitted, read: Callable[[SampleIndex | None], Samples], job: str
    ) -> "TrainingData":
        """Match samples to those of the fit. `job` names the computation in error messages.

        `read` gives the samples. If the user passed no weights or groups, it takes them from the
        `SampleIndex` that is its argument.
        """
        if fitted.transfer:
            raise SpecError(
                f"A transferred model cannot be refitted, as {job} requires. Use the model of the "
                "old instrument; for intervals, use predict_interval."
            )
        samples = _lined_up(fitted, read(fitted.samples))
        require_memory(
            6 * len(samples.y) * fitted.coefficients.shape[1], job, "Fit on fewer samples."
        )
        if (rows := _rows_in_fit(fitted, samples)) is None:
            samples = _lined_up(fitted, read(None))
        else:
            index = fitted.samples.reordered(rows, samples.everything.labels)
            samples = _lined_up(fitted, read(index))
            samples, rows = samples.reordered(np.argsort(rows)), np.sort(rows)
        table = fitted.matched(samples.table)
        samples = with_groups(samples, fitted.encoder, table, fitted.check_gaps)
        assert samples.groups is not None
        table, alike = table.loaded(), bool(fitted.robustness) or len(fitted.members) > 1
        target = Target.of(fitted.family, samples, alike)
        if rows is None:
            case_weights = _weights_of_new(fitted, table, samples.y)
            return cls(samples, table, target, case_weights, ~low_weights(case_weights), False)
        case_weights = fitted.case_weights * (1 if fitted.repaired is None else ~fitted.repaired)
        kept, rows = ~fitted.set_aside, rows[samples.used]
        return cls(samples, table, target, case_weights[rows], kept[rows], True)

    def fit_weights(self, fitted: Fitted) -> Array:
        """Give the weights (n,) that the members were given; a robust component adds its own."""
        reweighted = fitted.robustness not in ("", "none")
        return self.samples.weights * (self.case_weights if reweighted else 1)

    def training_set(self, fitted: Fitted) -> TrainingSet:
        """Give the samples for cross-validation, in which each fold fills their gaps anew."""
        data = TrainingSet(self.table, self.target, self.samples.weights)
        if not self.table.missing:
            return data
        measured, n = fitted.matched(self.samples.table).completed_by(None), len(self.table)
        sample = CurveSample(
            fitted.encoder,
            measured_curves(fitted.encoder.axes, measured),
            fitted.encoder.fixed_columns(self.table),
            np.arange(n),
            self.samples.weights,
            self.target.groups,
        )
        return attrs.evolve(
            data, refilled=functools.partial(sample.refilled, measured, np.arange(n))
        )

    def problem(self, branch: Branch) -> Problem:
        """Give the regression problem of these samples in the columns of `branch`."""
        return Problem(branch.expansion, branch.columns(self.table), self.target)


def _lined_up(fitted: Fitted, samples: Samples) -> Samples:
    y = fitted.response.line_up(samples.response, samples.y, fitted.n_responses)
    fitted.branches[0].model._check_values(y)
    return attrs.evolve(samples, y=y)


def _rows_in_fit(fitted: Fitted, samples: Samples) -> Array | None:
    """Give the row that each given sample had in the fit, or None if these are other data."""
    if fitted.held_out is None:  # Format version 1 kept only the labels.
        return fitted.samples.rows_of(samples.everything)
    keys = fitted.keys_of(fitted.matched(samples.table))
    places, used = fitted.held_out.permutation(keys, samples.y), fitted.samples.used
    if places is None:
        return None
    rows = np.flatnonzero(used)[places]
    if len(samples.used) != len(used):  # The samples of weight zero were left out this time.
        return rows if samples.used.all() else None
    found = samples.padded(rows)
    found[~samples.used] = np.flatnonzero(~used)
    return found


def _weights_of_new(fitted: Fitted, table: Table, y: Array) -> Array:
    z = fitted.errors.standardise(fitted.residuals(y, fitted.predictions(table)).T)
    z = z * fitted.family.discounts_residuals
    distances = ALARM * fitted.distances(table)[:2].max(axis=0)
    weights = DEFAULT_SCHEME.weight(z) * DEFAULT_SCHEME.weight(distances)
    return weights if weights.any() else np.ones(len(y))
