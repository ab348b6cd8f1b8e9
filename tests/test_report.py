"""The report, as a browser sees it."""

import re
import shutil
import subprocess
from html import unescape

import numpy as np
import pytest

from skfda_robust import (
    SNV,
    BSpline,
    Functional,
    MultiFunctionalModel,
)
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
