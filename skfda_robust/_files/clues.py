"""Guess the role of a header from its words, and of a sequence of numbers from its steps."""

import itertools
import re

import numpy as np
from numpy.typing import NDArray

from skfda_robust._inputs.headers import split_axis_words

# Where detectors overlap, at most this share of an axis is measured twice.
OVERLAP = 1 / 8
# With fewer values than this, a shuffled axis can look like several passes over the range.
_FEWEST_TO_RETRACE = 16
_ID = re.compile(
    r"(sample|specimen|spectrum|scan|file|probe|muestra|[ée]chantillon|amostra|campione)s?"
    r"(id|name|no|nr|num|number|code|label)?|ids?|names?|identifier|rownames?"
)
_ID_SUFFIX = re.compile(r"(?:[\W_](?i:id)|[a-z]I[dD])$")
_SAMPLE_UNIT = re.compile(
    r"(lab|sample)? ?(plot|tube|vial|bag|lot|(bar)?code|label|specimen|accession|plant|tree|animal)"
    r"\W*(no|nr|number|code)?\W*|lab\W*(no|nr|number)\W*|proben\W*(nr|nummer|name)\W*",
    re.I,
)
_APPARATUS = re.compile(r"device|instrument|spectrometer|sensor|operator|user|method")
_TOTAL = re.compile(r"(grand)?totals?|sum|mean|average|avg|summe|mittelwert|moyenne|promedio")
_SUMMARY = re.compile(rf"{_TOTAL.pattern}|median|std|stdev|sd|min|max")
# These may also name a variable, so they count as statistics only next to a total or a mean.
_STATISTIC = re.compile(
    rf"{_SUMMARY.pattern}|(std?|standard)(dev(iation)?|err(or)?|abw(eichung)?)|minimum|maximum"
    r"|count|range|variance|cv|rsd|sem|[ée]carttype"
)
_AXIS_FILLER = re.compile(r"(ramanshift|raman|shift|emission|x|wv?l|wn|wave|in|axis|units?|data)*")


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def names_ids(header: str) -> bool:
    """Tell whether a header is one such as "ID", "Sample no." or "plot_id"."""
    return bool(_ID.fullmatch(_letters(header)) or _ID_SUFFIX.search(header))


def may_head_ids(header: str) -> bool:
    """Tell whether a header names ids, or what is sampled, such as "Plot" or "Tube no."."""
    return names_ids(header) or bool(_SAMPLE_UNIT.fullmatch(header))


def holds_ids(header: str, cells: list[str]) -> bool:
    """Tell whether a field has a header of ids, excluding "Device Id" and other constants."""
    if _letters(header) == "scans" and len(set(cells)) == 1 and cells[0].isdigit():
        return False  # The number of scans that were averaged.
    if _ID.fullmatch(_letters(header)):
        return any(cells)
    varies = len(set(cells)) >= min(len(cells), 2) and any(cells)
    return varies and names_ids(header) and not _APPARATUS.match(_letters(header))


def is_sample_label(label: str) -> bool:
    """Tell whether a label is one such as "S1" or "Sample 12"."""
    prefix = re.sub(r"\d", "", _letters(label))
    return prefix in ("s", "lot", "batch") or bool(_ID.fullmatch(prefix))


def names_summary(label: str) -> bool:
    """Tell whether a label is one such as "Total" or "Mean"."""
    return bool(_SUMMARY.fullmatch(_letters(label)))


def count_summaries(labels: list[str]) -> int:
    """Count the labels of statistics, such as "Mean" and "SD", at the end of a list.

    They count only if one of them is a total or a mean, because "SD" or "Max" alone may be a
    sample.
    """
    closing = list(itertools.takewhile(_STATISTIC.fullmatch, map(_letters, reversed(labels))))
    return len(closing) if any(map(_TOTAL.fullmatch, closing)) else 0


def names_axis(header: str) -> bool:
    """Tell whether a header is one such as "Wavelength (nm)", but not "Thickness (nm)"."""
    if not re.search(r"[^\W\deE]", header):
        return False
    name, _, rest = split_axis_words(header)
    if name == "axis":
        return _letters(rest) in ("wl", "wvl", "wn", "wave", "ramanshift")
    return bool(_AXIS_FILLER.fullmatch(_letters(rest)))


def is_whole(values: NDArray[np.float64]) -> bool:
    """Tell whether all values are integers."""
    return bool(np.isfinite(values).all() and (values == values.round()).all())


def is_consecutive(values: NDArray[np.float64]) -> bool:
    """Tell whether the values are integers that rise by one."""
    return is_whole(values) and bool((np.diff(values) == 1).all())


def is_numbering(values: NDArray[np.float64]) -> bool:
    """Tell whether the values count from 0 or 1, perhaps with some left out."""
    return bool(is_whole(values) and 0 <= values.min() <= 1 and values.max() < 2 * len(values))


def is_ordered(values: NDArray[np.float64]) -> bool:
    """Tell whether at least 80% of the steps go one way. Others may be detector overlaps."""
    steps = np.diff(values)
    return bool(max((steps > 0).sum(), (steps < 0).sum()) >= 0.8 * len(steps))


def has_many_repeats(values: NDArray[np.float64]) -> bool:
    """Tell whether more positions repeat than an overlap of detectors explains."""
    return len(values) - len(np.unique(values)) > OVERLAP * len(values)


def retraces(values: NDArray[np.float64]) -> bool:
    """Tell whether the values run through their range more than once, as several axes would."""
    steps = np.diff(values)
    # Shuffled values change direction at two steps in three, and ordered passes only at their ends.
    if len(values) < _FEWEST_TO_RETRACE or (np.diff(np.sign(steps)) != 0).mean() > 1 / 4:
        return False
    # Sum the distance covered, without the jumps from the end of one pass to the start of the next.
    way = abs(steps)[abs(steps) <= 3 * np.median(abs(steps))].sum()
    return bool(way > np.ptp(values) / (1 - 2 * OVERLAP))


def is_regular(values: NDArray[np.float64]) -> bool:
    """Tell whether the values advance by a nearly constant step, as an instrument's do."""
    if len(values) < 2 or not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    usual = np.median(steps)
    return bool(usual and (abs(steps / usual - 1) < 0.4).mean() >= 0.85)
