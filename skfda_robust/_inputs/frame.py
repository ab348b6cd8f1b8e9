"""A form of X that scikit-learn's splitters can index."""

from typing import Any

import numpy as np
import pandas as pd

from skfda_robust._inputs.forms import Predictors
from skfda_robust._inputs.from_xarray import IN_FILE
from skfda_robust._inputs.predictors import read_predictors
from skfda_robust._inputs.table import Axis


def as_frame(X: Predictors) -> pd.DataFrame:
    """Convert X to a DataFrame, whose rows scikit-learn can split.

    ``cross_val_score``, ``GridSearchCV`` and ``train_test_split`` cannot take rows of a Dataset or
    a dict, but they can take rows of this table. They pair X with y by position, not by label.

    Parameters
    ----------
    X : Dataset, DataArray, FData, DataFrame, dict of these, or array (n, n_points)
        The curves and any covariates, in any form that `MultiFunctionalModel.fit` takes.

    Returns
    -------
    DataFrame
        It has a row for each sample, an ``FDataGrid`` column for each curve, and an ordinary column
        for each covariate.

    See Also
    --------
    from_long : Convert a table with one row per measurement.
    compare : Cross-validate models without converting the data.

    Examples
    --------
    >>> from skfda_robust.datasets import make_regression
    >>> as_frame(make_regression(random_state=0).X).shape
    (200, 3)
    """
    from skfda import FDataGrid

    table = read_predictors(X)
    table.require_all_read()
    columns: dict[str, Any] = {
        name: FDataGrid(
            np.array(curves.values, dtype=float),
            curves.axis.grid,
            domain_range=curves.axis.domain,
            argument_names=[curves.axis.title],
        )
        for name, curves in table.curves.items()
    }
    for name, values in table.scalars.items():
        columns[name] = values.copy() if isinstance(values, pd.Categorical) else np.array(values)
    frame = pd.DataFrame(columns).set_axis(table.labels)
    frame.attrs[IN_FILE] = {
        "axes": {name: _facts(curves.axis) for name, curves in table.curves.items()},
        "units": table.units,
    }
    return frame


def _facts(axis: Axis) -> dict[str, Any]:
    """Give the properties of an axis that an ``FDataGrid`` cannot store."""
    return {
        "positional": axis.positional,
        "resorted": axis.resorted or axis.reordered,
        "family": axis.family,
        "value_unit": axis.value_unit,
        "time": axis.time,
    }
