"""Paths and levels in a small web. ``eats[i, j]`` is true if node i eats node j."""

import numpy as np

from atnx._common.typing import BoolArray, FloatArray
from atnx._ext.webs import steps_from


def is_connected(eats: BoolArray) -> bool:
    """Return whether links, followed either way, join all nodes."""
    first = np.arange(len(eats)) == 0
    return bool(steps_from(_either_way(eats), first).min() >= 0)


def mean_path_length(eats: BoolArray) -> float:
    """Return the mean of the shortest paths between joined nodes, following links either way."""
    linked = _either_way(eats)
    steps = np.array([steps_from(linked, start) for start in np.eye(len(eats), dtype=bool)])
    joined = steps[steps > 0]
    return float(joined.mean()) if joined.size else np.nan


def short_weighted_levels(eats: BoolArray, basal: BoolArray) -> FloatArray:
    """Return the mean of each node's shortest and prey-averaged trophic levels.

    A node with no path down to a `basal` one gets NaN, and does not count as prey.
    """
    steps = steps_from(np.ascontiguousarray(eats), basal)
    grounded = steps >= 0
    diets = eats & grounded
    shares = diets / np.maximum(diets.sum(axis=1), 1)[:, None]
    averaged = np.linalg.solve(np.eye(len(eats)) - shares, np.ones(len(eats)))
    # Rounded so that a herbivore is at exactly 2, whatever library solved the system.
    return np.where(grounded, np.round((steps + 1 + averaged) / 2, 10), np.nan)


def _either_way(eats: BoolArray) -> BoolArray:
    return np.ascontiguousarray(eats | eats.T)
