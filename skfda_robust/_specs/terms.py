"""Terms: which predictors enter the model, and how."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TypeAlias, final

import attrs
import numpy as np
from numpy.typing import ArrayLike

from skfda_robust._inputs.times import as_positions
from skfda_robust._specs.base import Spec
from skfda_robust._specs.bases import Basis, CandidateBases, Cosine
from skfda_robust._specs.borrowed import as_basis
from skfda_robust._specs.fields import candidates, number, part
from skfda_robust._specs.filters import Derivative, Taper
from skfda_robust._specs.preprocessing import Preprocessing
from skfda_robust._specs.regularization import Regularized, as_regularization
from skfda_robust._specs.scatter import SNV
from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    from skfda.misc.regularization import L2Regularization
    from skfda.representation.basis import Basis as FdaBasis

Bases: TypeAlias = "Basis | FdaBasis | Sequence[Basis | FdaBasis]"

_DEFAULT_BASIS = Cosine()
# The candidates of preprocess="auto". A derivative without SNV is not among them: it only reweights
# the cosine coefficients of the raw curve, and the priors of `Ridge` try that already.
_USUAL_PREPROCESSING = (
    None,
    SNV(),
    Derivative(1) >> Taper() >> SNV(),
    Derivative(2, "wide") >> Taper() >> SNV(),
)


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
        """The names of the variables that the term reads."""

    @property
    def label(self) -> str:
        """The term's key in ``coef_``."""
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


def _as_bases(value: Any) -> Any:
    options = [as_basis(own) for own in (value if isinstance(value, list | tuple) else [value])]
    if not options or not all(isinstance(option, Basis) for option in options):
        raise SpecError(
            "Functional's basis must be a Basis, such as BSpline(20), or a list of them to choose "
            f"among; got {value!r}."
        )
    distinct = tuple(dict.fromkeys(options))
    return distinct if len(distinct) > 1 else distinct[0]


