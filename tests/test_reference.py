"""Agreement with values computed in R, and with other packages."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSRegression

from skfda_robust import (
    SIMPLS,
    Bisquare,
    BSpline,
    MEstimator,
    MultiFunctionalModel,
    Scalar,
    presets,
)
from skfda_robust._core.statistics import l1_median
from skfda_robust._design.projections import LeastSquaresProjection


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "data/reference.json").read_text())


def predictions_by_count(preset, X, y):
    train, test = X.isel(sample=slice(0, None, 2)), X.isel(sample=slice(1, 20, 2))
    return [preset(n_components=k, cv=None).fit(train, y[::2]).predict(test) for k in range(1, 11)]


def assert_close(actual, expected):
    expected = np.asarray(expected)
    assert_allclose(actual, expected, rtol=1e-6, atol=1e-9 * abs(expected).max())


@pytest.mark.parametrize(
    ("preset", "key"),
    [
        (presets.fpls, "fpls_predictions"),
        (presets.fpc, "fpc_predictions"),
        (presets.simpls, "simpls_on_raw_values_predictions"),
    ],
)
def test_glucose_predictions(reference, glucose, preset, key):
    assert_close(predictions_by_count(preset, *glucose), reference["glucose"][key])


def test_joint_sugar_predictions(reference, sugar):
    expected = reference["sugar"]["joint_fpls_predictions"]
    assert_close(predictions_by_count(presets.fpls, *sugar), expected)


def test_glucose_coefficient_function(reference, glucose):
    X, y = glucose
    model = presets.fpls(n_components=5).fit(X.isel(sample=slice(0, None, 2)), y[::2])
    expected = reference["glucose"]["fpls_beta_on_grid_5_components"]
    assert_close(model.coef_["nir"](X.wavelength), expected)


def test_gram_matrix_and_basis_coefficients(reference, glucose):
    X, expected = glucose[0], reference["glucose"]
    projection = LeastSquaresProjection.on(np.linspace(0, 1, 235), BSpline(20))
    gram = np.linalg.inv(projection.mixture @ projection.mixture.T) * np.ptp(X.wavelength.values)
    assert_close(gram, expected["gram"])
    coefficients = projection.project(X.nir.values[:3]) @ projection.mixture.T
    assert_close(coefficients, expected["basis_coefficients_of_first_3_samples"])


def test_stackloss(reference):
    expected = reference["stackloss"]
    *columns, y = np.array(expected["data"]).T
    X = dict(zip("abc", columns, strict=True))
    terms = sum(Scalar(name) for name in X)
    model = MultiFunctionalModel(terms, SIMPLS(1), MEstimator(Bisquare(4.685))).fit(X, y)
    assert_close(
        [model.intercept_, *model.coef_.values()], expected["bisquare_intercept_and_slopes"]
    )
    residuals = y - model.predict(X)
    scale = np.median(abs(residuals)) / 0.6745
    assert_close(scale, expected["bisquare_scale"])
    assert_close(residuals / scale, expected["standardised_residuals"])
    for c, factor in expected["efficiency_factor"].items():
        assert_close(Bisquare(float(c)).efficiency(residuals / scale), factor)
    median = l1_median(np.array(columns), np.ones((1, len(y))), tol=1e-9)[0][0]
    assert_close(median, expected["l1_median_of_predictors"])


def test_fpls_agrees_with_scikit_fda(spectra):
    from skfda import FDataGrid
    from skfda.ml.regression import FPLSRegression
    from skfda.representation.basis import BSplineBasis

    X, y = spectra
    curves = FDataGrid(X.values, X.wavelength.values)
    smooth = curves.to_basis(BSplineBasis(curves.domain_range, n_basis=15))
    expected = FPLSRegression(n_components=4).fit(smooth, y).predict(smooth)
    model = presets.fpls(n_basis=15, n_components=4).fit(curves, y)
    assert_allclose(model.predict(curves), np.ravel(expected), rtol=1e-7)


@pytest.mark.parametrize("n", [25, 60], ids=["wide", "tall"])
def test_simpls_agrees_with_scikit_learn(spectra, n):
    X, y = spectra
    expected = PLSRegression(8, scale=False).fit(X[:n], y[:n]).predict(X)
    assert_allclose(presets.simpls(n_components=8).fit(X[:n], y[:n]).predict(X), expected)


def test_sugar_blocks_are_named_by_their_rayleigh_peak(sugar):
    X, y = sugar
    assert isinstance(X, xr.Dataset)
    assert list(X.data_vars) == [f"ex{nm}" for nm in (230, 240, 255, 290, 305, 325, 340)]
    for nm in 290, 305, 325, 340:
        near = X[f"ex{nm}"].median("sample").sel(wavelength=slice(nm - 12, nm + 12))
        assert abs(near.idxmax() - nm) <= 5
    assert sorted(y[[128, 70]]) == [32, 33]
