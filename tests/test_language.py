"""Bases as candidates, steps in a Pipeline, and the robustness of the presets."""

import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge as PlainRidge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_html_repr

import skfda_robust
from skfda_robust import (
    EMSC,
    PCA,
    PRM,
    SIMPLS,
    SNV,
    AdaptivePLS,
    Bisquare,
    BSpline,
    Cosine,
    Derivative,
    Fourier,
    Functional,
    Grid,
    MultiFunctionalModel,
    Preprocessing,
    Ridge,
    WeightedLikelihoodPLS,
    as_frame,
    load,
    presets,
)
from skfda_robust.exceptions import DataError, SpecError
from tests.models import GRID, mixtures, small

COMPONENTS = [Ridge(), AdaptivePLS(), SIMPLS(6), PRM(6), PCA(6), WeightedLikelihoodPLS(6)]


def test_a_basis_may_come_first():
    from skfda.representation.basis import BSplineBasis

    for basis in BSpline(20), BSplineBasis(n_basis=8), [Grid(), BSplineBasis(n_basis=8)]:
        assert Functional(basis, scale=False) == Functional(basis=basis, scale=False)
    assert Functional([BSpline(9), BSpline(9)]) == Functional(basis=BSpline(9))
    with pytest.raises(SpecError, match="name first"):
        Functional(BSpline(20), "nir")
    for bad in [], [BSpline(9), 3], "spline":
        with pytest.raises(SpecError, match="must be a Basis"):
            Functional(basis=bad)


@pytest.mark.parametrize("component", COMPONENTS, ids=repr)
@pytest.mark.parametrize("order", [1, -1])
def test_the_better_basis_is_chosen(component, order, tmp_path):
    X, y, _ = mixtures(60)
    terms = Functional([Fourier(3), BSpline(12), Cosine(500)][::order])
    MultiFunctionalModel(terms, component).fit(X, y).save(tmp_path / "model.nc")
    model, (X_test, y_test, _) = load(tmp_path / "model.nc"), mixtures(100, 1)
    assert model.terms == terms == eval(repr(terms), dict(vars(skfda_robust)))
    results = model.cv_results_
    assert results["variant"][results["share"].idxmax()].startswith("BSpline")
    assert np.std(model.predict(X_test) - y_test) < 0.3


def test_each_candidate_basis_is_fitted_as_it_is_alone():
    X, y, _ = mixtures(60)
    bases = [BSpline([8, 12], penalty=[0, 1e-6]), Fourier(7), Grid()]
    errors = [
        list(small(terms=Functional(own)).fit(X, y).cv_results_["trimmed_mspe"])
        for own in (bases, *bases)
    ]
    assert_allclose(errors[0], np.concatenate(errors[1:]))
    with pytest.raises(DataError, match="40 points, fewer than"):
        small(terms=Functional([BSpline(50), Fourier(51)])).fit(X, y)


def test_candidate_bases_are_parameters():
    model = MultiFunctionalModel().set_params(terms__basis=[BSpline(9), Fourier(5)])
    assert clone(model).get_params()["terms__basis__1__n_basis"] == 5
    assert model.set_params(terms__basis__0__order=3).terms.basis == (BSpline(9, 3), Fourier(5))


def msc(X, reference):
    slopes, offsets = np.polyfit(reference, X.T, 1)
    return (X - offsets[:, None]) / slopes[:, None]


def forms():
    from skfda import FDataGrid

    def dataset(X):
        curves = {"nir": (("sample", "nm"), X), "other": (("sample", "nm"), X**2)}
        return xr.Dataset(curves, {"nm": GRID})

    return {
        "array": (lambda X: X, lambda X: X),
        "frame": (lambda X: pd.DataFrame(X, columns=GRID).assign(age=1), lambda X: X.iloc[:, :-1]),
        "descending": (lambda X: pd.DataFrame(X, columns=GRID[::-1]), lambda X: X),
        "fdata": (lambda X: FDataGrid(X, GRID), lambda X: X.data_matrix[..., 0]),
        "dataset": (dataset, lambda X: X["nir"]),
        "dict": (lambda X: {"nir": X, "other": X**2}, lambda X: X["nir"]),
        "columns": (lambda X: as_frame(dataset(X)), lambda X: X["nir"].array.data_matrix[..., 0]),
    }


