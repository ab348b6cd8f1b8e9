"""From the logits, find the classes, the likely wrong labels, and the curves that fit no class."""

from typing import Any

import numpy as np

from skfda_robust._core.residuals import EXACT
from skfda_robust._families.classes import all_classes, log_probabilities
from skfda_robust._model.fitted import Fitted
from skfda_robust._typing import Array

# A label is flagged as wrong if another class is over this many times as probable. If one label in
# seven is wrong, a wrong label and a wrong prediction are about equally likely at these odds.
_ODDS = 5.0
# A curve fits no class if its distance from the nearest class mean is above a cut-off. That is
# _MARGIN times the quantile at _SHARE of the held-out samples' distances from their own class mean.
_MARGIN, _SHARE = 1.5, 0.95

# The variables of a diagnosis with their attributes, a mask (n,) of the samples with a large
# residual or a wrong label, and the reasons (n,).
Findings = tuple[dict[str, tuple[Array, dict[str, Any]]], Array, Array]


def classes_of(fitted: Fitted) -> Array:
    """Give the labels (K,) of the classes."""
    return np.array(fitted.response.classes)


def class_shares(fitted: Fitted) -> Array:
    """Give each class's share (K,) of the weight of the training samples."""
    assert fitted.held_out is not None
    totals = fitted.samples.weights[fitted.samples.used] @ all_classes(fitted.held_out.observed)
    return np.asarray(totals / totals.sum())


def most_probable(fitted: Fitted, logits: Array) -> tuple[Array, Array]:
    """Give each sample's most probable class (n,), and its probability."""
    logs = log_probabilities(logits)
    return classes_of(fitted)[logs.argmax(axis=1)], np.exp(logs.max(axis=1))


def label_findings(fitted: Fitted, logits: Array, y: Array | None) -> Findings:
    """Judge samples by their `logits` (n, q), and their indicators `y` if those are known."""
    (predicted, best), distances = most_probable(fitted, logits), class_distances(fitted, logits)
    variables: dict[str, Any] = {
        "class_distance": (distances, {"cutoff": 1.0}),
        "predicted": (predicted, {}),
    }
    reasons = np.where(distances > 1, "like none of the classes", "").astype(object)
    if y is None:
        return variables, np.zeros(len(logits), dtype=bool), reasons
    own = np.vecdot(np.exp(log_probabilities(logits)), all_classes(y))
    given, shares = classes_of(fitted)[all_classes(y).argmax(axis=1)], class_shares(fitted)
    # The curve itself must favour the other class too. Otherwise a rare label would be suspected
    # merely for being rare.
    priors = shares[log_probabilities(logits).argmax(axis=1)] / (all_classes(y) @ shares)
    wrong = best > _ODDS * own * np.maximum(priors, 1)
    for row in np.flatnonzero(wrong):
        reasons[row] = f"labelled {given[row]}, but seems to be {predicted[row]} ({best[row]:.0%})"
    return variables | {"label_probability": (own, {}), "wrong_label": (wrong, {})}, wrong, reasons


def class_distances(fitted: Fitted, logits: Array) -> Array:
    """Give the Mahalanobis distance (n,) of `logits` from the nearest class, over its cut-off."""
    held = fitted.held_out
    assert held is not None
    kept = held.tested & ~fitted.set_aside[fitted.samples.used]
    if not kept.any():  # The model was fitted without cross-validation.
        return np.zeros(len(logits))
    known, members = held.predicted[kept], all_classes(held.observed[kept])
    members = members[:, members.any(axis=0)]
    means = members.T @ known / members.sum(axis=0)[:, None]
    within = known - members @ means
    precision = np.linalg.pinv(within.T @ within, rcond=1e-9, hermitian=True)

    def lengths(deviations: Array) -> Array:
        return np.sqrt(abs(np.vecdot(deviations @ precision, deviations)))

    own, sizes = lengths(within), members @ members.sum(axis=0)
    if fitted.discounts:  # A model saved before format version 4 keeps its cut-off.
        # Measure each sample as if it had no part in the mean of its class and in the covariance.
        factors = sizes / np.maximum(sizes - 1, 1)
        own = factors * own / np.sqrt(np.maximum(1 - factors * own**2, EXACT))
    cutoff = _MARGIN * np.quantile(own, _SHARE)
    return lengths(logits[:, None] - means).min(axis=1) / (cutoff or np.inf)
