"""The analytic Jacobian of a season's rates."""

import numpy as np
from scipy import sparse

from atnx._common.typing import FloatArray, IntArray
from atnx.model.schema import PRODUCER
from atnx.simulation.conditions import Conditions
from atnx.simulation.packing import Packed

_LARGEST_DENSE = 200


def _matrix(count: int, rows: IntArray, columns: IntArray, values: FloatArray) -> FloatArray:
    cells = np.bincount(rows * count + columns, values, count * count)
    return cells.astype(float, copy=False).reshape(count, count)


def _feeding(
    web: Packed, year: Conditions, biomass: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each guild's assimilation, its Jacobian, and the Jacobian of being eaten."""
    count, eater, food = len(biomass), web.consumer, web.resource
    taken, saturation, constant, interference, efficiency = web.coefficients
    assimilated = taken * efficiency
    hill = np.append(web.extra_exponent, web.exponent)[web.power]
    available, slope = biomass[food] ** hill, hill * biomass[food] ** (hill - 1)
    saturation = saturation * year.handling[eater]
    crowding = interference * biomass[eater]
    denominator = constant + crowding + np.bincount(eater, saturation * available, count)[eater]
    per_head = year.feeding[eater] / denominator
    flow = per_head * biomass[eater] * available

    # A flow moves with its consumer, with its resource, and with the rest of the diet.
    by_eater = per_head * available * (1 - crowding / denominator)
    by_food = per_head * biomass[eater] * slope
    diet = _matrix(count, eater, food, saturation * slope)

    def summed(rows: IntArray, factor: FloatArray) -> FloatArray:
        sated = _matrix(count, rows, eater, factor * flow / denominator)
        return (
            _matrix(count, rows, eater, factor * by_eater)
            + _matrix(count, rows, food, factor * by_food)
            - (sated if count <= _LARGEST_DENSE else sparse.csr_array(sated)) @ diet
        )

    return (
        np.bincount(eater, assimilated * flow, count).astype(float),
        summed(eater, assimilated),
        summed(food, taken),
    )


def _production(web: Packed, year: Conditions, biomass: FloatArray) -> FloatArray:
    """Return the Jacobian of the producers' gross growth."""
    count, producer = len(biomass), web.kind == PRODUCER
    competition = _matrix(count, web.rival_pair[:, 0], web.rival_pair[:, 1], web.rival_coefficient)
    competition += web.cross_competition * producer + np.diag(web.own_competition * producer)
    room = 1 - year.inverse_capacity * (competition @ biomass)

    limitation, limited_by = np.ones(count), np.zeros((count, count))
    if len(web.uptake_pair):
        (user, nutrient), half = web.uptake_pair.T, web.uptake[:, 0]
        share = biomass[nutrient] / (half + biomass[nutrient])
        order = np.argsort(share)
        scarcest = order[np.unique(user[order], return_index=True)[1]]
        limitation[user[scarcest]] = share[scarcest]
        slope = half / (half + biomass[nutrient]) ** 2
        limited_by[user[scarcest], nutrient[scarcest]] = slope[scarcest]
    per_head = (
        room[:, None] * limited_by - (limitation * year.inverse_capacity)[:, None] * competition
    )
    return year.growth[:, None] * (np.diag(room * limitation) + biomass[:, None] * per_head)


def season_jacobian(
    web: Packed, year: Conditions, biomass: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return how the rates of biomass, and of spawning, change with biomass.

    Returns
    -------
    rates, spawning : (guilds, guilds) arrays
        The effect of the column's guild on the row's.
    """
    biomass = np.maximum(biomass, 1e-300)  # so that gain over upkeep has its limit at zero
    assimilated, assimilation, eaten = _feeding(web, year, biomass)
    production = _production(web, year, biomass)
    gain, upkeep = web.activity * assimilated, year.upkeep * biomass
    gaining = web.activity[:, None] * assimilation
    fed = np.divide(gain, upkeep, out=np.ones_like(gain), where=gain < upkeep)
    spawning = (web.spawns * year.investment)[:, None] * (
        fed[:, None] * gaining - np.diag(fed**2 * year.upkeep / 2)
    )
    rates = (1 - web.exudation)[:, None] * production + gaining - eaten - spawning
    rates -= np.diag(web.decay + year.upkeep + year.fishing)
    user, nutrient = web.uptake_pair.T
    np.subtract.at(rates, nutrient, web.uptake[:, 1:] * production[user])
    if web.dissolved >= 0:
        rates[web.particulate] += (eaten - assimilation).sum(axis=0) + web.exudation @ production
        rates[web.dissolved, web.particulate] += web.dissolution
    return rates, spawning
