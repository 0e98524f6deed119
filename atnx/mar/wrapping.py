"""A table of values that are fitted as they are, with its times, seasons and sites honoured."""

from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing
from atnx._common.labels import as_name, is_labelled
from atnx.io.reading import Reading
from atnx.io.series import describe_time
from atnx.io.series.columns import LABELS
from atnx.io.times import calendar_years, find_time_columns, role, time_index, time_roles
from atnx.io.vocabulary import tidy_name
from atnx.mar.intervals import (
    Grid,
    place_sites_on_grid,
    regularise,
    step_starts,
    warn_irregular,
)
from atnx.mar.pairs import Prepared, numeric, require_columns, run_numbers


def as_prepared(
    data: Any, covariates: Any = None, time: Any = None, season: Any = None, site: Any = None
) -> Prepared:
    """Wrap a table of prepared values, taking out the columns that have another role.

    Each of the other arguments is a column's name (several, for covariates), or values: matched
    by index if they and the data have one, and otherwise in order. Without `time`, it is the
    index if that is named or holds dates, or else columns of dates or years. Failing those,
    rows are consecutive, except where the row numbers show that some were taken out.
    """
    frame = data if isinstance(data, pd.DataFrame) else numeric(data, "The data")
    if covariates is time is season is site is None and (plain := _plain(frame)):
        return plain
    if site is None and frame.attrs.get("site") in frame.columns:
        site = frame.attrs["site"]
    given = {"covariates": covariates, "time": time, "season": season, "site": site}
    parts, taken = {}, []
    for part, value in given.items():
        if value is not None:
            parts[part], used = _resolve(frame, value, part)
            taken += used
    frame = frame.drop(columns=taken)
    if "time" in parts:
        times = time_index(parts["time"]) if len(frame) else None
    else:
        times, frame = _own_times(frame)
    for name, column in frame.items():
        if LABELS.role(name) == "site" and column.dtype.kind == "O":
            raise InputError(
                f"Column {name!r} names sites. To fit them as replicates, give site={name!r}."
            )
    reading = Reading()
    values = _without_codes(numeric(frame, "The data"), reading)
    drivers = _without_codes(numeric(parts.get("covariates", frame[[]]), "Covariates"), reading)
    if values.shape[1] == 0:
        raise InputError("The data have no column left to fit.")
    if both := [name for name in drivers.columns if name in values.columns]:
        raise InputError(f"{listing(both)} cannot be both a variable and a covariate.")

    zeros = np.zeros(len(frame), dtype=np.intp)
    sites, names = _sites(parts["site"].iloc[:, 0]) if "site" in parts else (zeros, None)
    labels = pd.factorize(parts["season"].iloc[:, 0])[0] if "season" in parts else zeros
    order = _order(times, sites, labels)
    sites, table = sites[order], pd.concat([values, drivers], axis=1).iloc[order]
    seasons = run_numbers(sites * (len(labels) + 2) + labels[order])
    years = None
    if times is None:
        steps = _row_steps(table.index, sites, counted=names is not None)
    else:
        times = times[order]
        if isinstance(times, pd.MultiIndex):
            seasons = run_numbers(list(zip(seasons, times.get_level_values(0), strict=True)))
        _refuse_duplicates(times, seasons)
        grid = _grid(times, sites, counts_steps="time" in parts)
        steps = grid.steps
        if not grid.regular:
            table, rows, steps = regularise(table, [], steps, seasons, None)
            table.index = step_starts(steps, times, grid.interval)
            if len(rows) < len(times) or not sites.any():
                warn_irregular(grid, "To choose another, use atnx.mar.prepare.")
            times, seasons, sites = times[rows], seasons[rows], sites[rows]
        elif time is None:
            table.index = times
        years = calendar_years(times, 1, None)
    return Prepared(
        table[list(values)],
        table[list(drivers)],
        steps,
        seasons,
        years,
        notes=tuple(reading.lines()),
        sites=None if names is None else names[sites],
    )


def _plain(frame: pd.DataFrame) -> Prepared | None:
    """Wrap finite floats in counted rows without pandas' overhead, which would outlast the fit."""
    index = frame.index
    if len(frame) < 2 or frame.empty or index.dtype != np.int64 or not frame.columns.is_unique:
        return None
    if any(kind != np.float64 for kind in frame.dtypes) or frame.attrs.get("site"):
        return None
    values, counts = frame.to_numpy(copy=True), index.to_numpy()
    timed = role(index.name) not in (None, "count") or counts[-1] >= 1800
    headed = any(role(name) or tidy_name(name) in ("y", "yy") for name in frame.columns)
    if timed or headed or (np.diff(counts) != 1).any() or np.isinf(values).any():
        return None
    if (values < -9).any():
        return None
    table = pd.DataFrame(values, index, frame.columns, copy=False)
    empty = pd.DataFrame(values[:, :0], index, frame.columns[:0], copy=False)
    return Prepared(table, empty, np.arange(len(frame)), np.zeros(len(frame), dtype=np.intp))


