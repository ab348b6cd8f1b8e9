"""Steps of preprocessing, by themselves and in a model."""

import json

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import savgol_filter
from skfda import FDataGrid
from sklearn.model_selection import KFold, cross_val_predict

import skfda_robust
from skfda_robust import (
    EMSC,
    SNV,
    Absorbance,
    Baseline,
    BSpline,
    Derivative,
    Despike,
    Functional,
    MultiFunctionalModel,
    Preprocessing,
    Quadratic,
    Term,
    as_frame,
    load,
    presets,
)
from skfda_robust.exceptions import DataError, SpecError
from tests.models import every_component, small


@attrs.frozen
class OverMean(Preprocessing):
    """A user's step that learns, and is not linear."""

    power: float = 2.0

    def learn(self, values, grid, weights):
        return {"mean": weights @ values / weights.sum()}

    def apply(self, values, grid, mean):
        return (values / mean) ** self.power


STEPS = [
    SNV(),
    EMSC(1),
    Absorbance(),
    Derivative(2, 90),
    Baseline(),
    Despike(),
    OverMean(),
    Absorbance() >> Derivative(1) >> SNV(),
]
every_step = pytest.mark.parametrize("step", STEPS, ids=repr)


@pytest.fixture
def spectra(spectra):
    X, y = spectra
    return (X + 3 + 4 * np.sin(X.wavelength / 150)).rename("nir"), y


def test_agreement_with_chemotools(spectra):
    pytest.importorskip("chemotools")
    from chemotools import derivative, scatter

    X = spectra[0]
    for ours, theirs in (
        (SNV(), scatter.StandardNormalVariate()),
        (EMSC(0), scatter.MultiplicativeScatterCorrection()),
        (EMSC(2), scatter.ExtendedMultiplicativeScatterCorrection(order=2)),
    ):
        assert_allclose(ours(X), theirs.fit_transform(X.values), rtol=1e-7, atol=1e-9)
    theirs = derivative.SavitzkyGolay(7, 2, 1).fit_transform(X.values)
    assert_allclose(15 * Derivative(1, 90)(X)[:, 3:-3], theirs[:, 3:-3], atol=1e-10)


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_a_derivative_is_savitzky_and_golays_up_to_the_ends(spectra, order):
    X, degree = spectra[0], max(order, 2)
    expected = savgol_filter(X, 9, degree, order, delta=15)
    for window in 120, 135:
        assert_allclose(Derivative(order, window)(X), expected, atol=1e-10)
    assert_allclose(Derivative(order, 9)(X.values) / 600**order, expected, atol=1e-10)


@given(st.integers(0, 1000), st.integers(0, 2))
def test_a_derivative_of_a_parabola_is_exact_on_any_grid(seed, order):
    t = np.random.default_rng(seed).uniform(0.2, 2, 30).cumsum()
    parabola = np.polynomial.Polynomial([3, -2, 0.5])
    found = Derivative(order, 5)(xr.DataArray(parabola(t), {"t": t}))
    assert_allclose(found, parabola.deriv(order)(t), atol=1e-7)


@pytest.mark.parametrize("t", [np.linspace(0, 1, 300), np.linspace(0.1, 1, 900) ** 2])
def test_a_baseline_leaves_the_peaks(t):
    peaks = np.exp(-(((t - 0.3) / 0.01) ** 2)) + 2 * np.exp(-(((t - 0.7) / 0.015) ** 2))
    found = Baseline()(xr.DataArray(peaks + 5 + 3 * t - 2 * t**2, {"t": 400 + 900 * t}))
    assert_allclose(found, peaks, atol=0.08)


def test_spikes_go_and_sharp_peaks_stay():
    t = np.arange(200.0)
    curve = 50 * np.exp(-(((t - 60) / 3) ** 2)) + np.random.default_rng(0).normal(0, 0.1, 200)
    spiked = curve + 30 * np.isin(t, [0, 120, 150, 151])
    found = Despike()(spiked)
    assert np.flatnonzero(found != spiked).tolist() == [0, 120, 150, 151]
    assert_allclose(found, curve, atol=0.5)


