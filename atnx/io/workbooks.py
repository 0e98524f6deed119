"""The sheets of an .xlsx, .xls or .ods workbook, with their cells as a person sees them."""

import marshal
import posixpath
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any
from xml.etree import ElementTree

from atnx._common.errors import InputError
from atnx._common.limits import CELLS
from atnx.io import _calamine
from atnx.io.sources import File, check_size

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# The record of an .xls file that says where its day numbers start.
_DATE_MODE = re.compile(rb"\x22\x00\x02\x00([\x00\x01])\x00")
_LONGEST_WAIT = 600  # seconds

Place = tuple[int, int]


@dataclass
class Sheet:
    """A sheet's rows from cell A1, and what the cells themselves do not show.

    Attributes
    ----------
    merged : list of (first, last) places
    errors : dict of place to text
        Such as "#DIV/0!".
    uncomputed : list of places
        Formulas that no program has worked out.
    from_1904 : bool
        Whether day numbers count from 1904.
    """

    title: str
    shown: bool
    rows: list[list[Any]]
    merged: list[tuple[Place, Place]]
    errors: dict[Place, str] = field(default_factory=dict)
    uncomputed: list[Place] = field(default_factory=list)
    from_1904: bool = False


def is_workbook(file: File) -> bool:
    """Return whether a file is a workbook, whatever its name says."""
    return file.content.startswith((_ZIP, _COMPOUND))


def cell_name(place: Place) -> str:
    """Return a spreadsheet's name for a row and column from 0.

    >>> cell_name((1, 27))
    'AB2'
    """
    letters, column = "", place[1] + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{place[0] + 1}"


def read_sheets(file: File) -> list[Sheet]:
    """Return the worksheets, with errors written out and merged cells filled in."""
    try:
        if file.content.startswith(_COMPOUND):
            sheets = _values(file)
            mode = _DATE_MODE.search(file.content)
            for sheet in sheets.values():
                sheet.from_1904 = bool(mode and mode[1] == b"\x01")
        else:
            with zipfile.ZipFile(BytesIO(file.content)) as archive:
                check_size(file.name, sum(entry.file_size for entry in archive.infolist()))
                sheets = _values(file)
                if "xl/workbook.xml" in archive.namelist():
                    _inspect_xlsx(archive, sheets)
                elif "content.xml" in archive.namelist():
                    _inspect_ods(archive.read("content.xml"), sheets)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in any layer: zip, deflate or XML
        raise _damaged(file) from error
    for sheet in sheets.values():
        _complete(sheet)
    return list(sheets.values())


def _damaged(file: File) -> InputError:
    if file.content.startswith(_COMPOUND):
        return InputError(
            f"{file.name} is damaged, or a very old or a locked Excel file. Save it as plain .xlsx."
        )
    return InputError(f"{file.name} is not an .xlsx or .ods workbook, or it is damaged.")


def _values(file: File) -> dict[str, Sheet]:
    command = [sys.executable, "-P", _calamine.__file__, str(CELLS.most)]
    done = subprocess.run(
        command, input=file.content, capture_output=True, timeout=_LONGEST_WAIT, check=False
    )
    if b"ModuleNotFoundError" in done.stderr:
        raise InputError(f"Reading {file.name} needs a package: pip install python-calamine.")
    if done.returncode == _calamine.LOCKED:
        raise InputError(f"{file.name} is locked with a password. Save a copy without one.")
    if done.returncode == _calamine.TOO_LARGE or b"memory alloc" in done.stderr:
        raise InputError(
            f"{file.name} spans more than {CELLS.most:,} cells, or it is damaged. Delete any "
            "stray cell far from the table, or save the table as CSV."
        )
    if done.returncode:
        raise _damaged(file)
    return {parts[0]: Sheet(*parts) for parts in marshal.loads(done.stdout)}


