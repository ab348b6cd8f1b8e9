"""The last stage of a fit: gather the model, its errors and its alarms into the fitted state."""

import attrs
import numpy as np

from skfda_robust._curves.learning import POPULATION, PendingOutliers
from skfda_robust._fitting.describing import components_of, feature_names
from skfda_robust._fitting.final import Assembled
from skfda_robust._fitting.held_out import errors_without
from skfda_robust._fitting.outputs import learn_outputs
from skfda_robust._fitting.preparing import Prepared
from skfda_robust._fitting.weighing import discounts_of
from skfda_robust._inputs.samples import SampleIndex
from skfda_robust._model.conformal import Errors
from skfda_robust._model.extrapolation import ResponseRange
from skfda_robust._model.fitted import Fitted
from skfda_robust._model.held_out import HeldOut, keys_of, sizes_of
from skfda_robust._model.importance import explained, importance
from skfda_robust._model.predicting import Predictor
from skfda_robust._search.tuning import Tuned
from skfda_robust._typing import Array
from skfda_robust._weighting.weights import CaseWeights

# The error without a curve is measured for at most this many curves, since each costs a prediction.
_MOST_LEFT_OUT = 8


@attrs.frozen(eq=False)
class Outcome:
    """What the earlier stages found. The held-out values `predicted` (n, q) are of all samples."""

    tuned: Tuned
    predicted: Array
    weights: CaseWeights | None
    model: Assembled


def record(data: Prepared, outcome: Outcome) -> Fitted:
    """Give the fitted state."""
    samples, tuned, case_weights = data.samples, outcome.tuned, outcome.model.case_weights
    typical = data.curves.typical(case_weights[data.curves.rows])
    branches = tuple(branch.about(typical) for branch in outcome.model.branches)
    model = attrs.evolve(outcome.model, branches=branches)
    outliers = _outliers(data, outcome)
    errors = _errors(data, model, tuned, outliers)
    discounts = discounts_of(data, model, outcome.weights, errors, outcome.predicted)
    outputs = learn_outputs(data, outcome.predicted, case_weights)
    if (mixing := outputs.mixing) is not None:
        branches = tuple(b.mapped(mixing, outputs.offsets * (b is branches[0])) for b in branches)
    rotations, problems = components_of(model), [cache.problem for cache in model.caches]
    weights = (samples.weights * case_weights)[data.rows if data.by_blocks else slice(None)]
    shares = importance(branches, problems, weights)
    without = errors_without(data, tuned, _left_out(data, shares), case_weights[data.rows])
    limited = data.plain.nonlinear and not data.subset.target.family.is_categorical
    return Fitted(
        branches=branches,
        response=samples.response,
        rotations=rotations,
        explained=explained(problems[0], weights, rotations),
        importance=shares,
        case_weights=samples.padded(case_weights),
        robustness=_level(data, outcome.weights),
        samples=SampleIndex.of(samples),
        feature_names=feature_names(samples, data.plain),
        errors=attrs.evolve(errors, absence={k: np.maximum(v, 1) for k, v in without.items()}),
        held_out=_held_out(data, outputs.predicted),
        outlier_model=outliers,
        gap_model=data.curves,
        validation=tuned.validation and attrs.evolve(tuned.validation, without=without),
        response_range=_response_range(data, outcome) if limited else None,
        mixing=mixing,
        discounts=discounts,
    )


def _level(data: Prepared, weights: CaseWeights | None) -> str:
    return weights.function.level if weights else "none" * bool(data.plan.weight_functions)


def _outliers(data: Prepared, outcome: Outcome) -> PendingOutliers:
    """Let the alarms learn from the outlying curves that the reweighting found to be sound."""
    weights = (
        np.zeros(len(outcome.predicted)) if outcome.weights is None else outcome.weights.values
    )
    # The kept curves of a class raise no alarm, even if they are few and unlike the other classes.
    population = 1 if data.subset.target.family.is_categorical else POPULATION
    return PendingOutliers(data.curves, weights[data.curves.rows] >= 0.5, population)


def _errors(data: Prepared, model: Assembled, tuned: Tuned, outliers: PendingOutliers) -> Errors:
    subset, target, predictor = data.subset, data.subset.target, Predictor(model.branches)
    if data.folds is None or tuned.nested is None:
        fitted = target.standardised(predictor.predict(subset.table))
        return Errors.of(fitted, subset.weights, target, cross_validated=False)
    held, lost = data.folds.held_out, np.zeros(target.y.shape)
    widens = not (data.plan.is_classical or target.family.is_categorical)
    leverages = outliers.learnt.held[2, held] if widens else None
    if data.curves.has_gaps:
        lost = predictor.lost_variance(subset.table, lambda: data.curves.gaps)
    return Errors.held_out(tuned.nested, subset.weights, target, held, leverages, lost[held])


def _held_out(data: Prepared, predicted: Array) -> HeldOut:
    sizes = sizes_of(data.plain, data.subset.table)
    keys = [keys_of(data.plain, sizes, block) for _, block in data.everything.table.blocks()]
    return HeldOut(data.samples.y, predicted, np.concatenate(keys), sizes)


def _left_out(data: Prepared, shares: dict[str, float]) -> list[str]:
    """Name the curves without which the error is measured: the most important of several."""
    if len(data.plain.axes) < 2 or data.plan.is_classical:
        return []
    leading = sorted(data.plain.axes, key=lambda name: -shares.get(name, 0))[:_MOST_LEFT_OUT]
    return [name for name in data.plain.axes if name in leading]


def _response_range(data: Prepared, outcome: Outcome) -> ResponseRange:
    """Give the range of the kept responses, and of those that were predicted well."""
    target, weights = data.everything.target, outcome.model.case_weights
    y = data.samples.y if target.family.has_identity_link else target.y
    predicted_well = abs(y - outcome.predicted) < abs(y - np.median(y, axis=0)) / 4
    return ResponseRange.of(y[(weights >= weights.max() / 2) | predicted_well.all(axis=1)])
