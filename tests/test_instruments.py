"""Instruments' own formats, against the readings of two independent programs."""

import gzip
import struct
import sys
import zipfile

import numpy as np
import pytest

from skfda_robust import read_spectra
from skfda_robust.exceptions import TableError

FILES = {
    "BF_lo_01_soil_cal.1": ((1, 1716), 499.675, 3997.4, "cm-1", 0.551766),
    "test_spectra.0": ((1, 4819), 599.921, 7498.29, "cm-1", 0.0338489),
    "sample1.spa": ((1, 1738), 649.904, 3999.7, "cm-1", 6),
    "nir.spc": ((20, 700), 1100, 2498, "nm", 0.000200484),
    "sp.wdf": ((1, 1015), 1226.28, 2787.51, "cm-1", 21.8155),
    "nist_ethanol_nist_ir.jdx": ((1, 2733), 2.02, 15.0145, "µm", 0.753),
    "OceanOptics_period.jdx": ((1, 3648), 176.36, 893.69, "nm", 32822.795),
    "soil.asd": ((1, 2151), 350, 2500, "nm", 15.7005),
}


@pytest.fixture
def folder(shared, tmp_path, monkeypatch):
    pytest.importorskip("brukeropus", reason="needs the extra `instruments`")
    monkeypatch.chdir(tmp_path)
    return shared / "instruments"


@pytest.mark.parametrize("name", FILES)
def test_the_right_reading(folder, name, tmp_path):
    spectra = read_spectra(folder / name, signal="counts" if "asd" in name else None).spectra
    axis, (shape, low, high, unit, first) = spectra[spectra.dims[1]], FILES[name]
    assert (spectra.shape, axis.units) == (shape, unit)
    assert [*axis.values[[0, -1]], spectra.values[0, 0]] == pytest.approx([low, high, first], 1e-5)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.9])
def test_a_truncated_file(folder, name, share, tmp_path):
    whole = (folder / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(TableError, match=f"{name}.*(truncated|empty)"):
        read_spectra(tmp_path)


def test_signals(folder):
    result, counts, white = (
        read_spectra(folder / "soil.asd", signal=s).spectra for s in (None, "counts", "white")
    )
    np.testing.assert_allclose(result * white, counts)
    with pytest.raises(TableError, match="'absorbance', 'sample spectrum'"):
        read_spectra(folder / "BF_lo_01_soil_cal.1", signal="raman")


def test_a_packed_file_is_known_by_its_own_ending(folder, tmp_path):
    (tmp_path / "a.SPC.gz").write_bytes(gzip.compress((folder / "nir.spc").read_bytes()))
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.write(folder / "nir.spc", "nir.spc")
    for name in "a.SPC.gz", "b.zip":
        assert read_spectra(tmp_path / name).equals(read_spectra(folder / "nir.spc"))


@pytest.mark.parametrize("code", [14, 18, 19, 36, 44])
def test_any_opus_result_is_read_though_no_block_names_its_unit(folder, tmp_path, code):
    data = bytearray((folder / "test_spectra.0").read_bytes().replace(b"DXU", b"ZZZ"))
    start, _, count = struct.unpack_from("<3i", data, 12)
    # Bits 10 to 16 of a block's type say what it holds, and 12 is reflectance.
    types = np.frombuffer(data, "<u4", 3 * count, start)[::3]
    types[(types >> 10) % 128 == 12] += np.uint32((code - 12) << 10)
    (tmp_path / "a.0").write_bytes(data)
    assert read_spectra(tmp_path / "a.0").spectra.values[0, 0] == pytest.approx(0.0338489, 1e-5)


def test_an_omnic_group_names_its_samples(tmp_path):
    pytest.importorskip("spectrochempy_omnic", reason="needs the extra `instruments`")
    data, records = bytearray(2048), []
    data[:18] = b"Spectral Data File"
    for start, name, level in (512, b"oak", 1), (1280, b"yew", 2):
        struct.pack_into("<4xIB3xB3xff", data, start, 2, 1, 17, 702, 700)
        struct.pack_into("<2f256sI", data, start + 400, level, level, name, 3_800_000_000)
        records += [(2, start, 400), (3, start + 400, 8), (107, start + 408, 260)]
    struct.pack_into("<H", data, 294, len(records))
    for index, record in enumerate(records):
        struct.pack_into("<BxII", data, 304 + 16 * index, *record)
    (tmp_path / "trees.spg").write_bytes(data)
    assert read_spectra(tmp_path).spectra.sel(sample="yew").values.tolist() == [2, 2]


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "brukeropus", None)
    (tmp_path / "scan.0").write_bytes(b"\n\n\xfe\xfe" + bytes(99))
    with pytest.raises(TableError, match=r'pip install "skfda-robust\[instruments\]"'):
        read_spectra(tmp_path)
