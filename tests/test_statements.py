"""A quick part of `benchmarks.statements`: what a model states holds on new samples."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks import situations, statements
from skfda_robust import PRM, Functional, MultiFunctionalModel, datasets, presets
from skfda_robust._curves.bridging import Bridge, bridged
from skfda_robust.exceptions import DataWarning
from tests.models import mixtures, small

pytestmark = pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")


@pytest.mark.parametrize(
    ("model", "situation"),
    [
        ("default", "sparse curves"),
        ("default", "gaps in new curves only"),
        ("default", "missing curves"),
        ("default", "15% bad"),
        ("auto", "early stops"),
        ("rfpls", "replicates"),
        ("rfpls", "uneven noise"),
    ],
)
def test_the_statements_hold(model, situation):
    rows = [row for i in range(5) for row in statements.run(model, situation, i, tests=False)]
    cells = statements.summed_up(pd.DataFrame(rows))
    assert statements.out_of_bounds(cells).to_dict() == {}


@pytest.mark.parametrize("situation", ["replicates", "sample weights", "uneven noise"])
def test_useless_terms_are_seldom_significant(situation):
    studies = (situations.draw(situations.SITUATIONS[situation], seed) for seed in range(20))
    assert np.mean([statements.useless_terms_found("rfpls", own) for own in studies]) <= 0.1


def test_an_interval_follows_the_information_in_the_missing_points():
    X, _, rng = mixtures(150)
    y = X[:, 3:8].mean(axis=1) + 0.05 * rng.normal(size=150)
    model, new = MultiFunctionalModel().fit(X, y), np.tile(mixtures(1, 1)[0], (3, 1))
    new[1, 25:], new[2, :15] = np.nan, np.nan
    complete, without_the_idle_part, without_the_signal = np.ptp(
        model.predict_interval(new), axis=1
    )
    assert without_the_idle_part == pytest.approx(complete, rel=0.2)
    assert without_the_signal > 5 * complete


def test_better_observed_curves_get_narrower_intervals_and_no_alarm():
    sparse = situations.draw(situations.SITUATIONS["sparse curves"], 0)
    dense = situations.draw(situations.SITUATIONS["plain"], 0).X_new[["curve"]]
    model = MultiFunctionalModel().fit(sparse.X[["curve"]], sparse.y)
    few, many = (model.predict_table(X) for X in (sparse.X_new[["curve"]], dense))
    assert many.outlier.mean() < 0.05
    assert (many.upper - many.lower).median() < 0.9 * (few.upper - few.lower).median()


@given(st.lists(st.booleans(), min_size=3, max_size=12), st.floats(0, 0.95))
def test_bridging_is_the_conditional_expectation_of_an_autoregression(gaps, correlation):
    missing, rng = np.array(gaps), np.random.default_rng(0)
    x, weights = rng.normal(size=(2, len(gaps)))
    places = np.arange(len(gaps))
    covariance = correlation ** abs(places - places[:, None])
    slopes = np.linalg.solve(covariance[np.ix_(~missing, ~missing)], covariance[~missing])
    filled = bridged(np.where(missing, np.nan, x)[None], correlation)[0]
    assert_allclose(filled, x[~missing] @ slopes, atol=1e-9)
    bridge = Bridge.over(missing[None], correlation)
    lost = weights @ (covariance - covariance[:, ~missing] @ slopes) @ weights
    assert bridge.variance(bridge.error_weights(weights[None])).item() == pytest.approx(
        lost, abs=1e-9
    )


def test_each_sample_that_is_set_aside_has_its_true_reason(tmp_path):
    X, y, _ = mixtures(80)
    X[3], y[3], y[9] = 5 + 6 * (X[3] - 5), 10 + 6 * (y[3] - 10), y[9] + 5
    model = small(PRM, counts=6).fit(X, y)
    y[3] = model.held_out_.predicted[3]  # Its residual is then no reason to set it aside.
    found = model.fit(X, y).diagnose(X, y)
    assert model.case_weights_[[3, 9]].max() < 0.1
    assert found.reason.values[3].startswith("more extreme than the training curves")
    assert found.reason.values[9].startswith("the lab value is")
    assert all(found.reason.values[model._state.set_aside])
    model.report(tmp_path / "report.html", X, y)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(r"<b>3</b> \(set aside\): [^<]*more extreme than", page)


def test_a_sample_set_aside_for_its_scores_alone_is_told_so():
    X, y, _ = mixtures(120)
    model = small(PRM, counts=1).fit(X, y)
    found = model.diagnose(X, y)
    scores = model.transform(X)[:, 0]
    distances = abs(scores - np.median(scores))
    told = np.array(["its predictors are unlike" in own for own in found.reason.values])
    assert told.any()
    assert (model.case_weights_[told] < 0.5).all()
    assert distances[told].min() > 1.65 * np.median(distances)  # Where Hampel() starts to fall.


def test_a_low_weight_from_a_tight_m_estimate_does_not_flatter_the_error():
    study = situations.draw(situations.SITUATIONS["replicates"], 0)
    fits = (presets.rfpls(n_components=k).fit(study.X[["curve"]], study.y) for k in (4, 6, 8, 10))
    model = min(fits, key=lambda fit: np.mean(fit.case_weights_ > 0.5))
    assert np.mean(model.case_weights_ < 0.5) > 0.1
    assert model.validate().kept.n >= 38


@pytest.mark.parametrize(
    ("make", "advice"), [(MultiFunctionalModel, 'robustness="none"'), (presets.rfpls, "not robust")]
)
def test_a_warning_advises_only_what_the_model_has(make, advice):
    X, y, _ = mixtures(100)
    y[:30] += 30
    with pytest.warns(DataWarning, match=advice):
        make().fit(X, y)


def test_a_weak_model_is_not_said_to_be_no_better_than_a_constant():
    data = datasets.make_regression(contamination=0.1, random_state=0)
    with pytest.warns(DataWarning, match="only a little better than a constant"):
        assert presets.fpls().fit(data.X, data.y).validate().r2 > 0


def test_fold_numbers_serve_the_report(tmp_path):
    X, y, _ = mixtures(30)
    MultiFunctionalModel(Functional(), cv=np.arange(30) % 3).fit(X, y).report(tmp_path / "r", X, y)
    assert "cv&#34;: [0, 1, 2, 0" in (tmp_path / "r").read_text(encoding="utf-8")
