"""Degenerate and faulty data give the right result, or an error that says what to do."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skfda_robust import BSpline, Functional, MultiFunctionalModel, Quadratic, presets
from skfda_robust.exceptions import DataError, RankWarning
from tests.models import every_component, every_model, every_robust_component, small


@pytest.fixture(params=["default", "rfpls", "fpls", "fpc", "rsimpls"])
def model(request):
    return getattr(presets, request.param, MultiFunctionalModel)()


def test_a_constant_predictor_has_no_effect(spectra, model):
    X, y = spectra
    both = xr.Dataset({"nir": X, "flat": 0 * X + X[0].values})
    assert_allclose(clone(model).fit(both, y).predict(both), model.fit(X, y).predict(X), rtol=1e-6)
    assert_allclose(model.fit(both, y).coef_["flat"].to_xarray(), 0, atol=1e-9)


def test_nothing_but_a_constant_predictor(spectra, model):
    X, y = spectra
    with pytest.warns(RankWarning, match="only 0"):
        model.fit(0 * X + 3, y)
    assert np.ptp(model.predict(X)) == 0
    assert 9 < model.intercept_ < 12


def test_constant_channels(shared, model):
    file = np.load(shared / "data/glass.npz")
    assert (np.ptp(file["X"], axis=0) == 0).sum() == 8
    model.fit(file["X"], file["y"])
    assert np.median(abs(model.predict(file["X"]) - file["y"])) < 1


@pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.RankWarning")
def test_constant_y(spectra, model):
    X = spectra[0]
    model.fit(X, np.full(60, 4.2))
    assert_allclose(model.predict(X), 4.2)
    assert_allclose(model.predict_interval(X), 4.2)
    assert_allclose(model.diagnose(X, np.full(60, 4.2)).standardized_residual, 0, atol=1e-6)


@pytest.mark.parametrize("share", [0.55, 0.7])
@pytest.mark.parametrize("censor", [np.maximum, np.greater])
def test_more_than_half_of_y_tied(spectra, model, share, censor):
    X, y = (part[np.r_[:7, 8:30, 31:60]] for part in spectra)
    y = 1.0 * censor(y, np.quantile(y, share))
    # The presets tune by a trimmed error, which favours the tied samples.
    assert model.fit(X, y).score(X, y) > (0.45 if model.component is None else 0.1)
    assert np.mean(model.case_weights_ > 0.3) > 0.8


@every_robust_component
@every_model
@pytest.mark.parametrize("typos", [0, 6])
def test_an_exact_fit(component, final, typos):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 3)) @ np.cos(np.outer([1, 2, 3], np.linspace(0, 3, 30)))
    exact = X[:, 4] - 2 * X[:, 20]
    y = exact + 30 * (np.arange(60) < typos)
    model = small(component, final, counts=(1, 2, 3)).fit(X, y)
    assert_allclose(model.predict(X), exact, atol=1e-7)
    assert (abs(model.diagnose(X, y).standardized_residual) > 3).sum() == typos


def test_duplicate_rows(spectra, model):
    X, y = spectra
    rows = np.repeat(np.arange(60), 3)
    expected = clone(model).fit(X, y).predict(X)
    assert_allclose(model.fit(X[rows], y[rows], groups=rows).predict(X), expected, rtol=0.03)


@pytest.mark.parametrize("n", [3, 5, 8])
def test_few_samples(spectra, model, n):
    X, y = (part[10 : 10 + n] for part in spectra)
    model.fit(X, y)
    assert model.n_components_ < n
    assert np.isfinite(
        model.diagnose(*spectra)[["score_distance", "residual"]].to_dataarray()
    ).all()
    with pytest.raises(DataError, match="needs 9 regular"):
        model.predict_interval(X, level=0.9)


@every_component
def test_more_components_than_the_rank(spoiled, component):
    X, y = spoiled.X_test.x1, spoiled.y_test
    with pytest.warns(RankWarning, match="only 5 of the 9"):
        model = small(component, counts=9).fit(X, y)
    assert model.transform(X).shape == (200, 5)
    assert_allclose(model.predict(X), small(component, counts=5).fit(X, y).predict(X), atol=1e-6)


def test_more_components_than_a_fold_allows(spectra):
    X, y = (part[10:20] for part in spectra)
    results = presets.simpls(n_components=range(1, 30)).fit(X, y).cv_results_
    assert_allclose(results.mspe[6:], results.mspe[6])


def test_more_basis_functions_than_points(spectra):
    with pytest.raises(DataError, match=r"'nir' has 41 points.*at most 41"):
        presets.rfpls(n_basis=50).fit(*spectra)


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_units(spectra, model, factor):
    X, y = spectra
    expected = model.fit(X, y).predict(X)
    assert_allclose(model.fit(X, y * factor).predict(X), expected * factor, rtol=1e-6)
    assert_allclose(model.fit(X * factor, y).predict(X * factor), expected, rtol=1e-6)


@pytest.mark.parametrize("where", ["X", "y"])
def test_one_value_of_1e30(spectra, model, where):
    X, y = spectra
    dirty_X, dirty_y = X.copy(), y.copy()
    if where == "X":
        dirty_X[2, 9] = 1e30
    else:
        dirty_y[2] = 1e30
    model.fit(dirty_X, dirty_y)
    assert np.isfinite(model.predict(X)).all()
    if model.case_weights_.min() < 1:
        assert np.median(abs(model.predict(X) - y)) < 0.25
        assert model.diagnose(dirty_X, dirty_y).outlier[2]
        assert model.case_weights_[2] == 0


def test_one_row_to_predict(spectra, model):
    X, y = spectra
    expected = model.fit(X, y).predict(X)[[4]]
    for row in X[[4]], X[4], X.to_dataset().sel(sample="s04"), X.values[[4]]:
        assert_allclose(model.predict(row), expected)
        assert model.diagnose(row).outlier.shape == (1,)


@pytest.mark.parametrize("bad", [np.nan, np.inf, None])
def test_a_response_that_is_not_finite(spectra, bad):
    X, y = spectra
    with pytest.raises(DataError, match=r"y is NaN.*'s05'. Correct or drop"):
        small().fit(X, [*y[:5], bad, *y[6:]])


@pytest.mark.parametrize(("value", "message"), [(np.nan, "all NaN"), (np.inf, "infinite")])
def test_a_curve_that_is_not_finite(spectra, value, message):
    X, y = spectra
    model = small().fit(X, y)
    X[44] = value
    for action in model.predict, model.diagnose, lambda X: model.fit(X, y):
        with pytest.raises(DataError, match=f"'nir' is {message}.*'s44'"):
            action(X)


def test_empty_input(spectra):
    X, y = spectra
    for empty in X[:0], X.values[:0], xr.Dataset(), {}:
        with pytest.raises(DataError, match=r"0 samples|empty"):
            small().fit(empty, y[:0])


def test_a_misspelt_term(spectra):
    with pytest.raises(DataError, match=r"'nri' is not in X.*Did you mean 'nir'"):
        small(terms=Functional("nri", BSpline(8))).fit(*spectra)


def test_a_predictor_missing_at_predict(spoiled):
    with pytest.raises(DataError, match="'x2' is not in X"):
        small().fit(spoiled.X, spoiled.y).predict(spoiled.X.drop_vars("x2"))


def test_other_axis_units(spectra):
    X, y = spectra
    model = small().fit(X, y)
    expected = model.predict(X)
    X.wavelength.attrs["units"] = "nanometres"
    assert_allclose(model.predict(X), expected)
    X.wavelength.attrs["units"] = "cm-1"
    with pytest.raises(DataError, match=r"'nir' is wavelength \(cm-1\).*\(nm\). Convert"):
        model.predict(X)


def test_a_failed_fit_leaves_the_model_as_it_was(spectra):
    X, y = spectra
    model = small()
    with pytest.raises(DataError):
        model.fit(X[:, :5], y)
    with pytest.raises(NotFittedError):
        model.predict(X)
    assert not hasattr(model, "coef_")
    expected = model.fit(X, y).predict(X)
    with pytest.raises(DataError):
        model.fit(X[:, :5], y)
    assert_allclose(model.predict(X), expected, rtol=0)


@pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.RankWarning")
@every_robust_component
def test_constant_y_with_typos(spectra, component):
    y = np.where(np.arange(60) < 3, 200.0, 2.0)
    assert_allclose(small(component).fit(spectra[0], y).predict(spectra[0]), 2)


def test_one_sample_of_a_cube(spoiled):
    cube = spoiled.X.to_dataarray("excitation").assign_coords(excitation=[230.0, 240, 255])
    model = small().fit(cube, spoiled.y)
    assert list(model.coef_) == ["230", "240", "255"]
    assert_allclose(model.predict(cube.isel(sample=4)), model.predict(cube)[4])


@pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.RankWarning")
def test_the_square_of_a_constant_predictor():
    rng = np.random.default_rng(0)
    X = {"flat": np.zeros((40, 8)), "a": rng.normal(size=(40, 8)), "b": rng.normal(size=(40, 8))}
    y = X["a"][:, 2] + 0.01 * rng.normal(size=40)
    assert MultiFunctionalModel(Functional() + Quadratic("flat")).fit(X, y).score(X, y) > 0.99
