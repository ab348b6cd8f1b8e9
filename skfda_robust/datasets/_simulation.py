"""The paper's simulation."""

from typing import Literal

import attrs
import numpy as np
import xarray as xr

from skfda_robust._typing import Array
from skfda_robust.exceptions import SpecError

_NAMES = ("x1", "x2", "x3")
_WAVES = np.arange(1, 6)


@attrs.frozen(eq=False, repr=False)
class Simulation:
    """A simulated training set and test set, with the true coefficient functions.

    Attributes
    ----------
    X, X_test : xarray.Dataset
        The predictors ``x1``, ``x2`` and ``x3``, by ``sample`` and ``t``.
    y, y_test : ndarray
        The responses.
    outliers : ndarray of bool
        Which training samples are contaminated. No test sample is.
    coef : xarray.Dataset
        The true coefficient functions.

    See Also
    --------
    make_regression : The function that returns it.

    Examples
    --------
    >>> data = make_regression(50, n_test=10, random_state=0)
    >>> data.y.shape, data.y_test.shape, list(data.coef)
    ((50,), (10,), ['x1', 'x2', 'x3'])
    """

    X: xr.Dataset
    y: Array
    X_test: xr.Dataset
    y_test: Array
    outliers: Array
    coef: xr.Dataset


def make_regression(
    n_samples: int = 200,
    *,
    n_test: int = 200,
    n_points: int = 200,
    contamination: float = 0.0,
    kind: Literal["shift", "wide", "leverage"] = "shift",
    noise: float = 1.0,
    random_state: int | np.random.Generator | None = None,
) -> Simulation:
    """Simulate a response from three curves on [0, 1], as Beyaztas and Shang do.

    The response is y = Σₘ ∫ Xₘ(t) βₘ(t) dt + ε, with the coefficient functions sin 2πt, sin 3πt and
    cos 2πt. Each curve is Σ κⱼ (sin jπt − cos jπt) for j from 1 to 5, where κⱼ is normal with
    standard deviation 4 j^(−3/2).

    Parameters
    ----------
    n_samples : int, default=200
        The size of the training set.
    n_test : int, default=200
        The size of the test set, which is never contaminated.
    n_points : int, default=200
        The number of evenly spaced points on each curve.
    contamination : float, default=0.0
        The share of the training samples that are outliers. In their curves the sines are doubled.
    kind : {"shift", "wide", "leverage"}, default="shift"
        With ``"shift"``, the errors of the outliers have mean 10. With ``"wide"``, they have
        standard deviation 10. With ``"leverage"``, the curves of the outliers are also multiplied
        by 4, and their responses are drawn from N(0, 3²) regardless of the curves.
    noise : float, default=1.0
        The standard deviation of the error ε.
    random_state : int or Generator, optional
        The seed. One seed gives the same uncontaminated samples at any `contamination`.

    Returns
    -------
    Simulation
        The training set, the test set, the outliers and the true coefficient functions.

    See Also
    --------
    make_spectra : Simulated near-infrared spectra.
    skfda_robust.metrics.risee : The error of an estimated coefficient function.

    References
    ----------
    Beyaztas, U. and Shang, H. L. *A Robust Functional Partial Least Squares for
    Scalar-on-Multiple-Function Regression*.

    Examples
    --------
    >>> data = make_regression(contamination=0.1, random_state=0)
    >>> dict(data.X.sizes), int(data.outliers.sum())
    ({'sample': 200, 't': 200}, 20)
    """
    if kind not in ("shift", "wide", "leverage"):
        raise SpecError(f'kind must be "shift", "wide" or "leverage"; got {kind!r}.')
    if not 0 <= contamination <= 1 or n_samples < 1 or n_test < 0 or n_points < 2:
        raise SpecError("Give a contamination from 0 to 1, at least 1 sample and 2 points.")
    rng, n = np.random.default_rng(random_state), n_samples + n_test
    t = np.linspace(0, 1, n_points)
    coef = np.sin(2 * np.pi * t), np.sin(3 * np.pi * t), np.cos(2 * np.pi * t)
    kappa = rng.normal(size=(3, n, 5)) * 4 * _WAVES**-1.5
    error = rng.normal(size=n)
    spoiled = np.zeros(n, dtype=bool)
    spoiled[rng.permutation(n_samples)[: round(contamination * n_samples)]] = True

    angles = np.pi * _WAVES[:, None] * t
    curves = kappa @ (np.sin(angles) - np.cos(angles))
    curves[:, spoiled] += kappa[:, spoiled] @ np.sin(angles)
    weights = np.full(n_points, t[1])
    weights[[0, -1]] /= 2
    signal = sum(x @ (beta * weights) for x, beta in zip(curves, coef, strict=True))
    y = signal + noise * error
    if kind == "leverage":
        curves[:, spoiled] *= 4
    faulty = {"shift": y + 10, "wide": signal + 10 * error, "leverage": 3 * error}[kind]
    y = np.where(spoiled, faulty, y)

    X = xr.Dataset({k: (("sample", "t"), x) for k, x in zip(_NAMES, curves, strict=True)}, {"t": t})
    train, test = slice(n_samples), slice(n_samples, n)
    return Simulation(
        X.isel(sample=train),
        y[train],
        X.isel(sample=test),
        y[test],
        spoiled[train],
        xr.Dataset({k: ("t", beta) for k, beta in zip(_NAMES, coef, strict=True)}, {"t": t}),
    )
