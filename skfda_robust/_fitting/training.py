"""A whole fit, from checked samples to the fitted state."""

import attrs
import numpy as np

from skfda_robust._curves.distances import FAR
from skfda_robust._curves.learning import PendingOutliers
from skfda_robust._fitting.describing import components_of, feature_names
from skfda_robust._fitting.final import Assembled, fit_all, fit_fold
from skfda_robust._fitting.held_out import errors_without, predict_all, predict_by_whole_groups, saw_parts_of_groups
from skfda_robust._fitting.outputs import learn_outputs
from skfda_robust._fitting.preparing import Prepared, Recipe, prepare
from skfda_robust._inputs.samples import SampleIndex, Samples
from skfda_robust._model.conformal import Errors
from skfda_robust._model.extrapolation import ResponseRange
from skfda_robust._model.fitted import Fitted
from skfda_robust._model.held_out import HeldOut, keys_of, sizes_of
from skfda_robust._model.importance import explained, importance
from skfda_robust._model.predicting import Predictor
from skfda_robust._parallel import threads_for
from skfda_robust._search.proposals import propose
from skfda_robust._search.tuning import Tuned, tune, without_tuning
from skfda_robust._typing import Array
from skfda_robust._weighting.loop import CaseWeights, find_case_weights
from skfda_robust.exceptions import DataError, SpecError

# The error without a curve is measured for so many, since each costs a pass over all the others.
_MOST_LEFT_OUT = 8
# With more lab values than this to a group, the groups are batches and not replicates.
_BATCHED = 1.5


def train(recipe: Recipe, samples: Samples) -> Fitted:
    """Weigh the samples, tune, weigh them once more by the tuned model, and fit them all."""
    if len(samples.y) < 2:
        raise DataError("A fit needs at least 2 samples of positive weight; got 1 sample.")
    if samples.response.classes and recipe.cv is None:
        raise SpecError(
            "Probabilities come from held-out samples. Give cv a fold count, such as 5."
        )
    width = sum(curves.values.shape[1] for curves in samples.table.curves.values())
    with threads_for(len(samples.y) * width):
        data = prepare(recipe, samples)
        first = _weigh(data)
        values = first.values if first else np.ones(len(data.rows))
        level = _level(data, first)
        tuned = _tune(recipe, data, values, level)
        folds = data.folds and data.folds.weighted(values)
        predicted = predict_all(data, tuned, folds) if folds else np.full(samples.y.shape, np.nan)
        lone_too = first is not None and not first.distances.any()
        outliers = PendingOutliers(data.curves, _of_curves(data, values) >= 0.5, lone_too)
        if samples.response.classes:  # A class is normal, however few and far its members are.
            outliers = attrs.evolve(outliers, population=1)
        case_weights = _reweigh(data, first, tuned, predicted, outliers)
        if folds and saw_parts_of_groups(data):
            predicted = predict_by_whole_groups(data, tuned, folds, case_weights)
        model = fit_all(data, tuned.members, case_weights)
        model = attrs.evolve(model, case_weights=case_weights * model.case_weights)
        fitted = _state(data, model, tuned, predicted, outliers, level, samples.groups is None)
        without = {}
        if folds and len(data.plain.axes) > 1 and not data.plan.is_classical:
            leading = sorted(data.plain.axes, key=lambda name: -fitted.importance.get(name, 0))
            names = [name for name in data.plain.axes if name in leading[:_MOST_LEFT_OUT]]
            without = errors_without(data, tuned, folds, names, case_weights[data.rows])
        validation = fitted.validation and attrs.evolve(fitted.validation, without=without)
        absence = {name: np.maximum(own, 1) for name, own in without.items()}
        errors = attrs.evolve(fitted.errors, absence=absence)
        return attrs.evolve(fitted, errors=errors, validation=validation)


def _weigh(data: Prepared) -> CaseWeights | None:
    """Find the case weights of the tuning subset, if the plan wants any."""
    if all(function.level == "none" for function in data.plan.weight_functions):
        return None
    weights, distances = data.subset.weights, data.curves.distances
    problem = data.subset.problem(data.plain, weights)
    return find_case_weights(problem, weights, distances, data.plan.weight_functions)


def _level(data: Prepared, found: CaseWeights | None) -> str:
    return found.function.level if found else "none" * bool(data.plan.weight_functions)


def _tune(recipe: Recipe, data: Prepared, case_weights: Array, level: str) -> Tuned:
    plan, weights = data.plan, data.subset.weights * case_weights
    if data.by_blocks:  # With so many samples, a count has nothing to add to a penalty.
        plan = attrs.evolve(plan, learners=tuple(own for own in plan.learners if own is plan.ridge))
    candidates = propose(data.encoders, plan, recipe.model, data.subset, weights)
    if data.folds is None:
        return without_tuning(candidates, recipe.cv, data.everything.target.groups)
    return tune(
        candidates, plan, data.subset, data.folds, case_weights, level or "none", recipe.runner
    )


