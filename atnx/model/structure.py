"""Where guilds stand in a web, from its links alone."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import gmres

from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx._math.ratios import ratio
from atnx.model.parameters import Parameters
from atnx.model.schema import BALANCED, CONSUMER, FISH

_LARGEST_DENSE = 200


def steps_up(basal: BoolArray, consumer: IntArray, resource: IntArray) -> FloatArray:
    """Return the fewest links that lead up to each guild from one of `basal`, or infinity."""
    if not basal.any():
        return np.full(len(basal), np.inf)
    ends = (resource.astype(np.int32), consumer.astype(np.int32))
    upward = sparse.csr_array((np.ones(len(consumer)), ends), shape=(len(basal), len(basal)))
    return dijkstra(upward, indices=np.flatnonzero(basal), min_only=True, unweighted=True)


def reached(basal: BoolArray, consumer: IntArray, resource: IntArray) -> BoolArray:
    """Return the guilds to which a chain of links leads up from one of `basal`."""
    return np.isfinite(steps_up(basal, consumer, resource))


def trophic_levels(
    guilds: int,
    consumer: IntArray,
    resource: IntArray,
    basal: BoolArray | None = None,
    weight: FloatArray | None = None,
    total: FloatArray | float = 1.0,
) -> FloatArray:
    """Return prey-averaged trophic levels: one more than the mean level of a guild's resources.

    Parameters
    ----------
    basal : (guilds,) array, optional
        The guilds at level 1; by default, those that eat nothing. A guild with no path down to
        one gets NaN.
    weight, total : (links,) arrays, optional
        The weights of the mean, which are equal by default, and what they are scaled to sum to.
    """
    basal = np.bincount(consumer, minlength=guilds) == 0 if basal is None else basal
    weight = np.ones(len(consumer)) if weight is None else weight
    grounded = reached(basal, consumer[weight > 0], resource[weight > 0])
    kept = grounded[resource] & (weight > 0)
    consumer, resource, scaled = consumer[kept], resource[kept], (weight * total)[kept]
    share = scaled / np.bincount(consumer, weight[kept], guilds)[consumer]
    diets = sparse.csr_array((share, (consumer, resource)), shape=(guilds, guilds))
    system, ones = sparse.eye_array(guilds) - diets, np.ones(guilds)
    if guilds <= _LARGEST_DENSE:
        levels = np.linalg.solve(system.toarray(), ones)
    else:
        levels = gmres(system, ones, rtol=1e-12, restart=100)[0]
    return np.where(grounded, levels, np.nan)


def levels_of(arrays: Parameters, diet_total: FloatArray, uneaten: BoolArray) -> FloatArray:
    """Return a model's trophic levels, with the diets of balanced animals weighed by their flows.

    As in Ecopath, food from outside is left out; for an animal with no other, it is at level 1.
    The guilds in `uneaten` are left out of every diet.
    """
    count, eater = len(arrays.kind), arrays.consumer
    balanced, outside = arrays.response == BALANCED, arrays.outside_share
    weight = np.where(balanced[eater], arrays.preference * (outside < 1)[eater], 1.0)
    weight[uneaten[arrays.resource]] = 0
    inside = ratio(diet_total * (1 - outside), 1 - diet_total * outside, 1)
    basal = ~np.isin(arrays.kind, (CONSUMER, FISH))
    alone = np.flatnonzero((outside > 0) & (np.bincount(eater, weight, count) == 0))
    ones = np.ones(len(alone))
    return trophic_levels(
        count + 1,
        np.append(eater, alone),
        np.append(arrays.resource, np.full(len(alone), count)),
        np.append(basal, True),
        np.append(weight, ones),
        np.append(inside[eater], ones),
    )[:count]
