"""Draw webs until one meets every rule."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from atnx._common.checks import require_seed
from atnx._common.errors import InputError
from atnx._common.typing import BoolArray, FloatArray
from atnx.webs.graph import is_connected, short_weighted_levels
from atnx.webs.recipe import RANDOM, TOP_DOWN, Recipe
from atnx.webs.stages import FISH_LEVEL, choose_stages, without_upward_cannibalism
from atnx.webs.topology import draw_topology
from atnx.webs.web import SyntheticWeb

# The random parameters of Nonaka & Kuparinen (2023), section 2.1 and Table 2a.
INITIAL_BIOMASS = (0.1, 100.0)  # µgC/L
GROWTH_MEAN, GROWTH_SD, GROWTH_RANGE = 0.9, 0.5, (0.8, 1.0)
INTERFERENCE_RATE, MOST_INTERFERENCE = 5.0, 0.5

#: Each rule's wording, and what helps when it rejects too many webs.
REJECTIONS = {
    "connectance": ("had a connectance outside the tolerance", "Widen the tolerance"),
    "connected": ("were not connected", "Raise the connectance"),
    "grounded": ("had a node with no path to a producer", "Lower the connectance"),
    "fishes": (
        "had too few nodes with overlapping diets to form the fishes",
        "Ask for fewer fishes or stages, less overlap, or more nodes",
    ),
    "cannibalism": (
        "left a fish stage without animal prey, or a node cut off, once cannibalism was removed",
        "Ask for fewer fishes or more nodes",
    ),
}


def generate(recipe: Recipe | None = None, *, seed: int = 0) -> SyntheticWeb:
    """Return a random web, which depends on the recipe and the seed alone.

    Raises
    ------
    InputError
        If no such web can exist, or no draw meets the rules. The message then counts the webs that
        each rule rejected.

    Examples
    --------
    >>> web = generate(Recipe(topology="cascade", nodes=30, fishes=2), seed=1)
    >>> len(web.model(hill_exponent=1.2).guilds), int(web.species.max()) + 1
    (30, 2)
    """
    recipe = Recipe() if recipe is None else recipe
    if not isinstance(recipe, Recipe):
        raise InputError(f"recipe must be an atnx.webs.Recipe, not {recipe!r}. Name the seed=.")
    recipe, seed = replace(recipe, procedure=recipe.procedure or TOP_DOWN), require_seed(seed)
    generator = np.random.default_rng(seed)
    # Drawn once, so that rejections do not favour webs with few fishes.
    fishes = int(generator.integers(*recipe.fishes, endpoint=True))
    if obstacle := _obstacle(recipe, fishes):
        raise InputError(f"There is no {_wanted(recipe, fishes)}: {obstacle}.")
    rejected: Counter[str] = Counter()
    for _ in range(recipe.attempts):
        outcome = _attempt(recipe, seed, fishes, generator)
        if isinstance(outcome, SyntheticWeb):
            return outcome
        rejected[outcome] += 1
    raise InputError(_giving_up(recipe, fishes, rejected))


def _attempt(
    recipe: Recipe, seed: int, fishes: int, generator: np.random.Generator
) -> SyntheticWeb | str:
    """Return a web, or the name of the rule that rejects this draw."""
    topology = draw_topology(recipe, generator)
    if topology is None:
        return "connectance"
    if not is_connected(topology.eats):
        return "connected"
    basal = topology.eats.sum(axis=1) == 0
    level = short_weighted_levels(topology.eats, basal)
    if np.isnan(level).any():
        return "grounded"
    grouping = choose_stages(recipe, topology, level, fishes, generator)
    if grouping is None:
        return "fishes"
    species, stage = grouping
    eats = without_upward_cannibalism(topology.eats, species, stage)
    level = short_weighted_levels(eats, basal)
    if np.isnan(level).any() or (level[species >= 0] <= FISH_LEVEL).any() or not is_connected(eats):
        return "cannibalism"
    biomass, growth_rate = _start_and_growth(generator, recipe.nodes)
    interference, factors = _interference(recipe, eats, generator)
    return SyntheticWeb(
        recipe, seed, eats, species, stage, level, biomass, growth_rate, interference, factors
    )


# Truncated laws are drawn by their inverse distributions.
def _start_and_growth(generator: np.random.Generator, nodes: int) -> tuple[FloatArray, FloatArray]:
    low, high = (ndtr((end - GROWTH_MEAN) / GROWTH_SD) for end in GROWTH_RANGE)
    biomass = generator.uniform(*INITIAL_BIOMASS, nodes)
    return biomass, GROWTH_MEAN + GROWTH_SD * ndtri(generator.uniform(low, high, nodes))


def _interference(
    recipe: Recipe, eats: BoolArray, generator: np.random.Generator
) -> tuple[FloatArray, FloatArray | None]:
    """Return each node's mean interference, and each link's as a multiple of its consumer's."""

    def draw(count: int) -> FloatArray:
        kept = -np.expm1(-INTERFERENCE_RATE * MOST_INTERFERENCE)
        return -np.log1p(-kept * generator.random(count)) / INTERFERENCE_RATE

    if recipe.procedure == RANDOM:
        return draw(recipe.nodes), None
    links = np.zeros(eats.shape)
    links[eats] = draw(int(eats.sum()))
    mean = links.sum(axis=1) / np.maximum(eats.sum(axis=1), 1)
    return mean, np.divide(links, mean[:, None], out=np.ones(eats.shape), where=links > 0)


def _wanted(recipe: Recipe, fishes: int) -> str:
    return (
        f"{recipe.topology} web with {recipe.nodes} nodes, connectance {recipe.connectance:g} "
        f"and {fishes} fishes"
    )


def _obstacle(recipe: Recipe, fishes: int) -> str:
    """Return why counting alone rules such a web out, with the remedy; or nothing."""
    nodes, (low, high) = recipe.nodes, recipe.link_range
    fewest, most = math.ceil(low), math.floor(high)
    # In the cascade model a node eats only lower ones; in the niche model the lowest eats nothing.
    room = nodes * (nodes - 1) // (2 if recipe.topology == "cascade" else 1)
    if fewest > room:
        return f"it needs {fewest} links or more, and has room for {room}. Lower the connectance"
    if most < nodes - 1:
        return (
            f"it may have {most} links at most, and needs {nodes - 1} to be connected. "
            "Raise the connectance"
        )
    if fewest > most:
        gap = min(fewest - (low + high) / 2, (low + high) / 2 - most) / nodes**2
        return (
            f"no whole number of links lies between {low:.2f} and {high:.2f}. "
            f"Widen the tolerance to {1.05 * gap:.2g} or more"
        )
    if (stages := fishes * recipe.stages[0]) >= nodes:
        return (
            f"their {stages} or more stages leave no node for a producer. "
            "Ask for fewer fishes, or more nodes"
        )
    return ""


def _giving_up(recipe: Recipe, fishes: int, rejected: Counter[str]) -> str:
    rules = [rule for rule in REJECTIONS if rejected[rule]]
    counts = "; ".join(f"{rejected[rule]} {REJECTIONS[rule][0]}" for rule in rules)
    # The last rule that was reached is the one that no web got past. Since none did, nothing says
    # that more attempts would help.
    return (
        f"No {_wanted(recipe, fishes)} was found in {recipe.attempts} attempts: {counts}. "
        f"{REJECTIONS[rules[-1]][1]}."
    )
