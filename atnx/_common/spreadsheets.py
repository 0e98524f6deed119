"""Tables as CSV in which a user's text stays text, even in a spreadsheet."""

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# Text that a spreadsheet would run as a formula. Leading apostrophes are included so that
# escaping can be undone exactly.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escape_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unescape_cell(value: Any) -> Any:
    """Undo `escape_cell`."""
    escaped = isinstance(value, str) and value.startswith("'") and _FORMULA.match(value)
    return value[1:] if escaped else value


def csv_bytes(table: "pd.DataFrame", *, index: bool = False) -> bytes:
    """Return a table as CSV at full precision, with text that stays text in a spreadsheet."""
    safe = (table.reset_index() if index else table).rename(columns=escape_cell)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(escape_cell))
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel reads UTF-8 as a Windows code page unless it has a byte-order mark.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
