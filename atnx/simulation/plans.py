"""A run as the user asked for it: checked, prepared, and turned into a labelled result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.fishing import Fisheries, Fishing, as_fisheries, fishing_mortality, fishing_record
from atnx.model import Model
from atnx.simulation import results
from atnx.simulation.conditions import capacity_noise
from atnx.simulation.seasons import Seasons, run_seasons
from atnx.simulation.solver import Solver, Status
from atnx.simulation.state import State


def require_model(model: object) -> None:
    """Refuse anything but a model."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a model, not {type(model).__name__}. Get one from atnx.load.")


@dataclass(frozen=True)
class Plan:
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
        record = results.record("run", self.model, self.solver, seasons, message)
        return xr.Dataset(variables, coordinates, record | attributes)

    def failure_time(self, seasons: Seasons) -> str:
        between = (
            seasons.status == Status.EXPLODED and seasons.time >= self.model.settings.season_days
        )
        closed = between and (seasons.state.biomass > self.model.settings.explosion_threshold).any()
        return f"in year {seasons.state.year + (not closed)}, on day {seasons.time:.3g}"


def make_plan(
    model: Model,
    years: int,
    fishing: Fisheries,
    noise: float,
    start: Any,
    daily: bool,
    flows: bool,
    solver: Solver,
    replicates: int = 1,
) -> Plan:
    """Check the arguments of `simulate`, and work out what follows from them."""
    require_model(model)
    years, noise = (
        require_count("years", years, limit=limits.YEARS),
        require_number("noise", noise, 0, 1),
    )
    arrays, season = model.parameters, model.settings.season_days
    if noise and np.isinf(arrays.carrying_capacity).all():
        raise InputError("noise varies the carrying capacity, and this model has none.")
    per_year = len(arrays.kind) * (3 + daily * (season + 1)) + flows * len(arrays.consumer)
    remedy = "Run fewer years at a time, or without daily values and flows."
    limits.check_values(replicates * years * per_year, remedy)
    days = np.append(np.arange(season), season) if daily else np.empty(0)
    if isinstance(start, xr.Dataset):
        state = results.state_of(start, model)
    else:
        state = State.starting_at(model.vector(start))
    fisheries = as_fisheries(fishing)
    mortality = fishing_mortality(model, fisheries, state.year + 1, years) if fisheries else None
    return Plan(model, years, fisheries, noise, state, solver, days, bool(flows), mortality)
