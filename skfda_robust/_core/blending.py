"""Score candidates by their held-out residuals (C, q, n), and blend the best."""

import attrs
import numpy as np

from skfda_robust._core.residuals import EXACT, least_scale, residual_scale
from skfda_robust._core.statistics import first_minimum, trimmed_mean
from skfda_robust._typing import Array

_N_PICKS = 10
# A candidate whose own loss is this far above the best could help a blend only by chance.
_WORST_GAP = 0.25
# Added to the total loss: per factor of e by which the coefficients are larger than the best
# candidate's, per gross misfit trained on, and for the roughest penalty over the smoothest.
_NORM_COST, _MISFIT_COST, _ROUGHNESS_COST = 0.5, 1.0, 1.6
# Candidates within this total loss of the best tie with it. Coefficients this many times those of
# the tamest of them fit noise, and each further factor of e costs so much more.
_TIE, _WILD, _WILD_COST = 1.0, 3.0, 2.0
# A product of so many terms of the loss cannot overflow, and spares that many logarithms.
_AT_A_TIME = 8


def trimmed_loss(residuals: Array, weights: Array, floor: float = EXACT**2) -> Array:
    """Give the mean (C,) of all but the largest tenth of the squared residuals."""
    return trimmed_mean(np.maximum(_squares(residuals), floor), weights, 0.9)


@attrs.frozen(eq=False)
class RobustLoss:
    """The log-likelihood of Student's t, on one `scale` (q, 1) for all candidates.

    It is near the squared error for usual residuals, so that heavy tails still count, and flat
    beyond twice the spread of the response, where a prediction is useless anyway.
    """

    scale: Array
    weights: Array

    @classmethod
    def of(cls, residuals: Array, weights: Array, y: Array, curve: bool) -> "RobustLoss":
        """Take the smallest robust scale that any candidate reaches on the response `y`."""
        least = least_scale(y, weights)
        scale = residual_scale(residuals, weights, least, curve).min(axis=0)
        return cls(scale[:, None], weights / weights.sum())

    def __call__(self, residuals: Array) -> Array:
        """Give the loss (C,) of each candidate."""
        return self._of_squares(_squares(residuals / self.scale))

    def gross(self, residuals: Array) -> Array:
        """Say which misfits (C, n) exceed both 5 scales and the spread of the response."""
        return (_squares(residuals / self.scale) > 25) & (_squares(residuals) > 1)

    def blend(
        self, residuals: Array, norms: Array, misfits: Array, roughness: Array, n_samples: float
    ) -> Array:
        """Give the shares (C,) of a greedy average of candidates, picked with replacement.

        The one best of hundreds of candidates is mostly luck; an average of a few is steadier.
        A candidate can train on bad samples, absorb them with wild coefficients in directions
        that regular curves lack, and still tie with a sound one. So it pays a little for the
        `norms` (C,) of its coefficients, for the number of gross `misfits` (C,) that it keeps,
        and for its `roughness` (C,), from 0 to 1.
        """
        shares = np.zeros(len(residuals))
        costs = (_MISFIT_COST * misfits + _ROUGHNESS_COST * roughness) / n_samples
        alone = self(residuals) + costs
        # Levels that keep the same samples are copies, as are counts beyond the rank.
        pool = np.sort(np.unique(alone + 1j * norms, return_index=True)[1])
        pool = pool[alone[pool] < alone.min() + _WORST_GAP]
        residuals, norms, costs = residuals[pool] / self.scale, norms[pool] + EXACT, costs[pool]
        usual = norms[first_minimum(alone[pool])]
        tamest = norms[alone[pool] <= alone.min() + _TIE / n_samples].min()
        squares, q = _squares(residuals), residuals.shape[1]
        total, picks, losses = np.zeros(residuals.shape[1:]), list[int](), []
        joint = np.empty(squares.shape)
        for size in range(1, _N_PICKS + 1):
            np.einsum("cqn,qn->cn", residuals, 2 / q * total, out=joint)
            joint += squares
            joint += _squares(total)
            norm = (norms + norms[picks].sum()) / size
            loss = self._of_squares(joint, size**2) + (costs + costs[picks].sum()) / size
            excess = _NORM_COST * np.log(np.maximum(norm / usual, 1))
            loss += (excess + _WILD_COST * np.log(np.maximum(norm / tamest / _WILD, 1))) / n_samples
            picks.append(first_minimum(loss))
            losses.append(loss[picks[-1]])
            total += residuals[picks[-1]]
        picks = picks[: first_minimum(np.array(losses)) + 1]
        shares[pool] = np.bincount(picks, minlength=len(pool)) / len(picks)
        return shares

    def _of_squares(self, squares: Array, unit: float = 1.0) -> Array:
        """Give the loss from `squares` (C, n) in that `unit`, which are overwritten."""
        cap = max(4 / np.mean(self.scale**2), 36)
        # Seven degrees of freedom. The 1 keeps rounding from deciding among exact fits.
        np.clip(squares, 0, cap * unit, out=squares)
        squares += 7 * unit
        return 1 - np.log(7 * unit) + _mean_log(squares, self.weights)


def _mean_log(values: Array, shares: Array) -> Array:
    """Average the logarithms of `values` (C, n); if the `shares` are even, several at a time."""
    whole = 0 if np.ptp(shares) else len(shares) - len(shares) % _AT_A_TIME
    products = values[:, :whole].reshape(len(values), _AT_A_TIME, whole // _AT_A_TIME).prod(axis=1)
    return np.log(products).sum(axis=1) * shares[0] + np.log(values[:, whole:]) @ shares[whole:]


def _squares(residuals: Array) -> Array:
    squares = np.einsum("...qn,...qn->...n", residuals, residuals)
    return np.divide(squares, residuals.shape[-2], out=squares)