def _holds_basis(value: object) -> bool:
    """Say whether `value` is a basis, ours or scikit-fda's, or a list with one."""
    options = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(as_basis(option), Basis) for option in options)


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
    # The term keeps copies, because a Pipeline may change the user's own steps in place.
    options = tuple(own._copy() if isinstance(own, Preprocessing) else own for own in options)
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
@attrs.frozen(repr=False, init=False)
class Functional(Term):
    """The linear effect ∫ X(t) β(t) dt of a curve.

    Its entry in ``coef_`` is β̂, under the name of the curve.

    Parameters
    ----------
    name : str, optional
        The curve. Without a name, the term stands for every curve that no other term names. A
        basis may then be the first argument, as in ``Functional(BSpline(20))``.
    basis : Basis or several, default=Cosine()
        The functions in which β is expanded; a scikit-fda basis serves too. The fit chooses among
        several. Terms with equal bases are tuned together, and other candidates are tried in
        every combination. With `Ridge`, each curve gets its own choice.
    scale : bool, default=True
        Divide the curves by their median distance from the median curve, so that the influence of
        a predictor does not depend on its units.
    preprocess : Preprocessing, several, or "auto", optional
        Steps that are applied to each curve first. Among several candidates, None stands for the
        raw curve. ``"auto"`` tries the raw curve, SNV, and SNV of the first and of the second
        derivative.
    ranges : pairs of numbers, optional
        Only the points within these intervals, in the units of the axis, enter the model. They are
        selected before any preprocessing, and for every term of this predictor.
    local : bool or "auto", default="auto"
        Estimate which parts of the axis matter, and shrink β̂ to about 0 elsewhere. With
        ``"auto"``, `Ridge` tries the fit with and without this, and other components go without.
    regularization : scikit-fda L2Regularization, optional
        A penalty on β that replaces that of the basis. Its operator must be a
        ``LinearDifferentialOperator`` with constant weights. `Ridge` estimates the strength by
        restricted likelihood, and other components use its ``regularization_parameter``.

    See Also
    --------
    Nonlinear : A nonlinear effect of the whole curve.
    Scalar : The effect of a covariate.

    Examples
    --------
    >>> from skfda_robust import BSpline, Fourier
    >>> Functional("nir", BSpline(20)) + Scalar("temperature")
    Functional(name='nir', basis=BSpline(n_basis=20)) + Scalar(name='temperature')
    >>> Functional([BSpline(20), Fourier(11)])
    Functional(basis=(BSpline(n_basis=20), Fourier(n_basis=11)))
    """

    name: str | None = attrs.field(default=None, validator=_name)
    basis: Basis | tuple[Basis, ...] = attrs.field(default=_DEFAULT_BASIS, converter=_as_bases)
    scale: bool = part(True, bool, "True")
    preprocess: Any = attrs.field(default=None, converter=_as_preprocess)
    ranges: Any = attrs.field(default=None, converter=_as_ranges)
    local: Any = attrs.field(default="auto", converter=_as_local)
    regularization: Any = attrs.field(default=None, converter=as_regularization)

    def __init__(
        self,
        name: "str | Bases | None" = None,
        basis: Bases = _DEFAULT_BASIS,
        scale: bool = True,
        preprocess: Preprocessing | Sequence[Preprocessing | None] | Literal["auto"] | None = None,
        ranges: ArrayLike | None = None,
        local: bool | Literal["auto"] = "auto",
        regularization: "L2Regularization | None" = None,
    ) -> None:
        if _holds_basis(name):
            if basis is not _DEFAULT_BASIS:
                raise SpecError(
                    f"Functional got the basis {name!r} in place of a name, and then {basis!r}. "
                    'Put the name first, and candidates in a list: Functional("nir", [a, b]).'
                )
            name, basis = None, name
        self.__attrs_init__(name, basis, scale, preprocess, ranges, local, regularization)  # type: ignore[arg-type]

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name of the curve, or an empty tuple if the term names none."""
        return () if self.name is None else (self.name,)

    @property
    def label(self) -> str:
        """The name of the predictor."""
        return "functional" if self.name is None else self.name

    @property
    def _basis(self) -> Basis:
        """The basis or the candidate bases as one spec, with the regularization."""
        basis = CandidateBases(self.basis) if isinstance(self.basis, tuple) else self.basis
        return Regularized(basis, self.regularization) if self.regularization else basis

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
    """A smooth function f(X) of the whole curve, added to the linear terms.

    It is estimated by kernel regression, on the curve as its `Functional` term preprocesses it.
    That term is added if the model has none. Far from the training curves f fades out, which
    leaves the linear fit. The term has no entry in ``coef_``; the curve's β̂ becomes the gradient
    of the prediction at the typical curve.

    Parameters
    ----------
    name : str, optional
        The curve. Without a name, f is one function of all the curves that no other `Nonlinear`
        term names.

    See Also
    --------
    Quadratic : A second-order effect, whose coefficient can be plotted.

    Examples
    --------
    >>> Functional("nir") + Nonlinear("nir")
    Functional(name='nir') + Nonlinear(name='nir')
    """

    name: str | None = attrs.field(default=None, validator=_name)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name of the curve, or an empty tuple if the term names none."""
        return () if self.name is None else (self.name,)

    @property
    def label(self) -> str:
        """The key in ``importance_``."""
        return "nonlinear" if self.name is None else f"nonlinear({self.name})"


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
    >>> Functional() + Scalar("age")
    Functional() + Scalar(name='age')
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
    Statistical Science, 11, 89-121.

    Examples
    --------
    >>> Functional("activity") + Smooth("age")
    Functional(name='activity') + Smooth(name='age')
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
class Additive(Term):
    """The additive effect ∫ F(X(t), t) dt of a curve, with F a penalised tensor product.

    `Functional` is the special case F(x, t) = x β(t). The term's entry in ``coef_`` is the surface
    F, under the name of the curve, or ``"additive(name)"`` if a `Functional` term has that name.
    Beyond the values of the training curves F is constant in x, so that predictions stay bounded.
    The term reads the raw curve, whatever preprocessing its `Functional` term has.

    Parameters
    ----------
    name : str, optional
        The curve. Without a name, the term stands for every curve that no other `Additive` term
        names.
    derivatives : bool, default=False
        Let the first and second derivatives, smoothed at several scales, enter in the same way.
        This suits curves whose features move along the axis. ``coef_`` still gives the surface of
        the curve itself, and `plot.scales` shows which scales matter. If such a term has no name
        and its curves have `Functional` terms, `Ridge` tries the model with and without it.

    See Also
    --------
    Smooth : The same idea for a covariate.
    Nonlinear : A general nonlinear effect, which cannot be plotted.

    References
    ----------
    McLean, M. W., Hooker, G., Staicu, A.-M., Scheipl, F. and Ruppert, D. (2014). Functional
    generalized additive models. Journal of Computational and Graphical Statistics, 23, 249-269.

    Examples
    --------
    >>> Additive("temperature") + Scalar("site")
    Additive(name='temperature') + Scalar(name='site')
    """

    name: str | None = attrs.field(default=None, validator=_name)
    derivatives: bool = part(False, bool, "True")

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name of the curve, or an empty tuple if the term names none."""
        return () if self.name is None else (self.name,)

    @property
    def label(self) -> str:
        """The key in ``coef_``, if the curve has a linear term too."""
        return "additive" if self.name is None else f"additive({self.name})"


@final
@attrs.frozen(repr=False)
class Interaction(Term):
    """The joint effect ∬ X₁(s) X₂(t) γ(s, t) ds dt of two curves.

    The linear effects of the curves are not included; add `Functional` terms for them.

    Parameters
    ----------
    a, b : str
        The two curves. The term's key in ``coef_`` is ``"a:b"``.
    n_directions : int, default=8
        γ is expanded in this many robust principal components of each curve.

    See Also
    --------
    Quadratic : The same for one curve with itself.
    CoefficientSurface : The type of γ̂.

    Examples
    --------
    >>> Interaction("nir", "raman").label
    'nir:raman'
    """

    a: str = attrs.field(validator=_name)
    b: str = attrs.field(validator=_name)
    n_directions: int = number(8)

    def __attrs_post_init__(self) -> None:
        if self.a == self.b:
            raise SpecError(f"For {self.a!r} with itself, write Quadratic({self.a!r}).")

    @property
    def predictors(self) -> tuple[str, ...]:
        """The names of the two curves."""
        return (self.a, self.b)

    @property
    def label(self) -> str:
        """The two names, joined by a colon."""
        return f"{self.a}:{self.b}"


@final
@attrs.frozen(repr=False)
class Quadratic(Term):
    """The second-order effect ∬ X(s) X(t) γ(s, t) ds dt of a curve, with γ symmetric.

    The linear effect of the curve is not included; add a `Functional` term for it.

    Parameters
    ----------
    name : str
        The curve. The term's key in ``coef_`` is ``"name:name"``.
    n_directions : int, default=8
        γ is expanded in this many robust principal components of the curve.

    See Also
    --------
    Interaction : The same for two curves.
    CoefficientSurface : The type of γ̂.

    Examples
    --------
    >>> Quadratic("nir").label
    'nir:nir'
    """

    name: str = attrs.field(validator=_name)
    n_directions: int = number(8)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name of the curve, once for each argument of γ."""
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
    additive: tuple[Additive, ...]
    unshrunk: tuple[Term, ...]

    @classmethod
    def of(cls, terms: Term) -> "Roles":
        """Sort `terms` by their roles."""
        shrunk = Functional | Nonlinear | Quadratic | Interaction | Additive
        return cls(
            tuple(term for term in terms if isinstance(term, Functional)),
            tuple(term for term in terms if isinstance(term, Nonlinear)),
            tuple(term for term in terms if isinstance(term, Quadratic | Interaction)),
            tuple(term for term in terms if isinstance(term, Additive)),
            tuple(term for term in terms if not isinstance(term, shrunk)),
        )
