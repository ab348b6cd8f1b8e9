"""Cross-validate rows of the table of candidates."""

import functools
import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from skfda_robust._fitting.candidates import Candidate, Setting, Variant, grouped, levels_of
from skfda_robust._fitting.folds import Folds
from skfda_robust._fitting.learning import Reduced, Workshop
from skfda_robust._fitting.parallel import Runner, chunks
from skfda_robust._fitting.plan import is_open
from skfda_robust._fitting.stack import fit_stack
from skfda_robust._fitting.study import Source, Study
from skfda_robust._fitting.trust import Hearing, Trust
from skfda_robust._memory import can_spare, require_memory
from skfda_robust._typing import Array

# Among so many independent samples, none has much say in the grades of the others, and each one's
# own comes from fits without it. The folds then use the screen of the whole set. With half as
# many samples, that flatters the stated error by about one per cent.
_SHARE_THE_SCREEN = 100
# The folds keep their columns and moments from round to round, if those fit in so many floats.
_KEPT_FLOATS = 2**25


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
class _Task:
    """Folds that share the problem learnt under `weights`: their training, tests and trust.

    If it `keeps` its workshops, a later round in the same process finds their work done.
    """

    weights: Array
    train: Array
    tests: list[Array]
    trust: list[Trust]
    keeps: bool
    _kept: list[Workshop] = attrs.Factory(list)

    def workshops(self, variant: Variant, source: Source) -> list[Workshop]:
        if self._kept:
            return self._kept
        problem, folds = source.problem(self.weights), zip(self.train, self.trust, strict=True)
        shops = [Workshop(variant, problem, *fold) for fold in folds]
        self._kept.extend(shops if self.keeps else [])
        return shops


@attrs.define(eq=False)
class Search:
    """The samples that tuning uses, with the sets that each fold trusts."""

    study: Study
    folds: Folds
    runner: Runner
    _trust: list[Trust] = attrs.Factory(list)
    _tasks: dict[Variant, list[_Task]] = attrs.Factory(dict)
    _kept_floats: int = 0

    def screen(self) -> None:
        """Find the samples to trust in each fold."""
        if len(np.unique(self.study.target.groups)) >= _SHARE_THE_SCREEN:
            self._trust = [self.study.trust.within(row) for row in self.folds.train]
            return
        work = functools.partial(_screen, self.study.source(self.study.plain), self.study.blank)
        self._trust = list(self.runner.map(work, list(self.folds.train), "Screening"))

    def run(self, candidates: Sequence[Candidate]) -> Trials:
        """Try `candidates`, and give them back variant by variant."""
        require_memory(
            4 * len(candidates) * self.study.target.y.shape[1] * len(self.folds.held_out),
            f"Cross-validating {len(candidates):,} candidates",
            _CURE,
        )
        by_variant = grouped(candidates, lambda candidate: candidate.variant)
        return Trials.joined([self._run(*pair) for pair in by_variant.items()])

    def _run(self, variant: Variant, candidates: list[Candidate]) -> Trials:
        settings = [candidate.setting for candidate in candidates]
        work = functools.partial(_run_folds, variant, settings, self.study.source(variant.encoder))
        if variant not in self._tasks:
            self._tasks[variant] = self._share_out(variant)
        results = self.runner.map(work, self._tasks[variant], "Cross-validation")
        residuals, norms = zip(*results, strict=True)
        return Trials(candidates, np.concatenate(residuals, axis=-1), np.hstack(norms).mean(axis=1))

    def _share_out(self, variant: Variant) -> list[_Task]:
        folds, encoder, counts = self.folds, variant.encoder, variant.component.counts
        (n, q), size, n_folds = self.study.target.y.shape, encoder.n_columns, len(folds.test)
        k = encoder.n_fixed + min(counts[-1], n, size)
        per_fold = len(levels_of(variant.component)) * len(counts) * (k + q) * (n + size)
        require_memory(2 * per_fold * self.runner.n_workers, "Cross-validation", _CURE)
        shared = self.study.source(encoder).is_shared
        trust = self._trust or [Trust.blind(row) for row in folds.train]
        total = self._kept_floats + n_folds * (n + 2 * min(n, size)) * size
        if keeps := is_open(variant) and total <= _KEPT_FLOATS and can_spare(total):
            self._kept_floats = total
        return [
            _Task(
                self.study.weights if shared else folds.train[part[0]],
                folds.train[part],
                [folds.test[i] for i in part],
                [trust[i] for i in part],
                keeps,
            )
            for part in chunks(n_folds, per_fold, self.runner.n_workers if shared else n_folds)
        ]


