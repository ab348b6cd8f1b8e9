"""Instruments' own formats, against the readings of two independent programs."""

import sys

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


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "brukeropus", None)
    (tmp_path / "scan.0").write_bytes(b"\n\n\xfe\xfe" + bytes(99))
    with pytest.raises(TableError, match=r'pip install "skfda-robust\[instruments\]"'):
        read_spectra(tmp_path)
