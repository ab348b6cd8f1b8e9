"""
Comparing five methods
======================

Beyaztas and Shang compare five ways to regress a number on several curves. Two of them, RSIMPLS
and RFPLS, are robust. This example compares all five on data from their simulation, in which a
tenth of the responses are 10 too high.
"""

from skfda_robust import compare, datasets, metrics, presets

data = datasets.make_regression(contamination=0.1, random_state=0)
models = {
    "SIMPLS": presets.simpls(),
    "RSIMPLS": presets.rsimpls(),
    "FPC": presets.fpc(),
    "FPLS": presets.fpls(),
    "RFPLS": presets.rfpls(),
}

# %%
# ``compare`` splits the samples into five folds, which all methods share. Within each fold, every
# method chooses its number of components anew, so the choice does not flatter its error.

found = compare(models, data.X, data.y, verbose=False)
print(found)

# %%
# No method can predict the wrong responses, and they make up most of the error over all samples.
# By that error FPC is first, but RFPLS is within two standard errors of it. The trimmed error
# leaves out the worst tenth of each method's errors. It shows that the robust methods predict the
# other samples far better.

ax = found.plot()

# %%
# Is it right to believe the trimmed error? It is if the large errors are faults of the data, as we
# know them to be here. A test set without faults confirms it. ``found.models`` holds each method
# fitted on all the training samples.

for name, model in found.models.items():
    error = metrics.trimmed_mspe(data.y_test, model.predict(data.X_test), trim=0) ** 0.5
    print(f"{name:<8} test RMSE {error:.2f}")

# %%
# The coefficient functions show what the wrong responses did to each fit.

figure = found.plot_coefficients()
