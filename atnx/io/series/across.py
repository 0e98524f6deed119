"""Tables with the years, dates or months across the columns."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError
from atnx._common.labels import as_name
from atnx.io.grids import Grid
from atnx.io.reading import Reading
from atnx.io.series.cells import is_amount
from atnx.io.series.columns import LABELS, is_total
from atnx.io.times import looks_like_date, month_number, time_roles

# As R, pandas, FishStat and the World Bank head a year: X1990, catch_1990, [1990], 1990 [YR1990].
_YEAR = re.compile(
    r"(?P<stem>[^\W\d_]{0,12})[\s_.]*\[?(?P<year>(?:1[6-9]|2[01])\d\d)"
    r"(?P<end>\s*[-/–._]\s*(?:\d\d){1,2})?\]?\s*(?:\*+|[ep]|[(\[][^()\[\]]*[)\]])?"
)
_FEWEST = 3
# FishStat writes 0 beside these flags, which say that there is no value.
_NO_VALUE = frozenset({"...", "..", ".", "M", "O", "Q", "L"})


def _time(heading: Any) -> tuple[str, str, str] | None:
    """Return the kind of time that a heading is, the word before it, and the time."""
    text = as_name(heading).removesuffix(" 00:00:00")
    year = _YEAR.fullmatch(text)
    if year and not month_number(year["stem"]):
        end = re.sub(r"\D", "", year["end"] or "")
        return "year", year["stem"].casefold(), year["year"] + (f"-{end}" if end else "")
    if looks_like_date(dated := re.sub(r"^X(?=\d)", "", text)):
        return "date", "", dated
    return ("month", "", text) if text.isalpha() and month_number(text) else None


def _times(headings: list[Any]) -> tuple[str, dict[int, str]]:
    """Return the commonest kind of time among the headings, and each such time by its place."""
    kinds: dict[tuple[str, str], dict[int, str]] = {}
    for place, heading in enumerate(headings):
        if found := _time(heading):
            kinds.setdefault(found[:2], {})[place] = found[2]
    if not kinds:
        return "", {}
    (kind, _), times = max(kinds.items(), key=lambda entry: len(entry[1]))
    return (kind, times) if len(times) >= _FEWEST else ("", {})


def with_one_header(grid: Grid, start: int) -> Grid:
    """Join a header such as "Species, Year" with a row of the years themselves below it."""
    if start + 1 >= len(grid.rows):
        return grid
    upper, lower = grid.rows[start : start + 2]
    upper = [*upper, *[""] * (len(lower) - len(upper))]
    _, times = _times(lower)
    if not times or sum(upper[place] != "" for place in times) > len(times) / 2:
        return grid
    header = [below if below != "" else above for above, below in zip(upper, lower, strict=False)]
    return replace(grid, rows=[header, *grid.rows[start + 2 :]], lines=grid.lines[start + 1 :])


def without_flag_columns(grid: Grid, start: int) -> Grid:
    """Join each year's column with a column of flags after it, as FishStat writes them."""
    header = grid.rows[start]
    _, times = _times(header)
    flags = [place + 1 for place in times if place + 1 not in times and place + 1 < len(header)]
    if len(flags) < max(len(times) - 1, _FEWEST) or len({header[place] for place in flags}) > 1:
        return grid
    flags = [place + 1 for place in times]
    below = grid.rows[start + 1 :]
    if any(is_amount(row[place]) for row in below for place in flags if place < len(row)):
        return grid
    rows = [list(row) for row in grid.rows]
    for number, row in enumerate(rows[start:]):
        for place in reversed([place for place in flags if place < len(row)]):
            flag = row.pop(place)
            if number and flag in _NO_VALUE and row[place - 1] in ("", "0", 0.0):
                row[place - 1] = "..."
    return replace(grid, rows=rows)


def times_down(table: pd.DataFrame, reading: Reading) -> pd.DataFrame | None:
    """Return a table with times across as a long one, whose last column holds the amounts."""
    kind, times = _times(list(table.columns))
    own = set(time_roles(table).values())
    if not times or (own - {"count"} != {"year"} if kind == "month" else own - {"count"}):
        return None
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        unnamed = table.index.names == [None]
        table = table.reset_index(names="name" if unnamed else None, allow_duplicates=True)
        kind, times = _times(list(table.columns))
    cells = table.iloc[:, list(times)]
    labels = table.drop(columns=cells.columns)
    if len(times) < labels.shape[1] / 3:
        return None
    for name in labels.columns[[_time(name) is not None for name in labels]][:1]:
        raise InputError(
            f"Both {name!r} and {cells.columns[0]!r} are headed by a time, in two ways. Keep one "
            "set of such columns."
        )
    # Numbers beside the times are their totals or means, unless they are codes.
    summaries = [
        name
        for place, name in enumerate(table.columns)
        if name in labels and (is_total(name) or (place > max(times) and not LABELS.role(name)))
        if labels[name].map(is_amount).any()
    ]
    for name in summaries:
        reading.column(name, "not used")
    labels = labels.drop(columns=summaries)
    filled = cells.notna().any(axis=1).to_numpy()
    if not filled.any():
        raise InputError(f"The columns {cells.columns[0]!r} to {cells.columns[-1]!r} are empty.")
    end = len(filled) - int(np.argmax(filled[::-1]))
    if end < len(filled):
        reading.note("dropped", f"Left out the text below the table, from row {table.index[end]}.")
    long = labels.iloc[np.repeat(np.arange(end), len(times))].copy()
    long[kind] = np.tile(np.array(list(times.values()), dtype=object), end)
    amounts = pd.Series(cells.iloc[:end].to_numpy(dtype=object).ravel()).infer_objects()
    first, *_, last = map(as_name, cells.columns)
    long[f"{first} to {last}"] = amounts.to_numpy()
    reading.note("layout", f"The times run across the columns, from {first!r} to {last!r}.")
    return long
