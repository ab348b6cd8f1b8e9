"""
Which wavelengths do I need?
============================

``simplify`` finds a few bumps that predict nearly as well as the whole coefficient function.
"""

import matplotlib.pyplot as plt

from skfda_robust import MultiFunctionalModel, datasets

data = datasets.make_spectra(120, n_points=350, scatter=0, nonlinearity=0, random_state=0)
full = MultiFunctionalModel().fit(data, data["y"])
simple = full.simplify(data, data["y"])
print(simple.summary(), simple.regions_, sep="\n")

# %%
figure, axes = plt.subplots(2, sharex=True, figsize=(9, 7), layout="constrained")
full.coef_["spectra"].plot(axes[0], spectrum=True)
simple.coef_["spectra"].plot(axes[1])
