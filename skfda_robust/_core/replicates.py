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
# No lab scans one sample more often. If more rows share a response, it is a rounded value.
_MOST_SCANS = 12
# A response with fewer distinct values is taken for the levels of a design, which many different
# samples share.
_FEWEST_VALUES = 10
# Within batches, equal responses are replicates if they are this many times as common as overall.
_ABOVE_CHANCE = 3
# Two rows with equal responses are near if they are nearer than this share of the rows with
# adjacent responses. The number of near pairs is significant below this probability.
_NEAR, _CHANCE = 0.1, 1e-4
# Distances are computed in batches of rows with similar responses, on this many principal scores.
# The leading scores, which are often light scatter, are scaled down to the size of the next one.
_BATCH, _DIRECTIONS, _EVENED = 500, 20, 8
# This many points of a response curve are enough to tell it from another.
_COMPARED = 50


def find_replicates(ids: Array, curves: list[Array], y: Array) -> Array:
    """Give each row a group (n,), counting from 0 in the order of first appearance.

    Rows are in one group if they share an id, if their curves are identical, or if they have the
    same response and nearly the same curves. A criterion that would put all rows into one group is
    ignored, and so are ids that only name the class.

    Parameters
    ----------
    ids : ndarray of int, shape (n,)
    curves : list of ndarray, shape (n, p)
        The coordinates of each predictor.
    y : ndarray, shape (n, q)
    """
    n, links = len(y), [] if _name_the_classes(ids, y) else [_sharing(ids)]
    if curves:
        links += [_identical(curves), _near_copies(curves, y)]
    pairs = [pair for pair in links if pair.size and _components(n, pair).any()]
    return _components(n, np.hstack(pairs)) if pairs else np.arange(n)


def replicate_codes(groups: Array, y: Array, covariates: Array | None = None) -> Array:
    """Give a code (n,) that only the scans of one sample share.

    These are the rows of one group that have the same response and the same `covariates`. A group
    with several responses is a batch. If the response has few levels, equal values within a batch
    are to be expected, and each of its rows counts as a sample of its own. So do all rows, if most
    groups are batches and equal values are hardly more common within them than between them.
    """
    n, (_, groups) = len(groups), np.unique(groups, return_inverse=True)
    if groups.max() + 1 == n:
        return np.arange(n)
    levels = _levels(y)
    first, sizes = np.unique(groups, return_index=True)[1], np.bincount(groups)
    is_batch = np.bincount(groups, levels != levels[first][groups]) > 0
    by_chance = _tied_share(groups, levels) < _ABOVE_CHANCE * _tied_share(0 * groups, levels)
    if by_chance and is_batch[sizes > 1].mean() > 0.5:
        levels = np.arange(n)
    elif _has_few_levels(y, levels):
        levels = np.where(is_batch[groups], np.arange(n), levels)
    keys = np.c_[groups, levels] if covariates is None else np.c_[groups, levels, covariates]
    return _row_codes(keys)


def _tied_share(groups: Array, levels: Array) -> float:
    """Give the share of the pairs within `groups` that have equal `levels`."""
    tied, sizes = np.bincount(_row_codes(np.c_[groups, levels])), np.bincount(groups)
    return float(tied @ (tied - 1) / (sizes @ (sizes - 1)))


def _levels(y: Array) -> Array:
    """Give a code (n,) for each distinct row of `y`."""
    compared = y.argmax(axis=1)[:, None] if _is_one_hot(y) else y[:, :: 1 + y.shape[1] // _COMPARED]
    return _row_codes(compared)


def _row_codes(rows: Array) -> Array:
    """Give each distinct row (n, k) its rank. For this, `np.unique` is far slower."""
    order, codes = np.lexsort(rows.T[::-1]), np.zeros(len(rows), dtype=int)
    codes[order[1:]] = np.cumsum((rows[order[1:]] != rows[order[:-1]]).any(axis=1))
    return codes


def _is_one_hot(y: Array) -> bool:
    return bool(_holds_indicators(y) and (y.sum(axis=1) == 1).all())


def _holds_indicators(y: Array) -> bool:
    return bool(((y == 0) | (y == 1)).all())


def _has_few_levels(y: Array, levels: Array) -> bool:
    return _holds_indicators(y) or levels.max() + 1 < _FEWEST_VALUES


def _name_the_classes(ids: Array, y: Array) -> bool:
    """Say whether most rows are of a class whose members all have the same id."""
    if not _holds_indicators(y):
        return False
    levels = _levels(y)
    first = np.unique(levels, return_index=True)[1]
    return bool(np.isin(levels, levels[ids != ids[first][levels]]).mean() < 0.5)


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
    """Link (2, n_links) the rows that have the same response and nearly the same curves."""
    order = np.lexsort(y.T)
    values = np.r_[0, np.diff(y[order], axis=0).any(axis=1).cumsum()]
    few_levels, pairs = _has_few_levels(y, values), [np.zeros((2, 0), dtype=int)]
    for batch in np.array_split(np.arange(len(y)), -(-len(y) // _BATCH)):
        rows, own = order[batch], values[batch] - values[batch[0]]
        if np.diff(own).all():
            continue
        distances = _distances([block[rows] for block in curves])
        isolated = _isolated(distances, own, few_levels)
        pairs.append(rows[isolated])
        if not few_levels:
            # Isolated copies would bias the test of the other ties, so one row stands for each set.
            rest = np.sort(np.unique(_components(len(rows), isolated), return_index=True)[1])
            pairs.append(rows[rest][_nearer_than_chance(distances[np.ix_(rest, rest)], own[rest])])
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


def _isolated(distances: Array, values: Array, few_levels: bool) -> Array:
    """Link (2, n_links) each row to its nearest rows, if a jump in distance follows them.

    They must all have its response. With `few_levels` they must also be at most half of the rows at
    that level, since a whole class may be compact and far from the others.
    """
    count = min(4 * _MOST_SCANS, len(values) // 4) + 1
    nearest = np.argsort(distances + np.diag(np.full(len(values), np.inf)), axis=1)[:, :count]
    reach = np.take_along_axis(distances, nearest, axis=1)
    tied = (values[nearest] == values[:, None]).cumprod(axis=1, dtype=bool)
    jump = (_ISOLATION * reach[:, :-1] < reach[:, 1:]) & tied[:, :-1]
    if few_levels:
        jump &= np.arange(2, count + 1) <= np.bincount(values)[values, None] / 2
    rows, places = np.nonzero(jump[:, ::-1].cumsum(axis=1)[:, ::-1])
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
