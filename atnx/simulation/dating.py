"""Which years a run covers, and where its schedules fall among them."""

import json
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.errors import InputError, warn
from atnx.fishing import Fishing, fishing_record
from atnx.fishing.rates import warn_if_outside
from atnx.fishing.schedules import CALENDAR, Undated
from atnx.simulation.forcing import forcing_record

# No record is this long, so such a run counts its years, whatever its tables say.
_LONGEST_HISTORY = 1000


class Period(NamedTuple):
    """The years of a run. `dated` says that a later table may no longer move their count."""

    first: int
    years: int
    dated: bool

    @property
    def last(self) -> int:
        """The last year."""
        return self.first + self.years - 1


def next_year(start: Any) -> int:
    """Return the year that follows `start`, which is a result or else opens a new run."""
    return int(start.attrs.get("last_year", 0)) + 1 if isinstance(start, xr.Dataset) else 1


def _counted(entry: Fishing, first: int, years: int | None) -> bool:
    """Return whether a table of effort meets a run as its years stand: both may just count far."""
    begins, ends = entry.years or (1, None)
    meets = years is not None and begins < first + years and first <= (ends or first)
    return meets and entry.catch is None


def period(
    years: int | None,
    first_year: int | None,
    fisheries: tuple[Fishing, ...],
    forcing: pd.DataFrame | None,
    start: Any,
    usual_years: int = 100,
) -> Period:
    """Return the years of a run, from those that were asked for and those of its tables."""
    if years is not None:
        years = require_count("years", years, limit=limits.YEARS)
    forced = [] if forcing is None else [(int(forcing.index[0]), int(forcing.index[-1]))]
    first = next_year(start)
    fished: list[Any] = [
        entry.years
        for entry in fisheries
        if isinstance(entry.amounts, tuple) and not _counted(entry, first, years)
    ]
    calendar = [span for span in forced + fished if span[0] in CALENDAR]
    dated = isinstance(start, xr.Dataset) and bool(start.attrs.get("dated"))
    if first_year is not None:
        asked = require_count("first_year", first_year, limit=limits.YEARS)
        first, dated = asked, dated if asked == first else asked in CALENDAR
    elif calendar and not dated and (years or 0) < _LONGEST_HISTORY:
        begins, ends = min(calendar)[0], max(span[1] for span in calendar)
        if years is None or not first <= begins <= ends < first + years:
            first = begins
    if years is None:
        left = max((span[1] - first + 1 for span in forced + calendar), default=0)
        years = left if left > 0 else usual_years
    return Period(first, years, dated or bool(calendar))


def earlier_fishing(start: Any) -> list[dict[str, Any]]:
    """Return the record of the fishing in the run that is continued."""
    return json.loads(start.attrs.get("fishing", "[]")) if isinstance(start, xr.Dataset) else []


def scheduled(fisheries: tuple[Fishing, ...], span: Period, start: Any) -> tuple[Fishing, ...]:
    """Return the fisheries with their years fixed, and warn of those that miss the run."""
    before = earlier_fishing(start) if fisheries and span.first == next_year(start) else []
    placed = []
    for entry in fisheries:
        record = json.loads(fishing_record(entry))[0] if before else {}
        if isinstance(entry.years, Undated):
            count = entry.years[1]
            # The list of the run that is continued goes on; so does one for both runs together.
            same = (old["years"] for old in before if old | {"years": [1, count]} == record)
            whole = [1] if count == span.last else [span.first]
            first = next(same, whole)[0]
            entry = replace(entry, years=(first, first + count - 1))
            record = {}
        warn_if_outside(entry, span.first, span.last, may_be_over=record in before)
        opens = entry.years[0] if entry.years else 1
        if span.first in CALENDAR and next_year(start) == 1 < opens <= span.years:
            raise InputError(
                f"This run covers years {span.first} to {span.last}, and its fishing starts in "
                f"year {opens}. Give the calendar year, such as {span.first + opens - 1}."
            )
        placed.append(entry)
    return tuple(placed)


def warn_if_unforced(table: pd.DataFrame, span: Period, start: Any) -> None:
    """Warn of a table that has no value in the years of a run, unless it did its work before."""
    rows = (table.index >= span.first) & (table.index <= span.last)
    if pd.notna(table.to_numpy()[rows]).any():
        return
    if isinstance(start, xr.Dataset) and start.attrs.get("forcing") == forcing_record(table):
        return
    text = (
        f"The forcing, for years {table.index[0]} to {table.index[-1]}, has no value in years "
        f"{span.first} to {span.last} of this run. Change its years, or the run's first_year."
    )
    warn(text, depth=3)
