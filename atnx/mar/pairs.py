"""A series that is ready to fit, and the lagged pairs that it allows."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing, suggest
from atnx._common.typing import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False, repr=False)
class Prepared:
    """A series on a regular interval, as made by `prepare`. All parts share their rows.

    Attributes
    ----------
    values : DataFrame, (times, variables)
        What is fitted.
    covariates : DataFrame, (times, covariates)
    steps : (times,) int array
        Two rows are consecutive where this rises by 1.
    seasons : (times,) int array
        Counts up at each new season.
    years : (times,) int array or None
        The year that each row's season starts in, if the times tell.
    abundance : DataFrame or None
        `values` before the log and all that follows it.
    species : DataFrame or None
        `abundance` before species are summed into groups.
    detrended : bool
        Whether each season has had its line removed.
    settings : dict
        The arguments of `prepare`, with the choices that it made.
    notes : tuple of str
        What was done, in words.
    table : DataFrame or None
        What all this was made from.
    """

    values: pd.DataFrame
    covariates: pd.DataFrame
    steps: IntArray
    seasons: IntArray
    years: IntArray | None = None
    abundance: pd.DataFrame | None = None
    species: pd.DataFrame | None = None
    detrended: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    table: pd.DataFrame | None = None

    def __repr__(self) -> str:
        heading = f"{len(self.values)} times of {listing(self.values.columns, 24)}"
        return "\n  ".join([heading, *self.notes])

    def between(self, first: int, last: int) -> "Prepared":
        """Return the part from the year `first` to the year `last`, both included."""
        years = self.require_years()
        rows = slice(np.searchsorted(years, first), np.searchsorted(years, last, side="right"))
        return replace(
            self,
            values=self.values.iloc[rows],
            covariates=self.covariates.iloc[rows],
            steps=self.steps[rows],
            seasons=self.seasons[rows],
            years=years[rows],
            table=None,
            abundance=None if self.abundance is None else self.abundance.iloc[rows],
            species=None if self.species is None else self.species.iloc[rows],
        )

    def require_years(self) -> IntArray:
        """Return `years`, or say how to get them."""
        if self.years is None:
            raise InputError(
                "The times are a plain count, so there are no years to compare. Say how many "
                "units of time make a year (--year-length, or year_length=)."
            )
        return self.years


class Pairs(NamedTuple):
    """The rows that can be predicted from the row before, and counts of those that cannot."""

    later: IntArray
    dropped: dict[str, int]


def lagged_pairs(series: Prepared, covariate_lag: int) -> Pairs:
    """Find the pairs of adjacent rows that span no season's end, gap or missing value."""
    missing = np.isnan(series.values.to_numpy()).any(axis=1)
    uncovered = np.isnan(series.covariates.to_numpy(dtype=float)).any(axis=1)
    reasons: dict[str, BoolArray] = {
        "two seasons": np.diff(series.seasons) != 0,
        "gap in time": np.diff(series.steps) != 1,
        "missing value": missing[1:] | missing[:-1],
        "missing covariate": uncovered[:-1] if covariate_lag else uncovered[1:],
    }
    usable = np.ones_like(missing[1:])
    dropped = {}
    for reason, applies in reasons.items():
        if count := int((usable & applies).sum()):
            dropped[reason] = count
        usable &= ~applies
    return Pairs(np.flatnonzero(usable) + 1, dropped)


def describe_dropped(dropped: dict[str, int]) -> str:
    """Say how many pairs were dropped, and why."""
    reasons = ", ".join(f"{reason}: {count}" for reason, count in dropped.items())
    return f"{sum(dropped.values())} dropped ({reasons})" if dropped else "none dropped"


def run_numbers(labels: Any) -> IntArray:
    """Number the runs of equal labels from 0."""
    codes = pd.factorize(pd.Series(labels))[0]
    return np.cumsum(np.diff(codes, prepend=codes[:1]) != 0)


def remove_lines(values: FloatArray, steps: IntArray, seasons: IntArray) -> None:
    """Subtract each season's least-squares line from `values` (..., times), in place."""
    edges = [0, *np.flatnonzero(np.diff(seasons)) + 1, len(seasons)]
    for start, stop in pairwise(edges):
        time = steps[start:stop] - steps[start:stop].mean()
        basis = np.stack([np.ones_like(time), time])[: len(time)]
        basis /= np.linalg.norm(basis, axis=1, keepdims=True)
        season = values[..., start:stop]
        season -= (season @ basis.T) @ basis


def numeric(data: Any, what: str) -> pd.DataFrame:
    """Return a table or an array as a DataFrame of floats with distinct column names."""
    try:
        frame = pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a table with a row for each time.") from error
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{what} have two columns named {name!r}. Rename one.")
    columns = {}
    for name, column in frame.items():
        numbers = pd.to_numeric(column, errors="coerce").astype(float)
        bad = (numbers.isna() & column.notna()) | np.isinf(numbers)
        if column.dtype.kind in "mM":
            raise InputError(f"Column {name!r} holds times. Name it with time=, or leave it out.")
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(
                f"Column {name!r} has '{column.iloc[row]}' at {frame.index[row]}, which is not a "
                "finite number. Correct it or leave it blank."
            )
        columns[name] = numbers.to_numpy()
    return pd.DataFrame(columns, index=frame.index, dtype=float).set_axis(frame.columns, axis=1)


def require_columns(frame: pd.DataFrame, names: Any) -> list[Any]:
    """Return the columns of `frame` that one name or several mean, ignoring letter case."""
    folded = {str(name).strip().casefold(): name for name in frame.columns}
    found = []
    for name in [names] if isinstance(names, str) else names:
        match = name if name in frame.columns else folded.get(str(name).strip().casefold())
        if match is None:
            raise InputError(f"There is no column {name!r}. {suggest(name, frame.columns)}")
        found.append(match)
    return list(dict.fromkeys(found))
