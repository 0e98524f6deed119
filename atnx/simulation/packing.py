"""Turn biology into the coefficients of the one flow form that the compiled core knows.

flow_ij = B_i u_ij B_j^q / (h_ij + g_ij B_i + sum_k v_ik B_k^q)

Any of the coefficients may vary, as `atnx.simulation.varying` describes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.model.parameters import Parameters
from atnx.model.schema import ATTACK, BALANCED, DETRITUS, FISH, PRODUCER, SATURATING
from atnx.simulation.varying import flattened, side_by_side

#: A living guild below this is gone, whatever the threshold: it would soon underflow.
SMALLEST_BIOMASS = 1e-100
#: The resource of a link to food from outside the web, whose B^q is always 1.
OUTSIDE = -1


class Links(NamedTuple):
    """u, v, h and g of each link's flow out of its resource, and the share that is assimilated.

    u leaves out the factor that all the consumer's links share: see `Conditions.feeding`.
    """

    rate: FloatArray
    saturation: FloatArray
    constant: FloatArray
    interference: FloatArray
    efficiency: FloatArray


class Packed(NamedTuple):
    """The coefficients of a season that do not depend on temperature, evolution or fishing.

    Attributes
    ----------
    logistic : (guilds,) array
        The producers that grow by the logistic term. A balanced one has a link instead.
    decay : (guilds,) array
        Losses in proportion to biomass, but for upkeep and fishing.
    consumer, resource : integer arrays
        The model's links, and after them those to `OUTSIDE`.
    exponent : float
        The commonest q. The other pairs of a resource and a q are in `extra_resource` and
        `extra_exponent`, and `power` gives each link's place among them, or -1.
    own_competition, rival_coefficient
        What a producer's own c, and those set pair by pair, add to `cross_competition`.
    pools : integer array
        The detritus guilds.
    egestion_pool : int
        The pool that gets all that is eaten in the web and not assimilated, if one does, or -1.
    waste_fate, remains : (guilds * pools,) arrays
        What a pool gets: its share of a guild's egestion and exudation, and a rate on its biomass.
    """

    kind: IntArray
    spawns: IntArray
    logistic: BoolArray
    exudation: FloatArray
    activity: FloatArray
    decay: FloatArray
    inflow: FloatArray
    consumer: IntArray
    resource: IntArray
    links: Links
    exponent: Any
    power: IntArray
    extra_resource: IntArray
    extra_exponent: FloatArray
    cross_competition: Any
    own_competition: Any
    rival_pair: IntArray
    rival_coefficient: FloatArray
    uptake_pair: IntArray
    uptake_half_saturation: FloatArray
    uptake_content: FloatArray
    pools: IntArray
    egestion_pool: int
    waste_fate: FloatArray
    remains: FloatArray
    fish_gonads: bool
    fishing_reduces_spawn: bool


class Life(NamedTuple):
    """What happens between seasons.

    `members` lists the living guilds by lineage: a fish's stages, youngest first, or another
    guild alone. Lineage n starts at `first_member[n]`. `patience` is the most seasons in a row
    that a fish may end without young.
    """

    members: IntArray
    first_member: IntArray
    is_fish: IntArray
    stocking: FloatArray
    spawning_success: FloatArray
    season: float
    stay: Any
    last_stay: Any
    surplus: bool
    dissolved: int
    dissolved_cap: Any
    patience: float
    threshold: FloatArray
    ceiling: float


def _mechanistic_links(model: Parameters, hill: FloatArray) -> Links:
    """Return the coefficients under the saturating, attack and linear responses."""
    eater, weight = model.consumer, model.preference
    saturation, constant = weight, model.half_saturation**hill
    relative = model.settings.interference_form == "relative"
    interference = model.interference * constant if relative else model.interference
    rate = model.max_feeding * weight
    if model.response.any():
        saturating, per_head = (model.response[eater] == code for code in (SATURATING, ATTACK))
        attack = weight * model.attack_rate
        saturation = np.where(saturating, saturation, attack * model.handling_time)
        constant = np.where(saturating, constant, 1.0)
        interference = np.where(saturating, interference, model.interference)
        rate = np.where(saturating, rate, attack / np.where(per_head, model.body_mass[eater], 1))
    if model.settings.efficiency_on == "loss":
        rate = rate / model.efficiency
    return Links(rate, saturation, constant, interference, model.efficiency)


def _balanced_links(
    model: Parameters, eater: IntArray, rate: FloatArray, vulnerability: Any, efficiency: Any
) -> Links:
    """Return the coefficients of links whose `rate` is their share of the diet over B*^q."""
    satiation, crowding = model.satiation[..., eater], 1 / vulnerability
    reference = model.reference_biomass[..., eater]
    interference = np.where(reference > 0, crowding / reference, 0.0)
    return Links(rate, satiation * rate, 1 - satiation - crowding, interference, efficiency)


def _with_balanced(model: Parameters, hill: FloatArray, others: Links) -> tuple[IntArray, Links]:
    """Return the guilds that have food from outside, and all the links with theirs added."""
    balanced, producer = model.response == BALANCED, model.kind == PRODUCER
    eater, food = model.consumer, model.reference_biomass[..., model.resource] ** hill
    share = model.preference * (1 - model.outside_share[..., eater])
    rate = np.where(share > 0, share / food, 0.0)
    inside = _balanced_links(model, eater, rate, model.vulnerability, model.efficiency)

    share = np.where(producer, 1.0, model.outside_share)
    fed = np.flatnonzero(balanced & (share > 0).reshape(-1, len(producer)).any(axis=0))
    kept = np.where(producer, 1 - model.exudation, model.outside_efficiency)
    outside = _balanced_links(
        model, fed, share[..., fed], model.outside_vulnerability[..., fed], kept[..., fed]
    )
    return fed, Links._make(
        side_by_side(np.where(balanced[eater], own, other), more)
        for own, other, more in zip(inside, others, outside, strict=True)
    )


def _powers(resource: IntArray, hill: FloatArray) -> tuple[Any, IntArray, IntArray, FloatArray]:
    """Return the fields of `Packed` from `exponent` to `extra_exponent`."""
    power = np.full(len(resource), -1, dtype=np.intp)
    if not hill.size or (hill == hill[..., :1]).all():
        return hill[..., :1] if hill.size else 1.0, power, resource[:0], np.empty(0)
    # Links are of one sort if their exponents agree in every year and set.
    _, first, sort, counts = np.unique(hill.reshape(-1, len(resource)), True, True, True, axis=1)
    other = sort.ravel() != counts.argmax()
    pairs, places = np.unique(np.c_[resource, sort.ravel()][other], axis=0, return_inverse=True)
    power[other] = places.ravel()
    return hill[..., first[[counts.argmax()]]], power, pairs[:, 0], hill[..., first[pairs[:, 1]]]


def _recycling(model: Parameters, pools: IntArray) -> tuple[FloatArray, FloatArray, Any]:
    """Return the fields `waste_fate` and `remains`, and the rate at which each guild dissolves."""
    if not len(pools):
        return np.empty(0), np.empty(0), 0.0
    guilds = np.arange(len(model.kind))
    if model.particulate < 0:
        fate = model.waste_shares()[:, pools]
        return fate.ravel(), flattened(model.mortality[..., None] * fate, 2), 0.0
    dissolves = (guilds == model.particulate) & (model.particulate != model.dissolved)
    dissolution = model.settings.dissolution_rate * dissolves
    remains = flattened(dissolution[..., None] * (pools == model.dissolved), 2)
    return np.tile(1.0 * (pools == model.particulate), len(guilds)), remains, dissolution


@np.errstate(all="ignore")  # the run reports what is not finite
def pack(model: Parameters) -> Packed:
    """Return a model's coefficients."""
    settings, hill = model.settings, model.hill_exponent[..., model.consumer]
    exponent, power, extra_resource, extra_exponent = _powers(model.resource, hill)
    consumer, resource, activity = model.consumer, model.resource, model.activity
    links, producer = _mechanistic_links(model, hill), model.kind == PRODUCER
    if (balanced := model.response == BALANCED).any():
        fed, links = _with_balanced(model, hill, links)
        consumer, resource = np.append(consumer, fed), np.append(resource, 0 * fed + OUTSIDE)
        power, activity = np.append(power, 0 * fed - 1), np.where(producer, 1.0, activity)
    pools = np.flatnonzero(model.kind == DETRITUS)
    waste_fate, remains, dissolution = _recycling(model, pools)

    producers = np.count_nonzero(producer)
    scale = producers / (producers + 1) if settings.scale_competition else 1.0
    rival_pair = model.competition[:, :2].astype(np.intp)
    own = rival_pair[:, 0] == rival_pair[:, 1]
    replaced = np.where(own, settings.self_competition, settings.cross_competition)
    invests = (model.maturity * model.investment > 0).reshape(-1, len(producer)).any(axis=0)
    return Packed(
        kind=model.kind,
        spawns=np.asarray(invests & (settings.reproduction == "gonads"), dtype=np.intp),
        logistic=producer & ~balanced,
        exudation=model.exudation,
        activity=activity,
        decay=model.mortality + model.turnover + dissolution - model.shortfall,
        inflow=model.turnover * model.supply + model.inflow,
        consumer=consumer,
        resource=resource,
        links=links,
        exponent=exponent,
        power=power,
        extra_resource=extra_resource,
        extra_exponent=extra_exponent,
        cross_competition=scale * settings.cross_competition,
        own_competition=scale * (settings.self_competition - settings.cross_competition),
        rival_pair=rival_pair,
        rival_coefficient=scale * (model.competition[:, 2] - replaced),
        uptake_pair=model.uptake[:, :2].astype(np.intp),
        uptake_half_saturation=model.uptake[:, 2],
        uptake_content=model.uptake[:, 3],
        pools=pools,
        egestion_pool=-1 if balanced.any() else model.particulate,
        waste_fate=waste_fate,
        remains=remains,
        fish_gonads=settings.fish_gonads,
        fishing_reduces_spawn=settings.fishing_reduces_spawn,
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
        spawning_success=model.spawning_success,
        season=settings.season_days,
        stay=settings.stay_fraction,
        last_stay=settings.last_stay_fraction,
        surplus=settings.reproduction == "surplus",
        dissolved=model.dissolved,
        dissolved_cap=settings.dissolved_cap,
        patience=math.inf if patience is None else patience,
        threshold=np.maximum(model.extinction_threshold, SMALLEST_BIOMASS),
        ceiling=settings.explosion_threshold,
    )
