"""The words that suit a model's data and its kind of response."""

from skfda_robust._inputs.headers import split_axis_words
from skfda_robust._model.fitted import Fitted


def holds_spectra(fitted: Fitted) -> bool:
    """Say whether the axis of every curve is known to be a wavelength or a wavenumber."""
    axes = fitted.encoder.axes.values()
    return bool(axes) and all(
        split_axis_words(axis.name)[0] != "axis" or split_axis_words(axis.unit)[1] in ("nm", "cm-1")
        for axis in axes
    )


def curve_words(fitted: Fitted) -> tuple[str, str]:
    """Give the word for one of the model's curves, and for several."""
    return ("spectrum", "spectra") if holds_spectra(fitted) else ("curve", "curves")


def link_scale(fitted: Fitted) -> str:
    """Name the scale on which the coefficients act, or give "" for that of the response."""
    classes = fitted.response.classes
    if len(classes) == 2:
        return f"the log-odds of {classes[1]!r} against {classes[0]!r}"
    if classes:
        return "the logit of each class"
    return "" if fitted.family.has_identity_link else "the logarithm of the mean"
