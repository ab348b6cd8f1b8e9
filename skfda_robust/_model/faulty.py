"""Predict without a curve that is grossly faulty, if the sample has another that is sound."""

import attrs
import numpy as np

from skfda_robust._curves.outliers import OutlierModel
from skfda_robust._design.encoder import Encoder
from skfda_robust._inputs.table import Table
from skfda_robust._typing import Array

Masks = dict[str, Array]


def dispensable(outliers: OutlierModel, encoder: Encoder, table: Table, kept: Array) -> Masks:
    """Mark, for each curve that has any, the samples (n,) that are predicted without it.

    A curve counts as faulty only if its distance is also more than twice the largest among the
    `kept` training samples, since the model has been fitted to curves like those.
    """
    least = 2 * outliers.held[:2, kept[outliers.rows]].max(initial=0)
    found = [
        _of_block(outliers, encoder, block.completed_by(table.completion), least)
        for _, block in table.completed_by(None).blocks()
    ]
    masks = {name: np.concatenate([own[name] for own in found]) for name in outliers.variations}
    return {name: mask for name, mask in masks.items() if mask.any()}


def without(table: Table, masks: Masks) -> Table:
    """Make the marked curves missing."""
    blanked = {
        name: attrs.evolve(own, values=own.values + np.where(masks[name], np.nan, 0)[:, None])
        for name, own in table.curves.items()
        if name in masks
    }
    return attrs.evolve(table, curves=table.curves | blanked) if masks else table


def _of_block(outliers: OutlierModel, encoder: Encoder, block: Table, least: float) -> Masks:
    foreign = outliers.foreign(encoder, block, least)
    rows = np.flatnonzero(np.any(list(foreign.values()), axis=0))
    has_sound = np.zeros(len(block), dtype=bool)
    for name, mask in foreign.items():
        has_sound[rows] |= ~mask[rows] & np.isfinite(block.curves[name].values[rows]).any(axis=1)
    return {name: mask & has_sound for name, mask in foreign.items()}
