"""Read the *standards*, which are the samples that were measured on the new instrument."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from skfda_robust._design.conform import check_axis, same_grid
from skfda_robust._families.base import Family
from skfda_robust._fitting.grouping import find_groups
from skfda_robust._inputs.labels import matching_rows
from skfda_robust._inputs.response import with_labels_of
from skfda_robust._inputs.table import Axis, Table
from skfda_robust._model.fitted import Fitted
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError


@attrs.frozen(eq=False)
class Standards:
    """Samples on the `new` instrument, which has these `axes`, and their `groups` (n,).

    With them come their lab values `y` (n, q), or the same samples on the `old` one, or both.
    """

    new: Table
    axes: dict[str, Axis]
    y: Array | None
    old: Table | None
    groups: Array

    @classmethod
    def read(cls, fitted: Fitted, X_new: Any, y: Any, paired: Any) -> "Standards":
        """Check and line up the arguments of ``transfer``."""
        if fitted.family != Family():
            raise SpecError(
                "transfer corrects a mean by least squares, which does not suit "
                f"{fitted.branches[0].model!r}."
            )
        if y is None and paired is None:
            raise DataError(
                "A transfer needs the samples' lab values as y, their spectra on the old "
                "instrument as paired, or both."
            )
        encoder, new = fitted.encoder, fitted.read_as_given(X_new)
        new = encoder.pick(new if y is None else with_labels_of(y, new)).loaded()
        axes = {name: _new_axis(name, new.curves[name].axis, fitted) for name in encoder.axes}
        new, old = encoder.match(new, axes), None
        fitted.check_gaps(new)
        new = new.completed_by(fitted.gap_model).loaded()
        values = None if y is None else fitted.read_response(y, new)
        if paired is not None:
            old = fitted.read(paired).loaded()
            old = old.take(
                matching_rows(new, old.labels if old.labelled else None, len(old), "paired")
            )
        curves = [encoder.raw(name, new) for name in encoder.axes]
        lab = np.arange(len(new))[:, None] if values is None else values
        return cls(new, axes, values, old, find_groups(new.labels, curves, lab))

    @property
    def labels(self) -> pd.Index:
        """The label of each sample."""
        return self.new.labels

    def by_group(self, values: Array) -> Array:
        """Average `values` (n, ...) over the replicates of each sample."""
        totals = np.zeros((self.groups.max() + 1, *values.shape[1:]))
        np.add.at(totals, self.groups, values)
        return (totals.T / np.bincount(self.groups)).T


def _new_axis(name: str, given: Axis, fitted: Fitted) -> Axis:
    """Give the new instrument's axis, if the model's can be interpolated from it."""
    own = fitted.encoder.axes[name]
    known = fitted.transfer.axes[name] if fitted.transfer else own
    if given.positional:  # Columns without an axis must be on the known grid.
        check_axis(name, given, known)
        return known
    # Another instrument may spell its column headers differently, so the spelling is not compared.
    given = attrs.evolve(given, value_unit=given.value_unit or own.value_unit)
    try:
        check_axis(name, attrs.evolve(given, family=""), own)
    except DataError as error:
        if same_grid(given, own) or given.title != own.title or given.value_unit != own.value_unit:
            raise
        raise DataError(
            f"{name!r} runs from {given.span} on the new instrument, and the model needs "
            f"{own.points[0]:g} to {own.points[-1]:g}. Fit the old instrument's model with "
            f"ranges=[({given.grid[0]:g}, {given.grid[-1]:g})], as in "
            "presets.auto().set_params(terms__functional__ranges=...), and transfer that."
        ) from error
    return given
