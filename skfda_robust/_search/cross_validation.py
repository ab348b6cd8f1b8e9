"""Cross-validate rows of the table of candidates."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from skfda_robust._design.encoder import Encoder
from skfda_robust._design.training_set import TrainingSet
from skfda_robust._memory import require_memory
from skfda_robust._parallel import Runner, chunks
from skfda_robust._search.candidates import Candidate, grouped
from skfda_robust._search.fold_cache import FoldCache, Reduced
from skfda_robust._search.folds import Folds
from skfda_robust._search.stack import fit_stack
from skfda_robust._typing import Array

_CURE = "Lower n_components, give fewer candidates, or let cv be a fold count."


@attrs.frozen(eq=False)
class Trials:
    """Candidates, with their `residuals` (C, q, n_held_out) from fits that never saw the sample.

    `norms` (C,) are those of their coefficients, averaged over the folds.
    """

    candidates: list[Candidate]
    residuals: Array
    norms: Array


@attrs.frozen(eq=False)
class _Task:
    """`paths` of candidates on one `encoder`, and the folds at `places` to try them on."""

    encoder: Encoder
    paths: list[list[Candidate]]
    places: Array


def cross_validate(
    candidates: Sequence[Candidate], data: TrainingSet, folds: Folds, runner: Runner
) -> Trials:
    """Try `candidates`, and give them back path by path."""
    require_memory(
        4 * len(candidates) * data.target.y.shape[1] * len(folds.held_out),
        f"Cross-validating {len(candidates):,} candidates",
        _CURE,
    )
    by_encoder = grouped(candidates, lambda candidate: candidate.variant.encoder)
    tasks = [task for own in by_encoder.values() for task in _tasks(own, data, folds, runner)]
    results = runner.map(functools.partial(_run, data, folds), tasks, "Cross-validation")
    rows, residuals, norms = [], [], []
    for done in grouped(zip(tasks, results, strict=True), lambda pair: pair[0].encoder).values():
        rows += [candidate for path in done[0][0].paths for candidate in path]
        residuals.append(np.concatenate([own[0] for _, own in done], axis=-1))
        norms.append(np.hstack([own[1] for _, own in done]).mean(axis=1))
    return Trials(rows, np.concatenate(residuals), np.concatenate(norms))


def _tasks(
    candidates: list[Candidate], data: TrainingSet, folds: Folds, runner: Runner
) -> list[_Task]:
    """Put folds together where one stack of weights can fit them, and otherwise keep them apart."""
    encoder, paths = (
        candidates[0].variant.encoder,
        list(grouped(candidates, lambda c: c.path).values()),
    )
    (n, q), size, n_folds = data.target.y.shape, encoder.n_columns, len(folds.test)
    k = encoder.n_fixed + min(max(c.setting.count for c in candidates), n, size)
    per_fold = max(map(len, paths)) * (k + q) * (n + size)
    require_memory(2 * per_fold * runner.n_workers, "Cross-validation", _CURE)
    stacks = data.is_shared(encoder) and all(map(_stacks, paths))
    parts = chunks(n_folds, per_fold, runner.n_workers if stacks else n_folds)
    return [_Task(encoder, paths, part) for part in parts]


def _stacks(path: list[Candidate]) -> bool:
    return not (path[0].setting.view.learns or path[0].setting.ridge)


def _run(data: TrainingSet, folds: Folds, task: _Task) -> tuple[Array, Array]:
    """Give the residuals (C, q, n) of the task's tests, and the norms (C, folds)."""
    train, tests = folds.train[task.places], [folds.test[i] for i in task.places]
    learn_from = data.weights if data.is_shared(task.encoder) else train[0]
    problem = data.within(train[0]).problem(task.encoder, learn_from, train[0])
    cache, predictions, norms, priors = FoldCache(problem, train[0]), [], [], None
    for path in task.paths:
        variant, settings = path[0].variant, [candidate.setting for candidate in path]
        if priors != (priors := settings[0].view.priors):
            cache.forget()
        if _stacks(path):
            design = Reduced.of(problem, cache.features(settings[0].view)).design
            counts = [setting.count for setting in settings]
            fits = fit_stack(design, train, variant.component, variant.model, counts).coefficients
            columns = (np.hstack([design.covariates[test], design.X[test]]) for test in tests)
            each = [np.tensordot(*pair, (-1, -1)) for pair in zip(fits, columns, strict=True)]
        else:
            solutions = cache.fit(variant, settings)
            fits, each = solutions.linear[None], [solutions.predict(problem.columns[tests[0]])]
        predictions.append(np.concatenate(each, axis=-1))
        norms.append(np.linalg.norm(fits[..., task.encoder.n_fixed :], axis=(-2, -1)).T)
    return data.target.y[np.concatenate(tests)].T - np.vstack(predictions), np.vstack(norms)
