"""What a practitioner would build by hand: the peers of the panels."""

import itertools

import numpy as np
from scipy.signal import savgol_filter
from scipy.spatial.distance import cdist
from sklearn.cross_decomposition import PLSRegression
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

MOST_COMPONENTS = 30


def folds(n, groups=None):
    """Give five shuffled folds that keep groups together."""
    codes = np.arange(n) if groups is None else np.unique(groups, return_inverse=True)[1]
    splits = KFold(5, shuffle=True, random_state=0).split(np.arange(codes.max() + 1))
    return [tuple(np.flatnonzero(np.isin(codes, side)) for side in split) for split in splits]


def recipes(p):
    """With or without SNV; then nothing, or a first or second derivative in one of two windows."""
    windows = (max(5, p // 60) | 1, max(9, p // 25) | 1)
    filters = [(0, 0), *itertools.product((1, 2), windows)]
    return [dict(snv=snv, order=order, window=w) for snv in (False, True) for order, w in filters]


def prepare(X, snv, order, window):
    if snv:
        X = (X - X.mean(axis=1, keepdims=True)) / X.std(axis=1, keepdims=True)
    return savgol_filter(X, window, 2, order) if order else X


def pls_path(X, y, X_new, most=MOST_COMPONENTS):
    """Predict (n, counts) by scikit-learn's PLS with each number of components."""
    pls = PLSRegression(min(most, len(X) - 1, X.shape[1]), scale=False).fit(X, y)
    path = y.mean() + np.cumsum(pls.transform(X_new) * pls.y_loadings_[0], axis=1)
    return np.pad(path, [(0, 0), (0, most - path.shape[1])], mode="edge")


class SearchedPLS:
    """PLS with its recipe and its number of components chosen by 5-fold MSE."""

    def __init__(self, X, y, groups=None):
        self.y, self.folds, self.grouped = y, folds(len(y), groups), groups is not None
        options, errors = recipes(X.shape[1]), []
        for Z in (prepare(X, **recipe) for recipe in options):
            misses = (pls_path(Z[a], y[a], Z[b]) - y[b, None] for a, b in self.folds)
            errors.append(sum((miss**2).sum(axis=0) for miss in misses))
        best, count = np.unravel_index(np.argmin(errors), np.shape(errors))
        self.recipe, self.count = options[best], int(count) + 1
        self.Z = prepare(X, **self.recipe)

    def predict(self, X):
        return pls_path(self.Z, self.y, prepare(X, **self.recipe), self.count)[:, -1]

    def kernel_ridge(self, X):
        """A Gaussian kernel on the same recipe; width and ridge by held-out error."""
        y, squares = self.y - self.y.mean(), cdist(self.Z, self.Z, "sqeuclidean")
        ridges, found = 10.0 ** np.arange(-10, 1, 0.5), []
        for width in np.median(squares) * 4.0 ** np.arange(-1, 7):
            errors = self._ridge_errors(np.exp(-squares / width), y, ridges)
            found.append((errors.min(), width, ridges[errors.argmin()]))
        _, width, ridge = min(found)
        heights = np.linalg.solve(np.exp(-squares / width) + ridge * np.eye(len(y)), y)
        new = cdist(prepare(X, **self.recipe), self.Z, "sqeuclidean")
        return self.y.mean() + np.exp(-new / width) @ heights

    def _ridge_errors(self, kernel, y, ridges):
        if not self.grouped:
            values, vectors = np.linalg.eigh(kernel)
            inverse = 1 / (abs(values) + ridges[:, None])
            return (((y @ vectors * inverse) @ vectors.T / (inverse @ vectors.T**2)) ** 2).sum(
                axis=1
            )
        errors = np.zeros(len(ridges))
        for a, b in self.folds:
            values, vectors = np.linalg.eigh(kernel[np.ix_(a, a)])
            heights = y[a] @ vectors / (abs(values) + ridges[:, None]) @ vectors.T
            errors += ((heights @ kernel[np.ix_(a, b)] - y[b]) ** 2).sum(axis=1)
        return errors

    def local_pls(self, X):
        """PLS weighted on the 100 or 400 nearest samples in PLS scores, on the same recipe."""
        # Tuning predicts each held-out sample by a fit of its own, so a few hundred must do.
        tests = [(a, b[:40]) for a, b in self.folds]
        errors = {
            k: sum(
                ((self._local(self.Z[a], self.y[a], self.Z[b], k) - self.y[b, None]) ** 2).sum(0)
                for a, b in tests
            )
            for k in (100, 400)
        }
        k = min(errors, key=lambda k: errors[k].min())
        return self._local(self.Z, self.y, prepare(X, **self.recipe), k)[:, errors[k].argmin()]

    def _local(self, Z, y, Z_new, k):
        pls = PLSRegression(min(MOST_COMPONENTS, len(Z) - 1), scale=False).fit(Z, y)
        scores, new = pls.transform(Z), pls.transform(Z_new)
        spread = scores.std(axis=0)[: self.count]
        distances = cdist(new[:, : self.count] / spread, scores[:, : self.count] / spread)
        paths = []
        for point, own in zip(new, distances, strict=True):
            near = np.argsort(own)[:k]
            weights = np.exp(-own[near] / (np.median(own[near]) or 1))
            paths.append(_weighted_path(scores[near], y[near], weights / weights.sum(), point))
        return np.array(paths)


def _weighted_path(X, y, weights, point):
    """Predict one point by weighted NIPALS, with each number of components."""
    centre, level, path = weights @ X, weights @ y, []
    X, y, point = X - centre, y - level, point - centre
    for _ in range(MOST_COMPONENTS):
        direction = (weights * y) @ X
        score = X @ direction
        if (size := weights @ score**2) > 1e-200:
            loading, slope = (weights * score) @ X / size, (weights * score) @ y / size
            own = point @ direction
            X, y, point = X - np.outer(score, loading), y - slope * score, point - own * loading
            level += slope * own
        path.append(level)
    return path


def numpy_search(X, y):
    """The search of `SearchedPLS` at its fastest: one run of PLS gives all counts."""
    splits, errors = folds(len(y)), []
    for recipe in recipes(X.shape[1]):
        Z = prepare(X, **recipe)
        errors.append(sum(((_path(Z[a], y[a], Z[b]) - y[b, None]) ** 2).sum(0) for a, b in splits))
    best, count = np.unravel_index(np.argmin(errors), np.shape(errors))
    Z = prepare(X, **recipes(X.shape[1])[best])
    return _path(Z, y, Z)[:, count]


def _path(X, y, X_new):
    """Predict (n, counts) by Dayal and MacGregor's kernel form of PLS, which never deflates X."""
    centre = X.mean(axis=0)
    X, cross = X - centre, (y - y.mean()) @ X
    (rotations, loadings), slopes = np.zeros((2, MOST_COMPONENTS, X.shape[1])), []
    for a in range(MOST_COMPONENTS):
        rotations[a] = cross - (loadings[:a] @ cross) @ rotations[:a]
        score = X @ rotations[a]
        size = score @ score + 1e-300
        loadings[a] = score @ X / size
        slopes.append(rotations[a] @ cross / size)
        cross = cross - slopes[-1] * size * loadings[a]
    return y.mean() + np.cumsum((X_new - centre) @ rotations.T * slopes, axis=1)


def peers(split, one_spectrum):
    """Give each peer's name and predictions. The panels record searched PLS's own errors."""
    X, y, groups, X_test, _ = split
    train, test = (np.column_stack([own[name] for name in X]) for own in (X, X_test))
    means = np.nan_to_num(np.nanmean(train, axis=0))
    train, test = (np.where(np.isnan(own), means, own) for own in (train, test))
    trees = ExtraTreesRegressor(200, max_features=0.33, random_state=0)
    yield "extra trees", trees.fit(train, y).predict(test)
    if one_spectrum:
        pls = SearchedPLS(train, y, groups)
        yield "searched PLS", pls.predict(test)
        yield "kernel ridge", pls.kernel_ridge(test)
        yield "local PLS", pls.local_pls(test)


def grid_searched_pls(X, y, groups=None):
    """The search of `SearchedPLS` as most would write it, for timing."""
    steps = [("prepare", FunctionTransformer(prepare)), ("pls", PLSRegression(scale=False))]
    splits = folds(len(y), groups)
    most = min(MOST_COMPONENTS, min(len(train) for train, _ in splits) - 1)
    grid = {"prepare__kw_args": recipes(X.shape[1]), "pls__n_components": range(1, most + 1)}
    return GridSearchCV(Pipeline(steps), grid, scoring="neg_mean_squared_error", cv=splits).fit(
        X, y
    )


class _Splits:
    def __init__(self, splits):
        self.splits = splits

    def split(self, X=None, y=None, groups=None):
        return iter(self.splits)

    def get_n_splits(self, X=None, y=None, groups=None):
        return len(self.splits)


def aom_ridge(X, y, groups=None):
    """AOM-Ridge on the same folds. Its package is AGPL, and is only run, here."""
    from aom_nirs.ridge import AOMRidgeRegressor

    cv = _Splits(folds(len(y), groups))
    return AOMRidgeRegressor(selection="global", operator_bank="compact", cv=cv).fit(X, y)
