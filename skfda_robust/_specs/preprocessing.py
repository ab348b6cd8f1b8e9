"""The base class of preprocessing steps, and the functions that run a chain of them."""

import itertools
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, final

import attrs
import numpy as np
import pandas as pd

from skfda_robust._core import derivatives
from skfda_robust._inputs.forms import Predictors
from skfda_robust._inputs.gaps import completed
from skfda_robust._inputs.mapping import map_curves
from skfda_robust._inputs.named_curves import named_curves, require_same_grid, with_values
from skfda_robust._inputs.table import Axis, Curves, listed
from skfda_robust._specs.base import Spec, flatten, with_param
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError, SpecError

if TYPE_CHECKING:
    from sklearn.utils import Tags

Learnt = dict[str, Array]
# For each predictor, its axis and what each step has learnt. `fit` stores it under `_TRAINED`.
Trained = dict[str, tuple[Axis, tuple[Learnt, ...]]]
_TRAINED = "_trained_"


@attrs.frozen(repr=False, slots=False)
class Preprocessing(Spec):
    """A step that turns each curve into another on the same points. Steps chain with ``>>``.

    A step or a chain is used in one of three ways. As ``Functional(preprocess=...)`` it is part
    of the model. Called on data, it gives the treated data in the same form. In a scikit-learn
    ``Pipeline`` it is a transformer, with `fit` and `transform`.

    A subclass defines `apply`, and also `learn` if it estimates something from the training
    curves.

    Attributes
    ----------
    linear : bool
        Whether the step is linear in the curve, in which case the model is too.
    by_stretch : bool
        Whether the step combines neighbouring points, and so must run separately on each *stretch*,
        which is a part of the axis with no hole in it. This has no effect on a step that defines
        `learn`.
    cure : str
        The advice in the error message for a curve on which `apply` gives NaN or infinity.

    See Also
    --------
    SNV, EMSC, Derivative, Baseline, Despike, Absorbance : The steps of this package.

    Examples
    --------
    >>> from skfda_robust import SNV, Absorbance
    >>> (Absorbance() >> SNV())(np.array([[1, 0.01, 1, 0.01]]))
    array([[-1.,  1., -1.,  1.]])
    """

    linear: ClassVar[bool] = False
    by_stretch: ClassVar[bool] = False
    cure: ClassVar[str] = "It gives NaN or infinity there. Correct or drop those samples."

    def __attrs_pre_init__(self) -> None:
        # A Pipeline keeps private attributes on its steps, and so does `fit`. attrs forbids all
        # assignment anew in each frozen subclass, so the rule can be relaxed only from here.
        kind: Any = type(self)
        if kind.__setattr__ is not _set_private:
            kind.__setattr__, kind.__delattr__ = _set_private, _delete_private

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), self._fields(), self._trained)

    @property
    def _trained(self) -> Trained | None:
        """What `fit` has learnt. Comparing, hashing, printing and saving the spec ignore it."""
        return vars(self).get(_TRAINED)

    @abstractmethod
    def apply(self, values: Array, grid: Array, **learnt: Array) -> Array:
        """Treat complete curves, each independently of the others.

        Parameters
        ----------
        values : ndarray, shape (n, n_points)
            The curves, which must not be written to.
        grid : ndarray, shape (n_points,)
            The points of the axis, ascending.
        **learnt : ndarray
            The result of `learn`.

        Returns
        -------
        ndarray, shape (n, n_points)
            The treated curves. A row of NaN marks a curve that cannot be treated.

        See Also
        --------
        transform : Treat data in any form, with gaps too.

        Examples
        --------
        >>> from skfda_robust import SNV
        >>> SNV().apply(np.array([[1.0, 3.0]]), np.array([900.0, 902.0]))
        array([[-1.,  1.]])
        """

    def learn(self, values: Array, grid: Array, weights: Array) -> dict[str, Array]:
        """Estimate what the step needs from the training curves; by default, nothing.

        A model calls this once for each fold, so that held-out curves have no influence.

        Parameters
        ----------
        values : ndarray, shape (n, n_points)
            The training curves.
        grid : ndarray, shape (n_points,)
            The points of the axis, ascending.
        weights : ndarray, shape (n,)
            The weight of each curve.

        Returns
        -------
        dict of ndarray
            The keyword arguments for `apply` and `pull_back`.

        See Also
        --------
        fit : Learn from data in any form, and keep the result.

        Examples
        --------
        >>> from skfda_robust import EMSC
        >>> EMSC().learn(np.array([[1.0, 2], [3, 6]]), np.arange(2.0), np.ones(2))
        {'reference': array([2., 4.])}
        """
        return {}

    def pull_back(self, curve: Array, grid: Array, weights: Array, **learnt: Array) -> Array:
        """Turn coefficients on the treated curve into coefficients on the input curve.

        The result is W J, where J is the Jacobian of `apply` at `curve`. It is found by finite
        differences, unless a subclass gives it exactly.

        Parameters
        ----------
        curve : ndarray, shape (n_points,)
            The input curve at which the derivative is taken.
        grid : ndarray, shape (n_points,)
            The points of the axis, ascending.
        weights : ndarray, shape (k, n_points)
            The coefficients W.
        **learnt : ndarray
            The result of `learn`.

        Returns
        -------
        ndarray, shape (k, n_points)

        See Also
        --------
        apply : The function that is differentiated.

        Examples
        --------
        >>> from skfda_robust import Absorbance
        >>> Absorbance().pull_back(np.ones(2), np.arange(2.0), np.ones((1, 2))).round(3)
        array([[-0.434, -0.434]])
        """
        return derivatives.pull_back(lambda rows: self.apply(rows, grid, **learnt), curve, weights)

    @property
    def _differentiates(self) -> bool:
        """Whether the step takes a derivative, in which case `Ridge` tries no further one."""
        return False

    @property
    def _title(self) -> str:
        return repr(self).removesuffix("()")

    def __rshift__(self, other: "Preprocessing") -> "Chain":
        if not isinstance(other, Preprocessing):
            return NotImplemented
        return Chain(tuple(step._copy() for step in (*self, *other)))

    def __iter__(self) -> Iterator["Preprocessing"]:
        yield self

    def __call__(self, X: Predictors) -> Predictors:
        """Apply the step to each curve in `X`. A step that learns does so from all of `X`.

        Parameters
        ----------
        X : array, DataFrame, FData, DataArray, Dataset or dict
            The curves, or a single one.

        Returns
        -------
        The type of `X`
            The treated curves. Gaps stay gaps, and covariates are unchanged.

        See Also
        --------
        transform : Apply what was learnt from other curves.

        Examples
        --------
        >>> from skfda_robust import SNV
        >>> SNV()(np.array([1.0, 3.0]))
        array([-1.,  1.])
        """
        self._require_one_variant()

        def change(name: str, values: Array, axis: Axis, labels: pd.Index) -> Array:
            learnt = learn_steps(tuple(self), values, axis, np.ones(len(values)))
            return apply_steps(tuple(self), learnt, values, axis, name, labels)

        return map_curves(X, change)

    def fit(self, X: Predictors, y: object = None) -> Self:
        """Learn from the training curves, as a scikit-learn transformer does.

        What is learnt, such as the reference curve of `EMSC`, is used by `transform` only. The
        fitted step still compares equal to one with the same settings, and a model that is given it
        estimates everything again from its own training curves.

        Parameters
        ----------
        X : array, DataFrame, FData, DataArray, Dataset or dict
            The training curves.
        y : ignored, optional
            Accepted because a ``Pipeline`` passes it.

        Returns
        -------
        Preprocessing
            The step itself.

        See Also
        --------
        transform : Treat new curves.

        Examples
        --------
        >>> from sklearn.linear_model import RidgeCV
        >>> from sklearn.pipeline import make_pipeline
        >>> from skfda_robust import EMSC, datasets
        >>> data = datasets.make_spectra(40, n_points=50, random_state=0)
        >>> X, y = data["spectra"].values, data["y"].values
        >>> make_pipeline(EMSC(), RidgeCV()).fit(X[:30], y[:30]).predict(X[30:]).shape
        (10,)
        """
        self._require_one_variant()
        steps, trained = tuple(self._copy()), {}
        for name, (curves, labels) in named_curves(X).items():
            unmeasured = np.isnan(np.asarray(curves.values, dtype=float)).all(axis=0)
            axis = curves.axis if unmeasured.all() else curves.axis.without(unmeasured)
            values = _complete(name, curves, labels, axis)
            trained[name] = axis, learn_steps(steps, values, axis, np.ones(len(values)))
        setattr(self, _TRAINED, trained)
        return self

    def transform(self, X: Predictors) -> Predictors:
        """Treat curves with what `fit` has learnt, each independently of the others.

        Parameters
        ----------
        X : array, DataFrame, FData, DataArray, Dataset or dict
            Curves on the grid of the training curves.

        Returns
        -------
        The type of `X`
            The treated curves. Gaps stay gaps, and covariates are unchanged. A point that no
            training curve had is NaN.

        See Also
        --------
        fit : Learn from the training curves.

        Examples
        --------
        >>> from skfda_robust import EMSC
        >>> EMSC(0).fit(np.array([[1.0, 2, 4]])).transform(np.array([[12.0, 14, 18]]))
        array([[1., 2., 4.]])
        """
        from sklearn.utils.validation import check_is_fitted

        check_is_fitted(self)
        given, trained, treated = named_curves(X), self._trained or {}, {}
        if len(given) == len(trained) == 1:  # A single predictor needs no name to be recognised.
            trained = dict(zip(given, trained.values(), strict=True))
        for name, (curves, labels) in given.items():
            if name not in trained:
                raise DataError(
                    f"{self!r} was fitted on {listed(trained)}, and not on {name!r}. Rename that "
                    "predictor, or fit again."
                )
            axis, learnt = trained[name]
            require_same_grid(name, curves.axis, axis)
            values = _complete(name, curves, labels, axis)
            treated[name] = np.full(curves.values.shape, np.nan)
            treated[name][:, axis.used] = apply_steps(
                tuple(self), learnt, values, axis, name, labels
            )
        return with_values(X, treated)

    def fit_transform(self, X: Predictors, y: object = None) -> Predictors:
        """Learn from the curves, and treat them.

        Parameters
        ----------
        X : array, DataFrame, FData, DataArray, Dataset or dict
            The training curves.
        y : ignored, optional
            Accepted because a ``Pipeline`` passes it.

        Returns
        -------
        The type of `X`

        See Also
        --------
        fit, transform : The two parts.

        Examples
        --------
        >>> from skfda_robust import SNV
        >>> SNV().fit_transform(np.array([[1.0, 3.0]]))
        array([[-1.,  1.]])
        """
        return self.fit(X).transform(X)

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """Give the settings of the step, as a scikit-learn estimator does.

        Parameters
        ----------
        deep : bool, default=True
            Name the steps of a chain by their positions, and their settings as in ``1__order``.

        Returns
        -------
        dict

        See Also
        --------
        set_params : Change them.

        Examples
        --------
        >>> from skfda_robust import EMSC, SNV
        >>> (SNV() >> EMSC(1)).get_params()
        {'0': SNV(), '1': EMSC(order=1), '1__order': 1}
        """
        if not deep:
            return self._fields()
        return {name.removeprefix("__"): value for name, value in flatten(self, "").items()}

    def set_params(self, **params: object) -> Self:
        """Change settings in place, and forget what `fit` has learnt.

        scikit-learn requires the change to be in place, and this is the only way to alter a spec.
        Terms and chains hold copies of their steps, and are not affected. The hash changes with the
        settings, so do not call this on a step that is a key of a dict.

        Parameters
        ----------
        **params
            New values, under the names that `get_params` gives.

        Returns
        -------
        Preprocessing
            The step itself.

        See Also
        --------
        get_params : The present settings.

        Examples
        --------
        >>> from skfda_robust import EMSC
        >>> EMSC().set_params(order=1)
        EMSC(order=1)
        """
        changed = self._copy()
        for path in sorted(params, key=lambda path: path.count("__")):
            changed = with_param(changed, path, params[path])
        for field in attrs.fields(type(self)):
            object.__setattr__(self, field.name, getattr(changed, field.name))
        setattr(self, _TRAINED, None)
        return self

    def __sklearn_clone__(self) -> Self:
        return self._copy()

    def __sklearn_is_fitted__(self) -> bool:
        return self._trained is not None

    def __sklearn_tags__(self) -> "Tags":
        from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags

        return Tags(
            estimator_type=None,
            target_tags=TargetTags(required=False),
            transformer_tags=TransformerTags(),
            input_tags=InputTags(allow_nan=True),
        )

    def _copy(self) -> Self:
        """Give an equal step that is not fitted, and that shares no step with this one."""
        return attrs.evolve(self)

    def _require_one_variant(self) -> None:
        if len(self._variants()) > 1:
            raise SpecError(
                f"{self!r} has candidates, which only a model can choose among. Give one value, "
                "or put the step in Functional(preprocess=...)."
            )


