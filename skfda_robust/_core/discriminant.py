"""Linear discriminant analysis, from a regression on the indicators of the classes.

If the regression has a ridge penalty, this is penalised discriminant analysis: the same penalty is
added to the covariance within the classes (Hastie, Buja and Tibshirani 1995).
"""

import numpy as np

from skfda_robust._typing import Array

# It keeps the logits finite if the regression fits every label exactly.
_LEAST_VARIANCE = 1e-12


def discriminant_map(residual_products: Array, shares: Array) -> tuple[Array, Array]:
    """Give the slopes (..., q, q) and offsets (..., q) that turn predicted indicators into logits.

    The logits leave out the prior probabilities. A class with no member is put at the overall mean.

    They are divided by one plus the mean squared Mahalanobis distance of the class means, and
    must then be calibrated. If the fit is nearly exact, that distance is huge and differs widely
    between fits, so a factor that was calibrated on the folds would not suit the final fit.

    Parameters
    ----------
    residual_products : ndarray, shape (..., q, q)
        The mean of y (y − ŷ)ᵀ over the training samples.
    shares : ndarray, shape (..., q)
        The mean of y. With two classes, y is the indicator of the second.
    """
    if shares.shape[-1] == 1:
        signs = np.array([[1, -1], [-1, 1]])
        both = np.concatenate([1 - shares, shares], axis=-1)
        slopes, offsets = discriminant_map(residual_products * signs, both)
        difference = slopes[..., 1:, :] - slopes[..., :1, :]
        slope = difference[..., 1:] - difference[..., :1]
        return slope, offsets[..., 1:] - offsets[..., :1] + difference[..., 0]
    absent, identity = shares < _LEAST_VARIANCE, np.eye(shares.shape[-1])
    matrix = (residual_products + residual_products.mT) / 2
    matrix += shares[..., None] * shares[..., None, :]
    slopes = np.linalg.inv(matrix + (_LEAST_VARIANCE + absent[..., None]) * identity)
    distances = np.diagonal(slopes, 0, -2, -1) - 1 / np.where(absent, 1, shares)
    offsets = -(slopes @ shares[..., None])[..., 0] - distances / 2
    size = 1 + np.vecdot(shares, distances)[..., None]
    slopes, offsets = slopes / size[..., None], offsets / size
    return slopes - slopes.mean(axis=-2, keepdims=True), offsets - offsets.mean(-1, keepdims=True)


def as_logits(coefficients: Array, residual_products: Array, shares: Array) -> Array:
    """Turn `coefficients` (..., q, k) of the indicators, intercept first, into those of logits."""
    slopes, offsets = discriminant_map(residual_products, shares)
    logits = slopes @ coefficients
    logits[..., 0] += offsets
    return logits
