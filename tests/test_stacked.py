"""Long tables, spectra in blocks, and exports with settings above the data."""

import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfda_robust import read_spectra
from skfda_robust.exceptions import DataWarning, TableError
from tests.test_tables import check

pytestmark = pytest.mark.filterwarnings("error::skfda_robust.exceptions.DataWarning")

AXIS = np.arange(990, 1014, 2)
VALUES = np.random.default_rng(0).integers(1000, 9999, (3, 12)) / 10_000
IDS = ["rye", "oat", "spelt"]


@pytest.fixture(params=["comma", "semicolon", "tab", "workbook"])
def read(request, tmp_path):
    """Save comma-separated text in one of four forms, and read it."""

    def read(text, **keywords):
        path = tmp_path / ("export.xlsx" if request.param == "workbook" else "export.csv")
        if request.param == "workbook":
            book = openpyxl.Workbook()
            for line in text.splitlines():
                book.active.append([stored(cell.strip('"')) for cell in line.split(",")])
            book.save(path)
        else:
            marks = {"comma": ",.", "semicolon": ";,", "tab": "\t."}[request.param]
            path.write_text(text.translate(str.maketrans(",.", marks)), encoding="utf-8")
        return read_spectra(path, **keywords)

    return read


def stored(cell):
    try:
        return float(cell) if "." in cell else int(cell)
    except ValueError:
        return cell or None


def long(header, row, shift=0, by_position=False):
    """Write a `row` for each point, from its sample's `id` and number `i`, and its `x` and `y`."""
    pairs = list(itertools.product(range(3), range(12)))
    pairs.sort(key=lambda pair: pair[by_position])
    lines = [
        row.format(
            use=["bread", "feed"][i % 2],
            id=IDS[i],
            i=i + 1,
            x=AXIS[j] + i * shift,
            y=VALUES[i, j],
            j=j,
            n=12 * i + j,
        )
        for i, j in pairs
    ]
    return "\n".join([header, *lines]).lstrip("\n") + "\n"


def blocks(head, row="{x},{y}", shift=0):
    return "".join(
        head.format(id=IDS[i], i=i + 1)
        + "".join(row.format(x=x + i * shift, y=y) + "\n" for x, y in zip(AXIS, own, strict=True))
        for i, own in enumerate(VALUES)
    )


LONG = long("Sample,Wavelength,Abs", "{id},{x},{y}")
BLOCKS = blocks("{id}\nnm,Abs\n")


@pytest.mark.parametrize("by_position", [False, True])
@pytest.mark.parametrize(
    ("header", "row", "ids", "variables"),
    [
        ("Sample,Wavelength (nm),Absorbance", "{id},{x},{y}", IDS, {}),
        ("Wavelength,Abs,Cereal", "{x},{y},{id}", IDS, {}),
        ("R,wl,ID", "{y},{x},{i}", [1, 2, 3], {}),
        ("Wavelength,Sample,Value", "{x},{i}0,{y}", [10, 20, 30], {}),
        ("Batch,nm,foo", "{i},{x},{y}", [1, 2, 3], {}),
        ("Use,Cereal,nm,Abs", "{use},{id},{x},{y}", IDS, {"Use": ["bread", "feed", "bread"]}),
        ("id,x,y", "{id},{x},{y}", IDS, {}),
        ("ID,variable,value", "{id},X{x},{y}", IDS, {}),
        ("ID,name,value", "{id},{x},{y}", IDS, {}),
        ("", "{id},{x},{y}", IDS, {}),
        (",ID,nm,y", "{n},{id},{x},{y}", IDS, {}),
        ("Harvest\nScans,32\n\nID,Wavelength,Abs\n,nm,AU", "{id},{x},{y}", IDS, {}),
        ("ID,Pixel,nm,Dark,Abs,Std", "{id},{j},{x},1{y},{y},0.0{j}", IDS, {}),
        (
            "Site,fat,ID,nm,Abs",
            "N,{i}.5,{id},{x},{y}",
            IDS,
            {"Site": ["N"] * 3, "fat": [1.5, 2.5, 3.5]},
        ),
        ("ID,Rep,nm,Abs", "rye,{i},{x},{y}", ["rye"] * 3, {"Rep": [1, 2, 3]}),
    ],
)
def test_long_tables(read, header, row, ids, variables, by_position):
    check(read(long(header, row, by_position=by_position)), ids, VALUES, AXIS, **variables)


def test_a_long_table_states_its_axis_and_signal(read):
    text = long("ID,Wavenumber (cm-1),Counts,%T", "{id},{x},{n},{y}")
    data = read(text)
    assert (data.wavenumber.units, data.spectra.units) == ("cm-1", "transmittance (%)")
    assert_array_equal(read(text, signal="counts").spectra, np.arange(36).reshape(3, 12))


