"""The ways of writing that the scripts of release 0.1 use. New code takes `atnx.output_folder`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from atnx._common import writing
from atnx._common.spreadsheets import csv_bytes, escape_cell, unescape_cell
from atnx._common.typing import PathLike
from atnx._common.writing import atomic_path, refuse_existing, replace_files

__all__ = [
    "atomic_path",
    "csv_bytes",
    "escape_cell",
    "output_folder",
    "refuse_existing",
    "replace_files",
    "unescape_cell",
    "write_csv",
]


def write_csv(table: Any, path: PathLike, *, index: bool = False, overwrite: bool = False) -> None:
    """Write a table atomically."""
    writing.write_file(csv_bytes(table, index=index), path, overwrite=overwrite)


def output_folder(
    out: PathLike | None, default: str, files: Iterable[str], overwrite: bool
) -> Path:
    """Return the folder that `atnx.output_folder` would choose, without holding it."""
    with writing.claimed_folder(default if out is None and overwrite else out, default) as folder:
        refuse_existing((folder / name for name in files), overwrite)
    return folder