@final
@attrs.frozen(repr=False)
class Chain(Preprocessing):
    """Steps one after another, as ``>>`` builds them."""

    steps: tuple[Preprocessing, ...] = attrs.field()

    def apply(self, values: Array, grid: Array, **learnt: Array) -> Array:
        """Apply the steps, which learn from `values`."""
        axis = Axis(grid)
        own = learn_steps(self.steps, values, axis, np.ones(len(values)))
        return apply_steps(self.steps, own, values, axis, "X", pd.RangeIndex(len(values)))

    def __iter__(self) -> Iterator[Preprocessing]:
        return iter(self.steps)

    def __repr__(self) -> str:
        return " >> ".join(map(repr, self.steps))

    def _copy(self) -> "Chain":
        return Chain(tuple(step._copy() for step in self.steps))

    def _params(self) -> dict[str, Any]:
        return {str(i): step for i, step in enumerate(self.steps)}

    def _replace(self, name: str, value: Any) -> "Chain":
        if not isinstance(value, Preprocessing):
            raise SpecError(f"Step {name} of {self!r} must be a Preprocessing; got {value!r}.")
        parts = (self._params() | {name: value}).values()
        return Chain(tuple(step._copy() for part in parts for step in part))

    def _variants(self) -> list["Chain"]:
        return [Chain(steps) for steps in itertools.product(*(s._variants() for s in self.steps))]


