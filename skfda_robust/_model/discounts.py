"""Which training samples the fit set aside, and why."""

import enum

import attrs
import numpy as np

from skfda_robust._typing import Array


class Cause(enum.IntEnum):
    """Why a sample has a low case weight."""

    NONE = 0
    RESIDUAL = 1
    DISTANCE = 2
    # A component or a model of the user's own gave the weight, and does not say why.
    UNKNOWN = 3


@attrs.frozen(eq=False)
class Discounts:
    """The `causes` (n,) for the samples that were used, and the `z_scores` (n,) behind them."""

    causes: Array
    z_scores: Array

    def sentence(self, place: int, classes: bool) -> str:
        """Say why the sample at this `place` was set aside."""
        z = f"{abs(self.z_scores[place]):.2g}" if abs(self.z_scores[place]) < 10 else "over 10"
        match self.causes[place]:
            case Cause.RESIDUAL if classes:
                return "its curve fits another class better than its own"
            case Cause.RESIDUAL:
                return f"its residual during the fit was {z} robust standard deviations"
            case Cause.DISTANCE:
                return "its predictors are unlike those of the other samples"
        return "the component or the model gave it a low weight"


def low_weights(case_weights: Array) -> Array:
    """Say which `case_weights` (n,) are below half of the usual one."""
    usual = np.median(case_weights[case_weights >= case_weights.max() / 4])
    return np.asarray(case_weights < usual / 2)
