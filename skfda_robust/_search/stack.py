"""Fit a component and a model for every row of a stack of weights, and every count."""

from collections.abc import Sequence

import attrs
import numpy as np

from skfda_robust._core.design import Design
from skfda_robust._core.statistics import distinct
from skfda_robust._specs.components import Learner, scoring
from skfda_robust._specs.models import Model
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError


@attrs.frozen(eq=False)
class StackFit:
    """The fits of S rows of weights at C counts.

    Attributes
    ----------
    coefficients : ndarray, shape (S, C, q, m + p)
    robust_weights, case_weights : ndarray, shape (S, C, n)
        The component's weights, and the model's.
    rotations : ndarray, shape (S, m + k, m + p)
        For the largest count.
    """

    coefficients: Array
    robust_weights: Array
    case_weights: Array
    rotations: Array


def fit_stack(
    design: Design,
    weights: Array,
    component: Learner,
    model: Model,
    counts: Sequence[int],
    robust_weights: Array | None = None,
) -> StackFit:
    """Fit each row of `weights` (S, n) at each of the ascending `counts`.

    A given `robust_weights` (n,) takes the place of the component's own reweighting.
    """
    component, (weights, copies) = scoring(component), distinct(weights)
    (size, n), m = weights.shape, design.covariates.shape[1]
    # The largest count first, so that the rows still at work are always the leading ones.
    ladder = np.minimum(counts, max(min(design.X.shape), 1))[::-1]
    flat_counts, flat_weights = np.repeat(ladder, size), np.tile(weights, (len(ladder), 1))
    if component._is_robust and robust_weights is None:
        robust_weights = np.asarray(
            component.reweight(design, flat_weights, flat_counts), dtype=float
        )
        _check(
            robust_weights.shape == flat_weights.shape and (robust_weights >= 0).all(),
            component,
            "weights",
        )
        _check(np.vecdot(robust_weights, flat_weights).all(), component, "weights")
        fit = component._decompose(design, flat_weights * robust_weights, flat_counts)
        slopes, case_weights = model.fit(fit.scores, design.observed, flat_weights, robust_weights)
        coefficients = slopes @ fit.rotations
    else:
        # The fits at all counts share their leading scores.
        robust_weights = np.broadcast_to(
            np.ones(n) if robust_weights is None else robust_weights, flat_weights.shape
        )
        fit = component._decompose(design, weights * robust_weights[0], flat_counts[:size])
        within = (np.arange(fit.scores.shape[1]) < m + ladder[:, None])[:, None]
        if model._is_projection:
            slopes, case_weights = fit.least_squares() * within[:, :, None], robust_weights
        else:
            scores = (fit.scores * within[..., None]).reshape(len(flat_weights), -1, n)
            slopes, case_weights = model.fit(scores, design.observed, flat_weights, robust_weights)
        slopes = slopes.reshape(len(ladder), size, -1, fit.scores.shape[1]).swapaxes(0, 1)
        coefficients = slopes.reshape(size, -1, slopes.shape[-1]) @ fit.rotations
        coefficients = coefficients.reshape(*slopes.shape[:-1], -1).swapaxes(0, 1)
    _check(np.isfinite(coefficients).all(), (component, model), "coefficients")

    def arranged(array: Array, *shape: int) -> Array:
        return array.reshape(len(ladder), size, *shape)[::-1].swapaxes(0, 1)[copies]

    return StackFit(
        arranged(coefficients, design.y.shape[1], -1),
        arranged(robust_weights, n),
        arranged(case_weights, n),
        fit.rotations[copies],
    )


def _check(sound: object, spec: object, what: str) -> None:
    if not sound:
        raise SpecError(
            f"{spec!r} gave {what} that are not finite, all zero or of the wrong shape. "
            "Check the subclass against the docstring of its base."
        )
