"""Components that combine others: by averaging them, or by giving them case weights."""

import itertools
from abc import abstractmethod
from typing import Any, ClassVar, final

import attrs

from skfda_robust._specs.base import Spec
from skfda_robust._specs.components import (
    PLS,
    ROBUSTNESS,
    SIMPLS,
    Component,
    Plan,
    Ridge,
    WeightFunction,
)
from skfda_robust._specs.fields import candidates, part
from skfda_robust._specs.weights import Hampel, Schemes, each_scheme, scheme_field
from skfda_robust._typing import Robustness
from skfda_robust.exceptions import SpecError

# Full weight within three standard deviations, where ordinary errors lie, and none beyond six.
DEFAULT_SCHEME = Hampel(3, 3, 6)


def _robustness() -> Any:
    def validate(spec: object, field: object, value: Any) -> None:
        levels = candidates(value, ROBUSTNESS)
        if not levels or any(level not in tuple(ROBUSTNESS) for level in levels):
            raise SpecError(
                f"{type(spec).__name__}'s robustness must be one or several of "
                f'{tuple(ROBUSTNESS)}, or "auto"; got {value!r}.'
            )

    return attrs.field(
        default="auto",
        converter=lambda value: tuple(value) if isinstance(value, list) else value,
        validator=validate,
    )


def _levels(robustness: Any) -> tuple[str, ...]:
    return tuple(level for level in ROBUSTNESS if level in candidates(robustness, ["moderate"]))


@Component.register
@attrs.frozen(repr=False)
class Combinator(Spec):
    """A component that is made of other components, and has no directions of its own."""

    @abstractmethod
    def _plan(self) -> Plan:
        """Say which learners to try, and how to weigh and combine them."""


AnyComponent = Component | Ridge | Combinator


@final
@attrs.frozen(repr=False, init=False)
class Blend(Combinator):
    """A weighted average of the fits that predict best in cross-validation.

    Each component supplies candidates, such as its numbers of components or its penalties. A
    candidate's share falls exponentially with its held-out loss, and at most ten have a share. The
    average of linear fits is linear, so there is still one coefficient function for each curve.

    Parameters
    ----------
    *given : Component
        The components to average, of which at most one is a `Ridge`. If a `Ridge` is included, it
        chooses the preprocessing and the prior, and the other components use its choice. To make a
        blend robust, put the whole of it in `Reweighted`.
    components : tuple of Component, default=()
        The components can also be given under this keyword.

    See Also
    --------
    Reweighted : Make the blend robust.
    AdaptivePLS : The default, which is a robust blend of ridge regression and PLS.

    Examples
    --------
    >>> Blend(Ridge(), SIMPLS(range(1, 31)))
    Blend(Ridge(), SIMPLS(n_components=range(1, 31)))
    """

    components: tuple[AnyComponent, ...] = attrs.field(kw_only=True)

    def __init__(self, *given: AnyComponent, components: tuple[AnyComponent, ...] = ()) -> None:
        components = (*given, *components)
        if not components or not all(isinstance(own, Component) for own in components):
            raise SpecError(
                f"Blend takes components, as in Blend(Ridge(), SIMPLS()); got {components!r}."
            )
        self.__attrs_init__(components=components)  # type: ignore[attr-defined]
        if any(own._plan().weight_functions for own in components):
            raise SpecError(
                "The members of a Blend share their case weights. Reweight it as a whole, as in "
                "Reweighted(Blend(Ridge(), SIMPLS()))."
            )
        if len({own._plan().ridge for own in components} - {None}) > 1:
            raise SpecError("A Blend takes one Ridge, which tries all its priors. Keep one.")

    def __repr__(self) -> str:
        return f"Blend({', '.join(map(repr, self.components))})"

    def _params(self) -> dict[str, Any]:
        return {str(i): component for i, component in enumerate(self.components)}

    def _replace(self, name: str, value: Any) -> "Blend":
        return Blend(*(self._params() | {name: value}).values())

    def _plan(self) -> Plan:
        plans = [own._plan() for own in self.components]
        counted = dict.fromkeys(learner for plan in plans for learner in plan.counted)
        ridge = next((plan.ridge for plan in plans if plan.ridge), None)
        return Plan(tuple(counted), ridge, blends=True)


