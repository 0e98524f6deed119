"""Simulate a model year by year."""

from typing import Any

import xarray as xr

from atnx._common.checks import new_seed, require_seed
from atnx._common.progress import CountWatcher, counting, tracking
from atnx.fishing import Fisheries
from atnx.model import Model
from atnx.simulation import results
from atnx.simulation.plans import make_plan
from atnx.simulation.solver import ATOL, MAX_STEPS, RTOL, Solver


def simulate(
    model: Model,
    years: int = 100,
    fishing: Fisheries = None,
    *,
    rtol: float = RTOL,
    atol: float = ATOL,
    seed: int | None = None,
    noise: float = 0.0,
    start: Any = None,
    daily: bool = False,
    flows: bool = False,
    method: str = "auto",
    max_steps: int = MAX_STEPS,
    progress: CountWatcher = False,
) -> xr.Dataset:
    """Run a model for some years: each a growing season, then spawning, ageing and stocking.

    Parameters
    ----------
    fishing : Fishing or a sequence of them
    rtol, atol, method, max_steps
        As in `atnx.simulation.solver.Solver`.
    noise : float
        Coefficient of variation of the carrying capacity between years.
    seed : int, optional
        Of the noise. Without one, a continued run keeps its seed and a new run draws one.
    start : result or biomasses, optional
        A result is continued, and its years are counted on. Biomasses are as in `Model.vector`.
    daily, flows : bool
        Add `daily_biomass` (year, day, guild), and `flow` (year, link): what each link takes
        from its resource in a season.
    progress : bool or callable
        Show a bar on a long run, or call this now and then with the years done.

    Returns
    -------
    xarray.Dataset
        `mean_biomass`, `end_biomass` and `catch`, by year and guild. A run that fails warns,
        keeps the years before, and says why in the attributes `status` and `message`.
    """
    solver = Solver(rtol, atol, max_steps, method)
    plan = make_plan(model, years, fishing, noise, start, daily, flows, solver)
    if seed is None and isinstance(start, xr.Dataset) and start.attrs.get("noise"):
        seed = start.seed if "seed" in start.coords else start.attrs["seed"]
        seed = int(seed)
    seed = require_seed(new_seed() * bool(noise) if seed is None else seed, bits=63)
    capacity = plan.capacity(seed)
    with tracking(counting(progress), plan.years, "year") as report:
        seasons = plan.run(capacity, report if progress else None)
    message = results.diagnosis(model, seasons, plan.failure_time(seasons))
    run = plan.dataset(plan.variables(seasons, capacity), seasons, message)
    run.attrs["seed"] = seed
    return run
