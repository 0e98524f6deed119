"""The tables of an Ecopath model, with their rows and columns matched to its groups by name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, suggest
from atnx._common.labels import as_name
from atnx.io.grids import Grid
from atnx.io.tables import ROW_NAMES, as_text, header_position, table_from
from atnx.io.vocabulary import REMARKS, Vocabulary, is_missing, is_sum, missing_codes, tidy_name

#: How the column of names is headed, in any of the tables.
NAME_HEADINGS = [
    "functional? group|species|guild|fleet|gear name?",
    "prey predator?",
    "source fate",
    "name",
]
_NAME = Vocabulary(name=NAME_HEADINGS)
_REPEAT = " #"


def _counted(label: Any) -> str:
    """Return a whole number such as "3.0" as "3", and any other label as it is."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", as_name(label))


@dataclass(frozen=True)
class Sheet:
    """A table whose rows are named.

    Attributes
    ----------
    cells : DataFrame
        The columns other than the names and their numbers, indexed by line.
    names, numbers : list of str
        Each row's name, and the number before it, or "".
    """

    source: str
    cells: pd.DataFrame
    names: list[str]
    numbers: list[str]

    @classmethod
    def of(cls, grid: Grid, decimal: str | None, expect: Vocabulary = _NAME) -> "Sheet":
        """Return the table in a grid. Headings that repeat are told apart by a number."""
        start = header_position(grid, expect)
        rows, header = grid.rows[start + 1 :], [as_text(cell) for cell in grid.rows[start]]
        if rows and all(len(row) == len(header) + 1 and row[-1] != "" for row in rows):
            header.insert(0, "")  # R's write.table has no heading over the row names
        place = next((n for n, cell in enumerate(header) if _NAME.role(cell)), None)
        if place is None:
            first = [as_text(row[0]) for row in rows if row[0] != ""]
            place = int(len(header) > 2 and all(cell.isdigit() for cell in first))
        numbered = place == 1 and expect.role(header[0]) is None
        unheaded = [n for n, cell in enumerate(header) if not cell and n == place + 1]
        header = [
            f"{cell}{_REPEAT}{n}" if cell and cell in header[:n] else cell
            for n, cell in enumerate(header)
        ]
        header[place] = "\0name"
        for column in [0] if numbered else unheaded:
            header[column] = "\0number"
        body = replace(grid, rows=[list(header), *rows], lines=grid.lines[start:])
        keys = ["\0name", "\0number"]
        table = table_from(
            body, expect=header[place : place + 1], text=keys, names=keys, decimal=decimal
        )
        for line in table.index[table[keys[0]].isna()]:
            values = table.loc[line].drop(keys, errors="ignore")  # words alone may be units
            if pd.to_numeric(values.astype(object), errors="coerce").notna().any():
                raise InputError(f"{grid.name}, row {line}: there are values but no name.")
        table = table[table[keys[0]].notna()]
        numbers = [_counted(cell or "") for cell in table.get(keys[1], [""] * len(table))]
        remarks = [key for key in table if REMARKS.role(key)]
        cells = table.drop(columns=[*keys, ROW_NAMES, *remarks], errors="ignore")
        return cls(grid.name, cells, [as_name(name) for name in table[keys[0]]], numbers)

    def rows(self, keep: Any) -> "Sheet":
        """Return the table with only the rows of a mask."""
        kept = np.flatnonzero(keep)
        names, numbers = ([column[n] for n in kept] for column in (self.names, self.numbers))
        return Sheet(self.source, self.cells.iloc[kept], names, numbers)

    def values(self, heading: Any, low: float = 0, high: float = np.inf) -> Any:
        """Return a column as numbers from `low` to `high`, with NaN for a blank."""
        cells = self.cells[heading]
        if cells.dtype == object:
            cells = cells.mask(cells.map(lambda cell: is_missing(cell) or cell in ("-", "–")))
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, copy=True)
        wrong = np.isnan(values) & cells.notna().to_numpy()
        values[np.isin(values, missing_codes(values))] = np.nan
        for row in np.flatnonzero(wrong | np.isinf(values) | (values < low) | (values > high)):
            bounds = (
                f" from {low:g} to {high:g}" if high < np.inf else " of at least 0" * (low == 0)
            )
            raise InputError(
                f"{self.source}, row {cells.index[row]}, column {heading}: {self.names[row]} "
                f"needs a number{bounds}, not {as_text(cells.astype(object).iloc[row])!r}."
            )
        return values


class Finder:
    """Finds names as other tables spell them: exactly, by number, or as R mangles headings."""

    def __init__(self, names: Sequence[str], numbers: Sequence[str] = ()) -> None:
        self.names = list(names)
        tidy = [tidy_name(name) for name in names]
        loose = {key: place for place, key in enumerate(tidy) if tidy.count(key) == 1}
        counted = numbers if any(numbers) else map(str, range(1, len(names) + 1))
        by_number = {number: place for place, number in enumerate(counted) if number}
        self._exact = {name: place for place, name in enumerate(names)}
        self._loose: Mapping[str, int] = by_number | loose

    def get(self, label: Any) -> int | None:
        """Return the position of the name that a label means, or None."""
        tidy = tidy_name(_counted(name := as_name(label)))
        for places, key in [
            (self._exact, name),
            (self._loose, tidy),
            (self._loose, tidy.removeprefix("x")),
        ]:
            if key in places:
                return places[key]
        return None

    def all(self, labels: Sequence[Any], where: str) -> list[int]:
        """Return the positions of labels, each of which must mean another name."""
        found: list[int] = []
        for label in labels:
            stem = str(label) if self.get(label) is not None else str(label).split(_REPEAT)[0]
            if (place := self.get(stem)) is None:
                raise InputError(f"{where}: {label!r} is not known. {suggest(label, self.names)}")
            if place in found:
                raise InputError(f"{where}: {self.names[place]!r} is there twice. Keep one.")
            found.append(place)
        return found


def matrix(sheet: Sheet, rows: Finder, columns: Finder, ignored: Sequence[str] = ()) -> Any:
    """Return a table's numbers in the order of the names, with 0 for a blank.

    Sums are left out, as are empty rows and columns, and those headed by one of `ignored`.
    """

    def wanted(label: str, finder: Finder) -> bool:
        extra = is_sum(label) or tidy_name(label) in ignored
        return not extra or label in finder.names

    filled = sheet.cells.notna()
    sheet = sheet.rows(filled.any(axis=1) & np.array([wanted(n, rows) for n in sheet.names], bool))
    headings = [key for key in sheet.cells if filled[key].any() and wanted(key, columns)]
    values = np.zeros((len(rows.names), len(columns.names)))
    places = rows.all(sheet.names, f"{sheet.source}, names of the rows")
    for heading, place in zip(
        headings, columns.all(headings, f"{sheet.source}, headings"), strict=True
    ):
        values[places, place] = np.nan_to_num(sheet.values(heading))
    return values
