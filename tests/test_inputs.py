"""Every form of input gives the same fit for the same numbers."""

import copy

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from skfda import FDataGrid
from skfda.representation import FDataIrregular
from skfda.representation.basis import BSplineBasis

from skfda_robust import (
    BSpline,
    Cosine,
    Functional,
    MultiFunctionalModel,
    Scalar,
    as_frame,
    metrics,
    presets,
)
from skfda_robust.exceptions import DataError, DataWarning
from tests.models import small


def fdata(X):
    return FDataGrid(X.values, X.wavelength.values)


def wide(X, header="{:g}"):
    return X.to_pandas().rename(columns=header.format)


FORMS = {
    "Dataset": lambda X: X.to_dataset().assign(protein=("sample", np.arange(60))),
    "transposed": lambda X: X.T,
    "descending": lambda X: X[:, ::-1],
    "shuffled axis": lambda X: X[:, np.random.default_rng(0).permutation(41)],
    "other names": lambda X: X.rename(sample="cuvette", wavelength="lam").T,
    "text axis": lambda X: X.assign_coords(wavelength=[f"{w:g} nm" for w in X.wavelength.values]),
    "dask": lambda X: X.chunk(sample=7),
    "FDataGrid": fdata,
    "FDataIrregular": lambda X: FDataIrregular.from_fdatagrid(fdata(X)),
    "dict": lambda X: {"nir": fdata(X)},
    "FData column": lambda X: pd.DataFrame({"nir": fdata(X)}),
    "as_frame": as_frame,
    "wide": lambda X: X.to_pandas(),
    "wide with text": lambda X: wide(X, "NIR.{:g} nm").assign(batch="a", fat=1.0),
    "array": lambda X: X.values,
    "list": lambda X: X.values.tolist(),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_forms_of_one_predictor(spectra, form):
    X, y = spectra
    expected, given = MultiFunctionalModel().fit(X, y).predict(X), form(X)
    assert_allclose(MultiFunctionalModel().fit(given, y).predict(given), expected, rtol=1e-7)


@pytest.mark.parametrize(
    "form",
    [
        lambda X: X.to_dataarray("excitation").transpose("t", "sample", "excitation"),
        lambda X: FDataGrid(X.to_dataarray().transpose("sample", "t", ...).values, X.t.values),
        lambda X: {name: X[name].values for name in X},
        lambda X: {"x1": X.x1.T, "x2": FDataGrid(X.x2.values), "x3": X.x3.to_pandas()},
        as_frame,
    ],
)
def test_forms_of_several_predictors(spoiled, form):
    model = small().fit(form(spoiled.X), spoiled.y)
    assert len(model.coef_) == 3
    expected = small().fit(spoiled.X, spoiled.y).predict(spoiled.X_test)
    assert_allclose(model.predict(form(spoiled.X_test)), expected)


def test_fdatabasis(spectra):
    X, y = spectra
    smooth = fdata(X).to_basis(BSplineBasis((1100, 1700), n_basis=12))
    assert_allclose(small().fit(smooth, y).predict(smooth), small().fit(X, y).predict(X))


@pytest.mark.parametrize("dtype", [np.float32, np.int16, np.uint16])
def test_number_types(spectra, dtype):
    X, y = (spectra[0] * 3000).round(), spectra[1]
    assert_allclose(
        small().fit(X.astype(dtype), y).predict(X.astype(dtype)), small().fit(X, y).predict(X)
    )


@pytest.mark.parametrize(
    "form",
    [
        lambda y: y.tolist(),
        lambda y: y.to_numpy()[:, None],
        lambda y: y.reset_index(drop=True),
        lambda y: y.sample(frac=1, random_state=0),
        lambda y: y[::-1].to_frame("protein"),
        lambda y: y[::-1].to_xarray(),
    ],
)
def test_forms_of_y_are_matched_by_label(spectra, form):
    X, y = spectra
    given = form(pd.Series(y, X.indexes["sample"]))
    model = small().fit(X, given)
    assert_allclose(model.predict(X), small().fit(X, y).predict(X))
    assert model.score(X, given) == model.score(X, y)


def test_parts_of_a_dict_and_weights_are_matched_by_label(spectra):
    X, y = spectra
    age = pd.Series(np.arange(60.0) % 7, X.indexes["sample"])
    model = small(terms=Functional(basis=BSpline(12)) + Scalar("age"))
    expected = model.fit({"nir": X, "age": age.values}, y, age.values).coef_["age"]
    assert model.fit({"nir": X, "age": age[::-1]}, y, age[::-1]).coef_["age"] == expected


def test_labels_that_differ_are_an_error(spectra):
    X, y = spectra
    with pytest.raises(DataError, match=r"Only in X: 's03'.*Only in y: 'other'"):
        small().fit(X, pd.Series(y, X.indexes["sample"]).rename({"s03": "other"}))


def test_ambiguous_axes_are_never_guessed():
    rng = np.random.default_rng(0)
    with pytest.raises(DataError, match="Rename"):
        small().fit(xr.DataArray(rng.normal(size=(20, 20))), np.arange(20))
    cube = xr.DataArray(rng.normal(size=(20, 14, 15)), dims=("sample", "a", "b"))
    with pytest.raises(DataError, match="which is the axis"):
        small().fit(cube, np.arange(20))
    with pytest.raises(DataError, match="named dimensions"):
        small().fit(cube.values, np.arange(20))
    with pytest.raises(DataError, match="dict"):
        small().fit([cube.values[..., 0]] * 2, np.arange(20))


def test_bare_columns_after_a_descending_axis_are_refused(spectra):
    X, y = spectra
    with pytest.raises(DataError, match="order of its points"):
        small().fit(X[:, ::-1], y).predict(X.values)


def test_a_curve_that_is_the_response_is_no_predictor(spoiled):
    assert list(small().fit(spoiled.X, spoiled.X.x3).coef_) == ["x1", "x2"]


def test_gaps_are_inferred_from_the_points_present(spectra):
    X, y = spectra
    model, gappy = small().fit(X, y), X.copy()
    gappy[0, 10:14] = np.nan
    # The curves' noise of 0.02 is all that the other points cannot tell.
    assert model.predict(gappy)[0] == pytest.approx(model.predict(X)[0], abs=0.03)
    assert_allclose(model.predict(gappy)[1:], model.predict(X)[1:])
    assert np.isnan(gappy[0, 10])


@pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")
@pytest.mark.parametrize(
    "model", [MultiFunctionalModel(), presets.rfpls()], ids=["default", "rfpls"]
)
def test_dti(shared, model):
    file = np.load(shared / "data/dti.npz")
    X = {name: file[name] for name in ("X1", "X2")}
    assert np.isnan(X["X2"]).any()
    assert model.fit(X, file["y"]).score(X, file["y"]) > 0.05


def test_irregular_curves_with_points_of_their_own(spoiled):
    rng = np.random.default_rng(0)
    t = np.sort(np.c_[np.zeros(120), rng.uniform(size=(120, 70)), np.ones(120)])
    values = [
        np.interp(own, spoiled.X.t, curve) for own, curve in zip(t, spoiled.X.x1, strict=True)
    ]
    irregular = FDataIrregular(np.arange(120) * 72, t.ravel(), np.ravel(values))
    expected = small(counts=2).fit(spoiled.X.x1, spoiled.y).predict(spoiled.X.x1)
    assert_allclose(
        small(counts=2).fit(irregular, spoiled.y).predict(irregular), expected, atol=0.1
    )


def test_new_data_on_another_grid(spoiled):
    from skfda_robust.datasets import make_regression

    model = MultiFunctionalModel().fit(spoiled.X, spoiled.y)
    finer = make_regression(120, n_points=173, random_state=1).X_test
    assert_allclose(model.predict(finer), model.predict(spoiled.X_test), atol=1e-4)
    with pytest.warns(DataWarning, match="end values are held"):
        model.predict(finer.isel(t=slice(1, None)))
    with pytest.raises(DataError, match=r"'x1' runs from 0 to 0.5.*cover that range"):
        model.predict(finer.sel(t=slice(0, 0.5)))


def test_an_uneven_axis_gives_the_same_function(spoiled):
    keep = np.r_[0:30, 31:60:2]
    even, uneven = (
        small(terms=Functional(basis=Cosine(penalty=0)), counts=4).fit(X, spoiled.y_test)
        for X in (spoiled.X_test, spoiled.X_test.isel(t=keep))
    )
    assert_allclose(uneven.coef_["x1"](spoiled.X.t), even.coef_["x1"](spoiled.X.t), atol=0.03)


@pytest.mark.parametrize("name", ["descending", "wide", "FDataGrid", "array"])
def test_the_callers_data_is_never_changed(spectra, name):
    X, y = spectra
    X[3, 5] = np.nan
    X.values.flags.writeable = y.flags.writeable = False
    given = FORMS[name](X)
    before = copy.deepcopy(given)
    MultiFunctionalModel().fit(given, y).diagnose(given, y)
    assert_allclose(*(getattr(data, "data_matrix", data) for data in (given, before)), rtol=0)


def test_a_curve_that_only_shares_the_responses_name_stays(spectra):
    X = spectra[0]
    assert list(small().fit(X, X.integrate("wavelength")).coef_) == ["nir"]


def test_labels_are_heard_wherever_they_are(spectra):
    X, y = spectra
    labels, expected = X.indexes["sample"], small().fit(X, y).predict(X)
    shuffled = pd.Series(y, labels)[::-1]
    named = FDataGrid(X.values, X.wavelength.values, sample_names=list(labels))
    for given in {"age": pd.Series(np.arange(60)), "nir": X}, pd.DataFrame({"nir": named}):
        assert_allclose(small().fit(given, shuffled).predict(given), expected)
    model = small().fit(X, y)
    assert metrics.trimmed_r2_scorer(model, X, shuffled) == metrics.trimmed_r2(y, expected)
    weights = pd.Series(np.arange(60) > 0, labels)[::-1]
    assert small().fit(X.values, shuffled[::-1], weights).case_weights_[0] == 0


def test_samples_along_time(spectra):
    X, y = spectra
    timed = X.rename(sample="time", wavelength="nm").assign_coords(time=np.arange(60.0))
    assert_allclose(small().fit(timed.T, y).predict(timed), small().fit(X, y).predict(X))


@pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")
def test_an_irregular_curve_is_predicted_from_its_own_points(spectra):
    X, y = spectra
    t = np.sort(np.random.default_rng(0).uniform(1100, 1700, size=(60, 25)))
    values = [np.interp(own, X.wavelength, curve) for own, curve in zip(t, X, strict=True)]
    irregular = FDataIrregular(np.arange(60) * 25, t.ravel(), np.ravel(values))
    model = small().fit(irregular, y)
    assert_allclose(
        [model.predict(irregular[i])[0] for i in range(5)], model.predict(irregular)[:5]
    )


def test_a_large_hole_is_filled_with_a_warning(spectra):
    X, y = spectra
    model = small().fit(X, y)
    with pytest.warns(DataWarning, match="no point on much of"):
        model.predict(X[:, np.r_[:5, 36:41]])
    X[3, 5:30] = np.nan
    with pytest.warns(DataWarning, match="a fifth of the axis in the samples 's03'"):
        model.predict(X)


def test_a_stray_number_among_the_headers(spectra):
    X, y = spectra
    with pytest.raises(DataError, match="stands apart"):
        small().fit(pd.concat([X.to_pandas(), pd.Series(y, X.indexes["sample"])], axis=1), y)
