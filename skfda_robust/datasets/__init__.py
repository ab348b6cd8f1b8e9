"""Simulated spectra, and the simulation and the two real data sets of Beyaztas and Shang."""

from skfda_robust.datasets._real import fetch_glucose, fetch_sugar
from skfda_robust.datasets._simulation import Simulation, make_regression
from skfda_robust.datasets._spectra import make_spectra

__all__ = ["Simulation", "fetch_glucose", "fetch_sugar", "make_regression", "make_spectra"]
