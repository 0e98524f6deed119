"""Lay a series out for the Kalman filter: a row for every step, and a state for every column."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_number
from atnx._common.errors import InputError
from atnx._common.labels import aligned, as_name, labelled
from atnx._common.typing import FloatArray, IntArray
from atnx.mar.pairs import Prepared
from atnx.mar.sites import site_numbers

#: The name of the state that all columns see.
ONE_STATE = "state"


@dataclass(frozen=True, eq=False)
class Layout:
    """The counts on a grid without gaps. A stretch is one season at one site."""

    #: The counts as they were given or, where sites see one state, side by side.
    source: Prepared
    #: (source rows,) the row of the grid that each is in.
    rows: IntArray
    counts: FloatArray  # (grid, columns)
    covariates: FloatArray  # (grid, covariates), as they act on each row; NaN for none yet
    starts: IntArray  # (grid,), 1 where a stretch starts
    site: IntArray  # (grid,)
    sites: pd.Index
    state: IntArray  # (columns,)
    states: pd.Index
    #: (columns,) the error variances that are known, and NaN for the others.
    known: FloatArray
    #: The number of covariate values that had to be interpolated.
    filled: int

    def by_state(self, values: FloatArray) -> FloatArray:
        """Average (rows, columns) values over the columns that see each state."""
        if len(self.state) == len(self.states):
            return values
        members = np.eye(len(self.states))[self.state]
        seen = ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            return (np.where(seen, values, 0) @ members) / (seen @ members)

    def times(self) -> pd.Index:
        """Return a label for each row of the grid, with even steps across the gaps."""
        index = self.source.values.index
        if len(index) == len(self.counts):
            return index
        grid = np.arange(len(self.counts))
        before = np.searchsorted(self.rows, grid, side="right") - 1
        after = np.searchsorted(self.rows, grid)
        share = (grid - self.rows[before]) / np.maximum(self.rows[after] - self.rows[before], 1)
        levels = [
            _between(index.get_level_values(level), before, after, share)
            for level in range(index.nlevels)
        ]
        return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]


def _between(labels: pd.Index, before: IntArray, after: IntArray, share: FloatArray) -> pd.Index:
    first, last = labels[before], labels[after]
    if isinstance(labels, pd.DatetimeIndex):
        times = first + (last - first) * share
        if labels.is_month_start.all():
            times = (times + pd.Timedelta(days=14)).normalize()
            times -= pd.to_timedelta(times.day - 1, "D")
        return times.round("s").rename(labels.name)
    if labels.dtype.kind not in "iuf":
        return first.where(share == 0)
    numbers = first + (last - first) * share
    whole = labels.dtype.kind != "f" and np.allclose(numbers, np.round(numbers))
    return pd.Index(np.round(numbers).astype(int) if whole else numbers, name=labels.name)


def lay_out(series: Prepared, settings: Mapping[str, Any]) -> Layout:
    """Return the layout that the settings of `fit` ask for."""
    if not len(series.steps):
        raise InputError("Too few values: the data have no rows.")
    names, shared = list(series.values.columns), settings["shared_state"]
    known, seen = settings["observation_variance"], names
    if labelled(shared) is not None:
        given = aligned("shared_state", shared, names, fill=None)
        seen = [name if state is None else state for name, state in zip(names, given, strict=True)]
    elif not isinstance(shared, bool | np.bool_):
        raise InputError(
            f"shared_state is True, or the state that each column sees by name, not {shared!r}."
        )
    elif shared and series.sites is not None:
        sites = len(site_numbers(series)[1])
        by_variable = _known(known, names, _column_names(series))
        series, seen = side_by_side(series), [name for name in names for _ in range(sites)]
        known = by_variable if len(by_variable) == len(seen) else np.repeat(by_variable, sites)
    elif shared and len(names) > 1:
        seen = [ONE_STATE] * len(names)
    states = list(dict.fromkeys(seen))

    jumps = np.diff(series.steps)
    breaks = (np.diff(series.seasons) != 0) | (jumps < 1)
    rows = np.concatenate([[0], np.cumsum(np.where(breaks, 1, jumps))]).astype(np.intp)
    length = int(rows[-1]) + 1
    limits.STEPS.check(length, "steps, counting the gaps", "Choose a longer interval.")
    columns = series.values.shape[1]
    limits.check_values(length * (columns + len(states)) * (len(states) + 4), "Fit fewer columns.")
    counts, starts = np.full((length, columns), np.nan), np.zeros(length, dtype=np.intp)
    counts[rows], starts[0], starts[rows[1:][breaks]] = series.values.to_numpy(), 1, 1
    site, labels = site_numbers(series)
    site = np.repeat(site, np.diff(rows, append=length))
    covariates, filled = _covariates(series, rows, starts, site, settings["covariate_lag"])
    return Layout(
        source=series,
        rows=rows,
        counts=counts,
        covariates=covariates,
        starts=starts,
        site=site,
        sites=labels,
        state=np.array([states.index(name) for name in seen], dtype=np.intp),
        states=series.values.columns if seen is names else pd.Index(states),
        known=_known(known, list(series.values.columns)),
        filled=filled,
    )


def _known(variance: Any, names: list[Any], others: list[Any] | None = None) -> FloatArray:
    """Return a variance or NaN for each of `names`, or for each of `others` if it names those."""
    if variance is None or (np.ndim(variance) == 0 and labelled(variance) is None):
        given = [variance] * len(names)
    else:
        labels = (labelled(variance) or [[]])[0]
        wanted = others if others and any(as_name(label) in others for label in labels) else names
        given = aligned("observation_variance", variance, wanted, fill=None)
    return np.array(
        [
            np.nan
            if value is None or value != value
            else require_number("observation_variance", value)
            for value in given
        ]
    )


def _covariates(
    series: Prepared, rows: IntArray, starts: IntArray, site: IntArray, lag: int
) -> tuple[FloatArray, int]:
    """Return the covariates that act on each row, with gaps filled by straight lines."""
    values = np.full((len(starts), series.covariates.shape[1]), np.nan)
    if not values.size:
        return values, 0
    values[rows] = series.covariates.to_numpy(dtype=float)
    filled = int(np.isnan(values).sum())
    for number in range(site[-1] + 1):
        here = np.flatnonzero(site == number)
        for name, column in zip(series.covariates.columns, values.T, strict=True):
            if not len(given := here[~np.isnan(column[here])]):
                where = "" if series.sites is None else f" at {site_numbers(series)[1][number]!r}"
                raise InputError(f"The covariate {name!r} has no value{where}. Leave it out.")
            column[here] = np.interp(here, given, column[given])
    if lag:
        values = np.where(starts[:, None], np.nan, np.roll(values, 1, axis=0))
    return values, filled


def _column_names(series: Prepared) -> list[str]:
    sites = site_numbers(series)[1]
    return [f"{as_name(name)} at {site}" for name in series.values.columns for site in sites]


def side_by_side(series: Prepared) -> Prepared:
    """Return a series with a column for each variable at each site, and their mean covariates."""
    site, sites = site_numbers(series)
    index = series.values.index
    # A count within the year starts again each year.
    counted = isinstance(index, pd.MultiIndex) and series.years is not None
    years = series.require_years() if counted else np.zeros_like(series.steps)
    _, first, row = np.unique(
        np.column_stack([years, series.steps]), axis=0, return_index=True, return_inverse=True
    )
    row = row.ravel()
    values = np.full((len(first), series.values.shape[1], len(sites)), np.nan)
    values[row, :, site] = series.values.to_numpy()
    # A season ends where it ends at some site, unless another carries on through that time.
    same_site, same_season = np.diff(site) == 0, np.diff(series.seasons) == 0
    carried = np.zeros(len(first) + 1)
    np.add.at(carried, row[:-1][same_season] + 1, 1)
    np.add.at(carried, row[1:][same_season] + 1, -1)
    opens = np.isin(np.arange(len(first)), row[1:][same_site & ~same_season])
    return Prepared(
        pd.DataFrame(values.reshape(len(first), -1), index[first], _column_names(series)),
        series.covariates.groupby(row).mean().set_axis(index[first]),
        series.steps[first],
        np.cumsum(opens & (carried.cumsum()[:-1] == 0)),
        detrended=series.detrended,
    )
