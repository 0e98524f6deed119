"""From a table of catches or counts to a series that can be fitted."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.checks import require_count
from atnx._common.errors import InputError, listing, suggest, warn
from atnx._common.typing import IntArray
from atnx.io.reading import Reading
from atnx.io.series import column_roles, match_name, series_table
from atnx.io.series.columns import OTHER_ROLES
from atnx.io.series.names import quoted
from atnx.io.times import calendar_years, role
from atnx.mar.intervals import Grid, place_sites_on_grid, regularise, step_starts, warn_irregular
from atnx.mar.logs import log_abundance, plain_log, refuse_negative
from atnx.mar.pairs import (
    Prepared,
    by_commonness,
    numeric,
    remove_lines,
    require_columns,
    run_numbers,
)

#: Detrending a season of n points lowers a diagonal b of B by about (2 + 4b) / n.
LONG_SEASON = 100
#: Headers that mark stretches of sampling; "contin" is that of R's MAR1.
_SEASON_HEADERS = ("season", "contin")


def prepare(
    table: pd.DataFrame,
    *,
    columns: Any = None,
    groups: Mapping[str, str] | None = None,
    covariates: Any = (),
    interval: str | float | None = None,
    hauls: bool = False,
    longest_spread: int = 30,
    season: str | None = None,
    first_month: int = 1,
    year_length: float | None = None,
    log: bool = True,
    offset: float | Mapping[str, float] | None = None,
    zeros_missing: bool = False,
    log_covariates: bool = False,
    deseason: bool = False,
    detrend: bool | None = None,
    zscore: bool = False,
    commonest: int | None = None,
    **reading: Any,
) -> Prepared:
    """Put a table on a regular interval, sum it into groups and transform it, in that order.

    Parameters
    ----------
    table : DataFrame
        From `read_series`, or any long or wide table that `series_table` can make out.
    columns : names, optional
        The species or groups to fit. By default, every column of numbers that is no total, no
        detail of sampling and no measure of the environment.
    groups : mapping of species to group, optional
        Species that it does not name are left out. A group is missing where a member is.
    covariates : names
    interval : str or float, optional
        Such as "12h", "week" or "month"; a number if the times are numbers. By default, that of
        the data.
    hauls : bool
        Each row is the catch since the last haul. An interval's hauls are then summed, and shared
        evenly with the empty intervals just before it. Otherwise samples are averaged, and an
        empty interval is a gap.
    longest_spread : int
        More empty intervals in a row than this are a closure, and stay a gap.
    season : "year", "none" or a column of labels, optional
        What no pair and no spread catch may span. By default a column called season or contin;
        else the year, where there are hauls or detrending; else nothing.
    first_month : int
        The month in which a year starts, for seasons that run over New Year.
    year_length : float, optional
        The units of time in a year, where the times are a plain count.
    log : bool
        Take ``log(value + offset)``.
    offset : float, or mapping of column to float, optional
        By default 0.1 for counts, and for values of 1 or more with no zero. Otherwise it is a
        tenth of the column's small values, so that the fit does not depend on the unit.
    zeros_missing : bool
        Treat a zero as not measured.
    log_covariates : bool
        Take the plain log of the covariates.
    deseason : bool
        Subtract the mean of each time of year, from the covariates too.
    detrend : bool, optional
        Subtract each season's line. By default only if seasons have at least 100 points.
    zscore : bool
        Scale each column, and each covariate, to mean 0 and standard deviation 1.
    commonest : int, optional
        Keep only so many species or groups: those that are above zero most often.
    **reading
        Options of `series_table`, such as `where` and `sites`.

    Warns
    -----
    AtnxWarning
        On detrending short seasons, on irregular times with no `interval`, and where the offset
        swamps a column.
    """
    settings = {name: value for name, value in locals().items() if name not in ("table", "reading")}
    if require_count("first_month", first_month) > 12:
        raise InputError(f"first_month must be from 1 to 12, not {first_month}.")
    source = series_table(table, covariates=covariates, **reading)
    table = source.copy(deep=False)
    table.attrs = {}  # pandas copies them at every step
    notes: list[str] = []
    sites, site_names = np.zeros(len(table), dtype=np.intp), None
    if "site" in source.attrs:
        sites, site_names = pd.factorize(table.pop(source.attrs["site"]).to_numpy())
    if season is None:
        season = next((name for name in table if str(name).casefold() in _SEASON_HEADERS), None)
    labels = [] if season in (None, "year", "none") else require_columns(table, season)
    drivers = require_columns(table, covariates)
    members = _members(table.drop(columns=[*labels, *drivers]), columns, groups, notes)
    raw = numeric(table[[*members, *drivers]], "The data")
    if log or hauls:
        refuse_negative(raw[list(members)])

    grid = place_sites_on_grid(table.index, sites, interval, binned=hauls)
    counted = isinstance(table.index, pd.MultiIndex)
    keep_times = grid.regular or counted
    starts = table.index if keep_times else step_starts(grid.steps, table.index, grid.interval)
    years = calendar_years(starts, first_month, year_length)
    seasons = run_numbers(table[labels[0]]) if labels else np.zeros(len(table), dtype=np.intp)
    if labels:
        years = _season_years(years, _within(sites, seasons), table[labels[0]])
    elif season == "year" and years is None:
        raise InputError("To make each year a season, give --year-length (or year_length=).")
    elif season != "none" and years is not None:
        points = _season_length(grid.steps, years, spanned=hauls)
        wanted = hauls or detrend or (detrend is None and points >= LONG_SEASON)
        season = "year" if wanted and points > 2 else season
    if counted or season == "year":
        seasons = run_numbers(list(zip(seasons, np.asarray(years), strict=True)))
    seasons = _within(sites, seasons)

    spread = require_count("longest_spread", longest_spread, 0) if hauls else None
    regular, rows, steps = regularise(raw, list(members), grid.steps, seasons, spread)
    regular.index = (
        table.index[rows] if grid.regular else step_starts(steps, table.index, grid.interval)
    )
    sites, seasons, years = sites[rows], seasons[rows], None if years is None else years[rows]
    if counted and not grid.regular:
        regular.index = pd.MultiIndex.from_arrays([years, regular.index], names=table.index.names)
    filled, divided = len(np.unique(rows)), seasons[-1] > sites[-1]
    notes.append(
        _describe_grid(grid, seasons[-1] + 1 if divided else 0, len(raw), filled, len(rows), hauls)
    )
    if interval is None and not grid.regular and (filled < len(raw) or not (hauls or sites.any())):
        warn_irregular(grid, "Choose another with --interval (or interval=).")

    species = regular[list(members)]
    abundance = sum_groups(species, members)
    if columns is not None:
        abundance = abundance[require_columns(abundance, columns)]
    else:
        abundance = _without_absent(abundance, notes)
    if commonest is not None and require_count("commonest", commonest) < abundance.shape[1]:
        kept = by_commonness(abundance)[: int(commonest)]
        notes.append(f"Kept the {len(kept)} commonest of {abundance.shape[1]}.")
        abundance = abundance[[name for name in abundance if name in kept]]
    species = species[[name for name in members if members[name] in abundance]]
    values = abundance.mask(abundance == 0) if zeros_missing else abundance
    outside = regular[drivers]
    if log:
        values, settings["offset"] = log_abundance(values, offset, notes)
    if log_covariates:
        outside = plain_log(outside)
    if deseason:
        phase = _time_of_year(regular.index, grid, steps, year_length)
        for group in (sites, phase) if sites.any() else (phase,):
            values, outside = (
                part - part.groupby(group).transform("mean") for part in (values, outside)
            )
        notes.append("Subtracted the mean of each time of year.")
    points = _season_length(steps, seasons)
    if detrend is None:
        detrend = bool(divided or season == "year") and points >= LONG_SEASON
    if detrend:
        values = _detrend(values, steps, seasons, points)
    notes.append("Subtracted each season's line." if detrend else "Did not detrend.")
    if zscore:
        values, outside = (
            (part - part.mean()) / part.std().replace(0, 1) for part in (values, outside)
        )
        notes.append("Scaled to z-scores.")
    settings |= {
        "interval": None if grid.regular else grid.interval,
        "season": season,
        "detrend": detrend,
    }
    settings |= {"columns": list(values.columns), "covariates": drivers}
    account = _account(source, list(species), drivers, labels)
    return Prepared(
        values,
        outside,
        steps,
        seasons,
        years,
        abundance,
        species,
        detrend,
        settings,
        (*account.lines(), *notes),
        source,
        None if site_names is None else site_names[sites],
        account,
    )


def _within(sites: IntArray, seasons: IntArray) -> IntArray:
    """Number the seasons so that each site starts a new one."""
    return run_numbers(sites * (len(seasons) + 1) + seasons)


def _account(
    table: pd.DataFrame, species: list[Any], covariates: list[Any], seasons: list[Any]
) -> Reading:
    """Return the reader's account, with what became of each column in the end."""
    headings = set(map(str, table.columns)) - {str(table.attrs.get("site"))}
    account = Reading(entries=table.attrs["reading"])
    account.forget_columns(headings)
    uses = {"species": species, "covariate": covariates, "season": seasons}
    taken = {name: use for use, names in uses.items() for name in names}
    for name, kind in column_roles(table).items():
        if str(name) in headings:
            why = "other species" if kind == "species" else OTHER_ROLES.get(kind, kind)
            account.column(name, taken.get(name, f"not used ({why})"))
    return account


