"""The simulation, the loaders and the metrics."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.metrics import mean_squared_error, r2_score

from skfda_robust import datasets, metrics
from skfda_robust.exceptions import DataError


@pytest.mark.parametrize(("kind", "mean", "spread"), [("shift", 10, 1), ("wide", 0, 10)])
def test_the_simulation_follows_the_paper(kind, mean, spread):
    data = datasets.make_regression(
        4000, n_points=50, contamination=0.25, kind=kind, random_state=0
    )
    errors = data.y - sum((data.X[name] * data.coef[name]).integrate("t") for name in data.X).values
    assert data.outliers.sum() == 1000
    assert_allclose(
        [errors[~data.outliers].mean(), errors[~data.outliers].std()], [0, 1], atol=0.05
    )
    assert_allclose(
        [errors[data.outliers].mean(), errors[data.outliers].std()], [mean, spread], atol=0.7
    )
    angles = np.pi * np.outer(data.X.t, range(1, 6))
    for rows, factor in (~data.outliers, 1), (data.outliers, 2):
        kappa, misfit = np.linalg.lstsq(
            factor * np.sin(angles) - np.cos(angles), data.X.x2.values[rows].T
        )[:2]
        assert misfit.max() < 1e-20
        assert_allclose(kappa.std(axis=1), 4 * np.arange(1, 6) ** -1.5, rtol=0.07)


def test_leverage_points_have_large_curves_and_an_unrelated_response():
    shift, leverage = (
        datasets.make_regression(2000, n_points=9, contamination=0.5, kind=kind, random_state=0)
        for kind in ("shift", "leverage")
    )
    rows = leverage.outliers
    assert_allclose(leverage.X.x1[rows], 4 * shift.X.x1[rows])
    assert leverage.y[rows].std() == pytest.approx(3, rel=0.07)
    assert_allclose(leverage.y_test, shift.y_test)


def test_glucose(glucose):
    X, y = glucose
    assert (X.nir.shape, y.shape, list(X.data_vars)) == ((166, 235), (166,), ["nir"])
    assert_allclose(X.wavelength, np.arange(1115, 2290, 5))


def test_without_a_path_the_loader_goes_through_scikit_fdas_cache(shared, glucose, monkeypatch):
    import rdata

    def fetch_cran(name, package):
        assert package == "chemometrics"
        return rdata.read_rda(shared / f"data/{name}.rda")

    monkeypatch.setattr("skfda.datasets.fetch_cran", fetch_cran)
    assert datasets.fetch_glucose()[0].identical(glucose[0])


def test_an_earlier_download_needs_no_network(shared, glucose, tmp_path, monkeypatch):
    folder = tmp_path / "cran/chemometrics_1.4.4.tar.gz/chemometrics/data"
    folder.mkdir(parents=True)
    shutil.copy(shared / "data/NIR.rda", folder)
    monkeypatch.setenv("SCIKIT_LEARN_DATA", str(tmp_path))
    monkeypatch.setattr("skfda.datasets.fetch_cran", lambda *_: pytest.fail("it went online"))
    assert datasets.fetch_glucose()[0].identical(glucose[0])


def test_the_wrong_file(tmp_path):
    (tmp_path / "a.rda").write_text("nothing")
    with pytest.raises(DataError, match=r"Sugar\.rda of the R package JOPS"):
        datasets.fetch_sugar(tmp_path / "a.rda")


@given(st.integers(0, 1000), st.integers(3, 60))
def test_trimmed_measures_are_the_plain_ones_without_the_worst_tenth(seed, n):
    true, predicted = np.random.default_rng(seed).normal(size=(2, n))
    kept = np.argsort(abs(true - predicted))[: n - n // 10]
    for ours, plain in (metrics.trimmed_mspe, mean_squared_error), (metrics.trimmed_r2, r2_score):
        assert ours(true, predicted) == pytest.approx(plain(true[kept], predicted[kept]))


def test_metrics_match_labels_and_refuse_nan():
    y = pd.Series([1.0, 2, 4], list("abc"))
    assert metrics.trimmed_mspe(y, y[::-1]) == 0
    with pytest.raises(DataError, match="'b'"):
        metrics.trimmed_mspe(y, [1, np.nan, 4])


def test_risee(spoiled):
    true = spoiled.coef.x1
    assert metrics.risee(true, 0 * true) == 1
    assert metrics.risee(true.values, 1.5 * true.values) == pytest.approx(0.25)
    assert metrics.risee(true, lambda t: np.sin(2 * np.pi * t) + 0.5) == pytest.approx(0.5)
