"""A model's rates, and their Jacobian, at one moment of its first unfished season."""

import numpy as np

from atnx._common.typing import FloatArray
from atnx._ext.years import Years
from atnx.model.parameters import Parameters
from atnx.simulation.conditions import conditions
from atnx.simulation.jacobian import season_jacobian
from atnx.simulation.packing import pack, pack_life
from atnx.simulation.solver import Solver
from atnx.simulation.state import State


def derivative(model: Parameters, biomass: FloatArray) -> FloatArray:
    """Return dB/dt of each guild, from the compiled core."""
    count, life = len(biomass), pack_life(model)
    # Every guild starts alive, so that none is left out of the layout.
    alive = State.starting_at(np.full(count, life.threshold)).copied()
    core = Years(
        pack(model), life, conditions(model), np.ones((1, 1)), None, alive, Solver(), False
    )
    core.open_season()
    return core.rates(biomass, np.zeros(count))[:count]


def jacobian(
    model: Parameters, biomass: FloatArray, mortality: FloatArray | None = None
) -> FloatArray:
    """Return the (guilds, guilds) Jacobian of `derivative`, less any fishing per season."""
    return season_jacobian(pack(model), conditions(model, mortality=mortality).in_year(0), biomass)[
        0
    ]
