"""A whole fit, from checked samples to the fitted state."""

import warnings
from numbers import Integral

import attrs
import numpy as np
import pandas as pd

from skfda_robust._design.encoder import Encoder
from skfda_robust._fitting import plan
from skfda_robust._fitting.candidates import Candidate, Variant, levels_of
from skfda_robust._fitting.conformal import Errors, held_out_counts
from skfda_robust._fitting.final import Assembled, assemble
from skfda_robust._fitting.fitted import Fitted
from skfda_robust._fitting.folds import MOST_TUNING_SAMPLES, Folds, make_folds, subsample
from skfda_robust._fitting.grouping import with_groups
from skfda_robust._fitting.held_out import HeldOut, keys_of, sizes_of
from skfda_robust._fitting.importance import explained, importance
from skfda_robust._fitting.learning import Workshop
from skfda_robust._fitting.parallel import threads_for
from skfda_robust._fitting.predicting import Predictor
from skfda_robust._fitting.problem import Problem, Target
from skfda_robust._fitting.search import Search
from skfda_robust._fitting.streaming import StreamingWorkshop, judged
from skfda_robust._fitting.study import Study
from skfda_robust._fitting.trust import Trust
from skfda_robust._fitting.tuning import Recipe, Tuned, needs_trust, tune, without_tuning
from skfda_robust._fitting.watch import Pending, Watch
from skfda_robust._inputs.samples import Roster, Samples
from skfda_robust._memory import require_memory
from skfda_robust._specs.adaptive import AdaptivePLS
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, RankWarning

# Where ridge competes, this many samples choose the views, which then learn from all.
_MOST_FOR_RIDGE = 2000


def train(recipe: Recipe, samples: Samples) -> Fitted:
    """Tune by cross-validation, fit on all samples, and calibrate the errors and the alarms."""
    if len(samples.y) < 2:
        raise DataError("A fit needs at least 2 samples of positive weight; got 1 sample.")
    width = sum(curves.values.shape[1] for curves in samples.table.curves.values())
    with threads_for(len(samples.y) * width):
        return _Training.start(recipe, samples).finish()


