"""A series that is ready to fit, and the lagged pairs that it allows."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing, suggest
from atnx._common.labels import as_name, as_names
from atnx._common.results import Result
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.io.reading import Reading

#: Pairs for each coefficient of an equation, below which a fit is poorly supported.
PAIRS_PER_COEFFICIENT = 5
#: No more variables than this are advised, however long the series.
_MOST_ADVISED = 15


@dataclass(frozen=True, eq=False, repr=False)
class Prepared(Result):
    """A series on a regular interval, as made by `prepare`. All parts share their rows.

    Attributes
    ----------
    values : DataFrame, (times, variables)
        What is fitted.
    covariates : DataFrame, (times, covariates)
    steps : (times,) int array
        Two rows are consecutive where this rises by 1.
    seasons : (times,) int array
        Counts up at each new season, and at each new site.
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
    sites : (times,) array of str, or None
        Each row's site, if there are several. Rows run by site and then by time, and equal
        `steps` are the same time at every site.
    reading : Reading or None
        How each column was taken, and what was assumed.
    """

    _stored_as = "atnx.mar.Prepared"
    _figure = "prepared.prepared"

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
    sites: Any = None
    reading: Reading | None = None

    def __repr__(self) -> str:
        return self._headline()

    def _headline(self) -> str:
        rows = "times" if self.sites is None else f"samples at {len(set(self.sites))} sites"
        heading = f"{len(self.values)} {rows} of {listing(self.values.columns, 24)}"
        return "\n  ".join([heading, *self.notes])

    def _summary(self) -> pd.DataFrame:
        both = pd.concat([self.values, self.covariates], axis=1)
        roles = ["variable"] * self.values.shape[1] + ["covariate"] * self.covariates.shape[1]
        columns = {"role": roles, "values": both.count(), "missing": both.isna().sum()}
        if self.abundance is not None:
            columns["zeros"] = (self.abundance == 0).sum().reindex(both.columns)
        return pd.DataFrame(columns | {"mean": both.mean(), "sd": both.std()}).rename_axis("name")

    @property
    def account(self) -> pd.DataFrame | None:
        """How each column was taken and what was assumed, as a table."""
        if self.reading is None:
            return None
        return self.reading.table()[["kind", "subject", "text"]]

    def between(self, first: int, last: int) -> "Prepared":
        """Return the part from the year `first` to the year `last`, both included."""
        years = self.require_years()
        rows = np.flatnonzero((years >= first) & (years <= last))
        return replace(
            self,
            values=self.values.iloc[rows],
            covariates=self.covariates.iloc[rows],
            steps=self.steps[rows],
            seasons=self.seasons[rows],
            years=years[rows],
            table=None,
            sites=None if self.sites is None else self.sites[rows],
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
    sites = np.zeros(len(missing)) if series.sites is None else series.sites
    reasons: dict[str, BoolArray] = {
        "two sites": sites[1:] != sites[:-1],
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


def by_commonness(abundance: pd.DataFrame) -> list[Any]:
    """Return the columns, from the one above zero most often; the larger sum breaks a tie."""
    order = np.lexsort([-abundance.sum().to_numpy(), -(abundance > 0).sum().to_numpy()])
    return list(abundance.columns[order])


def fewer_columns(series: Prepared) -> str:
    """Return advice for a series with more variables than its pairs can support."""
    if (count := series.values.shape[1]) == 1:
        return "Use a longer series, or another interval."
    others = "name some (--columns), or sum species into groups (--groups)."
    if series.abundance is None:
        return "Use fewer columns, or sum species into groups."
    ranked, best = by_commonness(series.abundance[list(series.values)]), 0
    for kept in range(1, min(count, _MOST_ADVISED + 1)):
        pairs = len(lagged_pairs(replace(series, values=series.values[ranked[:kept]]), 0).later)
        coefficients = kept + series.covariates.shape[1] + 1
        last = series.abundance[ranked[kept - 1]]
        common = 2 * (last == 0).sum() <= last.count()
        supported = common and pairs >= PAIRS_PER_COEFFICIENT * coefficients
        if not (supported or (kept == 1 and pairs > coefficients)):
            break
        best = kept
    if not best:
        return "Even one column has too few. Use a longer series, or another interval."
    return f"Keep the commonest (--commonest {best}, or commonest={best}), {others}"


def describe_dropped(dropped: dict[str, int]) -> str:
    """Say how many pairs were dropped, and why."""
    reasons = ", ".join(f"{reason}: {count}" for reason, count in dropped.items())
    return f"{sum(dropped.values())} dropped ({reasons})" if dropped else "none dropped"


def run_numbers(labels: Any) -> IntArray:
    """Number the runs of equal labels from 0."""
    whole = isinstance(labels, np.ndarray) and labels.dtype.kind == "i"
    codes = labels if whole else pd.factorize(pd.Series(labels))[0]
    return np.cumsum(np.diff(codes, prepend=codes[:1]) != 0)


def season_edges(seasons: IntArray) -> IntArray:
    """Return the row at which each season starts, and then the number of rows."""
    return np.array([0, *np.flatnonzero(np.diff(seasons)) + 1, len(seasons)], dtype=np.intp)


def remove_lines(values: FloatArray, steps: IntArray, seasons: IntArray) -> None:
    """Subtract each season's least-squares line from `values` (..., times), in place."""
    for start, stop in pairwise(season_edges(seasons)):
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
    if all(kind == np.float64 for kind in frame.dtypes):
        values = frame.to_numpy(dtype=float, copy=True)
        if not np.isinf(values).any():
            return pd.DataFrame(values, frame.index, frame.columns, copy=False)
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
    exact = {as_name(name): name for name in frame.columns}
    folded = {text.casefold(): name for text, name in exact.items()}
    found = []
    for name in as_names(names):
        match = exact.get(name, folded.get(name.casefold()))
        if match is None:
            raise InputError(f"There is no column {name!r}. {suggest(name, frame.columns)}")
        found.append(match)
    return list(dict.fromkeys(found))
