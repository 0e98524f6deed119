"""Replicates of one model under noise, four at a time in the lanes of the vectors."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from atnx._common import limits
from atnx._common.checks import require_seed
from atnx._common.errors import InputError
from atnx._common.progress import CountWatcher, counting, tracking
from atnx._common.typing import FloatArray
from atnx.fishing import Fisheries
from atnx.model import Model
from atnx.simulation import results
from atnx.simulation.lanes import LANES, in_lanes
from atnx.simulation.plans import Plan, make_plan
from atnx.simulation.seasons import Seasons
from atnx.simulation.solver import ATOL, MAX_STEPS, RTOL, Solver, Status


def _replicates(
    plan: Plan, capacities: list[FloatArray], report: Callable[[int], object] | None
) -> Iterator[Seasons]:
    def heartbeat(before: int, lanes: int) -> Callable[[int], object] | None:
        return (lambda done: report(before * plan.years + lanes * done)) if report else None

    def run(which: slice | int) -> Seasons:
        if isinstance(which, slice):
            return plan.run(np.column_stack(capacities[which]), heartbeat(which.start, LANES))
        return plan.run(capacities[which], heartbeat(which, 1))

    return in_lanes(len(capacities), run, together=plan.solver.method != "stiff")


def simulate_replicates(
    model: Model,
    years: int | None = None,
    fishing: Fisheries = None,
    *,
    noise: float,
    seeds: Iterable[int],
    forcing: Any = None,
    first_year: int | None = None,
    rtol: float = RTOL,
    atol: float = ATOL,
    start: Any = None,
    daily: bool = False,
    flows: bool = False,
    by_gear: bool = False,
    method: str = "auto",
    max_steps: int = MAX_STEPS,
    progress: CountWatcher = False,
) -> xr.Dataset:
    """Run `simulate` once for each of `seeds`, four at a time in the processor's vector lanes.

    The result has a leading dimension `seed`. Each replicate equals `simulate` with its seed to
    within the tolerances. If one fails, all are cut to the years that it completed.
    """
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds must be several seeds, such as range({seeds!r}).")
    listed = limits.REPLICATES.listed(seeds, "seeds", "Run fewer at a time.")
    numbers = [require_seed(seed, bits=63) for seed in listed]
    if not numbers or len(set(numbers)) < len(numbers):
        raise InputError("Give at least one seed, and none twice.")
    plan = make_plan(
        model,
        years,
        fishing,
        solver=Solver(rtol, atol, max_steps, method),
        noise=noise,
        start=start,
        forcing=forcing,
        first_year=first_year,
        daily=daily,
        flows=flows,
        by_gear=by_gear,
        replicates=len(numbers),
    )
    capacities = [plan.capacity(seed) for seed in numbers]
    with tracking(counting(progress), plan.years * len(numbers), "year") as report:
        runs = list(_replicates(plan, capacities, report if progress else None))
    worst = min(range(len(runs)), key=lambda n: (runs[n].years, runs[n].status == Status.OK))
    each = [plan.variables(*pair) for pair in zip(runs, capacities, strict=True)]
    stacked = {name: _stacked([run[name] for run in each], runs[worst].years) for name in each[0]}
    stacked["fished"] = each[worst]["fished"]
    when = f"with seed {numbers[worst]} {plan.failure_time(runs[worst])}"
    message = results.diagnosis(model, runs[worst], when)
    if runs[worst].status != Status.OK:
        del stacked["next_biomass"]  # the others ran on past the years that are kept
    totals: dict[str, Any] = {
        name: sum(getattr(run, name) for run in runs) for name in ("evaluations", "stiff")
    }
    result = plan.dataset(stacked, replace(runs[worst], **totals), message)
    result.attrs |= results.drift(model, runs[worst]) if start is None else {}
    results.warn_of_shortfall(result)
    return result.assign_coords(seed=numbers)


def _stacked(variables: list[Any], years: int) -> tuple[Any, ...]:
    if not isinstance(variables[0], tuple):
        return ("seed", variables)
    dimensions, _, *attributes = variables[0]
    dimensions = (dimensions,) if isinstance(dimensions, str) else dimensions
    kept = slice(years if dimensions[0] == "year" else None)
    return (("seed", *dimensions), np.stack([entry[1][kept] for entry in variables]), *attributes)
