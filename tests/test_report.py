"""The report, as a browser sees it, and the command line."""

import json
import re
import shutil
import subprocess
from html import unescape

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfda_robust import (
    SIMPLS,
    SNV,
    BSpline,
    Functional,
    MultiFunctionalModel,
    load,
    presets,
    read_spectra,
)
from skfda_robust._cli.commands import main
from skfda_robust._cli.specs import read_spec
from tests.models import small

HOSTILE = "<script>document.title='run'</script>{{ 7 * 7 }}"


@pytest.fixture(scope="module")
def page(mixture, tmp_path_factory):
    train, test = mixture
    ids = train["sample"].values.copy()
    ids[np.flatnonzero(train.fault == "typo")[0]] = HOSTILE
    train = train.assign_coords(sample=ids)
    model, path = (
        MultiFunctionalModel().fit(train, train.y),
        tmp_path_factory.mktemp("r") / "r.html",
    )
    model.report(path, train, train.y, test=test.isel(sample=slice(30)))
    return model, train, path


def test_the_report_tells_of_every_flagged_sample(page, mixture):
    model, train, path = page
    text, found = path.read_text(encoding="utf-8"), model.diagnose(train, train.y)
    for name, reason in found.reason[found.outlier].to_series().items():
        assert re.search(f"<b>{re.escape(name)}</b>.*{re.escape(reason)}", unescape(text))
    test = mixture[1].isel(sample=slice(30))
    for figures in model.validate(), model.validate(test, test.y):
        assert f"<td>{figures.rmse:.4g}</td>" in text
    assert text.count("<img") >= 6 + found.outlier.sum()
    assert "pointwise 95% bands" in text
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', text))
    assert "<script" not in text


def test_in_a_browser(page, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    options = "--headless", "--no-sandbox", f"--user-data-dir={tmp_path}", "--dump-dom"
    dom = subprocess.check_output([browser, *options, page[2].as_uri()], timeout=120).decode()
    assert "<title>Calibration of y</title>" in dom
    assert HOSTILE.replace("<", "&lt;").replace(">", "&gt;") in dom


def test_the_spec_in_the_report_rebuilds_the_model(spectra, tmp_path):
    model = small(terms=Functional(basis=BSpline(9), preprocess=SNV()), cv=None, counts=3).fit(
        *spectra
    )
    model.report(tmp_path / "r.html", *spectra)
    text = (tmp_path / "r.html").read_text(encoding="utf-8")
    (tmp_path / "spec.json").write_text(unescape(re.search('id="spec">(.*)</pre>', text)[1]))
    assert read_spec(tmp_path / "spec.json").get_params() == model.get_params()
    assert "without cross-validation" in text


def test_a_failed_report_leaves_the_old_one(spectra, tmp_path):
    (path := tmp_path / "r.html").write_text("old")
    with pytest.raises(ValueError, match="X_test, y_test"):
        small().fit(*spectra).report(path, *spectra, test=3)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.fixture
def lab(spectra, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scans").mkdir()
    X, y = spectra
    ids = ["=1+1", *X["sample"].values[1:]]
    for name, values in zip(ids, X.values, strict=True):
        pd.Series(values, X.wavelength.values, name="A").to_csv(
            f"scans/{name}.csv", index_label="nm"
        )
    pd.DataFrame({"fat": [*y[:-1], "<0.1"]}, ids).to_csv("lab.csv", index_label="ID")
    (tmp_path / "spec.json").write_text(json.dumps({"component": SIMPLS(4).to_dict()}))
    return "calibrate scans --lab lab.csv --target fat --output m.nc"


@pytest.mark.filterwarnings("default")
def test_from_a_folder_to_predictions(lab, capsys):
    assert main(f"{lab} --spec spec.json --report r.html".split()) == 0
    printed = capsys.readouterr()
    assert "fitted on 59 samples" in printed.out
    assert "Left out 1 spectra with no lab value: 's59'" in printed.err
    expected = load("m.nc").predict_table(read_spectra("scans"))
    for name in "out.csv", "out.xlsx":
        assert main(["predict", "m.nc", "scans", "--output", name]) == 0
    table = pd.read_csv("out.csv")
    assert list(table) == ["sample", *expected]
    assert_allclose(table.upper, expected.upper)
    assert table["sample"][0] == "'=1+1"
    cell = openpyxl.load_workbook("out.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.filterwarnings("ignore")
def test_calibrate_is_automatic(lab):
    assert main(lab.split()) == 0
    assert load("m.nc").get_params() == presets.auto().get_params()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--target ash", "The columns are 'fat'"),
        ("--report nowhere/r.html", "does not exist"),
        ("--report lab.csv", "an input"),
        ("--spec lab.csv", "not JSON"),
        ("--lab gone.csv", "gone.csv: No such file"),
    ],
)
def test_an_error_is_one_line_and_leaves_no_file(lab, more, words, capsys, tmp_path):
    before = set(tmp_path.iterdir())
    assert main(f"{lab} {more}".split()) == 1
    assert words in capsys.readouterr().err.splitlines()[-1]
    assert set(tmp_path.iterdir()) == before
