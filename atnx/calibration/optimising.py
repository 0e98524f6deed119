"""Find the best points: from several starts, and then under weights that the records choose."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from atnx import ensemble
from atnx._common.errors import InputError, listing
from atnx._common.progress import Cancelled, check_cancel
from atnx._common.typing import FloatArray
from atnx.calibration.problem import Problem, Tangent
from atnx.calibration.strength import forecasting_best
from atnx.calibration.weights import USUAL_SPREAD, Weights

#: Points that are tried for each start, and the most rounds of choosing weights and fitting.
_TRIED, ROUNDS = 8, 6
_MOST_RUNS = 30
_ROUGH, _FINE = 3e-3, 2e-4
#: Half the 95% point of chi-squared: a point that costs less than this more is not ruled out.
_AS_GOOD, _WORTH_A_LOOK = 1.92, 10.0


@dataclass(frozen=True)
class Work:
    """Where a fit runs, and whom it tells of each step that is done."""

    workers: int
    scheduler: Any
    cancel: Event | None
    advance: Callable[[int], None]


class Optimum(NamedTuple):
    """The best point and then any that fit about as well, with the weights that say so."""

    peaks: list[Tangent]
    weights: Weights
    converged: bool
    failed_starts: int


def descend(
    weights: Weights,
    start: Tangent,
    tolerance: float,
    workers: int = 1,
    cancel: Event | None = None,
) -> tuple[Tangent, bool]:
    """Return the optimum below a start, and whether it was reached. Slopes may be left empty."""
    problem, space = weights.problem, weights.problem.coordinates
    # SciPy's first step has length 1, which this makes a modest one.
    unit = USUAL_SPREAD * space.width
    known = {np.zeros(len(space)).tobytes(): start}

    def at(step: FloatArray) -> Tangent:
        check_cancel(cancel)
        if step.tobytes() not in known:
            point = start.point + unit * step
            known[step.tobytes()] = Tangent(point, problem.misfits(point[None])[0], np.empty(0))
        return known[step.tobytes()]

    def sloped(step: FloatArray) -> Tangent:
        if not (here := at(step)).slopes.size:
            known[step.tobytes()] = problem.tangent(here.point, here.misfits, workers)
        return known[step.tobytes()]

    # A start exactly on a bound would be nudged off it, and the nudge taken for the first step.
    low = np.minimum(space.low - start.point, -1e-9) / unit
    high = np.maximum(space.high - start.point, 1e-9) / unit
    found = least_squares(
        lambda step: weights.residuals(at(step).point[None], at(step).misfits[None])[0],
        np.zeros(len(space)),
        lambda step: weights.jacobian(sloped(step)) * unit,
        bounds=(low, high),
        ftol=tolerance,
        xtol=1e-4,
        max_nfev=_MOST_RUNS,
    )
    return sloped(found.x), bool(found.success)


def _starts(weights: Weights, count: int, rng: np.random.Generator, workers: int) -> list[Tangent]:
    """Return the model's own values, and the best of some seeded points around them."""
    problem, space = weights.problem, weights.problem.coordinates
    points = rng.standard_normal((_TRIED * count, len(space))) * USUAL_SPREAD * space.width
    points[0] = 0
    points = space.inside(points, margin=1e-3)
    misfits = problem.misfits(points, workers)
    costs = np.sum(weights.residuals(points, misfits) ** 2, axis=1)
    order = [n for n in [0, *1 + np.argsort(costs[1:])] if np.isfinite(costs[n])]
    if not order:
        batch = problem.run(points[:1])
        if not batch.ok[0]:
            raise InputError(
                f"The model fails ({batch.status[0]}) at its own values, and at {len(points) - 1} "
                "sets near them. Make atnx.simulate run it through these years first."
            )
        absent = ~problem.courses(batch)[0].any(axis=0)
        names = [f"{one.kind} of {one.name}" for one in np.array(problem.series)[absent]]
        raise InputError(
            f"The model has no {listing(names)} in any year that is fitted. A survey needs a "
            "starting biomass, and a catch that is fitted needs a gear or a fleet that takes it."
        )
    return [Tangent(points[n], misfits[n], np.empty(0)) for n in order[:count]]


def _from_start(weights: Weights, cancel: Event | None, start: Tangent, _seed: int) -> Any:
    with suppress(Cancelled):
        return descend(weights, start, _ROUGH, cancel=cancel)[0]
    return None


def _ends(weights: Weights, starts: list[Tangent], work: Work) -> list[Tangent]:
    local, done = work.scheduler is None, [0]

    def report(state: ensemble.Progress) -> None:
        work.advance(state.done - done[0])
        done[0] = state.done

    where = {"workers": work.workers, "threads": True} if local else {"scheduler": work.scheduler}
    task = partial(_from_start, weights, work.cancel if local else None)
    results = ensemble.run(task, starts, progress=report, cancel=work.cancel, **where)
    check_cancel(work.cancel)
    if not (ends := [end for end in results.values if end is not None]):
        raise RuntimeError(f"Every start failed: {next(iter(results.failures.values()))}")
    return sorted(ends, key=weights.cost)


def _apart(weights: Weights, peak: Tangent, other: Tangent) -> bool:
    """Return whether `other` lies well outside the uncertainty that the slopes at `peak` give."""
    return bool(np.sum((weights.jacobian(peak) @ (other.point - peak.point)) ** 2) > 9)


def optimise(problem: Problem, count: int, rng: np.random.Generator, work: Work) -> Optimum:
    """Fit from `count` starts. This reports `count` + `ROUNDS` + 1 steps."""
    weights = Weights.opening(problem)
    starts = _starts(weights, count, rng, work.workers)
    ends = _ends(weights, starts, work)
    work.advance(count - len(starts))
    peaks: list[Tangent] = []
    for end in ends:
        if all(_apart(weights, peak, end) for peak in peaks):
            peaks.append(end)

    def polished(peak: Tangent) -> tuple[Tangent, bool]:
        return descend(weights, peak, _FINE, work.workers, work.cancel)

    best, converged, left = peaks[0], False, ROUNDS
    while left:
        earlier, weights = weights, weights.chosen_at(best)
        best, converged = polished(best)
        work.advance(1)
        left -= 1
        if weights.is_like(earlier):
            break
    weights = forecasting_best(
        weights, best, lambda fold, end: descend(fold, end, _ROUGH, work.workers, work.cancel)[0]
    )
    if weights.strength > 1:
        best, converged = polished(best)
    kept = [best]
    for rival in peaks[1:]:
        if weights.cost(rival) < weights.cost(best) + _WORTH_A_LOOK + len(best.point):
            rival, reached = polished(rival)
            if all(_apart(weights, peak, rival) for peak in kept):
                kept.append(rival)
                converged &= reached
    kept.sort(key=weights.cost)
    work.advance(left + 1)
    good = [peak for peak in kept if weights.cost(peak) < weights.cost(kept[0]) + _AS_GOOD]
    return Optimum(good, weights, converged, len(starts) - len(ends))
