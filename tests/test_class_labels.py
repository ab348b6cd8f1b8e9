"""Class labels: how files give them, and which ones the classifier takes."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfda_robust import SIMPLS, MultiFunctionalClassifier, load, read_spectra
from skfda_robust._cli.commands import main
from skfda_robust.exceptions import DataError, DataWarning, SpecError, TableError

CODES = np.arange(18) % 3
X = np.random.default_rng(0).normal(size=(18, 12)) + 4 * np.eye(3, 12)[CODES]
IDS = pd.Index([f"W{i}" for i in range(18)], name="ID")


def classifier(**settings):
    return MultiFunctionalClassifier(component=SIMPLS(2), **settings)


@pytest.fixture(params=["lab.csv", "lab.xlsx", "beside"])
def files(request, tmp_path, monkeypatch):
    """Write the spectra and the given columns, and give the arguments that name the files."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spec.json").write_text('{"component": {"type": "SIMPLS", "n_components": 2}}')

    def write(**columns):
        spectra, lab = pd.DataFrame(X, IDS, 900 + 2 * np.arange(12)), pd.DataFrame(columns, IDS)
        if request.param == "beside":
            lab.join(spectra).to_csv("x.csv")
            return ["x.csv"]
        spectra.to_csv("x.csv")
        (lab.to_csv if request.param == "lab.csv" else lab.to_excel)(request.param)
        return ["x.csv", "--lab", request.param]

    return write


@pytest.mark.parametrize(
    ("typed", "classes"),
    [
        (["2.1", "2.10", "2.100"], None),
        (["410", "420", "430F"], None),
        (["Li", "Mg", "Na"], None),
        (["AS", "EU", "NA"], None),
        (["01", "1", "2"], None),
        (["1", "1.0", "2"], None),
        (["5%", "<1", "trace"], None),
        (["10", "-1", "2"], [-1, 2, 10]),
        (["1.0", "", "3.0"], [1, 3]),
        (["oak", "NA", "ash"], ["ash", "oak"]),
    ],
)
def test_classify_takes_labels_as_typed(files, typed, classes):
    options = "--target kind --classify --spec spec.json --output m.nc"
    assert main(["calibrate", *files(kind=np.array(typed)[CODES]), *options.split()]) == 0
    assert load("m.nc").classes_.tolist() == (classes or typed)


def test_only_the_named_columns_are_labels(files):
    path, *lab = files(kind=["2.1", "2.10"] * 9, fat=["2.1", "2.10"] * 9)
    lab = lab[-1] if lab else None
    data = read_spectra(path, lab=lab, labels="kind")
    assert data["kind"].values[:2].tolist() == ["2.1", "2.10"]
    assert data["fat"].values[:2].tolist() == [2.1, 2.1]
    with pytest.raises(TableError, match=r"no column 'Kind'.*'kind', 'fat'"):
        read_spectra(path, lab=lab, labels=["Kind"])


def test_labels_that_differ_only_in_case():
    with pytest.warns(DataWarning, match="labels 'Oak', 'oak' differ only in case"):
        model = classifier().fit(X, np.array(["oak", "ash", "Oak"])[CODES])
    assert model.classes_.tolist() == ["Oak", "ash", "oak"]


@pytest.mark.parametrize("form", [str, int, float])
def test_nearly_distinct_labels_are_refused(form):
    labels = [form(min(i, 50)) for i in range(54)]
    with pytest.raises(DataError, match=r"51 distinct labels in 54 samples, and 50 .* holds ids"):
        classifier().fit(np.tile(X, (3, 1)), labels)


@pytest.mark.filterwarnings("ignore")
def test_many_rare_classes_beside_large_ones_are_fitted():
    curves = np.random.default_rng(1).normal(size=(60, 12))
    assert len(classifier().fit(curves, [*range(2, 24), *[0, 1] * 19]).classes_) == 24


@pytest.mark.parametrize(
    "labels",
    [
        np.datetime64("2024-05-01") + CODES,
        pd.Series(pd.to_datetime(CODES, unit="D", utc=True)),
        pd.to_timedelta(CODES, unit="h"),
        pd.Categorical(pd.to_datetime(CODES, unit="D")),
        [datetime.date(2024, 5, 1 + code) for code in CODES],
    ],
)
def test_dates_are_refused(labels):
    with pytest.raises(DataError, match=r"dates or durations.*astype\(str\)"):
        classifier().fit(X, labels)


@pytest.mark.parametrize("weights", [{"2": 5}, {2: 5}, {"1": 1, "2": 5, "x": 1, "absent": 9}])
def test_class_weights_of_text_that_looks_like_numbers(weights):
    labels = np.array(["1", "2", "x"])[CODES]
    expected = classifier().fit(X, labels, sample_weight=np.where(CODES == 1, 5, 1))
    found = classifier(class_weight=weights).fit(X, labels)
    assert_allclose(found.decision_function(X), expected.decision_function(X))


def test_a_class_weight_for_a_misspelt_label_is_refused():
    with pytest.raises(SpecError, match="It has 'Oak', and the classes are 'ash', 'elm', 'oak'"):
        classifier(class_weight={"Oak": 2}).fit(X, np.array(["oak", "ash", "elm"])[CODES])
