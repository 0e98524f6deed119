"""A time-series file, long or wide, to a table with a row a time and a column a species."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing, suggest
from atnx.io.sources import File
from atnx.io.tables import read_table
from atnx.io.times import find_time_columns, role, time_index

#: A path, or the contents of a file.
Source = str | os.PathLike | File | bytes
_SPECIES = re.compile(r"species|taxon|taxa|category|variable|group|name|^spp?$")
_VALUE = re.compile(r"catch|landing|cpue|value|count|abundance|biomass|density|weight|kg|amount")


def read_series(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    time: Any = None,
    date_order: str | None = None,
    species: str | None = None,
    value: str | None = None,
    absent: str = "zero",
    duplicates: str | None = None,
) -> pd.DataFrame:
    """Read a CSV or Excel file, from a path or as bytes.

    The first four options are those of `read_table`, and the rest those of `series_table`.
    """
    table = _read(source, sheet=sheet, encoding=encoding, separator=separator, decimal=decimal)
    with _naming(source):
        return series_table(
            table,
            time=time,
            date_order=date_order,
            species=species,
            value=value,
            absent=absent,
            duplicates=duplicates,
        )


def series_table(
    table: pd.DataFrame,
    *,
    time: Any = None,
    date_order: str | None = None,
    species: str | None = None,
    value: str | None = None,
    absent: str = "zero",
    duplicates: str | None = None,
) -> pd.DataFrame:
    """Return a long or wide table as a wide one, indexed by time and in order.

    Parameters
    ----------
    table : DataFrame
    time : column name or names, optional
        A date or a count; a date and a time of day; year and month, and perhaps day and time of
        day; or a year and a count within it. By default the index, if it is named or holds dates,
        and otherwise found from the headers.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Needed only where the dates could be read in two ways.
    species, value : column names, optional
        Those of a long table. By default found from the headers and contents.
    absent : {"zero", "missing"}
        In a long table, a species that has no row at a time when others have.
    duplicates : {"sum", "mean"}, optional
        Combine rows of the same time (and species), which are otherwise refused.

    Returns
    -------
    DataFrame
        The index holds dates, numbers, or pairs of year and count. ``attrs["notes"]`` says how the
        table was read.
    """
    for name, choice, known in (
        ("absent", absent, ("zero", "missing")),
        ("duplicates", duplicates or "sum", ("sum", "mean")),
    ):
        if choice not in known:
            raise InputError(f"{name} cannot be {choice!r}. {suggest(choice, known)}")
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("The series must be a table with at least one row.")
    if table.columns.has_duplicates:
        raise InputError(f"Two columns are named {table.columns[table.columns.duplicated()][0]!r}.")
    notes = list(table.attrs.get("notes", ()))
    settled = bool(notes) and time is species is value is None and any(table.index.names)
    times, table = _split_off_times(table, time, date_order, notes)
    table = pd.DataFrame({name: _typed(column) for name, column in table.items()})
    if long := None if settled else _long_columns(table, times, species, value):
        species, value = long
        wide = _widen(table[species], table[value], times, absent, duplicates)
        notes.append(f"A long table of {value!r} by {species!r}; an absent row is {absent}.")
    else:
        _refuse_duplicates(times.to_frame(index=False), times, table.index, duplicates)
        wide = _combine(table.set_axis(times), duplicates)
    wide.attrs = {"notes": notes}
    return wide


def read_groups(source: Source) -> tuple[dict[str, str], dict[str, str]]:
    """Read a table of species and group, and return it and any alternative groups as mappings.

    The columns are found by the headers "group" and "alternative"; failing that, the group is the
    second column. A species with a blank group is left out.
    """
    table = _read(source)
    with _naming(source):
        if table.shape[1] < 2:
            raise InputError("A table of groups needs two columns: the species and its group.")
        others = [name for name in table if match_name(name).startswith("alt")][:1]
        names = [name for name in table if name not in others]
        group = next(
            (name for name in names if "group" in match_name(name)),
            names[-1] if len(names) < 3 else names[1],
        )
        names.remove(group)
        species = next((name for name in names if _SPECIES.search(match_name(name))), names[0])
        table = table.dropna(subset=[species, group])
        keys = table[species].map(match_name)
        if (counts := table[group].map(match_name).groupby(keys).transform("nunique") > 1).any():
            raise InputError(f"{table[species][counts].iloc[0]!r} is in two groups. Keep one.")
    labels = _one_spelling(pd.concat([table[name] for name in (group, *others)]).dropna())
    mappings = [
        {str(name): labels[label] for name, label in table[[species, column]].dropna().to_numpy()}
        for column in (group, *others)
    ]
    return mappings[0], mappings[1] if others else {}


def read_free_cells(source: Source) -> pd.DataFrame:
    """Read a matrix with its row names in the first column."""
    table = _read(source)
    return table.set_index(table.columns[0])


def match_name(name: object) -> str:
    """Return a name without the differences of letter case and spacing."""
    return " ".join(str(name).casefold().split())


def describe_time(time: Any) -> str:
    """Write an entry of a time index as a person would."""
    return (
        ", ".join(map(str, time))
        if isinstance(time, tuple)
        else str(time).removesuffix(" 00:00:00")
    )


def source_name(source: Source) -> str:
    """Return what to call a file in a message or a record."""
    if isinstance(source, bytes):
        return "The table"
    return source.name if isinstance(source, File) else str(source)


def _read(source: Source, **options: Any) -> pd.DataFrame:
    if not isinstance(source, bytes):
        return read_table(source, **options)
    return read_table(File(source_name(source), source), **options)


@contextmanager
def _naming(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source_name(source)}: {error}") from error


def _column(table: pd.DataFrame, name: Any) -> Any:
    for candidate in (name, *table.columns):
        if candidate in table.columns and match_name(candidate) == match_name(name):
            return candidate
    raise InputError(f"There is no column {name!r}. {suggest(name, table.columns)}")


def _split_off_times(
    table: pd.DataFrame, time: Any, date_order: str | None, notes: list[str]
) -> tuple[pd.Index, pd.DataFrame]:
    """Return each row's time, and the columns that are not about time."""
    index = table.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if time is None and (
        isinstance(index, pd.DatetimeIndex) or (any(index.names) and index.name != "row")
    ):
        parts = index.to_frame(index=False)
        return time_index(parts, date_order), table
    if time is None:
        names = find_time_columns(table)
    else:
        names = [_column(table, name) for name in ([time] if isinstance(time, str) else time)]
    spare = [name for name in table if name not in names and role(name) and match_name(name) != "t"]
    notes.append(
        f"Time from: {listing(names)}." + (f" Not used: {listing(spare)}." if spare else "")
    )
    return time_index(table[names], date_order), table.drop(columns=[*names, *spare])


