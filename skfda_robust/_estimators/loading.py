"""Open a saved model as the estimator that saved it."""

import os

from skfda_robust._estimators.classifier import MultiFunctionalClassifier
from skfda_robust._estimators.regressor import MultiFunctionalModel
from skfda_robust._storage.netcdf import read_model


def load(path: str | os.PathLike[str]) -> MultiFunctionalModel | MultiFunctionalClassifier:
    """Open a model that was written by its ``save`` method.

    The file holds numbers and JSON only; nothing in it is unpickled or imported.

    Parameters
    ----------
    path : str or path-like
        The file to read.

    Returns
    -------
    MultiFunctionalModel or MultiFunctionalClassifier
        The fitted model, of the class that saved it.

    Raises
    ------
    ModelFileError
        If the file is damaged, is not a saved model, or comes from a newer version.

    See Also
    --------
    MultiFunctionalModel.save : Write such a file.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = presets.fpls(n_components=3).fit(data.X, data.y)
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model.save(path := pathlib.Path(folder, "model.nc"))
    ...     load(path).n_components_
    3
    """
    params, fitted = read_model(path)
    kind = MultiFunctionalClassifier if fitted.response.classes else MultiFunctionalModel
    model = kind(**params)
    model._fitted_ = fitted
    return model
