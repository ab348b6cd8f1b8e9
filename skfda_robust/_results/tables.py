"""Results by sample, as DataFrames."""

import numpy as np
import pandas as pd

from skfda_robust._fitting.fitted import Fitted
from skfda_robust._inputs.response import Response
from skfda_robust._inputs.table import Table
from skfda_robust._results.diagnosis import Reading, diagnose
from skfda_robust._results.figures import require_held_out
from skfda_robust._typing import Array


def held_out_table(fitted: Fitted) -> pd.DataFrame:
    """Give each training sample that was held out, with its prediction then."""
    held = require_held_out(fitted)
    rows, observed = np.flatnonzero(fitted.roster.used)[held.tested], held.observed[held.tested]
    predicted = held.predicted[held.tested]
    values = {"observed": observed, "predicted": predicted, "residual": observed - predicted}
    others = {"case_weight": fitted.case_weights[rows]}
    return _frame(fitted.response, fitted.roster.labels[rows], values, others)


def prediction_table(fitted: Fitted, table: Table, level: float) -> pd.DataFrame:
    """Give each sample's prediction and interval, and say whether and why it is odd."""
    predicted, distances = fitted.predictor.predict(table), fitted.distances(table)
    lower, upper = np.moveaxis(fitted.intervals(predicted, distances, level), -1, 0)
    seen = Reading.fair(fitted, fitted.training_places(table), predicted, distances)
    found = diagnose(fitted, table, None, seen)
    values = {"prediction": predicted, "lower": lower, "upper": upper}
    others = {name: found[name].to_numpy() for name in ("outlier", "reason")}
    return _frame(fitted.response, table.labels, values, others)


def _frame(
    response: Response, labels: pd.Index, values: dict[str, Array], others: dict[str, Array]
) -> pd.DataFrame:
    """Lay out `values` (n, q) and `others` (n,). Several responses get two rows of headers."""
    index = labels if any(labels.names) or labels.nlevels > 1 else labels.rename("sample")
    if response.is_scalar:
        return pd.DataFrame({k: v[:, 0] for k, v in values.items()} | others, index)
    names = response.columns if response.axis is None else response.axis.grid.tolist()
    columns = {(k, name): v[:, i] for k, v in values.items() for i, name in enumerate(names)}
    return pd.DataFrame(columns | {(k, ""): v for k, v in others.items()}, index)
