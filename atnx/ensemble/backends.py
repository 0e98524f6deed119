"""Where batches run: in this thread, in threads, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from abc import ABC, abstractmethod
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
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
_CONNECT_SECONDS = 10


class Backend(ABC):
    """Runs the batches of one task."""

    @abstractmethod
    def slots(self) -> int:
        """Return how many batches to have under way at once."""

    @abstractmethod
    def submit(self, batch: Batch) -> Any:
        """Start a batch, and return a future with `add_done_callback`."""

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

    def submit(self, batch: Batch) -> Future[Report]:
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

    def submit(self, batch: Batch) -> Future[Report]:
        return self._pool.submit(run_batch, self._task, self._seed, batch, self._stop)

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)


class Processes(Backend):
    """Local processes. With loky, a script needs no main guard and a notebook's functions work."""

    def __init__(self, task: Task, seed: int, workers: int) -> None:
        self._job = (_pack(task), __version__, seed)
        self._workers = min(workers, _MOST_WINDOWS_WORKERS) if sys.platform == "win32" else workers
        self._lifeline, self._held_end = multiprocessing.Pipe(duplex=False)
        self._pool = self._start()

    def _start(self) -> Any:
        return loky.ProcessPoolExecutor(
            self._workers, initializer=_serve, initargs=(self._lifeline,), env=_ONE_THREAD
        )

    def slots(self) -> int:
        return 2 * self._workers

    def submit(self, batch: Batch) -> Future[Report]:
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


class Cluster(Backend):
    """A Dask distributed cluster, through the user's client or one of our own."""

    def __init__(self, task: Task, seed: int, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                "A cluster needs Dask distributed. In a clone, run: pip install '.[cluster]'."
            ) from error
        self._job = (_pack(task), __version__, seed)
        self._killed = distributed.KilledWorker
        self._own_client = not isinstance(scheduler, distributed.Client)
        self._client: Any = _connect(scheduler) if self._own_client else scheduler
        self._unfinished: set[Any] = set()
        self._slots = self._until_recount = 0

    def slots(self) -> int:
        # Workers come and go, so count them again after each round of batches.
        if self._until_recount <= 0:
            try:
                threads = sum(self._client.nthreads().values())
            except (OSError, RuntimeError) as error:
                raise _lost(error) from error
            self._slots = self._until_recount = 3 * max(threads, 1)
        return self._slots

    def submit(self, batch: Batch) -> Any:
        # As bytes, since Dask would search the members for keys and futures.
        try:
            future = self._client.submit(_run_remote, *self._job, _pack(batch), pure=False)
        except (OSError, RuntimeError) as error:
            raise _lost(error) from error
        self._unfinished.add(future)
        self._until_recount -= 1
        return future

    def collect(self, future: Any) -> Report | None:
        self._unfinished.discard(future)
        try:
            return future.result()
        except self._killed:
            return None
        except (CancelledError, OSError) as error:
            raise _lost(error) from error

    def close(self) -> None:
        for future in self._unfinished:
            future.release()
        if self._own_client:
            self._client.close()


def check_choice(workers: int | None, threads: bool, scheduler: Any) -> int:
    """Return the number of local workers, after checking that the options fit together."""
    if scheduler is not None and (workers is not None or threads):
        raise InputError("A cluster has its own workers: give a scheduler or workers, not both.")
    return (
        loky.cpu_count()
        if workers is None
        else require_count("workers", workers, limit=limits.WORKERS)
    )


def start_backend(task: Task, seed: int, workers: int, threads: bool, scheduler: Any) -> Backend:
    """Return the back end that the options of `run` ask for."""
    if scheduler is not None:
        return Cluster(task, seed, scheduler)
    if workers == 1:
        return Inline(task, seed)
    return (Threads if threads else Processes)(task, seed, workers)


def _pack(content: Any) -> bytes:
    try:
        return cloudpickle.dumps(content)
    except Exception as error:
        raise InputError(
            f"The task cannot be sent to other processes ({error}). "
            "Keep open files and widgets out of it, or use threads=True."
        ) from error


def _run_remote(packed_task: bytes, version: str, seed: int, packed_batch: bytes) -> Report:
    return run_packed_batch(packed_task, version, seed, cloudpickle.loads(packed_batch))


def _serve(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and exit when it dies, even by SIGKILL."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _connect(address: Any) -> Any:
    from distributed import Client

    # Given an empty address, Dask would start a cluster of its own.
    if not (isinstance(address, str) and address.strip()):
        raise InputError(
            "scheduler must be a Dask client or an address such as tcp://127.0.0.1:8786, "
            f"not {address!r}."
        )
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from error


def _lost(error: BaseException) -> InputError:
    return InputError(
        f"The Dask scheduler was lost, or cancelled the work ({type(error).__name__}). "
        "A run that has an output folder resumes from there."
    )