@pytest.mark.parametrize(
    "form", ["array", "frame", "descending", "fdata", "dataset", "dict", "columns"]
)
def test_a_step_learns_from_the_training_curves_only(form):
    (wrap, unwrap), train, new = forms()[form], mixtures(30)[0], mixtures(4, 1)[0]
    pipeline = pickle.loads(pickle.dumps(make_pipeline(EMSC(0)).fit(wrap(train))))
    treated = pipeline.transform(wrap(new))
    assert type(treated) is type(wrap(new))
    assert_allclose(unwrap(treated), msc(new, train.mean(axis=0)))


def test_a_fitted_step_is_still_the_same_value():
    X, step = mixtures(30)[0], EMSC(0)
    terms, chain = Functional(preprocess=step), SNV() >> step
    assert {step.fit(X), EMSC(0)} == {EMSC(0)}
    assert (repr(step), step.to_dict()) == ("EMSC(order=0)", EMSC(0).to_dict())
    assert_allclose(step(X[:5]), msc(X[:5], X[:5].mean(axis=0)))
    with pytest.raises(AttributeError):
        step.order = 1
    for unfitted in clone(step), step.set_params(order=1):
        with pytest.raises(NotFittedError):
            unfitted.transform(X)
    assert (terms.preprocess, chain) == (EMSC(0), SNV() >> EMSC(0))


def test_a_grid_search_tunes_a_chain():
    X, y, _ = mixtures(40)
    pipeline = make_pipeline(Derivative(0) >> EMSC(), PlainRidge(0.01))
    search = GridSearchCV(pipeline, {"chain__1__order": [0, 3]}, cv=3, error_score="raise")
    alone = [make_pipeline(Derivative(0), EMSC(k), PlainRidge(0.01)) for k in (0, 3)]
    expected = [cross_val_score(own, X, y, cv=3).mean() for own in alone]
    assert_allclose(search.fit(X, y).cv_results_["mean_test_score"], expected)
    assert expected[0] != expected[1]
    assert pipeline[0] == Derivative(0) >> EMSC()
    assert "EMSC" in estimator_html_repr(search.best_estimator_)


class Doubled(Preprocessing):
    def apply(self, values, grid):
        return 2 * values


@attrs.define
class Scaled(Preprocessing):
    factor: float

    def apply(self, values, grid):
        return self.factor * values


def test_steps_of_ones_own_work_in_a_pipeline():
    X = mixtures(5)[0]
    pipeline = clone(make_pipeline(Doubled(), Scaled(1))).set_params(scaled__factor=3)
    assert_allclose(pipeline.fit(X).transform(X), 6 * X)
    assert {pipeline[1]} == {Scaled(3)}


@pytest.mark.filterwarnings("ignore::skfda_robust.exceptions.DataWarning")
def test_a_curve_with_a_gap_is_treated_on_its_own():
    step, new = EMSC().fit(mixtures(30)[0]), mixtures(3, 1)[0]
    new[0, 10:13] = np.nan
    assert_allclose(step.transform(new[:1]), step.transform(new)[:1])
    assert (np.isnan(step.transform(new)) == np.isnan(new)).all()


def test_a_step_refuses_other_curves():
    X = pd.DataFrame(mixtures(10)[0], columns=GRID)
    for other in X.iloc[:, 1:], X.set_axis(GRID + 5, axis=1):
        with pytest.raises(DataError, match="same axis"):
            EMSC().fit(X).transform(other)
    with pytest.raises(DataError, match="not on 'c'"):
        EMSC().fit({"a": X, "b": X}).transform({"a": X, "c": X})
    with pytest.raises(SpecError, match="candidates"):
        EMSC([0, 1]).fit(X)


@pytest.mark.parametrize("preset", [presets.auto, presets.auto_classifier, presets.smooth])
def test_presets_take_robustness(preset):
    model = preset(robustness="none").set_params(component__weights=Bisquare())
    other = preset().set_params(component__robustness="none", component__weights=Bisquare())
    assert model.component == other.component
    assert model.component.robustness == "none"
    with pytest.raises(SpecError, match="strict"):
        preset(robustness="high")


def test_no_robustness_keeps_the_typos(spectra):
    assert presets.smooth().fit(*spectra).case_weights_[[7, 30]].max() == 0
    assert presets.smooth(robustness="none").fit(*spectra).case_weights_.min() == 1