def _typed(column: pd.Series) -> pd.Series:
    """Return a column that is mostly numbers as floats, and any other as it is."""
    if column.dtype.kind in "mMb":
        return column
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    if numbers.count() < column.count() / 2:
        return column
    for place in np.flatnonzero(column.notna() & ~np.isfinite(numbers))[:1]:
        raise InputError(
            f"Row {column.index[place]}, column {column.name!r} has '{column.iloc[place]}' among "
            "numbers. Correct it, or leave it blank if it is missing."
        )
    return numbers


def _long_columns(
    table: pd.DataFrame, times: pd.Index, species: Any, value: Any
) -> tuple[Any, Any] | None:
    """Return the columns of names and of amounts, or None for a wide table."""
    numbers = [name for name in table if table[name].dtype.kind == "f"]
    texts = [name for name in table if name not in numbers]
    if species is None:
        named = [name for name in (*texts, *numbers) if _SPECIES.search(match_name(name))]
        # A column of numbers can be species codes, but only under that very name.
        named = [name for name in named if name in texts or _SPECIES.fullmatch(match_name(name))]
        candidates = named or (texts if len(numbers) == 1 or value is not None else [])
        if value is None and not (candidates and times.has_duplicates):
            return None
        if not candidates or (len(candidates) > 1 and not named):
            raise InputError("Say which column names the species (--species, or species=).")
        species = min(candidates, key=lambda name: "species" not in match_name(name))
    species = _column(table, species)
    if value is None:
        amounts = [name for name in numbers if name != species]
        likely = (
            amounts
            if len(amounts) == 1
            else [name for name in amounts if _VALUE.search(match_name(name))]
        )
        if len(likely) != 1:
            raise InputError(
                f"This is a long table by {species!r}. Say which column holds the amounts "
                f"(--value, or value=): {listing(amounts) or 'none has numbers'}."
            )
        value = likely[0]
    if (value := _column(table, value)) not in numbers:
        raise InputError(f"Column {value!r} does not hold numbers.")
    return species, value


def _one_spelling(names: pd.Series) -> dict[Any, str]:
    """Map each name to the first that differs from it only in letter case or spacing."""
    first: dict[str, str] = {}
    texts = {
        name: f"{name:.15g}" if isinstance(name, float) else str(name).strip()
        for name in names.unique()
    }
    return {name: first.setdefault(match_name(text), text) for name, text in texts.items()}


def _widen(
    names: pd.Series, amounts: pd.Series, times: pd.Index, absent: str, duplicates: str | None
) -> pd.DataFrame:
    if names.isna().any():
        raise InputError(
            f"Row {names.index[names.isna()][0]}, column {names.name!r} is blank. Name the species."
        )
    codes, labels = pd.factorize(names.map(_one_spelling(names)))
    rows, moments = times.factorize(sort=True)
    _refuse_duplicates(
        pd.DataFrame({"time": rows, "name": codes}), times, names.index, duplicates, names
    )
    cells = _combine(
        amounts.set_axis(pd.MultiIndex.from_arrays([rows, codes])).to_frame(), duplicates
    )
    wide = cells.iloc[:, 0].unstack(fill_value=0.0 if absent == "zero" else np.nan)
    return pd.DataFrame(wide.to_numpy(), moments.set_names(times.names), labels[wide.columns])


def _refuse_duplicates(
    keys: pd.DataFrame,
    times: pd.Index,
    rows: pd.Index,
    duplicates: str | None,
    names: pd.Series | None = None,
) -> None:
    for second in () if duplicates else np.flatnonzero(keys.duplicated())[:1]:
        first = np.argmax((keys == keys.iloc[second]).all(axis=1))
        whose = "" if names is None else f" for {names.iloc[second]!r}"
        raise InputError(
            f"Duplicate time {describe_time(times[second])}{whose}, in rows {rows[first]} and "
            f"{rows[second]}. Remove one, combine them (--duplicates sum or mean), or name the "
            "columns that tell them apart (--time, --species)."
        )


def _combine(table: pd.DataFrame, duplicates: str | None) -> pd.DataFrame:
    """Return one row for each index entry, in order. A sum with a missing part is missing."""
    if table.index.is_unique:
        return table.sort_index()
    levels = list(range(table.index.nlevels))
    combined = table.groupby(level=levels).first()
    numbers = table.select_dtypes("number")
    grouped = numbers.groupby(level=levels)
    partial = numbers.isna().groupby(level=levels).any()
    combined[numbers.columns] = (
        grouped.mean() if duplicates == "mean" else grouped.sum().mask(partial)
    )
    return combined
