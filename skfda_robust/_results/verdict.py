"""Say in two sentences how well a model predicts, and what to look at."""

from typing import Any

import numpy as np

from skfda_robust._families.base import Family
from skfda_robust._families.quantiles import Quantiles
from skfda_robust._model.fitted import Fitted
from skfda_robust._results.figures import cross_validated
from skfda_robust._results.labels import class_shares

# A model is about as good as a constant if it removes less than this share of the constant's loss.
ABOUT_NOTHING = 0.1
# A class is named as the weakest if its sensitivity lies this far below the mean of all classes.
_WEAK_CLASS = 0.05
# Class weights are advised if that class has less than this share of the largest one's samples.
_RARE = 0.5


def verdict(fitted: Fitted) -> str:
    """Give the sentences that open the summary and the report."""
    held = fitted.held_out
    if fitted.transfer:
        return _of_transfer(fitted)
    if held is None:
        return "This model's file has no held-out predictions. Validate it on a test set."
    if not held.tested.any():
        return (
            "The model was fitted without cross-validation, so its error is not known. Validate it "
            "on a test set."
        )
    figures = cross_validated(fitted)
    describe = _of_classes if fitted.response.classes else _of_numbers
    return f"In cross-validation, {describe(fitted, figures)}. {_advice(fitted, figures)}"


def skill(fitted: Fitted, figures: Any) -> Any:
    """Give the share (q,) of a constant prediction's loss that the model removes.

    That is R² for least squares. For classes it is (balanced accuracy − chance) / (1 − chance). The
    pinball loss grows like the size of an error, so it is squared to be on the scale of the others.
    """
    if fitted.response.classes:
        chance = 1 / figures.sensitivity.count()
        return np.ravel((figures.balanced_accuracy - chance) / (1 - chance) if chance < 1 else 1.0)
    if fitted.family == Family():
        return np.ravel(figures.r2)
    power = 2 if isinstance(fitted.family, Quantiles) else 1
    constant = figures._constant_loss
    return np.ravel(1 - (figures._loss / constant) ** power if constant > 0 else np.nan)


def _of_numbers(fitted: Fitted, figures: Any) -> str:
    response, family = fitted.response, fitted.family
    name = response.columns[0] if len(response.columns) == 1 else response.name
    if isinstance(family, Quantiles):
        return (
            f"{figures.share_below:.0%} of the values of {name} lie below the predicted "
            f"{family.tau:g} quantile, and the pinball loss is {_against_constant(figures)}"
        )
    if family != Family():
        return f"the model predicts {name} with a deviance of {_both(figures, _against_constant)}"
    if len(response.columns) > 1:
        return f"the model predicts the {len(response.columns)} responses with " + _both(
            figures, lambda own: f"an R² of {_span(own.r2)}"
        )

    def error(own: Any) -> str:
        rmse, r2 = np.ravel(own.rmse)[0], np.ravel(own.r2)[0]
        size = f"an RMSE of {rmse:.3g} {response.unit}".strip()
        return f"{size} (R² {_decimals(r2)})" if np.isfinite(r2) else size

    return f"the model predicts {name} with {_both(figures, error)}"


def _of_classes(fitted: Fitted, figures: Any) -> str:
    largest = figures.confusion.sum(axis=1).max() / figures.n
    return (
        f"the model puts {figures.accuracy:.1%} of the samples in their labelled class, where "
        f"always choosing the largest class would give {largest:.1%}"
    )


def _of_transfer(fitted: Fitted) -> str:
    errors, transfer = fitted.errors, fitted.transfer
    assert transfer is not None
    if not errors.cross_validated:
        known = "The error on the new instrument is not known."
    else:
        rmse = np.sqrt(np.average(errors.residuals**2, 1, errors.counts))
        span = " to ".join(dict.fromkeys(f"{own:.3g}" for own in (rmse.min(), rmse.max())))
        known = f"On the new instrument, expect an RMSE of about {span} {fitted.response.unit}"
        known = f"{known.strip()}."
    if not transfer.from_lab_values:
        return f"{known} The transfer had no lab values, so validate it on a test set."
    return f"{known} {_set_aside(fitted) or 'Validate it on more samples from that instrument.'}"


def _advice(fitted: Fitted, figures: Any) -> str:
    """Name the most pressing thing to look at."""
    if (poor := skill(fitted, figures.kept) < ABOUT_NOTHING).any():
        subject = "That is" if poor.all() else f"For {poor.sum()} of them that is"
        other = "a guess" if fitted.response.classes else "a constant"
        if not fitted.response.classes and (skill(fitted, figures) >= ABOUT_NOTHING).all():
            subject = "Without the samples that it set aside, it is"
        elif fitted.response.classes:
            subject = "Averaged over the classes, it is"
        cure = "check that the rows of X and y belong together"
        cure = "look at the chosen regions" if fitted.regions else cure
        return f"{subject} little or no better than {other}, so {cure}."
    if fitted.response.classes and (rates := figures.sensitivity.dropna()).min() < 1 / len(rates):
        return _weakest_class(fitted, figures)
    if aside := _set_aside(fitted):
        return aside
    if fitted.validation and fitted.validation.edges:
        return "A setting lies at the edge of its search, so read the warning and widen the search."
    if fitted.response.classes and rates.min() < figures.balanced_accuracy - _WEAK_CLASS:
        return _weakest_class(fitted, figures)
    return "It set no sample aside, so the next check is a test set of new samples."


def _weakest_class(fitted: Fitted, figures: Any) -> str:
    rates, shares = figures.sensitivity, class_shares(fitted)
    k = np.nanargmin(rates.to_numpy())
    advice = (
        f"Look at the class {rates.index.tolist()[k]!r}, of which it recognises {rates.min():.0%}"
    )
    if shares[k] < _RARE * shares.max():
        return f'{advice}; class_weight="balanced" would give it more weight.'
    return f"{advice}."


def _set_aside(fitted: Fitted) -> str:
    if not (n := int(fitted.set_aside.sum())):
        return ""
    return f"Look at the {f'{n} samples' if n > 1 else 'one sample'} that it set aside."


def _both(figures: Any, describe: Any) -> str:
    """Describe the figures of all samples, and those of the kept ones if they read differently."""
    whole, kept = describe(figures), describe(figures.kept)
    return whole if whole == kept else f"{whole} on all samples, and {kept} on those that it kept"


def _against_constant(figures: Any) -> str:
    """Give the model's own loss, beside that of the best constant prediction."""
    return f"{figures._loss:.3g} (a constant prediction has {figures._constant_loss:.3g})"


def _span(values: Any) -> str:
    if not len(finite := values[np.isfinite(values)]):
        return "no defined value"
    return " to ".join(dict.fromkeys(map(_decimals, (finite.min(), finite.max()))))


def _decimals(r2: float) -> str:
    """Round R², but never up to 1."""
    return "over 0.999" if r2 > 0.999 else f"{r2:.3f}" if r2 > 0.99 else f"{r2:.2f}"
