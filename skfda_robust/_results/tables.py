"""Results by sample, as DataFrames."""

from typing import Any

import numpy as np
import pandas as pd

from skfda_robust._families.classes import all_classes, log_probabilities
from skfda_robust._inputs.response import LARGEST, Response
from skfda_robust._inputs.table import Table, listed
from skfda_robust._model.fitted import Fitted
from skfda_robust._results.diagnosis import Assessment, diagnose
from skfda_robust._results.figures import require_held_out
from skfda_robust._results.labels import classes_of, most_probable
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError


def held_out_table(fitted: Fitted) -> pd.DataFrame:
    """Give the training samples that were held out, with their cross-validated predictions."""
    held = require_held_out(fitted)
    rows, observed = np.flatnonzero(fitted.samples.used)[held.tested], held.observed[held.tested]
    predicted, labels = held.predicted[held.tested], fitted.samples.labels[rows]
    others = {"case_weight": fitted.case_weights[rows]}
    if fitted.response.classes:
        given = classes_of(fitted)[all_classes(observed).argmax(axis=1)]
        found = dict(
            zip(("predicted", "probability"), most_probable(fitted, predicted), strict=True)
        )
        each = zip(fitted.response.classes, np.exp(log_probabilities(predicted)).T, strict=True)
        others |= {f"probability_{label}": values for label, values in each}
        return _frame(Response(), labels, {}, {"observed": given} | found | others)
    predicted = fitted.means(predicted)
    values = {"observed": observed, "predicted": predicted, "residual": observed - predicted}
    if fitted.transfer and not fitted.transfer.from_lab_values:  # Nothing was observed.
        unknown = np.full(observed.shape, np.nan)
        values |= {"observed": unknown, "residual": unknown, "old_instrument": observed}
    return _frame(fitted.response, labels, values, others)


def prediction_table(fitted: Fitted, X: Any, level: float) -> pd.DataFrame:
    """Give each sample's prediction, and say whether and why it is unusual.

    A sample that cannot be predicted gets NaN and a reason, and does not stop the others.
    """
    table = fitted.matched(fitted.read_as_given(X))
    refusals = np.concatenate([_refusals(fitted, b) for _, b in table.completed_by(None).blocks()])
    if not len(rows := np.flatnonzero(refusals == "")):
        raise DataError(
            f"No sample can be predicted. For the sample {listed(table.labels[:1])}: {refusals[0]}."
        )
    found = _predictions(fitted, table if len(rows) == len(table) else table.take(rows), level)
    if len(rows) == len(table):
        return found
    found = found.set_axis(rows).reindex(range(len(table))).set_axis(_index(table.labels))
    found["outlier"] = (refusals != "") | found["outlier"].eq(True)
    found["reason"] = np.where(refusals != "", refusals, found["reason"])
    return found


def _predictions(fitted: Fitted, table: Table, level: float) -> pd.DataFrame:
    faulty = fitted.faulty(table)
    predicted, distances = fitted.predictions(table, faulty), fitted.distances(table)
    seen = Assessment.fair(fitted, fitted.training_places(table), predicted, distances, faulty)
    found = diagnose(fitted, table, None, seen)
    others = {name: found[name].to_numpy() for name in ("outlier", "reason")}
    if fitted.response.classes:
        own = dict(
            zip(("prediction", "probability"), most_probable(fitted, predicted), strict=True)
        )
        return _frame(Response(), table.labels, {}, own | others)
    limits = fitted.intervals(table, predicted, distances, faulty, level)
    lower, upper = np.moveaxis(limits, -1, 0)
    values = {"prediction": fitted.means(predicted), "lower": lower, "upper": upper}
    return _frame(fitted.response, table.labels, values, others)


def _refusals(fitted: Fitted, block: Table) -> Array:
    """Say why each sample (n,) cannot be predicted, or give "" if it can."""
    reasons, absent = np.full(len(block), "", dtype=object), []
    for name, curves in block.curves.items():
        reasons[(abs(curves.values) > LARGEST).any(axis=1)] = f"{name} has an infinite value"
        absent.append(np.isnan(curves.values).all(axis=1))
    nothing = np.all(absent, axis=0) if fitted.gap_model else np.any(absent, axis=0)
    if absent and not (block.scalars and fitted.gap_model):
        reasons[nothing] = "nothing was measured" if fitted.gap_model else "a curve is missing"
    channels = (c for branch in fitted.branches for c in branch.expansion.encoder.channels)
    for channel in channels:
        if channel.treatment and not channel.treatment.lenient and (reasons == "").any():
            rows = np.flatnonzero(reasons == "")
            values = fitted.encoder.raw(
                channel.name, block.take(rows).completed_by(fitted.gap_model).loaded()
            )
            failed = ~np.isfinite(channel.treatment.apply(values)).all(axis=1)
            flat = np.where(np.ptp(values[failed], axis=1) == 0, "is flat, and ", "")
            reasons[rows[failed]] = [
                f"{channel.name} {own}cannot be preprocessed by {channel.treatment}" for own in flat
            ]
    return reasons


def _index(labels: pd.Index) -> pd.Index:
    return labels if any(labels.names) or labels.nlevels > 1 else labels.rename("sample")


def _frame(
    response: Response, labels: pd.Index, values: dict[str, Array], others: dict[str, Array]
) -> pd.DataFrame:
    """Lay out `values` (n, q) and `others` (n,). Several responses get two rows of headers."""
    index = _index(labels)
    if response.is_scalar:
        return pd.DataFrame({k: v[:, 0] for k, v in values.items()} | others, index)
    names = response.columns if response.axis is None else response.axis.grid.tolist()
    columns = {(k, name): v[:, i] for k, v in values.items() for i, name in enumerate(names)}
    return pd.DataFrame(columns | {(k, ""): v for k, v in others.items()}, index)
