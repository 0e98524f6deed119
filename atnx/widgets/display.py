"""Turn figures, tables and messages into what a browser shows. Text always stays text."""

from collections.abc import Iterable, Mapping
from html import escape
from importlib.resources import files
from io import BytesIO
from string import Template
from threading import RLock
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from atnx.plots.style import BLUE, ORANGE, VERMILION

#: Of the picture that is sent, and of the page: the picture stays sharp on a dense screen.
_DPI, _PAGE_DPI = 130, 96
_MOST_ROWS, _MOST_COLUMNS = 60, 16

_CSS = Template((files("atnx.widgets") / "style.css").read_text(encoding="utf-8"))
STYLE = f"<style>{_CSS.substitute(BLUE=BLUE, ORANGE=ORANGE, VERMILION=VERMILION)}</style>"
#: Held while a figure is drawn, since matplotlib's typesetting serves one thread at a time.
DRAWING = RLock()


def picture(figure: Figure) -> bytes:
    """Draw a figure once, and return it as a PNG for the screen."""
    canvas: Any = figure.canvas
    with DRAWING:
        dpi, figure.dpi = figure.dpi, _DPI
        try:
            canvas.draw()
            pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        finally:
            figure.dpi = dpi
    buffer = BytesIO()
    pixels.save(buffer, "png", compress_level=1)
    return buffer.getvalue()


def page_width(figure: Figure) -> float:
    """Return the width, in pixels, at which a figure's lettering has its proper size."""
    return figure.get_figwidth() * _PAGE_DPI


def notices(kind: str, texts: Iterable[str]) -> str:
    """Return texts as boxes of a kind: "finding", "warning", "note" or "error"."""
    role = "alert" if kind == "error" else "status"
    return "".join(f'<div class="atnx-{kind}" role="{role}">{escape(text)}</div>' for text in texts)


def badge(warnings: int) -> str:
    """Return a mark that there are warnings further down, if there are."""
    count = f"{warnings} warning{'s' * (warnings > 1)}"
    return f'<div class="atnx-badge">⚠ {count} below</div>' if warnings else ""


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its row labels, unless they are a plain count, as columns."""
    counted = table.index.dtype.kind == "i" and table.index.name is None
    return table if counted else table.reset_index(allow_duplicates=True)


def tables_html(tables: Mapping[str, pd.DataFrame]) -> str:
    """Return the start of each table, side by side."""
    blocks = (_table_html(name, flat(table)) for name, table in tables.items() if len(table))
    return f'<div class="atnx-tables">{"".join(blocks)}</div>'


def _table_html(name: str, table: pd.DataFrame) -> str:
    part = table.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    sides = [' class="atnx-text"' * (dtype.kind in "OU") for dtype in part.dtypes]

    def row(tag: str, cells: Iterable[Any]) -> str:
        pairs = zip(sides, cells, strict=True)
        return (
            f"<tr>{''.join(f'<{tag}{side}>{escape(_cell(x))}</{tag}>' for side, x in pairs)}</tr>"
        )

    header = row("th", map(str, part.columns))
    rows = "".join(row("td", cells) for cells in part.itertuples(index=False, name=None))
    size = f"{len(table)} rows and {table.shape[1]} columns"
    rest = "" if part.shape == table.shape else f"<p>The download has all {size}.</p>"
    title = escape(name.replace("_", " "))
    return f"<div><h4>{title}</h4><table>{header}{rows}</table>{rest}</div>"


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.3g}"
    return {"True": "yes", "False": "no"}[str(value)] if pd.api.types.is_bool(value) else str(value)
