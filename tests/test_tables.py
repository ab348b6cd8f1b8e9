"""Layouts: headers, ids, variables and orientation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from skfda_robust import read_spectra
from skfda_robust.exceptions import DataWarning, TableError

pytestmark = pytest.mark.filterwarnings("error::skfda_robust.exceptions.DataWarning")

AXIS = [900, 902, 904]
SPECTRA = [[0.51, 0.42, 0.73], [0.64, 0.35, 0.86]]
PLAIN = "ID,fat,900,902,904\na,9.5,0.51,0.42,0.73\nb,7.25,0.64,0.35,0.86\n"
DOWN = "900,0.51,0.64\n902,0.42,0.35\n904,0.73,0.86\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **keywords):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode())
        return read_spectra(path, **keywords)

    return read


def check(data, ids=("a", "b"), spectra=SPECTRA, axis=AXIS, **variables):
    assert_array_equal(data["spectra"], spectra)
    assert_array_equal(data[data["spectra"].dims[1]], axis)
    assert data["sample"].values.tolist() == list(ids)
    assert {k: v.values.tolist() for k, v in data.items() if k != "spectra"} == variables


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "|"),
        PLAIN.replace(",", " , "),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", " ").replace(".", ","),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",\r\n,,,,,\r\n"),
        PLAIN.replace("3\n", "3,\n").replace("6\n", "6,\n"),
        PLAIN.replace("0.51", "５.1E-1"),
        PLAIN.replace(",90", ",X90"),
        PLAIN.replace("902", "９０２．０"),
        PLAIN.replace("9.5", "9.5%").replace("7.25", "7.25 %"),
        PLAIN.replace("\nb", '\n# lamp changed, 5" away\nb'),
        PLAIN.replace("\nb", "\nID,fat,900,902,904\nb"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Barley, 2021\nRange,900,904\n\n" + PLAIN,
        "Barley 2021,,,,\nScans,32,,,\n,,,,\n" + PLAIN,
        "# from,1,2,3,4\n" + PLAIN,
        "# " + PLAIN,
        "#" + PLAIN,
        "ID,904,900,902,fat\na,0.73,0.51,0.42,9.5\nb,0.86,0.64,0.35,7.25",
        'ID,fat,900,902,904\na,"9,5","0,51","0,42","0,73"\nb,"7,25","0,64","0,35","0,86"',
        '"fat" "X900" "X902" "X904"\n"a" 9.5 0.51 0.42 0.73\n"b" 7.25 0.64 0.35 0.86',
        PLAIN.replace("ID,", ""),
        PLAIN.replace("ID,", '"",'),
        PLAIN.replace("ID,", "Unnamed: 0,"),
        "ID,a,b\nfat,9.5,7.25\nWavelength (nm),,\n" + DOWN,
        "Title\n\nWavelength,a,b\nfat:,9.5,7.25\n" + DOWN,
        "nm,a,b\n" + DOWN + "fat,9.5,7.25",
        '"a","b"\n"fat",9.5,7.25\n"900 nm",0.51,0.64\n"902 nm",0.42,0.35\n"904 nm",0.73,0.86',
    ],
)
def test_one_table_saved_in_many_ways(read, text):
    check(read(text), fat=[9.5, 7.25])


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (",nm,a,b\n0,900,0.51,0.64\n1,902,0.42,0.35\n2,904,0.73,0.86", "ab"),
        ("a,b,nm\n0.51,0.64,900\n0.42,0.35,902\n0.73,0.86,904", "ab"),
        ("nm,a,nm,b\n900,0.51,900,0.64\n902,0.42,902,0.35\n904,0.73,904,0.86", "ab"),
        ("Wavelength (nm) a b\n" + DOWN.replace(",", " "), "ab"),
        ("# wavelength a b\n" + DOWN.replace(",", " "), "ab"),
        ('"wl","a","b"\n"1",900,0.51,0.64\n"2",902,0.42,0.35\n"3",904,0.73,0.86', "ab"),
        ("Range,900,904\nID,900,902,904\na,0.51,0.42,0.73\nb,0.64,0.35,0.86", "ab"),
        ("ID,900,902,904\n1.0,0.51,0.42,0.73\n2.0,0.64,0.35,0.86", [1, 2]),
        ("Wavelength,AZ,NM\n" + DOWN, ["AZ", "NM"]),
        ("900,902,904,plantid\n0.51,0.42,0.73,17\n0.64,0.35,0.86,4", [17, 4]),
        ("ID,900,902,904\nlot\u00a0a,0.51,0.42,0.73\nlot a,0.64,0.35,0.86", ["lot a"] * 2),
        ("ID,900,902,904\nND,0.51,0.42,0.73\nSD,0.64,0.35,0.86", ["ND", "SD"]),
        ("nm,0,1\n" + DOWN, [0, 1]),
        ("# 900 902 904\n0.51 0.42 0.73\n0.64 0.35 0.86", [0, 1]),
        ("900,902,904\n0.51,0.42,0.73\n0.64,0.35,0.86", [0, 1]),
        ("900,902,904\n1,0.51,0.42,0.73\n2,0.64,0.35,0.86", [1, 2]),
        ("ID,900,902,904\n007,0.51,0.42,0.73\n007,0.64,0.35,0.86", ["007", "007"]),
        ("ID,900,902,904\n#1,0.51,0.42,0.73\n#2,0.64,0.35,0.86", ["#1", "#2"]),
        ('ID,900,902,904\nNA,0.51,0.42,0.73\n"b,\n""c""",0.64,0.35,0.86', ["NA", 'b,\n"c"']),
    ],
)
def test_ids(read, text, ids):
    check(read(text), ids)


