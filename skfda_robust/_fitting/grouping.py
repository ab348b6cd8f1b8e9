"""Settle which samples belong together."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from skfda_robust._core.replicates import find_replicates, replicate_codes
from skfda_robust._design.encoder import Encoder
from skfda_robust._inputs.samples import Samples
from skfda_robust._inputs.table import Table
from skfda_robust._typing import Array

# Beyond so many samples, so many random directions stand in for the curves. They keep distances
# well enough to tell replicates.
_MOST_IN_FULL, _SKETCH = 2000, 24


def with_groups(
    samples: Samples, encoder: Encoder, table: Table, check: Callable[[Table], None]
) -> Samples:
    """Keep the groups that were given, or else find the replicates in the samples' `table`.

    On the way, `check` sees each block as it was given.
    """
    sketches = []
    for _, block in table.completed_by(None).blocks():
        check(block)
        if samples.groups is None:
            sketches.append(_sketch(encoder, block.completed_by(table.completion), len(table)))
    if samples.groups is not None:
        return samples.grouped(samples.groups)
    curves = list(map(np.vstack, zip(*sketches, strict=True)))
    return samples.grouped(find_groups(table.labels, curves, samples.y))


def replicates_among(encoder: Encoder, table: Table, y: Array) -> Array:
    """Give each new sample a code (n,), which only the scans with its lab value share."""
    sketches = (_sketch(encoder, block, len(table)) for _, block in table.blocks())
    curves = list(map(np.vstack, zip(*sketches, strict=True)))
    return replicate_codes(find_groups(table.labels, curves, y), y)


def _sketch(encoder: Encoder, block: Table, n: int) -> list[Array]:
    """Give each channel's coordinates or, of `n` samples too many to hold, a few random ones."""
    encoder = encoder.without_splines()
    features, rng = encoder.encode(block), np.random.default_rng(0)
    curves = [features[:, encoder.slices[channel.name]] for channel in encoder.channels]
    if n <= _MOST_IN_FULL:
        return curves
    return [own @ rng.normal(size=(own.shape[1], _SKETCH)) for own in curves]


def find_groups(labels: pd.Index, curves: list[Array], y: Array) -> Array:
    """Give each sample a group (n,), which only its replicates share."""
    return find_replicates(_ids(labels), curves, y)


def _ids(labels: pd.Index) -> Array:
    """Give each distinct label a code. One that is missing or blank is shared with nobody."""
    if labels.is_unique:
        return np.arange(len(labels))
    codes, names = pd.factorize(labels.to_flat_index())
    blank = [i for i, name in enumerate(names) if isinstance(name, str) and not name.strip()]
    return np.where(np.isin(codes, [-1, *blank]), -1 - np.arange(len(labels)), codes)
