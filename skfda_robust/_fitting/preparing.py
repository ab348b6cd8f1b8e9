"""The first step of a fit: resolve the terms, find the groups, and make the folds."""

import functools
from numbers import Integral
from typing import Any

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._curves.gaps import GapModel, check_gaps
from skfda_robust._curves.learning import MOST_SAMPLES, CurveSample, measured_curves
from skfda_robust._curves.variation import ALARM
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.layout import Layout, few_rows
from skfda_robust._design.problem import Target
from skfda_robust._design.resolving import Encoders
from skfda_robust._design.training_set import TrainingSet
from skfda_robust._fitting.grouping import with_groups
from skfda_robust._inputs.samples import Samples
from skfda_robust._inputs.table import Table, listed, warn
from skfda_robust._memory import require_memory
from skfda_robust._parallel import Runner
from skfda_robust._search.folds import Folds, make_folds, subsample
from skfda_robust._search.proposals import asks_for_local
from skfda_robust._search.screening import screened
from skfda_robust._specs.components import Plan
from skfda_robust._specs.composite import AnyComponent, Reweighted
from skfda_robust._specs.models import Model
from skfda_robust._specs.terms import Term
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

# More samples would hardly change what a fold count chooses: a count of components, or a prior.
_MOST_FOR_COUNTS, _MOST_FOR_RIDGE = 10_000, 2000
# The held-out residuals of every candidate are kept: so many numbers, but of enough samples.
_MOST_RESIDUALS, _FEWEST_SAMPLES = 50_000, 500


@attrs.frozen(eq=False)
class Recipe:
    """The settings of the estimator, with the defaults filled in."""

    terms: Term
    component: AnyComponent
    model: Model
    cv: Any
    random_state: Any
    runner: Runner


@attrs.frozen(eq=False)
class Prepared:
    """The training set, and the `subset` of it at `rows` that is tuned on, which may be all of it.

    `measured` has the subset's curves with their gaps. `fixed` is the design of all samples
    without their curves. If the fit goes `by_blocks`, their features are never held at once.
    The `case_weights` of the subset are 1 until the reweighting has found them.
    """

    plan: Plan
    samples: Samples
    encoders: Encoders
    fixed: Design
    everything: TrainingSet
    subset: TrainingSet
    rows: Array
    measured: Table
    folds: Folds | None
    curves: CurveSample
    by_blocks: bool
    case_weights: Array

    @property
    def plain(self) -> Encoder:
        """The encoder that stands for all before any is chosen."""
        return self.encoders.plain

    @property
    def weighted_folds(self) -> Folds | None:
        """The folds, with the case weights in their training weights."""
        return self.folds and self.folds.weighted(self.case_weights)

    def with_case_weights(self, values: Array) -> "Prepared":
        """Set the case weights of the subset."""
        return attrs.evolve(self, case_weights=values)


