"""Check what a model states against the truth on new samples, in every situation."""

import numpy as np
import pandas as pd

from benchmarks import situations
from benchmarks.harness import options, run_all, show
from skfda_robust import (
    Functional,
    Gamma,
    Logistic,
    MultiFunctionalClassifier,
    MultiFunctionalModel,
    Poisson,
    Quantile,
    Scalar,
    presets,
)
from skfda_robust._inference.significance import significance

TAU = 0.8
MODELS = {
    "default": (MultiFunctionalModel, "normal"),
    "auto": (presets.auto, "normal"),
    "rfpls": (presets.rfpls, "normal"),
    "classifier": (MultiFunctionalClassifier, "classes"),
    "auto_classifier": (presets.auto_classifier, "classes"),
    "logistic": (lambda: MultiFunctionalClassifier(model=Logistic()), "classes"),
    "poisson": (lambda: MultiFunctionalModel(model=Poisson()), "counts"),
    "gamma": (lambda: MultiFunctionalModel(model=Gamma()), "amounts"),
    "quantile": (lambda: MultiFunctionalModel(model=Quantile(TAU)), "normal"),
}
# Each statement is the mean of one quantity over the draws, or the ratio of two such means.
BOUNDS = {
    "true over stated RMSE": (0.8, 1.25),
    "coverage of 90% intervals": (0.85, 0.95),
    "half-width over that needed": (0.7, 1.5),
    "sound new curves flagged": (0, 0.05),
    "sound samples set aside": (0, 0.08),
    "gross errors flagged": (0.9, 1),
    "useless terms significant": (0, 0.1),
    "true over stated loss": (0.64, 1.56),
    "share below, less τ": (-0.05, 0.05),
    "stated less true accuracy": (-0.05, 0.05),
    "confidence less accuracy": (-0.05, 0.05),
    "accuracy on random labels": (0, 0.55),
    "rare class's probability over its share": (0.7, 1.4),
}
GROSS = 10


def fitted(name, study, names):
    model = MODELS[name][0]().set_params(**study.params)
    if "useless_number" in names:
        model.set_params(terms=(model.terms or Functional()) + Scalar("useless_number"))
    return model.fit(study.X[names], study.y, **study.fit_params)


def of_numbers(model, study, situation):
    X, y = study.X_new[study.curves], study.y_new
    table = model.predict_table(X)
    errors = abs(y - table.prediction.to_numpy())
    rmse = np.sqrt(np.mean(errors**2))
    signs, stated, true = (-1.0) ** np.arange(len(y)), model.validate().kept, model.validate(X, y)
    if isinstance(model.model, Poisson | Gamma):  # Their errors grow with the mean.
        factor = np.exp(GROSS * np.std(np.log((y + 0.5) / table.prediction)))
        gross = model.diagnose(X, np.ceil(factor * y + 1))
    else:
        gross = model.diagnose(X, y + GROSS * rmse * signs)
    half_widths = (table.upper - table.lower).to_numpy() / 2
    if situation.gaps_in_training:  # The stated RMSE is that of samples like the training set.
        if isinstance(model.model, Quantile):
            # No response is set aside, so faulty ones count in the stated loss.
            if not situation.bad:
                yield "true over stated loss", true.pinball_loss, stated.pinball_loss
            yield "share below, less τ", true.share_below - TAU, 1
        elif isinstance(model.model, Poisson | Gamma):
            yield "true over stated loss", true.deviance, stated.deviance
        else:
            yield "true over stated RMSE", rmse, stated.rmse
    yield "coverage of 90% intervals", np.mean((table.lower <= y) & (y <= table.upper)), 1
    yield "half-width over that needed", half_widths.mean(), np.quantile(errors, 0.9)
    yield "sound new curves flagged", table.outlier.mean(), 1
    yield "gross errors flagged", np.mean(abs(gross.standardized_residual.values) > 3), 1


