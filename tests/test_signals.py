"""The signal, the unit and the sample name of a scan, alone and in a folder."""

import gzip
import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skfda_robust import read_spectra
from skfda_robust.exceptions import DataWarning, TableError

pytestmark = pytest.mark.filterwarnings("error::skfda_robust.exceptions.DataWarning")
X = np.arange(400, 500, 10)
Y, Z = np.random.default_rng(0).random((2, 10)).round(4)


def table(top, *columns, sep=","):
    return "\n".join([top, *(sep.join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.fixture
def folder(tmp_path):
    def folder(**files):
        for name, text in files.items():
            (path := tmp_path / "scans" / f"{name}.txt").parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        return tmp_path / "scans"

    return folder


@pytest.mark.parametrize(
    ("text", "signal"),
    [
        (table("nm,Abs.", X, Y), "absorbance"),
        (table("nm,log(1/R)", X, Y), "absorbance"),
        (table("nm,Mean,SD", X, Y, Z), "mean"),
        (table("nm,Reflectance_sd,Reflectance,Upper", X, Z, Y, Z), "reflectance"),
        (table("nm,%T", X, Y), "transmittance (%)"),
        (table("nm,SD,Reflectance", X, Z, Y), "reflectance"),
        (table("nm,Intensity (a.u.),Error", X, Y, Z), "intensity"),
        (table("nm,Counts,Absorbance (AU)", X, Z, Y), "absorbance"),
        (table("nm,Absorbance,Absorbance std", X, Y, Z), "absorbance"),
        (table("XUNITS,NANOMETERS\nYUNITS,ABSORBANCE\nNPOINTS,10\nXYDATA", X, Y), "absorbance"),
        (
            table(
                "Name: oak\nX Units: Wavelength (nm)\nY Units: Reflectance (percent)\nN: 1",
                X,
                Y,
                sep="\t",
            ),
            "reflectance (%)",
        ),
        (
            table("Mode: fast, 2\nData:\nWavelength (nm)\tReflect. %", X, Y, sep="\t"),
            "reflectance (%)",
        ),
    ],
)
def test_a_scan_reads_the_same_alone_and_in_a_folder(folder, text, signal):
    scans = folder(oak=text, yew=text)
    alone = read_spectra(scans / "oak.txt")
    assert alone.identical(read_spectra(scans).isel(sample=[0]))
    assert_array_equal(alone.spectra, [Y])
    assert (alone.spectra.units, alone.wavelength.units) == (signal, "nm")
    assert alone["sample"].item() == "oak"


@pytest.mark.parametrize("sep", ["\t", ",", "  "])
@pytest.mark.parametrize(
    "top",
    ["X Units: Wavelength (um)", "XUNITS{}MICROMETERS", "Wavelength (um)", "Mode{}Wavelength"],
)
def test_a_setting_never_makes_an_axis_of_the_values(folder, top, sep):
    spectra = read_spectra(folder(oak=table(top.format(sep), X / 100, Y, sep=sep))).spectra
    assert_array_equal(spectra, [Y])
    assert_array_equal(spectra[spectra.dims[1]], X / 100)


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        (table("nm,Abs", X, Y), table("nm,T%", X, Y)),
        (table("cm-1,A", X, Y), table("cm-1,%T", X, Y)),
        (table("nm,Reflectance", X, Y), table("nm,Reflectance (%)", X, 100 * Y)),
        (table("nm,a absorbance", X, Y), table("YUNITS,TRANSMITTANCE\nXYDATA", X, Y)),
        ("ID,abs_900,abs_902,abs_904\na,1,2,3", "ID,refl_900,refl_902,refl_904\nb,1,2,3"),
    ],
)
def test_signals_are_never_stacked(folder, usual, odd):
    with pytest.raises(TableError, match=r"c.txt has the (signal|scale)"):
        read_spectra(folder(a=usual, b=usual, c=odd))


def test_spellings_of_one_signal_are_stacked(folder):
    scans = folder(a=table("nm,%T", X, 90 * Y), b=table("nm,Transmission", X, 90 * Z))
    assert read_spectra(scans).spectra.units == "transmittance (%)"


def test_samples_of_two_signals_in_one_table(folder):
    path = folder(a=table("oak,,yew,,elm,\nnm,Abs,nm,%T,nm,Abs", X, Y, X, Z, X, Z)) / "a.txt"
    with pytest.warns(DataWarning, match="Left out 'yew'"):
        assert read_spectra(path)["sample"].values.tolist() == ["oak", "elm"]
    assert read_spectra(path, signal="transmittance")["sample"].values.tolist() == ["yew"]


@pytest.mark.parametrize("names", [["PET", "ABS"], ["dark roast", "trans fat"], ["A", "T"]])
def test_samples_whose_names_sound_like_signals(folder, names):
    data = read_spectra(folder(a=table(",".join(["nm", *names]), X, Y, Z)))
    assert (data["sample"].values.tolist(), data.spectra.attrs) == (names, {})


def test_a_row_whose_id_mentions_a_signal(folder):
    data = read_spectra(folder(a="ID,900,902\nTransmission oil,1,2\nAbsorption oil,3,4"))
    assert (data.spectra.shape, data.spectra.attrs) == ((2, 2), {})


def test_a_decimal_comma_is_not_forced_on_files_that_have_points(folder):
    scans = folder(a="nm,Abs\n900,1.125\n902,2.125", b="nm\tAbs\n900\t1.125\n902\t0.5")
    assert_array_equal(read_spectra(scans, decimal=",").spectra, [[1.125, 2.125], [1.125, 0.5]])


def test_columns_that_every_file_has_are_no_samples(folder):
    text = table("nm,Rep 1,Rep 2", X, Y, Z)
    data = read_spectra(folder(a=text, b=text))
    assert data["sample"].values.tolist() == ["a_1", "a_2", "b_1", "b_2"]
    text = table("nm,Wert,Fehler", X, Y, Z)
    with pytest.warns(DataWarning, match="Several files have columns 'Wert', 'Fehler'"):
        read_spectra(folder(a=text, b=text))


def test_a_row_keeps_its_id_unless_the_lab_knows_its_file(folder, tmp_path):
    scans = folder(a="ID,900,902\nK1,0.5,0.6", b="ID,900,902\nK2,0.7,0.8")
    assert read_spectra(scans)["sample"].values.tolist() == ["K1", "K2"]
    (tmp_path / "lab.csv").write_text("File,fat\nb,2\na,1")
    assert read_spectra(scans, lab=tmp_path / "lab.csv").fat.sel(sample="b") == 2


def test_a_folder_for_each_sample(folder):
    scans = folder(**{f"{name}/scan": table("nm,Abs", X, Y) for name in ("K1", "K2")}) / "*/*.txt"
    with pytest.warns(DataWarning, match="'scan' lie in several folders"):
        read_spectra(scans)
    for pattern in r"([^/]+)/[^/]+$", r"K\d", r"^([^/]+)/":
        assert read_spectra(scans, id_pattern=pattern)["sample"].values.tolist() == ["K1", "K2"]


def test_envi_names_its_columns_above_them(folder):
    top = (
        "ENVI ASCII Plot File [Mon]\nColumn 1: Wavelength\nColumn 2: red oak~~1\nColumn 3: X:1 Y:2"
    )
    data = read_spectra(folder(a=table(top, X, Y, Z, sep="  ")))
    assert data["sample"].values.tolist() == ["red oak", "X:1 Y:2"]
    assert_array_equal(data.spectra.sel(wavelength=X), [Y, Z])


def test_spectra_vista(folder):
    top = "/*** Spectra Vista SIG Data ***/\nfactors= 0.9, 1.0, 1.0\ndata= "
    scans = folder(a=table(top, X, 900 * Z, 400 * Z, Y, sep="  "))
    assert_array_equal(read_spectra(scans).spectra, [Y])
    assert_array_equal(read_spectra(scans, signal="target").spectra, [400 * Z])
    with pytest.warns(DataWarning, match="signals of one scan"):
        assert read_spectra(scans / "a.txt").sizes["sample"] == 3


@pytest.mark.parametrize(
    ("name", "last"), [("a.txt", "Sample"), ("a.txt", "Absorbance"), ("a.sed", "Sample")]
)
def test_a_lone_file_with_references_gives_every_column(tmp_path, name, last):
    (path := tmp_path / name).write_text(table(f"nm,Dark,Reference,{last}", X, Z, 900 * Z, Y))
    with pytest.warns(DataWarning, match="signals of one scan"):
        assert_array_equal(read_spectra(path).spectra, [Z, 900 * Z, Y])
    in_folder = read_spectra(tmp_path).spectra
    assert_array_equal(in_folder, [Y])
    assert in_folder.attrs["units"] == last.lower()


@pytest.mark.parametrize("sep", ["  ", "\t", ",", ";"])
@pytest.mark.parametrize(
    "top",
    ["gain= 30.0, 20.0, 10.0\ndata=", "Time: 10, 20\nRange: 400 490\nData:", "Range = 400, 490"],
)
def test_settings_that_hold_numbers_are_no_header(folder, top, sep):
    assert_array_equal(read_spectra(folder(a=table(top, X, Y, Z, sep=sep))).spectra, [Y, Z])


def test_results_and_lab_values_in_the_folder_are_skipped(folder):
    results = table(
        "sample,prediction,lower,upper,outlier", X, 9 + Y, 8 + Y, 10 + Y, ["False"] * 10
    )
    scans = folder(a=table("nm,Abs", X, Y), results=results, lab=table("Plot,N,P", X, Y, Z))
    with pytest.warns(DataWarning, match="'lab.txt', 'results.txt': Skipped"):
        assert_array_equal(read_spectra(scans).spectra, [Y])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_in_the_folder_is_not_opened(folder):
    os.mkfifo((scans := folder(a=table("nm,Abs", X, Y))) / "pipe")
    with pytest.warns(DataWarning, match="pipe: Skipped"):
        assert_array_equal(read_spectra(scans).spectra, [Y])


def test_the_container_of_xls_may_hold_something_else(tmp_path):
    (path := tmp_path / "a.jws.gz").write_bytes(gzip.compress(b"\xd0\xcf\x11\xe0" + bytes(900)))
    with pytest.raises(TableError, match=r"binary.*Export it as CSV"):
        read_spectra(path)


@pytest.mark.parametrize("name", ["oak.sed", "oak.SED"])
def test_a_sed_file_gives_its_reflectance(tmp_path, name):
    top = "Data:\nWvl\tRad. (Ref.)\tRad. (Target)\tReflect. %"
    (path := tmp_path / name).write_text(table(top, X, 900 * Z, 400 * Z, Y, sep="\t"))
    assert_array_equal(read_spectra(path).spectra, [Y])
    assert read_spectra(path).identical(read_spectra(tmp_path))


@pytest.mark.parametrize(
    "places",
    [
        [(1, 4), (1, 7), (2, 4), (2, 7)],
        [(0.5, -3.25), (1.0, -3.25), (1.5, -3.25)],
        [(0.0, 0.0), (0.7, 0.35), (1.4, 0.7), (2.1, 1.05)],
        [(0, 0, 1), (0, 0, 2), (0, 5, 1), (0, 5, 2)],
    ],
)
def test_the_unnamed_positions_of_a_map(folder, places):
    values, places = np.random.default_rng(1).random((len(places), 10)).round(4), np.array(places)
    top = "\t".join([""] * places.shape[1] + [str(x) for x in X])
    data = read_spectra(folder(a=table(top, *places.T, *values.T, sep="\t")) / "a.txt")
    assert_array_equal(data.spectra, values)
    assert_array_equal([data[f"position_{i + 1}"] for i in range(places.shape[1])], places.T)
    assert len(set(data["sample"].values)) == len(places)  # Or they would pass for replicates.


@pytest.mark.parametrize("n", [2, 3, 6])
def test_a_lost_header_is_no_position(folder, n):
    values = np.random.default_rng(1).random((n, 11)).round(4)
    text = table(",".join(["", "", *map(str, X)]), range(n), *values.T)
    with pytest.raises(TableError, match="Column 2 holds numbers but has no header"):
        read_spectra(folder(a=text) / "a.txt")
