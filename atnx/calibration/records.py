"""Surveys and catches: read, matched to a model, and placed in the years of a run."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.errors import InputError, listing, suggest, warn
from atnx._common.labels import as_name, as_names
from atnx.fishing import Fisheries, as_fisheries
from atnx.fishing.effort import by_year
from atnx.fishing.schedules import CALENDAR
from atnx.io.series import Source, column_roles, read_series, series_table
from atnx.io.sources import File
from atnx.io.times import calendar_years
from atnx.model import Model
from atnx.simulation import dating
from atnx.simulation.forcing import forcing_table

BIOMASS, CATCH = "biomass", "catch"
_FEWEST_FITTED_YEARS = 3


def _yearly(table: pd.DataFrame, summed: bool) -> pd.DataFrame:
    """Return a table of series with one row a year."""
    notes = list(table.attrs.get("notes", ()))
    years = calendar_years(table.index)
    labels = table.index if years is None else pd.Index(years)
    table = table.select_dtypes("number").set_axis(labels)
    if labels.has_duplicates:
        grouped = table.groupby(level=0)
        table = grouped.sum(min_count=1) if summed else grouped.mean()
        notes.append(f"Took the {'sum' if summed else 'mean'} of each year's records.")
    table = by_year("The records", table.rename_axis("year"))
    table.attrs = {"notes": notes}
    return table


def read_records(
    source: Source, absent: str = "missing", *, summed: bool | None = None, **options: Any
) -> pd.DataFrame:
    """Read surveys or catches, long or wide, as a table by year with a column for each name.

    Parameters
    ----------
    source : path or File
    absent : {"missing", "zero"}
        What it means that a name has no row in a long table: not counted, or none caught.
    summed : bool, optional
        Whether the records of one year add up, as catches do, or are averaged, as surveys are.
        By default they add up if `absent` is "zero".
    **options
        Of `atnx.io.series.read_series`, such as `sheet`, `where` and `sites`.
    """
    summed = absent == "zero" if summed is None else summed
    return _yearly(read_series(source, absent=absent, **options), summed)


def _as_table(what: str, given: Any) -> pd.DataFrame:
    if isinstance(given, str | os.PathLike | File):
        return read_records(given, summed=what == CATCH)
    if isinstance(given, pd.DataFrame) and not given.empty:
        worded = given.select_dtypes("number").shape[1] < given.shape[1]
        if worded or isinstance(given.index, pd.DatetimeIndex):
            return _yearly(series_table(given, absent="missing"), what == CATCH)
    return by_year(what, given)


def matched(what: str, given: Any, model: Model, notes: list[str]) -> pd.DataFrame:
    """Return the records of `what`, "biomass" or "catch", by year and by the model's names."""
    table = _as_table(what, given).dropna(axis=1, how="all")
    if reading := table.attrs.get("notes"):
        notes.append(f"How the {what} was read. {' '.join(reading)}")
    if table.empty:
        raise InputError(f"The table of {what} has no value. Give a column for each name.")
    known = model._known_names()
    folded = {name.casefold(): name for name in reversed(known)}
    columns: dict[str, pd.Series] = {}
    for heading, column in table.items():
        name = as_name(heading) if heading in known else folded.get(as_name(heading).casefold())
        if name in columns:
            raise InputError(f"The table of {what} has {name!r} twice. Keep one column.")
        if name is not None:
            columns[name] = _amounts(f"The {what} of {name}", column)
        elif table.columns.is_unique and column_roles(table)[heading] != "species":
            notes.append(f"The column {heading!r} of the {what} is no guild, and is not used.")
        else:
            raise InputError(
                f"The table of {what} names {heading!r}, which is no guild, species or group of "
                f"the model. {suggest(heading, known)}"
            )
    if not columns:
        raise InputError(f"The table of {what} names no guild, only {listing(table.columns)}.")
    return pd.DataFrame(columns).dropna(how="all")


