"""Tables as people rearrange and annotate them in a spreadsheet."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfda_robust import read_spectra
from skfda_robust.exceptions import DataWarning, TableError

pytestmark = pytest.mark.filterwarnings("error::skfda_robust.exceptions.DataWarning")

AXIS = list(range(900, 920, 2))
IDS = ["B1", "B2", "B3", "B4"]
FAT = [9.5, 12.25, 8.5, 10.5]
SPECTRA = np.random.default_rng(0).uniform(0.1, 0.9, (4, 10)).round(4)
ACROSS = [["ID", "Fat", *AXIS], *([i, f, *s] for i, f, s in zip(IDS, FAT, SPECTRA, strict=True))]
DOWN = [["Wavelength", *IDS], *([x, *s] for x, s in zip(AXIS, SPECTRA.T, strict=True))]


@pytest.fixture
def read(tmp_path):
    def read(rows, **keywords):
        path = tmp_path / "table.csv"
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        return read_spectra(path, **keywords)

    return read


def check(data, **variables):
    assert_allclose(data["spectra"], SPECTRA)
    assert data[data["spectra"].dims[1]].values.tolist() == AXIS
    assert data["sample"].values.tolist() == IDS
    assert {k: v.values.tolist() for k, v in data.items() if k != "spectra"} == variables


def replicated(ids, by_position):
    """Give the id, replicate, position and value of each point, with two replicates of each id."""
    points = itertools.product(range(len(ids)), (1, 2), range(len(AXIS)))
    order = sorted(points, key=lambda point: point[2] * by_position)
    return [[ids[i], rep, AXIS[j], SPECTRA[i, j] + rep] for i, rep, j in order]


@pytest.mark.parametrize("by_position", [False, True])
@pytest.mark.parametrize(
    ("header", "ids", "keywords"),
    [
        ("ID", [101, 102, 103, 104], {}),
        ("Plot", [101, 102, 103, 104], {}),
        ("Wine", IDS, {}),
        ("Wine", [101, 102, 103, 104], {"sample_id": "Wine"}),
    ],
)
def test_a_long_table_with_replicates(read, header, ids, keywords, by_position):
    data = read([[header, "Rep", "nm", "Value"], *replicated(ids, by_position)], **keywords)
    assert data["sample"].values.tolist() == np.repeat(ids, 2).tolist()
    assert data["Rep"].values.tolist() == [1, 2] * 4
    assert_allclose(data["spectra"] - data["Rep"], np.repeat(SPECTRA, 2, axis=0))


def test_a_long_table_with_replicates_a_class_and_a_lost_row(read):
    rows = [["red" if row[0] < "B3" else "white", *row] for row in replicated(IDS, True)]
    with pytest.warns(DataWarning, match="no row for some positions"):
        data = read([["Colour", "Wine", "Rep", "nm", "Value"], *rows[:-1]])
    assert data["sample"].values.tolist() == np.repeat(IDS, 2).tolist()
    assert data["Colour"].values.tolist() == ["red"] * 4 + ["white"] * 4


def test_the_numbers_of_replicate_scans_are_not_the_ids(read):
    data = read([["Wine", "Scan", "nm", "Value"], *replicated(IDS, True)])
    assert data["sample"].values.tolist() == np.repeat(IDS, 2).tolist()


@pytest.mark.parametrize("reps", [{1: 1, 2: 2}, {1: "a", 2: "b"}])
def test_a_long_table_with_replicates_and_unclear_ids_asks_for_them(read, reps):
    rows = [[i, reps[rep], x, y] for i, rep, x, y in replicated([101, 102, 103, 104], True)]
    with pytest.raises(TableError, match="`sample_id`"):
        read([["Wine", "Rep", "nm", "Value"], *rows])


@pytest.mark.parametrize("spell", ["{:.3f}".format, "{:e}".format, lambda x: f"＋{x}"])
def test_a_variable_in_a_long_table_is_compared_by_value(read, spell):
    rows = [
        [name, spell(fat) if x > 910 else fat, x, y]
        for name, fat, spectrum in zip(IDS, FAT, SPECTRA, strict=True)
        for x, y in zip(AXIS, spectrum, strict=True)
    ]
    check(read([["Sample", "Fat", "Wavelength", "Y"], *rows]), Fat=FAT)


@pytest.mark.parametrize(
    "labels",
    [
        ["Average", "Std. Dev."],
        ["Mean", "Minimum", "Maximum"],
        ["Count", "Mean", "Standard deviation", "CV %"],
        ["Mittelwert", "Standardabweichung"],
    ],
    ids=" ".join,
)
def test_statistics_below_the_samples_are_skipped(read, labels):
    with pytest.warns(DataWarning, match=f"Skipped {len(labels)} line"):
        check(read(ACROSS + [[label, 1.5, *SPECTRA.mean(axis=0)] for label in labels]), Fat=FAT)


@pytest.mark.parametrize("first", [[""] * 5, ["No", 1, 2, 3, 4]])
def test_a_summary_may_be_labelled_in_a_later_column(read, first):
    rows = [[cell, *row] for cell, row in zip(first, ACROSS, strict=True)]
    with pytest.warns(DataWarning, match="Skipped 1 line"):
        data = read([*rows, ["", "Mean", 10.2, *SPECTRA.mean(axis=0)]])
    check(data.drop_vars("No", errors="ignore"), Fat=FAT)


def test_a_class_called_average_is_no_summary(read):
    grades = ["Grade", "good", "poor", "good", "average"]
    rows = [["", grade, *row] for grade, row in zip(grades, ACROSS, strict=True)]
    check(read(rows), Grade=grades[1:], Fat=FAT)


def test_a_column_of_means_is_named_in_a_warning(read):
    means = ["Mean", *SPECTRA.mean(axis=0)]
    with pytest.warns(DataWarning, match="'Mean'.*statistics"):
        data = read([[*row, mean] for row, mean in zip(DOWN, means, strict=True)])
    check(data.drop_sel(sample="Mean"))


@pytest.mark.parametrize("unit", ["nm", "cm-1"])
def test_a_unit_below_each_position_is_not_the_header_of_an_axis_column(read, unit):
    with pytest.warns(DataWarning, match="Skipped 1 line"):
        check(read([ACROSS[0], ["-", "%", *[unit] * 10], *ACROSS[1:]]), Fat=FAT)


def test_a_title_above_each_position_is_not_the_header_of_an_axis_column(read):
    check(read([["", "", *["Wavelength"] * 10], *ACROSS]), Fat=FAT)


@pytest.mark.parametrize("row", [["-"] * 5, ["nm", *"----"], ["---"] * 5], ids="".join)
def test_a_row_of_dashes_is_no_variable(read, row):
    check(read([DOWN[0], row, *DOWN[1:]]))


@pytest.mark.parametrize("fat", [FAT, [10.5, 8.5, 11.5, 9.5], [2.5, 5, 7.5, 10]], ids=str)
def test_lab_values_below_the_sample_names_are_not_the_axis(read, fat):
    rows = [[*row[1:], row[0]] for row in [["Sample", *IDS], ["Fat", *fat], *DOWN[1:]]]
    with pytest.raises(TableError, match="`axis_pattern`"):
        read(rows)
    check(read(rows, axis_pattern="Sample"), Fat=fat)


def test_an_en_dash_is_a_minus_sign(read, tmp_path):
    lab = tmp_path / "lab.csv"
    lab.write_text("ID,d13C\nB1,–21.5\nB2,–22\nB3,–2e–1\nB4,1.5\n", encoding="utf-8")
    check(read(DOWN, lab=lab), d13C=[-21.5, -22, -0.2, 1.5])
    data = read([["Raman shift (cm-1)", "A"], ["–20", "–0.5"], ["–10", 0.25], [0, 1], [10, 2]])
    assert data["wavenumber"].values.tolist() == [-20, -10, 0, 10]
    assert data["spectra"].values.tolist() == [[-0.5, 0.25, 1, 2]]


def test_a_header_of_the_spectra_that_was_overwritten_gets_a_warning(read):
    header = ["check this" if cell == 908 else cell for cell in ACROSS[0]]
    with pytest.warns(DataWarning, match="'check this' was read as a variable.* lacks 908"):
        data = read([header, *ACROSS[1:]])
    assert_allclose(data["check this"], SPECTRA[:, 4])


def test_a_variable_that_was_moved_between_two_wavelengths_gets_none(read):
    check(read([[row[0], *row[2:6], row[1], *row[6:]] for row in ACROSS]), Fat=FAT)
