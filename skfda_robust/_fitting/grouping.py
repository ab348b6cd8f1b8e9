"""Settle which samples belong together."""

import numpy as np
import pandas as pd

from skfda_robust._core.replicates import find_replicates
from skfda_robust._design.encoder import Encoder
from skfda_robust._inputs.samples import Samples
from skfda_robust._typing import Array

# Random directions keep the distances between curves well enough to tell replicates.
_SKETCH = 24


def with_groups(samples: Samples, encoder: Encoder, features: Array | None = None) -> Samples:
    """Keep the groups that were given, or else find the replicates.

    Without the `features` of all samples, it reads them block by block and keeps a sketch.
    """
    if samples.groups is not None:
        return samples.grouped(samples.groups)
    own = [encoder.slices[channel.name] for channel in encoder.channels]
    if features is not None:
        curves = [features[:, columns] for columns in own]
    else:
        rng = np.random.default_rng(0)
        probes = [rng.normal(size=(channel.size, _SKETCH)) for channel in encoder.channels]
        blocks = (encoder.encode(block, quiet=True) for _, block in samples.table.blocks())
        sketches = [[b[:, c] @ probe for c, probe in zip(own, probes, strict=True)] for b in blocks]
        curves = list(map(np.vstack, zip(*sketches, strict=True)))
    return samples.grouped(find_groups(samples.table.labels, curves, samples.y))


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
