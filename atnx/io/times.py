"""Turn the time columns of a table into one index, however its dates are spelled."""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.checks import require_number
from atnx._common.errors import InputError, listing, suggest
from atnx._common.typing import IntArray
from atnx.io.vocabulary import Vocabulary, is_missing, tidy_name

DATE_ORDERS = ("dmy", "mdy", "ymd")
_OF = "sample|sampled|sampling|survey|catch|fishing|calendar|collection|obs|observation|event|of?"
_ROLES = Vocabulary(
    date=[f"{_OF} date|datetime|timestamp|datum|fecha|pvm|päivämäärä|yearmonth utc|local|time?"],
    year=[f"{_OF} year|yr|yyyy|jahr|anno|año|année|vuosi|år|jaar 4?"],
    month=[f"{_OF} month|mon|mo|monat|mes|mese|mois|kuukausi|månad|maand name|num|number?"],
    day=["sample|sampling|collection|calendar? day|dd", "day of? month"],
    time=["sample|sampling|collection|event? time|timeofday|hour|clock"],
    quarter=["quarter|qtr"],
    step=[
        "t|doy|yday|dayofyear|daynum|julian|julianday|jday|step|timestep|period|census",
        "week|wk study|year|iso|stat|statistical|ofyear|no|num|number?",
    ],
)
# These are parts of a date only together, as each could be the code of a species.
_INITIALS = {"y": "year", "yy": "year", "m": "month", "mm": "month", "d": "day"}
_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari tammikuu",
    "february februar février fevrier febrero febbraio fevereiro februari helmikuu",
    "march märz maerz mrz mars marzo março maart mrt marts maaliskuu",
    "april avril abril aprile huhtikuu",
    "may mai mayo maggio maio mei maj toukokuu",
    "june juni juin junio giugno junho kesäkuu",
    "july juli juillet julio luglio julho heinäkuu",
    "august août aout agosto augustus augusti elokuu",
    "september septembre septiembre settembre setembro syyskuu",
    "october oktober octobre octubre ottobre outubro lokakuu",
    "november novembre noviembre novembro marraskuu",
    "december dezember décembre decembre diciembre dicembre dezembro desember joulukuu",
)
_SPLIT_YEAR = re.compile(r"(\d{4}|\d\d)\s*[-/–—_]\s*(\d{4}|\d\d?)")
# A provisional year, as in "2019*" or "2020 (prelim.)".
_FLAGGED_YEAR = r"^(\d{4})\s*(?:[*†]+|[a-z]|\([^()\d]*\))$"
_DAYS_1900_TO_1904 = 1462
_CLOCK = re.compile(
    r"(?:^|[\st,]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?$"
)
# Day numbers of Excel (1927 to 2119) and of MATLAB, with the number that each gives 1970-01-01.
_DAY_NUMBERS = ((10_000, 80_000, 25_569), (650_000, 780_000, 719_529))


def role(name: object) -> str | None:
    """Return the part of a time that a header names, if any.

    >>> role("year4"), role("Sample date"), role("Mayfly")
    ('year', 'date', None)
    """
    if name is None:
        return None
    word = tidy_name(re.sub(r"\(.*\)", "", str(name)))
    if found := _ROLES.role(word):
        return "count" if found == "step" else found  # a column headed "count" holds amounts
    return (
        "date" if word.endswith(("date", "dateutc")) else "count" if word.endswith("week") else None
    )


def time_roles(table: pd.DataFrame, *, empty: bool = False) -> dict[Any, str]:
    """Return the part of a time that each column is, if any. `empty` includes blank columns."""
    roles = {name: role(name) for name in table.columns}
    initials = {name: _INITIALS.get(tidy_name(name)) for name in table.columns}
    named, short = set(roles.values()), set(initials.values())
    # Beside a year, M may be the males, unless the years repeat or there is a D too.
    repeats = any(table[name].duplicated().any() for name in roles if roles[name] == "year")
    dated = "year" in short or repeats or ("day" in short and named & {"year", "date"})
    if "month" in short - named and dated:
        parts = {part: _numbers(table[name]).dropna() for name, part in initials.items() if part}
        highest = {"year": 2200, "month": 12, "day": 31}
        if all(
            (n.between(part != "year", highest[part]) & (n % 1 == 0)).all()
            for part, n in parts.items()
        ):
            roles |= {name: part for name, part in initials.items() if part}
    return {
        name: part
        for name, part in roles.items()
        if part and (empty or not all(map(is_missing, table[name].unique())))
    }


