"""Intervals, bands and importance."""

import itertools

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.model_selection import KFold, cross_val_predict

from skfda_robust import (
    PRM,
    SIMPLS,
    Cosine,
    Functional,
    MEstimator,
    MultiFunctionalModel,
    Scalar,
    datasets,
    presets,
)
from skfda_robust.exceptions import DataError, DataWarning, SpecError
from tests.models import every_component, every_model, small


def covered(intervals, y):
    return np.mean((intervals[..., 0] <= y) & (y <= intervals[..., 1]))


def test_the_interval_is_the_conformal_quantile_of_regular_residuals(spectra):
    X, y = spectra
    model = small(PRM, counts=6)
    held_out = cross_val_predict(model, X, y, cv=KFold(5, shuffle=True, random_state=0))
    sizes = np.sort(abs(y - held_out))[:-2]
    half = sizes[int(np.ceil(0.8 * 59)) - 1]
    assert_allclose(
        model.fit(X, y).predict_interval(X, 0.8), model.predict(X)[:, None] + [-half, half]
    )


def test_the_intervals_allow_for_the_luck_in_tuning():
    """Of many candidates on pure noise, the best fits its own held-out residuals too well."""
    ratios = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X, y = rng.normal(size=(30, 40)), rng.normal(size=30)
        model = MultiFunctionalModel(Functional(basis=Cosine()), SIMPLS()).fit(X, y)
        ratios.append(np.mean(model._fitted_.errors.residuals**2) / chosen_error(model))
    assert np.mean(ratios) > 1.03


def chosen_error(model):
    return model.cv_results_.query("share > 0").mspe.item()


@pytest.mark.parametrize("make", [MultiFunctionalModel, presets.rfpls])
def test_bad_samples_do_not_widen_the_intervals(make):
    widths, coverage = {}, []
    for share, seed in itertools.product((0, 0.1), (3, 4)):
        data = datasets.make_regression(
            n_test=2000, n_points=50, contamination=share, random_state=seed
        )
        model = make().fit(data.X, data.y)
        both = [
            own.predict_interval(data.X_test) for own in (model, model.bootstrap(data.X, data.y))
        ]
        coverage.append([covered(intervals, data.y_test) for intervals in both])
        widths[share, seed] = np.ptp(both[0], axis=1).mean()
    assert np.mean(coverage, axis=0) == pytest.approx([0.9, 0.9], abs=0.04)
    assert all(widths[0.1, seed] < 1.2 * widths[0, seed] for seed in (3, 4))


def test_levels_that_cannot_be_supported(spectra):
    X, y = spectra
    model = small(PRM).fit(X, y)
    with pytest.raises(DataError, match="needs 99 regular"):
        model.predict_interval(X, 0.99)
    with pytest.raises(SpecError, match="between 0 and 1"):
        model.predict_interval(X, 90)
    with pytest.raises(SpecError, match="at least 100 resamples"):
        model.bootstrap(X, y, 20).bands(0.99)
    with pytest.raises(SpecError, match="without cross-validation"):
        small(counts=2, cv=None).fit(X, y).predict_interval(X)


def test_the_band_of_a_slope_is_the_textbook_one():
    rng = np.random.default_rng(0)
    x = 50 * rng.normal(size=400)
    y = 0.3 * x + rng.normal(size=400)
    model = small(terms=Scalar("x")).fit({"x": x}, y)
    lower, upper = model.bootstrap({"x": x}, y, 2000).bands()["x"]
    assert (lower + upper) / 2 == pytest.approx(np.polyfit(x, y, 1)[0])
    assert upper - lower == pytest.approx(2 * 1.96 / (50 * 20), rel=0.12)


@every_component
@every_model
def test_bands_nest_around_the_estimate(spectra, component, final):
    X, y = spectra
    model = small(component, final).fit(X, y)
    boot, t = model.bootstrap(X, y, 40), X.wavelength
    narrow, wide, whole = (
        boot.bands(*settings)["nir"] for settings in [(0.5,), (0.95,), (0.95, True)]
    )
    ordered = [whole[0], wide[0], narrow[0], model.coef_["nir"], narrow[1], wide[1], whole[1]]
    assert (np.diff([function(t) for function in ordered], axis=0) >= 0).all()


