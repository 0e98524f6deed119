"""Amounts by year, as users give them: one for all years, a list, or values by year."""

from collections import Counter
from collections.abc import Iterable, Sized
from typing import Any

import numpy as np

from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError
from atnx._common.labels import labelled

Span = tuple[int, int | None]

#: A table that starts in one of these years is by the calendar.
CALENDAR = range(1500, 2501)


class Undated(tuple[int, int]):
    """The years of a list that came without any. They count from the run's first year."""


def as_years(what: str, labels: Iterable[Any]) -> list[int]:
    """Return numbers, their text, or dates as years, none of them twice.

    >>> as_years("effort", [1985, "1986", 1987.0, np.datetime64("1988-07-01")])
    [1985, 1986, 1987, 1988]
    """
    years = []
    for label in labels:
        if isinstance(label, np.datetime64):
            label = label.astype("datetime64[D]").item()
        if isinstance(label, str) and label.strip().isdecimal() and len(label) < 20:
            label = int(label)
        year = getattr(label, "year", label)
        years.append(require_count(f"A year of {what}", year, limit=limits.YEARS))
    if twice := [year for year, count in Counter(years).items() if count > 1]:
        raise InputError(f"The year {twice[0]} is in the {what} twice. Keep one value a year.")
    return years


def checked_span(years: Any) -> Span | None:
    """Return the first and the last year of fishing."""
    if years is None or isinstance(years, Undated):
        return years
    if isinstance(years, range) and years and years.step == 1:
        years = (years[0], years[-1])
    if not isinstance(years, tuple | list) or len(years) != 2:
        raise InputError(f"years must be (first, last), not {years!r}.")
    first = require_count("The first year of fishing", years[0], limit=limits.YEARS)
    if years[1] is None:
        return first, None
    return first, require_count("The last year of fishing", years[1], first)


def _by_year(what: str, labels: list[Any], values: list[Any]) -> tuple[tuple[float, ...], Span]:
    years = as_years(what, labels)
    first, last = min(years), max(years)
    remedy = "Check the years, or give each period a Fishing of its own."
    limits.STEPS.check(last - first + 1, f"years of {what}, from {first} to {last}", remedy)
    amounts = [0.0] * (last - first + 1)
    for year, value in zip(years, values, strict=True):
        amounts[year - first] = require_number(f"The {what} of year {year}", value)
    return tuple(amounts), (first, last)


def schedule(
    what: str, amounts: Any, years: Span | None
) -> tuple[float | tuple[float, ...], Span | None]:
    """Return one amount, or one for each year, and the years in which they hold."""
    if (given := labelled(amounts)) is not None:
        if (years is not None and not isinstance(years, Undated)) or not given[0]:
            raise InputError(f"{what} by year needs at least one year, and no `years` beside it.")
        return _by_year(what, *given)
    if isinstance(amounts, set | frozenset) or getattr(amounts, "ndim", 1) > 1:
        raise InputError(f"{what} must be a number, a list in order, or one column by year.")
    if isinstance(amounts, str) or not np.iterable(amounts):
        single = amounts.item() if hasattr(amounts, "item") else amounts
        return require_number(what, single), years and (years[0], years[1])
    if not isinstance(amounts, Sized):
        raise InputError(f"{what} must be a number, a list in order, or values by year.")
    limits.YEARS.check(len(amounts), f"years of {what}")
    listed = np.asarray(amounts) if hasattr(amounts, "dims") else amounts
    each = tuple(require_number(f"Each {what}", value) for value in listed)
    if each and (years is None or isinstance(years, Undated)):
        return each, Undated((1, len(each)))
    first, last = years or (1, None)
    if not each or last not in (None, first + len(each) - 1):
        raise InputError(f"Give one {what} for each of the years {years}, not {len(each)}.")
    return each, (first, first + len(each) - 1)
