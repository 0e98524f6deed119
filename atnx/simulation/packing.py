"""Turn biology into the coefficients of the one flow form that the compiled core knows.

flow_ij = B_i u_ij B_j^q / (h_ij + g_ij B_i + sum_k v_ik B_k^q)
"""

import math
from dataclasses import dataclass

import numpy as np

from atnx._common.typing import FloatArray, IntArray
from atnx.model.parameters import Parameters
from atnx.model.schema import ATTACK, DETRITUS, FISH, PRODUCER, SATURATING

#: A living guild below this is gone, whatever the threshold: it would soon underflow.
SMALLEST_BIOMASS = 1e-100


@dataclass(frozen=True, eq=False)
class Packed:
    """The coefficients that hold in every year.

    Attributes
    ----------
    coefficients : (5, links) array
        u, v, h and g of the resource's loss, and the share of it that the consumer assimilates.
    exponent : float
        The commonest q. The other pairs of a resource and a q are in `extra_resource` and
        `extra_exponent`, and `power` gives each link's place among them, or -1.
    own_competition, rival_coefficient
        What a producer's own c, and those set pair by pair, add to `cross_competition`.
    """

    kind: IntArray
    spawns: IntArray
    exudation: FloatArray
    activity: FloatArray
    decay: FloatArray
    inflow: FloatArray
    consumer: IntArray
    resource: IntArray
    coefficients: FloatArray
    exponent: float
    power: IntArray
    extra_resource: IntArray
    extra_exponent: FloatArray
    cross_competition: float
    own_competition: float
    rival_pair: IntArray
    rival_coefficient: FloatArray
    uptake_pair: IntArray
    uptake: FloatArray
    particulate: int
    dissolved: int
    dissolution: float
    fish_gonads: bool


@dataclass(frozen=True, eq=False)
class Life:
    """What happens between seasons.

    `members` lists the living guilds by lineage: a fish's stages, youngest first, or another
    guild alone. Lineage n starts at `first_member[n]`.
    """

    members: IntArray
    first_member: IntArray
    is_fish: IntArray
    stocking: FloatArray
    success: FloatArray
    season: float
    stay: float
    last_stay: float
    surplus: bool
    cap: float
    patience: float
    threshold: float
    ceiling: float


def _link_coefficients(model: Parameters, hill: FloatArray) -> FloatArray:
    eater, weight = model.consumer, model.preference
    saturation, constant = weight, model.half_saturation**hill
    relative = model.settings.interference_form == "relative"
    interference = model.interference * constant if relative else model.interference
    rate = model.metabolic_rate[eater] * model.max_feeding * weight
    if model.response.any():
        saturating, per_head = (model.response[eater] == code for code in (SATURATING, ATTACK))
        attack = weight * model.attack_rate
        saturation = np.where(saturating, saturation, attack * model.handling_time)
        constant = np.where(saturating, constant, 1.0)
        interference = np.where(saturating, interference, model.interference)
        rate = np.where(saturating, rate, attack / np.where(per_head, model.body_mass[eater], 1))
    if model.settings.efficiency_on == "loss":
        rate = rate / model.efficiency
    return np.array([rate, saturation, constant, interference, model.efficiency])


def _powers(resource: IntArray, hill: FloatArray) -> tuple[float, IntArray, IntArray, FloatArray]:
    power = np.full(len(hill), -1, dtype=np.intp)
    if not hill.size or (hill == hill[0]).all():
        return float(hill[0]) if hill.size else 1.0, power, resource[:0], hill[:0]
    exponents, counts = np.unique(hill, return_counts=True)
    commonest = exponents[counts.argmax()]
    other = hill != commonest
    pairs, places = np.unique(np.c_[resource, hill][other], axis=0, return_inverse=True)
    power[other] = places.ravel()
    return float(commonest), power, pairs[:, 0].astype(np.intp), pairs[:, 1]


def pack(model: Parameters) -> Packed:
    """Return a model's coefficients."""
    settings, hill = model.settings, model.hill_exponent[model.consumer]
    exponent, power, extra_resource, extra_exponent = _powers(model.resource, hill)
    decay = model.mortality + model.turnover
    dissolution = settings.dissolution_rate * (model.particulate != model.dissolved)
    decay[model.particulate] += dissolution

    producers = np.count_nonzero(model.kind == PRODUCER)
    scale = producers / (producers + 1) if settings.scale_competition else 1.0
    rival_pair = model.competition[:, :2].astype(np.intp)
    own = rival_pair[:, 0] == rival_pair[:, 1]
    replaced = np.where(own, settings.self_competition, settings.cross_competition)
    spawns = (model.maturity * model.investment > 0) & (settings.reproduction == "gonads")
    with np.errstate(over="ignore", invalid="ignore"):  # the run reports what is not finite
        coefficients = _link_coefficients(model, hill)
    return Packed(
        kind=model.kind,
        spawns=spawns.astype(np.intp),
        exudation=model.exudation,
        activity=model.activity,
        decay=decay,
        inflow=model.turnover * model.supply,
        consumer=model.consumer,
        resource=model.resource,
        coefficients=coefficients,
        exponent=exponent,
        power=power,
        extra_resource=extra_resource,
        extra_exponent=extra_exponent,
        cross_competition=scale * settings.cross_competition,
        own_competition=scale * (settings.self_competition - settings.cross_competition),
        rival_pair=rival_pair,
        rival_coefficient=scale * (model.competition[:, 2] - replaced),
        uptake_pair=model.uptake[:, :2].astype(np.intp),
        uptake=model.uptake[:, 2:],
        particulate=model.particulate,
        dissolved=model.dissolved,
        dissolution=dissolution,
        fish_gonads=settings.fish_gonads,
    )


def pack_life(model: Parameters) -> Life:
    """Return a model's life history."""
    settings, patience = model.settings, model.settings.years_without_young
    members = np.lexsort((model.stage, model.species))
    members = members[model.kind[members] < DETRITUS]
    starts = np.flatnonzero(model.stage[members] == 0)
    return Life(
        members=members,
        first_member=np.append(starts, len(members)),
        is_fish=(model.kind[members[starts]] == FISH).astype(np.intp),
        stocking=model.stocking,
        success=model.spawning_success,
        season=settings.season_days,
        stay=settings.stay_fraction,
        last_stay=settings.last_stay_fraction,
        surplus=settings.reproduction == "surplus",
        cap=settings.dissolved_cap,
        patience=math.inf if patience is None else patience,
        threshold=max(settings.extinction_threshold, SMALLEST_BIOMASS),
        ceiling=settings.explosion_threshold,
    )
