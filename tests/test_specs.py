"""The modelling language, and its extension by subclassing."""

import json
import pickle

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

import skfda_robust
from skfda_robust import (
    PCA,
    PRM,
    SIMPLS,
    AdaptivePLS,
    Basis,
    Bisquare,
    BSpline,
    Component,
    Cosine,
    Fair,
    Fourier,
    Functional,
    Grid,
    Hampel,
    Huber,
    Interaction,
    LeastSquares,
    MEstimator,
    Model,
    MultiFunctionalModel,
    Quadratic,
    Scalar,
    Term,
    WeightedLikelihoodPLS,
    WeightScheme,
    load,
)
from skfda_robust.exceptions import SpecError
from tests.models import small

SCHEMES = [Hampel(), Bisquare(), Huber(), Fair()]
SPECS = [
    *SCHEMES,
    BSpline((20, 40), order=3, penalty="auto"),
    Fourier(7),
    Grid(),
    Cosine(penalty=[0, 1e-6]),
    PRM(range(1, 11), weights=Fair(3)),
    AdaptivePLS(robustness=["strict", "none"]),
    WeightedLikelihoodPLS(2),
    PCA(np.arange(1, 4)),
    LeastSquares(),
    MEstimator(Huber("auto")),
    Functional("a", scale=False) + Scalar("b") + Quadratic("a") + Interaction("a", "c"),
]


@pytest.mark.parametrize("spec", SPECS, ids=repr)
def test_specs_are_values(spec):
    copies = [
        eval(repr(spec), dict(vars(skfda_robust))),
        type(spec).from_dict(json.loads(json.dumps(spec.to_dict()))),
        pickle.loads(pickle.dumps(spec)),
    ]
    assert {spec, *copies} == {spec}
    assert sum(spec == other for other in SPECS) == 1


def test_specs_are_frozen():
    with pytest.raises(AttributeError):
        PRM().n_components = 3


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SIMPLS(0), "positive whole number"),
        (lambda: SIMPLS(2.5), "whole number"),
        (lambda: SIMPLS([]), "several"),
        (lambda: SIMPLS("best"), "auto"),
        (lambda: BSpline(3), "n_basis >= order"),
        (lambda: BSpline(penalty=-1), "at least 0"),
        (lambda: BSpline(order=2, penalty=1), "curvature"),
        (lambda: Hampel(3, 2, 1), "a <= b < c"),
        (lambda: Bisquare("auto").weight(1), "give one c"),
        (lambda: PRM(weights="hampel"), "WeightScheme"),
        (lambda: Functional(3), "name"),
        (lambda: Scalar("a") + Scalar("a"), "twice"),
        (lambda: Interaction("a", "a"), "Quadratic"),
        (lambda: AdaptivePLS(robustness="high"), "strict"),
        (lambda: Term.from_dict({"type": "os.system"}), "is known"),
        (lambda: MultiFunctionalModel(component=PRM).fit([[1, 2]], [1]), "must be a Component"),
        (lambda: MultiFunctionalModel().set_params(component__k=1), "n_components"),
    ],
)
def test_nonsense_is_refused(build, message):
    with pytest.raises(SpecError, match=message):
        build()


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
@given(x=st.floats(-12, 12))
def test_rho_psi_and_weight_agree(scheme, x):
    kinks = np.sign(x) * np.array([1.345, 1.65, 1.96, 3.09, 4.685])
    integral = quad(scheme.psi, 0, x, points=kinks[abs(kinks) < abs(x)])[0]
    assert scheme.rho(x) == pytest.approx(integral, abs=1e-7)
    assert 0 <= scheme.weight(x) == scheme.weight(-x) <= scheme.weight(0) == 1


@pytest.mark.parametrize("scheme", [Bisquare(3), Huber(1), Fair(2)], ids=repr)
def test_efficiency_factor(scheme):
    z = np.random.default_rng(0).standard_t(3, size=50)
    slope = (scheme.psi(z + 1e-6) - scheme.psi(z - 1e-6)) / 2e-6
    assert scheme.efficiency(z) == pytest.approx(slope.sum() ** 2 / (50 * sum(scheme.psi(z) ** 2)))


def test_the_automatic_constant_is_the_most_efficient(spectra):
    X, y = spectra
    residuals = y - small(counts=6).fit(X, y).predict(X)
    z = 0.6745 * residuals / np.median(abs(residuals))
    best = max(range(1, 11), key=lambda c: Bisquare(c).efficiency(z))
    auto, fixed = (
        small(final=MEstimator(Bisquare(c), tol=1e-6), counts=6).fit(X, y) for c in ("auto", best)
    )
    assert_allclose(auto.predict(X), fixed.predict(X))


