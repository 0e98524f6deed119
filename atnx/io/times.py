"""Turn the time columns of a table into one index, however its dates are spelled."""

import re
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing, suggest

DATE_ORDERS = ("dmy", "mdy", "ymd")
# What a header may be called for each role, in lower case and without spaces or marks.
_ROLES = {
    "date": r"(\w*date|datetime|timestamp|datum|fecha|pvm|yearmonth)(utc)?",
    "year": r"years?|yr|yyyy|jahr|anno|año|vuosi",
    "month": r"months?|mon|mo|monat|mese?|kuukausi",
    "day": r"days?|dd",
    "time": r"time|timeofday|hours?|clock",
    "quarter": r"quarter|qtr",
    "count": r"t|doy|yday|dayofyear|julian(day)?|\w*week(ofyear)?|(time)?step|period|census",
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAME = re.compile(rf"(?<![a-z])({'|'.join(_MONTHS)})[a-z]*")
_CLOCK = re.compile(
    r"(?:^|[\st,]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?$"
)
# Day numbers of Excel (1927 to 2119) and of MATLAB, with the number that each gives 1970-01-01.
_DAY_NUMBERS = ((10_000, 80_000, 25_569), (650_000, 780_000, 719_529))


def role(name: object) -> str | None:
    """Return the part of a time that a header names, if any."""
    word = re.sub(r"[\W_]+|\(.*\)", "", str(name).casefold())
    return next((part for part, names in _ROLES.items() if re.fullmatch(names, word)), None)


def find_time_columns(table: pd.DataFrame) -> list[Any]:
    """Choose the time columns by their headers, or else take a first column that looks like one."""
    found: dict[str | None, Any] = {}
    for name in table.columns:
        # Of two counts, such as the week of the study and of the year, the smaller is the year's.
        if role(name) not in found or (
            role(name) == "count"
            and _numbers(table[name]).max() < _numbers(table[found["count"]]).max()
        ):
            found[role(name)] = name
    for parts in (
        *(("date", "time"), ("date",), ("year", "month", "day", "time"), ("year", "month", "day")),
        *(("year", "month"), ("year", "quarter"), ("year", "day"), ("year", "count")),
        *(("year", "time"), ("year",), ("time",), ("count",), ("day",), ("month",)),
    ):
        if all(part in found for part in parts):
            return [found[part] for part in parts]
    first = table.iloc[:, 0]
    numbers = _numbers(first)
    counts = (numbers % 1 == 0).all() and numbers.is_monotonic_increasing
    if counts or first.astype(str).str.contains(r"\d[-/. ]+\w+[-/., ]+\d|\d[-/]\d").all():
        return [first.name]
    raise InputError(
        f"No column of {listing(table.columns)} looks like a time. Name it (--time, or time=)."
    )


def time_index(columns: pd.DataFrame, date_order: str | None = None) -> pd.Index:
    """Return dates, numbers, or (year, count within the year), for the rows of `columns`."""
    if date_order is not None and date_order not in DATE_ORDERS:
        raise InputError(
            f"There is no date order {date_order!r}. {suggest(date_order, DATE_ORDERS)}"
        )
    parts = [column for _, column in columns.items()]
    for column in parts:
        _refuse(column, column.isna(), "Give every row a time.")
    first, *rest = parts
    if not rest:
        return _single(first, date_order)
    if role(first.name) != "year" and isinstance(
        days := _single(first, date_order), pd.DatetimeIndex
    ):
        return days.normalize() + _times_of_day(rest[0])
    years = _whole(first, 0, 9999, "year")
    if years.max() == 99 and years.min() == 0:
        years = years.map(_full_year)
    if len(rest) == 1 and role(rest[0].name) not in ("month", "quarter"):
        return pd.MultiIndex.from_arrays([years, _whole(rest[0], 0, 10**9, "count")])
    if role(rest[0].name) == "quarter":
        months = 3 * _whole(rest[0].astype(str).str.lstrip("Qq"), 1, 4, "quarter") - 2
    else:
        named = rest[0].map(lambda cell: _month_number(str(cell)) or cell)
        months = _whole(named, 1, 12, "month")
    # A year of one or two digits is taken to be of the 1900s, which only labels it.
    years += 1900 if years.max() < 100 else 0
    starts = (12 * (years - 1970) + months - 1).to_numpy().astype("datetime64[M]")
    dates = pd.DatetimeIndex(starts.astype("datetime64[s]"), name="date")
    if len(rest) > 1:
        dates += pd.to_timedelta(_whole(rest[1], 1, 31, "day").to_numpy() - 1, unit="D")
        _refuse(rest[1], dates.month != months.to_numpy(), "That month has no such day.")
    return (dates + _times_of_day(rest[2]) if len(rest) > 2 else dates).rename("date")


def _single(column: pd.Series, date_order: str | None) -> pd.Index:
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column, name="date").tz_localize(None)
    numbers = _numbers(column)
    if numbers.notna().mean() < 0.5:
        return _dates(column, date_order)
    _refuse(column, ~np.isfinite(numbers), "The other times are numbers.")
    whole = (numbers % 1 == 0).all()
    if whole and numbers.between(1500_01_01, 2200_12_31).all():
        return _dates(numbers.astype(int), date_order)
    if role(column.name) in ("date", "month"):
        if whole and numbers.between(1500_01, 2200_12).all():
            return _dates(numbers.astype(int), date_order)
        for low, high, epoch in _DAY_NUMBERS:
            if numbers.between(low, high).all():
                seconds = ((numbers - epoch) * 86_400).round().to_numpy(dtype=np.int64)
                return pd.DatetimeIndex(seconds.astype("datetime64[s]"), name="date")
    return pd.Index(numbers.astype(int) if whole else numbers, name=column.name)


