"""Class labels. The response is their indicators, and the predictions are logits.

Two classes come as one row: the indicator and the log-odds of the second.
"""

import attrs
import numpy as np
from scipy.special import log_softmax

from skfda_robust._core import newton
from skfda_robust._core.design import Design
from skfda_robust._core.discriminant import discriminant_map
from skfda_robust._core.statistics import TINY
from skfda_robust._families.base import Family
from skfda_robust._typing import Array

# The shares of random labels that are tried, and the factors on the logits.
_NOISE_RATES, _SHARPENINGS = np.linspace(0, 0.6, 61), 1.25 ** np.arange(-10, 16)
# A few samples seldom give clear evidence of wrong labels, yet suffer most from them. So at least
# this share of the labels is assumed to be random.
_LEAST_RATE = 0.1
# A log-likelihood this much above that of guessing, a Bayes factor of 1,000, is no chance pattern.
# Below it no label is suspected, since discounting the labels that such a pattern mispredicts would
# make it look real.
_BEYOND_GUESSING = 7.0
# A cautious family needs this gain over a model without random labels, a Bayes factor of 20.
_CLEAR_EVIDENCE = 3.0
# The z-score of a label that is as likely random as not: as a rule, and for a cautious family.
_EVEN_ODDS, _CAUTIOUS_EVEN_ODDS = 4.5, 3.0
_TEMPERATURE_STEPS = 12


def all_classes(indicators: Array) -> Array:
    """Give a column (n, K) for every class, from `indicators` (n, q)."""
    return np.c_[1 - indicators, indicators] if indicators.shape[1] == 1 else indicators


def log_probabilities(logits: Array) -> Array:
    """Give those (n, K) of every class, from `logits` (n, q)."""
    return _log_probabilities(logits.T).T


@attrs.frozen
class Classes(Family):
    """Labels, with a multinomial distribution.

    Where classes overlap, discounting unlikely labels inflates the log-odds. A model whose
    coefficients are meant to be log-odds is therefore `cautious`.
    """

    cautious: bool = attrs.field(default=False, eq=False)

    has_identity_link = False
    is_categorical = True
    untrimmed_share = 1.0
    pools_columns = True

    def location_and_scale(self, y: Array, weights: Array) -> tuple[Array, Array]:
        """Leave the indicators as they are."""
        return np.zeros(len(y)), np.ones(len(y))

    def strata(self, y: Array) -> list[Array]:
        """Give the members of each class."""
        return list(_members(y) > 0)

    def mean(self, eta: Array) -> Array:
        """Give the probabilities."""
        return np.exp(_log_probabilities(eta))[..., -eta.shape[-2] :, :]

    def residuals(self, y: Array, eta: Array) -> Array:
        """Give the indicators less the probabilities."""
        return y - self.mean(eta)

    def objective(self, y: Array, eta: Array) -> Array:
        """Give the log loss (..., n)."""
        return -(_members(y) * _log_probabilities(eta)).sum(axis=-2)

    def derivatives(self, y: Array, eta: Array) -> newton.Derivatives:
        """Give p − y, and the covariance diag(p) − p pᵀ."""
        p = self.mean(eta)

        def curvature(change: Array) -> Array:
            return p * (change - (p * change).sum(axis=-2, keepdims=True))

        return newton.Derivatives(p - y, curvature, (p * (1 - p)).mean(axis=-2))

    def deviance_residuals(self, y: Array, eta: Array) -> Array:
        """Give the root of the log loss."""
        return np.sqrt(self.objective(y, eta))[..., None, :]

    def losses(self, y: Array, eta: Array, weights: Array, pooled: bool) -> Array:
        """Give the log loss."""
        return self.objective(y, eta)

    def may_be_chance(self, y: Array, eta: Array, weights: Array, n: float) -> bool:
        """Say whether the predictions of `n` samples fail to beat guessing clearly.

        An accuracy depends on the signs of the logits alone, however small they are.
        """
        gains = self._gains_over_guessing(y, eta, weights)
        return bool(n * np.average(gains, weights=weights) < _BEYOND_GUESSING)

    def pilot_predictions(self, y: Array, fitted: Array, held_out: Array, weights: Array) -> Array:
        """Give the calibrated logits of the discriminant that the regression implies."""
        shares = weights / weights.sum()
        slopes, offsets = discriminant_map(y * shares @ (y - fitted).T, y @ shares)
        logits = slopes @ held_out + offsets[:, None]
        prior = prior_logits(y, weights)[:, None]
        return (
            temperatures(y, logits[None], prior, weights, int(np.count_nonzero(weights))) * logits
            + prior
        )

    def z_scores(self, design: Design, eta: Array, weights: Array) -> Array:
        """Give a z-score that grows with the log-odds that a label is wrong."""
        rate, losses = self._with_noise(design, eta, weights)
        if not rate:
            return np.zeros(len(weights))
        odds = rate / (1 - rate) / len(_members(design.observed.T))
        even = _CAUTIOUS_EVEN_ODDS if self.cautious else _EVEN_ODDS
        return np.maximum(even + np.log(odds) + losses, 0)

    def robust_losses(self, design: Design, etas: Array, weights: Array) -> Array:
        """Give the log loss of each label, where some labels were drawn at random."""
        found, count = (
            (self._with_noise(design, e, weights) for e in etas),
            len(_members(design.observed.T)),
        )
        return np.array([-np.log((1 - r) * np.exp(-own) + r / count + TINY) for r, own in found])

    def _with_noise(self, design: Design, eta: Array, weights: Array) -> tuple[float, Array]:
        """Give the share of random labels, and each label's log loss (n,) if it is not one."""
        y = design.observed.T
        prior = prior_logits(y, weights)[:, None]
        rate, factor = label_noise(
            y, eta - prior, prior, weights, design.n_independent, self.cautious
        )
        return rate, self.objective(y, factor * (eta - prior) + prior)

    def evidence(self, design: Design, eta: Array, weights: Array) -> Array:
        """Give the probability of each label, over the share of its class."""
        return np.exp(self._gains_over_guessing(design.observed.T, eta, weights))

    def _gains_over_guessing(self, y: Array, eta: Array, weights: Array) -> Array:
        """Give each label's log loss (n,) under the shares of the classes, less that at `eta`."""
        return self.objective(y, prior_logits(y, weights)[:, None]) - self.objective(y, eta)


