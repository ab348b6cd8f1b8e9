"""Class each sample by its distances and its residual."""

import attrs
import numpy as np
import xarray as xr

from skfda_robust._core.residuals import rms
from skfda_robust._fitting.fitted import Fitted
from skfda_robust._fitting.watch import ScoreModel, Watch
from skfda_robust._inputs.table import Table
from skfda_robust._results.figures import require_held_out
from skfda_robust._results.reasons import reasons_for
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


@attrs.frozen(eq=False)
class Reading:
    """What a model makes of some samples: `predicted` (n, q), and `distances` (3, n).

    For the training samples among them, those come from fits that never saw them, if `held_out`.
    """

    predicted: Array
    distances: Array
    trained: Array
    held_out: Array

    @classmethod
    def of(cls, fitted: Fitted, table: Table, y: Array | None = None) -> "Reading":
        """Read a matched table. With `y`, a training sample must have its own response too."""
        predicted, places = fitted.predictor.predict(table), fitted.training_places(table, y)
        return cls.fair(fitted, places, predicted, fitted.distances(table))

    @classmethod
    def fair(cls, fitted: Fitted, places: Array, predicted: Array, distances: Array) -> "Reading":
        """Put in held-out values for the samples that have `places` in the training set."""
        predicted, distances = predicted.copy(), distances.copy()
        held_out = trained = places >= 0
        if fitted.held_out is not None and isinstance(watch := fitted.watch, Watch):
            held_out = trained & fitted.held_out.tested[places]
            predicted[held_out] = fitted.held_out.predicted[places[held_out]]
            shaped = np.isin(places, watch.rows)
            distances[:, shaped] = watch.held[:, np.searchsorted(watch.rows, places[shaped])]
        return cls(predicted, distances, trained, held_out)

    @property
    def basis(self) -> str:
        """What the predictions are, in a few words."""
        if not self.trained.any():
            return "new samples"
        own = "held-out" if (self.held_out == self.trained).all() else "training fit, not held out"
        return own if self.trained.all() else f"new samples and {own}"


def diagnose(
    fitted: Fitted, table: Table, y: Array | None, seen: Reading | None = None
) -> xr.Dataset:
    """Diagnose a matched table, with its response (n, q) if that is known."""
    seen = seen or Reading.of(fitted, table, y)
    far, off = seen.distances[:2] > 1
    # With its response known, a far sample that fits is no outlier, and needs no reason.
    found = _classed(fitted, table, y, seen)
    odd = reasons_for(fitted, table, far & found["outlier"].to_numpy(), off)
    reasons = [
        "; ".join(filter(None, pair)) for pair in zip(found["reason"].values, odd, strict=True)
    ]
    return found.assign_coords(reason=(found["reason"].dims, np.array(reasons, dtype=object)))


def of_training(fitted: Fitted) -> xr.Dataset:
    """Diagnose the held-out training samples from what the model kept of them."""
    held, watch = require_held_out(fitted), fitted.watch
    assert isinstance(watch, Watch)
    distances, rows = np.outer([0, 0, 1.0], np.ones(len(held.keys))), held.tested
    distances[:, watch.rows] = watch.held
    table = Table(fitted.roster.labels[fitted.roster.used][rows], labelled=True)
    seen = Reading(held.predicted[rows], distances[:, rows], rows[rows], rows[rows])
    return _classed(fitted, table, held.observed[rows], seen)


def _classed(fitted: Fitted, table: Table, y: Array | None, seen: Reading) -> xr.Dataset:
    dim = table.sample_dim or "sample"
    (far, off), z = seen.distances[:2] > 1, np.zeros(len(table))
    watch, cutoffs = fitted.watch, (1.0, 1.0)
    if isinstance(watch, ScoreModel):
        cutoffs = watch.score_cutoff, watch.orthogonal_cutoff
    variables = {
        f"{name}_distance": (dim, own * cutoff, {"cutoff": cutoff})
        for name, own, cutoff in zip(("score", "orthogonal"), seen.distances, cutoffs, strict=False)
    }
    if y is None:
        kind, outlier = np.select([off, far], [SPECTRAL, LEVERAGE], REGULAR), off | far
    else:
        residuals = y - seen.predicted
        # A curve beyond the training set widens its interval, but that excuses no misfit.
        leverages = np.minimum(seen.distances[2], watch.farthest if isinstance(watch, Watch) else 1)
        z = fitted.errors.standardise((residuals / fitted.widening(seen.predicted, leverages)).T)
        misfit = abs(z) > _RESIDUAL_CUTOFF
        cases = [misfit & (far | off), misfit, off, far]
        kind, outlier = np.select(cases, [BAD, VERTICAL, SPECTRAL, GOOD], REGULAR), misfit | off
        size = residuals[:, 0] if fitted.response.is_scalar else rms(residuals.T)
        variables["residual"] = dim, size, {}
        variables["standardized_residual"] = dim, z, {"cutoff": _RESIDUAL_CUTOFF}
    variables |= {"kind": (dim, kind, {}), "outlier": (dim, outlier, {})}
    reasons = np.full(len(table), "", dtype=object)
    for row in np.flatnonzero(abs(z) > _RESIDUAL_CUTOFF):
        reasons[row] = _misfit(fitted, residuals[row], z[row])
    coords = {dim: table.labels.to_numpy(), "reason": (dim, reasons)}
    basis = "training fit or new samples" if fitted.held_out is None else seen.basis
    return xr.Dataset(variables, coords, {"basis": basis})


def _misfit(fitted: Fitted, residuals: Array, z: float) -> str:
    response, worst = fitted.response, int(abs(residuals / fitted.errors.scale).argmax())
    name = "the lab value" if response.is_scalar else "the response"
    if response.columns:
        name = f"the lab value of {response.columns[worst]}"
    elif response.axis:
        name += f" at {response.axis.grid[worst]:g} {response.axis.unit}".rstrip()
    size = f"{abs(residuals[worst]):.3g} {response.unit}".strip()
    side = "above" if residuals[worst] > 0 else "below"
    return f"{name} is {size} {side} the prediction ({abs(z):.3g} standard deviations)"
