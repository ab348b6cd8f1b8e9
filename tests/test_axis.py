"""Every measured point counts, and nothing else."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from skfda import FDataGrid

from skfda_robust import (
    SIMPLS,
    SNV,
    BSpline,
    Cosine,
    Derivative,
    Fourier,
    Functional,
    Grid,
    MultiFunctionalModel,
    Quadratic,
    as_frame,
    load,
    plot,
    read_spectra,
)
from skfda_robust._design.projections import CosineProjection
from skfda_robust.exceptions import DataError, DataWarning
from tests.models import small

pytestmark = pytest.mark.filterwarnings("error::skfda_robust.exceptions.DataWarning")
AXES = {
    "logarithmic": np.logspace(-2, 3.5, 100),
    "two windows": np.r_[np.linspace(400, 410, 50), np.linspace(2400, 2410, 50)],
    "fine, then coarse": np.r_[np.arange(70) / 100, 1 + np.arange(30) * 20],
    "rounded": np.round(np.linspace(400, 410, 100), 2),
}


def mixtures(grid, n=200):
    rng, p = np.random.default_rng(0), len(grid)
    amounts = rng.normal(size=(n, 6))
    bands = np.exp(-(((np.linspace(0, 100, p) - np.linspace(10, 90, 6)[:, None]) / 5) ** 2))
    values = amounts @ bands + 0.02 * rng.normal(size=(n, p))
    y = amounts[:, 0] + amounts[:, 1] + 0.1 * rng.normal(size=n)
    return xr.DataArray(values, {"t": grid}, ("sample", "t"), "nir"), y


@pytest.mark.parametrize("grid", AXES.values(), ids=AXES)
@pytest.mark.parametrize("basis", [Cosine(), Grid(), BSpline(40)], ids=repr)
def test_every_point_counts(grid, basis, tmp_path):
    X, y = mixtures(grid)
    MultiFunctionalModel(Functional(basis=basis)).fit(X[:100], y[:100]).save(tmp_path / "a.nc")
    assert load(tmp_path / "a.nc").score(X[100:], y[100:]) > 0.98


@given(st.integers(0, 1000), st.floats(0, 3))
def test_the_integral_is_the_prediction_on_any_axis(seed, unevenness):
    X, y = mixtures(np.random.default_rng(seed).lognormal(0, unevenness, 30).cumsum(), 40)
    model = MultiFunctionalModel(Functional(basis=Cosine(penalty=0)), SIMPLS(4)).fit(X, y)
    integral = (X * model.coef_["nir"].to_xarray()).integrate("t")
    assert_allclose(model.intercept_ + integral, model.predict(X), atol=1e-6)


@pytest.mark.parametrize("basis", [Cosine(), BSpline(12), Fourier(9)], ids=repr)
@pytest.mark.parametrize("band", [slice(18, 24), slice(0, 5)])
def test_a_band_that_no_training_curve_has_is_ignored(spectra, basis, band):
    X, y = spectra
    masked, junk = X.copy(), X.copy()
    masked[:, band], junk[:, band] = np.nan, 1e6
    model = MultiFunctionalModel(Functional(basis=basis)).fit(masked, y)
    assert_allclose(model.predict(junk), model.predict(masked))
    assert_allclose(model.predict(X.dropna("wavelength")), model.predict(masked))
    assert not model.coef_["nir"].to_xarray()[band].any()
    assert model.diagnose(junk).outlier.mean() < 0.1


def test_a_band_that_hardly_any_curve_has(spectra):
    X, y = spectra
    X[2:, 10:12] = np.nan
    with pytest.warns(DataWarning, match=r"Few curves of 'nir' have the points 1250.0, 1265.0"):
        assert small().fit(X, y).coef_["nir"](1250) == 0


def test_nothing_is_drawn_across_a_hole():
    X, y = mixtures(AXES["two windows"], 60)
    model = small(terms=Functional() + Quadratic("nir")).fit(X, y)
    assert model.coef_["nir"](1000) == 0
    band = model.bootstrap(X, y, 20).bands()["nir"]
    for ax in model.coef_["nir"].plot(band=band), plot.vip(model):
        t, values = ax.lines[0].get_data()
        assert np.isnan(values).tolist() == ((t > 410) & (t < 2400)).tolist()
        assert np.isnan(values).any()
    assert model.coef_["nir:nir"].plot().collections[0].get_array().mask.any()


def test_a_descending_file_and_its_bare_array(spectra, tmp_path):
    X, y = spectra
    table = X[:, ::-1].to_pandas().rename(columns="{:g} cm-1".format)
    table.to_csv(tmp_path / "ftir.csv")
    data, bare = read_spectra(tmp_path / "ftir.csv"), table.to_numpy()
    for fitted, new in (data, bare), (bare, data), (as_frame(table), bare):
        with pytest.warns(DataWarning, match="order of its points is not clear"):
            small().fit(fitted, y).predict(new)


def test_fewer_columns_are_not_stretched(spectra):
    values, y = spectra[0].values, spectra[1]
    with pytest.raises(DataError, match="has 30 features, but"):
        small().fit(as_frame(values), y).predict(as_frame(values[:, :30]))
    with pytest.warns(DataWarning) as caught:
        small().fit(FDataGrid(values), y).predict(FDataGrid(values[:, :30]))
    assert "30 points from 0 to 1, and is stretched over the 41" in str(caught[0].message)


def test_a_far_coarser_grid():
    X, y = mixtures(np.arange(201.0), 60)
    model = small().fit(X, y)
    assert_allclose(model.predict(X[:, ::2]), model.predict(X), atol=0.05)
    with pytest.warns(DataWarning, match="spans up to 4 of the fitted grid"):
        model.predict(X[:, ::4])


def test_headers_of_another_family(spectra, tmp_path):
    tables = [spectra[0].to_pandas().rename(columns=f"ex{k}_{{:g}}".format) for k in (230, 340)]
    tables[1].to_csv(tmp_path / "other.csv")
    model = small().fit(tables[0], spectra[1])
    for other in tables[1], read_spectra(tmp_path / "other.csv")["spectra"]:
        with pytest.warns(DataWarning, match="say 'ex340', and those of the fit said 'ex230'"):
            model.predict(other)
    assert len(model.predict(pd.DataFrame(spectra[0].to_pandas()))) == 60


def test_many_half_waves_at_many_points():
    rng = np.random.default_rng(0)
    coordinates, u = rng.normal(size=5000), rng.uniform(size=5000)
    projection = CosineProjection(np.linspace(0, 1, 5000), 5000, 5000)
    exact = projection.evaluate(coordinates, u[:50])
    assert_allclose(projection.evaluate(coordinates, u)[:50], exact, atol=1e-6)


@pytest.mark.parametrize("preprocess", [None, SNV() >> Derivative(1)], ids=repr)
@pytest.mark.parametrize("basis", [Cosine(), BSpline(12)], ids=repr)
def test_only_the_ranges_enter(spectra, basis, preprocess):
    X, y = spectra
    outside = (X.wavelength < 1130) | ((X.wavelength > 1350) & (X.wavelength < 1420))
    term = Functional(basis=basis, preprocess=preprocess, ranges=[(1130, 1350), (1700, 1420)])
    model = MultiFunctionalModel(term).fit(X, y)
    for junk in np.nan, np.inf, 1e9:
        spoiled = X.where(~outside, junk)
        assert_allclose(model.predict(spoiled), model.predict(X))
        assert_allclose(MultiFunctionalModel(term).fit(spoiled, y).predict(X), model.predict(X))
    assert_allclose(model.predict(X[:, ~outside]), model.predict(X))
    beta = model.coef_["nir"].to_xarray()
    assert (beta == 0).values.tolist() == outside.values.tolist()
    if preprocess is None:
        assert_allclose(model.intercept_ + (X * beta).integrate("wavelength"), model.predict(X))


def test_a_range_off_the_axis(spectra):
    with pytest.raises(DataError, match=r"1100 to 1700 nm, and has no point from 1.2 to 1.5"):
        small(terms=Functional(ranges=(1.2, 1.5))).fit(*spectra)
