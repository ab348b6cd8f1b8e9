"""JCAMP-DX: every compression form, the standard's checks, and files of several blocks."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfda_robust import read_spectra
from skfda_robust.exceptions import DataWarning, TableError

pytestmark = pytest.mark.filterwarnings("error::skfda_robust.exceptions.DataWarning")
PAIRS = "XYPOINTS=(XY..XY)"


def block(table, n, form="XYDATA=(X++(Y..Y))", title="oil", **records):
    records = {"XUNITS": "1/CM", "YUNITS": "ABSORBANCE", "NPOINTS": n} | records
    records = {"FIRSTX": 600, "LASTX": 599 + n} | records
    lines = [f"##TITLE={title}", "##JCAMP-DX=4.24", *(f"##{k}={v}" for k, v in records.items())]
    return "\n".join([*lines, f"##{form}", table, "##END=\n"])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("jcamp") / "scan.dx"

    def read(text, **keywords):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_spectra(path, **keywords)["spectra"]

    return read


def lettered(number, positive, negative=None):
    digits = str(abs(number))
    return (negative if number < 0 else positive)[int(digits[0])] + digits[1:]


WRITERS = {
    "AFFN": lambda value, _: f" {value}",
    "comma": lambda value, _: f",{value}",
    "exponent": lambda value, _: f" {value:.8E}",
    "PAC": lambda value, _: f"{value:+}",
    "SQZ": lambda value, _: lettered(value, "@ABCDEFGHI", " abcdefghi"),
    "DIF": lambda value, last: lettered(value - last, "%JKLMNOPQR", " jklmnopqr"),
}


def encode(values, forms, per_line, dup, first, step):
    """Write a table whose values take the `forms` in turn."""
    forms, lines, check = itertools.cycle(forms), [], False
    for start in range(0, len(values), per_line):
        tokens = [WRITERS["SQZ"](values[start - 1], 0)] if check else []
        position = first + step * (start - check)
        for index in range(start, min(start + per_line, len(values))):
            form = next(forms)
            form = "SQZ" if form == "DIF" and not tokens else form
            tokens.append(WRITERS[form](values[index], values[index - 1]))
        check = form == "DIF"
        if dup:
            runs = ((token, len(list(run))) for token, run in itertools.groupby(tokens))
            tokens = [t + (lettered(n, " STUVWXYZs") if n > 1 else "") for t, n in runs]
        lines.append(f"{position}{''.join(tokens)}")
    if check:
        lines.append(f"{first + step * (len(values) - 1)}{WRITERS['SQZ'](values[-1], 0)}")
    return "\n".join(lines)


RUNS = st.tuples(
    st.integers(-(10**6), 10**6) | st.integers(-9, 59), st.integers(-2, 2), st.integers(1, 14)
)


@pytest.mark.parametrize(
    "forms", [*([form] for form in WRITERS), ["SQZ", "DIF", "DIF"], ["DIF", "AFFN", "SQZ"]], ids=str
)
@settings(max_examples=40)
@given(
    runs=st.lists(RUNS, min_size=2, max_size=6),
    per_line=st.integers(1, 30),
    dup=st.booleans(),
    step=st.sampled_from([1, -2, 0.25]),
    factor=st.sampled_from([1, 2.5e-7]),
)
def test_round_trip(read, forms, runs, per_line, dup, step, factor):
    values = [start + slope * i for start, slope, length in runs for i in range(length)]
    x = 600 + step * np.arange(len(values))
    table = encode(values, forms, per_line, dup, 600, step)
    spectra = read(block(table, len(values), LASTX=x[-1], YFACTOR=factor))
    assert_array_equal(spectra.sel(wavenumber=x, method="nearest")[0], np.multiply(values, factor))
    assert_allclose(spectra.wavenumber, np.sort(x))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (block("600B0kU\n603A4%T\n605A4", 6), [20, 18, 16, 14, 14, 14]),
        (block("600E1E2\n602E03", 3), [51, 52, 503]),
        (block("600 1.5E3 2e-1 3E+00", 3), [1500, 0.2, 3]),
        (block("600E+12-3", 3), [5, 12, -3]),
        (block("600 1 ? 3", 3), [1, np.nan, 3]),
        (block("600,0 0,5 0,25", 2, YFACTOR="0,5"), [0.25, 0.125]),
        (block("6000 1 2\n6020 3", 3, XFACTOR=0.1), [1, 2, 3]),
        (block("600AJ\n602BJ\n602C", 3), [1, 2, 3]),
        (block("600 1 2\n601 3 4\n603 5 6\n605 7 8\n607 9", 9), range(1, 10)),
        (block("600,7 601,8;602,9", 3, PAIRS), [7, 8, 9]),
        (block("600,0 0,7\n601,0 0,8", 2, PAIRS), [0.7, 0.8]),
        (block("600, 7\n601, ?\n602, 9", 3, "XYDATA= (XY..XY)"), [7, np.nan, 9]),
        (block("600 1 2", 2).replace("##NPOINTS=", " ##n_points = "), [1, 2]),
        ("$$ exported\r\n" + block("600 1 2 $$ ##END", 2).replace("\n", "\r\n"), [1, 2]),
        (block("600 1 2", 2, title="Öl").encode("cp1252"), [1, 2]),
    ],
)
def test_forms_that_instruments_write(read, text, values):
    spectra = read(text)
    assert_array_equal(spectra, [values])
    assert_array_equal(spectra.wavenumber, 600 + np.arange(len(values)))
    assert (spectra.units, spectra["sample"].item()) == ("absorbance", "scan")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (block("600AJJ\n602DJ\n603E", 4), "Y check fails in the line that starts with 602"),
        (block("600AJJ\n602D", 3), "Y check"),
        (block("600 1 2\n603 3 4 5", 5), "X check fails in the line that starts with 603"),
        (block("600 1 2\n602 3 4", 4, LASTX=700), "X check"),
        (block("600 1 2 3", 4), "3 points, but ##NPOINTS is 4"),
        (block("600,1\n601,2", 3, PAIRS), "2 points"),
        (block("600,1\n601", 2, PAIRS), "do not form pairs"),
        (block("600JJ", 2), "follows no value"),
        (block("600As99999999999", 2), "too often"),
        (block("600 1 x", 2), "'x'"),
        (block("600 1 2", 2).replace("##END=", ""), "##END is missing"),
        (block("600 1 2", 2).replace("FIRSTX", "A"), "##FIRSTX is missing"),
        (block("600 1 2", 2, "XYDATA=(X++(R..R))"), "has the form"),
    ],
)
def test_a_failed_check_is_named(read, text, words):
    with pytest.raises(TableError, match=words):
        read(text)


def test_a_first_value_that_disagrees_is_reported(read):
    with pytest.warns(DataWarning, match="FIRSTY is 0.1, but the table gives 10"):
        read(block("600 10 20", 2, FIRSTY=0.1))


def test_blocks_are_samples_of_one_signal(read):
    text = block("600 1 2", 2, title="A") + block("600 3 4", 2, title="Reference")
    assert read(text).to_pandas().T.to_dict("list") == {"A": [1, 2], "Reference": [3, 4]}
    assert_array_equal(read(text, signal="reference"), [[3, 4]])
    text += block("600 5 6", 2, title="C", YUNITS="TRANSMITTANCE") + block(
        "600 1 2 3", 3, title="D"
    )
    with pytest.warns(DataWarning, match="Left out 'C', 'D'"):
        assert read(text).shape == (2, 2)
    assert_array_equal(read(text, signal="transmittance"), [[5, 6]])


def test_linked_files_must_hold_one_quantity(tmp_path):
    def write(name, unit):
        inner = (block("600 1 2", 2, title=f"x: {t}", YUNITS=unit) for t in ("PROCESSED", "DARK"))
        text = f"##TITLE=x\n##DATA TYPE=LINK\n##BLOCKS=2\n{''.join(inner)}##END=\n"
        (tmp_path / f"{name}.jdx").write_text(text)

    write("a", "ABSORBANCE")
    write("b", "Absorbance")
    write("c", "ARBITRARY UNITS")
    spectra = read_spectra(tmp_path).spectra
    assert (spectra.shape, spectra.attrs["units"]) == ((3, 2), "processed")
    write("d", "TRANSMITTANCE")
    with pytest.raises(TableError, match=r"d\.jdx has the quantity 'transmittance'"):
        read_spectra(tmp_path)


def test_linked_signals_of_one_scan(read):
    inner = block("600 1 2", 2, title="x: PROCESSED") + block("600 3 4", 2, title="x: DARK")
    text = f"##TITLE=x\n##DATA TYPE=LINK\n##BLOCKS=2\n{inner}##END=\n"
    assert_array_equal(read(text), [[1, 2]])
    assert_array_equal(read(text, signal="dark"), [[3, 4]])
