"""
Logistic regression on a curve and a covariate
==============================================

In this simulated study, the risk of an illness depends on a patient's age and on one part of a scan
along a nerve tract.
"""

import numpy as np
import xarray as xr
from scipy.special import expit

from skfda_robust import Functional, Logistic, MultiFunctionalClassifier, Scalar, plot

rng, position = np.random.default_rng(0), np.linspace(0, 1, 60)
shapes = np.exp(-(((position - np.linspace(0, 1, 9)[:, None]) / 0.1) ** 2))
scans, age = rng.normal(size=(400, 9)) @ shapes, rng.uniform(30, 80, 400)
beta = -12 * np.exp(-(((position - 0.35) / 0.15) ** 2))
log_odds = np.trapezoid(scans * beta, position) + 0.05 * (age - 55)
status = np.where(rng.random(400) < expit(log_odds), "ill", "healthy")
data = xr.Dataset(
    {"scan": (("sample", "position"), scans), "age": ("sample", age)}, {"position": position}
)

# %%
# ``Logistic()`` models the log-odds of the second class in alphabetical order, here "ill". The
# summary's figures come from cross-validation.

model = MultiFunctionalClassifier(Functional("scan") + Scalar("age"), model=Logistic())
model.fit(data, status)
print(model.summary())

# %%
# The coefficients are in log-odds. The exponential of that of age is the odds ratio for one year,
# whose true value is 1.05. Where β̂ is negative, a low scan raises the risk.

print(f"Odds ratio for a year of age: {np.exp(model.coef_['age']):.3f}")
band = model.bootstrap(data, status, 100).bands()["scan"]
ax = model.coef_["scan"].plot(band=band, label="estimate")
ax.plot(position, beta, "k--", label="truth")
ax.legend(loc="lower right")

# %%
# Each patient also has a probability from fits that never saw that patient. A screening test may
# use a threshold below one half, to miss fewer of the ill. The ROC curve shows every threshold.

held = model.held_out_
referred = held["probability_ill"] > 0.2
print(referred.groupby(held["observed"]).mean().rename("share referred"))
ax = plot.roc(model)
