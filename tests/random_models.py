"""Seeded models whose every parameter differs between guilds and between links."""

import numpy as np
import pandas as pd

import atnx


def random_lake(seed, producers=3, consumers=5, stages=(3, 4), diet=3):
    """A lake with detritus and fish, all on the saturating response."""
    rng = np.random.default_rng(seed)
    draw = rng.uniform
    guilds = [{"guild": name, "kind": "detritus"} for name in ("POC", "DOC")]
    for i in range(producers):
        rates = {"growth_rate": draw(0.6, 1.2), "exudation": draw(0.1, 0.3)}
        guilds.append({"guild": f"p{i}", "kind": "producer", **rates})
    for i in range(consumers):
        guilds.append({"guild": f"c{i}", "kind": "consumer", "metabolic_rate": draw(0.05, 0.2)})
    for fish, count in enumerate(stages):
        guilds += [
            {
                "guild": f"f{fish}-{stage}",
                "kind": "fish",
                "species": f"f{fish}",
                "stage": stage,
                "metabolic_rate": draw(0.04, 0.1),
                "length": 8 * stage + draw(2, 6),
                "maturity": draw(0.2, 1) * (stage > 0),
                "investment": draw(0.1, 0.3),
                "stocking": draw(0, 100) * (stage == 0),
                "spawning_success": 0.9 - 0.1 * fish,
            }
            for stage in range(count)
        ]
    guilds = pd.DataFrame(guilds)
    animal, count = guilds.kind.isin(["consumer", "fish"]), len(guilds)
    guilds["biomass"] = draw(500, 20_000, count)
    guilds.loc[animal, "maintenance"] = draw(0.05, 0.15, animal.sum())
    guilds.loc[animal, "activity"] = draw(0.3, 0.5, animal.sum())
    links = []
    for i in np.flatnonzero(animal):
        # One resource lower in the list, and any others: cannibals and loops included.
        lower, others = rng.integers(1, i), rng.choice(np.arange(1, count), rng.poisson(diet - 1))
        links += [(guilds.guild[i], guilds.guild[j]) for j in sorted({lower, *others})]
    links = pd.DataFrame(links, columns=["consumer", "resource"])
    ranges = {
        "max_feeding": (4, 10),
        "efficiency": (0.4, 0.9),
        "half_saturation": (5e3, 5e4),
        "interference": (1e-4, 2e-3),
        "preference": (0.5, 2),
    }
    links = links.assign(**{name: draw(*span, len(links)) for name, span in ranges.items()})
    return atnx.Model(guilds, links, carrying_capacity=5e5, hill_exponent=draw(1.1, 1.6))


def random_mixture(seed, **extra):
    """A lake with every other feature switched on or off at random."""
    rng = np.random.default_rng(seed)
    draw, pick = rng.uniform, lambda *options: options[rng.integers(len(options))]
    given = random_lake(seed, pick(1, 2, 5), pick(1, 4, 7), pick((), (1,), (2, 4))).given()
    guilds, links = given["guilds"], given["links"]
    animal, producer = guilds.kind.isin(["consumer", "fish"]), guilds.kind == "producer"
    responses = ["saturating", "attack", "linear"]
    guilds.loc[animal, "response"] = rng.choice(responses, animal.sum(), p=[0.5, 0.4, 0.1])
    guilds.loc[animal, "hill_exponent"] = rng.choice([np.nan, 1, 1.37, 2], animal.sum())
    guilds.loc[animal, "body_mass"] = draw(1, 10, animal.sum())
    guilds.loc[animal | producer, "mortality"] = draw(0, 0.01, (animal | producer).sum())
    guilds.loc[producer, "metabolic_rate"] = draw(0, 0.2, producer.sum())
    guilds.loc[producer, "carrying_capacity"] = rng.choice([np.nan, 2e5, 4e5], producer.sum())
    eater = guilds.set_index("guild").loc[links.consumer]
    response, hill = eater.response.to_numpy(), eater.hill_exponent.to_numpy()
    hill = np.where(np.isnan(hill), np.where(response == "linear", 1, given["hill_exponent"]), hill)
    links.loc[response != "saturating", ["max_feeding", "half_saturation"]] = np.nan
    links.loc[response == "linear", "interference"] = np.nan
    attack = draw(0.2, 1, len(links)) / 1e5**hill * np.where(response == "attack", 20, 0.2)
    links["attack_rate"] = np.where(response != "saturating", attack, np.nan)
    links["handling_time"] = np.where(response == "attack", draw(0.2, 1, len(links)), np.nan)

    names, nutrients = list(guilds.guild[producer]), [f"n{i}" for i in range(pick(0, 1, 3))]
    pools = {"kind": "nutrient", "biomass": 50.0, "supply": 100.0, "turnover": 0.25}
    guilds = guilds.to_dict("records") + [{"guild": name, **pools} for name in nutrients]
    uptake = [
        {"producer": p, "nutrient": n, "half_saturation": draw(1, 10), "content": draw(0, 1e-3)}
        for p in names
        for n in nutrients
        if draw() < 0.7
    ]
    competition = [
        {"producer": p, "competitor": other, "coefficient": draw(0.5, 2)}
        for p in names
        for other in names
        if draw() < 0.4
    ]
    settings = {
        "efficiency_on": pick("loss", "gain"),
        "interference_form": pick("relative", "absolute"),
        "cross_competition": pick(0, 0.7, 1),
        "scale_competition": pick(True, False),
        "reproduction": pick("gonads", "surplus"),
        "fish_gonads": pick(True, False),
        "stay_fraction": pick(0, 0.05),
        "last_stay_fraction": pick(1, 0.7),
        "dissolved_cap": pick(1e4, 1e6),
        "temperature": pick(20, 12),
        "warming": pick(0, 0.5),
        "season_days": pick(30, 45.5),
    }
    tables = {"guilds": guilds, "links": links, "uptake": uptake, "competition": competition}
    model = atnx.Model(**given | tables | settings | extra)
    return model.without("POC") if draw() < 0.3 else model
