"""The cells of a text file or a worksheet, before anything is made of them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from io import StringIO
from itertools import islice
from typing import Any

import numpy as np

from atnx._common.errors import InputError, listing, suggest
from atnx._common.labels import as_name
from atnx._common.limits import CELLS, Limit
from atnx._common.spreadsheets import unescape_cell
from atnx.io.numbers import readings
from atnx.io.sources import File, decode
from atnx.io.vocabulary import Vocabulary
from atnx.io.workbooks import Sheet, cell_name, read_sheets
from atnx.io.workbooks import is_workbook as is_workbook

Cell = str | float
# Commas and spaces also occur within cells, so they lose a tie.
_SEPARATORS = ("\t", ";", "|", ",")
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*\r?$', re.IGNORECASE | re.MULTILINE)
# Lines that begin with "#", and empty ones among them.
_COMMENTS = re.compile(r'(?:[ \t,;]*+(?:"?#[^\r\n]*+)?(?:\r\n?|\n))*+')
_NOTES = Vocabulary(notes=["note|readme|metadata|about|info|legend|description|citation|licence"])
#: The header is looked for among so many rows.
HEADER_ROWS = 50


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, with their line numbers. An empty cell is ""."""

    name: str
    rows: list[list[Cell]]
    lines: list[int]
    separator: str = ""
    #: Whether the day numbers of its workbook count from 1904.
    from_1904: bool = False


def _grid(name: str, numbered: Iterable[tuple[int, list[Cell]]], separator: str = "") -> Grid:
    kept = [(line, row) for line, row in numbered if row.count("") < len(row)]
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
    spaced = scores[best] <= 0.3 and _regularity(start, " ") >= 0.6 and not _is_list(start)
    return " " if spaced else best


def _has_numbers(row: list[str]) -> bool:
    return any(readings(cell.strip()) for cell in row)


def _is_list(text: str) -> bool:
    """Return whether text is one column of names with spaces, under a heading of one word."""
    first, *rest = [row for row in islice(_split(text, " "), 200) if row]
    if len(first) > 1 or '"' in text.lstrip()[:1]:
        return False
    titled = len(rest) > 1 and not _has_numbers(rest[0]) and all(map(_has_numbers, rest[1:]))
    return not titled


def _without_comments(text: str, separator: str | None) -> str:
    """Blank the comments above a table, but for a last one that is its header."""
    end = found.end() if (found := _COMMENTS.match(text)) else 0
    above, below = text[:end].replace("\r\n", "\n").replace("\r", "\n"), text[end:]
    if "#" not in above or not below.strip():
        return text
    start = above.rfind("\n", 0, above.rindex("#")) + 1
    separator = separator or _separator(below)
    last = above[start:].lstrip()
    if separator == " ":
        last = last.removeprefix("#")
    try:
        header, first = (next(_split(part, separator)) for part in (last, below))
    except csv.Error:
        header, first = [], []
    brief = all(len(cell.split()) <= 4 for cell in header)
    tight = bool(re.match(r'"?#(?! )', last)) and len(first) > 1  # as in "#,name" or "#from,to"
    if brief and len(header) == len(first) and (_has_numbers(first) or tight):
        return "\n" * above.count("\n", 0, start) + re.sub(r"^# +", "", last) + below
    return "\n" * above.count("\n") + below


def text_grid(file: File, encoding: str | None = None, separator: str | None = None) -> Grid:
    """Return the cells of a delimited text file."""
    text = decode(file, encoding)
    if declared := _DECLARED.match(text):
        separator, text = separator or declared[1], text[declared.end() :]
    separator = {"tab": "\t", r"\t": "\t"}.get(separator or "", separator)
    if separator and (len(separator) != 1 or separator in '"\r\n'):
        raise InputError(f"The separator must be one character, or 'tab', not {separator!r}.")
    text = _without_comments(text, separator)
    separator = separator or _separator(text)
    CELLS.check(
        text.count(separator) if separator != " " else 0, f"cells in {file.name}", "Split it."
    )
    escaped = "'" in text
    reader = _split(text, separator)

    def numbered() -> Iterator[tuple[int, list[Cell]]]:
        line = 1
        for row in reader:
            if reader.line_num > line + 1 and any(cell.count(separator) > 1 for cell in row):
                # Only a strict reading tells a long cell from a quote that swallowed the rows.
                list(islice(_split(text, separator, strict=True), reader.line_num))
            cells: list[Any] = list(map(str.strip, row))
            yield line, list(map(unescape_cell, cells)) if escaped else cells
            line = reader.line_num + 1

    try:
        return _grid(file.name, numbered(), separator)
    except csv.Error as error:
        raise InputError(
            f"{file.name} has a quotation mark that is not closed: {error}."
        ) from error


def check_rows(file: File, limit: Limit, what: str, remedy: str = "") -> None:
    """Refuse a text file with more rows than `limit`, far sooner than they could be read."""
    content = file.content
    if is_workbook(file) or max(content.count(b"\n"), content.count(b"\r")) <= limit.most:
        return  # a sheet has a million rows at most
    # Without what fills an empty row, each row that is left has one start.
    bare = np.frombuffer(content.translate(None, b' \t,;|"\0'), dtype=np.uint8)
    ends = (bare == ord("\n")) | (bare == ord("\r"))
    rows = int(np.count_nonzero(ends[:-1] & ~ends[1:]))
    if rows > limit.most + HEADER_ROWS:
        limit.check(rows, f"{what} in {file.name}", remedy)


def _sheet_grid(file: File, sheet: Sheet) -> Grid:
    name = f"{file.name}, sheet {sheet.title}"
    for place in sheet.uncomputed[:1]:
        raise InputError(
            f"{name}, cell {cell_name(place)}: the formula has no stored value. Open the workbook "
            "in a spreadsheet program, recalculate it, and save it."
        )
    return replace(_grid(name, enumerate(sheet.rows, 1)), from_1904=sheet.from_1904)


def _filled_sheets(file: File) -> list[Sheet]:
    return [
        sheet
        for sheet in read_sheets(file)
        if sheet.uncomputed or any(cell != "" for row in sheet.rows for cell in row)
    ]


def workbook_grids(file: File) -> dict[str, Grid]:
    """Return the cells of each sheet that has any."""
    return {sheet.title: _sheet_grid(file, sheet) for sheet in _filled_sheets(file)}


def read_grid(
    file: File, sheet: str | None = None, encoding: str | None = None, separator: str | None = None
) -> Grid:
    """Return the cells of a text file, or of a workbook's named sheet or only sheet of data."""
    if not is_workbook(file):
        return text_grid(file, encoding, separator)
    sheets = _filled_sheets(file)
    titles = [found.title for found in sheets]
    if not sheets:
        raise InputError(f"{file.name} is empty.")
    if sheet is not None:
        chosen = [found for found in sheets if found.title.casefold() == as_name(sheet).casefold()]
        if not chosen:
            raise InputError(
                f"{file.name} has no sheet {sheet!r} with data. {suggest(sheet, titles)}"
            )
        return _sheet_grid(file, chosen[0])
    chosen = [found for found in sheets if found.shown and not _NOTES.role(found.title)] or sheets
    if len(chosen) > 1:
        raise InputError(
            f"{file.name} has {len(sheets)} sheets with data: {listing(map(repr, titles), 20)}. "
            "Name the sheet to read (--sheet, or sheet=)."
        )
    return _sheet_grid(file, chosen[0])
