"""Where guilds stand in a web, from its links alone."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import gmres

from atnx._common.typing import BoolArray, FloatArray, IntArray

_LARGEST_DENSE = 200


def reached(basal: BoolArray, consumer: IntArray, resource: IntArray) -> BoolArray:
    """Return the guilds to which a chain of links leads up from one of `basal`."""
    if not basal.any():
        return basal
    ends = (resource.astype(np.int32), consumer.astype(np.int32))
    upward = sparse.csr_array((np.ones(len(consumer)), ends), shape=(len(basal), len(basal)))
    return np.isfinite(dijkstra(upward, indices=np.flatnonzero(basal), min_only=True))


def trophic_levels(guilds: int, consumer: IntArray, resource: IntArray) -> FloatArray:
    """Return prey-averaged trophic levels: one more than the mean level of a guild's resources.

    A guild that eats nothing is at level 1. A guild with no path down to such a one gets NaN.
    """
    grounded = reached(np.bincount(consumer, minlength=guilds) == 0, consumer, resource)
    consumer, resource = consumer[grounded[resource]], resource[grounded[resource]]
    share = 1 / np.bincount(consumer, minlength=guilds)[consumer]
    diets = sparse.csr_array((share, (consumer, resource)), shape=(guilds, guilds))
    system, ones = sparse.eye_array(guilds) - diets, np.ones(guilds)
    if guilds <= _LARGEST_DENSE:
        levels = np.linalg.solve(system.toarray(), ones)
    else:
        levels = gmres(system, ones, rtol=1e-12, restart=100)[0]
    return np.where(grounded, levels, np.nan)
