"""Turn figures, tables and messages into what a browser shows. Text always stays text."""

from collections.abc import Iterable, Mapping
from html import escape
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from atnx.plots.style import BLUE, ORANGE, VERMILION

#: Of the picture that is sent, and of the page: the picture stays sharp on a dense screen.
_DPI, _PAGE_DPI = 130, 96
_MOST_ROWS, _MOST_COLUMNS = 60, 16

STYLE = f"""<style>
.atnx {{ background: white; color: #1c2733; padding: 4px 12px 12px; --jp-widgets-color: #1c2733;
  --jp-widgets-label-color: #1c2733; --jp-widgets-readout-color: #1c2733; }}
.atnx h2 {{ margin: 8px 0 2px; font-size: 21px; }}
.atnx h4 {{ margin: 10px 0 0; font-size: 11px; letter-spacing: .08em; text-transform: uppercase;
  color: {BLUE}; }}
.atnx .widget-html-content, .atnx .widget-htmlmath-content {{ line-height: 1.45; min-width: 0; }}
.atnx p {{ margin: 2px 0 6px; max-width: 62em; }}
.atnx-row {{ flex-wrap: wrap; align-items: center; }}
.atnx-row .jupyter-button {{ width: auto; }}
.atnx-row > .jupyter-button {{ border-radius: 14px; background: #e6f1f8; color: #004a75; }}
.atnx-body {{ flex-wrap: wrap; gap: 16px; align-items: flex-start; margin-top: 8px; }}
.atnx-controls {{ flex: 0 0 270px; background: #f4f7f9; border-radius: 8px;
  padding: 2px 12px 12px; }}
.atnx-controls > .jupyter-widgets {{ width: 100%; height: auto; margin: 2px 0; flex-wrap: wrap; }}
.atnx-controls > .jupyter-button {{ background: {BLUE}; color: white; border-radius: 4px; }}
.atnx-controls > .jupyter-button:disabled {{ opacity: .35; }}
.atnx-controls .widget-inline-hbox .widget-label {{ width: 100%; text-align: left; height: auto;
  line-height: 1.5; white-space: normal; margin: 0; }}
.atnx-controls .widget-inline-hbox .widget-label:empty {{ display: none; }}
.atnx-controls .widget-hslider .slider-container {{ flex: 1 1 0; }}
.atnx .noUi-handle {{ background: {BLUE}; border-color: {BLUE}; }}
.atnx-controls .widget-hprogress .progress {{ height: 12px; }}
.atnx-controls .progress-bar {{ background: {BLUE}; }}
.atnx-note {{ font-size: 12px; color: #55636f; overflow-wrap: anywhere; }}
.atnx-controls .widget-inline-hbox .widget-readout {{ min-width: 72px; max-width: 72px;
  height: 20px; line-height: 20px; }}
.atnx-controls .widget-text input {{ height: 28px; }}
.atnx-controls select {{ min-width: 0; max-width: 100%; }}
.atnx-controls .widget-dropdown > select {{ height: 28px; }}
.atnx .noUi-connect {{ background: {BLUE}; }}
.atnx-results {{ flex: 1 1 520px; min-width: 0; }}
.atnx-views .widget-toggle-button {{ width: auto; background: none; margin: 0; padding: 0 14px;
  border-bottom: 2px solid #dde3e8; color: #1c2733; }}
.atnx-views .widget-toggle-button, .atnx-views .widget-toggle-button:focus:enabled,
.atnx-views .widget-toggle-button:hover:enabled {{ box-shadow: none; }}
.atnx-views .widget-toggle-button.mod-active {{ border-color: {BLUE}; color: {BLUE};
  background: none; box-shadow: none; font-weight: 600; }}
.atnx-figures {{ flex-wrap: wrap; align-items: flex-start; }}
.atnx-figures img {{ max-width: calc(100% - 4px); height: auto; }}
.atnx-stale {{ opacity: .2; }}
.atnx-finding, .atnx-error, .atnx-warning {{ border-left: 4px solid {BLUE}; background: #f0f7fb;
  padding: 7px 12px; margin: 4px 0; white-space: pre-wrap; overflow-wrap: anywhere; }}
.atnx-finding {{ font-size: 14px; min-height: 2.9em; box-sizing: content-box; }}
.atnx-error {{ border-color: {VERMILION}; background: #fdf0e8; font-size: 14px; }}
.atnx-warning {{ border-color: {ORANGE}; background: #fdf7e7; }}
.atnx-tables {{ display: flex; flex-wrap: wrap; gap: 0 28px; }}
.atnx-tables > div {{ max-height: 340px; max-width: 100%; overflow: auto; }}
.atnx table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; }}
.atnx td, .atnx th {{ padding: 2px 10px; text-align: right; white-space: nowrap;
  border-bottom: 1px solid #e4e9ed; }}
.atnx td:first-child, .atnx th:first-child {{ text-align: left; padding-left: 0; }}
.atnx pre {{ font-family: Menlo, Consolas, 'DejaVu Sans Mono', monospace;
  margin: 0; font-size: 12px; line-height: 1.4; overflow: auto; user-select: all; }}
.atnx a[download] {{ color: {BLUE}; text-decoration: underline; margin-right: 12px; }}
.atnx .widget-htmlmath-content {{ overflow-x: auto; overflow-y: hidden; }}
</style>"""


def picture(figure: Figure) -> bytes:
    """Draw a figure once, and return it as a PNG for the screen."""
    canvas: Any = figure.canvas
    dpi, figure.dpi = figure.dpi, _DPI
    try:
        canvas.draw()
        pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    finally:
        figure.dpi = dpi
    buffer = BytesIO()
    pixels.save(buffer, "png", compress_level=1)
    return buffer.getvalue()


def page_width(figure: Figure) -> str:
    """Return the width at which a figure's lettering has its proper size."""
    return f"{figure.get_figwidth() * _PAGE_DPI:.0f}px"


def notices(kind: str, texts: Iterable[str]) -> str:
    """Return texts as boxes of a kind: "finding", "warning" or "error"."""
    role = "alert" if kind == "error" else "status"
    return "".join(f'<div class="atnx-{kind}" role="{role}">{escape(text)}</div>' for text in texts)


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its row labels, unless they are a plain count, as columns."""
    counted = table.index.dtype.kind == "i" and table.index.name is None
    return table if counted else table.reset_index(allow_duplicates=True)


def tables_html(tables: Mapping[str, pd.DataFrame]) -> str:
    """Return the start of each table, side by side."""
    blocks = (_table_html(name, flat(table)) for name, table in tables.items())
    return f'<div class="atnx-tables">{"".join(blocks)}</div>'


def _table_html(name: str, table: pd.DataFrame) -> str:
    part = table.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    header = "".join(f"<th>{escape(str(column))}</th>" for column in part.columns)
    rows = "".join(
        f"<tr>{''.join(f'<td>{escape(_cell(value))}</td>' for value in row)}</tr>"
        for row in part.itertuples(index=False, name=None)
    )
    size = f"{len(table)} rows and {table.shape[1]} columns"
    rest = "" if part.shape == table.shape else f"<p>The download has all {size}.</p>"
    title = escape(name.replace("_", " "))
    return f"<div><h4>{title}</h4><table><tr>{header}</tr>{rows}</table>{rest}</div>"


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.3g}"
    return {"True": "yes", "False": "no"}[str(value)] if pd.api.types.is_bool(value) else str(value)
