"""The verdict, and the summary, report and plots of each kind of response."""

import re
from html import unescape

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn import metrics

from skfda_robust import (
    SIMPLS,
    Discriminant,
    Functional,
    Gamma,
    Logistic,
    MultiFunctionalClassifier,
    MultiFunctionalModel,
    Nonlinear,
    Poisson,
    Quantile,
    load,
    plot,
    read_spectra,
)
from skfda_robust._cli.commands import main
from skfda_robust.exceptions import DataWarning
from tests.models import GRID, mixtures, small

MODELS = {
    "poisson": Poisson(),
    "gamma": Gamma(),
    "quantile": Quantile(0.9),
    "logistic": Logistic(),
    "discriminant": Discriminant(),
}


def simulated(kind, n=90):
    X, y, rng = mixtures(n)
    mean = np.exp(2 + (y - 10) / 4)
    if kind in ("logistic", "discriminant"):
        return X, (y + rng.logistic(size=n) > 10).astype(int)
    return X, rng.poisson(mean) if kind == "poisson" else rng.gamma(8, mean / 8)


def estimator(kind, **settings):
    is_classifier = kind in ("logistic", "discriminant")
    make = MultiFunctionalClassifier if is_classifier else MultiFunctionalModel
    return make(model=MODELS[kind], **settings)


def daily(X):
    return xr.DataArray(X, {"day": np.arange(X.shape[1])}, ("sample", "day"), name="steps")


def verdict(model):
    return model.summary().partition(" Data: ")[0]


def report_text(model, X, y, folder):
    model.report(folder / "r.html", X, y)
    return unescape(re.sub(r'src="[^"]*"', "", (folder / "r.html").read_text(encoding="utf-8")))


def test_the_verdict_gives_the_errors_of_all_and_of_the_kept_samples():
    X, y, _ = mixtures(80)
    y[:2] += 15
    model = MultiFunctionalModel().fit(X, y)
    errors = []
    for held in model.held_out_, model.held_out_[2:]:
        pair = held.observed, held.predicted
        errors.append(
            f"{metrics.root_mean_squared_error(*pair):.3g} (R² {metrics.r2_score(*pair):.2f}"
        )
    assert verdict(model).startswith(
        f"In cross-validation, the model predicts y with an RMSE of {errors[0]}"
    )
    assert f"on all samples, and an RMSE of {errors[1].partition(' (')[0]} (" in verdict(model)
    assert verdict(model).endswith("Look at the 2 samples that it set aside.")


def test_the_verdict_on_several_responses():
    X, y, rng = mixtures(80)
    model = small().fit(X, pd.DataFrame({"a": y + rng.normal(size=80), "b": rng.normal(size=80)}))
    r2 = metrics.r2_score(
        model.held_out_.observed, model.held_out_.predicted, multioutput="raw_values"
    )
    assert f"the 2 responses with an R² of {r2[1]:.2f} to {r2[0]:.2f}. For 1 of them" in verdict(
        model
    )


@pytest.mark.parametrize("kind", ["poisson", "gamma", "quantile"])
def test_the_verdict_compares_the_loss_with_that_of_a_constant(kind):
    X, y = simulated(kind)
    model = estimator(kind, component=SIMPLS(6)).fit(X, y)
    loss, constant = {
        "poisson": (metrics.mean_poisson_deviance, y.mean()),
        "gamma": (metrics.mean_gamma_deviance, y.mean()),
        "quantile": (
            lambda *pair: metrics.mean_pinball_loss(*pair, alpha=0.9),
            np.quantile(y, 0.9),
        ),
    }[kind]
    predicted = model.held_out_.predicted
    own, null = loss(y, predicted), loss(y, np.full(len(y), constant))
    assert f"{own:.3g} (a constant prediction has {null:.3g})" in verdict(model)
    assert (f"{np.mean(y < predicted):.0%} of the values" in verdict(model)) == (kind == "quantile")
    assert not {"r2", "rpd"} & set(model.validate().to_dataframe())


