"""
Nonlinear effects that can be drawn
===================================

A linear term says that one more degree on a given day has the same effect whether that day is cold
or hot. An additive term, ∫ F(X(t), t) dt, lets the effect depend on the value too. This example
uses it first for a crop that suffers from heat, and then for signals that are not aligned. All data
are simulated.
"""

# %%
# A surface in place of β
# -----------------------
# Each of 300 fields has a curve of temperature over a season, and a dose of fertiliser. Around
# flowering, on day 80, the crop does best at 20 °C and suffers on either side. The benefit of the
# fertiliser levels off.

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from skfda_robust import Additive, Functional, MultiFunctionalModel, Scalar, Smooth, plot, presets

rng, day = np.random.default_rng(0), np.linspace(0, 150, 51)
spells = np.exp(-(((day - np.linspace(0, 150, 11)[:, None]) / 15) ** 2))
temperature = 12 + 8 * np.sin(np.pi * day / 150) + rng.normal(0, 3, (300, 11)) @ spells
nitrogen = rng.uniform(0, 200, 300)

damage = 0.001 * (temperature - 20) ** 2 * np.exp(-(((day - 80) / 25) ** 2))
benefit = 2 * (1 - np.exp(-nitrogen / 50))
harvest = 6 - np.trapezoid(damage, day) + benefit + rng.normal(0, 0.15, 300)
fields = xr.Dataset(
    {
        "temperature": (("sample", "day"), temperature, {"units": "°C"}),
        "nitrogen": ("sample", nitrogen, {"units": "kg/ha"}),
    },
    {"day": day},
)

# %%
# ``Additive`` takes the place of ``Functional`` for the curve, and ``Smooth`` that of ``Scalar``
# for the covariate. Cross-validation shows how much the linear model misses. The noise has a
# standard deviation of 0.15, so no model can do better than that.

linear = MultiFunctionalModel(Functional("temperature") + Scalar("nitrogen")).fit(fields, harvest)
model = MultiFunctionalModel(Additive("temperature") + Smooth("nitrogen")).fit(fields, harvest)
print(f"RMSECV: linear {linear.validate().rmse:.2f}, additive {model.validate().rmse:.2f}")

# %%
# The curve's entry in ``coef_`` is the surface F. Read it along a vertical line, which compares
# temperatures on one day: red raises the harvest, and blue lowers it. Around day 80, both heat and
# cold do harm. The surface is grey where no training curve lies.

ax = model.coef_["temperature"].plot()

# %%
# The covariate's entry is a function, with a mean of zero over the training samples. The bootstrap
# gives it a 95% band.

band = model.bootstrap(fields, harvest, 100).bands()["nitrogen"]
ax = model.coef_["nitrogen"].plot(band=band, label="estimate")
order = nitrogen.argsort()
ax.plot(nitrogen[order], benefit[order] - benefit.mean(), "k--", label="truth")
ax.legend(loc="lower right")

# %%
# Curves that are not aligned
# ---------------------------
# Each of these signals has one pulse, which is narrow or wide. The pulse may come at any time and
# have either sign, so no function β(t) can tell the two classes apart.

time = np.linspace(0, 1000, 128)
is_wide = rng.permutation(300) % 2 == 1
centres, widths = rng.uniform(100, 900, (300, 1)), np.where(is_wide, 40, 20)[:, None]
heights = rng.uniform(0.5, 2, (300, 1)) * rng.choice([-1, 1], (300, 1))
values = heights * np.exp(-(((time - centres) / widths) ** 2)) + rng.normal(0, 0.03, (300, 128))
signals = xr.DataArray(values, {"time": ("time", time, {"units": "ms"})}, ("sample", "time"))
shape = np.where(is_wide, "wide", "narrow")

figure, axes = plt.subplots(2, sharex=True, figsize=(7, 4), layout="constrained")
for ax, name in zip(axes, ["narrow", "wide"], strict=True):
    ax.plot(time, values[shape == name][:6].T, linewidth=0.8)
    ax.set_ylabel(name)
axes[1].set_xlabel("time (ms)")

# %%
# ``auto_classifier()`` tries ``Additive(derivatives=True)``. That term can measure how much of a
# curve is steep or sharply bent, wherever on the axis this happens. The summary says so.

classifier = presets.auto_classifier().fit(signals[:100], shape[:100])
print(classifier.summary())
print(f"Accuracy on 200 new signals: {classifier.score(signals[100:], shape[100:]):.2f}")

# %%
# The slope and the curvature are each computed after several degrees of smoothing, called scales.
# ``plot.scales`` shows how much each contributes to the predictions.

ax = plot.scales(classifier, signals[:100])
