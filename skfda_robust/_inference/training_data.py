"""Take up the training data again, with the weights that the fit gave them."""

import attrs
import numpy as np

from skfda_robust._curves.distances import FAR
from skfda_robust._design.problem import Problem, Target
from skfda_robust._fitting.grouping import with_groups
from skfda_robust._inputs.samples import Samples
from skfda_robust._inputs.table import Table
from skfda_robust._memory import require_memory
from skfda_robust._model.branch import Branch
from skfda_robust._model.fitted import Fitted
from skfda_robust._specs.composite import DEFAULT_SCHEME
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError


@attrs.frozen(eq=False)
class TrainingData:
    """`samples` with their complete `table`, and their `case_weights` in the fit.

    If they are not the fit's `own`, the case weights come from its residuals and distances.
    """

    samples: Samples
    table: Table
    target: Target
    case_weights: Array
    own: bool

    @classmethod
    def of(cls, fitted: Fitted, samples: Samples, job: str) -> "TrainingData":
        """Match `samples` to the fit, for the `job` that a refusal names."""
        if fitted.transfer:
            raise SpecError(
                f"A transferred model cannot be refitted, as {job} requires. Use the model of the "
                "old instrument; for intervals, use predict_interval."
            )
        y = fitted.response.line_up(samples.response, samples.y, fitted.n_responses)
        require_memory(6 * len(y) * fitted.coefficients.shape[1], job, "Fit on fewer samples.")
        table = fitted.matched(samples.table)
        samples = with_groups(attrs.evolve(samples, y=y), fitted.encoder, table, fitted.check_gaps)
        assert samples.groups is not None
        table, alike = table.loaded(), bool(fitted.robustness) or len(fitted.members) > 1
        target = Target.of(fitted.response, y, samples.weights, samples.groups, alike)
        if (rows := _own_rows(fitted, table, samples)) is not None:
            case_weights = fitted.case_weights[rows]
            if fitted.repaired is not None:
                case_weights = case_weights * ~fitted.repaired[rows]
        else:
            z = fitted.errors.standardise((y - fitted.predictions(table)).T)
            distances = FAR * fitted.distances(table)[:2].max(axis=0)
            case_weights = DEFAULT_SCHEME.weight(z) * DEFAULT_SCHEME.weight(distances)
            case_weights = case_weights if case_weights.any() else np.ones(len(y))
        return cls(samples, table, target, case_weights, rows is not None)

    def fit_weights(self, fitted: Fitted) -> Array:
        """Give the weights (n,) that the members were given; a robust component adds its own."""
        reweighted = fitted.robustness not in ("", "none")
        return self.samples.weights * (self.case_weights if reweighted else 1)

    def problem(self, branch: Branch) -> Problem:
        """Give the samples as a branch sees them."""
        return Problem(branch.expansion, branch.columns(self.table), self.target)


def _own_rows(fitted: Fitted, table: Table, samples: Samples) -> Array | None:
    """Give the place of each sample among those of the fit, if these are its data."""
    used = np.flatnonzero(fitted.samples.used)
    if fitted.held_out is None:  # Version 1 kept the labels alone.
        rows = fitted.samples.rows_of(samples.everything)
        return None if rows is None else rows[samples.used]
    places = fitted.training_places(table, samples.y)
    return used[places] if len(places) == len(used) and (places >= 0).all() else None
