"""The stacked kernel and the weighted statistics under it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold

from skfda_robust import (
    PRM,
    SIMPLS,
    BSpline,
    Design,
    Functional,
    MEstimator,
    MultiFunctionalModel,
    Quadratic,
    presets,
)
from skfda_robust._core import statistics
from skfda_robust._core.linalg import Reduction
from skfda_robust._core.prm import likelihood_weights
from skfda_robust._search.stack import fit_stack
from tests.models import every_component, every_model, small

seeds = st.integers(0, 10_000)


@given(seeds, st.integers(1, 30), st.integers(1, 4))
def test_weighted_median_is_the_median_of_repeats(seed, n, most):
    rng = np.random.default_rng(seed)
    values, counts = rng.normal(size=n), rng.integers(0, most + 1, size=n)
    counts[0] = 1
    expected = np.median(np.repeat(values, counts))
    assert statistics.quantile(values, counts) == pytest.approx(expected)
    assert statistics.quantile(values, counts / 7) == pytest.approx(expected)


@given(seeds, st.integers(2, 6))
def test_l1_median_minimises_the_sum_of_distances(seed, d):
    rng = np.random.default_rng(seed)
    points, weights = rng.standard_cauchy(size=(d, 25)), rng.uniform(size=(1, 25))
    median, distances = statistics.l1_median(points, weights, tol=1e-9)
    assert_allclose(distances[0], np.linalg.norm(points.T - median, axis=1), atol=1e-6)
    nearby = median + 1e-3 * rng.normal(size=(50, d))
    totals = np.linalg.norm(points.T - nearby[:, None], axis=2) @ weights[0]
    assert (totals > distances[0] @ weights[0]).all()


@given(seeds)
def test_rank_reduction_is_a_rotation_even_beside_a_gross_row(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(12, 5)) @ rng.normal(size=(5, 40))
    matrix[3, 0] = 1e30
    reduction, rest = Reduction.of(matrix), np.arange(12) != 3
    assert reduction.coordinates.shape == (12, 6)
    assert_allclose(reduction.restore(reduction.coordinates)[rest], matrix[rest], atol=1e-7)


@every_component
@every_model
@pytest.mark.parametrize("q", [1, 3])
def test_a_fit_in_the_stack_equals_the_fit_alone(component, final, q):
    rng = np.random.default_rng(0)
    X, covariates = rng.normal(size=(50, 9)), np.c_[np.ones(50), rng.normal(size=50)]
    y = X @ rng.normal(size=(9, q)) + rng.standard_t(2, size=(50, q))
    stack = rng.integers(0, 3, size=(4, 50))
    together = fit_stack(Design(X, y, covariates), stack * 1.0, component(), final, [1, 2, 5])
    for row, expected in zip(stack, together.coefficients, strict=True):
        rows = np.repeat(np.arange(50), row)
        alone = Design(X[rows], y[rows], covariates[rows])
        for count, coefficients in zip([1, 2, 5], expected, strict=True):
            fit = fit_stack(alone, np.ones((1, len(rows))), component(), final, [count])
            assert_allclose(fit.coefficients[0, 0], coefficients, atol=1e-6)


@every_component
@pytest.mark.parametrize("second_order", [False, True])
def test_nothing_leaks_from_a_held_out_fold(spoiled, component, second_order):
    terms = Functional(basis=BSpline(12, penalty=1e-6))
    model = small(component, terms=terms + Quadratic("x1") if second_order else terms, counts=4)
    if "robustness" in repr(model.get_params()):
        model.set_params(component__robustness="none")  # All folds share the loop's weights.
    X, y, residuals = spoiled.X, spoiled.y, []
    for train, test in KFold(5, shuffle=True, random_state=0).split(y):
        model.set_params(cv=None).fit(X.isel(sample=train), y[train])
        residuals.extend(y[test] - model.predict(X.isel(sample=test)))
    results = model.set_params(cv=5).fit(X, y).cv_results_
    assert results.mspe.item() == pytest.approx(np.mean(np.square(residuals)), rel=1e-6)
    trimmed = np.sort(np.square(residuals))[:108].mean()
    assert results.trimmed_mspe.item() == pytest.approx(trimmed, rel=1e-6)


def test_the_count_with_the_least_trimmed_error_is_chosen(spoiled):
    model = presets.rfpls().fit(spoiled.X, spoiled.y)
    results = model.cv_results_
    assert model.n_components_ == results.n_components[results.trimmed_mspe.idxmin()]


def test_multi_response_simpls_meets_de_jongs_conditions():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 12))
    Y = (X @ rng.normal(size=(12, 3)) + rng.normal(size=(40, 3))) * [1, 5, 0.2]
    model = presets.simpls(n_components=5).fit(X, Y)
    scores, centred = model.transform(X), X - X.mean(axis=0)
    assert_allclose(scores.T @ scores / 40, np.eye(5), atol=1e-10)
    directions = np.linalg.lstsq(centred, scores)[0]
    cross = centred.T @ (Y - Y.mean(axis=0))
    for a, direction in enumerate(directions.T):
        # Of all unit vectors with scores orthogonal to the earlier ones, it has most covariance.
        loadings = centred.T @ scores[:, :a]
        free = np.eye(12) - loadings @ np.linalg.pinv(loadings)
        reached = np.linalg.norm(direction @ cross) / np.linalg.norm(direction)
        assert reached == pytest.approx(np.linalg.norm(free @ cross, 2))
    assert_allclose(model.predict(X), Y.mean(axis=0) + scores @ scores.T @ Y / 40)


def test_a_penalty_shrinks_as_the_generalised_ridge_geometry_says(spectra):
    """One penalised PLS component is (G + λR)⁻¹ times the covariance with y."""
    X, y = spectra
    basis, u = BSpline(10, penalty=1e-4), np.linspace(0, 1, 20_001)
    values, bends, design = basis.evaluate(u), basis.curvature(u), basis.evaluate(u[::500])
    gram, roughness = (np.trapezoid(f[:, :, None] * f[:, None], u, axis=0) for f in (values, bends))
    coefficients = np.linalg.lstsq(design, X.values.T)[0]
    expected = design @ np.linalg.solve(
        gram + 1e-4 * roughness, gram @ coefficients @ (y - y.mean())
    )
    model = MultiFunctionalModel(Functional(basis=basis), SIMPLS(1)).fit(X, y)
    beta = model.coef_["nir"](X.wavelength)
    assert_allclose(beta / np.linalg.norm(beta), expected / np.linalg.norm(expected), atol=1e-6)


def test_likelihood_weights_match_the_formula():
    from scipy.stats import norm

    z = np.r_[np.random.default_rng(0).normal(size=200), 3.5, 3.6, 5]
    ratio = norm.pdf(z[:, None], z, 0.031**0.5).mean(axis=1) / norm.pdf(z, 0, 1.031**0.5)
    expected = np.minimum(1, np.maximum(2 * (np.sqrt(ratio) - 1) + 1, 0) / ratio)
    found = likelihood_weights(z[None], np.ones((1, len(z))), 0.031, folded=False)
    assert_allclose(found[0], expected, atol=0.01)


@pytest.mark.parametrize(
    "settings", [{"component": PRM(3, max_iter=1)}, {"model": MEstimator(max_iter=1)}]
)
def test_failing_to_converge_is_a_warning(spectra, settings):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = small().set_params(**settings).fit(*spectra)
    assert np.isfinite(model.predict(spectra[0])).all()
