"""Test whether each term adds anything to the others, by a sign-flip score test.

The tested term enters with the basis and the preprocessing of the candidate with the largest share,
but without its prior. Each sample is either in the test or left out; case weights between 0 and 1
are not used. The prior and those weights were chosen with the response, so with them a useless term
would be tested in the form that happens to suit it best.
"""

from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import linalg, sparse
from sklearn.utils import check_random_state

from skfda_robust._core import sign_flips
from skfda_robust._core.design import Design
from skfda_robust._core.ridge import Moments
from skfda_robust._core.statistics import TINY
from skfda_robust._design.scaling import Scaled, Scaling
from skfda_robust._design.views import View
from skfda_robust._inference.training_data import TrainingData
from skfda_robust._inputs.table import warn
from skfda_robust._model.branch import Branch
from skfda_robust._model.discounts import Cause
from skfda_robust._model.fitted import Fitted
from skfda_robust._specs.models import Model
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

# The other terms are projected out along each of their principal directions whose variance is above
# _FAINT times their ridge penalty, so that little of their effect is left. The number of those
# directions is at most _MOST_REMOVED times the number of samples.
_FAINT, _MOST_REMOVED = 0.1, 0.5
# With five groups, even the most extreme value of the statistic has a probability of 2 / 2⁵ under
# sign flips, which is above 0.05.
_TOO_FEW_GROUPS = 5


def significance(fitted: Fitted, data: TrainingData, random_state: Any) -> pd.DataFrame:
    """Give each term's p-value."""
    if fitted.encoder.nonlinear or fitted.regions:
        raise SpecError(
            "Terms are tested in a full linear model, and this one is nonlinear or simplified. Fit "
            "MultiFunctionalModel() or presets.smooth() to the same data, and test that."
        )
    if not data.own:
        warn(
            "These are not the data of the fit, so the test uses neither its sample weights nor "
            "its groups. Pass the X and y that fit was given."
        )
    branch, member = fitted.members[0]
    design, weights = _averaged(data.problem(branch).design(), _weights(fitted, data))
    if (n_groups := len(np.unique(np.asarray(design.groups)))) <= _TOO_FEW_GROUPS:
        raise DataError(
            f"A test needs more than {_TOO_FEW_GROUPS} groups of kept samples, and there are "
            f"{n_groups}. Add samples or, if those of a batch are independent, fit without groups."
        )
    scaling = Scaling.of(branch.expansion, View(member.setting.view.priors))
    scaling = Scaled.of(scaling, Moments.of(design, weights)).balanced().scaling
    encoder, rng, found = branch.expansion.encoder, check_random_state(random_state), {}
    lines = {own.term.label: encoder.slices[own.term.label] for own in encoder.covariates}
    shrunk = {encoder.labels.get(key, key): key for key in scaling.blocks}
    for label in shrunk | lines:  # A smooth term has columns of both kinds.
        line, keys = lines.get(label, slice(0)), [shrunk[label]] if label in shrunk else []
        term = [design.covariates[:, line], *(design.X[:, _columns(branch, key)] for key in keys)]
        without = attrs.evolve(design, covariates=np.delete(design.covariates, line, axis=1))
        others = scaling.without(keys)
        found[label] = _p_value(branch.model, without, others, np.hstack(term), weights, rng)
    return pd.DataFrame({"p_value": pd.Series(found, dtype=float)}).rename_axis("term")


def _columns(branch: Branch, key: str) -> slice:
    """Give the place of a term among the shrunk columns."""
    own, n_fixed = branch.expansion.slices[key], branch.expansion.encoder.n_fixed
    return slice(own.start - n_fixed, own.stop - n_fixed)


def _weights(fitted: Fitted, data: TrainingData) -> Array:
    """Give the sample weights (n,) of the kept samples, without any weight of their class.

    Class weights change the predictions that are wanted. They add no information about the terms.
    A sample that was set aside for an unlikely label stays in the test, because the terms under
    test were used to judge its label.
    """
    kept = data.kept
    if data.target.family.is_categorical and data.own and fitted.discounts:
        kept = kept | (fitted.discounts.causes == Cause.RESIDUAL)
    weights = data.samples.weights * kept
    for members in data.target.strata:
        weights[members] /= data.samples.weights[members].mean()
    return weights


def _averaged(design: Design, weights: Array) -> tuple[Design, Array]:
    """Average each set of replicates with a positive weight into one row, and give its weight."""
    rows = np.flatnonzero(weights)
    _, first, codes = np.unique(
        design.replicate_groups[rows], return_index=True, return_inverse=True
    )
    shares = weights[rows] / np.bincount(codes, weights[rows])[codes]
    mean = sparse.csr_array((shares, (codes, rows)), (len(first), len(weights)))
    groups = np.unique(np.asarray(design.groups)[rows[first]], return_inverse=True)[1]
    parts = {
        "X": mean @ design.X,
        "y": design.y[rows[first]],
        "observed": design.observed[rows[first]],
    }
    parts["covariates"] = design.covariates[rows[first]]
    return attrs.evolve(design, groups=groups, **parts), mean @ weights


def _p_value(
    model: Model, design: Design, others: Scaling, term: Array, weights: Array, rng: Any
) -> float:
    null = Scaled.of(others, Moments.of(design, weights)).weighed()
    design = design._with(null.scaling.forward(design.X))
    count = (null.moments.variances > _FAINT * null.moments.shared_ridge).sum()
    directions = null.moments.directions(min(int(count), int(_MOST_REMOVED * len(weights))))
    y, weights = model._scores(null.moments, design, weights)
    root = np.sqrt(weights)[:, None]
    removed = np.hstack([design.covariates, design.X @ directions.T]) * root
    removed = linalg.orth(removed / np.maximum(np.linalg.norm(removed, axis=0), TINY))
    residuals = y * root - removed @ (removed.T @ (y * root))
    if not design.y_is_curve:
        residuals /= np.maximum(np.linalg.norm(residuals, axis=0), TINY)
    return sign_flips.p_value(term * root, removed, residuals, np.asarray(design.groups), rng)
