"""A model's table as typed arrays, with the checks that concern single cells."""

import math
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_hashable

from atnx._common.checks import require_number
from atnx._common.errors import InputError, suggest, warn
from atnx._common.labels import as_name
from atnx._common.typing import BoolArray, IntArray
from atnx.model.problems import ModelError, Problem
from atnx.model.schema import KEYS, TABLES, Column

_FLAGS = {"true": 1.0, "yes": 1.0, "t": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "f": 0.0, "n": 0.0}
_NONE = np.array(None)
_NO_COLUMNS = pd.DataFrame()


@dataclass(frozen=True)
class Table:
    """Every column of the schema: text as objects (blank is None), the rest as floats (NaN)."""

    name: str
    rows: pd.Index
    columns: dict[str, NDArray[Any]]
    extra: pd.DataFrame

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    def __len__(self) -> int:
        return len(self.rows)

    def copy(self) -> "Table":
        """Return a table whose cells can be changed without changing this one."""
        return replace(self, columns={name: cells.copy() for name, cells in self.columns.items()})

    def subset(self, keep: BoolArray) -> "Table":
        """Return a copy with some of the rows, numbered afresh."""
        columns = {name: cells[keep] for name, cells in self.columns.items()}
        extra = self.extra[keep].reset_index(drop=True) if self.extra.shape[1] else _NO_COLUMNS
        return Table(self.name, pd.RangeIndex(keep.sum()), columns, extra)

    def extended(self, other: "Table") -> "Table":
        """Return a copy with the rows of another table after its own."""
        columns = {name: np.append(cells, other[name]) for name, cells in self.columns.items()}
        rows, extra = pd.RangeIndex(len(self) + len(other)), _NO_COLUMNS
        if self.extra.shape[1] or other.extra.shape[1]:
            below = other.extra.reindex(range(len(other))).set_axis(rows[len(self) :])
            extra = self.extra.reindex(rows).astype(object).combine_first(below.astype(object))
            extra = extra[list({**self.extra, **other.extra})].infer_objects()
        return Table(self.name, rows, columns, extra)

    def blank(self, column: str) -> BoolArray:
        """Return where a column has no value."""
        cells = self[column]
        return np.equal(cells, _NONE) if cells.dtype == object else np.isnan(cells)

    def codes(self, column: str) -> IntArray:
        """Return each cell's position among the column's choices, or -1."""
        codes = np.full(len(self), -1, dtype=np.intp)
        for code, word in enumerate(TABLES[self.name][column].choices):
            codes[self[column] == word] = code
        return codes

    def label(self, position: int | np.integer) -> str:
        """Return how a message names a row: by its guild, or by its pair of guilds."""
        joint = " to " if "pool" in KEYS[self.name] else " on "
        return joint.join(repr(self[key][position]) for key in KEYS[self.name])

    def problem(self, position: int | np.integer, column: str | None, text: str) -> Problem:
        """Return a problem at one cell."""
        key = tuple(self[name][position] for name in KEYS[self.name])
        return Problem(self.name, text, self.rows[position], column, key)

    def frame(self) -> pd.DataFrame:
        """Return the table as a new DataFrame, with the user's own columns last."""
        types = {"text": object, "whole": "Int64", "flag": "boolean"}
        typed = {
            name: self[name]
            if column.type == "number"
            else pd.Series(self[name], dtype=types[column.type], copy=True)
            for name, column in TABLES[self.name].items()
        }
        frame = pd.DataFrame(typed)
        return pd.concat([frame, self.extra], axis=1) if self.extra.shape[1] else frame


def _blank_cells(rows: int, column: Column) -> NDArray[Any]:
    return np.full(rows, None if column.type == "text" else np.nan)


def _text_cells(table: str, cells: pd.Series, column: Column) -> NDArray[Any]:
    try:
        codes, distinct = pd.factorize(cells.astype(object))
    except TypeError as error:
        row = next((row for row, cell in cells.items() if not is_hashable(cell)), None)
        text = "a cell holds several values. Give each one text."
        raise ModelError([Problem(table, text, row, str(cells.name))]) from error
    texts = [as_name(value) or None for value in distinct]
    if column.choices:
        texts = [text and text.lower() for text in texts]
    # The code of a missing cell is -1, which picks the None.
    return np.array([*texts, None], dtype=object)[codes]


def _as_number(value: Any, column: Column) -> float:
    text = "" if value is None or value is pd.NA else str(value).strip().lower()
    if column.type == "flag" and text in _FLAGS:
        return _FLAGS[text]
    return float(text) if text else math.nan


