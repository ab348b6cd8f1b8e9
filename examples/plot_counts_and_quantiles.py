"""
Counts, amounts and quantiles
=============================

The ``model`` says what kind of response there is. Here a day's curve of rain drives two simulated
responses: the number of calls to a drainage service, and the flow of a river.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from skfda_robust import Gamma, MultiFunctionalModel, Poisson, Quantile, plot

rng, hour = np.random.default_rng(0), np.linspace(0, 24, 49)
showers = np.exp(-(((hour - np.linspace(0, 24, 9)[:, None]) / 2.5) ** 2))
rain = xr.DataArray(
    rng.uniform(0, 3, (400, 9)) @ showers, {"hour": hour}, ("sample", "hour"), name="rain"
)
beta = 0.1 * np.exp(-(((hour - 17) / 3.5) ** 2))
effect = np.trapezoid(rain.values * beta, hour)
train, test = slice(200), slice(200, None)

# %%
# Counts
# ------
# ``Poisson()`` models the logarithm of the mean count, so β̂ is on that scale. Four counts were
# typed with an extra zero. The fit sets them aside, and still finds the evening's effect.

calls = rng.poisson(np.exp(0.5 + effect))
calls[:4] *= 10
counts = MultiFunctionalModel(model=Poisson()).fit(rain[train], calls[train])
print(counts.summary())

ax = counts.coef_["rain"].plot(label="estimate")
ax.plot(hour, beta, "k--", label="truth")
ax.legend(loc="upper left")

# %%
# Amounts
# -------
# The flow is positive, and its errors grow with its size. ``Gamma()`` judges each error relative to
# the prediction, so its deviance residuals have one spread at low and at high flows.

flow = xr.DataArray(rng.gamma(8, np.exp(1 + effect) / 8), dims="sample", name="flow")
amounts = MultiFunctionalModel(model=Gamma()).fit(rain[train], flow[train])
print(amounts.validate(rain[test], flow[test]))

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot.predicted_vs_observed(amounts, ax=axes[0])
plot.residuals(amounts, ax=axes[1])

# %%
# Quantiles
# ---------
# How high could the river get? ``Quantile(0.9)`` predicts the flow that is exceeded on one day in
# ten with such rain. On new days, about nine points in ten should lie above the diagonal, where the
# prediction is higher than the flow.

high = MultiFunctionalModel(model=Quantile(0.9)).fit(rain[train], flow[train])
print(high.validate(rain[test], flow[test]))
ax = plot.predicted_vs_observed(high, rain[test], flow[test])
