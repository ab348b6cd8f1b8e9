"""The estimates in the table by term, and the tables that a notebook shows for a model."""

import re

import numpy as np
import pandas as pd
import pytest
from skfda import FDataGrid

from benchmarks import covariates
from skfda_robust import Functional, MultiFunctionalModel, Scalar
from tests.models import mixtures

COLUMNS = ["p_value", "estimate", "standard_error", "lower", "upper"]


def test_the_standard_errors_are_those_of_least_squares_on_the_true_signal():
    X, y, rng = mixtures(400)
    dose, site = rng.normal(0, 10, size=400), rng.choice(["a", "b", "c"], 400)
    data, y = {"nir": X, "dose": dose, "site": site}, y + 0.1 * dose + (site == "b")
    model = MultiFunctionalModel(Functional() + Scalar("dose") + Scalar("site")).fit(data, y)
    table = model.significance(data, y)
    assert list(table.index) == ["nir", "site", "site = b", "site = c", "dose"]
    assert list(table.columns) == COLUMNS
    design = np.c_[site == "b", site == "c", dose, np.ones(400), X[:, 3::7]]
    slopes, squares = np.linalg.lstsq(design, y)[:2]
    errors = np.sqrt(squares / (400 - 10) * np.linalg.inv(design.T @ design).diagonal())[:3]
    rows = table.iloc[2:]
    assert np.allclose(rows.standard_error, errors, rtol=0.2, atol=0)
    assert (abs(rows.estimate - slopes[:3]) < errors).all()
    assert np.allclose(rows.upper - rows.lower, 2 * 1.96 * rows.standard_error, rtol=1e-3)
    assert rows.estimate["site = b"] == model.coef_["site"]["b"]
    assert rows.p_value["site = b"] < 0.001 < rows.p_value["site = c"]
    assert model.significance(data, y, categories=False).equals(table.loc[["nir", "site", "dose"]])


@pytest.mark.parametrize("name", covariates.MODELS)
def test_the_intervals_cover(name):
    found = pd.DataFrame([row for seed in range(12) for row in covariates.run(name, seed)])
    assert found.covered.mean() > 0.85  # Three standard errors of 48 intervals below 0.95.


def test_several_responses_get_columns_and_a_curve_none():
    X, y, rng = mixtures(60)
    data, terms = {"nir": X, "dose": rng.normal(size=60)}, Functional() + Scalar("dose")
    both = pd.DataFrame({"fat": y + data["dose"], "ash": y - 2 * data["dose"]})
    row = MultiFunctionalModel(terms).fit(data, both).significance(data, both).loc["dose"]
    assert row[["estimate_fat", "estimate_ash"]].tolist() == pytest.approx([1, -2], abs=0.1)
    curves = FDataGrid(np.outer(y, np.arange(1, 6)) + rng.normal(size=(60, 5)))
    table = MultiFunctionalModel(terms).fit(data, curves).significance(data, curves)
    assert list(table.columns) == COLUMNS
    assert table.estimate.isna().all()


def test_a_notebook_shows_tables():
    X, y = covariates.draw("default", 0)
    X["site"] = np.char.replace(X["site"], "west", "<i>")
    model = covariates.fitted("default", X, y)
    page = model._repr_mimebundle_()["text/html"]
    rows = dict(re.findall(r'<tr><th scope="row"[^>]*>(.*?)</th>(.*?)</tr>', page))
    assert {"RMSECV", "curve", "age", "site"} <= set(rows)
    assert f"{model.coef_['age']:.4g}" in rows["age"]
    assert "&lt;i&gt;" in rows["site"]
    assert "<pre" not in page
