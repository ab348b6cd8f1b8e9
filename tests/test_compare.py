"""A comparison gives what a loop over scikit-learn's folds would."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from skfda import FDataGrid
from skfda.representation import FDataIrregular
from sklearn import metrics as theirs
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import GroupKFold, KFold, RepeatedKFold, cross_val_predict

from skfda_robust import (
    SIMPLS,
    Functional,
    MultiFunctionalClassifier,
    MultiFunctionalModel,
    Poisson,
    Quadratic,
    Quantile,
    Scalar,
    metrics,
    presets,
)
from skfda_robust import compare as compare_aloud
from skfda_robust.exceptions import DataError, DataWarning, SpecError
from tests.models import GRID, mixtures

X, Y, _ = mixtures(60)
FOLDS = KFold(5, shuffle=True, random_state=0)


def compare(*arguments, **settings):
    return compare_aloud(*arguments, **settings, verbose=False)


def pls(count, model=None, terms=None):
    return MultiFunctionalModel(terms, SIMPLS(count), model)


def two():
    return {"one": pls(1), "four": pls(4)}


def test_the_errors_are_those_of_scikit_learns_pls():
    models = {str(k): presets.simpls(n_components=k, cv=None) for k in (1, 6)}
    found = compare(models, X, Y)
    assert list(found.table.index) == ["6", "1"]
    for name, row in found.table.iterrows():
        plain = PLSRegression(int(name), scale=False)
        assert np.allclose(found.losses[name], (Y - cross_val_predict(plain, X, Y, cv=FOLDS)) ** 2)
        assert row.error == pytest.approx(np.sqrt(found.losses[name].mean()))
        zero, residuals = np.zeros(60), np.sqrt(found.losses[name].to_numpy())
        assert row.trimmed_error**2 == pytest.approx(metrics.trimmed_mspe(zero, residuals))
        assert not hasattr(models[name], "_fitted_")
        assert np.allclose(found.models[name].predict(X), models[name].fit(X, Y).predict(X))


def test_a_robust_model_is_tuned_within_each_fold_and_scored_on_its_outliers():
    y = Y + 30 * (np.arange(60) < 3)
    found = compare({"robust": presets.rfpls()}, X, y)
    expected = (y - cross_val_predict(presets.rfpls(), X, y, cv=FOLDS)) ** 2
    assert np.allclose(found.losses["robust"], expected)
    assert found.table.error.item() > 6


def test_the_standard_error_is_that_of_a_bootstrap_of_groups():
    groups, rng = np.arange(180) // 3, np.random.default_rng(1)
    alike, y = X[groups] + 0.01 * rng.normal(size=(180, 40)), Y[groups] + 0.1 * rng.normal(size=180)
    found = compare(two(), alike, y, groups, GroupKFold(4))
    by_group = found.losses.groupby(groups).mean().to_numpy()
    errors = np.sqrt(by_group[rng.integers(60, size=(20000, 60))].mean(axis=1))
    assert found.table.standard_error["one"] == pytest.approx(np.diff(errors).std(), rel=0.1)
    assert found.table.standard_error["four"] == found.table.difference["four"] == 0


def test_replicates_stay_together_and_count_once():
    rows = np.repeat(np.arange(60), 3)
    once, thrice = compare(two(), X, Y).table, compare(two(), X[rows], Y[rows]).table
    columns = ["error", "trimmed_error", "standard_error"]
    assert np.allclose(once[columns], thrice[columns])


def test_repeated_folds_average_the_losses():
    cv = RepeatedKFold(n_splits=3, n_repeats=2, random_state=0)
    splits = list(cv.split(X))
    each = [compare(two(), X, Y, cv=own).losses for own in (splits[:3], splits[3:])]
    assert np.allclose(compare(two(), X, Y, cv=cv).losses, (each[0] + each[1]) / 2)


IDS = [f"s{i}" for i in range(60)]
CURVES = xr.DataArray(X, {"sample": IDS, "wavelength": GRID})
FORMS = {
    "a name in a Dataset": (xr.Dataset({"nir": CURVES, "fat": ("sample", Y)}), "fat"),
    "a name in a DataFrame": (pd.DataFrame(X, columns=GRID).assign(fat=Y), "fat"),
    "a mapping": ({"nir": FDataGrid(X, GRID)}, Y),
    "FData": (FDataGrid(X, GRID), Y),
    "irregular": (FDataIrregular.from_fdatagrid(FDataGrid(X, GRID)), Y),
    "y in another order": (CURVES, pd.Series(Y, IDS)[::-1]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_data_gives_the_same_losses(form):
    assert np.allclose(compare(two(), *FORMS[form]).losses, compare(two(), X, Y).losses)


def test_gaps_and_workers():
    sparse = np.where(np.random.default_rng(0).random(X.shape) < 0.6, np.nan, X)
    expected = (Y - cross_val_predict(pls(4), sparse, Y, cv=FOLDS)) ** 2
    assert np.allclose(compare(two(), sparse, Y, n_jobs=2).losses["four"], expected)


def test_classes_are_stratified_and_scored_by_log_loss():
    labels = np.where(np.sort(Y)[-6] < Y, "rare", np.where(Y > 10, "high", "low"))
    model = MultiFunctionalClassifier(component=SIMPLS(3))
    row = compare({"a": model}, X, labels, cv=FOLDS).table.iloc[0]
    chances = cross_val_predict(model, X, labels, cv=FOLDS, method="predict_proba")
    assert row.error == pytest.approx(theirs.log_loss(labels, chances))
    assert row.error_rate == pytest.approx(np.mean(np.unique(labels)[chances.argmax(1)] != labels))
    # With two members, a class is testable only if they are put into different folds.
    labels[np.argsort(Y)[-5:-2]] = "high"
    for seed in range(4):
        assert len(compare({"a": model}, X, labels, cv=2, random_state=seed).losses) == 60


def test_a_class_within_one_fold_is_scored_for_no_model():
    labels = np.where(np.arange(60) == 7, "alone", np.where(Y > 10, "high", "low"))
    with pytest.warns(DataWarning) as caught:
        found = compare({"a": MultiFunctionalClassifier(component=SIMPLS(3))}, X, labels)
    assert any("no model is scored on them" in str(own.message) for own in caught)
    assert 7 not in found.losses.index
    assert np.isfinite(found.table.error.item())


def test_each_kind_of_model_has_its_loss_and_mixed_kinds_the_rmse():
    y = np.random.default_rng(0).poisson(np.exp(Y / 5))
    counts, high = pls(3, Poisson()), pls(3, Quantile(0.9))
    means, limits = (cross_val_predict(own, X, y, cv=FOLDS) for own in (counts, high))
    for models, loss, expected in [
        ({"a": counts}, "mean deviance", theirs.mean_poisson_deviance(y, means)),
        ({"a": high}, "mean pinball loss", theirs.mean_pinball_loss(y, limits, alpha=0.9)),
        ({"a": counts, "b": pls(3)}, "RMSE", theirs.root_mean_squared_error(y, means)),
    ]:
        found = compare(models, X, y)
        assert (found.loss, found.table.error["a"]) == (loss, pytest.approx(expected))
    with pytest.raises(SpecError, match="same Quantile"):
        compare({"a": counts, "b": high}, X, y)


def test_several_responses_count_alike_whatever_their_units():
    y = np.c_[Y, 1000 * X[:, 5]]
    errors = (y - cross_val_predict(pls(3), X, y, cv=FOLDS)) / y.std(axis=0)
    assert compare({"a": pls(3)}, X, y).table.error.item() == pytest.approx(errors.std(mean=0))


def test_a_failure_loses_no_other_result():
    data = {"nir": X, "site": np.array(["<b>", *["a", "b"] * 30])[:60]}
    models = two() | {
        "typo": pls(2, terms=Functional("nri")),
        "rare": pls(2, terms=Functional() + Scalar("site")),
    }
    with pytest.warns(DataWarning, match="failed, and is not scored"):
        found = compare(models, data, Y)
    assert list(found.table.index) == ["four", "one", "typo", "rare"]
    assert np.allclose(found.table.error[:2], compare(two(), X, Y).table.error)
    assert "Did you mean 'nir'" in found.table.failure["typo"]
    assert "In fold" in found.table.failure["rare"]
    assert list(found.models) == ["one", "four", "rare"]
    page = found._repr_html_()
    assert "<table" in page
    assert "data:image/png" in page
    assert "<b>" not in page
    with pytest.raises(DataError, match="Did you mean"):
        compare({"typo": models["typo"]}, data, Y)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"models": [pls(1)]}, "dict from names"),
        ({"models": {"a": presets.fpls}}, "Call a preset"),
        ({"models": {"a": pls(1), "b": MultiFunctionalClassifier()}}, "separately"),
        ({"cv": None}, "held-out samples"),
        ({"trim": 10}, "share from 0"),
        ({"y": "fat"}, "named variables of X"),
        ({"models": {"a": presets.fpls(n_components=2, cv=None)}, "groups": 0 * Y}, "finer groups"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises((SpecError, DataError), match=words):
        compare(**{"models": two(), "X": X, "y": Y} | changes)


def test_the_plots_and_the_progress(capsys):
    models = {
        "first": pls(2, terms=Functional("a")),
        "both": pls(2),
        "bent": pls(2, terms=Functional("b") + Quadratic("b")),
    }
    found = compare_aloud(models, {"a": X[:, :20], "b": X[:, 20:]}, Y)
    assert "15/15" in capsys.readouterr().err
    assert [own.get_text() for own in found.plot().get_yticklabels()] == list(found.table.index)
    a, b, surface = found.plot_coefficients().axes[:3]
    assert [own.get_title() for own in (a, b, surface)] == ["a", "b", "b:b, bent"]
    lines = [dict(zip(*own.get_legend_handles_labels()[::-1], strict=True)) for own in (a, b)]
    assert [list(own) for own in lines] == [["first", "both"], ["both", "bent"]]
    assert lines[0]["both"].get_color() == lines[1]["both"].get_color()
    t, values = lines[1]["both"].get_data()
    assert np.allclose(values, np.ravel(found.models["both"].coef_["b"](t)))
    assert len(found.plot_coefficients(models="first").axes) == 1
    with pytest.raises(SpecError, match="Choose from"):
        found.plot_coefficients(models=["third"])
