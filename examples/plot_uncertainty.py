"""
Bands, intervals and importance
===============================

How sure are the predictions and the coefficients? In this simulation each sample has two spectra,
but the response depends only on spectrum ``b``, near 620 nm. A tenth of the training responses are
wrong.
"""

import numpy as np
import xarray as xr

from skfda_robust import MultiFunctionalModel, plot

rng = np.random.default_rng(0)
wavelength = np.linspace(400, 800, 101)
bands = np.exp(-(((wavelength - np.linspace(400, 800, 14)[:, None]) / 30) ** 2))
X = xr.Dataset(
    {name: (("sample", "wavelength"), rng.normal(size=(400, 14)) @ bands) for name in ("a", "b")},
    {"wavelength": ("wavelength", wavelength, {"units": "nm"})},
)
beta = 0.05 * np.exp(-(((X.wavelength - 620) / 35) ** 2))
y = (X.b * beta).integrate("wavelength").to_numpy() + rng.normal(0, 0.5, size=400)
y[:20] += 15
X_train, y_train, X_test, y_test = X.head(sample=200), y[:200], X.tail(sample=200), y[200:]

# %%
# A prediction interval is a range for the response of one new sample. It comes from the
# cross-validated residuals, leaving out the gross ones.

model = MultiFunctionalModel().fit(X_train, y_train)
lower, upper = model.predict_interval(X_test, level=0.9).T
print(f"90% intervals cover {np.mean((lower < y_test) & (y_test < upper)):.0%} of the test set")

# %%
# A confidence band is a range for β, and comes from the bootstrap. A simultaneous band is meant to
# contain the whole function with 95% confidence. That of ``a`` should contain zero everywhere.

figure = model.bootstrap(X_train, y_train).plot(simultaneous=True)
figure.axes[1].plot(wavelength, beta, "k--", linewidth=1, label="truth")
figure.axes[1].legend()

# %%
# The variable importance in projection (VIP) is above 1 at wavelengths that matter more than the
# average.

ax = plot.vip(model)
