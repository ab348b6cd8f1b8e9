"""
From a table to a saved model
=============================

This script predicts one column of a CSV or xlsx file from the spectra in the same file. Give it the
file and the name of the column::

    python examples/from_file.py barley.csv Protein
"""

import argparse
from pathlib import Path

from skfda_robust import MultiFunctionalModel, plot, read_spectra

parser = argparse.ArgumentParser(description="Fit one column of a table on its spectra.")
parser.add_argument("path")
parser.add_argument("response")
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
args.output.mkdir(parents=True, exist_ok=True)

# %%
# ``read_spectra`` finds the spectra in the table. Each of the other columns becomes a variable.

data = read_spectra(args.path)
if args.response not in data:
    parser.error(f"the table has no column {args.response!r}, only {list(data.data_vars)}")
y = data[args.response]

# %%
# The default model is linear and robust. Its summary gives the cross-validated error, and lists the
# samples that the fit discounted.

model = MultiFunctionalModel().fit(data, y)
print(model.summary())

# %%
# Save a map of the unusual samples, β̂ with its confidence band, and the model. ``load`` opens the
# model again.

plot.outlier_map(model, data, y).figure.savefig(args.output / "outlier_map.png")
model.bootstrap(data, y).plot().savefig(args.output / "bands.png")
model.save(args.output / "model.nc")
print(f"\nSaved the model and its plots in {args.output}")
