"""Where batches run: in this thread, in threads, or in local processes."""

import multiprocessing
import os
import signal
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any

import cloudpickle
import loky

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.errors import InputError
from atnx._common.version import __version__
from atnx.ensemble.work import Batch, Report, Task, run_batch, run_packed_batch

# Each worker has one core, so its linear algebra must not start threads of its own.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_MOST_WINDOWS_WORKERS = 60


class Backend(ABC):
    """Runs the batches of one task."""

    #: What to call, from any thread, when `slots` should be asked again at once.
    wake: Callable[[], object]

    @abstractmethod
    def slots(self) -> int:
        """Return how many batches to have under way at once. It is asked ten times a second."""

    @abstractmethod
    def submit(self, batch: Batch, suspect: bool) -> Any:
        """Start a batch and return its future. A `suspect` one may have killed a worker."""

    def collect(self, future: Any) -> Report | None:
        """Return a finished batch's report, or None if its worker died."""
        return future.result()

    @abstractmethod
    def close(self) -> None:
        """Drop unfinished work, and release what this back end started."""


class Inline(Backend):
    """The calling thread: nothing is copied, and a debugger works."""

    def __init__(self, task: Task, seed: int) -> None:
        self._task, self._seed = task, seed

    def slots(self) -> int:
        return 1

    def submit(self, batch: Batch, suspect: bool) -> Future[Report]:
        future: Future[Report] = Future()
        future.set_result(run_batch(self._task, self._seed, batch))
        return future

    def close(self) -> None:
        """Nothing was started."""


class Threads(Backend):
    """Threads of this process: they start at once, but only compiled code runs side by side."""

    def __init__(self, task: Task, seed: int, workers: int) -> None:
        self._task, self._seed, self._workers = task, seed, workers
        self._stop = threading.Event()
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="atnx-ensemble")

    def slots(self) -> int:
        return 2 * self._workers

    def submit(self, batch: Batch, suspect: bool) -> Future[Report]:
        return self._pool.submit(run_batch, self._task, self._seed, batch, self._stop)

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)


class Processes(Backend):
    """Local processes. With loky, a script needs no main guard and a notebook's functions work."""

    def __init__(self, task: Task, seed: int, workers: int) -> None:
        self._job = (pack(task), __version__, seed)
        self._workers = min(workers, _MOST_WINDOWS_WORKERS) if sys.platform == "win32" else workers
        self._lifeline, self._held_end = multiprocessing.Pipe(duplex=False)
        self._pool = self._start()

    def _start(self) -> Any:
        return loky.ProcessPoolExecutor(
            self._workers, initializer=_serve, initargs=(self._lifeline,), env=_ONE_THREAD
        )

    def slots(self) -> int:
        return 2 * self._workers

    def submit(self, batch: Batch, suspect: bool) -> Future[Report]:
        try:
            return self._pool.submit(run_packed_batch, *self._job, batch)
        except BrokenProcessPool:
            self._pool.shutdown(kill_workers=True)
            self._pool = self._start()
            return self._pool.submit(run_packed_batch, *self._job, batch)

    def collect(self, future: Future[Report]) -> Report | None:
        try:
            return future.result()
        except BrokenProcessPool:
            return None

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)
        self._lifeline.close()
        self._held_end.close()


def check_choice(workers: int | None, threads: bool, scheduler: Any) -> int:
    """Return the number of local workers, after checking that the options fit together."""
    if scheduler is not None and (workers is not None or threads):
        raise InputError("A cluster has its own workers: give a scheduler or workers, not both.")
    return (
        loky.cpu_count()
        if workers is None
        else require_count("workers", workers, limit=limits.WORKERS)
    )


def pack(content: Any) -> bytes:
    """Return a task, or members, as bytes for another process."""
    try:
        return cloudpickle.dumps(content)
    except Exception as error:
        raise InputError(
            f"The task cannot be sent to other processes ({error}). "
            "Keep open files and widgets out of it, or use threads=True."
        ) from error


def _serve(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and exit when it dies, even by SIGKILL."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
