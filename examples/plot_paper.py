"""
The paper's method
==================

Robust functional partial least squares (RFPLS) is the method of Beyaztas and Shang. This example
writes it out part by part, and compares it with plain functional PLS on the paper's simulation.
Given a path, the script saves its first plot there; that is the picture in the README.
"""

# %%
# Each of 200 samples has three curves, and y = Σ ∫ Xₘ(t) βₘ(t) dt + ε. One sample in ten is bad:
# its curves have another shape, and its response is too high by 10.

import sys
import warnings

import matplotlib.pyplot as plt
from skfda import FDataGrid

from skfda_robust import (
    PRM,
    Bisquare,
    BSpline,
    Functional,
    Hampel,
    MEstimator,
    MultiFunctionalModel,
    datasets,
    plot,
    presets,
)
from skfda_robust.exceptions import DataWarning

data = datasets.make_regression(contamination=0.1, random_state=0)
X = {name: FDataGrid(curves.values, data.X.t.values) for name, curves in data.X.items()}

# %%
# The method has three steps, and the model has an argument for each.
#
# 1. Expand every curve in 20 cubic B-splines. The paper does not rescale the curves.
# 2. Extract PLS components by partial robust M-regression (PRM). Hampel's function lowers the
#    weight of a sample with a large residual or with outlying scores. Cross-validation chooses
#    among 1 to 10 components.
# 3. Regress y on the components' scores with an M-estimator. Its loss is Tukey's bisquare, whose
#    constant is chosen from the data.
#
# ``presets.rfpls()`` is short for this model.

robust = MultiFunctionalModel(
    terms=Functional(basis=BSpline(20), scale=False),
    component=PRM(n_components=range(1, 11), weights=Hampel()),
    model=MEstimator(Bisquare(c="auto")),
).fit(X, data.y)
print(robust.summary())

# %%
# Plain functional PLS has the same basis, but gives every sample full weight. On clean test
# samples its error is larger. The noise alone would give a root mean squared error of 1.

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DataWarning)  # It rightly warns of a poor fit.
    plain = presets.fpls().fit(X, data.y)
for name, model in {"plain": plain, "robust": robust}.items():
    print(f"{name}: test RMSE {model.validate(data.X_test, data.y_test).rmse:.2f}")

# %%
# The bad samples bend the plain estimates of β far from the truth. The robust ones stay near it.
# They cannot match it exactly, because these curves vary in only five directions, and the data say
# nothing about the rest of β.

figure, axes = plt.subplots(1, 3, figsize=(10, 3.3), sharey=True, layout="constrained")
for ax, (name, truth) in zip(axes, data.coef.items(), strict=True):
    ax.plot(truth.t, truth, "k--", label="true β")
    plain.coef_[name].plot(ax, label="plain PLS", color="#D55E00", legend=False)
    robust.coef_[name].plot(ax, label="robust PLS", color="#0072B2", linewidth=2.5, legend=False)
    ax.set(xlabel="t", ylabel="β(t)")
    ax.label_outer()
figure.suptitle("Simulated data, in which 10% of the samples are bad")
figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1])

# %%
# The weights of the final regression show which samples the fit discounted.

print(f"Mean weight of the bad samples: {robust.case_weights_[data.outliers].mean():.2f}")
print(f"Mean weight of the others: {robust.case_weights_[~data.outliers].mean():.2f}")
ax = plot.case_weights(robust)
