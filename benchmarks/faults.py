"""The faults with which the benchmarks spoil a training set."""

import numpy as np
import xarray as xr

USUAL = "high y", "bump", "y × 10", "spike", "swapped y", "tilt", "y = 0", "noise"
SPECTRAL = "bump", "spike", "tilt", "noise"
# No constant of the method was chosen by these.
FURTHER = "step", "low y", "shift", "swapped y", "dead stretch", "y / 10", "fringes", "half gain"


def spoil(X, y: np.ndarray, seed, share=0.2, faults=USUAL):
    """Give some rows the `faults` in turn. Also names each row's fault, or gives it "".

    Of a Dataset's curves, one is spoiled.
    """
    rng = np.random.default_rng(seed)
    if isinstance(X, xr.Dataset):
        names = [name for name in X if X[name].ndim == 2]
        name = names[rng.integers(len(names))] if len(names) > 1 else names[0]
        curves, y, kinds = spoil(X[name], y, rng, share, faults)
        return X.assign({name: curves}), y, kinds
    values, spoiled, kinds = X.to_numpy().copy(), y.copy(), np.full(len(y), "", object)
    n, size, axis = len(y), np.nanmean(np.nanstd(values, axis=0)), X[X.dims[1]].to_numpy()
    u = (axis - axis.min()) / np.ptp(axis)
    for turn, row in enumerate(rng.permutation(n)[: round(share * n)]):
        kinds[row] = fault = faults[turn % len(faults)]
        another, far = y[(row + rng.integers(1, n)) % n], rng.uniform(3, 6) * y.std()
        spoiled[row] = {
            "high y": y[row] + far,
            "low y": y[row] - far,
            "y × 10": y[row] * 10,
            "y / 10": y[row] / 10,
            "y = 0": 0,
            "swapped y": another,
            "bump": another,
        }.get(fault, y[row])
        values[row] = _spoiled_curve(fault, values[row], u, size, rng)
    return X.copy(data=values), spoiled, kinds


def _spoiled_curve(fault, curve, u, size, rng):
    match fault:
        case "bump":
            gain, centre = rng.uniform(1.2, 1.6), rng.uniform(0.1, 0.9)
            return gain * curve + 8 * size * np.exp(-(((u - centre) / 0.05) ** 2))
        case "spike":
            return curve + 100 * size * (np.arange(len(u)) == rng.integers(len(u)))
        case "tilt":
            return curve + 10 * size * (2 * u - 1) ** 3
        case "noise":
            return curve + size * rng.normal(size=len(u))
        case "step":
            return curve + 4 * size * (u > rng.uniform(0.2, 0.8))
        case "shift":
            places, seen = np.arange(len(u)), np.isfinite(curve)
            moved = places + rng.uniform(-0.02, 0.02) * len(u)
            return np.where(seen, np.interp(moved, places[seen], curve[seen]), np.nan)
        case "dead stretch":
            return np.where(abs(u - rng.uniform(0.1, 0.9)) < 0.05, 0 * curve, curve)
        case "fringes":
            return curve + size * np.sin(rng.uniform(60, 200) * u + rng.uniform(0, 6))
        case "half gain":
            return curve * rng.uniform(0.4, 0.6)
    return curve
