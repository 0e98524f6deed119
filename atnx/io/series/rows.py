"""Which rows of a table are data: not its units, totals or footnotes, nor what a filter drops."""

import operator
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing, suggest
from atnx._common.labels import as_name
from atnx._common.typing import BoolArray
from atnx.io.numbers import readings
from atnx.io.reading import Reading
from atnx.io.series.cells import is_amount, is_text
from atnx.io.series.columns import LABELS, is_total
from atnx.io.series.names import find_column, match_name, require_column, several
from atnx.io.times import calendar_years, looks_like_date, month_number
from atnx.io.vocabulary import Vocabulary

_CLAUSE = re.compile(r"(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*)", re.DOTALL)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SUMMARIES = Vocabulary(
    summary=["overall|annual? mean|average|avg|median|min|minimum|max|maximum|sd|stdev|se|cv"]
)
_MOST_UNIT_ROWS = 3


class Condition(NamedTuple):
    """What a column must hold, for a row to be kept."""

    column: Any
    relation: str
    values: list[Any]

    def __str__(self) -> str:
        return f"{self.column} {self.relation} {' or '.join(map(as_name, self.values))}"


def conditions(where: Any) -> list[Condition]:
    """Return the conditions of a filter. Several values for one column are alternatives."""
    found: dict[tuple[str, str], Condition] = {}
    if isinstance(where, Mapping):
        return [Condition(column, "=", several(values)) for column, values in where.items()]
    for text in several(where):
        if not isinstance(text, str) or not (parts := _CLAUSE.fullmatch(text.strip())):
            raise InputError(
                f"Cannot read the filter {text!r}. Write it as lake=Upper, gear!=seine or "
                '"year>=1990".'
            )
        relation = "=" if parts[2] == "==" else parts[2]
        key = (match_name(parts[1]), relation)
        found.setdefault(key, Condition(parts[1], relation, [])).values.append(parts[3])
    return list(found.values())


def on_cells(table: pd.DataFrame, condition: Condition) -> BoolArray:
    """Return the rows whose cell meets a condition."""
    column = table[require_column(table.columns, condition.column)]
    codes, distinct = pd.factorize(column)
    if condition.relation in _ORDERS:
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        return _compare(numbers, condition, _number)
    spelled = [*map(match_name, distinct), ""]
    kept = np.zeros(len(spelled), dtype=bool)
    for value in condition.values:
        forms = {match_name(value)}
        if column.dtype.kind in "iuf":
            forms |= set(map(as_name, readings(as_name(value)).values()))
        if not (equal := np.isin(spelled, list(forms))).any():
            raise InputError(
                f"No row has {as_name(value)!r} in column {column.name!r}. "
                f"{suggest(value, map(as_name, distinct))}"
            )
        kept |= equal
    return (kept if condition.relation == "=" else ~kept)[codes]


def is_about_time(condition: Condition, headings: Any, time_columns: list[Any]) -> bool:
    """Return whether a condition is on the times as read, and not on cells as written."""
    if (column := find_column(headings, condition.column)) is None:
        return match_name(condition.column) in ("year", "month", "date")
    return time_columns == [column]


def on_times(times: pd.Index, condition: Condition, own_name: Any) -> BoolArray:
    """Return the rows whose time, or its year or month, meets a condition."""
    part = match_name(condition.column)
    dated = isinstance(times, pd.DatetimeIndex)
    if dated and part == "month" and all(map(_is_month, condition.values)):
        return _compare(times.month, condition, lambda text: month_number(text) or _number(text))
    in_years = all(re.fullmatch(r"\d{4}", as_name(value)) for value in condition.values)
    if dated and not in_years:
        return _compare(times.normalize(), condition, _day)
    if (dated or part == "year") and (years := calendar_years(times)) is not None:
        return _compare(years, condition, _year)
    if times.nlevels > 1 or part != match_name(own_name):
        raise InputError(f"There is no column {condition.column!r}, and the times give none.")
    return _compare(times, condition, _year)


def _is_month(value: Any) -> bool:
    text = as_name(value)
    return (text.isdecimal() and len(text) <= 2) or (text.isalpha() and bool(month_number(text)))


def _number(text: str) -> float:
    if not (values := readings(text)):
        raise InputError(f"The filter compares with {text!r}, which is no number.")
    return next(iter(values.values()))


def _year(text: str) -> float:
    return _number(re.sub(r"(?<=^\d{4})[-/]\d+$", "", text))


