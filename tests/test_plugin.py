"""What a scikit-fda user expects: domains, lists of FData, regularization, dates, and algebra."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from skfda import FDataGrid
from skfda.misc.operators import LinearDifferentialOperator
from skfda.misc.regularization import L2Regularization

from skfda_robust import SIMPLS, BSpline, Fourier, Functional, MultiFunctionalModel, load, presets
from tests.models import GRID, mixtures

DAYS = np.arange(0.5, 365, 5)
OMEGA = 2 * np.pi / 365


def years(n=60):
    rng = np.random.default_rng(0)
    waves = [f(k * OMEGA * DAYS) for k in range(1, 6) for f in (np.sin, np.cos)]
    X = rng.normal(size=(n, 10)) @ waves + 0.1 * rng.normal(size=(n, len(DAYS)))
    y = 5 * X @ np.sin(OMEGA * DAYS) + 20 * rng.normal(size=n)
    return FDataGrid(X, DAYS, domain_range=(0, 365)), y


def test_the_domain_is_kept_and_is_the_period():
    beta = MultiFunctionalModel(Functional(basis=Fourier(5)), SIMPLS(4)).fit(*years()).coef_["X"]
    assert beta.to_fdata().domain_range == ((0, 365),)
    assert beta(0) == pytest.approx(beta(365))


def test_harmonic_acceleration_leaves_the_first_harmonic_alone(tmp_path):
    penalty = L2Regularization(LinearDifferentialOperator(weights=[0, OMEGA**2, 0, 1]))
    model = presets.smooth(basis=Fourier(21), regularization=penalty).fit(*years())
    beta = model.coef_["X"](DAYS)  # The curves have no constant part to tell its level by.
    assert_allclose(beta - beta.mean(), np.sin(OMEGA * DAYS), atol=0.06)
    model.save(tmp_path / "model.nc")
    assert load(tmp_path / "model.nc").terms == model.terms


def test_a_heavy_penalty_on_curvature_gives_a_straight_line():
    penalty = L2Regularization(LinearDifferentialOperator(2), regularization_parameter=1e16)
    terms = Functional(basis=BSpline(15), regularization=penalty)
    values = MultiFunctionalModel(terms, SIMPLS(1)).fit(*years()).coef_["X"](DAYS)
    assert_allclose(
        values, np.polyval(np.polyfit(DAYS, values, 1), DAYS), atol=0.01 * np.ptp(values)
    )


def test_a_list_of_fdata_is_several_predictors():
    (a, y, _), b = mixtures(50), mixtures(50, 1)[0][:, ::2]
    listed = [FDataGrid(a, GRID), FDataGrid(b, GRID[::2])]
    named = dict(zip("ab", listed, strict=True))
    assert_allclose(*(presets.fpls(n_basis=8).fit(X, y).predict(X) for X in (listed, named)))


def test_a_single_curve_answers_to_both_names():
    X, y, _ = mixtures(50)
    curves = FDataGrid(X, GRID, coordinate_names=["absorbance"])
    coef = MultiFunctionalModel(Functional("absorbance")).fit(curves, y).coef_
    assert_allclose(coef["absorbance"](GRID), coef["X"](GRID))


@pytest.mark.parametrize(
    "axis", [pd.date_range("2020-01-01", periods=40), pd.timedelta_range(0, periods=40, freq="h")]
)
def test_an_axis_of_times(axis, tmp_path):
    X, y, _ = mixtures(50)
    curves = xr.DataArray(X, {"time": axis}, ("sample", "time"))
    MultiFunctionalModel().fit(curves, y).save(tmp_path / "model.nc")
    model = load(tmp_path / "model.nc")
    assert_allclose(model.predict(curves), MultiFunctionalModel().fit(X, y).predict(X))
    beta = model.coef_["X"]
    assert (beta.to_xarray().time == axis).all()
    assert beta(axis[3]) == pytest.approx(beta.to_xarray()[3].item())


def test_coefficient_functions_add_scale_and_differentiate():
    X, y, _ = mixtures(50)
    a, b = (make().fit(FDataGrid(X, GRID), y).coef_["X"] for make in (presets.smooth, presets.fpls))
    t = np.linspace(1110, 1690, 23)
    assert_allclose((2 * a - b / 4 + 1)(t), 2 * a(t) - b(t) / 4 + 1)
    for beta in a, b:
        slopes, middles = np.diff(beta(GRID)) / np.diff(GRID), (GRID[1:] + GRID[:-1]) / 2
        assert_allclose(beta.derivative()(middles), slopes, atol=0.02 * abs(slopes).max())
