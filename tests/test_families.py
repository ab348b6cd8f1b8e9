"""Poisson, Gamma, Logistic, Discriminant and Quantile, against statsmodels and the truth."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit, logit
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import (
    mean_gamma_deviance,
    mean_pinball_loss,
    mean_poisson_deviance,
    roc_auc_score,
)

from benchmarks.additive import T, curves
from benchmarks.classes import splits
from skfda_robust import (
    PCA,
    PRM,
    SIMPLS,
    BSpline,
    Discriminant,
    Functional,
    Gamma,
    Logistic,
    MultiFunctionalClassifier,
    MultiFunctionalModel,
    Poisson,
    Quantile,
    Ridge,
    Scalar,
    load,
    presets,
)
from skfda_robust.exceptions import DataError, SpecError

BETA = 3 * np.sin(2 * np.pi * T)
SAMPLERS = {
    Poisson(): lambda eta, rng: rng.poisson(np.exp(2 + eta)) * 1.0,
    Gamma(): lambda eta, rng: np.exp(2 + eta) * rng.gamma(10, 0.1, len(eta)),
    Quantile(0.8): lambda eta, rng: eta + rng.exponential(0.3, len(eta)),
    Logistic(): lambda eta, rng: rng.binomial(1, expit(3 * eta)),
}
every_family = pytest.mark.parametrize("final", SAMPLERS, ids=repr)
every_regression = pytest.mark.parametrize("final", list(SAMPLERS)[:3], ids=repr)


def study(final, n, seed=0):
    rng = np.random.default_rng(seed)
    X = curves(n, rng)
    return X, SAMPLERS[final](np.trapezoid(X * BETA, T) / 2, rng), rng


def estimator(final, terms=None, component=None, **settings):
    kind = MultiFunctionalClassifier if final == Logistic() else MultiFunctionalModel
    return kind(terms, component, final, **settings)


def risee(model):
    beta = BETA * (1.5 if model.model == Logistic() else 0.5)
    return np.sum((model.coef_["X"](T) - beta) ** 2) / np.sum(beta**2)


@every_family
@pytest.mark.parametrize("component", [PCA(5), SIMPLS(5)], ids=repr)
@settings(max_examples=3)
@given(st.integers(0, 100))
def test_a_small_basis_gives_the_fit_of_statsmodels(final, component, seed):
    sm = pytest.importorskip("statsmodels.api")
    X, y, rng = study(final, 150, seed)
    X, z = X @ np.linalg.pinv(span := np.vander(T, 4).T) @ span, rng.normal(size=150)
    terms = Functional("x", BSpline(4)) + Scalar("z")
    model = estimator(final, terms, type(component)(4)).fit({"x": X, "z": z}, y)
    columns = np.c_[np.ones(150), z, X @ np.linalg.pinv(span)]
    log = sm.families.links.Log()
    if final == Quantile(0.8):
        theirs = sm.QuantReg(y, columns).fit(0.8, p_tol=1e-10, max_iter=10_000)
    else:
        families = {Poisson(): sm.families.Poisson(), Gamma(): sm.families.Gamma(log)}
        theirs = sm.GLM(y, columns, families.get(final, sm.families.Binomial())).fit(tol=1e-12)
    data = {"x": X, "z": z}
    ours = model.predict_proba(data)[:, 1] if final == Logistic() else model.predict(data)
    assert_allclose(ours, theirs.predict(columns), rtol=1e-4, atol=1e-4)
    assert model.coef_["z"] == pytest.approx(theirs.params[1], abs=1e-4)


def test_discriminant_analysis_has_the_direction_of_scikit_learns():
    X, y, _ = study(Logistic(), 150)
    model = MultiFunctionalClassifier(Functional(BSpline(6)), PCA(6), Discriminant()).fit(X, y)
    theirs = LinearDiscriminantAnalysis().fit(scores := model.transform(X), y)
    assert (
        np.corrcoef(model.decision_function(X), theirs.decision_function(scores))[0, 1] > 1 - 1e-9
    )


@every_family
@pytest.mark.parametrize("component", [None, Ridge(), PRM(range(1, 6))], ids=repr)
def test_beta_is_on_the_scale_of_the_link(final, component):
    X, y, _ = study(final, 400)
    assert risee(estimator(final, None, component).fit(X, y)) < 0.15


@pytest.mark.parametrize("final", [Poisson(), Gamma()], ids=repr)
def test_gross_responses_are_named_and_do_no_harm(final):
    X, y, _ = study(final, 200)
    clean = estimator(final).fit(X, y)
    y[:20] = 10 * y[:20] + 50
    model = estimator(final).fit(X, y)
    assert model.case_weights_[:20].max() < 0.5
    assert (model.case_weights_[20:] < 0.5).mean() < 0.02
    assert risee(model) < 1.5 * risee(clean) + 0.005


def test_a_quantile_keeps_its_tail_and_resists_faulty_curves():
    X, y, rng = study(Quantile(0.8), 300)
    y[:6] += 3
    X[-15:] += 20 * rng.normal(size=(15, 60))
    model = estimator(Quantile(0.8)).fit(X, y)
    assert model.case_weights_[:6].min() == 1
    assert model.case_weights_[-15:].max() < 0.5
    new, y_new, _ = study(Quantile(0.8), 3000, 1)
    assert np.mean(y_new < model.predict(new)) == pytest.approx(0.8, abs=0.05)


@every_regression
def test_the_figures_are_in_the_models_own_terms(final, tmp_path):
    (X, y, rng), (new, y_new, _) = study(final, 200), study(final, 2000, 1)
    X[rng.random(X.shape) < 0.1] = np.nan
    settings = {"groups": np.arange(200) // 4, "sample_weight": rng.uniform(0.5, 2, 200)}
    estimator(final).fit(X, y, **settings).save(tmp_path / "model.nc")
    model = load(tmp_path / "model.nc")
    predicted, figures = model.predict(new), model.validate(new, y_new)
    if final == Quantile(0.8):
        name, true = "pinball_loss", mean_pinball_loss(y_new, predicted, alpha=0.8)
    else:
        deviance = mean_poisson_deviance if final == Poisson() else mean_gamma_deviance
        name, true = "deviance", deviance(y_new, predicted)
    assert getattr(figures, name) == pytest.approx(true)
    assert getattr(model.validate(), name) == pytest.approx(true, rel=0.3)
    lower, upper = model.predict_interval(new).T
    assert np.mean((lower <= y_new) & (y_new <= upper)) == pytest.approx(0.9, abs=0.06)
    assert final == Quantile(0.8) or lower.min() >= 0


@every_family
def test_large_data(final):
    X, y, _ = study(final, 6000)
    assert risee(estimator(final).fit(X, y)) < 0.02


def test_the_auc_is_that_of_the_held_out_probabilities():
    X, y, _ = study(Logistic(), 150)
    model = MultiFunctionalClassifier().fit(X, y)
    assert model.validate().auc == pytest.approx(roc_auc_score(y, model.held_out_.probability_1))


@pytest.mark.parametrize("final", [Logistic(), Discriminant()], ids=repr)
@pytest.mark.parametrize("component", [None, SIMPLS(3)], ids=repr)
def test_separated_classes_give_finite_coefficients(final, component):
    X, y = curves(60, np.random.default_rng(0)), np.arange(60) % 2
    X += 30 * np.outer(y, BETA)
    model = MultiFunctionalClassifier(None, component, final).fit(X, y)
    assert model.score(X, y) == 1
    assert abs(model.decision_function(X)).max() < 100


@pytest.mark.parametrize("component", [None, SIMPLS(10)], ids=repr)
def test_probabilities_on_noise_are_not_confident(component):
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    models = [
        MultiFunctionalClassifier(None, component).fit(X, y) for X in rng.normal(size=(8, 40, 200))
    ]
    new = rng.normal(size=(300, 200))
    assert np.mean([model.validate().accuracy for model in models]) < 0.58
    assert np.mean([model.predict_proba(new).max(axis=1) for model in models]) < 0.62


def test_a_kernels_logits_keep_their_calibration_in_a_large_set(shared):
    X, labels, groups, X_test, _ = next(splits(shared / "classes/strawberry_puree.npz"))
    model = presets.auto_classifier().fit(X, labels, groups=groups)
    held = abs(logit(model.held_out_.probability_Strawberry)).median()
    assert np.median(abs(model.decision_function(X_test))) < 1.5 * held


def test_what_does_not_suit_is_refused():
    X, y, _ = study(Poisson(), 60)
    with pytest.raises(DataError, match="Poisson"):
        estimator(Poisson()).fit(X, y - 5)
    with pytest.raises(DataError, match="Gamma"):
        estimator(Gamma()).fit(X, y * (np.arange(60) > 0))
    with pytest.raises(SpecError, match="MultiFunctionalClassifier"):
        MultiFunctionalModel(model=Logistic()).fit(X, y)
    with pytest.raises(SpecError, match="Poisson"):
        MultiFunctionalClassifier(model=Poisson()).fit(X, y > 7)
    with pytest.raises(SpecError, match="transfer"):
        estimator(Poisson()).fit(X, y).transfer(X[:10], y[:10])
