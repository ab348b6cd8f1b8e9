"""The plots draw the model's own numbers, with labels and units."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose

from benchmarks import simulations
from skfda_robust import PRM, MultiFunctionalModel, plot
from tests.models import small


@pytest.fixture
def fitted(spectra, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("a plot called show"))
    return small(PRM, counts=range(1, 8)).fit(*spectra)


def labels(ax):
    return {text.get_text() for text in ax.texts}


def test_coefficients_in_their_band(spectra, fitted):
    ax = plt.subplots()[1]
    assert fitted.bootstrap(*spectra, 20).plot(ax) is ax.figure
    t, values = ax.lines[0].get_data()
    assert_allclose(values, fitted.coef_["nir"](t))
    assert (ax.get_xlabel(), len(ax.collections)) == ("wavelength (nm)", 1)
    assert not ax.xaxis_inverted()


def test_wavenumbers_run_from_high_to_low(spectra):
    X = spectra[0].rename(wavelength="wavenumber")
    X.wavenumber.attrs["units"] = "cm-1"
    model = small().fit(X, spectra[1])
    for ax in model.coef_["nir"].plot(), plot.vip(model), model.components_["nir"].plot():
        assert ax.xaxis_inverted()
        assert ax.get_xlabel() == "wavenumber (cm⁻¹)"


def test_outliers_are_labelled(spectra, fitted):
    for ax in (
        plot.outlier_map(fitted, *spectra),
        plot.outlier_map(fitted.diagnose(*spectra)),
        plot.predicted_vs_observed(fitted, *spectra),
        plot.case_weights(fitted),
    ):
        assert {"s07", "s30"} <= labels(ax)
    assert plot.outlier_map(fitted, spectra[0]).get_ylabel() == "orthogonal distance"


def test_cv_curve(fitted):
    ax = plt.subplots()[1]
    assert plot.cv_curve(fitted, ax=ax) is ax
    assert_allclose(ax.lines[0].get_ydata(), fitted.cv_results_.trimmed_mspe)
    assert ax.lines[2].get_xdata()[0] == fitted.n_components_


@pytest.mark.parametrize("make", simulations.EXTENSIONS.values())
def test_every_plot_draws_for_every_extension(make):
    terms, X, y, *_ = make(0, n=50)
    model = MultiFunctionalModel(terms).set_params(component__n_components=(2, 5)).fit(X, y)
    figures = [
        model.bootstrap(X, y, 20).plot(),
        model.components_.plot(),
        *(draw(model).figure for draw in (plot.vip, plot.cv_curve, plot.case_weights)),
        *(draw(model, X, y).figure for draw in (plot.outlier_map, plot.predicted_vs_observed)),
    ]
    for figure in figures:
        figure.canvas.draw()
        assert figure.axes[0].get_xlabel()
        assert np.isfinite(figure.axes[0].dataLim.bounds).all()


def test_names_are_text(spectra):
    name = "_cost_$_2020_$"
    X = spectra[0].rename(name).rename(wavelength=name + "t")
    y = pd.DataFrame({name: spectra[1], "b": spectra[1] ** 2})
    model = small().fit(X, y)
    for ax in model.coef_[name].plot(), plot.vip(model), plot.predicted_vs_observed(model, X, y):
        ax.figure.canvas.draw()
        assert "cost" in ax.get_xlabel()
    assert len(model.coef_[name].plot().get_legend().texts) == 2


def test_why_tells_measured_values_from_filled_in_ones(spectra):
    X, y = spectra
    X[3, 10:15] = X[3, 16:20] = np.nan
    ax = plot.why(MultiFunctionalModel().fit(X, y), X, "s03")
    lines = {line.get_label(): line for line in ax.lines}
    np.testing.assert_allclose(lines["measured"].get_ydata(), X[3])
    assert np.flatnonzero(lines["measured"].get_markevery()).tolist() == [15]
