"""Scalar covariates, second-order terms, and responses of more than one value."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from skfda import FDataGrid

from benchmarks import panel, simulations
from skfda_robust import (
    SIMPLS,
    BSpline,
    CoefficientSurface,
    Functional,
    Interaction,
    MultiFunctionalModel,
    Quadratic,
    Scalar,
    load,
    metrics,
    presets,
)
from skfda_robust.exceptions import DataError, RankWarning, SpecError
from tests.models import ROBUST, every_component, every_model, every_robust_component, small

every_extension = pytest.mark.parametrize("make", simulations.EXTENSIONS.values())
GRID = simulations.GRID


@every_extension
def test_the_default_recovers_the_truth_from_spoiled_data(make):
    runs = []
    for seed in range(3):
        terms, X, y, X_test, y_test, spoiled, truth = make(seed)
        model = MultiFunctionalModel(terms).fit(X, y)
        oracle = MultiFunctionalModel(terms, SIMPLS()).fit(X, y, sample_weight=~spoiled)
        ours, best = (metrics.trimmed_mspe(y_test, m.predict(X_test), 0) for m in (model, oracle))
        runs.append([ours / best, simulations.coefficient_error(model, truth)])
        flagged = model.diagnose(X, y).outlier.values
        assert flagged[spoiled].mean() > 0.6  # A bump that spares y can go unseen.
        assert flagged[~spoiled].mean() < 0.06
    assert (np.median(runs, axis=0) < [1.15, 0.25]).all()


@every_extension
@every_component
@every_model
def test_every_combination_works_throughout(make, component, final, tmp_path):
    terms, X, y, X_test, y_test, *_ = make(0, n=120, share=0.05 if component in ROBUST else 0)
    terms = sum(Functional(basis=BSpline(10)) if term == Functional() else term for term in terms)
    model = small(component, final, terms, counts=(4, 20)).fit(X, y)
    assert model.score(X_test, y_test) > 0.7
    intervals = model.predict_interval(X_test)
    assert intervals.shape == (*y_test.shape, 2)
    assert 0.78 < np.mean((intervals[..., 0] < y_test) & (y_test < intervals[..., 1])) < 0.99
    boot = model.bootstrap(X, y, 20)
    assert boot.predict_interval(X_test).shape == intervals.shape
    for name, limits in boot.bands(simultaneous=True).items():
        assert {type(limit) for limit in limits} == {type(model.coef_[name])}
    model.save(tmp_path / "model.nc")
    xr.testing.assert_equal(load(tmp_path / "model.nc").diagnose(X, y), model.diagnose(X, y))


def test_covariates_enter_unshrunk_in_their_own_units():
    _, X, y, *_ = simulations.covariates(0, share=0)
    model = small(terms=Functional(basis=BSpline(8)) + Scalar("age") + Scalar("site"), counts=1)
    residuals = y - model.fit(X, y).predict(X)
    assert_allclose([residuals @ X.age.values, residuals @ (X.site == "west").values], 0, atol=1e-8)
    coef = model.coef_
    by_hand = np.trapezoid(X.a * coef["a"](GRID), GRID) + coef["age"] * X.age.values
    by_hand += model.intercept_ + np.array([coef["site"][site] for site in X.site.values])
    assert_allclose(by_hand, model.predict(X), atol=0.01)
    assert isinstance(coef["age"], float)
    assert coef["site"]["east"] == 0


@every_robust_component
def test_a_rare_category_with_a_large_effect_is_no_outlier(spectra, component):
    X, y = spectra
    lot = pd.Categorical(np.where(np.arange(60) >= 55, 7, 3))
    model = small(component, terms=Functional(basis=BSpline(12)) + Scalar("lot"), counts=6)
    model.fit({"nir": X, "lot": lot}, y + 40 * (lot == 7))
    assert model.coef_["lot"] == {3: 0, 7: pytest.approx(40, abs=0.5)}


@every_robust_component
def test_an_outlying_covariate_is_leverage(component):
    _, X, y, *_ = simulations.covariates(0, share=0)
    X["age"][:10] = 4000
    model = small(component, terms=Functional(basis=BSpline(8)) + Scalar("age")).fit(X, y)
    assert model.coef_["age"] == pytest.approx(0.2, abs=0.05)
    assert set(model.diagnose(X, y).kind.values[:10]) == {"bad leverage"}


def test_covariates_that_cannot_be_used():
    terms, X, y, *_ = simulations.covariates(0, n=40, share=0)
    model = small(terms=terms).fit(X, y)
    with pytest.raises(DataError, match=r"unseen category 'south'.*knows 'east', 'north', 'west'"):
        model.predict(X.assign(site=X.site.where(X.sample != 3, "south")))
    with pytest.raises(DataError, match="'age' is missing for the samples 3"):
        model.predict(X.assign(age=X.age.where(X.sample != 3)))
    with pytest.raises(DataError, match="If it is a number, convert it"):
        model.fit(X.assign(age=X.age.astype(str)), y)
    with pytest.warns(RankWarning, match="'age' is constant"):
        model.fit(X.assign(age=0 * X.age + 1), y)
    for term, cure in (Scalar("a"), "Use Functional"), (Interaction("a", "age"), "needs a curve"):
        with pytest.raises(DataError, match=cure):
            small(terms=term).fit(X, y)


@pytest.mark.parametrize(
    "terms",
    [
        Functional() + Quadratic("a") + Interaction("a", "b"),
        Functional("a") + Interaction("a", "b", n_directions=3),
        Quadratic("b"),
    ],
    ids=repr,
)
def test_surfaces_integrate_to_the_prediction(terms):
    _, X, y, *_ = simulations.interaction(0, share=0)
    X = {"a": (X.a + 3).assign_coords(t=100 + 50 * GRID), "b": 7 * X.b[:, ::2] - 1}
    model = small(terms=terms, counts=8).fit(X, y)
    total = model.intercept_
    for label, coefficient in model.coef_.items():
        values = coefficient.to_xarray()
        curves = [
            X[name].rename(t=dim) for name, dim in zip(label.split(":"), values.dims, strict=True)
        ]
        for curve in curves:
            values = (values * curve).integrate(curve.dims[1])
        total = total + values
    assert_allclose(total, model.predict(X), atol=1e-8)


def test_a_surface_evaluates_and_converts():
    terms, X, y, *_ = simulations.quadratic(0, share=0)
    gamma = small(terms=terms).fit(X, y).coef_[Quadratic("a")]
    assert gamma(0.2, 0.7) == pytest.approx(gamma(0.7, 0.2))
    assert_allclose(gamma(GRID[:, None], GRID), gamma.to_xarray(), atol=1e-12)
    assert_allclose(gamma(GRID, GRID[::-1]), np.fliplr(gamma.to_xarray()).diagonal(), atol=1e-12)
    assert gamma.to_fdata()([[GRID[3], GRID[9]]]).item() == pytest.approx(gamma(GRID[3], GRID[9]))


def test_a_quadratic_term_halves_the_error_on_tecator(shared):
    errors = []
    for seed in range(3):
        X, y, X_test, y_test = panel.split(*panel.load("tecator", shared), 130, seed)
        models = map(MultiFunctionalModel, (Functional(), Functional() + Quadratic("tecator")))
        errors.append([np.mean((m.fit(X, y).predict(X_test) - y_test) ** 2) for m in models])
    linear, quadratic = np.median(errors, axis=0)
    assert quadratic < linear / 2


def test_several_columns():
    _, X, y, *_ = simulations.columns(0)
    frame = pd.DataFrame(y, columns=["glucose", "ethanol"])
    model = MultiFunctionalModel().fit(X, frame)
    beta = model.coef_["a"]
    assert_allclose(beta["ethanol"](GRID), beta(GRID)[1])
    by_hand = model.intercept_ + np.trapezoid(X.a.values[:, None] * beta(GRID), GRID)
    assert_allclose(by_hand, model.predict(X))
    assert model.score(X, frame[["ethanol", "glucose"]]) == pytest.approx(model.score(X, y))
    rescaled = MultiFunctionalModel().fit(X, y * [1e6, 1e-3])
    assert_allclose(rescaled.predict(X), model.predict(X) * [1e6, 1e-3], rtol=1e-6)
    with pytest.raises(DataError, match="not like the y of the fit"):
        model.diagnose(X, y[:, 0])


def test_curves_come_back_in_the_type_of_y():
    _, X, y, *_ = simulations.curve(0, n=60, share=0)
    model = presets.fpls().fit(X, y)
    expected, beta = model.predict(X), model.coef_["a"]
    assert isinstance(beta, CoefficientSurface)
    by_hand = (X.a * beta.to_xarray()).integrate("t") + model.intercept_.to_xarray()
    xr.testing.assert_allclose(expected, by_hand, atol=0.01)
    backwards = y[:, ::-1].T
    xr.testing.assert_allclose(presets.fpls().fit(X, backwards).predict(X), expected[:, ::-1])
    curves = presets.fpls().fit(X, FDataGrid(y.values, y.time.values)).predict(X)
    assert_allclose(curves.data_matrix[..., 0], expected)
    assert_allclose(curves.grid_points[0], y.time)


def test_several_surfaces_are_plotted_one_by_one():
    _, X, y, *_ = simulations.columns(0, n=50)
    gamma = small(terms=Functional() + Quadratic("a")).fit(X, y).coef_["a:a"]
    with pytest.raises(SpecError, match="Pick one"):
        gamma.plot()
    assert gamma[1].plot().get_title() == "a:a, response 1"
