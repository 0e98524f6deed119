"""A model's rates, and their Jacobian, at one moment of its first season. Its fleets fish."""

import numpy as np

from atnx._common.typing import FloatArray
from atnx._ext.years import Years
from atnx.model.parameters import Parameters
from atnx.simulation.conditions import conditions
from atnx.simulation.course import make_course
from atnx.simulation.jacobian import season_jacobian
from atnx.simulation.packing import pack
from atnx.simulation.seasons import Outputs
from atnx.simulation.solver import Solver
from atnx.simulation.state import State
from atnx.simulation.varying import in_one


def derivative(model: Parameters, biomass: FloatArray) -> FloatArray:
    """Return dB/dt of each guild, from the compiled core."""
    # Every guild starts alive, so that none is left out of the layout.
    alive = State.starting_at(np.maximum(model.extinction_threshold, 1)).copied()
    course = make_course(model, 1, alive)
    core = Years(course, alive, Outputs.empty(course), None, Solver(), 1, 0)
    core.open_season()
    return core.rates(biomass[None])[0][0]


def jacobian(
    model: Parameters, biomass: FloatArray, mortality: FloatArray | None = None
) -> FloatArray:
    """Return the (guilds, guilds) Jacobian of `derivative`, less any mortality per season."""
    year = in_one(conditions(model, mortality=mortality), 0, 0)
    return season_jacobian(pack(model), year, biomass)
