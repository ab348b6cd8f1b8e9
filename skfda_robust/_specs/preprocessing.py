"""What a step of preprocessing is, and how a chain of steps runs."""

import itertools
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, final

import attrs
import numpy as np
import pandas as pd

from skfda_robust._core import derivatives
from skfda_robust._inputs.mapping import map_curves
from skfda_robust._inputs.table import Axis, listed
from skfda_robust._specs.base import Spec
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

Learnt = dict[str, Array]


@attrs.frozen(repr=False)
class Preprocessing(Spec):
    """A step that turns each curve into another on the same points. Steps chain with ``>>``.

    A subclass defines `apply`, and `learn` if it needs the training curves. Calling a step or a
    chain applies it to data of any form that a model takes, and gives that form back.

    Attributes
    ----------
    linear : bool
        Whether the step is linear in the curve. The model then is too.
    by_stretch : bool
        Whether the step works on neighbouring points, and so runs on each stretch of the axis.
        Such a step cannot learn.
    cure : str
        What to tell the user of a curve for which `apply` gives NaN or infinity.

    Examples
    --------
    >>> from skfda_robust import SNV, Absorbance
    >>> (Absorbance() >> SNV())(np.array([[1, 0.01, 1, 0.01]]))
    array([[-1.,  1., -1.,  1.]])
    """

    linear: ClassVar[bool] = False
    by_stretch: ClassVar[bool] = False
    cure: ClassVar[str] = "It gives NaN or infinity there. Correct or drop those samples."

    @abstractmethod
    def apply(self, values: Array, grid: Array, **learnt: Any) -> Array:
        """Give new curves for complete `values` (n, n_points), each from its own row alone.

        `grid` (n_points,) ascends, and `learnt` is what `learn` gave. Do not write to `values`.
        """

    def learn(self, values: Array, grid: Array, weights: Array) -> dict[str, Array]:
        """Give named arrays, learnt from the training curves of one fold and their weights (n,)."""
        return {}

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Any) -> Array:
        """Give `weights` (k, n_points) times the Jacobian of `apply` at one `curve`.

        That turns coefficients on the result into coefficients on the input. By default it is
        done by finite differences.
        """
        return derivatives.pull_back(lambda rows: self.apply(rows, grid, **learnt), curve, weights)

    @property
    def _differentiates(self) -> bool:
        """Whether it takes a derivative, so that a prior need take none."""
        return False

    @property
    def _title(self) -> str:
        return repr(self).removesuffix("()")

    def __rshift__(self, other: "Preprocessing") -> "Chain":
        if not isinstance(other, Preprocessing):
            return NotImplemented
        return Chain((*self, *other))

    def __iter__(self) -> Iterator["Preprocessing"]:
        yield self

    def __call__(self, X: Any) -> Any:
        """Apply the steps to each curve in `X`. A step that learns does so from all of `X`."""
        if len(self._variants()) > 1:
            raise SpecError(f"{self!r} has candidates, which a fit chooses among. Give one value.")

        def change(name: str, values: Array, axis: Axis, labels: pd.Index) -> Array:
            learnt = learn_steps(tuple(self), values, axis, np.ones(len(values)))
            return apply_steps(tuple(self), learnt, values, axis, name, labels)

        return map_curves(X, change)


@final
@attrs.frozen(repr=False)
class Chain(Preprocessing):
    """Steps one after another, as ``>>`` builds them."""

    steps: tuple[Preprocessing, ...] = attrs.field()

    def apply(self, values: Array, grid: Array, **learnt: Any) -> Array:
        """Apply the steps, which learn from `values`."""
        axis = Axis(grid)
        own = learn_steps(self.steps, values, axis, np.ones(len(values)))
        return apply_steps(self.steps, own, values, axis, "X", pd.RangeIndex(len(values)))

    def __iter__(self) -> Iterator[Preprocessing]:
        return iter(self.steps)

    def __repr__(self) -> str:
        return " >> ".join(map(repr, self.steps))

    def _params(self) -> dict[str, Any]:
        return {str(i): step for i, step in enumerate(self.steps)}

    def _replace(self, name: str, value: Any) -> "Chain":
        return Chain(tuple((self._params() | {name: value}).values()))

    def _variants(self) -> list["Chain"]:
        return [Chain(steps) for steps in itertools.product(*(s._variants() for s in self.steps))]


def learns(step: Preprocessing) -> bool:
    """Say whether `step` depends on the training curves."""
    return type(step).learn is not Preprocessing.learn


def learn_steps(
    steps: Sequence[Preprocessing], values: Array, axis: Axis, weights: Array
) -> tuple[Learnt, ...]:
    """Let each step learn from what the earlier ones make of the curves that they can treat."""
    learnt: list[Learnt] = []
    for i, step in enumerate(steps):
        rows = (weights > 0) & np.isfinite(values).all(axis=1)
        rows = rows if rows.any() else weights > 0
        own = step.learn(values[rows], axis.points, weights[rows]) if learns(step) else {}
        learnt.append({key: np.array(value) for key, value in own.items()})
        if any(map(learns, steps[i + 1 :])):
            values = _apply(step, learnt[-1], values, axis)
    return tuple(learnt)


def apply_steps(
    steps: Sequence[Preprocessing],
    learnt: Sequence[Learnt],
    values: Array,
    axis: Axis,
    name: str,
    labels: pd.Index | None,
) -> Array:
    """Run the steps. A curve that one cannot treat is an error, or NaN if there are no `labels`."""
    for step, own in zip(steps, learnt, strict=True):
        values = _apply(step, own, values, axis)
        if labels is not None and (failed := ~np.isfinite(values).all(axis=1)).any():
            raise DataError(
                f"{step!r} cannot be applied to {name!r} in the samples {listed(labels[failed])}. "
                f"{step.cure}"
            )
    return values


def pull_back_steps(
    steps: Sequence[Preprocessing],
    learnt: Sequence[Learnt],
    curve: Array,
    axis: Axis,
    weights: Array,
) -> Array:
    """Turn `weights` (k, n_points) on the treated curve into weights on the raw `curve`."""
    inputs = [curve]
    for step, own in zip(steps[:-1], learnt, strict=False):
        inputs.append(_apply(step, own, inputs[-1][None], axis)[0])
    for step, own, given in reversed(list(zip(steps, learnt, inputs, strict=False))):
        runs = _runs(step, axis)
        with np.errstate(all="ignore"):
            parts = [step.pull_back(given[r], axis.points[r], weights[:, r], **own) for r in runs]
        weights = np.hstack(parts)
    return weights


def _apply(step: Preprocessing, learnt: Learnt, values: Array, axis: Axis) -> Array:
    values = values.view()
    values.flags.writeable = False  # They may be the user's own.
    with np.errstate(all="ignore"):
        parts = [step.apply(values[:, r], axis.points[r], **learnt) for r in _runs(step, axis)]
    result = np.asarray(np.hstack(parts) if len(parts) > 1 else parts[0], dtype=float)
    if result.shape != values.shape:
        raise SpecError(
            f"{step!r} turned the shape {values.shape} into {result.shape}. A step must keep "
            "every point; to drop some, use Functional(ranges=...)."
        )
    return result


def _runs(step: Preprocessing, axis: Axis) -> list[slice]:
    return axis.stretches if step.by_stretch and not learns(step) else [slice(None)]
