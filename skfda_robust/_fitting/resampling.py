"""The robust bootstrap: each resample is a row of counts on the same kernels."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from sklearn.utils import check_random_state

from skfda_robust._core.ridge import ridge_stack
from skfda_robust._fitting.candidates import Member
from skfda_robust._fitting.final import fit_branch, paths
from skfda_robust._fitting.fitted import Fitted
from skfda_robust._fitting.grouping import with_groups
from skfda_robust._fitting.learning import Reduced, Solutions, Workshop
from skfda_robust._fitting.parallel import Runner, chunks, threads_for
from skfda_robust._fitting.parts import Branch
from skfda_robust._fitting.problem import Problem, Target
from skfda_robust._fitting.stack import fit_stack
from skfda_robust._fitting.study import mended
from skfda_robust._fitting.trust import Hearing, Trust
from skfda_robust._fitting.watch import Watch
from skfda_robust._inputs.samples import Samples
from skfda_robust._inputs.table import Table, warn
from skfda_robust._memory import require_memory
from skfda_robust._specs.adaptive import AdaptivePLS
from skfda_robust._specs.models import MEstimator
from skfda_robust._typing import Array

# A resample's own noise dwarfs this error.
_TOLERANCE = 1e-2
# Views that learn do so anew for each of so many batches of resamples.
_BATCHES = 12
# Resamples shrink by this much of the fit's own ridge, so that they show its bias too.
_LOOSER = 0.5
# PLS is biased when it stops early, so resamples go so far from the chosen count to the loosest
# plausible one. A pointwise band must cover the usual bias, and a simultaneous one the worst.
# A blend holds looser fits already, and one count that was chosen alone must go further.
_BLEND_TOWARDS_LOOSEST, _ALONE_TOWARDS_LOOSEST = np.array([[0.2, 0.6], [0.55, 0.7]])
# Directions with less variance than this share of the ridge are shrunk to nothing.
_INERT = 0.01
# So many curves and replicates give the variance of a prediction.
_FEW = 50


def resample(
    fitted: Fitted, samples: Samples, n_resamples: int, random_state: Any, runner: Runner
) -> tuple[Fitted, Array, Array]:
    """Give the model for `samples`, and the deviations (n_resamples, 2, q, size) of replicates.

    With them comes the variance (q,) that they have in predicting a usual curve. The
    trust in each sample is found once, on all of them, and multiplies its count: so a
    resample that draws an outlier many times still gives it no weight. Each resample is fitted
    less tightly than the model, in two degrees, so that the spread about the estimate holds bias
    as well as noise.
    """
    y = fitted.response.line_up(samples.response, samples.y, fitted.n_responses)
    (n, q), size = y.shape, fitted.coefficients.shape[1]
    require_memory(
        size * (6 * n_resamples * q + 6 * n),
        f"{n_resamples:,} resamples",
        "Lower n_resamples or n_basis.",
    )
    samples = attrs.evolve(samples, table=fitted.encoder.match(samples.table).loaded())
    samples, table = with_groups(samples, fitted.encoder), samples.table
    assert samples.groups is not None
    target = Target.of(fitted.response, y, samples.weights, samples.groups)
    seeds = check_random_state(random_state).randint(2**31, size=n_resamples)
    rows, trust = _own_rows(fitted, table, samples, y), None
    if rows is not None:
        trust = fitted.trust.take(rows)
        if (odd := fitted.mended[rows] != "").any() and isinstance(fitted.watch, Watch):
            table = mended(table, fitted.encoder, fitted.watch.norms, odd)[0]
    branches, deviations = [], []
    with threads_for(n * size):
        for i, branch in enumerate(fitted.branches):
            problem = Problem(branch.expansion, branch.columns(table, quiet=i > 0), target)
            trust = trust or _screened(fitted, problem, samples.weights)
            shop = Workshop(branch.variant, problem, samples.weights, trust)
            branches.append(
                attrs.evolve(branch, parts=fit_branch(shop, branch.members, trust)[0].parts)
            )
            deviations.append(_replicates(shop, branch, seeds, runner) - branches[-1].coefficients)
    if rows is None:
        warn(
            "These are not the data of the fit, so the bands lie around another estimate. Pass the "
            "X and y that fit was given."
        )
        fitted = attrs.evolve(fitted, branches=tuple(branches))
    assert trust is not None
    found = np.concatenate(deviations, axis=-1)
    return (
        fitted,
        found,
        _variance(fitted, table, found[:, 0], samples.weights * trust.kept("strict")),
    )


def _own_rows(fitted: Fitted, table: Table, samples: Samples, y: Array) -> Array | None:
    """Give the place of each sample on the roster, if these are the data of the fit."""
    used = np.flatnonzero(fitted.roster.used)
    if fitted.held_out is None:  # Version 1 kept the labels alone.
        rows = fitted.roster.rows_of(samples.everything)
        return None if rows is None else rows[samples.used]
    places = fitted.training_places(table, y)
    return used[places] if len(places) == len(used) and (places >= 0).all() else None


def _variance(fitted: Fitted, table: Table, deviations: Array, weights: Array) -> Array:
    """Give the variance (q,) of the replicates' predictions, at a usual trusted curve."""
    rows = np.flatnonzero(weights)[:: 1 + len(weights) // _FEW]
    columns = np.hstack(
        [branch.columns(table.take(rows), quiet=True) for branch in fitted.branches]
    )
    return np.median(((deviations[:_FEW] @ columns.T) ** 2).mean(axis=0), axis=-1)


def _screened(fitted: Fitted, problem: Problem, weights: Array) -> Trust:
    learns = any(m.setting.view.learns for branch in fitted.branches for m in branch.members)
    needed = learns or isinstance(fitted.branches[0].component, AdaptivePLS)
    return Hearing(problem, weights).trust() if needed else Trust.blind(weights)


def _replicates(shop: Workshop, branch: Branch, seeds: Array, runner: Runner) -> Array:
    (n, q), size = shop.design.y.shape, branch.expansion.size
    k = branch.expansion.encoder.n_fixed + max((m.loosest for m in branch.members), default=0)
    learns = any(member.setting.view.learns for member in branch.members)
    parts = chunks(len(seeds), (k + q) * (n + min(n, size)), _BATCHES if learns else 4)
    fixed = [(path, _Fixed.of(shop, path)) for path in paths(branch.members)]
    empty = Workshop(shop.variant, shop.problem, shop.weights, shop.trust)
    work = functools.partial(_refit, empty, branch, fixed)
    replicates = np.concatenate(list(runner.map(work, [seeds[p] for p in parts], "Bootstrap")))
    return shop.problem.target.in_units(replicates, branch.share)


@attrs.frozen(eq=False)
class _Fixed:
    """What all resamples of a path share: the samples `kept`, and the component's trust in each."""

    kept: Array
    trust: Array
    reduced: Reduced | None

    @classmethod
    def of(cls, shop: Workshop, path: Sequence[Member]) -> "_Fixed":
        setting = path[-1].setting
        kept = shop.trust.kept(setting.level)
        if setting.ridge:
            return cls(kept, np.ones(len(kept)), None)
        reduced, stack = shop.component_fit(setting.view, setting.level, setting.count)
        kept = kept & (stack.case_weights[0, -1] > 0)
        return cls(kept, stack.trust[0, -1], None if setting.view.learns else reduced)


def _refit(
    whole: Workshop, branch: Branch, found: list[tuple[list[Member], _Fixed]], seeds: Array
) -> Array:
    groups = whole.design.groups
    assert groups is not None
    drawn = np.array([_draw(whole.weights, groups, seed) for seed in seeds])
    # Views learn from the first resample, with a little of every sample so that none is empty.
    shop = Workshop(whole.variant, whole.problem, drawn[0] + 1e-9 * whole.weights, whole.trust)
    total = np.zeros((2 * len(seeds), whole.design.y.shape[1], branch.expansion.size))
    for path, fixed in found:
        stack, trust = drawn * fixed.kept, fixed.trust
        # A resample that lost a whole category, or everything, could say nothing of it.
        for members in (np.ones_like(fixed.kept), *whole.design._categories()):
            stack[stack @ (trust * members) == 0] += (
                whole.weights * fixed.kept * members * (trust > 0)
            )
        if path[0].setting.ridge:
            coefficients, heights = _ridge(shop, whole, path, stack)
        else:
            coefficients, heights = _component(shop, fixed, path, stack)
        kernels = shop.sight(path[0].setting.view).kernels
        solutions = (
            Solutions(0 * coefficients, coefficients, kernels, heights)
            if kernels
            else Solutions(coefficients)
        )
        tangents = (part.tangent(branch.typical) for part in solutions.parts(np.eye(len(total))))
        total += sum(member.share for member in path) * sum(tangents, np.zeros(1)).reshape(
            total.shape
        )
    return total.reshape(len(seeds), 2, *total.shape[1:])


def _ridge(
    shop: Workshop, whole: Workshop, path: list[Member], stack: Array
) -> tuple[Array, list[Array]]:
    view, m = path[0].setting.view, shop.design.covariates.shape[1]
    sight = shop.sight(view)
    # The penalty is that of all samples, seen in the view that this batch has learnt.
    moments = whole.seeing_as(shop).moments(view, path[0].setting.level)
    ridges = _LOOSER * path[0].setting.ridge * moments.ridges
    directions = moments.directions(int((moments.variances > _INERT * ridges.min()).sum()))
    scores = sight.columns(shop.problem.columns) @ directions.T
    solved = ridge_stack(shop.design._with(scores), stack, ridges).repeat(2, axis=0)
    return sight.restore(np.concatenate([solved[..., :m], solved[..., m:] @ directions], -1), m)


def _component(
    shop: Workshop, fixed: _Fixed, path: list[Member], stack: Array
) -> tuple[Array, list[Array]]:
    reduced = fixed.reduced or Reduced.of(shop.problem, shop.sight(path[0].setting.view))
    component, model = shop.variant.component, shop.variant.model
    if isinstance(model, MEstimator):
        model = attrs.evolve(model, tol=max(model.tol or 0, _TOLERANCE))
    counts = sorted({max(m.setting.count for m in path), max(m.loosest for m in path)})
    found = fit_stack(reduced.design, stack, component, model, counts, fixed.trust).coefficients
    blends = isinstance(component, AdaptivePLS)
    towards = _BLEND_TOWARDS_LOOSEST if blends else _ALONE_TOWARDS_LOOSEST
    mixed = found[:, :1] + towards[:, None, None] * (found[:, -1:] - found[:, :1])
    return reduced.restore(mixed.reshape(-1, *found.shape[2:]))


def _draw(weights: Array, groups: Array, seed: int) -> Array:
    n_groups = groups.max() + 1
    drawn = np.random.default_rng(seed).multinomial(n_groups, np.full(n_groups, 1 / n_groups))
    return weights * drawn[groups]
