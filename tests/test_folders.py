"""Folders of scans, and the lab's sheet."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfda_robust import read_spectra
from skfda_robust.exceptions import DataError, DataWarning, TableError
from tests.models import small

pytestmark = pytest.mark.filterwarnings("error::skfda_robust.exceptions.DataWarning")
GRID = np.arange(1000.0, 1200, 4)


def curve(level, grid=GRID):
    return level + np.sin(grid / 40)


def write(path, level, grid=GRID, header="Wavelength (nm),Absorbance"):
    np.savetxt(path, np.c_[grid, curve(level, grid)], delimiter=",", header=header, comments="")


@pytest.fixture
def scans(tmp_path):
    (folder := tmp_path / "scans").mkdir()
    for level, name in enumerate(["S2_1", "S2_2", "S10_1"]):
        write(folder / f"{name}.csv", level)
    return folder


@pytest.fixture
def joined(scans):
    def joined(text):
        (lab := scans.with_name("lab.csv")).write_text(text, encoding="utf-8")
        return read_spectra(scans, lab=lab, id_pattern=r"(.+)_\d")

    return joined


def test_a_folder_a_pattern_and_a_list(scans):
    data = read_spectra(scans)
    assert data["sample"].values.tolist() == ["S2_1", "S2_2", "S10_1"]
    assert_allclose(data.spectra, [curve(level) for level in range(3)])
    assert data.wavelength.units == "nm"
    assert read_spectra(scans / "*.csv").equals(data)
    assert read_spectra([scans / "S10_1.csv", str(scans / "S2_1.csv")]).equals(
        data.isel(sample=[2, 0])
    )


@pytest.mark.parametrize("pattern", [r"(.+)_\d", r"^[^_]+", r"()(?P<id>S\d+)", r"(.+)_\d\.csv"])
def test_replicates_by_a_pattern(scans, pattern):
    assert read_spectra(scans, id_pattern=pattern)["sample"].values.tolist() == ["S2", "S2", "S10"]


def test_other_files_are_skipped_and_named(scans):
    (scans / "notes.csv").write_text('Measured on 12 March 2021, "25 samples\n')
    (scans / "photo.jpg").write_bytes(np.random.default_rng(0).bytes(999))
    (scans / "old").mkdir()
    with pytest.warns(DataWarning, match="'notes.csv', 'old', 'photo.jpg': Skipped"):
        assert read_spectra(scans).sizes["sample"] == 3


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda p: p.write_text(p.read_text().replace("e+03,", "e+03,x", 1)), "not a number"),
        (lambda p: write(p, 0, GRID[:30]), "truncated"),
        (lambda p: write(p, 0, header="Wavenumber (cm-1),A"), "unit 'cm-1'"),
    ],
)
def test_an_error_names_the_file(scans, spoil, words):
    spoil(scans / "S2_1.csv")
    with pytest.raises(TableError, match=f"S2_1.csv.*{words}"):
        read_spectra(scans)


def test_a_drifted_grid_is_interpolated_but_never_extended(scans):
    write(scans / "S1_1.csv", 7, GRID[::-1] + 0.7)
    with pytest.warns(DataWarning, match="S1_1.csv: The grid differs slightly"):
        data = read_spectra(scans)
    assert_array_equal(data.wavelength, GRID[1:])
    assert_allclose(data.spectra[0], curve(7, GRID[1:]), atol=1e-5)


def test_units(scans):
    with pytest.raises(TableError, match="converts nothing"):
        read_spectra(scans, units="cm-1")
    for path in scans.iterdir():
        write(path, 0, header="")
    assert read_spectra(scans, units="cm-1").wavenumber.units == "cm-1"


def test_the_processed_column_of_a_scan(tmp_path):
    table = pd.DataFrame({"nm": GRID, "Dark": 0.5, "Reference": curve(5), "Reflectance": curve(2)})
    table.to_csv(tmp_path / "leaf.csv", index=False)
    assert_allclose(read_spectra(tmp_path).spectra, [curve(2)])
    assert_allclose(read_spectra(tmp_path, signal="reference").spectra, [curve(5)])


@pytest.mark.parametrize(
    "text",
    [
        "ID,fat\nS10,7.25\nS2,9.5\n",
        "fat;Tube\n9,5; s2 \n7,25;s 10\n",
        "Results of March\nClient,Mill\nNo,Sample,fat\n,,%\n1,S10,7.25\n2,S2,9.5\n",
    ],
)
def test_one_lab_row_serves_all_replicates(joined, text):
    assert joined(text).fat.values.tolist() == [9.5, 9.5, 7.25]


def test_ids_on_one_side_only(joined):
    with pytest.warns(DataWarning) as caught:
        data = joined("ID,fat\nS7,1.5\nS2,9.5\n")
    assert "spectra 'S10'" in str(caught[0].message)
    assert "lab rows 'S7'" in str(caught[1].message)
    assert data.dropna("sample", subset=["fat"]).fat.values.tolist() == [9.5, 9.5]


def test_a_bound_is_reported_and_never_guessed(joined):
    with pytest.warns(DataWarning, match=r"S10 \(<0.1\)"):
        assert_array_equal(joined("ID,fat\nS10,<0.1\nS2,9.5\n").fat, [9.5, 9.5, np.nan])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ID,fat\nS2,9.5\ns2,9.6\nS10,7.25", "differ in 'fat'"),
        ("ID,fat\nA,9.5", "id_pattern"),
        ("a,b,fat\nS2,S10,9.5\nS10,S2,7.25", "under 'a' or under 'b'"),
        ("ID,fat\nS2,9,5\nS10,7.25", "Line 2 has 3 cells"),
        ("ID;fat\nS2;9,500\nS10;7,250", "decimal="),
    ],
)
def test_a_sheet_that_leaves_doubt(joined, text, words):
    with pytest.raises(TableError, match=f"lab.csv.*{words}"):
        joined(text)


def test_a_workbook_in_the_folder_and_a_frame(scans):
    frame = pd.DataFrame({"fat": [7.25, 9.5], "site": ["x", "y"]}, ["S10", "S2"])
    with pd.ExcelWriter(scans / "lab.xlsx") as book:
        pd.DataFrame({"limit": [1, 2], "gain": [3, 4]}).to_excel(book, sheet_name="Methods")
        frame.to_excel(book, sheet_name="Results")
    data = read_spectra(scans, lab=scans / "lab.xlsx", id_pattern=r"S\d+")
    assert data.fat.values.tolist() == [9.5, 9.5, 7.25]
    assert data.equals(read_spectra(scans / "*.csv", lab=frame, id_pattern=r"S\d+"))


def test_a_formula_with_no_stored_value(tmp_path):
    book = openpyxl.Workbook()
    for row in ["ID", "fat", 900, 902], ["a", "=1+1", 0.5, 0.6], ["b", 3, 0.7, 0.8]:
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    with pytest.warns(DataWarning, match="cell B2, have no stored value"):
        assert_array_equal(read_spectra(tmp_path / "table.xlsx").fat, [np.nan, 3])


def test_xls(tmp_path):
    book, content = pytest.importorskip("xlwt").Workbook(), io.BytesIO()
    sheet = book.add_sheet("NIR")
    for i, row in enumerate([["ID", 900, 902], [7, 0.5, 0.6], [8, 0.7, 0.8]]):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(content)
    (path := tmp_path / "old.xls").write_bytes(content.getvalue())
    assert read_spectra(path).spectra.sel(sample=8, axis=902) == 0.8
    path.write_bytes(content.getvalue()[:1500])
    with pytest.raises(TableError, match="xls"):
        read_spectra(path)


def test_fit_takes_one_value_per_id(spectra):
    X, y = spectra
    twice, by_id = X[np.repeat(np.arange(60), 2)], pd.Series(y, X["sample"].values)
    expected = small().fit(twice, np.repeat(y, 2)).predict(X)
    assert_allclose(small().fit(twice, by_id[::-1]).predict(X), expected)
    with pytest.raises(DataError, match=r"'s03'.*dropna"):
        small().fit(X, by_id.mask(by_id.index == "s03"))
