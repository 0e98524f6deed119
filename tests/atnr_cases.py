"""Read a case of the R package ATNr as a model. It needs nothing but the installed package."""

from pathlib import Path

import numpy as np
import pandas as pd

import atnx


def _read(folder, name):
    names = ["species", "resource", "consumer", "producer", "competitor", "nutrient"]
    types = dict.fromkeys(names, str)
    return pd.read_csv(Path(folder) / f"{name}.csv", dtype=types)


def _scaled_links(links, eater):
    # atnx scales preferences to sum to 1, so the rest of the denominator is scaled with them.
    total = links.groupby("consumer").w.transform("sum").to_numpy()
    total = np.where(total > 0, total, 1)
    return {
        "max_feeding": eater.max_feed.to_numpy(),
        "half_saturation": eater.B0.to_numpy() / total ** (1 / eater.q.to_numpy()),
        "interference": eater.c.to_numpy() / total,
        "preference": links.w,
    }


def load_case(folder):
    """Return the model of a case folder, starting where its trajectory starts."""
    scalars = _read(folder, "scalars").set_index("name").value
    variant = scalars["model"].lower()
    species, links = _read(folder, "species").set_index("species"), _read(folder, "links")
    producer = species.is_producer.astype(bool)
    guilds = pd.DataFrame(
        {
            "kind": np.where(producer, "producer", "consumer"),
            "body_mass": species.body_mass,
            "metabolic_rate": species.X,
            "growth_rate": species.r.where(producer),
            "hill_exponent": species.q.where(~producer),
        }
    )
    eater = species.loc[links.consumer]
    if variant == "scaled":
        rates, more = _scaled_links(links, eater), {"rules": "atnr_scaled"}
    else:
        attack = links.a if variant == "unscaled" else links.w * links.b
        rates = {
            "attack_rate": attack,
            "handling_time": links.h,
            "interference": eater.c.to_numpy(),
        }
        more = {"rules": "atnr_unscaled"}

    if variant == "unscaled_nuts":
        supply = _read(folder, "nutrients").set_index("nutrient").supply
        pools = pd.DataFrame(
            {"kind": "nutrient", "supply": supply, "turnover": float(scalars["D"])}
        )
        guilds = pd.concat([pools, guilds])
        more["uptake"] = _read(folder, "uptake").rename(
            columns={"K": "half_saturation", "V": "content"}
        )
    else:
        capacity = species.K if "K" in species else float(scalars["K"])
        guilds["carrying_capacity"] = pd.Series(capacity, species.index).where(producer)
        more["competition"] = _read(folder, "competition").rename(columns={"alpha": "coefficient"})

    if (Path(folder) / "trajectory.csv").exists():
        guilds["biomass"] = _read(folder, "trajectory").iloc[0]
    links = links[["consumer", "resource"]].assign(
        efficiency=species.e[links.resource].to_numpy(), **rates
    )
    return atnx.Model(guilds.rename_axis("guild").reset_index(), links, **more)
