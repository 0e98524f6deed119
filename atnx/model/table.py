"""A model's table as typed arrays, with the checks that concern single cells."""

import math
import warnings
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from atnx._common.checks import require_number
from atnx._common.errors import AtnxWarning, InputError, suggest
from atnx._common.labels import as_name
from atnx._common.typing import BoolArray, IntArray
from atnx.model.problems import Problem
from atnx.model.schema import PAIRS, TABLES, Column

_FLAGS = {"true": 1.0, "yes": 1.0, "t": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "f": 0.0, "n": 0.0}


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

    def blank(self, column: str) -> BoolArray:
        """Return where a column has no value."""
        return np.asarray(pd.isna(self[column]))

    def codes(self, column: str) -> IntArray:
        """Return each cell's position among the column's choices, or -1."""
        return pd.Index(TABLES[self.name][column].choices, dtype=object).get_indexer(self[column])

    def label(self, position: int | np.integer) -> str:
        """Return how a message names a row: by its guild, or by its pair of guilds."""
        keys = PAIRS.get(self.name, ["guild"])
        return " on ".join(repr(self[key][position]) for key in keys)

    def problem(self, position: int | np.integer, column: str | None, text: str) -> Problem:
        """Return a problem at one cell."""
        return Problem(self.name, text, self.rows[position], column)

    def frame(self) -> pd.DataFrame:
        """Return the table as a new DataFrame, with the user's own columns last."""
        types = {"text": object, "number": float, "whole": "Int64", "flag": "boolean"}
        typed = {
            name: pd.Series(self[name], dtype=types[column.type], copy=True)
            for name, column in TABLES[self.name].items()
        }
        return pd.concat([pd.DataFrame(typed), self.extra], axis=1)


def _text_cells(table: str, cells: pd.Series, column: Column) -> NDArray[Any]:
    try:
        codes, distinct = pd.factorize(cells.astype(object))
    except TypeError as error:
        raise InputError(
            f"{table}, column {cells.name}: a cell holds several values. Give each one text."
        ) from error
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
            warnings.warn(text, AtnxWarning, stacklevel=2)


def read_frame(name: str, source: Any, problems: list[Problem]) -> Table:
    """Turn a DataFrame, or what makes one, into a `Table`, adding unreadable cells to problems."""
    try:
        frame = pd.DataFrame(source)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} must be a table, such as a DataFrame: {error}") from error
    schema = TABLES[name]
    if name == "guilds" and "guild" not in frame and frame.index.name == "guild":
        frame = frame.reset_index()
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{name}: there are two columns named {twice!r}. Remove one.")
    _warn_of_near_misses(name, frame)
    columns = {
        key: _text_cells(name, frame[key], column)
        if key in frame and column.type == "text"
        else np.full(len(frame), None if column.type == "text" else np.nan)
        for key, column in schema.items()
    }
    extra = frame[[key for key in frame if key not in schema]].reset_index(drop=True).copy()
    for key in extra.columns[[dtype.kind == "O" for dtype in extra.dtypes]]:
        trimmed = [cell.strip() or None if isinstance(cell, str) else cell for cell in extra[key]]
        extra[key] = pd.Series(trimmed, dtype=object)
    table = Table(name, frame.index, columns, extra)
    for key in PAIRS.get(name, ["guild", "kind"]):
        if key not in frame and len(frame):
            found = ", ".join(map(str, frame.columns))
            problems.append(Problem(name, f"Add a column named {key!r}. Found: {found}."))
    for key, column in schema.items():
        if key in frame and column.type != "text":
            _number_cells(table, key, frame[key], problems)
    return table


def check_ranges(table: Table, name: str, problems: list[Problem]) -> None:
    """Add a problem for each cell of a column that is outside its range."""
    column, values = TABLES[table.name][name], table[name]
    present = ~table.blank(name)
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
