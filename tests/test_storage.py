"""Saved models."""

import json
import os
from pathlib import Path

import attrs
import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, RepeatedKFold

from skfda_robust import MultiFunctionalModel, load, plot, presets
from skfda_robust._storage import netcdf, schema, tree
from skfda_robust.exceptions import ModelFileError, SpecError
from tests.fixtures import make_version_1, make_version_2, make_version_3, make_version_4
from tests.models import small

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def saved(spectra, tmp_path):
    small().fit(*spectra).save(tmp_path / "model.nc")
    return tmp_path / "model.nc"


def rewrite(path, **header):
    xr.load_dataset(path).assign_attrs(header).to_netcdf(path, engine="scipy")


@pytest.mark.parametrize(
    "make", [MultiFunctionalModel, presets.rfpls, presets.rsimpls, presets.fpc]
)
def test_a_loaded_model_is_the_saved_one(spectra, make, tmp_path):
    X, y = spectra
    X = X.rename("µ/ä b").assign_coords(sample=[f"Probe №{i}" for i in range(60)])
    model = make().fit(X, y)
    model.save(tmp_path / "model.nc")
    loaded = load(str(tmp_path / "model.nc"))
    assert loaded.get_params() == model.get_params()
    assert loaded.summary() == model.summary()
    assert_frame_equal(loaded.cv_results_, model.cv_results_)
    xr.testing.assert_identical(loaded.diagnose(X, y), model.diagnose(X, y))
    for use in (
        lambda m: m.predict_interval(X),
        lambda m: m.transform(X),
        lambda m: m.case_weights_,
        lambda m: m.coef_[X.name].plot().lines[0].get_xydata(),
        lambda m: plot.vip(m).lines[0].get_xydata(),
        lambda m: m.bootstrap(X, y, 20).bands()[X.name][0](X.wavelength),
    ):
        assert_array_equal(use(loaded), use(model))


@pytest.mark.parametrize(
    "cv",
    [
        KFold(3, shuffle=True, random_state=4),
        [0, 1, 2] * 20,
        RepeatedKFold(n_splits=3, n_repeats=2, random_state=0),
        [(np.arange(40), np.arange(40, 60)), (range(20, 60), list(range(20)))],
    ],
)
def test_a_loaded_model_refits_on_the_same_folds(spectra, cv, tmp_path):
    model = small(cv=cv).fit(*spectra)
    model.save(tmp_path / "model.nc")
    assert_frame_equal(load(tmp_path / "model.nc").fit(*spectra).cv_results_, model.cv_results_)


def check_fixture(version, maker, name, **tolerances):
    model, (X, y) = load(FIXTURES / f"version_{version}_{name}.nc"), maker.data(name)
    expected = json.loads((FIXTURES / f"version_{version}.json").read_text())[name]
    for key, values in maker.results(model, X, y).items():
        assert_allclose(values, expected[key], err_msg=key, **tolerances)
    assert "Set aside" in model.summary()
    assert model.coef_.plot().axes


@pytest.mark.parametrize("name", make_version_1.MODELS)
def test_version_1_still_opens(name):
    check_fixture(1, make_version_1, name, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("name", [*make_version_2.MODELS, "moved"])
def test_version_2_still_opens(name):
    check_fixture(2, make_version_2, name, rtol=1e-6, atol=1e-8)


@pytest.mark.filterwarnings("ignore:'b' is missing")
@pytest.mark.parametrize("name", [*make_version_3.MODELS, *make_version_3.DERIVED])
def test_version_3_still_opens(name):
    check_fixture(3, make_version_3, name, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("name", [*make_version_4.MODELS, *make_version_4.DERIVED])
def test_version_4_still_opens(name):
    check_fixture(4, make_version_4, name, rtol=1e-6, atol=1e-8)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.floats(0, 0.999))
def test_a_truncated_file(saved, fraction):
    whole, cut = saved.read_bytes(), saved.with_name("cut.nc")
    cut.write_bytes(whole[: int(fraction * len(whole))])
    with pytest.raises(ModelFileError, match=r"cut\.nc"):
        load(cut)


def test_a_changed_number(saved):
    whole = saved.read_bytes()
    saved.write_bytes(whole[:-3] + b"abc")
    with pytest.raises(ModelFileError, match="damaged"):
        load(saved)


def test_foreign_files(tmp_path):
    (tmp_path / "a").write_text("1,2,3")
    xr.Dataset({"x": ("t", [1.0])}).to_netcdf(tmp_path / "b", engine="scipy")
    for name in "ab":
        with pytest.raises(ModelFileError, match="not a model saved by"):
            load(tmp_path / name)


def test_a_newer_file(saved):
    rewrite(saved, format_version=99)
    with pytest.raises(ModelFileError, match=r"version 99.*Upgrade"):
        load(saved)


def test_a_file_cannot_name_an_import(saved):
    file = xr.load_dataset(saved)
    spec = file.spec.replace('"SIMPLS"', '"this.Zen"')
    arrays = {name: array.values for name, array in file.items()}
    rewrite(saved, spec=spec, sha256=netcdf._checksum(spec, file.state, arrays))
    with pytest.raises(ModelFileError, match="import the module that defines it"):
        load(saved)


def test_a_failed_save_leaves_the_old_file(spectra, saved, monkeypatch):
    def fill_the_disk(self, path, **options):
        Path(path).write_bytes(b"CDF")
        raise OSError("No space left on device")

    before, model = saved.read_bytes(), presets.fpls().fit(*spectra)
    with pytest.raises(NotFittedError):
        small().save(saved)
    with pytest.raises(SpecError, match="set_params"):
        small(cv=KFold(3).split(spectra[1])).fit(*spectra).save(saved)
    monkeypatch.setattr(xr.Dataset, "to_netcdf", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        model.save(saved)
    assert list(saved.parent.iterdir()) == [saved]
    assert saved.read_bytes() == before


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_saving_keeps_the_permissions(saved, mode):
    saved.chmod(mode)
    load(saved).save(saved)
    assert saved.stat().st_mode & 0o777 == mode


@pytest.mark.parametrize("kind", ["MT19937", "PCG64", "Philox", "SFC64"])
def test_any_random_state(spectra, saved, kind):
    model = small(random_state=np.random.RandomState(getattr(np.random, kind)(3))).fit(*spectra)
    model.save(saved)
    assert load(saved).random_state.normal() == model.random_state.normal()


def test_an_array_too_long_for_one_variable(spectra, saved, monkeypatch):
    monkeypatch.setattr(tree, "_LONGEST", 50)
    model = load(saved)
    model.save(saved)
    assert max(xr.load_dataset(saved).sizes.values()) == 50
    assert_array_equal(load(saved).transform(spectra[0]), model.transform(spectra[0]))


@pytest.mark.parametrize("tag", schema.RECORDS)
def test_the_schema_stores_every_field(tag):
    kind, stored = schema.RECORDS[tag]
    assert sorted(stored.split()) == sorted(attrs.fields_dict(kind))