def _day(text: str) -> pd.Timestamp:
    try:
        return pd.to_datetime(text, format="ISO8601").tz_localize(None)
    except ValueError as error:
        raise InputError(f"In a filter, write a date as 1990-03-14, not {text!r}.") from error


def _compare(values: Any, condition: Condition, read: Any) -> BoolArray:
    bounds = [read(as_name(value)) for value in condition.values]
    if compare := _ORDERS.get(condition.relation):
        return np.all([compare(values, bound) for bound in bounds], axis=0)
    return pd.Index(values).isin(bounds) == (condition.relation == "=")


def data_rows(table: pd.DataFrame, time_column: Any, reading: Reading) -> BoolArray:
    """Return the rows that are no units, repeated headings, footnotes or sums over time."""
    kept = np.ones(len(table), dtype=bool)
    if (stamps := table[time_column]).dtype.kind == "M":
        timeless = stamps.isna().to_numpy()
    else:
        codes, distinct = pd.factorize(stamps)
        timeless = np.array([*(not _may_be_time(cell) for cell in distinct), True])[codes]
    if timeless.all():
        return kept
    first, last = np.flatnonzero(~timeless)[[0, -1]]
    headings = [match_name(name) for name in table.columns]
    dropped: dict[str, list[Any]] = {}
    for place in np.flatnonzero(timeless):
        row = table.iloc[place].to_numpy(dtype=object)
        texts = [cell for cell in row if isinstance(cell, str)]
        numbers = any(map(is_amount, row))
        if list(map(match_name, row)) == headings:
            what = "the headings again"
        elif any(map(_is_summary, texts)):
            what = "a total or a mean"
        elif place < first <= _MOST_UNIT_ROWS and not numbers:
            what = "units"
            for name, cell in zip(table.columns, row, strict=True):
                if is_text(cell) and name != time_column:
                    reading.note("unit", f"{name!r} is in {cell}.", subject=name)
        elif place > last and (not numbers or len(str(stamps.iloc[place]).split()) > 2):
            what = "text below the table"
        elif place == last + 1 == len(table) - 1 and _adds_up(table, int(place)):
            what = "a total or a mean"
        elif pd.isna(row).all():
            what = "empty"
        else:
            break  # the reader of times names this row
        kept[place] = False
        dropped.setdefault(what, []).append(table.index[place])
    for what, lines in dropped.items():
        reading.note("dropped", f"Left out row{'s' * (len(lines) > 1)} {listing(lines)}: {what}.")
    return kept


def _may_be_time(cell: Any) -> bool:
    if not isinstance(cell, str):
        return True
    if looks_like_date(cell) or re.fullmatch(r"\W*\d{1,4}\W+\w+\W+\d{2,4}\W*", cell):
        return True
    # A mistyped date must be refused, and not dropped as a footnote.
    brief = len(cell) <= 30 and len(re.findall(r"[^\W\d]+", cell)) <= 1
    return brief and bool(re.search(r"\d", cell)) and not _is_summary(cell)


def _is_summary(text: str) -> bool:
    bare = re.sub(r"\d+", "", text)  # as in "Total 1990-2000"
    return is_total(bare) or bool(_SUMMARIES.role(bare))


def _adds_up(table: pd.DataFrame, place: int) -> bool:
    numbers = table.apply(pd.to_numeric, errors="coerce")
    last = numbers.iloc[place].dropna()
    return bool(len(last)) and np.allclose(numbers.iloc[:place].sum()[last.index], last, rtol=1e-3)


def rows_of_parts(table: pd.DataFrame, reading: Reading, keep: Any = None) -> BoolArray:
    """Return the rows that no label calls a total of other rows. Totals in `keep` are columns."""
    kept = np.ones(len(table), dtype=bool)
    for name, column in table.items():
        if column.dtype.kind != "O" or name == keep or LABELS.role(name) == "remark":
            continue
        labels = [cell for cell in column.dropna().unique() if is_text(cell)]
        totals = [label for label in labels if _may_be_total(label) and is_total(label)]
        if totals and len(totals) < column.nunique():
            summed = column.isin(totals).to_numpy() & kept
            text = f"Left out the rows in which {name!r} is {listing(map(repr, totals))}: totals."
            if summed.any():
                reading.note("dropped", text, subject=name)
            kept &= ~summed
    return kept


def _may_be_total(label: str) -> bool:
    """Return False for ALL, TOT and SUM, which may be the codes of sites."""
    return len(label) > 3 or not label.isupper()
