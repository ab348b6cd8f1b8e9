"""
From spectra to a report
========================

Simulated near-infrared spectra with scatter, of which one in ten has a fault. Given a folder, the
script writes its report there.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

from skfda_robust import MultiFunctionalModel, datasets, plot, presets

data = datasets.make_spectra(120, n_points=350, contamination=0.1, random_state=0)
test = datasets.make_spectra(100, n_points=350, random_state=1)
model = presets.auto().fit(data, data["y"])
print(model.summary(), end="\n\n")

others = {"plain PLS": presets.simpls(n_components=range(1, 21)), "linear": MultiFunctionalModel()}
fitted = {name: other.fit(data, data["y"]) for name, other in others.items()} | {"auto": model}
for name, each in fitted.items():
    print(f"{name:<10}test RMSE {each.validate(test, test['y']).rmse:.2f}")

# %%
figure, axes = plt.subplots(2, 2, figsize=(11, 7.5), layout="constrained")
plot.spectra(data, data["y"], ax=axes[0, 0])
plot.predicted_vs_observed(model, ax=axes[0, 1])
model.coef_["spectra"].plot(axes[1, 0], spectrum=True)
plot.why(model, data, data["sample"].values[data["fault"] == "contaminant"][0], ax=axes[1, 1])

if len(sys.argv) > 1:
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "calibration.png")
    model.report(folder / "report.html", data, data["y"], test=test)
    print(f"\nOpen {folder / 'report.html'}")
