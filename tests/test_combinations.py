"""Every public method, on seeded combinations of features that other tests take one by one."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from skfda_robust import Functional, MultiFunctionalModel, Scalar, load, presets
from skfda_robust._fitting import preparing
from tests.models import GRID, mixtures

N, DRAWS = 90, 20
FEATURES = {
    "axis": ["even", "descending", "uneven", "broken", "dates"],
    "gaps": [False, True],
    "curves": [1, 2],
    "groups": [None, "replicates", "batches"],
    "covariates": [False, True],
    "response": ["one", "columns", "curve", "classes"],
    "preset": ["default", "auto", "smooth", "rfpls"],
    "by_blocks": [False, True],
}
AXES = {
    "even": GRID,
    "descending": GRID[::-1],
    "uneven": 1e7 / np.linspace(4000, 10_000, 40),
    "broken": GRID + 400 * (GRID > 1400),
    "dates": np.datetime64("2020-01-01", "ns") + np.arange(40) * np.timedelta64(1, "D"),
}


def combinations():
    """Each value of each feature comes about equally often."""
    rng = np.random.default_rng(0)
    orders = {name: rng.permutation(DRAWS) for name in FEATURES}
    for i in range(DRAWS):
        yield {name: own[orders[name][i] % len(own)] for name, own in FEATURES.items()}


def data_of(case):
    values, y, rng = mixtures(2 * N)
    groups = {None: None, "replicates": np.arange(N) // 2, "batches": np.arange(N) // 9}[
        case["groups"]
    ]
    if case["groups"] == "replicates":
        values, y = (
            values[np.arange(2 * N) // 2] + 0.01 * rng.normal(size=values.shape),
            y.repeat(2)[: 2 * N],
        )
    X = xr.Dataset({"nir": (("sample", "t"), values)}, {"t": AXES[case["axis"]]})
    if case["curves"] == 2:
        X["raman"] = ("sample", "shift"), values[:, ::2] + 0.1 * rng.normal(size=(2 * N, 20))
    if case["gaps"]:
        values[::7, 11:14] = np.nan
        X.get("raman", X.nir * 1)[3::20] = np.nan
    if case["covariates"]:
        X["age"], X["site"] = ("sample", rng.normal(size=2 * N)), ("sample", np.tile(["a", "b"], N))
    shapes = np.outer(y, 1 + np.linspace(0, 1, 12)) + 0.1 * rng.normal(size=(2 * N, 12))
    y = {
        "one": y,
        "columns": shapes[:, :2],
        "curve": xr.DataArray(shapes, {"hour": np.arange(12)}, ("sample", "hour")),
        "classes": np.array(["low", "middle", "high"])[np.digitize(y, [9, 11])],
    }[case["response"]]
    return X.isel(sample=slice(N)), y[:N], groups, X.isel(sample=slice(N, None)), y[N:]


def model_of(case):
    model = getattr(presets, case["preset"], MultiFunctionalModel)()
    if case["covariates"]:
        model.set_params(terms=(model.terms or Functional()) + Scalar("age") + Scalar("site"))
    if case["response"] == "classes":
        return presets.auto_classifier().set_params(**model.get_params(deep=False))
    return model


def finite(values):
    return np.isfinite(np.asarray(values, dtype=float)).all()


@pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")
@pytest.mark.parametrize("case", combinations(), ids=lambda case: "-".join(map(str, case.values())))
def test_every_public_method(case, tmp_path, monkeypatch):
    for limit in ("_MOST_FOR_RIDGE", "_MOST_FOR_COUNTS") * case["by_blocks"]:
        monkeypatch.setattr(preparing, limit, 70)
    X, y, groups, X_test, y_test = data_of(case)
    model, classes = model_of(case).fit(X, y, groups=groups), case["response"] == "classes"
    model.save(tmp_path / "model.nc")
    loaded = load(tmp_path / "model.nc")
    assert loaded.score(X_test, y_test) == model.score(X_test, y_test) > 0.7
    assert loaded.summary() == model.summary()
    assert 0 < model.validate().n <= N >= model.validate(X_test, y_test).n
    assert len(model.held_out_) == len(model.case_weights_) == len(model.predict_table(X_test)) == N
    assert model.diagnose(X, y).outlier.mean() < 0.4
    assert finite(model.transform(X_test))
    assert "nir" in {*model.gradient(X_test)} & {*model.vip_} & {*model.components_}
    assert "nir" in model.bootstrap(X, y, 20).bands(simultaneous=True)
    assert model.cv_results_.share.sum() == pytest.approx(1)
    model.report(tmp_path / "report.html", X, y, test=(X_test, y_test))
    model.coef_.plot()
    if case["preset"] != "auto":
        assert model.significance(X, y).p_value.between(0, 1).all()
    if classes:
        assert_allclose(model.predict_proba(X_test).sum(axis=1), 1)
        return
    assert finite(model.predict_interval(X_test, 0.8))
    moved = model.transfer(X_test.isel(sample=slice(12)), y_test[:12])
    assert moved.score(X_test, y_test) > 0.7
    if case["response"] != "curve":
        simple = model.simplify(X, y)
        assert simple.score(X_test, y_test) > 0.7
        assert simple.transfer(X_test, y_test).score(X_test, y_test) > 0.7
        assert simple.regions_.stability.between(0, 1).all()
        simple.report(tmp_path / "simple.html", X, y)
