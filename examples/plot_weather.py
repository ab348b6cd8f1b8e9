"""
A year of temperature
=====================

A classic problem of functional data analysis is to predict the logarithm of a weather station's
annual precipitation from its daily temperatures. The stations here are simulated, so that the
example needs no network. For the Canadian ones, use ``skfda.datasets.fetch_weather()``. The true β
has a peak in autumn, and three of the responses are mistyped.
"""

import matplotlib.pyplot as plt
import numpy as np
from skfda import FDataGrid
from skfda.misc.operators import LinearDifferentialOperator
from skfda.misc.regularization import L2Regularization
from skfda.representation.basis import FourierBasis

from skfda_robust import presets

rng, days, omega = np.random.default_rng(0), np.arange(0.5, 365), 2 * np.pi / 365
waves = np.array([f(k * omega * days) / k for k in range(1, 7) for f in (np.sin, np.cos)])
climate = 3 - 13 * np.cos(omega * (days - 20)) + rng.normal(0, 4, (60, 1))
values = climate + rng.normal(0, 2.5, (60, 12)) @ waves + rng.normal(0, 0.6, (60, 365))
true = 1e-3 * (np.exp(3 * np.cos(omega * (days - 300)) - 3) - 0.2)
y = 2.8 + values @ true + rng.normal(0, 0.03, 60)
y[:3] += 1

# %%
# The year is periodic, so β is expanded in a Fourier basis. The penalty is on the harmonic
# acceleration, ω² β′ + β‴, which is zero for a constant plus a yearly sine wave. Both are objects
# of scikit-fda. The fit estimates the strength of the penalty, and ``significance`` tests whether
# temperature has any effect.

X = FDataGrid(values, days, domain_range=(0, 365), argument_names=["day"])
harmonic = L2Regularization(LinearDifferentialOperator(weights=[0, omega**2, 0, 1]))
model = presets.smooth(basis=FourierBasis((0, 365), 35), regularization=harmonic).fit(X, y)
print(model.summary(), model.significance(X, y), sep="\n")

# %%
# The estimate finds the autumn peak despite the mistyped values.

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
X.plot(left, linewidth=0.4)
left.set(ylabel="temperature (°C)", title="60 stations")
model.coef_["X"].plot(right, band=model.bootstrap(X, y).bands()["X"], label="estimate")
right.plot(days, true, "k--", label="truth")
right.set_title("The coefficient function, with its 95% band")
right.legend()
