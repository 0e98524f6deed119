"""A model in the package's own form: a folder of files, or a workbook with a sheet for each."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

import pandas as pd

from atnx._common.checks import require_count
from atnx._common.errors import InputError
from atnx.io.diets import read_links, without_imports
from atnx.io.grids import Grid
from atnx.io.kinds import stated_kind
from atnx.io.parts import Parts
from atnx.io.request import Request
from atnx.io.saving import NO_TEXT
from atnx.io.sources import File, decode
from atnx.io.surveys import clues_from
from atnx.io.tables import header_position, table_from
from atnx.io.vocabulary import tidy_name
from atnx.io.web_columns import named_columns, raw_table
from atnx.io.web_units import supply_capacity
from atnx.io.web_words import GUILD_WORDS
from atnx.model.schema import FORMAT, TABLES
from atnx.model.settings import FIELDS

_SPELLED = {tidy_name(name): name for name in (*FIELDS, "format")}


def model_table(name: str, grid: Grid, request: Request) -> pd.DataFrame:
    """Return one of a model's tables. R's row names serve as the names of guilds."""
    raw = raw_table(name, grid, request, foreign=False)
    table = named_columns(name, raw, request, foreign=False)
    return table.assign(kind=table.kind.map(stated_kind)) if "kind" in table else table


def has_kinds(grid: Grid) -> bool:
    """Return whether a table of guilds has the column `kind`, as a model's does."""
    return not grid.rows or "kind" in map(tidy_name, grid.rows[header_position(grid, GUILD_WORDS)])


def read_tables(grids: Mapping[str, Grid], request: Request) -> Parts:
    """Return a model from its tables. Its links may be a list or a diet matrix."""
    tables = {
        name: model_table(name, grids[name], request)
        for name in TABLES
        if name in grids and name != "links"
    }
    names, clues = list(tables["guilds"].get("guild", [])), clues_from(tables["guilds"])
    links = read_links(grids["links"], names, clues, request, foreign=False)
    if request.balance or not request.settings_file:
        supply_capacity(tables["guilds"], request, doubtful=True)
    arguments = tables | {"links": without_imports(links, names, request)} | request.settings
    return Parts(arguments, request.settings_file or request.source, reading=request.reading)


def _settings(given: Mapping[str, Any], source: str) -> dict[str, Any]:
    settings = {_SPELLED.get(tidy_name(name), name): value for name, value in given.items()}
    version = settings.pop("format", FORMAT)
    if require_count(f"{source}: format", version) > FORMAT:
        raise InputError(
            f"{source} has format {version!r}, and this atnx reads up to {FORMAT}. Upgrade atnx."
        )
    if clash := settings.keys() & {"self", *TABLES}:
        raise InputError(f"{source}: {clash.pop()} is not a setting. Put it in a table of its own.")
    return settings


def toml_settings(file: File) -> dict[str, Any]:
    """Return the settings in a model.toml."""
    try:
        return _settings(tomllib.loads(re.sub(r"\r\n?", "\n", decode(file))), file.name)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{file.name}: {error}. Write lines such as hill_exponent = 1.2, with a decimal "
            "point, and with text in quotes."
        ) from error


def sheet_settings(grid: Grid, decimal: str | None) -> dict[str, Any]:
    """Return the settings in a sheet that has a row for each."""
    rows = [[cell for cell in row if cell != ""] for row in grid.rows]
    if any(len(row) > 1 and tidy_name(row[0]) == "value" for row in rows):
        rows = [row[1::-1] for row in rows]  # the values stand before the names
    given = {}
    for line, row in zip(grid.lines, rows, strict=True):
        if len(row) < 2 or tidy_name(row[1]) == "value":
            continue  # a title, the header, or a setting that is left at its default
        name, value = _SPELLED.get(tidy_name(row[0]), str(row[0])), row[1]
        kind = FIELDS[name].metadata["kind"] if name in FIELDS else float
        if kind is bool:
            given[name] = {"true": True, "false": False}.get(str(value).lower(), value)
        elif kind is str:
            given[name] = "" if value == NO_TEXT else str(value)
        else:
            alone = Grid(grid.name, [[name], [value]], [0, line])
            given[name] = table_from(alone, decimal=decimal).iloc[0, 0]
    return _settings(given, grid.name)
