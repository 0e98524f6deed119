"""A user's time-series file, and the menus that say how to read it."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import ipywidgets
import pandas as pd

from atnx import mar
from atnx._common.errors import InputError
from atnx._common.spreadsheets import csv_bytes
from atnx._common.typing import PathLike
from atnx._common.warned import collected
from atnx.io.grids import is_workbook, workbook_grids
from atnx.io.sources import File, open_file
from atnx.io.tables import read_table
from atnx.widgets import controls
from atnx.widgets.display import flat
from atnx.widgets.explorer import Settings
from atnx.widgets.export import DATA_FOLDER
from atnx.widgets.script import Script

Data: TypeAlias = PathLike | pd.DataFrame | Mapping[str, bytes]

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")

_AUTOMATIC = {"Automatic": None}
_COLUMN_MENUS = {
    "time": "Column of times",
    "species": "Column of species, in a long table",
    "value": "Column of amounts, in a long table",
    "site": "Column of sites",
}
_DATE_ORDERS = {"Day first": "dmy", "Month first": "mdy", "Year first": "ymd"}
_DUPLICATES = {"Refuse": None, "Sum": "sum", "Average": "mean"}
_SITES = {"Refuse": None, "Replicates": "replicates", "Sum": "sum", "Average": "mean"}
_BELOW_LIMIT = {
    "Refused": None,
    "Half of 2": "half",
    "Zero": "zero",
    "2": "limit",
    "Missing": "missing",
}


def reading_controls() -> dict[str, Any]:
    """Return a menu for each option of reading."""
    return {
        "sheet": controls.choice("Sheet", _AUTOMATIC),
        **{name: controls.choice(label, _AUTOMATIC) for name, label in _COLUMN_MENUS.items()},
        "date_order": controls.choice("Dates", _AUTOMATIC | _DATE_ORDERS),
        "duplicates": controls.choice("Rows with the same time", _DUPLICATES),
        "sites": controls.choice("Several sites", _SITES),
        "where": ipywidgets.Text(
            description="Keep only the rows where",
            placeholder="lake=Upper; year>=1990",
            continuous_update=False,
        ),
        "dash": controls.choice("A dash is", _AUTOMATIC | {"Zero": "zero", "Missing": "missing"}),
        "below_limit": controls.choice("An amount such as <2 is", _BELOW_LIMIT),
    }


class SeriesFile:
    """A file that holds a table. Making one of any other file raises `InputError`."""

    def __init__(self, data: Data) -> None:
        self._file = as_file(data)
        self.name = self._file.name
        self._sheets = list(workbook_grids(self._file)) if is_workbook(self._file) else []
        self._headers: dict[str | None, list[str]] = {}
        # Of several sheets, the user may yet pick one that can be read.
        if len(self._sheets) < 2:
            self._columns(None)

    def fill(self, menus: Mapping[str, Any]) -> None:
        """Put the file's sheets and columns in the menus of `reading_controls`."""
        controls.offer(menus["sheet"], _options(self._sheets))
        controls.show(menus["sheet"], len(self._sheets) > 1)
        try:
            columns = self._columns(menus["sheet"].value)
        except InputError:
            columns = []  # `series` meets the same error, and it is shown from there
        for name in _COLUMN_MENUS:
            controls.offer(menus[name], _options(columns))

    def series(self, script: Script, settings: Settings) -> pd.DataFrame:
        """Return the wide table, read as the menus say."""
        options = {name: value for name, value in settings.items() if value not in (None, "")}
        if "where" in options:
            options["where"] = [
                part.strip() for part in options["where"].split(";") if part.strip()
            ]
        path = f"{DATA_FOLDER}/{self.name}"
        return script.define(
            "table",
            script.spell("table", mar.read_series, path, **options),
            lambda: mar.read_series(self._file, **options),
            {path: self._file.content},
        )

    def _columns(self, sheet: str | None) -> list[str]:
        if sheet not in self._headers:
            with collected():  # `series` shows the warnings
                self._headers[sheet] = list(read_table(self._file, sheet=sheet))
        return self._headers[sheet]


def _options(names: list[str]) -> list[tuple[str, str | None]]:
    return [*_AUTOMATIC.items(), *((str(name), name) for name in names)]


def as_file(data: Data) -> File:
    """Return a table as a file with a bare name."""
    if isinstance(data, pd.DataFrame):
        return File("series.csv", csv_bytes(flat(data)))
    if isinstance(data, Mapping) and len(data) == 1:
        ((name, content),) = data.items()
    elif isinstance(data, str | os.PathLike):
        name, content = os.fspath(data), open_file(data).content
    else:
        raise InputError("A series is a path, a DataFrame, or one file as {name: content}.")
    return File(controls.file_name(name), bytes(content))
