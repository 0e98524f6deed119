"""Run batches on a Dask cluster, without ever waiting for ever or letting one member end it."""

import pickle
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

from atnx._common.errors import InputError, warn
from atnx._common.extras import require_extra
from atnx._common.version import __version__
from atnx.ensemble.backends import Backend, pack
from atnx.ensemble.work import Batch, Report, Task

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 0.5
_BATCHES_PER_THREAD = 3
#: How long to wait for a worker by default: in a job queue, and after ours died at their work.
QUEUE_SECONDS, RESTART_SECONDS = 1800.0, 30.0
_NOTICE_SECONDS = 10


class ClusterError(InputError):
    """A cluster that cannot go on. `results` holds the members that had finished."""

    results: Any = None


def _remote_function() -> Callable[[bytes, bool], bytes | str | None]:
    """Return what a worker runs. Being local, it travels as code: loading it needs no atnx."""

    def run(job: bytes, apart: bool) -> bytes | str | None:
        try:
            from atnx.ensemble.work import run_job, run_job_apart
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return run_job_apart(job) if apart else run_job(job)

    return run


class Cluster(Backend):
    """A Dask distributed cluster, through the user's client or one of our own.

    Each batch is tied to one worker. Dask would hand a batch that killed its worker to the next
    worker, and to the next, until none is left.
    """

    def __init__(self, task: Task, seed: int, scheduler: Any, wait: float | None) -> None:
        require_extra("A cluster", "cluster", "distributed")
        import distributed

        self._job, self._run, self._wait = (pack(task), __version__, seed), _remote_function(), wait
        self._killed = distributed.KilledWorker
        self._own_client = not isinstance(scheduler, distributed.Client)
        self._client: Any = _connect(scheduler) if self._own_client else scheduler
        #: Dask's future and the worker, for each future of ours that is not done.
        self._unfinished: dict[Future[Any], tuple[Any, str]] = {}
        self._threads: dict[str, int] = {}
        self._counted, self._last_worker = -float("inf"), time.monotonic()
        self._deaths, self._noticed = 0, False

    def slots(self) -> int:
        for ours, (theirs, _) in list(self._unfinished.items()):
            if theirs.done():
                self._finish(ours, theirs)
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._recount()
        return _BATCHES_PER_THREAD * sum(self._threads.values())

    def _finish(self, ours: Future[Any], theirs: Any) -> None:
        try:
            answer = theirs.result(timeout=_CONNECT_SECONDS)
        except (self._killed, TimeoutError):  # the worker died before or after it had answered
            answer = None
        except (CancelledError, OSError) as error:
            raise _lost(error) from error
        if isinstance(answer, str):
            raise ClusterError(
                f"The worker {self._unfinished[ours][1]} cannot import atnx ({answer}). Install "
                f"atnx {__version__} on every machine, in the environment that runs the workers."
            )
        self._unfinished.pop(ours)[0].release()
        ours.set_result(answer and pickle.loads(answer))

    def _recount(self) -> None:
        """Give up the batches of workers that have left, and the run if none comes."""
        try:
            self._threads = self._client.nthreads()
        except (OSError, RuntimeError, CancelledError) as error:
            raise _lost(error) from error
        self._counted = now = time.monotonic()
        for ours, (theirs, worker) in list(self._unfinished.items()):
            if worker not in self._threads:
                del self._unfinished[ours]
                theirs.release()
                ours.set_result(None)
                self._deaths += 1
        if self._threads:
            self._last_worker, self._noticed = now, False
            return
        usual = RESTART_SECONDS if self._deaths else QUEUE_SECONDS
        wait = usual if self._wait is None else self._wait
        if now - self._last_worker > wait:
            cause = " The last died at their work: see their logs." if self._deaths else ""
            raise ClusterError(
                f"The cluster has had no worker for {wait:g} seconds.{cause} Start workers, or "
                f"wait longer (wait=, or --wait). {_RESUMES}"
            )
        if now - self._last_worker > _NOTICE_SECONDS and not self._noticed:
            self._noticed = True
            text = f"The cluster has no worker. Waiting up to {wait:g} seconds for one."
            warn(text)

    def submit(self, batch: Batch, suspect: bool) -> Future[Report | None]:
        load = Counter(worker for _, worker in self._unfinished.values())
        worker = min(self._threads, key=lambda name: load[name] / self._threads[name])
        # As bytes, since Dask would search the members for keys and futures.
        job = pickle.dumps((*self._job, pack(batch)))
        try:
            theirs = self._client.submit(self._run, job, suspect, workers=[worker], pure=False)
        except (OSError, RuntimeError) as error:
            raise _lost(error) from error
        theirs.add_done_callback(lambda _: self.wake())
        self._unfinished[ours := Future[Report | None]()] = theirs, worker
        return ours

    def close(self) -> None:
        for theirs, _ in self._unfinished.values():
            theirs.release()
        if self._own_client:
            self._client.close()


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


_RESUMES = "A run that has an output folder resumes from there."


def _lost(error: BaseException) -> ClusterError:
    return ClusterError(
        f"The Dask scheduler was lost, or cancelled the work ({type(error).__name__}). {_RESUMES}"
    )
