"""Plots of a fitted model. Each draws on ``ax``, or on a new figure, and returns the axes."""

from skfda_robust._plots.additive import scales
from skfda_robust._plots.classes import roc
from skfda_robust._plots.curves import spectra, vip, why
from skfda_robust._plots.samples import outlier_map, predicted_vs_observed, residuals, scores
from skfda_robust._plots.tuning import case_weights, cv_curve

__all__ = [
    "case_weights",
    "cv_curve",
    "outlier_map",
    "predicted_vs_observed",
    "residuals",
    "roc",
    "scales",
    "scores",
    "spectra",
    "vip",
    "why",
]
