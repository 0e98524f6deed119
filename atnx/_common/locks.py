"""Hold a folder for one run at a time, even on a file system that has no locks."""

import errno
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from atnx._common.errors import InputError

LOCK_FILE, MARK_FILE = ".atnx-lock", ".atnx-in-use"
_TAKEN = (errno.EAGAIN, errno.EACCES)


class BusyError(InputError):
    """Another run has the folder."""


def _lock(descriptor: int) -> None:
    """Take a lock that ends with the process, however that ends."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _has_ended(owner: str) -> bool:
    """Return whether the process in a mark is known to be gone; only its own computer can tell."""
    process, _, host = owner.partition(" on ")
    # On Windows, the signal that asks would end the process.
    if sys.platform == "win32" or host != socket.gethostname() or not process.isdecimal():
        return False
    try:
        os.kill(int(process), 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


@contextmanager
def _marked(folder: Path) -> Iterator[None]:
    """Hold a folder by a file that names this process. Creating one is atomic everywhere."""
    mark = folder / MARK_FILE
    with suppress(FileNotFoundError):
        if _has_ended(mark.read_text(encoding="utf-8", errors="replace")):
            mark.unlink()
    try:
        file = mark.open("x", encoding="utf-8")
    except FileExistsError:
        owner = mark.read_text(encoding="utf-8", errors="replace")
        raise BusyError(
            f"Another run is using {folder} (process {owner}). This file system has no locks, so "
            f"if that run has ended, delete {mark}, which holds no results."
        ) from None
    try:
        with file:
            file.write(f"{os.getpid()} on {socket.gethostname()}")
        yield
    finally:
        mark.unlink(missing_ok=True)


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """Hold an existing folder, or raise `BusyError`."""
    path = folder / LOCK_FILE
    busy = BusyError(f"Another run is using {folder}. Wait for it, or choose another folder.")
    with path.open("ab") as file:
        try:
            _lock(file.fileno())
            locked = True
        except OSError as error:
            if error.errno in _TAKEN:
                raise busy from None
            locked = False
        if locked:
            # The last holder may have removed the file between our opening and locking it.
            if not (path.exists() and os.path.samestat(path.stat(), os.fstat(file.fileno()))):
                raise busy
            try:
                yield
            finally:
                if sys.platform == "win32":
                    file.close()
                with suppress(OSError):
                    path.unlink()
            return
    path.unlink(missing_ok=True)
    with _marked(folder):
        yield
