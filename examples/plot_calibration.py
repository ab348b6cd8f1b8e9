"""
From spectra to a report
========================

This example calibrates a lab value on simulated near-infrared spectra, and compares the result with
ordinary PLS. Given a folder as its argument, the script writes a report there.
"""

# %%
# The spectra are affected by light scatter. One training sample in ten has a fault: a mistyped lab
# value, a spike, a bent baseline or a contaminant. The test samples have none.

import sys
from pathlib import Path

import matplotlib.pyplot as plt

from skfda_robust import MultiFunctionalModel, datasets, plot, presets

data = datasets.make_spectra(120, n_points=350, contamination=0.1, random_state=0)
test = datasets.make_spectra(100, n_points=350, random_state=1)

# %%
# ``auto()`` chooses the preprocessing, decides whether a nonlinear term helps, and discounts the
# faulty samples. The summary says what it chose.

model = presets.auto().fit(data, data["y"])
print(model.summary(), end="\n\n")

# %%
# Plain PLS is misled by the faults. The default linear model resists them, but does not correct for
# scatter as ``auto()`` does.

others = {"plain PLS": presets.simpls(n_components=range(1, 21)), "linear": MultiFunctionalModel()}
fitted = {name: other.fit(data, data["y"]) for name, other in others.items()} | {"auto": model}
for name, each in fitted.items():
    print(f"{name:<10}test RMSE {each.validate(test, test['y']).rmse:.2f}")

# %%
# The top row shows the spectra, coloured by their lab values, and the cross-validated predictions.
# Below are the effect of each wavelength on the prediction, and the reason why a contaminated
# spectrum was flagged.

figure, axes = plt.subplots(2, 2, figsize=(11, 7.5), layout="constrained")
plot.spectra(data, data["y"], ax=axes[0, 0])
plot.predicted_vs_observed(model, ax=axes[0, 1])
model.coef_["spectra"].plot(axes[1, 0], spectrum=True)
plot.why(model, data, data["sample"].values[data["fault"] == "contaminant"][0], ax=axes[1, 1])

# %%
# ``report`` puts the figures of merit, the plots and the flagged samples in one HTML file.

if len(sys.argv) > 1:
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "calibration.png")
    model.report(folder / "report.html", data, data["y"], test=test)
    print(f"\nOpen {folder / 'report.html'}")
