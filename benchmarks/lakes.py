"""Lakes of any size to measure on: links scattered at random, each with its own parameters."""

from pathlib import Path

import numpy as np
import pandas as pd

import atnx

LAKES = Path(__file__).parents[2] / "shared" / "data" / "lakes"


def largest_error(found: np.ndarray, reference: np.ndarray) -> float:
    """Return the largest relative error, counting a biomass below 1e-3 as that much.

    Below it, a solver on plain biomass is held only to the default atol.
    """
    return float(np.max(np.abs(found - reference) / (np.abs(reference) + 1e-3)))


def scattered_lake(guilds: int, links: int, seed: int = 0) -> atnx.Model:
    """Return a lake of which a sixth are producers and a third are fish of five stages."""
    rng = np.random.default_rng(seed)
    producers, fish = guilds // 6, guilds // 15 * 5
    kinds = {"detritus": 2, "producer": producers, "consumer": guilds - 2 - producers - fish}
    kind = np.repeat([*kinds, "fish"], [*kinds.values(), fish])
    number = np.arange(guilds) - (guilds - fish)
    animal = np.isin(kind, ["consumer", "fish"])

    def drawn(where: np.ndarray, low: float, high: float) -> np.ndarray:
        return np.where(where, rng.uniform(low, high, guilds), np.nan)

    table = pd.DataFrame(
        {
            "guild": ["POC", "DOC", *(f"guild {n}" for n in range(2, guilds))],
            "kind": kind,
            "biomass": rng.uniform(1e3, 1e4, guilds),
            "growth_rate": drawn(kind == "producer", 0.8, 1.2),
            "metabolic_rate": drawn(animal, 0.05, 0.2) * np.where(kind == "fish", 0.5, 1),
            "species": np.where(kind == "fish", number // 5, np.nan),
            "stage": np.where(kind == "fish", number % 5, np.nan),
        }
    )
    # Each animal eats a producer, so that all stay alive and no link drops out of the work.
    eaters = np.flatnonzero(animal)
    pairs = dict.fromkeys(zip(eaters, rng.integers(2, 2 + producers, len(eaters)), strict=True))
    while len(pairs) < links:
        pairs[eaters[rng.integers(len(eaters))], rng.integers(1, guilds)] = None
    ranges = {
        "max_feeding": (6, 10),
        "efficiency": (0.45, 0.85),
        "half_saturation": (5e3, 5e4),
        "interference": (1e-3, 1e-2),
        "preference": (0.5, 2),
    }
    diets = pd.DataFrame(table.guild.to_numpy()[list(pairs)], columns=["consumer", "resource"])
    diets = diets.assign(**{name: rng.uniform(*span, links) for name, span in ranges.items()})
    return atnx.Model(table, diets, carrying_capacity=9000.0 * guilds, name=f"{guilds} guilds")