@pytest.mark.parametrize("scheme", [*SCHEMES, Bisquare("auto"), Huber((1, 2))], ids=repr)
def test_every_scheme_resists_typos(spectra, scheme):
    model = MultiFunctionalModel(Functional(basis=BSpline(12)), PRM(6, scheme), MEstimator(scheme))
    assert set(np.argsort(model.fit(*spectra).case_weights_)[:2]) == {7, 30}
    assert np.median(abs(model.predict(spectra[0]) - spectra[1])) < 0.2


def test_candidates_of_bases_are_combined_and_equal_ones_move_together(spoiled):
    terms = Functional(basis=BSpline((8, 12))) + Functional("x1", Fourier((5, 7, 99), (0, 1e-4)))
    results = small(terms=terms).fit(spoiled.X, spoiled.y).cv_results_
    assert results.variant.nunique() == 2 * 2  # 99 functions do not fit 60 points.
    assert len(results) == 4 * 2 * 2
    assert results.share[results.trimmed_mspe.idxmin()] == results.share.sum() == 1


def test_without_candidates_no_cross_validation_is_needed(spectra):
    assert small(counts=3, cv=None).fit(*spectra).cv_results_.empty
    with pytest.raises(SpecError, match="cv=None cannot choose"):
        small(cv=None).fit(*spectra)


@attrs.frozen
class Legendre(Basis):
    n_basis: int = 12
    penalty: tuple = (0.0, 1e-7)

    def evaluate(self, u):
        return np.polynomial.legendre.legvander(2 * u - 1, self.n_basis - 1)


class Cauchy(WeightScheme):
    def weight(self, x):
        return 1 / (1 + np.square(x) / 6)

    def rho(self, x):
        return 3 * np.log1p(np.square(x) / 6)


class Krylov(Component):
    """PLS by its definition, on the samples whose y is not extreme."""

    def directions(self, design, weights, n_components):
        stack = []
        for row in weights:
            X, y = design.centred(row)
            stack.append([(row * y[:, 0]) @ X])
            for _ in range(n_components - 1):
                stack[-1].append((row * (X @ stack[-1][-1])) @ X)
        return np.array(stack)

    def reweight(self, design, weights, n_components):
        return np.broadcast_to(abs(design.y[:, 0]) < 5, weights.shape)


class Shrunk(Model):
    def fit(self, scores, y, weights, case_weights):
        coefficients, trust = LeastSquares().fit(scores, y, weights, case_weights)
        coefficients[..., 1:] *= 0.99
        return coefficients, trust


@attrs.frozen
class Height(Term):
    name: str
    at: float

    @property
    def predictors(self):
        return (self.name,)

    def columns(self, values, grids):
        return values[self.name][:, np.searchsorted(grids[self.name], self.at)]


@pytest.mark.parametrize(
    "settings",
    [
        {"terms": Functional(basis=Legendre())},
        {"terms": Functional() + Height("nir", 1400)},
        {"component": PRM(6, Cauchy()), "model": MEstimator(Cauchy())},
        {"component": Krylov((3, 4))},
        {"model": Shrunk()},
    ],
    ids=["basis", "term", "scheme", "component", "model"],
)
def test_a_subclass_works_everywhere(spectra, settings, tmp_path):
    X, y = spectra
    model = small(AdaptivePLS).set_params(**settings).fit(X, y)
    assert model.diagnose(X, y).outlier[[7, 30]].all()
    assert np.median(abs(model.predict(X) - y)) < 0.3
    lower, upper = model.bootstrap(X, y, 20).bands()["nir"]
    assert lower(1300) < model.coef_["nir"](1300) < upper(1300)
    nudge = np.cos(X.wavelength / 90)
    slope = (model.gradient(X[:1])["nir"].to_xarray() * nudge).integrate("wavelength")
    assert_allclose(slope, model.predict(X[:1] + nudge) - model.predict(X[:1]), atol=0.1)
    model.save(tmp_path / "model.nc")
    assert_allclose(load(tmp_path / "model.nc").predict_interval(X), model.predict_interval(X))


def test_simpls_spans_the_krylov_space(spectra):
    X, y = (part[31:] for part in spectra)
    ours, krylov = (small(component, counts=3).fit(X, y) for component in (SIMPLS, Krylov))
    assert_allclose(ours.predict(X), krylov.predict(X))
