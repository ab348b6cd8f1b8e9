"""No stated figure comes from a fit, or a choice, that saw the sample."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from skfda_robust import (
    PCA,
    SIMPLS,
    BSpline,
    Discriminant,
    Functional,
    Logistic,
    MultiFunctionalClassifier,
    MultiFunctionalModel,
    Scalar,
)
from skfda_robust.exceptions import DataWarning
from tests.models import mixtures, small

pytestmark = pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")


@pytest.mark.parametrize("model", [Discriminant(), Logistic()], ids=repr)
@pytest.mark.parametrize("n_classes", [2, 3])
def test_near_chance_the_labels_of_a_fold_have_no_part_in_its_probabilities(model, n_classes):
    X, y, rng = mixtures(60)
    labels, folds = (
        np.argsort(np.argsort(y + 3 * y.std() * rng.normal(size=60))) * n_classes // 60,
        np.arange(60) % 5,
    )
    changed = np.where(folds == 2, (labels + 1) % n_classes, labels)
    classifier = MultiFunctionalClassifier(
        Functional(BSpline(10)), SIMPLS(range(1, 6)), model, folds
    )
    before, after = (
        classifier.fit(X, own).held_out_.filter(like="probability_").to_numpy()
        for own in (labels, changed)
    )
    assert before.shape == (60, n_classes)
    assert_allclose(after[folds == 2], before[folds == 2], atol=1e-6)
    assert abs(after - before)[folds != 2].max() > 0.01


def test_each_fold_is_predicted_by_the_candidate_that_the_other_folds_choose():
    rng, folds = np.random.default_rng(3), np.arange(30) % 3
    X, y, sizes, counts = rng.normal(size=(30, 40)), rng.normal(size=30), (8, 12, 20), range(1, 7)
    residuals = np.array(
        [
            y
            - cross_val_predict(
                small(PCA, terms=Functional(basis=BSpline(size)), counts=count, cv=None),
                X,
                y,
                cv=PredefinedSplit(folds),
            )
            for size, count in itertools.product(sizes, counts)
        ]
    )
    nested = np.zeros(30)
    for fold in range(3):
        trimmed = np.sort(residuals[:, folds != fold] ** 2)[:, :18].mean(axis=1)
        nested[folds == fold] = residuals[trimmed.argmin(), folds == fold]
    assert not any(np.allclose(nested, own) for own in residuals)
    model = small(PCA, terms=Functional(basis=BSpline(sizes)), counts=counts, cv=folds).fit(X, y)
    assert_allclose(model.held_out_.residual, nested)
    half_width = np.ptp(model.predict_interval(X[:1], level=0.8)) / 2
    assert half_width == pytest.approx(np.sort(abs(nested))[int(np.ceil(0.8 * 31)) - 1])


def test_a_held_out_curve_does_not_help_to_fill_the_gaps_of_another():
    (X, y, _), folds = mixtures(40), np.arange(40) % 4
    X[0, 15:] = np.nan
    other = X.copy()
    other[4] += 0.3 * (X[4] - np.nanmedian(X, axis=0))  # The median curve stays as it is.
    first, second = (small(counts=5, cv=folds).fit(own, y).held_out_ for own in (X, other))
    assert first.predicted[1] != pytest.approx(second.predicted[1], abs=1e-4)
    assert first.predicted[0] == pytest.approx(second.predicted[0], abs=1e-9)


def test_the_bumps_of_a_simplified_model_are_chosen_without_the_held_out_samples():
    rng, scores = np.random.default_rng(0), []
    for _ in range(3):
        X, y = rng.normal(size=(40, 300)), rng.normal(size=40)
        overfitted = MultiFunctionalModel(Functional(), SIMPLS(8)).fit(X, y)
        scores.append(overfitted.simplify(X, y, max_regions=6).validate().r2)
    assert max(scores) < 0.05


def test_signs_are_flipped_by_group():
    p_values = []
    for seed in range(12):
        (X, y, rng), batch = mixtures(120, seed), np.arange(120) // 10
        data = {"nir": X, "room": rng.normal(size=12)[batch]}
        y = y + 2 * rng.normal(size=12)[batch]
        model = small(terms=Functional(basis=BSpline(12)) + Scalar("room"), counts=6)
        p_values.append(model.fit(data, y, groups=batch).significance(data, y).p_value["room"])
    assert np.sum(np.array(p_values) < 0.05) <= 2


@pytest.fixture(scope="module")
def grouped_and_weighted():
    (X, y, rng), groups = mixtures(48), np.arange(48) // 4
    X[7], y[7] = X[20], y[20]  # Identical rows in two groups.
    weights = rng.integers(1, 4, 48)
    return X, y, small(counts=(4, 6), cv=groups % 3).fit(X, y, weights, groups)


def inferences(model, X, y):
    return [
        model.significance(X, y).p_value.item(),
        model.bootstrap(X, y, 20).bands()["X"][0](0.5),
        model.simplify(X, y, 3).validate().rmse,
    ]


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
def test_training_rows_in_another_order_keep_their_groups_and_weights(grouped_and_weighted, form):
    X, y, model = grouped_and_weighted
    order = np.random.default_rng(0).permutation(48)
    assert_allclose(inferences(model, form(X[order]), y[order]), inferences(model, X, y))


@given(st.permutations(range(48)))
def test_every_order_of_the_rows_gives_the_same_test(grouped_and_weighted, order):
    X, y, model = grouped_and_weighted
    assert model.significance(X[order], y[order]).equals(model.significance(X, y))


def test_other_data_do_not_inherit_the_groups_of_the_fit():
    (X, y, _), (X_new, y_new, _) = mixtures(40), mixtures(40, 1)
    model = small().fit(X, y, groups=np.arange(40) % 4)  # These are too few for a test.
    with pytest.warns(DataWarning, match="not the data of the fit"):
        assert model.significance(X_new, y_new).p_value.item() < 0.01
