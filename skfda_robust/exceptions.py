"""The errors and warnings of the package. Every error is also a ``ValueError``."""

__all__ = [
    "DataError",
    "DataWarning",
    "ModelFileError",
    "RankWarning",
    "ResourceError",
    "SkfdaRobustError",
    "SpecError",
    "TableError",
]


class SkfdaRobustError(ValueError):
    """The base class of the errors of this package. It is a ``ValueError``.

    See Also
    --------
    SpecError, DataError, ModelFileError, ResourceError : Its subclasses.

    Examples
    --------
    >>> issubclass(DataError, SkfdaRobustError)
    True
    """


class SpecError(SkfdaRobustError):
    """A setting of the model or an argument of a function is not valid.

    See Also
    --------
    DataError : The error for data that cannot be used.

    Examples
    --------
    >>> from skfda_robust import Hampel
    >>> Hampel(3, 2, 1)
    Traceback (most recent call last):
    skfda_robust.exceptions.SpecError: Hampel needs a <= b < c; got 3.0, 2.0 and 1.0.
    """


class DataError(SkfdaRobustError):
    """The data cannot be used as given.

    See Also
    --------
    TableError : The subclass for files.
    DataWarning : The warning for data that can still be used.

    Examples
    --------
    >>> from skfda_robust import SNV
    >>> try:
    ...     SNV()([[1.0, 1.0, 1.0]])
    ... except DataError:
    ...     print("A flat curve cannot be standardised.")
    A flat curve cannot be standardised.
    """


class TableError(DataError):
    """A file cannot be read as a table of spectra.

    See Also
    --------
    skfda_robust.read_spectra : The function that raises it.

    Examples
    --------
    >>> issubclass(TableError, DataError)
    True
    """


class ModelFileError(SkfdaRobustError):
    """A file is not a saved model that this version can open.

    See Also
    --------
    skfda_robust.load : The function that raises it.

    Examples
    --------
    >>> issubclass(ModelFileError, ValueError)
    True
    """


class ResourceError(SkfdaRobustError, MemoryError):
    """A computation would not fit in memory, and was not started.

    See Also
    --------
    SkfdaRobustError : Its base class, beside ``MemoryError``.

    Examples
    --------
    >>> issubclass(ResourceError, MemoryError)
    True
    """


class DataWarning(UserWarning):
    """The data were repaired before use, or a result needs caution.

    For example, the missing end of a curve was filled, or a test set holds training samples.

    See Also
    --------
    DataError : The error for data that cannot be used.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)  # Stop at the first such warning.
    """


class RankWarning(UserWarning):
    """The data support fewer components or basis functions than were asked for.

    See Also
    --------
    skfda_robust.MultiFunctionalModel.n_components_ : The number of components that were fitted.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", RankWarning)  # Accept the smaller number silently.
    """
