"""Settle which samples belong together."""

import numpy as np
import pandas as pd

from skfda_robust._core.replicates import find_replicates
from skfda_robust._design.encoder import Encoder
from skfda_robust._inputs.samples import Samples
from skfda_robust._typing import Array


def with_groups(samples: Samples, encoder: Encoder, features: Array) -> Samples:
    """Keep the groups that were given, or else find the replicates."""
    if samples.groups is not None:
        return samples.grouped(samples.groups)
    curves = [features[:, encoder.slices[channel.name]] for channel in encoder.channels]
    return samples.grouped(find_replicates(_ids(samples.table.labels), curves, samples.y))


def _ids(labels: pd.Index) -> Array:
    """Give each distinct label a code. One that is missing or blank is shared with nobody."""
    if labels.is_unique:
        return np.arange(len(labels))
    codes, names = pd.factorize(labels.to_flat_index())
    blank = [i for i, name in enumerate(names) if isinstance(name, str) and not name.strip()]
    return np.where(np.isin(codes, [-1, *blank]), -1 - np.arange(len(labels)), codes)