def find_time_columns(table: pd.DataFrame) -> list[Any]:
    """Choose the time columns by their headers, or else take a first column that looks like one."""
    found: dict[str, Any] = {}
    for name, part in time_roles(table).items():
        # Of two counts, such as the week of the study and of the year, the smaller is the year's.
        if part not in found or (
            part == "count" and _numbers(table[name]).max() < _numbers(table[found[part]]).max()
        ):
            found[part] = name
    if "year" in found and tidy_name(found.get("count")) == "t":
        counts = _numbers(table[found["count"]])
        if not (counts % 1 == 0).all() or table[found["year"]].is_unique:
            del found["count"]  # a temperature
    for parts in (
        *(("date", "time"), ("date",), ("year", "month", "day", "time"), ("year", "month", "day")),
        *(("year", "month"), ("year", "quarter"), ("year", "day"), ("year", "count")),
        *(("year", "time"), ("year",), ("time",), ("count",), ("day",), ("month",)),
    ):
        if all(part in found for part in parts):
            return [found[part] for part in parts]
    for name, column in table.items():
        if column.dtype.kind == "M":
            return [name]
    first = table.iloc[:, 0]
    numbers = _numbers(first)
    yearly = numbers.between(1800, 2100).all()
    counts = (numbers % 1 == 0).all() and (yearly or numbers.is_monotonic_increasing)
    if counts or first.astype(str).str.contains(r"\d[-/. ]+\w+[-/., ]+\d|\d[-/]\d").all():
        return [first.name]
    raise InputError(
        f"No column of {listing(table.columns)} looks like a time. Name it (--time, or time=)."
    )


def time_index(
    columns: pd.DataFrame, date_order: str | None = None, *, from_1904: bool = False
) -> pd.Index:
    """Return dates, numbers, or (year, count within the year), for the rows of `columns`.

    `from_1904` says that a workbook's day numbers count from that year.
    """
    if date_order is not None and date_order not in DATE_ORDERS:
        raise InputError(
            f"There is no date order {date_order!r}. {suggest(date_order, DATE_ORDERS)}"
        )
    parts = [column for _, column in columns.items()]
    for column in parts:
        _refuse(column, column.isna(), "Give every row a time.")
    first, *rest = parts
    if not rest:
        return _single(first, date_order, from_1904)
    if role(first.name) != "year" and isinstance(
        days := _single(first, date_order, from_1904), pd.DatetimeIndex
    ):
        return days.normalize() + _times_of_day(rest[0])
    years = _whole(first, 0, 9999, "year")
    if years.max() == 99 and years.min() == 0:
        years = years.map(_full_year)
    second = role(rest[0].name) or _INITIALS.get(tidy_name(rest[0].name))
    if len(rest) == 1 and second not in ("month", "quarter"):
        return pd.MultiIndex.from_arrays([years, _whole(rest[0], 0, 10**9, "count")])
    if second == "quarter":
        months = 3 * _whole(rest[0].astype(str).str.lstrip("Qq"), 1, 4, "quarter") - 2
    else:
        named = rest[0].map(lambda cell: month_number(str(cell)) or cell)
        months = _whole(named, 1, 12, "month")
    # A year of one or two digits is taken to be of the 1900s, which only labels it.
    years += 1900 if years.max() < 100 else 0
    starts = (12 * (years - 1970) + months - 1).to_numpy().astype("datetime64[M]")
    dates = pd.DatetimeIndex(starts.astype("datetime64[s]"), name="date")
    if len(rest) > 1:
        dates += pd.to_timedelta(_whole(rest[1], 1, 31, "day").to_numpy() - 1, unit="D")
        _refuse(rest[1], dates.month != months.to_numpy(), "That month has no such day.")
    return (dates + _times_of_day(rest[2]) if len(rest) > 2 else dates).rename("date")


