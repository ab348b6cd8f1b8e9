"""The records of the present file format: for each tag, its class and the fields that it stores.

A change here needs a new step in `migrations`, once the present version has been released.
"""

from typing import Any

from skfda_robust._core import kernels, parts
from skfda_robust._curves import gaps, marginal, outliers, ppca, variation
from skfda_robust._design import (
    additive,
    channels,
    covariates,
    encoder,
    expansion,
    placement,
    projections,
    smooth,
    views,
)
from skfda_robust._inputs import response, samples, table
from skfda_robust._model import branch, conformal, discounts, extrapolation, fitted, held_out
from skfda_robust._search import candidates, tuning

RECORDS: dict[str, tuple[Any, str]] = {
    # The data
    "axis": (
        table.Axis,
        "grid name unit positional reordered resorted family value_unit skipped breaks time "
        "domain aliases",
    ),
    "response": (response.Response, "name unit columns axis given_grid classes"),
    "sample_index": (samples.SampleIndex, "labels weights groups found"),
    # From samples to columns
    "grid_projection": (projections.GridProjection, "u"),
    "cosine_projection": (projections.CosineProjection, "u size n_even"),
    "binned_cosine_projection": (placement.BinnedCosineProjection, "u size n_even"),
    "least_squares_projection": (
        projections.LeastSquaresProjection,
        "u basis mixture solver eigenvalues",
    ),
    "pointwise": (placement.Pointwise, "u axis inner"),
    "tabulated": (placement.Tabulated, "u axis functions"),
    "channel": (
        channels.Channel,
        "name basis scale linear projection reference typical treatment local",
    ),
    "treatment": (channels.Treatment, "steps learnt axis lenient"),
    "covariate": (covariates.Covariate, "term categories centre spread indicator units"),
    "encoder": (
        encoder.Encoder,
        "axes covariates channels products sample_dim nonlinear additives smooths",
    ),
    "scale": (additive.Scale, "order width knots of_value of_position shares"),
    "additive_columns": (additive.AdditiveColumns, "name label scales support offset"),
    "smooth_columns": (smooth.SmoothColumns, "label unit knots functions mean"),
    "factor": (expansion.Factor, "origin directions"),
    "expansion": (expansion.Expansion, "encoder factors centres scales"),
    # The model
    "prior": (views.Prior, "penalty order length"),
    "view": (views.View, "priors relevance width"),
    "setting": (candidates.Setting, "view count ridge"),
    "member": (candidates.Member, "setting share loosest gain offset"),
    "linear": (parts.Linear, "coefficients"),
    "branch": (branch.Branch, "expansion component model members parts typical"),
    "kernel": (kernels.Kernel, "directions landmarks reach"),
    "curved": (parts.Curved, "correction kernels heights"),
    "response_range": (extrapolation.ResponseRange, "low high spread"),
    "regions": (fitted.Regions, "table cost"),
    # Errors, outliers and validation
    "errors": (
        conformal.Errors,
        "residuals counts scale cross_validated widening absence gap_widening centre",
    ),
    "gap_widening": (conformal.GapWidening, "complete usual"),
    "widening": (conformal.Widening, "growth trend centre spread"),
    "discounts": (discounts.Discounts, "causes z_scores"),
    "held_out": (held_out.HeldOut, "observed predicted keys sizes"),
    "ppca": (ppca.PPCA, "mean directions variances noise"),
    "variation": (variation.Variation, "axis models usual cutoffs coverage"),
    "marginal": (marginal.Marginal, "axis mean functions noise correlation sparse"),
    "gap_model": (gaps.GapModel, "marginals covariance"),
    "outlier_model": (outliers.OutlierModel, "variations limits rows held farthest"),
    "distances": (outliers.ScoreModel, "whitener loadings n_fixed score_cutoff orthogonal_cutoff"),
    "validation": (
        tuning.Validation,
        "table n_folds n_samples trimmed_mspe mspe gain edges without",
    ),
    "transfer": (fitted.Transfer, "axes from_lab_values from_pairs slopes"),
    "fitted": (
        fitted.Fitted,
        "branches response rotations explained importance case_weights robustness samples "
        "feature_names errors held_out outlier_model gap_model validation response_range mixing "
        "regions transfer repaired discounts",
    ),
}