def _set_private(step: Preprocessing, name: str, value: object) -> None:
    _require_private(step, name)
    object.__setattr__(step, name, value)


def _delete_private(step: Preprocessing, name: str) -> None:
    _require_private(step, name)
    object.__delattr__(step, name)


def _require_private(step: Preprocessing, name: str) -> None:
    """Keep the settings of a step, and all its public attributes, frozen."""
    if not name.startswith("_") or name in attrs.fields_dict(type(step)):
        raise attrs.exceptions.FrozenInstanceError


def _restored(
    kind: type[Preprocessing], settings: dict[str, Any], trained: Trained | None
) -> Preprocessing:
    """Rebuild a pickled step through its constructor, together with what it has learnt."""
    step = kind(**settings)
    setattr(step, _TRAINED, trained)
    return step


def learns(step: Preprocessing) -> bool:
    """Say whether `step` depends on the training curves."""
    return type(step).learn is not Preprocessing.learn


def learn_steps(
    steps: Sequence[Preprocessing], values: Array, axis: Axis, weights: Array
) -> tuple[Learnt, ...]:
    """Let each step learn from the output of the earlier steps, leaving out failed curves."""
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
    """Run the steps. A curve that cannot be treated is an error, or NaN if `labels` is None."""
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


def _complete(name: str, curves: Curves, labels: pd.Index, axis: Axis) -> Array:
    """Give the values at the used points of `axis`, with their gaps interpolated."""
    values = np.asarray(curves.values, dtype=float)[:, axis.used]
    return completed(name, values, axis.points, labels)


def _apply(step: Preprocessing, learnt: Learnt, values: Array, axis: Axis) -> Array:
    values = values.view()
    values.flags.writeable = False  # The array may be the user's own.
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