def prepare(recipe: Recipe, samples: Samples) -> Prepared:
    """Do all that needs no fit."""
    if len(samples.y) < 2:
        raise DataError("A fit needs at least 2 samples of positive weight; got 1 sample.")
    if recipe.model._needs_calibration and recipe.cv is None:
        raise SpecError(
            "Probabilities come from held-out samples. Give cv a fold count, such as 5."
        )
    layout, (n, q) = Layout.of(recipe.terms, samples.table, samples.y), samples.y.shape
    rough = GapModel.interpolating(
        layout.axes, measured_curves(layout.axes, few_rows(layout.table))
    )
    encoders = Encoders.of(layout, layout.table.completed_by(rough))
    plain, plan = encoders.plain, _plan(recipe.component, encoders.plain)
    most = _MOST_FOR_RIDGE if plan.ridge else _MOST_FOR_COUNTS
    most = min(most, max(_FEWEST_SAMPLES, _MOST_RESIDUALS // q))
    by_blocks = (
        bool(plan.ridge) and recipe.model._needs_only_moments and isinstance(recipe.cv, Integral)
    )
    by_blocks = by_blocks and n > max(most, plain.n_columns)
    _require_room(encoders, plan, n, min(n, most), by_blocks)

    table = layout.table.completed_by(rough)
    samples = with_groups(samples, plain, table, lambda b: check_gaps(b, layout.axes, rough))
    assert samples.groups is not None
    weights, target = (
        samples.weights,
        Target.of(recipe.model._family, samples, not plan.is_classical),
    )
    fixed = _fixed_design(plain, table, target)
    folds = make_folds(
        recipe.cv, samples, recipe.random_state, most, fixed._categories(), target.strata
    )
    _warn_of_untested_classes(samples.response.classes, target.strata, folds)
    rng = np.random.RandomState(0)
    rows = (
        folds.rows
        if folds
        else subsample(samples.groups, most, rng, [*fixed._categories(), *target.strata])
    )

    own = rows[subsample(samples.groups[rows], MOST_SAMPLES, rng)] if plan.is_classical else rows
    part = layout.table if len(rows) == n else layout.table.take(rows)
    part = part if plan.is_classical else part.loaded()
    places = np.searchsorted(rows, own)
    measured = measured_curves(layout.axes, part if len(own) == len(rows) else part.take(places))
    curves = CurveSample(
        plain, measured, fixed.covariates[own], own, weights[own], samples.groups[own]
    )
    table = table.completed_by(curves)
    refilled = functools.partial(curves.refilled, part, places) if curves.has_gaps else None
    filled = part.completed_by(curves) if plan.is_classical else curves(part)
    subset = TrainingSet(filled, target.take(rows), weights[rows], refilled)
    everything = subset if len(rows) == n else TrainingSet(table, target, weights)
    if plan.ridge and encoders.optional:
        encoders = screened(encoders, subset, subset.weights * (curves.z_scores <= ALARM))
    return Prepared(
        plan,
        samples,
        encoders,
        fixed,
        everything,
        subset,
        rows,
        part,
        folds,
        curves,
        by_blocks,
        np.ones(len(rows)),
    )


def _plan(component: AnyComponent, encoder: Encoder) -> Plan:
    """Give the component's plan. If it is robust, local priors and kernels need case weights."""
    plan, learns = component._plan(), encoder.nonlinear or asks_for_local(encoder)
    if learns and not plan.weight_functions and any(own._is_robust for own in plan.counted):
        return Reweighted(component)._plan()
    return plan


def _warn_of_untested_classes(
    labels: tuple[Any, ...], members: list[Array], folds: Folds | None
) -> None:
    pairs = zip(labels, members, strict=True)
    if folds and (untested := [k for k, own in pairs if not (folds.train @ own[folds.rows]).all()]):
        warn(
            f"The classes {listed(untested)} lie within one fold, so they are learnt poorly and "
            "cannot be tested. Check their labels, or add samples of them in other groups."
        )


def _fixed_design(encoder: Encoder, table: Table, target: Target) -> Design:
    read = {name for covariate in encoder.covariates for name in covariate.term.predictors}
    table = table if read & set(encoder.axes) else table.select((), table.scalars)
    columns = np.vstack([encoder.fixed_columns(block) for _, block in table.blocks()])
    return target.design(columns[:, :0], columns, encoder.n_indicators)


def _require_room(encoders: Encoders, plan: Plan, n: int, n_tuned: int, by_blocks: bool) -> None:
    size = encoders.plain.n_columns
    # The features and the columns; a penalty, the pilot and a view each copy them again.
    penalised = any(any(channel.basis._penalties()) for channel in encoders.plain.channels)
    copies = 2 + penalised + 4 * (not plan.is_classical)
    scores = 4 * min(max((learner.counts[-1] for learner in plan.counted), default=0), size)
    features = sum(channel.size for own in encoders.channels.values() for channel in own.values())
    require_memory(
        (n_tuned if by_blocks else n) * (copies * size + scores)
        + n_tuned * features
        + 6 * size**2 * by_blocks,
        f"A fit on {n:,} samples of {size:,} features",
        "Lower n_basis, as in Functional(basis=BSpline(20)), or fit on fewer samples.",
    )
