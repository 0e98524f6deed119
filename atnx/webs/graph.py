"""Paths and levels in a small web. ``eats[i, j]`` is true if node i eats node j."""

import numpy as np

from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx._ext.webs import steps_from

# Levels are rounded so that a herbivore is at exactly 2, whatever library solved the system.
_DIGITS = 10


def is_connected(eats: BoolArray) -> bool:
    """Return whether links, followed either way, join all nodes."""
    first = np.arange(len(eats)) == 0
    return bool(steps_from(_either_way(eats), first).min() >= 0)


def mean_path_length(eats: BoolArray) -> float:
    """Return the mean of the shortest paths between joined nodes, following links either way."""
    linked, reached = _either_way(eats).astype(np.float32), np.eye(len(eats), dtype=bool)
    pairs = []  # how many are one step apart, two steps, and so on
    while (further := (reached @ linked > 0) & ~reached).any():
        pairs.append(np.count_nonzero(further))
        reached |= further
    return float(np.average(np.arange(len(pairs)) + 1, weights=pairs)) if pairs else np.nan


def short_weighted_levels(eats: BoolArray, basal: BoolArray) -> FloatArray:
    """Return the mean of each node's shortest and prey-averaged trophic levels.

    A node with no path down to a `basal` one gets NaN, and does not count as prey.
    """
    shortest, averaged = _levels(eats, basal)
    return np.round((shortest + averaged) / 2, _DIGITS)


def prey_averaged_levels(eats: BoolArray, basal: BoolArray) -> FloatArray:
    """Return one more than the mean level of each node's prey; NaN with no path to `basal`."""
    return np.round(_levels(eats, basal)[1], _DIGITS)


def _levels(eats: BoolArray, basal: BoolArray) -> tuple[IntArray, FloatArray]:
    steps = steps_from(np.ascontiguousarray(eats), basal)
    grounded = steps >= 0
    diets = eats & grounded
    shares = diets / np.maximum(diets.sum(axis=1), 1)[:, None]
    averaged = np.linalg.solve(np.eye(len(eats)) - shares, np.ones(len(eats)))
    return steps + 1, np.where(grounded, averaged, np.nan)


def _either_way(eats: BoolArray) -> BoolArray:
    return np.ascontiguousarray(eats | eats.T)
