"""A grossly faulty curve of a new sample that has others."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfda_robust import MultiFunctionalModel, plot
from skfda_robust.exceptions import DataWarning
from tests.models import mixtures


def test_a_grossly_faulty_curve_among_several_is_treated_as_missing():
    X, y, rng = mixtures(160)
    data = {"nir": X, "raman": X[:, ::-1] + 0.05 * rng.normal(size=X.shape)}
    model = MultiFunctionalModel().fit({k: v[:150] for k, v in data.items()}, y[:150])
    faulty, missing = ({k: v[150:].copy() for k, v in data.items()} for _ in range(2))
    faulty["nir"][2, 10:20] += 500
    missing["nir"][2] = np.nan
    with pytest.warns(DataWarning, match="'nir' of the samples 2 .* as if it were missing"):
        predicted = model.predict(faulty)
    table, expected = model.predict_table(faulty), model.predict_table(missing)
    assert_allclose(predicted, expected.prediction)
    assert_allclose(table[["prediction", "lower"]], expected[["prediction", "lower"]])
    assert table.outlier[2]
    assert table.reason[2].endswith("predicted as if nir were missing")


def test_a_model_of_several_curves_plots_its_held_out_residuals():
    X, y, _ = mixtures(60)
    model = MultiFunctionalModel().fit({"nir": X, "raman": X[:, ::-1]}, y)
    assert sum(len(own.get_offsets()) for own in plot.residuals(model).collections) == 60
