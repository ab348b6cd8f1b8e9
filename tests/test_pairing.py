"""Inputs are paired by name, or the user hears that they cannot be."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from benchmarks import simulations
from skfda_robust import BSpline, Functional, Scalar, as_frame, metrics
from skfda_robust.exceptions import DataError, DataWarning
from tests.models import small

pytestmark = pytest.mark.filterwarnings("error::skfda_robust.exceptions.DataWarning")
T = np.random.default_rng(1).normal(20, 3, 60)


def with_t():
    return small(terms=Functional(basis=BSpline(12)) + Scalar("T"))


def test_a_default_index_against_a_shuffled_one(spectra):
    X, y = pd.DataFrame(spectra[0].values), pd.Series(spectra[1])
    shuffled = y.sample(frac=1, random_state=0)
    for fit in (
        lambda: small().fit(X, shuffled),
        lambda: small().fit(X.iloc[shuffled.index], y),
        lambda: small().fit(X, y, groups=shuffled),
        lambda: with_t().fit({"nir": X, "T": shuffled}, y),
        lambda: metrics.trimmed_mspe(y, shuffled),
    ):
        with pytest.warns(DataWarning, match="one of the two is just 0, 1, 2"):
            fit()


def test_bare_values_beside_inputs_in_two_orders(spectra):
    X, y = spectra
    series = pd.Series(y, X.indexes["sample"])[::-1]
    with pytest.warns(DataWarning, match="X and y list.*sample_weight has no labels"):
        small().fit(X, series, np.arange(60))
    with pytest.warns(DataWarning, match="its part 'b' list.*y has no labels"):
        small().fit({"a": X, "b": X[::-1] ** 2}, y)
    first, last = ({"T": series**2, "nir": X}, {"nir": X, "T": series**2})
    assert with_t().fit(first, y).coef_["T"] == with_t().fit(last, y).coef_["T"]


def test_metrics_and_scorers_pair_columns_by_name(spectra):
    X, y = spectra
    table = pd.DataFrame({"protein": y, "moisture": X.values[:, 3]}, X.indexes["sample"])
    swapped = table.iloc[::-1, ::-1]
    assert metrics.trimmed_mspe(table, swapped) == 0
    with pytest.raises(DataError, match="'fat', 'moisture', where 'protein', 'moisture' are"):
        metrics.trimmed_r2(table, table.rename(columns={"protein": "fat"}))
    for model in small().fit(X, table), make_pipeline(small()).fit(X, table):
        expected = -metrics.trimmed_mspe(table.to_numpy(), model.predict(X))
        assert metrics.trimmed_mspe_scorer(model, X, swapped) == pytest.approx(expected)


def test_metrics_pair_curves_by_their_axis():
    y = simulations.curve(0, n=20)[2]
    assert metrics.trimmed_mspe(y, y[:, ::-1]) == 0
    assert metrics.trimmed_mspe(y[:, ::-1].values, y[:, ::-1]) == 0
    with pytest.raises(DataError, match="not like the y"):
        metrics.trimmed_mspe(y, y.assign_coords(time=y.time + 1))


def test_score_pairs_weights_as_fit_does(spectra):
    X, y = spectra[0].values, pd.Series(spectra[1], spectra[0].indexes["sample"])
    weights = 1.0 * (y < 25)
    model = small().fit(X, y, weights)
    assert model.score(X, y, weights[::-1]) == model.score(X, y.values, weights.values) > 0.9


def test_another_response(spectra):
    y = xr.DataArray(spectra[1], dims="sample", name="Protein", attrs={"units": "%"})
    model = small().fit(spectra[0], y)
    with pytest.warns(DataWarning, match="predicts 'Protein', and y is called 'Fat'"):
        model.score(spectra[0], y.rename("Fat"))
    with pytest.raises(DataError, match="y is in g/kg, where % is expected"):
        model.score(spectra[0], y.assign_attrs(units="g/kg"))


def test_names_that_clash(spectra):
    X, y = spectra
    a, b = (xr.Dataset({"s": X**k, "T": ("sample", T * k)}) for k in (1, 2))
    with pytest.raises(DataError, match="Several parts of X hold different values for 'T'"):
        with_t().fit({"a": a, "b": b}, y)
    assert list(small().fit({"a": a, "b": b}, y).coef_) == ["a", "b"]
    assert "T" in with_t().fit({"a": a, "b": b.assign(T=a["T"])}, y).coef_
    with pytest.raises(DataError, match="two sets of curves called 'a_s'"):
        small().fit({"a": a.assign(r=X), "a_s": X}, y)


@pytest.mark.parametrize("form", [lambda data: data, dict, as_frame])
def test_values_in_other_units(spectra, form):
    data = xr.Dataset({"nir": spectra[0].assign_attrs(units="AU"), "T": ("sample", T)})
    data["T"].attrs["units"] = "degC"
    model = with_t().fit(form(data), spectra[1])
    for name, unit, fitted in ("T", "K", "degC"), ("nir", "%T", "AU"):
        with pytest.raises(DataError, match=f"'{name}' is in {unit}, but .* fitted on {fitted}"):
            model.predict(form(data.assign({name: data[name].assign_attrs(units=unit)})))


def test_masked_values(spectra):
    X, y = spectra
    masked = np.ma.masked_equal(np.r_[-999, T[1:]], -999)
    with pytest.raises(DataError, match="'T' is missing for the samples 's00'"):
        with_t().fit({"nir": X, "T": T}, y).predict({"nir": X, "T": masked})
    with pytest.raises(DataError, match="groups is missing for the samples 's00'"):
        small().fit(X, y, groups=masked)
    with pytest.raises(DataError, match=r"sample_weight is NaN.*'s00'"):
        small().fit(X, y, masked)


def test_an_integer_categorical_in_a_dataset_is_no_slope(spectra):
    lot = pd.Categorical(np.arange(60) % 3)
    data = spectra[0].to_dataset().assign(T=("sample", lot))
    assert list(with_t().fit(data, spectra[1]).coef_["T"]) == [0, 1, 2]


@pytest.mark.parametrize("as_fdata", [False, True])
def test_predicted_curves_do_not_share_the_models_grid(as_fdata):
    from skfda import FDataGrid

    _, X, y, *_ = simulations.curve(0, n=30, share=0)
    model = small().fit(X, FDataGrid(y.values, y.time.values) if as_fdata else y)
    response, predicted = model._fitted_.response, model.predict(X)
    grid = predicted.grid_points[0] if as_fdata else predicted.time.values
    assert_allclose(grid, y.time)
    assert not np.shares_memory(grid, response.axis.grid if as_fdata else response.given_grid)
