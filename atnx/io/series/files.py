"""The files of an analysis: a series as it is written, groups of species, and free cells."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from atnx._common.errors import InputError
from atnx.io.grids import read_grid
from atnx.io.series.across import with_one_header, without_flag_columns
from atnx.io.series.columns import LABELS
from atnx.io.series.names import match_name, one_spelling
from atnx.io.sources import File, open_file
from atnx.io.tables import as_text, header_position, read_table, table_from
from atnx.io.vocabulary import Vocabulary

#: A path, or the contents of a file.
Source = str | os.PathLike | File | bytes


def source_name(source: Source) -> str:
    """Return what to call a file in a message or a record."""
    if isinstance(source, bytes):
        return "The table"
    return source.name if isinstance(source, File) else str(source)


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source_name(source)}: {error}") from error


def _file(source: Source) -> File:
    return File(source_name(source), source) if isinstance(source, bytes) else open_file(source)


def read_cells(
    source: Source,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    *,
    expect: Vocabulary | None = None,
) -> pd.DataFrame:
    """Return the table of a series as it is written, with its marks for missing values."""
    known = expect or ()
    grid = read_grid(_file(source), sheet, encoding, separator)
    grid = with_one_header(grid, header_position(grid, known))
    start = header_position(grid, known)
    grid = without_flag_columns(grid, start)
    # NA is the code of a species in some surveys, and of a country.
    names = [h for h in map(as_text, grid.rows[start]) if LABELS.role(h) in ("species", "site")]
    table = table_from(
        grid,
        expect=known,
        text=["name"] if expect else (),
        names=names,
        decimal=decimal,
        marks=True,
    )
    if grid.separator == ";":
        table.attrs.setdefault("decimal", ",")
    return table


def read_groups(source: Source) -> tuple[dict[str, str], dict[str, str]]:
    """Read a table of species and group, and return it and any alternative groups as mappings.

    The columns are found by the headers "group" and "alternative"; failing that, the group is the
    second column. A species with a blank group is left out.
    """
    table = read_table(_file(source))
    with naming(source):
        others = [name for name in table if match_name(name).startswith("alt")][:1]
        names = [name for name in table if name not in others]
        if len(names) < 2:
            raise InputError("A table of groups needs two columns: the species and its group.")
        group = next((name for name in names if "group" in match_name(name)), names[1])
        names.remove(group)
        named = LABELS.candidates(names).get("species")
        species = named[0].heading if named else names[0]
        table = table.dropna(subset=[species, group])
        keys = table[species].map(match_name)
        if (counts := table[group].map(match_name).groupby(keys).transform("nunique") > 1).any():
            raise InputError(f"{table[species][counts].iloc[0]!r} is in two groups. Keep one.")
    labels = one_spelling(pd.concat([table[name] for name in (group, *others)], ignore_index=True))
    members = list(one_spelling(table[species]))
    first, second = (
        {name: label for name, label in zip(members, part, strict=False) if pd.notna(label)}
        for part in (labels[: len(table)], labels[len(table) :])
    )
    return first, second


def read_free_cells(source: Source) -> pd.DataFrame:
    """Read a matrix with its row names in the first column."""
    table = read_table(_file(source))
    return table.set_index(table.columns[0])