def test_variables_keep_their_kind_and_get_distinct_names(read):
    data = read(
        "Lipid,code,low,sample,sample,spectra,900,902,904\n"
        "1,007,<0.1,x,p,NA,0.51,0.42,0.73\n2,8,0.3,y,q,z,0.64,0.35,0.86"
    )
    check(
        data,
        "xy",
        Lipid=[1, 2],
        code=["007", "8"],
        low=["<0.1", "0.3"],
        sample_2=["p", "q"],
        spectra_2=["NA", "z"],
    )


def test_a_variable_with_the_other_decimal_mark(read):
    text = "ID;fat;900;902;904\na;{};0,51;0,42;0,73\nb;{};0,64;0,35;0,86"
    check(read(text.format("9.5", "7.125")), fat=[9.5, 7.125])
    with pytest.warns(DataWarning, match="'fat' was left as text"):
        check(read(text.format("9.500", "7.125")), fat=["9.500", "7.125"])


def test_settings_above_a_single_spectrum(read):
    data = read(
        "Name\ta\nXUNITS\tnm\nFIRSTX\t900\n900\t0.51\n902\t0.42\n904\t0.73", orient="columns"
    )
    check(data, "a", SPECTRA[:1], XUNITS=["nm"], FIRSTX=[900])


def test_sample_id(read):
    check(read(PLAIN, sample_id="fat"), ["9.5", "7.25"], ID=["a", "b"])


@pytest.mark.parametrize(
    ("text", "name", "attrs"),
    [
        (PLAIN, "axis", {}),
        ("ID,NIR.900 nm,NIR.902 nm\na,0.5,0.6", "wavelength", {"units": "nm"}),
        ("Raman shift (cm-1),a,b\n" + DOWN, "wavenumber", {"units": "cm-1"}),
        ("Wavenumbers,a,b\n" + DOWN, "wavenumber", {}),
    ],
)
def test_axis_name_and_unit(read, text, name, attrs):
    data = read(text)
    assert data["spectra"].dims == ("sample", name)
    assert data[name].attrs == attrs


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "NaN", "#DIV/0!", "-"])
def test_missing_values(read, mark):
    data = read(PLAIN.replace("0.51", mark).replace("7.25", mark) + f"c,1,{mark},{mark},{mark}")
    assert_array_equal(data["spectra"], [[np.nan, 0.42, 0.73], SPECTRA[1], [np.nan] * 3])
    assert_array_equal(data["fat"], [9.5, np.nan, 1])


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "Total,16.75,1.15,0.77,1.59",
        PLAIN + "Exported on Monday,,,,",
        PLAIN.replace("\na", "\n,%,AU,AU,AU\na"),
        PLAIN.replace("\na", "\nunit,g/kg,-,-,-\na"),
        "nm,a,b\nfat,9.5,7.25\n" + DOWN + "Mean,0.55,0.62",
    ],
)
def test_rows_left_out_are_reported(read, text):
    with pytest.warns(DataWarning, match="Skipped 1 line"):
        check(read(text), fat=[9.5, 7.25])


