"""Give each sample a kind of outlier, from its distances and its residual."""

import attrs
import numpy as np
import xarray as xr

from skfda_robust._core.residuals import rms
from skfda_robust._curves.outliers import OutlierModel, ScoreModel
from skfda_robust._inputs.table import Table
from skfda_robust._model.conformal import RESIDUAL_CUTOFF
from skfda_robust._model.discounts import Cause
from skfda_robust._model.faulty import Masks
from skfda_robust._model.fitted import Fitted
from skfda_robust._results.figures import require_held_out
from skfda_robust._results.labels import Findings, label_findings
from skfda_robust._results.reasons import gaps_of, reasons_for
from skfda_robust._typing import Array

REGULAR, GOOD, SPECTRAL, VERTICAL, BAD, LEVERAGE = (
    "regular",
    "good leverage",
    "spectral outlier",
    "vertical outlier",
    "bad leverage",
    "leverage",
)
WRONG_LABEL = "wrong label"


@attrs.frozen(eq=False)
class Assessment:
    """The predictions (n, q) and the distances (3, n) of some samples under a model.

    `places` gives each sample's position among the training samples, or -1 for a new sample.
    `held_out` marks those whose values come from cross-validation. The `faulty` curves had no part
    in the predictions.
    """

    predicted: Array
    distances: Array
    places: Array
    held_out: Array
    faulty: Masks = attrs.Factory(dict)

    @classmethod
    def of(cls, fitted: Fitted, table: Table, y: Array | None = None) -> "Assessment":
        """Assess a matched table. Given `y`, a training sample is matched on its response too."""
        places, faulty = fitted.training_places(table, y), fitted.faulty(table)
        predicted = fitted.predictions(table, faulty)
        return cls.fair(fitted, places, predicted, fitted.distances(table), faulty)

    @classmethod
    def fair(
        cls, fitted: Fitted, places: Array, predicted: Array, distances: Array, faulty: Masks
    ) -> "Assessment":
        """Put in held-out values for the samples that have `places` in the training set."""
        predicted, held_out = predicted.copy(), places >= 0
        if fitted.held_out is not None:
            held_out = held_out & fitted.held_out.tested[places]
            predicted[held_out] = fitted.held_out.predicted[places[held_out]]
        return cls(predicted, fitted.outliers.held_out(distances, places), places, held_out, faulty)

    @property
    def trained(self) -> Array:
        """Which samples (n,) the fit was given."""
        return self.places >= 0

    @property
    def basis(self) -> str:
        """What the predictions are, in a few words."""
        if not self.trained.any():
            return "new samples"
        own = "held-out" if (self.held_out == self.trained).all() else "training fit, not held out"
        return own if self.trained.all() else f"new samples and {own}"


def diagnose(
    fitted: Fitted, table: Table, y: Array | None, seen: Assessment | None = None
) -> xr.Dataset:
    """Diagnose a matched table, with its response (n, q) if that is known."""
    seen = seen or Assessment.of(fitted, table, y)
    far, off = seen.distances[:2] > 1
    # A good leverage point (a large score distance, but a small residual) is not an outlier, and
    # needs no reason.
    found = _classed(fitted, table, y, seen)
    unusual = reasons_for(fitted, table, far & found["outlier"].to_numpy(), off)
    discounted = _discounted(fitted, found, seen) if y is not None else [""] * len(table)
    gaps = gaps_of(fitted, table, seen.faulty)
    each = zip(found["reason"].values, unusual, discounted, gaps, strict=True)
    reasons = ["; ".join(filter(None, own)) for own in each]
    return found.assign_coords(reason=(found["reason"].dims, np.array(reasons, dtype=object)))


def _discounted(fitted: Fitted, found: xr.Dataset, seen: Assessment) -> list[str]:
    """Say why a training sample was set aside, unless its diagnosis gives that reason already."""
    sentences, kinds = [""] * len(seen.places), found["kind"].to_numpy()
    aside = seen.trained & fitted.set_aside[fitted.samples.used][seen.places]
    explains = {Cause.RESIDUAL: (VERTICAL, BAD, WRONG_LABEL), Cause.DISTANCE: (SPECTRAL, BAD)}
    for row, place in zip(np.flatnonzero(aside), seen.places[aside], strict=True):
        if fitted.discounts and kinds[row] not in explains.get(fitted.discounts.causes[place], ()):
            sentences[row] = fitted.discounts.sentence(place, bool(fitted.response.classes))
    return sentences


