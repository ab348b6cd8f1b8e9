"""Ridge regression from a tridiagonal form and from moments, against dense linear algebra."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.gaussian_process.kernels import Matern
from sklearn.linear_model import Ridge

from skfda_robust import Design
from skfda_robust._core.gram import Gram
from skfda_robust._core.kernels import Kernel
from skfda_robust._core.leaving_out import Groups
from skfda_robust._core.linalg import few_axes
from skfda_robust._core.relevance import overlapping, weigh_windows
from skfda_robust._core.ridge import Moments, ridge_stack

N = 100


def regression(n=N, p=8, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, X[:, 0] - X[:, 1] + 0.1 * rng.normal(size=n)


def design_of(X, y):
    return Design(X, y[:, None], np.ones((len(y), 1)))


@given(st.integers(5, 30), st.integers(2, 40), st.floats(0.01, 10))
def test_ridge_is_scikit_learns(n, p, penalty):
    (X, y), weights = regression(n, p), np.linspace(0.5, 2, n)
    theirs = Ridge(penalty).fit(X, y, weights)
    expected, ridges = [theirs.intercept_, *theirs.coef_], np.array([penalty])
    assert_allclose(Moments.of(design_of(X, y), weights).solve(ridges)[0], expected, atol=1e-7)
    assert_allclose(
        ridge_stack(design_of(X, y), weights[None], ridges[None])[0, 0], expected, atol=1e-7
    )


def test_the_likeliest_ridge_is_the_ratio_of_the_variances():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 200))
    y = X @ rng.normal(0, 0.5, 200) + rng.normal(0, 2, 400)
    assert Moments.of(design_of(X, y), np.ones(400)).shared_ridge == pytest.approx(16, rel=0.5)


@given(st.lists(st.integers(0, 5), min_size=20, max_size=20))
def test_leaving_out_a_group_equals_a_refit(codes):
    (X, y), codes, weights = regression(20, 3), np.array(codes), np.linspace(0.5, 2, 20)
    factor = X @ np.linalg.cholesky(np.linalg.inv(X.T * weights @ X + np.eye(3)))
    residuals = y - factor @ factor.T @ (weights * y)
    held = Groups(codes).left_out(factor, weights, residuals[:, None])[:, 0]
    for code in set(codes):
        refit = Ridge(1, fit_intercept=False).fit(X, y, weights * (codes != code) + 1e-300)
        assert_allclose(held[codes == code], (y - refit.predict(X))[codes == code], atol=1e-7)


def test_the_bumps_are_materns():
    inputs = regression(12, 3)[0]
    kernel, triangle = Kernel.around(inputs[:0], inputs, np.ones(12), 12)
    assert_allclose(triangle @ triangle.T, Matern(5**0.5, nu=2.5)(kernel.landmarks), atol=1e-7)


def test_relevance_finds_the_columns_that_matter():
    moments = Moments.of(design_of(*regression(p=40)), np.ones(N))
    (gains,) = weigh_windows(moments, [*overlapping(0, 20, 1), *overlapping(20, 20, 1)], [20])
    assert gains[20:].max() < 0.1 * gains[:20].min()
    (gains,) = weigh_windows(moments, overlapping(0, 40, 10), [10])
    assert gains[10:].max() < 0.1 * gains[:2].min()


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


def test_moments_by_blocks_are_those_of_the_whole():
    (X, y), weights = regression(), np.linspace(0.5, 2, N)
    blocks = ((design_of(X[own], y[own]), weights[own]) for own in np.split(np.arange(N), [7, 60]))
    theirs = Ridge(3).fit(X, y, weights)
    found = Moments.of_blocks(blocks).solve(np.array([[3.0]]))
    assert_allclose(found.ravel(), [theirs.intercept_, *theirs.coef_])


def test_scatter_that_only_replicates_have_leaves_the_likelihood_alone():
    (X, y), groups = regression(30, 5), np.arange(60) // 2
    scatter = np.random.default_rng(1).normal(0, 0.2, (30, 40))[groups] * np.c_[[1, -1] * 30]
    once = Moments.of(design_of(X, y), np.ones(30))
    design = attrs.evolve(design_of(np.c_[X[groups], scatter], y[groups]), groups=groups)
    twice = Moments.of(design, np.ones(60) / 2)
    assert_allclose([twice.deviance, twice.shared_ridge], [once.deviance, once.shared_ridge])


def test_the_scatter_of_replicates_keeps_the_fit_out_of_its_directions():
    rng = np.random.default_rng(0)
    amounts, groups = rng.normal(size=20), np.arange(80) // 4
    X = amounts[groups, None] + rng.normal(size=(80, 2)) * [0.01, 1]
    design = attrs.evolve(
        design_of(X, amounts[groups] + rng.normal(0, 0.3, 20)[groups]), groups=groups
    )
    found = Moments.of(design, np.ones(80)).solve(np.array([[1e-3]]))
    theirs = Ridge(1e-3).fit(X, design.y[:, 0])
    assert_allclose(found.ravel(), [theirs.intercept_, *theirs.coef_], atol=1e-8)
