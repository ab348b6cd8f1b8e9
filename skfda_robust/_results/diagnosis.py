"""Class each sample by its distances and its residual."""

import numpy as np
import xarray as xr

from skfda_robust._core.residuals import rms
from skfda_robust._fitting.fitted import Fitted
from skfda_robust._inputs.table import Table
from skfda_robust._typing import Array

REGULAR, GOOD, SPECTRAL, VERTICAL, BAD, LEVERAGE = (
    "regular",
    "good leverage",
    "spectral outlier",
    "vertical outlier",
    "bad leverage",
    "leverage",
)
_RESIDUAL_CUTOFF = 3.0


def diagnose(fitted: Fitted, table: Table, y: Array | None) -> xr.Dataset:
    """Diagnose a matched table, with its response (n, q) if that is known."""
    distances, dim = fitted.distances, table.sample_dim or "sample"
    parts = [distances.measure(columns) for columns in fitted.columns(table)]
    score, orthogonal = map(np.concatenate, zip(*parts, strict=True))
    far, off = score > distances.score_cutoff, orthogonal > distances.orthogonal_cutoff
    variables = {
        "score_distance": (dim, score, {"cutoff": distances.score_cutoff}),
        "orthogonal_distance": (dim, orthogonal, {"cutoff": distances.orthogonal_cutoff}),
    }
    if y is None:
        kind, outlier = np.select([off, far], [SPECTRAL, LEVERAGE], REGULAR), off | far
    else:
        residuals = y - fitted.predict(table)
        z = fitted.errors.standardise(residuals.T)
        misfit = abs(z) > _RESIDUAL_CUTOFF
        cases = [misfit & (far | off), misfit, off, far]
        kind, outlier = np.select(cases, [BAD, VERTICAL, SPECTRAL, GOOD], REGULAR), misfit | off
        scalar = fitted.response.is_scalar
        size = residuals[:, 0] if scalar else rms(residuals.T)
        variables["residual"] = dim, size, {}
        variables["standardized_residual"] = dim, z, {"cutoff": _RESIDUAL_CUTOFF}
    variables |= {"kind": (dim, kind, {}), "outlier": (dim, outlier, {})}
    return xr.Dataset(variables, {dim: table.labels.to_numpy()})
