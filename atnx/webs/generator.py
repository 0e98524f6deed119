"""Draw webs until one meets every rule."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from atnx._common.checks import require_seed
from atnx._common.errors import InputError
from atnx._common.typing import BoolArray, FloatArray
from atnx.webs.graph import is_connected, short_weighted_levels
from atnx.webs.recipe import RANDOM, TOP_DOWN, Recipe
from atnx.webs.refusals import giving_up, refuse_impossible
from atnx.webs.stages import FISH_LEVEL, choose_stages, without_upward_cannibalism
from atnx.webs.topology import draw_topology
from atnx.webs.web import SyntheticWeb

# The random parameters of Nonaka & Kuparinen (2023), section 2.1 and Table 2a.
INITIAL_BIOMASS = (0.1, 100.0)  # µgC/L
GROWTH_MEAN, GROWTH_SD, GROWTH_RANGE = 0.9, 0.5, (0.8, 1.0)
INTERFERENCE_RATE, MOST_INTERFERENCE = 5.0, 0.5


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
    refuse_impossible(recipe, fishes)
    rejected: Counter[str] = Counter()
    for _ in range(recipe.attempts):
        outcome = _attempt(recipe, seed, fishes, generator)
        if isinstance(outcome, SyntheticWeb):
            return outcome
        rejected[outcome] += 1
    raise giving_up(recipe, fishes, rejected)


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
