"""A coefficient function integrates and changes basis as a scikit-fda function does."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

from skfda_robust import (
    SIMPLS,
    SNV,
    BSpline,
    Cosine,
    Fourier,
    Functional,
    Grid,
    MultiFunctionalModel,
    Quadratic,
    Scalar,
    metrics,
)
from skfda_robust.exceptions import DataError, SpecError
from tests.models import GRID, mixtures, small

UNEVEN = 2 + 3 * np.linspace(0, 1, 40) ** 1.3
HOLED = np.r_[np.linspace(0, 10, 20), np.linspace(50, 60, 20)]


def fit(grid=GRID, basis=None, y=None, **settings):
    X, own, _ = mixtures(60)
    X = xr.DataArray(X, {"t": grid}, ("sample", "t"))
    terms = Functional(basis or BSpline(12), **settings)
    return small(terms=terms, counts=4, cv=None).fit(X, own if y is None else y(own))


def exact(grid):
    """Give β̂ for the noise-free responses ∫ X t² dt and ∫ X (1 − t) dt, which are its functions."""
    curves = [np.polynomial.Polynomial(c) for c in np.random.default_rng(0).normal(size=(30, 4))]
    betas = {"square": [0, 0, 1], "line": [1, -1]}
    y = {k: [np.diff((c * b).integ()(grid[[0, -1]]))[0] for c in curves] for k, b in betas.items()}
    X = xr.DataArray([c(grid) for c in curves], {"t": grid}, ("sample", "t"))
    model = MultiFunctionalModel(Functional(BSpline(4)), SIMPLS(4), cv=None)
    return model.fit(X, pd.DataFrame(y)).coef_["X"]


@pytest.fixture(scope="module")
def pair():
    return fit().coef_["X"], fit(basis=Cosine(penalty=0)).coef_["X"]


def test_integrals_in_closed_form():
    beta = exact(np.linspace(2, 5, 25))
    assert_allclose(beta.integrate(), [[39], [-7.5]], rtol=1e-5)
    assert_allclose(beta["square"].integrate(domain=((2.01, 3),)), [[(27 - 2.01**3) / 3]], 1e-5)
    assert_allclose(beta.integrate(domain=(3, 3)), [[0], [0]])


@pytest.mark.parametrize("grid", [GRID, UNEVEN, HOLED], ids=["even", "uneven", "holed"])
@pytest.mark.parametrize("basis", [BSpline(9, 1), Cosine(penalty=0), Grid(), Fourier(7)], ids=repr)
def test_the_integral_is_that_of_the_function(grid, basis):
    beta = fit(grid, basis).coef_["X"]
    low, high = grid[3] + 0.1, grid[-4] - 0.1
    kinks = np.union1d(grid, np.linspace(grid[0], grid[-1], 10))
    expected = quad(beta, low, high, points=kinks[(kinks > low) & (kinks < high)], limit=2000)[0]
    # Beside a hole, the function keeps its value for a thousandth of a step.
    slack = 2e-3 * abs(beta(grid)).max() * (grid is HOLED)
    assert beta.integrate(domain=(low, high)).item() == pytest.approx(expected, 1e-6, slack)


def test_the_integral_is_the_effect_of_an_offset():
    X, model = mixtures(1)[0], fit(UNEVEN, Cosine(penalty=0))
    effect = model.predict(X + 1) - model.predict(X)
    assert_allclose(model.coef_["X"].integrate()[0], effect)
    assert abs(fit(basis=Grid(), preprocess=SNV()).coef_["X"].integrate()) < 1e-9


def test_a_hole_adds_nothing():
    beta = fit(HOLED).coef_["X"]
    assert beta.integrate(domain=(11, 49)) == 0
    assert_allclose((beta + 1).integrate() - beta.integrate(), 20)


@given(st.floats(-5, 5), st.floats(-5, 5), st.lists(st.floats(1100, 1700), min_size=3, max_size=3))
def test_the_integral_is_linear_and_additive(pair, a, b, points):
    (f, g), (low, middle, high) = pair, sorted(points)
    whole = (a * f + b * g).integrate(domain=(low, high))
    parts = [
        weight * own.integrate(domain=domain)
        for weight, own in ((a, f), (b, g))
        for domain in ((low, middle), (middle, high))
    ]
    assert_allclose(whole, sum(parts), atol=1e-8)


def test_an_axis_of_dates_counts_days():
    from skfda.representation.basis import BSplineBasis

    dated = fit(pd.date_range("2020-01-01", periods=40, freq="2D")).coef_["X"]
    plain = fit(2.0 * np.arange(40)).coef_["X"]
    for domain in ("2020-01-04", "2020-02-01"), pd.to_datetime(["2020-01-04", "2020-02-01"]):
        assert_allclose(dated.integrate(domain=domain), plain.integrate(domain=(3, 31)))
    ours, theirs = (own.to_basis(BSplineBasis(n_basis=8)) for own in (dated, plain))
    assert_allclose(ours.coefficients, theirs.coefficients, atol=1e-8)
    assert metrics.risee(dated, 0.5 * dated) == pytest.approx(0.25)


def test_a_periodic_function_spans_its_domain():
    from skfda import FDataGrid
    from skfda.representation.basis import FourierBasis

    X, y, _ = mixtures(60)
    X = FDataGrid(X, np.arange(40) + 0.5, domain_range=(0, 40))
    beta = small(terms=Functional(Fourier(5))).fit(X, y).coef_["X"]
    theirs = beta.to_basis(FourierBasis(n_basis=5))
    assert theirs.domain_range == ((0, 40),)
    assert_allclose(beta.integrate(), theirs.coefficients[:, :1] * np.sqrt(40))


def test_scikit_fda_agrees():
    from skfda import FDataGrid
    from skfda.representation.basis import BSplineBasis

    beta = fit(y=lambda y: pd.DataFrame({"a": y, "b": y**2})).coef_["X"]
    ours = beta.to_basis(BSplineBasis(n_basis=7))
    theirs = FDataGrid(beta(GRID), GRID).to_basis(BSplineBasis(n_basis=7))
    assert ours.basis == theirs.basis
    assert_allclose(ours.coefficients, theirs.coefficients)
    assert (ours.sample_names, ours.argument_names) == (("a", "b"), ("t",))
    same = beta.to_basis(BSplineBasis(n_basis=12))
    for domain in None, ((1234, 1456),):
        assert_allclose(beta.integrate(domain=domain), same.integrate(domain=domain), rtol=1e-6)


def test_to_basis_in_closed_form():
    from skfda.representation.basis import BSplineBasis, MonomialBasis

    beta, t = exact(np.linspace(2, 5, 6)), np.linspace(2, 5, 101)
    found = beta.to_basis(MonomialBasis(n_basis=3)).coefficients
    assert_allclose(found, [[0, 0, 1], [1, -1, 0]], atol=1e-3)
    # Six points alone would not determine twenty splines.
    assert_allclose(beta.to_basis(BSplineBasis(n_basis=20))(t)[..., 0], [t**2, 1 - t], atol=1e-3)


def test_a_basis_stays_near_zero_in_a_hole():
    from skfda.representation.basis import BSplineBasis

    beta = fit(HOLED).coef_["X"]
    inside = beta.to_basis(BSplineBasis(n_basis=15))(np.linspace(20, 40, 50))
    assert abs(inside).max() < 0.1 * abs(beta(HOLED)).max()


def test_bad_limits_and_bases_are_refused(pair):
    from skfda.representation.basis import BSplineBasis

    for domain in (1400, 1200), 1200, (1100, 1200, 1300), ("a", "b"), (np.nan, 1200):
        with pytest.raises(DataError, match="one pair"):
            pair[0].integrate(domain=domain)
    with pytest.raises(DataError, match="not extrapolated"):
        pair[0].integrate(domain=(0, 1200))
    with pytest.raises(SpecError, match="BSplineBasis"):
        pair[0].to_basis(BSpline(10))
    with pytest.raises(DataError, match="domain_range"):
        pair[0].to_basis(BSplineBasis((0, 1), 10))


def test_numpy_sees_the_values_on_the_grid(pair):
    assert_allclose(np.asarray(pair[0]), pair[0](GRID))
    assert np.array(pair).shape == (2, 40)
    assert_allclose((np.float64(2) * pair[0])(1300), 2 * pair[0](1300))


def test_risee_of_whole_mappings(spoiled):
    X = spoiled.X.assign(age=("sample", np.arange(120.0)))
    found = small(terms=Functional() + Scalar("age")).fit(X, spoiled.y).coef_
    errors, t = metrics.risee(spoiled.coef, found), spoiled.coef.t.values
    for name, true in spoiled.coef.items():
        expected = np.trapezoid((true - found[name](t)) ** 2, t) / np.trapezoid(true**2, t)
        assert errors[name] == pytest.approx(expected)
    assert metrics.risee(found, found).to_dict() == {"x1": 0, "x2": 0, "x3": 0}
    with pytest.raises(DataError, match="no estimate of 'x2'"):
        metrics.risee(spoiled.coef, {"x1": found["x1"]})
    with pytest.raises(SpecError, match="two mappings"):
        metrics.risee(spoiled.coef.x1, found)
    curved = small(terms=Functional() + Quadratic("x1", 2)).fit(X, spoiled.y).coef_
    with pytest.raises(DataError, match=r"x1:x1.*surfaces"):
        metrics.risee(curved, curved)
