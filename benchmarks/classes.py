"""The classifier on real sets, clean and with wrong labels, beside its peers."""

import time

import numpy as np
import pandas as pd
from sklearn.cross_decomposition import PLSRegression
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from xarray import DataArray

from benchmarks import experts
from benchmarks.harness import options, run_all, show
from skfda_robust import presets

WRONG = 0.15
MOST_COMPONENTS = 20


def splits(path):
    data = np.load(path)
    grid = data["grid"] if "grid" in data else np.arange(data["X"].shape[1])
    X = DataArray(data["X"].astype(float), {"t": grid}, ("sample", "t"), name="curve")
    if "train" not in data:  # A problem of the UCR archive has one published split.
        test = data["test"]
        yield X[~test], data["labels"][~test], None, X[test], data["labels"][test]
        return
    for train, test in zip(data["train"], data["test"], strict=True):
        groups = data["groups"][train] if "groups" in data else None
        yield X[train], data["labels"][train], groups, X[test], data["labels"][test]


def mislabelled(labels, rng):
    classes, codes = np.unique(labels, return_inverse=True)
    rows = rng.permutation(len(labels))[: round(WRONG * len(labels))]
    codes[rows] += rng.integers(1, len(classes), len(rows))
    return classes[codes % len(classes)]


def _pls_da_path(X, labels, X_new):
    """Give the classes by LDA on 2, 3, ... PLS scores of the class indicators."""
    most = min(MOST_COMPONENTS, len(X) - 2)
    pls = PLSRegression(most, scale=False).fit(X, labels[:, None] == np.unique(labels))
    old, new = pls.transform(X), pls.transform(X_new)
    counts = np.minimum(np.arange(2, MOST_COMPONENTS + 1), most)
    return np.array(
        [LinearDiscriminantAnalysis().fit(old[:, :k], labels).predict(new[:, :k]) for k in counts]
    )


def pls_da(X, labels, groups, X_new):
    recipes, errors = experts.recipes(X.shape[1]), []
    for Z in (experts.prepare(X.values, **recipe) for recipe in recipes):
        folds = experts.folds(len(labels), groups)
        errors.append(
            sum((_pls_da_path(Z[a], labels[a], Z[b]) != labels[b]).sum(1) for a, b in folds)
        )
    best, count = np.unravel_index(np.argmin(errors), np.shape(errors))
    old, new = (experts.prepare(own.values, **recipes[best]) for own in (X, X_new))
    return _pls_da_path(old, labels, new)[count]


def svm(X, labels, groups, X_new):
    grid = {"svc__C": 10.0 ** np.arange(5), "svc__gamma": 10.0 ** np.arange(-3, 1) / X.shape[1]}
    folds = experts.folds(len(labels), groups)
    search = GridSearchCV(make_pipeline(StandardScaler(), SVC()), grid, cv=folds)
    return search.fit(X.values, labels).predict(X_new.values)


def scikit_fda(X, labels, groups, X_new):
    """The one of its classifiers, and of their settings, that has the least 5-fold error."""
    from skfda import FDataGrid
    from skfda.ml import classification as known
    from sklearn.pipeline import Pipeline

    old, new = (FDataGrid(own.values) for own in (X, X_new))
    choices = [known.NearestCentroid(), known.MaximumDepthClassifier()]
    choices += [known.KNeighborsClassifier(n_neighbors=k) for k in (1, 3, 5, 9)]
    folds, (classes, codes) = experts.folds(len(labels), groups), np.unique(labels, False, True)
    search = GridSearchCV(Pipeline([("step", choices[0])]), {"step": choices}, cv=folds)
    return classes[search.fit(old, codes).predict(new)]


PEERS = {"pls_da": pls_da, "svm": svm, "scikit_fda": scikit_fda}


def run(path, k, args):
    X, true, groups, X_test, test = list(splits(path))[k]
    wrong = mislabelled(true, np.random.default_rng([args.seed, k, *path.stem.encode()]))
    for case, labels in ("clean", true), ("wrong labels", wrong):
        key = {"set": path.stem, "case": case}
        for name in PEERS.keys() & args.only:
            predicted = PEERS[name](X, labels, groups, X_test)
            yield key | {"method": name, "error": np.mean(predicted != test)}
        if case == "clean" and "premium" in args.only:
            plain = presets.auto_classifier(robustness="none").fit(X, labels, groups=groups)
            yield key | {"method": "not robust", "error": 1 - plain.score(X_test, test)}
        if "errors" not in args.only:
            continue
        start = time.process_time()
        model = presets.auto_classifier().fit(X, labels, groups=groups)
        took, named = time.process_time() - start, model.diagnose(X, labels).wrong_label.values
        row = {
            "error": 1 - model.score(X_test, test),
            "right accused": named[labels == true].mean(),
        }
        if case == "clean":
            row["held-out error"] = 1 - model.validate().accuracy
            row["set aside"] = model._state.set_aside.mean()
            row["false alarms"] = model.predict_table(X_test).outlier.mean()
        else:
            row["wrong named"] = named[labels != true].mean()
        if case == "clean" and "time" in args.only and not k:
            start = time.process_time()
            presets.auto().fit(X, np.unique(true, return_inverse=True)[1] * 1.0, groups=groups)
            row["time over auto()"] = took / (time.process_time() - start)
        yield key | {"method": "ours"} | row
    if "alarms" in args.only and len(classes := np.unique(true)) > 2:
        seen = true != classes[k % len(classes)]
        model = presets.auto_classifier()
        model.fit(X[seen], true[seen], groups=None if groups is None else groups[seen])
        alarms = model.predict_table(X[~seen]).outlier.mean()
        yield {"set": path.stem, "case": "clean", "method": "ours", "unseen class flagged": alarms}


def main():
    args = options(__doc__, "errors", "premium", *PEERS, "time", "alarms").parse_args()
    paths = sorted((args.shared / "classes").glob("coffee*.npz" if args.quick else "*.npz"))
    paths += [] if args.quick else [args.shared / "ucr/Beef.npz"]
    cases = [(path, k, args) for path in paths for k, _ in enumerate(splits(path))]
    means = run_all(run, cases, args.jobs, "classes").groupby(["case", "method", "set"]).mean()
    errors = means.error.unstack(["case", "method"])
    show("Test error rates", pd.concat([errors, errors.mean().to_frame("mean").T]))
    if "ours" in errors["clean"]:
        ours = means.xs("ours", level="method").unstack("case").dropna(axis=1, how="all")
        show("Our figures", ours.T.assign(mean=ours.mean()))


if __name__ == "__main__":
    main()
