"""Choose the one loss by which all models of a comparison are scored."""

from collections.abc import Mapping

import attrs
import numpy as np

from skfda_robust._families.base import Family
from skfda_robust._families.classes import all_classes
from skfda_robust._families.quantiles import Quantiles
from skfda_robust._inputs.samples import Samples
from skfda_robust._inputs.table import listed
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError


@attrs.frozen(eq=False)
class Loss:
    """A loss for each sample. The error of a model is its mean or, if `root`, the root of that."""

    name: str
    root = False

    def values(self, family: Family, y: Array, predicted: Array) -> Array:
        """Give the loss (n,) of `predicted`, which comes from a model of this `family`."""
        return next(iter(family.figures(y.T, predicted.T).values()))

    def others(self, y: Array, predicted: Array) -> dict[str, Array]:
        """Give values (n,) whose means are further columns of the table."""
        return {}


@attrs.frozen(eq=False)
class SquaredError(Loss):
    """The squared error of the predicted mean, after each response is divided by its `scale`."""

    scale: Array | float = 1.0
    root = True

    def values(self, family: Family, y: Array, predicted: Array) -> Array:
        """Average it over the responses."""
        return np.mean(((y - family.mean(predicted.T).T) / self.scale) ** 2, axis=1)


@attrs.frozen(eq=False)
class LogLoss(Loss):
    """Minus the log-probability of the observed class. Predictions are log-probabilities."""

    def values(self, family: Family, y: Array, predicted: Array) -> Array:
        """Pick out each sample's own class."""
        return -predicted[np.arange(len(y)), all_classes(y).argmax(axis=1)]

    def others(self, y: Array, predicted: Array) -> dict[str, Array]:
        """Say which samples are put into the wrong class."""
        return {"error_rate": predicted.argmax(axis=1) != all_classes(y).argmax(axis=1)}


def common_loss(families: Mapping[str, Family], samples: Samples) -> Loss:
    """Give the models' own loss if they share one, and otherwise the squared error."""
    response, y, (first, *others) = samples.response, samples.y, set(families.values())
    if response.classes:
        return LogLoss("log loss")
    if not others and (figures := first.figures(y.T, np.zeros(y.T.shape))):
        return Loss(f"mean {next(iter(figures)).replace('_', ' ')}")
    tails = [k for k, own in families.items() if not own.predicts_mean and own != Quantiles(0.5)]
    if tails:
        raise SpecError(
            f"The models {listed(tails)} predict a quantile that not all of the others predict, so "
            "no loss applies to them all. Compare only models with the same Quantile(tau)."
        )
    if response.columns:
        spread = y.std(axis=0)
        return SquaredError("RMSE / SD of each response", np.where(spread > 0, spread, 1))
    return SquaredError(f"RMSE ({response.unit})" if response.unit else "RMSE")
