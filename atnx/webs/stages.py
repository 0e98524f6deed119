"""Turn nodes into the stages of fishes, and give every node a body mass."""

import numpy as np

from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx._ext.webs import group_stages
from atnx.webs.graph import prey_averaged_levels
from atnx.webs.recipe import RANDOM, Recipe
from atnx.webs.topology import Topology

# Tables 1 and 2 of Nonaka & Kuparinen (2023).
#: A fish stage feeds above this level, so it eats some animals.
FISH_LEVEL = 2.0
FISH_MASS_RATIO = 10**2.6
INVERTEBRATE_MASS_RATIO = 10**1.15
#: The last stage's mass over the asymptotic mass.
LAST_STAGE_SHARE = 0.9
#: The von Bertalanffy growth constant times the number of stages.
LIFETIME_GROWTH = 3.0


def choose_stages(
    recipe: Recipe,
    topology: Topology,
    level: FloatArray,
    fishes: int,
    generator: np.random.Generator,
) -> tuple[IntArray, IntArray] | None:
    """Return each node's fish (or -1) and stage (from 0); None if `fishes` do not fit."""
    overlaps = topology.overlap >= recipe.overlap
    if recipe.procedure == RANDOM or topology.ends is None:
        precedes = overlaps & (topology.centre < topology.centre[:, None])
        grouping = group_stages(generator, precedes, level > FISH_LEVEL, fishes, *recipe.stages)
    else:
        low, high = topology.ends
        precedes = overlaps & (low[:, None] <= high) & (high <= high[:, None])
        averaged = prey_averaged_levels(topology.eats, topology.eats.sum(axis=1) == 0)
        fit = np.where(precedes, topology.overlap, -1.0)
        grouping = _from_the_top(fit, averaged, fishes, *recipe.stages)
    if grouping is None:
        return None
    species, stage = grouping
    # A model numbers its fishes in the order of their youngest stages. The spare entry keeps -1.
    number = np.full(fishes + 1, -1)
    number[species[(species >= 0) & (stage == 0)]] = np.arange(fishes)
    return number[species], stage


def _from_the_top(
    fit: FloatArray, level: FloatArray, fishes: int, fewest: int, most: int
) -> tuple[IntArray, IntArray] | None:
    """Try each node as a last stage, from the highest down. Ties go to the lower niche value.

    ``fit[i, j]`` is how well j would do as the stage before i, or -1 if it cannot be that.
    """
    species, stage = np.full(len(level), -1), np.zeros(len(level), dtype=int)
    free, found = level > FISH_LEVEL, 0
    for last in np.argsort(-level, kind="stable")[: np.count_nonzero(free)]:
        if found == fishes:
            break
        if not free[last]:
            continue
        chain, free[last] = [last], False
        while len(chain) < most and (options := np.where(free, fit[chain[-1]], -1)).max() >= 0:
            chain.append(options.argmax())
            free[chain[-1]] = False
        if len(chain) < fewest:
            free[chain] = True
        else:
            species[chain], stage[chain] = found, np.arange(len(chain))[::-1]
            found += 1
    return (species, stage) if found == fishes else None


def without_upward_cannibalism(eats: BoolArray, species: IntArray, stage: IntArray) -> BoolArray:
    """Return the links, less those by which a fish stage eats itself or an older one."""
    same_fish = (species[:, None] == species) & (species >= 0)
    return eats & ~(same_fish & (stage[:, None] <= stage))


def stage_counts(species: IntArray) -> IntArray:
    """Return how many stages each node's fish has, or 1 for a node that is no fish."""
    return np.where(species >= 0, np.bincount(species + 1)[species + 1], 1)


def body_masses(level: FloatArray, species: IntArray, stage: IntArray) -> FloatArray:
    """Return masses relative to a producer's: Z^(T - 1), with younger stages on a growth curve."""
    fish, stages = species >= 0, stage_counts(species)
    mass = np.where(fish, FISH_MASS_RATIO, INVERTEBRATE_MASS_RATIO) ** (level - 1)
    last = fish & (stage == stages - 1)
    last_mass = np.empty(np.count_nonzero(last))
    last_mass[species[last]] = mass[last]
    # This is the curve of Table 1, with h0 eliminated by the last stage's share.
    remaining = 1 - (stage[fish] + 1) / stages[fish]
    shortfall = (1 - LAST_STAGE_SHARE ** (1 / 3)) * np.exp(LIFETIME_GROWTH * remaining)
    mass[fish] = last_mass[species[fish]] / LAST_STAGE_SHARE * (1 - shortfall) ** 3
    return mass
