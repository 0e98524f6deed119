"""Simulate a model year by year."""

from typing import Any

import xarray as xr

from atnx._common.progress import CountWatcher, counting, tracking
from atnx.fishing import Fisheries
from atnx.model import Model
from atnx.simulation import results
from atnx.simulation.plans import make_plan, noise_seed
from atnx.simulation.solver import ATOL, MAX_STEPS, RTOL, Solver


def simulate(
    model: Model,
    years: int | None = None,
    fishing: Fisheries = None,
    *,
    forcing: Any = None,
    first_year: int | None = None,
    rtol: float = RTOL,
    atol: float = ATOL,
    seed: int | None = None,
    noise: float = 0.0,
    start: Any = None,
    daily: bool = False,
    flows: bool = False,
    by_gear: bool = False,
    method: str = "auto",
    max_steps: int = MAX_STEPS,
    progress: CountWatcher = False,
) -> xr.Dataset:
    """Run a model for some years: each a growing season, then spawning, ageing and stocking.

    Parameters
    ----------
    years : int, optional
        By default, to the last year of the forcing or of a table by the calendar; or else 100.
    fishing : Fishing or a sequence of them
        On top of the model's own fleets.
    forcing : DataFrame or mapping, optional
        By year, with a column for each target (see `atnx.model.Targets`), such as "temperature"
        or "stocking:Cisco0". A value replaces the model's for that year; a blank leaves it.
    first_year : int, optional
        The label of the first year. By default 1, or the year after `start`; but tables by the
        calendar, which start between 1500 and 2500, give the run their own first year.
    rtol, atol, method, max_steps
        As in `atnx.simulation.solver.Solver`.
    noise : float
        Coefficient of variation of the carrying capacity between years. In a model without one,
        such as a balanced web, it is that of the producers' growth, or else of the inflow.
    seed : int, optional
        Of the noise. Without one, a continued run keeps its seed and a new run draws one.
    start : result or biomasses, optional
        A result is continued, and its years are counted on. Biomasses are as in `Model.vector`.
    daily, flows : bool
        Add `daily_biomass` (year, day, guild), and `flow` (year, link): what each link takes
        from its resource in a season.
    by_gear : bool
        Add `gear_catch` and `gear_discards` (year, gear, guild), and `effort` and `shortfall`
        (year, gear). Fleets, or a gear with a name, discards or a catch, bring them anyway.
    progress : bool or callable
        Show a bar on a long run, or call this now and then with the years done.

    Returns
    -------
    xarray.Dataset
        `mean_biomass`, `end_biomass` and `catch`, by year and guild. A run that fails warns,
        keeps the years before, and says why in the attributes `status` and `message`. So
        does, in `drift`, an unbalanced web that ends far from its observed biomasses.
    """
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
    )
    seed = noise_seed(seed, noise, start)
    capacity = plan.capacity(seed)
    with tracking(counting(progress), plan.years, "year") as report:
        seasons = plan.run(capacity, report if progress else None)
    message = results.diagnosis(model, seasons, plan.failure_time(seasons))
    run = plan.dataset(plan.variables(seasons, capacity), seasons, message)
    run.attrs |= {"seed": seed} | (results.drift(model, seasons) if start is None else {})
    results.warn_of_shortfall(run)
    return run