def test_the_verdict_on_classes():
    X, y = simulated("logistic")
    model = estimator("logistic", component=SIMPLS(6)).fit(X, y)
    right, largest = np.mean(model.held_out_.predicted == y), np.bincount(y).max() / len(y)
    assert re.search(f"puts {right:.1%} of .* would give {largest:.1%}", verdict(model))


@pytest.mark.parametrize("kind", MODELS)
def test_the_verdict_on_a_response_of_other_samples(kind):
    X, y = simulated(kind)
    with pytest.warns(DataWarning, match="belong together"):
        model = estimator(kind, component=SIMPLS(6)).fit(X, np.roll(y, 7))
    assert "little or no better than" in verdict(model)


@pytest.mark.parametrize("kind", MODELS)
def test_the_report_speaks_in_the_terms_of_the_model(kind, tmp_path):
    X, y = simulated(kind)
    X[:10, 5:9] = np.nan
    X, weights = daily(X), 1 + np.arange(90) % 2
    model = estimator(kind).fit(X, y, sample_weight=weights, groups=np.arange(90) // 3)
    text = report_text(model, X, y, tmp_path)
    own = {"poisson": "deviance", "gamma": "deviance", "quantile": "pinball loss"}.get(
        kind, "log loss"
    )
    for words in text, model.summary():
        assert own in words
        assert not re.search("RPD|R²|RMSECV|spectr", words)
        assert ("on the scale of the link" in words) == (kind != "quantile")
    assert text.index(verdict(model)) < text.index("<h2>")
    assert ("<figcaption>The ROC curve" in text) == (own == "log loss")
    assert "model.fit(X, y, sample_weight=sample_weight, groups=groups)" in text
    assert "--groups COLUMN" in text
    assert "1.11% of the values are missing" in text


def test_class_weights_and_found_replicates_are_not_arguments_of_the_refit(tmp_path):
    X, y = (np.repeat(values, 2, axis=0) for values in simulated("logistic", 45))
    model = estimator("discriminant", component=SIMPLS(4), class_weight={0: 3}).fit(X, y)
    assert "model.fit(X, y)<" in report_text(model, X, y, tmp_path)


def test_a_section_that_does_not_apply_is_left_out(tmp_path):
    X, y, _ = mixtures(50)
    nonlinear = MultiFunctionalModel(Functional() + Nonlinear()).fit(X, y)
    assert not re.search("each term|Terms are tested", report_text(nonlinear, X, y, tmp_path))
    text = report_text(small(counts=4, cv=None).fit(X, y), X, y, tmp_path)
    assert not re.search("Figures of merit|Refit|regions", text)
    assert "its error is not known" in text


def test_a_transfer_without_lab_values_states_no_figures_of_merit(tmp_path):
    X, y, _ = mixtures(60)
    moved = small().fit(X, y).transfer(X[:10] + 0.1, paired=X[:10])
    assert "The transfer had no lab values" in verdict(moved)
    assert "Figures of merit" not in report_text(moved, X[:10] + 0.1, y[:10], tmp_path)


@pytest.mark.parametrize("n_bands", [1, 12])
def test_regions_are_shown_only_if_few_will_do(n_bands, tmp_path):
    rng = np.random.default_rng(0)
    bands = np.exp(-(((np.arange(120) - np.arange(5, 120, 10)[:, None]) / 2) ** 2))
    amounts = rng.normal(size=(80, 12))
    y = amounts[:, :n_bands] @ (-1.0) ** np.arange(n_bands) + rng.normal(0, 0.2, 80)
    coords = {"wavelength": 1000 + np.arange(120)}
    X = xr.DataArray(amounts @ bands, coords, ("sample", "wavelength"))
    text = report_text(MultiFunctionalModel().fit(X, y), X, y, tmp_path)
    assert ("The simplified model" in text) == (n_bands == 1)
    assert "The spectra, coloured by y" in text


def test_the_tail_of_a_quantile_model_holds_no_outliers():
    X, y, rng = mixtures(150)
    y += rng.lognormal(0, 1.2, 150)
    found = estimator("quantile").fit(X, y).diagnose(X, y)
    assert found.standardized_residual.max() > 5
    assert not found.outlier[found.standardized_residual > 3].any()
    ax = plot.outlier_map(found)
    assert ax.get_ylabel() == "orthogonal distance"
    plt.close(ax.figure)


def test_residuals_under_a_link_are_deviance_residuals():
    X, y = simulated("gamma")
    model = estimator("gamma", component=SIMPLS(6)).fit(X, y)
    ax = plot.residuals(model)
    drawn = np.vstack([points.get_offsets() for points in ax.collections])[:, 1]
    assert_allclose(np.mean(drawn**2), metrics.mean_gamma_deviance(y, model.held_out_.predicted))
    plt.close(ax.figure)


@pytest.mark.parametrize("draw", [plot.predicted_vs_observed, plot.residuals, plot.case_weights])
def test_no_legend_hides_a_sample(draw):
    X, y, rng = mixtures(400)
    y += rng.uniform(-4, 4, 400)
    y[:3] += 15
    ax = draw(MultiFunctionalModel().fit(X, y))
    ax.figure.canvas.draw()
    points = ax.transData.transform(np.vstack([own.get_offsets() for own in ax.collections]))
    assert ax.get_legend().get_window_extent().y0 > points[:, 1].max()
    plt.close(ax.figure)


def test_a_filled_gap_is_not_drawn_as_measured():
    X, y, _ = mixtures(60)
    X[0, 5:12] = np.nan
    ax = plot.why(small().fit(X, y), X, 0)
    (line,) = (line for line in ax.lines if line.get_label() == "measured")
    assert_allclose(line.get_ydata(), X[0])
    plt.close(ax.figure)


def write_table(kind, folder):
    X, y = simulated(kind)
    X[:10, 5:9] = np.nan
    table = pd.DataFrame(X, columns=GRID.round(1)).assign(target=y, batch=np.arange(90) // 3)
    table.assign(grade=np.where(y > np.median(y), "high", "low")).to_csv(
        folder / "t.csv", index_label="ID"
    )
    (folder / "spec.json").write_text(
        '{"component": {"type": "Ridge"}, "model": {"type": "MEstimator"}}'
    )
    return "calibrate t.csv --groups batch --spec spec.json --output m.nc"


@pytest.mark.parametrize("kind", MODELS)
def test_each_model_on_the_command_line(kind, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    option = "--quantile 0.9" if kind == "quantile" else f"--model {kind}"
    assert main(f"{write_table(kind, tmp_path)} --target target {option}".split()) == 0
    assert capsys.readouterr().out.startswith("In cross-validation")
    assert main(["predict", "m.nc", "t.csv", "--output", "out.csv"]) == 0
    saved, data = load("m.nc"), read_spectra("t.csv", labels="batch")
    assert saved.model == MODELS[kind]
    by_hand = estimator(kind, component=saved.component).fit(data, data.target, groups=data.batch)
    assert_allclose(pd.read_csv("out.csv").prediction, by_hand.predict(data), rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--target target --model poisson --classify", "Leave out --classify"),
        ("--target target --model gamma --quantile 0.9", "does not apply to --model gamma"),
        ("--target grade --model poisson", "'grade' holds labels"),
    ],
)
def test_options_that_contradict_each_other(options, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(f"{write_table('poisson', tmp_path)} {options}".split()) == 1
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("level", ["90", "0", "nan", "high"])
def test_a_quantile_is_a_share(level, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(f"calibrate t.csv --target y --output m.nc --quantile {level}".split())
    assert "between 0 and 1" in capsys.readouterr().err
