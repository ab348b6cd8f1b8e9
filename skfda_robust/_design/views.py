"""Priors on the coefficient functions. A `View` is all the prior assumptions of one candidate."""

import attrs
import numpy as np

from skfda_robust._design.channels import Channel
from skfda_robust._typing import Array

EVEN, WEIGHED, LOCAL, SHARP, ADDITIVE = "even", "weighed", "local", "sharp", "additive"

# A penalty cuts the resolution off where it has damped a function to this.
_FAINTEST = 0.01
# A rough prior weights the frequencies of a curve as a derivative does, and damps the high ones.
# Each pair is the order of the derivative, and the number of half-periods along the axis at which
# the damping starts.
_ROUGH = (0, 20), (0, np.inf), (1, 32), (1, 128), (2, 96)
# The correlation lengths of the smooth priors, as shares of the axis.
_LENGTHS = 0.125, 0.25, 0.5
# What an operator leaves unpenalised has so many times the variance of the next function.
_VAGUE = 1e4


def penalty_at(waves: float) -> float:
    """Give the penalty that starts to damp at this many half-periods along the axis."""
    return float(f"{(np.pi * waves) ** -4:.1e}")


@attrs.frozen(cache_hash=True)
class Prior:
    """A Gaussian prior on one coefficient function, up to a factor.

    With a correlation `length` it is smooth, of squared-exponential covariance. Otherwise the
    curves are seen as their derivative of this `order`, smoothed by a roughness `penalty`.
    """

    penalty: float = 0.0
    order: int = 0
    length: float = 0.0

    def damping(self, roughness: Array, cut: bool = True) -> Array:
        """Give the weights of a basis' functions; if `cut`, without the last and faintest."""
        weights = (1 + self.penalty * roughness) ** (-0.5 - self.order / 4)
        weights = weights * (1 + roughness / np.pi**4) ** (self.order / 4)
        weights /= weights.max() if self.order else 1
        return weights[: np.flatnonzero(weights >= _FAINTEST * cut).max(initial=0) + 1]

    def functions(self, u: Array) -> Array:
        """Give Gaussian bumps (r, len(u)), whose sum with random heights is the smooth prior."""
        centres = np.arange(-2 * self.length, 1 + 2.1 * self.length, self.length / 2)
        return np.exp(-(((u - centres[:, None]) / self.length) ** 2))


# Where there is no time to search: the curves as they are, and their smoothed first derivative.
QUICK_PRIORS = Prior(), Prior(penalty_at(64), 1)


@attrs.frozen(cache_hash=True)
class View:
    """The priors of one candidate, which decide how its columns are scaled before the fit.

    Attributes
    ----------
    priors : tuple of Prior
        One for each channel.
    relevance : str
        Which prior variances are estimated: none (`EVEN`), one for each term (`WEIGHED`), or also
        one for each window of the axis, by a few updates (`LOCAL`) or by many (`SHARP`).
        `ADDITIVE` is like `WEIGHED`, but a curve that has an additive term loses its linear one.
    width : float
        That of the nonlinear terms' kernel, in typical distances between curves; 0 for none.
    """

    priors: tuple[Prior, ...]
    relevance: str = EVEN
    width: float = 0.0

    @property
    def learns(self) -> bool:
        """Whether it depends on the training samples."""
        return bool(self.width or self.relevance != EVEN)


def rough_priors(channel: Channel) -> list[Prior]:
    """List the priors for ridge that reach a basis' full resolution. Stated penalties are kept."""
    basis, roughness = channel.basis, channel.projection.roughness
    if (order := basis._operator_order) is not None:
        return [Prior(_VAGUE / (roughness[: order + 1].max() or 1))]
    shapes = _ROUGH if roughness.any() else [(0, np.inf)]
    if channel.treatment and any(step._differentiates for step in channel.treatment.steps):
        shapes = [(k, waves) for k, waves in shapes if not k]
    priors = (Prior(p, k) for k, waves in shapes for p in basis._penalties(penalty_at(waves)))
    return list(dict.fromkeys(priors))


def smooth_priors(channel: Channel, only: bool) -> list[Prior]:
    """List the smooth ones: if they are the `only` ones allowed, or the term leaves it open."""
    is_open = getattr(channel.basis, "penalty", None) == "auto" and channel.local is not True
    wanted = is_open or (only and channel.basis._operator_order is None)
    return [Prior(length=length) for length in _LENGTHS if wanted]
