"""
Classes with wrong labels
=========================

Three simulated varieties of coffee differ in two small absorption bands, at 1500 and 2050 nm. One
training label in ten is wrong. The classifier should learn the varieties all the same, and point to
those labels.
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

# %%
# The first 120 samples train the classifier, and the others test it. Its model is the default,
# ``Discriminant()``, which is penalised discriminant analysis.

model = presets.auto_classifier().fit(X[:120], labels[:120])
print(model.validate(X[120:], labels[120:]))

# %%
# ``diagnose`` doubts a label if another class is five times as probable. The wrong labels are those
# of S1 to S12.

print(model.diagnose(X[:120], labels[:120]).to_dataframe().query("wrong_label").reason)

# %%
# Each class has a coefficient function, here with its 95% band. More absorbance where the function
# is positive makes that class more probable. The functions are not confined to the two bands,
# because they must also cancel the other constituents and the scatter.

figure, axes = plt.subplots(3, sharex=True, figsize=(8, 7), layout="constrained")
lower, upper = model.bootstrap(X[:120], labels[:120], 100).bands()["spectra"]
for ax, name in zip(axes, names, strict=True):
    model.coef_["spectra"][name].plot(ax, band=(lower[name], upper[name]))
