"""The analytic Jacobian of a season's rates."""

import numpy as np
from scipy import sparse

from atnx._common.typing import FloatArray, IntArray
from atnx.model.schema import PRODUCER
from atnx.simulation.conditions import Conditions
from atnx.simulation.packing import OUTSIDE, Packed

_LARGEST_DENSE = 200


def _matrix(count: int, rows: IntArray, columns: IntArray, values: FloatArray) -> FloatArray:
    cells = np.bincount(rows * count + columns, values, count * count)
    return cells.astype(float, copy=False).reshape(count, count)


def _feeding(
    web: Packed, year: Conditions, biomass: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Return each guild's assimilation, and the Jacobians of it, of egestion and of being eaten."""
    count, eater, inside = len(biomass), web.consumer, web.resource != OUTSIDE
    food = web.resource * inside
    taken, saturation, constant, interference, efficiency = web.links
    assimilated = taken * efficiency
    hill = np.append(web.extra_exponent, web.exponent)[web.power]
    available = np.where(inside, biomass[food] ** hill, 1.0)
    slope = inside * hill * biomass[food] ** (hill - 1)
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
        summed(eater, taken - assimilated) if len(web.pools) else np.zeros((count, count)),
        summed(food, taken * inside),
    )


def _production(web: Packed, year: Conditions, biomass: FloatArray) -> FloatArray:
    """Return the Jacobian of the producers' gross growth."""
    count, producer = len(biomass), web.kind == PRODUCER
    competition = _matrix(count, web.rival_pair[:, 0], web.rival_pair[:, 1], web.rival_coefficient)
    competition += web.cross_competition * producer + np.diag(web.own_competition * producer)
    room = 1 - year.inverse_capacity * (competition @ biomass)

    limitation, limited_by = np.ones(count), np.zeros((count, count))
    if len(web.uptake_pair):
        (user, nutrient), half = web.uptake_pair.T, web.uptake_half_saturation
        share = biomass[nutrient] / (half + biomass[nutrient])
        order = np.argsort(share)
        scarcest = order[np.unique(user[order], return_index=True)[1]]
        limitation[user[scarcest]] = share[scarcest]
        slope = half / (half + biomass[nutrient]) ** 2
        limited_by[user[scarcest], nutrient[scarcest]] = slope[scarcest]
    per_head = (
        room[:, None] * limited_by - (limitation * year.inverse_capacity)[:, None] * competition
    )
    growth = year.growth * web.logistic
    return growth[:, None] * (np.diag(room * limitation) + biomass[:, None] * per_head)


def season_jacobian(web: Packed, year: Conditions, biomass: FloatArray) -> FloatArray:
    """Return the effect of each column's biomass on each row's rate, in one year of one set."""
    biomass = np.maximum(biomass, 1e-300)  # so that gain over upkeep has its limit at zero
    assimilated, assimilation, egestion, eaten = _feeding(web, year, biomass)
    production = _production(web, year, biomass)
    exuded = web.exudation[:, None] * production

    gain, gaining = web.activity * assimilated, web.activity[:, None] * assimilation
    needs = year.upkeep + web.fishing_reduces_spawn * year.fishing
    fed = np.divide(gain, needs * biomass, out=np.ones_like(gain), where=gain < needs * biomass)
    spare = fed[:, None] * gaining - np.diag(fed**2 * needs / 2)
    spawning = (web.spawns * year.investment)[:, None] * spare

    rates = production - exuded + gaining - eaten - spawning
    rates -= np.diag(web.decay + year.upkeep + year.fishing)
    user, nutrient = web.uptake_pair.T
    np.subtract.at(rates, nutrient, web.uptake_content[:, None] * production[user])
    by_pool = (len(biomass), len(web.pools))
    rates[web.pools] += web.waste_fate.reshape(by_pool).T @ (egestion + exuded)
    rates[web.pools] += (web.remains + year.discards).reshape(by_pool).T
    return rates
