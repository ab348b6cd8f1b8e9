"""The stages of the screen, and the regressions under it, against direct computations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.gaussian_process.kernels import Matern
from sklearn.linear_model import Ridge

from skfda_robust import Design
from skfda_robust._core import oddness
from skfda_robust._core.judging import Forecast, Mixture
from skfda_robust._core.kernels import Kernel
from skfda_robust._core.leaving_out import Groups
from skfda_robust._core.relevance import overlapping, weigh_blocks, weigh_windows
from skfda_robust._core.ridge import Moments, ridge_stack
from skfda_robust._core.screening import Screen, grades_of

N = 100


def regression(n=N, p=8, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, X[:, 0] - X[:, 1] + 0.1 * rng.normal(size=n)


def design_of(X, y):
    return Design(X, y[:, None], np.ones((len(y), 1)))


def screen_of(X, y):
    return Screen.of(design_of(X, y), np.ones(len(y)), [X])


@given(st.integers(5, 30), st.integers(2, 40), st.floats(0.01, 10))
def test_ridge_is_scikit_learns(n, p, penalty):
    (X, y), weights = regression(n, p), np.linspace(0.5, 2, n)
    theirs = Ridge(penalty).fit(X, y, weights)
    expected, ridges = [theirs.intercept_, *theirs.coef_], np.array([penalty])
    assert_allclose(Moments.of(design_of(X, y), weights).solve(ridges)[0], expected, atol=1e-7)
    assert_allclose(ridge_stack(design_of(X, y), weights[None], ridges)[0, 0], expected, atol=1e-7)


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
    held = Groups(codes).left_out(factor, weights, residuals[:, None])[0][:, 0]
    for code in set(codes):
        refit = Ridge(1, fit_intercept=False).fit(X, y, weights * (codes != code) + 1e-300)
        assert_allclose(held[codes == code], (y - refit.predict(X))[codes == code], atol=1e-7)


def test_the_bumps_are_materns():
    inputs = regression(12, 3)[0]
    kernel, triangle = Kernel.around(inputs[:0], inputs, np.ones(12), 12)
    assert_allclose(triangle @ triangle.T, Matern(5**0.5, nu=2.5)(kernel.landmarks), atol=1e-7)


def test_relevance_finds_the_columns_that_matter():
    moments = Moments.of(design_of(*regression(p=40)), np.ones(N))
    gains = weigh_blocks(moments, [slice(20), slice(20, 40)])
    assert (gains > 0).tolist() == [True] * 20 + [False] * 20
    (gains,) = weigh_windows(moments, overlapping(0, 40, 10), [10])
    assert gains[10:].max() < 0.1 * gains[:2].min()


def test_the_core_and_its_settling_exclude_a_large_minority():
    X, y = regression()
    y[:25] += 3
    screen = screen_of(X, y)
    core = screen.core()
    majority = screen.settle(core)
    assert not (core | majority)[:25].any()
    assert core.sum() <= 71 < majority.sum()


@pytest.mark.parametrize("sound", [True, False])
def test_a_cluster_of_odd_curves_is_judged_by_whether_it_fits(sound):
    X, y = regression()
    X[:15, 5] += 12
    y[:15] = y[:15] if sound else y[:15][::-1] * -1.5
    screen = screen_of(X, y)
    assert (screen.classes[:15] == oddness.UNUSUAL).all()
    majority = screen.settle(screen.core())
    screen = screen.hear_together(majority)
    assert (screen.classes[:15] == (oddness.UNUSUAL if sound else oddness.LONE)).all()
    assert (grades_of(screen.trial(majority))[:15] == 0).all() == sound


def test_a_second_look_sees_a_fault_that_noise_columns_hid():
    X, y = regression(40, 60)
    y[0] += 1.2
    screen = screen_of(X, y)
    odds = screen.trial(screen.settle(screen.core()))
    assert odds[0] > 0
    assert screen.second_look(odds, lambda _: [X[:, :2]])[1][0] < -2


def test_an_appeal_frees_the_sound_and_not_the_faulty():
    X, y = regression()
    y[0] += 2
    odds = np.where(np.arange(N) < 10, -9.0, 5)
    assert (grades_of(screen_of(X, y).appeal(odds))[:10] > 0).tolist() == [True] + [False] * 9


def test_a_far_curve_excuses_no_absurd_lab_value():
    rng = np.random.default_rng(0)
    y, allowance = rng.normal(size=60), np.ones(60)
    residuals = 0.4 * rng.normal(size=60)
    # Two scans of one far sample, both predicted wildly; the second has a mistyped value.
    y[:2], residuals[:2], allowance[:2] = (-0.7, -28), (10.3, -17), 9
    mixture = Mixture(y[None], np.zeros(60), np.ones(60), np.full(1, 1e-9), False)
    odds = mixture.log_odds(Forecast(residuals[None], allowance))
    assert grades_of(odds)[1] > 0
