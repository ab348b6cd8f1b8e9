"""Containers: encodings, compression, workbooks and size limits."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from skfda_robust import read_spectra
from skfda_robust._files import unpacking
from skfda_robust.exceptions import DataWarning, TableError

TEXT = "ID,900,902\n{},0.51,0.42\nb,0.64,0.35\n"
SPECTRA = [[0.51, 0.42], [0.64, 0.35]]
CELLS = [["ID", 900, 902], ["a", 0.51, 0.42], ["b", 0.64, 0.35]]


def zipped(data, names=("table.csv",)):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.fixture
def read(tmp_path):
    def read(data, **keywords):
        path = tmp_path / "table"
        path.write_bytes(data)
        return read_spectra(str(path), **keywords)

    return read


@pytest.mark.parametrize(
    ("encoding", "label"),
    [("cp1252", "Blé"), ("cp1251", "Ячмень"), ("gbk", "大麦"), ("cp932", "表ソ")],
)
def test_code_pages(read, encoding, label):
    data = TEXT.format(label).encode(encoding)
    with pytest.warns(DataWarning, match="`encoding`"):
        guessed = read(data)
    assert_array_equal(guessed["spectra"], SPECTRA)
    assert (guessed["sample"][0] == label) == (encoding == "cp1252")
    assert read(data, encoding=encoding)["sample"][0] == label
    with pytest.raises(TableError, match="not valid utf-8"):
        read(data, encoding="utf-8")


@pytest.mark.parametrize("pack", PACKERS)
def test_packed(read, pack):
    data = pack(TEXT.format("a").encode("utf-16"))
    assert_array_equal(read(data)["spectra"], SPECTRA)
    with pytest.raises(TableError, match="cannot be unpacked"):
        read(data[:-12])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.random.default_rng(0).bytes(2000), "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "xls"),
        (b"##TITLE=a\n##JCAMP-DX=4.24\n900 51 42\n904 64 35\n", "JCAMP-DX"),
        (zipped(b"", ["a.csv", "b.csv"]), "zip archive of 2 files"),
        (zipped(b"<a", ["[Content_Types].xml"]), "not a readable xlsx"),
    ],
    ids=["noise", "xls", "jcamp", "archive", "broken"],
)
def test_other_formats(read, data, message):
    with pytest.raises(TableError, match=message):
        read(data)


def test_workbook(read):
    rows = [
        ["Barley"],
        [],
        [None, "ID", "day", 900.5, "902", "note"],
        [None, 'a, "b"', datetime.datetime(2021, 3, 4), 1.234, "#N/A"],
        [None, "c", datetime.datetime(2021, 3, 5), 1e-30, "0.35", "wet"],
    ]
    data = read(workbook(Notes=[["Measured by", "us"]], NIR=rows, Empty=[]))
    assert_array_equal(data["spectra"], [[1.234, np.nan], [1e-30, 0.35]])
    assert_array_equal(data["axis"], [900.5, 902])
    assert data["sample"].values.tolist() == ['a, "b"', "c"]
    assert data["day"].values.tolist() == ["2021-03-04", "2021-03-05"]
    assert data["note"].values.tolist() == ["", "wet"]


def test_workbook_with_decimal_commas_typed_as_text(read):
    data = workbook(NIR=[*CELLS[:2], ["b", "0,64", 0.35]])
    with pytest.raises(TableError, match='decimal=","'):
        read(data)
    assert_array_equal(read(data, decimal=",")["spectra"], SPECTRA)


def test_sheets(read):
    data = workbook(Raman=CELLS[:2], NIR=CELLS)
    for sheet in (None, "MIR", 2):
        with pytest.raises(TableError, match=r"sheet=.*'Raman'"):
            read(data, sheet=sheet)
    for sheet in ("NIR", 1):
        assert_array_equal(read(data, sheet=sheet)["spectra"], SPECTRA)


def test_a_file_past_the_limit_is_not_opened(tmp_path):
    path = tmp_path / "sparse.csv"
    with path.open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(TableError, match="1,073,741,824 bytes"):
        read_spectra(path)
    path.unlink()


@pytest.mark.parametrize("pack", [*PACKERS, lambda data: zipped(data, ["[Content_Types].xml"])])
def test_the_limit_holds_once_unpacked(read, monkeypatch, pack):
    monkeypatch.setattr(unpacking, "MAX_BYTES", 10_000)
    with pytest.raises(TableError, match="10,000 bytes once unpacked"):
        read(pack(b"0," * 5001))


def test_a_bomb_is_refused_long_before_the_limit(read):
    with pytest.raises(TableError, match="200 times its size"):
        read(bz2.compress(b"0" * 2**22) * 1000)


@pytest.mark.parametrize("what", ["lines", "columns", "cells"])
def test_limits_on_the_shape(read, monkeypatch, what):
    monkeypatch.setattr(unpacking, f"MAX_{what.upper()}", 2)
    with pytest.raises(TableError, match=f"limit is 2 {what}"):
        read(TEXT.format("a").encode())
