"""Run a comparison: fit on all samples, make the folds, refit within each, and score."""

import functools
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from skfda_robust._comparison.arguments import check_models, check_settings, looked_up
from skfda_robust._comparison.fits import Data, FullFit, fit_on_all, predict_fold
from skfda_robust._comparison.folds import joined_groups, shared_folds
from skfda_robust._comparison.losses import Loss, common_loss
from skfda_robust._comparison.result import Comparison
from skfda_robust._comparison.scoring import Scorer
from skfda_robust._core.replicates import replicate_codes
from skfda_robust._estimators.base import FunctionalEstimator
from skfda_robust._inputs.samples import Samples, read_samples
from skfda_robust._inputs.table import warn
from skfda_robust._parallel import Runner
from skfda_robust._search.folds import Folds
from skfda_robust._typing import Array
from skfda_robust.exceptions import SkfdaRobustError

if TYPE_CHECKING:
    from numpy.random import RandomState
    from numpy.typing import ArrayLike
    from sklearn.model_selection import BaseCrossValidator

    from skfda_robust._inputs.forms import Predictors, Responses


def compare(
    models: Mapping[str, FunctionalEstimator],
    X: "Predictors",
    y: "Responses | str",
    groups: "ArrayLike | str | None" = None,
    cv: "int | BaseCrossValidator | Iterable[tuple[ArrayLike, ArrayLike]] | ArrayLike" = 5,
    *,
    trim: float = 0.1,
    random_state: "int | RandomState | None" = 0,
    n_jobs: int | None = None,
    verbose: bool = True,
) -> Comparison:
    """Cross-validate several models on the same folds.

    Each model is tuned and fitted anew within each fold. All are scored and ranked on the same
    samples, including those that a robust fit sets aside. A model that fails is reported in the
    table, and the others are still scored. If all fail, the error of the first is raised.

    The error is the RMSE for numbers, and the log loss for classes. If all models are `Poisson`, or
    all `Gamma`, it is the mean deviance; if all have the same `Quantile`, the mean pinball loss.
    Models of different kinds that predict a mean or a median are compared by the RMSE.

    Parameters
    ----------
    models : dict
        From a name to a `MultiFunctionalModel`, or to a `MultiFunctionalClassifier`. The models
        are copied, and stay as they are.
    X : Dataset, DataArray, FData, DataFrame, dict or array
        The predictors, as for `MultiFunctionalModel.fit`.
    y : array-like, curves or str
        The response, or its name in `X`.
    groups : array-like of shape (n,) or str, optional
        Samples of one group stay in one fold. A string names a variable of `X`. By default the
        groups are the replicates that any of the models finds.
    cv : int, splitter, list of splits or fold numbers, default=5
        The folds. Given a number of folds, the groups are shuffled, and each class is spread evenly
        over the folds. Within a fold, each model is tuned with its own ``cv``.
    trim : float, default=0.1
        The share of each model's largest losses that its trimmed error leaves out.
    random_state : int, RandomState or None, default=0
        The seed of the folds.
    n_jobs : int, optional
        The number of fits that run at once. By default they run one after another.
    verbose : bool, default=True
        Show progress bars.

    Returns
    -------
    Comparison
        Its ``table`` lists the models, the best first, and its ``models`` holds each one fitted on
        all samples.

    See Also
    --------
    MultiFunctionalModel.validate : The figures of merit of one model.

    Notes
    -----
    The standard error is that of the mean of the paired differences in loss, with the groups as
    independent units. It does not include the variation between training sets, so take a
    difference of less than two standard errors as no evidence.

    Examples
    --------
    >>> from skfda_robust import datasets, presets
    >>> data = datasets.make_regression(80, n_points=50, contamination=0.1, random_state=0)
    >>> models = {"FPLS": presets.fpls(), "RFPLS": presets.rfpls()}
    >>> found = compare(models, data.X, data.y, verbose=False)
    >>> found.table["trimmed_error"].idxmin()
    'RFPLS'
    >>> found.models["RFPLS"].predict(data.X_test).shape == data.y_test.shape
    True
    """
    check_models(models)
    check_settings(cv, trim)
    y, groups = looked_up(y, X, "y"), looked_up(groups, X, "groups")
    labels = hasattr(next(iter(models.values())), "predict_proba")
    samples = read_samples(X, y, None, groups, labels=labels)
    data, runner = Data(X, y, groups, samples), Runner(n_jobs, bool(verbose), "fit")

    fits, failures = _fit_all(models, data, runner)
    states = {name: fit.model._state for name, fit in fits.items()}
    loss = common_loss({name: state.family for name, state in states.items()}, samples)
    codes = joined_groups([np.asarray(state.samples.groups) for state in states.values()])
    folds = shared_folds(samples, codes, cv, random_state)
    predictions, in_folds = _predict_all({name: models[name] for name in fits}, data, folds, runner)
    failures |= in_folds

    tested, observed = np.unique(folds.held_out), samples.y[folds.held_out]

    def by_sample(values: Array) -> Array:
        return folds.by_sample(values[None])[0, tested]

    losses = {
        name: by_sample(loss.values(states[name].family, observed, predicted))
        for name, predicted in predictions.items()
    }
    scorer = Scorer(_shares(samples, codes, tested), codes[tested], loss.root, trim)
    table = scorer.table(losses)
    for name, predicted in predictions.items():
        for column, values in loss.others(observed, predicted).items():
            table.loc[name, column] = scorer.shares @ by_sample(values)
    table = table.reindex([*table.index, *failures]).rename_axis("model")
    table["seconds"] = pd.Series({name: fit.seconds for name, fit in fits.items()})
    table["failure"] = [failures.get(name, "") for name in table.index]
    _pass_on_warnings(fits, failures)
    return Comparison(
        table,
        {name: fit.model for name, fit in fits.items()},
        loss.name,
        pd.DataFrame(losses, samples.table.labels[tested]),
        _title(loss, scorer, folds),
    )


