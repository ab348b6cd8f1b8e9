"""Open a saved model as the estimator that saved it."""

import os
from typing import Any

from skfda_robust._estimators.classifier import MultiFunctionalClassifier
from skfda_robust._estimators.regressor import MultiFunctionalModel
from skfda_robust._storage.netcdf import read_model


def load(path: str | os.PathLike[str]) -> Any:
    """Open a `MultiFunctionalModel` or a `MultiFunctionalClassifier` that ``save`` wrote.

    The file holds numbers and JSON only; nothing in it is unpickled or imported.

    Raises
    ------
    ModelFileError
        If the file is damaged, foreign, or from a newer version.
    """
    params, fitted = read_model(path)
    kind = MultiFunctionalClassifier if fitted.response.classes else MultiFunctionalModel
    model = kind(**params)
    model._fitted_ = fitted
    return model
