"""
Find the bad samples
====================

Eight of a hundred simulated mixtures have a fault: a mistyped lab value, a spike, a bent baseline
or a contaminant. The fit needs no cleaning beforehand, and shows which samples to check.
"""

import matplotlib.pyplot as plt

from skfda_robust import datasets, plot, presets

data = datasets.make_spectra(100, n_points=350, contamination=0.08, random_state=3)
model = presets.auto().fit(data, data["y"])

# %%
# ``diagnose`` gives each unusual sample a kind and a reason. The column ``fault`` is what the
# simulation really did. Where it is empty, a sound sample was flagged.

found = model.diagnose(data, data["y"]).assign(fault=data["fault"]).to_dataframe()
print(found.query("outlier")[["fault", "kind", "reason"]].to_string())

# %%
# The outlier map sets each sample's residual against the distance of its spectrum from the others.
# It thus separates wrong lab values from faulty spectra. The last panel compares one flagged
# spectrum with what the model expected.

figure, axes = plt.subplots(2, 2, figsize=(11, 7.5), layout="constrained")
plot.outlier_map(model, data, data["y"], ax=axes[0, 0])
plot.residuals(model, ax=axes[0, 1])
plot.spectra(model, data, data["y"], color="kind", ax=axes[1, 0])
ax = plot.why(model, data, found.query("fault == 'baseline'").index[0], ax=axes[1, 1])

# %%
# Three more plots describe the fit: the scores of the samples, the weight that each sample was
# given, and the cross-validated error of the candidate models.

figure, axes = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
plot.scores(model, data, data["y"], ax=axes[0])
plot.case_weights(model, ax=axes[1])
ax = plot.cv_curve(model, ax=axes[2])
