"""A long table becomes the Dataset that holds the same measurements."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfda_robust import Functional, MultiFunctionalModel, Scalar, from_long
from skfda_robust.exceptions import DataError, DataWarning

AXES = {
    "numbers": lambda n: np.cumsum(1.5 + np.arange(n) % 3),
    "dates": lambda n: pd.date_range("2021-03-01 00:07", periods=n, freq="431min").as_unit("ns"),
    "durations": lambda n: pd.to_timedelta(np.arange(n) * 7, "s").as_unit("ns"),
}


@pytest.fixture
def table():
    return pd.DataFrame({"id": list("bbbaa"), "t": [0, 1, 2, 0, 2], "x": [1.0, 2, 3, 4, 6]})


def visits(n, seed=0):
    """Patients with four to seven visits at times of their own, whose level is the response."""
    rng = np.random.default_rng(seed)
    ids = np.repeat(np.arange(n), rng.integers(4, 8, n))
    level, month = rng.normal(size=n), rng.uniform(0, 36, len(ids))
    count = level[ids] - 0.03 * month + 0.1 * rng.normal(size=len(ids))
    columns = {"id": ids, "month": month, "cd4": count, "y": level[ids]}
    return pd.DataFrame(columns | {"sex": np.array(["f", "m"])[ids % 2]})


@given(st.integers(1, 6), st.integers(2, 90), st.sampled_from(list(AXES)), st.integers(0, 99))
def test_round_trip(n, n_points, kind, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(2, n, n_points))
    values[:, 1:][rng.random((2, n - 1, n_points)) < 0.3] = np.nan
    wide = xr.Dataset(
        {"a": (("sample", "t"), values[0]), "b": (("sample", "t"), values[1])}
        | {"y": ("sample", rng.normal(size=n)), "site": ("sample", rng.choice(["p", "q"], n))},
        {"sample": [f"s{i}" for i in range(n)], "t": AXES[kind](n_points)},
    )
    long = wide.to_dataframe().dropna(subset=["a", "b"], how="all").sample(frac=1, random_state=0)
    found = from_long(long, sample="sample", axis="t")
    xr.testing.assert_equal(found.sortby("sample"), wide.sel(sample=np.sort(found["sample"])))


def test_covariates_keep_their_type(table):
    dose = pd.Categorical(["low"] * 3 + ["high"] * 2, ["low", "high"])
    y = pd.array([None, 7, None, 9, None], dtype="Int64")
    given = table.assign(
        dose=dose, y=y, note=["u", None, "u", None, None], x=table.x.astype("Float64")
    )
    before, data = given.copy(), from_long(given, "id", "t")
    pd.testing.assert_frame_equal(given, before)
    assert list(data["sample"].values) == ["b", "a"]
    assert_array_equal(data["x"], [[1, 2, 3], [4, np.nan, 6]])
    assert_array_equal(data["y"], [7, 9])
    assert list(data["dose"].dtype.categories) == ["low", "high"]
    assert data["note"].isnull().values.tolist() == [False, True]


def test_repeated_measurements_are_averaged(table):
    with pytest.warns(DataWarning, match="'a', and they are averaged"):
        data = from_long(pd.concat([table, table[-1:].assign(x=8)]), "id", "t")
    assert data["x"].sel(sample="a", t=2) == 7


def test_a_curve_on_other_points_has_its_own_grid():
    hours = np.tile(np.arange(12), 2)
    frame = pd.DataFrame({"id": np.repeat([1, 2], 12), "hour": hours, "often": np.arange(24)})
    data = from_long(frame.assign(seldom=frame.often.where(hours % 4 == 0)), "id", "hour")
    assert_array_equal(data["hour_seldom"], [0, 4, 8])
    assert_array_equal(data["seldom"], [[0, 4, 8], [12, 16, 20]])
    assert data["often"].shape == (2, 12)


def test_a_mistyped_response_is_noticed():
    frame = visits(20)
    frame.loc[0, "y"] = 99
    with pytest.warns(DataWarning, match="'y' varies only within the samples 0,"):
        from_long(frame, "id", "month")


@pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")
def test_irregular_visits():
    from skfda import FDataIrregular

    frame, new = visits(80).sort_values(["id", "month"]), visits(30, seed=1)
    data = from_long(frame, "id", "month")
    assert data["cd4"].shape == (80, 64)
    terms = Functional() + Scalar("sex")
    model = MultiFunctionalModel(terms).fit(data, data["y"])
    starts = np.unique(frame["id"], return_index=True)[1]
    curves = FDataIrregular(starts, frame["month"].to_numpy(), frame["cd4"].to_numpy())
    X = {"cd4": curves, "sex": data["sex"].values}
    assert_allclose(model.predict(data), MultiFunctionalModel(terms).fit(X, data.y).predict(X))
    test = from_long(new, "id", "month", like=data)
    assert model.score(test, test["y"]) > 0.9
    alone = from_long(new[new["id"] == 3], "id", "month", like=data)
    assert_allclose(model.predict(alone), model.predict(test)[3])
    assert from_long(new[:1], "id", "month", like=data)["cd4"].count() == 1


def test_measurements_beyond_the_earlier_axis_are_left_out(table):
    data = from_long(table, "id", "t")
    with pytest.warns(DataWarning, match="beyond the axis"):
        later = from_long(table.assign(t=table.t + 2), "id", "t", like=data)
    assert_array_equal(later["x"], [[np.nan, np.nan, 1], [np.nan, np.nan, 4]])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.rename(columns={"id": "ID"}), "sample='id' is not one of the columns 'ID'"),
        (lambda t: t.assign(t=[0, 1, None, 0, 2]), "'t' is missing or infinite in the rows 2"),
        (lambda t: t.assign(id=["b", None, "b", "a", "a"]), "'id' is missing"),
        (lambda t: t.assign(t=list("uvwuw")), "to_datetime"),
        (lambda t: t.assign(x=[1, "<0.5", 3, 4, 6]), "'x' varies.*does not hold numbers"),
        (lambda t: t.assign(on=pd.date_range("2020", periods=5)), "'on' varies"),
        (lambda t: t.assign(x=1), "holds no curve"),
        (lambda t: t.assign(sample=1), "Rename"),
        (lambda t: pd.concat([t, t.x], axis=1), "Several columns are called 'x'"),
        (lambda t: t[:0], "one row for each measurement"),
    ],
)
def test_bad_tables_are_refused(table, spoil, message):
    with pytest.raises(DataError, match=message):
        from_long(spoil(table), sample="id", axis="t")
