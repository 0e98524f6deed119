"""Write so that nothing is lost: whole or not at all, and never over a user's results unasked."""

import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from io import BytesIO
from itertools import count
from pathlib import Path
from threading import get_ident
from typing import Any

from atnx._common.errors import InputError
from atnx._common.locks import held
from atnx._common.spreadsheets import csv_bytes
from atnx._common.typing import PathLike

_NEW, _OLD, _JOURNAL = ".atnx-new", ".atnx-old", ".atnx-added.json"
_PRINT_DPI = 300
_CLAIMED: set[tuple[int, Path]] = set()


def refuse_existing(paths: Iterable[Path], overwrite: bool) -> None:
    """Raise `InputError` if one of `paths` exists, unless `overwrite` is set."""
    for path in paths:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Choose another name.")
        if path.exists() and not overwrite:
            raise InputError(
                f"{path} already exists. Choose another name, or ask to replace it "
                "(--overwrite, or overwrite=True)."
            )


@contextmanager
def writing_to(target: Path) -> Iterator[None]:
    """Turn a failure to write, such as a full disk, into a message that names `target`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error


def as_bytes(name: str, content: Any) -> bytes:
    """Return a file's bytes: from text, a DataFrame without its index, a figure, or JSON data."""
    if isinstance(content, bytes | memoryview):
        return bytes(content)
    if isinstance(content, str):
        return content.encode()
    if hasattr(content, "savefig"):
        content.savefig(buffer := BytesIO(), dpi=_PRINT_DPI, format=Path(name).suffix[1:] or "png")
        return buffer.getvalue()
    if hasattr(content, "to_csv"):
        return csv_bytes(content)
    return (json.dumps(content, indent=2) + "\n").encode()


def _flush(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())


@contextmanager
def atomic_path(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    target = Path(path)
    scratch = target.with_name(f".{target.stem}-{secrets.token_hex(4)}{target.suffix}")
    with writing_to(target):
        refuse_existing([target], overwrite)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            _flush(scratch)
            refuse_existing([target], overwrite)  # it may have appeared meanwhile
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def write_file(content: Any, path: PathLike, *, overwrite: bool = False) -> None:
    """Write one file atomically. `content` is as in `as_bytes`."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(as_bytes(Path(path).name, content))


class Output:
    """Files on their way to a `folder`, where they appear together. `output_folder` makes one."""

    def __init__(self, folder: Path, overwrite: bool) -> None:
        self.folder, self._overwrite = folder, overwrite
        #: The files so far, in order.
        self.names: list[str] = []

    def add(self, name: str, content: Any) -> None:
        """Add a file: bytes, text, a DataFrame as CSV without its index, a figure, or JSON data."""
        with self.adding(name) as scratch:
            scratch.write_bytes(as_bytes(name, content))

    @contextmanager
    def adding(self, name: str) -> Iterator[Path]:
        """Yield the path at which to write a file that is too large to hold in memory."""
        with writing_to(self.folder / name):
            refuse_existing([self.folder / name], self._overwrite)
            scratch = self.folder / _NEW / name
            scratch.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            _flush(scratch)
        if name not in self.names:
            self.names.append(name)

    def _publish(self, owned: list[str]) -> None:
        """Swap the new files in. Until the journal is removed, `_undo` restores the old ones."""
        folder, names = self.folder, list(dict.fromkeys([*self.names, *owned]))
        refuse_existing((folder / name for name in names), self._overwrite)
        old = [name for name in names if (folder / name).exists()]
        write_file([name for name in self.names if name not in old], folder / _JOURNAL)
        for name in old:
            _move(folder / name, folder / _OLD / name)
        for name in self.names:
            _move(folder / _NEW / name, folder / name)
        (folder / _JOURNAL).unlink()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _undo(folder: Path) -> None:
    """Take back a swap that failed or was killed half way, and remove the scratch files."""
    if (journal := folder / _JOURNAL).exists():
        for name in json.loads(journal.read_bytes()):
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)
        for path in [path for path in (folder / _OLD).rglob("*") if not path.is_dir()]:
            _move(path, folder / path.relative_to(folder / _OLD))
        journal.unlink()
    for scratch in (_NEW, _OLD):
        shutil.rmtree(folder / scratch, ignore_errors=True)


def _first_unused(default: str) -> Path:
    """Create `default`, or `default`-2, and so on. Of two runs, only one can create each."""
    for number in count(1):
        with suppress(FileExistsError):
            (folder := Path(default if number == 1 else f"{default}-{number}")).mkdir()
            break
    return folder


@contextmanager
def claimed_folder(
    out: PathLike | None, default: str = "", *, again: bool = False
) -> Iterator[Path]:
    """Yield a folder that no other run may use meanwhile: `out`, or the first unused `default`.

    One that is made here and left empty is removed. With `again`, this thread may hold it already.
    """
    folder = Path(default if out is None else out)
    if again and (get_ident(), folder.resolve()) in _CLAIMED:
        yield folder
        return
    with ExitStack() as stack:
        with writing_to(folder):
            made = [path for path in (folder, *folder.parents) if not path.exists()]
            if out is None:
                made = [folder := _first_unused(default)]
            elif not (nearest := made[-1].parent if made else folder).is_dir():
                raise InputError(
                    f"{nearest} is a file, not a folder. Choose another output folder."
                )
            stack.callback(_remove_empty, made)
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(held(folder))
            _undo(folder)
        _CLAIMED.add(claim := (get_ident(), folder.resolve()))
        stack.callback(_CLAIMED.discard, claim)
        yield folder


def _remove_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


@contextmanager
def output_folder(
    out: PathLike | None, default: str = "", files: Iterable[str] = (), overwrite: bool = False
) -> Iterator[Output]:
    """Claim a folder before the work, and put all that is added into it once the block succeeds.

    Parameters
    ----------
    out, default
        The folder. With no `out`, the first unused of `default`, `default`-2, and so on.
    files : names
        All that such a run may write. If one exists, the folder is refused at once. With
        `overwrite`, those that are not added are removed, as they would pass for part of this run.

    Examples
    --------
    >>> with output_folder("study", files=["notes.txt"]) as output:
    ...     output.add("notes.txt", "Perch rose.")
    >>> (output.folder / "notes.txt").read_text()
    'Perch rose.'
    """
    with claimed_folder(default if out is None and overwrite else out, default) as folder:
        owned, output = list(files), Output(folder, overwrite)
        refuse_existing((folder / name for name in owned), overwrite)
        try:
            yield output
            with writing_to(folder):
                output._publish(owned)
        finally:
            with writing_to(folder):
                _undo(folder)


def replace_files(folder: Path, contents: Mapping[str, Any], overwrite: bool) -> None:
    """Write files that belong together, as `output_folder` does. None removes one."""
    with output_folder(folder, files=contents, overwrite=overwrite) as output:
        for name, content in contents.items():
            if content is not None:
                output.add(name, content)
