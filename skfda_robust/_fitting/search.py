"""Cross-validate rows of the table of candidates."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from skfda_robust._design.encoder import Encoder
from skfda_robust._design.expansion import Expansion
from skfda_robust._fitting.candidates import Candidate, Setting, Variant, grouped, levels_of
from skfda_robust._fitting.folds import Folds
from skfda_robust._fitting.parallel import Runner, chunks
from skfda_robust._fitting.problem import Problem, Target
from skfda_robust._fitting.stack import fit_stack
from skfda_robust._fitting.trust import Trust
from skfda_robust._inputs.table import Table
from skfda_robust._memory import require_memory
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Trials:
    """Candidates, with their `residuals` (C, q, n_held_out) from fits that never saw the sample.

    `norms` (C,) are those of their coefficients, averaged over the folds.
    """

    candidates: list[Candidate]
    residuals: Array
    norms: Array

    @classmethod
    def joined(cls, parts: Sequence["Trials"]) -> "Trials":
        """Put the rows of several together."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            [candidate for part in parts for candidate in part.candidates],
            np.concatenate([part.residuals for part in parts]),
            np.concatenate([part.norms for part in parts]),
        )


@attrs.frozen(eq=False)
class Source:
    """The samples that tuning uses, and their `features` if those do not depend on the fold."""

    encoder: Encoder
    table: Table
    target: Target
    features: Array | None

    @classmethod
    def of(cls, encoder: Encoder, table: Table, target: Target) -> "Source":
        """Encode the samples now, if that can be done once for all folds."""
        features = None if encoder.learns else encoder.encode(table, quiet=True)
        return cls(encoder, table, target, features)

    @property
    def is_shared(self) -> bool:
        """Whether one problem serves all folds."""
        return self.features is not None and not Expansion.depends_on_fold(self.encoder)

    def problem(self, weights: Array) -> Problem:
        """Learn all that a fold learns from its training `weights`, and expand every row."""
        if self.features is not None:
            return Problem.learn(self.encoder, self.features, self.target, weights)
        encoder = self.encoder.relearnt(self.table, weights)
        return Problem.learn(encoder, encoder.encode(self.table, quiet=True), self.target, weights)


@attrs.frozen(eq=False)
class _Task:
    """Folds that share the problem learnt under `weights`: their training, tests and trust."""

    weights: Array
    train: Array
    tests: list[Array]
    trust: list[Trust]


@attrs.define(eq=False)
class Search:
    """The samples that tuning uses, with the sets that each fold trusts."""

    sources: dict[Encoder, Source]
    target: Target
    weights: Array
    folds: Folds
    runner: Runner
    _trust: list[Trust] = attrs.Factory(list)

    def screen(self, encoder: Encoder) -> None:
        """Find the samples to trust in each fold, by the features of `encoder`."""
        work = functools.partial(_screen, self.sources[encoder])
        self._trust = list(self.runner.map(work, list(self.folds.train), "Screening"))

    def run(self, candidates: Sequence[Candidate]) -> Trials:
        """Try `candidates`, and give them back variant by variant."""
        require_memory(
            4 * len(candidates) * self.target.y.shape[1] * len(self.folds.held_out),
            f"Cross-validating {len(candidates):,} candidates",
            _CURE,
        )
        by_variant = grouped(candidates, lambda candidate: candidate.variant)
        return Trials.joined([self._run(*pair) for pair in by_variant.items()])

    def _run(self, variant: Variant, candidates: list[Candidate]) -> Trials:
        settings = [candidate.setting for candidate in candidates]
        work = functools.partial(_run_folds, variant, settings, self.sources[variant.encoder])
        results = self.runner.map(work, self._tasks(variant), "Cross-validation")
        residuals, norms = zip(*results, strict=True)
        return Trials(candidates, np.concatenate(residuals, axis=-1), np.hstack(norms).mean(axis=1))

    def _tasks(self, variant: Variant) -> list[_Task]:
        folds, encoder, counts = self.folds, variant.encoder, variant.component.counts
        (n, q), size, n_folds = self.target.y.shape, encoder.n_columns, len(folds.test)
        k = encoder.n_fixed + min(counts[-1], n, size)
        per_fold = len(levels_of(variant.component)) * len(counts) * (k + q) * (n + size)
        require_memory(2 * per_fold * self.runner.n_workers, "Cross-validation", _CURE)
        shared = self.sources[encoder].is_shared
        trust = self._trust or [Trust.blind(row) for row in folds.train]
        return [
            _Task(
                self.weights if shared else folds.train[part[0]],
                folds.train[part],
                [folds.test[i] for i in part],
                [trust[i] for i in part],
            )
            for part in chunks(n_folds, per_fold, self.runner.n_workers if shared else n_folds)
        ]


_CURE = "Lower n_components, give fewer candidates, or let cv be a fold count."


def _screen(source: Source, weights: Array) -> Trust:
    return Trust.of(source.problem(weights), weights)


def _run_folds(
    variant: Variant, settings: list[Setting], source: Source, task: _Task
) -> tuple[Array, Array]:
    """Give the residuals (C, q, n) of the task's tests, and the norms (C, folds)."""
    problem, target, found = source.problem(task.weights), source.target, {}
    y = target.y[np.concatenate(task.tests)].T
    for view, alike in grouped(settings, lambda setting: setting.view).items():
        design = problem.penalised(view.penalties).design
        levels = list(dict.fromkeys(setting.level for setting in alike))
        counts = sorted({setting.count for setting in alike})
        kept = np.array([[trust.kept[level] for level in levels] for trust in task.trust])
        stack = (task.train[:, None] * kept).reshape(-1, len(target.y))
        fit = fit_stack(design, stack, variant.component, variant.model, counts)
        by_fold = fit.coefficients.reshape(len(kept), len(levels), *fit.coefficients.shape[1:])
        predictions = [
            coefficients @ np.hstack([design.covariates[test], design.X[test]]).T
            for coefficients, test in zip(by_fold, task.tests, strict=True)
        ]
        residuals = y - np.concatenate(predictions, axis=-1)
        slopes = by_fold[..., design.covariates.shape[1] :]
        norms = np.moveaxis(np.sqrt(np.vecdot(slopes, slopes).sum(axis=-1)), 0, -1)
        for setting in alike:
            place = levels.index(setting.level), counts.index(setting.count)
            found[setting] = residuals[place], norms[place]
    return np.array([found[s][0] for s in settings]), np.array([found[s][1] for s in settings])