def test_outliers_do_not_break_a_resample(spectra):
    X, y = spectra
    widths = []
    for size in 25, 1e6:
        y[[1, 2, 3, 4, 5, 6, 7, 8, 30]] = size
        lower, upper = small(PRM, MEstimator()).fit(X, y).bootstrap(X, y, 200).bands()["nir"]
        widths.append(np.mean(upper(X.wavelength) - lower(X.wavelength)))
    assert widths[1] == pytest.approx(widths[0], rel=0.3)


def test_the_bootstrap_is_seeded_and_shows_progress(spectra, capsys):
    def limit(**settings):
        model = small(PRM, counts=4, **settings).fit(*spectra)
        return model.bootstrap(*spectra, 30).bands()["nir"][0](1300)

    assert limit() == limit(n_jobs=2) != limit(random_state=1)
    assert not capsys.readouterr().err
    limit(verbose=True)
    assert "Bootstrap: 100%" in capsys.readouterr().err


def test_groups_are_resampled_whole(spectra):
    rows = np.repeat(np.arange(31, 60), 4)
    X, y = (part[rows] for part in spectra)
    model = small(counts=3).fit(X, y)
    alone, grouped = (
        np.ptp([limit(1300) for limit in model.bootstrap(X, y, groups=groups).bands()["nir"]])
        for groups in (range(len(rows)), None)
    )
    assert grouped > 1.6 * alone


@pytest.mark.parametrize("make", [MultiFunctionalModel, presets.rfpls])
def test_vip_peaks_in_the_band_of_the_signal(make):
    rng, t = np.random.default_rng(0), np.linspace(400, 800, 101)
    bands = np.exp(-(((t - np.linspace(400, 800, 16)[:, None]) / 20) ** 2))
    X = xr.Dataset(
        {k: (("sample", "t"), rng.normal(size=(150, 16)) @ bands) for k in "ab"}, {"t": t}
    )
    y = X.b.sel(t=slice(600, 640)).mean("t") + 0.1 * rng.normal(size=150)
    model = make().fit(X, y.values)
    a, b = (model.vip_[name].to_xarray() for name in "ab")
    assert 600 <= b.idxmax() <= 640
    assert b.max() > 2 * a.max()
    assert np.mean([a**2, b**2]) == pytest.approx(1, rel=0.03)
    assert model.importance_["b"] > 0.95
    assert model.importance_.sum() == pytest.approx(1)


def test_vip_is_the_classical_one_on_raw_values(spectra):
    from sklearn.cross_decomposition import PLSRegression

    X, y = spectra
    pls = PLSRegression(4, scale=False).fit(X, y)
    explained = (pls.x_scores_**2).sum(axis=0) * pls.y_loadings_[0] ** 2
    expected = np.sqrt(pls.x_weights_**2 @ explained)[1:-1]
    found = presets.simpls(n_components=4).fit(X, y).vip_["nir"](X.wavelength)[1:-1]
    assert_allclose(found / found.mean(), expected / expected.mean())


@pytest.mark.parametrize("rare", ["a", "z"])
def test_the_band_of_a_rare_category(spectra, rare):
    X, y = {"nir": spectra[0], "lot": np.array(["m"] * 58 + [rare] * 2)}, spectra[1]
    y[58:] += 100
    model = MultiFunctionalModel(Functional() + Scalar("lot")).fit(X, y)
    lower, upper = model.bootstrap(X, y, 100).bands()["lot"]
    assert 98 < abs(lower[max("m", rare)]) < 102
    assert 98 < abs(upper[max("m", rare)]) < 102


def test_a_bootstrap_of_other_data_is_a_warning(spectra):
    model = small().fit(spectra[0][10:], spectra[1][10:])
    with pytest.warns(DataWarning, match="not the data of the fit"):
        model.bootstrap(*spectra, 20)
