"""
Classes with wrong labels
=========================

Three varieties differ in two small bands, and one label in ten is wrong.
"""

import matplotlib.pyplot as plt
import numpy as np

from skfda_robust import datasets, presets

rng, names = np.random.default_rng(0), np.array(["arabica", "liberica", "robusta"])
X = datasets.make_spectra(240, n_points=150, random_state=0)["spectra"]
codes = rng.integers(3, size=240)
bands = np.exp(-(((X["wavelength"].values - [[1500], [2050]]) / 40) ** 2))
X = X + 0.02 * (np.eye(3, 2)[codes] + rng.normal(0, 0.12, (240, 2))) @ bands
labels = names[(codes + (np.arange(240) < 12)) % 3]

model = presets.auto_classifier().fit(X[:120], labels[:120])
print(model.validate(X[120:], labels[120:]))
print(model.diagnose(X[:120], labels[:120]).to_dataframe().query("wrong_label").reason)

# %%
figure, axes = plt.subplots(3, sharex=True, figsize=(8, 7), layout="constrained")
lower, upper = model.bootstrap(X[:120], labels[:120], 100).bands()["spectra"]
for ax, name in zip(axes, names, strict=True):
    model.coef_["spectra"][name].plot(ax, band=(lower[name], upper[name]))