def of_classes(model, study, situation):
    X, y = study.X_new[study.curves], study.y_new
    probabilities, figures = model.predict_proba(X), model.validate()
    right = probabilities.argmax(axis=1) == y
    # Where labels are wrong, the summary advises to believe the figure of the kept samples.
    stated = figures.kept if situation.bad else figures
    yield "stated less true accuracy", stated.accuracy - right.mean(), 1
    yield "sound new curves flagged", model.predict_table(X).outlier.mean(), 1
    # Class weights ask for the probabilities of a population with other shares.
    weights = 1 / np.bincount(y)[y] if situation.class_weight else None
    confidence = np.average(probabilities.max(axis=1) - right, weights=weights)
    yield "confidence less accuracy", confidence, 1
    if situation.shares[-1] < situation.shares[0] and not situation.class_weight:
        yield "rare class's probability over its share", probabilities[:, -1].mean(), y.mean()


def figures(name, situation, seed, shared=None, tests=True):
    """Give each statement's name, with a numerator and a denominator, for one draw."""
    response = MODELS[name][1]
    study = situations.draw(situation, seed, response, shared)
    model = fitted(name, study, study.curves)
    yield "sound samples set aside", model._state.set_aside[study.sound].mean(), 1
    yield from of_classes(model, study, situation) if response == "classes" else ()
    yield from of_numbers(model, study, situation) if response != "classes" else ()
    if tests and not name.startswith("auto"):  # Their nonlinear terms cannot be tested.
        yield "useless terms significant", useless_terms_found(name, study), 1
    if response == "classes" and situation.shares == (0.5, 0.5):
        study = situations.draw(situation, seed, "random labels", shared)
        accuracy = fitted(name, study, study.curves).validate().accuracy
        yield "accuracy on random labels", accuracy, 1


def useless_terms_found(name, study):
    # These are the p-values of the method `significance`, without its bootstrap of the estimates.
    model = fitted(name, study, list(study.X))
    p_values = significance(model._state, model._training_data(study.X, study.y, ""), 0).p_value
    return np.mean(p_values[["useless_curve", "useless_number"]] < 0.05)


def situations_of(name):
    return situations.CLASS_SITUATIONS if MODELS[name][1] == "classes" else situations.SITUATIONS


def run(name, situation, seed, shared=None, tests=True):
    for statement, over, under in figures(
        name, situations_of(name)[situation], seed, shared, tests
    ):
        yield dict(model=name, situation=situation, statement=statement, over=over, under=under)


def summed_up(runs: pd.DataFrame) -> pd.Series:
    totals = runs.groupby(["model", "situation", "statement"], sort=False).sum()
    return totals.over / totals.under


def out_of_bounds(cells: pd.Series) -> pd.Series:
    low, high = np.transpose([BOUNDS[own] for own in cells.index.get_level_values("statement")])
    return cells[~((low <= cells) & (cells <= high))]


def main():
    parser = options(__doc__, *MODELS)
    parser.add_argument("--draws", type=int, default=20, help="studies for each cell")
    parser.add_argument("--situations", default="", help="a pattern for their names")
    parser.add_argument("--no-tests", action="store_true", help="leave out the tests of terms")
    args = parser.parse_args()
    shared = args.shared if args.shared.is_dir() else None
    cases = [
        (name, situation, args.seed + i, shared, not args.no_tests)
        for name in args.only
        for situation in pd.Series(list(situations_of(name))).loc[
            lambda names: names.str.contains(args.situations)
        ]
        for i in range(2 if args.quick else args.draws)
    ]
    cells = summed_up(run_all(run, cases, args.jobs, "statements"))
    for name in args.only:
        table = cells[name].unstack(sort=False)
        show(name, table.rename(columns=lambda title: title[:16]), 2)
    wrong = out_of_bounds(cells)
    show(f"{len(wrong)} of {len(cells)} cells are out of bounds", wrong)


if __name__ == "__main__":
    main()
