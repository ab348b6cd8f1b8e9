"""Cross-validate the candidates."""

import functools
import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from skfda_robust._design.training_set import TrainingSet
from skfda_robust._memory import require_memory
from skfda_robust._parallel import Runner, chunks
from skfda_robust._search.candidates import Candidate, grouped
from skfda_robust._search.fold_cache import FoldCache, Reduced
from skfda_robust._search.folds import Folds
from skfda_robust._search.held_out import Batch, hold_out
from skfda_robust._search.stack import fit_stack
from skfda_robust._typing import Array

_CURE = "Lower n_components, give fewer candidates, or let cv be a fold count."

# Candidates that differ only in their number of components or in their penalty.
Path = list[Candidate]


@attrs.frozen(eq=False)
class Trials:
    """Candidates, with the values `predicted` (C, q, n_held_out) by fits without the sample.

    `norms` (C,) are those of their coefficients, averaged over the folds.
    """

    candidates: list[Candidate]
    predicted: Array
    norms: Array


def cross_validate(
    candidates: Sequence[Candidate], data: TrainingSet, folds: Folds, runner: Runner
) -> Trials:
    """Try `candidates`, and give them back path by path."""
    require_memory(
        4 * len(candidates) * data.target.y.shape[1] * len(folds.held_out),
        f"Cross-validating {len(candidates):,} candidates",
        _CURE,
    )
    by_encoder = [
        list(grouped(own, lambda candidate: candidate.path).values())
        for own in grouped(candidates, lambda candidate: candidate.variant.encoder).values()
    ]
    paths = [path for own in by_encoder for path in own]
    batches = _batches(paths, data, len(folds.test), runner)
    results = hold_out(functools.partial(_predict, by_encoder), data, folds, runner, batches)
    predicted, norms = (np.concatenate(own, axis=-1) for own in zip(*results, strict=True))
    return Trials(
        [candidate for path in paths for candidate in path], predicted, norms.mean(axis=1)
    )


def _batches(paths: list[Path], data: TrainingSet, n_folds: int, runner: Runner) -> list[Array]:
    """Put folds together where one stack of weights can fit them, and otherwise keep them apart."""
    (n, q), floats = data.target.y.shape, 0
    for path in paths:
        encoder = path[0].variant.encoder
        k = encoder.n_fixed + min(path[-1].setting.count, n, encoder.n_columns)
        floats = max(floats, len(path) * (k + q) * (n + encoder.n_columns))
    require_memory(2 * floats * runner.n_workers, "Cross-validation", _CURE)
    stacks = all(_stacks(path) and data.is_shared(path[0].variant.encoder) for path in paths)
    return chunks(n_folds, floats, runner.n_workers if stacks else n_folds)


def _stacks(path: Path) -> bool:
    return not (path[0].setting.view.learns or path[0].setting.ridge)


def _predict(by_encoder: list[list[Path]], batch: Batch) -> tuple[Array, Array]:
    """Give the predictions (C, q, n) of the test rows, and the coefficients' norms (C, S)."""
    results = (result for paths in by_encoder for result in _predict_paths(paths, batch))
    predictions, norms = zip(*results, strict=True)
    return np.vstack(predictions), np.vstack(norms)


def _predict_paths(paths: list[Path], batch: Batch) -> Iterator[tuple[Array, Array]]:
    data, train, tests = batch.data, batch.train, batch.tests
    encoder = paths[0][0].variant.encoder
    problem = data.problem(encoder, data.weights if len(train) > 1 else train[0], train[0])
    cache = FoldCache(problem, train[0])
    for _, with_one_prior in itertools.groupby(paths, lambda path: path[0].setting.view.priors):
        cache.forget()
        for path in with_one_prior:
            variant, settings = path[0].variant, [candidate.setting for candidate in path]
            if _stacks(path):
                design = Reduced.of(problem, cache.features(settings[0].view)).design
                counts = [setting.count for setting in settings]
                fits = fit_stack(
                    design, train, variant.component, variant.model, counts
                ).coefficients
                columns = (np.hstack([design.covariates[test], design.X[test]]) for test in tests)
                each = [np.tensordot(*pair, (-1, -1)) for pair in zip(fits, columns, strict=True)]
            else:
                solutions = cache.fit(variant, settings)
                fits, each = solutions.linear[None], [solutions.predict(problem.columns[tests[0]])]
            norms = np.linalg.norm(fits[..., encoder.n_fixed :], axis=(-2, -1)).T
            yield np.concatenate(each, axis=-1), norms
