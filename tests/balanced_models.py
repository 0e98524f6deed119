"""Small invented webs to balance, and the balanced equations once more in plain NumPy."""

import numpy as np
import pandas as pd

import atnx

#: Rpath's two tables, for a bay that is small enough to balance by hand.
BAY = {
    "model.csv": """\
Group,Type,Biomass,PB,QB,EE,ProdCons,BioAcc,Unassim,DetInput,ooze,boats,boats.disc
cod,0,2,0.5,2.5,,,0,0.2,,1,0.4,0.1
sprat,0,,1.5,6,0.8,,0,0.2,,1,0.6,0
krill,0,10,6,,,0.25,0,0.3,,1,0,0
algae,1,5,80,,,,0,0,,1,0,0
ooze,2,20,,,,,0,0,0,0,0,0
boats,3,,,,,,,,,1,,
""",
    "diet.csv": """\
Group,cod,sprat,krill,algae
cod,0.02,,,
sprat,0.6,,,
krill,0.28,1,,
algae,,,0.9,
ooze,,,0.1,
Import,0.1,,,
""",
}


def bay(*changes):
    """Load the bay, after replacing each old text by the new one that follows it."""
    files = dict(BAY)
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        (name,) = [name for name, text in files.items() if old in text]
        files[name] = files[name].replace(old, new, 1)
    return atnx.load({name: text.encode() for name, text in files.items()})


def pond(**settings):
    """A surveyed pond that is not balanced."""
    guilds = [
        ("alga", "producer", 4000, 1e-4),
        ("flea", "consumer", 900, 1),
        ("midge", "consumer", 150, 40),
        ("perch", "fish", 300, 1e6),
        ("mud", "detritus", 9000, None),
    ]
    links = [("flea", "alga"), ("flea", "mud"), ("midge", "flea")]
    links += [("perch", "flea"), ("perch", "midge")]
    return atnx.Model(
        pd.DataFrame(guilds, columns=["guild", "kind", "biomass", "body_mass"]),
        pd.DataFrame(links, columns=["consumer", "resource"]),
        **{"carrying_capacity": 5e5} | settings,
    )


def random_survey(seed):
    """A web with loops, cannibals, unmeasured detritus and biomasses over five decades."""
    random = np.random.default_rng(seed)
    kinds = ["producer"] * random.integers(1, 4) + ["detritus"] * random.integers(0, 4)
    basal = len(kinds)
    kinds += list(random.choice(["consumer", "fish"], random.integers(1, 8)))
    count, dead = len(kinds), np.array(kinds) == "detritus"
    eats = random.random((count, count)) < 0.3
    eats[:basal] = False
    for eater in range(basal, count):
        eats[eater, random.integers(eater)] = True
    guilds = {
        "guild": [f"g{n}" for n in range(count)],
        "kind": kinds,
        "biomass": 10 ** random.uniform(0, 5, count) * ~(dead & (random.random(count) < 0.3)),
        "body_mass": np.where(dead, np.nan, 10 ** random.uniform(-3, 4, count)),
        "mortality": np.where(dead, np.nan, random.uniform(0, 0.01, count)),
    }
    eater, food = np.array(guilds["guild"])[np.array(np.nonzero(eats))]
    links = {"consumer": eater, "resource": food}
    return atnx.Model(guilds, links, carrying_capacity=1e5, temperature=random.uniform(5, 25))


def plain_derivative(model, biomass):
    """Return dB/dt of a balanced model, link by link, from its public tables alone."""
    settings, guilds = model.settings, model.guilds
    g = guilds.select_dtypes(float).fillna(0)
    kelvin = settings.temperature + 273.15
    warmth = (293.15 - kelvin) / (8.617e-5 * kelvin * 293.15)
    pace = np.exp(settings.activation_metabolism * warmth)
    biomass = pd.Series(np.asarray(biomass), guilds.index)
    z = biomass / g.reference_biomass
    waste = g.mortality * biomass
    upkeep = pace * g.maintenance * g.metabolic_rate * biomass
    change = g.shortfall * biomass + g.inflow - waste - upkeep
    for name, own in g.iterrows():
        if guilds.kind[name] == "producer":
            d = 1 / own.outside_vulnerability
            growth = np.exp(settings.activation_growth * warmth) * own.growth_rate * biomass[name]
            change[name] += growth / (1 - d + d * z[name])
        elif guilds.kind[name] != "detritus":
            diet = [(None, own.outside_share, 1, own.outside_vulnerability, own.outside_efficiency)]
            for link in model.links[model.links.consumer == name].itertuples():
                share, food = link.preference * (1 - own.outside_share), z[link.resource]
                diet += [(link.resource, share, food, link.vulnerability, link.efficiency)]
            s, q = own.satiation, own.hill_exponent
            fullness = sum(share * food**q for _, share, food, _, _ in diet)
            for resource, share, food, v, e in diet:
                flow = pace * own.consumption_rate * biomass[name] * share * food**q
                flow /= 1 - s - 1 / v + z[name] / v + s * fullness
                change[name] += own.activity * e * flow
                waste[name] += (1 - e) * flow
                if resource:
                    change[resource] -= flow
    for fate in model.fates.itertuples():
        change[fate.pool] += fate.share * waste[fate.source]
    for catch in model.catches.itertuples():
        exposed = model.fleets.effort[catch.fleet] * biomass[catch.guild] / settings.season_days
        change[catch.guild] -= exposed * (catch.landing_rate + catch.discard_rate)
        for fate in model.discard_fates[model.discard_fates.fleet == catch.fleet].itertuples():
            change[fate.pool] += fate.share * exposed * catch.discard_rate
    return change