def _amounts(what: str, column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    wrong = column.notna() & ~(np.isfinite(numbers) & (numbers >= 0))
    for year, value in column[wrong].items():
        raise InputError(
            f"{what} in {year} is {value}. Give an amount that is not negative, and no logarithm "
            "or anomaly; leave a year without a record blank."
        )
    return numbers


def without_zeros(what: str, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Return the records that have a logarithm, and warn of the others."""
    zeros = (table == 0).sum()
    if zeros.any():
        counts = listing(f"{count} of {name}" for name, count in zeros[zeros > 0].items())
        notes.append(
            f"Records of zero {what} have no logarithm, and are left out: {counts}. If they mean "
            '"too few to find", give half the least that could be found.'
        )
        warn(notes[-1], depth=2)
    table = table.where(table > 0).dropna(how="all").dropna(axis=1, how="all")
    if table.empty:
        raise InputError(f"Every record of {what} is zero, so there is nothing to fit.")
    return table


def run_years(
    surveys: pd.DataFrame,
    catches: pd.DataFrame | None = None,
    *,
    fishing: Fisheries = None,
    forcing: Any = None,
    start: Any = None,
    first_year: int | None = None,
    years: int | None = None,
) -> range:
    """Return the years to run: from the earliest table by the calendar, to the last survey."""
    period = dating.period(None, first_year, as_fisheries(fishing), forcing_table(forcing), start)
    first, opens, closes = period.first, int(surveys.index[0]), int(surveys.index[-1])
    if first_year is None and not getattr(start, "attrs", {}).get("dated"):
        tables = [opens] if catches is None else [opens, int(catches.index[0])]
        dated = [year for year in tables if year in CALENDAR] + [first] * period.dated
        first = min(dated, default=first)
    if years is None:
        years = max(closes - first + 1, 1)
        limits.STEPS.check(years, f"years from {first} to {closes}", "Check the surveys' years.")
    span = range(first, first + require_count("years", years, limit=limits.YEARS))
    if outside := [year for year in surveys.index if year not in span]:
        run = f"starts in {first}" if outside[0] < first else f"covers {first} to {span[-1]}"
        raise InputError(
            f"The run {run}, and the surveys of {listing(outside)} lie outside it. Count the "
            "years of all tables alike, change the run's first year or length, or drop those rows."
        )
    if catches is not None and not catches.index.isin(span).any():
        raise InputError(
            f"The catches, of {catches.index[0]} to {catches.index[-1]}, lie outside the run, "
            f"which covers {first} to {span[-1]}. Count the years of all tables alike."
        )
    return span


def last_fitted_year(surveys: pd.DataFrame, holdout: int | None) -> int:
    """Return the year up to which records are fitted, when `holdout` survey years are kept back."""
    count = len(surveys)
    held = max(round(count / 5), 1) if holdout is None else require_count("holdout", holdout, 0)
    if count - held < _FEWEST_FITTED_YEARS:
        most = count - _FEWEST_FITTED_YEARS
        raise InputError(
            f"The surveys cover {count} years, and a fit needs {_FEWEST_FITTED_YEARS} beside "
            "those that are held out to test it. "
            + (f"Hold out at most {most}." if most > 0 else "Give a longer record.")
        )
    return int(surveys.index[count - held - 1])


@dataclass(frozen=True, eq=False)
class Series:
    """The positive records, by year, of one name. An index has a scale of its own."""

    kind: str
    name: str
    values: pd.Series
    is_index: bool


def all_series(surveys: pd.DataFrame, catches: pd.DataFrame | None, absolute: Any) -> list[Series]:
    """Return the series to fit. `absolute` is a truth value, or the names of some surveys."""
    known = {name.casefold(): name for name in surveys}
    if absolute is None or isinstance(absolute, bool | np.bool_):
        absolute = list(surveys) if absolute else []
    for name in (names := as_names(absolute)):
        if name.casefold() not in known:
            raise InputError(f"absolute names {name!r}, with no survey. {suggest(name, surveys)}")
    exact = {name if name in surveys else known[name.casefold()] for name in names}
    series = [Series(BIOMASS, name, surveys[name].dropna(), name not in exact) for name in surveys]
    if catches is not None:
        series += [Series(CATCH, name, catches[name].dropna(), False) for name in catches]
    return series


def up_to(series: list[Series], year: int) -> list[Series]:
    """Return the series without their later records, and without those that then have none."""
    cut = [Series(one.kind, one.name, one.values.loc[:year], one.is_index) for one in series]
    return [one for one in cut if len(one.values)]


def free_records(series: list[Series]) -> int:
    """Return the number of records, less one for each scale."""
    return sum(len(one.values) - one.is_index for one in series)