_CURE = "Lower n_components, give fewer candidates, or let cv be a fold count."


def _screen(source: Source, blank: Array | None, weights: Array) -> Trust:
    return Hearing(source.problem(weights), weights).trust(blank)


def _run_folds(
    variant: Variant, settings: list[Setting], source: Source, task: _Task
) -> tuple[Array, Array]:
    """Give the residuals (C, q, n) of the task's tests, and the norms (C, folds)."""
    shops, found = task.workshops(variant, source), Outcomes()
    # Views of one shape share what they learn.
    for related in grouped(settings, lambda s: (s.view.penalties, s.view.tilt)).values():
        if stacked := [s for s in related if not (s.view.learns or s.ridge)]:
            found |= _all_at_once(shops, task.tests, stacked)
        rest = (setting for setting in related if setting.view.learns or setting.ridge)
        paths = list(grouped(rest, lambda s: (s.view, s.level, bool(s.ridge))).values())
        found |= _fold_by_fold(shops, task.tests, paths)
    return np.array([found[s][0] for s in settings]), np.array([found[s][1] for s in settings])


Outcomes = dict[Setting, tuple[Array, Array]]


def _all_at_once(shops: list[Workshop], tests: list[Array], settings: list[Setting]) -> Outcomes:
    """Run a component on every fold and level: from their moments, or else in one stack."""
    variant, problem, view = shops[0].variant, shops[0].problem, settings[0].view
    levels = list(dict.fromkeys(setting.level for setting in settings))
    counts = sorted({setting.count for setting in settings})
    if is_open(variant) and shops[0].is_short(levels):
        lens = shops[0].sight(view).lens
        by_fold = np.array([shop.counts_from_moments(view, levels, counts) for shop in shops])
        design = shops[0].design
        columns = [lens.forward(design.X[test]) for test in tests]
    else:
        design = Reduced.of(problem, shops[0].sight(view)).design
        stack = np.array([s.weights * s.trust.kept(level) for s in shops for level in levels])
        fit = fit_stack(design, stack, variant.component, variant.model, counts)
        by_fold = fit.coefficients.reshape(len(shops), len(levels), *fit.coefficients.shape[1:])
        columns = [design.X[test] for test in tests]
    predictions = [
        np.tensordot(coefficients, np.hstack([design.covariates[test], X]), (-1, -1))
        for coefficients, test, X in zip(by_fold, tests, columns, strict=True)
    ]
    residuals = design.y[np.concatenate(tests)].T - np.concatenate(predictions, axis=-1)
    norms = np.moveaxis(_norms(by_fold, variant), 0, -1)
    places = {s: (levels.index(s.level), counts.index(s.count)) for s in settings}
    return {setting: (residuals[place], norms[place]) for setting, place in places.items()}


def _fold_by_fold(
    shops: list[Workshop], tests: list[Array], paths: list[list[Setting]]
) -> Outcomes:
    if not paths:
        return {}
    residuals, norms = [], []
    for shop, test in zip(shops, tests, strict=True):
        fits, columns = [shop.fit(path) for path in paths], shop.problem.columns[test]
        residuals.append(shop.design.y[test].T - np.vstack([fit.predict(columns) for fit in fits]))
        norms.append(np.concatenate([_norms(fit.linear, shop.variant) for fit in fits]))
        shop.forget()
    outcomes = zip(np.concatenate(residuals, axis=-1), np.transpose(norms), strict=True)
    return dict(zip(itertools.chain(*paths), outcomes, strict=True))


def _norms(coefficients: Array, variant: Variant) -> Array:
    slopes = coefficients[..., variant.encoder.n_fixed :]
    return np.sqrt(np.vecdot(slopes, slopes).sum(axis=-1))
