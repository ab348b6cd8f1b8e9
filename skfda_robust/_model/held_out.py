"""What fits that never saw a training sample made of it, and how to know that sample again."""

from functools import lru_cache

import attrs
import numpy as np

from skfda_robust._design.encoder import Encoder
from skfda_robust._inputs.table import Table
from skfda_robust._typing import Array

# Two keys are of one sample if they differ by no more than rounding.
_SAME = 1e-11


@attrs.frozen(eq=False)
class HeldOut:
    """The `observed` and the held-out `predicted` response (n, q) of each sample, and its key (n,).

    A prediction is NaN where cross-validation held the sample out in no fold. `sizes` are those
    that the keys were made with.
    """

    observed: Array
    predicted: Array
    keys: Array
    sizes: dict[str, float]

    @property
    def tested(self) -> Array:
        """Which samples (n,) have a prediction."""
        return np.isfinite(self.predicted[:, 0])

    def places(self, keys: Array, y: Array | None = None) -> Array:
        """Give the place here of each sample with these `keys` and responses, or else -1."""
        ours, keys = (self.keys, keys) if y is None else self._with_responses(keys, y)
        order = np.argsort(ours, kind="stable")
        slack = _SAME * (1 + abs(keys))
        nearest = order[np.minimum(np.searchsorted(ours[order], keys - slack), len(ours) - 1)]
        return np.where(abs(ours[nearest] - keys) <= slack, nearest, -1)

    def permutation(self, keys: Array, y: Array) -> Array | None:
        """Pair samples one to one with those here, and give their places; None if they differ."""
        if len(keys) != len(self.keys) or ((places := self.places(keys, y)) < 0).any():
            return None
        # Identical samples all find the first of their copies, and are paired in their order.
        ours, paired = self.places(self.keys, self.observed), np.empty_like(places)
        paired[np.argsort(places, kind="stable")] = np.argsort(ours, kind="stable")
        return paired if (ours[paired] == places).all() else None

    def _with_responses(self, keys: Array, y: Array) -> tuple[Array, Array]:
        """Give our keys and the given ones, both made to depend on the response too."""
        sizes = np.median(abs(self.observed), axis=0)
        probe = _probe(y.shape[1], 0) / np.where(sizes > 0, sizes, 1)
        return self.keys + self.observed @ probe, keys + y @ probe


def sizes_of(encoder: Encoder, table: Table) -> dict[str, float]:
    """Give the length of a typical curve of each predictor, from the first few."""
    first = table.take(slice(31)).loaded()
    lengths = {name: np.linalg.norm(encoder.raw(name, first), axis=1) for name in encoder.axes}
    return {name: float(np.median(own)) or 1.0 for name, own in lengths.items()}


def keys_of(encoder: Encoder, sizes: dict[str, float], block: Table) -> Array:
    """Give a number (n,) for each sample that any change to its predictors would change."""
    keys = encoder.fixed_columns(block) @ _probe(encoder.n_fixed, 1)
    for i, name in enumerate(encoder.axes):
        values = encoder.raw(name, block)
        keys += values @ _probe(values.shape[1], 2 + i) / sizes[name]
    return keys


@lru_cache(maxsize=32)
def _probe(size: int, seed: int) -> Array:
    # The stream of RandomState is frozen, so that saved keys stay valid.
    return np.random.RandomState(seed).standard_normal(size)
