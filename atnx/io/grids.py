"""The cells of a text file or a worksheet, before anything is made of them."""

import csv
import datetime
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import BytesIO, StringIO
from itertools import islice
from typing import Any

from atnx._common.errors import InputError, suggest
from atnx._common.spreadsheets import unescape_cell
from atnx.io.sources import File, check_size, decode

Cell = str | float
# Commas and spaces also occur within cells, so they lose a tie.
_SEPARATORS = ("\t", ";", "|", ",")
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*\r?$', re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, with their line numbers. An empty cell is ""."""

    name: str
    rows: list[list[Cell]]
    lines: list[int]
    separator: str = ""


def _grid(name: str, numbered: Iterable[tuple[int, list[Cell]]], separator: str = "") -> Grid:
    kept = [(line, row) for line, row in numbered if any(cell != "" for cell in row)]
    return Grid(name, [row for _, row in kept], [line for line, _ in kept], separator)


def _split(text: str, separator: str, strict: bool = False) -> Any:
    lines = StringIO(text, newline=None)
    stripped = (f"{line.strip()}\n" for line in lines) if separator == " " else lines
    return csv.reader(stripped, delimiter=separator, skipinitialspace=True, strict=strict)


def _regularity(text: str, separator: str) -> float:
    """Return the share of rows that have the commonest number of cells, if that is above one."""
    try:
        rows = [row for row in islice(_split(text, separator), 200) if "".join(row).strip()]
    except csv.Error:
        return 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0) / max(len(rows), 1)


def _separator(text: str) -> str:
    start = text[:2_000_000]
    scores = {separator: _regularity(start, separator) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator] * (0.8 if separator == "," else 1))
    return best if scores[best] > 0.3 or _regularity(start, " ") < 0.6 else " "


def text_grid(file: File, encoding: str | None = None, separator: str | None = None) -> Grid:
    """Return the cells of a delimited text file."""
    text = decode(file, encoding)
    if declared := _DECLARED.match(text):
        separator, text = separator or declared[1], text[declared.end() :]
    separator = {"tab": "\t", r"\t": "\t"}.get(separator or "", separator) or _separator(text)
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"The separator must be one character, or 'tab', not {separator!r}.")
    reader = _split(text, separator)

    def numbered() -> Iterator[tuple[int, list[Cell]]]:
        line = 1
        for row in reader:
            if reader.line_num > line + 1 and any(cell.count(separator) > 1 for cell in row):
                # Only a strict reading tells a long cell from a quote that swallowed the rows.
                list(islice(_split(text, separator, strict=True), reader.line_num))
            yield line, [unescape_cell(cell.strip()) for cell in row]
            line = reader.line_num + 1

    try:
        return _grid(file.name, numbered(), separator)
    except csv.Error as error:
        raise InputError(
            f"{file.name} has a quotation mark that is not closed: {error}."
        ) from error


def is_workbook(file: File) -> bool:
    """Return whether a file is an Excel workbook, whatever its name says."""
    if file.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file.name} is an old or a locked Excel file. Save it as plain .xlsx.")
    return file.content.startswith(b"PK\x03\x04")


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()


def _sheets(file: File, data_only: bool) -> dict[str, list[tuple[Any, ...]]]:
    import openpyxl

    book = openpyxl.load_workbook(BytesIO(file.content), read_only=True, data_only=data_only)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs write a wrong size
    return {sheet.title: list(sheet.iter_rows()) for sheet in book.worksheets}


def workbook_grids(file: File) -> dict[str, Grid]:
    """Return the cells of each sheet that has any."""
    try:
        with zipfile.ZipFile(BytesIO(file.content)) as archive, warnings.catch_warnings():
            check_size(file.name, sum(entry.file_size for entry in archive.infolist()))
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values, formulas = _sheets(file, data_only=True), _sheets(file, data_only=False)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in any layer: zip, XML or openpyxl
        raise InputError(f"{file.name} is not an .xlsx workbook, or it is damaged.") from error
    grids = {}
    for title, rows in values.items():
        name = f"{file.name}, sheet {title}"
        for row, written in zip(rows, formulas[title], strict=True):
            for cell, formula in zip(row, written, strict=True):
                if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                    raise InputError(
                        f"{name}, cell {formula.coordinate}: the formula has no stored value. "
                        "Open the workbook in a spreadsheet program and save it."
                    )
        grid = _grid(name, enumerate(([_cell(cell.value) for cell in row] for row in rows), 1))
        if grid.rows:
            grids[title] = grid
    return grids


def read_grid(
    file: File, sheet: str | None = None, encoding: str | None = None, separator: str | None = None
) -> Grid:
    """Return the cells of a text file, or of a workbook's one or named sheet."""
    if not is_workbook(file):
        return text_grid(file, encoding, separator)
    grids = workbook_grids(file)
    if sheet is None and len(grids) != 1:
        raise InputError(f"{file.name} has {len(grids)} sheets with data. Name the sheet to read.")
    for title, grid in grids.items():
        if sheet is None or title.casefold() == sheet.casefold():
            return grid
    raise InputError(f"{file.name} has no sheet {sheet!r} with data. {suggest(sheet, grids)}")
