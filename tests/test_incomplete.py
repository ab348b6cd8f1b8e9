"""Several curves, some of them missing, sparse, useless or far out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skfda import FDataGrid, FDataIrregular

from skfda_robust import MultiFunctionalModel, datasets, load, presets
from skfda_robust.exceptions import DataError
from tests.models import BANDS, mixtures


def instruments(n, seed=0):
    """Each sees one half of the response well, and the other half vaguely."""
    rng = np.random.default_rng(seed)
    amounts = rng.normal(size=(n, 2))
    X = {
        name: (amounts + rng.normal(size=(n, 2)) * noise) @ BANDS[[1, 4]]
        + 0.02 * rng.normal(size=(n, 40))
        for name, noise in (("nir", [0, 0.7]), ("nmr", [0.7, 0]))
    }
    return X, amounts.sum(axis=1) + 0.1 * rng.normal(size=n)


def rmse(model, X, y):
    return np.sqrt(np.mean((model.predict_table(X).prediction - y) ** 2))


@pytest.fixture(scope="module")
def both():
    return MultiFunctionalModel().fit(*instruments(200))


def test_a_missing_curve_costs_what_its_absence_must(both):
    (X, y), (X_test, y_test) = instruments(200), instruments(1000, 1)
    lacking = X_test | {"nmr": X_test["nmr"] * np.nan}
    alone = MultiFunctionalModel().fit({"nir": X["nir"]}, y)
    assert rmse(both, lacking, y_test) < 1.05 * rmse(alone, {"nir": X_test["nir"]}, y_test)
    table = both.predict_table(lacking)
    assert np.mean((table.lower < y_test) & (y_test < table.upper)) == pytest.approx(0.9, abs=0.04)
    assert table.reason.str.contains("nmr").all()


def test_the_summary_says_what_each_curve_adds(both):
    (line,) = (line for line in both.summary().splitlines() if line.startswith("Without"))
    # Given the other instrument, half of the response has a variance of 0.49 / 1.49.
    assert float(line.split()[2].strip(";")) == pytest.approx(np.sqrt(0.33 + 0.01), rel=0.15)


def test_a_prediction_does_not_depend_on_what_other_rows_lack(both, tmp_path):
    X, _ = instruments(6, 1)
    X["nmr"][0], X["nir"][1], X["nir"][2, 5:9] = np.nan, np.nan, np.nan
    both.save(tmp_path / "model.nc")
    loaded = load(tmp_path / "model.nc")
    each = [loaded.predict_table({k: v[[i]] for k, v in X.items()}).upper.item() for i in range(6)]
    assert_allclose(each, both.predict_table(X).upper)


def test_training_samples_may_lack_a_curve_but_not_all(both):
    X, y = instruments(200)
    X["nmr"][:30], X["nir"][30:50] = np.nan, np.nan
    test = instruments(500, 1)
    assert rmse(MultiFunctionalModel().fit(X, y), *test) < 1.3 * rmse(both, *test)
    X["nir"][0] = np.nan
    with pytest.raises(DataError, match="samples 0"):
        MultiFunctionalModel().fit(X, y)


def test_sparse_curves_with_a_time_for_every_point():
    rng = np.random.default_rng(0)
    scores, counts = rng.normal(size=(500, 2)), rng.integers(2, 8, 500)
    owner = np.repeat(np.arange(500), counts)
    t = np.concatenate([np.sort(rng.uniform(0, 1, count)) for count in counts])
    values = scores[owner, 0] + 3 * scores[owner, 1] * (t - 0.5) + 0.1 * rng.normal(size=len(t))
    X, y = FDataIrregular(np.cumsum(counts) - counts, t, values), scores.sum(axis=1)
    model = MultiFunctionalModel().fit(X[:300], y[:300] + 0.1 * rng.normal(size=300))
    assert model.score(X[300:], y[300:]) > 0.9


@pytest.mark.parametrize("make", [MultiFunctionalModel, presets.auto])
def test_a_useless_predictor_costs_little(make):
    X, y, rng = mixtures(600)
    data = {"nir": X, "walk": rng.normal(size=(600, 50)).cumsum(axis=1)}
    train, test = ({k: v[own] for k, v in data.items()} for own in (slice(100), slice(100, None)))
    alone = rmse(make().fit(X[:100], y[:100]), X[100:], y[100:])
    assert rmse(make().fit(train, y[:100]), test, y[100:]) < 1.05 * alone


def test_an_incomplete_sample_is_not_set_aside_for_that():
    data = datasets.make_regression(80, n_points=60, random_state=0)
    data.X.x1[:10], data.X.x2[10:20, 20:28] = np.nan, np.nan
    assert MultiFunctionalModel().fit(data.X, data.y).case_weights_[:20].mean() > 0.8


def test_sparse_curves_between_the_points_of_dense_ones():
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 50)
    k, t = np.arange(15)[:, None], np.sort(rng.uniform(0, 1, (70, 12)))
    scores = rng.normal(size=(70, 15)) / (1 + k.T)
    dense = scores @ np.cos(np.pi * k * grid)
    values = np.einsum("nk,nkp->np", scores, np.cos(np.pi * k * t[:, None]))
    model = MultiFunctionalModel().fit(
        FDataGrid(dense, grid), dense[:, 15] + rng.normal(0, 0.05, 70)
    )
    sparse = FDataIrregular(np.arange(70) * 12, t.ravel(), values.ravel(), domain_range=(0, 1))
    assert model.score(sparse, dense[:, 15]) > 0.9
