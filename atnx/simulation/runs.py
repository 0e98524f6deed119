"""Simulate a model year by year."""

import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from atnx._typing import FloatArray
from atnx.errors import InputError, require_count, require_number
from atnx.fishing import Fisheries, Fishing, as_fisheries, fishing_mortality, fishing_record
from atnx.model import Model
from atnx.simulation import results
from atnx.simulation.conditions import capacity_noise
from atnx.simulation.seasons import Seasons, run_seasons
from atnx.simulation.solver import ATOL, MAX_STEPS, RTOL, Solver, Status
from atnx.simulation.state import State

Progress = bool | Callable[[int], object]
_LANES = 4


def require_model(model: object) -> None:
    """Refuse anything but a model."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a model, not {type(model).__name__}. Get one from atnx.load.")


@contextmanager
def _reporting(progress: Progress, total: int) -> Iterator[Callable[[int], object] | None]:
    if progress is not True:
        yield progress or None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit="year", delay=1, leave=False) as bar:
        yield lambda done: bar.update(done - bar.n)


@dataclass(frozen=True)
class _Plan:
    """What all replicates of a run have in common."""

    model: Model
    years: int
    fisheries: tuple[Fishing, ...]
    noise: float
    state: State
    solver: Solver
    days: FloatArray
    flows: bool
    mortality: FloatArray | None

    def capacity(self, seed: int) -> FloatArray:
        return capacity_noise(self.noise, seed, self.state.year + 1, self.years)

    def run(self, capacity: FloatArray, heartbeat: Callable[[int], object] | None) -> Seasons:
        return run_seasons(
            self.model.parameters,
            self.years,
            self.state,
            self.mortality,
            capacity=capacity,
            flows=self.flows,
            times=self.days,
            solver=self.solver,
            heartbeat=heartbeat,
        )

    def variables(self, seasons: Seasons, capacity: FloatArray) -> dict[str, Any]:
        unit, done = {"units": self.model.settings.biomass_unit}, seasons.years
        mortality = 0.0 if self.mortality is None else self.mortality[:done]
        variables: dict[str, Any] = {
            "mean_biomass": (("year", "guild"), seasons.mean, unit),
            "end_biomass": (("year", "guild"), seasons.end, unit),
            # Fishing is constant within a season, so the catch is exactly F times the mean.
            "catch": (("year", "guild"), mortality * seasons.mean, unit),
            "fished": ("year", np.broadcast_to(mortality, seasons.mean.shape).any(axis=1)),
            "capacity_factor": ("year", capacity[:done]),
        }
        if self.days.size:
            variables["daily_biomass"] = (("year", "day", "guild"), seasons.samples, unit)
        if self.flows:
            variables["flow"] = (("year", "link"), seasons.flows, unit)
        return variables | results.state_variables(seasons.state, unit)

    def dataset(self, variables: dict[str, Any], seasons: Seasons, message: str) -> xr.Dataset:
        coordinates = results.guild_coordinates(self.model)
        coordinates["year"] = self.state.year + 1 + np.arange(seasons.years)
        if self.days.size:
            coordinates["day"] = self.days
        if self.flows:
            for end in ("consumer", "resource"):
                coordinates[end] = (
                    "link",
                    coordinates["guild"][getattr(self.model.parameters, end)],
                )
        attributes = {
            "last_year": seasons.state.year,
            "fishing": fishing_record(self.fisheries),
            "noise": self.noise,
        }
        record = results.record(self.model, self.solver, seasons, message)
        return xr.Dataset(variables, coordinates, record | attributes)

    def failure_time(self, seasons: Seasons) -> str:
        between = (
            seasons.status == Status.EXPLODED and seasons.time >= self.model.settings.season_days
        )
        closed = between and (seasons.state.biomass > self.model.settings.explosion_threshold).any()
        return f"in year {seasons.state.year + (not closed)}, on day {seasons.time:.3g}"


def _plan(
    model: Model,
    years: int,
    fishing: Fisheries,
    noise: float,
    start: Any,
    daily: bool,
    flows: bool,
    solver: Solver,
    replicates: int = 1,
) -> _Plan:
    require_model(model)
    years, noise = require_count("years", years), require_number("noise", noise, 0, 1)
    arrays, season = model.parameters, model.settings.season_days
    if noise and np.isinf(arrays.carrying_capacity).all():
        raise InputError("noise varies the carrying capacity, and this model has none.")
    per_year = len(arrays.kind) * (3 + daily * (season + 1)) + flows * len(arrays.consumer)
    remedy = "Run fewer years at a time, or without daily values and flows."
    results.check_output_size(replicates * years * per_year, remedy)
    days = np.append(np.arange(season), season) if daily else np.empty(0)
    if isinstance(start, xr.Dataset):
        state = results.state_of(start, model)
    else:
        state = State.starting_at(model.vector(start))
    fisheries = as_fisheries(fishing)
    mortality = fishing_mortality(model, fisheries, state.year + 1, years) if fisheries else None
    return _Plan(model, years, fisheries, noise, state, solver, days, bool(flows), mortality)


def _seed(seed: int) -> int:
    if require_count("seed", seed, low=0) >= 2**63:
        raise InputError(f"seed must be below 2**63, not {seed}.")
    return int(seed)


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
    progress: Progress = False,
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
    plan = _plan(model, years, fishing, noise, start, daily, flows, solver)
    if seed is None and isinstance(start, xr.Dataset) and start.attrs.get("noise"):
        seed = start.seed if "seed" in start.coords else start.attrs["seed"]
        seed = int(seed)
    seed = _seed(secrets.randbits(32) * bool(noise) if seed is None else seed)
    capacity = plan.capacity(seed)
    with _reporting(progress, plan.years) as heartbeat:
        seasons = plan.run(capacity, heartbeat)
    message = results.diagnosis(model, seasons, plan.failure_time(seasons))
    run = plan.dataset(plan.variables(seasons, capacity), seasons, message)
    run.attrs["seed"] = seed
    return run


def _lane(four: Seasons, lane: int) -> Seasons:
    return replace(
        four,
        mean=four.mean[:, lane],
        end=four.end[:, lane],
        flows=four.flows[:, lane],
        samples=four.samples[:, :, lane],
        state=replace(four.state.replicate(lane), step=four.steps[lane]),
        evaluations=four.evaluations // _LANES,
    )


def _replicates(
    plan: _Plan, capacities: list[FloatArray], report: Callable[[int], object] | None
) -> Iterator[Seasons]:
    def heartbeat(before: int, lanes: int) -> Callable[[int], object] | None:
        return (lambda done: report(before * plan.years + lanes * done)) if report else None

    for first in range(0, len(capacities), _LANES):
        batch = capacities[first : first + _LANES]
        if len(batch) == _LANES and plan.solver.method != "stiff":
            four = plan.run(np.column_stack(batch), heartbeat(first, _LANES))
            if four.status == Status.OK:
                yield from (_lane(four, lane) for lane in range(_LANES))
                continue
        yield from (plan.run(alone, heartbeat(first + n, 1)) for n, alone in enumerate(batch))


def simulate_replicates(
    model: Model,
    years: int = 100,
    fishing: Fisheries = None,
    *,
    noise: float,
    seeds: Iterable[int],
    rtol: float = RTOL,
    atol: float = ATOL,
    start: Any = None,
    daily: bool = False,
    flows: bool = False,
    method: str = "auto",
    max_steps: int = MAX_STEPS,
    progress: Progress = False,
) -> xr.Dataset:
    """Run `simulate` once for each of `seeds`, four at a time in the processor's vector lanes.

    The result has a leading dimension `seed`. Each replicate equals `simulate` with its seed to
    within the tolerances. If one fails, all are cut to the years that it completed.
    """
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds must be several seeds, such as range({seeds!r}).")
    numbers = [_seed(seed) for seed in seeds]
    if not numbers or len(set(numbers)) < len(numbers):
        raise InputError("Give at least one seed, and none twice.")
    solver = Solver(rtol, atol, max_steps, method)
    plan = _plan(model, years, fishing, noise, start, daily, flows, solver, len(numbers))
    capacities = [plan.capacity(seed) for seed in numbers]
    with _reporting(progress, plan.years * len(numbers)) as report:
        runs = list(_replicates(plan, capacities, report))
    worst = min(range(len(runs)), key=lambda n: (runs[n].years, runs[n].status == Status.OK))
    each = [plan.variables(*pair) for pair in zip(runs, capacities, strict=True)]
    stacked = {name: _stacked([run[name] for run in each], runs[worst].years) for name in each[0]}
    stacked["fished"] = each[worst]["fished"]
    when = f"with seed {numbers[worst]} {plan.failure_time(runs[worst])}"
    message = results.diagnosis(model, runs[worst], when)
    if runs[worst].status != Status.OK:
        del stacked["next_biomass"]  # the others ran on past the years that are kept
    totals = {name: sum(getattr(run, name) for run in runs) for name in ("evaluations", "stiff")}
    return plan.dataset(stacked, replace(runs[worst], **totals), message).assign_coords(
        seed=numbers
    )


def _stacked(variables: list[Any], years: int) -> tuple[Any, ...]:
    if not isinstance(variables[0], tuple):
        return ("seed", variables)
    dimensions, _, *attributes = variables[0]
    dimensions = (dimensions,) if isinstance(dimensions, str) else dimensions
    kept = slice(years if dimensions[0] == "year" else None)
    return (("seed", *dimensions), np.stack([entry[1][kept] for entry in variables]), *attributes)
