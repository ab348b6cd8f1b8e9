"""The code in the README and the docs runs, and so do the examples on real data."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import skfda_robust
from skfda_robust._cli.commands import main

ROOT = Path(__file__).parents[1]


def code_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if code_blocks(page)
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("page.py").write_text("\n".join(code_blocks(page)), encoding="utf-8")
    assert any(name in vars(skfda_robust) for name in runpy.run_path("page.py") if name[0] != "_")


def test_the_api_page_lists_every_public_name():
    words = set(re.findall(r"\w+", (ROOT / "docs/api.rst").read_text(encoding="utf-8")))
    modules = [getattr(skfda_robust, name) for name in skfda_robust.__all__]
    names = {name for module in [skfda_robust, *modules] for name in getattr(module, "__all__", ())}
    assert names - words == {"__version__"}


@pytest.fixture
def run_example(tmp_path, monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(shutil.copy(ROOT / "examples" / name, tmp_path))
        return capsys.readouterr().out

    return run


def test_the_main_job(run_example):
    printed = run_example("plot_calibration.py", "output")
    plain, linear, automatic = map(float, re.findall(r"test RMSE ([\d.]+)", printed))
    assert automatic < linear < plain
    assert "Open output" in printed
    assert Path("output/report.html").is_file()


def test_the_simulation_example(run_example):
    printed = run_example("plot_simulation.py", "output/plot.png")
    plain, robust = map(float, re.findall(r"test MSPE ([\d.]+),", printed))
    assert robust < plain / 3
    assert Path("output/plot.png").is_file()


def test_the_sugar_example(run_example, shared):
    printed = run_example("sugar.py", shared / "data/Sugar.rda")
    assert max(map(float, re.findall(r"trimmed ([\d.]+)", printed))) < 2.5
    assert len(list(Path("output").glob("sugar_*.png"))) == 3


def test_from_a_file_to_a_saved_model(shared, tmp_path):
    path, saved = shared / "files/barley_aurora.csv", tmp_path / "model.nc"
    assert main(["calibrate", str(path), "--target", "Protein", "--output", str(saved)]) == 0
    data = skfda_robust.read_spectra(path)
    assert skfda_robust.load(saved).score(data, data.Protein) > 0.9


def test_the_study_runs_in_quick_mode(shared, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["paper", "--quick", "--jobs=1", f"--output={tmp_path}"])
    runpy.run_module("benchmarks.paper", run_name="__main__")
    assert "published" in capsys.readouterr().out
    medians = pd.read_csv(tmp_path / "paper_simulation.csv").groupby(["method", "case"]).median()
    errors = medians["trimmed MSPE"]
    assert errors["RSIMPLS", "10%"] < 1.25 * errors["RSIMPLS", "0%"] < errors["SIMPLS", "10%"]
    assert errors["RFPLS", "10%"] < 1.1 * errors["oracle", "10%"]
    assert len(list(tmp_path.glob("*.png"))) == 2
