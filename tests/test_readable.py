"""Smooth coefficient functions, tests of terms, and the few regions."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from skfda_robust import SNV, Functional, MultiFunctionalModel, Quadratic, Scalar, load, presets
from skfda_robust._inference.bumps import select
from skfda_robust.exceptions import SpecError

T = np.linspace(0, 1, 80)


def walks(n, rng):
    values = rng.normal(size=(n, len(T))).cumsum(axis=1) / 9 + rng.normal(size=(n, 1))
    return xr.DataArray(values + 0.1 * rng.normal(size=values.shape), {"t": T}, ("sample", "t"))


def bump(centre):
    return np.maximum(1 - ((T - centre) / 0.06) ** 2, 0) ** 2


def regression(beta, noise, n=150, seed=0):
    rng = np.random.default_rng(seed)
    X = walks(n, rng)
    y = np.trapezoid(X.values * beta, T)
    return X, y + noise * y.std() * rng.normal(size=n), rng


def risee(model, beta):
    return np.sum((model.coef_["X"](T) - beta) ** 2) / np.sum(beta**2)


@pytest.mark.parametrize("make", [MultiFunctionalModel, presets.smooth])
def test_a_smooth_beta_comes_out_smooth(make):
    beta = np.sin(2 * np.pi * T)
    X, y, _ = regression(beta, 0.3)
    y[:15] += 5 * y.std()
    model = make().fit(X, y)
    assert risee(model, beta) < 0.05
    assert abs(np.diff(model.coef_["X"](T))).sum() < 1.3 * abs(np.diff(beta)).sum()


def test_the_default_is_rough_where_the_data_demand():
    beta = bump(0.3) - bump(0.7)
    X, y, _ = regression(beta, 0.03)
    ours, smooth = (
        risee(make().fit(X, y), beta) for make in (MultiFunctionalModel, presets.smooth)
    )
    assert ours < min(0.03, smooth)


def test_a_response_curve_gets_a_surface_that_is_smooth_both_ways():
    X, y, rng = regression(np.sin(2 * np.pi * T), 0)
    s = T[::2]
    curves = np.outer(y, np.cos(np.pi * s)) + y.std() * rng.normal(size=(150, 40))
    model = presets.smooth().fit(X, xr.DataArray(curves, {"s": s}, ("sample", "s")))
    truth, found = np.outer(np.sin(2 * np.pi * T), np.cos(np.pi * s)), model.coef_["X"].to_xarray()
    assert np.sum((found - truth) ** 2) < 0.2 * np.sum(truth**2)
    assert abs(found.diff("s", 2)).mean() < 0.02


def p_values(seed, copies=1, spoiled=False):
    X, y, rng = regression(np.sin(2 * np.pi * T), 0.5, 60, seed)
    data = xr.Dataset(
        {"real": X, "echo": X + walks(60, rng), "age": X.mean("t") + rng.normal(size=60)}
    )
    y[: 8 * spoiled] += 6 * y.std()
    rows = np.repeat(np.arange(60), copies)
    model = presets.smooth().set_params(terms=Functional() + Scalar("age"))
    data, y = data.isel(sample=rows), y[rows]
    return model.fit(data, y, groups=rows).significance(data, y).p_value


@pytest.mark.parametrize("case", [{}, {"copies": 3}, {"spoiled": True}], ids=str)
def test_a_useless_term_has_a_uniform_p_value_and_a_real_one_a_small_one(case):
    found = np.array([p_values(seed, **case)[["real", "echo", "age"]] for seed in range(15)])
    assert np.median(found[:, 0]) < 0.01
    assert found[:, 1:].mean() == pytest.approx(0.5, abs=0.15)
    assert (found[:, 1:] < 0.05).sum() <= 4


def test_a_nonlinear_model_refuses_the_test(automatic, mixture):
    with pytest.raises(SpecError, match="smooth"):
        automatic.significance(mixture[0], mixture[0].y)


@pytest.fixture(scope="module")
def bumpy():
    X, y, _ = regression(bump(0.3) - bump(0.7), 0.05)
    y[:10] += 5 * y.std()
    return X, y, MultiFunctionalModel().fit(X, y)


def test_simplify_finds_the_bumps(bumpy, tmp_path):
    X, y, full = bumpy
    full.simplify(X, y, max_regions=2).save(tmp_path / "simple.nc")
    simple = load(tmp_path / "simple.nc")
    regions, beta = simple.regions_, simple.coef_["X"](T)
    assert list(regions) == ["predictor", "low", "high", "weight", "stability"]
    assert_allclose((regions.low + regions.high) / 2, [0.3, 0.7], atol=0.02)
    assert_allclose(regions.weight, [1, -1], atol=0.4)
    assert regions.stability.min() > 0.9
    inside = ((regions.low.values < T[:, None]) & (T[:, None] < regions.high.values)).any(axis=1)
    assert not beta[~inside].any()
    assert_allclose(
        simple.predict(X), simple.intercept_ + np.trapezoid(X.values * beta, T), atol=1e-4
    )
    assert (simple.case_weights_[:10] == 0).all()
    assert not hasattr(full, "regions_")
    assert len(simple.coef_["X"].plot().texts) == 2


def test_a_simplified_model_states_its_own_error(bumpy):
    X, y, full = bumpy
    simple, test = (
        full.simplify(X, y, max_regions=1),
        regression(bump(0.3) - bump(0.7), 0.05, 500, 1),
    )
    stated = simple.validate().kept.rmse
    assert stated == pytest.approx(simple.validate(*test[:2]).rmse, rel=0.2)
    assert f"{stated / full.validate().kept.rmse:.0f}" in simple.summary()


def test_simplify_keeps_the_scatter_correction(mixture):
    train, test = mixture
    full = MultiFunctionalModel(Functional(preprocess=SNV())).fit(train, train.y)
    simple = full.simplify(train, train.y)
    assert_allclose(simple.predict(1.2 * test.spectra + 0.1), simple.predict(test))


def test_simplify_stops_at_the_rank_of_the_curves():
    rng, k = np.random.default_rng(0), np.arange(15)[:, None]
    X = rng.normal(size=(70, 15)) @ (np.cos(np.pi * k * T) / (1 + k))
    y = X[:, 25] + X[:, 15] ** 2
    simple = MultiFunctionalModel(Functional() + Quadratic("X")).fit(X, y).simplify(X, y)
    assert len(simple.regions_) <= 15
    assert simple.score(X, y) > 0


@pytest.mark.parametrize("seed", range(10))
def test_no_more_bumps_are_selected_than_are_independent(seed):
    rng, k = np.random.default_rng(seed), np.arange(15)[:, None]
    X = rng.normal(size=(70, 15)) @ (np.cos(np.pi * k * T) / (1 + k))
    columns = X @ np.array([bump(centre) for centre in T]).T
    chosen = select(columns, rng.normal(size=(70, 1)), tolerance=0, most=20)
    assert np.linalg.matrix_rank(columns[:, chosen]) == len(chosen) >= 14
