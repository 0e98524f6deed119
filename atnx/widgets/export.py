"""A widget's figures, tables and code as files, for the disk or for the browser to download."""

from base64 import b64encode
from collections.abc import Callable, Mapping
from html import escape
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

from atnx._common.spreadsheets import csv_bytes
from atnx._common.writing import as_bytes
from atnx.widgets.display import DRAWING, flat
from atnx.widgets.script import Script

CODE_FILE = "repeat.py"
#: The folder, beside the code, of the files that it reads.
DATA_FOLDER = "data"
_FIGURE_FORMATS = ("png", "pdf", "svg")


def files(script: Script) -> dict[str, bytes]:
    """Return the contents of every file by its name: results, then the code and what it reads."""
    found = {}
    for name, figure in script.figures.items():
        for file in (f"{name}.{suffix}" for suffix in _FIGURE_FORMATS):
            with DRAWING:
                found[file] = as_bytes(file, figure)
    found |= {f"{name}.csv": csv_bytes(flat(table)) for name, table in script.tables.items()}
    return found | {CODE_FILE: script.source.encode()} | script.files


def written(name: str, write: Callable[[Path], object]) -> bytes:
    """Return the content of the file that `write` makes at a path."""
    with TemporaryDirectory(prefix="atnx-") as folder:
        write(path := Path(folder, name))
        return path.read_bytes()


def zipped(contents: Mapping[str, bytes]) -> bytes:
    """Return files as a ZIP archive."""
    with ZipFile(buffer := BytesIO(), "w", ZIP_DEFLATED) as packed:
        for name, content in contents.items():
            packed.writestr(name, content)
    return buffer.getvalue()


def links(contents: Mapping[str, bytes], archive: str) -> str:
    """Return links that hold the files, so that downloading needs nothing of the server."""
    results = {name: content for name, content in contents.items() if "/" not in name}
    return " ".join(
        f'<a download="{escape(name)}" '
        f'href="data:application/octet-stream;base64,{b64encode(content).decode()}">'
        f"{escape(name)}</a>"
        for name, content in ({archive: zipped(contents)} | results).items()
    )
