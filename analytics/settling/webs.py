"""Two families of synthetic webs: one that mostly comes to rest, and one that often does not."""

import numpy as np
import pandas as pd

import atnx

_HILL = (1.05, 1.2, 1.35, 1.5, 1.65)
_SMALL = atnx.webs.Recipe(nodes=20, tolerance=0.02, fishes=(1, 2), stages=(3, 4))


def staged(seed: int) -> atnx.Model:
    """Return a web of Nonaka & Kuparinen (2023): 60 nodes, with stage-structured fishes."""
    hill = float(np.random.default_rng(seed).choice(_HILL))
    return atnx.webs.generate(seed=seed).model(hill_exponent=hill)


def enriched(seed: int) -> atnx.Model:
    """Return a niche web of 20 nodes with a high K and no interference, so that it may swing."""
    web = atnx.webs.generate(_SMALL, seed=seed).model()
    guilds = {
        "guild": web.names,
        "kind": ["producer" if kind == "producer" else "consumer" for kind in web.labels("kind")],
        "body_mass": 10 ** (web.trophic_levels().to_numpy() - 1),
        "biomass": 0.5,
    }
    return atnx.Model(
        pd.DataFrame(guilds),
        web.links[["consumer", "resource"]].assign(interference=0.0),
        rules="atnr_scaled",
        carrying_capacity=np.random.default_rng(seed).uniform(3, 15),
        hill_exponent=1.2,
        season_days=20,
        extinction_threshold=1e-9,
    )


FAMILIES = {"staged": staged, "enriched": enriched}
