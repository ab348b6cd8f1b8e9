"""Use the positions to find which rows of a long table belong to one spectrum."""

import numpy as np
import pandas as pd

from skfda_robust._files import clues
from skfda_robust._typing import Array

# Fewer numbers than this can look like an axis by chance.
FEWEST_POINTS = 8
# A whole spectrum covers at least this share of the axis range. The rows from one of several
# detectors cover less.
_COVERED = 0.75
# When rows are sorted by position, at least this share of neighbouring rows belong to different
# spectra. For a random two-valued flag, the share is one half or less.
_ALTERNATING = 0.6
# Replicate spectra have equally many rows at this share of the positions. A few rows may be lost.
_COMPLETE = 0.9


def separates(positions: Array, groups: Array, parts: Array) -> bool:
    """Tell whether dividing `groups` of rows into `parts` separates whole spectra.

    Both hold an integer code for each row. Whole spectra each cover the range of their group, and
    their rows alternate when the group is sorted by position.
    """
    divided = pd.Series(parts).groupby(groups).transform("nunique").to_numpy() > 1
    if not divided.any():
        return False
    positions, groups, parts = positions[divided], groups[divided], parts[divided]
    order = np.lexsort((parts, positions, groups))
    alternating = (np.diff(parts[order]) != 0).mean()
    covering = _ranges(positions, parts) > _COVERED * _ranges(positions, groups)
    return bool(alternating >= _ALTERNATING and covering.mean() > 0.5)


def repeats_axis(positions: Array, codes: Array) -> bool:
    """Tell whether the rows of each code form one or more whole spectra on a shared axis.

    A code then has the same number of rows at nearly every position: one for each replicate.
    """
    places, axis = pd.factorize(positions)
    n_codes = codes.max() + 1
    if n_codes < 2 or len(codes) < _COMPLETE * n_codes * len(axis):
        return False
    counts = np.zeros((n_codes, len(axis)), dtype=int)
    np.add.at(counts, (codes, places), 1)
    replicates = np.maximum(np.median(counts, axis=1, keepdims=True), 1)
    return bool((counts == replicates).mean() >= _COMPLETE)


def _ranges(positions: Array, codes: Array) -> Array:
    """Give, for each row, the range of the positions that share its code."""
    own = pd.Series(positions).groupby(codes)
    return np.asarray(own.transform("max") - own.transform("min"))


def split_sweeps(positions: Array, groups: Array) -> Array:
    """Split each group whose rows run through the axis several times, as replicate scans do."""
    sweeps = np.zeros(len(groups), dtype=int)
    for rows in pd.Series(groups).groupby(groups).indices.values():
        own = positions[rows]
        if not (clues.has_many_repeats(own) or clues.retraces(own)):
            continue
        steps = np.diff(own)
        returns = -np.sign(np.median(steps)) * steps > np.ptp(own) / 2
        numbers = np.r_[0, np.cumsum(returns)]
        # Shuffled rows also jump back, but they are not ordered between the jumps.
        if all(clues.is_ordered(own[numbers == i]) for i in range(numbers[-1] + 1)):
            sweeps[rows] = numbers
    return np.asarray(pd.factorize(groups * (sweeps.max() + 1) + sweeps)[0])
