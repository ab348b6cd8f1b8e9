"""Sort the terms of a model by how they enter it."""

from typing import TYPE_CHECKING

import attrs

from skfda_robust._specs.functional import Functional
from skfda_robust._specs.nonlinear import Additive, Interaction, Nonlinear, Quadratic
from skfda_robust._specs.terms import Smooth, Term

if TYPE_CHECKING:
    pass


@attrs.frozen
class Roles:
    """The terms of a model, by how they enter it.

    A `smooth` term is also among the `unshrunk` ones, because its straight line has no penalty.
    """

    linear: tuple[Functional, ...]
    nonlinear: tuple[Nonlinear, ...]
    products: tuple[Quadratic | Interaction, ...]
    additive: tuple[Additive, ...]
    smooth: tuple[Smooth, ...]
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
            tuple(term for term in terms if isinstance(term, Smooth)),
            tuple(term for term in terms if not isinstance(term, shrunk)),
        )
