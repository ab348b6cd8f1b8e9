"""Approximate a fitted model by one whose β̂ is a sum of a few bumps (smooth peaks)."""

from numbers import Integral
from typing import Any

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.parts import Linear
from skfda_robust._design.channels import Channel
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.expansion import Expansion
from skfda_robust._design.placement import Tabulated
from skfda_robust._design.problem import Target
from skfda_robust._design.views import Prior, View
from skfda_robust._families.base import Family
from skfda_robust._fitting.describing import components_of
from skfda_robust._fitting.final import Assembled, fit_fold
from skfda_robust._inference.bumps import bumps_on, select
from skfda_robust._inference.resampling import resample
from skfda_robust._inference.training_data import TrainingData
from skfda_robust._inputs.table import Table, listed, warn
from skfda_robust._model.branch import Branch
from skfda_robust._model.conformal import Errors
from skfda_robust._model.fitted import Fitted, Regions
from skfda_robust._model.importance import explained, importance
from skfda_robust._model.predicting import Predictor
from skfda_robust._parallel import Runner, threads_for
from skfda_robust._search.candidates import Candidate, Member, Setting
from skfda_robust._search.fold_cache import FoldCache
from skfda_robust._search.folds import Folds, make_folds
from skfda_robust._search.held_out import Batch, hold_out
from skfda_robust._specs.bases import Grid
from skfda_robust._specs.components import SIMPLS
from skfda_robust._specs.models import LeastSquares
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

# Bumps are added until the RMS difference from the full model's fitted values is _CLOSE times its
# held-out RMSE, which would raise that RMSE by 3%. By default there are at most _MOST_REGIONS.
_CLOSE, _MOST_REGIONS = 0.25, 20
# With this many resamples, the stability of a region has a standard error of about 0.1.
_RESAMPLES = 24
# Two bumps count as the same region if their overlap is at least this share of the wider one.
_OVERLAP = 0.25


@attrs.frozen(eq=False)
class _Dictionary:
    """All candidate bumps: their `encoder`, predictors (`owners`), `ends` and `design` matrix."""

    encoder: Encoder
    owners: Array
    ends: Array
    design: Design

    @classmethod
    def of(cls, like: Encoder, table: Table, target: Target) -> "_Dictionary":
        found = {channel.name: bumps_on(like.axes[channel.name]) for channel in like.channels}
        channels = tuple(_tabulated(like, c, found[c.name][0]) for c in like.channels)
        encoder = attrs.evolve(like.without_splines(), channels=channels, products=(), nonlinear={})
        fixed, X = np.split(encoder.encode(table), [encoder.n_fixed], axis=1)
        owners = np.repeat(list(found), [len(ends) for _, ends in found.values()])
        ends = np.vstack([ends for _, ends in found.values()])
        return cls(encoder, owners, ends, target.design(X, fixed, encoder.n_indicators))

    def choose(self, values: Array, weights: Array, error: float, most: int) -> list[int]:
        """Choose the bumps that reproduce `values` (n, q)."""
        root = np.sqrt(weights / weights.sum())[:, None]
        X, y = attrs.evolve(self.design, y=values * (root > 0)).centred(weights)
        return select(X * root, y * root, (_CLOSE * error) ** 2, most)

    def fit(self, chosen: list[int], values: Array, weights: Array) -> Array:
        """Give the coefficients (q, m + len(chosen)) of least squares."""
        columns = self.columns(chosen) * np.sqrt(weights)[:, None]
        sizes = np.linalg.norm(columns, axis=0) + 1e-300
        return np.linalg.lstsq(columns / sizes, values * np.sqrt(weights)[:, None])[0].T / sizes

    def columns(self, chosen: list[int]) -> Array:
        return np.hstack([self.design.covariates, self.design.X[:, chosen]])

    def expansion(self, chosen: list[int]) -> Expansion:
        """Give the columns of the `chosen` bumps alone."""
        channels, m = [], self.encoder.n_fixed
        for channel in self.encoder.channels:
            own, projection = self.encoder.slices[channel.name], channel.projection
            assert isinstance(projection, Tabulated)
            rows = [i + m - own.start for i in chosen if own.start <= i + m < own.stop]
            channels.append(_tabulated(self.encoder, channel, projection.functions[rows]))
        centres = {channel.name: np.zeros(channel.size) for channel in channels}
        encoder = attrs.evolve(self.encoder, channels=tuple(channels))
        return Expansion(encoder, {}, centres, dict.fromkeys(centres, 1.0))

    def overlaps(self, a: list[int], b: list[int]) -> Array:
        """Say which of the bumps `a` are in the same region as one of the bumps `b`."""
        first, second = self.ends[a][:, None], self.ends[b]
        shared = np.minimum(first[..., 1], second[:, 1]) - np.maximum(first[..., 0], second[:, 0])
        widest = np.maximum(np.ptp(first, axis=-1), np.ptp(second, axis=-1))
        return ((shared >= _OVERLAP * widest) & (self.owners[a][:, None] == self.owners[b])).any(1)


