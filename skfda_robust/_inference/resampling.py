"""The robust bootstrap. A resample is a row of weights: how often each sample was drawn."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import linalg
from sklearn.utils import check_random_state

from skfda_robust._core.ridge import Moments
from skfda_robust._fitting.final import fit_branch, offset_of, paths
from skfda_robust._inference.training_data import TrainingData
from skfda_robust._inputs.table import warn
from skfda_robust._memory import require_memory
from skfda_robust._model.branch import Branch
from skfda_robust._model.fitted import Fitted
from skfda_robust._parallel import Runner, chunks, threads_for
from skfda_robust._search.candidates import Member, Variant
from skfda_robust._search.fold_cache import FoldCache, Reduced, Solutions
from skfda_robust._search.stack import fit_stack
from skfda_robust._specs.models import Model
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

# An iterative fit to a resample stops at this tolerance, which is small beside the variation
# between resamples.
_TOLERANCE = 1e-2
# Some priors are estimated from the data, such as which ranges of the axis matter. The resamples
# are split into this many batches, and those priors are estimated again for each batch, so that the
# bands include their uncertainty.
_BATCHES = 12
# PLS with few components is biased. To include that bias in the bands, each resample is fitted with
# the chosen number of components, and with the largest number that predicts about as well. A
# replicate lies these fractions of the way from the first fit to the second. The first fraction is
# for pointwise bands, which must cover the usual bias, and the second is for simultaneous bands,
# which must cover the worst. A blend already includes less biased fits, so its fractions are
# smaller than those of a single fit.
_BLEND_TOWARDS_LOOSEST, _ALONE_TOWARDS_LOOSEST = np.array([[0.2, 0.6], [0.55, 0.7]])
# The variance of a prediction is estimated from about this many curves and replicates.
_FEW = 50
# In the rank of the curves, a singular value below this share of the largest counts as zero.
_ROUNDING = 1e-7


def resample(
    fitted: Fitted, data: TrainingData, n_resamples: int, random_state: Any, runner: Runner
) -> tuple[Fitted, Array, Array]:
    """Give the model for `data`, and the deviations (n_resamples, 2, q, size) of replicates.

    The third result is the variance (q,) of the replicates' predictions for a typical curve.

    The case weights are computed once, from all samples, and multiply the number of times that a
    sample is drawn. An outlier thus keeps its low weight however often it is drawn. Each resample
    is fitted with less shrinkage than the model, so that the deviations include bias as well as
    variance. This is done twice: for pointwise bands, and for simultaneous ones.
    """
    (n, q), size = data.target.y.shape, fitted.coefficients.shape[1]
    require_memory(
        6 * size * n_resamples * q, f"{n_resamples:,} resamples", "Lower n_resamples or n_basis."
    )
    if not data.own and fitted.mixing is not None:
        raise DataError("These are not the data of the fit. Pass the X and y that fit was given.")
    seeds = check_random_state(random_state).randint(2**31, size=n_resamples)
    weights, branches, deviations, columns = data.fit_weights(fitted), [], [], []
    usual = np.flatnonzero(data.case_weights)[:: 1 + n // _FEW]
    with threads_for(n * size):
        for branch in fitted.branches:
            cache = FoldCache(data.problem(branch), weights)
            parts = fit_branch(cache, branch.variant, branch.members)[0].parts
            branches.append(attrs.evolve(branch, parts=parts))
            deviations.append(_replicates(cache, branch, seeds, runner) - branches[-1].coefficients)
            columns.append(cache.problem.columns[usual])
    if not data.own:
        warn(
            "These are not the data of the fit, so the bands are centred on a new estimate from "
            "these data, and not on coef_. Pass the X and y that fit was given."
        )
        fitted = attrs.evolve(fitted, branches=tuple(branches))
    found = np.concatenate(deviations, axis=-1)
    found = found if fitted.mixing is None else fitted.mixing @ found
    squares = (found[:_FEW, 0] @ np.hstack(columns).T) ** 2
    return fitted, found, np.median(squares.mean(axis=0), axis=-1)


def _replicates(cache: FoldCache, branch: Branch, seeds: Array, runner: Runner) -> Array:
    (n, q), size = cache.design.y.shape, branch.expansion.size
    k = branch.expansion.encoder.n_fixed + max((m.loosest for m in branch.members), default=0)
    learns = any(member.setting.view.learns for member in branch.members)
    parts = chunks(len(seeds), (k + q) * (n + min(n, size)), _BATCHES if learns else 4)
    shared = [_Path.of(cache, branch.variant, path) for path in paths(branch.members)]
    work = functools.partial(_refit, FoldCache(cache.problem, cache.weights), branch, shared)
    replicates = np.concatenate(list(runner.map(work, [seeds[p] for p in parts], "Bootstrap")))
    if any(prior.length for member in branch.members for prior in member.setting.view.priors):
        replicates = _identified(cache.moments, replicates)
    replicates[..., 0] += offset_of(branch.members)
    return cache.problem.target.in_units(replicates, branch.share)


def _identified(moments: Moments, coefficients: Array) -> Array:
    """Project `coefficients` on the span of the curves, if the curves have a low rank.

    The data do not determine the part outside that span. A smooth prior fills it in, in nearly the
    same way for every resample. Removing it from the replicates makes it count as bias in the
    bands.
    """
    span, m = linalg.orth(moments.X.T, _ROUNDING), len(moments.X_fixed)
    if span.shape[1] >= min(moments.n_free, len(span)):
        return coefficients
    outside = coefficients[..., m:] - coefficients[..., m:] @ span @ span.T
    return coefficients - np.concatenate([-outside @ moments.X_fixed.T, outside], axis=-1)


@attrs.frozen(eq=False)
class _Path:
    """What the resamples of some `members`, which differ only in their shrinkage, have in common.

    `kept` marks the samples with a positive case weight, and `robust_weights` are those from the
    component's `reweight`.
    """

    members: Sequence[Member]
    kept: Array
    robust_weights: Array
    reduced: Reduced | None = None

    @property
    def leader(self) -> Member:
        """The least penalised member with a large share, which is refitted in place of all."""
        largest = max(member.share for member in self.members)
        return next(member for member in self.members if member.share >= largest / 4)

    @classmethod
    def of(cls, cache: FoldCache, variant: Variant, members: Sequence[Member]) -> "_Path":
        setting, ones = members[-1].setting, np.ones(len(cache.weights))
        if setting.ridge:
            return cls(members, ones, ones)
        reduced = Reduced.of(cache.problem, cache.features(setting.view))
        specs = variant.component, variant.model
        fit = fit_stack(reduced.design, cache.weights[None], *specs, [setting.count])
        kept = fit.case_weights[0, 0] > 0
        return cls(
            members, kept, fit.robust_weights[0, 0], None if setting.view.learns else reduced
        )


def _refit(whole: FoldCache, branch: Branch, shared: list[_Path], seeds: Array) -> Array:
    drawn = np.array([_draw(whole.weights, whole.problem.target.groups, seed) for seed in seeds])
    # The priors are estimated from the first resample of the batch. Every sample gets a tiny
    # weight, so that no category is empty.
    cache = FoldCache(whole.problem, drawn[0] + 1e-9 * whole.weights)
    total = np.zeros((2 * len(seeds), whole.design.y.shape[1], branch.expansion.size))
    for path in shared:
        stack, view = drawn * path.kept, path.members[0].setting.view
        # If a resample has no weight in a category, or none at all, it cannot estimate that effect.
        # Those samples then get their original weights.
        for members in (np.ones(len(path.kept)), *whole.design._categories()):
            lost = stack @ (path.robust_weights * members) == 0
            stack[lost] += whole.weights * path.kept * members * (path.robust_weights > 0)
        if path.members[0].setting.ridge:
            coefficients, heights = _ridge(cache, branch.model, whole.weights, path, stack)
        else:
            coefficients, heights = _component(cache, branch, path, stack)
        solutions = Solutions(coefficients)
        if kernels := cache.features(view).kernels:
            solutions = Solutions(0 * coefficients, coefficients, kernels, heights)
        for part in solutions.parts(np.eye(len(total))):
            share = sum(member.share for member in path.members) * path.leader.gain
            total += share * part.tangent(branch.typical).reshape(total.shape)
    return total.reshape(len(seeds), 2, *total.shape[1:])


def _ridge(
    cache: FoldCache, model: Model, weights: Array, path: _Path, stack: Array
) -> tuple[Array, list[Array]]:
    setting, m = path.leader.setting, cache.design.covariates.shape[1]
    features = cache.features(setting.view)
    # The penalty is estimated from all samples, under the prior of this batch.
    columns = features.columns(cache.problem.columns)
    moments = Moments.of(cache.design._with(columns), weights)
    ridges = model._ridges(moments, setting.ridge * np.array(model._bootstrap_penalties))
    directions = moments.active_directions(ridges.min())
    narrow = cache.design._with(columns @ directions.T)
    each = (np.tile(own, (len(stack), 1)) for own in ridges)
    solved = np.stack([model._refit_ridge(moments, narrow, stack, own) for own in each], axis=1)
    solved = solved.reshape(-1, *solved.shape[2:])
    return features.restore(np.concatenate([solved[..., :m], solved[..., m:] @ directions], -1), m)


def _component(
    cache: FoldCache, branch: Branch, path: _Path, stack: Array
) -> tuple[Array, list[Array]]:
    members, model = path.members, branch.model._to_within(_TOLERANCE)
    reduced = path.reduced or Reduced.of(cache.problem, cache.features(members[0].setting.view))
    counts = sorted({max(m.setting.count for m in members), max(m.loosest for m in members)})
    found = fit_stack(
        reduced.design, stack, branch.component, model, counts, path.robust_weights
    ).coefficients
    alone = members[0].share == 1
    towards = _ALONE_TOWARDS_LOOSEST if alone else _BLEND_TOWARDS_LOOSEST
    mixed = found[:, :1] + towards[:, None, None] * (found[:, -1:] - found[:, :1])
    return reduced.restore(mixed.reshape(-1, *found.shape[2:]))


def _draw(weights: Array, groups: Array, seed: int) -> Array:
    n_groups = groups.max() + 1
    drawn = np.random.default_rng(seed).multinomial(n_groups, np.full(n_groups, 1 / n_groups))
    return weights * drawn[groups]