def test_a_whole_sample_behind_a_comment_mark_is_reported(read):
    with pytest.warns(DataWarning, match="Line 3 starts like a comment"):
        check(read(PLAIN.replace("\nb", "\n#b")), ["a", "#b"], fat=[9.5, 7.25])


@pytest.mark.parametrize(
    ("text", "keywords", "spectra", "axis"),
    [
        ("ID\t900\t902\na\t1,234\t2,345", {"decimal": ","}, [[1.234, 2.345]], [900, 902]),
        ("nm;a\n900.5;1.454\n902.5;661", {"decimal": ","}, [[1454, 661]], [900.5, 902.5]),
        ("ID;900;902\na;1.234;2.345", {"decimal": ","}, [[1234, 2345]], [900, 902]),
        ("ID;900;902\na;1,234;0.5", {"decimal": "."}, [[1234, 0.5]], [900, 902]),
        ("ID\t900\t902\na\t987\t1.002", {"decimal": ","}, [[987, 1002]], [900, 902]),
        ("ID;998;1.000\na;0,5;0,6", {"decimal": ","}, [[0.5, 0.6]], [998, 1000]),
        ("ID,101,102\n" + DOWN, {"orient": "columns"}, SPECTRA, AXIS),
        ("x,a,b\n" + DOWN, {"orient": "columns"}, SPECTRA, AXIS),
        (DOWN, {"orient": "columns"}, SPECTRA, AXIS),
        ("ID,1,2,3\n1,5,3,4\n2,7,9,8", {"orient": "rows"}, [[5, 3, 4], [7, 9, 8]], [1, 2, 3]),
        ("ID,1,2,3\nnm,900,902,904\na,5,3,4", {"skiprows": 1}, [[5, 3, 4]], AXIS),
        ("gain,8,8,8,8\n" + PLAIN.replace("ID", "Bag"), {"skiprows": 1}, SPECTRA, AXIS),
        ("ID,9 nm,8 nm,4 cm-1,5 cm-1\na,1,2,3,4", {"axis_pattern": "nm"}, [[2, 1]], [8, 9]),
        ("nm,cm-1,a\n500,20000,1\n800,12500,2", {"axis_pattern": "nm"}, [[1, 2]], [500, 800]),
        (PLAIN.replace(",", ":"), {"sep": ":"}, SPECTRA, AXIS),
    ],
)
def test_the_error_names_the_keyword_that_settles_it(read, text, keywords, spectra, axis):
    (keyword,) = keywords
    with pytest.raises(TableError, match=rf"\b{keyword}[`=]"):
        read(text)
    curves = read(text, **keywords)["spectra"]
    assert_array_equal(curves, spectra)
    assert_array_equal(curves[curves.dims[1]], axis)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("ID,900,902,904", "no numbers below the header"),
        ("ID,fat,water\n1,9.5,3\n2,7.5,4", "No line of headers"),
        ("0.51,0.62,0.73\n0.54,0.65,0.76\n0.5,0.6,0.7", "No line of headers"),
        ("nm,a,b,c\n" + DOWN, "Line 1 has 4 cells where 3"),
        (PLAIN.replace("902", "#REF!"), "Column 4 holds numbers"),
        (PLAIN.replace("0.35", "ca. 0.35"), "Line 3, column 4: 'ca. 0.35' is not a number"),
        (PLAIN.replace("0.35", "3_5"), "not a number"),
        (PLAIN.replace("0.35", "10²"), "not a number"),
        (PLAIN.replace("0.35", '"0,35"'), "decimal mark"),
        (PLAIN.replace("0.35,", ""), "Line 3 has 4 cells where 5"),
        (PLAIN.replace("0.35", "0,35"), "Line 3 has 6 cells where 5"),
        (PLAIN.replace("\na", '\n"a'), "Line 2 opens a quote"),
        (PLAIN.replace("\na", '\n"a').replace("\nb", '\nb"'), "Line 2 opens a quote"),
        (PLAIN.replace("904", "902"), "repeat one position"),
        (PLAIN + PLAIN.replace(",90", ",80"), "Line 4 starts a second table"),
        ("900,902,904,\n1,0.51,0.42,0.73\n2,0.64,0.35,0.86", "Column 4 holds numbers"),
        ("ID,900,902\n1,0.51,0.42,9.5\n2,0.64,0.35,7.25", "has 4 cells where 3"),
        ("nm,a,b\n" + DOWN.replace("902", ""), "Line 3 has numbers"),
        ("nm,a,b\n" + DOWN.replace("0.42,", ""), "Line 3 has 2 cells"),
        ("nm,a,b\n" + DOWN.replace("902", "900"), "repeat one position"),
        ("nm,a,nm,b\n900,0.51,901,0.64\n902,0.42,903,0.35", "different axes"),
    ],
)
def test_malformed(read, text, message):
    with pytest.raises(TableError, match=message):
        read(text)