def simplify(
    fitted: Fitted, data: TrainingData, max_regions: Any, cv: Any, random_state: Any, runner: Runner
) -> Fitted:
    """Give the simplified model, with held-out figures that include the choice of its regions."""
    _check(fitted, data, max_regions)
    most, target, weights = (
        max_regions or _MOST_REGIONS,
        data.target,
        data.samples.weights * data.case_weights,
    )
    assert fitted.held_out is not None
    misses = np.nan_to_num((data.samples.y - fitted.held_out.predicted) / target.spread)
    error = float(np.sqrt(np.average(np.vecdot(misses, misses), weights=weights)))
    folds = make_folds(
        5 if cv is None else cv,
        attrs.evolve(data.samples, found=fitted.samples.found),
        random_state,
        len(weights),
        [],
        [],
    )
    if folds is None or not fitted.held_out.tested.any():
        raise DataError("To be simplified, a model needs held-out errors. Refit it with cv=5.")
    with threads_for(fitted.coefficients.size * len(weights)):
        bumps = _Dictionary.of(fitted.members[0][0].expansion.encoder, data.table, target)
        values = (fitted.predictor.predict(data.table) - target.centre) / target.spread
        chosen = bumps.choose(values, weights, error, most)
        coefficients = target.in_units(bumps.fit(chosen, values, weights), 1.0)
        residuals = _held_out(fitted, data, bumps, folds, error, most)
        deviations = resample(fitted, data, _RESAMPLES, random_state, runner)[1][:, 0]
        columns = np.hstack([branch.columns(data.table) for branch in fitted.branches])
        others = (values + columns @ own.T / target.spread for own in deviations)
        found = [bumps.overlaps(chosen, bumps.choose(own, weights, error, most)) for own in others]
    heights = coefficients[:, bumps.encoder.n_fixed :]
    heights = heights[abs(heights.T / target.spread).argmax(axis=1), np.arange(len(chosen))]
    lengths = [fitted.encoder.axes[name].length for name in bumps.owners[chosen]]
    table = {
        "predictor": bumps.owners[chosen],
        "low": bumps.ends[chosen, 0],
        "high": bumps.ends[chosen, 1],
    }
    table |= {"weight": heights / lengths, "stability": np.mean(found, axis=0)}
    order = np.lexsort([table["low"], table["predictor"]])
    own = np.nan_to_num(folds.by_sample(residuals))
    cost = np.sqrt(np.average((own**2).sum(axis=0), weights=weights)) / (error or np.inf)
    regions = Regions({key: column[order] for key, column in table.items()}, float(cost))
    simple = _model(fitted, data, bumps.expansion(chosen), coefficients)
    return _with_errors(attrs.evolve(simple, regions=regions), data, folds, residuals)


