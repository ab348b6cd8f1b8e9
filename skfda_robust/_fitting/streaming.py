"""Take a model that was tuned on some samples to all of them, block by block."""

import attrs
import numpy as np

from skfda_robust._core import oddness
from skfda_robust._core.judging import Forecast, Mixture
from skfda_robust._core.residuals import least_scale
from skfda_robust._core.ridge import Moments
from skfda_robust._core.screening import grades_of
from skfda_robust._design.views import Sight
from skfda_robust._fitting.learning import Workshop
from skfda_robust._fitting.study import Study
from skfda_robust._fitting.trust import Trust
from skfda_robust._typing import Array

# A curve this many times beyond a cut-off counts as lone, which adds so much to the log-odds of a
# fault: among so many samples, none is worth the risk.
_LONE, _SUSPICION = 1.5, 20.0
# Bumps are computed for so many samples at a time.
_ROWS = 4000


@attrs.define(eq=False, slots=False)
class StreamingWorkshop(Workshop):
    """Solves ridge regressions on `everyone`, with the columns and landmarks of its own samples."""

    everyone: Study = attrs.field(kw_only=True)

    def _set_of(self, level: str) -> bytes:
        return self.everyone.trust.kept(level).tobytes()

    def _condense(self, sight: Sight | None, level: str) -> Moments:
        study, expansion = self.everyone, self.problem.expansion
        weights, m = study.weights * study.trust.kept(level), expansion.encoder.n_fixed
        gram = np.zeros((1, 1))
        for rows, block in study.table.blocks():
            columns = expansion.expand(expansion.encoder.encode(block, quiet=True))
            root, y = np.sqrt(weights[rows])[:, None], study.target.y[rows]
            for part in np.array_split(np.flatnonzero(root), 1 + len(root) // _ROWS):
                own = columns[part]
                seen = np.hstack([own[:, :m], sight.columns(own) if sight else own[:, m:], y[part]])
                seen *= root[part]
                gram = gram + seen.T @ seen
        return Moments.of_gram(gram, m, y.shape[1], float((weights > 0).sum()), study.target.curve)


def judged(everyone: Study, predicted: Array, distances: Array) -> Trust:
    """Grade all samples by their held-out `predicted` (n, q) and their `distances` (3, n)."""
    target, weights = everyone.target, everyone.weights
    y = np.clip(target.y.T, -1e6, 1e6)
    residuals = np.clip(y - ((predicted - target.centre) / target.spread).T, -1e6, 1e6)
    lone = distances[:2].max(axis=0) > _LONE
    mixture = Mixture(
        y, _SUSPICION * lone, weights * ~lone, least_scale(target.y, weights), target.curve
    )
    odds = mixture.log_odds(Forecast(residuals, np.ones(len(weights))))
    return Trust(grades_of(odds), np.where(lone, oddness.LONE, oddness.TYPICAL))
