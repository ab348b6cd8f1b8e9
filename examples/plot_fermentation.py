"""
Glucose in a fermentation
=========================

Real mid-infrared spectra, from the fermentation set that chemotools ships (Cabaneros Lopez et al.,
2021). The model is calibrated on 21 prepared mixtures, and then follows a live run.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from chemotools.datasets import load_fermentation_test, load_fermentation_train

from skfda_robust import Derivative, Functional, MultiFunctionalModel, plot

# %%
# The tables have a column for each wavenumber. Giving the axis a name and a unit lets the plots
# label it.


def curves(table):
    axis = "wavenumber", table.columns.astype(float), {"units": "cm-1"}
    return xr.DataArray(table.to_numpy(), {"wavenumber": axis}, ("sample", "wavenumber"), "mir")


(spectra, lab), (run, hplc) = load_fermentation_train(), load_fermentation_test()
X, y = curves(spectra), lab["glucose"]

# %%
# The fermentation broth has a broad background that the mixtures lack. Cross-validation on the
# mixtures cannot discover that, so we ask for a first derivative, which removes it. We also keep
# only the range in which sugars absorb.

terms = Functional(preprocess=Derivative(1, "wide"), ranges=[(950, 1550)])
model = MultiFunctionalModel(terms).fit(X, y)
print(model.summary())

# %%
# The broth contains substances that the mixtures do not, so the model flags spectra of the run as
# unlike its training set. Such predictions need a check against the lab, which here is HPLC.

run = run.iloc[:-3]  # The last three scans are blank.
table = model.predict_table(curves(run))
print(f"{table['outlier'].mean():.0%} of the run's spectra are flagged")
hours = np.linspace(0, hplc["time"].max(), len(table))

# %%
# From left to right: the calibration spectra, the coefficient function, and the predicted course of
# the run beside the HPLC values.

figure, axes = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
plot.spectra(X.sel(wavenumber=slice(950, 1550)), y, ax=axes[0])
model.coef_["mir"].plot(axes[1], spectrum=True)
axes[2].plot(hours, table["prediction"], linewidth=0.6, label="predicted")
axes[2].plot(hplc["time"], hplc["glucose"], "k.", label="HPLC")
axes[2].set(xlabel="time (h)", ylabel="glucose (g/L)")
legend = axes[2].legend()
