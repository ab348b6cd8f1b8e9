"""
Which wavelengths do I need?
============================

A coefficient function that uses the whole spectrum is hard to interpret. ``simplify`` looks for a
few regions of the axis that predict nearly as well. We begin with the full model, on simulated
spectra.
"""

import matplotlib.pyplot as plt

from skfda_robust import MultiFunctionalModel, datasets

data = datasets.make_spectra(120, n_points=350, scatter=0, nonlinearity=0, random_state=0)
full = MultiFunctionalModel().fit(data, data["y"])

# %%
# The result is a new fitted model, whose summary says how much accuracy was lost. In ``regions_``,
# ``stability`` is the share of resamples that choose a region at the same place. If it is low,
# other regions would serve as well.

simple = full.simplify(data, data["y"])
print(simple.summary(), simple.regions_, sep="\n")

# %%
# Above is the full coefficient function. Below is the simplified one, which is zero outside its
# regions.

figure, axes = plt.subplots(2, sharex=True, figsize=(9, 7), layout="constrained")
full.coef_["spectra"].plot(axes[0], spectrum=True)
simple.coef_["spectra"].plot(axes[1])