def _fit_all(
    models: Mapping[str, FunctionalEstimator], data: Data, runner: Runner
) -> tuple[dict[str, FullFit], dict[str, str]]:
    """Give the fits on all samples that succeed, and the reasons why the others fail."""
    results = list(runner.map(functools.partial(fit_on_all, data), [*models.values()], "All data"))
    found = dict(zip(models, results, strict=True))
    errors = {name: own for name, own in found.items() if isinstance(own, Exception)}
    if len(errors) == len(models):
        raise next(iter(errors.values()))
    fits = {name: own for name, own in found.items() if isinstance(own, FullFit)}
    return fits, {name: _reason(error) for name, error in errors.items()}


def _predict_all(
    models: Mapping[str, FunctionalEstimator], data: Data, folds: Folds, runner: Runner
) -> tuple[dict[str, Array], dict[str, str]]:
    """Give the held-out predictions, fold after fold, and the reasons why some models have none."""
    splits = list(zip(folds.train, folds.test, strict=True))
    tasks = [(model, *split) for model in models.values() for split in splits]
    results = list(runner.map(functools.partial(predict_fold, data), tasks, "Folds"))
    predictions, failures = {}, {}
    for i, name in enumerate(models):
        own = results[i * len(splits) : (i + 1) * len(splits)]
        if errors := [(k, error) for k, error in enumerate(own, 1) if isinstance(error, Exception)]:
            failures[name] = f"In fold {errors[0][0]}: {_reason(errors[0][1])}"
        else:
            predictions[name] = np.vstack([part for part in own if isinstance(part, np.ndarray)])
    if not predictions:
        raise next(error for error in results if isinstance(error, Exception))
    return predictions, failures


def _shares(samples: Samples, groups: Array, tested: Array) -> Array:
    """Give each tested row's weight in a mean, so that the scans of one sample count as one."""
    codes = replicate_codes(groups, samples.y)[tested]
    return 1 / np.bincount(codes)[codes] / len(np.unique(codes))


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, SkfdaRobustError) else f"{type(error).__name__}: {error}"


def _pass_on_warnings(fits: Mapping[str, FullFit], failures: Mapping[str, str]) -> None:
    for name, fit in fits.items():
        for message, category in fit.warned:
            warnings.warn(f"{name}: {message}", category, stacklevel=3)
    for name, reason in failures.items():
        warn(f"{name} failed, and is not scored. {reason}")


def _title(loss: Loss, scorer: Scorer, folds: Folds) -> str:
    n, n_groups = len(scorer.groups), len(np.unique(scorer.groups))
    grouped = f" in {n_groups} groups" * (n_groups < n)
    return (
        f"The error is the {loss.name} of {n} held-out samples{grouped}, from {len(folds.test)} "
        f"fold{'s' * (len(folds.test) > 1)}. The trimmed error leaves out the worst "
        f"{100 * scorer.trim:g}%."
    )