def _resolve(frame: pd.DataFrame, given: Any, part: str) -> tuple[pd.DataFrame, list[Any]]:
    """Return the columns that an argument means, and those of `frame` that it uses up."""
    listed = isinstance(given, list | tuple | pd.Index) and (
        part == "covariates" or (part == "time" and len(given) != len(frame))
    )
    if isinstance(given, str) or (listed and all(isinstance(name, str) for name in given)):
        names = require_columns(frame, given)
        return frame[names], names
    try:
        table = pd.DataFrame(np.asarray(given) if isinstance(given, pd.Index) else given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{part} must name a column, or have a value for each row.") from error
    if is_labelled(table.index) and not table.index.equals(frame.index):
        known = frame.index.isin(table.index)
        if known.all() and table.index.is_unique:
            table = table.reindex(frame.index)
        elif is_labelled(frame.index):
            fault = (
                "has an entry twice"
                if known.all()
                else f"lacks {describe_time(frame.index[~known][0])}"
            )
            raise InputError(
                f"{part} is matched to the data by its index, which {fault}. Give it the index "
                "of the data, or give an array in their order."
            )
    if len(table) != len(frame):
        raise InputError(f"{part} has {len(table)} rows, but the data have {len(frame)}.")
    if isinstance(table.columns, pd.RangeIndex):
        table.columns = [f"{part.removesuffix('s')} {number}" for number in table.columns]
    return table.set_axis(frame.index), []


def _own_times(frame: pd.DataFrame) -> tuple[pd.Index | None, pd.DataFrame]:
    """Return the times that a table shows by itself, if any, and its other columns."""
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    if len(frame) < 2:
        return None, frame
    if isinstance(index, pd.DatetimeIndex) or all(map(role, index.names)):
        return time_index(index.to_frame(index=False)), frame
    if dated := [name for name, column in frame.items() if column.dtype.kind == "M"]:
        return time_index(frame[dated[:1]]), frame.drop(columns=dated[:1])
    if frame.columns.is_unique and {"date", "year"} & set(time_roles(frame).values()):
        names = find_time_columns(frame)
        return time_index(frame[names]), frame.drop(columns=names)
    if index.nlevels > 1:
        return None, frame
    if index.dtype.kind in "iuf":
        ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
        yearly = 1800 <= index.min() <= index.max() <= 2100
        counts = ordered and index.is_unique and (yearly or index.name not in (None, "row"))
        return (time_index(index.to_frame(index=False)) if counts else None), frame
    try:
        times = time_index(index.to_frame(index=False))
    except InputError:  # mere labels
        return None, frame
    return (times if isinstance(times, pd.DatetimeIndex) or times.name == "year" else None), frame


def _without_codes(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    for name in table.columns[(table.to_numpy() < -9).any(axis=0)]:
        table[name] = reading.without_codes(table[name])
    return table


def _sites(column: pd.Series) -> tuple[Any, Any]:
    if column.isna().any():
        raise InputError(f"The site is blank at {column.index[column.isna()][0]}. Name it.")
    codes, names = pd.factorize(column.map(as_name))
    return codes, np.array(names, dtype=object) if len(names) > 1 else None


def _order(times: pd.Index | None, sites: Any, labels: Any) -> Any:
    """Return the rows by site and time. A count may start again in each season."""
    by_site = np.argsort(sites, kind="stable")
    if times is None:
        return by_site
    moments = times.factorize(sort=True)[0][by_site]
    repeats = pd.MultiIndex.from_arrays([sites[by_site], moments]).has_duplicates
    if isinstance(times, pd.DatetimeIndex) and not repeats:
        return by_site[np.lexsort([moments, sites[by_site]])]
    return by_site[np.lexsort([moments, run_numbers(labels[by_site]), sites[by_site]])]


def _row_steps(index: pd.Index, sites: Any, counted: bool) -> Any:
    """Count the rows of each site, with a gap where the row numbers have one."""
    if index.dtype.kind in "iu" and len(index) > 2 and not counted:
        jumps = np.diff(index)
        if (jumps > 0).all() and np.median(jumps) == 1:
            return np.asarray(index - index[0], dtype=np.intp)
    return np.arange(len(index)) - np.searchsorted(sites, sites)


def _refuse_duplicates(times: pd.Index, seasons: Any) -> None:
    for row in np.flatnonzero((times[1:] == times[:-1]) & (np.diff(seasons) == 0))[:1]:
        raise InputError(
            f"The time {describe_time(times[row])} is a duplicate. Give one row a time, or say "
            "which site each row is from (site=)."
        )


def _grid(times: pd.Index, sites: Any, counts_steps: bool) -> Grid:
    if counts_steps and times.dtype.kind in "iu":
        return Grid(times.to_numpy(dtype=np.intp), 1.0, True)
    return place_sites_on_grid(times, sites, None)
