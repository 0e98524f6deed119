"""Keep outcomes in memory, or in a folder from which a run can resume.

A folder holds ``settings.json`` and ``members.sqlite``. SQLite makes each batch a transaction, so
a killed run leaves no torn record, and it reads the records back in order without holding them all.
Its own locks are off, since many clusters' file systems have none: the folder is held instead.
"""

import base64
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from atnx._common.errors import InputError, listing, warn
from atnx._common.writing import claimed_folder, write_file
from atnx.ensemble.work import Outcome

FORMAT = 1
SETTINGS_FILE = "settings.json"
MEMBERS_FILE = "members.sqlite"
_DAMAGED = ("SQLITE_CORRUPT", "SQLITE_NOTADB")
_ARRAY = "__npy__"


class MemoryStore:
    """Outcomes of any type, for as long as the results live."""

    def __init__(self) -> None:
        self._outcomes: dict[int, Outcome] = {}

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Nothing needs to be opened."""
        yield

    def add(self, outcomes: Iterable[Outcome]) -> None:
        """Keep a batch's outcomes."""
        self._outcomes.update((outcome.number, outcome) for outcome in outcomes)

    def read(self, *, values: bool = True) -> Iterator[Outcome]:
        """Yield the outcomes in the members' order."""
        return (self._outcomes[number] for number in sorted(self._outcomes))


class FolderStore:
    """Outcomes on disk. The folder must be new, or made with the same `settings`."""

    def __init__(self, folder: Path, settings: Mapping[str, Any]) -> None:
        self._folder, self._settings = folder, settings
        self._writer: sqlite3.Connection | None = None

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Claim the folder for one run; another that tries meanwhile is refused."""
        with claimed_folder(self._folder):
            self._check_settings()
            with self._opened():
                yield

    @contextmanager
    def _opened(self) -> Iterator[None]:
        with self._connect("rwc") as database:
            database.execute("PRAGMA journal_mode = TRUNCATE")
            database.execute(
                "CREATE TABLE IF NOT EXISTS members "
                "(number INTEGER PRIMARY KEY, failure TEXT, value TEXT)"
            )
            database.commit()
            self._writer = database
            try:
                yield
            finally:
                self._writer = None

    def add(self, outcomes: Iterable[Outcome]) -> None:
        """Save a batch's outcomes, all or none."""
        assert self._writer is not None
        rows = [(number, failure, _dumps(value)) for number, value, failure in outcomes]
        with self._writer:
            self._writer.executemany("INSERT INTO members VALUES (?, ?, ?)", rows)

    def read(self, *, values: bool = True) -> Iterator[Outcome]:
        """Yield the outcomes in the members' order; without their values is quicker."""
        query = f"SELECT number, failure, {'value' if values else 'NULL'} FROM members ORDER BY 1"
        with ExitStack() as stack:
            if (database := self._writer) is None:
                # A reader would take a writer's journal for that of a crash, and roll it back.
                if writable := os.access(self._folder, os.W_OK):
                    stack.enter_context(claimed_folder(self._folder, again=True))
                database = stack.enter_context(self._connect("rw" if writable else "ro"))
            for number, failure, text in database.execute(query):
                yield Outcome(number, text and json.loads(text, object_hook=_decode), failure)

    @contextmanager
    def _connect(self, mode: str) -> Iterator[sqlite3.Connection]:
        path = self._folder / MEMBERS_FILE
        address = f"file:{quote(os.fsencode(path))}?mode={mode}&nolock=1"
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                yield database
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorname", "").startswith(_DAMAGED):
                raise InputError(
                    f"{path} is damaged: {error}. Restore a copy, or delete it to start again."
                ) from error
            raise InputError(
                f"Cannot use {path}: {error}. Check that the disk has room and may be written to. "
                "The results so far are kept, and the same run resumes from them."
            ) from error

    def _check_settings(self) -> None:
        wanted = json.loads(json.dumps({"format": FORMAT, **self._settings}, default=_plain))
        if not (self._folder / SETTINGS_FILE).exists():
            if (self._folder / MEMBERS_FILE).exists():
                raise InputError(
                    f"{self._folder} has results but no {SETTINGS_FILE} to say how they were made. "
                    "Choose another folder."
                )
            write_file(wanted, self._folder / SETTINGS_FILE)
            return
        stored = read_settings(self._folder)
        made_by, now = stored.pop("version", None), wanted.pop("version", None)
        if differences := list(_differences(stored, wanted)):
            raise InputError(
                f"{self._folder} was made with other settings: {listing(differences, 3)}. "
                "Use the same settings to resume it, or choose another folder."
            )
        if made_by != now:
            message = (
                f"{self._folder} was begun with atnx {made_by}, and this is {now}. Its results are "
                "kept, and may differ from those of this version."
            )
            warn(message)


def read_settings(folder: Path) -> dict[str, Any]:
    """Return the record of how an ensemble's folder was made."""
    path = folder / SETTINGS_FILE
    try:
        settings = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}. Choose another folder.") from error
    if not isinstance(settings, dict) or "format" not in settings:
        raise InputError(f"{path} was not written by atnx. Choose another folder.")
    if settings["format"] != FORMAT:
        raise InputError(f"{path} has format {settings['format']}, which needs a newer atnx.")
    return settings


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for name in {**new, **old}:
        was, now = old.get(name), new.get(name)
        if isinstance(was, dict) and isinstance(now, dict):
            yield from _differences(was, now)
        # As text, so that NaN equals itself.
        elif was != now and repr(was) != repr(now):
            yield f"{name} was {was}, and is now {now}"


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise InputError(
        f"A {type(value).__name__} cannot be saved in an ensemble's folder. "
        "Use numbers, text, NumPy arrays, and lists and dictionaries of those."
    )


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        buffer = BytesIO()
        np.save(buffer, value, allow_pickle=False)
        return {_ARRAY: base64.b64encode(buffer.getvalue()).decode("ascii")}
    return _plain(value)


def _decode(entries: dict[str, Any]) -> Any:
    if _ARRAY in entries:
        return np.load(BytesIO(base64.b64decode(entries[_ARRAY])), allow_pickle=False)
    return entries


_dumps = json.JSONEncoder(separators=(",", ":"), default=_encode).encode
