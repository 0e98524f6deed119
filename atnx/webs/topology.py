"""Who eats whom: the niche model (Williams & Martinez 2000) and the cascade model."""

from typing import NamedTuple

import numpy as np

from atnx._common.typing import BoolArray, FloatArray
from atnx._ext.webs import draw_niches
from atnx.webs.recipe import RANDOM, Recipe


class Topology(NamedTuple):
    """A drawn web.

    Attributes
    ----------
    eats : (nodes, nodes) array
        True where the row's node eats the column's.
    centre : (nodes,) array
        Where each node feeds, on the axis along which the nodes are ranked.
    overlap : (nodes, nodes) array
        What two nodes' diets share, over their union.
    ends : (2, nodes) array or None
        The lower and upper end of each feeding range. The cascade model has none.
    """

    eats: BoolArray
    centre: FloatArray
    overlap: FloatArray
    ends: FloatArray | None = None


def draw_topology(recipe: Recipe, generator: np.random.Generator) -> Topology | None:
    """Draw one web; None if its connectance is outside the recipe's tolerance."""
    return (_niche if recipe.topology == "niche" else _cascade)(recipe, generator)


def _niche(recipe: Recipe, generator: np.random.Generator) -> Topology | None:
    capped = recipe.procedure == RANDOM
    niches, links = draw_niches(generator, recipe.nodes, recipe.connectance, capped)
    fewest, most = recipe.link_range
    if not fewest <= links <= most:
        return None
    value, low, high = niches
    eats = (low[:, None] <= value) & (value < high[:, None])
    shared = np.minimum.outer(high, high) - np.maximum.outer(low, low)
    overlap = _over_union(np.maximum(shared, 0), high - low)
    return Topology(eats, (low + high) / 2, overlap, niches[1:])


def _cascade(recipe: Recipe, generator: np.random.Generator) -> Topology | None:
    nodes = recipe.nodes
    chance = 2 * recipe.connectance * nodes / (nodes - 1)
    eats = (generator.random((nodes, nodes)) < chance) & np.tri(nodes, k=-1, dtype=bool)
    fewest, most = recipe.link_range
    if not fewest <= np.count_nonzero(eats) <= most:
        return None
    # This model has no feeding ranges, so sets of prey stand in for them.
    diets = eats.astype(float)
    prey = diets.sum(axis=1)
    centre = diets @ np.arange(nodes) / np.maximum(prey, 1)
    return Topology(eats, centre, _over_union(diets @ diets.T, prey))


def _over_union(shared: FloatArray, size: FloatArray) -> FloatArray:
    return shared / np.maximum(size[:, None] + size - shared, np.finfo(float).tiny)
