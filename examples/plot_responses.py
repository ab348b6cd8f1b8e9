"""
Several responses, and a curve as the response
==============================================

One model can predict several lab values at once, or a whole curve. The simulated spectra here are
mixtures of three substances, each with one absorption band.
"""

import numpy as np
import pandas as pd
import xarray as xr

from skfda_robust import MultiFunctionalModel

rng = np.random.default_rng(0)
wavelength = np.linspace(1100, 1700, 80)
bands = np.exp(-(((wavelength - np.array([[1250], [1400], [1550]])) / 60) ** 2))
amounts = rng.normal(size=(120, 3))
coords = {"wavelength": ("wavelength", wavelength, {"units": "nm"})}
X = xr.DataArray(amounts @ bands, coords, ("sample", "wavelength"), name="nir")

# %%
# A table as ``y`` gives one coefficient function for each column. A sample has one weight for all
# its responses, so the five with a wrong ethanol value are discounted for glucose too.

lab = pd.DataFrame(
    amounts[:, [0, 2]] + rng.normal(0, 0.1, (120, 2)), columns=["glucose", "ethanol"]
)
lab.loc[:4, "ethanol"] += 5
model = MultiFunctionalModel().fit(X, lab)
print(model.summary())
ax = model.coef_["nir"].plot()

# %%
# A response with a numeric coordinate is a curve, here the release of a drug over 24 hours. The
# predictions are then curves, and β̂(s, t) is a surface: the effect of the spectrum at wavelength s
# on the release at time t. Ten of the response curves have a wrong offset.

time = np.linspace(0, 24, 49)
profiles = np.array([np.exp(-time / 6), -np.exp(-(((time - 12) / 4) ** 2)), (time / 24) ** 3])
release = xr.DataArray(
    amounts @ profiles + rng.normal(0, 0.1, (120, 49)),
    {"time": ("time", time, {"units": "h"})},
    ("sample", "time"),
    name="release",
)
release[:10] += 3
model = MultiFunctionalModel().fit(X, release)
print(model.predict(X).sizes)
ax = model.coef_["nir"].plot()
