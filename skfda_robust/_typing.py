"""Short names for types that several modules share."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from numpy.random import RandomState
    from sklearn.model_selection import BaseCrossValidator

Array = NDArray[Any]

Seed: TypeAlias = "int | RandomState | None"
Splits: TypeAlias = (
    "int | BaseCrossValidator | Iterable[tuple[ArrayLike, ArrayLike]] | ArrayLike | None"
)

# Settings that take one value, several candidates, or "auto".
Integers: TypeAlias = int | Iterable[int] | Literal["auto"]
Numbers: TypeAlias = float | Iterable[float] | Literal["auto"]
_Level: TypeAlias = Literal["strict", "moderate", "mild", "none"]
Robustness: TypeAlias = _Level | Sequence[_Level] | Literal["auto"]
