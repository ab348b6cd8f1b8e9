"""Scans of one sample count once."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.model_selection import GroupKFold, KFold

from benchmarks import panel
from skfda_robust import MultiFunctionalModel, load, presets, read_spectra
from skfda_robust._core.replicates import find_replicates, replicate_codes
from tests.models import small


def scans(n, repeats, seed, noise=0.005):
    rng = np.random.default_rng(seed)
    shapes = np.cos(np.pi * np.outer(range(25), np.linspace(0, 1, 60))) / np.arange(1, 26)[:, None]
    amounts = rng.normal(size=(n, 25))
    y = amounts[:, 1] + amounts[:, 2] + 0.5 * rng.normal(size=n)
    values = np.repeat(amounts @ shapes, repeats, 0) + noise * rng.normal(size=(n * repeats, 60))
    return values, np.repeat(y, repeats)


def labelled(values, ids):
    return xr.DataArray(values, {"sample": ids}, ("sample", "t"))


def groups_of(values, y):
    return find_replicates(np.arange(len(y)), [values], y[:, None])


@given(st.integers(0, 1000), st.integers(2, 5))
def test_scans_are_found_in_any_order(seed, repeats):
    order = np.random.default_rng(seed).permutation(20 * repeats)
    values, y = (part[order] for part in scans(20, repeats, seed))
    assert groups_of(values, y).tolist() == pd.factorize(order // repeats)[0].tolist()


def test_scans_as_far_apart_as_samples_in_their_baseline_are_found():
    values, y = scans(30, 3, 0, noise=0.1)
    values += 3 * np.random.default_rng(0).normal(size=(90, 1))
    assert groups_of(values, y).tolist() == (np.arange(90) // 3).tolist()


@pytest.mark.parametrize(
    "tie", [np.sign, np.round, lambda y: y.round(1), lambda y: np.repeat(y[::3], 3), np.zeros_like]
)
def test_a_tied_lab_value_alone_makes_no_group(tie):
    values, y = scans(90, 1, 0)
    assert groups_of(values, tie(y)).max() == 89


def test_identical_curves_are_a_group_whatever_their_lab_values():
    values, y = scans(30, 1, 0)
    values[20] = values[4]
    groups = groups_of(values, y)
    assert (groups[20], groups.max()) == (4, 28)


@pytest.mark.parametrize(
    ("ids", "line"),
    [
        (np.arange(30) // 2, "15 groups found"),
        (["lot 7"] * 30, None),
        (["a", "a", *[""] * 14, *[None] * 14], "29 groups found"),
    ],
)
def test_shared_ids(ids, line):
    values, y = scans(30, 1, 0)
    summary = small().fit(labelled(values, ids), y).summary()
    assert line in summary if line else "groups" not in summary


def test_given_groups_override():
    values, y = scans(20, 3, 0)
    assert "6 groups given" in small().fit(values, y, groups=np.arange(60) % 6).summary()
    assert "groups" not in small().fit(values, y, groups=range(60)).summary()


@pytest.mark.parametrize("cv", [5, KFold(5, shuffle=True, random_state=0), GroupKFold(5)])
def test_replicates_do_not_narrow_the_intervals(cv):
    (new, y_new), covered = scans(500, 1, 99), []
    for seed in range(6):
        lower, upper = MultiFunctionalModel(cv=cv).fit(*scans(30, 3, seed)).predict_interval(new).T
        covered.append(np.mean((lower < y_new) & (y_new < upper)))
    assert np.mean(covered) > 0.83


def test_scans_with_one_wrong_lab_value_do_not_vouch_for_each_other():
    values, y = scans(40, 4, 1)
    y = values @ np.linspace(-1, 1, 60) ** 3
    y = np.repeat(y[::4] + 0.02 * np.random.default_rng(0).normal(size=40), 4)
    y[:4] += 1.5 * y.std()
    weights = MultiFunctionalModel().fit(values, y).case_weights_
    assert weights[:4].max() < 0.5 < weights[4:].mean()


def test_the_bootstrap_remembers_groups_and_weights(spectra, tmp_path):
    (X, y), weights, groups = spectra, np.arange(60) % 4, np.arange(60) // 5
    model = small().fit(X, y, weights, groups)
    model.save(tmp_path / "model.nc")
    told = model.bootstrap(X, y, 20, sample_weight=weights, groups=groups)
    for untold in (
        model.bootstrap(X, y, 20),
        load(tmp_path / "model.nc").bootstrap(X[::-1], y[::-1], 20),
    ):
        assert untold.bands()["nir"][0](1300) == pytest.approx(told.bands()["nir"][0](1300))


def test_only_the_ratios_of_weights_matter(spectra):
    results = []
    for weights in [1, 4], [100, 400], 1 / np.array([0.1, 0.05]) ** 2:
        model = small().fit(*spectra, np.tile(weights, 30))
        lower = model.bootstrap(*spectra, 20).bands()["nir"][0](1300)
        results.append([lower, *model.predict_interval(spectra[0])[0]])
    assert_allclose(results[1:], [results[0]] * 2)


def test_real_replicates(shared):
    barley = read_spectra(shared / "files/barley_aurora.csv").drop_vars("sample")
    assert "76 groups found" in small().fit(barley, barley.Protein).summary()
    soils = np.load(shared / "panel/mir_soil_yamsys.npz")
    assert groups_of(soils["X"], soils["Y"][:, 0]).max() + 1 == len(set(soils["groups"]))


def test_the_benchmarks_keep_duplicates_on_one_side(shared):
    X, _, X_test, _ = panel.split(*panel.load("tecator", shared), 130, 0)
    assert not set(map(bytes, panel.raw(X))) & set(map(bytes, panel.raw(X_test)))


def test_a_few_batches_of_many_samples_support_intervals(spectra):
    X, y = spectra
    lower, upper = presets.rfpls().fit(X, y, groups=np.arange(60) % 5).predict_interval(X).T
    assert 0.8 < np.mean((lower < y) & (y < upper)) < 0.98


@pytest.mark.parametrize("as_classes", [True, False])
def test_a_compact_class_or_level_is_not_one_sample(as_classes):
    levels = np.repeat(np.arange(5), 6)
    values = 0.01 * scans(30, 1, 0)[0] + scans(5, 1, 1)[0][levels]
    y = np.eye(5)[levels] if as_classes else 2.5 * levels[:, None]
    assert find_replicates(np.arange(30), [values], y).max() == 29


def test_scans_within_a_class_are_still_found():
    values, _ = scans(20, 3, 0)
    found = find_replicates(np.arange(60), [values], 1.0 * (np.arange(60) < 30)[:, None])
    assert found.tolist() == (np.arange(60) // 3).tolist()


def test_ids_that_name_the_class_make_no_groups():
    classes = np.arange(30) % 3
    assert find_replicates(classes, [scans(30, 1, 0)[0]], np.eye(3)[classes]).max() == 29


def test_members_of_a_class_in_one_batch_are_separate_samples():
    batches, labels = np.arange(12) // 6, 1.0 * (np.arange(12) % 2)[:, None]
    assert len(set(replicate_codes(batches, labels))) == 12
    assert len(set(replicate_codes(np.arange(12) % 4, labels))) == 4


@pytest.mark.parametrize("counts", [True, False], ids=["counts", "labels"])
def test_chance_ties_within_small_batches_are_no_replicates(counts):
    rng = np.random.default_rng(0)
    y = rng.poisson(12, 150) if counts else rng.integers(2, size=150)
    assert len(set(replicate_codes(np.arange(150) // 3, y[:, None] * 1.0))) == 150
