"""The intake with which every animal just pays its losses and its predators."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.model.structure import steps_up

#: What a unit eaten in a loop may call for of the loop's own production, once it is weakened.
LOOP_GAIN = 0.5
_MOST_HALVINGS = 200


@dataclass(frozen=True)
class Diets:
    """Who takes what, and how much of it stays with them.

    Attributes
    ----------
    consumer, resource : (links,) integer arrays
    share, kept : (links,) arrays
        The link's share of the consumer's intake, and the share of its flow that is gained.
    outside, outside_kept : (guilds,) arrays
        The same for food from outside the web.
    """

    consumer: IntArray
    resource: IntArray
    share: FloatArray
    kept: FloatArray
    outside: FloatArray
    outside_kept: FloatArray

    def by_consumer(self, values: FloatArray) -> FloatArray:
        """Return each guild's sum over the links on which it feeds."""
        return np.bincount(self.consumer, values, len(self.outside)).astype(float)

    @property
    def gained(self) -> FloatArray:
        """The share of each guild's intake that it gains."""
        return self.by_consumer(self.share * self.kept) + self.outside * self.outside_kept

    def reweighted(self, factor: FloatArray) -> "Diets":
        """Return the diets with their links multiplied by `factor`, and scaled to sum to 1."""
        total = self.by_consumer(self.share * factor) + self.outside
        total[total == 0] = 1
        share, outside = self.share * factor / total[self.consumer], self.outside / total
        return Diets(self.consumer, self.resource, share, self.kept, outside, self.outside_kept)

    def solve(self, links: BoolArray, scale: FloatArray, losses: FloatArray) -> FloatArray:
        """Return Q in ``scale Q = losses + what the consumers on some links take``."""
        ends = (self.resource[links].astype(np.int32), self.consumer[links].astype(np.int32))
        taken = sparse.csc_array((self.share[links], ends), shape=(len(scale), len(scale)))
        return np.atleast_1d(spsolve(sparse.csc_array(sparse.diags_array(scale) - taken), losses))


def loops(guilds: int, consumer: IntArray, resource: IntArray) -> IntArray:
    """Return a number for each guild, the same for those that feed on each other in a loop."""
    ends = (consumer.astype(np.int32), resource.astype(np.int32))
    graph = sparse.csr_array((np.ones(len(consumer)), ends), shape=(guilds, guilds))
    return connected_components(graph, connection="strong")[1].astype(np.intp)


def weaken_loops(diets: Diets, basal: BoolArray, lenient: BoolArray) -> tuple[Diets, FloatArray]:
    """Halve the links of each loop that eats too much of itself, until its gain is low enough.

    A loop's gain is the spectral radius of its diets over what its members gain. From 1 upward,
    the balance needs negative flows. Loops of `lenient` guilds alone are changed only then.

    Returns
    -------
    diets : Diets
    factor : (guilds,) array
        What the links inside each guild's loop were multiplied by.
    """
    count, eater, food = len(basal), diets.consumer, diets.resource
    used = diets.share > 0
    loop = loops(count, eater[used], food[used])
    inside = used & (loop[eater] == loop[food])
    # Halving a whole diet changes nothing, so one with no other food keeps its way down.
    steps = steps_up(basal | (diets.outside > 0), eater[used], food[used])
    enclosed = diets.by_consumer(diets.share * ~inside) + diets.outside == 0
    halved = inside & ~(enclosed[eater] & (steps[food] < steps[eater]))
    limit = np.where(np.isin(loop, loop[~lenient]), LOOP_GAIN, 1.0)
    factor = np.ones(count)
    for _ in range(_MOST_HALVINGS):
        # The radius is below the limit just if this has a positive solution. The limit is moved
        # off round numbers, at which the matrix could be singular.
        scale = np.where(basal, 1, (1 - 1e-9) * limit * diets.gained)
        strong = np.isin(loop, loop[~(diets.solve(inside, scale, np.ones(count)) > 0)])
        if not strong.any():
            break
        factor[strong] /= 2
        limit[strong] = LOOP_GAIN
        diets = diets.reweighted(np.where(halved & strong[eater], 0.5, 1))
    return diets, factor


def intakes(diets: Diets, animal: BoolArray, losses: FloatArray) -> FloatArray:
    """Return all that each animal takes in: g Q = losses + what its consumers take of it."""
    scale = np.where(animal, diets.gained, 1)
    return np.maximum(diets.solve(animal[diets.resource], scale, losses * animal), 0)
