"""The terms that are not linear in a curve."""

from typing import TYPE_CHECKING, final

import attrs

from skfda_robust._specs.fields import number, part
from skfda_robust._specs.terms import Term, check_name
from skfda_robust.exceptions import SpecError

if TYPE_CHECKING:
    pass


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
    >>> from skfda_robust import Functional
    >>> Functional("nir") + Nonlinear("nir")
    Functional(name='nir') + Nonlinear(name='nir')
    """

    name: str | None = attrs.field(default=None, validator=check_name)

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
    generalized additive models. *Journal of Computational and Graphical Statistics* 23, 249–269.

    Examples
    --------
    >>> from skfda_robust import Scalar
    >>> Additive("temperature") + Scalar("site")
    Additive(name='temperature') + Scalar(name='site')
    """

    name: str | None = attrs.field(default=None, validator=check_name)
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

    a: str = attrs.field(validator=check_name)
    b: str = attrs.field(validator=check_name)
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

    name: str = attrs.field(validator=check_name)
    n_directions: int = number(8)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The name of the curve, once for each argument of γ."""
        return (self.name, self.name)

    @property
    def label(self) -> str:
        """The name twice, joined by a colon."""
        return f"{self.name}:{self.name}"