def _without_absent(abundance: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Leave out species that were never found, as happens when one site is kept."""
    absent = abundance.columns[(abundance.fillna(0) == 0).all()]
    if 0 < len(absent) < abundance.shape[1]:
        notes.append(f"Left out {len(absent)} that are never above zero: {listing(absent, 3)}.")
        return abundance.drop(columns=absent)
    return abundance


def sum_groups(species: pd.DataFrame, members: Mapping[Any, Any]) -> pd.DataFrame:
    """Sum columns by their group in `members`. A sum with a missing part is missing."""
    sums = {
        group: species[[name for name in members if members[name] == group]].sum(
            axis=1, skipna=False
        )
        for group in dict.fromkeys(members.values())
    }
    return pd.DataFrame(sums)


def _members(
    table: pd.DataFrame, columns: Any, groups: Mapping[str, str] | None, notes: list[str]
) -> dict[Any, Any]:
    """Return the group of each column that is used; without groups, it is its own."""
    if groups is None and columns is not None:
        names = require_columns(table, columns)
    else:
        roles = column_roles(table)
        names = [name for name, kind in roles.items() if kind not in ("text", "empty")]
        living = [name for name in names if roles[name] == "species"]
        if groups is None and living:
            if outside := [quoted(name) for name in names if roles[name] == "environment"]:
                notes.append(f"To fit the environment too: --covariates {' '.join(outside[:4])}")
            names = living
    if not names:
        raise InputError("The table has no column of numbers to fit.")
    if groups is None:
        return {name: name for name in names}
    known = {match_name(name): name for name in names}
    members = {
        known[match_name(name)]: group
        for name, group in groups.items()
        if match_name(name) in known
    }
    if absent := [name for name in groups if match_name(name) not in known]:
        message = f"The groups name species that the table lacks: {listing(absent)}. "
        message += suggest(absent[0], names)
        if not members:
            raise InputError(message)
        warn(message)
    if not members:
        raise InputError("The groups name no species.")
    notes.append(f"Summed {len(members)} species into {len(set(members.values()))} groups.")
    if unused := [name for name in names if name not in members]:
        notes.append(f"Left out {len(unused)} with no group: {listing(map(repr, unused), 3)}.")
    return members


def _season_years(years: IntArray | None, seasons: IntArray, labels: pd.Series) -> IntArray:
    """Give each labelled season one year, unless the labels mark stretches of several."""
    if years is None:
        numbered = labels.dtype.kind in "iuf" and labels.is_monotonic_increasing
        return labels.to_numpy(dtype=np.intp) if numbered else seasons + 1
    first = years[np.searchsorted(seasons, seasons)]
    return first if (years - first).max() <= 1 else years


def _season_length(steps: IntArray, seasons: IntArray, *, spanned: bool = False) -> float:
    """Return the median number of steps a season: those with data, or from first to last."""
    by_season = pd.Series(steps).groupby(seasons)
    return float(
        (by_season.max() - by_season.min() + 1 if spanned else by_season.nunique()).median()
    )


def _describe_grid(
    grid: Grid, seasons: int, samples: int, filled: int, total: int, hauls: bool
) -> str:
    text = f"Interval: {str(grid.interval).removesuffix('.0')}" + (
        f", in {seasons} seasons." if seasons else "."
    )
    if hauls:
        return (
            f"{text} Summed {samples} hauls into {filled} intervals, "
            f"and spread catches back over {total - filled} empty ones."
        )
    return (
        f"{text} Averaged {samples} samples into {filled} intervals." if filled < samples else text
    )


def _time_of_year(
    times: pd.Index, grid: Grid, steps: IntArray, year_length: float | None
) -> IntArray:
    """Label rows that fall at the same time of year alike: by month, or by week if finer."""
    if isinstance(times, pd.DatetimeIndex):
        monthly = np.median(np.diff(times.to_numpy())) >= np.timedelta64(14, "D")
        phase = times.month if monthly else np.minimum((times.day_of_year - 1) // 7, 51)
    elif isinstance(times, pd.MultiIndex):
        phase = np.round(times.get_level_values(1) / float(grid.interval))
    elif year_length is not None or role(times.name) == "year":
        phase = np.floor(steps % round((year_length or 1) / float(grid.interval), 2))
    else:
        raise InputError("To remove the seasonal cycle, give --year-length (or year_length=).")
    if len(np.unique(phase)) > len(phase) / 2:
        raise InputError("Removing the seasonal cycle takes at least two years of data.")
    return np.asarray(phase, dtype=np.intp)


def _detrend(
    values: pd.DataFrame, steps: IntArray, seasons: IntArray, points: float
) -> pd.DataFrame:
    """Remove each season's line, which is fitted to the rows that are complete."""
    if points < LONG_SEASON:
        warn(
            f"Detrending seasons of only about {points:.0f} points biases B: a true 0.5 on its "
            f"diagonal comes out near {0.5 - 4 / max(points, 4):.2f}, and stacking years does "
            "not cure it. Consider not detrending, or removing the seasonal cycle instead."
        )
    complete = values.notna().all(axis=1).to_numpy()
    result = np.full(values.shape, np.nan)
    if complete.any():
        rest = values.to_numpy()[complete].T.copy()
        size = np.abs(rest).max(axis=1, keepdims=True)
        remove_lines(rest, steps[complete], seasons[complete])
        # A season without change must come out constant, and not as rounding noise to be fitted.
        result[complete] = np.where(np.abs(rest) > 1e-12 * size, rest, 0).T
    return pd.DataFrame(result, values.index, values.columns)
