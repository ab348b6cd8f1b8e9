"""A set of samples, with all that is learnt of them before any candidate is fitted."""

import attrs
import numpy as np

from skfda_robust._core import oddness
from skfda_robust._design.encoder import Encoder
from skfda_robust._design.expansion import Expansion
from skfda_robust._fitting.norms import Norm
from skfda_robust._fitting.problem import Problem, Target
from skfda_robust._fitting.trust import Hearing, Trust
from skfda_robust._fitting.watch import Pending
from skfda_robust._inputs.table import Curves, Table
from skfda_robust._typing import Array

# A curve is mended only if it is this many times beyond a cut-off: sound ones can be just beyond.
# Beyond the second it holds an overflow or an error code, and none of it can be believed.
_PLAINLY, _ABSURD = 1.5, 1e7
# A flat curve is a failed scan, unless this share of the curves are flat. No distance would tell:
# it lies along the direction of scatter, and can fit a usual lab value.
_SELDOM = 0.25


@attrs.frozen(eq=False)
class Source:
    """Samples and their `features`, if those do not depend on the fold."""

    encoder: Encoder
    table: Table
    target: Target
    features: Array | None

    @property
    def is_shared(self) -> bool:
        """Whether one problem serves all folds."""
        return self.features is not None and not Expansion.depends_on_fold(self.encoder)

    def problem(self, weights: Array) -> Problem:
        """Learn all that a fold learns from its training `weights`, and expand every row."""
        if self.features is not None:
            return Problem.learn(self.encoder, self.features, self.target, weights)
        encoder = self.encoder.relearnt(self.table, weights)
        return Problem.learn(encoder, encoder.encode(self.table, quiet=True), self.target, weights)


@attrs.define(eq=False)
class Study:
    """Samples, the `trust` in each, and the fault that was `mended` in its curves, if any.

    The samples are screened by the features of the `plain` encoder, which also finds those that
    are `blank`.
    """

    table: Table
    target: Target
    weights: Array
    plain: Encoder
    trust: Trust
    mended: Array
    features: dict[Encoder, Array] = attrs.Factory(dict)
    blank: Array | None = None
    _latest: tuple[Encoder, Problem] | None = None

    @classmethod
    def of(cls, table: Table, target: Target, weights: Array, plain: Encoder) -> "Study":
        """Start with every sample trusted, and none mended."""
        mended = np.full(len(weights), "", dtype="U8")
        return cls(table, target, weights, plain, Trust.blind(weights), mended)

    @property
    def odd(self) -> Array:
        """The samples (n,) whose curves the screen found odd."""
        return self.trust.classes != oddness.TYPICAL

    def source(self, encoder: Encoder) -> Source:
        """Encode the samples, once."""
        if encoder not in self.features and not encoder.learns:
            self.features[encoder] = encoder.encode(self.table, quiet=True)
        return Source(
            encoder, self.table, self.target, None if encoder.learns else self.features[encoder]
        )

    def problem(self, encoder: Encoder) -> Problem:
        """Give the problem of all these samples."""
        if self._latest is None or self._latest[0] is not encoder:
            self._latest = encoder, self.source(encoder).problem(self.weights)
        return self._latest[1]

    def problem_as(self, encoder: Encoder, learnt: Encoder) -> Problem:
        """Give it with the preprocessing of `encoder` as `learnt` from other samples."""
        features = None if encoder.learns else self.features.get(encoder)
        features = learnt.encode(self.table, quiet=True) if features is None else features
        return Problem.learn(learnt, features, self.target, self.weights)

    def columns(self, expansion: Expansion) -> Array:
        """Give the columns of these samples, in an expansion of any of the fit's encoders."""
        encoder = expansion.encoder
        same = (f for e, f in self.features.items() if _alike(e, encoder))
        features = next(same, None)
        return expansion.expand(encoder.encode(self.table, True) if features is None else features)

    def screen(self, watch: Pending | None = None) -> None:
        """Find the samples to trust. A `watch` first repairs the spikes and baselines it can."""
        hearing = Hearing(self.problem(self.plain), self.weights)
        if watch is not None and (odd := hearing.odd()).any():
            norms = watch.watch.norms
            self.table, self.mended = mended(self.table.loaded(), self.plain, norms, odd)
            if (self.mended != "").any():
                self.features, self._latest = {}, None
                hearing = Hearing(self.problem(self.plain), self.weights)
        self.blank = _blank(self.table, self.plain)
        self.trust = hearing.trust(self.blank)


def _blank(table: Table, encoder: Encoder) -> Array:
    """Find the samples (n,) with a flat curve, of a predictor that is seldom flat."""
    flat = [
        [np.ptp(encoder.raw(name, block), axis=1) == 0 for name in encoder.axes]
        for _, block in table.blocks()
    ]
    found = np.concatenate(flat, axis=-1).reshape(-1, len(table)).astype(bool)
    return found[found.mean(axis=1) < _SELDOM].any(axis=0)


def _alike(a: Encoder, b: Encoder) -> bool:
    """Say whether two encoders of one fit make the same features."""
    pairs = zip(a.channels, b.channels, strict=True)
    return all(c.reference is d.reference and c.treatment is d.treatment for c, d in pairs)


def mended(
    table: Table, encoder: Encoder, norms: dict[str, Norm], odd: Array
) -> tuple[Table, Array]:
    """Repair those of the `odd` samples that can be, and name each one's fault (n,)."""
    faults, curves = np.full(len(table), "", dtype="U8"), dict(table.curves)
    for name, norm in norms.items():
        values = encoder.raw(name, table.take(np.flatnonzero(odd)))
        excess = norm.measure(values).excess
        plain = (excess > _PLAINLY) & (excess < _ABSURD)
        values, own = norm.mend(values[plain])
        if len(rows := np.flatnonzero(odd)[plain][own != ""]):
            whole = np.zeros((len(table), len(norm.axis.grid)))
            whole[:, norm.axis.used] = encoder.raw(name, table)
            whole[np.ix_(rows, norm.axis.used)], faults[rows] = values[own != ""], own[own != ""]
            curves[name] = Curves(norm.axis, whole)
    return attrs.evolve(table, curves=curves), faults
