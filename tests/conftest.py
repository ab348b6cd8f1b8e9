from pathlib import Path

import matplotlib
import numpy as np
import pytest
import xarray as xr
from hypothesis import settings

from skfda_robust import datasets, presets

matplotlib.use("Agg")
settings.register_profile("quick", max_examples=20, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--without-shared", action="store_true", help="skip the tests on real data")


@pytest.fixture(scope="session")
def shared(request):
    if request.config.getoption("--without-shared"):
        pytest.skip("the tests on real data were left out")
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the public data sets in ../shared, which are not part of the project")
    return SHARED


@pytest.fixture(scope="session")
def glucose(shared):
    return datasets.fetch_glucose(shared / "data/NIR.rda")


@pytest.fixture(scope="session")
def sugar(shared):
    return datasets.fetch_sugar(shared / "data/Sugar.rda")


@pytest.fixture(scope="session")
def spoiled():
    return datasets.make_regression(120, n_points=60, contamination=0.1, random_state=1)


@pytest.fixture
def spectra():
    """Noisy mixtures of six bands, with labels and units, and a response with two typos."""
    rng = np.random.default_rng(0)
    grid = np.linspace(1100, 1700, 41)
    amounts = rng.normal(size=(60, 6))
    bands = np.exp(-(((grid - np.linspace(1150, 1650, 6)[:, None]) / 60) ** 2))
    values = 5 + amounts @ bands + 0.02 * rng.normal(size=(60, 41))
    y = 10 + amounts @ [2, -1, 0, 1, 0, 0.5] + 0.2 * rng.normal(size=60)
    y[[7, 30]] += 25
    coords = {
        "sample": [f"s{i:02}" for i in range(60)],
        "wavelength": ("wavelength", grid, {"units": "nm"}),
    }
    return xr.DataArray(values, coords, ("sample", "wavelength"), "nir"), y


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.fixture(scope="session")
def mixture():
    """Training data with eight faults, two of each kind, and a sound test set."""
    train = datasets.make_spectra(90, n_points=120, contamination=0.09, random_state=0)
    test = datasets.make_spectra(200, n_points=120, random_state=1)
    return train, test.assign_coords(sample=[f"T{i}" for i in range(200)])


@pytest.fixture(scope="session")
def automatic(mixture):
    return presets.auto().fit(mixture[0], mixture[0].y)
