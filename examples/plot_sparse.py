"""
Sparse curves from a long table
===============================

In a clinical study, each patient is seen a few times, at irregular intervals. This example
predicts an outcome from such simulated visits. The model infers what the curves did between them.
"""

# %%
# A marker follows a smooth course over 36 months, and is measured with noise at four to eight
# visits. The outcome is higher if the marker rises. The table has one row for each visit.

import numpy as np
import pandas as pd

from skfda_robust import from_long, plot, presets

rng, month = np.random.default_rng(0), np.arange(37)
shapes = np.array([np.ones(37), month / 18 - 1, np.cos(2 * np.pi * month / 36)])
courses = 5 + rng.normal(0, [1, 1, 0.4], (250, 3)) @ shapes
beta = 0.1 * (month / 18 - 1)
outcome = np.trapezoid(courses * beta, month) + rng.normal(0, 0.2, 250)

rows = [
    (patient, time, rng.normal(courses[patient, time], 0.2), outcome[patient])
    for patient in range(250)
    for time in np.sort(rng.choice(month, rng.integers(4, 9), replace=False))
]
visits = pd.DataFrame(rows, columns=["patient", "month", "marker", "outcome"])
print(visits.head(8))

# %%
# ``from_long`` makes a curve of each column that varies within a patient, with NaN where there was
# no visit. The outcome is constant within a patient, and becomes one number for each. The plot
# shows the first 30 patients.

data = from_long(visits[visits.patient < 200], sample="patient", axis="month")
few = data.head(sample=30)
ax = plot.spectra(few, few["outcome"])

# %%
# The fit estimates the mean and the covariance of the curves from all patients together. It then
# fills each curve with its expected values, given that patient's visits, and regresses on those.

model = presets.smooth().fit(data, data["outcome"])
print(model.summary())
ax = model.coef_["marker"].plot(label="estimate")
ax.plot(month, beta, "k--", label="truth")
ax.legend(loc="upper left")

# %%
# Convert new patients with ``like=``, so that they get the grid of the training data.

new = from_long(visits[visits.patient >= 200], sample="patient", axis="month", like=data)
print(model.validate(new, new["outcome"]))
print(model.predict_table(new).head())
