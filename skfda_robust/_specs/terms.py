"""Terms: which predictors enter the model, and how."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self, final

import attrs
import numpy as np

from skfda_robust._inputs.times import as_positions
from skfda_robust._specs.base import Spec
from skfda_robust._specs.bases import Basis, Cosine
from skfda_robust._specs.borrowed import as_basis
from skfda_robust._specs.fields import candidates, number, part
from skfda_robust._specs.filters import Derivative, Taper
from skfda_robust._specs.preprocessing import Preprocessing
from skfda_robust._specs.regularization import Regularized, as_regularization
from skfda_robust._specs.scatter import SNV
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

# A derivative by itself is only a weighting of the raw curve's half-waves, and is tried as such.
_USUAL_PREPROCESSING = (
    None,
    SNV(),
    Derivative(1) >> Taper() >> SNV(),
    Derivative(2, "wide") >> Taper() >> SNV(),
)


@attrs.frozen(repr=False)
class Term(Spec):
    """One part of the regression. Terms are joined by ``+``.

    A subclass defines `predictors` and `columns`; its columns enter unshrunk, as those of
    `Scalar` do.
    """

    # Whether its column is the one scalar that it reads, and it needs no `columns`.
    _is_scalar: ClassVar[bool] = False

    @property
    @abstractmethod
    def predictors(self) -> tuple[str, ...]:
        """The names of the variables that the term reads."""

    @property
    def label(self) -> str:
        """The term's key in ``coef_``."""
        return f"{type(self).__name__}({', '.join(self.predictors)})"

    def columns(self, values: Mapping[str, Array], grids: Mapping[str, Array]) -> Array:
        """Give columns, of shape (n,) or (n, m), each row from its own sample alone.

        Parameters
        ----------
        values : mapping
            For each of `predictors`, its curves (n, n_points) or its scalars (n,).
        grids : mapping
            For each functional predictor, its ascending axis (n_points,).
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


def _name(spec: object, field: Any, value: Any) -> None:
    if not isinstance(value, str) and (value is not None or field.default is not None):
        raise SpecError(f"{type(spec).__name__} takes a predictor's name, a str; got {value!r}.")


def _as_preprocess(value: Any) -> Any:
    several = isinstance(value, list | tuple) and len(value) > 0
    options = tuple(value) if several else (value,)
    if not (isinstance(value, str) and value == "auto") and not all(
        option is None or isinstance(option, Preprocessing) for option in options
    ):
        raise SpecError(
            "Functional's preprocess must be a Preprocessing, such as SNV() >> Derivative(2), "
            f'several of them to choose among, or "auto"; got {value!r}.'
        )
    return options if len(options) > 1 else options[0]


def _as_local(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if value == "auto" or (isinstance(value, list | tuple) and set(value) == {False, True}):
        return "auto"
    raise SpecError(f'Functional\'s local must be True, False or "auto"; got {value!r}.')


def _as_ranges(value: Any) -> Any:
    if value is None:
        return None
    try:
        pairs = np.atleast_2d(as_positions(value))
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    if pairs.shape[1:] != (2,) or not len(pairs) or np.isnan(pairs).any():
        raise SpecError(
            f"Functional's ranges must be pairs, such as [(900, 990), (1500, 2400)], of numbers "
            f"or of pandas.Timestamp; got {value!r}."
        )
    return tuple(sorted((min(pair), max(pair)) for pair in pairs.tolist()))


@final
@attrs.frozen(repr=False)
class Functional(Term):
    """The linear effect ∫ X(t) β(t) dt of a curve.

    Parameters
    ----------
    name : str, optional
        Without one, the term stands for every functional predictor that no other names.
    basis : Basis
        Terms whose bases are equal are tuned together; other candidates are tried in every
        combination. A scikit-fda basis serves too.
    scale : bool
        Divide the curves by their median distance from the median curve, so that each
        predictor has the same say whatever its units.
    preprocess : Preprocessing, several, or "auto"
        Applied to each curve first. Among several candidates, None stands for the raw curve.
        ``"auto"`` tries the raw curve, SNV, and SNV of the first and of the second derivative.
    ranges : pairs of numbers, optional
        Only the points from the one number to the other, in the units of the axis, enter the
        model. They do so before any preprocessing, and for every term of this predictor.
    local : bool or "auto"
        Learn which stretches of the axis matter, and shrink β̂ to about 0 elsewhere. With
        ``"auto"``, `Ridge` tries both ways; other components do not.
    regularization : scikit-fda L2Regularization, optional
        Of a ``LinearDifferentialOperator`` with constant weights, which takes the place of the
        basis' own penalty. `Ridge` finds its strength by restricted likelihood; other components
        use its ``regularization_parameter``.

    Examples
    --------
    >>> from skfda_robust import BSpline
    >>> Functional("nir", BSpline(20)) + Scalar("temperature")
    Functional(name='nir', basis=BSpline(n_basis=20)) + Scalar(name='temperature')
    """

    name: str | None = attrs.field(default=None, validator=_name)
    basis: Basis = part(Cosine(), Basis, "BSpline(20)", as_basis)
    scale: bool = part(True, bool, "True")
    preprocess: Any = attrs.field(default=None, converter=_as_preprocess)
    ranges: Any = attrs.field(default=None, converter=_as_ranges)
    local: Any = attrs.field(default="auto", converter=_as_local)
    regularization: Any = attrs.field(default=None, converter=as_regularization)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name, if there is one."""
        return () if self.name is None else (self.name,)

    @property
    def label(self) -> str:
        """The name of the predictor."""
        return "functional" if self.name is None else self.name

    @property
    def _basis(self) -> Basis:
        """The basis, with the regularization."""
        return Regularized(self.basis, self.regularization) if self.regularization else self.basis

    def _chains(self) -> list[tuple[Preprocessing, ...]]:
        """Give the steps of each candidate for preprocessing."""
        chains = (
            tuple(variant)
            for option in candidates(self.preprocess, _USUAL_PREPROCESSING)
            for variant in (option._variants() if option else [()])
        )
        return list(dict.fromkeys(chains))


