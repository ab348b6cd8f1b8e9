"""The records of the present file format: for each tag, its class and the fields that it stores.

A change here needs a new step in `migrations`, once the present version has been released.
"""

from typing import Any

from skfda_robust._core import clouds, kernels
from skfda_robust._design import (
    channels,
    covariates,
    encoder,
    expansion,
    placement,
    projections,
    views,
)
from skfda_robust._fitting import (
    candidates,
    conformal,
    fitted,
    held_out,
    norms,
    parts,
    trust,
    tuning,
    watch,
)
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
    "channel": (
        channels.Channel,
        "name basis scale linear projection reference typical treatment local",
    ),
    "treatment": (channels.Treatment, "steps learnt axis lenient"),
    "covariate": (covariates.Covariate, "term categories centre spread indicator units"),
    "encoder": (encoder.Encoder, "axes covariates channels products sample_dim nonlinear"),
    "factor": (expansion.Factor, "origin directions"),
    "expansion": (expansion.Expansion, "encoder factors centres scales"),
    # The model
    "view": (views.View, "penalties tilt relevance width"),
    "setting": (candidates.Setting, "view level count ridge"),
    "member": (candidates.Member, "setting share loosest"),
    "linear": (parts.Linear, "coefficients"),
    "branch": (parts.Branch, "expansion component model members parts typical"),
    "kernel": (kernels.Kernel, "directions landmarks reach"),
    "curved": (parts.Curved, "correction kernels heights"),
    "trust": (trust.Trust, "grades classes"),
    # How far to trust it
    "errors": (conformal.Errors, "residuals counts scale cross_validated widening"),
    "widening": (conformal.Widening, "growth trend centre spread"),
    "held_out": (held_out.HeldOut, "observed predicted keys sizes"),
    "cloud": (clouds.Cloud, "mean directions variances noise"),
    "norm": (norms.Norm, "axis clouds usual cutoffs"),
    "watch": (watch.Watch, "norms limits rows held farthest"),
    "distances": (watch.ScoreModel, "whitener loadings n_fixed score_cutoff orthogonal_cutoff"),
    "validation": (tuning.Validation, "table n_folds n_samples trimmed_mspe mspe gain edges"),
    "transfer": (fitted.Transfer, "axes from_lab_values from_pairs slopes"),
    "fitted": (
        fitted.Fitted,
        "branches response rotations explained importance case_weights roster trust mended "
        "feature_names errors held_out calibration validation transfer",
    ),
}
