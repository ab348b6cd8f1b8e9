"""Test whether each term adds anything to the others, by a score test with flipped signs.

What the other terms can explain is taken out of the response and of the term. The statistic is the
squared covariance of what is left. Its null distribution comes from flipping the sign of each
group's residuals, which assumes neither normal errors nor equal variances.
"""

from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import linalg, sparse
from sklearn.utils import check_random_state

from skfda_robust._core.design import Design
from skfda_robust._core.linalg import leading_directions
from skfda_robust._core.ridge import Moments
from skfda_robust._design.scaling import Scaled, Scaling
from skfda_robust._design.views import View
from skfda_robust._inference.training_data import TrainingData
from skfda_robust._model.fitted import Fitted
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

_FLIPS = 9999
# The other terms are taken out along each direction that has this share of their ridge for a
# variance, so that little of their effect is left; but along at most this share of the samples.
_FAINT, _MOST_TAKEN = 0.1, 0.5
# The term is tested along so many directions, of which so many count about alike.
_DIRECTIONS, _EVENED = 20, 4
# What the others leave of a term is rounding if it is this small beside the whole.
_ROUNDING = 1e-7
# With so few groups, even the most extreme of all sign flips has a probability above 0.05.
_TOO_FEW_GROUPS = 5


def significance(fitted: Fitted, data: TrainingData, random_state: Any) -> pd.DataFrame:
    """Give each term's p-value."""
    if fitted.encoder.nonlinear or fitted.regions:
        raise SpecError(
            "Terms are tested in a full linear model, and this one is nonlinear or simplified. Fit "
            "MultiFunctionalModel() or presets.smooth() to the same data, and test that."
        )
    branch, member = fitted.members[0]
    problem, encoder = data.problem(branch), branch.expansion.encoder
    weights = data.samples.weights * data.case_weights
    design, weights = _averaged(problem.design(), weights)
    if (n_groups := len(np.unique(np.asarray(design.groups)))) <= _TOO_FEW_GROUPS:
        raise DataError(
            f"A test needs more than {_TOO_FEW_GROUPS} groups of kept samples, and there are "
            f"{n_groups}. Add samples or, if those of a batch are independent, fit without groups."
        )
    scaling = Scaling.of(branch.expansion, View(member.setting.view.priors))
    scaling = Scaled.of(scaling, Moments.of(design, weights)).balanced().scaling
    rng, found = check_random_state(random_state), {}
    for label, own in scaling.slices.items():
        columns = scaling.forward(design.X)[:, own]
        rest = {key: block for key, block in scaling.blocks.items() if key != label}
        others = attrs.evolve(scaling, blocks=rest, gains=np.delete(scaling.gains, own))
        found[label] = _p_value(design, others, columns, weights, rng)
    for covariate in encoder.covariates:
        own = encoder.slices[covariate.term.label]
        without = attrs.evolve(design, covariates=np.delete(design.covariates, own, axis=1))
        found[covariate.term.label] = _p_value(
            without, scaling, design.covariates[:, own], weights, rng
        )
    return pd.DataFrame({"p_value": pd.Series(found, dtype=float)}).rename_axis("term")


def _averaged(design: Design, weights: Array) -> tuple[Design, Array]:
    """Give one row for each set of replicates that has weight, and its weight."""
    rows = np.flatnonzero(weights)
    _, first, codes = np.unique(
        design.replicate_groups[rows], return_index=True, return_inverse=True
    )
    shares = weights[rows] / np.bincount(codes, weights[rows])[codes]
    mean = sparse.csr_array((shares, (codes, rows)), (len(first), len(weights)))
    groups = np.asarray(design.groups)[rows[first]]
    parts = {name: mean @ getattr(design, name) for name in ("X", "y", "covariates")}
    return attrs.evolve(design, groups=groups, **parts), mean @ weights


def _p_value(design: Design, others: Scaling, term: Array, weights: Array, rng: Any) -> float:
    root = np.sqrt(weights)[:, None]
    null = Scaled.of(others, Moments.of(design, weights)).weighed()
    count = (null.moments.variances > _FAINT * null.moments.shared_ridge).sum()
    directions = null.moments.directions(min(int(count), int(_MOST_TAKEN * len(weights))))
    taken = np.hstack([design.covariates, null.scaling.forward(design.X) @ directions.T]) * root
    taken = linalg.orth(taken / np.maximum(np.linalg.norm(taken, axis=0), 1e-300))
    residuals, left = (own * root - taken @ (taken.T @ (own * root)) for own in (design.y, term))
    if np.linalg.norm(left) <= _ROUNDING * np.linalg.norm(term * root):
        return 1.0
    scores = left @ leading_directions(left, _DIRECTIONS).T
    sizes = np.linalg.norm(scores, axis=0)
    scores /= np.hypot(sizes, sizes[: _EVENED + 1][-1])
    if not design.y_is_curve:
        residuals = residuals / np.maximum(np.linalg.norm(residuals, axis=0), 1e-300)
    residuals = residuals @ leading_directions(residuals, _DIRECTIONS).T
    observed = np.sum((scores.T @ residuals) ** 2)
    # Residuals are smaller than errors, by their leverage.
    errors = residuals / np.sqrt(np.maximum(1 - np.vecdot(taken, taken), 1e-3))[:, None]
    groups = np.unique(np.asarray(design.groups), return_inverse=True)[1]
    by_group = np.zeros((groups.max() + 1, scores.shape[1] * errors.shape[1]))
    np.add.at(by_group, groups, (scores[:, :, None] * errors[:, None]).reshape(len(groups), -1))
    reached = 1
    for size in map(len, np.array_split(np.arange(_FLIPS), 1 + len(by_group) // 200)):
        flipped = (2.0 * rng.randint(2, size=(size, len(by_group))) - 1) @ by_group
        reached += int((np.vecdot(flipped, flipped) >= observed).sum())
    return reached / (_FLIPS + 1)
