"""
Staying in scikit-fda
=====================

An ``FDataGrid`` and one of scikit-fda's bases go in, and an ``FDataGrid`` comes out.
"""

from skfda import FDataGrid
from skfda.misc import inner_product
from skfda.representation.basis import BSplineBasis

from skfda_robust import Functional, MultiFunctionalModel, datasets

data = datasets.make_spectra(100, n_points=351, scatter=0, nonlinearity=0, random_state=0)
X = FDataGrid(data["spectra"].values, data["wavelength"].values, argument_names=["wavelength (nm)"])
basis = BSplineBasis(X.domain_range, n_basis=40)
model = MultiFunctionalModel(Functional(basis=basis)).fit(X, data["y"].values)

beta = model.coef_["X"].to_fdata()
gap = inner_product(X, beta) + model.intercept_ - model.predict(X)
print(f"RMSECV {model.validate().rmse:.3f}; scikit-fda's integral is within {abs(gap).max():.4f}")

figure = beta.plot()
