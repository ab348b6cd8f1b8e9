"""The robust bootstrap: each resample is a row of counts on the same kernel."""

import functools
from typing import Any

import attrs
import numpy as np
from sklearn.utils import check_random_state

from skfda_robust._fitting.final import Path, paths
from skfda_robust._fitting.fitted import Fitted
from skfda_robust._fitting.grouping import with_groups
from skfda_robust._fitting.parallel import Runner, chunks, threads_for
from skfda_robust._fitting.parts import Branch
from skfda_robust._fitting.problem import Problem, Target
from skfda_robust._fitting.stack import fit_stack
from skfda_robust._fitting.trust import Trust
from skfda_robust._inputs.samples import Samples
from skfda_robust._inputs.table import warn
from skfda_robust._memory import require_memory
from skfda_robust._specs.adaptive import AdaptivePLS
from skfda_robust._specs.components import Component
from skfda_robust._specs.models import MEstimator, Model
from skfda_robust._typing import Array

# A resample's own noise dwarfs this error.
_TOLERANCE = 1e-2


def resample(
    fitted: Fitted, samples: Samples, n_resamples: int, random_state: Any, runner: Runner
) -> tuple[Array, Array]:
    """Give the estimate (q, size) on `samples`, and its replicates (n_resamples, q, size).

    The trust in each sample is found once, on all of them, and multiplies its count: so a
    resample that draws an outlier many times still gives it no weight. Each member is refitted
    with its loosest plausible count, so that the spread about the estimate holds the bias of
    stopping early as well as the noise.
    """
    y = fitted.response.line_up(samples.response, samples.y, fitted.n_responses)
    (n, q), size = y.shape, fitted.coefficients.shape[1]
    n_members = sum(len(branch.members) for branch in fitted.branches)
    require_memory(
        size * (3 * n_resamples * q + n * (3 + n_members)),
        f"{n_resamples:,} resamples",
        "Lower n_resamples or n_basis.",
    )
    table = fitted.encoder.match(samples.table)
    samples = with_groups(samples, fitted.encoder, fitted.encoder.encode(table))
    target = Target.of(fitted.response, y, samples.weights, samples.groups)
    seeds = check_random_state(random_state).randint(2**31, size=n_resamples)
    with threads_for(n * size):
        problems = [Problem(b.expansion, b.columns(table, True), target) for b in fitted.branches]
        adaptive = isinstance(fitted.branches[0].component, AdaptivePLS)
        trust = Trust.of(problems[0], samples.weights) if adaptive else Trust.blind(samples.weights)
        results = [
            _resample(branch, problem, samples, trust, seeds, runner)
            for branch, problem in zip(fitted.branches, problems, strict=True)
        ]
    estimate, replicates = (np.concatenate(side, axis=-1) for side in zip(*results, strict=True))
    if not np.allclose(
        estimate, fitted.coefficients, 0, 1e-3 * abs(estimate[:, 1:]).max(initial=0)
    ):
        warn(
            "These are not the data of the fit, so the bands lie around another estimate. Pass "
            "the X and y that fit was given."
        )
    return estimate, replicates


def _resample(
    branch: Branch, problem: Problem, samples: Samples, trust: Trust, seeds: Array, runner: Runner
) -> tuple[Array, Array]:
    assert samples.groups is not None
    found = list(paths(branch.variant, problem, samples.weights, trust, branch.members))
    estimate = sum(path.penalised.restore(path.mixed(path.fit.coefficients)) for path in found)
    model, (n, q), size = branch.model, problem.target.y.shape, problem.expansion.size
    if isinstance(model, MEstimator):
        model = attrs.evolve(model, tol=max(model.tol or 0, _TOLERANCE))
    k = problem.expansion.encoder.n_fixed + max(member.loosest for member in branch.members)
    parts = chunks(len(seeds), (k + q) * (n + min(n, size)), at_least=4)
    work = functools.partial(
        _refit, found, branch.component, model, samples.weights, samples.groups
    )
    replicates = np.concatenate(list(runner.map(work, [seeds[p] for p in parts], "Bootstrap")))
    share, target = sum(member.share for member in branch.members), problem.target
    return target.in_units(np.asarray(estimate), share), target.in_units(replicates, share)


def _refit(
    found: list[Path],
    component: Component,
    model: Model,
    weights: Array,
    groups: Array,
    seeds: Array,
) -> Array:
    drawn, total = np.array([_draw(weights, groups, seed) for seed in seeds]), np.zeros(1)
    for path in found:
        trust, kept = path.fit.trust[0, -1], path.kept & (path.fit.case_weights[0, -1] > 0)
        stack = drawn * kept
        # A resample that lost a whole category, or everything, could say nothing of it.
        for members in (np.ones_like(kept), *path.penalised.design._categories()):
            stack[stack @ (trust * members) == 0] += weights * kept * members * (trust > 0)
        count = [max(member.loosest for member in path.members)]
        fit = fit_stack(path.penalised.design, stack, component, model, count, trust)
        share = sum(member.share for member in path.members)
        total = total + share * path.penalised.restore(fit.coefficients[:, 0])
    return total


def _draw(weights: Array, groups: Array, seed: int) -> Array:
    n_groups = groups.max() + 1
    drawn = np.random.default_rng(seed).multinomial(n_groups, np.full(n_groups, 1 / n_groups))
    return weights * drawn[groups]
