"""
Plain against robust
====================

A fifth of the training samples have a response that is 10 too high. Plain functional PLS bends
towards them; the default model does not. Given a path, the script saves its plot there.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

from skfda_robust import MultiFunctionalModel, datasets, metrics, presets

data = datasets.make_regression(contamination=0.2, random_state=0)
plain = presets.fpls().fit(data.X, data.y)
robust = MultiFunctionalModel().fit(data.X, data.y)

print(robust.summary(), end="\n\n")
for name, model in {"plain": plain, "robust": robust}.items():
    predicted = model.predict(data.X_test)
    trimmed, whole = (metrics.trimmed_mspe(data.y_test, predicted, trim) for trim in (0.1, 0))
    print(f"{name:<7}test MSPE {whole:.2f}, trimmed {trimmed:.2f}")

# %%
# The curves span five dimensions only, so not even a perfect method would find all of β.

figure, axes = plt.subplots(1, 3, figsize=(10, 3.2), sharey=True, layout="constrained")
for ax, (name, truth) in zip(axes, data.coef.items(), strict=True):
    robust.coef_[name].plot(ax, label="robust", linewidth=2, legend=False)
    plain.coef_[name].plot(ax, label="plain PLS", linestyle="-.", legend=False)
    ax.plot(truth.t, truth, "k--", label="truth", linewidth=1)
    ax.label_outer()
figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")

if len(sys.argv) > 1:
    path = Path(sys.argv[1])
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    print(f"\nSaved {path}")
