"""Who eats whom, from a list of links or from a diet matrix."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing, suggest
from atnx.io.grids import Grid
from atnx.io.numbers import readings
from atnx.io.tables import ROW_NAMES, as_text, header_position, table_from, tidy_name
from atnx.model.schema import LINKS

ORIENTATIONS = ("consumers", "resources")
_ENDS = ("consumer", "resource")
_SYNONYMS = {"predator": "consumer", "prey": "resource"}


def is_link_list(headings: Iterable[Any], guilds: Collection[str]) -> bool:
    """Return whether headings are those of a list of links, and not of a diet matrix."""
    words = [as_text(heading) for heading in headings]
    ends = [tidy_name(word) in (*_ENDS, *_SYNONYMS) for word in words]
    # A matrix may have "prey" in its corner, and guilds may be called "predator" and "prey".
    return ends[:2] == [True, True] or (any(ends) and not any(word in guilds for word in words))


def link_list(table: pd.DataFrame) -> pd.DataFrame:
    """Return a list of links with its ends named consumer and resource."""
    names = _SYNONYMS | {end: end for end in _ENDS}
    return table.rename(columns=lambda heading: names.get(tidy_name(heading), heading))


def _orientation(rows: str | None, eats: dict[str, set[str]], basal: set[str], source: str) -> str:
    if rows is not None:
        if rows not in ORIENTATIONS:
            raise InputError(f"rows cannot be {rows!r}. {suggest(rows, ORIENTATIONS)}")
        return rows
    possible = [way for way in ORIENTATIONS if not eats[way] & basal]
    if len(possible) == 1:
        return possible[0]
    if possible:
        cause = "no producer has a link" if basal else "the producers are not named"
    else:
        culprits = [listing(sorted(eats[way] & basal), 3) for way in ORIENTATIONS]
        cause = f"a producer would eat either way ({culprits[0]} by row, {culprits[1]} by column)"
    raise InputError(
        f"{source}: it is not clear which way the diet matrix runs, since {cause}. Say whether "
        "its rows are consumers or resources (--rows, or rows=)."
    )


def matrix_links(
    matrix: pd.DataFrame, basal: Collection[str], rows: str | None, source: str
) -> pd.DataFrame:
    """Return the links of a labelled diet matrix. Values other than 0 and 1 are preferences.

    Without `rows`, the orientation is the one in which none of `basal` eats.
    """
    values = matrix.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    wrong = (
        (np.isnan(values) & matrix.notna().to_numpy(dtype=bool)) | (values < 0) | np.isinf(values)
    )
    for row, column in np.argwhere(wrong)[:1]:
        raise InputError(
            f"{source}, row {matrix.index[row]}, column {matrix.columns[column]}: "
            f"{matrix.iloc[row, column]!r} is not 0, 1 or a weight. A list of links needs "
            "columns named consumer and resource."
        )
    row, column = np.nonzero(values > 0)
    ends = [matrix.index.astype(str)[row], matrix.columns.astype(str)[column]]
    eats = {way: set(names) for way, names in zip(ORIENTATIONS, ends, strict=True)}
    if len(row) and _orientation(rows, eats, set(basal), source) == "resources":
        ends.reverse()
    links = pd.DataFrame(dict(zip(_ENDS, ends, strict=True)), dtype=object)
    if (values[row, column] != 1).any():
        links["preference"] = values[row, column]
    links.index, links.attrs["source"] = matrix.index[row], source
    return links


def labelled(matrix: pd.DataFrame, names: list[str], source: str) -> pd.DataFrame:
    """Give a matrix without labels those of the guilds, in their order."""
    if matrix.shape != (len(names), len(names)):
        raise InputError(
            f"{source}: a diet matrix without names must have a row and a column for each of the "
            f"{len(names)} guilds, but it is {matrix.shape[0]} by {matrix.shape[1]}."
        )
    return matrix.set_axis(names).set_axis(names, axis=1)


def _matrix(grid: Grid, names: list[str], decimal: str | None) -> pd.DataFrame:
    start = header_position(grid)
    header, below = grid.rows[start], grid.rows[start + 1 :]
    numbers = all(not isinstance(cell, str) or readings(cell) for cell in header if cell != "")
    if numbers and not {as_text(cell) for cell in header[1:] if cell != ""} <= set(names) - {"0"}:
        numbered = [[f"{n + 1}." for n in range(len(header))], header, *below]
        bare = replace(grid, rows=numbered, lines=[0, *grid.lines[start:]])  # type: ignore[arg-type]
        return labelled(table_from(bare, decimal=decimal), names, grid.name)
    # R's write.table leaves out the corner, and others put anything there.
    cornerless = below and len(below[0]) == len(header) + 1 and below[0][-1] != ""
    header = ["row name", *(header if cornerless else header[1:])]
    cornered = replace(grid, rows=[header, *below], lines=grid.lines[start:])
    table = table_from(
        cornered, expect=["row name"], text=["row name"], names=["row name"], decimal=decimal
    )
    return table.set_index("row name")


def _spelled(cells: Iterable[Any], names: list[str]) -> list[Any]:
    """Spell each name as the guilds do, where it differs from just one of them in case alone."""
    known = {name for name in names if name}
    alike = Counter(name.casefold() for name in known)
    spelling = {name.casefold(): name for name in known if alike[name.casefold()] == 1}
    return [
        spelling.get(cell.casefold(), cell) if isinstance(cell, str) else cell for cell in cells
    ]


def read_links(
    grid: Grid, names: list[str], basal: Collection[str], rows: str | None, decimal: str | None
) -> pd.DataFrame:
    """Return the links in a grid that is a list or a matrix, given the guilds' names."""
    known = set(names)
    if grid.rows and not any(is_link_list(_spelled(row, names), known) for row in grid.rows[:50]):
        matrix = _matrix(grid, names, decimal)
        matrix.index, matrix.columns = _spelled(matrix.index, names), _spelled(matrix, names)
        return matrix_links(matrix, basal, rows, grid.name)
    ends = [*_ENDS, *_SYNONYMS]
    table = table_from(grid, expect=[*LINKS, *ends], text=ends, names=ends, decimal=decimal)
    table = link_list(table.drop(columns=ROW_NAMES, errors="ignore"))
    if table.columns.has_duplicates:
        raise InputError(f"{grid.name} names an end of its links twice. Remove one column.")
    return table.assign(**{end: _spelled(table[end], names) for end in _ENDS if end in table})
