"""The records of the present file format: for each tag, its class and the fields that it stores.

A change here needs a new step in `migrations`, once the present version has been released.
"""

from typing import Any

from skfda_robust._design import (
    channels,
    covariates,
    encoder,
    expansion,
    placement,
    projections,
    views,
)
from skfda_robust._fitting import candidates, conformal, distances, fitted, parts
from skfda_robust._inputs import response, samples, table

RECORDS: dict[str, tuple[Any, str]] = {
    # The data
    "axis": (table.Axis, "grid name unit positional reordered resorted family value_unit skipped"),
    "response": (response.Response, "name unit columns axis given_grid"),
    "roster": (samples.Roster, "labels weights groups found"),
    # From samples to columns
    "grid_projection": (projections.GridProjection, "u"),
    "cosine_projection": (projections.CosineProjection, "u size n_even"),
    "binned_cosine_projection": (placement.BinnedCosineProjection, "u size n_even"),
    "least_squares_projection": (
        projections.LeastSquaresProjection,
        "u basis mixture solver eigenvalues",
    ),
    "pointwise": (placement.Pointwise, "u axis inner"),
    "channel": (channels.Channel, "name basis scale linear projection reference treatment"),
    "treatment": (channels.Treatment, "steps learnt axis typical lenient"),
    "covariate": (covariates.Covariate, "term categories centre spread indicator units"),
    "encoder": (encoder.Encoder, "axes covariates channels products sample_dim"),
    "factor": (expansion.Factor, "origin directions"),
    "expansion": (expansion.Expansion, "encoder factors centres scales"),
    # The model
    "view": (views.View, "penalties"),
    "setting": (candidates.Setting, "view level count"),
    "member": (candidates.Member, "setting share loosest"),
    "linear": (parts.Linear, "coefficients"),
    "branch": (parts.Branch, "expansion component model members parts"),
    # How far to trust it
    "errors": (conformal.Errors, "residuals counts scale cross_validated"),
    "distances": (distances.Distances, "whitener loadings n_fixed score_cutoff orthogonal_cutoff"),
    "validation": (fitted.Validation, "table n_folds n_samples trimmed_mspe mspe"),
    "fitted": (
        fitted.Fitted,
        "branches response rotations explained importance case_weights roster feature_names "
        "errors calibration validation",
    ),
}
