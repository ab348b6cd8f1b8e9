"""Lazy input, parallel work, memory and interruption."""

import tracemalloc
import warnings

import dask.array as da
import joblib
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from threadpoolctl import threadpool_info, threadpool_limits

from skfda_robust import BSpline, Component, Functional, MultiFunctionalModel, datasets, presets
from skfda_robust._curves import marginal
from skfda_robust._fitting import preparing
from skfda_robust._inputs import table
from skfda_robust._parallel import Runner
from skfda_robust.exceptions import ResourceError
from tests.models import mixtures, small


def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


def test_lazy_curves_are_never_loaded_whole(monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_VALUES", 50_000)
    waves = np.cos(np.outer(range(5), np.linspace(0, 3, 500)))
    scores = np.random.default_rng(0).normal(size=(10_000, 5))
    X = xr.DataArray(da.from_array(scores, (200, 5)) @ waves, dims=("sample", "t"))
    model = presets.fpls(n_basis=10, n_components=5, cv=None)
    model.fit(X[:50], scores[:50, 1])  # What a first fit imports is no part of its peak.
    tracemalloc.start()
    predicted = model.fit(X, scores[:, 1]).predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2
    assert_allclose(predicted, scores[:, 1], atol=1e-3)


def test_many_samples_are_tuned_on_a_part_and_fitted_whole(monkeypatch):
    monkeypatch.setattr(preparing, "_MOST_FOR_COUNTS", 100)
    data = datasets.make_regression(400, n_points=30, random_state=0)
    model = presets.fpls().fit(data.X, data.y)
    assert "5 folds of 100 samples" in model.summary()
    whole = presets.fpls(n_components=model.n_components_, cv=None).fit(data.X, data.y)
    assert_allclose(model.predict(data.X_test), whole.predict(data.X_test))


def test_large_in_both_directions():
    data = datasets.make_regression(700, n_points=220, contamination=0.2, random_state=0)
    model = MultiFunctionalModel(cv=None).set_params(
        terms__basis__penalty=0, component__n_components=10, component__robustness="strict"
    )
    assert (model.fit(data.X, data.y).case_weights_[data.outliers] == 0).all()
    assert model.score(data.X_test, data.y_test) > 0.8


def test_work_that_cannot_fit_is_refused_before_it_starts():
    X = xr.DataArray(da.zeros((3_000_000, 100_000), chunks=(100, -1)), dims=("sample", "t"))
    with pytest.raises(ResourceError, match=r"GB are free. Lower n_basis"):
        MultiFunctionalModel().fit(X, np.zeros(len(X)))


@pytest.mark.parametrize("make", [MultiFunctionalModel, presets.rfpls])
def test_a_dask_cluster_gives_the_serial_result(spoiled, make):
    from dask.distributed import Client, LocalCluster, get_task_stream

    def run(n_jobs):
        model = make().set_params(n_jobs=n_jobs).fit(spoiled.X, spoiled.y)
        lower = model.bootstrap(spoiled.X, spoiled.y, 20).bands()["x1"][0]
        return np.r_[model.predict(spoiled.X_test), lower(spoiled.X.t)]

    threads = blas_threads()
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
        get_task_stream() as stream,
    ):
        spread = run(n_jobs=2)
    assert len(stream.data) > 1
    assert_allclose(spread, run(n_jobs=1), rtol=1e-9)
    assert blas_threads() == threads


@pytest.mark.parametrize(
    "backend", [{"backend": "threading"}, {"backend": "loky", "inner_max_num_threads": 2}]
)
def test_workers_use_one_blas_thread(backend):
    with threadpool_limits(2), joblib.parallel_config(**backend):
        seen = list(Runner(n_jobs=2).map(lambda _: set(blas_threads()), range(4), ""))
    assert seen == [{1}] * 4


def test_progress_under_the_multiprocessing_backend(spectra, capsys):
    with joblib.parallel_config(backend="multiprocessing"):
        model = small(n_jobs=2, verbose=True).fit(*spectra)
    assert "Cross-validation: 100%" in capsys.readouterr().err
    assert_allclose(model.predict(spectra[0]), small().fit(*spectra).predict(spectra[0]))


def test_a_fit_never_silences_warnings(spectra, monkeypatch):
    """The filters are global, so to change them even for a moment is to race other threads."""
    X, y = spectra
    X[3, 5] = np.nan
    filters, fill = [], marginal.bridged
    monkeypatch.setattr(
        marginal, "bridged", lambda *a: filters.append(warnings.filters) or fill(*a)
    )
    small(terms=Functional(basis=BSpline((12, 40)))).fit(X, y)
    assert len(filters) >= 3
    assert all(seen is warnings.filters for seen in filters)


def test_an_interrupt_leaves_nothing_behind(spectra, capsys):
    class Interrupted(Component):
        def directions(self, design, weights, n_components):
            raise KeyboardInterrupt

    threads, model = blas_threads(), small(Interrupted, verbose=True)
    with pytest.raises(KeyboardInterrupt):
        model.fit(*spectra)
    assert "Cross-validation" in capsys.readouterr().err
    assert blas_threads() == threads
    with pytest.raises(NotFittedError):
        model.predict(spectra[0])


def test_large_batches_are_held_out_whole_at_any_size(monkeypatch):
    X, y, rng = mixtures(900)
    batch = np.arange(900) // 75
    X, y = X + 0.3 * rng.normal(size=(12, 40))[batch], y + rng.normal(size=12)[batch]
    whole = MultiFunctionalModel().fit(X, y, groups=batch).validate().rmse
    monkeypatch.setattr(preparing, "_MOST_FOR_RIDGE", 200)
    by_blocks = MultiFunctionalModel().fit(X, y, groups=batch).validate().rmse
    assert by_blocks == pytest.approx(whole, rel=0.15)
