"""
Scalar covariates
=================

A number and a category can enter the model beside the curves. In this simulation, the response
rises by 0.5 for each degree of temperature, and is 3 higher at the northern site. Five temperatures
were noted in kelvin by mistake.
"""

import numpy as np

from skfda_robust import Functional, MultiFunctionalModel, Scalar, datasets, plot

rng = np.random.default_rng(0)
data = datasets.make_regression(random_state=0)
temperature, site = rng.normal(20, 4, size=200), rng.choice(["east", "north", "west"], size=200)
y = data.y + 0.5 * temperature + 3 * (site == "north")
temperature[:5] += 273.15
X = data.X.assign(temperature=("sample", temperature), site=("sample", site))

# %%
# A covariate is used only if a ``Scalar`` term names it. Its coefficient is in its own units. Each
# category is compared with the first, here "east".

model = MultiFunctionalModel(Functional() + Scalar("temperature") + Scalar("site")).fit(X, y)
print(f"per degree: {model.coef_['temperature']:.2f} (truth 0.5)")
for category, effect in model.coef_["site"].items():
    print(f"{category}: {effect:+.2f}")

# %%
# The five temperatures in kelvin did not spoil the slope. On the outlier map they lie far from all
# other samples.

ax = plot.outlier_map(model, X, y)