@attrs.frozen(eq=False)
class _Training:
    """A fit under way. The `few` samples at `rows` are tuned on, and may be `everyone`.

    If it `streams`, the features of everyone are never held at once.
    """

    recipe: Recipe
    samples: Samples
    found_groups: bool
    candidates: list[Candidate]
    folds: Folds | None
    rows: Array
    few: Study
    everyone: Study
    streams: bool

    @classmethod
    def start(cls, recipe: Recipe, samples: Samples) -> "_Training":
        """Resolve the terms, find the groups, and make the folds."""
        encoders, found = recipe.encoders(samples), samples.groups is None
        candidates, (n, q) = recipe.candidates(encoders), samples.y.shape
        plain, is_open = max(encoders, key=lambda e: e.size), plan.is_open(candidates[0].variant)
        # The held-out residuals of every candidate are kept, q numbers each.
        most = min(_MOST_FOR_RIDGE if is_open else MOST_TUNING_SAMPLES, max(500, 50_000 // q))
        streams = is_open and isinstance(recipe.cv, Integral) and n > max(most, plain.n_columns)
        _require_room(encoders, candidates[0].variant, n, most, streams)
        table = samples.table.select(plain.axes, samples.table.scalars)
        features = None if streams else plain.encode(table)
        samples = with_groups(samples, plain, features)
        assert samples.groups is not None
        folds = make_folds(recipe.cv, samples, found, recipe.random_state, most)
        rows = folds.rows if folds else subsample(samples.groups, most, np.random.RandomState(0))
        target = Target.of(samples.response, samples.y, samples.weights, samples.groups)
        few = everyone = Study.of(table, target, samples.weights, plain)
        if len(rows) < n:
            few = Study.of(table.take(rows), target.take(rows), samples.weights[rows], plain)
        if features is not None:
            everyone.features[plain] = features
            few.features[plain] = features if few is everyone else features[rows]
        return cls(recipe, samples, found, candidates, folds, rows, few, everyone, streams)

    def finish(self) -> Fitted:
        """Run the rest."""
        few, everyone, samples = self.few, self.everyone, self.samples
        keys = self._keys()
        watch = Pending.of(few.plain, few.table, self.rows, few.weights, few.target.groups)
        tuned = self._tune(watch)
        model = assemble(tuned, self._workshop, few.trust)
        predicted = self._held_out_predictions(tuned)
        trusted = few.odd & (model.case_weights > 0.5) & (few.mended == "")
        watch = watch.vouching(trusted[np.searchsorted(self.rows, watch.rows)])
        errors = self._errors(tuned, model, watch)
        if few is not everyone:
            model = self._extend(tuned, model, watch, predicted)
        trusted = few.weights * model.case_weights[self.rows]
        typical = watch.typical(
            model.case_weights[watch.rows] * (everyone.mended[watch.rows] == "")
        )
        branches = tuple(branch.about(typical) for branch in model.branches)
        problems = [Problem(b.expansion, few.columns(b.expansion), few.target) for b in branches]
        rotations = model.rotations[few.plain.n_fixed :]
        rotations = rotations[rotations.any(axis=1)]
        _warn_of_rank(tuned.lead.variant, model.rotations, len(rotations))
        groups = samples.padded(everyone.target.groups, -1)
        return Fitted(
            branches=branches,
            response=samples.response,
            rotations=rotations,
            explained=explained(problems[0], trusted, rotations),
            importance=importance(branches, problems, trusted),
            case_weights=samples.padded(model.case_weights),
            roster=Roster(
                samples.everything.labels,
                samples.padded(samples.weights),
                groups,
                self.found_groups,
            ),
            trust=Trust(*map(samples.padded, attrs.astuple(everyone.trust, recurse=False))),
            mended=samples.padded(everyone.mended, ""),
            feature_names=_feature_names(samples, few.plain),
            errors=errors,
            held_out=HeldOut(samples.y, predicted, *keys),
            calibration=vars(watch).get("watch", watch),
            validation=tuned.validation,
        )

    @property
    def _adaptive(self) -> bool:
        return isinstance(self.recipe.component, AdaptivePLS)

    def _keys(self) -> tuple[Array, dict[str, float]]:
        plain, sizes = self.few.plain, sizes_of(self.few.plain, self.few.table)
        keys = [keys_of(plain, sizes, block) for _, block in self.everyone.table.blocks()]
        return np.concatenate(keys), sizes

    def _tune(self, watch: Pending) -> Tuned:
        few, variant = self.few, self.candidates[0].variant
        robust = plan.is_open(variant) and levels_of(variant.component) != ("none",)
        if needs_trust(self.candidates):
            few.screen(watch if robust and few is self.everyone else None)
        if self.folds is None:
            return without_tuning(self.recipe, self.samples, self.candidates)
        return tune(Search(self.few, self.folds, self.recipe.runner), self.candidates, self.streams)

    def _workshop(self, variant: Variant) -> Workshop:
        return Workshop(
            variant, self.few.problem(variant.encoder), self.few.weights, self.few.trust
        )

    def _held_out_predictions(self, tuned: Tuned) -> Array:
        """Give the mean (n, q) of each sample's held-out predictions, or NaN if it has none."""
        predicted = np.full(self.samples.y.shape, np.nan)
        if self.folds and tuned.stated is not None:
            held, target = self.rows[self.folds.held_out], self.few.target
            rows, which, times = np.unique(held, return_inverse=True, return_counts=True)
            misses = np.zeros((len(rows), len(target.spread)))
            np.add.at(misses, which, tuned.stated.T * target.spread / times[which, None])
            predicted[rows] = self.samples.y[rows] - misses
        return predicted

    def _errors(self, tuned: Tuned, model: Assembled, watch: Pending) -> Errors:
        few = self.few
        if self.folds is None or tuned.residuals is None:
            fitted = Predictor(model.branches).predict(few.table, quiet=True)
            residuals = (self.samples.y[self.rows] - fitted) / few.target.spread
            return Errors.of(residuals.T, few.weights, few.target, cross_validated=False)
        held, leverages = self.folds.held_out, None
        if self._adaptive:
            leverages = self._leverages(watch.watch)[held]
        per_group = few.target.n_lab_values / len(np.unique(few.target.groups))
        counts = held_out_counts(few.weights, held) * per_group
        return Errors.of(tuned.residuals, counts, few.target.take(held), True, leverages)

    def _leverages(self, watch: Watch) -> Array:
        """Give the leverage of each of the few, held out if its curve shaped the `watch`."""
        few, leverages = self.few, np.full(len(self.rows), np.nan)
        leverages[np.searchsorted(self.rows, watch.rows)] = watch.held[2]
        if len(rest := np.flatnonzero(np.isnan(leverages) | (few.mended != ""))):
            blocks = few.table.take(rest).blocks()
            leverages[rest] = np.hstack([watch.measure(few.plain, b)[2] for _, b in blocks])
        return leverages

    def _extend(
        self, tuned: Tuned, small: Assembled, watch: Pending, predicted: Array
    ) -> Assembled:
        """Judge the other samples by the `small` model, and fit all. Fills in their `predicted`."""
        few, everyone, predictor = self.few, self.everyone, Predictor(small.branches)
        screened, guesses, distances = needs_trust(self.candidates), [], []
        for _, block in everyone.table.blocks():
            guesses.append(predictor.predict_block(block, quiet=not self.streams))
            distances.append(
                watch.watch.measure(few.plain, block) if screened else np.zeros((3, 0))
            )
        guess, others = np.vstack(guesses), np.delete(np.arange(len(predicted)), self.rows)
        predicted[others] = guess[others] if self.folds else np.nan
        if screened:
            everyone.trust = judged(everyone, guess, np.hstack(distances))
            everyone.trust.grades[self.rows], everyone.trust.classes[self.rows] = (
                few.trust.grades,
                few.trust.classes,
            )

        def workshop(variant: Variant) -> Workshop:
            own = few.problem(variant.encoder)
            if self.streams:
                return StreamingWorkshop(variant, own, few.weights, few.trust, everyone=everyone)
            problem = everyone.problem_as(variant.encoder, own.expansion.encoder)
            return Workshop(variant, problem, everyone.weights, everyone.trust)

        return assemble(tuned, workshop, everyone.trust)


def _require_room(
    encoders: list[Encoder], variant: Variant, n: int, most: int, streams: bool
) -> None:
    size, adaptive = max(e.n_columns for e in encoders), isinstance(variant.component, AdaptivePLS)
    # The features and the columns; a penalty and the screen each copy them again.
    copies = 2 + any(map(any, variant.encoder.penalties())) + 4 * adaptive
    held = min(n, most) if streams else n
    tuning = min(n, most) * sum(encoder.size for encoder in encoders)
    require_memory(
        held * (copies * size + 4 * min(variant.component.counts[-1], size))
        + tuning
        + 6 * size**2 * streams,
        f"A fit on {n:,} samples of {size:,} features",
        "Lower n_basis, as in Functional(basis=BSpline(20)), or fit on fewer samples.",
    )


def _feature_names(samples: Samples, encoder: Encoder) -> tuple[str, ...] | None:
    """Name the columns that the model reads, if X is a DataFrame with text headers."""
    X = samples.X
    if not isinstance(X, pd.DataFrame) or not all(isinstance(name, str) for name in X.columns):
        return None
    read = {name for covariate in encoder.covariates for name in covariate.term.predictors}
    return tuple(name for name in X.columns if name in read or name not in samples.table.scalars)


def _warn_of_rank(variant: Variant, rotations: Array, rank: int) -> None:
    encoder, asked = variant.encoder, variant.component.counts[0]
    for covariate in encoder.covariates:
        if not rotations[encoder.slices[covariate.term.label]].any(axis=1).all():
            warnings.warn(
                f"Among the trusted samples, {covariate.term.label!r} is constant or follows from "
                "other covariates, so it has a coefficient of 0. Drop the term.",
                RankWarning,
                stacklevel=5,
            )
    if encoder.channels and rank < asked:
        warnings.warn(
            f"The data support only {rank} of the {asked} components asked for, and the model "
            "uses those. Lower n_components, and check that X and y vary.",
            RankWarning,
            stacklevel=5,
        )