def _check(fitted: Fitted, data: TrainingData, max_regions: Any) -> None:
    if max_regions is not None and (not isinstance(max_regions, Integral) or int(max_regions) < 1):
        raise SpecError(f"max_regions must be a positive whole number; got {max_regions!r}.")
    if fitted.family != Family():
        raise SpecError(
            "simplify fits its regions by least squares, which does not suit "
            f"{fitted.branches[0].model!r}."
        )
    if not fitted.encoder.channels or fitted.response.axis:
        raise SpecError("Only a model that predicts numbers from curves can be simplified.")
    if fitted.held_out is None or not data.own:
        raise DataError(
            "These are not the data of the fit, or the model was saved by version 0.1.0. Pass the "
            "X and y that fit was given, or refit the model."
        )
    if fitted.encoder.smooths:
        warn(
            "The simplified model is linear, so the smooth terms "
            f"{listed(own.label for own in fitted.encoder.smooths)} become straight lines."
        )


def _tabulated(encoder: Encoder, channel: Channel, functions: Array) -> Channel:
    axis = encoder.axes[channel.name]
    projection = Tabulated(axis.to_unit(axis.grid), axis, functions)
    return attrs.evolve(channel, basis=Grid(), projection=projection, linear=True, local=False)


def _held_out(
    fitted: Fitted, data: TrainingData, bumps: _Dictionary, folds: Folds, error: float, most: int
) -> Array:
    """Give the residuals (q, n_held_out) where each fold fits the full model and simplifies it."""
    target = data.target
    members = [(Candidate(branch.variant, own.setting), own) for branch, own in fitted.members]
    discounted = folds.weighted(data.case_weights).train

    def residuals(batch: Batch) -> Array:
        (weights,), (test,), table = discounted[batch.numbers], batch.tests, batch.data.table
        full = Predictor(fit_fold(batch.data, members, batch.train[0]).branches)
        values = (full.predict(table) - target.centre) / target.spread
        own = bumps if table is data.table else _Dictionary.of(bumps.encoder, table, target)
        chosen = own.choose(values, weights, error, most)
        return target.y[test] - own.columns(chosen)[test] @ own.fit(chosen, values, weights).T

    given = folds.weighted(data.fit_weights(fitted) / data.samples.weights)
    return np.vstack(hold_out(residuals, data.training_set(fitted), given)).T


def _model(fitted: Fitted, data: TrainingData, expansion: Expansion, coefficients: Array) -> Fitted:
    """Build the model of the chosen bumps.

    It is described as PLS with as many components as bumps, so that a refit, as in the bootstrap,
    is least squares on them.
    """
    encoder, weights = expansion.encoder, data.samples.weights * data.case_weights
    count = max(expansion.size - encoder.n_fixed, 1)
    member = Member(Setting(View((Prior(),) * len(encoder.channels)), count), 1.0, count)
    specs, centre = (SIMPLS(range(1, count + 1)), LeastSquares()), np.eye(1, expansion.size)[0]
    branch = Branch(expansion, *specs, (member,), (Linear(coefficients),), centre)
    problem = data.problem(branch)
    rotations = components_of(
        Assembled((branch,), (FoldCache(problem, weights),), data.case_weights)
    )
    return attrs.evolve(
        fitted,
        branches=(branch,),
        rotations=rotations,
        explained=explained(problem, weights, rotations),
        importance=importance([branch], [problem], weights),
        robustness=fitted.robustness or "moderate" * bool(data.case_weights.min() < 1),
        validation=None,
        response_range=None,
    )


def _with_errors(simple: Fitted, data: TrainingData, folds: Folds, residuals: Array) -> Fitted:
    assert simple.held_out is not None
    target, held, leverages = data.target, folds.held_out, None
    if simple.errors.widening is not None:
        leverages = simple.distances(data.table, np.arange(len(data.table)))[2, held]
    lost = simple.predictor.lost_variance(data.table, lambda: simple.gaps)[held]
    errors = Errors.held_out(
        target.y[held].T - residuals, data.samples.weights, target, held, leverages, lost
    )
    predicted = data.samples.y - folds.by_sample(residuals).T * target.spread
    held_out = attrs.evolve(simple.held_out, predicted=predicted)
    return attrs.evolve(simple, errors=errors, held_out=held_out)
