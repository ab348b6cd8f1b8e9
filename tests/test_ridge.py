"""Ridge regression from a tridiagonal form and from moments, against dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSRegression

from skfda_robust import SIMPLS, Design, LeastSquares, MultiFunctionalModel, datasets
from skfda_robust._core.gram import Gram
from skfda_robust._core.linalg import few_axes
from skfda_robust._core.ridge import Moments, as_samples
from skfda_robust._fitting import learning, search
from skfda_robust._search.stack import fit_stack


@given(st.integers(1, 30), st.integers(1, 30), st.sampled_from([1, 3, 20]), st.integers(0, 99))
def test_one_factorisation_serves_every_ridge(r, p, q, seed):
    rng = np.random.default_rng(seed)
    X, y, ridges = rng.normal(size=(r, p)), rng.normal(size=(r, q)), np.array([0.01, 1, 30])
    gram, dense = Gram.of(X), np.eye(r) + X @ X.T / ridges[:, None, None]
    solved = np.linalg.solve(dense, y[None])
    volumes, squares = gram.likelihoods(ridges, y)
    assert_allclose(volumes, np.linalg.slogdet(dense)[1], atol=1e-8)
    assert_allclose(squares, (solved * y).sum(axis=1), atol=1e-8)
    found = gram.solve(np.outer(ridges, np.ones(q)), y)
    assert_allclose(found, solved.mT / ridges[:, None, None], atol=1e-6)
    assert gram.largest == pytest.approx(np.linalg.norm(X, 2) ** 2)
    assert_allclose(gram.vectors() * gram.values @ gram.vectors().T, X @ X.T, atol=1e-9)


def test_a_low_rank_is_found_even_if_one_row_alone_has_a_direction():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 7)) @ rng.normal(size=(7, 200))
    X[321] += 0.01 * rng.normal(size=200)
    axes = few_axes(X)
    assert len(axes) == 8
    assert_allclose(X @ axes.T @ axes, X, atol=1e-9)
    assert few_axes(rng.normal(size=(500, 200))) is None


def test_pls_on_moments_is_pls_on_the_samples():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 6)) + 3
    y = X @ rng.normal(size=6) + rng.normal(size=80)
    design, sets = Design(X, y[:, None], np.ones((80, 1))), [np.arange(80) < k for k in (50, 80)]
    each = [Moments.of(design, 1.0 * kept) for kept in sets]
    fit = fit_stack(*as_samples(each, design), SIMPLS(3), LeastSquares(), [3])
    for kept, moments, found in zip(sets, each, fit.coefficients, strict=True):
        intercept, *slopes = moments.with_covariates(found[0, :, 1:])[0]
        expected = PLSRegression(3, scale=False).fit(X[kept], y[kept]).predict(X)
        assert_allclose(intercept + X @ slopes, expected.ravel())


def test_shared_work_changes_no_result(monkeypatch):
    data = datasets.make_regression(400, n_points=30, contamination=0.1, random_state=0)
    y = np.c_[data.y, data.X.x1[:, 3] + np.random.default_rng(0).normal(size=400)]
    monkeypatch.setattr(learning, "_SHORT", 1)
    shared = MultiFunctionalModel().fit(data.X, y).cv_results_
    monkeypatch.setattr(learning, "_SHORT", np.inf)
    monkeypatch.setattr(search, "_KEPT_FLOATS", 0)
    assert_allclose(MultiFunctionalModel().fit(data.X, y).cv_results_.mspe, shared.mspe, rtol=1e-5)
