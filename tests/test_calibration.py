"""The scale of a classifier's logits, which is learnt on the folds and used in the final fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import PredefinedSplit

from skfda_robust import MultiFunctionalClassifier, Reweighted, Ridge, load, presets

PLAIN = Reweighted(Ridge(), robustness="none")


def classes(n, n_points, count, gap, rng):
    labels = np.arange(n) % count
    waves = np.cos(np.pi * np.outer(1 + np.arange(count), np.linspace(0, 1, n_points)))
    return gap * waves[labels] + rng.normal(size=(n, n_points)), labels


@pytest.mark.parametrize("seed", range(3))
def test_new_samples_get_the_confidence_of_the_held_out_ones(seed):
    # With as many points as samples, every fit is nearly exact.
    rng = np.random.default_rng(seed)
    X, labels = classes(30, 30, 5, 4, rng)
    model = MultiFunctionalClassifier(component=PLAIN).fit(X, labels)
    new = model.decision_function(classes(600, 30, 5, 4, rng)[0])
    held_out = model._state.held_out.predicted
    assert new.std() / held_out.std() == pytest.approx(1, abs=0.1)


def test_sound_mayonnaises_are_like_their_classes(shared):
    data = np.load(shared / "classes/mayonnaise_oil.npz")
    X, labels, (train,), (test,) = data["X"], data["labels"], data["train"], data["test"]
    model = presets.auto_classifier().fit(X[train], labels[train], groups=data["groups"][train])
    assert (model.diagnose(X[test]).class_distance > 1).mean() <= 0.05


def test_few_samples_of_many_classes_raise_few_false_alarms(tmp_path):
    rng, shares = np.random.default_rng(0), []
    for _ in range(6):
        model = MultiFunctionalClassifier(component=PLAIN).fit(*classes(24, 30, 8, 2, rng))
        new = classes(200, 30, 8, 2, rng)[0]
        shares.append((model.diagnose(new).class_distance > 1).mean())
    assert np.mean(shares) <= 0.01
    model.save(tmp_path / "model.nc")
    again = load(tmp_path / "model.nc")
    assert_allclose(again.diagnose(new).class_distance, model.diagnose(new).class_distance)


def test_a_weight_acts_as_a_repeat_does_where_classes_overlap():
    rng = np.random.default_rng(0)
    X, labels = classes(45, 20, 3, 0.5, rng)
    repeats, folds = (
        rng.integers(1, 3, 45) + 2 * (labels == 0) * (rng.random(45) < 0.5),
        np.arange(45) % 5,
    )
    weighted = MultiFunctionalClassifier(cv=PredefinedSplit(folds))
    repeated = MultiFunctionalClassifier(cv=PredefinedSplit(folds.repeat(repeats)))
    weighted.set_params(component=PLAIN).fit(X, labels, sample_weight=repeats)
    repeated.set_params(component=PLAIN).fit(X.repeat(repeats, axis=0), labels.repeat(repeats))
    assert_allclose(weighted.predict_proba(X), repeated.predict_proba(X), atol=1e-6)
