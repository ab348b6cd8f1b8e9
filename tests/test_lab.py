"""Lab sheets: their ids, headers, tables and numbers."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skfda_robust import read_spectra
from skfda_robust.exceptions import DataWarning, TableError

pytestmark = pytest.mark.filterwarnings("error::skfda_robust.exceptions.DataWarning")


def save(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "Hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.fixture
def join(tmp_path):
    """Join text, sheets by title or a DataFrame to spectra with some ids."""

    def join(lab, ids=("K1", "K2"), **keywords):
        spectra = pd.DataFrame([[0.5, 0.6, 0.4]] * len(ids), list(ids), [900, 902, 904])
        spectra.to_csv(tmp_path / "nir.csv", index_label="ID")
        if isinstance(lab, dict):
            lab = save(tmp_path / "lab.xlsx", lab)
        elif isinstance(lab, str | bytes):
            (tmp_path / "lab.csv").write_bytes(lab.encode() if isinstance(lab, str) else lab)
            lab = tmp_path / "lab.csv"
        return read_spectra(tmp_path / "nir.csv", lab=lab, **keywords)

    return join


def warned(words, join, *arguments, **keywords):
    with pytest.warns(DataWarning) as caught:
        data = join(*arguments, **keywords)
    assert words in " ".join(str(warning.message) for warning in caught)
    return data


@pytest.mark.parametrize(
    ("scan", "typed"),
    [
        ("K007", "k 7"),
        ("K_7", "K-07"),
        ("7", "007.0"),
        ("7", "#7"),
        ("007", "'007"),
        ("K7", "C:\\data\\K7.SPA"),
        ("K7", "K7.0"),
        ("2021_03", "2021/3"),
        ("Ｋ７", "K7"),
        ("Lot A", "lota"),
        ("1001", "1.001"),
        ("1001", '"1,001"'),
    ],
)
def test_ids_as_people_write_them(join, scan, typed):
    assert join(f"Tube,fat\nZ,1.5\n{typed},2.5", [scan, "Z"]).fat.values.tolist() == [2.5, 1.5]


@pytest.mark.parametrize(
    "pair",
    [
        ("K1 12", "K11 2"),
        ("1-12", "112"),
        ("1.05", "1.5"),
        ("1.1", "1.10"),
        ("K+", "K-"),
        ("-5", "5"),
    ],
)
def test_distinct_ids_never_merge(join, pair):
    data = warned("No lab row", join, f"ID,fat\nZ,1.5\n{pair[0]},2.5", [pair[1], "Z"])
    assert_array_equal(data.fat, [np.nan, 1.5])


@pytest.mark.parametrize("pair", [("K1", "K01"), ("Aa", "aa"), ("K-1", "K1")])
def test_alike_ids_that_both_have_a_scan(join, pair):
    assert join("ID,fat\n{},1.5\n{},2.5".format(*pair), pair).fat.values.tolist() == [1.5, 2.5]
    assert_array_equal(warned("No lab", join, f"ID,fat\n{pair[0]},1.5", pair).fat, [1.5, np.nan])


@pytest.mark.parametrize(
    "text",
    [
        "Origin,fat\nUnit,g/100 g\nK1,1.5\nK2,2.5",
        ",fat,ash\nSample no.,[%],mg/kg\nK1,1.5,1\nK2,2.5,2",
        ",fat,energy\nSample,g per 100 g,kJ\nK1,1.5,1\nK2,2.5,2",
        "Report 12\n\nOrigin,fat\nK1,1.5\nK2,2.5",
        ",Chemistry,\nSample,fat,ash\nK1,1.5,1\nK2,2.5,2",
        "# by A, B\nOrigin,fat\n# K9 is to come\nK1,1.5\nK2,2.5",
        "Sample,fat,ash\nK1,1.5,9\nSample,ash,fat\nK2,8,2.5",
        "Origin,fat,ash\nK1,1.5,9\n\nash,Origin,fat\n8,K2,2.5",
        "Sample,ash\nK1,9\nK2,8\n\nTube,fat\nK2,2.5\nK1,1.5",
        "Sample,fat,,Sample,fat\nK1,1.5,,K2,2.5",
        "No,Sample,ash,No,Sample,fat\n1,K1,9,1,K1,1.5\n2,K2,8,2,K2,2.5",
        '"fat" "ash"\n"K1" 1.5 9\n"K2" 2.5 8',
        "Sample  fat\nK1  1,5\nK2  2,5",
        "Sample;fat\nK1;1,5 %\nK2;2,5%",
        "Sample,fat\nK1,1.5 g/kg\nK2,2.5 g/kg",
        "Sample,fat\nK1,1.5\nK1,\nK2,2.5\nK2,2.50",
    ],
)
def test_one_sheet_laid_out_in_many_ways(join, text):
    assert join(text).fat.values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Origin,fat\nK0,spilt\nK1,1.5\nK2,2.5", "lab rows 'K0'"),
        ("Origin,fat\nMethod,Soxhlet\nK1,1.5\nK2,2.5", "lab rows 'Method'"),
        ("Origin,fat\nBlank,not run\nK1,1.5\nK2,2.5", "lab rows 'Blank'"),
        ("Origin,fat\n,deg\nK1,1.5\nK2,2.5", "Line 1 was taken for the header"),
        (",Soxhlet\nSample,fat\nK1,1.5\nK2,2.5", "Line 2 was taken for the header"),
        ("Results, March\nOrigin,fat\nK1,1.5\nK2,2.5", "Line 2 was taken for the header"),
        ("Sample,fat\nK1,1.5\n,1.7\nK2,2.5", "line(s) 3, which have no id"),
        ("Sample,ash\nK8,1\n\nSample,fat\nK1,1.5\nK2,2.5", "line(s) 2,"),
        ("Sample,fat\nK1,1.5\nK2,2.5\nSample,ash\nQ,1", "line(s) 5,"),
        ("Sample,Parent,fat\nK1,Q,1.5\nK2,K1,2.5", "from 'Sample', not 'Parent'"),
    ],
)
def test_nothing_is_passed_over_in_silence(join, text, words):
    assert warned(words, join, text).fat.values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize("counter", ["", "No.", "#", "Unnamed: 0", "Sr. No", "Order"])
@pytest.mark.parametrize("title", ["Plot", "Sample"])
def test_row_numbers_lose_to_ids_and_are_named(join, counter, title):
    text = f"{counter},{title},fat\n1,2,2.5\n2,3,3.5\n3,4,4.5"
    data = warned(f"taken from {title!r}, not", join, text, [1, 2, 3])
    assert_array_equal(data.fat, [np.nan, 2.5, 3.5])


@pytest.mark.parametrize("header", ["ID,Plot", "No,Origin", "Order,Origin"])
def test_an_equal_rival_is_refused_until_the_column_is_named(join, header):
    text, title = f"{header},fat\n1,2,2.5\n2,3,3.5\n3,4,4.5", header.split(",")[1]
    with pytest.raises(TableError, match="`lab_id`"):
        join(text, [1, 2, 3])
    data = warned("No lab row", join, text, [1, 2, 3], lab_id=title)
    assert_array_equal(data.fat, [np.nan, 2.5, 3.5])


def test_a_join_by_row_numbers_names_the_column_of_ids(join):
    warned("not 'Sample'", join, "No,Sample,fat\n1,701,1.5\n2,702,2.5", [1, 2])


def test_values_that_equal_an_id_are_no_rival(join):
    text = "Origin,Rep,fat\n1,1,2\n2,1,1.5\n3,2,3"
    assert join(text, [1, 2, 3]).fat.values.tolist() == [2, 1.5, 3]


def test_frames(join):
    frame = pd.DataFrame({"Origin": [1, 2, 3], "fat": [1.125, 2.125, 987]})
    for lab in frame, frame.set_index("Origin"), frame.set_index("Origin").fat.rename_axis(None):
        assert join(lab, [1, 2, 3]).fat.values.tolist() == [1.125, 2.125, 987]
    data = warned("from 'Origin'", join, frame.iloc[[2, 1]], [1, 2, 3])
    assert_array_equal(data.fat, [np.nan, 2.125, 987])
    assert join(frame.set_index("Origin").iloc[[0, 0]], [1]).fat.item() == 1.125
    nested = frame.assign(site="a").astype({"fat": "float32"}).set_index(["site", "Origin"])
    assert join(nested, [3, 1, 2]).fat.values.tolist() == [987, 1.125, 2.125]


@pytest.mark.parametrize("lab", ["Origin,0\nK1,1.5\nK2,2.5", pd.Series([1.5, 2.5], ["K1", "K2"])])
def test_a_column_that_is_named_by_a_number(join, lab):
    assert join(lab)["0"].values.tolist() == [1.5, 2.5]


def test_sheets_add_samples_and_columns(join):
    sheets = {
        "Log": [["Sample", "mass"], ["K1", 50], ["K2", 51]],
        "May": [["Tube", "fat"], ["K1", 1.5]],
        "June": [["fat", "Tube"], [2.5, "K2"]],
    }
    data = join(sheets)
    assert (data.fat.values.tolist(), data.mass.values.tolist()) == ([1.5, 2.5], [50, 51])
    assert "fat" not in join(sheets, lab_sheet="Log")


def test_sheets_that_disagree(join):
    new, old = ([["ID", "fat"], ["K1", fat], ["K2", 2.5]] for fat in (1.5, 1.7))
    with pytest.raises(TableError, match=r"'K1' have rows that differ in 'fat'.*`lab_sheet`"):
        join({"Old": old, "New": new})
    assert warned("'Old'", join, {"Old": old[:2], "New": new}).fat.values.tolist() == [1.5, 2.5]
    assert warned("hidden", join, {"Hidden": old, "New": new}).fat.values.tolist() == [1.5, 2.5]
    warned("'Other'", join, {"New": new, "Other": [["Sample", "ash"], ["Q", 1]]})


def test_numbers_in_another_sheet_may_count_something_else(join):
    sheets = {"Steps": [["Step", "time"], [1, 30], [2, 60]], "Fat": [["ID", "fat"], [2, 9], [1, 8]]}
    assert list(warned("sheet 'Steps'", join, sheets, [1, 2])) == ["spectra", "fat"]


def test_one_workbook_for_spectra_and_lab(tmp_path):
    sheets = {"Lab": [["ID", "fat"], ["K1", 1.5]], "NIR": [["ID", 900, 902], ["K1", 0.5, 0.6]]}
    path = save(tmp_path / "all.xlsx", sheets)
    for sheet in "NIR", None:
        assert list(read_spectra(path, lab=path, sheet=sheet)) == ["spectra", "fat"]


@pytest.mark.parametrize(
    ("lab", "values"),
    [
        ("ID;Ca;N\nK1;2.100;0,5\nK2;850;1", [2100, 850]),
        ("ID;Ca\nK1;2.100\nK2;850,5", [2100, 850.5]),
        ("ID;Ca;N\nK1;2,100;0,5\nK2;850;1", [2.1, 850]),
        ('ID,Ca,N\nK1,"2,100",0.5\nK2,850,1', [2100, 850]),
        ("ID,Ca\nK1,2.100\nK2,850", [2.1, 850]),
        ("ID;Ca;N\nK1;2.100;0,5\nK2;0.850;1", [2.1, 0.85]),
        ("ID;Ca\nK1;2 100,5\nK2;1'850", [2100.5, 1850]),
        ({"S": [["ID", "Ca", "N"], ["K1", 2.125, "0,5"], ["K2", 850, 1]]}, [2.125, 850]),
        ({"S": [["ID", "Ca", "N"], ["K1", "2.100", "0,5"], ["K2", 850, 1.5]]}, [2100, 850]),
    ],
)
@pytest.mark.parametrize("decimal", [None, ".", ","])
def test_a_sheet_settles_its_own_numbers(join, lab, values, decimal):
    assert join(lab, decimal=decimal).Ca.values.tolist() == values


@pytest.mark.parametrize(
    ("lab", "values"),
    [
        ("ID\tCa\nK1\t2.100\nK2\t850", [2100, 850]),
        ("ID;Ca;N\nK1;2.100;0,5\nK2;1.850;1", [2100, 1850]),
        ("ID;Ca\nK1;2,100\nK2;1,850", [2.1, 1.85]),
        ({"S": [["ID", "Ca", "N"], ["K1", "2.100", 0.5], ["K2", 850, 1]]}, [2100, 850]),
    ],
)
def test_numbers_that_it_leaves_open(join, lab, values):
    with pytest.raises(TableError, match=r"'Ca'.*lab_decimal="):
        join(lab)
    for keyword in "lab_decimal", "decimal":
        data = join(lab, **{keyword: ","})
        assert (data.Ca.values.tolist(), data.spectra.values[0, 0]) == (values, 0.5)


@pytest.mark.parametrize("cell", ["<0,1", "n.d.", "1,5 ± 0,1", "1,5*", "15 g/kg"])
def test_a_cell_that_is_no_plain_value(join, cell):
    data = warned(f"K1 ({cell})", join, f"ID;fat\nK2;2,5\nK1;{cell}\nK1;1,5")
    assert_array_equal(data.fat, [np.nan, 2.5])


def test_class_labels_are_text_and_missing_ones_nan(join):
    text = "ID,kind\nlot 1,None\nlot 2,\nlot 3,NA\nlot 4,trace\nlot 5,a\nlot 5,b"
    data = warned("differ in 'kind'", join, text, [f"lot {i}" for i in range(1, 7)])
    assert data.dropna("sample", subset=["kind"]).kind.values.tolist() == ["None", "trace"]


def test_an_unscanned_first_sample_among_labels(join):
    data = warned("'oak'", join, "Origin,kind\noak,wet\nelm,dry\nash,wet", ["elm", "ash"])
    assert data.kind.values.tolist() == ["dry", "wet"]


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8", "utf-16"])
def test_encoding_serves_a_sheet_that_is_not_in_unicode(join, encoding):
    assert "Жир" in join("ID,Жир\nK1,1\nK2,2".encode(encoding), encoding="cp1251")


@pytest.mark.parametrize(
    ("lab", "keywords", "words"),
    [
        ("K0,0.5\nK1,1.5\nK2,2.5", {}, "below a header"),
        ("ID,K1,K2\nfat,1.5,2.5", {}, "Give each sample a row"),
        ("", {}, "No column"),
        ("ID,fat\n麦1,1".encode("gbk"), {}, "No column.*`encoding`"),
        ("ID,fat\nK1,1", {"lab_id": "Bag"}, "headed 'Bag'"),
        ("ID,fat\nK1,1", {"lab_sheet": "A"}, "not a workbook"),
        ({"S": [["ID"]]}, {"lab_sheet": "A"}, "lab_sheet='A' is not among"),
        ("ID,fat\nK1,1", {"lab_decimal": ";"}, "lab_decimal must"),
        ([1, 2], {}, "a path or a DataFrame"),
    ],
)
def test_refusals(join, lab, keywords, words):
    with pytest.raises(TableError, match=words):
        join(lab, **keywords)


@pytest.mark.parametrize(
    "lab",
    [
        "fat\tash\nK1\t1.5\t9\nK2\t2.5\t8",
        "fat ash\nK1 1.5 9\nK2 2.5 NA",
        "fat,ash\nK1,1.5,9\nK2,2.5,8",
        "fat;ash\nK1;1,5;9\nK2;2,5;8",
        "fat\nK1\t1.5\nK2\t2.5",
        "ID\tfat\n1\tK1\t1.5\n2\tK2\t2.5",
    ],
)
def test_row_names_of_r_without_quotes(join, lab):
    assert warned("row names", join, lab).fat.values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    "lab", ["Flasche,fat\nK1,1,5\nK2,2,5", "ID\tfat\nK1\t1.5\tok\nK2\t2.5\tok"]
)
def test_a_spare_cell_at_the_end_is_no_row_name(join, lab):
    with pytest.raises(TableError, match="3 cells where 2 are expected"):
        join(lab)
