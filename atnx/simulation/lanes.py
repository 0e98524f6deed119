"""Make several runs of one model, four at a time in the lanes of the vectors."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from atnx.simulation.seasons import Seasons
from atnx.simulation.solver import Status

LANES = 4


def _lane(four: Seasons, lane: int) -> Seasons:
    return replace(
        four,
        mean=four.mean[:, lane],
        end=four.end[:, lane],
        flows=four.flows[:, lane],
        samples=four.samples[:, :, lane],
        shocked=None if four.shocked is None else four.shocked[:, lane],
        state=replace(four.state.replicate(lane), step=four.steps[lane]),
        evaluations=four.evaluations // LANES,
    )


def in_lanes(
    count: int, run: Callable[[slice | int], Seasons], *, together: bool = True
) -> Iterator[Seasons]:
    """Yield each of `count` runs. `run` makes four from a slice of their numbers, or one alone.

    Four fail together and cannot change solver, so any four that fail are made again one by one.
    """
    for first in range(0, count, LANES):
        batch = slice(first, first + LANES)
        if together and batch.stop <= count and (four := run(batch)).status == Status.OK:
            yield from (_lane(four, lane) for lane in range(LANES))
        else:
            yield from map(run, range(count)[batch])