def _complete(sheet: Sheet) -> None:
    rows = sheet.rows
    for (row, column), text in sheet.errors.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    room = sum(map(len, rows))  # ranges overlap only in a damaged file
    for (top, left), (bottom, right) in sheet.merged:
        if top >= len(rows) or left >= len(rows[top]) or room < 0:
            continue
        value = rows[top][left]
        # Text across several columns is a title, or a heading over headings.
        end = left + 1 if isinstance(value, str) else min(max(left, right) + 1, len(rows[top]))
        if isinstance(value, str) and sum(cell != "" for cell in rows[top]) == 1 and right > left:
            continue
        for cells in rows[top : bottom + 1]:
            cells[left:end] = [value] * (end - left)
            room -= end - left


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _elements(xml: bytes, *tags: str) -> Iterator[ElementTree.Element]:
    """Yield the finished elements with these tags, and then let go of their content."""
    if b"<!ENTITY" in xml:
        raise ValueError("no spreadsheet program writes entities")
    for _, element in ElementTree.iterparse(BytesIO(xml)):
        if _local(element.tag) in tags:
            yield element
            element.clear()


def _place(name: str) -> Place:
    letters = name.rstrip("0123456789")
    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1]))
    return int(name[len(letters) :]) - 1, column - 1


def _inspect_xlsx(archive: zipfile.ZipFile, sheets: dict[str, Sheet]) -> None:
    links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    settings: dict[str, str] = {}
    parts = {}
    for element in _elements(archive.read("xl/workbook.xml"), "sheet", "workbookPr", "calcPr"):
        said = _attributes(element)
        if _local(element.tag) != "sheet":
            settings |= said
        elif said["name"] in sheets:
            parts[said["name"]] = posixpath.normpath(paths[said["id"]]).lstrip("/")
    zeros: list[tuple[Sheet, Place]] = []
    computed = False
    for title, path in parts.items():
        sheet = sheets[title]
        sheet.from_1904 = settings.get("date1904") in ("1", "true")
        for place, kind, formula, value in _special_cells(archive.read(path)):
            if kind == "e":
                sheet.errors[place] = value or "#VALUE!"
            elif formula and not value and kind != "str":
                sheet.uncomputed.append(place)
            elif formula and value == "0":
                zeros.append((sheet, place))
            elif formula and value:
                computed = True
    # Programs that cannot calculate store 0 for every formula, and ask for a recalculation.
    if not computed and settings.get("fullCalcOnLoad") in ("1", "true"):
        for sheet, place in zeros:
            sheet.uncomputed.append(place)


def _special_cells(xml: bytes) -> Iterator[tuple[Place, str | None, bool, str | None]]:
    """Yield each formula or error: its place, its type, if it is a formula, and its value."""
    if not re.search(rb"""[<:]f[ >/]|t=["']e["']""", xml):
        return
    row = -1
    for element in _elements(xml, "row"):
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            column = _place(name)[1] if (name := cell.get("r")) else column + 1
            inner = {_local(part.tag): part.text for part in cell}
            if "f" in inner or cell.get("t") == "e":
                yield (row, column), cell.get("t"), "f" in inner, inner.get("v")


def _inspect_ods(xml: bytes, sheets: dict[str, Sheet]) -> None:
    from_1904 = bool(re.search(rb"null-date[^>]{0,200}1904-01-01", xml))
    for sheet in sheets.values():
        sheet.from_1904 = from_1904
    if not re.search(rb"-spanned=|:formula=", xml):
        return
    found, row = Sheet("", True, [], []), 0
    for element in _elements(xml, "table-row", "table"):
        said = _attributes(element)
        if _local(element.tag) == "table":
            if sheet := sheets.get(said.get("name", "")):  # type: ignore[assignment]
                sheet.merged, sheet.errors = found.merged, found.errors
                sheet.uncomputed = found.uncomputed
            found, row = Sheet("", True, [], []), 0
            continue
        column = 0
        for cell in element:
            own, text = _attributes(cell), "".join(cell.itertext()).strip()
            down, across = (int(own.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down * across > 1:
                found.merged.append(((row, column), (row + down - 1, column + across - 1)))
            if "formula" in own and text.startswith(("#", "Err:")):
                found.errors[row, column] = text
            elif "formula" in own and "value-type" not in own and not len(cell):
                found.uncomputed.append((row, column))
            column += int(own.get("number-columns-repeated", 1))
        row += int(said.get("number-rows-repeated", 1))