@pytest.mark.parametrize(
    ("form", "back"),
    [
        (lambda X: X[:, ::-1].T, lambda r: r.T[:, ::-1]),
        (lambda X: X.to_dataset().assign(fat=X[:, 0]), lambda r: r["nir"]),
        (lambda X: X.expand_dims(excitation=[1, 2]), lambda r: r[1]),
        (lambda X: X.to_pandas().iloc[:, ::-1].assign(lot="a"), lambda r: r.iloc[:, -2::-1]),
        (lambda X: {"a": X, "b": X[:, 0]}, lambda r: r["a"]),
        (lambda X: FDataGrid(X.values, X.wavelength.values), lambda r: r.data_matrix[..., 0]),
        (as_frame, lambda r: r["nir"].array.data_matrix[..., 0]),
    ],
)
def test_a_chain_gives_back_the_form_that_it_got(spectra, form, back):
    X, chain = spectra[0], SNV() >> Derivative(1, 60)
    X[3, 7] = np.nan
    given, expected = form(X), chain(X)
    assert type(chain(given)) is type(given)
    assert_allclose(back(chain(given)), expected)
    assert np.argwhere(np.isnan(expected.values)).tolist() == [[3, 7]]


@every_step
@every_component
def test_a_model_predicts_as_on_curves_preprocessed_beforehand(spectra, step, component, tmp_path):
    X, y = spectra
    inside = small(component, terms=Functional(basis=BSpline(12), preprocess=step), counts=4)
    outside = small(component, counts=4)
    inside.fit(X, y).save(tmp_path / "model.nc")
    weights = None
    if "robustness" in repr(inside.get_params()):  # Its weights come of what each fold learns.
        outside, weights = outside.set_params(component__robustness="none"), inside.case_weights_
    expected = outside.fit(step(X), y, weights).predict(step(X))
    assert_allclose(load(tmp_path / "model.nc").predict(X), expected, rtol=1e-6)
    lower, upper = inside.bootstrap(X, y, 20).bands()["nir"]
    assert lower(1300) < inside.coef_["nir"](1300) < upper(1300)


def test_a_preset_takes_preprocessing(spectra):
    X, y = spectra
    model = presets.rfpls().set_params(terms__preprocess=SNV() >> Derivative(2))
    model.set_params(terms__preprocess__1__order=1)
    treated = (SNV() >> Derivative(1))(X)
    assert_allclose(model.fit(X, y).predict(X), presets.rfpls().fit(treated, y).predict(treated))


@pytest.mark.parametrize("step", [EMSC(), SNV() >> OverMean(1)], ids=repr)
def test_a_step_learns_within_each_fold(spectra, step):
    X, y = spectra
    model = small(terms=Functional(basis=BSpline(12), preprocess=step), counts=3)
    held_out = cross_val_predict(model, X, y, cv=KFold(5, shuffle=True, random_state=0))
    assert model.fit(X, y).cv_results_.mspe.item() == pytest.approx(np.mean((y - held_out) ** 2))


def test_candidates_are_chosen_by_cross_validation(spectra):
    X, y = spectra[0][31:], spectra[1][31:]
    gains = np.random.default_rng(0).uniform(0.3, 3, (29, 1))
    options = [None, EMSC((0, 1)), Derivative("auto", "wide")]
    model = small(terms=Functional(basis=BSpline(12), preprocess=options)).fit(X * gains, y)
    assert model.cv_results_.preprocess.nunique() == 6
    assert model.cv_results_.query("share > 0").preprocess.item().startswith("EMSC")
    assert "EMSC" in model.summary()
    with pytest.raises(SpecError, match="has candidates"):
        EMSC("auto")(X)


def test_each_predictor_has_its_own(spectra):
    X, y = spectra
    terms = Functional("a", preprocess=SNV()) + Functional("b", preprocess=Derivative())
    inside = small(terms=terms).fit({"a": X, "b": X**2}, y).predict({"a": X, "b": X**2})
    treated = {"a": SNV()(X), "b": Derivative()(X**2)}
    assert_allclose(inside, small(terms=Functional()).fit(treated, y).predict(treated))


