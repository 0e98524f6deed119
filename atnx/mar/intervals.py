"""Put times on a regular interval, and find the year that each belongs to."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from atnx._common.checks import require_number
from atnx._common.errors import InputError, warn
from atnx._common.typing import FloatArray, IntArray
from atnx.io.times import calendar_years as calendar_years

_DAYS = {"hour": 1 / 24, "half-day": 0.5, "day": 1.0, "week": 7.0, "fortnight": 14.0}
_HALF_MONTH = "half-month"
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_MONTH_DAYS = 365.25 / 12
# A Monday, so that weeks run from Monday to Sunday.
_ORIGIN = pd.Timestamp("1970-01-05")
# Samples that are this share of the interval early or late still count as regular.
_SLACK = 0.25


class Grid(NamedTuple):
    """The step that each time falls in."""

    steps: IntArray
    interval: str | float
    #: Whether the times were already one to a step, and keep their own labels.
    regular: bool


def place_on_grid(times: pd.Index, interval: str | float | None, *, binned: bool = False) -> Grid:
    """Number `times` by interval. With none given, take that of the data.

    The times may repeat and be in any order, as those of several sites are. `binned` asks for
    steps of the calendar even where the times are nearly regular.
    """
    codes, distinct = times.factorize(sort=True)
    grid = _place_sorted(distinct, interval, binned)
    return grid._replace(steps=grid.steps[codes])


def place_sites_on_grid(
    times: pd.Index, sites: IntArray, interval: str | float | None, *, binned: bool = False
) -> Grid:
    """Do as `place_on_grid` for rows in order of site and time, with each site's own interval.

    Sites that are visited in turn have a longer interval than all the visits together.
    """
    grid = place_on_grid(times, interval, binned=binned)
    gaps = np.diff(_position(times))[np.diff(sites) == 0]
    if interval is not None or not sites.any() or not (gaps > 0).any():
        return grid
    if np.median(np.diff(grid.steps)[np.diff(sites) == 0]) <= 1:
        return grid
    usual = float(np.median(gaps[gaps > 0]))
    if not isinstance(times, pd.DatetimeIndex):
        return place_on_grid(times, float(f"{usual:.6g}"))
    months = round(usual / _MONTH_DAYS)
    return place_on_grid(times, f"{months} months" if usual >= 45 else _named_interval(usual))


def regularise(
    raw: pd.DataFrame, catches: list[Any], steps: IntArray, seasons: IntArray, spread: int | None
) -> tuple[pd.DataFrame, IntArray, IntArray]:
    """Return one row a step, the row of `raw` that each comes from, and its step.

    Samples are averaged. With `spread`, `catches` are summed and shared with up to that many
    empty steps before them.
    """
    opens = np.concatenate([[True], (np.diff(steps) != 0) | (np.diff(seasons) != 0)])
    rows = np.flatnonzero(opens)
    table = raw.groupby(np.cumsum(opens)).mean()
    if spread is None:
        return table, rows, steps[rows]
    empty = np.diff(steps[rows], prepend=steps[0] - 1) - 1
    empty[(empty > spread) | (np.diff(seasons[rows], prepend=-1) != 0)] = 0
    shares = empty + 1
    table[catches] = np.add.reduceat(raw[catches].to_numpy(), rows) / shares[:, None]
    source = np.repeat(np.arange(len(rows)), shares)
    before = np.cumsum(shares)[source] - 1 - np.arange(len(source))
    return table.iloc[source], rows[source], steps[rows][source] - before


def warn_irregular(grid: Grid, remedy: str) -> None:
    """Say that irregular times were put on an interval that nobody chose."""
    message = f"The times are irregular, so they were put on an interval of: {grid.interval}."
    warn(f"{message} {remedy}", depth=3)


def _place_sorted(times: pd.Index, interval: str | float | None, binned: bool) -> Grid:
    dated = isinstance(times, pd.DatetimeIndex)
    position = _position(times)
    if interval is None:
        gaps = np.diff(position)
        if not (gaps > 0).any():
            raise InputError("Too few pairs of consecutive times: the table has only one time.")
        usual = float(np.median(gaps[gaps > 0]))
        interval = _named_interval(usual) if dated else float(f"{usual:.6g}")
        by_month = dated and usual >= 27
        near = np.abs(gaps / usual - 1) <= _SLACK
        longer = (gaps > 1.5 * usual) | (gaps < 0)  # a count starts again each year
        if by_month and np.diff(steps := _steps(times, interval)).all():
            return Grid(steps, interval, not binned)
        if not binned and (near | longer).all():
            jumps = np.where(near, 1, np.maximum(np.round(gaps / usual), 2))
            interval = _in_words(usual) if dated else interval
            return Grid(np.concatenate([[0], np.cumsum(jumps)]).astype(np.intp), interval, True)
        twice = dated and 12 <= usual <= 18 and not binned and len(times) >= 24
        if twice and (halves := _twice_monthly(times)) is not None:
            return Grid(halves, _HALF_MONTH, True)
    return Grid(_steps(times, interval), interval, False)


def _twice_monthly(times: Any) -> IntArray | None:
    """Number the samples of a survey that goes out twice a month, some days early or late."""
    months = 12 * (times.year - 1970) + times.month - 1 + (times.day - 0.5) / times.days_in_month
    halves, order = 2 * np.asarray(months) - 0.5, np.arange(len(times))
    # The nearest numbers that rise by at least 1 from each sample to the next.
    steps = np.round(isotonic_regression(halves - order).x).astype(np.intp) + order
    return steps if np.abs(steps - halves).max() < 1 else None


def step_starts(steps: IntArray, times: pd.Index, interval: str | float) -> pd.Index:
    """Return the time at which each of `steps` begins, of the same kind as `times`."""
    if isinstance(times, pd.DatetimeIndex):
        length, in_months = _length(interval)
        if in_months:
            months, late = np.divmod(steps * length, 1)
            starts = months.astype(np.int64).astype("datetime64[M]").astype("datetime64[s]")
            starts += (late > 0) * np.timedelta64(15, "D")
            return pd.DatetimeIndex(starts, name=times.name)
        seconds = np.round(steps * length * 86_400).astype("timedelta64[s]")
        return pd.DatetimeIndex(_ORIGIN.to_datetime64() + seconds, name=times.name)
    return pd.Index(_position(times).min() + steps * float(interval), name=times.names[-1])


def _position(times: pd.Index) -> FloatArray:
    """Return days for dates, and otherwise the count itself."""
    if isinstance(times, pd.DatetimeIndex):
        return np.asarray((times - _ORIGIN) / pd.Timedelta(days=1), dtype=float)
    return np.asarray(times.get_level_values(-1), dtype=float)


def _steps(times: pd.Index, interval: str | float) -> IntArray:
    position = _position(times)
    if isinstance(times, pd.DatetimeIndex):
        length, in_months = _length(interval)
        if in_months:
            position = np.asarray(12 * (times.year - 1970) + times.month - 1, dtype=float)
            position += 0.5 * np.asarray(times.day > 15)
    else:
        if isinstance(interval, str) and not re.fullmatch(r"\d*\.?\d+", interval):
            raise InputError(
                f"The times are numbers, not dates, so the interval is a number, not {interval!r}."
            )
        length = require_number("interval", float(interval), above=True)
        position = position - position.min()
    return np.floor(position / length + 1e-7).astype(np.intp)


def _length(interval: str | float) -> tuple[float, bool]:
    """Return the length of an interval such as "12h", and whether it is in months or days."""
    if re.fullmatch(r"(half|semi)[- ]?month(s|ly)?", str(interval).strip().casefold()):
        return 0.5, True
    parts = re.fullmatch(r"(\d*\.?\d+)?\s*([a-z-]+?)(?:s|ly)?", str(interval).strip().casefold())
    if parts and (count := float(parts[1] or 1)) > 0:
        for unit, size in (_DAYS | _MONTHS).items():
            if unit.startswith(parts[2]) and (unit in _DAYS or count * size % 1 == 0):
                return count * size, unit in _MONTHS
    raise InputError(
        f"Cannot read the interval {interval!r}. Try 12h, day, week, 2 weeks, half-month, "
        "month or year."
    )


def _named_interval(days: float) -> str:
    """Return the shortest everyday interval that usually holds a sample."""
    lengths = _DAYS | {name: months * _MONTH_DAYS for name, months in _MONTHS.items()}
    longer = (name for name, length in lengths.items() if length >= 0.9 * days)
    return next(longer, f"{round(days / 365.25)} years")


def _in_words(days: float) -> str:
    named = (name for name, length in _DAYS.items() if np.isclose(length, days))
    return next(named, f"{days:.3g} days" if days > 1 else f"{24 * days:.3g} hours")
