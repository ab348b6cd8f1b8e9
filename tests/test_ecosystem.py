"""The estimator among scikit-learn, scikit-fda, chemotools and MAPIE."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.ensemble import BaggingRegressor
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    PredefinedSplit,
    RepeatedKFold,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skfda_robust import (
    PRM,
    BSpline,
    Fourier,
    Functional,
    MultiFunctionalModel,
    Scalar,
    as_frame,
    load,
    metrics,
    presets,
)
from skfda_robust.exceptions import DataError
from tests.models import every_component, every_model, small


@parametrize_with_checks([MultiFunctionalModel(), presets.rsimpls(n_components=(1, 2, 4))])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_clone_and_pickle(spectra):
    model = presets.rfpls().fit(*spectra)
    assert clone(model).get_params() == model.get_params()
    assert pickle.loads(pickle.dumps(model)).summary() == model.summary()
    assert pickle.loads(pickle.dumps(model.coef_))["nir"](1200) == model.coef_["nir"](1200)


def test_nested_fields_are_parameters():
    model = MultiFunctionalModel(Functional("nir") + Scalar("age"))
    model.set_params(
        terms__nir__basis__n_basis=9,
        terms__nir__basis=BSpline(),
        component=PRM(),
        component__weights__c=4,
    )
    assert model.terms == Functional("nir", BSpline(9)) + Scalar("age")
    assert model.get_params()["component__weights__c"] == 4


def test_grid_search_over_spec_fields(spoiled):
    grid = {"component__n_components": [1, 6], "terms__basis__n_basis": [8, 12]}
    search = GridSearchCV(presets.rfpls(), grid, scoring=metrics.trimmed_mspe_scorer, cv=3)
    search.fit(as_frame(spoiled.X), spoiled.y)
    assert (
        search.best_estimator_.n_components_ == search.best_params_["component__n_components"] == 6
    )


def test_cross_val_score_through_as_frame(spoiled):
    X, y = spoiled.X, spoiled.y
    expected = [
        small().fit(X.isel(sample=train), y[train]).score(X.isel(sample=test), y[test])
        for train, test in KFold(3).split(y)
    ]
    assert_allclose(cross_val_score(small(), as_frame(X), y, cv=3), expected)


def test_after_a_scikit_fda_smoother(spectra):
    from skfda import FDataGrid
    from skfda.misc.hat_matrix import NadarayaWatsonHatMatrix
    from skfda.preprocessing.smoothing import KernelSmoother

    X, y = FDataGrid(spectra[0].values, spectra[0].wavelength.values), spectra[1]
    smoother = KernelSmoother(NadarayaWatsonHatMatrix(bandwidth=15))
    pipeline = make_pipeline(smoother, MultiFunctionalModel()).fit(X, y)
    assert metrics.trimmed_r2(y, pipeline.predict(X)) > 0.98


@pytest.mark.parametrize(
    ("build", "ours"),
    [
        (lambda b: b.BSplineBasis((1100, 1700), 12), BSpline(12)),
        (lambda b: b.BSplineBasis(n_basis=9, order=3), BSpline(9, 3)),
        (lambda b: b.FourierBasis((1100, 1700), 7), Fourier(7)),
        (lambda b: b.MonomialBasis(domain_range=(1100, 1700), n_basis=7), BSpline(7, 7)),
        (lambda b: b.BSplineBasis(knots=range(900, 1901, 100)), BSpline(9)),
        (lambda b: b.CustomBasis(fdata=b.FourierBasis((1100, 1700), 7).to_basis()), Fourier(7)),
    ],
)
def test_scikit_fdas_bases(spectra, build, ours, tmp_path):
    from skfda.representation import basis

    small(terms=Functional(basis=build(basis))).fit(*spectra).save(tmp_path / "model.nc")
    model, expected = load(tmp_path / "model.nc"), small(terms=Functional(basis=ours)).fit(*spectra)
    assert model.terms == Functional(basis=build(basis))
    assert_allclose(model.predict(spectra[0]), expected.predict(spectra[0]), rtol=1e-6)
    assert model.coef_["nir"](1300) == pytest.approx(expected.coef_["nir"](1300), rel=1e-5)
    with pytest.raises(DataError, match="beyond the domain"):
        small(terms=Functional(basis=basis.BSplineBasis((1200, 1700), 9))).fit(*spectra)


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_after_chemotools(spectra, output):
    pytest.importorskip("chemotools")
    from chemotools.derivative import SavitzkyGolay
    from chemotools.scatter import StandardNormalVariate

    X, y = spectra[0].to_pandas().rename(columns=str), spectra[1]
    steps = (
        step.set_output(transform=output) for step in (StandardNormalVariate(), SavitzkyGolay())
    )
    pipeline = make_pipeline(*steps, MultiFunctionalModel()).fit(X, y)
    assert metrics.trimmed_r2(y, pipeline.predict(X)) > 0.7


@pytest.mark.parametrize("form", [lambda X: X.values, lambda X: X, as_frame])
def test_bagging(spectra, form):
    X, y = form(spectra[0]), spectra[1]
    bagged = BaggingRegressor(small(PRM), n_estimators=4, random_state=0).fit(X, y)
    assert metrics.trimmed_r2(y, bagged.predict(X)) > 0.98


@pytest.mark.parametrize("form", [lambda X: X.values, as_frame])
def test_mapie(spectra, form):
    pytest.importorskip("mapie")
    from mapie.regression import CrossConformalRegressor

    X, y = form(spectra[0]), spectra[1]
    mapie = CrossConformalRegressor(small(PRM), confidence_level=0.8, cv=3).fit_conformalize(X, y)
    lower, upper = mapie.predict_interval(X)[1][..., 0].T
    assert 0.75 < np.mean((lower < y) & (y < upper)) < 0.97


@every_component
@every_model
def test_sample_weight_acts_as_repeated_rows(spoiled, component, final):
    X, y = spoiled.X, spoiled.y
    counts, fold = np.random.default_rng(0).integers(0, 4, size=120), np.arange(120) % 3
    rows = np.repeat(np.arange(120), counts)

    def model(fold):
        splits = [(np.flatnonzero(fold != i), np.flatnonzero(fold == i)) for i in range(3)]
        return small(component, final, cv=splits)

    weighted = model(fold).fit(X, y, counts)
    repeated = model(fold[rows]).fit(X.isel(sample=rows), y[rows])
    assert_allclose(weighted.predict_interval(X), repeated.predict_interval(X), atol=1e-5)
    assert_allclose(weighted.case_weights_[rows], repeated.case_weights_, atol=1e-5)


def test_a_weight_of_zero_drops_the_row_whatever_it_holds(spectra):
    X, y = spectra
    X[0], y[1] = np.nan, np.nan
    weighted = MultiFunctionalModel().fit(X, y, np.arange(60) > 1)
    assert weighted.summary() == MultiFunctionalModel().fit(X[2:], y[2:]).summary()
    assert weighted.case_weights_[:2].tolist() == [0, 0]


def test_groups_keep_replicates_together():
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(20), 3)
    X, y = rng.normal(size=(20, 50))[groups], rng.normal(size=20)[groups]
    model = presets.simpls(n_components=10)
    assert model.fit(X, y, groups=range(60)).cv_results_.mspe.item() < 0.3 * y.var()
    for cv in 5, GroupKFold(4):
        assert (
            model.set_params(cv=cv).fit(X, y, groups=groups).cv_results_.mspe.item() > 0.7 * y.var()
        )
    with pytest.raises(DataError, match="parts samples of one group"):
        model.set_params(cv=KFold(5, shuffle=True, random_state=0)).fit(X, y, groups=groups)


def test_names_in_and_out(spectra):
    X, y = spectra[0].to_pandas().rename(columns="{:g}".format), spectra[1]
    model = small(counts=3).set_output(transform="pandas").fit(X.assign(note="a"), y)
    assert model.feature_names_in_.tolist() == list(X.columns)
    scores = model.transform(X)
    assert list(scores.columns) == [f"multifunctionalmodel{i}" for i in range(3)]
    assert scores.index.equals(X.index)
    assert not hasattr(model.fit(X.to_numpy(), y), "feature_names_in_")


@pytest.mark.parametrize("form", [list, np.array, lambda v: np.array(list("abc"))[v]])
def test_fold_numbers_as_cv(spectra, form):
    numbers = np.arange(60) % 3
    expected = small(cv=PredefinedSplit(numbers)).fit(*spectra).cv_results_
    assert small(cv=form(numbers)).fit(*spectra).cv_results_.equals(expected)
    with pytest.raises(DataError, match="fold numbers in cv have inconsistent numbers"):
        small(cv=form(numbers[:9])).fit(*spectra)


def test_a_splitter_sees_the_spectra(spectra):
    seen = []

    class Looking(KFold):
        def split(self, X, y=None, groups=None):
            seen.append(X)
            return super().split(X)

    small(cv=Looking(3)).fit(spectra[0].T, spectra[1])
    assert_allclose(seen[0], spectra[0])


def test_one_spectrum_as_a_vector(spectra):
    model, table = small().fit(*spectra), spectra[0].to_pandas()
    for vector, cure in (table.values[0], r"as \[X\]"), (table.iloc[0], "double brackets"):
        with pytest.raises(DataError, match=f"vector of 41 numbers.*{cure}"):
            model.predict(vector)


def test_repeated_folds_do_not_inflate_the_sample_size(spectra):
    model = small(cv=RepeatedKFold(n_repeats=4, random_state=0)).fit(*spectra)
    with pytest.raises(DataError, match="needs 99 regular"):
        model.predict_interval(spectra[0], 0.99)


def test_a_fit_imports_neither_scikit_fda_nor_matplotlib():
    code = (
        "import sys, skfda_robust as r; d = r.datasets.make_regression(30, random_state=0);"
        "r.presets.fpls().fit(d.X, d.y); print({'skfda', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
