"""Moving a calibration to another instrument."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfda_robust import MultiFunctionalModel, load, presets
from skfda_robust.exceptions import DataError, SpecError
from tests.fixtures import make_version_1

pytestmark = pytest.mark.filterwarnings("ignore:.*unlike:skfda_robust.exceptions.DataWarning")


@pytest.fixture(scope="module")
def instruments(mixture):
    old, y = mixture[1].spectra, mixture[1].y
    return old, old.copy(data=(1.02 * old + 0.06 * np.sin(old.wavelength / 90)).values), y


def rmse(model, X, y):
    return model.validate(X[20:], y[20:]).rmse


@pytest.mark.parametrize("way", ["y", "paired"])
def test_ten_samples_restore_the_model(automatic, instruments, way, tmp_path):
    old, new, y = instruments
    before = automatic.predict(old)
    moved = automatic.transfer(new[:10], **{way: {"y": y, "paired": old}[way][:10]})
    assert rmse(moved, new, y) < 1.15 * rmse(automatic, old, y) < 0.8 * rmse(automatic, new, y)
    assert_allclose(automatic.predict(old), before, rtol=0)
    table = moved.predict_table(new)
    assert table.outlier.mean() < 0.1 < automatic.predict_table(new).outlier.mean()
    assert np.mean((table.lower <= y.values) & (y.values <= table.upper)) > 0.8
    moved.save(tmp_path / "moved.nc")
    again = load(tmp_path / "moved.nc")
    assert again.predict_table(new).equals(table)
    assert "transferred with 10 samples" in again.summary()
    back = again.transfer(old[10:20], paired=new[10:20])
    assert rmse(back, old, y) < 2 * rmse(automatic, old, y)


def test_to_itself_costs_nothing(automatic, instruments):
    old, _, y = instruments
    assert_allclose(
        automatic.transfer(old[:10], paired=old[:10]).predict(old), automatic.predict(old)
    )
    assert rmse(automatic.transfer(old[:10], y[:10]), old, y) < 1.05 * rmse(automatic, old, y)


@pytest.mark.parametrize("way", ["y", "paired"])
def test_one_wrong_sample_is_named(automatic, instruments, way):
    old, new, y = instruments
    known = {"y": y, "paired": old}[way]
    wrong = known[:10].copy()
    wrong[3] = known[int(abs(y - y[3]).argmax("sample"))].values
    moved = automatic.transfer(new[:10], **{way: wrong})
    assert np.flatnonzero(moved.case_weights_ == 0).tolist() == [3]
    assert "1 sample ('T3')" in moved.summary()
    sound = np.delete(np.arange(10), 3)
    without = automatic.transfer(new[sound], **{way: known[sound]})
    assert rmse(moved, new, y) < 1.05 * rmse(without, new, y)


@pytest.mark.parametrize("make", [MultiFunctionalModel, presets.rfpls])
def test_the_coefficient_belongs_to_the_new_instrument(make, mixture, instruments):
    _, new, y = instruments
    model = make().fit(mixture[0], mixture[0].y)
    moved, t = model.transfer(new[:10], y[:10]), new.wavelength.values
    integral = moved.intercept_ + np.trapezoid(new * moved.coef_["spectra"](t), t)
    assert np.std(integral - moved.predict(new)) < 0.05
    assert rmse(moved, new, y) < rmse(model, new, y)


def test_one_sample_gives_a_bias(automatic, instruments):
    old, _, y = instruments
    moved = automatic.transfer(old[:1], y[:1] + 5)
    assert_allclose(moved.predict(old) - automatic.predict(old), 5, atol=0.5)


def test_other_grids(automatic, instruments):
    _, new, y = instruments
    finer = new.interp(wavelength=np.linspace(1100, 2498, 201), method="cubic")
    errors = [rmse(automatic.transfer(X[:10], y[:10]), X, y) for X in (finer, new)]
    assert errors[0] == pytest.approx(errors[1], rel=0.02)
    with pytest.raises(DataError, match="ranges"):
        automatic.transfer(new[:10, :80], y[:10])


def test_a_model_from_a_version_1_file():
    model = load(Path(make_version_1.__file__).with_name("version_1_scalar.nc"))
    X = make_version_1.data("scalar")[0]
    y = 1.3 * model.predict(X) + 4
    moved = model.transfer(X.isel(sample=slice(15)), y[:15])
    assert np.std(moved.predict(X) - y) < 0.7 * np.std(model.predict(X) - y)
    assert abs(np.mean(moved.predict(X) - y)) < 0.2


def test_it_needs_something_to_go_by(automatic, instruments):
    with pytest.raises((DataError, SpecError), match="paired"):
        automatic.transfer(instruments[1][:10])


def test_a_worse_instrument_gets_wider_intervals_and_cut_offs(automatic, instruments):
    old, new, y = instruments
    noisy = new + np.random.default_rng(0).normal(0, 0.004, new.shape)
    before = automatic.predict_table(old[20:])
    table = automatic.transfer(noisy[:20], y[:20]).predict_table(noisy[20:])
    assert (table.upper - table.lower).median() > 1.5 * (before.upper - before.lower).median()
    assert np.mean((table.lower <= y.values[20:]) & (y.values[20:] <= table.upper)) > 0.8
    assert table.outlier.mean() < 0.1


def test_a_transfer_holds_each_sample_out(automatic, instruments):
    _, new, y = instruments
    nudged = y[:8] + 0.3 * (np.arange(8) == 2)
    first, second = (automatic.transfer(new[:8], own) for own in (y[:8], nudged))
    moved = second.held_out_.predicted - first.held_out_.predicted
    assert abs(moved.iloc[2]) < 1e-3 < 0.02 < (second.predict(new) - first.predict(new))[2]
