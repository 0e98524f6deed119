"""Tables of forcing, effort and catch: a value for each year and name, in any layout."""

import re
from typing import Any

import pandas as pd

from atnx._common.checks import require_count
from atnx._common.errors import InputError, listing
from atnx._common.limits import YEARS
from atnx.io.reading import Reading
from atnx.io.series.across import times_down
from atnx.io.series.cells import Amounts, is_amount, is_text
from atnx.io.series.columns import is_total
from atnx.io.series.files import naming, read_cells
from atnx.io.series.names import one_spelling
from atnx.io.series.rows import data_rows
from atnx.io.sources import Source
from atnx.io.tables import ROW_NAMES
from atnx.io.times import calendar_years, time_index, time_roles
from atnx.io.vocabulary import REMARKS, Vocabulary

#: The headings that show which row is the header, beside those of the names and the values.
YEAR = ["calendar? year|yr", "date|time"]
# The year of such a date is plain, even where the order of its day and month is not.
_YEAR_LAST = re.compile(r"\d\d?[./-]\d\d?[./-](\d{4})")


def _year_column(table: pd.DataFrame) -> Any:
    columns = {part: name for name, part in reversed(time_roles(table, empty=True).items())}
    year = next((columns[part] for part in ("year", "date", "time") if part in columns), ROW_NAMES)
    if year not in table:
        raise InputError(f"It needs a column named year, and has: {listing(table.columns)}.")
    return year


def _years(cells: pd.Series, from_1904: bool) -> list[int]:
    plain = cells.map(lambda cell: _YEAR_LAST.sub(r"\1", cell) if isinstance(cell, str) else cell)
    times = time_index(plain.to_frame(), from_1904=from_1904)
    years = calendar_years(times) if isinstance(times, pd.DatetimeIndex) else times
    return [
        require_count(f"The year in row {line}", year, limit=YEARS)
        for line, year in zip(cells.index, list(years), strict=True)  # type: ignore[arg-type]
    ]


def _numbers(cells: pd.Series, amounts: Amounts) -> Any:
    for line, cell in cells.items():
        if is_text(cell) or (is_amount(cell) and str(cell).startswith(("<", "≤"))):
            raise InputError(
                f"Row {line}, column {cells.name!r} is {cell!r}. Give a number, or none."
            )
    return amounts.numbers(cells).to_numpy()


def _refuse_repeats(keys: pd.DataFrame) -> None:
    for line, *key in keys[keys.duplicated().to_numpy()].itertuples():
        raise InputError(f"Row {line}: year {' of '.join(map(str, key))} is there twice. Keep one.")


def _long_columns(table: pd.DataFrame, found: dict[str, Any], across: bool) -> tuple[Any, Any]:
    """Return the column of names and that of values. Either is None if the table has none."""
    if not across:
        return found.get("name"), found.get("value")
    *labels, _, value = table.columns
    return found.get("name", next(iter(labels), None)), value


def _by_year(table: pd.DataFrame, headings: Vocabulary, dash: str, only: str) -> pd.DataFrame:
    facts, reading = table.attrs, Reading(table.attrs["source"])
    table = table.drop(columns=[name for name in table if REMARKS.role(name)])
    if table.empty or table.shape[1] < 2:
        raise InputError("It needs a column beside the year, and a row below its header.")
    across = times_down(table, reading)
    table = table if across is None else across
    year = _year_column(table)
    table = table[data_rows(table, year, reading)]
    found = {role: match.heading for role, match in headings.find(table.columns.drop(year)).items()}
    name, value = _long_columns(table, found, across is not None)
    if only and value is None:
        raise InputError(f"It needs a column named {only}, and has: {listing(table.columns)}.")
    amounts = Amounts(
        table,
        reading,
        decimal=facts.get("decimal"),
        missing=None,
        blank="missing",
        dash=dash,
        below_limit=None,
    )
    keys = pd.DataFrame({"year": _years(table[year], "from_1904" in facts)}, table.index)
    if name is None or value is None:
        _refuse_repeats(keys)
        wanted = [value] if only else table.columns.drop(year)
        numbers = {column: _numbers(table[column], amounts) for column in wanted}
        return pd.DataFrame(numbers, pd.Index(keys.year))
    for line in table.index[table[name].isna()][:1]:
        raise InputError(f"Row {line}, column {name!r} is blank. Name it.")
    keys["name"] = one_spelling(table[name]).to_numpy()
    _refuse_repeats(keys)
    values = pd.Series(_numbers(table[value], amounts), pd.MultiIndex.from_frame(keys))
    return values.unstack()[keys.name.unique()]


def read_by_year(
    source: Source, headings: Vocabulary, *, dash: str = "missing", only: str = "", **options: Any
) -> pd.DataFrame:
    """Return a table that is wide, long or has its years across, as numbers by year and name.

    Parameters
    ----------
    headings : Vocabulary
        With the roles "name" and "value" of a long table.
    dash : {"missing", "zero"}
    only : str, optional
        What the values are called, if all other columns are to be passed over.
    **options
        Of `read_cells`.
    """
    table = read_cells(source, expect=headings, **options)
    with naming(source):
        wide = _by_year(table, headings, dash, only).sort_index().rename_axis(columns=None)
    if parts := [name for name in wide if not is_total(name)]:
        wide = wide[parts]
    wide.attrs = {"source": table.attrs["source"]}
    return wide