@final
@attrs.frozen(repr=False)
class Reweighted(Combinator):
    r"""Any component, made robust by case weights.

    A sample's case weight is

    .. math:: w = W(z) \, W((1 - p) \, d),

    where :math:`W` is the weight scheme, :math:`z` is the z-score of its held-out residual, and
    :math:`d` is the distance of its curves from the others, also as a z-score. :math:`p` is the
    probability that it is a good leverage point: an unusual curve whose response is predicted well.
    The method page defines each of these.

    Parameters
    ----------
    component : Component
        The component to fit under these weights. It must not be reweighted already.
    weights : WeightScheme or a list of them, default=Hampel(3, 3, 6)
        The function :math:`W`. The default is 1 up to three standard deviations, and 0 beyond six.
        It is milder than ``Hampel()``, which starts to discount at 1.65 and reaches 0 at 3.09. A
        scheme that always gives 1 turns robustness off.
    robustness : {"strict", "moderate", "mild", "none"}, several, or "auto", default="auto"
        The arguments of :math:`W` are multiplied by 1.25, 1, 0.6 or 0. ``"auto"`` is
        ``"moderate"``. If several levels or schemes are given, the held-out residuals of all
        samples decide among them.

    See Also
    --------
    PRM : Robust PLS with weights from the residuals of the fit itself.
    MEstimator : A robust final regression.
    MultiFunctionalModel.case_weights_ : The weights of a fitted model.

    Examples
    --------
    >>> from skfda_robust import Bisquare
    >>> Reweighted(SIMPLS(5), weights=Bisquare())
    Reweighted(component=SIMPLS(n_components=5), weights=Bisquare())
    """

    component: AnyComponent = part(attrs.NOTHING, Component, "Ridge()")
    weights: Schemes = scheme_field(DEFAULT_SCHEME)
    robustness: Robustness = _robustness()

    def __attrs_post_init__(self) -> None:
        if self.component._plan().weight_functions:
            raise SpecError(
                f"{self.component!r} is reweighted already. Set its own weights= instead."
            )

    def _plan(self) -> Plan:
        pairs = itertools.product(each_scheme(self.weights, (4, 7, 10)), _levels(self.robustness))
        functions = tuple(itertools.starmap(WeightFunction, pairs))
        return attrs.evolve(self.component._plan(), weight_functions=functions)


@final
@attrs.frozen(repr=False)
class AdaptivePLS(PLS):
    """The default component: a robust blend of ridge regression and PLS.

    It is a short name for ``Reweighted(Blend(Ridge(), SIMPLS(range(1, 31))))``.

    Parameters
    ----------
    n_components : int, several, or "auto", default="auto"
        ``"auto"`` tries ridge regression, and PLS with 1 to 30 components. If numbers are given,
        only PLS with those numbers is tried.
    robustness : {"strict", "moderate", "mild", "none"}, several, or "auto", default="auto"
        How readily samples are discounted, as for `Reweighted`. ``"auto"`` is ``"moderate"``.
    weights : WeightScheme or a list of them, default=Hampel(3, 3, 6)
        The weight scheme, as for `Reweighted`. The default is milder than ``Hampel()``.

    See Also
    --------
    Reweighted, Blend, Ridge, SIMPLS : Its parts.

    Examples
    --------
    >>> AdaptivePLS(robustness="mild")
    AdaptivePLS(robustness='mild')
    """

    _title: ClassVar[str] = "PLS"
    robustness: Robustness = _robustness()
    weights: Schemes = scheme_field(DEFAULT_SCHEME)

    @property
    def counts(self) -> tuple[int, ...]:
        """The numbers of components to try, ascending."""
        return candidates(self.n_components, range(1, 31))

    @property
    def levels(self) -> tuple[str, ...]:
        """The levels of robustness to try, the strictest first.

        See Also
        --------
        Reweighted : What each level means.

        Examples
        --------
        >>> AdaptivePLS().levels
        ('moderate',)
        """
        return _levels(self.robustness)

    def _plan(self) -> Plan:
        ridge = [Ridge()] if self.n_components == "auto" else []
        return Reweighted(Blend(*ridge, SIMPLS(self.counts)), self.weights, self.robustness)._plan()
