"""What a fold learns about its features: centres, scales and second-order directions."""

from functools import cached_property

import attrs
import numpy as np

from skfda_robust._core.linalg import centre_and_radius, robust_directions
from skfda_robust._core.statistics import typical_size
from skfda_robust._design.encoder import Encoder, consecutive
from skfda_robust._specs.terms import Interaction, Quadratic
from skfda_robust._typing import Array


@attrs.frozen(eq=False)
class Factor:
    """One side of a second-order term: a channel's features, less `origin`, along `directions`."""

    origin: Array
    directions: Array


@attrs.frozen(eq=False, slots=False)
class Expansion:
    """Turns features into columns: the unshrunk ones, then a centred, scaled block per term."""

    encoder: Encoder
    factors: dict[str, Factor]
    centres: dict[str, Array]
    scales: dict[str, float]

    @classmethod
    def learn(cls, encoder: Encoder, features: Array, weights: Array) -> list["Expansion"]:
        """Learn one expansion per row of `weights` (S, n)."""
        locate = centre_and_radius if cls.depends_on_fold(encoder) else _origin_and_radius
        keys = *(channel.name for channel in encoder.channels), *encoder.labels
        found = {key: locate(features[:, encoder.slices[key]], weights) for key in keys}
        return [
            cls._learn_one(encoder, features, row, {k: (c[i], r[i]) for k, (c, r) in found.items()})
            for i, row in enumerate(weights)
        ]

    @staticmethod
    def depends_on_fold(encoder: Encoder) -> bool:
        """Say whether folds need their own: centring, and one common scale, change no fit."""
        scaled = len(encoder.channels) > 1 and any(c.scale for c in encoder.channels)
        return scaled or bool(encoder.products or encoder.splines)

    @classmethod
    def _learn_one(
        cls,
        encoder: Encoder,
        features: Array,
        weights: Array,
        found: dict[str, tuple[Array, float]],
    ) -> "Expansion":
        linear = [c for c in encoder.channels if c.linear]
        centres = {c.name: found[c.name][0] for c in linear}
        radii = {c.name: found[c.name][1] for c in linear}
        # Unscaled curves keep the norm that they have on their own axis.
        scales = {
            c.name: _inverse(radii[c.name]) if c.scale else np.sqrt(encoder.axes[c.name].length)
            for c in linear
        }
        largest = max((radii[name] * scales[name] for name in scales), default=0) or 1
        scales = {name: float(scale / largest) for name, scale in scales.items()}
        if not cls.depends_on_fold(encoder):
            scales = {name: scale or 1.0 for name, scale in scales.items()}
        for key in encoder.labels:
            centres[key], scales[key] = found[key][0], _inverse(found[key][1])
        factors = {}
        for name in dict.fromkeys(name for term in encoder.products for name in term.predictors):
            # Centring one side of a product adds a linear term in the other, which must exist.
            pairs = [term.predictors for term in encoder.products if name in term.predictors]
            free = all(pair[1 - pair.index(name)] in centres for pair in pairs)
            origin = found[name][0] if free else encoder.zero()[encoder.slices[name]]
            count = max(t.n_directions for t in encoder.products if name in t.predictors)
            centred = features[:, encoder.slices[name]] - origin
            factors[name] = Factor(origin, robust_directions(centred, weights, count))
        for term in encoder.products:
            products = _products(term, encoder, factors, features)
            typical = np.sqrt(np.median(np.vecdot(products, products))) or 1
            centre, radius = centre_and_radius(products / typical, weights[None])
            centres[term.label], scales[term.label] = (
                centre[0] * typical,
                _inverse(radius[0] * typical),
            )
        return cls(encoder, factors, centres, scales)

    @cached_property
    def slices(self) -> dict[str, slice]:
        """The columns of each shrunk term."""
        return consecutive({k: len(v) for k, v in self.centres.items()}, self.encoder.n_fixed)

    @property
    def size(self) -> int:
        """The number of columns."""
        return self.encoder.n_fixed + sum(map(len, self.centres.values()))

    @property
    def n_products(self) -> int:
        """The number of trailing columns that are products."""
        return sum(len(self.centres[term.label]) for term in self.encoder.products)

    def expand(self, features: Array) -> Array:
        """Give the columns (n, size)."""
        encoder, columns = self.encoder, np.empty((len(features), self.size))
        columns[:, : encoder.n_fixed] = features[:, : encoder.n_fixed]
        blocks = {k: features[:, encoder.slices[k]] for k in self.centres if k in encoder.slices}
        blocks |= {t.label: _products(t, encoder, self.factors, features) for t in encoder.products}
        for label, block in blocks.items():
            out = np.subtract(block, self.centres[label], out=columns[:, self.slices[label]])
            out *= self.scales[label]
        return columns

    def surface(self, term: Quadratic | Interaction, coefficients: Array) -> Array:
        """Give γ (..., r, r) on the factors' directions from `coefficients` (..., size)."""
        flat = coefficients[..., self.slices[term.label]] * self.scales[term.label]
        left, right, gain = _pairs(term, self.factors)
        sizes = (len(self.factors[name].directions) for name in term.predictors)
        gamma = np.zeros((*flat.shape[:-1], *sizes))
        gamma[..., left, right] = flat * gain
        return (gamma + gamma.mT) / 2 if len(set(term.predictors)) == 1 else gamma

    def on_features(self, coefficients: Array, at: Array | None = None) -> Array:
        """Give what `coefficients` (..., size) mean on the features (..., encoder.size).

        Centred products are multiplied out, and all of them but ∬ X X γ is in the result. Given
        features `at`, the slopes are those there.
        """
        encoder = self.encoder
        result = np.zeros((*coefficients.shape[:-1], encoder.size))
        result[..., : encoder.n_fixed] = coefficients[..., : encoder.n_fixed]
        for label, columns in self.slices.items():
            unscaled = coefficients[..., columns] * self.scales[label]
            result[..., 0] -= unscaled @ self.centres[label]
            if label in encoder.slices:
                result[..., encoder.slices[label]] = unscaled
        if not encoder.products:
            return result
        origin = encoder.zero() if at is None else at
        zero = {name: origin[columns] for name, columns in encoder.slices.items()}
        for term in encoder.products:
            gamma, names = self.surface(term, coefficients), term.predictors
            shifts = [
                self.factors[name].directions @ (zero[name] - self.factors[name].origin)
                for name in names
            ]
            result[..., 0] += shifts[0] @ gamma @ shifts[1]
            for name, slope in zip(names, (gamma @ shifts[1], shifts[0] @ gamma), strict=True):
                slope = slope @ self.factors[name].directions
                result[..., encoder.slices[name]] += slope
                result[..., 0] -= slope @ zero[name]
        return result


