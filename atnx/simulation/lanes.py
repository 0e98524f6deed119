"""Make several runs of one model, four at a time in the lanes of the vectors."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from atnx.simulation.seasons import Seasons
from atnx.simulation.solver import Status

LANES = 4

#: Makes four runs from a slice of their numbers, or one alone.
Runner = Callable[[slice | int], Seasons]


def _lane(four: Seasons, lane: int) -> Seasons:
    return replace(
        four,
        mean=four.mean[:, lane],
        end=four.end[:, lane],
        flows=four.flows[:, lane],
        samples=four.samples[:, :, lane],
        effort=four.effort[:, lane],
        shortfall=four.shortfall[:, lane],
        shocked=None if four.shocked is None else four.shocked[:, lane],
        state=replace(four.state.of_sets(lane), step=four.steps[lane], traits=four.traits[lane]),
        evaluations=four.evaluations // LANES,
    )


def batches(count: int, *, together: bool = True) -> list[slice | int]:
    """Divide the numbers up to `count` into slices of four, and those that are left over."""
    whole = count - count % LANES if together else 0
    return [*(slice(n, n + LANES) for n in range(0, whole, LANES)), *range(whole, count)]


def run_batch(run: Runner, batch: slice | int, *, split: bool = True) -> list[Seasons]:
    """Return the runs of one of `batches`. Without `split`, four that succeed stay as one.

    Four fail together and cannot change solver, so any four that fail are made again one by one.
    """
    if not isinstance(batch, slice):
        return [run(batch)]
    if (four := run(batch)).status == Status.OK:
        return [_lane(four, lane) for lane in range(LANES)] if split else [four]
    return [run(number) for number in range(batch.start, batch.stop)]


def in_lanes(count: int, run: Runner, *, together: bool = True) -> Iterator[Seasons]:
    """Yield each of `count` runs."""
    for batch in batches(count, together=together):
        yield from run_batch(run, batch)
