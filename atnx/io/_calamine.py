"""A program that reads a workbook from standard input, and writes its cells to standard output.

It runs apart because the reader holds each sheet as a full rectangle, and ends its process when
a damaged file or a cell in a far corner asks for more memory than there is. It imports no atnx.
"""

import contextlib
import datetime
import marshal
import sys
from io import BytesIO
from typing import Any

TOO_LARGE, LOCKED = 3, 4


def _cell(value: Any) -> str | float:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()


def _sheets(content: bytes, most_cells: int) -> list[tuple[Any, ...]]:
    """Return each sheet's title, whether it is shown, its rows from A1, and its merged ranges."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(BytesIO(content))
    except calamine.PasswordError:
        sys.exit(LOCKED)
    sheets = []
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        if (most_cells := most_cells - (last_row + 1) * (last_column + 1)) < 0:
            sys.exit(TOO_LARGE)
        rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
        shown = about.visible == calamine.SheetVisibleEnum.Visible
        sheets.append((about.name, shown, rows, sheet.merged_cell_ranges or []))
    return sheets


if __name__ == "__main__":
    with contextlib.suppress(ImportError, OSError, ValueError):  # not on every system
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30))
    sys.stdout.buffer.write(marshal.dumps(_sheets(sys.stdin.buffer.read(), int(sys.argv[1]))))
