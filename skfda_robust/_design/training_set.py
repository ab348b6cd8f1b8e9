"""Training samples, and the problems that each fold makes of them."""

from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from skfda_robust._design.encoder import Encoder
from skfda_robust._design.expansion import Expansion
from skfda_robust._design.problem import Problem, Target
from skfda_robust._inputs.table import Table
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class TrainingSet:
    """Samples with their `weights`. The features of each channel are computed once.

    If the curves have gaps, `refilled` gives the table as filled by a model of the samples with
    given weights, so that each fold can learn its own.
    """

    table: Table
    target: Target
    weights: Array
    refilled: Callable[[Array], Table] | None = None
    _features: dict[object, Array] = attrs.Factory(dict)

    def is_shared(self, encoder: Encoder) -> bool:
        """Say whether one problem serves all folds."""
        return not (self.refilled or encoder.learns or Expansion.depends_on_fold(encoder))

    def within(self, weights: Array) -> "TrainingSet":
        """Give the samples as the fold with these training `weights` fills their gaps."""
        if self.refilled is None:
            return self
        return TrainingSet(self.refilled(weights), self.target, self.weights)

    def problem(self, encoder: Encoder, weights: Array, fold: Array | None = None) -> Problem:
        """Learn the scales under `weights`, and the preprocessing from the `fold` or from all."""
        if encoder.learns:
            encoder = encoder.relearnt(self.table, self.weights if fold is None else fold)
        return Problem.learn(encoder, self.features(encoder), self.target, weights)

    def features(self, encoder: Encoder) -> Array:
        """Give the features (n, size)."""
        if encoder.learns:  # The channels differ between folds, so only the splines are cached.
            splines = self.features(attrs.evolve(encoder, channels=(), covariates=()))[:, 1:]
            return np.hstack([encoder.without_splines().encode(self.table), splines])
        bare = attrs.evolve(encoder.without_splines(), channels=())
        missing: dict[str, Any] = {
            field: tuple(own for own in getattr(encoder, field) if own not in self._features)
            for field in ("channels", "additives", "smooths")
        }
        if any(missing.values()):
            own = attrs.evolve(bare, covariates=(), **missing)
            features = own.encode(self.table)
            self._features.update({c: features[:, own.slices[c.name]] for c in own.channels})
            self._features.update({s: features[:, own.slices[s.key]] for s in own.splines})
        cached = (self._features[own] for own in (*encoder.channels, *encoder.splines))
        return np.hstack([bare.encode(self.table), *cached])

    def blocks(self, expansion: Expansion) -> Iterator[tuple[slice, Problem]]:
        """Go through the samples in blocks of bounded memory, as a learnt `expansion` sees them."""
        for rows, block in self.table.blocks():
            features = expansion.encoder.encode(block)
            yield rows, Problem.of(expansion, features, self.target.take(rows))
