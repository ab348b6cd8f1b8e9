"""The linear effect of a curve, with its basis and its preprocessing."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, final

import attrs
import numpy as np
from numpy.typing import ArrayLike

from skfda_robust._inputs.times import as_positions
from skfda_robust._specs.bases import Basis, CandidateBases, Cosine
from skfda_robust._specs.borrowed import as_basis
from skfda_robust._specs.fields import candidates, part
from skfda_robust._specs.filters import Derivative, Taper
from skfda_robust._specs.preprocessing import Preprocessing
from skfda_robust._specs.regularization import Regularized, as_regularization
from skfda_robust._specs.scatter import SNV
from skfda_robust._specs.terms import Term, check_name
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
        ``"auto"``, `Ridge` tries the fit with and without this, and other components do not use it.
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
    >>> from skfda_robust import BSpline, Fourier, Scalar
    >>> Functional("nir", BSpline(20)) + Scalar("temperature")
    Functional(name='nir', basis=BSpline(n_basis=20)) + Scalar(name='temperature')
    >>> Functional([BSpline(20), Fourier(11)])
    Functional(basis=(BSpline(n_basis=20), Fourier(n_basis=11)))
    """

    name: str | None = attrs.field(default=None, validator=check_name)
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
