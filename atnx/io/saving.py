"""Write a model as a folder of files, or as a workbook."""

from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from atnx._common.errors import InputError
from atnx._common.spreadsheets import csv_bytes
from atnx._common.writing import atomic_path, replace_files
from atnx.model import Model
from atnx.model.schema import TABLES

#: How a workbook holds a setting whose text is empty.
NO_TEXT = '""'


def _stored(model: Model) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Return the tables that are needed, without their empty columns, and the settings."""
    given, tables = model.given(), {}
    for name, schema in TABLES.items():
        table = given.pop(name, ())
        if len(table) or name == "links":
            empty = [key for key in list(schema)[2:] if table[key].isna().all()]
            tables[name] = table.drop(columns=empty)
    return tables, {"format": model.format, **given}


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
    # A blank cell would put the setting back to its default.
    settings = {name: NO_TEXT if value == "" else value for name, value in settings.items()}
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
