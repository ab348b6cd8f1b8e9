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
from skfda_robust.exceptions import SpecError

# Full weight within three standard deviations, where sound errors lie, and none beyond six.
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
    """A component that is made of other components, and learns nothing itself."""

    @abstractmethod
    def _plan(self) -> Plan:
        """Say which learners to try, and how to weigh and combine them."""


AnyComponent = Component | Ridge | Combinator


@final
@attrs.frozen(repr=False, init=False)
class Blend(Combinator):
    """The average of the few candidates of these components that predict held-out samples best.

    Parameters
    ----------
    *components : Component
        Beside a `Ridge`, the others see the curves as it finds best.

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
    """Any component, made robust by case weights.

    A sample's weight is that of its held-out residual, times the square of that of its curves'
    distance from the others.

    Parameters
    ----------
    component : Component
    weights : WeightScheme or a list of them, default Hampel(3, 3, 6)
        Gives both weights. The default is 1 up to three standard deviations, and 0 beyond six. It
        is milder than ``Hampel()``, which starts to discount at 1.65 and reaches 0 at 3.09. A
        scheme that always gives 1 turns robustness off.
    robustness : {"strict", "moderate", "mild", "none"}, several, or "auto"
        The scheme sees z-scores times 1.25, 1, 0.6 or 0. ``"auto"`` is ``"moderate"``. Among
        several, and among the scheme's candidates, the held-out residuals of all samples choose.

    Examples
    --------
    >>> from skfda_robust import Bisquare
    >>> Reweighted(SIMPLS(5), weights=Bisquare())
    Reweighted(component=SIMPLS(n_components=5), weights=Bisquare())
    """

    component: AnyComponent = part(attrs.NOTHING, Component, "Ridge()")
    weights: Schemes = scheme_field(DEFAULT_SCHEME)
    robustness: Any = _robustness()

    def __attrs_post_init__(self) -> None:
        if self.component._plan().weight_functions:
            raise SpecError(f"{self.component!r} is reweighted already. Give that the weights.")

    def _plan(self) -> Plan:
        pairs = itertools.product(each_scheme(self.weights, (4, 7, 10)), _levels(self.robustness))
        functions = tuple(itertools.starmap(WeightFunction, pairs))
        return attrs.evolve(self.component._plan(), weight_functions=functions)


@final
@attrs.frozen(repr=False)
class AdaptivePLS(PLS):
    """The default: a short name for ``Reweighted(Blend(Ridge(), SIMPLS(range(1, 31))))``.

    Parameters
    ----------
    n_components : int, several, or "auto"
        Given any, the blend is of `SIMPLS` with those alone.
    robustness : {"strict", "moderate", "mild", "none"}, several, or "auto", default "auto"
        As for `Reweighted`.
    weights : WeightScheme or a list of them, default Hampel(3, 3, 6)
        As for `Reweighted`. The default is milder than ``Hampel()``.
    """

    _title: ClassVar[str] = "PLS"
    robustness: Any = _robustness()
    weights: Schemes = scheme_field(DEFAULT_SCHEME)

    @property
    def counts(self) -> tuple[int, ...]:
        """The numbers of components to try, ascending."""
        return candidates(self.n_components, range(1, 31))

    @property
    def levels(self) -> tuple[str, ...]:
        """The degrees of robustness to try, the strictest first."""
        return _levels(self.robustness)

    def _plan(self) -> Plan:
        ridge = [Ridge()] if self.n_components == "auto" else []
        return Reweighted(Blend(*ridge, SIMPLS(self.counts)), self.weights, self.robustness)._plan()
