"""The one table reader, for models and time series alike."""

from collections.abc import Collection
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError
from atnx._common.limits import CELLS
from atnx.io.grids import HEADER_ROWS, Cell, Grid, read_grid
from atnx.io.numbers import decimal_mark, readings
from atnx.io.sources import Source, open_file
from atnx.io.vocabulary import MISSING_WORDS, Vocabulary, is_missing
from atnx.io.vocabulary import tidy_name as tidy_name

#: The name given to a first column without one, such as R's row names.
ROW_NAMES = "row_names"
_BLANKS = frozenset({"", *MISSING_WORDS})


def as_text(cell: Cell) -> str:
    """Return a cell as text; a worksheet's 7.0 is "7"."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _is_title(row: list[Cell], below: list[Cell]) -> bool:
    named, wide = (sum(cell != "" for cell in cells) for cells in (row, below))
    if as_text(row[0]).startswith("#") and named < wide:
        return True
    corner = row[0] == "" and named == wide - 1
    has_numbers = any(not isinstance(cell, str) or readings(cell) for cell in below)
    return not corner and (named == 1 or (named < wide and not has_numbers))


def _is_comment(row: list[Cell], header: list[Cell]) -> bool:
    """Return whether a row among the data is a comment, and not one whose name has a "#"."""
    if not (isinstance(row[0], str) and row[0].startswith("#")) or len(header) == 1:
        return False
    return row.count("") == len(row) - 1 or (row[0].startswith("# ") and len(row) != len(header))


def header_position(grid: Grid, expect: Collection[str] | Vocabulary = ()) -> int:
    """Return which row of a grid is its header: the one with most expected names, if any has."""
    if not grid.rows:
        raise InputError(f"{grid.name} is empty.")
    top = grid.rows[:HEADER_ROWS]
    if isinstance(expect, Vocabulary):
        texts = ([cell for cell in row[:200] if isinstance(cell, str)] for row in top)
        matches = [len(expect.candidates(row)) for row in texts]
    else:
        wanted = set(map(tidy_name, expect))
        matches = [len(wanted & set(map(tidy_name, row))) for row in top]
    if max(matches) > 0:
        # A title such as "Landings (t)" may match as well as the header below it.
        titles = [*(_is_title(*pair) for pair in pairwise(top)), False]
        return max(range(len(top)), key=lambda n: (matches[n], not titles[n]))
    if max(sum(cell != "" for cell in row) for row in top) == 1:
        return 0
    return next((n for n, pair in enumerate(pairwise(top)) if not _is_title(*pair)), len(top) - 1)


def _columns(grid: Grid, header: list[Cell], rows: list[list[Cell]], lines: list[int]) -> Any:
    """Return each named column's cells."""
    names = [as_text(cell) for cell in header]
    one_more = rows and all(len(row) == len(names) + 1 for row in rows)
    if grid.separator and one_more and any(row[-1] != "" for row in rows):
        names.insert(0, "")  # R's write.table has no heading over the row names
    columns: dict[Any, list[Cell]] = {}
    width = max([len(names), *map(len, rows)])
    CELLS.check(width * len(rows), f"cells in {grid.name}", "Check it for a row that runs on.")
    for position, (name, *cells) in enumerate(zip_longest(names, *rows, fillvalue="")):
        used = next((line for line, cell in zip(lines, cells, strict=True) if cell != ""), None)
        if not name and used is None:
            continue
        if not name and columns:
            raise InputError(
                f"{grid.name}, row {used}: column {position + 1} has a value but no heading. Name "
                "the column, or check the row for a stray separator or a decimal comma."
            )
        if name in columns:
            raise InputError(f"{grid.name} has two columns named {name!r}. Rename or remove one.")
        columns[name or ROW_NAMES] = cells
    return columns