@final
@attrs.frozen(repr=False)
class Nonlinear(Term):
    """A smooth function of the whole curve, added to the linear terms.

    It sees the curve as its `Functional` term does, and brings that term along if there is none.
    Far from the training curves it fades out, which leaves the linear fit. It has no entry in
    ``coef_``: the curve's β̂ becomes the gradient at the typical curve.

    Parameters
    ----------
    name : str, optional
        Without one, it is one function of all the curves that no other `Nonlinear` names.
    """

    name: str | None = attrs.field(default=None, validator=_name)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name, if there is one."""
        return () if self.name is None else (self.name,)

    @property
    def label(self) -> str:
        """The key in ``importance_``."""
        return "nonlinear" if self.name is None else f"nonlinear({self.name})"


@final
@attrs.frozen(repr=False)
class Scalar(Term):
    """A numeric or categorical covariate, which enters unshrunk.

    Its entry in ``coef_`` is a slope in the covariate's own units, or for text and pandas
    categoricals a dict from each category to its effect, the first being 0.

    Parameters
    ----------
    name : str
    """

    _is_scalar: ClassVar[bool] = True
    name: str = attrs.field(validator=_name)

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
class Interaction(Term):
    """The joint effect ∬ Xₐ(s) X_b(t) γ(s, t) ds dt of two curves.

    Parameters
    ----------
    a, b : str
        Two functional predictors. The term's key in ``coef_`` is ``"a:b"``.
    n_directions : int
        γ is built from this many robust principal directions of each predictor.
    """

    a: str = attrs.field(validator=_name)
    b: str = attrs.field(validator=_name)
    n_directions: int = number(8)

    def __attrs_post_init__(self) -> None:
        if self.a == self.b:
            raise SpecError(f"For {self.a!r} with itself, write Quadratic({self.a!r}).")

    @property
    def predictors(self) -> tuple[str, ...]:
        """The two names."""
        return (self.a, self.b)

    @property
    def label(self) -> str:
        """The two names, joined by a colon."""
        return f"{self.a}:{self.b}"


@final
@attrs.frozen(repr=False)
class Quadratic(Term):
    """The second-order effect ∬ X(s) X(t) γ(s, t) ds dt of a curve, with γ symmetric.

    Parameters
    ----------
    name : str
        A functional predictor. The term's key in ``coef_`` is ``"name:name"``.
    n_directions : int
        γ is built from this many robust principal directions of the predictor.
    """

    name: str = attrs.field(validator=_name)
    n_directions: int = number(8)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name, twice."""
        return (self.name, self.name)

    @property
    def label(self) -> str:
        """The name twice, joined by a colon."""
        return f"{self.name}:{self.name}"


@attrs.frozen
class Roles:
    """The terms of a model, by how they enter it."""

    linear: tuple[Functional, ...]
    nonlinear: tuple[Nonlinear, ...]
    products: tuple[Quadratic | Interaction, ...]
    unshrunk: tuple[Term, ...]

    @classmethod
    def of(cls, terms: Term) -> "Roles":
        """Sort `terms`."""
        shrunk = Functional | Nonlinear | Quadratic | Interaction
        return cls(
            tuple(term for term in terms if isinstance(term, Functional)),
            tuple(term for term in terms if isinstance(term, Nonlinear)),
            tuple(term for term in terms if isinstance(term, Quadratic | Interaction)),
            tuple(term for term in terms if not isinstance(term, shrunk)),
        )
