"""The wider search: local views, the nonlinear term, and fits too large to hold."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from skfda import FDataGrid
from skfda.misc import inner_product

from benchmarks import panels
from skfda_robust import (
    Functional,
    MultiFunctionalModel,
    Nonlinear,
    Scalar,
    datasets,
    load,
    presets,
)
from skfda_robust._fitting import preparing


def rmse(model, test):
    return np.sqrt(np.mean((model.predict(test) - test.truth.values) ** 2))


def test_it_beats_the_linear_default_where_there_is_scatter(automatic, mixture):
    train, test = mixture
    assert rmse(automatic, test) < 0.6 * rmse(MultiFunctionalModel().fit(train, train.y), test)
    assert automatic.cv_results_.share.sum() == pytest.approx(1)
    assert "gradient at the typical curve" in automatic.summary()


def test_faults_cost_little(automatic, mixture):
    sound = datasets.make_spectra(90, n_points=120, random_state=0)
    assert rmse(automatic, mixture[1]) < 1.4 * rmse(presets.auto().fit(sound, sound.y), mixture[1])
    assert not automatic.case_weights_[mixture[0].fault == "typo"].any()


def test_the_gradient_is_the_finite_difference(automatic, mixture):
    X, t = mixture[1].spectra[:4], mixture[1].wavelength.values
    step = 1e-5 * np.cos(t / 70)
    slope = (automatic.predict(X + step) - automatic.predict(X - step)) / 2
    assert_allclose(np.trapezoid(automatic.gradient(X)["spectra"](t) * step, t), slope, rtol=1e-3)


def test_no_row_affects_another_and_a_file_keeps_all(automatic, mixture, tmp_path):
    test = mixture[1].isel(sample=slice(9))
    table = automatic.predict_table(test)
    assert automatic.predict(test.isel(sample=[4])) == pytest.approx(table.prediction.iloc[4])
    automatic.save(tmp_path / "model.nc")
    again = load(tmp_path / "model.nc")
    pd.testing.assert_frame_equal(again.predict_table(test), table)
    pd.testing.assert_frame_equal(again.held_out_, automatic.held_out_, check_index_type=False)
    assert again.summary() == automatic.summary()


def test_units_do_not_matter(automatic, mixture):
    def converted(data):
        return (1000 * data.spectra).assign_coords(wavelength=data.wavelength.values / 1000)

    train, test = mixture
    model = presets.auto().fit(converted(train), train.y.values * 10 + 3)
    assert_allclose(model.predict(converted(test)), automatic.predict(test) * 10 + 3, rtol=1e-4)


def test_the_nonlinear_term_bends_with_covariates_and_responses(spectra):
    X, rng = spectra[0], np.random.default_rng(0)
    amounts = rng.normal(size=(260, 2))
    curves = amounts @ (X.values[:2] - 5) + 0.01 * rng.normal(size=(260, 41))
    data = xr.Dataset({"nir": (X.dims, curves), "T": ("sample", rng.normal(size=260))})
    y = np.c_[np.sin(1.5 * amounts[:, 0]) + 2 * data["T"], amounts[:, 1]]
    y += 0.03 * rng.normal(size=y.shape)
    model = MultiFunctionalModel(Functional() + Nonlinear() + Scalar("T"))
    model.fit(data.isel(sample=slice(160)), y[:160])
    misses = model.predict(data.isel(sample=slice(160, None))) - y[160:]
    assert np.quantile(abs(misses), 0.9) < 0.1
    assert model.coef_["T"] == pytest.approx([2, 0], abs=0.03)


def test_local_shrinks_what_does_not_matter():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 80)
    X = rng.normal(size=(90, 40)) @ np.exp(-(((t - np.linspace(0, 1, 40)[:, None]) / 0.02) ** 2))
    beta = np.exp(-(((t - 0.3) / 0.04) ** 2))
    model = MultiFunctionalModel(Functional(local=True)).fit(X, X @ beta + rng.normal(0, 0.5, 90))
    found = model.coef_["X"](t)
    assert abs(found[t > 0.55]).max() < 0.1 * found.max()
    assert np.corrcoef(found, beta)[0, 1] > 0.97


def test_samples_beyond_those_tuned_on_are_judged_and_used(monkeypatch, mixture):
    monkeypatch.setattr(preparing, "_MOST_FOR_RIDGE", 100)
    data = datasets.make_spectra(900, n_points=120, contamination=0.08, random_state=2)
    model, few = presets.auto().fit(data, data.y), data.isel(sample=slice(100))
    assert rmse(model, mixture[1]) < 0.75 * rmse(presets.auto().fit(few, few.y), mixture[1])
    assert not model.case_weights_[data.fault == "typo"].any()
    assert model.case_weights_[data.fault == ""].mean() > 0.95
    lazy = data.assign(spectra=data.spectra.chunk(sample=250))
    assert_allclose(
        presets.auto().fit(lazy, data.y).predict(mixture[1]), model.predict(mixture[1]), 1e-4
    )


@pytest.mark.parametrize(
    ("name", "column"), [("tecator", "fat"), ("gasoline", "octane"), ("barley", "protein")]
)
def test_the_coefficient_works_in_scikit_fda(shared, name, column):
    file = panels.load(name, shared)
    X, y = FDataGrid(file["X"], file["grid"]), file["Y"][:, list(file["y_names"]).index(column)]
    model = MultiFunctionalModel().fit(X, y)
    (beta,) = model.coef_.values()
    gap = inner_product(X, beta.to_fdata()) + model.intercept_ - model.predict(X)
    assert abs(gap).max() < model.validate().kept.rmse / 10
    plain, adjusted = (beta.to_fdata(grid).data_matrix.ravel() for grid in (file["grid"], None))
    assert np.diff(adjusted, 2).std() < 1.25 * np.diff(plain, 2).std()


def test_simulated_spectra_obey_beers_law_without_their_nuisances():
    data = datasets.make_spectra(40, n_replicates=2, scatter=0, nonlinearity=0, random_state=0)
    sizes = np.linalg.svd(data.spectra - data.spectra.mean("sample"), compute_uv=False)
    assert sizes[5] < 0.05 * sizes[4]
    assert_allclose(data.y[::2], data.y[1::2])


def test_a_trailing_preprocessing_still_gets_to_learn_its_stretches(automatic):
    table = automatic.cv_results_
    assert set(table.preprocess[table.relevance == "sharp"]) == set(table.preprocess)


@pytest.mark.parametrize("n", [35, 110])
def test_a_curve_of_zeros_is_set_aside_whatever_its_lab_value(n):
    data = datasets.make_spectra(n, n_points=100, random_state=0)
    usual = int(abs(data.y - data.y.median()).argmin("sample"))
    data.spectra[usual] = 0
    model = MultiFunctionalModel().fit(data, data.y)
    assert model.case_weights_[usual] < 0.5