class _Numbers:
    """Reads the columns that hold numbers, with the decimal mark that the whole table shows."""

    def __init__(self, grid: Grid, columns: dict[str, list[Cell]], decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
        self.grid, self.numeric = grid, set()
        self.found: dict[str, dict[str, float]] = {}
        for name, cells in columns.items():
            distinct = {cell for cell in set(cells) if not is_missing(cell)}
            found = {cell: readings(cell) for cell in distinct if isinstance(cell, str)}
            # A column of nothing but marks, such as "nd" or "?", may as well be one of names.
            marks = not distinct and any(
                as_text(cell).lower() not in _BLANKS for cell in set(cells)
            )
            if not marks and 2 * sum(not values for values in found.values()) <= len(distinct):
                self.numeric.add(name)
                self.found |= found
        self.marks = {decimal} if decimal else decimal_mark(self.found.values())

    def column(self, cells: list[Cell], lines: list[int], name: str, marks: bool) -> list[Cell]:
        """Return a column's values. With `marks`, words for a missing value stay as they are."""
        first = dict(zip(reversed(cells), reversed(lines), strict=True))
        values = {
            cell: self._value(cell, first[cell], name, marks) for cell in dict.fromkeys(cells)
        }
        return [values[cell] if isinstance(cell, str) else cell for cell in cells]

    def _value(self, cell: Cell, line: int, column: str, keep: bool) -> Cell:
        if not isinstance(cell, str):
            return cell
        values = self.found.get(cell)
        if not values:
            return np.nan if not cell or (is_missing(cell) and not keep) else cell
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        # Without other evidence, semicolons go with decimal commas and the rest with points.
        usual = "," if self.grid.separator == ";" else "."
        marks = self.marks or ({usual} if usual in cell else set())
        if len(marks) != 1:
            raise InputError(
                f"{self.grid.name}, row {line}, column {column}: {cell!r} may be {values['.']:g} "
                f"or {values[',']:g}. Give the decimal mark (--decimal, or decimal=)."
            )
        return values[next(iter(marks))]


def table_from(
    grid: Grid,
    *,
    expect: Collection[str] | Vocabulary = (),
    text: Collection[str] = (),
    names: Collection[str] = (),
    decimal: str | None = None,
    marks: bool = False,
) -> pd.DataFrame:
    """Return the table in a grid, as `read_table`.

    In the text columns `names`, NA is a name. With `marks`, words such as NA stay among numbers,
    for a caller that tells them from blanks.
    """
    start = header_position(grid, expect)
    header = grid.rows[start]
    kept = [n for n in range(start + 1, len(grid.rows)) if not _is_comment(grid.rows[n], header)]
    rows, lines = [grid.rows[n] for n in kept], [grid.lines[n] for n in kept]
    if isinstance(expect, Vocabulary):
        roles = {as_text(cell): expect.role(as_text(cell)) for cell in header}
        text = {*text, *(heading for heading, role in roles.items() if role in text)}
        names = {*names, *(heading for heading, role in roles.items() if role in names)}
    else:
        spelled = {tidy_name(name): name for name in (*expect, *text)}
        header = [spelled.get(tidy_name(cell), cell) for cell in header]
    columns = _columns(grid, header, rows, lines)
    numbers = _Numbers(grid, {key: columns[key] for key in columns if key not in text}, decimal)
    # "NA" can be a name, in a table that leaves its missing numbers empty.
    gaps = {as_text(cell).lower() for name in numbers.numeric for cell in set(columns[name])}
    missing = {""} if "" in gaps and not gaps & MISSING_WORDS else _BLANKS

    table, index = {}, pd.Index(lines, dtype=int)
    for name, cells in columns.items():
        values: list[Any]
        if name in numbers.numeric:
            values = numbers.column(cells, lines, name, marks)
            clean = str not in set(map(type, values))
        else:
            blanks = {""} if name in names else missing
            words = {cell: as_text(cell) for cell in set(cells)}
            said = {cell: None if word.lower() in blanks else word for cell, word in words.items()}
            values = [said[cell] for cell in cells]
            clean = False
        table[name] = pd.Series(values, index, dtype=float if clean else object)
    if ROW_NAMES in numbers.numeric and len(table) > 1:
        counted = table[ROW_NAMES].to_numpy()
        if counted.dtype == float and (np.diff(counted) > 0).all() and counted[0] in (0, 1):
            del table[ROW_NAMES]  # mere row numbers
    frame = pd.DataFrame(table, index=index)
    frame.attrs["source"] = grid.name
    if grid.from_1904:
        frame.attrs["from_1904"] = True
    if marks and len(numbers.marks) == 1:
        frame.attrs["decimal"] = next(iter(numbers.marks))
    return frame


def read_table(
    source: Source,
    *,
    expect: Collection[str] | Vocabulary = (),
    text: Collection[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a text file or a sheet of an .xlsx, .xls or .ods workbook, as people save it.

    Parameters
    ----------
    source : path or File
    expect : names or Vocabulary
        Columns that may be there, which show which row is the header. Any case or spacing of a
        name comes back as it is spelled here; with a vocabulary, headings stay as they are.
    text : names
        Columns, or roles of the vocabulary, that stay text even if they look like numbers.
    sheet, encoding, separator, decimal : str, optional
        For a file that leaves them in doubt.

    Returns
    -------
    DataFrame
        Indexed by the file's line numbers, with its name in ``attrs["source"]``. Columns of
        numbers are floats. Other columns, dates included, are text, with None for a missing
        value. A column of mostly numbers keeps its other cells as text.
    """
    grid = read_grid(open_file(source), sheet, encoding, separator)
    return table_from(grid, expect=expect, text=text, decimal=decimal)


def column_numbers(table: pd.DataFrame, column: str) -> pd.Series:
    """Return a column as numbers, or refuse its first cell that is none. An absent one is blank."""
    cells = table[column] if column in table else pd.Series(np.nan, table.index)
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    for line, cell in cells[(values.isna() & cells.notna()).to_numpy()].items():
        heading = getattr(table.attrs.get("matches", {}).get(column), "heading", column)
        where = f"{table.attrs.get('source', 'The web')}, row {line}, column {heading}"
        raise InputError(f"{where}: {cell!r} is not a number.")
    return values