def _reweigh(
    data: Prepared,
    first: CaseWeights | None,
    tuned: Tuned,
    predicted: Array,
    outliers: PendingOutliers,
) -> Array:
    """Give the case weights (n,) of all samples, from the tuned model's held-out `predicted`."""
    everything, target, rows = data.everything, data.everything.target, data.rows
    values, spreads, distances = np.ones((3, len(predicted)))
    if first is None:
        return values
    # The error of a batch held out whole is no fault of its samples. The pilot judges those.
    in_batches = target.n_lab_values > _BATCHED * (target.groups.max() + 1)
    if everything is not data.subset:
        blocks = everything.table.blocks()
        distances = FAR * np.hstack(
            [outliers.learnt.measure(data.plain, b)[:2].max(0) for _, b in blocks]
        )
        if data.folds is None or in_batches:
            guide = fit_fold(data.subset, tuned.members, data.subset.weights * first.values)
            predicted = Predictor(guide.branches).predict(everything.table)
    residuals = (target.y - (predicted - target.centre) / target.spread).T
    unjudged = np.isnan(residuals[:, rows]) | in_batches
    residuals[:, rows] = np.where(unjudged, first.residuals, residuals[:, rows])
    values[rows], spreads[rows], distances[rows] = first.values, first.spreads, first.distances
    whole = attrs.evolve(first, values=values, distances=distances)
    return whole.updated(data.fixed, everything.weights, residuals, spreads).values


def _of_curves(data: Prepared, values: Array) -> Array:
    """Pick, from `values` of the tuning subset, those of the samples in the curve model."""
    return values[np.searchsorted(data.rows, data.curves.rows)]


def _state(
    data: Prepared,
    model: Assembled,
    tuned: Tuned,
    predicted: Array,
    outliers: PendingOutliers,
    level: str,
    found_groups: bool,
) -> Fitted:
    samples, plain, case_weights = data.samples, data.plain, np.asarray(model.case_weights)
    typical = data.curves.typical(case_weights[data.curves.rows])
    branches = tuple(branch.about(typical) for branch in model.branches)
    model = attrs.evolve(model, branches=branches)
    rotations, problems = components_of(model), [cache.problem for cache in model.caches]
    trusted = (samples.weights * case_weights)[data.rows if data.by_blocks else slice(None)]
    outputs, kept = (
        learn_outputs(data, predicted, case_weights),
        case_weights >= case_weights.max() / 2,
    )
    unmixed = branches
    if (mixing := outputs.mixing) is not None:
        branches = tuple(b.mapped(mixing, outputs.offsets * (b is branches[0])) for b in branches)
    sizes = sizes_of(plain, data.subset.table)
    keys = [keys_of(plain, sizes, block) for _, block in data.everything.table.blocks()]
    groups = samples.padded(data.everything.target.groups, -1)
    # A far sample that is predicted well shows that the response does reach so far.
    centre = data.everything.target.centre
    kept |= (abs(samples.y - predicted) < abs(samples.y - centre) / 4).all(axis=1)
    limited = plain.nonlinear and not samples.response.classes
    return Fitted(
        branches=branches,
        response=samples.response,
        rotations=rotations,
        explained=explained(problems[0], trusted, rotations),
        importance=importance(branches, problems, trusted),
        case_weights=samples.padded(case_weights),
        robustness=level,
        samples=SampleIndex(
            samples.everything.labels, samples.padded(samples.weights), groups, found_groups
        ),
        feature_names=feature_names(samples, plain),
        errors=_errors(data, attrs.evolve(model, branches=unmixed), tuned, outliers),
        held_out=HeldOut(samples.y, outputs.predicted, np.concatenate(keys), sizes),
        outlier_model=outliers,
        gap_model=data.curves,
        validation=tuned.validation,
        response_range=ResponseRange.of(samples.y[kept]) if limited else None,
        mixing=mixing,
    )


def _errors(data: Prepared, model: Assembled, tuned: Tuned, outliers: PendingOutliers) -> Errors:
    subset, target = data.subset, data.subset.target
    if data.folds is None or tuned.residuals is None:
        misses = data.samples.y[data.rows] - Predictor(model.branches).predict(subset.table)
        return Errors.of((misses / target.spread).T, subset.weights, target, cross_validated=False)
    held, leverages = data.folds.held_out, None
    if not (data.plan.is_classical or target.classes):
        distances, rest = np.ones((3, len(data.rows))), ~np.isin(data.rows, outliers.learnt.rows)
        if rest.any():
            others = subset.table.take(np.flatnonzero(rest)).loaded()
            distances[:, rest] = outliers.learnt.measure(data.plain, others)
        leverages = outliers.learnt.held_out(distances, data.rows)[2, held]
    lost = np.zeros(target.y.shape)
    if data.curves.has_gaps:
        lost = Predictor(model.branches).lost_variance(subset.table, lambda: data.curves.gaps)
    return Errors.held_out(tuned.residuals, subset.weights, target, held, leverages, lost[held])
