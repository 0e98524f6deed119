"""A sheet in a grid that can be typed into."""

import warnings
from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets
import pandas as pd

from atnx.widgets import controls
from atnx.widgets.workbench.sheets import FAULT, Sheet

_LETTER, _MARGIN, _WIDEST, _ROW = 7, 34, 240, 24  # pixels
#: With more changed cells than this, the whole sheet is sent again.
_MOST_PATCHED = 60
_HINT = "Double-click a cell, or start typing. Values in brackets come from the rules."


class Grid:
    """Shows a `Sheet`, and calls `typed` with it, a row, a column and what the user typed there.

    Attributes
    ----------
    row : int or None
        The row that was clicked last.
    """

    def __init__(self, typed: Callable[[Sheet, int, int, str], object]) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # from its dependencies' imports
            from ipydatagrid import DataGrid, TextRenderer, VegaExpr

        self.sheet: Sheet | None = None
        self.row: int | None = None
        self._typed, self._patching, self._about = typed, False, controls.note()
        cells = TextRenderer(
            font="12px sans-serif",
            text_value=VegaExpr("cell.value"),
            text_color=VegaExpr("indexof(cell.value, '(') == 0 ? '#6b7783' : '#1c2733'"),
            background_color=VegaExpr(f"indexof(cell.value, '{FAULT}') == 0 ? '#fbd9c4' : 'white'"),
        )
        self._grid = DataGrid(
            pd.DataFrame({"": [""]}),
            editable=True,
            selection_mode="cell",
            default_renderer=cells,
            base_row_size=_ROW,
            base_column_header_size=_ROW,
        ).add_class("atnx-grid")
        self._grid.on_cell_change(self._changed)
        self._grid.on_cell_click(self._clicked)
        self.widget = ipywidgets.VBox([self._about, self._grid])

    def show(self, sheet: Sheet) -> None:
        """Show a sheet. If only some cells differ, the selection and the scrolling stay."""
        old, self.sheet = self.sheet, sheet
        self._about.value = escape(sheet.about(*min(sheet.faults)) if sheet.faults else _HINT)
        if old is not None and (old.rows, old.columns) == (sheet.rows, sheet.columns):
            changed = [
                (row, column)
                for row, cells in enumerate(sheet.cells)
                for column, text in enumerate(cells)
                if text != self.cell(row, column)
            ]
            if len(changed) <= _MOST_PATCHED:
                self._patching = True
                for row, column in changed:
                    text = sheet.cells[row][column]
                    self._grid.set_cell_value_by_index(_heading(sheet, column), row, text)
                self._patching = False
                return
        self.row, headings = None, [_heading(sheet, n) for n in range(len(sheet.columns))]
        rows = pd.Index(sheet.rows, dtype=object, name=sheet.corner or "row")
        frame = pd.DataFrame(sheet.cells, rows, headings, dtype=object)
        widths = {name: _width([name, *frame[name]]) for name in headings}
        with self._grid.hold_sync():
            self._grid.base_row_header_size = _width([rows.name, *sheet.rows])
            self._grid.data, self._grid.column_widths = frame, widths

    def cell(self, row: int, column: int) -> str:
        """Return the text that stands in the grid."""
        assert self.sheet is not None
        return self._grid.get_cell_value_by_index(_heading(self.sheet, column), row)

    def _changed(self, cell: dict[str, Any]) -> None:
        if not self._patching and (sheet := self.sheet) is not None:
            row, column = cell["row"], cell["column_index"]
            if (text := str(cell["value"] or "")) != sheet.cells[row][column]:
                self._typed(sheet, row, column, text)

    def _clicked(self, cell: dict[str, Any]) -> None:
        if self.sheet is not None and cell["region"] in ("body", "row-header"):
            self.row = cell["primary_key_row"]
            column = cell["column_index"] if cell["region"] == "body" else 0
            self._about.value = escape(self.sheet.about(self.row, column))


def _heading(sheet: Sheet, column: int) -> str:
    # The grid needs headings that differ from each other, and from its own hidden ones.
    name = sheet.columns[column]
    return name + " " * (1 + sheet.columns[:column].count(name))


def _width(texts: list[str]) -> int:
    return min(_WIDEST, _MARGIN + _LETTER * max(6, *map(len, texts)))