@pytest.mark.parametrize(
    ("step", "value", "cure"),
    [
        (Absorbance(), -1, "no logarithm"),
        (SNV(), 0.1, "flat"),
        (EMSC(0), 2, "multiple of the mean curve is zero"),
    ],
)
def test_a_step_that_cannot_apply(spectra, step, value, cure):
    X, y = spectra
    model = small(terms=Functional(preprocess=step)).fit(X, y)
    X[44] = value
    for action in step, model.predict, lambda X: model.fit(X, y):
        with pytest.raises(DataError, match=f"applied to 'nir' in the samples 's44'.*{cure}"):
            action(X)


def test_automatic_preprocessing_never_fails_on_a_curve(spectra):
    X, y = spectra
    X[44] = 0
    model = MultiFunctionalModel(Functional(preprocess="auto")).fit(X, y)
    assert np.isfinite(model.predict(X)).all()
    assert model.case_weights_[44] < 0.5


def test_a_window_in_the_wrong_units(spectra):
    with pytest.raises(SpecError, match=r"in the units of the axis.*at least 30"):
        Derivative(1, 11)(spectra[0])


@pytest.mark.parametrize(
    "preprocess", [SNV() >> Derivative(2, (9, "wide")), (None, EMSC()), "auto"]
)
def test_terms_with_preprocessing_are_values(preprocess):
    term = Functional("a", preprocess=preprocess, ranges=[(9, 5), (1, 2)])
    assert eval(repr(term), dict(vars(skfda_robust))) == term
    assert {Term.from_dict(json.loads(json.dumps(term.to_dict())))} == {term}


@pytest.mark.parametrize("settings", [{"preprocess": SNV}, {"preprocess": "snv"}, {"ranges": [1]}])
def test_nonsense_is_refused(settings):
    with pytest.raises(SpecError, match="must be"):
        Functional(**settings)


@every_step
@pytest.mark.parametrize("extra", [(), Quadratic("nir", 3)], ids=["linear", "quadratic"])
def test_the_gradient_is_that_of_finite_differences(spectra, step, extra):
    X, y = spectra
    X[2, 20] += 40
    model = small(terms=sum([Functional(preprocess=step), *extra]), counts=4).fit(X[3:], y[3:])
    nudge = 1e-6 * xr.DataArray(np.random.default_rng(0).normal(size=41), dims="wavelength")
    change = (model.predict(X[:3] + nudge) - model.predict(X[:3] - nudge)) / 2
    gradient = model.gradient(X[:3])["nir"]
    assert_allclose((gradient.to_xarray() * nudge).integrate("wavelength"), change, rtol=1e-4)
    assert gradient["s01"](1300) == gradient(1300)[1]


def test_a_derivative_keeps_the_model_linear(spectra):
    X, y = spectra
    model = MultiFunctionalModel(Functional(preprocess=Derivative((1, 2)))).fit(X, y)
    beta = model.coef_["nir"].to_xarray()
    assert_allclose(model.intercept_ + (X * beta).integrate("wavelength"), model.predict(X))
    assert_allclose(model.gradient(X[:2])["nir"].to_xarray(), [beta, beta], atol=1e-12)
    assert "gradient" not in model.summary()


def test_otherwise_the_coefficient_is_the_gradient_at_the_typical_curve(spectra):
    X, y = spectra
    model = small(terms=Functional(preprocess=SNV())).fit(X, y)
    beta, typical = model.coef_["nir"], X.mean("sample")
    assert_allclose(model.gradient(typical)["nir"].to_xarray()[0], beta.to_xarray(), atol=1e-10)
    touching = model.intercept_ + (typical * beta.to_xarray()).integrate("wavelength")
    assert_allclose(touching, model.predict(typical))
    assert "gradient at the typical curve" in model.summary()
    assert beta.plot().get_ylabel() == "gradient at the typical curve"


def test_gradients_of_several_responses(spectra):
    X, y = spectra
    model = small().fit(X, pd.DataFrame({"a": y, "b": -2 * y}))
    found = model.gradient(X[:3])["nir"]
    assert_allclose(found["b"](1300), [model.coef_["nir"]["b"](1300)] * 3)
    curve = xr.DataArray(np.outer(y, [1, 2, 3]), {"day": [1, 2, 4]}, ("sample", "day"))
    surfaces = model.fit(X, curve).gradient(X[:3])["nir"]
    assert surfaces[2](1300, 4) == pytest.approx(model.coef_["nir"](1300, 4))
