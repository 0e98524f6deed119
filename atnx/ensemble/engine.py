"""Run a task once for each member of an ensemble."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from threading import Event
from typing import Any

from atnx._common.checks import require_number, require_seed
from atnx._common.errors import InputError, warn
from atnx._common.progress import Watcher, tracking
from atnx._common.typing import PathLike
from atnx._common.version import __version__
from atnx.ensemble.backends import Backend, Inline, Processes, Threads, check_choice
from atnx.ensemble.cluster import Cluster, ClusterError
from atnx.ensemble.dispatch import Dispatcher
from atnx.ensemble.identity import describe
from atnx.ensemble.members import as_members
from atnx.ensemble.results import Results
from atnx.ensemble.store import FolderStore, MemoryStore
from atnx.ensemble.work import Task


def _backend(task: Task, seed: int, workers: int, threads: bool) -> Backend:
    if workers == 1:
        return Inline(task, seed)
    return (Threads if threads else Processes)(task, seed, workers)


def run(
    task: Task,
    members: int | Iterable[Any],
    *,
    seed: int = 0,
    workers: int | None = None,
    threads: bool = False,
    scheduler: Any = None,
    out: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Watcher = True,
    cancel: Event | None = None,
    wait: float | None = None,
) -> Results:
    """Call ``task(member, seed)`` for each member, on all cores or on a cluster.

    Parameters
    ----------
    task : callable
        Takes a member and that member's own seed. A dictionary that it returns becomes a row of
        the table. An error that it raises is recorded as the member's failure, as is the text
        under the key ``"failure"`` of that dictionary.
    members : int, `grid`, DataFrame or list
        A count of replicates, whose members are 0, 1, ..., or the members themselves.
    seed : int
        A member's seed depends on this and on the member's position alone.
    workers : int, optional
        Local workers; by default one for each core. One worker is the calling thread.
    threads : bool
        Use threads, not processes. They start at once and copy nothing, but only compiled code
        such as a simulation runs side by side.
    scheduler : str or distributed.Client, optional
        Run on this Dask cluster.
    out : path, optional
        Save results in this folder as they finish, and resume from what it holds. The task must
        then return numbers, text, NumPy arrays, or lists and dictionaries of those.
    settings : dict, optional
        Anything else that the results depend on. It is recorded, and a folder that was made
        with other settings is refused.
    progress : bool or callable
        Show a bar; or a function that the calling thread calls with a `Progress`.
    cancel : threading.Event, optional
        Once it is set, `run` returns what has finished.
    wait : float, optional
        Seconds for which a cluster may have no worker. By default 1800, for a job queue, and 30
        once workers have died at their work.

    Raises
    ------
    ClusterError
        If the cluster cannot go on. Its `results` are those that had finished.

    Examples
    --------
    >>> run(lambda member, seed: member**2, 4, workers=1, progress=False).values
    [0, 1, 4, 9]
    """
    if not callable(task):
        raise InputError(f"task must be a function of a member and a seed, not {task!r}.")
    members = as_members(members)
    seed = require_seed(seed)
    workers = check_choice(workers, threads, scheduler)
    wait = None if wait is None else require_number("wait", wait)
    record = {"version": __version__, "seed": seed, "settings": dict(settings or {})}
    store = (
        MemoryStore() if out is None else FolderStore(Path(out), record | describe(task, members))
    )

    with store.writing():
        saved, failed = bytearray(len(members)), 0
        for outcome in store.read(values=False):
            saved[outcome.number] = 1
            failed += outcome.failure is not None
        numbers = (number for number, done in enumerate(saved) if not done)
        left = saved.count(0)
        # A finished folder needs no workers, nor a cluster that may be gone.
        if left and scheduler is not None:
            backend: Backend = Cluster(task, seed, scheduler, wait)
        else:
            backend = _backend(task, seed, min(workers, len(members)) if left else 1, threads)
        with (
            closing(backend),
            tracking(progress, len(members), "run", resumed=len(members) - left) as report,
        ):
            report(done := len(members) - left, failed)
            dispatcher = Dispatcher(backend, members, numbers, left)
            try:
                for outcomes in dispatcher.outcomes(cancel or Event()):
                    store.add(outcomes)
                    failed += sum(outcome.failure is not None for outcome in outcomes)
                    report(done := done + len(outcomes), failed)
            except ClusterError as error:
                error.results = Results(members, record, store)
                raise
        results = Results(members, record, store)

    if results.failures:
        number, reason = next(iter(results.failures.items()))
        warn(
            f"{len(results.failures)} of {results.done} members failed. "
            f"The first was member {number}: {reason}"
        )
    return results
