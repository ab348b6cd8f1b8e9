"""Ridge, Blend and Reweighted as specs like any other, and with a user's own parts."""

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skfda_robust import (
    PCA,
    PRM,
    SIMPLS,
    AdaptivePLS,
    Bisquare,
    Blend,
    Component,
    Functional,
    MEstimator,
    MultiFunctionalModel,
    Nonlinear,
    Quadratic,
    Reweighted,
    Ridge,
    load,
)
from skfda_robust.exceptions import SpecError
from tests.models import every_model, mixtures, small

COMPOSED = [
    Ridge(),
    Ridge(smooth=True),
    Blend(PCA(), SIMPLS()),
    Blend(Ridge(), PRM((3, 6))),
    Reweighted(SIMPLS(6), Bisquare()),
    Reweighted(Blend(Ridge(), PCA()), robustness=("strict", "mild")),
]


@attrs.frozen(repr=False)
class Strongest(Component):
    """The columns that covary most with the response."""

    def directions(self, design, weights, n_components):
        strength = abs((weights * (design.y[:, 0] - design.y.mean())) @ design.X)
        return np.eye(design.X.shape[1])[np.argsort(-strength)[:, :n_components]]


def test_the_default_is_its_composition(spectra):
    written = Reweighted(Blend(Ridge(), SIMPLS(range(1, 31))), Bisquare())
    models = (
        MultiFunctionalModel(component=own) for own in (written, AdaptivePLS(weights=Bisquare()))
    )
    assert_array_equal(*(model.fit(*spectra).predict(spectra[0]) for model in models))


@every_model
@pytest.mark.parametrize("component", COMPOSED, ids=repr)
def test_each_fits_bootstraps_and_saves(component, final, tmp_path):
    X, y, _ = mixtures(160)
    model = MultiFunctionalModel(None, component, final).fit(X[:80], y[:80])
    assert model.score(X[80:], y[80:]) > 0.98
    lower, upper = model.bootstrap(X[:80], y[:80], 20).bands()["X"]
    assert (lower.to_xarray() < upper.to_xarray()).all()
    model.save(tmp_path / "model.nc")
    loaded = load(tmp_path / "model.nc")
    assert loaded.component == component == clone(model).component
    assert_array_equal(loaded.predict(X), model.predict(X))


@pytest.mark.parametrize("extra", [Quadratic("X"), Nonlinear()], ids=repr)
@pytest.mark.parametrize("component", [Ridge(), Reweighted(Blend(SIMPLS(), PCA()))], ids=repr)
def test_each_takes_any_term(component, extra):
    X, y, _ = mixtures(300)
    y += 0.15 * (y - 10) ** 2
    bent, straight = (
        MultiFunctionalModel(terms, component).fit(X[:200], y[:200]).score(X[200:], y[200:])
        for terms in (Functional() + extra, Functional())
    )
    assert 1 - bent < 0.6 * (1 - straight)


def test_a_users_component_becomes_robust(spectra):
    model = MultiFunctionalModel(component=Reweighted(Blend(Strongest(), PCA(1)))).fit(*spectra)
    assert np.flatnonzero(model.case_weights_ < 0.5).tolist() == [7, 30]
    assert "Strongest" in model.summary()
    assert model.validate().kept.r2 > 0.97


def test_a_final_model_does_not_change_the_learner(spectra):
    model = MultiFunctionalModel(model=MEstimator()).fit(*spectra)
    assert "ridge" in model.summary()
    assert "e-0" not in model.summary().partition("Fit:")[2]


def test_members_are_tuned_by_their_path():
    X, y, _ = mixtures(60)
    model = MultiFunctionalModel(component=Reweighted(Blend(PCA(1), SIMPLS(1))))
    search = GridSearchCV(model, {"component__component__1__n_components": [1, 6]}, cv=3).fit(X, y)
    assert search.best_estimator_.component == Reweighted(Blend(PCA(1), SIMPLS(6)))


def test_a_blend_is_the_average_of_its_members():
    X, y, _ = mixtures(80)
    model = small(lambda n: Blend(PCA(n), SIMPLS(n)), counts=6).fit(X, y)
    each = [small(own, counts=6).fit(X, y).predict(X) for own in (PCA, SIMPLS)]
    assert model.cv_results_.share.min() > 0.1
    assert_allclose(model.predict(X), model.cv_results_.share @ np.array(each))


@pytest.mark.parametrize(
    ("make", "cure"),
    [
        (Blend, "takes components"),
        (lambda: Blend(Reweighted(Ridge())), "as a whole"),
        (lambda: Blend(Ridge(), Ridge(smooth=True)), "Keep one"),
        (lambda: Reweighted(AdaptivePLS()), "already"),
    ],
)
def test_what_cannot_compose_is_refused(make, cure):
    with pytest.raises(SpecError, match=cure):
        make()