def of_training(fitted: Fitted) -> tuple[Assessment, xr.Dataset]:
    """Diagnose the held-out training samples from what the model kept of them."""
    held, outliers = require_held_out(fitted), fitted.outliers
    assert isinstance(outliers, OutlierModel)
    distances, rows = np.outer([0, 0, 1.0], np.ones(len(held.keys))), held.tested
    distances[:, outliers.rows] = outliers.held
    table = Table(fitted.samples.labels[fitted.samples.used][rows], labelled=True)
    seen = Assessment(held.predicted[rows], distances[:, rows], np.flatnonzero(rows), rows[rows])
    return seen, _classed(fitted, table, held.observed[rows], seen)


def _classed(fitted: Fitted, table: Table, y: Array | None, seen: Assessment) -> xr.Dataset:
    dim = table.sample_dim or "sample"
    (far, off), reasons = seen.distances[:2] > 1, np.full(len(table), "", dtype=object)
    outliers, cutoffs = fitted.outliers, (1.0, 1.0)
    if isinstance(outliers, ScoreModel):
        cutoffs = outliers.score_cutoff, outliers.orthogonal_cutoff
    variables = {
        f"{name}_distance": (own * cutoff, {"cutoff": cutoff})
        for name, own, cutoff in zip(("score", "orthogonal"), seen.distances, cutoffs, strict=False)
    }
    misfit = np.zeros(len(table), dtype=bool)
    if fitted.response.classes:
        own, misfit, reasons = label_findings(fitted, seen.predicted, y)
        variables |= own
        off = off | (own["class_distance"][0] > 1)
    elif y is not None:
        own, misfit, reasons = _residuals(fitted, table, y, seen)
        variables |= own
    if y is None:
        kind, outlier = np.select([off, far], [SPECTRAL, LEVERAGE], REGULAR), off | far
    else:
        names = [WRONG_LABEL] * 2 if fitted.response.classes else [BAD, VERTICAL]
        cases = [misfit & (far | off), misfit, off, far]
        kind, outlier = np.select(cases, [*names, SPECTRAL, GOOD], REGULAR), misfit | off
    variables |= {"kind": (kind, {}), "outlier": (outlier, {})}
    coords = {dim: table.labels.to_numpy(), "reason": (dim, reasons)}
    basis = "training fit or new samples" if fitted.held_out is None else seen.basis
    return xr.Dataset({k: (dim, *v) for k, v in variables.items()}, coords, {"basis": basis})


def _residuals(fitted: Fitted, table: Table, y: Array, seen: Assessment) -> Findings:
    residuals, reasons = y - fitted.means(seen.predicted), np.full(len(y), "", dtype=object)
    # The leverage is capped at that of the regular training curves. Otherwise an extreme curve
    # would hide its own large residual.
    leverages = np.minimum(seen.distances[2], fitted.outliers.farthest)
    factors = fitted.widening(seen.predicted, leverages)
    factors = factors * fitted.for_gaps(table, seen.predicted, seen.faulty)
    z = fitted.errors.standardise((fitted.residuals(y, seen.predicted) / factors).T)
    # The large residuals of a quantile model are the tail that it estimates.
    limit = RESIDUAL_CUTOFF if fitted.family.discounts_residuals else np.inf
    for row in np.flatnonzero(misfit := abs(z) > limit):
        reasons[row] = _misfit(fitted, residuals[row], z[row])
    size = residuals[:, 0] if fitted.response.is_scalar else rms(residuals.T)
    cutoff = {"cutoff": limit}
    return {"residual": (size, {}), "standardized_residual": (z, cutoff)}, misfit, reasons


def _misfit(fitted: Fitted, residuals: Array, z: float) -> str:
    response, worst = fitted.response, int(abs(residuals / fitted.errors.scale).argmax())
    is_plain = response.is_scalar and fitted.family.has_identity_link
    name = "the lab value" if is_plain else "the response"
    if response.columns:
        name = f"the lab value of {response.columns[worst]}"
    elif response.axis:
        name += f" at {response.axis.place(response.axis.grid[worst])}"
    size = f"{abs(residuals[worst]):.3g} {response.unit}".strip()
    side = "above" if residuals[worst] > 0 else "below"
    return f"{name} is {size} {side} the prediction ({abs(z):.3g} standard deviations)"
