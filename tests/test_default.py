"""The default model: its accuracy, its invariances, and what it says of the samples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import panel
from skfda_robust import (
    BSpline,
    Cosine,
    Fourier,
    Functional,
    Grid,
    MultiFunctionalModel,
    Ridge,
    datasets,
    metrics,
    presets,
)
from skfda_robust.exceptions import DataError
from tests.models import every_component, every_robust_component, small


@pytest.mark.parametrize(
    ("kind", "share"), [("shift", 0), ("shift", 0.3), ("leverage", 0.2), ("wide", 0.3)]
)
def test_the_default_keeps_up_with_the_oracle(kind, share):
    ratios = []
    for seed in range(3):
        data = datasets.make_regression(
            n_points=50, contamination=share, kind=kind, random_state=seed
        )
        model = MultiFunctionalModel().fit(data.X, data.y)
        oracle = presets.fpls().fit(data.X, data.y, sample_weight=~data.outliers)
        ours, best = (
            metrics.trimmed_mspe(data.y_test, m.predict(data.X_test)) for m in (model, oracle)
        )
        ratios.append(ours / best)
        assert metrics.risee(data.coef.x1, model.coef_["x1"]) < 1
    assert np.median(ratios) < 1.12


@pytest.mark.parametrize("seed", [100, 104, 110])
@pytest.mark.parametrize("share", [0.3, 0.4])
def test_a_large_cluster_with_one_error_is_not_learnt(share, seed):
    data = datasets.make_regression(contamination=share, random_state=seed)
    assert not MultiFunctionalModel().fit(data.X, data.y).case_weights_[data.outliers].any()


@pytest.mark.parametrize("name", ["glucose", "tecator", "tablets"])
def test_spoiled_real_data_costs_little(shared, name):
    errors = []
    for seed in range(4):
        X, y, X_test, y_test = panel.split(*panel.load(name, shared), panel.PANEL[name], seed)
        ours = MultiFunctionalModel().fit(*panel.spoil(X, y, seed)).predict(X_test)
        errors.append(
            [np.mean((p - y_test) ** 2) for p in (ours, panel.baseline(X, y, X_test, seed))]
        )
    ours, plain_on_clean_data = np.median(errors, axis=0)
    assert ours < 1.7 * plain_on_clean_data


def test_rfpls_on_real_data(glucose, sugar):
    for (X, y), limit in (glucose, 45), (sugar, 1.9):
        splits = (panel.split(X, y, 100, seed) for seed in range(7))
        errors = [
            metrics.trimmed_mspe(s[3], presets.rfpls().fit(*s[:2]).predict(s[2])) for s in splits
        ]
        assert np.median(errors) < limit


def test_the_resolution_reaches_the_grids_own():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 30))
    y = X[:, 14] - X[:, 15] + 0.01 * rng.normal(size=400)
    assert MultiFunctionalModel().fit(X[:200], y[:200]).score(X[200:], y[200:]) > 0.999


def test_no_unit_matters_and_the_fit_is_deterministic(spoiled):
    X, y = spoiled.X, spoiled.y
    model = MultiFunctionalModel().fit(X, y)
    assert_allclose(MultiFunctionalModel().fit(X, y).predict(X), model.predict(X), rtol=0)
    other = {
        "x1": X.x1 * 1e6 + 5,
        "x2": X.x2.assign_coords(t=1000 + 500 * X.t),
        "x3": X.x3 * -1e-3,
    }
    rescaled = MultiFunctionalModel().fit(other, 3 - 20 * y)
    assert_allclose(rescaled.predict(other), 3 - 20 * model.predict(X), atol=1e-6)
    assert rescaled.coef_["x2"](1100) == pytest.approx(-20 * model.coef_["x2"](0.2) / 500)
    assert_allclose(rescaled.case_weights_, model.case_weights_)


@pytest.mark.parametrize("basis", [Cosine(), Cosine(9), Grid(), BSpline(12), Fourier(8)], ids=repr)
def test_intercept_and_integral_equal_the_prediction(spectra, basis):
    X, y = spectra
    model = MultiFunctionalModel(Functional(basis=basis)).fit(X, y)
    t, curves = X.wavelength.values, X.values
    if isinstance(basis, BSpline | Fourier):
        u = np.linspace(0, 1, 20_001)
        curves = (basis.evaluate(u) @ np.linalg.lstsq(basis.evaluate(u[::500]), curves.T)[0]).T
        t = 1100 + 600 * u
    integral = np.trapezoid(curves * model.coef_["nir"](t), t)
    assert_allclose(model.intercept_ + integral, model.predict(X), rtol=1e-6)
    assert_allclose([model.predict(X[[i]])[0] for i in range(5)], model.predict(X)[:5])
    scores = np.trapezoid(curves[:, None] * model.components_["nir"](t), t)
    assert_allclose(scores - scores[0], model.transform(X) - model.transform(X)[0], atol=1e-3)


def test_coefficient_functions_convert_and_never_extrapolate(spectra):
    beta = small().fit(*spectra).coef_["nir"]
    array, curve = beta.to_xarray(), beta.to_fdata()
    assert array.wavelength.units == "nm"
    assert curve.argument_names == ("wavelength (nm)",)
    assert isinstance(beta(1400), float)
    assert_allclose([array.sel(wavelength=1400), curve(1400).item()], beta(1400))
    assert beta(np.full((2, 3), 1200)).shape == (2, 3)
    with pytest.raises(DataError, match="1100 to 1700 nm"):
        beta(1701)


def test_the_summary_names_the_samples_set_aside(spectra):
    model = MultiFunctionalModel().fit(*spectra)
    summary = model.summary()
    assert len(summary.splitlines()) <= 10
    for words in (
        "2 samples ('s07', 's30')",
        "trimmed MSPE",
        "untrimmed",
        "ridge regression",
        "Robustness",
    ):
        assert words in summary
    assert "s07" in model._repr_mimebundle_()["text/html"]
    assert "MultiFunctionalModel" in MultiFunctionalModel()._repr_html_()


def test_labels_are_text_in_a_notebook(spectra):
    X, y = spectra
    page = (
        MultiFunctionalModel()
        .fit(X.assign_coords(sample=[f"<b>{s}" for s in X.sample.values]), y)
        ._repr_html_()
    )
    assert "&lt;b&gt;s07" in page
    assert "<b>s07" not in page


@every_robust_component
def test_each_kind_of_outlier_is_named(spectra, component):
    X, y = spectra
    model = small(component, counts=6).fit(X, y)
    centre, new = X.median("sample"), X[10:15].copy()
    far = centre + 6 * (new[0] - centre)
    new[2], new[3] = far, far
    # A ripple that the coefficient function does not see.
    ripple, beta = np.sin(X.wavelength / 35), model.coef_["nir"].to_xarray()
    new[4] += ripple - beta * (ripple @ beta) / (beta @ beta)
    y_new = model.predict(new) + np.array([0.1, 9, 0, 9, 0])
    found = model.diagnose(new, y_new)
    kinds = ["regular", "vertical outlier", "bad leverage", "spectral outlier"]
    assert found.kind.values[[0, 1, 3, 4]].tolist() == kinds
    assert found.score_distance[2] > found.score_distance.cutoff
    assert found.sample.values.tolist() == ["s10", "s11", "s12", "s13", "s14"]
    assert_allclose(found.residual, [0.1, 9, 0, 9, 0], atol=1e-9)
    assert model.diagnose(new).outlier.values.tolist() == [False, False, True, True, True]


def test_good_leverage_is_no_outlier():
    data = datasets.make_regression(n_points=50, random_state=0)
    model = MultiFunctionalModel().set_params(component__n_components=15).fit(data.X, data.y)
    far = 5 * data.X.isel(sample=[0])
    found = model.diagnose(far, model.predict(far))
    assert (found.kind.item(), found.outlier.item()) == ("good leverage", False)
    assert model.diagnose(data.X_test, data.y_test).outlier.mean() < 0.04


@every_component
def test_octane(shared, component):
    file = np.load(shared / "data/octane.npz")
    model = MultiFunctionalModel(component=component()).fit(file["X"], file["y"])
    flagged = set(np.flatnonzero(model.diagnose(file["X"], file["y"]).outlier))
    assert flagged >= set(file["outliers"])
    assert len(flagged) <= 10


def test_a_faint_signal_beside_strong_variation_is_found():
    X = datasets.make_spectra(300, n_points=150, random_state=0)["spectra"]
    y = np.random.default_rng(0).choice([-1.0, 1.0], 300)
    X = X + 0.003 * np.outer(y, np.exp(-(((X["wavelength"] - 1500) / 40) ** 2)))
    model = MultiFunctionalModel(component=Ridge()).fit(X[:100], y[:100])
    assert model.score(X[100:], y[100:]) > 0.6