def _origin_and_radius(rows: Array, weights: Array) -> tuple[Array, Array]:
    """Stand in for the L1 median where it changes no fit: features are roughly centred already."""
    norms = np.sqrt(np.vecdot(rows, rows))
    return np.zeros((len(weights), rows.shape[1])), np.array(
        [typical_size(norms, w) for w in weights]
    )


def _inverse(radius: float) -> float:
    return float(1 / radius) if radius > 0 else 0.0


def _pairs(term: Quadratic | Interaction, factors: dict[str, Factor]) -> tuple[Array, Array, Array]:
    """Index the products of a term, with the gain that makes them orthonormal in L²."""
    rows, columns = (min(len(factors[n].directions), term.n_directions) for n in term.predictors)
    if len(set(term.predictors)) == 1:
        left, right = np.triu_indices(rows)
        return left, right, np.where(left == right, 1, np.sqrt(2))
    left, right = np.indices((rows, columns)).reshape(2, rows * columns)
    return left, right, np.ones(len(left))


def _products(
    term: Quadratic | Interaction, encoder: Encoder, factors: dict[str, Factor], features: Array
) -> Array:
    a, b = (
        (features[:, encoder.slices[name]] - factors[name].origin) @ factors[name].directions.T
        for name in term.predictors
    )
    left, right, gain = _pairs(term, factors)
    return a[:, left] * b[:, right] * gain
