"""Terms: which predictors enter the model, and how."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self, final

import attrs

from skfda_robust._specs.base import Spec
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError


@attrs.frozen(repr=False)
class Term(Spec):
    """One additive part of the regression. Terms are joined by ``+``.

    A subclass defines `predictors` and `columns`. Its columns enter the regression without
    shrinkage, as those of `Scalar` do.

    See Also
    --------
    Functional, Additive, Nonlinear, Quadratic, Interaction : The terms for curves.
    Scalar, Smooth : The terms for covariates.

    Examples
    --------
    >>> from skfda_robust import Functional
    >>> class Peak(Term):
    ...     predictors = ("nir",)
    ...
    ...     def columns(self, values, grids):
    ...         return values["nir"].max(axis=1)
    >>> [term.label for term in Functional("nir") + Peak()]
    ['nir', 'Peak(nir)']
    """

    # Whether the term's column is a covariate as it stands, so that it needs no `columns`.
    _is_scalar: ClassVar[bool] = False

    @property
    @abstractmethod
    def predictors(self) -> tuple[str, ...]:
        """The names of the variables that the term reads. A subclass defines this.

        See Also
        --------
        label : The name of the term itself.

        Examples
        --------
        >>> (Scalar("age") + Smooth("dose")).predictors
        ('age', 'dose')
        """

    @property
    def label(self) -> str:
        """The term's key in ``coef_``.

        See Also
        --------
        predictors : The names of the variables that it reads.

        Examples
        --------
        >>> Scalar("age").label
        'age'
        """
        return f"{type(self).__name__}({', '.join(self.predictors)})"

    def columns(self, values: Mapping[str, Array], grids: Mapping[str, Array]) -> Array:
        """Compute the term's columns of the design matrix. A subclass defines this.

        Each row must depend on its own sample alone.

        Parameters
        ----------
        values : mapping
            For each of `predictors`, its curves (n, n_points) or its scalars (n,).
        grids : mapping
            For each functional predictor, its ascending axis (n_points,).

        Returns
        -------
        ndarray, shape (n,) or (n, m)

        See Also
        --------
        Term : An example of a subclass.

        Examples
        --------
        >>> import numpy as np
        >>> class Area(Term):
        ...     predictors = ("nir",)
        ...
        ...     def columns(self, values, grids):
        ...         return np.trapezoid(values["nir"], grids["nir"])
        >>> Area().columns({"nir": np.ones((1, 2))}, {"nir": np.array([900.0, 910])})
        array([10.])
        """
        raise SpecError(f"{type(self).__name__} must define columns(values, grids).")

    def __add__(self, other: "Term") -> "Terms":
        if not isinstance(other, Term):
            return NotImplemented
        return Terms((*self, *other))

    def __radd__(self, other: object) -> Self:
        return self if other == 0 else NotImplemented  # So that sum() works.

    def __iter__(self) -> Iterator["Term"]:
        yield self


@final
@attrs.frozen(repr=False)
class Terms(Term):
    """A sum of terms, as ``+`` builds it."""

    terms: tuple[Term, ...] = attrs.field(converter=tuple)

    def __attrs_post_init__(self) -> None:
        labels = [term.label for term in self.terms]
        if repeated := [label for label in labels if labels.count(label) > 1]:
            raise SpecError(f"The term {repeated[0]!r} is given twice. Keep one of them.")

    @property
    def predictors(self) -> tuple[str, ...]:
        """The names of the variables that the terms read."""
        return tuple(dict.fromkeys(name for term in self.terms for name in term.predictors))

    def __iter__(self) -> Iterator[Term]:
        return iter(self.terms)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))

    def _params(self) -> dict[str, Any]:
        return {term.label: term for term in self.terms}

    def _replace(self, name: str, value: Any) -> "Terms":
        return Terms(tuple((self._params() | {name: value}).values()))


def check_name(spec: object, field: Any, value: Any) -> None:
    """Refuse a predictor's name that is not text."""
    if not isinstance(value, str) and (value is not None or field.default is not None):
        raise SpecError(f"{type(spec).__name__} takes a predictor's name, a str; got {value!r}.")


@final
@attrs.frozen(repr=False)
class Scalar(Term):
    """The effect γ z of a numeric or categorical covariate z, which is not shrunk.

    Its entry in ``coef_`` is the slope in the covariate's own units. For text and pandas
    categoricals it is a dict from each category to its effect, where that of the first is 0.

    Parameters
    ----------
    name : str
        The covariate, which has one value for each sample.

    See Also
    --------
    Functional : The effect of a curve.

    Examples
    --------
    >>> from skfda_robust import Functional
    >>> Functional() + Scalar("age")
    Functional() + Scalar(name='age')
    """

    _is_scalar: ClassVar[bool] = True
    name: str = attrs.field(validator=check_name)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name of the covariate."""
        return (self.name,)

    @property
    def label(self) -> str:
        """The name of the covariate."""
        return self.name


@final
@attrs.frozen(repr=False)
class Smooth(Term):
    """A smooth function f(z) of a numeric covariate z.

    f is a cubic P-spline, whose second differences are penalised and whose straight line is not.
    With `Ridge`, the penalty is estimated by restricted likelihood, so that f is close to a line
    where the effect is linear. Its entry in ``coef_`` is a `CoefficientFunction` with a mean of
    zero over the training samples. Beyond their range, predictions follow the straight line.

    Parameters
    ----------
    name : str
        The covariate, which has one number for each sample.

    See Also
    --------
    Scalar : A linear effect of a covariate.
    Additive : The same idea for a curve.

    References
    ----------
    Eilers, P. H. C. and Marx, B. D. (1996). Flexible smoothing with B-splines and penalties.
    *Statistical Science* 11, 89–121.

    Examples
    --------
    >>> from skfda_robust import Functional
    >>> Functional("activity") + Smooth("age")
    Functional(name='activity') + Smooth(name='age')
    """

    _is_scalar: ClassVar[bool] = True
    name: str = attrs.field(validator=check_name)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name of the covariate."""
        return (self.name,)

    @property
    def label(self) -> str:
        """The name of the covariate."""
        return self.name
