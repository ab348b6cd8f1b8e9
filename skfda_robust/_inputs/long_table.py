"""Read a long table, which has one row for each measurement."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from skfda_robust._inputs.from_skfda import read_fdata
from skfda_robust._inputs.table import listed, warn
from skfda_robust._inputs.times import as_positions, as_times, kind_of
from skfda_robust._typing import Array
from skfda_robust.exceptions import DataError

_SAMPLE = "sample"
# A column that is constant in this share of the samples is more likely a covariate with a typing
# error than a curve. Read as a curve, a response would become a predictor of itself.
_MOSTLY_CONSTANT = 0.75


def from_long(
    frame: pd.DataFrame, sample: Hashable, axis: Hashable, *, like: xr.Dataset | None = None
) -> xr.Dataset:
    """Convert a long table, with one row for each measurement, to a Dataset of curves.

    Each column other than `sample` and `axis` becomes a curve, or a covariate if it is constant
    within each sample. A response is such a covariate, and needs a value in only one of a sample's
    rows. A point at which a sample was not measured is NaN, which a model fills in. Repeated
    measurements at one point are averaged, with a warning if they differ.

    The grid holds the distinct values of `axis`. If the samples have points of their own, as
    patients have visits, that grid would be nearly empty. It is then replaced by an even grid of
    at least 64 points, as for an ``FDataIrregular``: each measurement goes to the nearest point,
    and measurements up to six steps apart are joined by interpolation.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table. The order of its rows does not matter.
    sample : column name
        The column, or level of the index, that identifies the sample.
    axis : column name
        The column, or level of the index, with the position of the measurement. It holds numbers,
        dates or durations.
    like : xarray.Dataset, optional
        An earlier result, such as the training data, whose grid and choice of curves are used
        again. Give it for new samples, whose few visits need not span the axis.

    Returns
    -------
    xarray.Dataset
        Its dimension ``"sample"`` lists the samples in the order of their first rows. Curves also
        have the dimension `axis`. One that was measured at no more than half of the table's points
        has a grid of its own, called ``"<axis>_<column>"``.

    Raises
    ------
    DataError
        If a row lacks its sample or its position, or if text varies within a sample.

    See Also
    --------
    read_spectra : Read a file with one row for each spectrum.
    as_frame : Convert the result for scikit-learn's splitters.

    Examples
    --------
    >>> visits = pd.DataFrame(
    ...     {
    ...         "patient": ["a", "a", "a", "b", "b"],
    ...         "month": [0, 6, 12, 0, 12],
    ...         "cd4": [900, 750, 610, 480, 450],
    ...         "age": [34, 34, 34, 51, 51],
    ...     }
    ... )
    >>> data = from_long(visits, sample="patient", axis="month")
    >>> data["cd4"].values
    array([[900., 750., 610.],
           [480.,  nan, 450.]])
    >>> data["age"].values
    array([34, 51])
    """
    if like is not None and not (isinstance(like, xr.Dataset) and _SAMPLE in like.dims):
        raise DataError("like must be a Dataset that from_long gave, such as the training data.")
    ids, points, columns = _split(frame, sample, axis)
    codes, labels = pd.factorize(ids)
    labels = pd.Index(np.asarray(labels), name=_SAMPLE)
    data = xr.Dataset(coords={_SAMPLE: labels})
    for name, column in columns.items():
        known = like[name] if like is not None and name in like else None
        if _is_curve(column, codes, labels, known):
            data[name] = _curves(column, codes, labels, points, known)
        else:
            first = column.groupby(codes).first()
            is_categorical = isinstance(first.dtype, pd.CategoricalDtype)
            data[name] = _SAMPLE, first.array if is_categorical else first.to_numpy()
    if all(variable.ndim == 1 for variable in data.data_vars.values()):
        raise DataError(
            f"No column varies within a {sample!r}, so the table holds no curve. Check sample= "
            "and axis=; for new samples with a single visit, pass the training data as like=."
        )
    return data


def _split(
    frame: pd.DataFrame, sample: Hashable, axis: Hashable
) -> tuple[pd.Series, pd.Series, pd.DataFrame]:
    """Check the table, and give its column of samples, its column of points, and the others."""
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise DataError("from_long takes a pandas DataFrame with one row for each measurement.")
    known = [*frame.columns, *(name for name in frame.index.names if name is not None)]
    for role, key in {"sample": sample, "axis": axis}.items():
        if not isinstance(key, Hashable) or key not in known:
            raise DataError(f"{role}={key!r} is not one of the columns {listed(known, 20)}.")
    if sample == axis:
        raise DataError(f"sample and axis are both {sample!r}. Name two different columns.")
    levels = [key for key in (sample, axis) if key not in frame.columns]
    frame = (frame.reset_index(levels) if levels else frame).rename(columns=str).infer_objects()
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()]
        raise DataError(f"Several columns are called {listed(repeated)}. Rename them.")
    if _SAMPLE in frame.columns and sample != _SAMPLE:
        raise DataError(
            f"The result calls its samples {_SAMPLE!r}. Rename the column of that name."
        )
    ids, points = frame.pop(str(sample)), frame.pop(str(axis))
    for column in ids, points:
        if (missing := column.isna() | column.isin([np.inf, -np.inf])).any():
            raise DataError(
                f"{column.name!r} is missing or infinite in the rows "
                f"{listed(column.index[missing])}. Fill it in, or drop those rows."
            )
    if points.to_numpy().dtype.kind not in "fiu" and not kind_of(points):
        raise DataError(
            f"The axis {axis!r} holds {points.iloc[0]!r}, which is not a number, date or duration. "
            "Convert it, as with pandas.to_numeric or pandas.to_datetime."
        )
    return ids, points, frame


def _is_curve(
    column: pd.Series, codes: Array, labels: pd.Index, known: xr.DataArray | None
) -> bool:
    """Say whether `column` varies within a sample, or was a curve in the `known` data."""
    by_sample = column.groupby(codes)
    varies = by_sample.nunique().to_numpy() > 1
    where = f"the samples {listed(labels[varies], 4)}"
    if known is not None and known.ndim == 1 and varies.any():
        raise DataError(
            f"{column.name!r} is a covariate in like=, but varies within {where}. Correct it."
        )
    if known is not None:
        return known.ndim > 1
    if 0 < varies.sum() <= (1 - _MOSTLY_CONSTANT) * (by_sample.count() > 1).sum():
        warn(
            f"{column.name!r} varies only within {where}, and is read as a curve. If it is a "
            "covariate or the response, correct it there."
        )
    return bool(varies.any())


def _curves(
    column: pd.Series, codes: Array, labels: pd.Index, points: pd.Series, known: xr.DataArray | None
) -> xr.DataArray:
    """Put one column on a grid, with a row for each sample."""
    name, dim, time = str(column.name), str(points.name), kind_of(points)
    repeats = pd.Series(_numbers(column)).groupby([codes, as_positions(points)])
    if (differing := repeats.nunique() > 1).any():
        samples = labels[differing[differing].index.unique(0)]
        warn(
            f"{name!r} has several values at one {dim!r} in the samples {listed(samples, 4)}, and "
            "they are averaged. To keep them apart, give each its own sample or its own column."
        )
    means, grid = repeats.mean(), None
    if known is not None:
        dim = str(next(own for own in known.dims if own != _SAMPLE))
        if kind_of(known[dim]) != time:
            raise DataError(
                f"{points.name!r} holds {time or 'numbers'}, unlike the axis in like=. Convert it."
            )
        grid = np.sort(as_positions(known[dim]))
        means = _within(name, means.dropna(), grid, labels)
    elif 2 * len(means.dropna().index.unique(1)) <= len(means.index.unique(1)):
        # On the shared grid, the points of the other curves would cut this one into pieces.
        means, dim = means.dropna(), f"{dim}_{name}"
    grid, values = _tabulated(name, means, len(labels), grid)
    coordinate = as_times(grid, time) if known is None else known[dim].sortby(dim).variable
    return xr.DataArray(values, {dim: coordinate}, (_SAMPLE, dim))


def _numbers(column: pd.Series) -> Array:
    """Give the values of a curve as floats."""
    problem = (
        f"{column.name!r} varies within a sample, so it is a curve, but it does not hold numbers. "
        "Convert it or drop it. If it names the quantity in another column, pivot the table first."
    )
    if column.dtype.kind in "mMc":
        raise DataError(problem)
    try:
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise DataError(f"{problem} ({error})") from error


def _within(name: str, means: pd.Series, grid: Array, labels: pd.Index) -> pd.Series:
    """Leave out the measurements that lie more than half a step beyond an end of `grid`."""
    points, slack = means.index.get_level_values(1), np.diff(grid).min(initial=np.ptp(grid)) / 2
    if (outside := (points < grid[0] - slack) | (points > grid[-1] + slack)).any():
        samples = labels[means[outside].index.unique(0)]
        warn(
            f"{name!r} was measured beyond the axis of like= in the samples {listed(samples, 4)}. "
            "Those measurements are not used."
        )
    return means[~outside]


def _tabulated(name: str, means: pd.Series, n: int, grid: Array | None) -> tuple[Array, Array]:
    """Give the grid and the values (n, n_points) of `means`, which are sorted by sample and point.

    They are read as an ``FDataIrregular`` is, so that both forms of the data give the same fit.
    """
    from skfda import FDataIrregular

    if means.empty and grid is not None:
        return grid, np.full((n, len(grid)), np.nan)
    rows, starts = np.unique(means.index.get_level_values(0), return_index=True)
    irregular = FDataIrregular(starts, np.array(means.index.get_level_values(1)), np.array(means))
    curves = read_fdata(irregular, name, None if grid is None else {name: grid}).curves[name]
    values = np.full((n, len(curves.axis.grid)), np.nan)
    values[rows] = curves.values
    return curves.axis.grid, values
