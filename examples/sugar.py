"""
Sugar: seven spectra per sample
===============================

Predict the ash content of sugar from its fluorescence at seven excitations::

    python examples/sugar.py path/to/Sugar.rda

Without the path, the data are downloaded from CRAN.
"""

import argparse
from pathlib import Path

import numpy as np

from skfda_robust import MultiFunctionalModel, datasets, metrics, plot, presets

parser = argparse.ArgumentParser(description="Fit the seven sugar spectra.")
parser.add_argument("path", nargs="?", help="Sugar.rda, of the R package JOPS")
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
args.output.mkdir(parents=True, exist_ok=True)

# %%
# Each of the 268 samples has seven emission spectra. We train on 100 samples and test on the rest.

X, y = datasets.fetch_sugar(args.path)
train, test = np.split(np.random.default_rng(0).permutation(len(y)), [100])

# %%
# Compare the paper's method with the default model. The trimmed mean squared prediction error
# (MSPE) leaves out the largest 10% of the errors, since the test set has outliers too.

for name, model in {"rfpls": presets.rfpls(), "default": MultiFunctionalModel()}.items():
    predicted = model.fit(X.isel(sample=train), y[train]).predict(X.isel(sample=test))
    trimmed, whole = (metrics.trimmed_mspe(y[test], predicted, trim) for trim in (0.1, 0))
    print(f"{name}: test MSPE {whole:.2f}, trimmed {trimmed:.2f}")
    model.coef_.plot().savefig(args.output / f"sugar_{name}_coefficients.png")

# %%
# ``importance_`` says which spectra the default model relies on, and the VIP which wavelengths.

print(f"\nEach excitation's share of the fit:\n{model.importance_.round(2).to_string()}")
plot.vip(model).figure.savefig(args.output / "sugar_vip.png")
print(f"\nSaved the plots in {args.output}")
