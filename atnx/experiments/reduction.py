"""Read a web as a food chain that ends in one of its predators."""

from collections.abc import Iterable, Mapping

import numpy as np

from atnx._common.errors import InputError, listing
from atnx._common.typing import BoolArray, FloatArray
from atnx.chains import FoodChain
from atnx.model import Model
from atnx.model.schema import DETRITUS, FISH, PRODUCER
from atnx.simulation.conditions import conditions
from atnx.stability.linear import Linearization

Levels = Mapping[str, str | Iterable[str]]


def top_predator(model: Model, alive: BoolArray) -> str:
    """Return the living species, or guild, that feeds highest."""
    animal = alive & np.isin(np.arange(len(alive)), model.parameters.consumer)
    if not animal.any():
        raise InputError("This web has no living consumer, and so no predator to lose.")
    top = int(np.argmax(np.where(animal, model.trophic_levels(), 0)))
    return model.labels("species")[top] or model.names[top]


def predator_guilds(model: Model, predator: str, alive: BoolArray) -> BoolArray:
    """Return a mask of a predator's guilds, if it is one that can be lost."""
    arrays, own = model.parameters, model.select(predator)
    if ((arrays.kind[own] == PRODUCER) | (arrays.kind[own] >= DETRITUS)).any():
        raise InputError(f"{predator!r} is no predator. Name a fish species or a consumer.")
    kin = np.isin(arrays.species, arrays.species[own & (arrays.kind == FISH)]) & ~own
    if kin.any():
        species = listing(dict.fromkeys(np.array(model.labels("species"))[kin]))
        raise InputError(f"{predator!r} is only part of {species}. Name the whole species.")
    if not (own & alive).any():
        raise InputError(f"{predator!r} dies out in this lake by itself. Name another predator.")
    return own


def chain_levels(
    model: Model, predator: BoolArray, alive: BoolArray, levels: Levels | None
) -> dict[str, BoolArray]:
    """Return a mask for each level below the predator, from the base up."""
    if levels is not None:
        if not isinstance(levels, Mapping) or not levels:
            raise InputError("levels must map labels to names, from the base of the chain up.")
        masks = {label: model.select(names) & ~predator for label, names in levels.items()}
        if (np.sum(list(masks.values()), axis=0) > 1).any():
            raise InputError("A guild can be in only one of the levels.")
        if empty := [label for label, mask in masks.items() if not (mask & alive).any()]:
            raise InputError(f"No guild lives in the level {empty[0]!r}.")
        return masks
    arrays = model.parameters
    prey = arrays.resource[predator[arrays.consumer] & alive[arrays.resource]]
    fish, producers = arrays.kind == FISH, arrays.kind == PRODUCER
    masks = {
        "Producers": producers,
        "Consumers": (arrays.kind < DETRITUS) & ~fish & ~producers,
        "Prey fish": fish & np.isin(arrays.species, arrays.species[prey]),
    }
    masks = {label: mask & ~predator for label, mask in masks.items()}
    if not (masks["Prey fish"][prey].any() or masks["Consumers"][prey].any()):
        del masks["Consumers"]
    return {label: mask for label, mask in masks.items() if (mask & alive).any()}


def matching_chain(
    linear: Linearization, levels: Mapping[str, BoolArray], shocks: float
) -> FoodChain:
    """Return the type I chain, in years, that has the biomasses and flows of a lake at rest.

    Each level loses to the next what it does in the lake, and gains what it gains there from
    outside itself. Mortality is whatever else then keeps it at rest. The resource's influx is the
    producers' growth without crowding, and crowding is its loss.
    """
    system, masks = linear._source, np.array(list(levels.values()))
    arrays, mean = system.model, linear._censuses["mean"].biomass
    eater, food = arrays.consumer, arrays.resource
    flow = system.flows(linear.biomass.to_numpy())
    gained = flow * arrays.efficiency * arrays.activity[eater]

    biomass = masks @ mean
    eaten = (masks[1:, eater] & masks[:-1, food]) @ flow
    if (eaten <= 0).any():
        below, above = list(levels)[int(eaten.argmin()) :][:2]
        raise InputError(
            f"{above} eats nothing of {below}, so they form no chain. Choose other levels."
        )
    growth = conditions(arrays).growth * (1 - arrays.exudation) * arrays.settings.season_days
    income: FloatArray = (masks[:, eater] & ~masks[:, food]) @ gained
    income += masks @ (growth * mean + arrays.stocking)
    losses = (income - np.append(eaten, 0)) / biomass
    if (losses < 0).any():
        raise InputError(
            f"The level {list(levels)[int(losses.argmin())]!r} loses more than it gains by growth "
            "and feeding, so no chain matches it. Choose other levels."
        )
    return FoodChain(
        levels=len(masks),
        influx=income[0],
        loss=losses[0],
        attack=eaten / (biomass[1:] * biomass[:-1]),
        conversion=income[1:] / eaten,
        mortality=losses[1:],
        noise=shocks**2,
        influx_noise=0.0,
    )