def prior_logits(y: Array, weights: Array) -> Array:
    """Give the logits (q,) of the classes' shares."""
    logs = np.log(np.maximum(_members(y) @ weights / weights.sum(), 1e-9))
    return logs[1:] - logs[0] if len(y) == 1 else logs - logs.mean()


def without_class_weights(y: Array, weights: Array, replicates: Array) -> Array:
    """Scale the `weights` (n,) of each class to add up to its number of samples that have any.

    `replicates` count once, so that repeating a row has the same effect as doubling its weight.
    """
    members = _members(y)
    counts = members @ ((weights > 0) / np.bincount(replicates)[replicates])
    means = members @ weights / np.maximum(counts, TINY)
    return weights / np.maximum(means @ members, TINY)


def softened(y: Array, n: Array | float) -> Array:
    """Give Platt's targets for n samples, which leave the other classes the share 1 / (n + 2)."""
    doubt = 1 / (n + 2)
    return y * (1 - doubt) + (1 - y) * doubt / max(len(y) - 1, 1)


def temperatures(y: Array, logits: Array, prior: Array, weights: Array, n: float) -> Array:
    """Give the factor t ≥ 0 (C,) for which t × `logits` (C, q, n) + `prior` has the least log loss.

    The loss is convex in t, and Newton's method finds it from t = 0.
    """
    family, targets, factors = Classes(), softened(y, n), np.zeros((len(logits), 1, 1))
    for _ in range(_TEMPERATURE_STEPS):
        found = family.derivatives(targets, factors * logits + prior)
        slope, bend = (
            (own * logits).sum(axis=1) @ weights
            for own in (found.gradient, found.curvature(logits))
        )
        stepped = factors[:, 0, 0] - slope / (bend + TINY)
        factors[:, 0, 0] = np.maximum(stepped, factors[:, 0, 0] / 2)
    return factors[:, 0, 0]


def label_noise(
    y: Array, logits: Array, prior: Array, weights: Array, n: float, cautious: bool
) -> tuple[float, float]:
    """Estimate the share of labels that were drawn at random, from held-out `logits` (q, n).

    A label has the probability (1 − rate) p + rate / K. Wrong labels flatten the logits, and
    discounting labels sharpens them, so a factor on the logits is estimated too. Gives the rate and
    the factor.
    """
    own = np.exp(-Classes().objective(y, _SHARPENINGS[:, None, None] * logits + prior))
    rates = _NOISE_RATES[:, None, None]
    mixed = np.log((1 - rates) * own + rates / len(_members(y)) + TINY)
    likelihoods = n * mixed @ weights / weights.sum()
    guessed = -n * Classes().objective(y, prior) @ weights / weights.sum()
    needed = likelihoods[0].max() + _CLEAR_EVIDENCE if cautious else guessed + _BEYOND_GUESSING
    if likelihoods.max() < needed:
        likelihoods[1:] = -np.inf
    else:
        likelihoods[_NOISE_RATES < _LEAST_RATE] = -np.inf
    rate, factor = np.unravel_index(likelihoods.round(6).argmax(), likelihoods.shape)
    return float(_NOISE_RATES[rate]), float(_SHARPENINGS[factor])


def _members(y: Array) -> Array:
    return np.concatenate([1 - y, y], axis=-2) if y.shape[-2] == 1 else y


def _log_probabilities(eta: Array) -> Array:
    both = np.concatenate([0 * eta, eta], axis=-2) if eta.shape[-2] == 1 else eta
    return np.asarray(log_softmax(both, axis=-2))
