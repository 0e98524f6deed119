"""Simulated series with a known B."""

import numpy as np
import pandas as pd

B = np.array([[0.8, -0.2], [0.15, 0.7]])


def states(steps, seed=0, matrix=B, push=0.0, spread=1.0):
    """Return exact values, with `push` added at each step."""
    values = spread * np.random.default_rng(seed).normal(size=(steps + 50, len(matrix)))
    values[50:] += push
    for step in range(1, len(values)):
        values[step] += matrix @ values[step - 1]
    names = ["Algae", "Daphnia", "Roach"] if len(matrix) <= 3 else range(len(matrix))
    return pd.DataFrame(values[50:], columns=list(names)[: len(matrix)])


def counted(values, error=0.8, seed=0):
    """Return `values` with counting error of this standard deviation."""
    return values + error * np.random.default_rng([seed, 1]).normal(size=values.shape)


def dated(values, every="MS"):
    """Return `values` by date."""
    return values.set_axis(
        pd.date_range("1990-01-01", periods=len(values), freq=every, name="date")
    )


def at_sites(parts):
    """Return one table, with a column of sites, from a mapping of site to its values by time."""
    return pd.concat([part.assign(site=name) for name, part in parts.items()])
