"""
Quadratic terms and interactions
================================

A quadratic term, ∬ X(s) X(t) γ(s, t) ds dt, lets the response depend on products of a curve's
values. An interaction does the same for two curves. In this simulation, the true γ is sin πs sin πt
for the curve ``a`` with itself, and sin 2πs sin πt for ``a`` with ``b``. One training response in
ten is wrong.
"""

import numpy as np
import xarray as xr

from skfda_robust import Functional, Interaction, MultiFunctionalModel, Quadratic

rng = np.random.default_rng(0)
t = np.linspace(0, 1, 60)
waves = np.sin(np.pi * np.arange(1, 4)[:, None] * t)
a, b = rng.normal(size=(2, 400, 3))
X = xr.Dataset(
    {"a": (("sample", "t"), 2 * a @ waves), "b": (("sample", "t"), 2 * b @ waves)}, {"t": t}
)
y = a[:, 2] - b[:, 0] + a[:, 0] ** 2 + a[:, 1] * b[:, 0] + rng.normal(0, 0.3, size=400)
y[:20] += 10

# %%
# Second-order terms do not include the linear effects, so they are added to ``Functional()``. The
# linear model alone explains little of the test set.

linear = MultiFunctionalModel()
curved = MultiFunctionalModel(Functional() + Quadratic("a") + Interaction("a", "b"))
for name, model in {"linear": linear, "second order": curved}.items():
    model.fit(X.head(sample=200), y[:200])
    print(f"{name}: test R² {model.score(X.tail(sample=200), y[200:]):.2f}")

# %%
# ``coef_`` has a function for each linear term, and a surface for each second-order term. As in the
# truth, ``a:a`` has one peak, and ``a:b`` has a peak and a trough.

figure = curved.coef_.plot()