@pytest.mark.parametrize(
    "keywords",
    [
        {"orient": "index"},
        {"axis_pattern": "("},
        {"axis_pattern": "Raman"},
        {"sample_id": "Bag"},
        {"skiprows": -1},
        {"skiprows": 9},
        {"sep": r"\s+"},
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"sheet": 0},
    ],
)
def test_bad_keywords(read, keywords):
    with pytest.raises(TableError, match=next(iter(keywords))):
        read(PLAIN, **keywords)


AXES = {
    "pixels": np.arange(1, 31),
    "nanometres": np.arange(350, 380),
    "stepped": np.arange(900, 960, 2),
    "descending": np.linspace(4000, 3000, 30).round(2),
    "micrometres": np.linspace(2.5, 5.4, 30).round(2),
    "filters": np.array([1445, 1680, 1722, 1940, 2100, 2180, 2230]),
}
IDS = {
    "counted": np.arange(1, 13),
    "serial": np.arange(1001, 1013),
    "scattered": 10_000 + np.arange(12) ** 3,
    "doses": np.arange(12) * 50,
    "prefixed": [f"S{i}" for i in range(1, 13)],
    "lettered": list("abcdefghijkl"),
}


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("axis", AXES)
def test_the_orientation_is_right_or_asked_for(read, axis, ids):
    values = np.random.default_rng(0).random((12, len(AXES[axis]))).round(4)
    frame = pd.DataFrame(values, IDS[ids], AXES[axis])
    for orient, table in (("rows", frame), ("columns", frame.T)):
        for corner in ("", "Sample", "Wavelength"):
            if (orient, corner) == ("rows", "Wavelength") and axis in ("pixels", "micrometres"):
                continue  # To anyone, these are wavelengths down the first column.
            text = table.to_csv(index_label=corner)
            try:
                data = read(text)
            except TableError as error:
                assert "orient=" in str(error)  # noqa: PT017
                data = read(text, orient=orient)
            assert_array_equal(data["spectra"], frame.sort_index(axis=1), f"{orient}, {corner}")
            assert_array_equal(data["sample"], IDS[ids])


