"""The two stages of a fit that find case weights: before the search, and after it."""

import numpy as np

from skfda_robust._core.residuals import standardise
from skfda_robust._fitting.final import Assembled, fit_fold
from skfda_robust._fitting.preparing import Prepared
from skfda_robust._model.conformal import RESIDUAL_CUTOFF, Errors
from skfda_robust._model.discounts import Cause, Discounts, low_weights
from skfda_robust._model.predicting import Predictor
from skfda_robust._search.tuning import Tuned
from skfda_robust._specs.components import scoring
from skfda_robust._typing import Array
from skfda_robust._weighting.loop import find_case_weights
from skfda_robust._weighting.weights import CaseWeights, Weigher

# With more samples than this to a group, not counting replicates, the groups are batches.
_BATCHED = 1.5


def weigh_subset(data: Prepared) -> CaseWeights | None:
    """Find the case weights of the tuning subset from the pilot, if the component wants any."""
    if all(function.level == "none" for function in data.plan.weight_functions):
        return None
    weights = data.subset.weights
    problem = data.subset.problem(data.plain, weights)
    optional = [own.key for own in data.encoders.optional if data.plan.ridge]
    return find_case_weights(
        problem, weights, data.curves.z_scores, data.plan.weight_functions, optional
    )


def weigh_all(data: Prepared, first: CaseWeights, tuned: Tuned, predicted: Array) -> CaseWeights:
    """Weigh all samples by their held-out `predicted` values (n, q) from the tuned model.

    The pilot's predictions are used again in three cases: for samples that no fold held out; in
    batches, whose shared error is no fault of their samples; and for classes, where nearly all
    candidates tie and their blend is less sharp than the pilot.
    """
    everything, target, rows = data.everything, data.everything.target, data.rows
    in_batches = target.n_independent > _BATCHED * (target.groups.max() + 1)
    distances = np.zeros(len(predicted))
    if everything is not data.subset:
        model = data.curves.outliers(first.values >= 0.5)[0]
        distances = np.hstack(
            [model.measure(data.plain, b).z for _, b in everything.table.blocks()]
        )
        if data.folds is None or in_batches:
            guide = fit_fold(data.subset, tuned.members, data.subset.weights * first.values)
            predicted = Predictor(guide.branches).predict(everything.table)
    eta = target.standardised(predicted)
    by_pilot = in_batches or target.family.is_categorical
    eta[:, rows] = np.where(np.isnan(eta[:, rows]) | by_pilot, first.predicted, eta[:, rows])
    distances[rows] = data.curves.z_scores
    spreads = np.ones(len(distances))
    spreads[rows] = first.spreads
    weigh = Weigher(data.fixed, target.family, everything.weights, distances, first.function)
    return weigh.final(eta, spreads)


def discounts_of(
    data: Prepared, model: Assembled, found: CaseWeights | None, errors: Errors, predicted: Array
) -> Discounts:
    """Say which samples are set aside, and why.

    A robust component or model takes its weights from residuals of the fit itself, whose scale can
    be far below that of real errors. A sample that it discounts for its residual is set aside only
    if its held-out residual is large too.
    """
    weights = np.broadcast_to(model.case_weights, len(predicted))
    low, causes, z = low_weights(weights), np.zeros(len(weights), dtype=int), np.zeros(len(weights))
    if found is not None:
        z, by_residual = found.residual_z, found.residual_z >= found.distance_z
        causes = np.where(by_residual, Cause.RESIDUAL, Cause.DISTANCE) * low_weights(found.values)
    if (rest := low & (causes == Cause.NONE)).any():
        own = _discounts_of_the_members(data, model, errors, predicted)
        causes, z = np.where(rest, own.causes, causes), np.where(rest, own.z_scores, z)
    return Discounts(causes * low, z * low)


def _discounts_of_the_members(
    data: Prepared, model: Assembled, errors: Errors, predicted: Array
) -> Discounts:
    target, weights, branch = data.everything.target, data.everything.weights, model.branches[0]
    fitted = Predictor(model.branches).predict(data.everything.table)
    family, y = target.family, target.observed.T
    residuals = family.residuals(y, target.standardised(fitted))
    z = standardise(residuals, weights, family.least_scale(y, weights), target.pooled)
    source = scoring(branch.component) if branch.model._keeps_case_weights else branch.model
    if (by_residual := source._discounts_residual(z)) is None:
        return Discounts(np.full(len(z), Cause.UNKNOWN), z)
    held_out = errors.standardise(family.residuals(data.samples.y.T, predicted.T))
    confirmed = ~(abs(held_out) <= RESIDUAL_CUTOFF)  # It is NaN for a sample never held out.
    return Discounts(np.where(by_residual, Cause.RESIDUAL * confirmed, Cause.DISTANCE), z)
