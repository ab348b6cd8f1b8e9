"""Say in words what is unusual about a curve, and where on the axis."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from skfda_robust._curves.outliers import OutlierModel
from skfda_robust._curves.variation import BASELINE, SPIKE, Variation
from skfda_robust._inputs.table import Axis, Table
from skfda_robust._model.faulty import Masks
from skfda_robust._model.fitted import Fitted
from skfda_robust._typing import Array

# A curve is said to be in other units if a multiple of the typical curve explains the share
# _EXPLAINED of its sum of squares, and the multiple is above 3 or below 1/3.
_EXPLAINED, _OTHER_UNITS = 0.9, 3.0
# A constant run suggests a dead detector if it has at least this share, and this number, of points.
_DEAD = 0.02, 4
# A deviation is called noise if the sum of its squared first differences is over this multiple of
# its sum of squares. The ratio is 2 for white noise, and far smaller for a smooth band.
_ROUGH = 1.2
_MOST_NAMED = 3
# A gap is named if it covers this share of a curve.
_WORTH_NAMING = 0.05


def reasons_for(fitted: Fitted, table: Table, far: Array, off: Array) -> Array:
    """Give a reason (n,) for each sample with a large distance, and "" for the others.

    `far` marks a large score distance, and `off` a large orthogonal distance.
    """
    reasons, outliers = np.full(len(table), "", dtype=object), fitted.outliers
    if not isinstance(outliers, OutlierModel):
        reasons[far] = "more extreme than the training curves"
        reasons[off] = "unlike the training curves"
    elif len(rows := np.flatnonzero(far | off)):
        for own, block in table.take(rows).blocks():
            reasons[rows[own]] = _explain(fitted, outliers, block)
    return reasons


def gaps_of(fitted: Fitted, table: Table, faulty: Masks) -> list[str]:
    """Say, for each sample, which curves are missing, have large gaps, or are too faulty to use."""
    notes: list[str] = []
    for _, block in table.blocks():
        own: list[list[str]] = [[] for _ in block.labels]
        for name, missing in block.missing.items():
            shares = missing.mean(axis=1)
            sparse = fitted.gaps is not None and fitted.gaps.marginals[name].sparse
            for row in np.flatnonzero(shares >= (1 if sparse else _WORTH_NAMING)):
                part = "" if shares[row] == 1 else f"{shares[row]:.0%} of "
                own[row].append(f"{part}{name} is missing")
        notes += map("; ".join, own)
    for name, mask in faulty.items():
        for row in np.flatnonzero(mask):
            notes[row] = "; ".join(
                filter(None, [notes[row], f"predicted as if {name} were missing"])
            )
    return notes


def _explain(fitted: Fitted, outliers: OutlierModel, block: Table) -> list[str]:
    found = outliers.by_variable(fitted.encoder, block)
    excess = np.array([own.excess for own in found.values()]).T
    curves = {name: fitted.encoder.raw(name, block) for name in outliers.variations}
    names, reasons = list(found), []
    for row, own in enumerate(excess):
        # A training sample, flagged when held out, may be within all cut-offs of the final model.
        worst = [names[i] for i in np.argsort(-own)[: np.clip((own > 1).sum(), 1, _MOST_NAMED)]]
        words = []
        for name in worst:
            if name not in curves:
                words.append(f"{name} is far outside its training range")
                continue
            extreme = found[name].within[row] > found[name].off[row]
            text = _of_curve(
                outliers.variations[name], curves[name][row], extreme, found[name].excess[row]
            )
            words.append(f"{name}: {text}" if len(curves) > 1 else text)
        reasons.append("; ".join(words))
    return reasons


def _of_curve(variation: Variation, curve: Array, extreme: bool, excess: float) -> str:
    axis, mean = variation.axis, variation.mean
    if np.ptp(curve) == 0:
        return f"flat at {curve[0]:g} {_span(axis, 0, len(curve) - 1)}"
    if (dead := _dead_stretch(curve, mean)) is not None:
        return f"stuck at {curve[dead[0]]:g} {_span(axis, *dead)}, as from a dead detector"
    factor = curve @ mean / (mean @ mean or 1)
    scaled = np.sum((curve - factor * mean) ** 2) < (1 - _EXPLAINED) * curve @ curve
    if scaled and not 1 / _OTHER_UNITS < factor < _OTHER_UNITS:
        whole = _span(axis, 0, len(curve) - 1)
        return f"about {factor:.3g} times the usual size {whole}, as if in other units"
    if excess <= 1:
        # Only its held-out distance is large. The final model of the curves was fitted to it, and
        # so shows no deviation to locate.
        return "unlike the other training curves"
    (repaired,), (fault,) = variation.repair(curve[None])
    if fault == SPIKE:
        return f"a spike at {_place(axis, int(abs(curve - repaired).argmax()))}"
    if fault == BASELINE:
        return f"a shifted or bent baseline, mostly {_span(axis, *_peak(curve - repaired))}"
    left = curve - variation.models[0].nearest(curve, variation.cutoffs[0, 0])
    if np.max(left**2) > left @ left / 2:
        return f"a spike at {_place(axis, int(abs(left).argmax()))}"
    if not extreme and np.sum(np.diff(left) ** 2) > _ROUGH * left @ left:
        return f"noisy, mostly {_span(axis, *_peak(left))}"
    where = _peak(left)
    side = "high" if left[where[0] : where[1] + 1].mean() > 0 else "low"
    kind = "more extreme than the training curves" if extreme else "an unusual shape"
    return f"{kind}, too {side} {_span(axis, *where)}"


def _dead_stretch(curve: Array, mean: Array) -> tuple[int, int] | None:
    """Find the longest run of one value, if it is long and the typical curve varies there."""
    edges = np.r_[0, np.flatnonzero(np.diff(curve)) + 1, len(curve)]
    start = int(np.diff(edges).argmax())
    first, stop = edges[start : start + 2]
    long = stop - first >= max(_DEAD[0] * len(curve), _DEAD[1])
    return (
        (int(first), int(stop) - 1)
        if long and np.ptp(mean[first:stop]) > 0.01 * np.ptp(mean) * (stop - first) / len(curve)
        else None
    )


def _peak(deviation: Array) -> tuple[int, int]:
    """Give the ends of the interval around the largest deviation, down to half its size."""
    power = uniform_filter1d(deviation**2, max(len(deviation) // 50, 1))
    top, low = int(power.argmax()), np.flatnonzero(power < power.max() / 4)
    return int(low[low < top].max(initial=-1)) + 1, int(low[low > top].min(initial=len(power))) - 1


def _span(axis: Axis, first: int, last: int) -> str:
    if first == last:
        return f"at {_place(axis, first)}"
    start = axis.used[first] if axis.positional else axis.place(axis.points[first], False, 5)
    return (
        f"from {'column ' * axis.positional}{start} to {_place(axis, last).removeprefix('column ')}"
    )


def _place(axis: Axis, point: int) -> str:
    if axis.positional:
        return f"column {axis.used[point]}"
    return axis.place(axis.points[point], digits=5)
