"""The classifier."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import metrics
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skfda_robust import MultiFunctionalClassifier, MultiFunctionalModel, load, presets
from skfda_robust._cli.commands import main
from skfda_robust.exceptions import DataError, DataWarning
from tests.models import BANDS, GRID, mixtures

NAMES = np.array(["arabica", "blend", "robusta"])
PEAK = np.exp(-(((GRID - 1400) / 25) ** 2))


def coffees(n, seed=0, apart=7.0, shares=(1 / 3, 1 / 3, 1 / 3)):
    """Three classes on a line, `apart` by so many standard deviations."""
    X, _, rng = mixtures(n, seed)
    codes = rng.choice(3, n, p=shares)
    return X + 0.1 * np.outer(apart * codes + rng.normal(size=n), PEAK), NAMES[codes]


@pytest.fixture(scope="module")
def mislabelled():
    X, true = coffees(120)
    labels = true.copy()
    labels[:15] = NAMES[(np.searchsorted(NAMES, true[:15]) + 1) % 3]
    return X, labels, true, presets.auto_classifier().fit(X, labels)


def test_wrong_labels_are_named_and_do_no_harm(mislabelled):
    X, labels, true, model = mislabelled
    found = model.diagnose(X, labels)
    assert np.flatnonzero(model.case_weights_ < 0.5).tolist() == list(range(15))
    assert found.wrong_label[:15].mean() > 0.9
    assert not found.wrong_label[15:].any()
    assert_array_equal(found.predicted[:15], true[:15])
    assert model.score(*coffees(500, 1)) > 0.98


def test_a_curve_like_no_class_raises_the_alarm(mislabelled):
    model, X = mislabelled[3], coffees(200, 1)[0]
    assert model.predict_table(X).outlier.mean() < 0.05
    assert model.predict_table(X + 0.5 * np.cos(GRID / 9)).outlier.all()
    assert model.predict_table(X + 4 * PEAK).outlier.all()


def test_probabilities_are_calibrated():
    model, (X, labels) = (
        MultiFunctionalClassifier().fit(*coffees(300, apart=2)),
        coffees(3000, 1, 2),
    )
    table = model.predict_table(X)
    assert_allclose(model.predict_proba(X).max(axis=1), table.probability)
    assert table.probability.mean() == pytest.approx(np.mean(table.prediction == labels), abs=0.04)
    assert model.validate().accuracy == pytest.approx(model.score(X, labels), abs=0.05)


def test_figures_are_scikit_learns(mislabelled):
    model, (X, labels) = mislabelled[3], coffees(200, 1, apart=5)
    found, predicted = model.validate(X, labels), model.predict(X)
    assert_array_equal(found.confusion, metrics.confusion_matrix(labels, predicted))
    assert_allclose(found.sensitivity, metrics.recall_score(labels, predicted, average=None))
    assert_allclose(
        found.specificity, [metrics.recall_score(labels != k, predicted != k) for k in NAMES]
    )
    assert found.balanced_accuracy == pytest.approx(
        metrics.balanced_accuracy_score(labels, predicted)
    )
    assert found.log_loss == pytest.approx(metrics.log_loss(labels, model.predict_proba(X)))


@pytest.mark.parametrize(
    "coded",
    [lambda y: y, lambda y: y == "blend", lambda y: np.where(y == "blend", 7, -2), pd.Categorical],
)
def test_labels_of_any_kind_survive_a_file(coded, tmp_path):
    X, labels = coffees(60, shares=(0.5, 0.5, 0))
    MultiFunctionalClassifier().fit(X, coded(labels)).save(tmp_path / "model.nc")
    model = load(tmp_path / "model.nc")
    assert_array_equal(model.predict(X), np.asarray(coded(labels)))
    assert model.classes_.dtype.kind in np.asarray(coded(labels)).dtype.kind + "U"
    odds = model.intercept_ + np.trapezoid(X * model.coef_["X"].to_xarray().values, dx=1 / 39)
    assert_allclose(odds, model.decision_function(X), atol=0.01 * np.ptp(odds))


def test_each_class_has_a_function_with_bands(mislabelled, tmp_path):
    X, labels, _, model = mislabelled
    assert model.coef_["X"].to_xarray().shape == (3, 40)
    lower, upper = model.bootstrap(X, labels, 20).bands()["X"]
    assert (lower["blend"].to_xarray() < upper["blend"].to_xarray()).all()
    model.report(tmp_path / "report.html", X, labels)
    assert "robusta" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_rare_class_is_learnt():
    X, labels = coffees(120, shares=(0.5, 0.5, 0))
    X[:4], labels[:4] = X[:4] + 9 * BANDS[0], "robusta"
    model = MultiFunctionalClassifier().fit(X, labels)
    assert model.case_weights_[:4].min() > 0.5
    assert (
        model.predict(coffees(20, 1, shares=(0.5, 0.5, 0))[0] + 9 * BANDS[0]) == "robusta"
    ).all()


def test_class_weights_move_the_boundary():
    train, test = (coffees(n, n, 1.5, (0.85, 0.15, 0)) for n in (300, 1000))
    plain, balanced, stated = (
        MultiFunctionalClassifier(class_weight=own).fit(*train).validate(*test).sensitivity["blend"]
        for own in (None, "balanced", {"blend": 5.7})
    )
    assert plain + 0.2 < balanced == pytest.approx(stated, abs=0.07)


def test_a_pipeline_with_a_scorer():
    pipeline = make_pipeline(StandardScaler(), MultiFunctionalClassifier())
    assert cross_val_score(pipeline, *coffees(90), cv=2, scoring="roc_auc_ovr").min() > 0.99


def test_the_regressor_points_to_the_classifier():
    with pytest.raises(DataError, match="MultiFunctionalClassifier"):
        MultiFunctionalModel().fit(*coffees(30))


@pytest.mark.parametrize("as_text", [True, False])
def test_the_command_line_makes_a_classifier(as_text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, labels = coffees(45)
    labels = labels if as_text else np.searchsorted(NAMES, labels)
    table = pd.DataFrame(X, [f"s{i}" for i in range(45)], GRID.round())
    table.assign(kind=labels).to_csv("all.csv", index_label="id")
    assert not main(
        [
            "calibrate",
            "all.csv",
            "--target",
            "kind",
            "--output",
            "model.nc",
            "--report",
            "report.html",
            *["--classify"] * (not as_text),
        ]
    )
    assert not main(["predict", "model.nc", "all.csv", "--output", "out.csv"])
    assert_array_equal(pd.read_csv("out.csv").prediction, labels)


@parametrize_with_checks([MultiFunctionalClassifier()])
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_a_noisy_variety_of_a_class_is_learnt():
    def with_variety(n, seed):
        X, labels = coffees(n, seed)
        variety = (labels == "arabica") & (np.arange(n) % 2 == 0)
        X[variety] += np.cos(GRID / 30) + 0.2 * np.random.default_rng(seed).normal(
            size=X[variety].shape
        )
        return X, labels

    model = MultiFunctionalClassifier().fit(*with_variety(400, 0))
    assert model.case_weights_.mean() > 0.95
    assert model.predict_table(with_variety(400, 1)[0]).outlier.mean() < 0.08


def test_a_class_of_one_is_named_and_leaves_the_other_probabilities():
    X, labels = coffees(60, shares=(0.5, 0.5, 0))
    labels[0] = "robusta"
    with pytest.warns(DataWarning, match="'robusta' lie within one fold"):
        model = MultiFunctionalClassifier().fit(X, labels)
    assert np.median(model.predict_proba(X).max(axis=1)) > 0.9


def test_bins_are_labels_and_labels_of_another_type_are_refused():
    X, y, _ = mixtures(60)
    bins = pd.Series(pd.qcut(y, 2))
    model = MultiFunctionalClassifier().fit(X, bins)
    assert model.score(X, bins) > 0.9
    with pytest.raises(DataError, match="the model knows"):
        model.score(X, bins.cat.codes)


@pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")
def test_a_rare_label_is_not_accused_for_being_rare():
    X, labels = np.random.default_rng(0).normal(size=(120, 30)), np.repeat([*"abc"], [75, 33, 12])
    assert not MultiFunctionalClassifier().fit(X, labels).diagnose(X, labels).wrong_label.any()


def test_the_verdict_names_a_rare_class_that_is_never_predicted():
    X, labels = np.random.default_rng(0).normal(size=(120, 30)), np.repeat([*"abc"], [75, 33, 12])
    X[75:108] += 2
    X[0, 5] += 100
    model = MultiFunctionalClassifier().fit(X, labels)
    assert model.case_weights_[0] < 0.5
    assert """'c', of which it recognises 0%; class_weight="balanced" would""" in model.summary()
