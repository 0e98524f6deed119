"""Label a run's arrays, record what made them, and read that record back."""

import warnings
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from atnx._common.errors import AtnxWarning, InputError
from atnx._common.provenance import provenance
from atnx._common.typing import FloatArray
from atnx.model import Model
from atnx.model.schema import DETRITUS, KINDS
from atnx.simulation.conditions import Traits
from atnx.simulation.seasons import Seasons
from atnx.simulation.solver import Solver, Status
from atnx.simulation.state import State

_CAUSES = {
    Status.EXPLODED: "the biomass of {guild} passed the explosion threshold. Check its rates",
    Status.NOT_FINITE: "the rate of {guild} is not a finite number. Check its values and units",
    Status.TOO_MANY_STEPS: (
        "the solver reached max_steps, held back by {guild}. Check its rates, or raise max_steps"
    ),
    Status.STEP_TOO_SMALL: (
        "{guild} changes too fast for any step. Check its rates, or try method='stiff'"
    ),
}


def guild_coordinates(model: Model) -> dict[str, Any]:
    """Return the labels along the guild dimension."""
    arrays = model.parameters
    return {
        "guild": np.array(model.names),
        "kind": ("guild", np.array(KINDS)[arrays.kind]),
        "group": ("guild", np.array(model.labels("group"))),
        "species": ("guild", np.array(model.labels("species"))),
        "stage": ("guild", np.where(arrays.species >= 0, arrays.stage, -1)),
        "trophic_level": ("guild", model.trophic_levels().to_numpy()),
    }


def diagnosis(model: Model, seasons: Seasons, when: str) -> str:
    """Return what to tell the user about how a run ended, and warn if it ended early."""
    if seasons.status == Status.OK:
        return "The run is complete."
    cause = _CAUSES[seasons.status].format(guild=repr(model.names[seasons.guild]))
    message = f"The run stopped {when}: {cause}. The result holds what came before."
    warnings.warn(message, AtnxWarning, stacklevel=3)
    return message


def record(
    result: str, model: Model, solver: Solver, seasons: Seasons, message: str
) -> dict[str, Any]:
    """Return the attributes that every result has."""
    settings = asdict(solver)
    vector = settings.pop("vector")
    return provenance(result, model=model.to_json()) | {
        "status": seasons.status.name.lower(),
        "message": message,
        "name": model.settings.name,
        "biomass_unit": model.settings.biomass_unit,
        "extinction_threshold": model.settings.extinction_threshold,
        **settings,
        "solver": "Radau" if seasons.stiff else "RK45",
        "stiff_seasons": seasons.stiff,
        "evaluations": seasons.evaluations,
        "kernels": "avx2" if vector else "portable",
    }


def state_variables(state: State, unit: dict[str, str]) -> dict[str, Any]:
    """Return the variables from which `state_of` continues a run."""
    return {
        "next_biomass": ("guild", state.biomass, unit),
        "extinction_year": ("guild", state.extinction_year),
        "extinction_day": ("guild", state.extinction_day),
        "barren_seasons": ("guild", state.barren),
        "next_step": state.step,
        "maturation_factor": state.traits.maturation,
        "metabolism_factor": state.traits.metabolism,
    }


def state_of(run: xr.Dataset, model: Model) -> State:
    """Return where `model` goes on from a result. Its new guilds start from their own biomass."""
    if "next_biomass" not in run or run.next_biomass.dims != ("guild",):
        raise InputError("start must be biomasses, or one run's result of atnx.simulate.")
    year = int(run.attrs["last_year"])
    if run.year.size and int(run.year.max()) != year:
        raise InputError(
            f"This result ran to year {year} and was cut short afterwards. Continue from the "
            "whole result, or pass biomasses as start."
        )
    place = {name: position for position, name in enumerate(run.guild.values.tolist())}
    found = np.array([place.get(name, -1) for name in model.names])
    if (found < 0).all():
        raise InputError("The result to start from has none of this model's guilds.")

    def column(name: str, new: FloatArray | float) -> FloatArray:
        return np.where(found >= 0, run[name].values[found], new)

    # Stocking brings a species back, and the layout has to know that it may.
    arrays, biomass = model.parameters, column("next_biomass", model.parameters.biomass)
    living = (arrays.stocking > 0) | (biomass > 0) | (arrays.kind >= DETRITUS)
    living |= np.isin(arrays.species, arrays.species[living & (arrays.species >= 0)])
    return State(
        biomass,
        np.where(living, np.nan, column("extinction_year", np.nan)),
        np.where(living, np.nan, column("extinction_day", np.nan)),
        column("barren_seasons", 0.0),
        year,
        float(run.next_step),
        Traits(float(run.maturation_factor), float(run.metabolism_factor)),
    )


def model_of(run: xr.Dataset) -> Model:
    """Return the model that made a result."""
    if "model" not in getattr(run, "attrs", {}):
        raise InputError("This is not a result of atnx: it does not record a model.")
    return Model.from_json(run.attrs["model"])