def _number_cells(table: Table, name: str, cells: pd.Series, problems: list[Problem]) -> None:
    column, values = TABLES[table.name][name], table[name]
    if cells.dtype.kind in "fiub":
        values[:] = cells.to_numpy(dtype=float, na_value=np.nan)
        return
    for position, cell in enumerate(cells):
        try:
            values[position] = _as_number(cell, column)
        except ValueError:
            wanted = "true or false" if column.type == "flag" else "a number"
            text = f"{cell!r} for {table.label(position)} is not {wanted}."
            problems.append(table.problem(position, name, text))
            values[position] = 1  # a stand-in, so that the cell is not also reported as blank


def _warn_of_near_misses(name: str, frame: pd.DataFrame) -> None:
    absent = [column for column in TABLES[name] if column not in frame]
    for column in frame:
        if column not in TABLES[name] and get_close_matches(str(column).lower(), absent, 1, 0.8):
            hint = suggest(column, absent)
            text = f"{name}: the column {column!r} is kept, but the model does not use it. {hint}"
            warn(text)


def _trimmed(extra: pd.DataFrame) -> pd.DataFrame:
    extra = extra.reset_index(drop=True).copy()
    for key in extra.columns[[dtype.kind == "O" for dtype in extra.dtypes]]:
        trimmed = [cell.strip() or None if isinstance(cell, str) else cell for cell in extra[key]]
        extra[key] = pd.Series(trimmed, dtype=object)
    return extra


def read_frame(name: str, source: Any, problems: list[Problem]) -> Table:
    """Turn a DataFrame, or what makes one, into a `Table`, adding unreadable cells to problems."""
    if isinstance(source, Table):
        return source
    if source is None:
        blanks = {key: _blank_cells(0, column) for key, column in TABLES[name].items()}
        return Table(name, pd.RangeIndex(0), blanks, _NO_COLUMNS)
    try:
        frame = pd.DataFrame(source)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} must be a table, such as a DataFrame: {error}") from error
    schema = TABLES[name]
    if name == "guilds" and "guild" not in frame and frame.index.name == "guild":
        frame = frame.reset_index()
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        text = f"There are two columns named {twice!r}. Remove one."
        raise ModelError([Problem(name, text, column=twice)])
    _warn_of_near_misses(name, frame)
    columns = {
        key: _text_cells(name, frame[key], column)
        if key in frame and column.type == "text"
        else _blank_cells(len(frame), column)
        for key, column in schema.items()
    }
    own = [key for key in frame if key not in schema]
    extra = _trimmed(frame[own]) if own else _NO_COLUMNS
    table = Table(name, frame.index, columns, extra)
    for key in ["guild", "kind"] if name == "guilds" else KEYS[name]:
        if key not in frame and len(frame):
            found = ", ".join(map(str, frame.columns))
            problems.append(
                Problem(name, f"Add a column named {key!r}. Found: {found}.", column=key)
            )
    for key, column in schema.items():
        if key in frame and column.type != "text":
            _number_cells(table, key, frame[key], problems)
    return table


def with_cells(
    table: Table, column: str, rows: BoolArray, value: Any, problems: list[Problem]
) -> Table:
    """Return a table with one value, or one each, in some rows, read as `read_frame` would."""
    schema = TABLES[table.name]
    if column not in schema and column not in table.extra:
        hint = suggest(column, [*schema, *table.extra])
        raise InputError(f"{table.name} has no column {column!r}. {hint}")
    cells = np.array(table[column] if column in schema else table.extra[column], dtype=object)
    cells[rows] = value
    if column not in schema:
        return replace(table, extra=_trimmed(table.extra.assign(**{column: cells})))
    series = pd.Series(cells, name=column, dtype=object)
    edited = replace(table, columns=table.columns | {column: table[column].copy()})
    if schema[column].type == "text":
        edited[column][:] = _text_cells(table.name, series, schema[column])
    else:
        _number_cells(edited, column, series, problems)
    return edited


def check_ranges(table: Table, name: str, problems: list[Problem]) -> None:
    """Add a problem for each cell of a column that is outside its range."""
    column, values = TABLES[table.name][name], table[name]
    if not (present := ~table.blank(name)).any():
        return
    if column.type == "text":
        for position in np.flatnonzero(present & (table.codes(name) < 0)) if column.choices else ():
            hint = suggest(values[position], column.choices)
            text = f"{table.label(position)} has the unknown {name} {values[position]!r}. {hint}"
            problems.append(table.problem(position, name, text))
        return
    high = 1 if column.type == "flag" else column.high
    low_enough = values <= column.low if column.above else values < column.low
    outside = low_enough | (values > high) | np.isinf(values)
    for position in np.flatnonzero(present & outside):
        what = f"The {name} of {table.label(position)}"
        try:
            require_number(what, values[position], column.low, high, above=column.above)
        except InputError as error:
            problems.append(table.problem(position, name, str(error)))
    if column.type != "number":
        for position in np.flatnonzero(present & ~outside & (values != np.floor(values))):
            text = f"{values[position]:g} for {table.label(position)} is not a whole number."
            problems.append(table.problem(position, name, text))
