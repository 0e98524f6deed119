"""Label a run's arrays, record what made them, and read that record back."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from atnx._common.errors import InputError, listing, warn
from atnx._common.provenance import provenance
from atnx.model import Model
from atnx.model.findings import drift_note
from atnx.model.schema import DETRITUS, KINDS
from atnx.simulation.seasons import Seasons
from atnx.simulation.solver import Solver, Status
from atnx.simulation.starts import state_of as state_of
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
    arrays, threshold = model.parameters, model.settings.extinction_threshold
    labels = {
        "kind": np.array(KINDS)[arrays.kind],
        "group": np.array(model.labels("group")),
        "species": np.array(model.labels("species")),
        "stage": np.where(arrays.species >= 0, arrays.stage, -1),
        "trophic_level": model._levels.copy(),
    }
    if (arrays.extinction_threshold != threshold)[arrays.kind < DETRITUS].any():
        labels["threshold"] = arrays.extinction_threshold.copy()
    return {"guild": np.array(model.names)} | {key: ("guild", row) for key, row in labels.items()}


def diagnosis(model: Model, seasons: Seasons, when: str) -> str:
    """Return what to tell the user about how a run ended, and warn if it ended early."""
    if seasons.status == Status.OK:
        return "The run is complete."
    cause = _CAUSES[seasons.status].format(guild=repr(model.names[seasons.guild]))
    message = f"The run stopped {when}: {cause}. The result holds what came before."
    warn(message, depth=2)
    return message


def drift(model: Model, seasons: Seasons) -> dict[str, str]:
    """Warn if a run from observed biomasses ended far from them, and return that attribute."""
    if not seasons.years or (note := drift_note(model, seasons.end[-1])) is None:
        return {}
    warn(note, depth=2)
    return {"drift": note}


def warn_of_shortfall(run: xr.Dataset) -> None:
    """Warn of the gears that could not take their given catch, in any replicate."""
    if "shortfall" not in run.variables:
        return
    short: Any = run.variables["shortfall"].values > 0
    short = short.any(axis=0) if short.ndim == 3 else short
    if short.any():
        years = run["year"].values[short.any(axis=1)]
        text = (
            f"Fishing by {listing(map(repr, run['gear'].values[short.any(axis=0)].tolist()))} fell "
            f"short of the given catch in {len(years)} of {len(short)} years, first in year "
            f"{years[0]}: the stock could not give it at max_effort. See the result's shortfall."
        )
        warn(text, depth=2)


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
        "time_unit": model.settings.time_unit,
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


def model_of(run: Any) -> Model:
    """Return the model that made a result."""
    if "model" not in getattr(run, "attrs", {}):
        raise InputError("This is not a result of atnx: it does not record a model.")
    return Model.from_json(run.attrs["model"])
