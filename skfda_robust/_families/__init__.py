"""The kinds of response. Each `Family` has a link, a loss and a residual, on plain arrays.

Observed responses `y` have the shape (q, n) here, and predictions `eta` the shape (..., q, n).
Predictions are on the scale of the link.
"""
