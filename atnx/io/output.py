"""Write files so that nothing is lost: atomically, and never over a user's results unasked."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from atnx._typing import PathLike
from atnx.errors import InputError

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


def refuse_existing(paths: Iterable[Path], overwrite: bool) -> None:
    """Raise `InputError` if one of `paths` exists, unless `overwrite` is set."""
    for path in paths:
        if path.exists() and not overwrite:
            raise InputError(
                f"{path} already exists. Choose another name, or ask to replace it "
                "(--overwrite, or overwrite=True)."
            )


@contextmanager
def atomic_path(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    target = Path(path)
    refuse_existing([target], overwrite)
    scratch = target.with_name(f".{target.stem}-{secrets.token_hex(4)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error


def replace_files(folder: Path, contents: Mapping[str, bytes | None], overwrite: bool) -> None:
    """Write files that belong together; None removes one. None is touched until all are written."""
    refuse_existing((folder / name for name in contents), overwrite)
    with ExitStack() as stack:
        for name, content in contents.items():
            if content is not None:
                stack.enter_context(atomic_path(folder / name, overwrite=True)).write_bytes(content)
    for name in (name for name, content in contents.items() if content is None):
        (folder / name).unlink(missing_ok=True)


def csv_bytes(table: pd.DataFrame, *, index: bool = False) -> bytes:
    """Return a table as CSV at full precision, with text that stays text in a spreadsheet."""
    safe = (table.reset_index() if index else table).rename(columns=escape_cell)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(escape_cell))
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel reads UTF-8 as a Windows code page unless it has a byte-order mark.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def write_csv(
    table: pd.DataFrame, path: PathLike, *, index: bool = False, overwrite: bool = False
) -> None:
    """Write `csv_bytes` of a table atomically."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(csv_bytes(table, index=index))


def output_folder(
    out: PathLike | None, default: str, files: Iterable[str], overwrite: bool
) -> Path:
    """Choose a command's output folder before the work starts, without creating it.

    With no `out`, that is the first unused name of `default`, `default`-2, and so on.
    """
    if out is None:
        names = (Path(default if number == 1 else f"{default}-{number}") for number in count(1))
        return next(name for name in names if overwrite or not name.exists())
    folder = Path(out)
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. Choose another output folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write in {nearest}. Choose another output folder.")
    refuse_existing((folder / name for name in files), overwrite)
    return folder
