"""The coefficient of variation in a moving window, and the test of equilibrium built on it."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.measures.selection import By, Period, clock, totals

#: A series whose CV is below this is at rest (Kokkonen et al. 2024, section 2.7).
AT_REST = 1e-4
#: The relative change that may lie ahead of a series at rest, and the least that is one.
_STILL_AHEAD, _ROUNDING = 0.05, 1e-11


def cv(values: FloatArray, axis: int = -1) -> FloatArray:
    """Return the sample standard deviation over the size of the mean; 0 for a constant."""
    deviation = values.std(axis=axis, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(deviation == 0, 0.0, deviation / np.abs(values.mean(axis=axis)))


def web_cv(biomass: FloatArray) -> FloatArray:
    """Return the guilds' mean CV, weighted by biomass, from (..., years, guilds) values.

    It goes guild by guild: in a sum, the strong and weak year classes of a cycle would cancel.
    """
    total = biomass.mean(axis=-2).sum(axis=-1)
    return biomass.std(axis=-2, ddof=1).sum(axis=-1) / np.where(total > 0, total, np.nan)


def moving_cv(series: Any, window: int = 10) -> Any:
    """Return the coefficient of variation of each run of `window` values.

    Parameters
    ----------
    series : DataArray, Series, DataFrame or (times, ...) array

    Returns
    -------
    The same type, `window` - 1 shorter in time. A value is labelled by its window's last time.

    Examples
    --------
    >>> moving_cv([1, 3, 5, 5, 5], window=3).round(3)
    array([0.667, 0.266, 0.   ])
    """
    window = require_count("window", window, low=2, limit=limits.STEPS)
    if isinstance(series, xr.Dataset):
        raise InputError("Give one series of the result, such as totals(run) or run.mean_biomass.")
    try:
        values = np.atleast_1d(np.asarray(series, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"The series must be numbers: {error}") from error
    timed = isinstance(series, xr.DataArray) and clock(series) in series.dims
    axis = series.dims.index(clock(series)) if timed else 0
    if values.shape[axis] < window:
        raise InputError(
            f"The series has {values.shape[axis]} values, too few for a window of {window}."
        )
    moving = cv(sliding_window_view(values, window, axis=axis))
    if isinstance(series, xr.DataArray):
        kept = series.isel({series.dims[axis]: slice(window - 1, None)})
        return xr.DataArray(moving, kept.coords, kept.dims, name="cv")
    if isinstance(series, pd.Series):
        return pd.Series(moving, series.index[window - 1 :], name=series.name)
    if isinstance(series, pd.DataFrame):
        return pd.DataFrame(moving, series.index[window - 1 :], series.columns)
    return moving


def _creeps(series: xr.DataArray) -> bool:
    """Return whether a series moves on one way, by steps that add up to more than a little.

    In a short enough unit of time anything has a small CV, but its steps do not shrink.
    """
    times = series[clock(series)].values.astype(float)
    marks = np.linspace((times[0] + times[-1]) / 2, times[-1], 3)
    for values in series.transpose(..., clock(series)).values.reshape(-1, len(times)):
        early, late = np.abs(np.diff(np.interp(marks, times, values))) / (values[-1] or np.inf)
        steps = np.diff(values[times.searchsorted(marks[0], "right") - 1 :])
        one_way = (steps > 0).all() or (steps < 0).all()
        if one_way and late > _ROUNDING and late**2 > _STILL_AHEAD * (early - late):
            return True
    return False


def equilibrium_year(
    run: xr.Dataset,
    years: Period | None = None,
    *,
    by: By = "guild",
    window: int = 5,
    tolerance: float = AT_REST,
    variable: str | None = None,
) -> float | None:
    """Return the year from which every moving CV stays below `tolerance`, or None.

    That is the last year of the first such window. A run that cycles, drifts or is noisy up to
    the end of `years` gives None, however slow the drift is. `years`, `by` and `variable` are as
    in `totals`.
    """
    tolerance = require_number("tolerance", tolerance, above=True)
    series = totals(run, by, years, variable=variable)
    moving = moving_cv(series, window)
    time = clock(moving)
    resting = (moving < tolerance).all([name for name in moving.dims if name != time]).values
    if not resting[-1] or _creeps(series):
        return None
    return moving[time].values[max(np.flatnonzero(~resting), default=-1) + 1].item()
