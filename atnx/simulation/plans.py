"""A run as the user asked for it: checked, prepared, and turned into a labelled result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from atnx._common import limits
from atnx._common.checks import new_seed, require_seed
from atnx._common.typing import FloatArray
from atnx.fishing import Fisheries, Fishing, as_fisheries, fishing_record
from atnx.model import Model
from atnx.model.model import require_model
from atnx.simulation import dating, results, starts
from atnx.simulation.driving import Drive, Drivers
from atnx.simulation.forcing import forcing_record, forcing_table
from atnx.simulation.seasons import Seasons, run_seasons
from atnx.simulation.solver import Solver, Status
from atnx.simulation.state import State
from atnx.simulation.weather import require_noise, weather_factors


def noise_seed(seed: int | None, noise: float, start: Any) -> int:
    """Return the seed that was given, or that of the noisy run that goes on, or a new one."""
    if seed is None and isinstance(start, xr.Dataset) and start.attrs.get("noise"):
        seed = int(start.seed if "seed" in start.coords else start.attrs["seed"])
    return require_seed(new_seed() * bool(noise) if seed is None else seed, bits=63)


@dataclass(frozen=True)
class Plan:
    """What all replicates of a run have in common."""

    model: Model
    drivers: Drivers
    noise: float
    state: State
    solver: Solver
    days: FloatArray
    flows: bool
    by_gear: bool
    continued: bool

    @property
    def years(self) -> int:
        return self.drivers.period.years

    @cached_property
    def drive(self) -> Drive:
        return self.drivers.drive()

    def capacity(self, seed: int) -> FloatArray:
        return weather_factors(self.noise, seed, self.state.year + 1, self.years)

    def run(self, capacity: FloatArray, heartbeat: Callable[[int], object] | None) -> Seasons:
        return run_seasons(
            self.model.parameters,
            self.years,
            self.state,
            capacity=capacity,
            flows=self.flows,
            times=self.days,
            solver=self.solver,
            heartbeat=heartbeat,
            **self.drive.arguments,
        )

    def variables(self, seasons: Seasons, capacity: FloatArray) -> dict[str, Any]:
        unit = {"units": self.model.settings.biomass_unit}
        variables: dict[str, Any] = {
            "mean_biomass": (("year", "guild"), seasons.mean, unit),
            "end_biomass": (("year", "guild"), seasons.end, unit),
            **self.drive.variables(seasons, unit, by_gear=self.by_gear),
            "capacity_factor": ("year", capacity[: seasons.years]),
        }
        if self.days.size:
            variables["daily_biomass"] = (("year", "day", "guild"), seasons.samples, unit)
        if self.flows:
            variables["flow"] = (("year", "link"), seasons.flows, unit)
        state = seasons.state
        if self.state.year and not self.continued:  # year 0 means "absent", by the calendar too
            absent = state.extinction_year == self.state.year
            state = replace(state, extinction_year=np.where(absent, 0, state.extinction_year))
        return variables | results.state_variables(state, unit)

    def record(self) -> dict[str, Any]:
        """Return the attributes that say what drove the run."""
        drivers = self.drivers
        found = {"fishing": fishing_record(drivers.fisheries), "noise": self.noise}
        if drivers.forcing is not None:
            found["forcing"] = forcing_record(drivers.forcing.table)
        if drivers.period.dated:
            found["dated"] = 1
        if self.model.settings.warming:
            found["warming_from"] = self.state.warming_from
        return found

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
        if self.by_gear:
            coordinates["gear"] = np.array([*self.model.fleet_names, *self.drivers.names])
        record = results.record("run", self.model, self.solver, seasons, message)
        record["last_year"] = seasons.state.year
        return xr.Dataset(variables, coordinates, record | self.record())

    def failure_time(self, seasons: Seasons) -> str:
        settings = self.model.settings
        between = seasons.status == Status.EXPLODED and seasons.time >= settings.season_days
        closed = between and (seasons.state.biomass > settings.explosion_threshold).any()
        moment = "on day" if settings.time_unit == "day" else "at time"
        return f"in year {seasons.state.year + (not closed)}, {moment} {seasons.time:.3g}"


def _needs_gears(model: Model, fisheries: tuple[Fishing, ...]) -> bool:
    """Return whether the catch by guild alone would leave something out."""
    details = (entry.name or entry.discards or entry.catch is not None for entry in fisheries)
    return bool(model.fleet_names) or any(details)


def make_plan(
    model: Model,
    years: int | None,
    fishing: Fisheries,
    *,
    solver: Solver,
    noise: float,
    start: Any,
    forcing: Any,
    first_year: int | None,
    daily: bool = False,
    flows: bool = False,
    by_gear: bool = False,
    replicates: int = 1,
) -> Plan:
    """Check the arguments of `simulate`, and work out what follows from them."""
    require_model(model)
    fisheries, table = as_fisheries(fishing), forcing_table(forcing)
    period = dating.period(years, first_year, fisheries, table, start)
    arrays, season = model.parameters, model.settings.season_days
    noise = require_noise(arrays, noise)
    gears = len(fisheries) + len(arrays.effort)
    by_gear = bool(gears and by_gear) or _needs_gears(model, fisheries)
    per_guild = 3 + daily * (season + 1) + 2 * gears * by_gear
    per_year = len(arrays.kind) * per_guild + flows * len(arrays.consumer) + 2 * gears
    remedy = "Run fewer years at a time, or without daily values and flows."
    limits.check_values(replicates * period.years * per_year, remedy)
    days = np.append(np.arange(season), season) if daily else np.empty(0)
    state = starts.opening_state(model, start, period.first)
    drivers = Drivers(model, fisheries, table, period, start)
    continued = isinstance(start, xr.Dataset)
    if start is None or continued:
        drivers.warn_of_lost_stocks(state.biomass, start)
    return Plan(model, drivers, noise, state, solver, days, bool(flows), by_gear, continued)
