"""Collect the package's warnings, in one thread, while other threads go on with theirs."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from atnx._common.errors import AtnxWarning


class _Lists(threading.local):
    def __init__(self) -> None:
        self.open: list[list[AtnxWarning]] = []


class _Router:
    """Python's handling of warnings is one for all threads, so all collectors share one change."""

    def __init__(self) -> None:
        self.lists, self._lock = _Lists(), threading.Lock()
        self._users, self._undo = 0, ExitStack()

    def join(self) -> None:
        with self._lock:
            self._users += 1
            if self._users > 1:
                return
            self._undo.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", AtnxWarning)
            usual = warnings.showwarning

            def route(message: Any, *details: Any) -> None:
                if self.lists.open and isinstance(message, AtnxWarning):
                    self.lists.open[-1].append(message)
                else:
                    usual(message, *details)

            warnings.showwarning = route  # type: ignore[assignment]

    def leave(self) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


_ROUTER = _Router()


@contextmanager
def collected() -> Iterator[list[AtnxWarning]]:
    """Yield a list that takes each `AtnxWarning` of this thread, in place of its being shown.

    >>> with collected() as found:
    ...     warnings.warn("Take care.", AtnxWarning)
    >>> [str(warning) for warning in found]
    ['Take care.']
    """
    found: list[AtnxWarning] = []
    _ROUTER.join()
    _ROUTER.lists.open.append(found)
    try:
        yield found
    finally:
        _ROUTER.lists.open.pop()
        _ROUTER.leave()