def _dates(column: pd.Series, date_order: str | None) -> pd.DatetimeIndex:
    """Read a whole column in one order of day and month, which the column must settle."""
    codes, cells = pd.factorize(column.astype(str))
    texts = [cell.strip().casefold() for cell in cells]
    # Outside ISO's dashes, nobody puts a two-digit year first.
    usual = DATE_ORDERS if "-" in texts[0] else DATE_ORDERS[:2]
    readings = {
        order: [_date(text, order) for text in texts]
        for order in ([date_order] if date_order else usual)
    }
    order = min(readings, key=lambda order: readings[order].count(None))
    dates = readings[order]
    unread = np.array([value is None for value in dates])[codes]
    _refuse(column, unread, "That is not a date, or its day and month are in another order.")
    for rival in (other for other in readings.values() if None not in other and other != dates):
        place = next(place for place, value in enumerate(dates) if value != rival[place])
        raise InputError(
            f"The order of day and month in column {column.name!r} is ambiguous: "
            f"'{cells[place]}' could be {dates[place]:%d %B %Y} or {rival[place]:%d %B %Y}. "
            "State it with --date-order dmy, mdy or ymd (or date_order=)."
        )
    return pd.DatetimeIndex(np.array(dates, dtype="datetime64[s]")[codes], name="date")


def _date(text: str, order: str) -> datetime | None:
    """Read one date in lower case, using `order` only where the spelling leaves it open."""
    clock = _CLOCK.search(text)
    text = text[: clock.start()] if clock else text
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?", text):
        text = "-".join(filter(None, compact.groups()))
    digits = re.findall(r"\d+", text)
    if month := _month_number(text):
        order = "myd" if digits and len(digits[0]) == 4 else "mdy"
        digits = [str(month), *digits]
    elif quarter := re.fullmatch(r"(\d{4})[- ]?q([1-4])", text):
        order, digits = "ymd", [quarter[1], str(3 * int(quarter[2]) - 2)]
    elif re.search("[a-z]", text):
        return None
    elif digits and len(digits[0]) == 4:
        order = "ymd"
    if len(digits) == 2 and (month or 4 in map(len, digits)):
        order = order.replace("d", "") + "d"
        digits.append("1")
    parts = dict(zip(order, digits, strict=False))
    if len(digits) != 3 or len(parts["y"]) not in (2, 4):
        return None
    try:
        day = datetime(_full_year(int(parts["y"])), int(parts["m"]), int(parts["d"]))
        return day + _since_midnight(clock) if clock else day
    except (ValueError, OverflowError):
        return None


def _full_year(year: int) -> int:
    """Give a two-digit year the latest century that does not put it in the future."""
    now = date.today().year
    return year if year >= 100 else now - (now - year) % 100


def _month_number(text: str) -> int | None:
    name = _MONTH_NAME.search(text.casefold())
    return _MONTHS.index(name[1]) + 1 if name else None


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hours = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
    return timedelta(hours=hours, minutes=int(clock[2]), seconds=int(clock[3] or 0))


def _times_of_day(column: pd.Series) -> pd.TimedeltaIndex:
    if (hours := _numbers(column)).between(0, 24).all():
        return pd.to_timedelta(hours.to_numpy(), unit="h")
    clocks = [_CLOCK.search(str(cell).strip().casefold()) for cell in column]
    _refuse(column, [clock is None for clock in clocks], "Write a time of day as 14:30.")
    return pd.TimedeltaIndex([_since_midnight(clock) for clock in clocks if clock])


def _numbers(column: pd.Series) -> pd.Series:
    return pd.to_numeric(column, errors="coerce").astype(float)


def _whole(column: pd.Series, low: int, high: int, what: str) -> pd.Series:
    numbers = _numbers(column)
    _refuse(column, ~numbers.between(low, high) | (numbers % 1 != 0), f"That is not a {what}.")
    return numbers.astype(np.int64)


def _refuse(column: pd.Series, faulty: Any, remedy: str) -> None:
    for place in np.flatnonzero(faulty)[:1]:
        cell = "is blank" if pd.isna(column.iloc[place]) else f"has '{column.iloc[place]}'"
        raise InputError(f"Row {column.index[place]}, column {column.name!r} {cell}. {remedy}")
