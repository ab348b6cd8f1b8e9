"""A whole fit, from checked samples to the fitted state. The stages are those of docs/method.md."""

import attrs
import numpy as np

from skfda_robust._fitting.final import fit_all
from skfda_robust._fitting.held_out import predict_all, predict_by_whole_groups, saw_parts_of_groups
from skfda_robust._fitting.preparing import Prepared, Recipe, prepare
from skfda_robust._fitting.recording import Outcome, record
from skfda_robust._fitting.weighing import weigh_all, weigh_subset
from skfda_robust._inputs.samples import Samples
from skfda_robust._model.fitted import Fitted
from skfda_robust._parallel import threads_for
from skfda_robust._search.proposals import propose
from skfda_robust._search.tuning import Tuned, tune, without_tuning
from skfda_robust._weighting.weights import CaseWeights


def train(recipe: Recipe, samples: Samples) -> Fitted:
    """Weigh the samples, search for the members, weigh the samples again, and fit them all."""
    with threads_for(samples.table.size):
        data = prepare(recipe, samples)
        first = weigh_subset(data)
        if first is not None:
            data = data.with_case_weights(first.values)
        tuned = search(recipe, data, first)
        predicted = predict_all(data, tuned)
        final = None if first is None else weigh_all(data, first, tuned, predicted)
        case_weights = np.ones(len(predicted)) if final is None else final.values
        if saw_parts_of_groups(data):
            predicted = predict_by_whole_groups(data, tuned, case_weights)
        model = fit_all(data, tuned.members, case_weights)
        return record(data, Outcome(tuned, predicted, final, model))


def search(recipe: Recipe, data: Prepared, weights: CaseWeights | None) -> Tuned:
    """Propose candidates, cross-validate them, and give each its share of the model."""
    plan = data.plan
    if data.by_blocks:  # With so many samples, components have nothing to add to ridge regression.
        plan = attrs.evolve(plan, counted=())
    fit_weights = data.subset.weights * data.case_weights
    candidates = propose(data.encoders, plan, recipe.model, data.subset, fit_weights)
    if data.folds is None:
        return without_tuning(candidates, recipe.cv, data.everything.target.groups)
    level = weights.function.level if weights else "none"
    return tune(candidates, plan, data.subset, data.folds, data.case_weights, level, recipe.runner)
