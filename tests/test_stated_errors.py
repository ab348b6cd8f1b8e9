"""Held-out predictions, figures of merit, alarms and their reasons, and their plots."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfda_robust import MultiFunctionalModel, plot
from skfda_robust._curves import outliers
from skfda_robust.exceptions import DataWarning
from tests.models import mixtures, small


def test_figures_of_merit(automatic, mixture):
    test = mixture[1]
    y, predicted, found = test.y.values, automatic.predict(test), automatic.validate(test, test.y)
    line, misses = stats.linregress(y, predicted), y - predicted
    assert found.n == 200
    assert_allclose([found.rmse**2, found.bias], [np.mean(misses**2), misses.mean()])
    assert_allclose([found.slope, found.r2], [line.slope, automatic.score(test, test.y)])
    assert_allclose([found.rpiq, found.rpd], [stats.iqr(y) / found.rmse, y.std() / misses.std()])
    assert found.bias_p == pytest.approx(stats.ttest_1samp(misses, 0).pvalue)
    assert found.slope_p == pytest.approx(2 * stats.t.sf(abs(line.slope - 1) / line.stderr, 198))


def test_the_stated_error_is_the_true_one(automatic, mixture):
    test, held = mixture[1], automatic.held_out_
    assert_allclose(held.residual, mixture[0].y - held.predicted)
    assert 0.6 < automatic.validate(test, test.y).rmse / automatic.validate().kept.rmse < 1.5
    table = automatic.predict_table(test)
    assert 0.8 < np.mean((table.lower <= test.y.values) & (test.y.values <= table.upper)) < 0.99
    assert table.outlier.mean() < 0.05
    assert ((table.reason != "") == table.outlier).all()


def test_noise_cannot_be_predicted_even_by_the_best_of_many_candidates():
    rng = np.random.default_rng(0)
    draws = [(rng.normal(size=(40, 60)), rng.normal(size=40)) for _ in range(4)]
    assert np.mean([MultiFunctionalModel().fit(*draw).validate().r2 for draw in draws]) < 0


def test_a_test_set_that_was_trained_on(spectra):
    with pytest.warns(DataWarning, match="errors on them are too small"):
        assert small().fit(*spectra).validate(*spectra).n == 60


def spoil(curve, kind):
    t = curve.wavelength
    return {
        "a spike at 1804": curve + 0.1 * (t == t[60]),
        "baseline": curve + 0.5 * ((t - 1800) / 700) ** 3,
        "stuck at 0": curve.where(t < 2300, 0),
        "other units": curve * 100,
        "noisy": curve + 0.01 * np.random.default_rng(0).normal(size=len(t)),
        "too high from 16": curve + 0.1 * np.exp(-(((t - 1640) / 30) ** 2)),
    }[kind]


@pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")
@pytest.mark.parametrize(
    "kind",
    ["a spike at 1804", "baseline", "stuck at 0", "other units", "noisy", "too high from 16"],
)
def test_an_alarm_gives_its_reason_and_a_wider_interval(automatic, mixture, kind):
    sound = mixture[1].spectra[:1]
    before, after = (automatic.predict_table(X).iloc[0] for X in (sound, spoil(sound, kind)))
    assert after.outlier
    assert kind in after.reason
    assert after.upper - after.lower > before.upper - before.lower


@pytest.mark.parametrize("spoilt", [lambda X: X * 100, lambda X: X * 0, lambda X: 10**-X])
@pytest.mark.parametrize("in_full", [0, np.inf])
def test_predict_warns_once_of_foreign_curves(automatic, mixture, spoilt, in_full, monkeypatch):
    monkeypatch.setattr(outliers, "_CHECKED_IN_FULL", in_full)
    X = mixture[1].spectra[:6].copy()
    X[[1, 4]] = spoilt(X[[1, 4]])
    names = "'{}', '{}' are grossly".format(*X["sample"].values[[1, 4]])
    with pytest.warns(DataWarning, match=names) as caught:
        automatic.predict(X)
    assert len(caught) == 1


def test_predict_warns_of_a_few_dead_pixels(automatic, mixture):
    X = mixture[1].spectra[:2].copy()
    X[0, 45:49] = 0
    with pytest.warns(DataWarning, match="grossly unlike"):
        automatic.predict(X)


def test_fringes_are_not_called_a_baseline(shared):
    file = np.load(shared / "data/octane.npz")
    found = MultiFunctionalModel().fit(file["X"], file["y"]).diagnose(file["X"], file["y"])
    assert found.reason.values[2].startswith("an unusual shape")


def test_the_plots_show_the_held_out_predictions(automatic, mixture):
    train, held = mixture[0], automatic.held_out_
    for draw, column in (plot.predicted_vs_observed, "predicted"), (plot.residuals, "residual"):
        drawn = np.vstack([points.get_offsets() for points in draw(automatic).collections])
        assert_allclose(np.sort(drawn[:, 1]), np.sort(held[column]))
    assert sum(len(c.get_offsets()) for c in plot.scores(automatic, train).collections) == 90


def test_the_plots_of_curves(automatic, mixture):
    train = mixture[0]
    assert len(plot.spectra(train, train.y).collections[0].get_segments()) == 90
    name = train["sample"].values[train.fault == "spike"][0]
    ax = plot.why(automatic, train, name)
    assert "a spike at" in ax.get_title()
    assert_allclose(ax.lines[0].get_ydata(), train.spectra.sel(sample=name))


@pytest.mark.parametrize("seed", [4, 13])
def test_many_samples_in_few_batches_do_not_flatter_a_lucky_candidate(seed):
    def batches(n, count, seed):
        (X, y, rng), batch = mixtures(n, seed), np.arange(n) * count // n
        return (
            X + 0.3 * rng.normal(size=(count, 40))[batch],
            y + rng.normal(size=count)[batch],
            batch,
        )

    X, y, batch = batches(6000, 12, seed)
    model = MultiFunctionalModel().fit(X, y, groups=batch)
    assert model.validate(*batches(4000, 400, 77)[:2]).rmse < 1.4 * model.validate().rmse
