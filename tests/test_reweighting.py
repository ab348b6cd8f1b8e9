"""The case weights: faults are found, and sound samples are kept however unusual they are."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks import faults, panels
from skfda_robust import (
    SIMPLS,
    AdaptivePLS,
    Functional,
    MultiFunctionalModel,
    Scalar,
    WeightScheme,
    datasets,
    metrics,
    presets,
)
from skfda_robust._core.discordance import discordance
from skfda_robust.exceptions import DataWarning, SpecError
from tests.models import BANDS, mixtures


def fitted(X, y, **settings):
    return MultiFunctionalModel(component=AdaptivePLS(**settings)).fit(X, y)


def test_a_large_minority_of_wrong_values_is_set_aside():
    X, y, _ = mixtures(100)
    y[:24] += 4
    weights = fitted(X, y).case_weights_
    assert weights[:24].max() < 0.05
    assert weights[24:].mean() > 0.97


@pytest.mark.parametrize("sound", [True, False])
def test_a_cluster_of_far_curves_is_judged_by_whether_it_fits(sound):
    X, y, rng = mixtures(100)
    X[:15] += 8 * np.sin(np.arange(40) / 2)
    y[:15] = y[:15] if sound else rng.normal(10, 4, 15)
    assert fitted(X, y).case_weights_[:15].mean() == pytest.approx(float(sound), abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_spiked_samples_among_blanks_are_the_calibration(seed):
    rng = np.random.default_rng(seed)
    y = np.where(np.arange(160) % 4 == 0, rng.uniform(2, 10, 160), 0)
    X = mixtures(160, seed)[0] + 0.05 * np.outer(y, np.exp(-(((np.arange(40) - 17) / 2) ** 2)))
    model = fitted(X[:80], y[:80])
    assert model.case_weights_[y[:80] > 0].mean() > 0.9
    assert model.score(X[80:], y[80:]) > 0.9


def test_a_wrong_value_is_found_where_half_the_responses_are_tied():
    X, y, rng = mixtures(120)
    y = rng.choice([0.0, 0, 0, 1, 2], 120)
    X, y[:6] = X + np.outer(y, np.sin(np.arange(40))), (y[:6] + 1) % 3
    assert np.flatnonzero(fitted(X, y).case_weights_ < 0.5).tolist() == list(range(6))


@pytest.mark.parametrize("kind", ["shift", "leverage"])
@pytest.mark.parametrize("seed", [4, 5])
def test_a_cluster_of_leverage_points_is_not_learnt(kind, seed):
    data = datasets.make_regression(n_points=50, contamination=0.2, kind=kind, random_state=seed)
    model = fitted(data.X, data.y)
    assert model.case_weights_[data.outliers].max() == 0
    assert metrics.risee(data.coef.x1, model.coef_["x1"]) < 0.5


def test_a_rare_category_keeps_its_effect():
    X, y, _ = mixtures(100)
    rare = np.arange(100) < 5
    data = {"nir": X, "kind": np.where(rare, "rare", "common")}
    model = MultiFunctionalModel(Functional() + Scalar("kind")).fit(data, y + 30 * rare)
    assert model.case_weights_[rare].min() > 0.5
    assert model.coef_["kind"]["rare"] == pytest.approx(30, abs=0.5)


def test_the_error_of_a_batch_is_no_fault_of_its_samples():
    X, y, rng = mixtures(240)
    batch = np.arange(240) // 20
    X, y = X + 0.3 * rng.normal(size=(12, 40))[batch], y + rng.standard_t(2, 12)[batch]
    y[5] += 5
    model = MultiFunctionalModel().fit(X, y, groups=batch)
    assert np.flatnonzero(model.case_weights_ < 0.5).tolist() == [5]


@given(st.floats(1e-6, 1e6), st.floats(-100, 100))
def test_weights_do_not_depend_on_units(factor, offset):
    X, y, _ = mixtures(30)
    y[0] += 1.2
    moved = fitted(factor * (X + offset), (offset - y) / factor, n_components=6)
    assert_allclose(moved.case_weights_, fitted(X, y, n_components=6).case_weights_, atol=1e-4)


@attrs.frozen(repr=False)
class Constant(WeightScheme):
    value: float = 1.0

    def weight(self, x):
        return np.full(np.shape(x), self.value)

    def rho(self, x):
        return np.square(x) / 2


def test_a_scheme_that_always_answers_1_turns_robustness_off(spectra):
    ours, plain = fitted(*spectra, weights=Constant()), fitted(*spectra, robustness="none")
    assert (ours.case_weights_ == 1).all()
    assert_allclose(ours.predict(spectra[0]), plain.predict(spectra[0]))


def test_a_weight_beyond_1_is_refused(spectra):
    with pytest.raises(SpecError, match="from 0 to 1"):
        fitted(*spectra, weights=Constant(2))


def test_stricter_levels_keep_less():
    X, y, rng = mixtures(150)
    y += 0.3 * rng.standard_t(2, 150)
    kept = [fitted(X, y, robustness=k).case_weights_.sum() for k in ("strict", "moderate", "mild")]
    assert kept[0] < kept[1] < kept[2] < 150


def test_both_errors_stand_in_the_summary_where_they_differ(spectra):
    model = fitted(*spectra)
    held, lines = model.held_out_, model.summary().splitlines()
    for line, rows in zip(lines[1:3], [held[held.case_weight >= 0.5], held], strict=True):
        assert line.startswith(f"RMSECV:     {np.sqrt(np.mean(rows.residual**2)):.4g},")
    assert "expect the error of the kept samples" in lines[3]


@pytest.mark.parametrize("make", [MultiFunctionalModel, presets.rfpls])
def test_a_fit_warns_if_it_sets_many_aside(make):
    X, y, _ = mixtures(100)
    y[:30] += 30
    with pytest.warns(DataWarning, match="sets aside 3. of 100"):
        make().fit(X, y)


def test_a_fit_warns_if_it_predicts_nothing():
    X, y, rng = mixtures(60)
    with pytest.warns(DataWarning, match="no better than a constant"):
        MultiFunctionalModel(component=SIMPLS(2)).fit(X, rng.permutation(y))


def test_a_stronger_sample_is_extrapolated_and_a_foreign_one_is_held_back():
    X, y, _ = mixtures(120)
    model = presets.auto().set_params(terms__functional__preprocess=None).fit(X, y)
    assert model.predict(5 + 8 * BANDS[:1]) == pytest.approx(26, abs=1.5)
    foreign = 5 + 8 * BANDS[:1] + 3 * (-1) ** np.arange(40)
    assert model.predict_table(foreign).prediction.item() < y.max() + 1


@given(st.lists(st.integers(-5, 5), min_size=2, max_size=30), st.floats(-8, 8))
def test_a_constant_prediction_has_a_discordance_of_one_half(values, constant):
    y = np.array(values, dtype=float)[:, None] ** 3
    assert discordance(y, y.T - constant, np.ones(len(y))).mean() == pytest.approx(0.5)


def test_discordance_counts_the_nearer_responses():
    y, predicted = np.array([[0.0], [1], [3], [10]]), np.array([0.1, 2.5, 3, 0])
    assert_allclose(discordance(y, y.T - predicted, np.ones(4)), np.array([0.5, 1.5, 0.5, 3.5]) / 4)


def test_faults_do_not_cost_a_skewed_response_its_high_samples(shared):
    task = "cannabis/THCA"
    X, y, groups, *_ = panels.splits(task, shared)[0]
    X, spoiled, kinds = faults.spoil(X, y, [0, 0, *task.encode()])
    weights = MultiFunctionalModel().fit(X, spoiled, groups=groups).case_weights_
    high = (kinds == "") & (y > y.mean())
    assert high.sum() > 10
    assert np.mean(weights[high] > 0.5) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_a_large_sound_cluster_is_kept_although_it_costs_the_others(seed):
    X, y, _ = mixtures(160, seed)
    y[:40] += 6 + 0.8 * (X[:40, 20] - 5)
    X[:40] += 8 * np.sin(np.arange(40) / 2)
    assert MultiFunctionalModel().fit(X, y).case_weights_[:40].mean() > 0.9


@pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")
def test_the_default_does_not_lean_on_a_sensor_that_often_strays(shared):
    task = "hydraulic_rig/pump_leakage"
    X, y, groups, X_test, y_test = panels.splits(task, shared)[0]
    misses = MultiFunctionalModel().fit(X, y, groups=groups).predict(X_test) - y_test
    assert np.sqrt(np.mean(misses**2)) < 1.5 * panels.tasks(shared).searched_pls_rmse[task]
