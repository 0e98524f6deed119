"""A model in the package's own form: a folder of files, or a workbook with a sheet for each."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from atnx.errors import InputError, require_count
from atnx.io.diets import read_links
from atnx.io.grids import Grid
from atnx.io.output import atomic_path, csv_bytes, replace_files
from atnx.io.sources import File, decode
from atnx.io.tables import ROW_NAMES, table_from, tidy_name
from atnx.model import Model
from atnx.model.schema import FORMAT, TABLES
from atnx.model.settings import FIELDS

_SPELLED = {tidy_name(name): name for name in (*FIELDS, "format")}


def model_table(name: str, grid: Grid, decimal: str | None) -> pd.DataFrame:
    """Return one of a model's tables. R's row names serve as the names of guilds."""
    text = [key for key, column in TABLES[name].items() if column.type == "text"]
    table = table_from(
        grid,
        expect=TABLES[name],
        text=text,
        names=text[:1] if name == "guilds" else text,
        decimal=decimal,
    )
    if name == "guilds" and "guild" not in table:
        return table.rename(columns={ROW_NAMES: "guild"})
    return table.drop(columns=ROW_NAMES, errors="ignore")


def basal_names(guilds: pd.DataFrame) -> list[str]:
    """Return the guilds that a table calls producers or detritus."""
    if not {"guild", "kind"} <= set(guilds):
        return []
    return list(guilds.guild[guilds.kind.astype(str).str.lower().isin(["producer", "detritus"])])


def read_tables(grids: Mapping[str, Grid], rows: str | None, decimal: str | None) -> dict[str, Any]:
    """Return a model's tables. Its links may be a list or a diet matrix."""
    tables = {
        name: model_table(name, grids[name], decimal)
        for name in TABLES
        if name in grids and name != "links"
    }
    guilds = tables["guilds"]
    names = list(guilds.get("guild", []))
    return tables | {"links": read_links(grids["links"], names, basal_names(guilds), rows, decimal)}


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
    given = {}
    for line, row in zip(grid.lines, rows, strict=True):
        if len(row) < 2 or tidy_name(row[1]) == "value":
            continue  # a title, the header, or a setting that is left at its default
        name, value = _SPELLED.get(tidy_name(row[0]), str(row[0])), row[1]
        kind = FIELDS[name].metadata["kind"] if name in FIELDS else float
        if kind is bool:
            given[name] = {"true": True, "false": False}.get(str(value).lower(), value)
        elif kind is str:
            given[name] = str(value)
        else:
            alone = Grid(grid.name, [[name], [value]], [0, line])
            given[name] = table_from(alone, decimal=decimal).iloc[0, 0]
    return _settings(given, grid.name)


def _stored(model: Model) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Return the tables that are needed, without their empty columns, and the settings."""
    given, tables = model.given(), {}
    for name, schema in TABLES.items():
        table = given.pop(name)
        if len(table) or name == "links":
            empty = [key for key in list(schema)[2:] if table[key].isna().all()]
            tables[name] = table.drop(columns=empty)
    return tables, {"format": FORMAT, **given}


def write_folder(model: Model, folder: Path, overwrite: bool) -> None:
    """Write a model's files, leaving any others in the folder alone."""
    tables, settings = _stored(model)
    files = {f"{name}.csv": csv_bytes(tables[name]) if name in tables else None for name in TABLES}
    replace_files(folder, files | {"model.toml": tomli_w.dumps(settings).encode()}, overwrite)


def _put(cell: Any, value: Any) -> None:
    if isinstance(value, str):
        cell.value, cell.data_type = value, "s"  # never a formula
    elif isinstance(value, float) and value == value:
        cell.value, cell.data_type = repr(value), "n"  # openpyxl would drop the 17th digit
    elif not pd.isna(value):
        cell.value = value


def write_workbook(model: Model, path: Path, overwrite: bool) -> None:
    """Write a model as a workbook."""
    import openpyxl
    from openpyxl.utils.exceptions import IllegalCharacterError

    tables, settings = _stored(model)
    sheets = {"model": pd.DataFrame(settings.items(), columns=["setting", "value"], dtype=object)}
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, table in (sheets | tables).items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        for column, (heading, values) in enumerate(table.items(), start=1):
            try:
                for row, value in enumerate([str(heading), *values.tolist()], start=1):
                    _put(sheet.cell(row, column), value)
            except (IllegalCharacterError, ValueError) as error:
                raise InputError(f"Excel cannot hold {name}.{heading}. Save a folder.") from error
            sheet.column_dimensions[sheet.cell(1, column).column_letter].width = 18
    with atomic_path(path, overwrite=overwrite) as scratch:
        book.save(scratch)