def calendar_years(
    times: pd.Index, first_month: int = 1, year_length: float | None = None
) -> IntArray | None:
    """Return the year of each time, or None for a plain count with no `year_length`."""
    if isinstance(times, pd.DatetimeIndex):
        return np.asarray(times.year - (times.month < first_month), dtype=np.intp)
    position = np.asarray(times.get_level_values(0), dtype=float)
    if year_length is not None and times.nlevels == 1:
        length = require_number("year_length", year_length, above=True)
        return 1 + ((position - position.min()) / length + 1e-9).astype(np.intp)
    named = "year" if times.nlevels > 1 else role(times.name)
    # A column that is headed "date" may hold the year alone.
    bare = named == "date" and np.isin(position, np.arange(1500, 2201)).all()
    return position.astype(np.intp) if named == "year" or bare else None


def looks_like_date(text: str) -> bool:
    """Return whether text is a date, in any order of day and month."""
    plain = text.strip().casefold()
    return len(plain) <= 40 and any(_date(plain, order) for order in DATE_ORDERS)


def _split_years(column: pd.Series) -> pd.Index | None:
    """Return the first of each pair of years, if the column holds such as 1999/00."""
    codes, cells = pd.factorize(column.astype(str).str.strip().str.rstrip("*"))
    years = []
    for cell in cells:
        parts = _SPLIT_YEAR.fullmatch(cell)
        follows = parts and (int(parts[1]) + 1 - int(parts[2])) % 10 ** len(parts[2]) == 0
        if parts and follows:
            years.append(_full_year(int(parts[1])))
        elif re.fullmatch(r"\d{4}(\.0)?", cell):
            years.append(-int(cell[:4]))  # a plain year among them
        else:
            return None
    if max(years) < 0 or (len(years) == 1 and role(column.name) != "year"):
        return None
    return pd.Index(
        np.abs(years)[codes], name=column.name if role(column.name) == "year" else "year"
    )


def _single(column: pd.Series, date_order: str | None, from_1904: bool) -> pd.Index:
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column, name="date").tz_localize(None)
    numbers = _numbers(column)
    if numbers.isna().any() and (years := _split_years(column)) is not None:
        return years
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
                numbers += _DAYS_1900_TO_1904 * (from_1904 and high < 100_000)
                seconds = ((numbers - epoch) * 86_400).round().to_numpy(dtype=np.int64)
                return pd.DatetimeIndex(seconds.astype("datetime64[s]"), name="date")
    _refuse(column, numbers.abs() > 1e15, "That is too large for a time.")
    name = "year" if _INITIALS.get(tidy_name(column.name)) == "year" else column.name
    return pd.Index(numbers.astype(int) if whole else numbers, name=name)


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
    if month := month_number(text):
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


def month_number(text: str) -> int | None:
    """Return the month that a word of `text` names, in full or cut short.

    >>> month_number("3 Sept 1990"), month_number("1 Marsh 2020")
    (9, None)
    """
    months = map(_month, re.findall(r"[^\W\d_]{3,}", text.casefold()))
    return next(filter(None, months), None)


@lru_cache(maxsize=1024)
def _month(word: str) -> int | None:
    if word == "mar":  # which also begins the Finnish November
        return 3
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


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
    if column.dtype.kind == "O":
        column = column.astype(str).str.replace(_FLAGGED_YEAR, r"\1", regex=True)
    return pd.to_numeric(column, errors="coerce").astype(float)


def _whole(column: pd.Series, low: int, high: int, what: str) -> pd.Series:
    numbers = _numbers(column)
    _refuse(column, ~numbers.between(low, high) | (numbers % 1 != 0), f"That is not a {what}.")
    return numbers.astype(np.int64)


def _refuse(column: pd.Series, faulty: Any, remedy: str) -> None:
    for place in np.flatnonzero(faulty)[:1]:
        cell = "is blank" if pd.isna(column.iloc[place]) else f"has '{column.iloc[place]}'"
        raise InputError(f"Row {column.index[place]}, column {column.name!r} {cell}. {remedy}")