def test_ids_in_the_first_of_their_rows(read):
    text = LONG
    for name in IDS:
        text = text.replace(f"{name},", ",").replace("\n,990", f"\n{name},990", 1)
    check(read(text), IDS, VALUES, AXIS)


def test_replicates_without_a_number(read):
    check(read(LONG.replace("oat", "rye")), ["rye", "rye", "spelt"], VALUES, AXIS)


def test_a_long_table_of_one_sample(read):
    text = "".join(LONG.replace("rye", "7").splitlines(keepends=True)[:13])
    check(read(text), [7], VALUES[:1], AXIS)


def test_a_closing_total_is_no_sample(read):
    with pytest.warns(DataWarning, match="first line 38: 'Total"):
        check(read(LONG + "Total,36036,19.5\n"), IDS, VALUES, AXIS)


def test_a_missing_row_is_a_gap(read):
    with pytest.warns(DataWarning, match="'oat' have no row for some positions"):
        data = read(LONG.replace(f"oat,994,{VALUES[1, 2]}\n", ""))
    check(data, IDS, np.where(np.arange(36).reshape(3, 12) == 14, np.nan, VALUES), AXIS)


@pytest.mark.parametrize("shift", [0.0625, 0.5, 2 / 3])
@pytest.mark.parametrize(
    "write",
    [
        lambda shift: long("ID,nm,Abs", "{id},{x},{x}", shift),
        lambda shift: long("ID,nm,Abs", "{i},{x},{x}", shift, by_position=True),
        lambda shift: long("nm,Abs,Cereal", "{x},{x},{id}", shift, by_position=True),
        lambda shift: long("nm,Abs,Batch", "{x},{x},{i}", shift / 2, by_position=True),
        lambda shift: long("ID,Rep,nm,Abs", "rye,{i},{x},{x}", shift),
        lambda shift: long("ID,nm,Abs", "rye,{x},{x}", shift),
        lambda shift: blocks("{id}\nnm,Abs\n", "{x},{x}", shift),
    ],
)
def test_axes_that_differ_a_little_are_interpolated(read, write, shift):
    with pytest.warns(DataWarning, match="interpolated.*11 points from 992 to 1012"):
        data = read(write(shift))
    assert_allclose(data.spectra, [AXIS[1:]] * 3, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (long("nm,Abs", "{x},{y}", 0.0625), "runs through its range more than once"),
        (long("ID,nm,Abs", "{id},{x},{y}", 100), "'oat' has 12 points from 1090 to 1112"),
        (long("ID,nm,Abs", "{i},{x},{y}", 100), "'2' has 12 points from 1090 to 1112"),
        (LONG.replace("oat,994", "oat,#DIV/0!"), "'#DIV/0!' is not a position"),
        (long("ID,nm,Abs", "rye,{x},{y}", by_position=True), "covers the axis more than once"),
        (long("ID,nm,foo,bar", "{id},{x},{y},{n}"), "any of 'foo', 'bar'. Pass `signal`"),
        (LONG.replace("oat,994", ",994"), "Line 16 has no id"),
        (LONG.replace("oat,994", "oak,994"), "'oak' in line 16 has one point"),
        (LONG.replace("oat,994", "oat,"), "Line 16 has a value, but '' is not a position"),
        (LONG.replace(str(VALUES[1, 2]), "high"), "Line 16, column 3: 'high'"),
        (BLOCKS.replace(str(VALUES[1, 2]), "high"), "Line 19, column 2: 'high'"),
        (BLOCKS.replace("oat\nnm,Abs", "oat\nnm,%T"), "line 17 has the signal 'transmittance"),
        (BLOCKS.replace("oat\nnm", "oat\ncm-1"), "line 17 has the axis 'cm-1'"),
        (BLOCKS[: BLOCKS.rindex("1000,")], "'spelt' has 5 points"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(TableError, match=message):
        read(text)


@pytest.mark.parametrize("marks", [["VIS"] * 6 + ["NIR"] * 6, [*"aabaaaabbaaa"]])
def test_marks_beside_one_spectrum_are_no_ids(read, marks):
    rows = "".join(f"{x},{y},{mark}\n" for x, y, mark in zip(AXIS, VALUES[0], marks, strict=True))
    check(read("nm,Abs,Mark\n" + rows), ["export"], VALUES[:1], AXIS)


@given(
    ids=st.lists(st.from_regex(r"[BCD][0-9]{1,3}", fullmatch=True), min_size=2, unique=True),
    axis=st.lists(st.integers(800, 20_000), min_size=3, max_size=15, unique=True),
    order=st.permutations(["Sample", "Wavelength", "Value", "fat"]),
    marks=st.sampled_from([",.", ";,", "\t.", "|,"]),
    seed=st.integers(0, 99),
)
def test_a_shuffled_long_table_round_trips(tmp_path_factory, ids, axis, order, marks, seed):
    rng, axis = np.random.default_rng(seed), np.sort(axis) / 4
    values, fat = rng.normal(size=(len(ids), len(axis))), rng.random(len(ids))
    index = pd.MultiIndex.from_product([ids, axis], names=["Sample", "Wavelength"])
    frame = pd.DataFrame({"Value": values.ravel(), "fat": fat.repeat(len(axis))}, index)
    frame = frame.reset_index().sample(frac=1, random_state=seed)[order]
    path = tmp_path_factory.mktemp("long") / "long.csv"
    frame.to_csv(path, sep=marks[0], decimal=marks[1], index=False)
    data = read_spectra(path)
    assert data["sample"].values.tolist() == frame["Sample"].unique().tolist()
    check(data.sel(sample=ids), ids, values, axis, fat=fat.tolist())


@pytest.mark.parametrize(
    ("text", "ids", "variables"),
    [
        (BLOCKS, IDS, {}),
        ("Cereals\nSpring\n\n" + BLOCKS, IDS, {}),
        (blocks("{id}\n"), IDS, {}),
        (blocks("{i} Mar 2024\n{id}\n"), IDS, {}),
        ("Cereals\n" + blocks("END\n{id}\nnm,Abs\n").removeprefix("END\n"), IDS, {}),
        (blocks("Lot {i}\nnm,Abs\n").replace("\n", "\nNote\n", 1), ["Lot 1", "Lot 2", "Lot 3"], {}),
        (blocks("Lot {i}\nnm, Abs\n", "{x}, {y}"), ["Lot 1", "Lot 2", "Lot 3"], {}),
        (blocks("\n\n# {id}\n"), IDS, {}),
        (blocks("\n"), [0, 1, 2], {}),
        (blocks("{i}\nnm,Abs\n"), [1, 2, 3], {}),
        (blocks("Wavelength,{id}\n"), IDS, {}),
        (blocks("3/{i}/2024 8:15 PM\nMeter\n{id}\nnm,Abs\n//Path,1\n"), IDS, {"Path": [1] * 3}),
        (
            blocks("Scans,8\nName,{id}\nfat,{i}.5\nX,Y\n"),
            IDS,
            {"Scans": [8] * 3, "fat": [1.5, 2.5, 3.5]},
        ),
        (blocks("{id}\nFile,a\nScans,{i}\n"), IDS, {"File": ["a"] * 3, "Scans": [1, 2, 3]}),
        (blocks("Sample: {id}\n"), IDS, {}),
        (blocks("Lot {i}\nnm,Dark,Abs\n", "{x},1{y},{y}"), ["Lot 1", "Lot 2", "Lot 3"], {}),
        (blocks("{id}\nAbs,Wavelength\n", "{y},{x}"), IDS, {}),
        (BLOCKS.replace("oat", "rye"), ["rye", "rye", "spelt"], {}),
    ],
)
def test_blocks(read, text, ids, variables):
    check(read(text), ids, VALUES, AXIS, **variables)


def test_an_empty_value_in_a_block_is_a_gap(read):
    data = read(BLOCKS.replace(str(VALUES[0, -1]), ""))
    check(data, IDS, np.where(np.arange(36).reshape(3, 12) == 11, np.nan, VALUES), AXIS)


@pytest.mark.parametrize("n", [1, 3])
@pytest.mark.parametrize(
    "top",
    [
        '"REPORT"\n"Meter 2"\n\n"Lamp","On"\n"Speed","fast"\n',
        '"[Setup]"\n"Mode","Absorbance"\n"[Data]"\n',
        "Report\nWavelength,990-1012\nMode,Wavelength\nUnit,nm\n",
        "Report\nWavelength (nm),990\nScans,32\n",
        "3/4/2024,10:15\n2024,7\nLamp,On\n",
        "Report\nRange,990,1012,nm,fast\nOperator,\n",
    ],
)
def test_settings_above_the_data(read, top, n):
    header = ",".join(["Wavelength", *(IDS if n > 1 else ["Abs"])])
    rows = [",".join(map(str, [x, *own])) for x, own in zip(AXIS, VALUES[:n].T, strict=True)]
    data = read(top + "\n".join([header, *rows]))
    check(data[["spectra"]], IDS if n > 1 else ["export"], VALUES[:n], AXIS)
