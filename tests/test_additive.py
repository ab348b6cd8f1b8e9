"""The terms Additive and Smooth, against known functions and their own predictions."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks.additive import SURFACES, T, curves, known_effect, known_surface
from skfda_robust import (
    PRM,
    SIMPLS,
    Additive,
    Functional,
    Gamma,
    Logistic,
    MultiFunctionalClassifier,
    MultiFunctionalModel,
    Poisson,
    Quantile,
    Ridge,
    Smooth,
    datasets,
    load,
    plot,
    presets,
)
from skfda_robust._design.additive import AdditiveColumns
from skfda_robust._inputs.table import Axis
from skfda_robust.exceptions import DataError, DataWarning, SpecError

BOTH = Additive("x") + Smooth("age")


def study(n, seed=0, t=T):
    """Curves with a hill-shaped F, an age with a wave, and a useless curve and covariate."""
    rng = np.random.default_rng(seed)
    x, idle, age = curves(n, rng), curves(n, rng), rng.uniform(20, 80, n)
    truth = np.trapezoid(SURFACES["hill"](x, T), T) + 0.5 * np.sin(age / 10)
    variables = {"x": (("sample", "t"), x), "idle": (("sample", "t"), idle)}
    variables |= {"age": ("sample", age), "height": ("sample", rng.normal(size=n))}
    return xr.Dataset(variables, {"t": t}), truth + 0.1 * rng.normal(size=n), truth


def pulses(n, seed=0):
    """One narrow or one wide pulse, anywhere along the axis."""
    rng = np.random.default_rng(seed)
    wide, u = rng.permutation(n) % 2, np.linspace(0, 1, 128)
    distances = (u - rng.uniform(0.1, 0.9, (n, 1))) / (0.02 + 0.02 * wide[:, None])
    X = rng.uniform(0.5, 2, (n, 1)) * np.exp(-(distances**2)) * rng.choice([-1, 1], (n, 1))
    return X + 0.03 * rng.normal(size=X.shape), wide


def rmse(predicted, truth):
    return np.sqrt(np.mean((predicted - truth) ** 2))


@pytest.fixture(scope="module")
def fitted():
    X, y, _ = study(200)
    return X, y, MultiFunctionalModel(BOTH).fit(X, y)


@pytest.mark.parametrize(("run", "truth"), [(known_surface, "twist"), (known_effect, "wave")])
def test_a_known_function_is_found_as_well_as_by_p_splines(run, truth):
    rows = [next(run(truth, seed)) for seed in range(20, 23)]
    error = {key: np.sqrt(sum(row[key] for row in rows)) for key in rows[0] if key != "truth"}
    assert error["ours"] < 1.2 * error["P-splines"]
    assert error["ours, 10% bad"] < 1.3 * error["ours"]


@pytest.mark.parametrize("t", [T, 400 + 300 * T**1.5], ids=["even", "uneven"])
def test_the_functions_add_up_to_the_prediction(t):
    X, y, _ = study(100, t=t)
    model, new = MultiFunctionalModel(Functional("x") + BOTH).fit(X, y), study(20, 1, t)[0]
    beta, surface, effect = (model.coef_[name] for name in ("x", "additive(x)", "age"))
    age = new.age.values.clip(X.age.min().item(), X.age.max().item())
    total = np.trapezoid(new.x.values * beta(t) + surface(new.x.values, t), t) + effect(age)
    assert_allclose(model.intercept_ + total, model.predict(new.assign(age=("sample", age))), 1e-6)
    assert effect(X.age.values).mean() == pytest.approx(0, abs=1e-9)


def test_predictions_stay_bounded(fitted):
    X, y, model = fitted
    with pytest.warns(UserWarning, match="unlike"):
        predicted = model.predict(X.assign(x=1e6 * X.x))
    assert abs(predicted - y.mean()).max() < 5 * np.ptp(y)


def test_a_linear_effect_is_close_to_a_line():
    X, _, _ = study(150)
    y = X.x.values[:, 10] + 0.05 * X.age.values + 0.2 * np.random.default_rng(1).normal(size=150)
    ages = np.linspace(22, 78, 30)
    found = MultiFunctionalModel(Functional("x") + Smooth("age")).fit(X, y).coef_["age"](ages)
    assert np.std(found - 0.05 * ages) < 0.04


def test_bands_tests_and_importance(fitted):
    X, y, _ = fitted
    model = MultiFunctionalModel(BOTH + Additive("idle") + Smooth("height")).fit(X, y)
    p_values = model.significance(X, y).p_value
    assert (
        sorted(p_values.index) == sorted(model.importance_.keys()) == ["age", "height", "idle", "x"]
    )
    assert p_values[["x", "age"]].max() < 0.01 < p_values[["idle", "height"]].min()
    assert model.importance_["idle"] + model.importance_["height"] < 0.02
    bands, ages = model.bootstrap(X, y, 100).bands(), np.linspace(22, 78, 30)
    truth = 0.5 * (np.sin(ages / 10) - np.sin(X.age.values / 10).mean())
    lower, upper = (own(ages) for own in bands["age"])
    assert np.mean((lower < truth) & (truth < upper)) > 0.8
    assert (upper - lower).mean() < 0.2
    assert bands["x"][0](0, 0.5) <= model.coef_["x"](0, 0.5) <= bands["x"][1](0, 0.5)


@pytest.mark.parametrize("derivatives", [False, True])
def test_the_gradient_is_the_derivative_of_the_prediction(derivatives):
    X, y, _ = study(80)
    model, one = MultiFunctionalModel(Additive("x", derivatives)).fit(X, y), X.isel(sample=[3])
    change = 1e-7 * np.sin(9 * T)
    rise = model.predict(one.assign(x=one.x + change)) - model.predict(one)
    assert_allclose(np.trapezoid(model.gradient(one)["x"](T) * change, T), rise, rtol=1e-3)


@given(st.integers(0, 100), st.integers(3, 40), st.booleans())
def test_the_columns_are_means_along_the_axis(seed, n_points, derivatives):
    rng = np.random.default_rng(seed)
    X, t = rng.normal(size=(9, n_points)), np.linspace(0, 1, n_points)
    scale = AdditiveColumns.learn("x", "x", Axis(t), X, derivatives).scales[0]
    values = np.array([np.interp(2 * X, scale.knots, own) for own in scale.of_value.T])
    expected = np.trapezoid(np.einsum("jnp,pm->njmp", values, scale.of_position), t)
    assert_allclose(scale.encode(2 * X), expected.reshape(9, -1), atol=1e-9)


def test_a_saved_model_keeps_its_functions(fitted, tmp_path):
    X, _, model = fitted
    model.save(tmp_path / "model.nc")
    opened = load(tmp_path / "model.nc")
    assert_allclose(opened.predict(X), model.predict(X))
    assert opened.coef_["x"](0.5, 0.5) == model.coef_["x"](0.5, 0.5)
    assert opened.summary() == model.summary()


def test_gaps_groups_and_weights():
    (X, y, _), (new, _, truth), rng = study(160), study(300, 1), np.random.default_rng(0)
    X, new = (own.assign(x=own.x.where(rng.random(own.x.shape) > 0.2)) for own in (X, new))
    weights, groups = rng.uniform(0.5, 2, 160), np.arange(160) // 4
    model = MultiFunctionalModel(BOTH).fit(X, y, sample_weight=weights, groups=groups)
    assert rmse(model.predict(new), truth) < 0.12
    lower, upper = model.predict_interval(new).T
    noisy = truth + 0.1 * rng.normal(size=300)
    assert np.mean((lower < noisy) & (noisy < upper)) > 0.85


def test_large_data():
    (X, y, _), (new, _, truth) = study(5000), study(200, 1)
    assert rmse(MultiFunctionalModel(BOTH).fit(X.chunk(sample=1000), y).predict(new), truth) < 0.03


@pytest.mark.parametrize("component", [SIMPLS(), PRM(range(4, 12)), Ridge()], ids=repr)
@pytest.mark.parametrize("final", [None, Poisson(), Gamma(), Quantile()], ids=repr)
def test_every_component_and_model(component, final):
    (X, y, _), (new, _, truth) = study(120), study(200, 1)
    model = MultiFunctionalModel(BOTH, component, final).fit(X, np.round(20 * (y + 2)))
    assert rmse(model.predict(new) / 20 - 2, truth) < 0.45 * truth.std()


def test_classes():
    (X, y, _), (new, _, truth) = study(200), study(300, 1)
    model = MultiFunctionalClassifier(BOTH, model=Logistic()).fit(X, y > np.median(y))
    assert model.score(new, truth > np.median(y)) > 0.88


def test_auto_finds_shapes_that_move_and_says_so():
    X, wide = pulses(80)
    model = presets.auto_classifier().fit(X, wide)
    assert model.score(*pulses(300, 1)) > 0.97
    assert "distribution of the curve's values, slopes and curvatures" in model.summary()
    assert (model.case_weights_ < 0.5).mean() < 0.03
    assert sum(bar.get_width() for bar in plot.scales(model, X).patches) == pytest.approx(1)


def test_auto_drops_the_term_on_spectra():
    data = datasets.make_spectra(80, n_points=100, random_state=0)
    model = presets.auto().fit(data, data.y)
    assert "additive" not in model.cv_results_
    with pytest.raises(SpecError, match="did not keep it"):
        plot.scales(model, data)


def test_the_surface_is_drawn_only_where_curves_lie(fitted):
    X, _, model = fitted
    ax = model.coef_["x"].plot()
    blank, corners = ax.collections[0].get_array().mask, ax.collections[0].get_coordinates()
    values = (corners[1:, 0, 1] + corners[:-1, 0, 1])[:, None] / 2
    assert not blank[(values > X.x.values.min(axis=0)) & (values < X.x.values.max(axis=0))].any()
    assert blank[values > X.x.values.max(axis=0) + 0.2].all()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("t", "x")
    assert max(ax.get_facecolor()[:3]) < 0.9  # White would read as an effect of zero.


def test_a_transfer_shifts_the_curves_of_the_additive_term_too():
    X, y, _ = study(120)
    model, old = MultiFunctionalModel(Additive("x")).fit(X, y), study(60, 1)[0][["x"]]
    few = old.isel(sample=slice(15))
    moved = model.transfer(few + 0.7, paired=few)
    assert rmse(moved.predict(old + 0.7), model.predict(old)) < 0.02


def test_a_transferred_surface_stands_beside_the_linear_correction(fitted, tmp_path):
    X, y, model = fitted
    new = X.assign(x=X.x + 0.3)
    moved = model.transfer(new.isel(sample=slice(15)), y[:15])
    t, before, after = X.t.values, model.coef_["x"], moved.coef_["additive(x)"]
    assert np.corrcoef(before(0.5, t).ravel(), after(0.8, t).ravel())[0, 1] > 0.9
    assert set(moved.importance_.index) == {"additive(x)", "age"}
    ages = [new.isel(sample=[0]).assign(age=("sample", [age])) for age in X.age.values[:2]]
    change = np.diff([moved.predict(own).item() for own in ages])
    assert np.diff(moved.coef_["age"](X.age.values[:2])) == pytest.approx(change, abs=1e-8)
    moved.report(tmp_path / "report.html", new, y)
    assert "transferred with 15 samples" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_simplify_says_that_it_straightens_a_smooth_term(fitted):
    X, y, model = fitted
    with pytest.warns(DataWarning, match="'age' become straight lines"):
        assert np.ndim(model.simplify(X, y, max_regions=1).coef_["age"]) == 0


def test_categories_cannot_be_smooth(fitted):
    X, y, _ = fitted
    with pytest.raises(DataError, match=r"Write Scalar\('age'\)"):
        MultiFunctionalModel(BOTH).fit(X.assign(age=("sample", ["young", "old"] * 100)), y)