@given(
    values=arrays(
        float,
        st.tuples(st.integers(1, 6), st.integers(2, 9)),
        elements=st.floats(allow_nan=False, allow_infinity=False),
    ),
    label=st.text("aé Ж,;\"'", max_size=5),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    step=st.sampled_from([0.5, 2, -3.75]),
    transposed=st.booleans(),
)
def test_round_trip(tmp_path_factory, values, label, marks, encoding, step, transposed):
    ids = [f"s{label}{letter}" for letter in "abcdef"[: len(values)]]
    frame = pd.DataFrame(values, ids, 1100 + step * np.arange(values.shape[1]))
    path = tmp_path_factory.mktemp("round_trip") / "table.txt"
    (frame.T if transposed else frame).to_csv(
        path, sep=marks[0], decimal=marks[1], encoding=encoding, index_label="nm" * transposed
    )
    check(read_spectra(path), ids, frame.sort_index(axis=1), sorted(frame.columns))


@pytest.mark.parametrize(
    ("name", "shape", "ends", "position", "value"),
    [
        ("barley_aurora", (86, 351), [950, 1650], 0, 0.17570436),
        ("leaves_xprefix", (6, 1557), [3999.64, 10001.03], -1, 0.27531385),
        ("coffee_transposed", (56, 286), [810.548, 1910.644], 0, 21.22761979),
        ("abs_plastic_transposed", (500, 228), [901.85, 1700.9], 0, 1454),
    ],
)
def test_files_as_people_saved_them(shared, name, shape, ends, position, value):
    data = read_spectra(shared / "files" / f"{name}.csv")
    spectra = data["spectra"]
    assert spectra.shape == shape
    assert spectra[spectra.dims[1]].values[[0, -1]].tolist() == ends
    assert spectra[0, position] == value
    if name == "barley_aurora":
        assert data["Protein"][0] == 9.383


def down(header, *columns, sep=","):
    rows = (sep.join(f"{value:g}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows])


X = np.arange(400, 460, 5)
A, B = np.random.default_rng(0).random((2, 12)).round(3)


@pytest.mark.parametrize(
    ("text", "ids", "axis"),
    [
        (down("Pixel,LOT101,LOT102", np.arange(12), A, B), ["LOT101", "LOT102"], np.arange(12)),
        (down("nm,a,b", X, A, B).replace("\n", ",ok\n") + ",", ["a", "b"], X),
        (down("a wavelength,a,b wavelength,b", X, A, X, B), ["a", "b"], X),
        (down("a,,b,\nWavelength (nm),Abs,Wavelength (nm),Abs", X, A, X, B), ["a", "b"], X),
        (down("Wave;a;b\n[nm];[counts];[counts]", X, A, B, sep=";"), ["a", "b"], X),
        (
            down("Gain:,2,,,Shift:,1\nTime:,6,,,,\nMode:,a,,,Lamp:,on\nnm,a,b", X, A, B),
            ["a", "b"],
            X,
        ),
    ],
)
def test_exports_with_spectra_in_columns(read, text, ids, axis):
    check(read(text)[["spectra"]], ids, [A, B], axis)


def test_two_bare_columns_on_an_uneven_axis(read):
    uneven = np.r_[X[:7], 500, 540, 580, 620, 660]
    check(read(down("", uneven, A)), [0], [A], uneven)


def test_where_detectors_overlap(read):
    with pytest.warns(DataWarning, match="occur twice, and were averaged"):
        data = read(down("nm,a", np.r_[X, X[-2]], np.r_[A, A[-2] + 1]))
    assert data.spectra.values[0] == pytest.approx(A + 0.5 * (X[-2] == X))


@pytest.mark.parametrize("label", ["", "#N/A"])
def test_a_first_position_that_is_missing_is_reported(read, label):
    with pytest.warns(DataWarning, match="Line 2 has no position"):
        assert_array_equal(read(f"nm,a,b\n{label},0.5,0.6\n{DOWN}").spectra, SPECTRA)


def test_the_id_of_a_device_is_no_sample_id(read):
    data = read("Tube,Device Id,900,902,904\na,u7,0.51,0.42,0.73\nb,u7,0.64,0.35,0.86")
    check(data, **{"Device Id": ["u7", "u7"]})
