"""Run one model for many sets of parameter values, in vector lanes and threads."""

from collections.abc import Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from threading import Event

from atnx._common.typing import FloatArray
from atnx.model.parameters import Parameters
from atnx.simulation.course import NO_TIMES, make_course
from atnx.simulation.lanes import LANES, batches, run_batch
from atnx.simulation.quotas import Quotas
from atnx.simulation.seasons import Run, Seasons
from atnx.simulation.solver import Solver
from atnx.simulation.state import State


def run_sets(
    model: Parameters,
    years: int,
    count: int,
    state: State | None = None,
    mortality: FloatArray | None = None,
    *,
    changes: Mapping[str, FloatArray] | None = None,
    discards: FloatArray | None = None,
    quotas: Quotas | None = None,
    capacity: FloatArray | None = None,
    flows: bool = False,
    times: FloatArray = NO_TIMES,
    solver: Solver | None = None,
    steady: float = 0.0,
    threads: int = 1,
    split: bool = True,
) -> list[Seasons]:
    """Return the runs of `count` sets, whose coefficients are worked out together.

    The arguments are as in `run_seasons`, but `capacity` may have a column for each set and the
    arrays of `state` a row. A set that fails has its own status, and does not touch the others.
    The results do not depend on `threads`. Without `split`, four sets that succeed together come
    as one `Seasons` with an axis for them, which saves making an object for each.
    """
    start, method = state or State.starting_at(model.biomass), solver or Solver()
    course = make_course(
        model,
        years,
        start,
        mortality,
        changes=changes,
        discards=discards,
        quotas=quotas,
        capacity=capacity,
        times=times,
    )
    stopping = Event()

    def heartbeat(_: int) -> None:
        if stopping.is_set():
            raise CancelledError

    def run(which: slice | int) -> Seasons:
        copies, first = (LANES, which.start) if isinstance(which, slice) else (1, which)
        own = start.of_sets(which)
        one = Run(course, own, method, copies, first, flows=flows, heartbeat=heartbeat)
        return one.finish(steady=steady)

    work = batches(count, together=method.method != "stiff")
    if threads == 1 or len(work) == 1:
        return [one for batch in work for one in run_batch(run, batch, split=split)]
    with ThreadPoolExecutor(min(threads, len(work))) as pool:
        try:
            futures = [pool.submit(run_batch, run, batch, split=split) for batch in work]
            return [one for future in futures for one in future.result()]
        finally:  # Ctrl-C reaches only the main thread
            stopping.set()
            pool.shutdown(cancel_futures=True)
