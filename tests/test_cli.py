"""The command line, and the files that it writes."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfda_robust import (
    SIMPLS,
    load,
    presets,
    read_spectra,
)
from skfda_robust._cli.commands import main
from skfda_robust._cli.sheets import write_sheet
from skfda_robust._inference.training_data import TrainingData
from skfda_robust.exceptions import DataError
from tests.models import small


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


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ('{"random_state": -1}', "whole number"),
        ('{"random_state": "a"}', "whole number"),
        ('{"terms": {"type": ["a"]}}', "error: "),
        ('{"cv": {"a": 1}}', "error: "),
        ("[" * 10**5, "not JSON"),
    ],
    ids=range(5),
)
def test_a_wrong_spec_is_one_line(lab, spec, words, capsys):
    Path("spec.json").write_text(spec)
    assert main(f"{lab} --spec spec.json".split()) == 1
    printed = capsys.readouterr().err
    assert words in printed.splitlines()[-1]
    assert all(line.startswith("skfda-robust: ") for line in printed.splitlines())


def test_a_wrong_option_has_status_2(lab, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(f"{lab} --jobs 0".split())
    assert "--jobs: give a number of workers" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore")
def test_from_an_uneven_axis_and_a_lab_sheet_to_a_model(spectra, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, y = spectra
    Path("scans").mkdir()
    uneven = 1e7 / np.linspace(9000, 5900, 41)
    for number, values in enumerate(X.values, 2):
        pd.Series(values, uneven, name="Abs").to_csv(f"scans/{number:03}.csv", index_label="nm")
    table = pd.DataFrame({"ID": range(1, 61), "Plot": range(2, 62), "Ca": (100 * y).round()})
    table.to_csv("lab.csv", sep=";", index=False)
    Path("spec.json").write_text(json.dumps({"component": SIMPLS(6).to_dict()}))
    command = "calibrate scans --lab lab.csv --target Ca --spec spec.json --output m.nc"
    assert main(f"{command} --lab-id Plot".split()) == 0
    assert_allclose(load("m.nc").held_out_["observed"], table.Ca)


@pytest.fixture
def model(lab, spectra):
    fitted = small().fit(spectra[0].rename("spectra"), spectra[1])
    fitted.save("m.nc")
    return fitted


@pytest.mark.parametrize("scans", ["scans", "scans/*.csv"])
@pytest.mark.parametrize("output", ["scans/s01.csv", "scans/../scans/s01.csv", "link.csv", "m.nc"])
def test_nothing_that_is_read_is_replaced(model, scans, output, capsys):
    Path("link.csv").symlink_to("scans/s01.csv")
    before = Path(output).read_bytes()
    assert main(["predict", "m.nc", scans, "--output", output]) == 1
    assert "is an input" in capsys.readouterr().err
    assert Path(output).read_bytes() == before


def test_a_damaged_scan_is_not_replaced(model):
    (path := Path("scans/s01.csv")).write_text(text := path.read_text() + "1800,x\n")
    assert main(["predict", "m.nc", "scans", "--output", str(path)]) == 1
    assert path.read_text() == text


@pytest.mark.filterwarnings("error::skfda_robust.exceptions.DataWarning")
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_earlier_output_among_the_scans_is_replaced(model, name, capsys):
    for _ in range(2):
        assert main(["predict", "m.nc", "scans", "--output", f"scans/{name}"]) == 0
        assert capsys.readouterr().out.startswith("60 predictions")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_no_special_file_is_replaced(model, spectra):
    os.mkfifo("pipe")
    Path("link").symlink_to("pipe")
    for name in "pipe", "link", "scans":
        assert main(["predict", "m.nc", "scans", "--output", name]) == 1
        with pytest.raises(DataError, match="a folder, a pipe or a device"):
            model.save(name)
        with pytest.raises(OSError, match="a folder, a pipe or a device"):
            model.report(name, *spectra)
    assert Path("pipe").is_fifo()


def test_text_stays_text(tmp_path):
    texts = ["a\r=1", "a;=1", 'a,"b"', " =1", "@a", "007", "a\udce9"]
    table = pd.DataFrame({"=id": pd.Series(texts, dtype=object), "code": 10**17 + 1, "y": -1.5})
    write_sheet(table, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8-sig") as file:
        ids, _, values = zip(*csv.reader(file), strict=True)
    assert ids == ("'=id", *texts[:3], "' =1", "'@a", "007", "a?")
    assert values[1] == "-1.5"
    assert b'"a;=1"' in (tmp_path / "a.csv").read_bytes()
    write_sheet(table, tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert (sheet["B2"].value, sheet["C2"].value) == (str(10**17 + 1), -1.5)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("", np.arange(60) // 2),
        ("--groups sample", np.arange(60) // 2),
        ("--groups batch", np.arange(60) // 10),
        ("--no-groups", np.arange(60)),
    ],
)
def test_groups_of_the_fit_and_of_the_report(spectra, tmp_path, monkeypatch, option, expected):
    monkeypatch.chdir(tmp_path)
    X, y = spectra
    batches = np.repeat(["1.1", "1.10", "1.2", "1.20", "1.3", "1.30"], 10)
    table = X.to_pandas().set_axis([f"s{i // 2:02}" for i in range(60)])
    table.assign(fat=y, batch=batches).to_csv("x.csv", index_label="ID")
    Path("spec.json").write_text(json.dumps({"component": SIMPLS(4).to_dict()}))
    seen, original = [], TrainingData.of

    def record(*arguments):
        data = original(*arguments)
        seen.append(data.samples.groups.tolist())
        return data

    monkeypatch.setattr(TrainingData, "of", record)
    command = f"calibrate x.csv --target fat --spec spec.json --output m.nc {option}"
    assert main([*command.split(), "--report", "r.html"]) == 0
    assert load("m.nc")._state.samples.groups.tolist() == expected.tolist()
    assert seen == [expected.tolist()] * 3  # The bands, the regions and the test of terms.


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("Site", "no column 'Site'"),
        ("site", "same 'site'"),
        ("day", "missing for the samples 's02'"),
    ],
)
def test_groups_that_cannot_serve(lab, capsys, column, message):
    sheet = pd.read_csv("lab.csv").assign(site="A", day=[1, 2, None, *[3] * 57])
    sheet.to_csv("lab.csv", index=False)
    assert main([*lab.split(), "--groups", column]) == 1
    assert message in capsys.readouterr().err
