"""The state with which a run opens: from biomasses, or from where an earlier run ended."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from atnx._common.errors import InputError
from atnx._common.labels import as_names
from atnx._common.typing import BoolArray, FloatArray
from atnx.model import Model
from atnx.model.parameters import Parameters
from atnx.model.schema import DETRITUS
from atnx.model.settings import Settings
from atnx.simulation.conditions import Traits
from atnx.simulation.state import State


def living(model: Parameters, biomass: FloatArray) -> BoolArray:
    """Return the guilds that are there or may come back, by stocking or from another stage."""
    there = (model.stocking > 0) | (biomass > 0) | (model.kind >= DETRITUS)
    return there | np.isin(model.species, model.species[there & (model.species >= 0)])


def _warming_from(run: xr.Dataset, settings: Settings, first_year: int) -> float:
    """Return the year that has the unwarmed temperature, such that warming makes no jump."""
    if not settings.warming:
        return 1
    before = json.loads(run.attrs.get("model", "{}")).get("settings", {})
    pace, began = before.get("warming", 0), float(run.attrs.get("warming_from", 1))
    if pace == settings.warming:
        return began
    if before.get("temperature", Settings.temperature) != settings.temperature:
        return first_year
    return first_year - pace * (first_year - began) / settings.warming


def state_of(run: xr.Dataset, model: Model) -> State:
    """Return where `model` goes on from a result. Its new guilds start from their own biomass."""
    if "next_biomass" not in run or run.variables["next_biomass"].dims != ("guild",):
        raise InputError("start must be biomasses, or one run's result of atnx.simulate.")
    if "last_year" not in run.attrs:
        raise InputError("This result has lost its attributes. Pass its next_biomass as start.")
    values = {name: variable.values for name, variable in run.variables.items()}
    year = int(run.attrs["last_year"])
    if "year" in values and values["year"].size and int(values["year"].max()) != year:
        raise InputError(
            f"This result ran to year {year} and was cut short afterwards. Continue from the "
            "whole result, or pass biomasses as start."
        )
    place = {name: position for position, name in enumerate(as_names(values["guild"].tolist()))}
    found = np.array([place.get(name, -1) for name in model.names])
    if (found < 0).all():
        raise InputError("The result to start from has none of this model's guilds.")

    def column(name: str, new: FloatArray | float) -> FloatArray:
        return np.where(found >= 0, values[name][found], new)

    biomass = column("next_biomass", model.parameters.biomass)
    alive = living(model.parameters, biomass)
    return State(
        biomass,
        np.where(alive, np.nan, column("extinction_year", np.nan)),
        np.where(alive, np.nan, column("extinction_day", np.nan)),
        column("barren_seasons", 0.0),
        year,
        float(values["next_step"]),
        Traits(float(values["maturation_factor"]), float(values["metabolism_factor"])),
        warming_from=_warming_from(run, model.settings, year + 1),
    )


def opening_state(model: Model, start: Any, first_year: int) -> State:
    """Return the state that `start` stands for, with its years counted so as to open with one."""
    if isinstance(start, xr.Dataset):
        state = state_of(start, model)
    else:
        state = State.starting_at(model.vector(start))
    if not (shift := first_year - 1 - state.year):
        return state
    return replace(
        state,
        year=state.year + shift,
        extinction_year=state.extinction_year + shift * (state.extinction_year != 0),
        warming_from=state.warming_from + shift,
    )
