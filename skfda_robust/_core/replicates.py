"""Find the rows that are scans of one sample."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist, squareform
from scipy.special import bdtrc

from skfda_robust._core.linalg import robust_directions
from skfda_robust._core.statistics import TINY
from skfda_robust._typing import Array

# Rows are near copies if every other row is this many times farther away than they are apart.
_ISOLATION = 5
# No lab scans one sample more often. More rows than this with one lab value are a rounded value.
_MOST_SCANS = 12
# Tied rows are near if they are nearer than this share of untied ones, and so many near ones are
# no accident if their probability is below this.
_NEAR, _CHANCE = 0.1, 1e-4
# Distances are taken among so many rows of similar lab values, along so many principal
# directions, of which the largest so many are brought down to the size of the next.
_BATCH, _DIRECTIONS, _EVENED = 500, 20, 8
# So many points of a response curve tell it from another.
_COMPARED = 50


def find_replicates(ids: Array, curves: list[Array], y: Array) -> Array:
    """Give each row a group (n,), counting from 0 in the order of first appearance.

    Rows are of one group if they share an id, have identical curves, or have one lab value and
    nearly the same curves. Evidence that would make one group of all is no evidence.

    Parameters
    ----------
    ids : ndarray of int, shape (n,)
    curves : list of ndarray, shape (n, p)
        The coordinates of each predictor.
    y : ndarray, shape (n, q)
    """
    n, links = len(y), [_sharing(ids)]
    if curves:
        links += [_identical(curves), _near_copies(curves, y)]
    pairs = [pair for pair in links if pair.size and _components(n, pair).any()]
    return _components(n, np.hstack(pairs)) if pairs else np.arange(n)


def sharing_a_value(groups: Array, values: Array) -> Array:
    """Give a code (n,) that rows share if they have one group and the same `values` (n, k)."""
    if len(np.unique(groups)) == len(groups):
        return np.arange(len(groups))
    values = values[:, :: 1 + values.shape[1] // _COMPARED]
    return np.unique(np.c_[groups, values], return_inverse=True, axis=0)[1].ravel()


def _components(n: int, pairs: Array) -> Array:
    graph = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(n, n))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=int)


def _sharing(keys: Array, tolerance: float = 0) -> Array:
    """Link (2, n_links) the rows whose `keys` are equal."""
    order = np.argsort(keys, kind="stable")
    same = np.diff(keys[order]) <= tolerance * abs(keys[order[1:]])
    return np.array([order[:-1][same], order[1:][same]])


def _identical(curves: list[Array]) -> Array:
    # Equal rows have equal random projections, but for rounding; the pairs are then checked.
    rng = np.random.default_rng(0)
    pairs = _sharing(np.sum([c @ rng.normal(size=c.shape[1]) for c in curves], axis=0), 1e-9)
    for block in curves:
        first, second = block[pairs]
        pairs = pairs[:, abs(first - second).max(axis=1) <= 1e-9 * abs(first).max(axis=1)]
    return pairs


def _near_copies(curves: list[Array], y: Array) -> Array:
    order = np.lexsort(y.T)
    values = np.r_[0, np.diff(y[order], axis=0).any(axis=1).cumsum()]
    pairs = [np.zeros((2, 0), dtype=int)]
    for batch in np.array_split(np.arange(len(y)), -(-len(y) // _BATCH)):
        rows, own = order[batch], values[batch] - values[batch[0]]
        if not np.diff(own).all():
            distances = _distances([block[rows] for block in curves])
            plain = _isolated(distances, own)
            # Plain copies say nothing of the other ties, so one row speaks for each set of them.
            rest = np.sort(np.unique(_components(len(rows), plain), return_index=True)[1])
            likely = _nearer_than_chance(distances[np.ix_(rest, rest)], own[rest])
            pairs += [rows[plain], rows[rest][likely]]
    return np.hstack(pairs)


def _distances(curves: list[Array]) -> Array:
    """Give distances (n, n) in which the few largest directions, often scatter, do not rule."""
    blocks = []
    for rows in curves:
        centred = rows - rows.mean(axis=0)
        scores = centred @ robust_directions(centred, np.ones(len(rows)), _DIRECTIONS).T
        spreads = np.sort(scores.std(axis=0))[::-1]
        if len(spreads) and spreads[0] > 0:
            level = max(spreads[: _EVENED + 1][-1], spreads[0] / 30)
            blocks.append(scores / np.maximum(scores.std(axis=0), level))
    return np.asarray(squareform(pdist(np.hstack([np.zeros((len(curves[0]), 1)), *blocks]))))


def _isolated(distances: Array, values: Array) -> Array:
    """Link (2, n_links) each row to its nearest, if all are tied and a leap in distance follows."""
    count = min(4 * _MOST_SCANS, len(values) // 4) + 1
    nearest = np.argsort(distances + np.diag(np.full(len(values), np.inf)), axis=1)[:, :count]
    reach = np.take_along_axis(distances, nearest, axis=1)
    tied = (values[nearest] == values[:, None]).cumprod(axis=1, dtype=bool)
    leap = (_ISOLATION * reach[:, :-1] < reach[:, 1:]) & tied[:, :-1]
    rows, places = np.nonzero(leap[:, ::-1].cumsum(axis=1)[:, ::-1])
    return np.array([rows, nearest[rows, places]])


def _nearer_than_chance(distances: Array, values: Array) -> Array:
    """Link (2, n_links) tied rows if, as a rule, they are nearer than rows of adjacent values.

    Scans of a repacked sample can lie as far apart as two similar samples do, so no single pair
    tells. But rows that rounding ties are no more alike than rows one lab value apart.
    """
    few = np.bincount(values)[values] <= min(_MOST_SCANS, len(values) / 4)
    apart = values - values[:, None]
    pairs = np.argwhere(np.triu(apart == 0, 1) & few).T
    tied, adjacent, further = distances[*pairs], distances[apart == 1], distances[apart == 2]
    if not len(tied) or not len(further):
        return pairs[:, :0]
    n_near = (tied < np.quantile(adjacent, _NEAR)).sum()
    beyond_chance = bdtrc(n_near - 1, len(tied), _NEAR) < _CHANCE and n_near > len(tied) / 3
    # Where the lab value is all that tells curves apart, distance shrinks with its difference.
    trend = np.median(adjacent) / max(np.median(further), TINY)
    if not beyond_chance or np.median(tied) > trend**3 * np.median(adjacent):
        return pairs[:, :0]
    return pairs[:, tied < np.quantile(adjacent, n_near / len(tied))]
