"""Curves that are too long, of unequal length, or measured outside the fitted range."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from skfda import FDataIrregular

from skfda_robust import SIMPLS, Functional, MultiFunctionalModel
from skfda_robust.exceptions import DataError, DataWarning, ResourceError


def test_the_limit_counts_the_points_that_a_fit_uses():
    rng = np.random.default_rng(0)
    X = xr.DataArray(rng.normal(size=(8, 250_001)), {"t": np.arange(250_001)}, ("sample", "t"))
    y = rng.normal(size=8)
    with pytest.raises(ResourceError, match=r"250,001 points.*at most 250,000.*Average"):
        MultiFunctionalModel(component=SIMPLS(1)).fit(X, y)
    model = MultiFunctionalModel(Functional(ranges=[(1, 250_000)]), SIMPLS(1)).fit(X, y)
    assert model.predict(X).shape == (8,)


@pytest.mark.parametrize(
    "form",
    [
        list,
        pd.Series,
        lambda curves: np.array(curves, dtype=object),
        lambda curves: [curve.tolist() for curve in curves],
        lambda curves: {"growth": curves},
        lambda curves: {"growth": pd.Series(curves)},
    ],
)
def test_curves_of_unequal_length(form):
    curves = [np.ones(5 + i) for i in range(8)]
    with pytest.raises(DataError, match=r"from 5 to 12 points.*FDataIrregular.*from_long.*NaN"):
        MultiFunctionalModel().fit(form(curves), np.arange(8.0))


def sparse(**curves):
    points = np.concatenate(list(curves.values()))
    starts = np.cumsum([0, *map(len, curves.values())])[:-1]
    return FDataIrregular(starts, points[:, :1], points[:, 1:], sample_names=list(curves))


def test_sparse_points_outside_the_fitted_range_are_named_and_not_used():
    rng = np.random.default_rng(0)
    levels, times = rng.normal(size=40), [np.sort(rng.permutation(11)[:4]) for _ in range(40)]
    curves = {f"c{i}": np.c_[t, levels[i] + rng.normal(0, 0.1, 4)] for i, t in enumerate(times)}
    model = MultiFunctionalModel(component=SIMPLS(1)).fit(sparse(**curves), levels)
    inside = [[2, 0.5], [9, 0.6]]
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*outside the fitted range")
        expected = model.predict(sparse(a=inside, b=[*inside, [10.4, 0.5]], c=inside))
    new = sparse(a=[[-30, 50], *inside], b=[*inside, [10.4, 0.5]], c=[*inside, [20, 9], [40, 9]])
    with pytest.warns(DataWarning, match=r"3 point.* range, 0 to 10, in the samples 'a', 'c'\."):
        assert_array_equal(model.predict(new), expected)
