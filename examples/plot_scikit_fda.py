"""
In a scikit-fda pipeline
========================

The model takes scikit-fda's data and bases, can follow its transformers in a pipeline, and gives
its coefficient function back as an ``FDataGrid``.
"""

# %%
# We put simulated spectra, with some added noise, in an ``FDataGrid``.

import numpy as np
from skfda import FDataGrid
from skfda.misc import inner_product
from skfda.preprocessing.smoothing import BasisSmoother
from skfda.representation.basis import BSplineBasis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skfda_robust import Functional, MultiFunctionalModel, datasets

data = datasets.make_spectra(100, n_points=151, scatter=0, nonlinearity=0, random_state=0)
values = np.random.default_rng(0).normal(data["spectra"].values, 0.005)
X = FDataGrid(values, data["wavelength"].values, argument_names=["wavelength (nm)"])
y = data["y"].values

# %%
# The pipeline smooths the curves with scikit-fda, and then fits the robust model. It is an ordinary
# scikit-learn estimator, so ``cross_val_score`` and ``GridSearchCV`` accept it.

smoother = BasisSmoother(BSplineBasis(X.domain_range, n_basis=60))
pipeline = make_pipeline(smoother, MultiFunctionalModel())
print("R² in three folds:", cross_val_score(pipeline, X, y, cv=3).round(3))

# %%
# A scikit-fda basis can also be the basis of β. No smoothing step is then needed, and β̂ acts on the
# curves as they were measured.

basis = BSplineBasis(X.domain_range, n_basis=40)
model = MultiFunctionalModel(Functional(basis=basis)).fit(X, y)
print(f"RMSECV {model.validate().rmse:.3f}")

# %%
# ``to_fdata`` gives β̂ as an ``FDataGrid``. Its inner product with a curve, plus the intercept, is
# the model's prediction, up to the error of numerical integration.

beta = model.coef_["X"].to_fdata()
difference = inner_product(X, beta) + model.intercept_ - model.predict(X)
print(f"The largest difference is {abs(difference).max():.4f}")
figure = beta.plot()
