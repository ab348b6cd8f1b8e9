"""Robust, self-tuning regression on spectra and other curves, for scikit-fda."""

from skfda_robust import datasets, exceptions, metrics, plot, presets
from skfda_robust._comparison.comparing import compare
from skfda_robust._comparison.result import Comparison
from skfda_robust._core.design import Design
from skfda_robust._estimators.classifier import MultiFunctionalClassifier
from skfda_robust._estimators.loading import load
from skfda_robust._estimators.regressor import MultiFunctionalModel
from skfda_robust._files.reader import read_spectra
from skfda_robust._inputs.frame import as_frame
from skfda_robust._inputs.long_table import from_long
from skfda_robust._results.bootstrap import Bootstrap
from skfda_robust._results.class_figures import ClassFigures
from skfda_robust._results.coefficients import Coefficients
from skfda_robust._results.figures import Figures
from skfda_robust._results.functions import CoefficientFunction
from skfda_robust._results.surfaces import CoefficientSurface
from skfda_robust._specs.bases import Basis, BSpline, Cosine, Fourier, Grid
from skfda_robust._specs.classifying import Discriminant, Logistic
from skfda_robust._specs.components import PCA, PRM, SIMPLS, Component, Ridge, WeightedLikelihoodPLS
from skfda_robust._specs.composite import AdaptivePLS, Blend, Reweighted
from skfda_robust._specs.filters import Baseline, Derivative, Despike
from skfda_robust._specs.functional import Functional
from skfda_robust._specs.generalised import Gamma, Poisson, Quantile
from skfda_robust._specs.models import LeastSquares, MEstimator, Model
from skfda_robust._specs.nonlinear import Additive, Interaction, Nonlinear, Quadratic
from skfda_robust._specs.preprocessing import Preprocessing
from skfda_robust._specs.scatter import EMSC, SNV, Absorbance
from skfda_robust._specs.terms import Scalar, Smooth, Term
from skfda_robust._specs.weights import Bisquare, Fair, Hampel, Huber, WeightScheme
from skfda_robust._version import __version__

__all__ = [
    "EMSC",
    "PCA",
    "PRM",
    "SIMPLS",
    "SNV",
    "Absorbance",
    "AdaptivePLS",
    "Additive",
    "BSpline",
    "Baseline",
    "Basis",
    "Bisquare",
    "Blend",
    "Bootstrap",
    "ClassFigures",
    "CoefficientFunction",
    "CoefficientSurface",
    "Coefficients",
    "Comparison",
    "Component",
    "Cosine",
    "Derivative",
    "Design",
    "Despike",
    "Discriminant",
    "Fair",
    "Figures",
    "Fourier",
    "Functional",
    "Gamma",
    "Grid",
    "Hampel",
    "Huber",
    "Interaction",
    "LeastSquares",
    "Logistic",
    "MEstimator",
    "Model",
    "MultiFunctionalClassifier",
    "MultiFunctionalModel",
    "Nonlinear",
    "Poisson",
    "Preprocessing",
    "Quadratic",
    "Quantile",
    "Reweighted",
    "Ridge",
    "Scalar",
    "Smooth",
    "Term",
    "WeightScheme",
    "WeightedLikelihoodPLS",
    "__version__",
    "as_frame",
    "compare",
    "datasets",
    "exceptions",
    "from_long",
    "load",
    "metrics",
    "plot",
    "presets",
    "read_spectra",
]
